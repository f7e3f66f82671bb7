"""What `browse` and the dashboard are built of. Each widget marks the text that it cuts."""

from __future__ import annotations

import io
import sys
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any, ClassVar, Generic, TypeVar

from rich.segment import Segment
from rich.style import Style
from textual import events
from textual.app import App, ComposeResult
from textual.binding import Binding
from textual.geometry import Size
from textual.message import Message
from textual.screen import ModalScreen
from textual.scroll_view import ScrollView
from textual.scrollbar import ScrollBarRender
from textual.strip import Strip
from textual.widget import Widget

from scipdi.views.text.terminal import Line, cut, in_ascii, is_unicode, plain

T = TypeVar("T")


class _Terminal(io.TextIOWrapper):
    """If a write fails, as after a hang-up, Textual's writer dies and the program waits for it."""

    def write(self, text: str) -> int:
        with suppress(OSError):
            super().write(text)
        return len(text)

    def flush(self) -> None:
        with suppress(OSError):
            super().flush()


class Program(App[T]):
    """A full-screen program that works on old consoles, and survives a hang-up."""

    CSS = """
    * { scrollbar-size-vertical: 1; }
    LineList { height: 1fr; overflow-x: hidden; }
    Bar { height: 1; }
    Help { background: $background; padding: 0 1; }
    """
    ENABLE_COMMAND_PALETTE = False
    HELP: ClassVar[str]

    def __init__(self) -> None:
        super().__init__()
        self.unicode = is_unicode(sys.stdout)
        if not self.unicode:  # they are parts of a block, which old consoles lack
            ScrollBarRender.VERTICAL_BARS = [" "] * len(ScrollBarRender.VERTICAL_BARS)

    def run_on_terminal(self) -> T | None:
        """On standard output: left alone, Textual would draw on standard error, even in a file."""
        streams = {name: getattr(sys, name) for name in ("__stdout__", "__stderr__")}
        terminal = _Terminal(sys.stdout.buffer, sys.stdout.encoding, "replace")
        vars(sys).update(dict.fromkeys(streams, terminal))
        try:
            return self.run()
        finally:
            vars(sys).update(streams)
            terminal.detach()

    def action_help(self) -> None:
        self.push_screen(Help(self.HELP))


def _strip(widget: Widget, line: Line, width: int, style: str = "") -> Strip:
    app = widget.app
    assert isinstance(app, Program)
    ground = widget.rich_style + Style.parse(style)
    segments = [
        Segment(text if app.unicode else in_ascii(text), ground + Style.parse(own))
        for text, own in cut(line, width)
    ]
    return Strip(segments).adjust_cell_length(width, ground)


class Bar(Widget):
    """A few lines that do not scroll. With none, it takes no room."""

    def __init__(self, style: str = "") -> None:
        super().__init__()
        self._style = style
        self.lines: Sequence[Line] = [[]]

    @property
    def text(self) -> str:
        return "\n".join("".join(piece for piece, _ in line) for line in self.lines)

    def show(self, *lines: Line) -> None:
        if lines != self.lines:
            self.lines, self.styles.height = lines, len(lines)
            self.refresh()

    def render_line(self, y: int) -> Strip:
        line = self.lines[y] if y < len(self.lines) else []
        return _strip(self, line, self.size.width, self._style)


