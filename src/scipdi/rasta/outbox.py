"""What all links of one analysis share."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from scipdi import limits
from scipdi.events import LinkId
from scipdi.rasta.records import Record

_OVERHEAD = 512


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
    _held: dict[object, int] = field(default_factory=dict)
    _held_in_all: int = 0

    def holds(self, owner: object, sizes: Sequence[int]) -> None:
        """Say how large the things are that wait with one owner."""
        weight = sum(sizes) + _OVERHEAD * len(sizes)
        self._held_in_all += weight - self._held.pop(owner, 0)
        if weight:
            self._held[owner] = weight

    @property
    def overfull(self) -> bool:
        return self._held_in_all > limits.HELD_BYTES or len(self._held) > limits.WAITING_LINKS
