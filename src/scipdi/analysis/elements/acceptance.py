"""The acceptance matrix: elements by checks, for `accept`, `report` and the dashboard."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from scipdi.analysis.elements.checks import CHECKS, Case, Cell, Result, cells
from scipdi.analysis.elements.exercises import Values
from scipdi.analysis.elements.facts import Facts
from scipdi.common.wording import natural
from scipdi.events import Event, LinkSummary, SessionSummary, Summary
from scipdi.settings import Element, Settings
from scipdi.settings.matching import Assignment


@dataclass(frozen=True, slots=True)
class Row:
    """One element that is listed or seen. Its label is raw text; the cells' are escaped."""

    label: str
    element: Element | None
    sessions: tuple[SessionSummary, ...]
    links: tuple[LinkSummary, ...]
    checks: Mapping[str, Cell]  # those that apply to it
    exercised: Values

    @property
    def result(self) -> Result:
        """The worst of its cells."""
        results = {cell.result for cell in self.checks.values()}
        return next(each for each in Result if each in results)

    @property
    def names(self) -> list[str]:
        """All that --element may call it."""
        names = [self.label]
        if self.element:
            names += filter(None, (self.element.technical, self.element.operational))
        for each in self.sessions:
            names += (each.primary, each.secondary, each.label)
            names += () if self.element and self.element.operational else each.operational
        return names


class Acceptance:
    """Give it every event; ask for the matrix at any time."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._facts = Facts(settings.elements)

    def add(self, event: Event) -> None:
        self._facts.add(event)

    def matrix(self, summary: Summary, running: bool = False) -> list[Row]:
        """The listed elements in their order, then the others by name.

        `running`: the capture goes on, so an element that has not appeared yet has not failed.
        """
        return [_row(case) for case in self._cases(summary, running)]

    def _cases(self, summary: Summary, running: bool) -> Iterator[Case]:
        parties = self._facts.parties(summary)
        assignment = Assignment(self._facts.plant, [each.seen for each in parties])
        common = self._facts.general, self._settings, running
        for element, indices in assignment.parties.items():
            doubt = bool(assignment.absent.get(element))
            yield Case(element.label, element, [parties[i] for i in indices], doubt, *common)
        doubtful = {index for indices in assignment.absent.values() for index in indices}
        for index in sorted(assignment.unlisted, key=lambda i: natural(parties[i].label)):
            yield Case(parties[index].label, None, [parties[index]], index in doubtful, *common)


def _row(case: Case) -> Row:
    exercised: Values = {}
    for values in case.exercised().values():
        for field, codes in values.items():
            exercised[field] = dict(sorted((exercised.get(field, {}) | codes).items()))
    sessions = tuple(each.session for each in case.parties if each.session)
    return Row(case.label, case.element, sessions, tuple(case.links), dict(cells(case)), exercised)


def columns(rows: Sequence[Row]) -> list[str]:
    """The checks that apply to any of the rows."""
    return [name for name in CHECKS if any(name in row.checks for row in rows)]
