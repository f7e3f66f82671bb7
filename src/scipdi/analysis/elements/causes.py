"""Which event has failed a check, and which incidents were only planned tests."""

from collections.abc import Hashable, Sequence
from dataclasses import replace

from scipdi.analysis.elements.acceptance import JudgedElement
from scipdi.analysis.elements.case import Cell
from scipdi.analysis.verdicts import Verdict
from scipdi.common.wording import listed
from scipdi.events import Finding, Incident


def events_behind(row: JudgedElement, incidents: Sequence[Incident]) -> dict[str, Hashable]:
    """For each failed check, a key that is equal for all that one event has failed.

    A failed test comes first, as it says best what the event was.
    """
    failed = [name for name, cell in row.checks.items() if cell.result is Verdict.FAILED]
    failed.sort(key=lambda name: name != "tests")
    return {name: _event(row, name, incidents) for name in failed}


def _event(row: JudgedElement, check: str, incidents: Sequence[Incident]) -> Hashable:
    cell = row.checks[check]
    if check == "tests" or _is_of_a_failed_test(row, cell):
        return row.label, "tests"
    if cell.rule not in (None, "plant-mismatch"):  # each listed value differs by itself
        own = {each.id for each in row.sessions}
        for number, incident in enumerate(incidents):
            is_alike = cell.rule in incident.counts and not own.isdisjoint(incident.sessions)
            if is_alike and _is_during(cell, incident):
                return number
        return row.label, cell.frame
    return row.label, check


def _is_of_a_failed_test(row: JudgedElement, cell: Cell) -> bool:
    tests = (each for each in row.tests.values() if each and each.result is Verdict.FAILED)
    return cell.rule not in (None, "plant-mismatch") and any(
        each.at and (each.at.time or 0.0) <= (cell.time or 0.0) <= each.until for each in tests
    )


def _is_during(cell: Cell, incident: Incident) -> bool:
    return any(e.start.frame <= (cell.frame or 0) <= e.last.frame for e in incident.spans)


def as_planned(incident: Incident, elements: Sequence[JudgedElement]) -> Incident:
    """With no advice to repair anything, if all its findings were meant to come."""
    struck = [e for e in elements if any(s.id in incident.sessions for s in e.sessions)]
    tests = (test for each in struck for test in each.tests.values() if test)
    declared = {_identity(e.finding): test.entry.action for test in tests for e in test.excused}
    actions = [declared.get(_identity(each)) for each in incident.findings]
    # Of very many findings only the first are kept, so the elements must have no others left.
    lacks_some = len(incident.findings) < sum(incident.counts.values())
    has_others = any(rule in each.findings for each in struck for rule in incident.counts)
    if not all(actions) or (lacks_some and has_others):
        return incident
    return replace(
        incident,
        points_to=f"a planned test of the journal: {listed(dict.fromkeys(actions))}.",
        cannot_tell="Whether the testers have done more than they wrote down.",
        next_steps=("Nothing needs a repair. `scipdi accept` gives the result of the test.",),
    )


def _identity(finding: Finding) -> Hashable:
    """Equal for all findings of one lasting fault."""
    return finding.condition or (finding.link, finding.rule, finding.frame)
