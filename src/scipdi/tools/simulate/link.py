"""A scripted RaSTA connection on two channels. Each call adds what would be on the wire."""

from collections.abc import Iterable
from dataclasses import dataclass
from enum import Enum, auto
from random import Random
from typing import NamedTuple, SupportsBytes

from scipdi.layers.rasta import PduType, RastaConnection, RastaDisconnection, join_messages
from scipdi.layers.sci import Role
from scipdi.transport.messages import MASK

CHANNELS = (0, 1)
_TURNAROUND = 0.002  # seconds between two PDUs that follow each other at once
_SECOND_CHANNEL_LAG = 0.0002
_SET_UP = bytes(RastaConnection())


class Harm(Enum):
    """Which code of a PDU fails, because its copy on the first channel is damaged."""

    NONE = auto()
    CHECK_CODE = auto()  # the first channel's copy is altered after both codes were computed
    SAFETY_CODE = auto()  # it is altered before the check code


class Sent(NamedTuple):
    """One PDU, and the channels on which the capture sees it."""

    time: float
    element: int
    role: Role
    channels: tuple[int, ...]
    number: int
    type: int
    receiver: int
    sender: int
    sequence: int
    confirmed_sequence: int
    timestamp: int
    confirmed_timestamp: int
    body: bytes
    harm: Harm
    lag: float = _SECOND_CHANNEL_LAG

    def copies(self) -> list[tuple[float, int]]:
        return [(self.time + self.lag * channel, channel) for channel in self.channels]


@dataclass(slots=True)
class _End:
    """One end of a simulated link, with its RaSTA id and its counters."""

    id: int
    uptime: int  # ms at time 0
    sequence: int = 0
    number: int = 0
    confirmed: tuple[int, int] = (0, 0)  # the peer's sequence number and timestamp
    last_sent: float = 0.0
    unconfirmed: int = 0  # PDUs that it has received since it last sent one
    silent: bool = False


