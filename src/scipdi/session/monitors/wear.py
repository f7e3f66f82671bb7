"""Elements that still work, but wear: a point that gets slower, and a section that flickers."""

from collections import deque
from collections.abc import Iterator
from statistics import median

from scipdi.common import limits
from scipdi.common.bounded import evict_oldest
from scipdi.common.wording import printable
from scipdi.events import Evidence, Moment
from scipdi.session.observations import Observations
from scipdi.session.telegram import SentTelegram

COMPARED_MOVEMENTS = 3
DRIFT_FACTOR, DRIFT_SECONDS = 1.5, 1.0
_FLICKER, _FLICKERS, _WINDOW = 0.5, 5, 300.0  # under so many seconds, so often within so many


class Movements:
    """The first and the latest times that one point has taken to reach each end position."""

    def __init__(self, observations: Observations) -> None:
        self._observations = observations
        self._first: dict[str, list[float]] = {}
        self._latest: dict[str, deque[float]] = {}
        self._slower: set[str] = set()

    def add(self, sent: SentTelegram, position: str, seconds: float) -> None:
        first = self._first.setdefault(position, [])
        if len(first) < COMPARED_MOVEMENTS:
            first.append(seconds)
        latest = self._latest.setdefault(position, deque(maxlen=COMPARED_MOVEMENTS))
        latest.append(seconds)
        before, now, who = median(first), median(latest), printable(sent.subject)
        was_slower = bool(self._slower)
        if now >= DRIFT_FACTOR * before and now - before > DRIFT_SECONDS:
            self._slower.add(position)
        else:
            self._slower.discard(position)
        text = f"{who} takes {now:.1f} s to move to {position}; at first it took {before:.1f} s"
        if self._slower and not was_slower:
            evidence = Evidence(who, subject="drive")
            self._observations.warn(sent.at, "element-drifts", text, evidence)
        elif self._slower:
            self._observations.conditions.see("element-drifts", "drive")
        elif was_slower:
            self._observations.clear(sent.at, "element-drifts", "drive", text)

    def medians(self) -> Iterator[tuple[str, float]]:
        """Of the latest movements to each end position, if there are enough."""
        for position, latest in self._latest.items():
            if len(latest) == COMPARED_MOVEMENTS:
                yield position, median(latest)


class Flickers:
    """The latest very short occupations of each section."""

    def __init__(self, observations: Observations) -> None:
        self._observations = observations
        self._occupied: dict[str, Moment] = {}  # since when
        self._short: dict[str, deque[Moment]] = {}
        self._flickering: set[str] = set()

    def forget(self) -> None:
        self._occupied.clear()

    def occupy(self, sent: SentTelegram) -> None:
        self._occupied.setdefault(sent.subject, sent.at)
        evict_oldest(self._occupied, limits.TOPICS)

    def leave(self, sent: SentTelegram, is_vacant: bool) -> None:
        name, at, found = sent.subject, sent.at, self._observations
        since, who = self._occupied.pop(name, None), printable(name)
        seconds = at.since(since) if since and is_vacant else None
        # Telegrams that are resent come in a burst, whatever the time between them was.
        if since and seconds and seconds < _FLICKER and found.disturbed < since.clock - 2:
            self._flicker(since, at, name)
        elif name in self._flickering and at.clock - self._short[name][-1].clock > _WINDOW:
            self._flickering.remove(name)
            found.clear(at, "element-flickers", who, f"{who} has not flickered for 5 minutes")

    def _flicker(self, since: Moment, at: Moment, name: str) -> None:
        if name not in self._short and len(self._short) == limits.TOPICS:
            return
        short, who = self._short.setdefault(name, deque(maxlen=_FLICKERS)), printable(name)
        short.append(since)
        elapsed = (at.time or 0.0) - (short[0].time or 0.0)
        if name not in self._flickering and len(short) == _FLICKERS and elapsed <= _WINDOW:
            self._flickering.add(name)
            text = (
                f"{who} was occupied for under {_FLICKER} s {_FLICKERS} times within "
                f"{elapsed:.0f} s, first in frame {short[0].frame}"
            )
            evidence = Evidence(who, (short[0].frame,), subject=who, began=short[0])
            self._observations.warn(at, "element-flickers", text, evidence)
        self._observations.conditions.see("element-flickers", who, last_at=at)
