"""When to tell somebody of an incident, while a capture runs."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import count
from math import inf
from typing import Any

from scipdi.analysis.incidents.activities import Activities
from scipdi.analysis.incidents.diagnosis import incidents_of, present
from scipdi.analysis.incidents.episodes import Episode, Episodes
from scipdi.analysis.incidents.trouble import Surroundings
from scipdi.events import Cleared, Event, Finding, Incident, Severity, Summary
from scipdi.events.incident import CauseInPlace
from scipdi.settings import Settings
from scipdi.settings.matching import Plant

# In seconds:
_GATHERING = 3.0  # from the first finding, in which the other links of a network fail too
# After so many calls on one cause in so long, more are gathered for longer.
_MANY, _SPATE, _SLOW_GATHERING = 3, 300.0, 60.0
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
class _Fault:
    """One cause in one place, and what has been said of it."""

    episode: Episode
    due: float  # the clock of its next step
    number: int | None = None  # of the call that has last named it
    is_open: bool = False  # that call has not been taken back for it
    is_told: bool = False  # that it was there the last time
    clearings: int = 0

    def follow(self, episode: Episode, clock: float) -> None:
        has_struck = episode.counts.total() > self.episode.counts.total()
        self.episode = episode
        if self.is_open:
            if any(not each.ended for each in episode.spans):
                self.due = inf
            elif has_struck or self.due == inf:
                self.due = clock + _HOLDS[min(self.clearings, len(_HOLDS) - 1)]
        elif has_struck and self.is_told:
            self.is_told, self.due = False, clock


def _marks(episode: Episode) -> set[object]:
    return {(each.frame, each.rule, each.link, each.session) for each in episode.findings}


class Alarms:
    """Makes calls of the findings. A call names the faults that have begun together.

    So a fault that stays hides no later one. Only `cleared` waits long, and longer with each
    repeat, so the last call on a fault is never `cleared` while it is there.
    """

    def __init__(self, settings: Settings) -> None:
        self._plant = Plant(settings.elements)
        self._episodes, self._activities = Episodes(lambda _: True), Activities()
        self._faults: dict[CauseInPlace, _Fault] = {}
        self._open: dict[int, Incident] = {}  # by the number of its call
        self._recent: deque[tuple[float, str]] = deque(maxlen=100)  # the clock and cause of calls
        self._numbers = count(1)
        self._has_news, self._looked, self._due = False, -inf, inf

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
        is_due = self._has_news or self._due <= clock
        if not (is_last or (is_due and clock >= self._looked + _PAUSE)):
            return []
        self._has_news, self._looked, now = False, clock, summary()
        self._follow(present(self._episodes, now), clock)
        around = Surroundings(now, self._plant, self._activities)
        until = clock + _HOLDS[-1] * is_last
        calls = [*self._openings(around, clock, until), *self._clearings(around, clock, until)]
        self._forget(clock)
        self._due = min(map(self._next_step, self._faults.values()), default=inf)
        return calls

    def _follow(self, episodes: list[Episode], clock: float) -> None:
        before, self._faults = self._faults, {}
        gone = [before[each] for each in before.keys() - {each.identity for each in episodes}]
        for episode in episodes:
            # A later finding may show another cause, and then only the findings are the same.
            renamed = (each for each in gone if _marks(each.episode) & _marks(episode))
            fault = before.get(episode.identity) or next(renamed, None) or _Fault(episode, clock)
            gone = [each for each in gone if each is not fault]
            fault.follow(episode, clock)
            self._faults[episode.identity] = fault

    def _next_step(self, fault: _Fault) -> float:
        if fault.is_told:
            return fault.due
        cause, since = fault.episode.cause.id, fault.due - _SPATE
        has_many = sum(e == cause for clock, e in self._recent if clock > since) >= _MANY
        return fault.due + (_SLOW_GATHERING if has_many else _GATHERING)

    def _openings(self, around: Surroundings, clock: float, until: float) -> Iterator[Call]:
        untold = [each for each in self._faults.values() if not each.is_told]
        due = {each.episode.identity for each in untold if self._next_step(each) <= until}
        for incident in incidents_of([each.episode for each in untold], around) if due else ():
            if due.isdisjoint(incident.members):
                continue
            faults = [self._faults[each] for each in incident.members]
            number = faults[0].number
            named = {key for key, each in self._faults.items() if each.number == number}
            if number is None or number in self._open or named != incident.members:
                number = next(self._numbers)
            for each in faults:
                each.number, each.is_open, each.is_told, each.due = number, True, True, inf
                each.follow(each.episode, clock)
            self._open[number] = incident
            self._recent.append((clock, incident.cause))
            yield Call("opened", number, around.summary.end, incident)

    def _clearings(self, around: Surroundings, clock: float, until: float) -> Iterator[Call]:
        named: dict[int | None, list[_Fault]] = {}
        for each in self._faults.values():
            if each.is_open and each.due <= until:
                each.is_open, each.due, each.clearings = False, clock + _MEMORY, each.clearings + 1
            named.setdefault(each.number, []).append(each)
        for number in list(self._open):
            faults = named.get(number, [])
            if not any(each.is_open for each in faults):
                opened, latest = (
                    self._open.pop(number),
                    incidents_of([e.episode for e in faults], around),
                )
                yield Call("cleared", number, around.summary.end, next(iter(latest), opened))

    def _forget(self, clock: float) -> None:
        for member, each in list(self._faults.items()):
            if each.is_told and not each.is_open and each.due <= clock:
                del self._faults[member]
                self._episodes.forget(member)
