"""Joins the rows that belong together: by their offsets, or by what their bytes say."""

import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import chain, islice, product
from typing import NamedTuple

from scipdi.capture.formats.log.contents import LOOKAHEAD, LoggedPacket, PacketKind, identify, items
from scipdi.capture.formats.log.lines import Line
from scipdi.capture.formats.log.notations import ByteRun, Notation
from scipdi.common import limits

_OFFSET = re.compile(r"(?:0[xX])?([0-9A-Fa-f]{1,16})[hH]?")
_WORD_BEFORE = re.compile(r"(?<!\w)(\w{1,18})[\s:|\]>)-]+$")
_NO_LABEL = re.compile(r"[^A-Za-z0-9]*(?:b['\"]|\(byte\)\s*)?")
_END_OF_WORD = re.compile(r"\w{1,2}\W*")
_NUMBERS = re.compile(r"\s*\d+")
_NARROWEST_TERMINAL = 39
_BASES = (16, 10, 8)
_INTERRUPTIONS = 2  # lines of other text that a console may print between two rows
_SHORTEST_ROW = 4  # bytes
_LONGEST_ROW = 32  # bytes; a longer run of unknown bytes is not a row of a dump


class LogEntry(NamedTuple):
    """The bytes of one line, or of several that belong together."""

    first: int  # `first` and `last` are indices into the lines
    last: int
    data: bytes
    items: list[LoggedPacket]
    run: ByteRun  # of its last line
    guessed: bool = False  # nothing but their content has joined its rows
    may_go_on: bool = False  # it is a dump whose last row is full, or unknown bytes follow

    @property
    def whole(self) -> bool:
        return bool(self.items) and all(each.whole for each in self.items)


def _cuts(run: ByteRun) -> list[int]:
    """The offsets at which the text sets a run's bytes apart: at gaps, and around long words."""
    offsets = run.offsets()
    long = [n + side for n, cell in enumerate(run.cells) if len(cell) > 16 for side in (0, 1)]
    return [offsets[each] for each in (*run.gaps, *long)]


