"""Planned tests: which disturbance an entry declares, and whether the element has passed."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from math import inf
from typing import NamedTuple

from scipdi.analysis.elements.facts import Party
from scipdi.analysis.elements.history import (
    AVAILABLE,
    RELEASE,
    Occurrence,
    SessionHistory,
    WholeHandshake,
)
from scipdi.analysis.verdicts import Verdict
from scipdi.common.wording import duration, printable
from scipdi.events import Action, Entry, Moment, Severity, State, Summary

_EARLY, _LATE = 30.0, 120.0  # seconds around an entry's time, in which its disturbance begins
_BACK_WITHIN = 60.0
_SECOND_CHANNEL = 15.0  # seconds by which a channel may be back later than its element
_AROUND = 3.0  # seconds by which the traces of one event may lie apart
_OF_A_FALL = ("link-silent", "rasta-disconnect", "connection-lost", "connect-unanswered")
# What an element cannot avoid when it is switched off and on:
_OF_A_RESTART = (*_OF_A_FALL, "near-timeout", "element-unavailable")
_KINDS: dict[Action | None, tuple[str, ...]] = {
    Action.POWER_CYCLE: ("fall",),
    Action.MAINTENANCE: ("release",),
}
_PULLS: dict[Action | None, str] = {Action.PULL_A: "A", Action.PULL_B: "B"}


class Disturbance(NamedTuple):
    """A channel was down, the connection fell, or the element was released for maintenance."""

    kind: str  # outage, fall or release
    at: Moment
    party: Party
    first: Occurrence | None = None

    @property
    def start(self) -> float:
        return self.at.time or 0.0


@dataclass(frozen=True)
class PlannedTest:
    """One entry for one element, with its result."""

    entry: Entry
    result: Verdict
    text: str
    at: Moment | None = None  # where its disturbance began
    until: float = 0.0  # when that was over
    excused: tuple[Occurrence, ...] = ()  # the findings that were meant to come


class Bench(NamedTuple):
    """What is known of one element that is put to the test."""

    parties: Sequence[Party]
    channel_a: frozenset[str]  # hosts that only its channel A has
    summary: Summary

    def end_of_capture(self, time: float) -> float:
        """Of the one that runs at this time, as there may be one for each night."""
        ends = (a for a, b in self.summary.pauses if a >= time and b - a > _BACK_WITHIN)
        return next(ends, self.summary.end or 0.0)

    def lacks_a_part(self, party: Party, start: float, end: float) -> bool:
        gaps = (each for each in party.occurrences if each.finding.rule == "capture-gap")
        spans = (*self.summary.pauses, *((each.start, each.start) for each in gaps))
        return any(a <= end and start <= b for a, b in spans)


def judge_tests(entries: Sequence[Entry], bench: Bench) -> list[PlannedTest]:
    """`entries` are the element's own, in the order of their times."""
    declared = [each for each in entries if each.action not in (None, Action.REPAIR)]
    found = sorted(_disturbances(bench.parties), key=lambda each: each.start) if declared else []
    taken = _assigned(declared, found)
    return [
        _judged(entry, found[taken[place]], bench)
        if place in taken
        else PlannedTest(entry, Verdict.OPEN, "the capture shows no such disturbance at that time")
        for place, entry in enumerate(declared)
    ]


def _history(party: Party) -> SessionHistory:
    return party.dialogue.history if party.dialogue else SessionHistory()


def _back(party: Party, after: float) -> WholeHandshake | None:
    return next((each for each in _history(party).handshakes if each.start > after), None)


def _disturbances(parties: Sequence[Party]) -> Iterator[Disturbance]:
    for party in parties:
        fallen_until = -inf
        for each in sorted(party.occurrences, key=lambda each: each.start):
            finding = each.finding
            if finding.rule == "channel-down" and not each.has_others:
                yield Disturbance("outage", finding.start, party, each)
            elif finding.rule in _OF_A_FALL and each.start > fallen_until:
                back = _back(party, each.start)
                fallen_until = back.end if back else inf
                yield Disturbance("fall", finding.start, party, each)
        for telegram in _history(party).maintenance:
            if telegram.name == RELEASE:
                yield Disturbance("release", Moment(telegram.frame, telegram.time, 0.0), party)


def _may_be(entry: Entry, disturbance: Disturbance) -> bool:
    until = entry.time + _LATE if entry.until is None else entry.until
    is_in_time = entry.time - _EARLY <= disturbance.start <= until
    return is_in_time and disturbance.kind in _KINDS.get(entry.action, ("outage", "fall"))


