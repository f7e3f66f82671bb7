"""The catalogue behind findings, `explain` and docs/rules.md. Ids are never reused."""

from scipdi.events import Severity
from scipdi.rules import capture, plant, rasta, telegrams
from scipdi.rules.rule import Rule

__all__ = ["RULES", "Rule"]

RULES = {
    rule.id: rule
    for severity in Severity
    for subject in (telegrams, plant, rasta, capture)
    for rule in subject.CATALOGUE
    if rule.severity is severity
}
