"""What some bytes from a log are: a frame, an IP packet, a PDU or a telegram."""

import re
import struct
from collections.abc import Collection, Iterator
from enum import Enum, auto
from functools import lru_cache
from typing import NamedTuple

from scipdi.common import limits
from scipdi.layers import rasta
from scipdi.layers.reading import likeness, read
from scipdi.layers.sci import HEADER_SIZE, PROTOCOL_TYPES

LOOKAHEAD = limits.WRAPPER_BYTES + 48  # bytes that are enough to identify a packet
_LABEL = 8  # bytes of hex-like words, such as a line number or a length, that may come first
_ETHERNET_HEADER = 14
_VLAN_TAGS = (b"\x81\0", b"\x88\xa8")
_TYPE = b"[%s]\x18" % re.escape(bytes(kind & 0xFF for kind in rasta.PduType))
_PDU = re.compile(rb"(?=.[\0-\4]\0\0.{5}[\0-\4]%s)" % _TYPE, re.DOTALL)
_SAFETY_PDU = re.compile(rb".[\0-\4]%s" % _TYPE, re.DOTALL)
_IP = re.compile(rb"(?=\x45.{19}|[\x60-\x6f].{5}[\6\x11].{33})", re.DOTALL)
# A label's last byte and a length can look like the two types as well, but no name follows them.
_TELEGRAM = re.compile(
    rb"(?=[%s](?:[^\0]\0|\0[^\0])(?!.{0,2}\0[^\0])[!-~\xa0-\xff][ -~\xa0-\xff\0]{3})"
    % re.escape(bytes(PROTOCOL_TYPES)),
    re.DOTALL,
)


class PacketKind(Enum):
    """The outermost layer of some logged bytes, from an Ethernet frame down to a telegram."""

    FRAME = auto()
    PACKET = auto()
    PDU = auto()
    SAFETY_PDU = auto()
    TELEGRAM = auto()


class LoggedPacket(NamedTuple):
    """A frame, IP packet, PDU or telegram that was recognised in the bytes of a log."""

    kind: PacketKind
    start: int
    data: bytes
    size: int  # by its own length field, or by its type's present layout
    open_ended: bool = False  # a telegram that may be longer
    older: bool = False  # a telegram with the length of an older layout, perhaps by chance

    @property
    def whole(self) -> bool:
        """Whether its length proves that it is all there."""
        if self.kind in (PacketKind.FRAME, PacketKind.PACKET):  # padding and trailers may follow
            return len(self.data) >= self.size
        return len(self.data) == self.size and not self.open_ended

    @property
    def has_valid_length(self) -> bool:
        """Whether its length is right for some layout of its type."""
        return self.whole or self.older or (self.open_ended and len(self.data) >= self.size)


def identify(data: bytes, cuts: Collection[int] = ()) -> LoggedPacket | None:
    """The first packet in the bytes. `cuts` are the offsets at which the text sets bytes apart."""
    starts = sorted({*range(_LABEL + 1), *(each for each in cuts if each < LOOKAHEAD)})
    inner = min(_pdus(data, starts, cuts), default=None, key=lambda each: each.start)
    telegram = _telegram(data, cuts, inner.start if inner else LOOKAHEAD)
    if telegram and telegram.start <= _LABEL:
        return telegram
    first = telegram or inner
    if packet := _packet(data, first.start if first else limits.WRAPPER_BYTES):
        return packet
    # Behind a longer header of unknown meaning, a telegram has to prove its end.
    if telegram and (telegram.start in starts or telegram.has_valid_length):
        return telegram
    if not first and len(data) >= HEADER_SIZE and likeness(data) == 2:
        # A faulty header may be the sender's, if its names or its length are right.
        faulty = _as_telegram(data, 0, cuts)
        return faulty if faulty.whole or likeness(b"\0\0\0" + data[3:]) else None
    return inner


def items(data: bytes, cuts: Collection[int] = ()) -> list[LoggedPacket]:
    """Every packet in the bytes, as a logger may write several in a row."""
    found, window = [], rasta.LONGEST_PDU + LOOKAHEAD
    item, at = identify(data, cuts), 0
    while item:
        at += item.start + item.size
        rest = data[
            at : at + (window if item.kind is not PacketKind.FRAME else limits.RECORD_BYTES)
        ]
        following = identify(rest) if len(rest) >= rasta.SAFETY_HEADER_SIZE else None
        if following and following.kind is item.kind and not item.open_ended:
            found.append(item._replace(data=item.data[: item.size], older=False))
            item = following
        else:
            return [*found, item]
    return found


