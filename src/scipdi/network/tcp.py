"""Messages out of TCP segments that may be split, stacked, reordered, repeated or missing.

A stream is kept as loose pieces, and a message is taken as soon as it is whole, even from
behind a hole. RaSTA puts its PDUs in order itself, so nothing here has to wait or time out.
A stream whose messages have no numbers of their own is handed on in pieces, with TCP's.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

from scipdi.common import limits
from scipdi.common.bounded import evict_oldest
from scipdi.common.columns import Buffer, Column
from scipdi.network.records import Segment, reverse

_LONGEST_MESSAGE = 1200  # a redundancy PDU has at most 1113 bytes
_MOST_RANGES = 64
_FOREIGN_AFTER_BYTES = 8192  # a stream with no message in as many bytes carries something else
_WRAP = 2**32

Payloads = list[tuple[bytes, Segment | None]]


class Framing(NamedTuple):
    """What the next stage knows of the bytes of a stream or a datagram."""

    # Finds the whole messages in some bytes, as (start, end), in order.
    messages: Callable[[bytes], list[tuple[int, int]]]
    # Says whether some bytes belong to messages without sequence numbers. Its second argument is
    # True for the earliest bytes that were captured of the stream.
    is_unnumbered: Callable[[bytes, bool], bool]
    # Says whether a stream that opens so may put much around its first message.
    has_long_wrappers: Callable[[bytes], bool]
    # Finds the datagrams that hold several messages, by their starts and sizes in a buffer. Gives
    # the index of each, with the offsets at which its parts begin and end.
    joints: Callable[[Buffer, Column, Column], Iterator[tuple[int, list[int]]]]


class Stream:
    """One direction of a TCP connection. It keeps the bytes that are not yet a whole message."""

    def __init__(self, framing: Framing) -> None:
        self._framing = framing
        self._position: int | None = None  # the latest sequence number, without wrap-around
        self._seen: list[tuple[int, int]] = []
        self._pieces: dict[int, bytes] = {}
        self.opened_at: int | None = None  # the sequence number of its SYN
        self._bytes_seen = 0
        self._longest = _LONGEST_MESSAGE  # of what may still become a message
        self._found_message = False
        self.unnumbered = False

    @property
    def has_messages(self) -> bool:
        return self._found_message or self.unnumbered

    @property
    def foreign(self) -> bool:
        """Whether so many bytes have come without a message that it carries something else."""
        patience = max(_FOREIGN_AFTER_BYTES, self._longest)
        return not self.has_messages and self._bytes_seen > patience

    @property
    def holds_partial_message(self) -> bool:
        return self._found_message and bool(self._pieces)

    @property
    def end(self) -> int:
        return self._seen[-1][1] % _WRAP if self._seen else 0

    def add(
        self, sequence: int, data: bytes, acknowledged: int | None, peer_unnumbered: bool
    ) -> Payloads:
        """Take one segment, and return the payloads that it completes."""
        previous = sequence if self._position is None else self._position
        start = self._position = previous + (sequence - previous + 2**31) % _WRAP - 2**31
        places = self._mark_seen(start, start + len(data))
        if not self._bytes_seen and self._framing.has_long_wrappers(data):
            self._longest = limits.GRPC_OPENING_BYTES
        new = {first: data[first - start : last - start] for first, last in places}
        messages = [each for piece in new.items() for each in self._join(*piece)]
        self._found_message = self._found_message or bool(messages)
        self._bytes_seen += len(data)
        if self._found_message:
            self.unnumbered = False
            return [(message, None) for message in messages]
        if self.unnumbered:
            return [(piece, self._segment(first, acknowledged)) for first, piece in new.items()]
        self.unnumbered = peer_unnumbered or any(
            self._framing.is_unnumbered(piece, first == self._seen[0][0])
            for first, piece in self._pieces.items()
        )
        return self._backlog(start, acknowledged) if self.unnumbered else []

    def _segment(self, first: int, acknowledged: int | None, overdue: bool = False) -> Segment:
        return Segment(first % _WRAP, acknowledged, self.opened_at, overdue)

    def _backlog(self, now: int, acknowledged: int | None) -> Payloads:
        """All bytes that the stream holds, as payloads. The present segment starts at `now`."""
        found: Payloads = []
        for first, piece in sorted(self._pieces.items()):
            older = min(max(now - first, 0), len(piece))
            found.append((piece[:older], self._segment(first, None, overdue=True)))
            found.append((piece[older:], self._segment(first + older, acknowledged)))
        return [each for each in found if each[0]]

    def _mark_seen(self, start: int, end: int) -> list[tuple[int, int]]:
        """Mark a range as seen, and return the parts of it that are new."""
        new, apart = [], []
        low, high, position = start, end, start
        for first, last in self._seen:
            if last < start or first > end:
                apart.append((first, last))
                continue
            if first > position:
                new.append((position, first))
            position = max(position, last)
            low, high = min(low, first), max(high, last)
        if position < end:
            new.append((position, end))
        self._seen = sorted([*apart[-_MOST_RANGES:], (low, high)])
        return new

    def _join(self, start: int, data: bytes) -> list[bytes]:
        data += self._pieces.pop(start + len(data), b"")
        for first, piece in self._pieces.items():
            if first + len(piece) == start:
                start, data = first, self._pieces.pop(first) + data
                break
        found = self._framing.messages(data)
        longest = _LONGEST_MESSAGE if self.has_messages else self._longest
        # Only the two ends can still become part of a message.
        head = data[: found[0][0]] if found else data
        tail_start = found[-1][1] if found else len(data)
        if len(head) > 2 * longest:
            head, tail_start = head[:longest], tail_start if found else 0
        tail_start = max(tail_start, len(data) - longest)
        for offset, piece in ((0, head), (tail_start, data[tail_start:])):
            if piece:
                self._pieces[start + offset] = piece
        evict_oldest(self._pieces, limits.TCP_PIECES)
        return [data[first:last] for first, last in found]


class Streams:
    """The TCP streams that were used most recently, by flow, and the flows of other protocols."""

    def __init__(self, framing: Framing) -> None:
        self._framing = framing
        self.any_unnumbered = False
        self._streams: dict[bytes, Stream] = {}
        self.foreign: set[bytes] = set()
        self.overflowed = False

    def restart(self, flow: bytes, sequence: int) -> None:
        """Begin a stream anew at a SYN, unless that is the mirror port's copy of the last SYN."""
        if flow not in self._streams or self._streams[flow].opened_at != sequence:
            self._streams.pop(flow, None)
            self.foreign.discard(flow)
            self.get(flow).opened_at = sequence

    def get(self, flow: bytes) -> Stream:
        stream = self._streams.pop(flow, None) or Stream(self._framing)
        self._streams[flow] = stream
        for oldest in evict_oldest(self._streams, limits.TCP_STREAMS):
            self.overflowed |= oldest.holds_partial_message
        return stream

    def has_messages(self, flow: bytes) -> bool:
        return flow in self._streams and self._streams[flow].has_messages

    def append(self, flow: bytes, data: bytes) -> Payloads:
        """Take bytes that are known to come in order, such as decrypted records."""
        stream = self.get(flow)
        return stream.add(stream.end, data, None, peer_unnumbered=False)

    def close(self, flow: bytes, sequence: int) -> Payloads:
        """Pass on a FIN if the stream is unnumbered. Other streams have no use for it."""
        needed = flow in self._streams and self._streams[flow].unnumbered
        return [(b"", Segment(sequence % _WRAP, None, None, final=True))] if needed else []

    def add(self, flow: bytes, sequence: int, data: bytes, acknowledged: int | None) -> Payloads:
        peer = self._streams.get(reverse(flow)) if self.any_unnumbered else None
        peer_unnumbered = peer is not None and peer.unnumbered
        if not data:
            # Only a bare acknowledgement shows that the peer's last bytes are missing.
            needed = peer_unnumbered and acknowledged is not None
            return [(b"", Segment(sequence, acknowledged, None))] if needed else []
        stream = self.get(flow)
        payloads = stream.add(sequence, data, acknowledged, peer_unnumbered)
        self.any_unnumbered |= stream.unnumbered
        if stream.foreign:
            del self._streams[flow]
            if len(self.foreign) == limits.TCP_STREAMS:
                self.foreign.clear()
            self.foreign.add(flow)
        return payloads
