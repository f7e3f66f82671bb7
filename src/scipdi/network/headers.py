"""Peels link, tunnel, IP and transport headers off a whole batch of frames at once.

Every frame has a cursor: an offset, and the layer that starts there. Each round hands all
frames at one layer to that layer's method, until no frame can go further. Scapy does this one
frame at a time, some hundred times slower than a station's recording needs.
"""

from collections.abc import Callable

import numpy as np

from scipdi.capture import records as capture
from scipdi.common import limits
from scipdi.common.columns import Buffer, Column
from scipdi.network.envelopes import TAGGED, Envelopes
from scipdi.network.records import (
    ADDRESSES,
    FLOW,
    PORTS,
    TRANSPORT,
    Content,
    Transport,
    source_addresses,
)
from scipdi.network.signs import COMPLAINT, ICMPV6

# One range of numbers each for ethertypes, IP protocols, link types and our own layers.
_IP, _LINK, _OURS = 0x10_0000, 0x20_0000, 0x30_0000
_IPV4, _IPV6, _BRIDGED = 0x0800, 0x86DD, 0x6558
_ERSPAN_2, _ERSPAN_3 = 0x88BE, 0x22EB
ANY_IP = _LINK + capture.RAW_IP
UDP, VLAN = _IP + Transport.UDP, 0x8100
ARP, LONGEST_LLC = 0x0806, 1500  # up to there, an ethertype is a length
_ICMP_ERRORS = (3, 11, *(ICMPV6 >> 8 | kind for kind in (1, 2, 3)))  # their types
_PORT_UNREACHABLE = (0x0303, ICMPV6 | 0x0104)
_ESP, _PPP = _IP + 50, 0x880B
_IPV4_HEADER = np.dtype(
    {
        "names": ["first", "class", "length", "id", "place", "ttl", "protocol", "from", "to"],
        "formats": ["u1", "u1", ">u2", ">u2", ">u2", "u1", "u1", ">u4", ">u4"],
        "offsets": [0, 1, 2, 4, 6, 8, 9, 12, 16],
    }
)
_LONGEST_TRAILER = 32  # bytes of padding, PRP and FCS behind an IP packet
_MAPPED_IPV4 = np.frombuffer(bytes(10) + b"\xff\xff", np.uint8)

UDP_PAYLOAD, TCP_PAYLOAD, LOG_PAYLOAD, REFUSED, FRAGMENT = range(_OURS, _OURS + 5)
_CUT, _ICMP, _OTHER, _SEALED_MACSEC, _VPN = range(_OURS + 5, _OURS + 10)
_VXLAN, _GENEVE, _TZSP, _TZSP_TAG, _NFLOG_TAG = range(_OURS + 10, _OURS + 15)
_PREEMPTED = _OURS - 1  # counted as a link type that is not read
# Tunnels in UDP: port, first two bytes, those of their bits that count, and the layer.
_UDP_TUNNELS = (
    (4789, 0x0800, 0xFFFF, _VXLAN),
    (8472, 0x0800, 0xFFFF, _VXLAN),
    (6081, 0x0000, 0xC03F, _GENEVE),
    (37008, 0x0100, 0xFFFE, _TZSP),
    (4500, 0, 0, _ESP),
    (1194, 0x4800, 0xF800, _VPN),  # OpenVPN's data
)
_TUNNEL_PORTS = np.zeros(2**16, bool)
_TUNNEL_PORTS[[port for port, *_ in _UDP_TUNNELS]] = True
_WIREGUARD_DATA = 4  # its first word; it has no port of its own
# Wireshark's exported PDUs: tag -> the part of the flow that ends its value.
_EXPORTED = {20: (12, 16), 21: (28, 32), 22: (0, 16), 23: (16, 32), 25: (32, 34), 26: (34, 36)}
_CONTENTS = {
    UDP_PAYLOAD: Content.UDP,
    TCP_PAYLOAD: Content.TCP,
    LOG_PAYLOAD: Content.HEX_LINE,
    REFUSED: Content.ICMP,
    FRAGMENT: Content.FRAGMENT,
    _CUT: Content.CUT,
    _ICMP: Content.ICMP,
    _SEALED_MACSEC: Content.MACSEC,
    **dict.fromkeys((_ESP, _IP + 108, _IP + 141), Content.ESP),  # also compressed, or wrapped
    _VPN: Content.VPN,
    ARP: Content.ARP,
    _LINK + capture.NOT_A_PACKET: Content.NOT_A_PACKET,
}


