"""A text log as frames. A frame's number is that of its first line."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import date
from itertools import takewhile
from typing import NamedTuple

from scipdi.capture.formats.log.contents import LoggedPacket, PacketKind, identify
from scipdi.capture.formats.log.doubts import Doubts, Fidelity, is_unfinished
from scipdi.capture.formats.log.lines import Line, read_lines
from scipdi.capture.formats.log.notations import NOTATIONS, REPEATED, Notation
from scipdi.capture.formats.log.rows import LogEntry, Rows
from scipdi.capture.formats.log.times import Calendar, Stamp
from scipdi.capture.records import (
    ETHERNET,
    LOG_LINE,
    RAW_IP,
    Break,
    Damaged,
    Frames,
    Record,
    Remark,
    Unread,
)
from scipdi.capture.streams import Chunks
from scipdi.common.wording import counted, printable
from scipdi.layers.rasta import with_redundancy_header
from scipdi.layers.reading import likeness
from scipdi.layers.sci import HEADER_SIZE

_SHORTEST = 16  # bytes; fewer are a date, an address or a word that happens to be hex
_ROWS = 16  # lines that are enough to show the start of a frame, or a whole telegram
_BYTES_A_LINE_EACH = 128  # lines that are enough if each holds only one byte
_LINKS = {PacketKind.FRAME: ETHERNET, PacketKind.PACKET: RAW_IP}
_LIKE_BYTES = re.compile(
    r"(?:\b(?:0x)?[0-9A-Fa-f]{1,10}\W{1,4}){8}|[\w+/]{40}|\\[xu0-3]|^\W*\d{1,3}\W*$|[<{\[%$]00"
)
_LONG_HEX = re.compile(r"[0-9A-Fa-f]{9,}")
_MOST_OF_A_TELEGRAM = 36  # bytes


def survey(head: bytes, encoding: str) -> set[PacketKind | None]:
    """What the start of a text holds. None stands for enough bytes of unknown meaning."""
    lines: list[Line] = []
    with suppress(Damaged):
        for some in read_lines(iter([head]), encoding):
            lines += some
    return _kinds(lines)


def holds_bytes(chunks: Chunks, encoding: str) -> bool:
    """Whether a text is worth reading as a log."""
    return any(map(_kinds, read_lines(chunks, encoding)))


def _kinds(lines: list[Line]) -> set[PacketKind | None]:
    entries = _parse(lines, NOTATIONS[0])[1]
    kinds: set[PacketKind | None] = {item.kind for each in entries for item in each.items}
    return kinds | {None for each in entries if not each.items and len(each.data) >= HEADER_SIZE}


def read(chunks: Chunks, encoding: str, name: str, first_day: date | None) -> Iterator[Record]:
    log = _LogReader(name, first_day)
    try:
        for lines in read_lines(chunks, encoding):
            yield from log.add(lines)
    except (Damaged, KeyboardInterrupt):
        yield from log.add([], final=True)
        raise
    yield from log.add([], final=True)


def _parse(
    lines: list[Line], notation: Notation, earlier: Sequence[Line] = ()
) -> tuple[Notation, list[LogEntry]]:
    """The notation of the lines, and their entries.

    The log's notation so far is kept, unless another explains more of these and the `earlier`
    lines.
    """
    entries = Rows(lines, notation).entries()
    explained = {n for each in entries if each.whole for n in range(each.first, each.last + 1)}
    # Half a byte at the end of a cut file would speak for a notation with no leading zeros.
    usable = [each for n, each in enumerate(lines) if each.ended or not (n or earlier)]
    rest = [n for n, each in enumerate(usable) if n not in explained and _is_like_bytes(each)]
    if not rest:
        return notation, entries
    places = (rest[0], rest[len(rest) // 2], rest[-1])
    reach = _ROWS if len(usable[rest[0]].text.strip()) > _SHORTEST else _BYTES_A_LINE_EACH
    near = sorted({n for place in places for n in range(max(place - reach, 0), place + reach)})
    trial = [*earlier, *(usable[n] for n in near if n < len(usable))]
    # Most notations find nothing in those lines, or the same as one before them.
    texts = [usable[n].text for n in sorted({*places, *rest[:_ROWS]})]
    texts.append(" ".join(texts))  # a line may hold a single byte
    rivals = {_reading(texts, each): each for each in reversed((notation, *NOTATIONS))}
    others = [each for key, each in rivals.items() if any(key) and each is not notation]
    others.sort(key=NOTATIONS.index)
    best = max((notation, *others), key=lambda each: _score(trial, each)) if others else notation
    return best, entries if best is notation else Rows(lines, best).entries()


def _is_like_bytes(line: Line) -> bool:
    return bool(_LIKE_BYTES.search(line.text) or REPEATED.search(line.text))


def _reading(texts: list[str], notation: Notation) -> tuple[bytes, ...]:
    """The longest run of bytes in each text. A run as short as a label counts as empty."""
    runs = (max((run.data for run in notation(text)), key=len, default=b"") for text in texts)
    return tuple(each if len(each) >= _SHORTEST // 2 else b"" for each in runs)


def _score(lines: list[Line], notation: Notation) -> tuple[int, int]:
    found = [item for each in Rows(lines, notation).entries() for item in each.items]
    return sum(each.size for each in found if each.whole), sum(
        min(len(e.data), HEADER_SIZE) for e in found
    )


def _settled(lines: list[Line], entries: list[LogEntry]) -> int:
    """How many lines no later line can change. Unknown bytes may yet begin a packet."""
    end = len(lines)
    for entry in reversed(entries):
        goes_on = entry.last == len(lines) - 1 and not entry.whole
        if not goes_on and (entry.items or entry.first < len(lines) - _ROWS):
            break
        end = entry.first
    return end


class _LogFrame(NamedTuple):
    """One frame from a log, until it is put into a batch."""

    number: int
    time: int
    link: int
    data: bytes
    length: int


class _LogReader:
    """Turns the lines of one log into records, and holds back lines that may be continued."""

    def __init__(self, name: str, first_day: date | None) -> None:
        self._name, self._calendar, self._doubts = name, Calendar(first_day), Doubts()
        self._notation = NOTATIONS[0]
        self._held: list[Line] = []  # lines that later ones may continue
        self._stamp: Stamp | None = None  # of a heading since the last entry
        self._link = LOG_LINE  # of the latest packet; unknown bytes get the same link type
        self._frames: list[_LogFrame] = []
        self._first_whole_lines: list[Line] = []  # they show that the notation is right
        self._last_data: list[bytes] = []  # a line in another notation may repeat it
        self._unknown = 0  # entries of unknown meaning that are long enough to matter
        self._remarked: set[str] = set()

    def add(self, lines: list[Line], final: bool = False) -> Iterator[Record]:
        lines = self._held + [each for each in lines if each.text.strip()]
        self._notation, entries = _parse(lines, self._notation, self._first_whole_lines)
        self._learn(lines, entries)
        end, cut_off = len(lines) if final else _settled(lines, entries), None
        if final and entries and self._is_cut_off(entries[-1], lines[entries[-1].last]):
            end, cut_off = entries[-1].first, lines[entries[-1].last]
        self._held = lines[end:]
        yield from self._records(lines[:end], [each for each in entries if each.first < end])
        if final and self._unknown and not self._first_whole_lines:
            lines_of = f"{counted(self._unknown, 'run')} of bytes in {self._name}"
            text = f"{lines_of} may hold traffic, in a notation or protocol that is not known"
            yield from self._remark("unread-traffic", text)
        if cut_off:
            raise Damaged(f"it ends inside the bytes of line {cut_off.number:,}")

    def _learn(self, lines: list[Line], entries: list[LogEntry]) -> None:
        headings = (each.text for each in takewhile(lambda each: not each.stamp, lines[:_ROWS]))
        self._calendar.begin([each.stamp for each in lines if each.stamp], headings)
        for entry in entries:
            self._doubts.learn(entry, lines[entry.last])
            if entry.whole and len(self._first_whole_lines) < _ROWS:
                self._first_whole_lines += lines[entry.first : entry.last + 1]
                self._link = _LINKS.get(entry.items[0].kind, LOG_LINE)

    def _records(self, lines: list[Line], entries: list[LogEntry]) -> Iterator[Record]:
        logged = [*self._last_data, *(item.data for each in entries for item in each.items)]
        known, self._last_data = set(logged), logged[-1:]
        starts = {each.first: each for each in entries if each.items or len(each.data) >= _SHORTEST}
        skipped = index = 0
        while index < len(lines):
            self._stamp, entry = lines[index].stamp or self._stamp, starts.get(index)
            if entry:
                yield from self._entry(entry, lines)
            else:
                skipped += 1
            if not (entry and entry.items) and self._is_lost(lines[index], entry, known):
                yield from self._unreadable(lines[index])
            index = (entry.last if entry else index) + 1
        yield from self._flush()
        if skipped:
            yield Unread(lines=skipped)

    def _entry(self, entry: LogEntry, lines: list[Line]) -> Iterator[Record]:
        first, last = lines[entry.first], lines[entry.last]
        time, self._stamp = self._calendar.time(self._stamp or last.stamp), None
        if not entry.items:
            if len(entry.data) >= _MOST_OF_A_TELEGRAM:
                self._unknown += 1
            # Later stages would take the start of a telegram for a telegram that is too short.
            data = entry.data if likeness(entry.data) < 2 else bytes(len(entry.data))
            self._frames.append(_LogFrame(first.number, time, self._link, data, len(data)))
        for item in entry.items:
            yield from self._item(item, self._doubts.verdict(item, entry, last), first, time)

    def _is_cut_off(self, entry: LogEntry, line: Line) -> bool:
        if not (self._first_whole_lines and len(entry.data) > 2 and is_unfinished(entry, line)):
            return False
        verdicts = [self._doubts.verdict(each, entry, line) for each in entry.items]
        return verdicts[-1] is Fidelity.CUT if verdicts else self._link == LOG_LINE

    def _item(
        self, item: LoggedPacket, verdict: Fidelity, line: Line, time: int
    ) -> Iterator[Record]:
        data, length = item.data, len(item.data)
        if self._doubts.is_echo(item):
            text = f"{self._name} shows most telegrams twice in a row; each pair counts once"
            yield from self._remark("capture-duplicates", text)
            return
        if verdict is Fidelity.UNREADABLE:
            yield from self._unreadable(line)
            return
        if verdict is Fidelity.SURPLUS:
            data, length = data[: item.size], item.size
            text = (
                f"most telegrams in {self._name} are followed by further bytes, first in line "
                f"{line.number:,}. The logger may have added them, so they are left out"
            )
            yield from self._remark("log-surplus", text)
        elif verdict is Fidelity.CUT:
            length = max(item.size, len(data) + 1)
            text = (
                f"line {line.number:,} of {self._name} has only {counted(len(data), 'byte')} of "
                f"{length}. The logger may have cut it, so such lines are blamed on nobody"
            )
            yield from self._remark("frame-cut", text)
        if item.kind is PacketKind.SAFETY_PDU:
            wrapped = with_redundancy_header(data.ljust(length, b"\0"))
            data, length = wrapped[: len(wrapped) - length + len(data)], len(wrapped)
        self._link = _LINKS.get(item.kind, LOG_LINE)
        self._frames.append(_LogFrame(line.number, time, self._link, data, length))
        if self._calendar.assumed:
            text = f"{self._name}: {printable(self._calendar.assumed)}. Set it with --log-date"
            yield from self._remark("log-date-assumed", text + " YYYY-MM-DD")
        if (
            verdict is Fidelity.CUT and item.kind is PacketKind.TELEGRAM
        ):  # its names may be damaged too
            yield from self._flush()
            yield Break("")

    def _is_lost(self, line: Line, entry: LogEntry | None, known: set[bytes]) -> bool:
        """Whether a line holds a damaged telegram, or one that only another notation shows."""
        if not (entry or _is_like_bytes(line)):
            return False
        runs = (run for notation in NOTATIONS for run in notation(line.text))
        found = (identify(run.data) for run in runs if len(run.data) >= _MOST_OF_A_TELEGRAM)
        if elsewhere := [each.data for each in found if each and each.whole]:
            return known.isdisjoint(elsewhere)
        size = max(
            len(entry.data) if entry else 0,
            sum(len(run.data) for run in self._notation(line.text)),
            sum(map(len, _LONG_HEX.findall(line.text))) // 2,
        )
        return (
            self._link == LOG_LINE and bool(self._first_whole_lines) and size >= _MOST_OF_A_TELEGRAM
        )

    def _unreadable(self, line: Line) -> Iterator[Record]:
        text = (
            f"line {line.number:,} of {self._name} may hold a telegram, but is damaged or written "
            "unlike the others. Such lines are left out, and nobody is blamed for what they hide"
        )
        yield from self._remark("unread-traffic", text)
        yield from self._flush()
        yield Break("")

    def _remark(self, rule: str, text: str) -> Iterator[Record]:
        if rule not in self._remarked:
            self._remarked.add(rule)
            yield from self._flush()
            yield Remark(rule, text)

    def _flush(self) -> Iterator[Frames]:
        if self._frames:
            numbers, times, links, packets, lengths = zip(*self._frames, strict=True)
            frames, self._frames = Frames.of(packets, times, LOG_LINE, 1), []
            frames.rows["number"], frames.rows["link"] = numbers, links
            frames.rows["length"] = lengths
            yield frames
