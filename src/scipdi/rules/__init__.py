"""The catalogue behind findings, `explain` and docs/rules.md. Ids are never reused."""

from scipdi.events import Finding, Severity
from scipdi.rules import capture, elements, laboratory, network, plant, rasta, telegrams, wear
from scipdi.rules.causes import CAUSES, Cause
from scipdi.rules.rule import Rule

__all__ = ["RULES", "WRONG_SIDE", "Rule", "cause_of"]

WRONG_SIDE = "wrong-side-aspect"  # a rule, and its cause. Every verdict names it first

RULES = {
    rule.id: rule
    for severity in Severity
    for subject in (telegrams, elements, laboratory, wear, plant, rasta, network, capture)
    for rule in subject.CATALOGUE
    if rule.severity is severity
}


def cause_of(finding: Finding) -> Cause:
    """What an error or a warning points to, taken by itself."""
    return CAUSES[RULES[finding.rule].cause_for(finding.evidence)]
