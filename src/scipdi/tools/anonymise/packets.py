"""Builds packets from the few facts of their headers that scipdi uses.

Scapy builds some thousand packets a second, and a night has millions.
"""

import struct

from scipdi.capture.records import ETHERNET, LOG_LINE, RAW_IP
from scipdi.events import Envelope
from scipdi.network.headers import ARP, VLAN
from scipdi.network.records import Flow, Transport
from scipdi.network.signs import ICMPV6
from scipdi.tools.anonymise.stand_ins import StandIns

_NOBODY = "00:00:00:00:00:00"
_EXPERIMENTAL_TYPE, _EXPERIMENTAL_PROTOCOL = 0x88B5, 253  # in the place of what is left out
_ICMP = {4: 1, 16: 58}  # by the size of an address
_SYN, _PUSH_AND_ACK = 0x02, 0x18
_TCP_HEADER = struct.Struct(">HHIIBBHHH")
_OPTIONS_KEPT = (1, 2, 3, 4)  # padding, segment size, window scale, SACK
_BRIDGES = bytes.fromhex("0180c2000000")

Packet = tuple[int, bytes]  # a link type, and the bytes of a frame


def _checksum(data: bytes) -> bytes:
    return (0xFFFF - int.from_bytes(data + bytes(len(data) % 2)) % 0xFFFF).to_bytes(2)


