"""The pcapng format. Our own reader: Scapy's misreads later sections and time offsets."""

import re
import struct
from collections.abc import Iterator
from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from scipdi.capture.formats.chain import Guesses
from scipdi.capture.records import (
    FRAME,
    LATEST,
    NANOSECONDS,
    NO_TIME,
    NOT_A_PACKET,
    Damaged,
    Described,
    Drops,
    Frames,
    Idle,
    Keys,
    Marked,
    OnlyHeartbeats,
    Record,
    Remark,
    SourceEnded,
)
from scipdi.capture.streams import Chunks
from scipdi.common import limits
from scipdi.common.columns import Buffer, Column
from scipdi.common.wording import printable

MAGIC = b"\x0a\x0d\x0d\x0a"
BYTE_ORDER_MARK = 0x1A2B3C4D
_MARK = rb"scipdi mark at .*?: (.*)"
APPLICATION = b"scipdi"
GAP = b"scipdi gap: "  # starts the comment with which `live` says that an interface shows nothing
UNREAD = b"scipdi could not pass on: "  # what the capture that an excerpt is of has lacked
QUIET = b"scipdi left out only heartbeats of "  # and the two RaSTA ids


class Block(IntEnum):
    """The types of pcapng block that scipdi reads or writes."""

    SECTION = 0x0A0D0D0A
    INTERFACE = 1
    OBSOLETE_PACKET = 2
    SIMPLE_PACKET = 3
    STATISTICS = 5
    PACKET = 6
    SECRETS = 10


class Option(IntEnum):
    """The codes of pcapng options. The meaning of a code depends on the type of its block."""

    COMMENT = 1
    INTERFACE_NAME = 2
    APPLICATION = 4  # of a section
    PACKET_DROPS = 4  # of a packet
    INTERFACE_DROPS = 5
    SYSTEM_DROPS = 7
    TIME_RESOLUTION = 9
    TIME_OFFSET = 14


# Journal entries, system call events and custom blocks get frame numbers in Wireshark.
_CUSTOM = (0xBAD, 0x40000BAD)
_NUMBERED = frozenset({9, 0x204, 0x216, 0x221, *_CUSTOM})
_FRAME_BLOCKS = _NUMBERED | {Block.OBSOLETE_PACKET, Block.SIMPLE_PACKET, Block.PACKET}
_SMALLEST_BLOCK = 12
_LONGEST_NAME = 60  # characters that are kept of an interface's name
_TLS_KEYLOG = 0x544C534B
_PACKET_FIELDS = ("type", "size", "interface", "high", "low", "captured", "length")
_PACKET_HEADER = 4 * len(_PACKET_FIELDS)


