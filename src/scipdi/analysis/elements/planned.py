"""Planned tests: which disturbance an entry declares, and whether the element has passed."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from math import inf
from typing import NamedTuple

from scipdi.analysis.elements.facts import Party
from scipdi.analysis.elements.history import AVAILABLE, RELEASE, Handshake, History, Occurrence
from scipdi.analysis.verdicts import Verdict
from scipdi.common.wording import duration
from scipdi.events import Action, Entry, Moment, Severity

_EARLY, _LATE = 30.0, 120.0  # seconds around an entry's time, in which its disturbance begins
_BACK_WITHIN = 60.0
_AROUND = 3.0  # seconds by which the traces of one event may lie apart
_OF_A_FALL = ("link-silent", "rasta-disconnect", "connection-lost", "connect-unanswered")
# What an element cannot avoid when it is switched off and on:
_OF_A_RESTART = (*_OF_A_FALL, "channel-down", "near-timeout", "element-unavailable")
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
    excused: tuple[Occurrence, ...] = ()  # the findings that belong to it, if it has passed


class Bench(NamedTuple):
    """What is known of one element that is put to the test."""

    parties: Sequence[Party]
    channel_a: frozenset[str]  # hosts that only its channel A has
    end: float  # of the capture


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


def _history(party: Party) -> History:
    return party.dialogue.history if party.dialogue else History()


def _back(party: Party, after: float) -> Handshake | None:
    return next((each for each in _history(party).handshakes if each.start > after), None)


def _disturbances(parties: Sequence[Party]) -> Iterator[Disturbance]:
    for party in parties:
        fallen_until = -inf
        for each in sorted(party.occurrences, key=lambda each: each.start):
            finding = each.finding
            if finding.rule == "channel-down" and each.count == 1:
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
    if entry.action in _PULLS:
        result, text, excused = _pull(_PULLS[entry.action], disturbance, bench)
    else:
        result, text, excused = _absence(disturbance, bench)
    return PlannedTest(entry, result, text, disturbance.at, tuple(excused))


_Result = tuple[Verdict, str, Sequence[Occurrence]]


def _pull(name: str, disturbance: Disturbance, bench: Bench) -> _Result:
    party, outage, start = disturbance.party, disturbance.first, disturbance.start
    assert outage
    end = bench.end if outage.end is None else outage.end
    falls = (each for each in party.occurrences if each.finding.rule in _OF_A_FALL)
    if disturbance.kind == "fall" or any(start - _AROUND <= each.start <= end for each in falls):
        return Verdict.FAILED, "the connection fell", ()
    is_a = not bench.channel_a.isdisjoint(outage.finding.evidence.networks)
    down, other = ("A", "B") if is_a else ("B", "A")
    if down != name:
        return Verdict.FAILED, f"it was {down} that went down", ()
    if outage.cleared is None or (outage.cleared.time or 0.0) - end > _BACK_WITHIN:
        return Verdict.OPEN, f"{name} is not seen to come back", ()
    if not _history(party).was_established(start, end):
        return Verdict.OPEN, "the PDI connection is not seen to stand all that time", ()
    return Verdict.OK, f"{duration(end - start)} on {other} alone, the connection stood", [outage]


def _absence(disturbance: Disturbance, bench: Bench) -> _Result:
    party, start = disturbance.party, disturbance.start
    if (back := _back(party, start)) is None:
        if bench.end - start > _BACK_WITHIN and not _history(party).spoke_after(start + _AROUND):
            return Verdict.FAILED, "it has not come back", ()
        return Verdict.OPEN, "it is not seen to come back with a whole handshake", ()
    own = [each for each in party.occurrences if start - _AROUND <= each.start <= back.end]
    if any(each.finding.severity is Severity.ERROR for each in own):
        return Verdict.OPEN, "it has come back, but not without an error", ()
    if disturbance.kind == "release":
        told = _history(party).maintenance
        if not any(e.name == AVAILABLE and start < (e.time or 0.0) <= back.start for e in told):
            return Verdict.OPEN, "it is not seen to say that it is available", ()
    elif _was_the_primary(own, party):
        return Verdict.OPEN, "it was its partner that fell silent", ()
    excused = [
        each
        for each in own
        if each.finding.rule in _OF_A_RESTART
        and each.count == 1
        # A channel that is not back with the element is a fault.
        and (each.finding.rule != "channel-down" or (each.end or inf) < back.end + _BACK_WITHIN)
    ]
    text = f"back after {duration(back.end - start)}, with a sound handshake"
    return Verdict.OK, text, excused


def _was_the_primary(found: Sequence[Occurrence], party: Party) -> bool:
    silent = {each.finding.evidence.side for each in found if each.finding.rule == "link-silent"}
    return party.session is not None and silent == {party.session.primary}
