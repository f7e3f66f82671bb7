"""Messages out of TCP segments that may be split, stacked, reordered, repeated or missing.

A stream is kept as loose pieces, and a message is taken as soon as it is whole, even from
behind a hole. RaSTA puts its PDUs in order itself, so nothing here has to wait or time out.
"""

from collections.abc import Callable

from scipdi import limits

# Finds the whole messages in some bytes of a stream, as (start, end), in order.
Framer = Callable[[bytes], list[tuple[int, int]]]

_LONGEST_MESSAGE = 1200  # a redundancy PDU has at most 1113 bytes
_MOST_RANGES = 64
_BARREN_BYTES = 8192  # a stream with no message in as many bytes carries something else


class Stream:
    """One direction of a connection."""

    def __init__(self, framer: Framer) -> None:
        self._framer = framer
        self._position: int | None = None  # the latest sequence number, without wrap-around
        self._seen: list[tuple[int, int]] = []
        self._pieces: dict[int, bytes] = {}
        self.opened_at: int | None = None  # the sequence number of its SYN
        self._barren = 0
        self._fertile = False

    @property
    def foreign(self) -> bool:
        return not self._fertile and self._barren > _BARREN_BYTES

    @property
    def owes(self) -> bool:
        """Whether it holds a part of a message."""
        return self._fertile and bool(self._pieces)

    def append(self, data: bytes) -> list[bytes]:
        """Bytes that are known to come in order, such as decrypted records."""
        return self.add(self._seen[-1][1] % 2**32 if self._seen else 0, data)

    def add(self, sequence: int, data: bytes) -> list[bytes]:
        previous = sequence if self._position is None else self._position
        start = self._position = previous + (sequence - previous + 2**31) % 2**32 - 2**31
        messages = []
        for first, last in self._claim(start, start + len(data)):
            messages += self._join(first, data[first - start : last - start])
        self._fertile = self._fertile or bool(messages)
        self._barren += len(data)
        return messages

    def _claim(self, start: int, end: int) -> list[tuple[int, int]]:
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
        found = self._framer(data)
        # Only the two ends can still become part of a message.
        head = data[: found[0][0]] if found else data
        tail_start = found[-1][1] if found else len(data)
        if len(head) > 2 * _LONGEST_MESSAGE:
            head, tail_start = head[:_LONGEST_MESSAGE], tail_start if found else 0
        tail_start = max(tail_start, len(data) - _LONGEST_MESSAGE)
        for offset, piece in ((0, head), (tail_start, data[tail_start:])):
            if piece:
                self._pieces[start + offset] = piece
        while len(self._pieces) > limits.TCP_PIECES:
            del self._pieces[next(iter(self._pieces))]
        return [data[first:last] for first, last in found]


class Streams:
    """The streams most recently used, by flow."""

    def __init__(self, new_framer: Callable[[], Framer]) -> None:
        self._new_framer = new_framer
        self._streams: dict[bytes, Stream] = {}
        self.foreign: set[bytes] = set()
        self.overflowed = False

    def restart(self, flow: bytes, sequence: int) -> None:
        """At a SYN, unless that is only the mirror port's copy of the last."""
        if flow not in self._streams or self._streams[flow].opened_at != sequence:
            self._streams.pop(flow, None)
            self.foreign.discard(flow)
            self.get(flow).opened_at = sequence

    def get(self, flow: bytes) -> Stream:
        stream = self._streams.pop(flow, None) or Stream(self._new_framer())
        if len(self._streams) == limits.TCP_STREAMS:
            self.overflowed |= self._streams.pop(next(iter(self._streams))).owes
        self._streams[flow] = stream
        return stream

    def add(self, flow: bytes, sequence: int, data: bytes) -> list[bytes]:
        stream = self.get(flow)
        messages = stream.add(sequence, data)
        if stream.foreign:
            del self._streams[flow]
            if len(self.foreign) == limits.TCP_STREAMS:
                self.foreign.clear()
            self.foreign.add(flow)
        return messages