@dataclass
class _Interface:
    """An interface that a pcapng describes, with its time unit and its drops so far."""

    link: int
    snap_length: int
    units_per_second: int
    offset: int
    drops: int = 0

    def nanoseconds(self, stamps: Column) -> Column:
        if NANOSECONDS % self.units_per_second == 0 and abs(self.offset) < LATEST:
            factor = NANOSECONDS // self.units_per_second
            times = np.minimum(stamps, LATEST // factor).astype(np.int64) * factor + self.offset
        else:
            times = stamps.astype(object) * NANOSECONDS // self.units_per_second + self.offset
        bounded: Column = np.clip(times, 0, LATEST).astype(np.int64)
        return bounded


def is_pcapng(head: bytes) -> bool:
    marks = (BYTE_ORDER_MARK.to_bytes(4, order) for order in ("little", "big"))
    return head.startswith(MAGIC) and head[8:12] in marks


def read(chunks: Chunks) -> Iterator[Record]:
    return _Reader().read(chunks)


class _Reader:
    """Reads one pcapng file. It keeps the byte order and the interfaces of the current section."""

    def __init__(self) -> None:
        self._order = "<"
        self._interfaces: list[_Interface] = []
        self._written_by_scipdi = False
        self._count = 0
        self._consumed = 0

    def read(self, chunks: Chunks) -> Iterator[Record]:
        rest = b""
        for chunk in chunks:
            (buffer, data), position = Buffer.joined(rest, chunk), 0
            guesses: dict[str, Guesses] = {}  # by byte order, which a section may change
            while True:
                if self._order not in guesses:
                    guesses[self._order] = self._guess(buffer, len(data))
                starts, position = self._walk(data, position, guesses[self._order])
                if len(starts):
                    yield from self._frames(buffer, starts)
                block = self._whole_block(data, position)
                if block is None:
                    break
                try:
                    yield from self._other(block)
                except struct.error:
                    raise self._damage("a block is too short for its type", position) from None
                position += len(block)
            rest, self._consumed = bytes(data[position:]), self._consumed + position
        if rest:
            raise self._damage("it ends inside a block", len(rest))

    def _damage(self, problem: str, position: int) -> Damaged:
        return Damaged(f"{problem} at byte {self._consumed + position:,}")

    def _guess(self, buffer: Buffer, size: int) -> Guesses:
        """Where packet blocks seem to start and end."""
        word = self._order + "u4"
        words = np.frombuffer(buffer.data, word, max(size - _SMALLEST_BLOCK, 0) // 4)
        starts = 4 * np.flatnonzero(words == int(Block.PACKET))
        sizes = buffer.numbers(word, starts + 4)
        likely = (sizes > _PACKET_HEADER) & (sizes <= limits.RECORD_BYTES)
        return Guesses(starts[likely], (starts + sizes)[likely])

    def _walk(self, data: memoryview, position: int, guesses: Guesses) -> tuple[Column, int]:
        """The offsets of a run of whole blocks that are frames, and where it ends."""
        head = struct.Struct(self._order + "II").unpack_from

        def end_of(start: int) -> int | None:
            if start + _SMALLEST_BLOCK > len(data):
                return None
            kind, size = head(data, start)
            return start + size if kind in _FRAME_BLOCKS and size >= _SMALLEST_BLOCK else None

        return guesses.follow(position, len(data), end_of)

    def _whole_block(self, data: memoryview, position: int) -> bytes | None:
        head = bytes(data[position : position + _SMALLEST_BLOCK])
        if len(head) < _SMALLEST_BLOCK:
            return None
        if head.startswith(MAGIC):
            self._order = "<" if head[8:] == struct.pack("<I", BYTE_ORDER_MARK) else ">"
        size = struct.unpack_from(self._order + "I", head, 4)[0]
        if not any(head):
            raise self._damage("zeros take the place of blocks", position)
        if not _SMALLEST_BLOCK <= size <= limits.BLOCK_BYTES:
            raise self._damage(f"a block claims {size:,} bytes", position)
        if position + size > len(data):
            return None
        block = bytes(data[position : position + size])
        if block[-4:] != head[4:8]:
            raise self._damage("the two lengths of a block differ", position)
        return block

    def _options(self, data: bytes) -> dict[int, bytes]:
        options: dict[int, bytes] = {}
        position = 0
        while position + 4 <= len(data):
            code, size = struct.unpack_from(self._order + "HH", data, position)
            options.setdefault(code, data[position + 4 : position + 4 + size])
            position += 4 + size + -size % 4
        return options

    def _number(self, options: dict[int, bytes], code: int, signed: bool = False) -> int:
        value = options.get(code, b"")[:8]
        return int.from_bytes(value, "little" if self._order == "<" else "big", signed=signed)

    def _other(self, block: bytes) -> Iterator[Record]:
        kind = struct.unpack_from(self._order + "I", block)[0]
        if kind == Block.SECTION:
            self._interfaces = []
            self._written_by_scipdi = (
                self._options(block[24:-4]).get(Option.APPLICATION) == APPLICATION
            )
        elif kind == Block.INTERFACE:
            if len(self._interfaces) == limits.INTERFACES:
                raise Damaged(f"it has more than {limits.INTERFACES:,} interfaces")
            link, snap_length = struct.unpack_from(self._order + "H2xI", block, 8)
            options = self._options(block[16:-4])
            power = (options.get(Option.TIME_RESOLUTION) or b"\x06")[0]
            units = 2 ** (power & 0x7F) if power & 0x80 else 10**power
            offset = self._number(options, Option.TIME_OFFSET, signed=True) * NANOSECONDS
            self._interfaces.append(_Interface(link, snap_length, units, offset))
            name = options.get(Option.INTERFACE_NAME, b"").rstrip(b"\0").decode(errors="replace")
            yield Described(len(self._interfaces) - 1, printable(name[:_LONGEST_NAME]))
        elif kind == Block.STATISTICS:
            index, high, low = struct.unpack_from(self._order + "III", block, 8)
            if index < len(self._interfaces):
                yield from self._statistics(index, high << 32 | low, block)
        elif kind == Block.SECRETS:
            secrets, size = struct.unpack_from(self._order + "II", block, 8)
            if secrets == _TLS_KEYLOG:
                yield Keys(block[16:-4][:size])

    def _statistics(self, index: int, stamp: int, block: bytes) -> Iterator[Record]:
        interface, options = self._interfaces[index], self._options(block[20:-4])
        total = sum(self._number(options, c) for c in (Option.INTERFACE_DROPS, Option.SYSTEM_DROPS))
        if total > interface.drops:
            yield Drops(total - interface.drops)
            interface.drops = total
        elif self._written_by_scipdi and (comment := options.get(Option.COMMENT)):
            if comment.startswith(GAP):
                reason = comment.removeprefix(GAP).decode(errors="replace")
                yield SourceEnded(index, goes_on=False, reason=printable(reason))
            elif comment.startswith(UNREAD):
                text = comment.removeprefix(UNREAD).decode(errors="replace")
                yield Remark("unread-traffic", printable(text))
            elif ids := re.fullmatch(QUIET + rb"0x([0-9a-f]+) 0x([0-9a-f]+)", comment):
                yield OnlyHeartbeats((int(ids[1], 16), int(ids[2], 16)))
            elif mark := re.fullmatch(_MARK, comment, re.S):
                time = int(interface.nanoseconds(np.array([stamp], np.uint64))[0])
                yield Marked(time, mark[1].decode(errors="replace"))
        elif self._written_by_scipdi:
            # `live` marks a silent wire this way, so that timers fire in the recording too.
            yield Idle(int(interface.nanoseconds(np.array([stamp], np.uint64))[0]))

    def _frames(self, buffer: Buffer, offsets: Column) -> Iterator[Record]:
        word = self._order + "u4"
        head = buffer.records([(name, word) for name in _PACKET_FIELDS], offsets)
        kind, size = head["type"], head["size"].astype(np.int64)
        interface = head["interface"].astype(np.int64)
        rows = np.zeros(len(offsets), FRAME)
        rows["start"] = offsets + _PACKET_HEADER
        rows["captured"], rows["length"] = head["captured"], head["length"]
        rows["number"] = np.arange(self._count + 1, self._count + 1 + len(rows))

        obsolete, simple = kind == Block.OBSOLETE_PACKET, kind == Block.SIMPLE_PACKET
        timed = obsolete | (kind == Block.PACKET)
        interface[obsolete] = buffer.numbers(self._order + "u2", offsets[obsolete] + 8)
        if simple.any():
            snap_length = self._interfaces[0].snap_length if self._interfaces else 0
            rows["start"][simple] = offsets[simple] + 12
            rows["length"][simple] = interface[simple]
            rows["captured"][simple] = np.minimum(interface[simple], snap_length or LATEST)
            interface[simple] = 0
        if (other := ~(timed | simple)).any():
            rows["start"][other] = offsets[other]
            framing = np.where(np.isin(kind[other], _CUSTOM), 16, 12)
            rows["length"][other] = np.maximum(size[other] - framing, 0)
            rows["captured"][other] = np.minimum(rows["length"][other], limits.RECORD_BYTES)
        rows["length"] = np.maximum(rows["length"], rows["captured"])

        stamps = head["high"].astype(np.uint64) << 32 | head["low"]
        rows["link"], rows["time"] = NOT_A_PACKET, NO_TIME
        known = ~other & (interface < len(self._interfaces))
        rows["source"][known] = interface[known]
        for index in np.flatnonzero(np.bincount(interface[known])).tolist():
            mine = known & (interface == index)
            rows["link"][mine] = self._interfaces[index].link
            rows["time"][mine & timed] = self._interfaces[index].nanoseconds(stamps[mine & timed])

        ends = offsets + size - 4
        options = rows["start"] + rows["captured"] + -rows["captured"] % 4
        valid = (known | other) & (rows["start"] + rows["captured"] <= ends)
        valid &= (rows["captured"] <= limits.RECORD_BYTES) & (buffer.numbers(word, ends) == size)
        good = len(rows) if valid.all() else int(valid.argmin())
        self._count += good

        done = 0
        for row in np.flatnonzero((timed & (options < ends))[:good]).tolist():
            found = self._options(buffer.data[options[row] : ends[row]])
            if drops := self._number(found, Option.PACKET_DROPS):
                if row > done:
                    yield Frames(buffer.data, rows[done:row])
                yield Drops(drops)
                done = row
        if good > done:
            yield Frames(buffer.data, rows[done:good])
        if good < len(rows):
            raise self._damage("a packet block is damaged", int(offsets[good]))
