"""One direction of a connection: what has arrived from its sender, and on which channels."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

from scipdi import limits
from scipdi.events import ChannelHealth, LinkId, RastaPdu
from scipdi.messages import HALF, MASK, Moment, distance
from scipdi.network.records import Flow
from scipdi.rasta.outbox import Outbox

NEAR = 1000  # sequence numbers further apart than this need more proof to be one connection
_OUTAGE_PDUS = 3
_OUTAGE_SECONDS = 1.0
_SHORTEST_PERIOD = 100  # ms; a quicker heartbeat is a confirmation, and tells nothing of T_h


class Pdu(NamedTuple):
    """A copy whose codes give no reason to doubt it."""

    at: Moment
    number: int  # of the redundancy layer
    header: RastaPdu
    messages: list[bytes]
    whole: bool  # False if part of its body is cut off or unreadable
    reason: int | None  # of a disconnection request
    cut: bool  # by the snap length


@dataclass(slots=True, eq=False)
class Channel:
    """One direction of a redundancy channel. Positions are counts of the end's PDUs."""

    end: End
    flow: Flow
    first_position: int
    position: int  # when it was last heard
    source: int = 0
    sequence: int = -1
    clock: float = 0.0
    frame: int = 0
    copies: int = 0
    damaged: int = 0
    outages: int = 0
    missed_since: float = 0.0
    # The position at which its silence was reported, or was explained by the end of its file.
    reported_at: int = -1
    excused_at: int = -1
    back_at: float | None = None
    inherited: bool = False  # it was in use in the connection before

    def carry(self, sequence: int, clock: float, frame: int) -> None:
        if self.position == self.reported_at:
            self.back_at = clock
        if sequence == self.sequence:
            self.end.out.duplicates += 1
        else:
            self.copies += 1
            self.sequence = sequence
        self.clock, self.frame, self.position = clock, frame, self.end.count

    def carry_many(self, copies: int, sequence: int, clock: float, frame: int) -> None:
        """Every PDU up to `sequence`, some perhaps twice, before the end advances to it."""
        distinct = (sequence - self.sequence) & MASK
        self.copies += distinct
        self.end.out.duplicates += copies - distinct
        self.sequence, self.clock, self.frame = sequence, clock, frame
        self.position = self.end.count + distance(sequence, self.end.highest)

    @property
    def in_use(self) -> bool:
        return self.copies > 1 or self.inherited  # a single copy may be a stray

    @property
    def accounted_for(self) -> bool:
        """Whether its present silence has been reported or excused."""
        return self.position in (self.reported_at, self.excused_at)

    def heir(self, end: End) -> Channel:
        """The same channel in the next connection, where it is missed if it is not heard."""
        heir = Channel(end, self.flow, 0, 0, self.source, frame=self.frame, inherited=True)
        heir.reported_at = 0 if self.position == self.reported_at else -1
        heir.excused_at = 0 if self.position == self.excused_at else -1
        return heir

    def has_just_failed(self) -> bool:
        """Asked before each new PDU, if the channel has not been heard since the previous."""
        end = self.end
        missed = end.count - self.position
        if missed == 1:
            self.missed_since = end.clock
        return (
            missed >= _OUTAGE_PDUS
            and not self.accounted_for
            and end.clock - self.missed_since >= _OUTAGE_SECONDS
            and self.missed_since > end.out.unreliable_until
            and self.in_use
        )

    def health(self) -> ChannelHealth:
        up = self.position != self.reported_at
        due = (self.position if up else self.end.count) - self.first_position
        missed = max(0, due - self.copies - self.damaged)
        counts = self.copies, missed, self.damaged, self.outages
        return ChannelHealth(*self.flow.ends, *counts, up, back_at=self.back_at)


