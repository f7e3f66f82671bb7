"""The screen and the keys of `browse`."""

from __future__ import annotations

from collections.abc import Callable, Iterable

from textual.app import ComposeResult
from textual.binding import Binding
from textual.widgets import Input
from textual.worker import get_current_worker

from scipdi.common.wording import counted
from scipdi.errors import InputError
from scipdi.events import Event, Summary, Telegram
from scipdi.views.filters.expression import FilterError
from scipdi.views.filters.rows import Row, rows
from scipdi.views.filters.selection import Selection
from scipdi.views.text.terminal import plain, wrapped
from scipdi.views.tui.details import Details
from scipdi.views.tui.telegrams import numbered_line, row_test
from scipdi.views.tui.widgets import Bar, LineList, Program

_HELP = """\
Keys

j k, arrows     next and previous row
PgDn PgUp       a page
g G             first and last row
n N             next and previous finding
a               the answer to this command, or the command of this answer
s               this session only, or all again
/               the filter bar: Enter applies it, Esc leaves it
Tab             between the list and the fields, whose bytes are marked
?               this help
q               quit

Filters have Wireshark's syntax; `scipdi fields` lists the fields.
  severity == error
  sci.ls.basic_aspect == "proceed" && sci.answer_time > 0.2"""


class Browser(Program[InputError | None]):
    """Exits with the error that stopped the reading, if one did."""

    CSS = Program.CSS + "Details { height: 1fr; max-height: 22; border-top: solid $primary; }"
    HELP = _HELP
    AUTO_FOCUS = "LineList"
    BINDINGS = [
        Binding("slash", "filter", priority=True),  # at once, or quick typing would hit other keys
        Binding("escape", "focus_list"),
        Binding("tab,shift+tab", "switch_pane", priority=True),
        Binding("n", "finding(1)"),
        Binding("N", "finding(-1)"),
        Binding("a", "partner"),
        Binding("s", "session"),
        Binding("question_mark", "help"),
        Binding("q,ctrl+c", "quit"),
    ]

    def __init__(
        self,
        read: Callable[[], Iterable[list[Event]]],
        expression: str = "",
        selection: Selection | None = None,
    ) -> None:
        """`selection` knows when the capture starts."""
        super().__init__()
        self._selection = selection or Selection()
        self._read, self._expression = read, expression
        self._all: list[Row] = []
        self._test = row_test(expression, self._selection)
        self._session: int | None = None
        self.summary: Summary | None = None

    def compose(self) -> ComposeResult:
        hint = "/ for a filter, such as: severity == error"
        self.bar = Input(self._expression, hint, compact=True)
        self.list = LineList(numbered_line, idle_cursor="underline")
        self.details, self.status = Details(), Bar("reverse")
        yield from (self.bar, self.list, self.details, self.status)

    def on_mount(self) -> None:
        self._say()
        self.run_worker(self._load, thread=True)

    def _load(self) -> None:
        try:
            for events in self._read():
                if get_current_worker().is_cancelled:
                    return
                summary = next((each for each in events[-1:] if isinstance(each, Summary)), None)
                self.call_from_thread(self._add, rows(events, self._selection.start), summary)
        except InputError as error:
            self.call_from_thread(self.exit, error)

    def _add(self, new: list[Row], summary: Summary | None) -> None:
        self._all += new
        self.summary = summary
        self.list.show([*self.list.rows, *filter(self._shows, new)], self.list.cursor)
        self._say()

    def _shows(self, row: Row) -> bool:
        return self._session in (None, row.head.session) and self._test(row)

    def _narrow(self) -> None:
        """The cursor stays on its row, or goes to the next that is left."""
        old, shown = self.list.current, list(filter(self._shows, self._all))
        frame = old.head.frame if old else 0
        later = (n for n, row in enumerate(shown) if row.head.frame >= frame)
        same = (n for n, row in enumerate(shown) if row is old)
        self.list.show(shown, next(same, next(later, len(shown))))
        self._say()

    def _say(self, message: str = "") -> None:
        shown = len(self.list.rows)
        parts = [f"row {min(self.list.cursor + 1, shown):,} of {shown:,}"]
        if hidden := len(self._all) - shown:
            parts.append(f"{hidden:,} hidden")
        if self._session:
            parts.append("one session")
        if summary := self.summary:
            parts += [counted(summary.errors, "error"), counted(summary.warnings, "warning")]
        else:
            parts.append("loading")
        text = message or ", ".join(parts) + ".  ? help  q quit"
        self.status.show(*wrapped(plain(" "), text, self.size.width))

    def on_line_list_moved(self) -> None:
        self.details.show(self.list.current)
        self._say()

    def on_input_submitted(self, event: Input.Submitted) -> None:
        try:
            self._test = row_test(event.value, self._selection)
        except FilterError as error:
            self.bar.cursor_position = error.start
            self._say(error.problem)
            return
        self._narrow()
        self.list.focus()

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        return len(self.screen_stack) == 1 and not (action == "filter" and self.bar.has_focus)

    def action_filter(self) -> None:
        self.set_focus(self.bar)

    def action_focus_list(self) -> None:
        self.list.focus()

    def action_switch_pane(self) -> None:
        panes = [each for each in self.screen.focus_chain if each is not self.bar]
        after = panes.index(self.focused) + 1 if self.focused in panes else 0
        panes[after % len(panes)].focus()

    def action_finding(self, step: int) -> None:
        if not self.list.seek(step, lambda row: bool(row.findings)):
            self._say(f"No finding {'below' if step > 0 else 'above'}.")

    def action_partner(self) -> None:
        here = self.list.current.head if self.list.current else None
        if not isinstance(here, Telegram):
            return

        def belongs(row: Row) -> bool:
            other = row.head
            if not isinstance(other, Telegram) or other.session != here.session:
                return False
            return other.frame == here.answers if here.answers else other.answers == here.frame

        if not self.list.seek(-1 if here.answers else 1, belongs):
            self._say("No command or answer that is shown belongs to this one.")

    def action_session(self) -> None:
        row = self.list.current
        self._session = None if self._session or row is None else row.head.session
        self._narrow()