class SimulatedLink:
    """A RaSTA connection on two channels, driven by a script.

    It keeps both ends and its own clock, and appends each PDU to `sent`. Times are seconds from the
    start of the simulation.
    """

    def __init__(self, element: int = 0, seed: int = 0, period: float = 0.3) -> None:
        self.element, self.period = element, period
        self.random = Random(f"{seed}/{element}")
        self.now = 0.0
        self.up = False
        self.mwa = 10  # so many PDUs are confirmed at once (Eu.SCI.62)
        self.outage = 0.0, 0.0  # from when to when the second channel carries nothing
        self.loss = 0.0  # the share of PDUs that it loses at other times
        self.lag = _SECOND_CHANNEL_LAG
        self.sent: list[Sent] = []
        self.ends = {
            Role.PRIMARY: _End(0x61, self.random.randrange(10**8)),
            Role.SECONDARY: _End(0x1001 + element, self.random.randrange(10**8)),
        }

    def pdu(
        self,
        role: Role,
        kind: int,
        body: bytes = b"",
        *,
        seen: bool = True,
        arrives: bool = True,
        harm: Harm = Harm.NONE,
    ) -> Sent:
        """Send one PDU now.

        `seen` says whether the capture shows it. `arrives` says whether the peer gets it, at once.
        """
        end, peer = self.ends[role], self.ends[role.other]
        timestamp = (end.uptime + round(self.now * 1000)) & MASK
        lost = self.outage[0] <= self.now < self.outage[1]
        lost = lost or bool(self.loss and self.random.random() < self.loss)
        channels = CHANNELS[:1] if lost else CHANNELS
        sent = Sent(
            *(self.now, self.element, role, channels if seen else (), end.number, kind),
            *(peer.id, end.id, end.sequence, end.confirmed[0], timestamp, end.confirmed[1]),
            *(body, harm, self.lag),
        )
        self.sent.append(sent)
        end.sequence, end.number = (end.sequence + 1) & MASK, (end.number + 1) & MASK
        end.last_sent, end.unconfirmed = self.now, 0
        if arrives and not peer.silent:
            peer.confirmed, peer.unconfirmed = (sent.sequence, timestamp), peer.unconfirmed + 1
            if peer.unconfirmed >= self.mwa and self.up and kind == PduType.DATA:
                self.now += _TURNAROUND
                self.pdu(role.other, PduType.HEARTBEAT)
        return sent

    def request(self, first: int | None = None) -> None:
        """Send a connection request. `first` fixes the first sequence number of both ends."""
        self.up = False
        for end in self.ends.values():
            end.sequence = self.random.getrandbits(32) if first is None else first
            end.number, end.confirmed = 0, (0, 0)
        self.pdu(Role.PRIMARY, PduType.CONNECTION_REQUEST, _SET_UP)
        self.now += _TURNAROUND

    def connect(self, first: int | None = None) -> None:
        for end in self.ends.values():
            end.silent = False
        self.request(first)
        self.pdu(Role.SECONDARY, PduType.CONNECTION_RESPONSE, _SET_UP)
        self.now += _TURNAROUND
        self.pdu(Role.PRIMARY, PduType.HEARTBEAT)
        self.up = True

    def disconnect(self, role: Role = Role.PRIMARY, reason: int = 0) -> None:
        self.wait(_TURNAROUND)
        self.pdu(role, PduType.DISCONNECTION_REQUEST, bytes(RastaDisconnection(reason=reason)))
        self.up = False

    def wait(self, seconds: float) -> None:
        """Let time pass, with a heartbeat from each end whenever it has been idle for a period."""
        until = self.now + seconds
        while self.up:
            due = [
                (end.last_sent + self.period, role.value, role)
                for role, end in self.ends.items()
                if not end.silent
            ]
            if not due or (first := min(due))[0] > until:
                break
            self.now = max(self.now, first[0])
            self.pdu(first[2], PduType.HEARTBEAT)
        self.now = until

    def send(
        self,
        role: Role,
        *telegrams: SupportsBytes,
        after: float = 0.01,
        seen: bool = True,
        harm: Harm = Harm.NONE,
    ) -> None:
        """Wait for `after` seconds, and then send the telegrams in one Data PDU."""
        self.wait(after)
        self.pdu(role, PduType.DATA, _body(telegrams), seen=seen, harm=harm)

    def cross(
        self, from_primary: SupportsBytes, from_secondary: SupportsBytes, first: Role
    ) -> None:
        """Two telegrams pass each other: neither sender knows of the other's."""
        self.wait(_TURNAROUND)
        telegrams = {Role.PRIMARY: from_primary, Role.SECONDARY: from_secondary}
        early = self.pdu(first, PduType.DATA, _body([telegrams[first]]), arrives=False)
        self.now += _TURNAROUND
        self.pdu(first.other, PduType.DATA, _body([telegrams[first.other]]))
        self.ends[first.other].confirmed = early.sequence, early.timestamp

    def lose(self, role: Role, *telegrams: SupportsBytes, seen: bool = False) -> None:
        """The first telegram's PDU is lost on both channels, and all of them are resent."""
        self.wait(_TURNAROUND)
        for index, telegram in enumerate(telegrams):
            self.pdu(role, PduType.DATA, _body([telegram]), seen=seen or index > 0, arrives=False)
            self.now += _TURNAROUND
        self.pdu(role, PduType.HEARTBEAT, arrives=False)
        self.now += 0.05  # the receiver waits T_seq for the other channel
        self.pdu(role.other, PduType.RETRANSMISSION_REQUEST)
        self.now += _TURNAROUND
        self.pdu(role, PduType.RETRANSMISSION_RESPONSE)
        for telegram in telegrams:
            self.now += _TURNAROUND
            self.pdu(role, PduType.RETRANSMITTED_DATA, _body([telegram]))
        self.now += _TURNAROUND
        self.pdu(role, PduType.HEARTBEAT)


def _body(telegrams: Iterable[SupportsBytes]) -> bytes:
    return join_messages([bytes(telegram) for telegram in telegrams])
