"""Peels link, tunnel, IP and transport headers off a whole batch of frames at once.

Every frame has a cursor: an offset, and the layer that starts there. Each round hands all
frames at one layer to that layer's method, until no frame can go further. Scapy does this one
frame at a time, some hundred times slower than a station's recording needs.
"""

from collections.abc import Callable

import numpy as np

from scipdi import limits
from scipdi.capture import records as capture
from scipdi.columns import Buffer, Column
from scipdi.network.records import ADDRESSES, FLOW, PORTS, TRANSPORT, Content, Transport

# One range of numbers each for ethertypes, IP protocols, link types and our own layers.
_IP, _LINK, _OURS = 0x10_0000, 0x20_0000, 0x30_0000
_IPV4, _IPV6, _BRIDGED = 0x0800, 0x86DD, 0x6558
_ERSPAN_2, _ERSPAN_3 = 0x88BE, 0x22EB
_ANY_IP = _LINK + capture.RAW_IP
_VXLAN_PORTS = (4789, 8472)
_MAPPED_IPV4 = np.frombuffer(bytes(10) + b"\xff\xff", np.uint8)

UDP_PAYLOAD, TCP_PAYLOAD, LOG_PAYLOAD, REFUSED, FRAGMENT, _CUT, _ICMP, _OTHER = range(
    _OURS, _OURS + 8
)
_CONTENTS = {
    UDP_PAYLOAD: Content.UDP,
    TCP_PAYLOAD: Content.TCP,
    LOG_PAYLOAD: Content.HEX_LINE,
    REFUSED: Content.ICMP,
    FRAGMENT: Content.FRAGMENT,
    _CUT: Content.CUT,
    _ICMP: Content.ICMP,
    0x0806: Content.ARP,
    _LINK + capture.NOT_A_PACKET: Content.NOT_A_PACKET,
}


