"""The list as an Excel workbook."""

import io
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import Any

import openpyxl
from openpyxl.styles import Font
from openpyxl.utils import get_column_letter

from scipdi.plant.columns import Wrong, table
from scipdi.plant.sheets import Converted, Sheet
from scipdi.settings import Element

_UNPACKED = 64 * 2**20
_ROWS, _COLUMNS = 50_000, 100


def sheets(raw: bytes) -> list[Sheet]:
    """The visible sheets of a workbook."""
    try:
        with zipfile.ZipFile(io.BytesIO(raw)) as archive:
            if "content.xml" in archive.namelist():
                raise Wrong("", "is an OpenDocument file. Save it as .xlsx or as CSV")
            if sum(each.file_size for each in archive.infolist()) > _UNPACKED:
                raise Wrong("", f"holds more than {_UNPACKED // 2**20} MB. Save just the list")
        with warnings.catch_warnings(action="ignore"):  # about styles and extensions
            results, formulas = (
                openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=computed)
                for computed in (True, False)
            )
            return [
                Sheet(sheet.title, list(_rows(sheet, formulas[sheet.title])))
                for sheet in results.worksheets
                if sheet.sheet_state == "visible"
            ]
    except Wrong:
        raise
    except Exception as error:  # openpyxl passes on whatever its zip and XML parsers raise
        raise Wrong("", f"is damaged, or is no .xlsx workbook: {error}") from None


def _rows(results: Any, formulas: Any) -> Iterator[list[str | Converted]]:
    results.reset_dimensions()  # some programs write wrong ones
    formulas.reset_dimensions()
    both = zip(results.iter_rows(), formulas.iter_rows(), strict=True)
    for row, sources in islice(both, _ROWS):
        yield [_cell(*each) for each in islice(zip(row, sources, strict=True), _COLUMNS)]
    if any(cell.value is not None for row, _ in both for cell in row):
        raise Wrong("", f"has a sheet with more than {_ROWS:,} rows")


def _cell(cell: Any, source: Any) -> str | Converted:
    value = cell.value
    if value is None:
        never_computed = source.data_type == "f" and cell.data_type == "n"
        return Converted(f"the formula {source.value} with no result") if never_computed else ""
    if isinstance(value, str | bool):
        return Converted(str(value)) if cell.data_type == "e" else str(value)
    if not isinstance(value, int | float):
        return Converted(str(value))
    if abs(value) >= 10**15 or "E" in cell.number_format.upper().replace("GENERAL", ""):
        return Converted(f"{value:.5E}")
    padded = len(cell.number_format) if set(cell.number_format) == {"0"} else 0
    return Converted(f"{value:.15g}".zfill(padded), plain_number=True)


def encode(elements: Sequence[Element]) -> bytes:
    book = openpyxl.Workbook()
    sheet = book.worksheets[0]
    sheet.title, sheet.freeze_panes = "Plant", "A2"
    rows = table(elements)
    for column, values in enumerate(zip(*rows, strict=True), 1):
        dimension = sheet.column_dimensions[get_column_letter(column)]
        dimension.width = max(len(str(each or "")) for each in values) * 1.1 + 3
        dimension.number_format = "@"  # so that what is typed later stays text too
        for row, value in enumerate(values, 1):
            cell = sheet.cell(row, column)
            cell.value = None if value is None else str(value)
            cell.data_type, cell.number_format, cell.font = "s", "@", Font(bold=row == 1)
    file = io.BytesIO()
    book.save(file)
    return file.getvalue()
