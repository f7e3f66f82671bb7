"""Finds the runs of bytes in a line, in each of the ways that loggers write them."""

import base64
import re
from collections import Counter
from collections.abc import Callable, Iterator
from functools import lru_cache, partial
from itertools import accumulate
from typing import NamedTuple

# A word behind a plus sign is an offset.
_WORD = re.compile(r"(?!(?<=\()byte\))(?<![A-Za-z0-9+])(?:16#|&[Hh])?[A-Za-z0-9]+")
_SIGNED_WORD = re.compile(r"(?!(?<=\()byte\))(?<![A-Za-z0-9+])-?[A-Za-z0-9]+")
_SEPARATOR = re.compile(r"""(?:[\s,;:|\\$%'"()<>\[\]-]|\(byte\)|\.(?!\.))*""")
# Digits in mixed case are a word, such as Cd or Face.
_HEX = re.compile(r"(0?[xX]|16#|&[Hh])?([0-9a-f]+|[0-9A-F]+)(?:[hH]|[uU]8?)?")
_SIGN_EXTENDED = re.compile(r"(?i)f{6}([89a-f].)|(..)")
_NUMBER = re.compile(r"(-?\d{1,3}|65\d{3}|4294967\d{3})(?:[uUi]8?)?")
# Whatever stands between eight numbers in a row, and is always the same, is a separator.
REPEATED = re.compile(r"(?i)(?<![0-9a-f])[0-9a-f]{1,3}([^0-9a-f].{0,11}?)(?:[0-9a-f]{1,3}\1){7}")
_REMARK = re.compile(r"[1-9]\d* (?:[a-z%\x80-\uffff]|[A-Z]\b)")  # a number with its unit
_NOT_ALPHANUMERIC = re.compile(r"[^A-Za-z0-9]+")
_BASE64 = re.compile(r"((?:[A-Za-z0-9+/_-]|\\/){2,})=*")
_QUOTED = re.compile(r"""(?<![A-Za-z]{2})(["'])((?:(?!\1)[^\\]|\\.)*+)(\1?)""")
# An escape or an ASCII character. Any other character may stand for more than one byte.
_CHARACTER = re.compile(
    r"\\(?:x|u00)([0-9A-Fa-f]{2})|\\u\{([0-9A-Fa-f]{1,2})\}|\\([0-3][0-7]{2}|[0-7]{1,2})"
    r"""|\\([abefnrtv\\/'"?])|([ -\[\]-~\x7f])"""
)
# Terminals put the code of a character that they cannot print in brackets; URLs behind a sign.
_CODES = (re.compile(r"[<{\[]([0-9A-Fa-f]{2})[>}\]]"), re.compile(r"[%$]([0-9A-Fa-f]{2})"))
_ESCAPES = dict(zip("abefnrtv", b"\a\b\x1b\f\n\r\t\v", strict=True))
_REMEMBERED = 4096
_LABELS = 4  # columns that may come before the bytes
_WIDEST_DUMP = 72  # bytes in a row, with its offset

_separates = lru_cache(_REMEMBERED)(_SEPARATOR.fullmatch)


class ByteRun(NamedTuple):
    """Words that follow one another, and the bytes that each stands for."""

    words: list[str]
    cells: list[bytes]
    columns: list[int]
    gaps: frozenset[int]  # the words that are set apart from the one before
    end: int  # the column behind its last word
    ends_mid_byte: bool = False  # or may do so, because nothing marks its end
    has_text_column: bool = False

    @property
    def data(self) -> bytes:
        return b"".join(self.cells)

    def part(self, first: int, last: int | None = None) -> "ByteRun":
        words, columns = self.words[first:last], self.columns[first:last]
        gaps = frozenset(each - first for each in self.gaps if 0 < each - first < len(words))
        end = self.end if last is None else columns[-1] + len(words[-1])
        cells, ends_mid_byte = self.cells[first:last], self.ends_mid_byte and last is None
        return ByteRun(words, cells, columns, gaps, end, ends_mid_byte, self.has_text_column)

    def offsets(self) -> list[int]:
        """The offset of each word's bytes in `data`, and then the length of `data`."""
        return [0, *accumulate(map(len, self.cells))]


Notation = Callable[[str], list[ByteRun]]


