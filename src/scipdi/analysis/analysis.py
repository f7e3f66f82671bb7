"""The one place that answers every question about a capture. Views only show what it says."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Self

from scipdi.analysis import reservations
from scipdi.analysis.coverage.rows import Breaches, JudgedRequirement, judge_requirements
from scipdi.analysis.elements.acceptance import JudgedElement, judge_elements
from scipdi.analysis.elements.case import Origin
from scipdi.analysis.elements.causes import as_planned, events_behind
from scipdi.analysis.elements.changes import Changes
from scipdi.analysis.elements.facts import Facts, Party
from scipdi.analysis.elements.status import ElementStatus, OpenFaults, statuses
from scipdi.analysis.incidents.activities import Activities
from scipdi.analysis.incidents.diagnosis import incidents
from scipdi.analysis.incidents.episodes import Episodes
from scipdi.analysis.links import JudgedLink, judge_links
from scipdi.analysis.narrowing import Narrowing
from scipdi.analysis.scope import Scope
from scipdi.analysis.trials import network_trials, trials
from scipdi.analysis.verdicts import Judgement, Policy, Verdict, worst
from scipdi.errors import InputError
from scipdi.events import Cleared, Entry, Event, Finding, Incident, LinkId, Severity, Summary
from scipdi.layers.aspects import AspectOrder
from scipdi.rules import RULES, network, rasta
from scipdi.settings import Settings

if TYPE_CHECKING:
    from scipdi import Input

_OF_LINKS = {
    rule.id for rule in (*rasta.CATALOGUE, *network.CATALOGUE) if rule.severity is not Severity.NOTE
}
_KEPT_ANSWERS = ("incidents", "links", "elements", "parties", "requirements")


class Analysis:
    """The verdict, the incidents, the links and the elements of one capture.

    Give it each event, and ask it at any moment. It knows the sessions and links from the latest
    summary. What it keeps grows with their number, and not with the length of the capture.
    """

    def __init__(self, settings: Settings | None = None, scope: Scope | None = None) -> None:
        """`settings` must be those that the events were made with."""
        self.settings = settings or Settings()
        self._scope = scope or Scope.of_device(self.settings)
        self._narrowing = Narrowing(self._scope) if self._scope.options else None
        self.summary = self._whole = Summary(running=True)  # of the scope, and of all
        self._facts = Facts(self.settings.elements)
        self._episodes = Episodes(self._scope.is_reached_by)
        self._activities = Activities()
        self._reservations = reservations.Reservations()
        self._open_faults = OpenFaults()
        self._breaches = Breaches()
        self._origins: Mapping[int, Origin] = {}
        self._faults: Counter[str] = Counter()  # errors and warnings, by rule
        self._link_faults: dict[LinkId, dict[str, None]] = defaultdict(dict)

    @classmethod
    def of(cls, *inputs: Input, settings: Settings | None = None) -> Self:
        """The analysis of all that `scipdi.analyze` yields for these inputs."""
        from scipdi import analyze  # only the package itself knows both the reading and this

        settings = replace(settings or Settings(), coverage=True)
        analysis = cls(settings)
        for event in analyze(*inputs, settings=settings):
            analysis.add(event)
        return analysis

    def add(self, event: Event) -> None:
        self.take([event])

    def take(self, events: Sequence[Event]) -> list[Event]:
        """Add some events. Gives those that count for the chosen elements and times."""
        if events:
            for name in _KEPT_ANSWERS:
                vars(self).pop(name, None)
        self._scope.notice(events)
        narrowing, counted = self._narrowing, []
        for event in events:
            self._activities.add(event)
            if isinstance(event, Summary):
                self._whole = event
            elif narrowing is None or narrowing.is_chosen(event):
                self._episodes.add(event)
            counted += narrowing.narrow(event) if narrowing else [event]
        for event in counted:
            self._count(event)
        return counted

    def _count(self, event: Event) -> None:
        self._facts.add(event)
        if isinstance(event, Summary):
            self.summary = event
        elif isinstance(event, Cleared):
            self._open_faults.add(event)
        elif isinstance(event, Finding):
            self._open_faults.add(event)
            self._reservations.add(event)
            if event.severity is not Severity.NOTE:
                self._faults[event.rule] += 1
                self._breaches.add(event)
            if event.link and event.rule in _OF_LINKS:
                for link in (event.link, *event.evidence.shared_by):
                    self._link_faults[link][event.rule] = None

    # The capture as a whole:

    @property
    def verdict(self) -> Verdict:
        """Failed for any error or warning. Ok only if there is none, and one could have shown."""
        return self.judge().verdict

    def judge(self, policy: Policy | None = None) -> Judgement:
        """The verdict under what a user lets pass, with its reasons."""
        policy, summary = policy or Policy(), self.summary
        failures = sum(self._faults[rule] for rule in policy.failing)
        lacks, doubts = self._reservations.lacks, tuple(reservations.doubts(summary, self.links))
        if failures:
            verdict = Verdict.FAILED
        else:
            is_proven = summary.telegrams and not (summary.incomplete or lacks or doubts)
            verdict = Verdict.OK if is_proven else Verdict.OPEN
        lenient = bool(summary.telegrams) and not policy.strict
        return Judgement(
            verdict=verdict,
            passes=verdict is Verdict.OK or (verdict is Verdict.OPEN and lenient),
            failures=failures,
            excused=self._faults.total() - failures,
            has_telegrams=bool(summary.telegrams),
            danger=self._reservations.danger,
            lacks=lacks,
            lacks_traffic=self._reservations.lacks_traffic,
            doubts=doubts,
            unseen=tuple(reservations.unseen(summary)),
        )

    @property
    def notes(self) -> list[Finding]:
        return self._reservations.notes

    @cached_property
    def incidents(self) -> list[Incident]:
        """Ordered by their start."""
        found = incidents(self._episodes, self.summary, self._facts.plant, self._activities)
        has_tests = any(each.action for each in self.entries)
        return [as_planned(each, self.elements) for each in found] if has_tests else found

    # Its links and elements:

    @cached_property
    def links(self) -> list[JudgedLink]:
        """The worst first."""
        return judge_links(self.summary, self._whole, self._link_faults, self.settings)

    @cached_property
    def elements(self) -> list[JudgedElement]:
        """Those of the plant's list in its order, and then the others by name."""
        # Whether an element is absent depends on all the others.
        everyone = judge_elements(
            self._facts, self._whole, self.settings, self.links, self._origins
        )
        return [each for each in everyone if self._scope.wants(each.names)]

    @cached_property
    def requirements(self) -> dict[str, JudgedRequirement]:
        """Those that apply, by their ids. The settings must have asked for `coverage`."""
        if not self.settings.coverage:
            raise InputError("to judge requirements, analyse with Settings(coverage=True)")
        rows = judge_requirements(self.summary.sessions, self.links, self._breaches, self.settings)
        return {each.id: each for each in rows}

    def events_behind(self, element: JudgedElement) -> dict[str, Hashable]:
        """For each of its failed checks, a key that is equal for all that one event has failed."""
        return events_behind(element, self.incidents)

    @property
    def entries(self) -> list[Entry]:
        """What the testers have written down: the rows of the journal, and the marks."""
        return self._facts.entries

    def locate(self, find: Callable[[set[int]], Mapping[int, Origin]]) -> None:
        """Let the evidence name its files. `find` gives the origins of some frames."""
        cells = [each for row in self.elements for each in row.checks.values()]
        cells += [each.failure for row in self.elements for each in row.repaired.values()]
        self._origins = find({frame for each in cells for frame in each.frames})
        del self.elements

    @property
    def acceptance(self) -> Verdict:
        """Ok only if every check of every element is."""
        return worst(each.result for each in self.elements)

    def statuses(self, all_listen: bool = True) -> list[ElementStatus]:
        return statuses(self.elements, self.links, self._open_faults, all_listen)

    @cached_property
    def parties(self) -> list[Party]:
        """The sessions, and the links without one."""
        return [each for each in self._facts.parties(self._whole) if self._scope.wants(each.names)]

    @property
    def has_unread_traffic(self) -> bool:
        return self._facts.general.has_unread_traffic

    def verdicts_by_rule(self, party: Party) -> dict[str, Verdict]:
        """For each error and warning. A rule that nothing has put to the test is open."""
        is_listed = bool(self._facts.plant.find(party.seen))
        tried = trials(party, is_listed, AspectOrder.of(self.settings))
        tried |= network_trials(party, self._whole)
        doubted = {e.finding.condition.rule for e in party.occurrences if e.finding.condition}
        links = (each for each in self.links if party.link and each.link.ids == party.link.ids)
        doubted |= {doubt.rule for each in links for doubt in each.doubts}
        doubted |= {each.rule for each in party.session.unsettled} if party.session else set()
        verdicts = {}
        for rule in RULES.values():
            if rule.severity is not Severity.NOTE:
                is_proven = rule.trial in tried and rule.id not in doubted
                passed = Verdict.OK if is_proven else Verdict.OPEN
                verdicts[rule.id] = Verdict.FAILED if party.count(rule.id) else passed
        return verdicts

    def changes_since(self, before: Analysis, scope: Scope | None = None) -> Changes:
        """What differs from an earlier capture of the same plant."""
        unread = before.has_unread_traffic, self.has_unread_traffic
        return Changes(before.parties, self.parties, (scope or Scope()).wants, unread)
