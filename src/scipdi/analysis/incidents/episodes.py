"""Puts each error and warning with its cause, as the events stream by."""

from collections import Counter, deque
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Self

from scipdi.analysis.incidents.attribution import cause_of
from scipdi.events import Event, Finding, LinkId, Severity, State, StateChange
from scipdi.rules.causes import HINTS, Cause

_LOOK_AHEAD = 5.0  # seconds that a finding waits for a later one to explain it
_OUTLIVED = 15.0  # seconds after which a silence that ended nothing is taken to be over
_MOST_WAITING = 64
KEPT_FINDINGS = 20
_KEPT_STARTS = 200

_Place = LinkId | int | None  # a link or, without RaSTA, a session


@dataclass(slots=True)
class Episode:
    """One cause in one place, however often it struck."""

    cause: Cause
    last: Finding
    lead: Finding | None = None  # the first finding that points to the cause by itself
    findings: list[Finding] = field(default_factory=list)
    counts: Counter[str] = field(default_factory=Counter)
    hints: set[str] = field(default_factory=set)
    sessions: set[int] = field(default_factory=set)
    starts: list[float] = field(default_factory=list)
    occurrences: int = 0
    recovery: StateChange | None = None  # the first establishment after its last finding

    def add(self, finding: Finding) -> None:
        if self.lead is None and cause_of(finding) is self.cause:
            self.lead = finding
        if self.is_like_lead(finding) and (
            finding is self.lead or finding.frame != self.last.frame
        ):
            self.occurrences += 1
            if len(self.starts) < _KEPT_STARTS:
                self.starts.append(finding.clock)
        if len(self.findings) < KEPT_FINDINGS or finding.rule not in self.counts:
            self.findings.append(finding)
        self.counts[finding.rule] += 1
        self.hints |= finding.evidence.hints
        self.sessions |= {finding.session} if finding.session else set()
        self.last, self.recovery = finding, None

    def copy(self) -> Self:
        growing = ("findings", "counts", "hints", "sessions", "starts")
        return replace(self, **{name: getattr(self, name).copy() for name in growing})

    def is_like_lead(self, finding: Finding) -> bool:
        if self.lead is None or finding.rule != self.lead.rule:
            return False
        return self.cause.either_side or finding.evidence.side == self.lead.evidence.side

    def explains(self, finding: Finding) -> bool:
        if finding.rule == "connection-lost" and self.last.frame == finding.frame:
            return self.last.rule == "rasta-disconnect"
        elapsed = finding.clock - self.last.clock
        if self.last.rule == "link-silent" and elapsed > _OUTLIVED and _shows_life(finding):
            return False
        recent = not self.recovery and elapsed <= self.cause.lingers
        hinted = (each for hint in self.hints & HINTS.keys() for each in HINTS[hint].followed_by)
        return recent and cause_of(finding).id in (*self.cause.followed_by, *hinted)


class Episodes:
    def __init__(self) -> None:
        self._waiting: dict[_Place, deque[Finding | StateChange]] = {}
        self._episodes: dict[_Place, dict[str, Episode]] = {}
        self._places: dict[int, _Place] = {}

    def add(self, event: Event) -> None:
        if isinstance(event, Finding) and event.severity is not Severity.NOTE:
            place = event.link or event.session
            if event.session:
                self._places[event.session] = place
            queue = self._waiting.setdefault(place, deque())
            while queue and _is_due(queue, event):
                self._place_next(queue, self._episodes.setdefault(place, {}))
            queue.append(event)
        elif isinstance(event, StateChange) and event.state is State.ESTABLISHED:
            self._recover(event)

    def _recover(self, change: StateChange) -> None:
        if change.session in self._places:
            queue = self._waiting[self._places[change.session]]
            if not queue or isinstance(queue[-1], Finding):
                queue.append(change)

    def finish(self) -> list[Episode]:
        """As if nothing more came. It changes nothing, so it may be asked at any time."""
        found: list[Episode] = []
        for place, waiting in self._waiting.items():
            queue = waiting.copy()
            episodes = {key: each.copy() for key, each in self._episodes.get(place, {}).items()}
            while queue:
                self._place_next(queue, episodes)
            found += episodes.values()
        return found

    @staticmethod
    def _place_next(queue: deque[Finding | StateChange], episodes: dict[str, Episode]) -> None:
        finding = queue.popleft()
        if isinstance(finding, StateChange):
            for each in episodes.values():
                each.recovery = each.recovery or finding
            return
        latest_first = sorted(episodes.values(), key=lambda each: -each.last.frame)
        cause = next((each.cause for each in latest_first if each.explains(finding)), None)
        later = (each for each in _until_recovery(queue, finding) if _heralds(finding, each))
        cause = cause or cause_of(next(later, finding))
        episodes.setdefault(cause.id, Episode(cause, finding)).add(finding)


def _shows_life(finding: Finding) -> bool:
    """A disconnection names the peer's last frame if that was long ago."""
    peer_heard = finding.rule == "rasta-disconnect" and not finding.evidence.frames
    return peer_heard or finding.rule == "unanswered-command"


def _is_due(queue: deque[Finding | StateChange], latest: Finding) -> bool:
    first = queue[0]
    due = isinstance(first, StateChange) or (
        latest.clock - first.clock > _LOOK_AHEAD and first.frame not in latest.evidence.frames
    )
    return due or len(queue) > _MOST_WAITING


def _until_recovery(queue: deque[Finding | StateChange], first: Finding) -> Iterator[Finding]:
    """A faulty status report is completed before it is rejected, and that is no recovery."""
    recovered = None
    for each in queue:
        if isinstance(each, StateChange):
            if first.severity is not Severity.ERROR:
                return
            recovered = recovered or each.frame
        elif recovered is None or max(each.evidence.frames, default=each.frame) <= recovered:
            yield each


def _heralds(earlier: Finding, later: Finding) -> bool:
    """Whether a finding was only the first sign of what a later one shows."""
    if cause_of(earlier).id not in cause_of(later).heralded_by:
        return False
    if cause_of(earlier).id == "configuration":
        return "other-checksum" in earlier.evidence.hints
    if earlier.severity is Severity.ERROR:
        return earlier.frame in later.evidence.frames or (
            "fault-seen" in later.evidence.hints and earlier.evidence.side != later.evidence.side
        )
    return min(later.evidence.frames, default=0) <= earlier.frame
