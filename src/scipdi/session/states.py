"""The PDI connection as tables. docs/states.md is drawn from them.

They join the state machines of both partners in Eu.Doc.119 v1.0, and also allow what SCI Generic
3.2 and Baseline 3 allowed.
"""

from collections.abc import Mapping
from enum import StrEnum

from scipdi.events import State
from scipdi.layers import generic
from scipdi.layers.reading import Reading
from scipdi.layers.sci import SCI, Interface, Role


class Phase(StrEnum):
    """Where one partner stands: finer than the `State` that users see."""

    IDLE = "no connection"
    CHECKING = "awaiting the version result"
    MISMATCHED = "versions differ"
    MATCHED = "awaiting Initialisation Request"
    REQUESTED = "awaiting Start Initialisation"
    REPORTING = "secondary reports its status"
    PRIMARY_REPORTING = "primary reports its status"
    REPORTED = "awaiting Initialisation Completed"
    ESTABLISHED = "established"
    SUSPENDED = "suspended"
    RECHECKING = "suspended, but asked for its version"


class Step(StrEnum):
    """A telegram, as far as the connection cares."""

    CHECK = "Version check"
    MATCH = "Result: match"
    MISMATCH = "Result: no match"
    REQUEST = "Initialisation Request"
    START = "Start Initialisation"
    REPORT_DONE = "Status Report Completed"
    INIT_DONE = "Initialisation Completed"
    CLOSE = "Close"
    RELEASE = "Release for Maintenance"
    AVAILABLE = "Available"
    NOT_AVAILABLE = "Not Available"
    RESET = "Reset"
    ORDINARY = "commands and messages"


Table = Mapping[tuple[Phase, Role, Step], Phase]
P, S = Role.PRIMARY, Role.SECONDARY
# Every telegram is compared with these, and Python 3.11 is slow to find a member in its class.
CHECK, START, INIT_DONE, ORDINARY = Step.CHECK, Step.START, Step.INIT_DONE, Step.ORDINARY
AVAILABLE, REPORT_DONE, ESTABLISHED = Step.AVAILABLE, Step.REPORT_DONE, State.ESTABLISHED

ACTIVE = tuple(p for p in Phase if p not in (Phase.IDLE, Phase.SUSPENDED, Phase.RECHECKING))

_COMMON: Table = {
    (Phase.IDLE, P, Step.CHECK): Phase.CHECKING,
    (Phase.CHECKING, S, Step.MATCH): Phase.MATCHED,
    (Phase.CHECKING, S, Step.MISMATCH): Phase.MISMATCHED,
    (Phase.MATCHED, P, Step.REQUEST): Phase.REQUESTED,
    (Phase.REQUESTED, S, Step.START): Phase.REPORTING,
    (Phase.REPORTING, S, Step.ORDINARY): Phase.REPORTING,
    # Field elements need not end their report, and nor did adjacent systems in Baseline 3.
    (Phase.REPORTING, S, Step.INIT_DONE): Phase.ESTABLISHED,
    (Phase.REPORTED, S, Step.INIT_DONE): Phase.ESTABLISHED,
    (Phase.ESTABLISHED, P, Step.ORDINARY): Phase.ESTABLISHED,
    (Phase.ESTABLISHED, S, Step.ORDINARY): Phase.ESTABLISHED,
    **{(phase, P, Step.CLOSE): Phase.IDLE for phase in ACTIVE},
    **{(phase, S, Step.RESET): Phase.IDLE for phase in ACTIVE},
}

FIELD_ELEMENT: Table = {
    **_COMMON,
    (Phase.REPORTING, S, Step.REPORT_DONE): Phase.REPORTED,
    **{(phase, P, Step.RELEASE): Phase.SUSPENDED for phase in ACTIVE},
    **{(phase, S, Step.NOT_AVAILABLE): Phase.SUSPENDED for phase in ACTIVE},
    (Phase.SUSPENDED, S, Step.AVAILABLE): Phase.IDLE,
    # A maintainer may make the primary try again while the element is still suspended.
    (Phase.SUSPENDED, P, Step.CHECK): Phase.RECHECKING,
    (Phase.RECHECKING, S, Step.MATCH): Phase.MATCHED,
    (Phase.RECHECKING, S, Step.MISMATCH): Phase.MISMATCHED,
    (Phase.RECHECKING, S, Step.AVAILABLE): Phase.CHECKING,
    (Phase.RECHECKING, S, Step.NOT_AVAILABLE): Phase.SUSPENDED,
    (Phase.RECHECKING, P, Step.CLOSE): Phase.SUSPENDED,
    (Phase.RECHECKING, P, Step.RELEASE): Phase.SUSPENDED,
}

