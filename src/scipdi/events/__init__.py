"""The events that every command and `scipdi.analyze` share, and the incidents made of them.

All are frozen dataclasses. `time` is in seconds since 1970, or None where the input has none.
`session` is the id of a session in the summary, or None where none applies. Identifiers are raw
wire text. Sentences, and what `str` gives, are escaped, and so safe for a terminal.
"""

from scipdi.events.circumstances import Circumstance, Clue
from scipdi.events.findings import Cleared, Condition, Evidence, Finding, Severity, Standing
from scipdi.events.incident import Incident, Span
from scipdi.events.journal import Action, Entry
from scipdi.events.proofs import Conduct, Proof, TcpOpening, Testimony
from scipdi.events.summary import (
    NEAR_TIMEOUT,
    CapturePoint,
    ChannelHealth,
    Comparison,
    Indication,
    LinkSummary,
    Period,
    SessionSummary,
    Stretch,
    Summary,
    Unsettled,
)
from scipdi.events.traffic import (
    SHAKING_HANDS,
    Copy,
    FieldValue,
    RastaPdu,
    State,
    StateChange,
    Telegram,
)
from scipdi.events.values import Envelope, FrozenDict, LinkId, Moment, Segment, TwinLinkId

Event = Telegram | StateChange | Finding | Cleared | RastaPdu | Summary

__all__ = [
    "NEAR_TIMEOUT",
    "SHAKING_HANDS",
    "Action",
    "CapturePoint",
    "ChannelHealth",
    "Circumstance",
    "Cleared",
    "Clue",
    "Comparison",
    "Condition",
    "Conduct",
    "Copy",
    "Entry",
    "Envelope",
    "Event",
    "Evidence",
    "FieldValue",
    "Finding",
    "FrozenDict",
    "Incident",
    "Indication",
    "LinkId",
    "LinkSummary",
    "Moment",
    "Period",
    "Proof",
    "RastaPdu",
    "Segment",
    "SessionSummary",
    "Severity",
    "Span",
    "Standing",
    "State",
    "StateChange",
    "Stretch",
    "Summary",
    "TcpOpening",
    "Telegram",
    "Testimony",
    "TwinLinkId",
    "Unsettled",
]
