"""The acceptance matrix as text and as data."""

from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple

from scipdi.analysis.elements.acceptance import JudgedElement, columns
from scipdi.analysis.elements.checks import Cell
from scipdi.analysis.verdicts import Verdict
from scipdi.common.wording import counted, printable
from scipdi.layers.aspects import OFF
from scipdi.rules import WRONG_SIDE
from scipdi.views.text.terminal import Line, plain, table, wrapped
from scipdi.views.text.verdict import MARKS
from scipdi.views.times import TimeColumn

_WORDS = {Verdict.OK: "ok", Verdict.FAILED: "FAILED", Verdict.OPEN: "open"}


class Item(NamedTuple):
    """Cells that say the same."""

    elements: list[str]
    checks: list[str]
    cell: Cell


def items(rows: Sequence[JudgedElement], result: Verdict) -> list[Item]:
    """What has failed or is open, with nothing said twice. A wrong-side aspect comes first."""
    found: dict[object, Item] = {}
    for row in rows:
        name = printable(row.label)
        absent = row.checks["seen"].result is Verdict.FAILED
        alike: dict[Cell, list[str]] = {}
        for check, cell in row.checks.items():
            if cell.result is result and not (absent and result is Verdict.OPEN):
                alike.setdefault(cell, []).append(check)
        for cell, checks in alike.items():
            general = cell.general or cell.text
            item = found.setdefault((general, cell.frame, *checks), Item([], checks, cell))
            item.elements.append(name)
    return sorted(found.values(), key=lambda each: each.cell.rule != WRONG_SIDE)


def item_text(item: Item) -> str:
    return (item.cell.general if len(item.elements) > 1 else None) or item.cell.text


def exercised_text(row: JudgedElement) -> str:
    """Indicators that stayed dark are left out."""
    words = []
    for field, values in row.exercised.items():
        lead = "expect " if field.endswith("announcement") else ""
        names = (n for code, n in values.items() if code != OFF or field == "basic_aspect")
        words += [lead + name for name in names]
    return ", ".join(words)


def headline(rows: Sequence[JudgedElement], verdict: Verdict, narrowed: bool) -> str:
    if not rows:
        return "OPEN: no element is listed or seen."
    elements = counted(len(rows), "element")
    if verdict is Verdict.OK:
        part = " This holds only for the chosen part." if narrowed else ""
        return f"ACCEPTED: every check of {elements} is ok.{part}"
    counts = Counter(row.result for row in rows)
    parts = ", ".join(f"{counts[each]:,} {each}" for each in Verdict if counts[each])
    return f"{verdict.upper()}: of {elements}, {parts}."


def matrix_lines(rows: Sequence[JudgedElement], width: int, times: TimeColumn) -> list[Line]:
    checks = columns(rows)
    body = [
        [(printable(row.label), "bold"), *(_word(row.checks.get(check)) for check in checks)]
        for row in rows
    ]
    lines = _matrix(checks, body, width) if rows else []
    shown: dict[str, list[str]] = {}
    for row in rows:
        shown.setdefault(exercised_text(row), []).append(printable(row.label))
    shown.pop("", None)
    lines += _section(
        "Commanded and confirmed", [(each, text) for text, each in shown.items()], width
    )
    for title, result in (("Failed", Verdict.FAILED), ("Open", Verdict.OPEN)):
        told = [
            (each.elements, f"{', '.join(each.checks)}: {item_text(each)}{place(each.cell, times)}")
            for each in items(rows, result)
        ]
        lines += _section(title, told, width)
    return lines


def place(cell: Cell, times: TimeColumn) -> str:
    if cell.frame is None:
        return ""
    return f" (frame {cell.frame}{'' if cell.time is None else ', ' + times(cell.time).strip()})"


def _word(cell: Cell | None) -> tuple[str, str]:
    return (_WORDS[cell.result], MARKS[cell.result][1]) if cell else ("-", "dim")


def _matrix(checks: list[str], body: list[Line], width: int) -> list[Line]:
    """Where the titles make it too wide, they take two lines in turns."""
    lines = table(["element", *checks], body)
    if sum(len(text) for text, _ in lines[0]) - 2 <= width:
        return lines
    head, *lines = table(["element", *[" " * 6] * len(checks)], body)
    lead, step = len(head[0][0]), len(head[1][0])
    upper, lower = ("".join(name.ljust(2 * step) for name in checks[n::2]) for n in (1, 0))
    titles = " " * (lead + step) + upper, "element".ljust(lead) + lower
    return [*(plain(each, "bold") for each in titles), *lines]


def _section(title: str, entries: list[tuple[list[str], str]], width: int) -> list[Line]:
    lines = [plain(""), plain(title, "bold")] if entries else []
    leads = [names[0] if len(names) == 1 else f"{len(names):,} elements" for names, _ in entries]
    column = max(map(len, leads), default=0) + 2
    for lead, (names, text) in zip(leads, entries, strict=True):
        lines += wrapped(plain(f"  {lead:<{column}}", "cyan"), text, width)
        if len(names) > 1:
            # Names are escaped, so a NUL can keep each on one line.
            whole = ", ".join(name.replace(" ", "\0") for name in names)
            below = wrapped(plain(" " * (column + 2)), whole, width)
            lines += [[(piece.replace("\0", " "), "cyan") for piece, _ in each] for each in below]
    return lines


def element_row(row: JudgedElement) -> dict[str, Any]:
    times = TimeColumn()
    told = {
        f"{result}_because": [
            f"{', '.join(each.checks)}: {each.cell.text}{place(each.cell, times)}"
            for each in items([row], result)
        ]
        for result in (Verdict.FAILED, Verdict.OPEN)
    }
    plain_object = row.to_dict()
    return {
        **plain_object,
        "exercised": None,
        **plain_object["checks"],
        **told,
        "confirmed": exercised_text(row),
    }


def csv_columns(rows: Sequence[JudgedElement]) -> list[str]:
    closing = ["confirmed", "failed_because", "open_because"]
    return ["element", "session", "result", *columns(rows), *closing]
