"""Where things go in the report's plots. Places are in percent of a plot's width or height."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

from scipdi.common.wording import duration
from scipdi.events import Finding, Incident, SessionSummary, Telegram
from scipdi.views.html.axis import THINNEST, Axis
from scipdi.views.html.digest import Digest

UNDRAWN = "undrawn"


class StateBar(NamedTuple):
    """A time in which a session was in one state."""

    left: float
    width: float
    state: str


@dataclass(frozen=True, slots=True)
class Lane:
    """The row of one session in the timeline."""

    session: SessionSummary
    segments: list[StateBar]
    marks: list[tuple[int, list[tuple[float, float]]]]  # an incident's number, and its spans


def lane(
    session: SessionSummary, digest: Digest, incidents: Sequence[Incident], axis: Axis
) -> Lane:
    changes = digest.changes.get(session.id, [])
    edges: list[tuple[float, str]] = [(axis.place(change), change.state) for change in changes]
    if cut := digest.undrawn.get(session.id):
        edges.append((axis.place(cut), UNDRAWN))
    segments = [
        StateBar(*part, state)
        for (left, state), (right, _) in pairwise([*edges, (axis.last_heard(session), "")])
        for part in axis.captured(left, right)
    ]
    # The widened ones are drawn last, over their neighbours.
    segments = sorted(dict.fromkeys(segments), key=lambda each: each.width <= THINNEST)
    marks = [
        (number, axis.spans(incident))
        for number, incident in enumerate(incidents, 1)
        if session.id in incident.sessions
    ]
    return Lane(session, segments, marks)


class Dot(NamedTuple):
    """One answer time."""

    left: float
    top: float
    protocol: str


@dataclass(frozen=True, slots=True)
class Scatter:
    """The plot of the answer times."""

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
