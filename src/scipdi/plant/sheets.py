"""Rows of cells as people lay them out: where the header is, and what each column holds."""

import re
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from itertools import zip_longest
from typing import NamedTuple
from unicodedata import normalize

from scipdi.common.wording import listed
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
    wide: Sequence[tuple[int, int, int]] = ()  # the row, first and last column of merged cells

    def place(self, row: int, column: int | None = None) -> str:
        where = f"row {row + 1}" if column is None else f"cell {letters(column)}{row + 1}"
        return f"sheet {self.name}, {where}" if self.name else where

    def texts(self, row: int) -> list[str]:
        return [text_of(cell) for cell in self.rows[row]] if row < len(self.rows) else []

    def titles(self, row: int) -> list[str]:
        """A title that is merged over several columns is that of each."""
        texts = self.texts(row)
        for left, right in (each[1:] for each in self.wide if each[0] == row):
            texts += [""] * (right + 1 - len(texts))
            texts[left : right + 1] = [texts[left]] * (right + 1 - left)
        return texts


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
    end: int | None = None  # the first row of the next table


def headers(sheet: Sheet, titles: Titles) -> list[Header]:
    """That of each table of a sheet, from the top. Each names one of the needed columns."""
    found = [each for each in _candidates(sheet, titles) if titles.are_enough(each.keys.values())]
    # The lower row of a header may only tell A from B, and so add no column.
    found.sort(key=lambda each: (-len(set(each.keys.values())), each.first - each.last, each.first))
    kept: list[Header] = []
    for each in found:
        # Only a row between them makes two headers those of two tables.
        is_apart = all(each.last + 1 < e.first or e.last + 1 < each.first for e in kept)
        if not kept or (is_apart and len(set(each.keys.values())) > 1):
            kept.append(each)
    kept.sort(key=lambda each: each.first)
    ends = [*(each.first for each in kept[1:]), None]
    return [each._replace(end=end) for each, end in zip(kept, ends, strict=False)]


def _candidates(sheet: Sheet, titles: Titles) -> Iterator[Header]:
    for row in range(min(len(sheet.rows), _HEADER_WITHIN)):
        texts = sheet.titles(row)
        keys = {n: key for n, text in enumerate(texts) if (key := titles.key(text))}
        yield Header(row, row, texts, keys)
        if row and (joined := _joined(sheet, row, titles, has_titles=bool(keys))):
            yield joined


def _joined(sheet: Sheet, row: int, titles: Titles, has_titles: bool) -> Header | None:
    """This row and the one above it as one header. None if either of them holds values."""
    upper = sheet.titles(row - 1)
    if not any(upper) or any(re.search(r"\d|:$", e) and not titles.key(e) for e in upper):
        return None
    texts: list[str] = []
    keys: dict[int, str] = {}
    unknown: dict[int, str] = {}  # a known title stands above these, and another word in them
    group, divides = "", has_titles
    for column, (above, below) in enumerate(zip_longest(upper, sheet.titles(row), fillvalue="")):
        # In CSV, a merged cell has its text only in its first column.
        before, group = group, above or (group if below else "")
        divides |= bool(below and group) and (group == before or above == below)
        text = above if below in ("", above) else f"{group} {below}".strip()
        is_title = has_titles or below in ("", above) or re.fullmatch(r"\D*[12]?", below)
        if key := (titles.key(text) if is_title else None) or titles.key(below):
            keys[column] = key
        elif above and (key := titles.key(above)):
            if not has_titles:
                return None
            unknown[column] = key
        texts.append(text if titles.key(text) or not titles.key(below) else below)
    keys |= {column: key for column, key in unknown.items() if key not in keys.values()}
    return Header(row - 1, row, texts, dict(sorted(keys.items()))) if divides else None


def filled_rows(
    sheet: Sheet, found: Header, remark: Callable[[str], None]
) -> Iterator[tuple[int, list[int]]]:
    """Each row below the header that holds values, with the columns that it fills."""
    repeated = [sheet.texts(row) for row in (found.first, found.last)]
    titled = {n for n, title in enumerate(found.titles) if title}
    untitled: set[int] = set()
    for row in range(found.last + 1, found.end or len(sheet.rows)):
        texts = sheet.texts(row)
        if any(texts[: len(each)] == each for each in repeated):
            continue
        if any(texts[len(found.titles) :]) and sheet.name is None:
            problem = "it has more cells than the header, so they are shifted"
            raise Wrong(sheet.place(row), problem)
        untitled |= {n for n, text in enumerate(texts) if text and n not in titled}
        filled = [n for n in found.keys if n < len(texts) and texts[n].lower() not in _BLANK]
        if filled and _is_remark(texts):
            remark(f"{sheet.place(row)} has no identifier, and is left out: {texts[filled[0]]}")
        elif filled:
            yield row, filled
    if untitled:
        remark(f"columns with no title are left out: {listed(map(letters, sorted(untitled)))}")


def _is_remark(texts: list[str]) -> bool:
    first, *others = filter(None, texts)
    return first.startswith("# ") or (not others and (len(first) > 80 or ": " in first))
