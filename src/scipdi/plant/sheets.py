"""Rows of cells as people lay them out: where the header is, and what each column holds."""

import re
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from typing import NamedTuple
from unicodedata import normalize

from scipdi.plant.columns import Wrong

_HEADER_WITHIN = 100  # rows
_FILLERS = {"id", "identifier", "kennung", "bezeichner", "pdi", "expected", "soll", "hex", "md5"}
_FILLERS |= {"config", "configuration", "data", "channel", "network", "kanal", "netz", "a", "b"}
_BLANK = ("", "-", "--", "\u2013", "\u2014", "n/a", "n.a.")


class Converted(NamedTuple):
    """A workbook's cell that holds no text, so that what was typed may be lost."""

    text: str
    plain_number: bool = False


class Sheet(NamedTuple):
    """The cells of one sheet of a workbook, or of a CSV file, which has no name."""

    name: str | None
    rows: Sequence[Sequence[str | Converted]]
    guessed: bool = False  # the file is not UTF-8, so its code page was guessed

    def place(self, row: int, column: int | None = None) -> str:
        where = f"row {row + 1}" if column is None else f"cell {letters(column)}{row + 1}"
        return f"sheet {self.name}, {where}" if self.name else where

    def texts(self, row: int) -> list[str]:
        return [text_of(cell) for cell in self.rows[row]] if row < len(self.rows) else []


def letters(column: int) -> str:
    return (letters(column // 26 - 1) if column >= 26 else "") + chr(ord("A") + column % 26)


def text_of(cell: str | Converted) -> str:
    text = re.sub("[\0\u200b\ufeff]", "", cell if isinstance(cell, str) else cell.text)
    return re.sub("[\t\xa0\u202f]", " ", text).strip()


def title_key(title: str) -> str:
    """`PDI Version (expected)` and `IP address 2` give `version` and `ipaddress`."""
    plain = re.sub(r"\(.*?\)|\[.*?\]", "", normalize("NFC", title))
    words = re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z]{3})(?=[A-Z])", " ", plain).casefold())
    if words == ["network"]:  # with other words, it only says which of the two is meant
        return "kindofnetwork"
    return "".join(w for w in words if w not in _FILLERS and not w.isdigit()).rstrip("0123456789")


def as_typed(title: str) -> str:
    """Equal for titles that differ only in their letter case and their spaces."""
    return " ".join(normalize("NFC", title).casefold().split())


class Titles:
    """Which key a title stands for: by the user's word, or else by ours."""

    def __init__(
        self, known: Mapping[str, str], needed: Collection[str], own: Mapping[str, str]
    ) -> None:
        """`known` has the form of `title_key`, and `own` that of `as_typed`."""
        self._known, self._needed, self.own = known, needed, own

    def key(self, title: str) -> str | None:
        return self.own.get(as_typed(title)) or self._known.get(title_key(title[:80]))

    def are_enough(self, keys: Collection[str]) -> bool:
        return any(each in self._needed for each in keys)


class Header(NamedTuple):
    """One or two rows of titles, and the key of each column that is read."""

    first: int
    last: int
    titles: list[str]
    keys: dict[int, str]


def header(sheet: Sheet, titles: Titles) -> Header | None:
    """The one that names the most columns, of which one must be a needed one."""
    found = []
    for row in range(min(len(sheet.rows), _HEADER_WITHIN)):
        single = sheet.texts(row)
        for first, texts in ((row, single), (row - 1, row and _joined(sheet, row, titles))):
            keys = {n: key for n, text in enumerate(texts or ()) if (key := titles.key(text))}
            if texts and titles.are_enough(keys.values()):
                found.append(Header(first, row, texts, keys))
    best = max(found, key=lambda each: len(each.keys), default=None)
    # The lower row of a header may only tell A from B, and so add no column.
    both = (e for e in found if best and e.first == best.first and e.keys == best.keys)
    return max(both, key=lambda each: each.last, default=None)


def _joined(sheet: Sheet, row: int, titles: Titles) -> list[str] | None:
    """The titles of this row and the one above it. None if this row holds values."""
    upper, lower = sheet.texts(row - 1), sheet.texts(row)
    joined, group = [], ""
    for column in range(max(len(upper), len(lower)) if any(upper) and any(lower) else 0):
        above, below = (each[column] if column < len(each) else "" for each in (upper, lower))
        group = above or (group if below else "")  # a merged cell has its text only on the left
        both = f"{group} {below}"
        if below in ("", above):
            joined.append(above)
        elif titles.key(both) and not re.search(r"\d\S*\d|^\d+$", below.strip("12")):
            joined.append(both)
        elif titles.key(group) and above and not titles.key(below):
            return None
        else:
            joined.append(below if titles.key(below) else both.strip())
    is_header = any(each not in ("", "1", "2") and not each[0].isdigit() for each in lower)
    return joined if is_header else None


def filled_rows(
    sheet: Sheet, found: Header, remark: Callable[[str], None]
) -> Iterator[tuple[int, list[int]]]:
    """Each row below the header that holds values, with the columns that it fills."""
    repeated = [sheet.texts(row) for row in (found.first, found.last)]
    for row in range(found.last + 1, len(sheet.rows)):
        texts = sheet.texts(row)
        if any(texts[: len(each)] == each for each in repeated):
            continue
        if any(texts[len(found.titles) :]) and sheet.name is None:
            problem = "it has more cells than the header, so they are shifted"
            raise Wrong(sheet.place(row), problem)
        filled = [n for n in found.keys if n < len(texts) and texts[n].lower() not in _BLANK]
        if filled and _is_remark(texts):
            remark(f"{sheet.place(row)} has no identifier, and is left out: {texts[filled[0]]}")
        elif filled:
            yield row, filled


def _is_remark(texts: list[str]) -> bool:
    first, *others = filter(None, texts)
    return first.startswith("# ") or (not others and (len(first) > 80 or ": " in first))
