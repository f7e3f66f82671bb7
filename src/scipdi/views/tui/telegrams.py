"""A telegram, finding or state change as one line of a list, and the filter for such lists."""

from collections.abc import Callable

from scipdi.common.wording import printable
from scipdi.errors import InputError
from scipdi.events import Cleared, Finding, RastaPdu, StateChange, Telegram
from scipdi.views.filters.expression import compile_filter
from scipdi.views.filters.rows import Row
from scipdi.views.filters.selection import Selection
from scipdi.views.text import listing as text
from scipdi.views.text.terminal import Line
from scipdi.views.times import wall_time

_WIDE = 110  # columns from which both partners are named


def row_test(expression: str, selection: Selection, copies: bool = True) -> Callable[[Row], bool]:
    if not expression.strip():
        return lambda row: True
    test: Callable[[Row], bool] | None = compile_filter(expression, copies, selection.settings).test

    def passes(row: Row) -> bool:
        """A filter that proves too slow is given up, as a screen must not end for it."""
        nonlocal test
        try:
            return test is None or test(row)
        except InputError:
            test = None
            return True

    return passes


def numbered_line(row: Row, width: int) -> Line:
    return [(f"{row.head.frame:>7} ", "dim"), *row_line(row, width)]


def row_line(row: Row, width: int) -> Line:
    head, wide = row.head, width >= _WIDE
    mark = text.MARKS[row.findings[0].severity] if row.findings else (" ", "")
    line = [(f"{wall_time(head.time, date=False):<12} ", "dim"), mark, (" ", "")]
    match head:
        case Telegram():
            arrow, name = ("→", head.receiver) if head.from_primary else ("←", head.sender)
            names = text.partners(head) if wide else f"{arrow} {printable(name):<5}"
            style = "bold blue" if head.from_primary else "blue"
            title = f"{text.title(head):<{27 if wide else 0}} ", style
            rules = [(f"  {each.rule}", mark[1]) for each in row.findings]
            ends = (each for each in row.attached if isinstance(each, Cleared))
            rules += [(f"  {each.rule} cleared", text.CLEARED_MARK[1]) for each in ends]
            return [*line, (names + " ", ""), title, (text.remark(head), ""), *rules]
        case Finding():
            return [*line, (f"{head.rule}: ", mark[1]), (head.message, "")]
        case Cleared():
            lead, words = text.marked(head)
            return [*line, lead, (words, "")]
        case StateChange():
            return [*line, (f"● {text.state_text(head)}", text.STATE_STYLES[head.state])]
        case RastaPdu():
            ids = f"0x{head.sender:X} → 0x{head.receiver:X}"
            return [*line, (f"{ids} {head.name}, SN {head.sequence}", "dim")]