def _hex_groups(word: str) -> bytes | None:
    """Read a word with two hex digits for each byte, however many bytes it has."""
    if not (match := _HEX.fullmatch(word)):
        return None
    digits = match[2].zfill(2) if match[1] else match[2]
    return None if len(digits) % 2 else bytes.fromhex(digits)


def _hex_number(padded: bool, word: str) -> bytes | None:
    """Read a word as one byte, with or without leading zeros. It may be sign-extended."""
    if not (match := _HEX.fullmatch(word)):
        return None
    if len(match[2]) == 1 if padded else re.match("0.", match[2]):
        return None
    upper, byte = match[2][:-2].lower(), int(match[2][-2:], 16)
    return None if upper.strip("f" if byte > 0x7F and "f" in upper else "0") else bytes([byte])


def _signed_hex(word: str) -> bytes | None:
    match = re.fullmatch("(?i)(?:-[1-7]?|[0-7])[0-9a-f]|-80", word)
    return bytes([int(word, 16) & 0xFF]) if match else None


def _sign_extended_hex(word: str) -> bytes | None:
    if (data := _hex_groups(word)) is None:
        return None
    return bytes.fromhex("".join(map("".join, _SIGN_EXTENDED.findall(data.hex()))))


def _little_endian_hex(word: str) -> bytes | None:
    """Read a word low byte first, as hexdump, od -x and debuggers show memory."""
    data = _hex_groups(word)
    return data[::-1] if data and len(data) <= 8 else None


def _number(base: int, word: str) -> bytes | None:
    if not (match := _NUMBER.fullmatch(word)) or (base == 8 and re.search("[89]", match[1])):
        return None
    value = int(match[1], base)
    extended = any(0 < 2**bits - value <= 128 for bits in (16, 32))
    return bytes([value & 0xFF]) if -128 <= value <= 255 or extended else None


def _words(value: Callable[[str], bytes | None], pattern: re.Pattern[str] = _WORD) -> Notation:
    """A notation in which each word stands for bytes."""
    remembered = lru_cache(_REMEMBERED)(value)

    def runs(text: str) -> Iterator[ByteRun]:
        words: list[str] = []
        cells: list[bytes] = []
        columns: list[int] = []
        between: list[str] = []
        end, ends_mid_byte = 0, False
        for match in pattern.finditer(text):
            word, start = match[0], match.start()
            cell = remembered(word) if len(word) <= 16 else value(word)
            half = cell is None and len(word) > 16 and bool(cell := value(word[:-1]))
            if words and (ends_mid_byte or not cell or not _separates(text[end:start])):
                yield ByteRun(words, cells, columns, _gaps(between), end, ends_mid_byte)
                words, cells, columns, between = [], [], [], []
            if cell:
                if words:
                    between.append(text[end:start])
                words.append(word)
                cells.append(cell)
                columns.append(start)
                end, ends_mid_byte = match.end(), half
        if words:
            yield ByteRun(words, cells, columns, _gaps(between), end, ends_mid_byte)

    return lambda text: _without_remarks(text, runs(text))


def _with_any_separator(notation: Notation) -> Notation:
    def runs(text: str) -> list[ByteRun]:
        if not (match := REPEATED.search(text)):
            return []
        return notation(text.replace(match[1], " " * len(match[1])))

    return runs


def _gaps(between: list[str]) -> frozenset[int]:
    """Among so few words that no separator is usual, each wide one sets them apart."""
    if len(set(between)) < 2:
        are_columns = 0 < len(between) < _LABELS and between[0].count(" ") > 1
        return frozenset(range(1, len(between) + 1) if are_columns else ())
    usual, count = Counter(between).most_common(1)[0]
    return frozenset(n for n, each in enumerate(between, 1) if each != usual or count == 1)


def _without_remarks(text: str, runs: Iterator[ByteRun]) -> list[ByteRun]:
    """The runs without what only looks like more bytes: their count, or a text column."""
    found: list[ByteRun] = []
    for run in runs:
        offsets, last = run.offsets(), len(run.words) - 1
        for stop in (*sorted(run.gaps), last + 1):
            end = run.columns[stop - 1] + len(run.words[stop - 1])
            if offsets[stop] <= _WIDEST_DUMP and end < len(text) <= end + 4 * _WIDEST_DUMP:
                row = run.part(0, stop)
                if _is_text_column(row, text[end:]):
                    return [*found, row._replace(has_text_column=True)]
        # Only among words of one width does another width set the last word apart.
        widths = set(map(len, run.words[min(_LABELS, last - 1) : last]))
        apart = {last} if len(widths) == 1 and len(run.words[last]) not in widths else set()
        starts = [0, *sorted(run.gaps)[:_LABELS]]
        for stop in sorted(run.gaps | apart):
            counts = (offsets[stop] - offsets[n] for n in starts if n < stop)
            if offsets[stop] >= 32 and run.words[stop] in map(str, counts):
                run = run.part(0, stop)
                break
        if last and _REMARK.match(text, run.columns[-1]):
            run = run._replace(gaps=run.gaps | {len(run.words) - 1})
        found.append(run)
    return found