def _pdus(data: bytes, starts: list[int], cuts: Collection[int]) -> Iterator[LoggedPacket]:
    for match in _PDU.finditer(data, 0, LOOKAHEAD):
        at = match.start()
        size = int.from_bytes(data[at : at + 2], "little")
        if size >= rasta.HEADER.size and rasta.check_size(data[at : at + 12]) is not None:
            yield _up_to_cut(LoggedPacket(PacketKind.PDU, at, data[at:], size), cuts)
            break
    for at in starts:  # it has only four fixed bytes, which a search would often find by chance
        size = int.from_bytes(data[at : at + 2], "little")
        if _SAFETY_PDU.match(data, at) and rasta.SAFETY_HEADER_SIZE <= size <= rasta.LONGEST_PDU:
            yield _up_to_cut(LoggedPacket(PacketKind.SAFETY_PDU, at, data[at:], size), cuts)


def _telegram(data: bytes, cuts: Collection[int], before: int) -> LoggedPacket | None:
    for match in _TELEGRAM.finditer(data, 0, before + 6):
        at = match.start()
        if likeness(data[at : at + HEADER_SIZE].ljust(HEADER_SIZE, b"_")) == 3:
            return _as_telegram(data, at, cuts)
    return None


def _as_telegram(data: bytes, at: int, cuts: Collection[int]) -> LoggedPacket:
    return _up_to_cut(LoggedPacket(PacketKind.TELEGRAM, at, data[at:], *_layout(data[at:])), cuts)


def _up_to_cut(item: LoggedPacket, cuts: Collection[int]) -> LoggedPacket:
    """The packet without the bytes that the text sets apart behind its end."""
    if item.start + item.size in cuts and not item.open_ended:
        return item._replace(data=item.data[: item.size], older=False)
    return item


def _layout(telegram: bytes) -> tuple[int, bool, bool]:
    """A telegram's defined size, whether it may be longer, and whether its layout is older."""
    if len(telegram) <= HEADER_SIZE:
        return _nameless_layout(telegram[:3].ljust(len(telegram), b"_"))
    return _nameless_layout(telegram[:3].ljust(HEADER_SIZE, b"_") + telegram[HEADER_SIZE:LOOKAHEAD])


@lru_cache(maxsize=4096)
def _nameless_layout(telegram: bytes) -> tuple[int, bool, bool]:
    reading = read(telegram)
    if reading.layer.older_form_of:
        present = read(telegram + bytes(LOOKAHEAD))
        return (len(telegram) if present.open_ended else present.defined_size), False, True
    if reading.open_ended:
        return read(telegram[:HEADER_SIZE]).defined_size, True, False
    return max(reading.defined_size, HEADER_SIZE), False, False


def _packet(data: bytes, before: int) -> LoggedPacket | None:
    """The first IP packet, with its Ethernet header if it has one. Other headers are dropped."""
    for match in _IP.finditer(data, 0, before + 40):
        at = start = match.start()
        if at < before and (size := _packet_size(data[at : at + 48].ljust(48, b"\0"))):
            while start >= _ETHERNET_HEADER + 4 and data[start - 6 : start - 4] in _VLAN_TAGS:
                start -= 4
            if start < _ETHERNET_HEADER or data[at - 2 : at] not in (b"\x08\0", b"\x86\xdd"):
                return LoggedPacket(PacketKind.PACKET, at, data[at:], size)
            start -= _ETHERNET_HEADER
            return LoggedPacket(PacketKind.FRAME, start, data[start:], at - start + size)
    return None


def _packet_size(header: bytes) -> int:
    """The size of an IP packet, or 0 if neither its checksum nor its next header confirms it."""
    words = struct.unpack(">24H", header)
    if header[0] != 0x45:
        valid = words[22] == words[2] >= 8 if header[6] == 17 else words[0] == 0x6000
        return 40 + words[2] if valid else 0
    unfilled = words[5] == 0 and header[9] == 6 and words[3] & 0xBFFF == 0
    valid = sum(words[:10]) % 0xFFFF == 0 or (header[9] == 17 and words[12] == words[1] - 20)
    return words[1] if (valid or unfilled) and words[1] > 20 else 0
