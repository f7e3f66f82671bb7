"""What every verdict says beside its result: a wrong-side aspect, and what was not judged."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence

from scipdi.analysis.elements.facts import channel_counts
from scipdi.analysis.links import JudgedLink
from scipdi.analysis.narrowing import EARLIER_FAULT
from scipdi.common.wording import counted, listed, natural, printable
from scipdi.events import Finding, Severity, Summary
from scipdi.rules import RULES, WRONG_SIDE

_MOST_NAMED = 100
_OF_WHAT_IS_THERE = (EARLIER_FAULT, "not-understood")  # notes that say of no missing traffic


class Reservations:
    """The notes of a capture, and the signals that were on the wrong side."""

    def __init__(self) -> None:
        self.notes: list[Finding] = []
        self._wrong_side: Counter[str] = Counter()
        self._first: Finding | None = None

    def add(self, finding: Finding) -> None:
        if finding.severity is Severity.NOTE:
            self.notes.append(finding)
        elif _allows_too_much(finding) and len(self._wrong_side) < _MOST_NAMED:
            self._wrong_side[finding.evidence.side or "a signal"] += 1
            self._first = min(self._first or finding, finding, key=lambda each: each.frame)

    @property
    def danger(self) -> str | None:
        if self._first is None:
            return None
        return (
            f"{self._first.rule}: {listed(self._wrong_side)} reported an aspect that allows more "
            f"than it may ({counted(self._wrong_side.total(), 'time')}, first in frame "
            f"{self._first.frame}). Tell the person responsible for the plant's safety."
        )

    @property
    def lacks_traffic(self) -> bool:
        return any(RULES[e.rule].incomplete and e.rule not in _OF_WHAT_IS_THERE for e in self.notes)

    @property
    def lacks(self) -> tuple[str, ...]:
        """Why the summary is incomplete: the first note of each rule and kind."""
        firsts: dict[object, Finding] = {}
        for note in self.notes:
            if RULES[note.rule].incomplete:
                alike = (note.link or note.session) and note.rule not in _OF_WHAT_IS_THERE
                firsts.setdefault(note.rule if alike else note.message, note)
        return tuple(f"{each.message} ({each.rule})" for each in firsts.values())


def _allows_too_much(finding: Finding) -> bool:
    """A signal that does not follow a command for stop is on the wrong side, too."""
    return finding.rule == WRONG_SIDE or "stays-permissive" in finding.evidence.hints


def doubts(summary: Summary, links: Sequence[JudgedLink]) -> Iterator[str]:
    """What looks wrong, but has given no finding."""
    names: dict[str, list[str]] = defaultdict(list)
    for link in links:
        for doubt in link.doubts:
            names[doubt.sentence].append(link.name)
    for each in summary.sessions:
        for unsettled in each.unsettled if not (each.errors or each.warnings) else ():
            names[unsettled.sentence].append(each.label)
    return (text.replace("{}", _names(labels), 1) for text, labels in names.items())


def unseen(summary: Summary) -> Iterator[str]:
    if late := [each.label for each in summary.sessions if each.version is None]:
        yield f"the handshake of {_names(late)}"
    if idle := summary.idle_links:
        yield f"SCI on {counted(len(idle), 'link')} with no telegram"
    if summary.links and all(max(channel_counts(each), default=0) < 2 for each in summary.links):
        yield "redundancy, as the capture shows one network"
    if any(each.safety_code.endswith("unverified") for each in summary.links):
        yield "safety codes, for lack of the plant's key"


def _names(labels: Iterable[str]) -> str:
    return listed(printable(each) for each in sorted(labels, key=natural))
