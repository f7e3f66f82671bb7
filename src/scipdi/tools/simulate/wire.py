"""Simulated PDUs as bytes and Ethernet frames.

The RaSTA header is packed from its layers' fields and sealed a batch at a time: Scapy would
take ten minutes over a million frames.
"""

import struct
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from scipdi.capture.records import ETHERNET, NANOSECONDS, Frames
from scipdi.common.columns import Buffer
from scipdi.layers import rasta
from scipdi.layers.codes import CHECK_CODES, SafetyCode
from scipdi.layers.sci import Role
from scipdi.tools.simulate.link import Harm, Sent

START = 1_773_454_440  # 2026-03-14 02:14:00 UTC
_PORT = 8888


class Datagram(NamedTuple):
    """One copy of a simulated PDU as a UDP payload, with its time and its channel."""

    time: float
    element: int
    channel: int
    from_primary: bool
    payload: bytes


@dataclass(frozen=True)
class Codes:
    """The check code and the safety code with which the simulated PDUs are sent."""

    check: str = "A"
    safety_size: int = 8
    safety: SafetyCode = field(default_factory=SafetyCode)


def seal(pdus: Sequence[Sent], codes: Codes) -> list[Datagram]:
    """Add the codes, and return every copy that the capture sees, in order of time."""
    check = CHECK_CODES[codes.check]
    unsealed = []
    for pdu in pdus:
        inner = rasta.SAFETY_HEADER_SIZE + len(pdu.body) + codes.safety_size
        outer = rasta.REDUNDANCY_SIZE + inner + check.size
        numbers = pdu.sequence, pdu.confirmed_sequence, pdu.timestamp, pdu.confirmed_timestamp
        header = outer, 0, pdu.number, inner, pdu.type, pdu.receiver, pdu.sender, *numbers
        unsealed.append(rasta.HEADER.pack(*header) + pdu.body)
    datagrams = []
    for pdu, data, code in zip(pdus, unsealed, _safety_codes(unsealed, codes), strict=True):
        payload = data + code + check.of(data + code)
        for time, channel in pdu.copies():
            copy = payload
            if pdu.harm is not Harm.NONE and channel == 0:
                altered = data[:-1] + bytes([data[-1] ^ 0x40]) + code
                sealed = pdu.harm is Harm.SAFETY_CODE
                copy = altered + (check.of(altered) if sealed else payload[len(altered) :])
            datagrams.append(Datagram(time, pdu.element, channel, pdu.role is Role.PRIMARY, copy))
    return sorted(datagrams)


def _safety_codes(unsealed: list[bytes], codes: Codes) -> list[bytes]:
    if not (codes.safety_size and unsealed):
        return [b""] * len(unsealed)
    sizes = np.array([len(data) for data in unsealed])
    starts = np.cumsum(sizes) - sizes + rasta.REDUNDANCY_SIZE
    buffer, covered = Buffer(b"".join(unsealed)), sizes - rasta.REDUNDANCY_SIZE
    return [
        row.tobytes() for row in codes.safety.of_many(buffer, starts, covered, codes.safety_size)
    ]


@lru_cache(maxsize=2**16)
def _headers(element: int, channel: int, from_primary: bool, size: int, vlan: int | None) -> bytes:
    """The Ethernet, IP and UDP headers of a datagram.

    Channel 1 is 10.1.0.0/16, and channel 2 is 10.2.0.0/16. The interlocking is host 1.
    """
    hosts = [bytes([10, channel + 1, *divmod(number, 250)]) for number in (1, element + 11)]
    source, destination = hosts if from_primary else reversed(hosts)
    ip = struct.pack(">BxHHHBBH4s4s", 0x45, 28 + size, 0, 0x4000, 64, 17, 0, source, destination)
    checksum = -sum(struct.unpack(">10H", ip)) % 0xFFFF
    tag = b"" if vlan is None else struct.pack(">HH", 0x8100, vlan)
    ethernet = b"\x02\x00" + destination + b"\x02\x00" + source + tag + b"\x08\x00"
    udp = struct.pack(">HHHH", _PORT + channel, _PORT + channel, 8 + size, 0)
    return ethernet + ip[:10] + checksum.to_bytes(2, "big") + ip[12:] + udp


def frames(datagrams: Sequence[Datagram], vlan: int | None = None, first: int = 1) -> Frames:
    packets = [
        _headers(element, channel, from_primary, len(payload), vlan) + payload
        for _, element, channel, from_primary, payload in datagrams
    ]
    times = [START * NANOSECONDS + 1000 * round(each.time * 10**6) for each in datagrams]
    return Frames.of(packets, times, ETHERNET, first)