class Cursors:
    """How far each frame of a batch has been read, and what its headers have said so far.

    Each column has one entry for each frame. A method that is named after a header
    moves the frames in `rows` past that header, which starts at `at`.
    """

    def __init__(self, frames: capture.Frames) -> None:
        rows = frames.rows
        self.at: Column = rows["start"].copy()
        self.limit: Column = self.at + rows["captured"]
        self.buffer = Buffer(frames.data, int(self.limit.max()))
        self.end: Column = self.at + rows["length"]  # by the innermost length field so far
        self.layer: Column = rows["link"].astype(np.int64) + _LINK
        self.flow: Column = np.zeros((len(rows), FLOW.size), np.uint8)
        self.header: Column = np.zeros(len(rows), np.int64)  # of the fragment or TCP segment
        self.envelopes = Envelopes(len(rows), self.buffer)
        self._quoted: Column = np.zeros(len(rows), bool)  # inside an ICMP error
        self._port_closed: Column = np.zeros(len(rows), bool)  # as that error says
        self.complaints: list[Column] = [np.zeros(0, COMPLAINT)]
        self._depth: Column = np.zeros(len(rows), np.int64)

    def peel(self, rows: Column) -> None:
        """Move these frames past every header that is known."""
        while len(rows):
            layers = self.layer[rows]
            moved = []
            for layer in _distinct(layers):
                if layer in _HEADERS:
                    size, step = _HEADERS[layer]
                    mine = rows.compress(layers == layer)
                    at = self.at[mine]
                    if (cut := at + size > self.limit[mine]).any():
                        self.layer[mine[cut]] = _CUT
                        mine, at = mine[~cut], at[~cut]
                    moved.append(mine)
                    step(self, mine, at)
            rows = np.concatenate(moved) if moved else rows[:0]
            self._depth[rows] += 1
            rows = rows[self._depth[rows] < limits.HEADERS]

    def restart(self, rows: Column, starts: Column, sizes: Column, protocols: Column) -> None:
        """Go on in reassembled IP payloads."""
        self.at[rows] = starts
        self.limit[rows] = self.end[rows] = starts + sizes
        self.layer[rows] = _IP + protocols
        self.peel(rows[self._depth[rows] < limits.HEADERS])

    def contents(self, rows: Column | slice = slice(None)) -> Column:
        layers = self.layer[rows]
        contents = np.zeros(len(layers), np.uint8)
        for layer in _distinct(layers):
            contents += (layers == layer) * np.uint8(_content(layer))
        contents[self._quoted[rows]] = Content.ICMP
        return contents

    def port(self, rows: Column) -> Column:
        """The destination port of each of these frames."""
        ports: Column = self.flow[:, PORTS].view(">u2")[:, 1][rows]
        return ports

    def _byte(self, at: Column) -> Column:
        return self.buffer.numbers("u1", at)

    def _short(self, at: Column) -> Column:
        return self.buffer.numbers(">u2", at)

    def _go(self, rows: Column, at: Column, layer: Column | int) -> None:
        self.at[rows], self.layer[rows] = at, layer

    def _shorten(self, rows: Column, at: Column, length: Column) -> None:
        """Cut off padding, FCS and PRP trailers. Segmentation offload leaves the length 0."""
        end = self.end[rows]
        self.end[rows] = np.where(length > 0, np.minimum(at + length, end), end)

    def _enter_ip(self, rows: Column, at: Column, length: Column) -> None:
        """Apply the IP length. A remote mirror may cut what it wraps, as a snap length does."""
        if (cut := at + length > self.end[rows]).any():
            cut &= ~self._quoted[rows]
            self.limit[rows[cut]] = np.minimum(self.limit[rows[cut]], self.end[rows[cut]])
            self.end[rows[cut]] = (at + length)[cut]
        self._shorten(rows, at, length)

    def any_ip(self, rows: Column, at: Column) -> None:
        version = self._byte(at) >> 4
        self._go(rows, at, np.select([version == 4, version == 6], [_IPV4, _IPV6], _OTHER))

    def ethernet(self, rows: Column, at: Column) -> None:
        self.envelopes.ethernet[rows] = at
        self._go(rows, at + 14, self._short(at + 12))

    def vlan_tag(self, rows: Column, at: Column) -> None:
        self.envelopes.tag[rows] = self._short(at) | TAGGED
        self._go(rows, at + 4, self._short(at + 2))

    def mpls(self, rows: Column, at: Column) -> None:
        bottom = self._byte(at + 2) & 1 == 1
        pseudowire = bottom & (self._byte(at + 4) >> 4 == 0)
        # With no control word, a frame's address may start like IP. The search finds its packet.
        size = np.where(self._byte(at + 4) >> 4 == 4, self._short(at + 6), self._short(at + 8) + 40)
        is_ip = bottom & (abs(self.end[rows] - at - 4 - size) <= _LONGEST_TRAILER)
        layers = [_BRIDGED, ANY_IP, _OTHER]
        layer = np.select([pseudowire, is_ip, bottom], layers, self.layer[rows])
        self._go(rows, at + 4 + 4 * pseudowire, layer)

    def _set_flow(self, rows: Column, place: slice, values: Column) -> None:
        """Set a part of each flow. NumPy copies one opaque value much faster than its bytes."""
        kind = f"V{place.stop - place.start}"
        self.flow[:, place].view(kind)[:, 0][rows] = values.view(kind).ravel()

    def ipv4(self, rows: Column, at: Column) -> None:
        header = self.buffer.records(_IPV4_HEADER, at)
        addresses = np.zeros((len(rows), 8), ">u4")  # mapped into IPv6
        addresses[:, 2] = addresses[:, 6] = 0xFFFF
        addresses[:, 3], addresses[:, 7] = header["from"], header["to"]
        self._set_flow(rows, ADDRESSES, addresses)
        self.envelopes.set_ip(rows, header["class"], header["ttl"], header["id"])
        self._enter_ip(rows, at, header["length"])
        fragment = (header["place"] & 0x3FFF != 0) & ~self._quoted[rows]
        layer = np.where(fragment, FRAGMENT, _IP + header["protocol"].astype(np.int64))
        self.header[rows] = at
        first = header["first"]
        self._go(
            rows, at + 4 * (first & 0xF), np.where((first >= 0x45) & (first <= 0x4F), layer, _OTHER)
        )

    def ipv6(self, rows: Column, at: Column) -> None:
        self._set_flow(rows, ADDRESSES, self.buffer.matrix(32, at + 8))
        self.envelopes.set_ip(rows, self._short(at) >> 4 & 0xFF, self._byte(at + 7), 0)
        self._enter_ip(rows, at + 40, self._short(at + 4))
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

    def erspan_3(self, rows: Column, at: Column) -> None:
        holds_ip = self._byte(at + 10) >> 2 & 0x1F == 2
        subheader = self._byte(at + 11) & 1
        self._go(rows, at + 12 + 8 * subheader, np.where(holds_ip, ANY_IP, _BRIDGED))

    def icmp(self, rows: Column, at: Column) -> None:
        reasons = self._short(at) | np.where(self.layer[rows] == _IP + 1, 0, ICMPV6)
        is_error = np.isin(reasons >> 8, _ICMP_ERRORS) & ~self._quoted[rows]
        self.complaints.append(found := np.zeros(np.count_nonzero(is_error), COMPLAINT))
        found["frame"], found["reason"] = rows[is_error], reasons[is_error]
        found["reporter"] = source_addresses(self.flow[rows[is_error]])
        self._quoted[rows], self._port_closed[rows] = True, np.isin(reasons, _PORT_UNREACHABLE)
        self._go(rows, at + 8, np.where(is_error, ANY_IP, _ICMP))

    def _ports(self, rows: Column, ports: Column, transport: Transport) -> None:
        self._set_flow(rows, PORTS, ports)
        self.flow[:, TRANSPORT][rows] = transport

    def udp(self, rows: Column, at: Column) -> None:
        header = self.buffer.matrix(12, at)  # with the payload's first word
        shorts, words = header.view(">u2"), header.view("<u4")
        self._ports(rows, words[:, 0].copy(), Transport.UDP)
        self._shorten(rows, at, shorts[:, 2])
        self._go(rows, at + 8, UDP_PAYLOAD)
        if len(quoted := rows.compress(self._quoted[rows])):
            self.layer[quoted] = np.where(self._port_closed[quoted], REFUSED, _ICMP)
        some = _TUNNEL_PORTS.take(shorts[:, 0]) | _TUNNEL_PORTS.take(shorts[:, 1])
        if (some := some | (words[:, 2] == _WIREGUARD_DATA)).any():
            self._udp_tunnel(rows[some], at[some] + 8, shorts[some, :2])

    def _udp_tunnel(self, rows: Column, at: Column, ports: Column) -> None:
        size, first = self.end[rows] - at, self.buffer.numbers("<u4", at)
        layer = np.where((first == _WIREGUARD_DATA) & (size % 16 == 0), _VPN, UDP_PAYLOAD)
        for port, start, bits, tunnel in _UDP_TUNNELS:
            layer[(ports == port).any(axis=1) & (self._short(at) & bits == start)] = tunnel
        # A plant may use such a port for RaSTA, and IPsec's key exchange shares one.
        plain = (first == size) | (size < 36) | ((layer == _ESP) & (first == 0))
        names = self.buffer.matrix(38, at + 5)  # where SCI has text, or NUL behind it
        plain |= ((names & 0x60 > 0) | (names == 0)).all(axis=1) & (size >= 43)
        inside = ~(plain | self._quoted[rows])
        self.layer[rows[inside]] = layer[inside]

    def geneve(self, rows: Column, at: Column) -> None:
        self._go(rows, at + 8 + 4 * (self._byte(at) & 0x3F), self._short(at + 2))

    def tzsp(self, rows: Column, at: Column) -> None:
        self._go(rows, at + 4, np.where(self._short(at + 2) == 1, _TZSP_TAG, _OTHER))

    def tzsp_tag(self, rows: Column, at: Column) -> None:
        tag = self._byte(at)  # 0 is padding and 1 the end; neither has a length
        size = np.where(tag < 2, 1, 2 + self._byte(at + 1))
        self._go(rows, at + size, np.where(tag == 1, _BRIDGED, _TZSP_TAG))

    def authentication(self, rows: Column, at: Column) -> None:
        self._go(rows, at + 8 + 4 * self._byte(at + 1), _IP + self._byte(at))

    def macsec(self, rows: Column, at: Column) -> None:
        flags = self._byte(at)
        at = at + 6 + 8 * (flags >> 5 & 1)
        self._go(rows, at + 2, np.where(flags & 0x08, _SEALED_MACSEC, self._short(at)))

    def ppp(self, rows: Column, at: Column) -> None:
        at = at + 2 * (self._short(at) == 0xFF03)
        at = at + (self._byte(at) == 0)  # the protocol may be compressed to one byte
        is_ip = (self._byte(at) == 0x21) | (self._byte(at) == 0x57)
        self._go(rows, at + 1, np.where(is_ip, ANY_IP, _OTHER))

    def mpacket(self, rows: Column, at: Column) -> None:
        """Enter the express packets of frame preemption. Preempted packets stay unread."""
        express = self._byte(at + 7) == 0xD5
        self._go(rows[express], at[express] + 8, _BRIDGED)
        self.layer[rows[~express]] = _PREEMPTED

    def nflog_tag(self, rows: Column, at: Column) -> None:
        """Pass one NFLOG tag, which is in the byte order of the machine that captured."""
        little = self._byte(at + 2) & 0x3F != 0
        size, tag = (
            np.where(little, self.buffer.numbers("<u2", place), self._short(place))
            for place in (at, at + 2)
        )
        packet = tag == 9
        self._go(rows, at + np.where(packet, 4, size + -size % 4), _NFLOG_TAG)
        self.layer[rows[packet]] = ANY_IP

    def exported_tag(self, rows: Column, at: Column) -> None:
        tag, end = self._short(at), at + 4 + self._short(at + 2)
        self.flow[rows, TRANSPORT] = Transport.UDP
        for number, (first, last) in _EXPORTED.items():
            mine = (tag == number) & (end <= self.limit[rows]) & (end - at >= 4 + last - first)
            value = self.buffer.matrix(last - first, end[mine] - (last - first))
            self.flow[rows[mine], first:last] = value
            if last - first == 4:
                self.flow[rows[mine], first - 12 : first] = _MAPPED_IPV4
        self._go(rows, end, np.where(tag == 0, UDP_PAYLOAD, self.layer[rows]))

    def tcp(self, rows: Column, at: Column) -> None:
        self._ports(rows, self.buffer.matrix(4, at), Transport.TCP)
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


