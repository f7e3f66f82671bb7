"""What the catalogue says about a rule."""

from enum import Enum
from typing import NamedTuple

from scipdi.common import limits
from scipdi.events import Severity


class Basis(Enum):
    SPECIFICATION = "Eu.Doc.93 v3.2 and v3.3, and Eu.Doc.33 v4.3."
    STATES = "The state machines of Eu.Doc.119 v1.0. Each finding cites its transition."
    SIGNAL = (
        "Eu.Doc.32 v4.3, for light signals. For other elements it is second-hand, from code that "
        "was generated from the EULYNX model."
    )
    ELEMENTS = "Second-hand: code that was generated from the EULYNX model, and open-source stacks."
    TRANSPORT = "Eu.Doc.92 v4.3."
    RASTA = "Second-hand: the behaviour of the SBB reference stack, not the text of the standard."
    RASTA_PROFILE = (
        "The limit is from Eu.Doc.92 v4.3 or Eu.Doc.100 v2.2. How a stack measures it is "
        "second-hand, from the SBB reference stack."
    )
    STACKS = "Second-hand: what open-source stacks send."
    OBSERVER = "Only the capture and your settings."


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