def _is_text_column(row: ByteRun, rest: str) -> bool:
    letters = _NOT_ALPHANUMERIC.sub("", rest)
    if not letters or len(rest.strip()) < len(row.data[len(row.cells[0]) :].strip()):
        return False
    shown = _NOT_ALPHANUMERIC.sub("", row.data.decode("latin-1"))
    return shown.endswith(letters) and len(shown) - len(letters) <= len(row.cells[0])


def _single_word_run(text: str, span: tuple[int, int], data: bytes, ends_mid_byte: bool) -> ByteRun:
    return ByteRun([text[slice(*span)]], [data], [span[0]], frozenset(), span[1], ends_mid_byte)


def _base64(text: str) -> list[ByteRun]:
    found = []
    for match in _BASE64.finditer(text):
        digits = match[1].replace("\\", "")
        spare = len(digits) % 4
        if spare == 1:  # a single digit is less than a byte
            digits = digits[:-1]
        data = base64.b64decode(digits + "==", b"-_")
        found.append(
            _single_word_run(
                text, match.span(), data, ends_mid_byte=bool(spare) and match[0] == match[1]
            )
        )
    return found


def _literals(text: str) -> list[ByteRun]:
    """Strings with escapes, as in C, Python, Go, Rust and JSON. The quotes may be missing."""
    places = [(each.span(2), bool(each[3])) for each in _QUOTED.finditer(text)]
    if (escape := text.find("\\")) >= 0 and not any(a <= escape < b for (a, b), _ in places):
        places = [((0, len(text)), False)]
    found = []
    for (start, end), closed in places:
        data, at = bytearray(), start
        while match := _CHARACTER.match(text, at, end):
            digits, at = match[1] or match[2], match.end()
            if digits or match[3]:
                data.append(int(digits, 16) if digits else int(match[3], 8))
            else:
                data.append(_ESCAPES.get(match[4]) or ord(match[4] or match[5]))
        if data:
            found.append(
                _single_word_run(
                    text, (start, at), bytes(data), ends_mid_byte=at < end or not closed
                )
            )
    return found


def _nested_literals(text: str) -> list[ByteRun]:
    """A string in a string, as when a log in JSON quotes a message of Python."""
    return [
        run._replace(cells=inner.cells, ends_mid_byte=inner.ends_mid_byte)
        for run in _literals(text)
        if b"\\" in run.data
        for inner in _literals(run.data.decode("latin-1"))
    ]


def _coded_text(code: re.Pattern[str], text: str) -> list[ByteRun]:
    """Read a text in which some bytes are written as codes, and the rest as characters."""
    if not (text.isascii() and code.search(text)):
        return []
    data = code.sub(lambda match: chr(int(match[1], 16)), text).encode("latin-1")
    return [
        _single_word_run(text, (0, len(text)), data, ends_mid_byte=True)
    ]  # nothing marks its end


_HEX_GROUPS = _words(_hex_groups)
_DECIMAL = _words(partial(_number, 10), _SIGNED_WORD)
# The likeliest first, as that wins where several fit equally well.
NOTATIONS: tuple[Notation, ...] = (
    _HEX_GROUPS,
    _words(partial(_hex_number, True)),
    _words(partial(_hex_number, False)),
    _words(_sign_extended_hex),
    _words(_little_endian_hex),
    _DECIMAL,
    _words(partial(_number, 8)),
    _literals,
    _base64,
    _words(_signed_hex, _SIGNED_WORD),
    _with_any_separator(_HEX_GROUPS),
    _with_any_separator(_words(partial(_hex_number, False))),
    _with_any_separator(_DECIMAL),
    _nested_literals,
    *(partial(_coded_text, code) for code in _CODES),
)
