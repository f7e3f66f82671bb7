"""What the analysis makes of the findings that have one cause."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from scipdi.events.circumstances import Clue
from scipdi.events.findings import Finding
from scipdi.events.values import LinkId, Moment, as_in_json, picked


class Span(NamedTuple):
    """One time that a fault was there."""

    start: Moment
    last: Moment  # the last moment at which the capture shows it
    ended: bool  # the capture shows that it was over then

    @property
    def seconds(self) -> float:
        """Without the time between separate captures."""
        return self.last.since(self.start) or 0.0

    @property
    def times(self) -> tuple[float | None, float | None]:
        """Its start, and its end if that was seen."""
        return self.start.time, self.last.time if self.ended else None


class CauseInPlace(NamedTuple):
    """One cause in one place. The members tell an incident from others while it grows."""

    place: LinkId | int | None  # a link or, without RaSTA, a session
    cause: str
    channel: str  # if the cause is that of one channel


@dataclass(frozen=True, slots=True)
class Incident:
    """One cause with all its consequences, however often and on however many links it struck."""

    cause: str
    title: str
    sessions: tuple[int, ...]
    elements: tuple[str, ...]
    frames: tuple[int, ...]
    start: float | None
    end: float | None
    occurrences: int
    period: float | None
    explanation: str
    points_to: str
    cannot_tell: str
    next_steps: tuple[str, ...]
    findings: tuple[Finding, ...] = field(repr=False)  # the first ones
    counts: Mapping[str, int]  # all of them, by rule
    told: tuple[Finding, ...] = field(default=(), repr=False)  # the few that tell it
    outcome: str = ""  # how often it came, and how it ended
    spans: tuple[Span, ...] = ()  # of very many, the first ones and the last
    duration: float | None = None  # the seconds of all its spans
    clues: tuple[Clue, ...] = ()
    members: frozenset[CauseInPlace] = field(default=frozenset(), repr=False)

    def __str__(self) -> str:
        return f"{self.cause}: {self.title}"

    def to_dict(self) -> dict[str, Any]:
        return {
            "event": "incident",
            **picked(self, "cause", "title", "sessions", "elements", "frames", "occurrences"),
            **picked(self, "explanation", "points_to", "cannot_tell", "next_steps", "counts"),
            **picked(self, "start", "end", "period", "duration", "clues"),
            "spans": as_in_json([span.times for span in self.spans]),
        }
