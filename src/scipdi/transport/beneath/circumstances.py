"""Keeps what else has happened for as long as it may become a clue."""

from bisect import bisect_left
from dataclasses import replace

from scipdi.common import limits
from scipdi.events import Circumstance, Moment

_SAME_OCCASION = 4.5  # seconds; spanning tree repeats itself every 2 s, and one frame may be lost
_FRESH = 400.0  # seconds, which is longer than any rule takes to find a fault
_NEAR = 30.0
_TIDY_FROM = 16  # of one series


class Circumstances:
    """Series of circumstances that differ only in their times. What is far from any fault goes."""

    def __init__(self) -> None:
        self._series: dict[tuple[object, ...], list[Circumstance]] = {}
        self._crowded: set[tuple[object, ...]] = set()
        self._troubled: list[float] = []  # clocks at which a fault began, ended or was there

    def add(self, new: Circumstance, anew: bool = False) -> None:
        """`anew`: it is not joined with the one before it, however near that is."""
        key = new.kind, new.subject, new.detail, new.link, new.hosts, new.segment
        if key not in self._series and len(self._series) == limits.CIRCUMSTANCES:
            return
        series = self._series.setdefault(key, [])
        if series and not anew and new.start.clock - series[-1].last.clock <= _SAME_OCCASION:
            last = series.pop()
            new = replace(last, last=max(new.last, last.last), count=last.count + new.count)
        series.append(new)
        if len(series) > _TIDY_FROM:
            self._crowded.add(key)

    def tidy(self, now: Moment, troubled: list[float]) -> None:
        """`troubled`: the clocks at which faults have begun or ended since the last call."""
        if troubled:
            self._troubled = sorted({*self._troubled, *map(round, troubled)})
            del self._troubled[limits.SPANS : -limits.SPANS]
        if len(self._series) == limits.CIRCUMSTANCES:
            self._crowded.update(self._series)
        for key in self._crowded:
            kept = [each for each in self._series.pop(key) if self._may_matter(each, now)]
            del kept[limits.OCCASIONS // 2 : -limits.OCCASIONS // 2]
            if kept:
                self._series[key] = kept
        self._crowded.clear()

    def _may_matter(self, circumstance: Circumstance, now: Moment) -> bool:
        place = bisect_left(self._troubled, circumstance.start.clock - _NEAR)
        is_near = any(
            e <= circumstance.last.clock + _NEAR for e in self._troubled[place : place + 1]
        )
        return is_near or now.clock - circumstance.last.clock < _FRESH

    def all(self) -> list[Circumstance]:
        return [each for series in self._series.values() for each in series]
