"""What the network itself says beside the datagrams: ARP, ICMP and spanning tree."""

from typing import NamedTuple

import numpy as np

from scipdi.common.columns import Buffer, Column

ARP = np.dtype(
    {
        "names": ["protocol", "sizes", "operation", "mac", "sender", "target"],
        "formats": [">u2", ">u2", ">u2", "V6", ">u4", ">u4"],
        "offsets": [2, 4, 6, 8, 14, 24],
    }
)
ARP_REQUEST = 1
COMPLAINT = np.dtype([("frame", "i8"), ("reporter", "V16"), ("reason", "u4")])
ICMPV6 = 1 << 16  # in a reason, beside its type and its code
_STP, _CISCO_PVST = 0x42420300, 0xAAAA0300_000C010B  # how their LLC headers begin
_NOTIFICATION, _TOPOLOGY_CHANGE = 0x80, 0x01  # a type of BPDU, and a flag of the others
_BRIDGE = 19  # where a BPDU has its bridge's MAC address


class Signs(NamedTuple):
    """Of one batch. Frames are given by their index in it."""

    arp_frames: Column
    arp: Column  # of ARP, for IPv4 on Ethernet
    complaints: Column  # of COMPLAINT: ICMP errors. The flow of such a frame is the one it quotes
    change_frames: Column  # in which spanning tree announces a change of the topology
    bridges: Column  # their senders' MAC addresses
    syns: list[tuple[int, bytes]]  # the frames that open TCP, each with its TCP header


def arp_packets(buffer: Buffer, rows: Column, at: Column, room: Column) -> tuple[Column, Column]:
    """`room`: how many bytes of each frame were captured from `at` on."""
    rows, at = rows[room >= ARP.itemsize], at[room >= ARP.itemsize]
    packets = buffer.records(ARP, at)
    usual = (packets["protocol"] == 0x0800) & (packets["sizes"] == 0x0604)
    return rows[usual], packets[usual]


def topology_changes(
    buffer: Buffer, rows: Column, at: Column, room: Column, senders: Column
) -> tuple[Column, Column]:
    """Among some frames with an LLC header. A notification names its bridge only as its sender."""
    is_plain = buffer.numbers(">u4", at) == _STP
    is_bpdu = is_plain | (buffer.records(">u8", at) == _CISCO_PVST)
    start = np.where(is_plain, 3, 8)
    kind, flags = (buffer.numbers("u1", at + start + offset) for offset in (3, 4))
    notifies = is_bpdu & (kind == _NOTIFICATION) & (room >= start + 4)
    flagged = is_bpdu & ~notifies & (flags & _TOPOLOGY_CHANGE > 0) & (room >= start + _BRIDGE + 6)
    bridges = np.where(notifies, senders, buffer.records("V6", at + start + _BRIDGE))
    return rows[notifies | flagged], bridges[notifies | flagged]
