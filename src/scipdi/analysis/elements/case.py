"""All that is known of one element, as its checks need it."""

import re
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from math import inf
from typing import NamedTuple

from scipdi.analysis.elements.exercises import Values
from scipdi.analysis.elements.facts import Findings, Party
from scipdi.analysis.elements.history import Occurrence
from scipdi.analysis.elements.planned import Bench, PlannedTest, judge_tests
from scipdi.analysis.elements.repairs import OF_THE_LIST, Repair
from scipdi.analysis.links import Doubt, JudgedLink
from scipdi.analysis.narrowing import EARLIER_FAULT
from scipdi.analysis.verdicts import Verdict
from scipdi.common.wording import listed, printable
from scipdi.events import (
    Action,
    Entry,
    Finding,
    LinkId,
    LinkSummary,
    Severity,
    Summary,
    Telegram,
    Unsettled,
)
from scipdi.rules import WRONG_SIDE
from scipdi.settings import Element, Settings
from scipdi.settings.matching import host

_FRAME = re.compile(r"\bframe (\d+)")


class Origin(NamedTuple):
    """Where a frame of several merged files stands in its own file."""

    file: str
    frame: int


@dataclass(frozen=True, slots=True)
class Cell:
    """The verdict of one check on one element."""

    result: Verdict
    text: str  # the evidence; or, if it is open, what would close it
    frame: int | None = None
    time: float | None = None
    rule: str | None = None  # of the finding that failed it
    general: str | None = None  # the text, put so that it fits many elements
    origin: Origin | None = None

    @property
    def frames(self) -> set[int]:
        """Its own, and those that its text names."""
        return {*map(int, _FRAME.findall(self.text)), *filter(None, [self.frame])}

    def located(self, origins: Mapping[int, Origin]) -> "Cell":
        """With each frame under the number that it has in its own file."""
        own = origins.get(self.frame or 0)

        def named(found: re.Match[str]) -> str:
            if (origin := origins.get(int(found[1]))) is None:
                return found[0]
            is_elsewhere = own is None or own.file != origin.file
            return f"frame {origin.frame}" + (f" of {origin.file}" if is_elsewhere else "")

        return replace(self, text=_FRAME.sub(named, self.text), origin=own)


