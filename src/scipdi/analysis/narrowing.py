"""Keeps the events that a verdict on some elements or times rests on. It hides no fault."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

from scipdi.analysis.scope import Scope
from scipdi.events import (
    Cleared,
    Condition,
    Event,
    Finding,
    Moment,
    RastaPdu,
    Severity,
    StateChange,
    Summary,
    Telegram,
)
from scipdi.rules import RULES

EARLIER_FAULT = "earlier-fault"


class EarlierFaults:
    """Findings from before the chosen time, held back until it is known whether they reach it."""

    def __init__(self, scope: Scope) -> None:
        self._scope = scope
        self._held: dict[Condition, Finding] = {}

    def sift(self, event: Telegram | StateChange | Finding | Cleared | RastaPdu) -> list[Event]:
        """What counts, now that this event has come."""
        if isinstance(event, Cleared):
            held = self._held.pop(event.condition, None)
            if held is None:
                return [event]
            return [held, event] if self._scope.is_reached_by(event.end) else []
        early = self._scope.is_early(event.time)
        if isinstance(event, Finding) and event.condition:
            if early:
                self._held[event.condition] = event
            else:
                self._held.pop(event.condition, None)
        return [] if early else [event]

    def remaining(self, summary: Summary) -> Iterator[Finding]:
        """At the end: each fault that is still there, and a note for each that may be."""
        last_seen = dict(summary.standing)
        for condition, finding in self._held.items():
            last = last_seen.get(condition)
            if last is None or self._scope.is_reached_by(last):
                yield finding
            else:
                yield _doubt(finding, last)


def _doubt(finding: Finding, last: Moment) -> Finding:
    text = (
        f"the {finding.rule} of frame {finding.frame} ({finding.message}) was last seen in frame "
        f"{last.frame}, before the chosen time, and the capture does not show that it has ended"
    )
    return replace(
        finding, rule=EARLIER_FAULT, severity=Severity.NOTE, requirement=None, message=text
    )


class Narrowing:
    """Passes on the events of a scope, and a summary that counts only them.

    The capture must be read no further than --until.
    """

    def __init__(self, scope: Scope) -> None:
        self._scope, self._earlier = scope, EarlierFaults(scope)
        self._counts: Counter[tuple[int | None, str]] = Counter()  # by session and kind
        self._notes: Counter[str] = Counter()

    def narrow(self, event: Event) -> list[Event]:
        if isinstance(event, Summary):
            remaining = () if event.running else self._earlier.remaining(event)
            return [*self._counted(list(remaining)), self._summary(event)]
        if isinstance(event, Finding) and event.evidence.entry:
            is_chosen = not (self._scope.is_early(event.time) or self._scope.is_late(event.time))
            return self._counted([event] * is_chosen)
        if isinstance(event, Finding) and event.severity is Severity.NOTE:
            # A note is made once, and holds from then on. A rule's last stands for any later one.
            self._notes[event.rule] += 1
            is_last = self._notes[event.rule] == RULES[event.rule].most
            return self._counted([event]) if is_last or self._scope.has_finding(event) else []
        return self._counted(self._earlier.sift(event)) if self.is_chosen(event) else []

    def is_chosen(self, event: Telegram | StateChange | Finding | Cleared | RastaPdu) -> bool:
        """By its element, whatever its time."""
        if isinstance(event, Finding):
            return self._scope.has_finding(event)
        link = event.link if isinstance(event, Cleared | RastaPdu) else None
        return self._scope.has(event.session, link)

    def _counted(self, events: list[Event]) -> list[Event]:
        for event in events:
            if isinstance(event, Telegram):
                self._counts[event.session, "telegram"] += 1
            elif isinstance(event, Finding):
                self._counts[event.session, event.severity] += 1
                self._counts[event.session, "incomplete"] += RULES[event.rule].incomplete
        return events

    def _summary(self, summary: Summary) -> Summary:
        scope, counts = self._scope, self._counts
        scope.learn(summary)
        totals: Counter[str] = Counter()
        for (_, kind), count in counts.items():
            totals[kind] += count
        sessions = tuple(
            replace(
                each,
                telegrams=counts[each.id, "telegram"],
                errors=counts[each.id, Severity.ERROR],
                warnings=counts[each.id, Severity.WARNING],
            )
            for each in summary.sessions
            if scope.has(each.id)
        )
        return replace(
            _from(summary, scope.window[0]),
            telegrams=totals["telegram"],
            errors=totals[Severity.ERROR],
            warnings=totals[Severity.WARNING],
            notes=totals[Severity.NOTE],
            incomplete=bool(totals["incomplete"]),
            sessions=sessions,
            links=tuple(each for each in summary.links if scope.has(None, each.ids)),
            narrowed_to=scope.options,
        )


def _from(summary: Summary, since: float) -> Summary:
    """With only the time that was captured from `since` on."""
    if summary.start is None or summary.end is None or since <= summary.start:
        return summary
    start = min(since, summary.end)
    pauses = tuple((max(begin, start), end) for begin, end in summary.pauses if end > start)
    captured = summary.end - start - sum(end - begin for begin, end in pauses)
    return replace(summary, start=start, pauses=pauses, observed=min(summary.observed, captured))
