"""The three answers that scipdi gives, and the verdict on a whole capture."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass
from enum import StrEnum

from scipdi.events import Severity
from scipdi.rules import RULES


class Verdict(StrEnum):
    """The worst comes first. That no fault was found is ok only if one could have been."""

    FAILED = "failed"
    OPEN = "open"
    OK = "ok"


def worst(verdicts: Iterable[Verdict]) -> Verdict:
    """With none, nothing has been shown, and so it is open."""
    given = set(verdicts)
    return next((each for each in Verdict if each in given), Verdict.OPEN)


@dataclass(frozen=True)
class Policy:
    """What a user lets pass."""

    failing: Collection[str] = tuple(
        r.id for r in RULES.values() if r.severity is not Severity.NOTE
    )
    strict: bool = False  # an open verdict does not pass


@dataclass(frozen=True)
class Judgement:
    """The verdict on a capture, with all that must be said beside it."""

    verdict: Verdict
    passes: bool  # under its policy
    failures: int  # findings
    excused: int  # errors and warnings that the policy lets pass
    has_telegrams: bool
    danger: str | None  # a wrong-side aspect, whatever the policy
    lacks: tuple[str, ...]  # what is missing from the capture, or could not be read
    lacks_traffic: bool  # and not only the proof for something that it does hold
    doubts: tuple[str, ...]  # what looks wrong, but too little was seen to be sure
    unseen: tuple[str, ...]  # what a whole capture need not show, but a reader may take as tested