class Rows:
    """Groups some lines into entries. It keeps the runs of bytes that a notation finds in them."""

    def __init__(self, lines: list[Line], notation: Notation) -> None:
        self._lines, self._notation = lines, notation
        self._runs = [notation(each.text) for each in lines]
        self._no_start_before = 0  # no row before this index begins a packet

    def entries(self) -> list[LogEntry]:
        found: list[LogEntry] = []
        index = 0
        while index < len(self._lines):
            if self._runs[index]:
                entry = self._entry(index)
                if found and self._is_more_of(found[-1], entry):
                    before = found.pop()
                    entry = entry._replace(first=before.first, data=before.data + entry.data)
                elif found and found[-1].last + 1 == index and self._is_stray_row(entry):
                    found[-1] = found[-1]._replace(may_go_on=True)
                found.append(entry)
                index = entry.last
            index += 1
        return found

    def _entry(self, index: int) -> LogEntry:
        runs = self._runs[index]
        longest = max(reversed(runs), key=lambda run: len(run.data))
        singles = (self._single(index, run) for run in runs if len(run.data) > _LONGEST_ROW)
        single = next((each for each in singles if each.items), None) or self._single(
            index, longest
        )
        if single.whole:
            rest = self._lines[index + 1 : index + 2]
            split = rest and _END_OF_WORD.fullmatch(rest[0].text)
            return (split and self._unwrapped(single)) or single
        dump = max(self._dumps(index, single.run), key=lambda each: each.last, default=None)
        if dump and dump.items:
            return dump
        return self._unwrapped(single) or self._continued(single) or dump or single

    def _single(self, index: int, run: ByteRun) -> LogEntry:
        return LogEntry(index, index, run.data, items(run.data, _cuts(run)), run)

    def _is_more_of(self, before: LogEntry, entry: LogEntry) -> bool:
        """Whether an entry continues unknown bytes, so that all their rows count as one."""
        if before.items or entry.items or not before.last + 1 == entry.first == entry.last:
            return False
        is_row = _SHORTEST_ROW <= len(before.run.data) <= _LONGEST_ROW
        fits = len(before.data) < limits.RECORD_BYTES and not self._lines[entry.first].stamp
        return is_row and fits and entry.run.columns[0] == before.run.columns[0]

    def _is_stray_row(self, entry: LogEntry) -> bool:
        is_heading = self._lines[entry.first].stamp and len(entry.data) < _LONGEST_ROW // 4
        return not (entry.items or is_heading) and len(entry.data) >= _SHORTEST_ROW

    def _behind_offsets(self, index: int, run: ByteRun) -> Iterator[tuple[str, ByteRun]]:
        """Each word that may be an offset, with the bytes behind it."""
        text, column = self._lines[index].text, run.columns[0]
        if before := _WORD_BEFORE.search(text, max(0, column - 30), column):
            yield before[1], run
        for n in range(1, min(len(run.words), 4)):
            if n in run.gaps or n == 1:
                yield run.words[n - 1], run.part(n)

    def _dumps(self, index: int, run: ByteRun) -> Iterator[LogEntry]:
        """Rows whose offsets go up by the number of bytes between them, in any base."""
        for (offset, row), base in product(self._behind_offsets(index, run), _BASES):
            last, data, width = index, b"", 0
            if len(offset) == 2 and len(row.data) % 8:
                continue  # it is a byte
            while len(data) < limits.RECORD_BYTES and (
                step := self._next_row(last, offset, base, row)
            ):
                last, size, offset, following = step
                data, width = data + row.data[:size], max(width, size)
                if following is None:
                    yield LogEntry(index, last, data, items(data), row)
                    return
                row = following
            if width >= _SHORTEST_ROW:
                cuts = [len(data) + each for each in _cuts(row)]
                data += row.data
                full = len(row.data) >= width
                yield LogEntry(index, last, data, items(data, cuts), row, may_go_on=full)

    def _next_row(
        self, index: int, offset: str, base: int, row: ByteRun
    ) -> tuple[int, int, str, ByteRun | None] | None:
        """The next row's index, this one's size, and the next one's offset and bytes, if any."""
        if index + 1 == len(self._lines):
            return None
        sizes = {len(row.data), *_cuts(row)}
        text = self._lines[index + 1].text.strip()
        if len(text) == len(offset) > 2 and 0 < (size := _step(offset, text, base)) <= len(
            row.data
        ):
            return index + 1, size, text, None
        for below, runs in enumerate(self._runs[index + 1 : index + 2 + _INTERRUPTIONS], index + 1):
            for run in runs:
                for later, following in self._behind_offsets(below, run):
                    if (size := _step(offset, later, base)) and size in sizes:
                        return below, size, later, following
            if any(len(run.data) >= 2 * _SHORTEST_ROW for run in runs):
                break
        return None

    def _unwrapped(self, single: LogEntry) -> LogEntry | None:
        """Join lines that a terminal has wrapped. It may split a word, or drop a last blank."""
        width = len(self._lines[single.first].text)
        is_row = single.run.has_text_column or self._is_numbered(single.first, single.run)
        if is_row or width < _NARROWEST_TERMINAL:
            return None
        for each in (width, width + 1):
            if whole := [entry for entry in self._with_wrapped_lines(single, each) if entry.whole]:
                return whole[-1]
        return None

    def _with_wrapped_lines(self, single: LogEntry, width: int) -> Iterator[LogEntry]:
        """Yield the entry with one more line each time, as long as its bytes go on."""
        text, entry = self._lines[single.first].text, single
        for last in range(single.first + 1, len(self._lines)):
            line = self._lines[last]
            if line.stamp or len(self._lines[last - 1].text) < width - 1 or len(line.text) > width:
                return
            item = entry.items[0] if entry.items else None
            alone = max((each.data for each in self._runs[last]), key=len, default=b"")
            if len(entry.data) > (item.start + item.size if item else 2 * _LONGEST_ROW):
                return
            if item and _begins_another(item, alone):
                return
            text = text.ljust(width * (last - single.first)) + line.text
            runs = self._notation(text) if len(text) <= limits.LINE_CHARACTERS else []
            run = max(runs, key=lambda run: len(run.data), default=entry.run)
            if run.end <= entry.run.end or run.columns[0] >= width:
                return
            entry = self._single(single.first, run)._replace(last=last)
            if entry.items and entry.items[0].start < len(single.data):
                yield entry

    def _continued(self, single: LogEntry) -> LogEntry | None:
        """Join rows that have no offsets, until the packet of the first row is complete."""
        found, run = None, single.run
        if single.first < self._no_start_before and not single.items:
            return None
        starts = (0, *sorted(run.gaps)[:2])  # each row may have the same label
        if self._is_numbered(single.first, run):
            starts = starts[1:]
        for start in starts:
            entry = self._joined(single.first, run.part(start), aligned=bool(start))
            if entry and entry.whole:
                return entry
            found = found or entry
        has_valid_length = single.items and single.items[-1].has_valid_length
        return None if has_valid_length and found and not found.items[-1].open_ended else found

    def _is_numbered(self, index: int, run: ByteRun) -> bool:
        """Whether a word that is set apart in front of it counts the rows."""
        below = chain.from_iterable(self._runs[index + 1 : index + 2])
        words = (each.words[0] for each in below if each.columns[0] == run.columns[0])
        steps = (_step(run.words[0], word, base) for word in words for base in (10, 16))
        return 1 in run.gaps and 1 in steps

    def _joined(self, first: int, run: ByteRun, aligned: bool) -> LogEntry | None:
        more, rows = self._continuations(first, run, aligned), [run]

        def ahead(row: int, size: int) -> bytes:
            data = b"".join(each.data for each in rows[row:])
            while len(data) < size and (following := next(more, None)):
                rows.append(following)
                data += following.data
            return data

        item = identify(ahead(0, LOOKAHEAD), _cuts(run))
        if not (item or aligned) and max(len(each.data) for each in rows) <= _LONGEST_ROW:
            self._no_start_before = (
                first + len(rows) // 2
            )  # which spares those rows the same search
        if not item or item.start >= len(run.data):
            return None
        data, count = run.data, 1
        while len(data) < item.start + (limits.WRAPPER_BYTES if item.open_ended else item.size):
            rest = ahead(count, 2 * _LONGEST_ROW)
            if not rest or _begins_another(item, rows[count].data, rest):
                break
            data, count = data + rows[count].data, count + 1
        row = rows[count - 1]
        cuts = [*_cuts(run), *(len(data) - len(row.data) + each for each in _cuts(row))]
        found = items(data, cuts) if count > 1 else []
        return LogEntry(first, first + count - 1, data, found, row, guessed=True) if found else None

    def _continuations(self, first: int, start: ByteRun, aligned: bool) -> Iterator[ByteRun]:
        """Rows with no label, with the first one's, or with their bytes in its column."""
        column = start.columns[0]
        label = _NUMBERS.sub("0", self._lines[first].text[:column])
        for index in range(first + 1, len(self._lines)):
            text, found = self._lines[index].text, None
            for run in islice(self._runs[index], 16):
                before = text[: run.columns[0]]
                if aligned and column in run.columns:
                    found = run.part(run.columns.index(column))
                elif not aligned:
                    alike = run.columns[0] == column or _NUMBERS.sub("0", before) == label
                    found = run if alike or (not found and _NO_LABEL.fullmatch(before)) else found
            if found is None:
                return
            yield found


def _begins_another(item: LoggedPacket, row: bytes, with_more: bytes = b"") -> bool:
    """Whether a row starts a new packet, and so does not continue `item`.

    A frame holds a PDU, which holds a telegram. So an inner layer does not count as a new packet.
    """
    others = filter(None, map(identify, (row, with_more)))
    return any(e.start < len(row) and item.kind in (e.kind, PacketKind.TELEGRAM) for e in others)


def _step(earlier: str, later: str, base: int) -> int:
    """By how much an offset has grown, or 0 if the two words are not offsets."""
    alike = len(earlier) == len(later) or not re.match(r"0\d", earlier)
    if alike and (a := _OFFSET.fullmatch(earlier)) and (b := _OFFSET.fullmatch(later)):
        with suppress(ValueError):
            return int(b[1], base) - int(a[1], base)
    return 0
