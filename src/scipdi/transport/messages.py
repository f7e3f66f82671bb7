"""What `rasta/` and `bare/` hand on to the sessions.

The most frequent records are dataclasses, which are made and read sooner than named tuples.
"""

from dataclasses import dataclass
from typing import NamedTuple

from scipdi.events import Evidence, LinkId, RastaPdu

MASK = 0xFFFF_FFFF
HALF = 0x8000_0000


def distance(later: int, earlier: int) -> int:
    """The signed difference of two sequence numbers or timestamps, which wrap at 2**32."""
    return ((later - earlier + HALF) & MASK) - HALF


@dataclass(slots=True, order=True)
class Moment:
    frame: int
    time: float | None
    clock: float  # what timers run on: seconds of capture, without pauses and clock steps

    def since(self, earlier: "Moment") -> float | None:
        """Seconds between two frames, unless the capture's clock has plainly stepped."""
        if self.time is None or earlier.time is None:
            return None
        elapsed, running = self.time - earlier.time, self.clock - earlier.clock
        return elapsed if 0 <= elapsed <= running + 60 else max(running, 0.0)


@dataclass(slots=True)
class Message:
    """One application message that came inside RaSTA."""

    at: Moment
    link: LinkId
    sender: int
    data: bytes
    sequence: int
    # The sender knew the peer's PDUs up to `surely_knew`, and perhaps up to `confirmed`.
    # They differ when only a retransmitted copy was captured.
    confirmed: int
    surely_knew: int
    one_way: bool  # the peer's direction is not in the capture
    stray: bool  # out of its order, or after the end of its connection
    pdu: RastaPdu


class BareMessage(NamedTuple):
    """A telegram that came without RaSTA."""

    at: Moment
    flow: frozenset[str] | None  # None in a log
    data: bytes
    cut: bool = False  # by the snap length
    stray: bool = False  # out of its order
    connection: int = 0  # in TCP: the first frame of its connection


class BareGap(NamedTuple):
    """Telegrams of a flow without RaSTA may be missing here."""

    at: Moment
    flow: frozenset[str] | None
    lasting: bool = False  # one of its senders may stay out of the capture


class Opened(NamedTuple):
    at: Moment
    link: LinkId
    from_start: bool  # False if the capture lacks the set-up


class Ended(NamedTuple):
    at: Moment
    link: LinkId
    sender: int
    restarted: bool  # by a new set-up, with no disconnection request


class Gap(NamedTuple):
    """The sender's PDUs `first` to `last` reached its peer, or may have, with unknown content."""

    at: Moment
    link: LinkId
    sender: int
    first: int
    last: int


class Fault(NamedTuple):
    """A finding whose text still says `{sender}` and `{receiver}`: names are not known here."""

    at: Moment
    rule: str
    text: str
    link: LinkId | None = None
    sender: int | None = None
    evidence: Evidence = Evidence()


class Tick(NamedTuple):
    at: Moment
    # Links, and flows without RaSTA, whose messages are held back or may be missing.
    waiting: frozenset[LinkId | frozenset[str]]


Record = Message | BareMessage | BareGap | Opened | Ended | Gap | Fault | Tick | RastaPdu