def _followed_by(size: int, layer: int) -> tuple[int, _Step]:
    """A header of fixed size behind which there is always the same."""

    def step(cursors: Cursors, rows: Column, at: Column) -> None:
        cursors.layer[rows], cursors.at[rows] = layer, at + size

    return size, step


def _content(layer: int) -> Content:
    """What a frame holds if its cursor has stopped at this layer."""
    if layer in _HEADERS:
        return Content.NESTED
    return _CONTENTS.get(layer, Content.UNKNOWN_LINK if _LINK <= layer < _OURS else Content.OTHER)


def layer_name(layer: int, port: int = 0) -> str:
    if layer == UDP_PAYLOAD:
        return f"UDP to port {port}"
    if layer == LOG_PAYLOAD:
        return f"link type {capture.LOG_LINE}"
    if layer == _PREEMPTED:
        return "preempted Ethernet frames"
    if layer >= _OURS:
        return "an unknown header"
    if layer >= _LINK:
        return f"link type {layer - _LINK}"
    if layer >= _IP:
        return "ESP" if layer == _ESP else f"IP protocol {layer - _IP}"
    return f"ethertype 0x{layer:04X}" if layer > LONGEST_LLC else "LLC"


def _distinct(layers: Column) -> list[int]:
    """The different layers in a column. A batch has only a few, so this is faster than sorting."""
    found: list[int] = []
    while len(layers) and len(found) < 8:
        found.append(int(layers[0]))
        layers = layers.compress(layers != layers[0])
    return sorted({*found, *layers.tolist()})


