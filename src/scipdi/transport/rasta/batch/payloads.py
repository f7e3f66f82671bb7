"""The bytes and the way of those copies that a link gets to see."""

from functools import lru_cache

from scipdi.common.columns import Column
from scipdi.network.records import FLOW, Content, Datagrams, Flow
from scipdi.transport.rasta.batch.recognise import OPTIONS, UNKNOWN, Shape
from scipdi.transport.rasta.redundancy.copy import CapturedCopy

flow_of = lru_cache(maxsize=8192)(Flow.unpack)
_NEARLY_RASTA = Shape.NEARLY_RASTA
_TRANSPORTS = {Content.UDP: "UDP", Content.TCP: "TCP", Content.TLS: "TLS", Content.DTLS: "DTLS"}


@lru_cache(maxsize=8192)
def _channel_of(flow: bytes) -> str:
    return str(flow_of(flow))


class Payloads:
    """The copies of one batch, each by the index of its datagram."""

    def __init__(self, datagrams: Datagrams, verdicts: Column) -> None:
        self._datagrams, self._verdicts = datagrams, verdicts
        self._contents = datagrams.contents.copy()  # before the frames are known to be RaSTA
        self._flows = datagrams.frame_flows.view(f"V{FLOW.size}").ravel()
        self._sources = datagrams.frames["source"]

    def with_channel(self, index: int) -> tuple[bytes, str]:
        """The bytes of a copy, and the name of the channel that it came on."""
        datagrams = self._datagrams
        frame, start = datagrams.frame.item(index), datagrams.start.item(index)
        data = datagrams.buffer.data[start : start + datagrams.captured.item(index)]
        return data, _channel_of(self._flows.item(frame))

    def copy(self, index: int) -> CapturedCopy:
        datagrams = self._datagrams
        frame, start = datagrams.frame.item(index), datagrams.start.item(index)
        shape, cut, check, size, verified = self._verdicts.item(index)
        return CapturedCopy(
            datagrams.buffer.data[start : start + datagrams.captured.item(index)],
            flow_of(self._flows.item(frame)),
            datagrams.envelope(frame),
            self._sources.item(frame),
            _TRANSPORTS.get(self._contents.item(frame), ""),
            cut,
            None if check == UNKNOWN else OPTIONS[check],
            None if size == UNKNOWN else size,
            verified,
            shape == _NEARLY_RASTA,
        )

    def count_as_rasta(self, index: int) -> None:
        self._datagrams.contents[self._datagrams.frame.item(index)] = Content.RASTA