class Cursors:
    def __init__(self, frames: capture.Frames) -> None:
        rows = frames.rows
        self.at: Column = rows["start"].copy()
        self.limit: Column = self.at + rows["captured"]
        self.buffer = Buffer(frames.data, int(self.limit.max()))
        self.end: Column = self.at + rows["length"]  # by the innermost length field so far
        self.layer: Column = rows["link"].astype(np.int64) + _LINK
        self.flow: Column = np.zeros((len(rows), FLOW.size), np.uint8)
        self.header: Column = np.zeros(len(rows), np.int64)  # of the fragment or TCP segment
        self.vlan: Column = np.zeros(len(rows), np.uint16)  # the innermost tag; 0 is none
        self._quoted: Column = np.zeros(len(rows), bool)  # inside an ICMP error
        self._depth: Column = np.zeros(len(rows), np.int64)

    def peel(self, rows: Column) -> None:
        while len(rows):
            layers = self.layer[rows]
            moved = []
            for layer in _distinct(layers):
                if layer in _HEADERS:
                    size, step = _HEADERS[layer]
                    mine = rows[layers == layer]
                    whole = self.at[mine] + size <= self.limit[mine]
                    self.layer[mine[~whole]] = _CUT
                    moved.append(mine := mine[whole])
                    step(self, mine, self.at[mine])
            rows = np.concatenate(moved) if moved else rows[:0]
            self._depth[rows] += 1
            rows = rows[self._depth[rows] < limits.HEADERS]

    def restart(self, rows: Column, starts: Column, sizes: Column, protocols: Column) -> None:
        """Go on in reassembled IP payloads."""
        self.at[rows] = starts
        self.limit[rows] = self.end[rows] = starts + sizes
        self.layer[rows] = _IP + protocols
        self.peel(rows[self._depth[rows] < limits.HEADERS])

    def contents(self) -> Column:
        contents = np.zeros(len(self.layer), np.uint8)
        for layer in _distinct(self.layer):
            if layer in _CONTENTS:
                contents[self.layer == layer] = _CONTENTS[layer]
            elif layer in _HEADERS:
                contents[self.layer == layer] = Content.NESTED
            elif _LINK <= layer < _OURS:
                contents[self.layer == layer] = Content.UNKNOWN_LINK
        contents[self._quoted] = Content.ICMP
        return contents

    def _byte(self, at: Column) -> Column:
        return self.buffer.numbers("u1", at)

    def _short(self, at: Column) -> Column:
        return self.buffer.numbers(">u2", at)

    def _go(self, rows: Column, at: Column, layer: Column | int) -> None:
        self.at[rows], self.layer[rows] = at, layer

    def _shorten(self, rows: Column, at: Column, length: Column) -> None:
        """Cut off padding, FCS and PRP trailers. Segmentation offload leaves the length 0."""
        self.end[rows] = np.where(
            length > 0, np.minimum(at + length, self.end[rows]), self.end[rows]
        )

    def log_line(self, rows: Column, at: Column) -> None:
        self._go(rows, at, LOG_PAYLOAD)

    def any_ip(self, rows: Column, at: Column) -> None:
        version = self._byte(at) >> 4
        self._go(rows, at, np.select([version == 4, version == 6], [_IPV4, _IPV6], _OTHER))

    def loopback(self, rows: Column, at: Column) -> None:
        self._go(rows, at + 4, _ANY_IP)  # the family's number differs from system to system

    def vlan_tag(self, rows: Column, at: Column) -> None:
        self.vlan[rows] = self._short(at) & 0xFFF
        self._go(rows, at + 4, self._short(at + 2))

    def mpls(self, rows: Column, at: Column) -> None:
        bottom = self._byte(at + 2) & 1 == 1
        pseudowire = bottom & (self._byte(at + 4) >> 4 == 0)
        layer = np.select([pseudowire, bottom], [_BRIDGED, _ANY_IP], self.layer[rows])
        self._go(rows, at + 4 + 4 * pseudowire, layer)

    def ipv4(self, rows: Column, at: Column) -> None:
        first = self._byte(at)
        addresses = self.buffer.matrix(8, at + 12)
        flow = np.empty((len(rows), 2, 16), np.uint8)
        flow[:, :, :12], flow[:, :, 12:] = _MAPPED_IPV4, addresses.reshape(-1, 2, 4)
        self.flow[rows, ADDRESSES] = flow.reshape(-1, 32)
        self._shorten(rows, at, self._short(at + 2))
        fragment = (self._short(at + 6) & 0x3FFF != 0) & ~self._quoted[rows]
        layer = np.where(fragment, FRAGMENT, _IP + self._byte(at + 9))
        self.header[rows] = at
        self._go(
            rows, at + 4 * (first & 0xF), np.where((first >= 0x45) & (first <= 0x4F), layer, _OTHER)
        )

    def ipv6(self, rows: Column, at: Column) -> None:
        self.flow[rows, ADDRESSES] = self.buffer.matrix(32, at + 8)
        self._shorten(rows, at + 40, self._short(at + 4))
        self._go(rows, at + 40, _IP + self._byte(at + 6))

    def ipv6_options(self, rows: Column, at: Column) -> None:
        self._go(rows, at + 8 + 8 * self._byte(at + 1), _IP + self._byte(at))

    def ipv6_fragment(self, rows: Column, at: Column) -> None:
        self.header[rows] = at
        self._go(rows, at + 8, np.where(self._quoted[rows], _ICMP, FRAGMENT))

    def gre(self, rows: Column, at: Column) -> None:
        flags, protocol = self._byte(at), self._short(at + 2)
        checksum, key, sequence = flags >> 7 & 1, flags >> 5 & 1, flags >> 4 & 1
        # ERSPAN I has the protocol number of II, but no sequence number and no header.
        layer = np.where((protocol == _ERSPAN_2) & (sequence == 0), _BRIDGED, protocol)
        self._go(rows, at + 4 * (1 + checksum + key + sequence), layer)

    def erspan_2(self, rows: Column, at: Column) -> None:
        self._go(rows, at + 8, _BRIDGED)

    def erspan_3(self, rows: Column, at: Column) -> None:
        holds_ip = self._byte(at + 10) >> 2 & 0x1F == 2
        subheader = self._byte(at + 11) & 1
        self._go(rows, at + 12 + 8 * subheader, np.where(holds_ip, _ANY_IP, _BRIDGED))

    def icmp(self, rows: Column, at: Column) -> None:
        port_unreachable = np.where(self.layer[rows] == _IP + 1, 0x0303, 0x0104)
        refusal = (self._short(at) == port_unreachable) & ~self._quoted[rows]
        self._quoted[rows] = True
        self._go(rows, at + 8, np.where(refusal, _ANY_IP, _ICMP))

    def _ports(self, rows: Column, at: Column, transport: Transport) -> None:
        self.flow[rows, PORTS] = self.buffer.matrix(4, at)
        self.flow[rows, TRANSPORT] = transport

    def udp(self, rows: Column, at: Column) -> None:
        self._ports(rows, at, Transport.UDP)
        self._shorten(rows, at, self._short(at + 4))
        port = self._short(at + 2)
        vxlan = (port == _VXLAN_PORTS[0]) | (port == _VXLAN_PORTS[1])
        vxlan &= self._short(at + 8) == 0x0800
        layer = np.where(self._quoted[rows], REFUSED, np.where(vxlan, _BRIDGED, UDP_PAYLOAD))
        self._go(rows, at + 8 + 8 * vxlan, layer)

    def tcp(self, rows: Column, at: Column) -> None:
        self._ports(rows, at, Transport.TCP)
        self.header[rows] = at
        size = 4 * np.maximum(self._byte(at + 12) >> 4, 5)
        self._go(rows, at + size, np.where(self._quoted[rows], _ICMP, TCP_PAYLOAD))


