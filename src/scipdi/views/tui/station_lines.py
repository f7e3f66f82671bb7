"""The lines of the dashboard."""

import re
from collections.abc import Callable, Iterator
from typing import NamedTuple

from scipdi.analysis.elements.status import Trouble
from scipdi.analysis.verdicts import Verdict
from scipdi.common.wording import counted, duration, listed, printable
from scipdi.events import Incident, LinkSummary, Severity, State
from scipdi.rules import WRONG_SIDE
from scipdi.views.relay import Aside
from scipdi.views.text import acceptance, verdict
from scipdi.views.text.channels import direction_text, style_of
from scipdi.views.text.incidents import incident_text
from scipdi.views.text.links import FIGURE_STYLES
from scipdi.views.text.listing import MARKS, STATE_STYLES
from scipdi.views.text.sessions import headline, indication_text
from scipdi.views.text.terminal import Line, padded, plain, width_of, wrapped
from scipdi.views.times import wall_time
from scipdi.views.tui.station import ElementLine, Entry, Station
from scipdi.views.tui.telegrams import row_line

_WIDE = 120  # columns from which there is room for all
_NOTHING = "-", "dim"
_ALARM, _CAUTION = "bold white on red", "bold black on yellow"
_SHORT_STATES = {State.CHECKING_VERSION: "checking", State.INITIALISING: "starting"}
_TROUBLES = {
    Trouble.WRONG_SIDE: ("✖", _ALARM),
    Trouble.DOWN: ("✖", "bold red"),
    Trouble.DEGRADED: ("▲", "bold yellow"),
    Trouble.ERROR: ("✖", "red"),
    Trouble.WARNING: ("▲", "yellow"),
    Trouble.DOUBT: ("○", "cyan"),
    Trouble.NONE: (" ", ""),
}


def _state(element: ElementLine) -> Line:
    if element.status.is_unseen:
        return plain("unseen", "cyan")
    if element.status.is_silent:
        return plain("silent", "bold red")
    if element.session is None:
        return plain("no telegram" if element.link else "not seen", "dim")
    state = element.session.state
    is_down = element.status.trouble is Trouble.DOWN
    return plain(_SHORT_STATES.get(state, state), "bold red" if is_down else STATE_STYLES[state])


def _indicated(element: ElementLine, width: int) -> Line:
    session = element.session
    if (
        not session
        or session.state is not State.ESTABLISHED
        or element.status.is_silent
        or element.status.is_unseen
    ):
        return [_NOTHING]  # what it shows now is not known
    shown = headline(session)
    line = plain(shown.reported or "-", shown.colour or "")
    if shown.commanded not in (None, shown.reported):
        line.append((f", told {shown.commanded}", "bold"))
    if width_of(line) > width:  # the national name goes before the speed does
        line = [(re.sub(r" \(.*?\)", "", text), style) for text, style in line]
    return line


def _channel(element: ElementLine, index: int) -> Line:
    words = element.status.channels[index:]
    return plain(words[0], style_of(words[0])) if words else [_NOTHING]


def _margin(element: ElementLine) -> Line:
    judged = element.status.link
    if judged is None or (margin := judged.link.margin) is None:
        return [_NOTHING]
    style = FIGURE_STYLES[judged.verdict_on("margin")]
    return plain(f"{margin:.2f} s" if margin > 0 else "none", style)


def _heard(element: ElementLine) -> Line:
    seconds = element.link.last_heard if element.link else None
    if seconds is None:
        return [_NOTHING]
    unit, size = ("s", 1) if seconds < 120 else ("m", 60) if seconds < 5940 else ("h", 3600)
    text = "now" if seconds < 1 else f"{seconds // size:.0f} {unit}"
    return plain(text, "bold red" if element.status.is_silent else "")


def _found(element: ElementLine) -> Line:
    counts = (
        (element.record.count(each), *MARKS[each]) for each in (Severity.ERROR, Severity.WARNING)
    )
    return [(f"{count}{mark}", style) for count, mark, style in counts if count] or [_NOTHING]


