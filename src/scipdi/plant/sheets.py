"""From rows of cells, as people lay them out, to elements."""

import re
from collections.abc import Callable, Iterator, Sequence
from difflib import get_close_matches
from typing import NamedTuple
from unicodedata import normalize

from scipdi.common.wording import listed
from scipdi.plant.columns import COLUMNS, IDENTIFYING, Column, ListedValue, Wrong, elements
from scipdi.settings import Element

_HEADER_WITHIN = 100  # rows
_FILLERS = {"id", "identifier", "kennung", "bezeichner", "pdi", "expected", "soll", "hex", "md5"}
_FILLERS |= {"config", "configuration", "data", "channel", "network", "kanal", "netz", "a", "b"}
_BLANK = ("", "-", "--", "\u2013", "\u2014", "n/a", "n.a.")
_MONTH = "(jan|feb|m[aä]r|mrz|apr|ma[iy]|jun|jul|aug|sep|o[ck]t|nov|de[cz])"
# What a spreadsheet makes of text that looks like a number or a date, and its error values.
MANGLED = re.compile(
    rf"(?i)\d([.,]\d+)?e[+-]\d+|\d\d?[-. ]+{_MONTH}|{_MONTH}[-. ]\d\d|#[a-z/0]+[!?]|#n/?[av]|##+"
    r"|\d{4}-\d\d-\d\d.*|\d\d?[./]\d\d?[./]\d{4}"
)
_ROUNDED = re.compile(r"\d{15}0{5,}")  # spreadsheets keep 15 digits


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
        where = f"row {row + 1}" if column is None else f"cell {_letters(column)}{row + 1}"
        return f"sheet {self.name}, {where}" if self.name else where


def _letters(column: int) -> str:
    return (_letters(column // 26 - 1) if column >= 26 else "") + chr(ord("A") + column % 26)


def _text(cell: str | Converted) -> str:
    text = re.sub("[\0\u200b\ufeff]", "", cell if isinstance(cell, str) else cell.text)
    return re.sub("[\t\xa0\u202f]", " ", text).strip()


def title_key(title: str) -> str:
    """`PDI Version (expected)` and `IP address 2` give `version` and `ipaddress`."""
    plain = re.sub(r"\(.*?\)|\[.*?\]", "", normalize("NFC", title))
    words = re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z]{3})(?=[A-Z])", " ", plain).casefold())
    if words == ["network"]:  # with other words, it only says which of the two is meant
        return "kindofnetwork"
    return "".join(w for w in words if w not in _FILLERS and not w.isdigit()).rstrip("0123456789")


_BY_TITLE = {
    key: column
    for column in COLUMNS
    for key in (*column.other_titles.split(), title_key(column.title))
}


def header(sheet: Sheet) -> tuple[int, dict[int, Column]] | None:
    """The row that names the most columns, of which one must identify the elements."""
    found = []
    for number, row in enumerate(sheet.rows[:_HEADER_WITHIN]):
        keys = (title_key(_text(cell)[:80]) for cell in row)
        columns = {index: _BY_TITLE[key] for index, key in enumerate(keys) if key in _BY_TITLE}
        if any(each.key in IDENTIFYING for each in columns.values()):
            found.append((number, columns))
    return max(found, key=lambda each: len(each[1]), default=None)


def elements_of(sheets: Sequence[Sheet], remark: Callable[[str], None]) -> tuple[Element, ...]:
    """The elements of all sheets that have a header row."""
    headers = [(sheet, found) for sheet in sheets if (found := header(sheet))]
    if not headers:
        titles = "Technical, Operational, RaSTA id or Addresses"
        raise Wrong("", f"is no plant file, and no list with a column titled {titles}")
    if unread := [each.name for each in sheets if any(each.rows) and not header(each)]:
        remark(f"sheets with no header are left out: {listed(unread)}")
    rows = [row for sheet, found in headers for row in _rows(sheet, *found, remark)]
    if not rows:
        raise Wrong("", "has a header, but no element below it")
    return elements(rows, {})


def _rows(
    sheet: Sheet, top: int, columns: dict[int, Column], remark: Callable[[str], None]
) -> Iterator[tuple[str, list[ListedValue]]]:
    titles = [_text(cell) for cell in sheet.rows[top]]
    columns = _distinct(sheet, top, titles, columns)
    if own := [title for index, title in enumerate(titles) if title and index not in columns]:
        absent = [each.title for each in COLUMNS if each not in columns.values()]
        near = [each for title in own for each in get_close_matches(title.title(), absent, 1, 0.8)]
        hint = f". Did you mean {listed(near)}?" if near else ""
        remark(f"columns that are not compared: {listed(own, 12)}{hint}")
    for number, row in enumerate(sheet.rows[top + 1 :], top + 1):
        texts = [_text(cell) for cell in row]
        if texts[: len(titles)] == titles:
            continue
        if any(texts[len(titles) :]) and sheet.name is None:
            raise Wrong(
                sheet.place(number), "it has more cells than the header, so they are shifted"
            )
        filled = [i for i in columns if i < len(row) and texts[i].lower() not in _BLANK]
        if any(columns[i].key != "name" for i in filled) and not _is_remark(texts):
            yield sheet.place(number), [_entry(sheet, number, i, columns[i]) for i in filled]
        elif filled:
            remark(f"{sheet.place(number)} has no identifier, and is left out: {texts[filled[0]]}")


def _is_remark(texts: list[str]) -> bool:
    first, *others = filter(None, texts)
    return first.startswith("# ") or (not others and (len(first) > 80 or ": " in first))


def _distinct(
    sheet: Sheet, top: int, titles: list[str], columns: dict[int, Column]
) -> dict[int, Column]:
    """Of several columns for one value, the one with our own title counts."""
    kept = {}
    for index, column in columns.items():
        rivals = [i for i, each in columns.items() if each is column and not column.many]
        exact = [i for i in rivals if titles[i].casefold() == column.title.casefold()]
        if len(rivals) > 1 and len(exact) != 1 and column.key != "name":
            both = listed(f"'{titles[i]}'" for i in rivals)
            raise Wrong(sheet.place(top), f"{both} may each be the {column.title}. Rename one")
        if column.many or index == (exact or rivals)[0]:
            kept[index] = column
    return kept


def _entry(sheet: Sheet, row: int, index: int, column: Column) -> ListedValue:
    cell, place = sheet.rows[row][index], f"{sheet.place(row, index)} ({column.title})"
    text = _text(cell)
    if isinstance(cell, Converted):
        mangled = column.key == "checksum" or not cell.plain_number
    elif guarded := re.fullmatch(r"""="(.*)"|'(.*?)'?""", text, re.S):  # two ways to keep text
        text, mangled = guarded[1] or guarded[2] or "", False
    else:
        mangled = bool(MANGLED.fullmatch(text) or _ROUNDED.fullmatch(text))
    if mangled and column.key != "name":
        raise Wrong(
            place,
            f"{text} is what a spreadsheet has made of the value, which may be lost. Format the "
            "column as text, and enter it again",
        )
    if sheet.guessed and column.identifier and not text.isascii():
        raise Wrong(
            place,
            f"the file is not UTF-8, so the identifier '{text}' is in doubt. Save it as CSV UTF-8 "
            "or as xlsx",
        )
    return ListedValue(place, column, text if column.many else text.replace("\n", " "))