class End:
    def __init__(self, rasta_id: int, out: Outbox) -> None:
        self.id = rasta_id
        self.out = out
        self.peer = self
        self.channels: list[Channel] = []
        self.heirs: list[Channel] = []  # they count as its channels once it is heard
        self.count = 0  # of PDUs that raised `highest`
        self.first: Pdu | None = None
        # Of the PDU with the highest sequence number:
        self.highest = -1
        self.confirmed = 0
        self.timestamp = 0
        self.clock = 0.0
        self.time = 0.0
        self.frame = 0
        # Of the delivery in order, which `Ordering` drives:
        self.expected = -1
        self.waiting = False
        # Of its silence:
        self.period = 0  # ms; the longest idle time before a heartbeat
        self.vouched = 0.0  # the clock when something else last showed that it is sending
        self.silent_at = -1  # the count at which its silence was reported
        self.disconnected = False

    def heartbeat(
        self,
        channel: Channel,
        sequence: int,
        confirmed: int,
        timestamp: int,
        clock: float,
        time: float,
        frame: int,
    ) -> bool:
        """Take a heartbeat that needs no decision, as nearly all frames do. False: it needs one."""
        if sequence != self.highest or timestamp != self.timestamp:
            peer = self.peer
            if (
                sequence != self.expected
                or self.waiting
                or clock == self.clock
                or ((confirmed - peer.expected) & MASK < HALF and peer.count)
            ):
                return False
            for each in self.channels:
                if each.position != self.count and each.has_just_failed():
                    return False
            self.advance(True, sequence, confirmed, timestamp, clock, time, frame)
            self.expected = (sequence + 1) & MASK
        channel.carry(sequence, clock, frame)
        return True

    def advance(
        self,
        heartbeat: bool,
        sequence: int,
        confirmed: int,
        timestamp: int,
        clock: float,
        time: float,
        frame: int,
    ) -> None:
        """A PDU with a higher sequence number than any before has arrived."""
        idle = timestamp - self.timestamp
        if idle > self.period and heartbeat and self._shows_period(sequence, idle):
            self.period = idle
        self.count += 1
        self.highest, self.confirmed, self.timestamp = sequence, confirmed, timestamp
        self.clock, self.time, self.frame = clock, time, frame

    def advance_many(
        self, sequence: int, confirmed: int, timestamp: int, clock: float, time: float, frame: int
    ) -> None:
        """Every heartbeat up to `sequence` has arrived, and none needs a decision."""
        if new := distance(sequence, self.highest):
            self.advance(False, sequence, confirmed, timestamp, clock, time, frame)
            self.count += new - 1
            self.expected = (sequence + 1) & MASK

    def _shows_period(self, sequence: int, idle: int) -> bool:
        # The heartbeat that completes the set-up is sent at once, and a silence is no period.
        set_up = self.count == 1 and self.first is not None and self.first.number == 0
        return (
            sequence == self.highest + 1
            and _SHORTEST_PERIOD <= idle < HALF
            and not set_up
            and self.silent_at != self.count
        )

    def channel(self, flow: Flow) -> Channel:
        if not self.channels:
            self.channels, self.heirs = self.heirs, []
        for channel in self.channels:
            if channel.flow == flow:
                return channel
        # Ports may change from one connection to the next.
        if unheard := [each for each in self.channels if each.inherited and not each.copies]:
            self.channels.remove(max(unheard, key=lambda each: each.flow.source == flow.source))
        if len(self.channels) == limits.CHANNELS:
            self.channels.remove(min(self.channels, key=lambda each: each.frame))
        self.channels.append(Channel(self, flow, self.count, self.count))
        return self.channels[-1]

    @property
    def link(self) -> LinkId:
        return min(self.id, self.peer.id), max(self.id, self.peer.id)

    @property
    def heard(self) -> float:
        return max(self.clock, self.vouched)

    @property
    def watched(self) -> bool:
        """Whether the capture would still show its PDUs."""
        return any(channel.position != channel.excused_at for channel in self.channels)

    def has_seen(self, header: RastaPdu) -> bool:
        """Whether both sequence number and timestamp lie in the range that has arrived."""
        if self.first is None:
            return False
        first = self.first.header
        return _within(header.sequence, first.sequence, self.highest) and _within(
            header.timestamp, first.timestamp, self.timestamp
        )

    def could_send(self, pdu: Pdu) -> bool:
        """Whether the PDU's numbers fit this connection."""
        if self.first is None:
            return False
        ahead = distance(pdu.header.sequence, self.highest)
        if ahead < 0:
            # An old number with a new timestamp: a stack that always starts from the same one.
            return ahead > -NEAR and distance(pdu.header.timestamp, self.timestamp) <= 0
        # After a long gap the two layers' numbers have still moved on together.
        drift = distance(
            pdu.header.sequence - pdu.number, self.first.header.sequence - self.first.number
        )
        return ahead == 0 or (not self.disconnected and min(ahead, abs(drift)) < NEAR)


def _within(value: int, first: int, last: int) -> bool:
    return (value - first) & MASK <= (last - first) & MASK
