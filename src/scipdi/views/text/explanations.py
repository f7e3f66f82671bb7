"""Rules, causes and requirements as labelled paragraphs: for `explain` and for the docs."""

from __future__ import annotations

from typing import TYPE_CHECKING

from scipdi.rules import Rule
from scipdi.rules.causes import Cause

if TYPE_CHECKING:
    from scipdi.requirements import Requirement


def rule_paragraphs(rule: Rule) -> list[tuple[str, str]]:
    requirement = f" ({rule.requirement})" if rule.requirement else ""
    paragraphs = [
        ("Meaning", rule.meaning),
        ("Effect" if rule.severity == "note" else "Required", rule.demand + requirement),
        ("Clears when", rule.ends),
        ("Usual causes", rule.usual_causes),
        ("Check", rule.check),
        ("Rests on", rule.basis.value),
    ]
    return [(label, text) for label, text in paragraphs if text]


def cause_title(cause: Cause) -> str:
    return cause.title.removesuffix(" ({elements})") + "."


def cause_paragraphs(cause: Cause) -> list[tuple[str, str]]:
    points_to = cause.in_general or cause.points_to
    return [
        ("Meaning", cause_title(cause)),
        ("Evidence", cause.evidence),
        ("Points to", points_to[0].upper() + points_to[1:]),
        ("Cannot tell", cause.cannot_tell),
        ("Check", " ".join(cause.steps)),
    ]


def requirement_paragraphs(requirement: Requirement) -> list[tuple[str, str]]:
    duty = "each partner" if requirement.duty == "both" else f"the {requirement.duty}"
    paragraphs = [
        ("Required", requirement.subject),
        ("Source", f"{requirement.document} ({requirement.kind})"),
        ("Duty of", duty),
        ("Applies to", requirement.reach.value),
        ("To test it" if requirement.is_observable else "Unobservable", requirement.trial),
        ("Rules", ", ".join(requirement.rules)),
    ]
    return [(label, text) for label, text in paragraphs if text]
