"""The lines of a text in any usual encoding, each with its time taken out."""

import codecs
import re
from collections.abc import Iterator
from itertools import takewhile
from typing import NamedTuple

from scipdi.capture.formats.log.times import Stamp, take_stamp
from scipdi.capture.records import Damaged
from scipdi.capture.streams import Chunks
from scipdi.common import limits

_AT_ONCE = 2**18  # bytes. A line takes a hundred times the memory of its shortest text
_LINE_END = re.compile(r"\r\r?\n|[\n\r]")
_DECORATION = re.compile(r"\x1b\[[0-9;]*[mK]")  # a terminal's colours
# JSON and syslog put the rows of a dump into one line, and escape their ends.
_ESCAPED_END = re.compile(r"(?:\\r|#015)?(?:\\n|#012)")
_ROW = re.compile(r"(?:\b[0-9A-Fa-f]{2,4} ){7}")
_COMMENT = re.compile(r"\s*(?:#(?!\d)|//)")


class Line(NamedTuple):
    """One line of a log, with its time separated from its text."""

    number: int
    text: str  # with its time blotted out, so that columns stay where they are
    stamp: Stamp | None
    ended: bool  # False if the file ends before this line does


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
    return None if re.search(r"[\x00-\x06\x0e-\x19]", start) or not start else encoding


def read_lines(chunks: Chunks, encoding: str) -> Iterator[list[Line]]:
    """Yield the lines in lists, each with as many as have arrived."""
    decoder = codecs.getincrementaldecoder(encoding)("replace")
    rest, count = "", 0
    for chunk in (each[n : n + _AT_ONCE] for each in chunks for n in range(0, len(each), _AT_ONCE)):
        try:
            text = rest + decoder.decode(chunk).replace("\0", "")  # PowerShell's >> appends UTF-16
        except UnicodeError:
            raise Damaged(f"it stops being {encoding.upper()} text") from None
        held = len(text) - len(text.rstrip("\r"))  # its line feed may be in the next chunk
        *texts, rest = _LINE_END.split(text[: len(text) - held])
        rest += "\r" * min(held, 2)
        fitting = list(takewhile(lambda each: len(each) <= limits.LINE_CHARACTERS, texts))
        yield [
            _line(number, row, True)
            for number, each in enumerate(fitting, count + 1)
            if each.strip()
            for row in _rows(each)
        ]
        count += len(fitting)
        if len(fitting) < len(texts) or len(rest.rstrip("\r")) > limits.LINE_CHARACTERS:
            raise Damaged(f"a line is longer than {limits.LINE_CHARACTERS:,} characters")
    yield [_line(count + 1, rest.rstrip("\r"), rest.endswith("\r"))]


def _rows(text: str) -> list[str]:
    rows = _ESCAPED_END.split(text)
    return rows if len(rows) > 2 and all(map(_ROW.search, rows[1:2])) else [text]


def _line(number: int, text: str, ended: bool) -> Line:
    text = _DECORATION.sub("", text)
    text = text.replace("\xc2\xa0", " ").replace("\xa0", " ")  # no-break spaces
    text = text.replace("\xe2\x80\xaf", " ").replace("\u202f", " ")  # narrow ones
    if _COMMENT.match(text) and " " in text:  # base64 may start with slashes
        return Line(number, "#", None, ended)
    stamp, text = take_stamp(text)
    return Line(number, text, stamp, ended)
