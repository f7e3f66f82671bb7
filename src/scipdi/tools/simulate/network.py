"""Frames of the simulated network itself, and changes to the headers of the partners' frames."""

import struct
from collections.abc import Iterable
from typing import NamedTuple

from scipdi.capture.records import ETHERNET, NANOSECONDS, Frames
from scipdi.tools.simulate import wire

BROADCAST = b"\xff" * 6
INTERLOCKING = -10  # in the place of an element's number
_SMALLEST = 60


class Captured(NamedTuple):
    """One frame of a simulated capture."""

    time: float
    data: bytes
    copy: wire.Datagram | None = None  # None: it is no RaSTA
    interface: int = 0

    def is_of(self, element: int, channel: int | None = None) -> bool:
        copy = self.copy
        return copy is not None and copy.element == element and channel in (None, copy.channel)

    @property
    def _ip(self) -> int:
        return 18 if self.data[12:14] == b"\x81\x00" else 14

    def with_dscp(self, dscp: int) -> "Captured":
        at = self._ip
        header = self.data[at : at + 1] + bytes([dscp << 2]) + self.data[at + 2 : at + 20]
        return self._replace(data=self.data[:at] + _summed(header) + self.data[at + 20 :])

    def refused_by(self, router: bytes) -> "Captured":
        """ICMP's "administratively filtered" about this frame."""
        quoted = self.data[self._ip :][:28]
        sender, message = quoted[12:16], b"\x03\x0d" + bytes(6) + quoted
        message = message[:2] + _checksum(message) + message[4:]
        header = struct.pack(">BxHIBB2x4s4s", 0x45, 20 + len(message), 0, 64, 1, router, sender)
        data = mac_of(sender) + mac_of(router) + b"\x08\x00" + _summed(header) + message
        return Captured(self.time + 0.0005, data)


def _checksum(data: bytes) -> bytes:
    total: int = sum(struct.unpack(f">{len(data) // 2}H", data))
    return (-total % 0xFFFF).to_bytes(2, "big")


def _summed(header: bytes) -> bytes:
    blank = header[:10] + bytes(2) + header[12:]
    return header[:10] + _checksum(blank) + header[12:]


def address(element: int, channel: int) -> bytes:
    return bytes([10, channel + 1, *divmod(element + 11, 250)])


def mac_of(host: bytes) -> bytes:
    return b"\x02\x00" + host


def arp(time: float, sender: bytes, target: bytes, asks: bool, mac: bytes = b"") -> Captured:
    """`mac`: of the sender, if that is not its usual one."""
    mac, receiver = mac or mac_of(sender), BROADCAST if asks else mac_of(target)
    packet = struct.pack(">HHBBH", 1, 0x0800, 6, 4, 2 - asks) + mac + sender
    packet += (bytes(6) if asks else receiver) + target
    return Captured(time, (receiver + mac + b"\x08\x06" + packet).ljust(_SMALLEST, b"\0"))


def topology_change(time: float, bridge: bytes) -> Captured:
    """A BPDU of the rapid spanning tree, with that flag set."""
    name = b"\x80\x00" + bridge
    timers = struct.pack(">5HB", 0x8001, 0, 20 << 8, 2 << 8, 15 << 8, 0)
    bpdu = b"\x42\x42\x03\x00\x00\x02\x02\x3d" + name + bytes(4) + name + timers
    header = bytes.fromhex("0180c2000000") + bridge + len(bpdu).to_bytes(2, "big")
    return Captured(time, (header + bpdu).ljust(_SMALLEST, b"\0"))


def captured(copies: list[wire.Datagram], vlan: int | None) -> list[Captured]:
    packets = wire.frames(copies, vlan).packets()
    return [Captured(each.time, data, each) for each, data in zip(copies, packets, strict=True)]


def as_frames(capture: Iterable[Captured]) -> Frames:
    ordered = sorted(capture, key=lambda each: each.time)
    times = [wire.START * NANOSECONDS + 1000 * round(each.time * 10**6) for each in ordered]
    frames = Frames.of([each.data for each in ordered], times, ETHERNET, 1)
    frames.rows["source"] = [each.interface for each in ordered]
    return frames
