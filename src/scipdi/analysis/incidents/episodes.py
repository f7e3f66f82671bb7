"""Puts each error and warning with its cause, as the events stream by."""

from collections import Counter, deque
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self

from scipdi.analysis.incidents.spans import Lasting, Timeline
from scipdi.events import (
    Cleared,
    Condition,
    Event,
    Finding,
    LinkId,
    Moment,
    Severity,
    Span,
    State,
    StateChange,
)
from scipdi.events.incident import CauseInPlace
from scipdi.rules import cause_of
from scipdi.rules.causes import Cause
from scipdi.rules.hints import HINTS

_LOOK_AHEAD = 5.0  # seconds that a finding waits for a later one to explain it
_OUTLIVED = 15.0  # seconds after which a silence that ended nothing is taken to be over
_MOST_WAITING = 64
KEPT_FINDINGS = 20
_KEPT_STARTS = 200

_Place = LinkId | int | None  # a link or, without RaSTA, a session


class _Sign(NamedTuple):
    """A finding that waits to be put with its cause."""

    finding: Finding
    lasting: Lasting | None


_Queue = deque[_Sign | StateChange]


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
    starts: list[float] = field(default_factory=list)  # the clocks of findings like the lead
    timeline: Timeline = field(default_factory=Timeline)
    spans: list[Span] = field(default_factory=list)  # filled in when it is asked for
    awaits_lead: bool = False  # its last finding was only the first sign of the next
    recovery: StateChange | None = None  # the first establishment after its last finding

    @property
    def identity(self) -> CauseInPlace:
        subject = self.findings[0].evidence.subject if self.cause.id == "channel-down" else ""
        return CauseInPlace(self.last.link or self.last.session, self.cause.id, subject)

    def add(self, finding: Finding, lasting: Lasting | None) -> None:
        if self.lead is None and cause_of(finding) is self.cause:
            self.lead = finding
        is_new = finding is self.lead or finding.frame != self.last.frame
        if self.is_like_lead(finding) and is_new and len(self.starts) < _KEPT_STARTS:
            self.starts.append(finding.clock)
        if lasting:
            self.timeline.add_lasting(lasting)
        else:
            self.timeline.add_span(finding.start, finding.moment)
        if len(self.findings) < KEPT_FINDINGS or finding.rule not in self.counts:
            self.findings.append(finding)
        self.counts[finding.rule] += 1
        self.hints |= finding.evidence.hints
        if finding.session:
            self.sessions.add(finding.session)
        self.last, self.recovery = finding, None

    def copy(self) -> Self:
        growing = ("findings", "counts", "hints", "sessions", "starts", "timeline")
        return replace(self, **{name: getattr(self, name).copy() for name in growing})

    def is_like_lead(self, finding: Finding) -> bool:
        if self.lead is None or finding.rule != self.lead.rule:
            return False
        return self.cause.either_side or finding.evidence.side == self.lead.evidence.side

    def goes_on_with(self, finding: Finding) -> bool:
        """Whether a finding belongs to the same time that it struck as the one before."""
        if self.awaits_lead or self.explains(finding):
            return True
        soon = not self.recovery and finding.clock - self.last.clock <= _LOOK_AHEAD
        return self.cause.severs and soon and finding.rule != self.last.rule

    def explains(self, finding: Finding) -> bool:
        if finding.rule == "connection-lost" and self.last.frame == finding.frame:
            return self.last.rule == "rasta-disconnect"
        if any(HINTS[hint].stands_alone for hint in finding.evidence.hints & HINTS.keys()):
            return False
        elapsed = finding.clock - self.last.clock
        if self.last.rule == "link-silent" and elapsed > _OUTLIVED and _shows_life(finding):
            return False
        recent = not self.recovery and elapsed <= self.cause.lingers
        hinted = (each for hint in self.hints & HINTS.keys() for each in HINTS[hint].followed_by)
        return recent and cause_of(finding).id in (*self.cause.followed_by, *hinted)


