"""From the sheets of a list to the values of its elements."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from difflib import get_close_matches

from scipdi.common.wording import listed
from scipdi.plant.columns import COLUMNS, IDENTIFYING, Column, ListedValue, Row, Wrong
from scipdi.plant.sheets import (
    Converted,
    Header,
    Sheet,
    Titles,
    as_typed,
    filled_rows,
    headers,
    text_of,
    title_key,
)

_MONTH = "(jan|feb|m[aä]r|mrz|apr|ma[iy]|jun|jul|aug|sep|o[ck]t|nov|de[cz])"
# What a spreadsheet makes of text that looks like a number or a date, and its error values.
MANGLED = re.compile(
    rf"(?i)\d([.,]\d+)?e[+-]\d+|\d\d?[-. ]+{_MONTH}|{_MONTH}[-. ]\d\d|#[a-z/0]+[!?]|#n/?[av]|##+"
    r"|\d{4}-\d\d-\d\d.*|\d\d?[./]\d\d?[./]\d{4}"
)
_ROUNDED = re.compile(r"[1-9]\d{14}0{5,}")  # spreadsheets keep 15 digits
_HEADING_LINES = 4
_LABELS = ("name", "cabinet", "switch")  # a row with only these is a heading, or a spare place
BY_KEY = {column.key: column for column in COLUMNS}


def titles_of_lists(own: Mapping[str, str], adds_to_another: bool) -> Titles:
    """A file that only adds to another may name its elements by their names alone."""
    known = {k: e.key for e in COLUMNS for k in (*e.other_titles.split(), title_key(e.title))}
    needed = (*IDENTIFYING, "name") if adds_to_another else IDENTIFYING
    return Titles(known, needed, {title: key for title, key in own.items() if key in BY_KEY})


class ListedRows:
    """The rows of all sheets that have a header, and what stands above them."""

    def __init__(
        self, sheets: Sequence[Sheet], titles: Titles, remark: Callable[[str], None]
    ) -> None:
        self._titles, self._remark = titles, remark
        by_sheet = [(sheet, headers(sheet, titles)) for sheet in sheets]
        tables = [(sheet, found) for sheet, own in by_sheet for found in own]
        if not tables:
            names = "Technical, Operational, RaSTA id or Addresses"
            advice = "If it has other titles, say what they mean with --column TITLE=technical"
            raise Wrong("", f"is no plant file, and no list with a column titled {names}. {advice}")
        if unread := [sheet.name for sheet, own in by_sheet if any(sheet.rows) and not own]:
            remark(f"sheets with no header are left out: {listed(unread)}")
        self.rows = [row for sheet, found in tables for row in self._rows(sheet, found)]
        if not self.rows:
            raise Wrong("", "has a header, but no element below it")
        self.titles = {as_typed(title) for _, found in tables for title in found.titles}
        sheet, found = tables[0]
        above = (dict.fromkeys(filter(None, sheet.texts(row))) for row in range(found.first))
        self.heading = [" ".join(each) for each in above if each][:_HEADING_LINES]

    def _rows(self, sheet: Sheet, found: Header) -> Iterator[Row]:
        columns = self._distinct(sheet, found)
        own = [title for n, title in enumerate(found.titles) if title and n not in columns]
        # A title in the row above may have been meant as a part of the header.
        read = {None, *_LABELS, *found.keys.values()}
        above = sheet.texts(found.first - 1) if found.first else []
        if own := own + [title for title in above if self._titles.key(title) not in read]:
            absent = [each.title for each in COLUMNS if each not in columns.values()]
            near = [e for title in own for e in get_close_matches(title.title(), absent, 1, 0.8)]
            hint = f". Did you mean {listed(near)}?" if near else ""
            self._remark(f"columns that are not compared: {listed(own, 12)}{hint}")
        found = found._replace(keys={n: found.keys[n] for n in columns})
        for row, filled in filled_rows(sheet, found, self._remark):
            keys = [columns[n].key for n in filled]
            if not set(keys) <= set(_LABELS) or (keys[1:] and self._titles.are_enough(keys)):
                yield sheet.place(row), [_entry(sheet, row, n, columns[n]) for n in filled]
            else:
                text = sheet.texts(row)[filled[0]]
                self._remark(f"{sheet.place(row)} has no identifier, and is left out: {text}")

    def _distinct(self, sheet: Sheet, found: Header) -> dict[int, Column]:
        """Of several columns for one value, the user's choice counts, or else our own title."""
        kept, titles = {}, [as_typed(each) for each in found.titles]
        wide = [each[1:] for each in sheet.wide if each[0] == found.last]
        for index, key in found.keys.items():
            column = BY_KEY[key]
            rivals = [n for n, each in found.keys.items() if each == key and not column.many]
            exact = [n for n in rivals if titles[n] in self._titles.own]
            exact = exact or [n for n in rivals if titles[n] == column.title.casefold()]
            is_merged = any(
                left <= min(rivals) < max(rivals) <= right for left, right in wide if rivals
            )
            if len(rivals) > 1 and len(exact) != 1 and key != "name" and not is_merged:
                both = listed(f"'{found.titles[n]}'" for n in rivals)
                problem = f"{both} may each be the {column.title}. Choose one with --column"
                raise Wrong(sheet.place(found.last), f"{problem} TITLE={key}")
            if column.many or is_merged or index == (exact or rivals)[0]:
                kept[index] = column
        return kept


def _entry(sheet: Sheet, row: int, index: int, column: Column) -> ListedValue:
    cell, place = sheet.rows[row][index], f"{sheet.place(row, index)} ({column.title})"
    text = text_of(cell)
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
