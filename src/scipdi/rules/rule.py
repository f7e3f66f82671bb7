"""What the catalogue says about a rule."""

from enum import Enum
from typing import NamedTuple

from scipdi import limits
from scipdi.events import Severity


class Basis(Enum):
    SPECIFICATION = "Eu.Doc.93 v3.2 and Eu.Doc.33 v4.3."
    MODEL = (
        "Second-hand: behaviour read from code generated from the EULYNX Baseline 4 model, and "
        "from Baseline 3 documents. The two interface specifications do not define it."
    )
    RASTA = "Second-hand: the behaviour of the SBB reference stack, not the text of the standard."
    STACKS = "Second-hand: what open-source stacks send."
    OBSERVER = "The capture and your settings alone."


class Rule(NamedTuple):
    id: str
    severity: Severity
    meaning: str
    demand: str  # the requirement, in our words
    causes: str
    check: str
    basis: Basis
    requirement: str | None = None  # where it is the same for every finding
    most: int = limits.NOTES_PER_RULE  # of a note, per analysis
    incomplete: bool = False  # the note says that traffic is missing or unreadable