class Episodes:
    """The episodes of all places, and the findings that wait for a later one to explain them.

    It takes the findings from before the chosen time too, as they may hold the cause of a fault
    that is still there.
    """

    def __init__(self, counts: Callable[[Moment], bool]) -> None:
        """`counts` says whether a fault that was there until a moment is asked about."""
        self._counts = counts
        self._waiting: dict[_Place, _Queue] = {}
        self._episodes: dict[_Place, dict[str, Episode]] = {}
        self._places: dict[int, _Place] = {}
        self._lasting: dict[Condition, Lasting] = {}

    def add(self, event: Event) -> None:
        if isinstance(event, Finding) and event.severity is not Severity.NOTE:
            self._wait(event)
        elif isinstance(event, Cleared) and event.condition in self._lasting:
            self._end(event)
        elif isinstance(event, StateChange) and event.state is State.ESTABLISHED:
            self._recover(event)

    def _wait(self, finding: Finding) -> None:
        place, condition = finding.link or finding.session, finding.condition
        if finding.session:
            self._places[finding.session] = place
        queue = self._waiting.setdefault(place, deque())
        while queue and _is_due(queue, finding):
            self._place_next(queue, self._episodes.setdefault(place, {}))
        lasting = self._lasting.setdefault(condition, Lasting(condition)) if condition else None
        queue.append(_Sign(finding, lasting))

    def _end(self, cleared: Cleared) -> None:
        """How a fault has ended may show its cause, if its findings are still waiting."""
        lasting = self._lasting.pop(cleared.condition)
        lasting.cleared = cleared
        queue = self._waiting.get(cleared.link or cleared.session, deque())
        for index, sign in enumerate(list(queue) if cleared.hint else ()):
            if isinstance(sign, _Sign) and sign.lasting is lasting:
                evidence = sign.finding.evidence
                evidence = replace(evidence, hints=evidence.hints | {cleared.hint})
                queue[index] = _Sign(replace(sign.finding, evidence=evidence), lasting)

    def _recover(self, change: StateChange) -> None:
        if change.session in self._places:
            queue = self._waiting[self._places[change.session]]
            if not queue or isinstance(queue[-1], _Sign):
                queue.append(change)

    def so_far(self, last_seen: Mapping[Condition, Moment | None], now: Moment) -> list[Episode]:
        """As if nothing more came. It changes nothing, so it may be asked at any time."""
        found: list[Episode] = []
        for place, waiting in self._waiting.items():
            queue = waiting.copy()
            episodes = {key: each.copy() for key, each in self._episodes.get(place, {}).items()}
            while queue:
                self._place_next(queue, episodes)
            found += episodes.values()
        for each in found:
            spans = each.timeline.all_spans(last_seen, now)
            each.spans = [span for span in spans if self._counts(span.last)]
        return [each for each in found if each.spans]

    def forget(self, member: CauseInPlace) -> None:
        """Drop what is over for good, so that the same fault is a new incident next time."""
        queue = self._waiting.get(member.place, deque())
        episodes = self._episodes.setdefault(member.place, {})
        while queue:
            self._place_next(queue, episodes)
        for key in [key for key, each in episodes.items() if each.identity == member]:
            del episodes[key]

    def _place_next(self, queue: _Queue, episodes: dict[str, Episode]) -> None:
        sign = queue.popleft()
        if isinstance(sign, StateChange):
            for each in episodes.values():
                each.recovery = each.recovery or sign
            return
        finding = sign.finding
        latest_first = sorted(episodes.values(), key=lambda each: -each.last.frame)
        cause = next((each.cause for each in latest_first if each.explains(finding)), None)
        later = (each for each in _until_recovery(queue, finding) if _heralds(finding, each))
        heralded = None if cause else next(later, None)
        cause = cause or cause_of(heralded or finding)
        # The two networks fail for reasons of their own.
        key = cause.id + (finding.evidence.subject if cause.id == "channel-down" else "")
        episode = episodes.get(key)
        if episode:
            episode.timeline.settle()
        if episode and episode.goes_on_with(finding):
            episode.timeline.add_span(*sorted((episode.last.moment, finding.moment)))
        elif episode is None or self._is_past(episode):
            episode = episodes[key] = Episode(cause, finding)
        episode.add(*sign)
        episode.awaits_lead = heralded is not None

    def _is_past(self, episode: Episode) -> bool:
        """Whether it was over before the chosen time."""
        timeline = episode.timeline
        return not timeline.lasting and not self._counts(timeline.spans[-1].last)


def _shows_life(finding: Finding) -> bool:
    """A disconnection names the peer's last frame if that was long ago."""
    peer_heard = finding.rule == "rasta-disconnect" and not finding.evidence.frames
    return peer_heard or finding.rule == "unanswered-command"


def _is_due(queue: _Queue, latest: Finding) -> bool:
    """The first finding waits while the latest is soon after it, or rests on it."""
    first = queue[0]
    if isinstance(first, StateChange) or len(queue) > _MOST_WAITING:
        return True
    is_old = latest.clock - first.finding.clock > _LOOK_AHEAD
    return is_old and first.finding.frame not in latest.evidence.frames


def _until_recovery(queue: _Queue, first: Finding) -> Iterator[Finding]:
    """A faulty status report is completed before it is rejected, and that is no recovery."""
    recovered = None
    for entry in queue:
        each = entry.finding if isinstance(entry, _Sign) else entry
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
