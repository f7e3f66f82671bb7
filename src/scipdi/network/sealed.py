"""TLS streams that stop being readable: one missing segment ends their decryption for good."""

from dataclasses import dataclass

from scipdi.common import limits
from scipdi.common.bounded import evict_oldest
from scipdi.network.records import reverse

_WRAP = 2**32
_STALLED_AFTER_SEGMENTS = 3  # segments with no plaintext; fewer may be parts of one record


@dataclass(slots=True)
class _Progress:
    """How far one TLS stream has come, and how much of it has stayed encrypted."""

    end: int  # the highest sequence number so far
    undecrypted: int = 0  # new segments since the last plaintext
    behind_hole: bool = False

    def is_behind(self, number: int, by: int = 0) -> bool:
        """Whether a sequence number is more than `by` past the stream's end."""
        return by < (number - self.end) % _WRAP < _WRAP // 2


class SealedStreams:
    """Follows the TLS streams that have given plaintext, to notice when one stops doing so."""

    def __init__(self) -> None:
        self.streams: dict[bytes, _Progress] = {}
        self._lost = 0

    @property
    def unread(self) -> int:
        """How many segments lie behind holes. tshark does not count them as records."""
        return self._lost + sum(
            each.undecrypted for each in self.streams.values() if each.behind_hole
        )

    def restart(self, flow: bytes) -> None:
        if stream := self.streams.pop(flow, None):
            self._count_lost(stream)

    def _count_lost(self, stream: _Progress) -> None:
        if stream.behind_hole:
            self._lost += stream.undecrypted

    def opened(self, flow: bytes, end: int) -> None:
        """Note that a segment, which ends at sequence number `end`, has given plaintext."""
        stream = self.streams.pop(flow, None)
        self.streams[flow] = _Progress(stream.end if stream and not stream.is_behind(end) else end)
        for oldest in evict_oldest(self.streams, limits.TCP_STREAMS):
            self._count_lost(oldest)

    def stalls(self, flow: bytes, sequence: int, size: int, cut: bool) -> bool:
        """Whether a segment with no plaintext is the first sign that no more will come."""
        stream = self.streams.get(flow)
        if not (stream and size and stream.is_behind(sequence + size)):
            return False
        stalled = self._note_hole(stream, cut or stream.is_behind(sequence))
        stream.end, stream.undecrypted = sequence + size, stream.undecrypted + 1
        return stalled or stream.undecrypted == _STALLED_AFTER_SEGMENTS

    def peer_stalls(self, flow: bytes, acknowledged: int) -> bool:
        """Whether an acknowledgement is the first sign of a hole in the other direction."""
        peer = self.streams.get(reverse(flow))
        return peer is not None and self._note_hole(
            peer, peer.is_behind(acknowledged, by=1)
        )  # 1: a FIN

    @staticmethod
    def _note_hole(stream: _Progress, shown: bool) -> bool:
        first = shown and not stream.behind_hole
        stream.behind_hole |= shown
        return first
