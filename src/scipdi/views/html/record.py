"""The part of the report that is signed: the acceptance matrix, and what it rests on."""

from collections.abc import Hashable, Iterator, Sequence
from typing import NamedTuple

from scipdi import __version__
from scipdi.analysis.analysis import Analysis
from scipdi.analysis.elements.acceptance import JudgedElement, columns
from scipdi.analysis.elements.planned import PlannedTest
from scipdi.analysis.verdicts import Verdict
from scipdi.common.wording import counted, listed, printable
from scipdi.events import Action
from scipdi.rules import WRONG_SIDE
from scipdi.settings import STANDARD_MD4, Settings
from scipdi.views.text.acceptance import Item, distinct_defects, headline, items

MOST_ROWS = 2000


class Input(NamedTuple):
    """A file that the report rests on."""

    name: str
    size: int
    sha256: str
    role: str = "Input"


class TestGroup(NamedTuple):
    """One kind of test in one cabinet."""

    cabinet: str
    action: Action
    counts: dict[Verdict, int]
    element: str  # the first that has passed
    first: PlannedTest | None


class Record:
    """What an assessor reads before the signatures."""

    # Signs that tell the three apart on a black-and-white print.
    marks = {Verdict.OK: "✓", Verdict.FAILED: "✗", Verdict.OPEN: "?"}

    def __init__(self, analysis: Analysis, station: str = "", issue: str = "") -> None:
        rows, self.result = analysis.elements, analysis.acceptance
        self.headline = headline(rows, self.result, analysis.summary.narrowed)
        self.station, self.issue = station, issue
        self.heading, self.unread = analysis.settings.list_heading, analysis.settings.left_unread
        self.rows, self.left_out = rows[:MOST_ROWS], len(rows[MOST_ROWS:])
        self.checks = columns(self.rows)
        self.cabinets: dict[str, list[JudgedElement]] = {}
        for row in self.rows:
            self.cabinets.setdefault((row.element and row.element.cabinet) or "", []).append(row)
        self._events = {id(row): analysis.events_behind(row) for row in self.rows}
        self.failed, self.open = self._failures(), items(self.rows, Verdict.OPEN)
        self.tests = [group for each in self.cabinets.items() for group in _test_groups(*each)]
        self.defects = [(row, *each) for row in self.rows for each in distinct_defects(row)]
        self.remarks = [each for each in analysis.entries if each.is_a_remark]

    def crosses(self, row: JudgedElement) -> dict[str, str]:
        """For each failed check, the one that bears the cross for its event."""
        firsts: dict[Hashable, str] = {}
        events = self._events[id(row)]
        return {check: firsts.setdefault(event, check) for check, event in events.items()}

    def _failures(self) -> list[Item]:
        """One for each event, with the evidence of the first element that it has struck."""
        found: dict[Hashable, Item] = {}
        for row in self.rows:
            for check, event in self._events[id(row)].items():
                cell = row.checks[check]
                key = event if cell.frame else cell.text
                item = found.setdefault(key, Item([], [], cell))
                for names, name in ((item.elements, printable(row.label)), (item.checks, check)):
                    if name not in names:
                        names.append(name)
        return sorted(found.values(), key=lambda each: each.cell.rule != WRONG_SIDE)


def _test_groups(cabinet: str, rows: Sequence[JudgedElement]) -> Iterator[TestGroup]:
    for action in Action:
        if tested := [row for row in rows if action in row.tests]:
            tests = [row.tests[action] for row in tested]
            results = [each.result if each else Verdict.OPEN for each in tests]
            counts = {each: results.count(each) for each in Verdict if each in results}
            passed = (
                e for e in zip(tested, tests, strict=True) if e[1] and e[1].result is Verdict.OK
            )
            row, first = next(passed, (None, None))
            yield TestGroup(cabinet, action, counts, row.label if row else "", first)


def stated(settings: Settings, span: str, choice: str) -> Iterator[tuple[str, str]]:
    """Which secrets were given, and never what they are."""
    timers = settings.timers
    if settings.safety_key is not None:
        code = "BLAKE2b, with the plant's key (not shown)"
    elif settings.md4_iv != STANDARD_MD4:
        code = "MD4, with the plant's initial value (not shown)"
    else:
        code = "MD4, with the standard initial value"
    yield "Time", span
    yield "Chosen", choice or "all elements, and the whole time"
    yield "Listed", counted(len(settings.elements), "element") if settings.elements else "none"
    yield "Safety code", code
    yield "Key log", "given (not shown)" if settings.keylog else "none"
    yield "Profile", settings.profile or "none"
    if settings.log_date:
        yield "Log date", str(settings.log_date)
    seconds = (
        f"answer {timers.answer:g} s, movement {timers.movement:g} s, handshake "
        f"{timers.handshake:g} s, reaction {timers.reaction:g} s, "
        f"T_max {timers.t_max:g} s, T_seq {timers.t_seq:g} s"
    )
    yield "Timers", seconds
    if settings.layers:
        yield "Own telegrams", listed((each.__name__ for each in settings.layers), most=40)
    if settings.aspect_names:
        yield "National names", listed(settings.aspect_names, most=10)
    if settings.aspect_order:
        yield "Aspect order", ", ".join(f"0x{code:02X}" for code in settings.aspect_order)
    yield "Made by", f"scipdi {__version__}"