# Layer -> the bytes that must have been captured, and the step past it.
_HEADERS: dict[int, tuple[int, _Step]] = {
    **dict.fromkeys((_LINK + capture.ETHERNET, _BRIDGED), (14, Cursors.ethernet)),
    # Loopback, whose number for IP differs from system to system.
    **dict.fromkeys((_LINK + 0, _LINK + 108), _followed_by(4, ANY_IP)),
    **{_LINK + link: (1, Cursors.any_ip) for link in (capture.RAW_IP, 12, 14, 228, 229)},
    _LINK + 113: _typed(16, 14),  # Linux cooked
    _LINK + 276: _typed(20, 0),  # Linux cooked 2
    _LINK + capture.LOG_LINE: _followed_by(0, LOG_PAYLOAD),
    **dict.fromkeys((_LINK + 9, _LINK + 50, _PPP), (2, Cursors.ppp)),
    _LINK + 104: _typed(4, 2),  # Cisco HDLC
    _LINK + 239: _followed_by(4, _NFLOG_TAG),
    _NFLOG_TAG: (4, Cursors.nflog_tag),
    _LINK + 240: _followed_by(4, _BRIDGED),  # netANALYZER
    _LINK + 241: _followed_by(12, _BRIDGED),  # the same, with the preamble
    _LINK + 252: (4, Cursors.exported_tag),
    _LINK + 274: (8, Cursors.mpacket),
    # The tags of Broadcom's and Marvell's switches, at their CPU ports.
    **dict.fromkeys((_LINK + 281, _LINK + 284), _typed(18, 16)),
    _LINK + 282: _followed_by(4, _BRIDGED),
    _LINK + 285: _typed(22, 20),
    **dict.fromkeys((VLAN, 0x88A8, 0x9100), (4, Cursors.vlan_tag)),
    **dict.fromkeys((0x892F, 0xF1C1), _typed(6, 4)),  # HSR; the redundancy tag of 802.1CB
    0x88E7: _followed_by(4, _BRIDGED),  # provider backbone bridging
    0x88E5: (8, Cursors.macsec),
    0x8864: _followed_by(6, _PPP),  # PPPoE
    **dict.fromkeys((0x8847, 0x8848, _IP + 137), (4, Cursors.mpls)),
    _ERSPAN_2: _followed_by(8, _BRIDGED),
    _ERSPAN_3: (12, Cursors.erspan_3),
    **dict.fromkeys((_IPV4, _IP + 4), (20, Cursors.ipv4)),
    **dict.fromkeys((_IPV6, _IP + 41), (40, Cursors.ipv6)),
    **dict.fromkeys((_IP + 0, _IP + 43, _IP + 60), (8, Cursors.ipv6_options)),
    _IP + 44: (8, Cursors.ipv6_fragment),
    _IP + 47: (4, Cursors.gre),
    **dict.fromkeys((_IP + 1, _IP + 58), (8, Cursors.icmp)),
    _IP + 51: (8, Cursors.authentication),
    _IP + 97: _followed_by(2, _BRIDGED),  # EtherIP
    UDP: (8, Cursors.udp),
    _VXLAN: _followed_by(8, _BRIDGED),
    _GENEVE: (8, Cursors.geneve),
    _TZSP: (4, Cursors.tzsp),
    _TZSP_TAG: (1, Cursors.tzsp_tag),
    _IP + Transport.TCP: (20, Cursors.tcp),
}
