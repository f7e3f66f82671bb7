"""The acceptance matrix: elements by checks, for `accept`, `report` and the dashboard."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from scipdi.analysis.elements.case import Case, Cell, Origin, tally
from scipdi.analysis.elements.checks import CHECKS, cells, deciding_tests
from scipdi.analysis.elements.exercises import Values
from scipdi.analysis.elements.facts import Facts
from scipdi.analysis.elements.planned import PlannedTest
from scipdi.analysis.links import JudgedLink
from scipdi.analysis.verdicts import Verdict, worst
from scipdi.common.wording import natural, printable
from scipdi.events import Action, Entry, LinkId, LinkSummary, SessionSummary, Severity, Summary
from scipdi.rules import RULES
from scipdi.settings import Element, Settings
from scipdi.settings.matching import Assignment


class Defect(NamedTuple):
    """A check that had failed before a repair."""

    failure: Cell
    repair: Entry


@dataclass(frozen=True, slots=True)
class JudgedElement:
    """One element that is listed or seen. Its label is raw text; the cells' are escaped."""

    label: str
    element: Element | None
    sessions: tuple[SessionSummary, ...]
    links: tuple[LinkSummary, ...]
    checks: Mapping[str, Cell]  # those that apply to it
    exercised: Values
    findings: Mapping[str, int]  # how many it has of each rule
    tests: Mapping[Action, PlannedTest | None]  # None: it is still to be done
    repaired: Mapping[str, Defect]  # by check

    @property
    def places(self) -> list[int | LinkId]:
        """The ids by which events belong to it."""
        return [*(each.ids for each in self.links), *(each.id for each in self.sessions)]

    def count(self, severity: Severity) -> int:
        return sum(n for rule, n in self.findings.items() if RULES[rule].severity is severity)

    @property
    def result(self) -> Verdict:
        return worst(cell.result for cell in self.checks.values())

    def __str__(self) -> str:
        return printable(f"{self.label}: {self.result}")

    def to_dict(self) -> dict[str, Any]:
        return {
            "event": "element",
            "element": self.label,
            "session": self.sessions[-1].id if self.sessions else None,
            "result": self.result.value,
            "checks": {name: cell.result.value for name, cell in self.checks.items()},
            "evidence": {name: _evidence(cell) for name, cell in self.checks.items()},
            "tests": {
                a.value: (e.result if e else Verdict.OPEN).value for a, e in self.tests.items()
            },
            "repaired": list(self.repaired),
            "exercised": {field: list(values) for field, values in self.exercised.items()},
        }

    @property
    def names(self) -> list[str]:
        """All that --element may call it."""
        names = [self.label]
        if self.element:
            names += filter(None, (self.element.technical, self.element.operational))
        for each in self.sessions:
            names += (each.primary, each.secondary, each.label)
            if not (self.element and self.element.operational):
                names += each.operational
        return names


def _evidence(cell: Cell) -> dict[str, Any]:
    file, frame = cell.origin or (None, None)
    place = {"frame": cell.frame, "time": cell.time, "file": file, "file_frame": frame}
    return {"text": cell.text, **place}


def judge_elements(
    facts: Facts,
    summary: Summary,
    settings: Settings,
    links: Sequence[JudgedLink],
    origins: Mapping[int, Origin],
) -> list[JudgedElement]:
    """The listed elements in their order, then the others by name."""
    return [_row(case, origins) for case in _cases(facts, summary, settings, links)]


def _cases(
    facts: Facts, summary: Summary, settings: Settings, links: Sequence[JudgedLink]
) -> Iterator[Case]:
    parties = facts.parties(summary)
    assignment = Assignment(facts.plant, [each.seen for each in parties])
    common = facts.general, settings, summary, {each.link.ids: each for each in links}
    places: dict[str, list[int]] = defaultdict(list)
    for place, entry in enumerate(facts.entries):
        places[entry.element.casefold()].append(place)

    def entries(names: set[str]) -> list[Entry]:
        own = sorted(place for name in names for place in places.get(name, ()))
        return sorted((facts.entries[place] for place in own), key=lambda each: each.time)

    for element, indices in assignment.parties.items():
        doubt, own = bool(assignment.absent.get(element)), [parties[i] for i in indices]
        yield Case(element.label, element, own, doubt, entries(element.journal_names), *common)
    doubtful = {index for indices in assignment.absent.values() for index in indices}
    for index in sorted(assignment.unlisted, key=lambda i: natural(parties[i].label)):
        party = parties[index]
        names = filter(None, (party.label, party.seen.technical, *party.seen.operational))
        named = entries({each.casefold() for each in names})
        yield Case(party.label, None, [party], index in doubtful, named, *common)


def _row(case: Case, origins: Mapping[int, Origin]) -> JudgedElement:
    def located(cell: Cell) -> Cell:
        return cell.located(origins) if origins else cell

    checks = {name: located(cell) for name, cell in cells(case)}
    repaired = {}
    if repair := case.repair:
        for name, cell in cells(case.before(repair)):
            if cell.result is Verdict.FAILED and cell.time and cell.time < repair.entry.time:
                repaired[name] = Defect(located(cell), repair.entry)
    return JudgedElement(
        label=case.label,
        element=case.element,
        sessions=tuple(each.session for each in case.parties if each.session),
        links=tuple(case.links),
        checks=checks,
        exercised=case.exercised(),
        findings=tally(case.occurrences),
        tests=deciding_tests(case),
        repaired=repaired,
    )


def columns(rows: Sequence[JudgedElement]) -> list[str]:
    """The checks that apply to any of the rows."""
    return [name for name in CHECKS if any(name in row.checks for row in rows)]
