"""The screen of `live`: a row per element, the troubled first, above the latest telegrams."""

import re
from collections import deque
from collections.abc import Sequence
from dataclasses import replace

from scipdi.events import (
    Event,
    Finding,
    LinkSummary,
    SessionSummary,
    State,
    StateChange,
    Summary,
    Telegram,
)
from scipdi.output import text
from scipdi.output.sessions import findings_cell, headline, paths
from scipdi.output.terminal import Line, plain, wrapped
from scipdi.output.times import wall_time
from scipdi.wording import counted, natural, printable

_QUIET = 2.0  # seconds after which "last heard" turns red
_KEPT = 200
_SHORT_STATES = {State.CHECKING_VERSION: "checking", State.INITIALISING: "starting"}


def _fit(value: str, width: int) -> str:
    if len(value) > width:
        value = re.sub(r" \(.*?\)", "", value)  # the national name goes before the speed does
    return (value if len(value) <= width else value[: width - 1] + "…").ljust(width + 1)


def _stand_in(link: LinkSummary) -> SessionSummary:
    """An element goes by its RaSTA ids until its first telegram, which may take hours."""
    return SessionSummary(
        0, "", "", "", State.UNKNOWN, f"{link.ids[0]:X}-{link.ids[1]:X}", link=link
    )


def _is_quiet(session: SessionSummary) -> bool:
    return bool(session.link and (session.link.last_heard or 0) > _QUIET)


def _trouble(session: SessionSummary) -> tuple[bool, bool, bool, bool]:
    """What is wrong now comes before what was wrong once."""
    gone = _is_quiet(session) or session.state not in (State.ESTABLISHED, State.UNKNOWN)
    degraded = any(path.silent or not path.up for path in paths(session.link))
    return (
        gone and session.errors + session.warnings > 0,
        gone or degraded,
        session.errors > 0,
        session.warnings > 0,
    )


class Dashboard:
    def __init__(self, title: str) -> None:
        self._title = title
        self._log: deque[Event | str] = deque(maxlen=_KEPT)
        self._summary: Summary | None = None
        self._trouble = ""

    def write(self, events: Sequence[Event]) -> None:
        for event in events:
            if isinstance(event, Summary):
                self._summary = event
            elif isinstance(event, Telegram | Finding | StateChange):
                self._log.append(event)

    def complain(self, message: str) -> None:
        self._trouble = message
        self._log.append(message)

    def lines(self, width: int, height: int) -> list[Line]:
        top = [
            self._status(),
            *([plain(self._trouble, "bold white on red")] if self._trouble else []),
        ]
        top += self._table(width, max(2, (height - len(top)) // 2))
        top.append(plain("── telegrams and findings " + "─" * max(0, width - 26), "dim"))
        room = max(0, height - len(top))
        log: list[Line] = []
        for entry in reversed(self._log):
            if len(log) >= room:
                break
            log[:0] = _log_lines(entry, width)
        return top + log[max(0, len(log) - room) :]

    def _status(self) -> Line:
        line = [(f" {self._title} ", "bold reverse")]
        if summary := self._summary:
            line.append((f" {summary.frames:,} frames ", ""))
            line.append(
                (f" {counted(summary.errors, 'error')} ", "bold red" if summary.errors else "")
            )
            line.append(
                (f" {counted(summary.warnings, 'warning')} ", "yellow" if summary.warnings else "")
            )
            line.append(
                (f" {summary.dropped:,} dropped ", "bold red" if summary.dropped else "dim")
            )
        return [*line, (" Ctrl-C ends", "dim")]

    def _table(self, width: int, height: int) -> list[Line]:
        summary = self._summary
        known = [*summary.sessions, *map(_stand_in, summary.idle_links)] if summary else []
        by_name = sorted(known, key=lambda each: natural(each.label))
        sessions = sorted(by_name, key=_trouble, reverse=True)
        if not sessions:
            return [plain("No RaSTA and no SCI is heard yet.", "dim")]
        name = 9 if width < 100 else 20
        value = max(8, min(40, (width - name - 41) // 2))
        widths = (name, 11, value, value, 6, 6, 5, 5)
        titles = ("element", "state", "commanded", "indicated", "ch 1", "ch 2", "heard", "found")
        shown = sessions if len(sessions) < height else sessions[: height - 2]
        rows = [[(title, "bold") for title in titles], *map(_cells, shown)]
        lines = [
            [(_fit(cell, w), style) for (cell, style), w in zip(row, widths, strict=True)]
            for row in rows
        ]
        if hidden := sessions[len(shown) :]:
            troubled = sum(any(_trouble(each)) for each in hidden)
            rest = f"{troubled} of them troubled" if troubled else "all well"
            lines.append(plain(f"and {len(hidden)} more, {rest}", "yellow" if troubled else "dim"))
        return lines


def _age(seconds: float) -> str:
    unit, size = ("s", 1) if seconds < 120 else ("m", 60) if seconds < 5940 else ("h", 3600)
    return f"{seconds // size:.0f} {unit}"


def _cells(session: SessionSummary) -> list[tuple[str, str]]:
    shown, link = headline(session), session.link
    channels = [(path.word, path.style) for path in paths(link)] + [("-", "dim")] * 2
    silence = link.last_heard if link and session.state is not State.CLOSED else None
    heard = "-" if silence is None else "now" if silence < 1 else _age(silence)
    if session.state is not State.ESTABLISHED:  # what it shows now is not known
        shown = replace(shown, commanded=None, reported=None, colour=None)
    follows = shown.commanded == shown.reported
    return [
        (printable(session.label), "bold"),
        (_SHORT_STATES.get(session.state, session.state), text.STATE_STYLES[session.state]),
        (
            shown.commanded or "-",
            (shown.colour or "") if follows else "bold" if shown.commanded else "dim",
        ),
        (shown.reported or "-", shown.colour or ""),
        *channels[:2],
        (heard, "bold red" if _is_quiet(session) else ""),
        findings_cell(session),
    ]


def _log_lines(entry: Event | str, width: int) -> list[Line]:
    if isinstance(entry, str):
        return wrapped(plain("capture: ", "bold red"), entry, width)
    if isinstance(entry, Summary):
        return []
    stamp = wall_time(entry.time, date=False) + " ", "dim"
    if isinstance(entry, Telegram):
        arrow, name = ("→", entry.receiver) if entry.from_primary else ("←", entry.sender)
        style = "bold blue" if entry.from_primary else "blue"
        middle = [(f"{arrow} {printable(name):<13} ", ""), (f"{text.title(entry):<27} ", style)]
        return [[stamp, *middle, (text.remark(entry), "")]]
    if isinstance(entry, Finding):
        mark, style = text.MARKS[entry.severity]
        return wrapped([stamp, (f"{mark} {entry.rule}: ", style)], text.sentence(entry), width, 15)
    if isinstance(entry, StateChange) and entry.state not in text.INNER_STATES:
        return [[stamp, (f"● {text.state_text(entry)}", text.STATE_STYLES[entry.state])]]
    return []