class LineList(ScrollView, Generic[T], can_focus=True):
    """It draws only the rows on the screen, so that its length costs nothing."""

    BINDINGS = [
        Binding("down,j", "move(1)"),
        Binding("up,k", "move(-1)"),
        Binding("pagedown,space", "page(1)"),
        Binding("pageup", "page(-1)"),
        Binding("home,g", "jump(0)"),
        Binding("end,G", "jump(-1)"),
    ]

    class Moved(Message):
        """Another row is under the cursor."""

        def __init__(self, source: LineList[Any]) -> None:
            super().__init__()
            self.source = source

    def __init__(self, draw: Callable[[T, int], Line], idle_cursor: str = "") -> None:
        """`draw` is given a row and the width. `idle_cursor` is its style without the focus."""
        super().__init__()
        self._draw, self._idle_cursor = draw, idle_cursor
        self.rows: Sequence[T] = []
        self.cursor = 0

    @property
    def current(self) -> T | None:
        return self.rows[self.cursor] if self.rows else None

    @property
    def at_end(self) -> bool:
        return self.cursor >= len(self.rows) - 1

    @property
    def width(self) -> int:
        return self.scrollable_content_region.width

    def show(self, rows: Sequence[T], cursor: int) -> None:
        """Other rows. The cursor keeps its place on the screen, as far as it can."""
        before, top = self.current, self.scroll_offset.y + cursor - self.cursor
        self.rows, self.virtual_size = rows, Size(0, len(rows))
        self._place(cursor, top if self.cursor else self.scroll_offset.y)
        if self.current is not before:
            self.post_message(self.Moved(self))

    def go(self, index: int) -> None:
        self._place(index, self.scroll_offset.y)
        self.post_message(self.Moved(self))

    def _place(self, cursor: int, top: int) -> None:
        self.cursor = max(0, min(cursor, len(self.rows) - 1))
        top = max(min(top, self.cursor), self.cursor - max(self.size.height, 1) + 1)
        self.scroll_target_y = self.scroll_y = top
        self.refresh()

    def on_resize(self) -> None:
        self._place(self.cursor, self.scroll_offset.y)

    def seek(self, step: int, test: Callable[[T], bool]) -> bool:
        """Go to the nearest row in a direction that passes the test."""
        for index in range(self.cursor + step, len(self.rows) if step > 0 else -1, step):
            if test(self.rows[index]):
                self.go(index)
                return True
        return False

    def action_move(self, rows: int) -> None:
        self.go(self.cursor + rows)

    def action_page(self, pages: int) -> None:
        self.action_move(pages * self.size.height)

    def action_jump(self, index: int) -> None:
        self.go(index % max(len(self.rows), 1))

    def on_click(self, event: events.Click) -> None:
        self.go(self.scroll_offset.y + event.y)

    def on_mouse_scroll_up(self, event: events.MouseScrollUp) -> None:
        self._wheel(event, -3)

    def on_mouse_scroll_down(self, event: events.MouseScrollDown) -> None:
        self._wheel(event, 3)

    def _wheel(self, event: events.MouseEvent, rows: int) -> None:
        """It moves the cursor, or the next new row would bring the view back to that."""
        event.prevent_default().stop()
        self.action_move(rows)

    def _cursor_style(self) -> str:
        return "reverse" if self.has_focus else self._idle_cursor

    def render_line(self, y: int) -> Strip:
        index = self.scroll_offset.y + y
        line = self._draw(self.rows[index], self.width) if index < len(self.rows) else []
        style = self._cursor_style() if line and index == self.cursor else ""
        if style == "reverse":
            line = plain("".join(piece for piece, _ in line))
        return _strip(self, line, self.width, style)


class Page(LineList[Line]):
    """Text that scrolls, and is laid out anew for each width."""

    def __init__(self, lay_out: Callable[[int], Sequence[Line]] = lambda width: []) -> None:
        super().__init__(lambda line, width: line)
        self._lay_out = lay_out

    def write(self, lay_out: Callable[[int], Sequence[Line]]) -> None:
        self._lay_out = lay_out
        self.on_resize()

    def on_resize(self) -> None:
        self.show(self._lay_out(max(self.size.width - 1, 20)), self.cursor)

    def _place(self, cursor: int, top: int) -> None:
        """Its cursor is its top line."""
        self.cursor = max(0, min(cursor, len(self.rows) - self.size.height))
        self.scroll_target_y = self.scroll_y = self.cursor
        self.refresh()

    def _cursor_style(self) -> str:
        return ""


class Help(ModalScreen[None]):
    """The screen that lists the keys."""

    def __init__(self, text: str) -> None:
        super().__init__()
        self._lines = [plain(line) for line in text.splitlines()]

    def compose(self) -> ComposeResult:
        yield Page(lambda width: self._lines)

    def on_key(self, event: events.Key) -> None:
        if event.key not in ("up", "down", "pageup", "pagedown"):
            event.stop()
            self.dismiss()
