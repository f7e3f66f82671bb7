"""What `rasta/` and `bare/` hand on to the sessions."""

from dataclasses import dataclass, replace
from typing import NamedTuple

from scipdi.events import Evidence, LinkId, Moment, RastaPdu

MASK = 0xFFFF_FFFF
HALF = 0x8000_0000


def distance(later: int, earlier: int) -> int:
    """The signed difference of two sequence numbers or timestamps, which wrap at 2**32."""
    return ((later - earlier + HALF) & MASK) - HALF


@dataclass(slots=True)
class Knowledge:
    """Up to which sequence number a sender knew its peer's telegrams when it sent its own."""

    at_most: int  # its stack may have confirmed so much
    confirmed: int  # and surely had so much; the two differ only for a resent copy
    read: int  # its application, which may be behind the stack, had surely read so much


@dataclass(slots=True)
class Message:
    """One application message that came inside RaSTA."""

    at: Moment
    link: LinkId
    sender: int
    data: bytes
    sequence: int
    knowledge: Knowledge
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
    """A RaSTA connection has begun, or the capture has joined one."""

    at: Moment
    link: LinkId
    from_start: bool  # False if the capture lacks the set-up


class Connected(NamedTuple):
    """A RaSTA connection whose set-up the capture shows is now up."""

    at: Moment
    link: LinkId
    requester: int
    channel: str


class Ended(NamedTuple):
    """A RaSTA connection is over."""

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
    start: Moment | None = None  # of a lasting fault that began before it could be told

    def citing(self, requirement: str | None) -> "Fault":
        return self._replace(evidence=replace(self.evidence, requirement=requirement))


class Recovery(NamedTuple):
    """If the link has this lasting fault, it is over. The text names the ends as a `Fault` does."""

    at: Moment
    rule: str
    text: str
    link: LinkId
    sender: int
    subject: str = ""


class Sighting(NamedTuple):
    """If the link has this lasting fault, the capture shows it at this moment."""

    at: Moment
    rule: str
    link: LinkId
    subject: str = ""
    stays_in_sight: bool = False  # if not, nothing tells whether it is there after this moment


class Tick(NamedTuple):
    """Time has passed, so timers may run out."""

    at: Moment
    # Links, and flows without RaSTA, whose messages are held back or may be missing.
    waiting: frozenset[LinkId | frozenset[str]]


LinkNews = Fault | Recovery | Sighting
Record = (
    Message | BareMessage | BareGap | Opened | Connected | Ended | Gap | LinkNews | Tick | RastaPdu
)
