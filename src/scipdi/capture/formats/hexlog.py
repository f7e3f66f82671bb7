"""Text logs with one telegram or PDU in hex a line. A frame's number is its line number."""

import codecs
import re
from collections.abc import Iterator, Mapping
from datetime import UTC, datetime, timedelta
from itertools import groupby
from typing import NamedTuple

from scipdi import limits
from scipdi.capture.records import LOG_LINE, NANOSECONDS, NO_TIME, Damaged, Frames, Record, Unread
from scipdi.capture.streams import Chunks
from scipdi.layers.rasta import LONGEST_PDU, is_rasta, with_redundancy_header
from scipdi.layers.reading import likeness
from scipdi.layers.reading import read as read_telegram

_SHORTEST = 16  # bytes; fewer are a date, an address or a word that happens to be hex
_LONGEST_LABEL = 8  # bytes of hex-like words, such as a line number, before the telegram
_PDU = b"PDU"  # a kind of line, as each type of telegram is
_MOST_KINDS = 1024
_DAY = 86_400 * NANOSECONDS
_LATEST_SECOND = 2**32

_LINE_END = re.compile(r"\r\r?\n|[\n\r]")
_SEPARATORS = re.compile(r"[^0-9A-Za-z.]+")
# A remark after the bytes may look like more of them: "(44)", "44 bytes".
_REMARK = re.compile(r"(?<=[0-9A-Fa-f])\s+(?=[(\[<]|\d+ ?(?i:bytes?|octets?)\b)")
_OPEN_END = re.compile(r"[0-9A-Fa-f][\s,:\\-]{0,2}[xX]?$")
_ELLIPSIS = re.compile(r"(?<=[0-9A-Fa-f])[\s,]*(?:\.\.\.|\u2026|\x85|\xe2\x80\xa6).*")
_DECORATION = re.compile(r"\x1b\[[0-9;]*m")  # a terminal's colours
_BYTES = re.compile(r"(?!Cd$)(?:0?[xX])?(?:[0-9A-Fa-f]{2})+|0[xX][0-9A-Fa-f]")
_COMMENT = re.compile(r"(?:^|\s)(?:#(?!\d)|//).*|^\s*#.*")
_DATE_AND_TIME = re.compile(
    r"""(?<![\w:.])
    (?: (?: (?P<year>\d{4})[-/.](?P<month>\d\d?)[-/.](?P<day>\d\d?)
          | (?P<day_first>\d\d?)\.(?P<month_second>\d\d?)\.(?P<year_last>\d{4}) ) [T\s,;_]+ )?
    (?P<hour>[01]?\d|2[0-3]):(?P<minute>[0-5]\d):(?P<second>[0-5]\d)
    (?:[.,](?!\d\d,[0-9A-Fa-f]{2},)(?P<fraction>\d{1,9})(?![0-9A-Fa-f]))?
    (?![\d]|:[0-9A-Fa-f]{2}:) (?:\s?(?P<half>[AP]M)\b)?
    (?P<zone> Z | [+-]\d\d:?\d\d\b | \s[+-][01]\d:?(?:00|30|45)(?![\w:]) )?""",
    re.VERBOSE,
)
_LINE_NUMBER = re.compile(r"^\s*#\d+\s+(?=[\d./-]*\s*\d\d?:\d\d:\d\d\b(?!:))")
_TIME_AT_END = re.compile(r"\s(?=\d\d?:\d\d:\d\d(?:[.,]\d+)?\s*$)")
_SECONDS = re.compile(r"^\W*(?:(\d{1,10})\.(\d+)|(1\d{9}))(?![\w.])")


def encoding_of(head: bytes) -> str | None:
    """The encoding of a text that starts with these bytes, or None if it is not text.

    Only ASCII carries meaning in a log, so Latin-1 does for UTF-8 and all code pages.
    """
    if head.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encoding = "utf-32"
    elif head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif head.startswith(codecs.BOM_UTF8):
        encoding = "utf-8-sig"
    elif head[1:16:2].count(0) > 5:
        encoding = "utf-16-le"
    elif head[0:16:2].count(0) > 5:
        encoding = "utf-16-be"
    else:
        encoding = "latin-1"
    start = head[:512].decode(encoding, "ignore").lstrip("\0")  # a serial console may start so
    return None if re.search(r"[\x00-\x08\x0e-\x19]", start) or not start else encoding