class PacketBuilder:
    """Knows the stand-ins, and how far each TCP stream has been written."""

    def __init__(self, stand_ins: StandIns) -> None:
        self._stand_ins = stand_ins
        self._sequences: dict[Flow, int] = {}
        self._openings: dict[Flow, bytes] = {}  # the original number of each stream's SYN

    def _frame(self, envelope: Envelope, kind: int, payload: bytes, to: bytes = b"") -> Packet:
        is_ip = kind in (0x0800, 0x86DD)
        if is_ip and envelope.source_mac is None and envelope.priority is None:
            return RAW_IP, payload
        macs = (envelope.destination_mac or _NOBODY, envelope.source_mac or _NOBODY)
        destination, source = map(self._stand_ins.mac_address, macs)
        tag = b""
        if envelope.priority is not None:
            tag = struct.pack(">HH", VLAN, envelope.priority << 13 | (envelope.vlan or 0))
        return ETHERNET, (to or destination) + source + tag + kind.to_bytes(2) + payload

    def _ends(self, source: str, destination: str) -> tuple[bytes, bytes]:
        first, second = map(self._stand_ins.ip_address, (source, destination))
        size = max(len(first), len(second))
        return first.rjust(size, b"\0"), second.rjust(size, b"\0")

    @staticmethod
    def _ip(
        ends: tuple[bytes, bytes], protocol: int, payload: bytes, envelope: Envelope, id: int = 0
    ) -> tuple[int, bytes]:
        """The ethertype, and the packet."""
        marks, ttl = (envelope.dscp or 0) << 2, 64 if envelope.ttl is None else envelope.ttl
        if len(ends[0]) == 16:
            head = struct.pack(">IHBB", 6 << 28 | marks << 20, len(payload), protocol, ttl)
            return 0x86DD, head + b"".join(ends) + payload
        head = struct.pack(
            ">BBHHHBB", 0x45, marks, min(20 + len(payload), 0xFFFF), id, 0, ttl, protocol
        )
        return 0x0800, head + _checksum(head + b"".join(ends)) + b"".join(ends) + payload

    @staticmethod
    def _summed(ends: tuple[bytes, bytes], protocol: int, packet: bytes, at: int) -> bytes:
        """With its checksum, which covers the addresses too, but not in ICMP for IPv4."""
        pseudo = (
            b"" if protocol == 1 else b"".join(ends) + struct.pack(">HH", protocol, len(packet))
        )
        return packet[:at] + _checksum(pseudo + packet) + packet[at + 2 :]

    def _tcp(self, flow: Flow, flags: int, options: bytes, payload: bytes) -> bytes:
        sequence, acknowledged = (
            self._sequences.get(each, 1) % 2**32 for each in (flow, flow.reversed)
        )
        self._sequences[flow] = sequence + len(payload) + (flags & _SYN > 0)
        size = (_TCP_HEADER.size + len(options)) // 4 << 4
        ports = flow.source_port, flow.destination_port
        return (
            _TCP_HEADER.pack(*ports, sequence, acknowledged, size, flags, 0xFFFF, 0, 0)
            + options
            + payload
        )

    def _carried(self, flow: Flow, envelope: Envelope, segment: bytes, id: int) -> Packet:
        ends, is_tcp = self._ends(flow.source, flow.destination), flow.transport is Transport.TCP
        segment = self._summed(ends, flow.transport, segment, 16 if is_tcp else 6)
        return self._frame(envelope, *self._ip(ends, flow.transport, segment, envelope, id))

    def data(self, flow: Flow, envelope: Envelope, payload: bytes, id: int) -> Packet:
        if flow.transport is Transport.LOG:
            return LOG_LINE, payload
        if flow.transport is Transport.TCP:
            return self._carried(flow, envelope, self._tcp(flow, _PUSH_AND_ACK, b"", payload), id)
        head = struct.pack(">HHHH", flow.source_port, flow.destination_port, 8 + len(payload), 0)
        return self._carried(flow, envelope, head + payload, id)

    def syn(self, flow: Flow, envelope: Envelope, header: bytes) -> Packet:
        """One that is sent again has the same number again."""
        is_again = self._openings.get(flow) == header[4:8]
        self._openings[flow] = header[4:8]
        self._sequences[flow] = self._sequences.get(flow, 0) + (-1 if is_again else 2**20)
        options, rest = b"", header[20:]
        while len(rest) > 1 and rest[0]:
            size = 1 if rest[0] == 1 else max(2, rest[1])
            options += (rest[:size] if rest[0] in _OPTIONS_KEPT else rest[:2]).ljust(size, b"\0")
            rest = rest[size:]
        options = options[:40].ljust(-(-len(options[:40]) // 4) * 4, b"\0")
        return self._carried(flow, envelope, self._tcp(flow, header[13], options, b""), 0)

    def icmp(self, flow: Flow, envelope: Envelope, reporter: str, reason: int) -> Packet:
        """An error about a packet of this flow."""
        ports = struct.pack(">HH", flow.source_port, flow.destination_port)
        rest = bytes(8) + b"\x50" + bytes(7) if flow.transport is Transport.TCP else b"\0\x08\0\0"
        ends = self._ends(flow.source, flow.destination)
        _, quoted = self._ip(ends, flow.transport, ports + rest, envelope)
        outer = self._ends(reporter, flow.source)
        protocol = _ICMP[16 if reason & ICMPV6 else 4]
        message = self._summed(
            outer, protocol, (reason & 0xFFFF).to_bytes(2) + bytes(6) + quoted, 2
        )
        return self._frame(envelope, *self._ip(outer, protocol, message, envelope))

    def arp(self, envelope: Envelope, operation: int, mac: str, sender: str, target: str) -> Packet:
        stand_ins, head = self._stand_ins, struct.pack(">HHHH", 1, 0x0800, 0x0604, operation)
        own = stand_ins.mac_address(mac) + stand_ins.ip_address(sender)
        return self._frame(envelope, ARP, head + own + bytes(6) + stand_ins.ip_address(target))

    def topology_change(self, envelope: Envelope, bridge: str) -> Packet:
        """A configuration BPDU with that flag, from a bridge that is its own root."""
        identifier = b"\x80\0" + self._stand_ins.mac_address(bridge)
        bpdu = (
            bytes.fromhex("424203 0000 00 00 01") + identifier + bytes(4) + identifier + bytes(10)
        )
        return self._frame(envelope, len(bpdu), bpdu, to=_BRIDGES)

    def headers(self, flow: Flow, envelope: Envelope) -> Packet:
        """Of a frame of which only the sender matters."""
        if envelope.ttl is None:
            return self._frame(envelope, _EXPERIMENTAL_TYPE, b"")
        ends = self._ends(flow.source, flow.destination)
        return self._frame(envelope, *self._ip(ends, _EXPERIMENTAL_PROTOCOL, b"", envelope))
