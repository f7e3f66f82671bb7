"""Makes findings from the catalogue, and counts them."""

from collections import Counter
from dataclasses import dataclass

from scipdi.events import Condition, Evidence, Finding, LinkId, Moment, Severity
from scipdi.rules import RULES

_NO_EVIDENCE = Evidence()


@dataclass(slots=True)
class Tally:
    """How many telegrams and findings there have been."""

    telegrams: int = 0
    errors: int = 0
    warnings: int = 0
    notes: int = 0
    incomplete: bool = False

    def add(self, finding: Finding) -> None:
        if finding.severity is Severity.WARNING:
            self.warnings += 1
        elif finding.severity is Severity.ERROR:
            self.errors += 1
        else:
            self.notes += 1
        self.incomplete |= RULES[finding.rule].incomplete


class NoteLimiter:
    """A note is made once for each subject of a link or session, and a few times at most."""

    def __init__(self) -> None:
        self._made: set[tuple[str, LinkId | int | None, str]] = set()
        self._counts: Counter[str] = Counter()

    def has_made(self, rule: str) -> bool:
        return self._counts[rule] > 0

    def admits(self, finding: Finding) -> bool:
        if finding.severity is not Severity.NOTE:
            return True
        key = finding.rule, finding.link or finding.session, finding.evidence.subject
        if self._counts[finding.rule] == RULES[finding.rule].most or (key[1] and key in self._made):
            return False
        self._counts[finding.rule] += 1
        self._made.add(key)
        return True


def finding(
    at: Moment,
    rule: str,
    message: str,
    session: int | None = None,
    link: LinkId | None = None,
    evidence: Evidence | None = None,
    condition: Condition | None = None,
) -> Finding:
    entry, evidence = RULES[rule], evidence or _NO_EVIDENCE
    requirement = evidence.requirement or entry.requirement
    return Finding(
        at.frame, at.time, session, rule, entry.severity, requirement, message, evidence, link,
        at.clock, condition,
    )  # fmt: skip