def parse_bytes(text: str) -> bytes:
    """The bytes of a line or, if a cell of it is a whole telegram by itself, of that cell."""
    whole, cells = _longest_run(text), re.split(r"[;\t|]", text)
    if len(cells) == 1 or _has_its_length(whole):
        return whole
    cell = _longest_run(max(cells, key=len))
    return cell if _has_its_length(cell) else whole


def _has_its_length(data: bytes) -> bool:
    return _rank(data) > 3 or (_rank(data) > 0 and read_telegram(data).defined_size == len(data))


def _longest_run(text: str) -> bytes:
    """Of hex bytes, without hex-like words before a known header."""
    words = _SEPARATORS.split(_REMARK.sub(" remark ", text))
    runs = [
        [word.lower().rpartition("x")[2].zfill(2) for word in run]
        for is_hex, run in groupby(words, lambda word: bool(_BYTES.fullmatch(word)))
        if is_hex
    ]
    run = max(runs, key=lambda words: sum(map(len, words)), default=[""])
    longest = max(run, key=len)
    if len(longest) >= 2 * _SHORTEST and _rank(bytes.fromhex(longest)):
        # Written without blanks, so its neighbours are labels, unless it needs them.
        alone, more = bytes.fromhex(longest), bytes.fromhex("".join(run[run.index(longest) :]))
        return more if more != alone and _has_its_length(more) else alone
    starts = range(min(len(run), _LONGEST_LABEL + 1))
    return max((bytes.fromhex("".join(run[start:])) for start in starts), key=_rank)


def _rank(data: bytes) -> int:
    marks = 4 if is_rasta(with_redundancy_header(data)) else likeness(data)
    return marks if marks >= 2 else 0


class _Times:
    """Takes the time off the front of each line."""

    def __init__(self) -> None:
        self._previous = 0
        self._days = 0

    def split(self, line: str) -> tuple[int, str]:
        if match := _DATE_AND_TIME.search(line, 0, 80):
            return self._nanoseconds(match), line[match.end() :]
        if (end := _TIME_AT_END.search(line)) and (match := _DATE_AND_TIME.match(line, end.end())):
            return self._nanoseconds(match), line[: end.start()]
        if match := _SECONDS.match(line):
            seconds = min(int(match[1] or match[3]), _LATEST_SECOND)
            return seconds * NANOSECONDS + _fraction(match[2]), line[match.end() :]
        return NO_TIME, line

    def _nanoseconds(self, match: re.Match[str]) -> int:
        hour = int(match["hour"])
        if match["half"]:
            hour = hour % 12 + 12 * (match["half"] == "PM")
        year = match["year"] or match["year_last"]
        try:
            # With no date, or one like 01/02 that reads two ways, only the time of day counts.
            moment = datetime(
                int(year or 1970),
                int(match["month"] or match["month_second"] or 1),
                int(match["day"] or match["day_first"] or 3),  # Windows has no local time earlier
                hour,
                int(match["minute"]),
                int(match["second"]),
            )
            if zone := (match["zone"] or "").strip():
                shift = timedelta(hours=int(zone[1:3] or 0), minutes=int(zone[1:][-2:] or 0))
                moment = moment.replace(tzinfo=UTC) + (shift if zone[0] == "-" else -shift)
            seconds = int(moment.timestamp())
        except (ValueError, OverflowError, OSError):
            return NO_TIME
        if not 0 <= seconds < _LATEST_SECOND:
            return NO_TIME
        time = seconds * NANOSECONDS + _fraction(match["fraction"])
        if year:
            return time
        self._days += time < self._previous - _DAY // 2  # midnight has passed
        self._previous = time
        return time + min(self._days, 10_000) * _DAY


def _fraction(digits: str | None) -> int:
    return int((digits or "").ljust(9, "0")[:9])


def _lines(chunks: Chunks, encoding: str) -> Iterator[tuple[list[str], bool]]:
    """Lines, and whether they have their line ends."""
    decoder = codecs.getincrementaldecoder(encoding)("replace")
    rest = ""
    for chunk in chunks:
        text = rest + decoder.decode(chunk).replace("\0", "")  # PowerShell's >> appends UTF-16
        held = len(text) - len(text.rstrip("\r"))  # its line feed may be in the next chunk
        *lines, rest = _LINE_END.split(text[: len(text) - held])
        rest += "\r" * min(held, 2)
        yield lines, True
        if len(rest) > limits.LINE_CHARACTERS:
            raise Damaged(f"a line is longer than {limits.LINE_CHARACTERS:,} characters")
    yield [rest], rest.endswith("\r")


