"""The fields of the link and IP headers, for a whole batch and for one frame."""

import numpy as np

from scipdi.common.columns import Buffer, Column
from scipdi.events import Envelope

TAGGED = 1 << 16
HAS_IP = 1 << 31


class Envelopes:
    """One entry for each frame of a batch, from its innermost header of each kind."""

    def __init__(self, frames: int, buffer: Buffer) -> None:
        self._buffer = buffer
        self.ethernet: Column = np.full(frames, -1)  # where that header starts
        self.tag: Column = np.zeros(frames, np.uint32)  # TAGGED, and the VLAN tag's 16 bits
        self.ip: Column = np.zeros(frames, np.uint32)  # HAS_IP, the DSCP, the TTL and the id

    def set_ip(self, rows: Column, traffic_class: Column, ttl: Column, ids: Column | int) -> None:
        marks = traffic_class.astype(np.uint32) >> 2 << 8 | ttl
        self.ip[rows] = marks << 16 | np.uint32(HAS_IP) | ids

    def macs(self, rows: Column) -> Column:
        """Twelve bytes for each frame: the destination and the source. Zeros without Ethernet."""
        starts = self.ethernet[rows]
        return self._buffer.records(
            "V12", np.where(starts < 0, len(self._buffer.data) - 12, starts)
        )

    def source_macs(self, rows: Column) -> Column:
        return self.macs(rows).view("V6")[1::2]

    def are_broadcasts(self, rows: Column) -> Column:
        """Or multicasts, which a switch floods alike."""
        found: Column = self.macs(rows).view(np.uint8)[::12] & 1 == 1
        return found

    def marks(self, rows: Column) -> Column:
        """Equal for frames whose envelopes differ at most in their MAC addresses."""
        marks: Column = self.tag[rows].astype(np.uint64) << np.uint64(16) | self.ip[rows] >> 16
        return marks

    def of(self, row: int, interface: int) -> Envelope:
        start, tag, ip = self.ethernet.item(row), self.tag.item(row), self.ip.item(row)
        data = self._buffer.data
        return Envelope(
            source_mac=data[start + 6 : start + 12].hex(":") if start >= 0 else None,
            destination_mac=data[start : start + 6].hex(":") if start >= 0 else None,
            vlan=tag & 0xFFF or None,
            priority=tag >> 13 & 7 if tag else None,
            dscp=ip >> 24 & 0x3F if ip else None,
            ttl=ttl_of(ip) if ip else None,
            interface=interface,
        )


def ttl_of(ip: int) -> int:
    return ip >> 16 & 0xFF


def id_of(ip: int) -> int:
    return ip & 0xFFFF
