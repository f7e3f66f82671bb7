"""The acceptance matrix as text and as data."""

from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple

from scipdi.analysis.analysis import Analysis
from scipdi.analysis.elements.acceptance import Defect, JudgedElement, columns
from scipdi.analysis.elements.case import Cell
from scipdi.analysis.verdicts import Verdict
from scipdi.common.wording import counted, listed, printable
from scipdi.events import Entry
from scipdi.layers.aspects import OFF
from scipdi.rules import WRONG_SIDE
from scipdi.views.text.terminal import Line, plain, table, wrapped
from scipdi.views.text.verdict import MARKS
from scipdi.views.times import TimeColumn, wall_time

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
            place = cell.frame if result is Verdict.FAILED else None
            key = cell.general or cell.text, place, *checks
            item = found.setdefault(key, Item([], checks, cell))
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
    lines += _section("Tests that have passed", passed_tests(rows), width)
    defects = [
        ([printable(row.label)], defect_text(check, defect, row, times))
        for row in rows
        for check, defect in distinct_defects(row)
    ]
    lines += _section("Repaired", defects, width)
    for title, result in (("Failed", Verdict.FAILED), ("Open", Verdict.OPEN)):
        lines += _section(title, _told(rows, result, times), width)
    return lines


def _told(
    rows: Sequence[JudgedElement], result: Verdict, times: TimeColumn
) -> list[tuple[list[str], str]]:
    return [
        (each.elements, f"{', '.join(each.checks)}: {item_text(each)}{place(each.cell, times)}")
        for each in items(rows, result)
    ]


def to_do_lines(rows: Sequence[JudgedElement], width: int) -> list[Line]:
    lines = _section("To repair", _told(rows, Verdict.FAILED, TimeColumn()), width)
    lines += _section("Left to do", _told(rows, Verdict.OPEN, TimeColumn()), width)
    return lines or [plain(""), plain("Nothing is left to do.")]


def aside_lines(analysis: Analysis, width: int, times: TimeColumn) -> list[Line]:
    """The testers' remarks, and the parts of their files that do not count."""
    remarks = [
        ([wall_time(each.time, utc=times.utc)[:19]], printable(each.text))
        for each in analysis.entries
        if each.is_a_remark
    ]
    lines = _section("Remarks", remarks, width)
    lines += [plain(""), plain("Not compared", "bold")] if analysis.settings.left_unread else []
    for text in analysis.settings.left_unread:
        lines += wrapped(plain("  "), text, width)
    return lines


def passed_tests(rows: Sequence[JudgedElement]) -> list[tuple[list[str], str]]:
    """One text for each entry. Of several elements, it gives the figure of the first."""
    tests = (test for row in rows for test in row.tests.values())
    passed: dict[Entry, list[str]] = {}
    for test in (each for each in tests if each and each.result is Verdict.OK):
        passed.setdefault(test.entry, []).append(test.text)
    return [
        (
            [printable(entry.element)],
            f"{entry.action}{f', {len(texts)} elements' if texts[1:] else ''}: {texts[0]}",
        )
        for entry, texts in passed.items()
    ]


def distinct_defects(row: JudgedElement) -> list[tuple[list[str], Defect]]:
    """Each with the checks that it had failed."""
    found: dict[int | None, tuple[list[str], Defect]] = {}
    for check, defect in row.repaired.items():
        found.setdefault(defect.failure.frame, ([], defect))[0].append(check)
    return list(found.values())


def defect_text(checks: list[str], defect: Defect, row: JudgedElement, times: TimeColumn) -> str:
    failure, repair = defect
    now = [row.checks[each] for each in checks if each in row.checks]
    how = f" ({printable(repair.remark)})" if repair.remark else ""
    if failed := [each for each in now if each.result is Verdict.FAILED]:
        is_new = all((each.time or repair.time) >= repair.time for each in failed)
        since = "It has failed again" if is_new else "The fault has outlasted the repair"
    elif any(each.result is Verdict.OPEN for each in now):
        since = "It is not shown again yet"
    else:
        since = f"Shown again{place(now[0], times, dated=True) if now else ''}"
    if {"identifiers", "version", "checksum"} & set(checks) and (row.tests or row.exercised):
        since += ". Its tests and values from before the repair still count"
    return (
        f"{listed(checks)} failed: {failure.text}{place(failure, times, dated=True)}. Repaired on "
        f"{wall_time(repair.time, utc=times.utc)[:16]}{how}. {since}."
    )


def place(cell: Cell, times: TimeColumn, dated: bool = False) -> str:
    """Evidence from one of several files has its date, as they may be of several nights."""
    if cell.frame is None:
        return ""
    frame = (
        f"{cell.origin.file}, frame {cell.origin.frame}" if cell.origin else f"frame {cell.frame}"
    )
    if cell.time is None:
        return f" ({frame})"
    time = wall_time(cell.time, utc=times.utc) if dated or cell.origin else times(cell.time).strip()
    return f" ({frame}, {time})"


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
        "tests": None,
        **plain_object["checks"],
        **told,
        "confirmed": exercised_text(row),
        "passed_tests": [text for _, text in passed_tests([row])],
        "repaired": [defect_text(*each, row, times) for each in distinct_defects(row)],
    }


def csv_columns(rows: Sequence[JudgedElement]) -> list[str]:
    closing = ["confirmed", "failed_because", "open_because", "passed_tests", "repaired"]
    return ["element", "session", "result", *columns(rows), *closing]
