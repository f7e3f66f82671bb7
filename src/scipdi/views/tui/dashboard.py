"""The screen and the keys of `live`. It only ever takes from the relay, and waits for nothing."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from enum import StrEnum
from functools import partial
from typing import TypeVar

from textual.app import ComposeResult
from textual.binding import Binding
from textual.containers import Horizontal, Vertical
from textual.widget import Widget
from textual.widgets import Input, Label

from scipdi.common.wording import counted, printable
from scipdi.events import Incident
from scipdi.views.filters.expression import FilterError
from scipdi.views.filters.rows import Row
from scipdi.views.relay import Aside, Relay
from scipdi.views.text.acceptance import to_do_lines
from scipdi.views.text.terminal import Line, plain, wrapped
from scipdi.views.tui import station_lines as lines
from scipdi.views.tui.details import Details
from scipdi.views.tui.station import ElementLine, Station
from scipdi.views.tui.telegrams import row_line
from scipdi.views.tui.widgets import Bar, LineList, Page, Program

T = TypeVar("T")

_REDRAW_SECONDS = 0.5  # Textual lays the whole screen out anew when a list grows
_MARKED = "Marked.  Enter open  f find  / filter  p pause  m mark  ? help  q quit"
_HELP = """\
Keys

j k, arrows     next and previous row
PgDn PgUp       a page
g G             first and last row; on its last row, a log follows what comes
Tab             between elements, incidents and telegrams
Enter           opens the element, incident or telegram
Esc             goes back, or ends the search
f               finds elements by a part of a name or of an address
/               a display filter for the telegrams, such as: severity == error
p               pauses the screen, but not the capture
m               marks this moment; the arrows offer the tests of the chosen row
t               says what is left to do
?               this help
q, Ctrl-C       ends the capture

