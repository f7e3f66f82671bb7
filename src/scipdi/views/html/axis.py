"""The time axis of the report's plots. Places are in percent of a plot's width."""

import math
from collections.abc import Iterable
from typing import Protocol

from scipdi.events import Incident, Moment, Period, SessionSummary, Summary
from scipdi.views.times import TimeColumn, wall_time

THINNEST = 0.3  # percent; a shorter state is widened to this, or a brief outage would not show
_TICKS = 7
_STEPS = (0.01, 0.1, 0.2, 0.5, 1, 2, 5, 10, 30, 60, 120, 300, 600, 1800, 3600, 7200, 21600, 86400)
_DAY = 86_400


class OnAxis(Protocol):
    """Anything that has a place in the capture."""

    @property
    def frame(self) -> int: ...

    @property
    def time(self) -> float | None: ...


class Axis:
    """The capture from left to right: by time or, where times cannot be trusted, by frame."""

    def __init__(self, summary: Summary, clock_steps: bool, times: TimeColumn) -> None:
        self._times = times
        start, end = summary.start or 0.0, summary.end or 0.0
        self.timed = end > start and not clock_steps
        self._low: float = start if self.timed else 0
        self._high: float = end if self.timed else max(summary.frames, 1)
        self._pauses = [
            (self._percent(a), self._percent(b)) for a, b in summary.pauses if self.timed
        ]

    def _percent(self, value: float) -> float:
        return round(min(max(100 * (value - self._low) / (self._high - self._low), 0), 100), 2)

    def place(self, step: OnAxis) -> float:
        return self._percent((step.time or self._low) if self.timed else step.frame)

    def last_heard(self, session: SessionSummary) -> float:
        """Where its rows end. Nothing is known of a link after the capture has lost it."""
        link = session.link
        return self.place(link.heard_at) if link and link.overdue and link.heard_at else 100.0

    def bars(self, times: Iterable[tuple[Moment, Moment]]) -> list[tuple[float, float]]:
        """The left edge and the width of each of these times."""
        edges = ((self.place(start), self.place(last)) for start, last in times)
        return list(dict.fromkeys(part for each in edges for part in self.captured(*each)))

    @property
    def has_pauses(self) -> bool:
        return bool(self._pauses)

    def captured(self, left: float, right: float) -> list[tuple[float, float]]:
        """The left edge and the width of each part of a stretch that the capture covers."""
        edges = [left]
        for start, end in self._pauses:
            # A pause that is thinner than that could not be seen between two widened parts.
            if end - start >= THINNEST and start < right and end > left:
                edges += [start, end]
        parts = zip(edges[::2], [*edges[1::2], right], strict=True)
        return [
            (min(a, 100 - THINNEST), round(max(b - a, THINNEST), 2)) for a, b in parts if a <= b
        ]

    def until_pause(self, left: float, right: float) -> list[tuple[float, float]]:
        """For a value that may have changed unseen in a pause."""
        return self.captured(left, right)[:1]

    def spans(self, incident: Incident) -> list[tuple[float, float]]:
        """The left edge and the width of each time that it was there."""
        return self.bars((span.start, span.last) for span in incident.spans)

    def between(self, period: Period, observed: float) -> tuple[float, float]:
        """Its two edges. Without trusted times, they go by the seconds that were observed."""
        if self.timed and period.time is not None:
            return self._percent(period.time), self._percent(period.time + period.seconds)
        edges = period.clock, period.clock + period.seconds
        left, right = (round(min(100 * each / (observed or 1), 100), 2) for each in edges)
        return left, right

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
