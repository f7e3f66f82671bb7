"""One direction of one channel, and what became of the PDUs that were due on it."""

from dataclasses import dataclass, field
from enum import IntEnum
from math import inf

from scipdi.network.records import Flow
from scipdi.transport.messages import Moment
from scipdi.transport.rasta.context import LOSS_WINDOW, Times

_MOST_RECENT = 1000


class Outcome(IntEnum):
    ON_TIME = 0
    LATE = 1  # by more than T_seq behind another channel's copy
    MISSED = 2  # another channel carried it


ON_TIME, LATE, MISSED = Outcome


@dataclass(slots=True, eq=False)
class Channel:
    sender: int
    flow: Flow
    slot: int  # its place among the channels of its direction
    opened: Moment
    vlans: set[int] = field(default_factory=set)
    source: int = 0  # the input that showed it last
    damaged: int = 0
    damaged_at: Times = field(default_factory=Times)
    # The clocks from when its file or its decryption ended, until it was heard again.
    out_of_sight: list[tuple[float, float]] = field(default_factory=list)
    # The present run of equal outcomes: its first PDU, and how many PDUs were due before that.
    outcome: Outcome = ON_TIME
    run_start: Moment | None = None
    run_index: int = 0
    explained: bool = False  # the run has been reported or excused, and needs no further look
    down: bool = False
    # Misses of the runs that have ended, among the PDUs from this one on:
    counted_from: int = 0
    scattered: int = 0
    in_outages: int = 0
    excused: int = 0
    recent: list[Moment] = field(default_factory=list)  # scattered ones
    outages: int = 0
    back_at: float | None = None
    # The clock until which it counts as lossy, or as slow:
    lossy_until: float = -1.0
    slow_until: float = -1.0

    @property
    def hosts(self) -> tuple[str, str]:
        return self.flow.source, self.flow.destination

    @property
    def unseen(self) -> bool:
        return bool(self.out_of_sight) and self.out_of_sight[-1][1] == inf

    def was_unseen(self, start: float, end: float) -> bool:
        spans = self.out_of_sight
        return bool(spans) and any(lost <= end and start < back for lost, back in spans)

    def lose_sight(self, clock: float) -> None:
        if not self.unseen:
            self.out_of_sight = [*self.out_of_sight[-7:], (clock, inf)]

    def regain_sight(self, clock: float) -> None:
        if self.unseen:
            self.out_of_sight[-1] = self.out_of_sight[-1][0], clock

    def is_reverse_of(self, other: "Channel") -> bool:
        return self.sender != other.sender and self.flow.ends == other.flow.ends[::-1]

    def recent_misses(self, clock: float) -> int:
        while self.recent and self.recent[0].clock < clock - LOSS_WINDOW:
            del self.recent[0]
        return len(self.recent)

    def window(self, due: int, clock: float) -> tuple[float, float]:
        """The seconds over which loss is measured, and about how many PDUs were due in them."""
        age = clock - self.opened.clock
        return (LOSS_WINDOW, due * LOSS_WINDOW / age) if age > LOSS_WINDOW else (age, due)

    def begin_run(self, outcome: Outcome, index: int, at: Moment) -> None:
        length = index - max(self.run_index, self.counted_from)
        if self.down:
            self.in_outages, self.back_at = self.in_outages + length, at.clock
        elif self.outcome is MISSED and self.explained:
            self.excused += length
        elif self.outcome is MISSED:
            self.scattered += length
            self.recent += [self.run_start or at] * min(length, _MOST_RECENT)
            del self.recent[:-_MOST_RECENT]
        elif self.outcome is LATE and self.explained:
            self.slow_until = at.clock + LOSS_WINDOW
        self.outcome, self.run_start, self.run_index = outcome, at, index
        self.explained = self.down = False

    def restart_figures(self, due: int) -> None:
        self.counted_from, self.outages = due, int(self.down)
        self.scattered = self.in_outages = self.excused = self.damaged = 0

    def is_slow(self, clock: float) -> bool:
        return clock < self.slow_until or (self.outcome is LATE and self.explained)

    def counts(self, due: int) -> tuple[int, int, float | None]:
        """Its copies, its misses, and the share that it missed outside its outages."""
        running = (due - max(self.run_index, self.counted_from)) * (self.outcome is MISSED)
        copies = due - self.counted_from - self.scattered - self.in_outages - self.excused - running
        scattered = self.scattered + running * (not self.explained)
        missed = scattered + self.in_outages + running * self.down
        return copies, missed, scattered / (copies + scattered) if copies > 0 else None
