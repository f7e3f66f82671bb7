"""What the catalogue says about a rule."""

from collections.abc import Mapping
from enum import Enum
from typing import NamedTuple

from scipdi.common import limits
from scipdi.events import Evidence, Severity
from scipdi.rules.trials import Trial


class Basis(Enum):
    """What the project's knowledge of a rule rests on."""

    SPECIFICATION = "Eu.Doc.93 v3.2 and v3.3, and Eu.Doc.33 v4.3."
    STATES = "The state machines of Eu.Doc.119 v1.0. Each finding cites its transition."
    SIGNAL = (
        "Eu.Doc.32 v4.3, for light signals. For other elements it is second-hand, from code that "
        "was generated from the EULYNX model."
    )
    ELEMENTS = "Second-hand: code that was generated from the EULYNX model, and open-source stacks."
    TRANSPORT = "Eu.Doc.92 v4.3."
    NETWORK = "Eu.Doc.100 v2.2."
    RASTA = "Second-hand: the behaviour of the SBB reference stack, not the text of the standard."
    RASTA_PROFILE = (
        "The limit is from Eu.Doc.92 v4.3 or Eu.Doc.100 v2.2. How a stack measures it is "
        "second-hand, from the SBB reference stack."
    )
    STACKS = "Second-hand: what open-source stacks send."
    OBSERVER = "Only the capture and your settings."


class Rule(NamedTuple):
    """All that scipdi knows about one kind of finding, but for the code that finds it."""

    id: str
    severity: Severity
    meaning: str
    demand: str  # the requirement, in our words
    usual_causes: str
    check: str
    basis: Basis
    requirement: str | None = None  # where it is the same for every finding
    # Of an error or a warning:
    cause: str = ""  # the id of the cause that a finding points to, taken by itself
    other_causes: Mapping[str | int, str] = {}  # where its evidence has this hint or this reason
    trial: Trial | None = None
    ends: str = ""  # when the fault has cleared. Empty if it does not last
    # Of a note:
    most: int = limits.NOTES_PER_RULE  # per analysis
    incomplete: bool = False  # it says that traffic is missing or unreadable

    def cause_for(self, evidence: Evidence) -> str:
        """Of several details that fit, the first in `other_causes` counts."""
        details = {*evidence.hints, evidence.reason}
        return next((c for key, c in self.other_causes.items() if key in details), self.cause)
