"""How each host opens TCP, and how it marks its diagnostics. Eu.Doc.92 and 100 set both."""

from typing import NamedTuple

import numpy as np

from scipdi.common import limits
from scipdi.common.bounded import evict_oldest
from scipdi.events import Envelope, TcpOpening
from scipdi.network.records import PORTS, Content, Flow, Transport, source_addresses
from scipdi.transport.beneath.batch import TimedFrames

_OPC_UA = 4840
_END, _NOTHING, _MSS, _SACK, _TIMESTAMPS = 0, 1, 2, 4, 8  # kinds of TCP options
_ACK = 0x10
_SAME_FRAME = 0.01  # seconds, within which a mirror port shows a frame a second time


class _Syn(NamedTuple):
    """The latest SYN from one host to a service of another, or its answer."""

    opening: TcpOpening
    number: bytes  # its sequence number, as on the wire
    time: float | None
    is_answer: bool


class Hosts:
    """What is known of all hosts, as it is not yet known which of them are partners."""

    def __init__(self) -> None:
        self._syns: dict[tuple[str, str, int], _Syn] = {}  # by both hosts and the server's port
        self.diagnostics: dict[str, Envelope] = {}

    def add(self, frames: TimedFrames) -> None:
        datagrams = frames.datagrams
        for frame, header in datagrams.signs.syns if datagrams.signs else ():
            flow = Flow.unpack(datagrams.frame_flows[frame].tobytes())
            self._add_syn(flow, header, frames.moment(frame).time)
        rows = np.flatnonzero(datagrams.contents == Content.TCP)
        ports = np.ascontiguousarray(datagrams.frame_flows[rows, PORTS]).view(">u2")
        rows = rows[(ports == _OPC_UA).any(axis=1)]
        firsts = np.unique(source_addresses(datagrams.frame_flows[rows]), return_index=True)[1]
        for frame in rows[firsts].tolist():
            host = Flow.unpack(datagrams.frame_flows[frame].tobytes()).source
            self.diagnostics.setdefault(host, datagrams.envelope(frame))
            evict_oldest(self.diagnostics, limits.TCP_STREAMS)

    def _add_syn(self, flow: Flow, header: bytes, time: float | None) -> None:
        is_answer, number = bool(header[13] & _ACK), header[4:8]
        key = (
            flow.source,
            flow.destination,
            flow.source_port if is_answer else flow.destination_port,
        )
        known, opening = self._syns.get(key), _offered(header, ":" in flow.source)
        repeated = known.opening.repeated_after if known else None
        if known and known.number == number:
            if time and known.time and repeated is None and time - known.time > _SAME_FRAME:
                repeated = time - known.time
            time = known.time
        self._syns[key] = _Syn(opening._replace(repeated_after=repeated), number, time, is_answer)
        evict_oldest(self._syns, limits.TCP_STREAMS)

    def opening_of(self, flow: Flow) -> TcpOpening | None:
        """Of the sender. An answer may offer only what was asked for."""
        ports = (flow.source_port, flow.destination_port) * (flow.transport is Transport.TCP)
        for port in ports:
            if own := self._syns.get((flow.source, flow.destination, port)):
                if not own.is_answer:
                    return own.opening
                request = self._syns.get((flow.destination, flow.source, port))
                asked, offered = request.opening if request else TcpOpening(), own.opening
                return offered._replace(
                    sack=offered.sack if asked.sack or offered.sack else None,
                    timestamps=offered.timestamps
                    if asked.timestamps or offered.timestamps
                    else None,
                    repeated_after=None,  # it may only answer a repeated request
                )
        return None


def _offered(header: bytes, is_ipv6: bool) -> TcpOpening:
    """Scapy's TCP layer would do, but takes longer to load than most captures take to read."""
    if len(header) < 4 * (header[12] >> 4):  # the capture has cut it
        return TcpOpening()
    options, rest = dict[int, bytes](), header[20:]
    while rest and rest[0] != _END:
        size = 1 if rest[0] == _NOTHING else max(2, *rest[1:2], 0)
        options[rest[0]], rest = rest[2:size], rest[size:]
    mtu = int.from_bytes(options[_MSS]) + (60 if is_ipv6 else 40) if _MSS in options else None
    return TcpOpening(_SACK in options, _TIMESTAMPS in options, mtu)
