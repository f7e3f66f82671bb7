"""One direction of one channel, and what became of the PDUs that were due on it."""

from dataclasses import dataclass, field
from enum import IntEnum
from math import inf, log
from typing import NamedTuple

from scipdi.events import Moment
from scipdi.network.records import Flow
from scipdi.transport.rasta.context import LOSS_WINDOW, Times

_MOST_RECENT = 1000
_CHANCE_OF_A_CLEAN_RUN = 1e-5  # below this, a run without a miss is put down to a repair


class Outcome(IntEnum):
    """What became of one PDU on one channel."""

    ON_TIME = 0
    LATE = 1  # by more than T_seq behind another channel's copy
    MISSED = 2  # another channel carried it


ON_TIME, LATE, MISSED = Outcome


class Miss(NamedTuple):
    """A PDU that a channel has missed outside an outage."""

    at: Moment
    due: int  # how many PDUs were due on the channel before it


@dataclass(slots=True)
class Loss:
    """The misses of a channel since it has become lossy."""

    first: Miss
    last: Miss
    count: int

    @property
    def clean_run(self) -> float:
        """So many PDUs in a row without a miss are far more than this loss would explain."""
        share = min(self.count / (self.last.due - self.first.due + 1), 0.5)
        return log(_CHANCE_OF_A_CLEAN_RUN) / log(1 - share)


@dataclass(slots=True)
class Lateness:
    """How a channel has done since it has become slow."""

    until: Moment | None = None  # the end of its last late copies; None while they are late
    on_time: int = 0  # copies since then


@dataclass(slots=True, eq=False)
class Channel:
    """The way of one sender's copies through one network, with its misses and its faults."""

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
    recent: list[Miss] = field(default_factory=list)  # scattered ones
    outages: int = 0
    back_from: int = 0  # how many PDUs were due before the first after its last miss
    loss: Loss | None = None  # while it is lossy
    lateness: Lateness | None = None  # while it is slow

    @property
    def hosts(self) -> tuple[str, str]:
        return self.flow.source, self.flow.destination

    @property
    def path(self) -> str:
        """The same for both directions."""
        return " - ".join(sorted(self.flow.ends))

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
        while self.recent and self.recent[0].at.clock < clock - LOSS_WINDOW:
            del self.recent[0]
        return len(self.recent)

    def window(self, due: int, clock: float) -> tuple[float, float]:
        """The seconds over which loss is measured, and about how many PDUs were due in them."""
        age = clock - self.opened.clock
        return (LOSS_WINDOW, due * LOSS_WINDOW / age) if age > LOSS_WINDOW else (age, due)

    def begin_run(self, outcome: Outcome, index: int, at: Moment) -> None:
        length = index - max(self.run_index, self.counted_from)
        if self.down:
            self.in_outages += length
        elif self.outcome is MISSED and self.explained:
            self.excused += length
        elif self.outcome is MISSED:
            self.scattered += length
            misses = [Miss(self.run_start or at, due) for due in range(self.run_index, index)]
            self.recent += misses
            del self.recent[:-_MOST_RECENT]
            if self.loss and misses:
                self.loss.last, self.loss.count = misses[-1], self.loss.count + len(misses)
        if self.outcome is MISSED:
            self.back_from = index
        self.outcome, self.run_start, self.run_index = outcome, at, index
        self.explained = self.down = False

    def restart_figures(self, due: int) -> None:
        self.counted_from, self.outages = due, int(self.down)
        self.scattered = self.in_outages = self.excused = 0

    def present_loss(self, fewest: int) -> Loss:
        """Its latest misses: at least so many, and all that came about as often before them."""
        start = len(self.recent) - fewest
        longest = Loss(self.recent[start], self.recent[-1], fewest).clean_run
        while start and self.recent[start].due - self.recent[start - 1].due < longest:
            start -= 1
        return Loss(self.recent[start], self.recent[-1], len(self.recent) - start)

    def counts(self, due: int) -> tuple[int, int, float | None]:
        """Its copies, its misses, and the share that it missed outside its outages."""
        running = due - max(self.run_index, self.counted_from) if self.outcome is MISSED else 0
        copies = due - self.counted_from - self.scattered - self.in_outages - self.excused - running
        scattered = self.scattered + (0 if self.explained else running)
        missed = scattered + self.in_outages + (running if self.down else 0)
        return copies, missed, scattered / (copies + scattered) if copies > 0 else None