ADJACENT_SYSTEM: Table = {
    **_COMMON,
    (Phase.REPORTING, S, Step.REPORT_DONE): Phase.PRIMARY_REPORTING,
    (Phase.PRIMARY_REPORTING, P, Step.ORDINARY): Phase.PRIMARY_REPORTING,
    (Phase.PRIMARY_REPORTING, P, Step.REPORT_DONE): Phase.REPORTED,
}

# The state that users see after each step.
STATE_AFTER = {
    Step.CHECK: State.CHECKING_VERSION,
    Step.MATCH: State.CHECKING_VERSION,
    Step.MISMATCH: State.CHECKING_VERSION,
    Step.REQUEST: State.INITIALISING,
    Step.START: State.INITIALISING,
    Step.REPORT_DONE: State.INITIALISING,
    Step.INIT_DONE: State.ESTABLISHED,
    Step.CLOSE: State.CLOSED,
    Step.RESET: State.CLOSED,
    Step.AVAILABLE: State.CLOSED,
    Step.RELEASE: State.SUSPENDED,
    Step.NOT_AVAILABLE: State.SUSPENDED,
}

# Eu.Gen-SCI.n: the transition that sends each step, for a field element and an adjacent system.
# Commands and messages cite the one that establishes the connection.
_REQUIREMENTS: dict[Step | str | tuple[Step, int | Role], tuple[int | None, int | None]] = {
    Step.CHECK: (366, 90),
    Step.MATCH: (254, 154),
    Step.MISMATCH: (257, 153),
    Step.REQUEST: (375, 106),
    Step.START: (264, 164),
    (Step.REPORT_DONE, S): (None, 168),
    (Step.REPORT_DONE, P): (None, 99),
    Step.INIT_DONE: (267, 149),
    (Step.ORDINARY, S): (267, 149),
    (Step.ORDINARY, P): (377, 98),
    Step.CLOSE: (395, None),
    Step.RELEASE: (394, None),
    Step.AVAILABLE: (280, None),
    Step.NOT_AVAILABLE: (271, None),
    Step.RESET: (276, 178),
    # With their reasons:
    **{(Step.CLOSE, n): (390 + n, 115 + n) for n in (1, 2, 3)},
    **{(Step.RESET, n): (275 + n, 177 + n) for n in (1, 2, 3)},
    (Step.CLOSE, 5): (359, 105),
    (Step.CLOSE, 6): (364, 85),
    (Step.CLOSE, 7): (None, 107),
    # Transitions that only a rule names:
    "checksum-refused": (374, None),
    "handshake-timeout": (438, 199),
    "connection-lost": (398, 120),
    "not available for a check": (289, None),
    "check after available": (353, None),
    "check after connecting": (349, 71),
}


def requirement_of(what: Step | str | tuple[Step, int | Role], interface: Interface) -> str | None:
    number = _REQUIREMENTS.get(what, (None, None))[interface.adjacent]
    return None if number is None else f"Eu.Gen-SCI.{number}"


_STEPS: dict[type[SCI], Step] = {
    generic.Cd_PDI_Version_Check: Step.CHECK,
    generic.Msg_PDI_Version_Check: Step.MATCH,
    generic.Cd_Initialisation_Request: Step.REQUEST,
    generic.Msg_Start_Initialisation: Step.START,
    generic.Msg_Status_Report_Completed: Step.REPORT_DONE,
    generic.Msg_Initialisation_Completed: Step.INIT_DONE,
    generic.Cd_Close_PDI: Step.CLOSE,
    generic.Cd_Release_PDI_for_Maintenance: Step.RELEASE,
    generic.Msg_PDI_Available: Step.AVAILABLE,
    generic.Msg_PDI_Not_Available: Step.NOT_AVAILABLE,
    generic.Msg_Reset_PDI: Step.RESET,
}


def step_of(reading: Reading) -> Step:
    if not reading.is_generic:
        return ORDINARY
    step = _STEPS.get(reading.layer, ORDINARY)
    if step is Step.MATCH and reading.fields.get("result") == generic.Result.MISMATCH:
        return Step.MISMATCH
    return step