def _checks(element: ElementLine) -> Line:
    return [verdict.MARKS[cell.result] for cell in element.record.checks.values()]


def _trouble(element: ElementLine) -> Line:
    trouble, words = element.status.trouble, element.status.words
    return plain(words, _TROUBLES[trouble][1])


class _Column(NamedTuple):
    """One column of the table, and how an element's cell in it is drawn."""

    title: str
    width: int
    cell: Callable[[ElementLine], Line]


class ElementTable:
    """The columns that fit a width."""

    def __init__(self, elements: list[ElementLine], width: int, with_checks: bool) -> None:
        wide = width >= _WIDE
        name = max((len(printable(each.record.label)) for each in elements), default=0)
        checks = max((len(each.record.checks) for each in elements), default=0)
        left = [
            _Column("", 1, lambda each: [_TROUBLES[each.status.trouble]]),
            _Column(
                "element",
                max(7, min(name, 28 if wide else 14)),
                lambda each: plain(printable(each.record.label), "bold"),
            ),
            _Column("state", 11, _state),
        ]
        right = [
            _Column("ch 1", 6, lambda each: _channel(each, 0)),
            _Column("ch 2", 6, lambda each: _channel(each, 1)),
            _Column("margin", 6, _margin),
            _Column("heard", 5, _heard),
        ]
        right += [_Column("found", 7, _found)] if wide or not with_checks else []
        right += [_Column("checks", max(6, checks), _checks)] if with_checks else []
        rest = max(9, width - sum(each.width + 1 for each in (*left, *right)))
        shown = min(48, rest * 3 // 5) if wide else rest
        right += [_Column("trouble", rest - shown - 1, _trouble)] if wide else []
        self._columns = *left, _Column("indicated", shown, lambda e: _indicated(e, shown)), *right

    def heading(self) -> Line:
        return self._line(lambda column: plain(column.title, "bold"))

    def line(self, element: ElementLine) -> Line:
        return self._line(lambda column: column.cell(element))

    def _line(self, cell_of: Callable[[_Column], Line]) -> Line:
        line: Line = []
        for column in self._columns:
            line += padded(cell_of(column), column.width)
        return line


def status_line(station: Station, interfaces: str) -> Line:
    line = [(f" {interfaces} ", "bold reverse")]
    if station.snapshot is None:
        return line
    summary = station.snapshot.summary
    line.append((f" {counted(summary.frames, 'frame')}  ", ""))
    line.append((counted(summary.errors, "error"), "bold red" if summary.errors else ""))
    warnings = counted(summary.warnings, "warning")
    line.append((f"  {warnings}", "bold yellow" if summary.warnings else ""))
    return [*line, (f"  {summary.dropped:,} dropped", "bold red" if summary.dropped else "dim")]


def alarm_lines(station: Station) -> list[Line]:
    """What no search and no filter may hide."""
    lines = []
    if count := station.troubles[Trouble.WRONG_SIDE]:
        names = listed(printable(each.record.label) for each in station.everyone[:count])
        text = f"{WRONG_SIDE}: {names} reported an aspect that allows too much"
        lines.append(plain(f" ✖ {text} ", _ALARM))
    if snapshot := station.snapshot:
        lines += [plain(f" ✖ {each} ", _ALARM) for each in snapshot.failures]
        lines += [plain(f" ▲ {each} ", _CAUTION) for each in snapshot.missing.values()]
    return lines


def elements_title(station: Station) -> str:
    everyone = station.everyone
    if not everyone:
        return "No RaSTA and no SCI is heard yet"
    parts = [counted(len(everyone), "element")]
    doubted = station.troubles[Trouble.DOUBT]
    parts.append(f"{len(everyone) - doubted - station.troubles[Trouble.NONE] or 'none'} troubled")
    if doubted:
        parts.append(f"{doubted} in doubt")
    if unseen := sum(each.status.is_unseen for each in everyone):
        parts.append(f"{unseen} unseen")
    if any(each.record.element for each in everyone):
        parts.append(
            f"{sum(each.record.result is Verdict.OK for each in everyone)} with all checks ok"
        )
    if len(station.elements) < len(everyone) or station.search:
        search = f" for '{printable(station.search)}'" if station.search else ""
        parts.append(f"{len(station.elements)} shown{search}")
    return ", ".join(parts)


def incident_line(incident: Incident, width: int) -> Line:
    worst = any(each.severity is Severity.ERROR for each in incident.findings)
    mark, style = MARKS[Severity.ERROR if worst else Severity.WARNING]
    if incident.cause == WRONG_SIDE:
        mark, style = _TROUBLES[Trouble.WRONG_SIDE]
    times = f"{incident.occurrences} times: " if incident.occurrences > 1 else ""
    stamp = f"{wall_time(incident.start, date=False):<12} "
    line = [(stamp, "dim"), (f"{mark} {times}{incident.title}", style)]
    if incident.clues:
        line.append((f" {incident.clues[0].text}", "cyan"))
    is_over = incident.duration and all(span.ended for span in incident.spans)
    return [*line[:2], (" cleared", "green"), *line[2:]] if is_over else line


def incident_page(incident: Incident, width: int) -> list[Line]:
    title = [[(text, "bold") for text, _ in line] for line in wrapped([], incident.title, width)]
    return title + incident_text(incident, width)


def entry_line(entry: Entry, width: int) -> Line:
    if not isinstance(entry, Aside):
        return row_line(entry, width)
    stamp = f"{wall_time(entry.time, date=False):<12} ", "dim"
    return [stamp, (f"○ {entry.text}", "bold cyan")]


def element_lines(element: ElementLine, width: int) -> list[Line]:
    return [
        line
        for lead, text in _particulars(element)
        for line in wrapped(padded(lead, 13), text, width)
    ]


def _particulars(element: ElementLine) -> Iterator[tuple[Line, str]]:
    def label(text: str) -> Line:
        return plain(f"  {text}", "dim")

    trouble, words = element.status.trouble, element.status.words
    if words:
        yield [_TROUBLES[trouble], (" trouble", "bold")], words
    for session in element.record.sessions:
        version = f", PDI version {session.version}" if session.version else ""
        partners = printable(f"{session.primary or '?'} - {session.secondary or '?'}")
        yield label("session"), f"{partners}, SCI-{session.protocol}{version}: {session.state}"
        for each in session.indications:
            yield label(each.topic), indication_text(each, session)
    for link in element.record.links:
        yield label("link"), _link_text(link)
        for channel in sorted(link.channels, key=lambda each: sorted(each.path)):
            yield label("channel"), direction_text(channel)
        for wrong in (each for each in link.profile if each.fits is False):
            yield label("profile"), f"{wrong.parameter} is {wrong.measured}, not {wrong.required}"
    checks = element.record.checks
    for name, cell in sorted(checks.items(), key=lambda each: list(Verdict).index(each[1].result)):
        if cell.result is not Verdict.OK:
            yield [verdict.MARKS[cell.result], (f" {name}", "")], f"{cell.result}: {cell.text}"
    if passed := [name for name, cell in checks.items() if cell.result is Verdict.OK]:
        yield [verdict.MARKS[Verdict.OK], (" ok", "")], ", ".join(passed)
    if shown := acceptance.exercised_text(element.record):
        yield label("confirmed"), shown


def _link_text(link: LinkSummary) -> str:
    times = {"heartbeat": link.heartbeat, "worst age": link.worst_age, "margin": link.margin}
    parts = [f"RaSTA ids 0x{link.ids[0]:X} and 0x{link.ids[1]:X}"]
    parts += [f"{name} {duration(value)}" for name, value in times.items() if value is not None]
    return ", ".join([*parts, counted(link.retransmissions, "retransmission")])
