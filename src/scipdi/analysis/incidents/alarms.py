"""When to tell somebody of an incident, while a capture runs."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import count
from math import inf
from typing import Any

from scipdi.analysis.incidents.activities import Activities
from scipdi.analysis.incidents.diagnosis import incidents
from scipdi.analysis.incidents.episodes import Episodes
from scipdi.events import Cleared, Event, Finding, Incident, Severity, Summary
from scipdi.settings import Settings
from scipdi.settings.matching import Plant

# In seconds:
_GATHERING = 3.0  # from the first finding, in which the other links of a network fail too
_PAUSE = 1.0  # between two looks at the incidents
# For how long it must be over to count as cleared: the first time, the second, and so on.
_HOLDS = (3.0, 60.0, 240.0, 960.0, 3840.0)
_MEMORY = 3600.0  # after it has cleared, in which it counts as a repeat


@dataclass(frozen=True, slots=True)
class Call:
    """The news that an incident has begun, or has ended."""

    status: str  # opened or cleared
    number: int  # the same in all calls on one incident
    time: float | None
    incident: Incident
    evidence: str | None = None  # the file that holds its frames

    def __str__(self) -> str:
        return f"incident {self.number} {self.status}: {self.incident.title}"

    def to_dict(self) -> dict[str, Any]:
        own = {"status": self.status, "number": self.number, "time": self.time}
        return self.incident.to_dict() | own | {"evidence": self.evidence}


@dataclass(slots=True)
class _Alarm:
    """An incident, and what has been said of it."""

    number: int
    incident: Incident
    due: float  # the clock of its next step
    is_open: bool = False  # the last call has said so
    is_told: bool = False  # that it was there the last time
    clearings: int = 0


def _marks(incident: Incident) -> set[object]:
    """A later finding may show another cause, and then only the findings are the same."""
    return {*incident.members, *((e.frame, e.rule, e.link, e.session) for e in incident.findings)}


def _lasts(incident: Incident) -> bool:
    return any(not each.ended for each in incident.spans)


class Alarms:
    """Makes calls of the findings. It forgets each incident an hour after it has cleared.

    `opened` is never held back, so the last call is never `cleared` while a fault is there. Only
    `cleared` waits, and longer with each repeat.
    """

    def __init__(self, settings: Settings) -> None:
        self._plant = Plant(settings.elements)
        self._episodes, self._activities = Episodes(lambda _: True), Activities()
        self._alarms: list[_Alarm] = []
        self._numbers = count(1)
        self._has_news, self._looked = False, -inf

    def add(self, events: Iterable[Event]) -> None:
        for event in events:
            self._activities.add(event)
            self._episodes.add(event)
            is_a_fault = isinstance(event, Finding) and event.severity is not Severity.NOTE
            self._has_news |= is_a_fault or isinstance(event, Cleared)

    def calls(
        self, clock: float, summary: Callable[[], Summary], is_last: bool = False
    ) -> list[Call]:
        """Those that are due. At the end of the capture, none waits any longer."""
        is_due = self._has_news or any(each.due <= clock for each in self._alarms)
        if not (is_last or (is_due and clock >= self._looked + _PAUSE)):
            return []
        self._has_news, self._looked, now = False, clock, summary()
        self._follow(incidents(self._episodes, now, self._plant, self._activities), clock)
        return [
            Call(status, each.number, now.end, each.incident)
            for each in list(self._alarms)
            for status in self._step(each, clock, is_last)
        ]

    def _follow(self, present: list[Incident], clock: float) -> None:
        by_mark = {mark: each for each in present for mark in _marks(each)}
        followed: dict[int, _Alarm] = {}
        for alarm in list(self._alarms):
            alike = (by_mark[each] for each in _marks(alarm.incident) if each in by_mark)
            incident = max(alike, key=lambda each: (_lasts(each), len(each.members)), default=None)
            if incident is None:
                continue
            if followed.setdefault(id(incident), alarm) is not alarm and not alarm.is_open:
                self._alarms.remove(alarm)  # it has become a part of an earlier one
            else:
                self._update(alarm, incident, clock)
        for incident in (each for each in present if id(each) not in followed):
            self._alarms.append(_Alarm(next(self._numbers), incident, clock + _GATHERING))

    def _update(self, alarm: _Alarm, incident: Incident, clock: float) -> None:
        before, alarm.incident = alarm.incident, incident
        has_struck = sum(incident.counts.values()) > sum(before.counts.values())
        if alarm.is_open:
            if _lasts(incident):
                alarm.due = inf
            elif has_struck or alarm.due == inf:
                alarm.due = clock + _HOLDS[min(alarm.clearings, len(_HOLDS) - 1)]
        elif has_struck and alarm.is_told:
            alarm.is_told, alarm.due = False, clock + _GATHERING

    def _step(self, alarm: _Alarm, clock: float, is_last: bool) -> Iterator[str]:
        if not alarm.is_told and (alarm.due <= clock or is_last):
            alarm.is_open = alarm.is_told = True
            alarm.due = inf
            self._update(alarm, alarm.incident, clock)
            yield "opened"
        if alarm.is_open and (alarm.due <= clock or (is_last and alarm.due < inf)):
            alarm.is_open, alarm.due = False, clock + _MEMORY
            alarm.clearings += 1
            yield "cleared"
        elif not alarm.is_open and alarm.due <= clock:
            self._alarms.remove(alarm)
            members = alarm.incident.members
            self._episodes.forget(
                {each.place for each in members}, {each.cause for each in members}
            )
