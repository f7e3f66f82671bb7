"""How each element is at this moment, for the dashboard."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from enum import IntEnum

from scipdi.analysis.elements.acceptance import JudgedElement
from scipdi.analysis.links import ChannelState, JudgedLink
from scipdi.analysis.verdicts import Verdict
from scipdi.common.wording import listed, natural
from scipdi.events import Cleared, Condition, Finding, LinkId, Severity
from scipdi.rules import RULES, WRONG_SIDE, cause_of

_DEGRADED = (ChannelState.DOWN, ChannelState.LOSSY, ChannelState.SLOW)


class Trouble(IntEnum):
    """The worst first: what is wrong now comes before what was wrong once."""

    WRONG_SIDE = 0
    DOWN = 1
    DEGRADED = 2
    ERROR = 3
    WARNING = 4
    DOUBT = 5
    NONE = 6


@dataclass(frozen=True)
class ElementStatus:
    """An element with its latest link, its findings, and the worst of its troubles."""

    element: JudgedElement
    link: JudgedLink | None
    trouble: Trouble
    words: str  # that say what the trouble is

    @property
    def is_connected(self) -> bool:
        return self.link is not None and self.link.link.last_heard is not None

    @property
    def channels(self) -> list[ChannelState]:
        return self.link.states if self.link and self.is_connected else []

    @property
    def is_unseen(self) -> bool:
        return set(self.channels) == {ChannelState.UNSEEN}

    @property
    def is_silent(self) -> bool:
        return self.link is not None and self.link.link.overdue and not self.is_unseen


class OpenFaults:
    """The first finding of each fault that has not cleared."""

    def __init__(self) -> None:
        self._findings: dict[Condition, Finding] = {}

    def add(self, event: Finding | Cleared) -> None:
        if isinstance(event, Cleared):
            self._findings.pop(event.condition, None)
        elif event.condition and event.severity is not Severity.NOTE:
            self._findings.setdefault(event.condition, event)

    def by_place(self) -> Mapping[int | LinkId, list[Finding]]:
        found: dict[int | LinkId, list[Finding]] = defaultdict(list)
        for condition, finding in self._findings.items():
            found[condition.place].append(finding)
        return found


def statuses(
    elements: Sequence[JudgedElement],
    links: Sequence[JudgedLink],
    faults: OpenFaults,
    all_listen: bool,
) -> list[ElementStatus]:
    """The most troubled first. `all_listen`: no adapter of the live capture is away."""
    by_ids, by_place = {each.link.ids: each for each in links}, faults.by_place()
    found = []
    for element in elements:
        link = by_ids.get(element.links[-1].ids) if element.links else None
        standing = [each for place in element.places for each in by_place.get(place, ())]
        plain = ElementStatus(element, link, Trouble.NONE, "")
        trouble = next(_troubles(plain, standing, all_listen), None)
        found.append(ElementStatus(element, link, *trouble) if trouble else plain)
    return sorted(found, key=lambda each: (each.trouble, natural(each.element.label)))


def _troubles(
    status: ElementStatus, standing: list[Finding], all_listen: bool
) -> Iterator[tuple[Trouble, str]]:
    """The worst first."""
    element, link = status.element, status.link
    rules = [rule for rule in element.findings if RULES[rule].severity is not Severity.NOTE]
    if WRONG_SIDE in rules:
        yield Trouble.WRONG_SIDE, WRONG_SIDE
    if status.is_silent:
        yield Trouble.DOWN, "silent"
    if link and link.link.overdue and all_listen:
        yield Trouble.DOWN, "not heard since the gap in the capture"
    for finding in sorted(standing, key=lambda each: each.frame):
        if cause_of(finding).severs:
            yield Trouble.DOWN, finding.rule
    states = enumerate(status.channels, 1)
    if bad := [f"channel {number} {state}" for number, state in states if state in _DEGRADED]:
        yield Trouble.DEGRADED, listed(bad)
    if standing:
        yield Trouble.DEGRADED, ", ".join(dict.fromkeys(each.rule for each in standing))
    if rules := list(dict.fromkeys([*rules, *(link.faults if link else ())])):
        has_error = any(RULES[rule].severity is Severity.ERROR for rule in rules)
        yield Trouble.ERROR if has_error else Trouble.WARNING, ", ".join(rules)
    if failed := [name for name, cell in element.checks.items() if cell.result is Verdict.FAILED]:
        yield Trouble.WARNING, f"failed: {listed(failed)}"
    if link and link.doubts:
        yield Trouble.DOUBT, link.doubts[0].words
