"""The list as an Excel workbook."""

import io
import re
import warnings
import zipfile
from collections.abc import Callable, Sequence
from datetime import datetime, time
from itertools import islice
from typing import Any

import openpyxl
from openpyxl.styles import Font
from openpyxl.utils import get_column_letter
from openpyxl.utils.escape import unescape

from scipdi.common.wording import listed
from scipdi.plant import workbook_parts
from scipdi.plant.columns import Wrong, table
from scipdi.plant.sheets import Converted, Sheet, letters
from scipdi.settings import Element

_UNPACKED = 64 * 2**20
_ROWS, _COLUMNS = 50_000, 100
_WIDEST = 80  # characters of a column


def sheets(raw: bytes, remark: Callable[[str], None]) -> list[Sheet]:
    """The visible sheets of a workbook."""
    try:
        with zipfile.ZipFile(io.BytesIO(raw)) as archive:
            if "content.xml" in archive.namelist():
                raise Wrong("", "is an OpenDocument file. Save it as .xlsx or as CSV")
            if sum(each.file_size for each in archive.infolist()) > _UNPACKED:
                raise Wrong("", f"holds more than {_UNPACKED // 2**20} MB. Save just the list")
            if workbook_parts.strikes_by_a_rule(archive):
                remark("text that only conditional formatting strikes through is read")
            raw = workbook_parts.readable(archive)
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions
            results, formulas = (
                openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=computed)
                for computed in (True, False)
            )
            if hidden := [e.title for e in results.worksheets if e.sheet_state != "visible"]:
                remark(f"hidden sheets are left out: {listed(hidden)}")
            visible = (each for each in results.worksheets if each.title not in hidden)
            return [_sheet(each, formulas[each.title], remark) for each in visible]
    except Wrong:
        raise
    except Exception as error:  # openpyxl passes on whatever its zip and XML parsers raise
        raise Wrong("", f"is damaged, or is no .xlsx workbook: {error}") from None


def _sheet(results: Any, formulas: Any, remark: Callable[[str], None]) -> Sheet:
    results.reset_dimensions()  # some programs write wrong ones
    formulas.reset_dimensions()
    both = zip(results.iter_rows(), formulas.iter_rows(), strict=True)
    rows: list[list[str | Converted]] = []
    struck: dict[int, list[int]] = {}  # by row, its columns
    for number, (row, sources) in enumerate(islice(both, _ROWS)):
        cells = [_upright(*each) for each in islice(zip(row, sources, strict=True), _COLUMNS)]
        rows.append([cell for cell, _ in cells])
        if columns := [column for column, (_, is_struck) in enumerate(cells) if is_struck]:
            struck[number] = columns
    if any(cell.value is not None for row, _ in both for cell in row):
        raise Wrong("", f"has a sheet with more than {_ROWS:,} rows")
    if struck:
        places = (
            listed(f"{letters(each)}{row + 1}" for each in columns)
            if any(rows[row])
            else f"row {row + 1}"
            for row, columns in struck.items()
        )
        remark(f"struck text is left out in sheet {results.title}: {listed(places, 20)}")
    with results._get_source() as part:
        ranges = workbook_parts.merged_ranges(part.read())
    _fill(rows, ranges)
    wide = [(top, left, min(right, _COLUMNS)) for left, top, right, _ in ranges if left < right]
    return Sheet(results.title, rows, wide=[each for each in wide if each[1] < _COLUMNS])


def _fill(rows: list[list[str | Converted]], ranges: list[tuple[int, ...]]) -> None:
    """A merged cell holds for each of its rows. It gives no value to a row that has none."""
    used = [any(row) for row in rows]
    for column, top, _, bottom in ranges:
        if top < len(rows) and column < len(rows[top]):
            for row in (rows[n] for n in range(top + 1, min(bottom + 1, len(rows))) if used[n]):
                row += [""] * (column + 1 - len(row))
                row[column] = rows[top][column]


def _upright(cell: Any, source: Any) -> tuple[str | Converted, bool]:
    """A cell without what is struck through, and whether anything is."""
    value = _cell(cell, source)
    is_struck = bool(value and cell.font and cell.font.strike)
    if isinstance(value, Converted):
        return ("", True) if is_struck else (value, False)
    return workbook_parts.upright(re.sub(r"\r\n?", "\n", unescape(value)), is_struck)


def _cell(cell: Any, source: Any) -> str | Converted:
    value = cell.value
    if value is None:
        never_computed = source.data_type == "f" and cell.data_type == "n"
        return Converted(f"the formula {source.value} with no result") if never_computed else ""
    if isinstance(value, str | bool):
        return Converted(str(value)) if cell.data_type == "e" else str(value)
    if isinstance(value, datetime) and value.time() == time() and ":" not in cell.number_format:
        return Converted(str(value.date()))  # it says no time, and does not say midnight
    if not isinstance(value, int | float):
        return Converted(str(value))
    # Of the format, only the part for positive numbers counts, with no colour and no words.
    digits = re.sub(r'\[.*?\]|".*?"|[\\_*].', "", cell.number_format).split(";")[0].strip()
    if abs(value) >= 10**15 or re.search(r"[Ee][+-]", digits):
        return Converted(f"{value:.5E}")
    padded = len(digits) if set(digits) == {"0"} else 0
    return Converted(f"{value:.15g}".zfill(padded), plain_number=True)


def encode(elements: Sequence[Element]) -> bytes:
    return encode_table("Plant", table(elements))


def encode_table(title: str, rows: Sequence[Sequence[object]]) -> bytes:
    """Every cell is text, so that a spreadsheet neither changes it nor runs it."""
    book = openpyxl.Workbook()
    sheet = book.worksheets[0]
    sheet.title, sheet.freeze_panes = title, "A2"
    for column, values in enumerate(zip(*rows, strict=True), 1):
        dimension = sheet.column_dimensions[get_column_letter(column)]
        dimension.width = min(max(len(str(each or "")) for each in values) * 1.1 + 3, _WIDEST)
        dimension.number_format = "@"  # so that what is typed later stays text too
        for row, value in enumerate(values, 1):
            cell = sheet.cell(row, column)
            cell.value = None if value in (None, "") else str(value)
            cell.data_type, cell.number_format, cell.font = "s", "@", Font(bold=row == 1)
    file = io.BytesIO()
    book.save(file)
    return file.getvalue()
