"""When each element was active, and whether a fault came with that more than by chance."""

from __future__ import annotations

from array import array
from bisect import bisect_left, bisect_right
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field
from math import exp, lgamma, log
from typing import NamedTuple

from scipdi.common import limits
from scipdi.events import Event, State, StateChange, Telegram

_BEFORE, _AFTER = 0.3, 1.0  # seconds by which a fault's start may seem to lie outside an activity
_FEWEST, _NEARLY_ALL = 3, 0.8
CHANCE = 0.01  # for a whole capture
_END_POSITIONS, _OCCUPIED = (0x01, 0x02), 0x02
MOVED, OCCUPIED, CHANGED = "moved", "was occupied", "changed its aspect"


@dataclass(slots=True)
class _Activity:
    """The times at which one element was active, the latest last."""

    doing: str
    starts: array[float] = field(default_factory=lambda: array("d"))
    ends: array[float] = field(default_factory=lambda: array("d"))
    since: float | None = None  # while it is active
    known_from: float = 0.0  # earlier times have been dropped
    seconds: float = 0.0  # of all times, the dropped ones too

    def end(self, time: float) -> None:
        if self.since is None:
            return
        start, end, self.since = self.since - _BEFORE, time + _AFTER, None
        if self.ends and start <= self.ends[-1]:
            self.seconds += max(end - self.ends[-1], 0.0)
            self.ends[-1] = max(end, self.ends[-1])
            return
        self.starts.append(start)
        self.ends.append(end)
        self.seconds += end - start
        if len(self.starts) > limits.ACTIVITIES:
            del self.starts[: limits.ACTIVITIES // 2], self.ends[: limits.ACTIVITIES // 2]
            self.known_from = self.starts[0]

    def around(self, time: float) -> int | None:
        """The place of the time of activity in which a moment lies."""
        place = bisect_right(self.starts, time) - 1
        return place if place >= 0 and time <= self.ends[place] else None

    def share(self, start: float, end: float) -> float:
        near = range(bisect_left(self.ends, start), bisect_right(self.starts, end))
        return sum(min(self.ends[n], end) - max(self.starts[n], start) for n in near) / (
            end - start
        )


class Coincidence(NamedTuple):
    """Nearly all spans of an incident began while another element was active."""

    session: int
    subject: str
    doing: str
    spans: list[int]  # their places
    of: int  # spans that could be compared


class Activities:
    """The activity of each point, section and signal."""

    def __init__(self) -> None:
        self._of: dict[int, dict[str, _Activity]] = {}  # by session and operational identifier
        self._count = 0

    def add(self, event: Event) -> None:
        if type(event) is Telegram and event.session and event.time is not None:
            self._telegram(event.session, event, event.time)
        elif type(event) is StateChange and event.state is not State.ESTABLISHED:
            for each in self._of.get(event.session, {}).values():
                each.end(event.time or 0.0)

    def _telegram(self, session: int, telegram: Telegram, time: float) -> None:
        name, fields = telegram.name, telegram.fields
        if name == "Msg_Indicated_Signal_Aspect" and telegram.answer_time is not None:
            self._begin(session, telegram.sender, CHANGED, time - telegram.answer_time)
        elif name == "Cd_Move_Point":
            self._begin(session, telegram.receiver, MOVED, time)
            return
        elif name == "Msg_TVPS_Occupancy_Status" and fields.get("occupancy") == _OCCUPIED:
            self._begin(session, telegram.sender, OCCUPIED, time)
            return
        elif name == "Msg_Point_Position":
            if fields.get("position") not in _END_POSITIONS:
                return
        elif name not in ("Msg_TVPS_Occupancy_Status", "Msg_Movement_Failed"):
            return
        if activity := self._of.get(session, {}).get(telegram.sender):
            activity.end(time)

    def _begin(self, session: int, subject: str, doing: str, time: float) -> None:
        own = self._of.setdefault(session, {})
        if subject not in own and self._count < limits.ACTIVE_ELEMENTS:
            own[subject], self._count = _Activity(doing), self._count + 1
        if (activity := own.get(subject)) and activity.since is None:
            activity.since = time

    def coincidences(
        self, starts: Sequence[float], but: Collection[int], observed: float, incidents: int
    ) -> Iterator[Coincidence]:
        """With the elements of all sessions `but` some. So many `incidents` are asked about."""
        others = [(n, *each) for n, own in self._of.items() if n not in but for each in own.items()]
        for session, subject, activity in others if len(starts) >= _FEWEST else ():
            known = [(n, time) for n, time in enumerate(starts) if time >= activity.known_from]
            hits = {n: place for n, time in known if (place := activity.around(time)) is not None}
            # Several faults in one activity show no more than one does.
            distinct = len(set(hits.values()))
            if distinct < max(_FEWEST, _NEARLY_ALL * len(known)):
                continue
            # Both may be frequent only at a busy time, so the time around the faults counts too.
            first, last = known[0][1], known[-1][1]
            margin = (last - first) / (len(known) - 1) / 2
            share = max(activity.seconds / observed, activity.share(first - margin, last + margin))
            if chance_of_at_least(distinct, len(known), share) * len(others) * incidents < CHANCE:
                yield Coincidence(session, subject, activity.doing, list(hits), len(known))


def chance_of_at_least(hits: int, trials: int, share: float) -> float:
    """The binomial distribution's upper tail. SciPy would be a large dependency for one sum."""
    if share >= 1:
        return 1.0
    ways = (
        lgamma(trials + 1) - lgamma(k + 1) - lgamma(trials - k + 1) for k in range(hits, trials + 1)
    )
    terms = (w + k * log(share) + (trials - k) * log(1 - share) for k, w in enumerate(ways, hits))
    return sum(map(exp, terms))
