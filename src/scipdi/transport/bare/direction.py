"""One direction of a TCP connection: its bytes in order, as telegrams, and its holes."""

from collections import deque
from collections.abc import Iterable
from typing import NamedTuple

from scipdi.common import limits
from scipdi.events import Moment
from scipdi.network.records import Flow, Segment
from scipdi.transport.bare.grpc import GrpcSplitter, starts_as_grpc
from scipdi.transport.bare.splitter import Splitter
from scipdi.transport.messages import MASK, distance

WINDOW = 2**24  # numbers further apart are not of one connection


class Piece(NamedTuple):
    """The new bytes of one TCP segment: when they came, and where they end."""

    at: Moment
    end: int  # the sequence number after it
    segment: Segment


class Queued(NamedTuple):
    """A whole telegram that waits for its turn to be handed on."""

    piece: Piece  # the one that holds the telegram's last byte
    data: bytes
    follows_hole: bool


class TcpDirection:
    """One direction of a TCP connection that carries SCI without RaSTA.

    It keeps the segments that came behind a hole, and the telegrams that wait for their turn.
    """

    def __init__(self, flow: Flow, opened_at: int | None, expected: int) -> None:
        self.flow, self.opened_at, self.expected = flow, opened_at, expected
        self.splitter: Splitter[Piece] = Splitter()
        self.telegrams: deque[Queued] = deque()
        self._held: dict[int, tuple[Piece, bytes]] = {}
        # The peer has bytes that the capture lacks: since when, and up to where.
        self._receipt: tuple[Moment, int] | None = None
        self._holes: deque[tuple[int, int]] = deque(maxlen=limits.HELD_PDUS)  # no longer awaited
        self._after_hole = False
        self._acknowledged: int | None = None
        self._final: int | None = None  # the sequence number of its FIN

    @property
    def closed(self) -> bool:
        return self.expected == self._final

    @property
    def unacknowledged(self) -> bool:
        return self._acknowledged is not None and distance(self.expected, self._acknowledged) > 0

    @property
    def ends_in_older_layout(self) -> bool:
        """Whether its last bytes fit an older layout, and are acknowledged.

        A segment may have such a length by chance, but is then seldom acknowledged alone.
        """
        return self._acknowledged == self.expected and self.splitter.has_older_layout

    def sizes(self) -> list[int]:
        waiting = [data for _, data in self._held.values()] + [each.data for each in self.telegrams]
        return list(map(len, waiting))

    @property
    def hole_since(self) -> Moment | None:
        signs = [piece.at for piece, _ in self._held.values()]
        if self._receipt:
            signs.append(self._receipt[0])
        return min(signs, key=lambda at: at.frame, default=None)

    @property
    def unsettled(self) -> bool:
        return bool(self.splitter.undecided or self._held or self._receipt)

    def add(self, at: Moment, segment: Segment, data: bytes) -> list[bytes]:
        """Take a segment. Returns the telegrams that come too late for their place."""
        late = min(max(distance(self.expected, segment.sequence), 0), len(data))
        if data[late:]:
            piece = Piece(at, (segment.sequence + len(data)) & MASK, segment)
            self._held[(segment.sequence + late) & MASK] = piece, data[late:]
            self._advance()
        apart = GrpcSplitter[Moment]() if starts_as_grpc(data[:late]) else Splitter[Moment]()
        return [each for _, each in apart.add(at, data[:late]) + apart.decide(complete=False)]

    def acknowledge(self, at: Moment, acknowledged: int) -> None:
        self._acknowledged = acknowledged
        since, known = self._receipt or (at, self.expected)
        if self._lacks(acknowledged) and distance(acknowledged, known) > 0:
            self._receipt = since, acknowledged

    def close(self, at: Moment, final: int) -> None:
        self._final = final
        if self._lacks(final):
            self._receipt = self._receipt or (at, final)
        self._advance()

    def decide(self, complete: bool) -> None:
        self._queue(self.splitter.decide(complete))

    def give_up(self) -> int:
        """Go on behind the first hole. Returns its size."""
        ends = list(self._held) or [self._receipt[1] if self._receipt else self.expected]
        start, end = self.expected, min(ends, key=lambda each: distance(each, self.expected))
        self._queue(self.splitter.break_off())
        self._holes.append((start, end))
        self.expected, self._after_hole = end, True
        self._advance()
        return distance(end, start)

    def holds_up(self, piece: Piece) -> bool:
        """Whether a telegram of the peer has to wait for something of this direction."""
        undecided, acknowledged = self.splitter.undecided, piece.segment.acknowledged
        since = undecided.at if undecided else self.hole_since
        if since and since.frame < piece.at.frame:
            return True
        if acknowledged is None:
            return False
        first = self.telegrams[0].piece if self.telegrams else undecided
        knew_first = first is not None and 0 <= distance(acknowledged, first.end) < WINDOW
        return knew_first or self._lacks(acknowledged)

    def pass_holes(self, piece: Piece) -> bool:
        """Whether a telegram of the peer is the first that may follow from a part of a hole."""
        found, known = False, piece.segment.acknowledged
        while known is not None and self._holes and distance(known, self._holes[0][0]) > 0:
            found, (_, end) = True, self._holes.popleft()
            if distance(end, known) > 0:
                self._holes.appendleft((known, end))
        return found

    def _lacks(self, acknowledged: int) -> bool:
        # A FIN takes one sequence number, so that one need not be a missing byte.
        fin = 1 if self.closed or not len(self.splitter) else 0
        return fin < distance(acknowledged, self.expected) < WINDOW

    def _advance(self) -> None:
        while self.expected in self._held:
            piece, data = self._held.pop(self.expected)
            self.expected = piece.end
            earlier = self.splitter.unsplit
            if earlier is not None and starts_as_grpc(earlier + data):
                self.splitter, data = GrpcSplitter[Piece](), earlier + data
            self._queue(self.splitter.add(piece, data))
        for start in [each for each in self._held if distance(each, self.expected) < 0]:
            del self._held[start]  # a repeat, from a stream that the network stage had forgotten
        if self._receipt and not self._lacks(self._receipt[1]):
            self._receipt = None

    def _queue(self, found: Iterable[tuple[Piece, bytes]]) -> None:
        for piece, data in found:
            self.telegrams.append(Queued(piece, data, self._after_hole))
            self._after_hole = False
