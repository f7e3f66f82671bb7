"""The acceptance matrix: elements by checks, for `accept`, `report` and the dashboard."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from scipdi.analysis.elements.checks import CHECKS, Case, Cell, cells
from scipdi.analysis.elements.exercises import Values
from scipdi.analysis.elements.facts import Facts
from scipdi.analysis.links import JudgedLink
from scipdi.analysis.verdicts import Verdict, worst
from scipdi.common.wording import natural, printable
from scipdi.events import LinkId, LinkSummary, SessionSummary, Severity, Summary
from scipdi.rules import RULES
from scipdi.settings import Element, Settings
from scipdi.settings.matching import Assignment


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
            "evidence": {
                n: {"text": cell.text, "frame": cell.frame, "time": cell.time}
                for n, cell in self.checks.items()
            },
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


def judge_elements(
    facts: Facts, summary: Summary, settings: Settings, links: Sequence[JudgedLink]
) -> list[JudgedElement]:
    """The listed elements in their order, then the others by name."""
    return [_row(case) for case in _cases(facts, summary, settings, links)]


def _cases(
    facts: Facts, summary: Summary, settings: Settings, links: Sequence[JudgedLink]
) -> Iterator[Case]:
    parties = facts.parties(summary)
    assignment = Assignment(facts.plant, [each.seen for each in parties])
    doubts = {each.link.ids: each.doubts for each in links}
    common = facts.general, settings, summary.running, doubts
    for element, indices in assignment.parties.items():
        doubt = bool(assignment.absent.get(element))
        yield Case(element.label, element, [parties[i] for i in indices], doubt, *common)
    doubtful = {index for indices in assignment.absent.values() for index in indices}
    for index in sorted(assignment.unlisted, key=lambda i: natural(parties[i].label)):
        yield Case(parties[index].label, None, [parties[index]], index in doubtful, *common)


def _row(case: Case) -> JudgedElement:
    exercised: Values = {}
    for values in case.exercised().values():
        for field, codes in values.items():
            exercised[field] = dict(sorted((exercised.get(field, {}) | codes).items()))
    sessions = tuple(each.session for each in case.parties if each.session)
    findings = sum(
        (each.counts for party in case.parties for each in party.findings), Counter[str]()
    )
    links, checks = tuple(case.links), dict(cells(case))
    return JudgedElement(case.label, case.element, sessions, links, checks, exercised, findings)


def columns(rows: Sequence[JudgedElement]) -> list[str]:
    """The checks that apply to any of the rows."""
    return [name for name in CHECKS if any(name in row.checks for row in rows)]