@dataclass(frozen=True)
class Case:
    """One element with its findings, less those that a test or a repair accounts for."""

    label: str
    element: Element | None  # None: it is not in the list
    parties: list[Party]
    doubt: bool  # an absent element and an unnamed link may be the same, and this is one of them
    entries: Sequence[Entry]  # that name it, in the order of their times
    general: Findings
    settings: Settings
    summary: Summary
    judged_links: Mapping[LinkId, JudgedLink]
    until: float = inf  # later faults are not asked about

    @cached_property
    def name(self) -> str:
        return printable(self.label)

    @cached_property
    def links(self) -> list[LinkSummary]:
        return [each.link for each in self.parties if each.link]

    @property
    def _own_links(self) -> list[JudgedLink]:
        return [self.judged_links[each.ids] for each in self.links if each.ids in self.judged_links]

    @property
    def doubts(self) -> list[Doubt]:
        # The faults of a link explain its figures, but they may be those of a test.
        return [
            doubt
            for each in self._own_links
            for doubt in (each.blind_spots if each.faults else each.doubts)
        ]

    @property
    def unsettled(self) -> tuple[Unsettled, ...]:
        """Of its latest session, as an earlier one is of a controller that was replaced."""
        sessions = [each.session for each in self.parties if each.session]
        return sessions[-1].unsettled if sessions else ()

    @cached_property
    def tests(self) -> list[PlannedTest]:
        return judge_tests(self.entries, Bench(self.parties, self._channel_a(), self.summary))

    def _channel_a(self) -> frozenset[str]:
        if self.element and self.element.addresses:
            return frozenset(self.element.addresses[:1])
        found: set[str] = set()
        for link in self._own_links:
            hosts = [
                {host(end) for way in each if way for end in way.path} for each in link.channels
            ]
            found |= set.difference(*hosts) if hosts else set()
        return frozenset(found)

    @cached_property
    def repair(self) -> Repair | None:
        entries = [each for each in self.entries if each.action is Action.REPAIR]
        return Repair(entries[-1], self.parties, self.summary) if entries else None

    @cached_property
    def _unplanned(self) -> list[Occurrence]:
        excused = {each for test in self.tests for each in test.excused}
        found = (each for party in self.parties for each in party.occurrences)
        found = (each for each in found if each not in excused and each.start < self.until)
        return sorted(found, key=lambda e: (e.finding.rule != WRONG_SIDE, e.finding.frame))

    @cached_property
    def repaired(self) -> list[Occurrence]:
        return list(filter(self.repair.ends, self._unplanned)) if self.repair else []

    @cached_property
    def occurrences(self) -> list[Occurrence]:
        """Those that count. A wrong-side aspect comes first."""
        repaired = set(self.repaired)
        return [each for each in self._unplanned if each not in repaired]

    @property
    def findings(self) -> list[Finding]:
        return [each.finding for each in self.occurrences]

    def before(self, repair: Repair) -> "Case":
        others = [each for each in self.entries if each.action is not Action.REPAIR]
        return replace(self, entries=others, until=repair.entry.time)

    def subjects(self, party: Party) -> Sequence[str]:
        """The row's own operational identifier or, if it names none, all of them."""
        own = self.element.operational if self.element else None
        return [own] if own and own in party.seen.operational else party.seen.operational

    def exercised(self) -> Values:
        found: Values = {}
        for party in self.parties:
            confirmed = party.dialogue.exercises.confirmed if party.dialogue else {}
            for name in self.subjects(party):
                for field, codes in confirmed.get(name, {}).items():
                    found[field] = dict(sorted((found.get(field, {}) | codes).items()))
        return found

    def failure(self, concerns: Callable[[Finding], bool]) -> Cell | None:
        """Failed for such a finding. Open for an earlier one, until it is seen to be over."""
        found = [
            each
            for each in self.occurrences
            if each.finding.severity is not Severity.NOTE and concerns(each.finding)
        ]
        if not found:
            return self._earlier_fault(concerns) or self._not_shown_again(concerns)
        first, counts = found[0].finding, tally(found)
        if first.rule in OF_THE_LIST:
            text = ". Also, ".join(dict.fromkeys(each.finding.message for each in found))
        else:
            more = f". In all, {counts.total():,} findings: {listed(counts)}"
            text = f"{first.rule}: {first.message}{more if counts.total() > 1 else ''}"
        return Cell(Verdict.FAILED, text, first.frame, first.time, first.rule)

    def _earlier_fault(self, concerns: Callable[[Finding], bool]) -> Cell | None:
        for note in self.findings:
            if note.rule == EARLIER_FAULT and note.condition:
                fault = replace(note, rule=note.condition.rule)
                if concerns(fault):
                    return Cell(Verdict.OPEN, f"repeat what had failed: {note.message}")
        return None

    def shown_again(self, concerns: Callable[[Finding], bool]) -> Telegram | None:
        """The latest of the telegrams which show that such repaired faults are gone."""
        own = (each for each in self.repaired if concerns(each.finding))
        proofs = filter(None, map(self.repair.proof, own)) if self.repair else ()
        return max(proofs, key=lambda each: each.frame, default=None)

    def _not_shown_again(self, concerns: Callable[[Finding], bool]) -> Cell | None:
        own = (each for each in self.repaired if concerns(each.finding))
        steps = filter(None, map(self.repair.still_to_show, own)) if self.repair else ()
        return self.open(text) if (text := "; ".join(dict.fromkeys(steps))) else None

    def open(self, step: str) -> Cell:
        """`step` has `{}` where it names the element."""
        return Cell(Verdict.OPEN, step.replace("{}", self.name), general=step.replace("{}", "each"))

    def waits(self) -> Cell:
        return self.open("capture while {} connects")


def tally(occurrences: Sequence[Occurrence]) -> Counter[str]:
    """By rule."""
    counts = Counter[str]()
    for each in occurrences:
        counts[each.finding.rule] += each.count
    return counts
