"""A list that draws only the rows on the screen, so that its length costs nothing."""

from __future__ import annotations

from collections.abc import Callable

from textual import events
from textual.binding import Binding
from textual.geometry import Region, Size
from textual.message import Message
from textual.scroll_view import ScrollView
from textual.strip import Strip

from scipdi.events import Finding, RastaPdu, StateChange, Telegram
from scipdi.filters.rows import Row
from scipdi.output import text
from scipdi.output.terminal import Line, plain, rich_text
from scipdi.output.times import wall_time
from scipdi.wording import printable

_WIDE = 110  # columns from which both partners are named


class RowList(ScrollView, can_focus=True):
    BINDINGS = [
        Binding("down,j", "move(1)", show=False),
        Binding("up,k", "move(-1)", show=False),
        Binding("pagedown,space", "page(1)", show=False),
        Binding("pageup", "page(-1)", show=False),
        Binding("home,g", "jump(0)", show=False),
        Binding("end,G", "jump(-1)", show=False),
    ]

    class Moved(Message):
        """Another row is under the cursor."""

    def __init__(self) -> None:
        super().__init__()
        self.rows: list[Row] = []
        self.cursor = 0

    @property
    def current(self) -> Row | None:
        return self.rows[self.cursor] if self.rows else None

    def extend(self, rows: list[Row]) -> None:
        was_empty = not self.rows
        self.rows += rows
        self.virtual_size = Size(0, len(self.rows))
        self.refresh()
        if was_empty:
            self.post_message(self.Moved())

    def replace(self, rows: list[Row]) -> None:
        """The cursor stays on its row, or goes to the next that is left."""
        old, self.rows = self.current, []
        self.extend(rows)
        frame = old.head.frame if old else 0
        later = (n for n, row in enumerate(rows) if row.head.frame >= frame)
        same = (n for n, row in enumerate(rows) if row is old)
        self.go(next(same, next(later, len(rows))))
        self.call_after_refresh(self.go, self.cursor)  # it can scroll once it knows its new size

    def go(self, index: int) -> None:
        self.cursor = max(0, min(index, len(self.rows) - 1))
        self.scroll_to_region(Region(0, self.cursor, 1, 1), animate=False, immediate=True)
        self.refresh()
        self.post_message(self.Moved())

    def seek(self, step: int, test: Callable[[Row], bool]) -> bool:
        """Go to the nearest row in a direction that passes the test."""
        for index in range(self.cursor + step, len(self.rows) if step > 0 else -1, step):
            if test(self.rows[index]):
                self.go(index)
                return True
        return False

    def action_move(self, rows: int) -> None:
        self.go(self.cursor + rows)

    def action_page(self, pages: int) -> None:
        self.go(self.cursor + pages * self.size.height)

    def action_jump(self, index: int) -> None:
        self.go(index % max(len(self.rows), 1))

    def on_click(self, event: events.Click) -> None:
        self.go(self.scroll_offset.y + event.y)

    def render_line(self, y: int) -> Strip:
        index, width = self.scroll_offset.y + y, self.size.width
        if index >= len(self.rows):
            return Strip.blank(width, self.rich_style)
        line = _line(self.rows[index], width >= _WIDE)
        if index == self.cursor:
            line = plain("".join(piece for piece, _ in line), "reverse")
        rendered = rich_text(line)
        rendered.append(" " * width, "reverse" if index == self.cursor else "")
        return Strip(rendered.render(self.app.console)).apply_style(self.rich_style).crop(0, width)


def _line(row: Row, wide: bool) -> Line:
    head = row.head
    mark = text.MARKS[row.findings[0].severity] if row.findings else (" ", "")
    line = [(f"{head.frame:>7} {wall_time(head.time, date=False):<12} ", "dim"), mark, (" ", "")]
    match head:
        case Telegram():
            arrow, name = ("→", head.receiver) if head.from_primary else ("←", head.sender)
            names = text.partners(head) if wide else f"{arrow} {printable(name):<5}"
            style = "bold blue" if head.from_primary else "blue"
            title = f"{text.title(head):<{27 if wide else 0}} ", style
            return [*line, (names + " ", ""), title, (text.remark(head), "")]
        case Finding():
            return [*line, (f"{head.rule}: ", mark[1]), (head.message, "")]
        case StateChange():
            return [*line, (f"● {text.state_text(head)}", text.STATE_STYLES[head.state])]
        case RastaPdu():
            ids = f"0x{head.sender:X} → 0x{head.receiver:X}"
            return [*line, (f"{ids} {head.name}, SN {head.sequence}", "dim")]
