"""What `compare` has found, as text."""

from collections.abc import Sequence

from scipdi.analysis.elements.changes import Change
from scipdi.common.wording import duration, printable
from scipdi.views.text.terminal import Line, table

CSV_COLUMNS = ("element", "what", "before", "after")


def change_lines(changes: Sequence[Change]) -> list[Line]:
    rows = [
        [
            (printable(each.element), "bold"),
            (each.what, "yellow"),
            *((_text(each.what, value), "") for value in (each.before, each.after)),
        ]
        for each in changes
    ]
    return table(CSV_COLUMNS, rows) if rows else []


def _text(what: str, value: object) -> str:
    if isinstance(value, list):
        return " ".join(f"0x{each:X}" if what == "rasta_ids" else str(each) for each in value)
    if isinstance(value, float):
        return duration(value)
    return "-" if value is None else printable(str(value))