def _assigned(entries: Sequence[Entry], found: Sequence[Disturbance]) -> dict[int, int]:
    """For the place of an entry, that of its disturbance. The nearest pairs are made first."""
    pairs = sorted(
        (abs(each.start - entry.time), place, number)
        for place, entry in enumerate(entries)
        for number, each in enumerate(found)
        if _may_be(entry, each)
    )
    taken: dict[int, int] = {}
    for _, place, number in pairs:
        if place not in taken and number not in taken.values():
            taken[place] = number
    # A watch that is some seconds off does not change the order in which things were done.
    for first in sorted(taken):
        for second in (each for each in sorted(taken) if each > first):
            a, b = taken[first], taken[second]
            if a > b and _may_be(entries[first], found[b]) and _may_be(entries[second], found[a]):
                taken[first], taken[second] = b, a
    return taken


def _judged(entry: Entry, disturbance: Disturbance, bench: Bench) -> PlannedTest:
    party, start, first = disturbance.party, disturbance.start, disturbance.first
    back = _back(party, start)
    over = first if disturbance.kind == "outage" else back
    end = (over.end if over else None) or bench.end_of_capture(start)
    if entry.action in _PULLS:
        result, text, excused = _pull(_PULLS[entry.action], disturbance, end, bench)
    else:
        result, text, excused = _absence(disturbance, back, bench)
    return PlannedTest(entry, result, text, disturbance.at, end, tuple(excused))


_Result = tuple[Verdict, str, Sequence[Occurrence]]


def _pull(name: str, disturbance: Disturbance, end: float, bench: Bench) -> _Result:
    party, outage, start = disturbance.party, disturbance.first, disturbance.start
    assert outage
    falls = (each for each in party.occurrences if each.finding.rule in _OF_A_FALL)
    fell = any(start - _AROUND <= each.start <= end for each in falls)
    if fell or (outage.cleared and State.CLOSED in _history(party).states(start, end)):
        return Verdict.FAILED, "the connection fell", ()
    is_a = not bench.channel_a.isdisjoint(outage.finding.evidence.networks)
    down, other = ("A", "B") if is_a else ("B", "A")
    if down != name:
        return Verdict.FAILED, f"it was {down} that went down", ()
    if outage.cleared is None or (outage.cleared.time or 0.0) - end > _BACK_WITHIN:
        return Verdict.OPEN, f"{name} is not seen to come back", ()
    # From here on the outage is as declared, even if the test has not shown what it should.
    if bench.lacks_a_part(party, start, end):
        return Verdict.OPEN, "the capture lacks a part of that time", [outage]
    if not _history(party).was_established(start, end):
        text = "no telegram shows that the PDI connection stood; operate it in the same night"
        return Verdict.OPEN, text, [outage]
    return Verdict.OK, f"{duration(end - start)} on {other} alone, the connection stood", [outage]


def _absence(disturbance: Disturbance, back: WholeHandshake | None, bench: Bench) -> _Result:
    party, start = disturbance.party, disturbance.start
    end = bench.end_of_capture(start)
    if end - start > _BACK_WITHIN and State.ESTABLISHED not in _history(party).states(start, end):
        return Verdict.FAILED, "it has not come back", ()
    if back is None:
        return Verdict.OPEN, "it is not seen to come back with a whole handshake", ()
    own = [each for each in party.occurrences if start - _AROUND <= each.start <= back.end]
    if any(each.finding.severity is Severity.ERROR for each in own):
        return Verdict.OPEN, "it has come back, but not without an error", ()
    if disturbance.kind == "release":
        told = _history(party).maintenance
        if not any(e.name == AVAILABLE and start < (e.time or 0.0) <= back.start for e in told):
            return Verdict.OPEN, "it is not seen to say that it is available", ()
    elif not _has_fallen_silent(own, party):
        return Verdict.OPEN, "it was not the element that fell silent", ()
    fell_at = min((each.start for each in own if each.finding.rule in _OF_A_FALL), default=inf)

    def belongs(each: Occurrence) -> bool:
        if each.finding.rule != "channel-down":
            return each.finding.rule in _OF_A_RESTART
        return each.start >= fell_at - _AROUND and (each.end or inf) < back.end + _SECOND_CHANNEL

    text = f"back after {duration(back.end - start)}, with a sound handshake"
    return Verdict.OK, text, [each for each in own if not each.has_others and belongs(each)]


def _has_fallen_silent(found: Sequence[Occurrence], party: Party) -> bool:
    """Each of these findings names the partner that has stopped, or has begun anew."""
    findings = [each.finding for each in found if each.finding.rule in _OF_A_FALL]
    if any(each.rule == "rasta-disconnect" for each in findings):
        timeouts = (each for each in findings if each.evidence.began)
        findings = [*timeouts, *(each for each in findings if each.rule == "connect-unanswered")]
    primary = printable(party.session.primary) if party.session else None
    return any(each.evidence.side not in (primary, None) for each in findings)
