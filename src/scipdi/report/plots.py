"""Where things go in the report's plots. Places are in percent of a plot's width or height."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

from scipdi.diagnosis.scenes import Step
from scipdi.events import Finding, Incident, SessionSummary, State, Summary, Telegram
from scipdi.output.times import TimeColumn, wall_time
from scipdi.report.digest import Digest
from scipdi.wording import duration

_THINNEST = 0.3  # percent; a shorter state is widened to this, or a brief outage would not show
_TICKS = 7
_STEPS = (0.01, 0.1, 0.2, 0.5, 1, 2, 5, 10, 30, 60, 120, 300, 600, 1800, 3600, 7200, 21600, 86400)
_DAY = 86_400
UNDRAWN = "undrawn"


class Axis:
    """The capture from left to right: by time or, where times cannot be trusted, by frame."""

    def __init__(self, summary: Summary, clock_steps: bool, times: TimeColumn) -> None:
        self._times = times
        start, end = summary.start or 0.0, summary.end or 0.0
        self.timed = end > start and not clock_steps
        self._low: float = start if self.timed else 0
        self._high: float = end if self.timed else max(summary.frames, 1)

    def _percent(self, value: float) -> float:
        return round(min(max(100 * (value - self._low) / (self._high - self._low), 0), 100), 2)

    def place(self, step: Step) -> float:
        return self._percent((step.time or self._low) if self.timed else step.frame)

    def span(self, incident: Incident) -> tuple[float, float]:
        """Its left edge and its width."""
        left = self.place(incident.findings[0])
        right = self._percent((incident.end or 0) if self.timed else incident.frames[-1])
        return left, round(max(right - left, 0), 2)

    def ticks(self) -> list[tuple[float, str]]:
        least = (self._high - self._low) / _TICKS
        decade = 10 ** math.floor(math.log10(max(least, 1)))
        step: float = next(n * decade for n in (1, 2, 5, 10) if n * decade >= least)
        shift = 0
        if self.timed:
            step = next((each for each in _STEPS if each >= least), math.ceil(least / _DAY) * _DAY)
            shift = self._times.offset(self._low)  # round in the zone that is shown
        first, last = math.ceil((self._low + shift) / step), int((self._high + shift) / step)
        values = [n * step - shift for n in range(first, last + 1)]
        return [(self._percent(value), self._label(value, step)) for value in values]

    def _label(self, value: float, step: float) -> str:
        if not self.timed:
            return f"{value:,.0f}"
        date, clock = wall_time(value, utc=self._times.utc).partition(" ")[::2]
        if step >= _DAY / 4:
            return f"{date[5:]} {clock[:5]}"
        return clock[: 5 if step >= 60 else 8 if step >= 1 else 11]


class Segment(NamedTuple):
    left: float
    width: float
    state: str


@dataclass(frozen=True, slots=True)
class Lane:
    session: SessionSummary
    segments: list[Segment]
    marks: list[tuple[int, float, float]]  # an incident's number, left edge and width


def lane(
    session: SessionSummary, digest: Digest, incidents: Sequence[Incident], axis: Axis
) -> Lane:
    changes = digest.changes.get(session.id, [])
    edges: list[tuple[float, str]] = [(0.0, State.UNKNOWN)]
    edges += [(axis.place(change), change.state) for change in changes]
    if cut := digest.undrawn.get(session.id):
        edges.append((axis.place(cut), UNDRAWN))
    segments = [
        Segment(min(left, 100 - _THINNEST), round(max(right - left, _THINNEST), 2), state)
        for (left, state), (right, _) in pairwise([*edges, (100.0, "")])
    ]
    # The widened ones are drawn last, over their neighbours.
    segments = sorted(dict.fromkeys(segments[1:]), key=lambda each: each.width <= _THINNEST)
    marks = [
        (number, *axis.span(incident))
        for number, incident in enumerate(incidents, 1)
        if session.id in incident.sessions
    ]
    return Lane(session, segments, marks)


class Dot(NamedTuple):
    left: float
    top: float
    protocol: str


@dataclass(frozen=True, slots=True)
class Scatter:
    dots: list[Dot]
    levels: list[tuple[float, str]]
    protocols: list[str]


def scatter(answers: Sequence[Telegram], axis: Axis) -> Scatter:
    """On a logarithmic scale: a signal answers in a tenth of a second, and a point in five."""
    powers = [math.log10(max(each.answer_time or 0, 0.001)) for each in answers]
    low = math.floor(min(powers))
    high = max(math.ceil(max(powers)), low + 1)

    def top(power: float) -> float:
        return round(100 * (high - power) / (high - low), 1)

    dots = [
        Dot(axis.place(each), top(power), each.protocol)
        for each, power in zip(answers, powers, strict=True)
    ]
    factors = (1, 2, 5) if high - low <= 2 else (1,)
    values = [factor * 10.0**power for power in range(low, high) for factor in factors]
    levels = [(top(math.log10(each)), duration(each)) for each in (*values, 10.0**high)]
    return Scatter(dots, levels, sorted({each.protocol for each in answers}))


def has_clock_steps(findings: Sequence[Finding]) -> bool:
    return any(each.rule == "clock-step" for each in findings)
