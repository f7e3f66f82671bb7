"""What openpyxl does not give when it reads row by row: merged cells, struck text, Strict XML."""

import io
import re
import zipfile
from xml.etree import ElementTree

from openpyxl.utils import range_boundaries

# Characters for private use, around a piece of text that says whether it is struck through.
_STRUCK, _UPRIGHT, _END = "\ue000", "\ue001", "\ue002"
_STRICT = re.compile(rb"http://purl\.oclc\.org/ooxml/(spreadsheetml|officeDocument)/")
_RUN = re.compile(rb"<(\w+:)?rPr")


def readable(archive: zipfile.ZipFile) -> bytes:
    """The same workbook in the usual namespaces, with its pieces of text marked."""
    copy = io.BytesIO()
    with zipfile.ZipFile(copy, "w") as target:
        for name in archive.namelist():
            part = archive.read(name)
            if name.endswith((".xml", ".rels")):
                part = _STRICT.sub(rb"http://schemas.openxmlformats.org/\1/2006/", part)
                holds_cells = "sharedStrings" in name or "worksheets/" in name
                part = _marked(part) if holds_cells and _RUN.search(part) else part
            target.writestr(name, part)
    return copy.getvalue()


def strikes_by_a_rule(archive: zipfile.ZipFile) -> bool:
    """Whether conditional formatting may strike text through. Only a spreadsheet can say where."""
    if "xl/styles.xml" not in archive.namelist():
        return False
    strikes = ElementTree.fromstring(archive.read("xl/styles.xml")).iterfind(".//{*}dxf//{*}strike")
    return any(each.get("val") not in ("0", "false") for each in strikes)


def _marked(part: bytes) -> bytes:
    root = ElementTree.fromstring(part)
    for run in root.iterfind(".//{*}r"):
        font, text = run.find("{*}rPr"), run.find("{*}t")
        if font is not None and text is not None:
            strike = font.find("{*}strike")
            is_struck = strike is not None and strike.get("val") not in ("0", "false")
            text.text = f"{_STRUCK if is_struck else _UPRIGHT}{text.text or ''}{_END}"
    return bytes(ElementTree.tostring(root))


def upright(text: str, cell_is_struck: bool) -> tuple[str, bool]:
    """What is not struck through, and whether anything is. A piece's own font wins."""
    pieces = re.findall(f"([{_STRUCK}{_UPRIGHT}]?)([^{_STRUCK}{_UPRIGHT}{_END}]+)", text)
    struck = [mark == _STRUCK or (cell_is_struck and not mark) for mark, _ in pieces]
    kept = "".join(piece for (_, piece), gone in zip(pieces, struck, strict=True) if not gone)
    return kept, any(
        gone and piece.strip() for (_, piece), gone in zip(pieces, struck, strict=True)
    )


def merged_ranges(part: bytes) -> list[tuple[int, ...]]:
    """The left, top, right and bottom of each, counted from 0."""
    ranges = re.findall(rb"""<(?:\w+:)?mergeCell +ref=["']([A-Z]+\d+:[A-Z]+\d+)""", part)
    return [tuple((n or 1) - 1 for n in range_boundaries(each.decode())) for each in ranges]