✖ is down, or broke a rule     ▲ is degraded, or had a warning     ○ in doubt
A channel is ok, lossy, slow, down, silent, or poor (it had damage or an
outage). It is unseen while our own adapter is away.
margin: how near the link has come to its timeout
checks: ✔ ok, ✖ failed, ○ open; Enter says why"""


class Question(StrEnum):
    """What the line at the bottom asks the user for."""

    FIND = "Find: "
    FILTER = "Filter: "
    MARK = "Mark (Enter sets it): "


class Pane(Vertical):
    """A title above its widgets."""

    def __init__(self, *widgets: Widget, id: str) -> None:
        self.title = Bar()
        super().__init__(self.title, *widgets, id=id)

    def entitle(self, text: str) -> None:
        rule = "─" * max(0, self.app.size.width - len(text) - 4)
        style = "bold cyan" if self.has_focus_within else "dim"
        self.title.show([("── ", style), (text, "bold"), (f" {rule}" if rule else "", style)])


class Dashboard(Program[None]):
    """The program that shows a live capture: its elements, incidents and telegrams."""

    CSS = (
        Program.CSS
        + """
    #elements, #element { height: 3fr; }
    #log, #recent { height: 2fr; }
    #incidents { height: auto; }
    #prompt { height: 1; display: none; }
    #prompt Input { width: 1fr; }
    """
    )
    HELP = _HELP
    AUTO_FOCUS = "#elements LineList"
    BINDINGS = [
        # These act at once, or what is typed quickly after them would hit other keys.
        Binding("f", "ask('FIND')", priority=True),
        Binding("slash", "ask('FILTER')", priority=True),
        Binding("m", "ask('MARK')", priority=True),
        Binding("down", "offer(1)", priority=True),
        Binding("up", "offer(-1)", priority=True),
        Binding("t", "to_do"),
        Binding("ctrl+c", "quit", priority=True),
        Binding("enter", "open"),
        Binding("escape", "leave"),
        Binding("p", "pause"),
        Binding("question_mark", "help"),
        Binding("q", "quit"),
    ]

    def __init__(
        self, interfaces: str, station: Station, relay: Relay, mark: Callable[[str], None] | None
    ) -> None:
        """`mark` puts a comment into the recording, if there is one."""
        super().__init__()
        self._interfaces, self.station, self._relay, self._mark = interfaces, station, relay, mark
        self._table = lines.ElementTable([], 80, False)
        self._opened: Hashable = None  # the key of an element or an incident
        self._question: Question | None = None
        self._asked_from: Widget | None = None
        self._offers: list[str] = []  # of marks
        self._message = ""
        self.paused = False

    def compose(self) -> ComposeResult:
        self.status, self.heading, self.keys = Bar(), Bar(), Bar("reverse")
        self.elements = LineList[ElementLine](lambda each, width: self._table.line(each))
        self.incidents = LineList(lines.incident_line)
        self.entries, self.recent = LineList(lines.entry_line), LineList(row_line)
        self.particulars, self.text, self.details = Page(), Page(), Details()
        self.label, self.input = Label(), Input(compact=True)
        self.prompt = Horizontal(self.label, self.input, id="prompt")
        self.panes = {
            each.id: each
            for each in (
                Pane(self.heading, self.elements, id="elements"),
                Pane(self.incidents, id="incidents"),
                Pane(self.entries, id="log"),
                Pane(self.particulars, id="element"),
                Pane(self.recent, id="recent"),
                Pane(self.text, id="text"),
                Pane(self.details, id="details"),
            )
        }
        # What is open: its panes, and the widget that has the focus there.
        self._views: list[tuple[Sequence[str], Widget]] = [
            (("elements", "incidents", "log"), self.elements)
        ]
        yield from (self.status, *self.panes.values(), self.prompt, self.keys)

    def on_mount(self) -> None:
        self.poll()
        self.set_interval(_REDRAW_SECONDS, self.poll)

    def poll(self) -> None:
        if self._relay.closed:
            self.exit()
            return
        snapshot = self._relay.snapshot  # first: it must not know more than the events taken
        self.station.add(self._relay.take())
        if snapshot and snapshot is not self.station.snapshot:
            self.station.update(snapshot)
        self._draw(lists=not self.paused)

    def _draw(self, lists: bool = True) -> None:
        station, shown = self.station, self._views[-1][0]
        if lists:
            self._draw_lists()
        for name, pane in self.panes.items():
            pane.display = name in shown and (name != "incidents" or bool(self.incidents.rows))
        status = lines.status_line(station, self._interfaces)
        status[1:1] = [(" PAUSED ", "bold black on yellow")] if self.paused else []
        self.status.show(*lines.alarm_lines(station), status)
        self.panes["elements"].entitle(lines.elements_title(station))
        self.panes["incidents"].entitle(counted(len(self.incidents.rows), "incident"))
        title = f"Filter: {printable(station.expression)}" if station.expression else "Telegrams"
        below = len(self.entries.rows) - 1 - self.entries.cursor
        self.panes["log"].entitle(title + (f", {below:,} newer; G follows" if below > 0 else ""))
        self.panes["recent"].entitle("Its last telegrams")
        self.keys.show(*wrapped(plain(" "), self._message or self._hints(), self.size.width))

    def _draw_lists(self) -> None:
        station = self.station
        listed = any(each.record.element for each in station.everyone)
        self._table = lines.ElementTable(station.elements, self.size.width - 1, listed)
        self.heading.show(self._table.heading())
        # The top row stays the top row, so that new trouble comes into view.
        _replace(self.elements, station.elements, _key, self.elements.cursor == 0, 0)
        _replace(self.incidents, station.incidents, _key, self.incidents.cursor == 0, 0)
        self.incidents.styles.height = min(len(self.incidents.rows), max(3, self.size.height // 8))
        _replace(self.entries, list(station.log), id, self.entries.at_end, len(station.log) - 1)
        self._draw_opened()

    def _draw_opened(self) -> None:
        if element := next((e for e in self.station.everyone if e.key == self._opened), None):
            self.panes["element"].entitle(printable(element.record.label))
            self.particulars.write(partial(lines.element_lines, element))
            rows = element.rows
            _replace(self.recent, rows, id, self.recent.at_end, len(rows) - 1)
        if incident := next((e for e in self.station.incidents if _key(e) == self._opened), None):
            self._write("Incident", partial(lines.incident_page, incident))

    def _write(self, title: str, lay_out: Callable[[int], Sequence[Line]]) -> None:
        self.panes["text"].entitle(title)
        self.text.write(lay_out)

    def _hints(self) -> str:
        if self._question is Question.MARK and self._offers:
            return "↑↓ tests and repair  Enter done  Esc cancel"
        if self._question:
            return "Enter done  Esc cancel"
        if len(self._views) > 1:
            return "Esc back  Tab pane  Enter open  p pause  m mark  ? help  q quit"
        return "Enter open  f find  / filter  p pause  m mark  t to do  ? help  q quit"

    def on_resize(self) -> None:
        self.call_after_refresh(self._draw)

    def on_descendant_focus(self) -> None:
        self._draw(lists=False)

    def on_line_list_moved(self) -> None:
        self._draw(lists=False)

    def on_key(self) -> None:
        if not self._question:
            self._message = ""

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        if action == "offer":
            return self._question is Question.MARK and bool(self._offers)
        is_typing = self._question is not None and action != "leave"
        return action == "quit" or (len(self.screen_stack) == 1 and not is_typing)

    def action_pause(self) -> None:
        self.paused = not self.paused
        self._draw()

    def action_offer(self, step: int) -> None:
        offers = ["", *self._offers]
        place = offers.index(self.input.value) if self.input.value in offers else 0
        self.input.value = offers[(place + step) % len(offers)]
        self.input.cursor_position = len(self.input.value)

    def action_to_do(self) -> None:
        rows = [each.record for each in self.station.everyone]
        self._write("The checks that are not ok yet", partial(to_do_lines, rows))
        self._opened = None
        self._views[-1:] = [
            (self._views[-1][0], self.focused or self.elements),
            (("text",), self.text),
        ]
        self._enter_view()

    def action_open(self) -> None:
        source = self.focused
        chosen = source.current if isinstance(source, LineList) else None
        view: tuple[Sequence[str], Widget]
        match chosen:
            case ElementLine():
                self._opened, view = chosen.key, (("element", "recent"), self.particulars)
                self.recent.show([], 0)
            case Incident():
                self._opened, view = _key(chosen), (("text",), self.text)
            case Aside():
                view = ("text",), self.text
                self._write("Remark", lambda width: wrapped([], chosen.text, width))
            case Row():
                view = ("details",), self.details.fields
                self.panes["details"].entitle(f"Frame {chosen.head.frame}")
                self.details.show(chosen)
            case _:
                return
        self._views[-1:] = [(self._views[-1][0], source or self.elements), view]
        self._draw_opened()
        self._enter_view()
        if isinstance(view[1], Page):
            view[1].go(0)

    def _enter_view(self) -> None:
        self._draw(lists=False)
        self.set_focus(self._views[-1][1])

    def action_leave(self) -> None:
        if self._question:
            if self._question is Question.FIND:
                self.station.set_search("")
            self._end_question()
        elif len(self._views) > 1:
            self._views.pop()
            self._opened = self._opened if len(self._views) > 1 else None
            self._enter_view()
        else:
            self.station.set_search("")
            self._draw()

    def action_ask(self, name: str) -> None:
        question = Question[name]
        if question is Question.MARK and self._mark is None:
            self._message = "A mark needs a recording: start with -w FILE or --keep-findings DIR."
        else:
            self._question, self._asked_from, self._message = question, self.focused, ""
            given = {Question.FIND: self.station.search, Question.FILTER: self.station.expression}
            chosen = self.elements.current
            self._offers = chosen.marks if chosen else []
            self.label.update(question.value)
            self.prompt.display, self.input.value = True, given.get(question, "")
            self.set_focus(self.input)
        self._draw(lists=False)

    def on_input_changed(self, event: Input.Changed) -> None:
        if self._question is Question.FIND:
            self.station.set_search(event.value)
            self._draw()

    def on_input_submitted(self, event: Input.Submitted) -> None:
        if self._question is Question.MARK and self._mark:
            self._mark(event.value.strip() or "no comment")
        elif self._question is Question.FILTER:
            try:
                self.station.set_filter(event.value)
            except FilterError as error:
                self.input.cursor_position, self._message = error.start, error.problem
                self._draw(lists=False)
                return
        self._end_question(_MARKED if self._question is Question.MARK else "")

    def _end_question(self, message: str = "") -> None:
        changed = self._question is not Question.MARK
        self._question, self._message, self.prompt.display = None, message, False
        self.set_focus(self._asked_from)
        self._draw(lists=changed or not self.paused)


def _key(row: ElementLine | Incident) -> Hashable:
    return row.key if isinstance(row, ElementLine) else (row.cause, row.findings[0].frame)


def _replace(
    widget: LineList[T], rows: Sequence[T], key: Callable[[T], Hashable], moves: bool, to: int
) -> None:
    """The cursor stays on its row, unless it `moves` or that row has gone."""
    if not moves and widget.current is not None:
        wanted = key(widget.current)
        to = next((index for index, row in enumerate(rows) if key(row) == wanted), to)
    widget.show(rows, to)
