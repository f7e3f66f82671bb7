"""Whether a telegram of the wrong length is its sender's fault, or may be the logger's.

The sender is blamed only where the log has shown that it can write such a telegram in full.
"""

import re
from enum import Enum, auto
from math import gcd

from scipdi.capture.formats.log.contents import LoggedPacket, PacketKind
from scipdi.capture.formats.log.lines import Line
from scipdi.capture.formats.log.rows import LogEntry
from scipdi.layers.sci import HEADER_SIZE

_ELLIPSIS = re.compile(r"^\W*(?:\.\.|\u2026|\x85|\xe2\x80\xa6)")
# What may follow bytes that a logger has cut, or that a fault on its line has broken in two.
_MORE = re.compile(
    rf"(?i){_ELLIPSIS.pattern}|trunc|more|omit|snip|\bcut\b|gek\w+rzt|^\s*[+~>]"
    r"|^\W{0,3}\w{1,2}$|(?:\b(?:0x)?[0-9a-f]{1,3}\W{1,2}){2}|[0-9a-f]{6}"
)
_BROKEN_ROW = re.compile(r"^(?:\S|\s\S)")
_OPEN_END = re.compile(r"[\s,:\\-]*\w{0,3}")


class Fidelity(Enum):
    """Whether logged bytes are what was sent, or what the logger has done to them."""

    AS_SENT = auto()
    CUT = auto()
    SURPLUS = auto()  # the logger has added bytes behind it
    UNREADABLE = auto()


def is_unfinished(entry: LogEntry, line: Line) -> bool:
    """Whether the file may end inside the entry's bytes. `line` is the entry's last line."""
    return not (line.ended or entry.whole) and bool(_OPEN_END.fullmatch(line.text, entry.run.end))


class Doubts:
    """Learns how a log writes its packets, and then judges those of a wrong length.

    `learn` takes each entry before `verdict` judges it. Both take the entry's last line as `line`.
    """

    def __init__(self) -> None:
        # What whole packets have shown: the most bytes, the widest line, and the byte values
        # above 0x7F, which some loggers garble.
        self._longest = self._widest = 0
        self._high_bytes: set[int] = set()
        self._wraps = False
        self._whole = self._long = 0
        # The surpluses and lengths of overlong packets. Two values show that they vary.
        self._surpluses: set[int] = set()
        self._lengths: set[int] = set()
        self._unit = 0  # divides all those lengths, as when a logger fills up its last row
        self._longest_short = self._widest_short = 0  # among packets that are too short
        self._older: set[bytes] = set()  # types that came in an older layout
        self._last_learnt = self._last_judged = b""  # to recognise a repeated telegram
        self._telegrams = self._repeats = 0

    def learn(self, entry: LogEntry, line: Line) -> None:
        for item in entry.items:
            size = len(item.data)
            if item.kind is PacketKind.TELEGRAM:
                self._telegrams += 1
                if item.data == self._last_learnt:
                    self._repeats += 1
                    self._last_learnt = b""
                else:
                    self._last_learnt = item.data
            if item.whole:
                self._whole += 1
                self._longest, self._widest = (
                    max(self._longest, size),
                    max(self._widest, len(line.text)),
                )
                self._high_bytes |= _high_bytes(item)
                self._wraps |= entry.guessed
            elif size > item.size and not item.open_ended:
                self._long += 1
                self._surpluses = set(sorted({*self._surpluses, size - item.size})[:2])
                self._lengths = set(sorted({*self._lengths, size})[:2])
                self._unit = gcd(self._unit, size)
            elif not item.has_valid_length:
                self._longest_short, self._widest_short = (
                    max(self._longest_short, size),
                    max(self._widest_short, len(line.text)),
                )
            elif item.older and line.ended:
                self._older.add(item.data[:3])

    def is_echo(self, item: LoggedPacket) -> bool:
        """Whether a telegram is a second copy: a bench may log each as sent and as received."""
        repeat = item.kind is PacketKind.TELEGRAM and item.data == self._last_judged
        self._last_judged = b"" if repeat else item.data
        return repeat and self._repeats > 2 and 3 * self._repeats > self._telegrams

    def verdict(self, item: LoggedPacket, entry: LogEntry, line: Line) -> Fidelity:
        if item.whole:
            return Fidelity.AS_SENT
        is_telegram = item.kind is PacketKind.TELEGRAM  # the others state their own lengths
        if len(item.data) <= item.size or item.open_ended:
            sure = is_telegram and not self._may_be_cut(item, entry, line)
            return Fidelity.AS_SENT if sure else Fidelity.CUT
        alike = len(self._surpluses) == 1 or len(self._lengths) == 1 or self._unit % 4 == 0
        if alike and self._long > self._whole + (1 if _high_bytes(item) else 0):
            return Fidelity.SURPLUS
        sure = is_telegram and not (
            entry.guessed or entry.run.ends_mid_byte or self._may_garble(item)
        )
        return Fidelity.AS_SENT if sure or item.older else Fidelity.UNREADABLE

    def _may_be_cut(self, item: LoggedPacket, entry: LogEntry, line: Line) -> bool:
        rest = line.text[entry.run.end :]
        if entry.last > entry.first or entry.run.has_text_column:
            signs = _BROKEN_ROW  # its text column may look like any of the others
        else:
            signs = _ELLIPSIS if item.has_valid_length else _MORE
        if entry.run.ends_mid_byte or signs.search(rest):
            return True
        size, width = len(item.data), len(line.text)
        if size < HEADER_SIZE:
            return True
        if item.older:  # with a valid length, only other lines can show that the logger cuts
            new = is_unfinished(entry, line) and item.data[:3] not in self._older
            return bool(self._longest_short or (new and self._whole))
        if item.has_valid_length:
            return (
                self._longest <= size <= self._longest_short
                or self._widest <= width <= self._widest_short
            )
        if entry.guessed or entry.may_go_on or self._wraps or is_unfinished(entry, line):
            return True
        at_margin = signs is _MORE and width + 1 >= self._widest and _OPEN_END.fullmatch(rest)
        return bool(at_margin) or size >= self._longest or self._may_garble(item)

    def _may_garble(self, item: LoggedPacket) -> bool:
        high = _high_bytes(item)
        return bool(high and not self._high_bytes) or 0xFF in high - self._high_bytes


def _high_bytes(item: LoggedPacket) -> set[int]:
    return {byte for byte in item.data[HEADER_SIZE : item.size] if byte > 0x7F}
