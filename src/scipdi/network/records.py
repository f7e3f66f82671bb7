"""What the network stage hands on."""

import struct
from collections.abc import Mapping
from enum import IntEnum
from functools import lru_cache
from ipaddress import IPv6Address
from typing import NamedTuple

import numpy as np

from scipdi.common import limits
from scipdi.common.columns import Buffer, Column
from scipdi.common.wording import endpoint
from scipdi.events import Envelope
from scipdi.network.envelopes import Envelopes
from scipdi.network.signs import Signs

# A flow as one row of bytes: two IPv6 addresses (IPv4 mapped), two ports and the transport.
FLOW = struct.Struct(">16s16sHHB")
ADDRESSES = slice(0, 32)
PORTS = slice(32, 36)
TRANSPORT = 36


class Transport(IntEnum):
    """What carried a payload: TCP or UDP, by its IP protocol number, or the line of a log."""

    LOG = 0
    TCP = 6
    UDP = 17


class Content(IntEnum):
    """What a frame holds. The summary counts every frame under one of these."""

    OTHER = 0
    RASTA = 1
    SCI = 2
    UDP = 3
    TCP = 4
    TLS = 5
    DTLS = 6
    ARP = 7
    ICMP = 8
    FRAGMENT = 9
    CUT = 10
    UNKNOWN_LINK = 11
    NESTED = 12
    NOT_A_PACKET = 13
    HEX_LINE = 14
    MACSEC = 15
    ESP = 16
    VPN = 17


CONTENT_NAMES = {
    Content.RASTA: "RaSTA",
    Content.SCI: "SCI without RaSTA",
    Content.UDP: "other UDP",
    Content.TCP: "other TCP",
    Content.TLS: "TLS",
    Content.DTLS: "DTLS",
    Content.MACSEC: "MACsec",
    Content.ESP: "ESP",
    Content.VPN: "WireGuard or OpenVPN",
    Content.ARP: "ARP",
    Content.ICMP: "ICMP",
    Content.FRAGMENT: "IP fragments",
    Content.CUT: "cut inside the headers",
    Content.UNKNOWN_LINK: "of an unknown link type",
    Content.NESTED: "nested too deeply",
    Content.NOT_A_PACKET: "blocks that are not packets",
    Content.HEX_LINE: "other lines of hex",
    Content.OTHER: "other",
}


class Flow(NamedTuple):
    """One direction of traffic: the address and port of both ends, and the transport."""

    source: str
    source_port: int
    destination: str
    destination_port: int
    transport: Transport

    @classmethod
    def unpack(cls, raw: bytes) -> "Flow":
        source, destination, source_port, destination_port, transport = FLOW.unpack(raw)
        return cls(
            host_text(source),
            source_port,
            host_text(destination),
            destination_port,
            Transport(transport),
        )

    @property
    def reversed(self) -> "Flow":
        return Flow(*self[2:4], *self[:2], self.transport)

    @property
    def ends(self) -> tuple[str, str]:
        if self.transport is Transport.LOG:
            return "log", "log"
        return (
            endpoint(self.source, self.source_port),
            endpoint(self.destination, self.destination_port),
        )

    def __str__(self) -> str:
        return _text(self)


@lru_cache(maxsize=8192)
def _text(flow: Flow) -> str:
    return "the log" if flow.transport is Transport.LOG else " > ".join(flow.ends)


@lru_cache(maxsize=8192)
def host_text(raw: bytes) -> str:
    address = IPv6Address(raw)
    return str(address.ipv4_mapped or address)


class Segment(NamedTuple):
    """Where some bytes stand in a stream that is handed on in pieces."""

    sequence: int
    acknowledged: int | None  # of the other direction
    opened_at: int | None  # the sequence number of the stream's SYN
    overdue: bool = False  # from an earlier frame, when the stream had not shown what it is
    final: bool = False  # a FIN, which holds no bytes
    stalls: bool = False  # holds no bytes, and says that TLS may not be readable from here on


def source_addresses(flows: Column) -> Column:
    """Of some rows of FLOW, each as one value."""
    return np.ascontiguousarray(flows[:, :16]).view("V16").ravel()


def reverse(raw_flow: bytes) -> bytes:
    source, destination, source_port, destination_port, transport = FLOW.unpack(raw_flow)
    return FLOW.pack(destination, source, destination_port, source_port, transport)


class Datagrams(NamedTuple):
    """The payloads of one batch of frames, in the frames' order."""

    frames: Column  # of FRAME, all of the batch
    contents: Column  # of Content, one per frame
    frame_flows: Column  # one FLOW row per frame, as far as its headers go
    envelopes: Envelopes
    signs: Signs | None
    buffer: Buffer
    # From here on, each column has one entry per datagram.
    frame: Column  # an index into `frames`
    start: Column
    captured: Column
    length: Column
    refused: Column  # not a payload: ICMP says that nothing listens at the flow's destination
    segments: Mapping[int, Segment]  # by datagram: those that are no whole messages

    def envelope(self, frame: int) -> Envelope:
        return self.envelopes.of(frame, self.frames["source"].item(frame) % limits.INTERFACES)
