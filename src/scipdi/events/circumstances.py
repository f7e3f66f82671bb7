"""What else the capture shows: no fault by itself, but perhaps a clue to one."""

from dataclasses import dataclass
from typing import Any

from scipdi.events.values import LinkId, Moment, Segment, picked

BROADCASTS, OTHER_TRAFFIC = "broadcasts", "other frames"
_STORM = 1000  # broadcasts a second, which are never usual


@dataclass(frozen=True, slots=True)
class Circumstance:
    """Something that happened once, or again and again with hardly a pause."""

    kind: str
    subject: str
    start: Moment
    last: Moment
    count: int = 1  # of frames
    detail: str = ""
    # Where it happened, as far as that is known:
    link: LinkId | None = None
    hosts: frozenset[str] = frozenset()
    segment: Segment | None = None

    @property
    def rate(self) -> float:
        """Frames a second."""
        return self.count / max(self.last.clock - self.start.clock, 1.0)

    @property
    def is_storm(self) -> bool:
        return self.detail == BROADCASTS and self.rate >= _STORM


@dataclass(frozen=True, slots=True)
class Clue:
    """What fell into the spans of an incident, and may be its reason."""

    kind: str
    subject: str
    text: str
    times: tuple[tuple[Moment, Moment], ...] = ()  # from when to when; of many, the first ones

    @property
    def frames(self) -> tuple[int, ...]:
        return tuple(dict.fromkeys(start.frame for start, _ in self.times))

    def to_dict(self) -> dict[str, Any]:
        return picked(self, "kind", "subject", "text", "frames")
