"""The events that say that a fault has begun, and that it has ended."""

from dataclasses import dataclass
from enum import StrEnum
from typing import Any, NamedTuple

from scipdi.events.journal import Entry
from scipdi.events.values import LinkId, Moment, picked


class Severity(StrEnum):
    """An error breaks the specification, a warning deserves a look, and a note blames nobody."""

    ERROR = "error"
    WARNING = "warning"
    NOTE = "note"


@dataclass(frozen=True, slots=True)
class Evidence:
    """What a finding's sentence says, in a form that diagnosis can weigh."""

    side: str | None = None  # the partner that the finding points to
    frames: tuple[int, ...] = ()  # earlier frames that it rests on
    reason: int | None = None  # of a Close, Reset or disconnection
    channel: str | None = None
    networks: tuple[str, ...] = ()  # the channel's two host addresses
    hints: frozenset[str] = frozenset()  # keys of the hints in the catalogue of causes
    requirement: str | None = None  # where it is not the same for all findings of the rule
    subject: str = ""  # the channel, topic or name that a lasting fault is about
    began: Moment | None = None  # if that was before the finding's own frame
    entry: Entry | None = None  # of the note `mark`
    shared_by: tuple[LinkId, ...] = ()  # the other links of the end that has the fault


class Condition(NamedTuple):
    """A fault that lasts. Its findings and its `Cleared` all hold this same value."""

    rule: str
    place: int | LinkId  # a session, or a link
    subject: str
    start: Moment  # when the fault began, which may be before it could be told


class Standing(NamedTuple):
    """A condition that has not cleared."""

    condition: Condition
    # None while the capture shows the fault. Otherwise it has shown it last at this moment, and
    # cannot tell whether it is still there.
    last_seen: Moment | None = None


@dataclass(frozen=True, slots=True)
class Finding:
    """One thing that a rule has noticed."""

    frame: int
    time: float | None
    session: int | None
    rule: str
    severity: Severity
    requirement: str | None
    message: str
    evidence: Evidence = Evidence()
    link: LinkId | None = None
    clock: float = 0.0  # seconds of capture so far, without its pauses and clock steps
    condition: Condition | None = None  # None if the fault is over in a moment

    @property
    def moment(self) -> Moment:
        return Moment(self.frame, self.time, self.clock)

    @property
    def start(self) -> Moment:
        """When the fault began."""
        return self.condition.start if self.condition else self.evidence.began or self.moment

    @property
    def since(self) -> float | None:
        """The time from which a lasting fault was there."""
        return self.condition.start.time if self.condition else None

    def __str__(self) -> str:
        cited = f" ({self.requirement})" if self.requirement else ""
        return f"frame {self.frame}: {self.severity} {self.rule}: {self.message}{cited}"

    def to_dict(self) -> dict[str, Any]:
        return {
            "event": "finding",
            **picked(self, "frame", "time", "session", "rule", "severity"),
            **picked(self, "requirement", "message", "since"),
        }


@dataclass(frozen=True, slots=True)
class Cleared:
    """The capture shows that a lasting fault is over."""

    frame: int
    time: float | None
    session: int | None
    message: str
    condition: Condition
    end: Moment  # when the fault was last there, which may be before that could be told
    link: LinkId | None = None
    clock: float = 0.0
    hint: str = ""  # what the end shows about the cause, as in `Evidence.hints`

    @property
    def rule(self) -> str:
        return self.condition.rule

    @property
    def since(self) -> float | None:
        return self.condition.start.time

    @property
    def until(self) -> float | None:
        return self.end.time

    @property
    def duration(self) -> float | None:
        """The seconds for which the capture has shown the fault."""
        return self.end.since(self.condition.start)

    def __str__(self) -> str:
        return f"frame {self.frame}: {self.rule} cleared: {self.message}"

    def to_dict(self) -> dict[str, Any]:
        keys = "frame", "time", "session", "rule", "since", "until", "message"
        return {"event": "cleared", **picked(self, *keys)}
