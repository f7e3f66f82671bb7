"""One direction of one channel, and what became of the PDUs that were due on it."""

from collections import deque
from dataclasses import dataclass, field
from enum import IntEnum
from math import inf, log
from typing import NamedTuple

from scipdi.common import limits
from scipdi.common.bounded import evict_oldest
from scipdi.events import Envelope, Moment, Segment
from scipdi.network.records import Flow
from scipdi.transport.rasta.context import LOSS_WINDOW, Times

_MOST_RECENT = 1000
_EARLIER_FLOWS = 16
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
    """The way of one sender's copies through one network, with its misses and its faults.

    It outlives a port or an address. A new flow is a channel of its own only until the next PDUs
    show whether it belongs to a known one.
    """

    sender: int
    flow: Flow  # the latest, where it is first seen on its way
    opened: Moment
    path: str  # names it, and the same channel of the other direction
    slot: int | None = None  # its place among the channels of its direction, once it is sure
    other_flows: list[Flow] = field(default_factory=list)  # the same packets, at other places
    earlier_flows: deque[tuple[int, Flow]] = field(default_factory=deque)  # until which frame
    # By capture point, each with the moment from which it was last in use:
    envelopes: dict[tuple[int, Envelope], Moment] = field(default_factory=dict)
    # Of each recorder that is still running, the capture point that has shown it last:
    watchers: dict[int, int] = field(default_factory=dict)
    overdue_at: Times = field(default_factory=Times)  # when copies came far behind their PDUs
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
    def flows(self) -> list[Flow]:
        """All by which it is known, the earlier ones too."""
        return [self.flow, *self.other_flows, *(flow for _, flow in self.earlier_flows)]

    @property
    def vlans(self) -> set[int]:
        """0 is none."""
        return {envelope.vlan or 0 for _, envelope in self.envelopes}

    @property
    def points(self) -> frozenset[int]:
        return frozenset(point for point, _ in self.envelopes)

    @property
    def segments(self) -> frozenset[Segment]:
        return frozenset(Segment(point, each.vlan or 0) for point, each in self.envelopes)

    def first_on(self, segment: Segment) -> Moment:
        own = (at for (p, e), at in self.envelopes.items() if Segment(p, e.vlan or 0) == segment)
        return min(own, default=self.opened)

    def add_envelope(self, point: int, envelope: Envelope, at: Moment) -> bool:
        """Gives whether it is another than the last at this place of its way."""
        place = point, envelope.vlan, envelope.ttl
        alike = (e for p, e in reversed(self.envelopes) if (p, e.vlan, e.ttl) == place)
        if next(alike, None) == envelope:
            return False
        self.envelopes.pop((point, envelope), None)
        self.envelopes[point, envelope] = at
        evict_oldest(self.envelopes, limits.ENVELOPES)
        return True

    def flow_at(self, at: Moment) -> Flow:
        return next((flow for until, flow in self.earlier_flows if at.frame < until), self.flow)

    def go_on_as(self, newcomer: "Channel") -> None:
        self.earlier_flows.append((newcomer.opened.frame, self.flow))
        if len(self.earlier_flows) > _EARLIER_FLOWS:
            self.earlier_flows.popleft()
        self.flow, self.other_flows = newcomer.flow, []
        self.take_in(newcomer)

    def take_in(self, newcomer: "Channel") -> None:
        for (point, envelope), since in newcomer.envelopes.items():
            self.add_envelope(point, envelope, since)
        self.watchers |= newcomer.watchers
        self.damaged += newcomer.damaged
        self.regain_sight(newcomer.opened.clock)

    @property
    def unseen(self) -> bool:
        return bool(self.out_of_sight) and self.out_of_sight[-1][1] == inf

    def was_unseen(self, start: float, end: float) -> bool:
        spans = self.out_of_sight
        return bool(spans) and any(lost <= end and start < back for lost, back in spans)

    def is_given_up(self, clock: float) -> bool:
        """Whether it has been out of sight since before this clock, and still is."""
        return self.unseen and self.out_of_sight[-1][0] < clock

    def loses_last_watcher(self, point: int) -> bool:
        """A capture point has ended."""
        others = {clock: each for clock, each in self.watchers.items() if each != point}
        was_watching, self.watchers = len(others) < len(self.watchers), others
        return was_watching and not others

    def lose_sight(self, clock: float) -> None:
        if not self.unseen:
            self.out_of_sight = [*self.out_of_sight[-7:], (clock, inf)]

    def regain_sight(self, clock: float) -> None:
        if self.unseen:
            self.out_of_sight[-1] = self.out_of_sight[-1][0], clock

    def is_reverse_of(self, other: "Channel") -> bool:
        return self.sender != other.sender and self.path == other.path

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
