"""TLS streams that stop being readable: one missing segment ends their decryption for good."""

from dataclasses import dataclass

from scipdi.common import limits
from scipdi.common.bounded import evict_oldest
from scipdi.network.records import reverse

_WRAP = 2**32
_PATIENCE = 3  # segments with no plaintext; fewer may be parts of one record


@dataclass(slots=True)
class _Progress:
    end: int  # the highest sequence number so far
    barren: int = 0  # new segments since the last plaintext
    behind_hole: bool = False

    def lags(self, number: int, by: int = 0) -> bool:
        return by < (number - self.end) % _WRAP < _WRAP // 2


class SealedStreams:
    """Follows the streams that have given plaintext."""

    def __init__(self) -> None:
        self.streams: dict[bytes, _Progress] = {}
        self._lost = 0

    @property
    def unread(self) -> int:
        """Segments behind holes, which tshark does not even take for records."""
        return self._lost + sum(each.barren for each in self.streams.values() if each.behind_hole)

    def restart(self, flow: bytes) -> None:
        if stream := self.streams.pop(flow, None):
            self._count_lost(stream)

    def _count_lost(self, stream: _Progress) -> None:
        if stream.behind_hole:
            self._lost += stream.barren

    def opened(self, flow: bytes, end: int) -> None:
        """A segment has given plaintext."""
        stream = self.streams.pop(flow, None)
        self.streams[flow] = _Progress(stream.end if stream and not stream.lags(end) else end)
        for oldest in evict_oldest(self.streams, limits.TCP_STREAMS):
            self._count_lost(oldest)

    def stalls(self, flow: bytes, sequence: int, size: int, cut: bool) -> bool:
        """Whether a segment with no plaintext is the first sign that no more will come."""
        stream = self.streams.get(flow)
        if not (stream and size and stream.lags(sequence + size)):
            return False
        stalled = self._hole(stream, cut or stream.lags(sequence))
        stream.end, stream.barren = sequence + size, stream.barren + 1
        return stalled or stream.barren == _PATIENCE

    def peer_stalls(self, flow: bytes, acknowledged: int) -> bool:
        """The same for the other direction, by what a segment acknowledges."""
        peer = self.streams.get(reverse(flow))
        return peer is not None and self._hole(peer, peer.lags(acknowledged, by=1))  # 1: a FIN

    @staticmethod
    def _hole(stream: _Progress, shown: bool) -> bool:
        first = shown and not stream.behind_hole
        stream.behind_hole |= shown
        return first