_Step = Callable[[Cursors, Column, Column], None]


def _typed(size: int, ethertype_at: int) -> tuple[int, _Step]:
    """A header of fixed size that names the next one by an ethertype."""

    def step(cursors: Cursors, rows: Column, at: Column) -> None:
        cursors.layer[rows] = cursors.buffer.numbers(">u2", at + ethertype_at)
        cursors.at[rows] = at + size

    return size, step


def _distinct(layers: Column) -> list[int]:
    """A batch has only a few, which this finds far sooner than sorting does."""
    found: list[int] = []
    while len(layers) and len(found) < 8:
        found.append(int(layers[0]))
        layers = layers.compress(layers != layers[0])
    return sorted({*found, *layers.tolist()})


# Layer -> the bytes that must have been captured, and the step past it.
_HEADERS: dict[int, tuple[int, _Step]] = {
    **dict.fromkeys((_LINK + capture.ETHERNET, _BRIDGED), _typed(14, 12)),
    **dict.fromkeys((_LINK + 0, _LINK + 108), (4, Cursors.loopback)),
    **{_LINK + link: (1, Cursors.any_ip) for link in (capture.RAW_IP, 12, 14, 228, 229)},
    _LINK + 113: _typed(16, 14),  # Linux cooked
    _LINK + 276: _typed(20, 0),  # Linux cooked 2
    _LINK + capture.LOG_LINE: (0, Cursors.log_line),
    **dict.fromkeys((0x8100, 0x88A8, 0x9100), (4, Cursors.vlan_tag)),
    0x892F: _typed(6, 4),  # HSR
    **dict.fromkeys((0x8847, 0x8848), (4, Cursors.mpls)),
    _ERSPAN_2: (8, Cursors.erspan_2),
    _ERSPAN_3: (12, Cursors.erspan_3),
    **dict.fromkeys((_IPV4, _IP + 4), (20, Cursors.ipv4)),
    **dict.fromkeys((_IPV6, _IP + 41), (40, Cursors.ipv6)),
    **dict.fromkeys((_IP + 0, _IP + 43, _IP + 60), (8, Cursors.ipv6_options)),
    _IP + 44: (8, Cursors.ipv6_fragment),
    _IP + 47: (4, Cursors.gre),
    **dict.fromkeys((_IP + 1, _IP + 58), (8, Cursors.icmp)),
    _IP + Transport.UDP: (8, Cursors.udp),
    _IP + Transport.TCP: (20, Cursors.tcp),
}
