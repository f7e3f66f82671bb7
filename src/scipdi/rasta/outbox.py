"""What all links of one analysis share."""

from dataclasses import dataclass, field

from scipdi.backlog import Backlog
from scipdi.events import LinkId
from scipdi.messages import Record


@dataclass(slots=True)
class Outbox:
    t_max: float
    pdu_events: bool
    records: list[Record] = field(default_factory=list)
    waiting: set[LinkId] = field(default_factory=set)  # links that hold PDUs back
    doubted: set[LinkId] = field(default_factory=set)  # silent, or lost by the capture
    duplicates: int = 0
    still_at: float | None = None  # the time at which the capture's clock was noted to stand
    # After the capture itself has lost frames, missing ones prove nothing until this clock.
    unreliable_until: float = -1.0
    backlog: Backlog = field(default_factory=Backlog)
