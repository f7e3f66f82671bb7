"""SCI in TCP with no RaSTA: TCP's numbers put the telegrams in order, and show what is missing.

A telegram waits for what its sender had sent or acknowledged before it. A hole ends when it is
filled, or when it is given up as a gap in the capture.
"""

from scipdi.common import limits
from scipdi.common.wording import counted
from scipdi.events import Moment
from scipdi.network.records import Flow, Segment
from scipdi.transport.backlog import Backlog
from scipdi.transport.bare.direction import WINDOW, TcpDirection
from scipdi.transport.messages import MASK, BareGap, BareMessage, Fault, Record, distance

_OPENING = 4096  # bytes by which a direction's first segment may miss the peer's acknowledgement
_REST_OF_TELEGRAM = 0.5  # seconds within which the rest of a telegram follows its start
_RESENT_REST = 4.0  # the same if the start is too short, as TCP may need several tries
_LINE_END = 2  # bytes; so few are no start of a telegram
_LATE = 2**16  # bytes; a segment that is further behind is of another connection


class TcpDialogue:
    """Both directions of one TCP connection. It hands on their telegrams in order."""

    def __init__(
        self, ends: frozenset[str], records: list[Record], backlog: Backlog, patience: float
    ) -> None:
        self.ends, self._records, self._backlog = ends, records, backlog
        self._patience = patience  # seconds for which a hole is waited for
        self._directions: list[TcpDirection] = []
        self._connection = 0
        self._acknowledged: dict[Flow, int] = {}  # the latest number, by the flow that sent it
        self._unmarked: Moment | None = None  # a hole that no telegram has followed yet
        self._note: str | None = None  # the text about the first hole; empty once it is reported

    @property
    def waiting(self) -> bool:
        return any(each.telegrams or each.unsettled for each in self._directions)

    @property
    def unacknowledged(self) -> bool:
        """Whether bytes lack their acknowledgement, so the capture may lack the peer's reply."""
        return len(self._directions) > 1 and any(each.unacknowledged for each in self._directions)

    def receive(self, at: Moment, flow: Flow, segment: Segment, data: bytes) -> None:
        self.drain(at)
        if data:
            direction = self._direction(at, flow, segment)
            for late in direction.add(at, segment, data):
                self._records.append(BareMessage(at, self.ends, late, stray=True))
            if direction.splitter.unread:
                direction.splitter.unread, size = 0, f"{limits.GRPC_MESSAGE_BYTES:,} bytes"
                text = f"a gRPC message of {flow} has over {size}, and is not read"
                self._records += [Fault(at, "limit-reached", text), BareGap(at, self.ends)]
        if segment.final:
            for each in self._directions:
                if each.flow == flow:
                    each.close(at, segment.sequence)
        if segment.acknowledged is not None:
            self._acknowledged[flow] = segment.acknowledged
            if peer := self._peer(flow):
                peer.acknowledge(at, segment.acknowledged)
        self.drain(at)
        sizes = [size for each in self._directions for size in each.sizes()]
        self._backlog.set(self, sizes)
        if len(sizes) > limits.HELD_SEGMENTS or (sizes and self._backlog.overfull):
            self.drain(at, force=True)

    def drain(self, now: Moment, force: bool = False) -> None:
        """Deliver what can be delivered. With `force`, stop waiting for anything."""
        while self.waiting:
            heads = [each for each in self._directions if each.telegrams]
            ready = list(filter(self._is_ready, heads))
            if not ready and any(self._stop_waiting(each, now, force) for each in self._directions):
                continue
            if not ready and any(each.unsettled for each in self._directions):
                return
            # With none ready and nothing to wait for, each claims to have known the other.
            self._deliver(min(ready or heads, key=lambda each: each.telegrams[0].piece.at.frame))
        self._backlog.set(self, [])
        if self._unmarked:
            self._mark_gap(self._unmarked)

    def finish(self, now: Moment) -> None:
        self.drain(now, force=True)
        for each in self._directions:
            if len(each.splitter) > _LINE_END:
                self._lose(now, f"the capture of {each.flow} ends inside a telegram")
                self._mark_gap(now)

    def _peer(self, flow: Flow) -> TcpDirection | None:
        return next((each for each in self._directions if each.flow != flow), None)

    def _direction(self, at: Moment, flow: Flow, segment: Segment) -> TcpDirection:
        if known := next((each for each in self._directions if each.flow == flow), None):
            reopened = segment.opened_at not in (None, known.opened_at)
            if not reopened and -_LATE < distance(segment.sequence, known.expected) < WINDOW:
                return known
            self.finish(at)
            self._directions, self._acknowledged = [], {}
            if not reopened:
                self._lose(at, f"the capture lacks much of {flow}, or its new start")
                self._mark_gap(at)
        start = segment.sequence if segment.opened_at is None else (segment.opened_at + 1) & MASK
        if not 0 <= distance(segment.sequence, start) < WINDOW:
            start = segment.sequence  # the SYN was an earlier connection's
        for sender, acknowledged in self._acknowledged.items():
            if sender != flow and abs(distance(acknowledged, segment.sequence)) < _OPENING:
                start = acknowledged  # all before it is too late, as its effects have been shown
        if not self._directions:
            self._connection = at.frame
        direction = TcpDirection(flow, segment.opened_at, start)
        if peer := self._peer(flow):
            direction.splitter = type(peer.splitter)()  # both speak gRPC, or neither
        self._directions.append(direction)
        return direction

    def _is_ready(self, direction: TcpDirection) -> bool:
        peer = self._peer(direction.flow)
        return not (peer and peer.holds_up(direction.telegrams[0].piece))

    def _stop_waiting(self, direction: TcpDirection, now: Moment, force: bool) -> bool:
        if since := direction.hole_since:
            if not force and (now.since(since) or 0.0) < self._patience:
                return False
            size = counted(direction.give_up(), "byte")
            self._lose(since, f"the capture lacks {size} of {direction.flow}")
            return True
        if (piece := direction.splitter.undecided) is None:
            return False
        short = direction.splitter.is_short
        waited = (now.since(piece.at) or 0.0) >= (_RESENT_REST if short else _REST_OF_TELEGRAM)
        had_time = direction.closed or (waited and not (short and direction.unacknowledged))
        if force or had_time:
            peer = self._peer(direction.flow)
            answered = bool(peer and peer.telegrams)
            direction.decide(complete=had_time or answered or direction.ends_in_older_layout)
        return force or had_time

    def _deliver(self, direction: TcpDirection) -> None:
        piece, data, follows_hole = direction.telegrams.popleft()
        peer = self._peer(direction.flow)
        if (peer and peer.pass_holes(piece)) or follows_hole:
            self._mark_gap(piece.at)
        stray = piece.segment.overdue
        message = BareMessage(piece.at, self.ends, data, stray=stray, connection=self._connection)
        self._records.append(message)

    def _lose(self, at: Moment, note: str) -> None:
        self._unmarked = at
        if self._note is None:
            self._note = note

    def _mark_gap(self, at: Moment) -> None:
        if self._note:
            self._records.append(Fault(at, "capture-gap", self._note))
        self._unmarked, self._note = None, ""
        self._records.append(BareGap(at, self.ends))
