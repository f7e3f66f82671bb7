"""The list as CSV, with any separator."""

import csv
import io
import re
from collections.abc import Sequence

from scipdi.plant.columns import Wrong, table
from scipdi.plant.lists import MANGLED
from scipdi.plant.sheets import Sheet, Titles, headers
from scipdi.settings import Element

_SEPARATORS = ",;\t|:"
_NO_TEXT = re.compile(r"(?i)[\d\s.,:/%()$+-]+(e\d+|[ap]m?)?|true|false|wahr|falsch|n/a|n\.a\.")


def sheet(text: str, code_page: str | None, titles: Titles) -> Sheet:
    """Read CSV with the separator that gives the best header. A title misleads `csv.Sniffer`."""

    def split(separator: str, part: str) -> Sheet:
        reader = csv.reader(io.StringIO(part), delimiter=separator, skipinitialspace=True)
        return Sheet(None, list(reader), guessed=bool(code_page))

    def known_columns(separator: str) -> int:
        found = headers(split(separator, text[: 2**16]), titles)
        return max((len(each.keys) for each in found), default=0)

    try:
        found = split(max(_SEPARATORS, key=known_columns), text)
    except csv.Error as error:
        raise Wrong("", f"is no plant file, and cannot be read as CSV: {error}") from None
    if text.count('"') % 2 and found.rows and "\n" in "".join(map(str, found.rows[-1])):
        raise Wrong(found.place(len(found.rows) - 1), "a quotation mark is never closed")
    return found


def encode(elements: Sequence[Element]) -> bytes:
    """The list as CSV. Without its byte order mark, Excel would take UTF-8 for a code page."""
    text = io.StringIO()
    csv.writer(text).writerows(map(_as_text, row) for row in table(elements))
    return text.getvalue().encode("utf-8-sig")


def _as_text(value: object) -> object:
    if not isinstance(value, str):
        return value
    converted = _NO_TEXT.fullmatch(value) or MANGLED.fullmatch(value)
    addresses = re.fullmatch(r"(\d+(\.\d+){3} ?)+", value)
    return (
        "'" + value if (converted and not addresses) or value.startswith(tuple("=+-@")) else value
    )