def _split(line: str, clock: _Times) -> tuple[int, str]:
    """A line's time, and the part that may hold its bytes."""
    plain = _DECORATION.sub("", line[: limits.LINE_CHARACTERS])
    plain = plain.replace("\xc2\xa0", " ")  # UTF-8's no-break space, read as Latin-1
    return clock.split(_COMMENT.sub("", _LINE_NUMBER.sub("", plain)))


def shows_traffic(head: bytes, encoding: str) -> bool:
    """Whether some line in the start of a text is a telegram or PDU."""
    lines = _LINE_END.split(head.decode(encoding, "replace"))
    return any(_rank(parse_bytes(_split(line, _Times())[1])) > 2 for line in lines)


def _is_cut(text: str, lengths: Mapping[bytes, int]) -> bool:
    """Whether a line with no line end stops inside its bytes, by the lines before it."""
    # Half a byte spoils its word, which may be the whole telegram.
    data = max(parse_bytes(text), parse_bytes(text[:-1]), key=len)
    if not (lengths and data and _OPEN_END.search(text)) or _rank(data) > 3:
        return False
    if _PDU in lengths and not _rank(data):
        return _is_start_of_pdu(data)
    reading = read_telegram(data)
    # It may have an older layout's length by chance.
    size = lengths.get(_kind(data), 0) if reading.layer.older_form_of else reading.defined_size
    return bool(_rank(data)) and len(data) < size


def _kind(data: bytes) -> bytes:
    return _PDU if is_rasta(data) else data[:3]


class _Line(NamedTuple):
    number: int
    time: int
    data: bytes
    shortened: bool  # by the logger


def _is_short(data: bytes) -> bool:
    """Whether it is plainly the start of a telegram or PDU, and not all of it."""
    if _rank(data) != 3:
        return not _rank(data) and _is_start_of_pdu(data)
    return len(data) < read_telegram(data).defined_size


def _is_start_of_pdu(data: bytes) -> bool:
    return 1 < len(data) < int.from_bytes(data[:2], "little") <= LONGEST_PDU


def _continues(first: bytes, rest: bytes) -> bool:
    """Whether a logger has wrapped its line."""
    return bool(rest) and _rank(rest) < 3 and _is_short(first) and _has_its_length(first + rest)


def _frames(lines: list[_Line]) -> Iterator[Frames]:
    if lines:
        numbers, times, packets, shortened = zip(*lines, strict=True)
        frames = Frames.of(list(map(with_redundancy_header, packets)), times, LOG_LINE, 1)
        frames.rows["number"] = numbers
        frames.rows["length"] += shortened
        yield frames


def read(chunks: Chunks, encoding: str) -> Iterator[Record]:
    clock = _Times()
    lengths: dict[bytes, int] = {}  # the latest of each kind
    found: list[_Line] = []
    number = 0
    try:
        for lines, ended in _lines(chunks, encoding):
            skipped = 0
            for line in lines:
                number += 1
                time, rest = _split(line, clock)
                if not ended and line.endswith(rest[-8:]) and _is_cut(rest, lengths):
                    raise Damaged(f"it ends inside the bytes of line {number:,}")
                rest, ellipses = _ELLIPSIS.subn("", rest)
                data = parse_bytes(rest)
                if found and found[-1].number == number - 1 and _continues(found[-1].data, data):
                    found[-1] = found[-1]._replace(data=found[-1].data + data)
                elif len(data) >= _SHORTEST:
                    shortened = bool(ellipses) and not _has_its_length(data)
                    found.append(_Line(number, time, data, shortened))
                    if len(lengths) < _MOST_KINDS:
                        lengths[_kind(with_redundancy_header(data))] = len(data)
                else:
                    skipped += bool(line.strip())
            waits = found and found[-1].number == number and _is_short(found[-1].data)
            ready, found = (found[:-1], found[-1:]) if waits else (found, [])
            yield from _frames(ready)
            if skipped:
                yield Unread(lines=skipped)
    except (Damaged, KeyboardInterrupt):
        yield from _frames(found)
        raise
    yield from _frames(found)
