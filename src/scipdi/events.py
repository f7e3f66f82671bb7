"""The event stream that every command and `scipdi.analyze` share.

`time` is in seconds since 1970, or None where the input has none. `session` is the id of a
session in the summary, or None where none applies. Identifiers are raw wire text, which must be
escaped before it reaches a terminal. Sentences are already escaped.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import StrEnum

LinkId = tuple[int, int]  # two RaSTA ids, the lower first
LOSS_LIMIT = 0.01  # the share of PDUs that a channel may miss (Eu.PoS.1067)
NEAR_TIMEOUT = 0.75  # the share of T_max from which a link counts as near its timeout


class TwinLinkId(LinkId):
    """The ids of a further link with the same ones, in another station. It equals only itself."""

    __slots__ = ()
    __hash__ = object.__hash__

    def __eq__(self, other: object) -> bool:
        return self is other

    def __ne__(self, other: object) -> bool:
        return self is not other


class Severity(StrEnum):
    ERROR = "error"
    WARNING = "warning"
    NOTE = "note"


class State(StrEnum):
    UNKNOWN = "unknown"
    CHECKING_VERSION = "checking-version"
    INITIALISING = "initialising"
    ESTABLISHED = "established"
    SUSPENDED = "suspended"
    CLOSED = "closed"


SHAKING_HANDS = (State.CHECKING_VERSION, State.INITIALISING)


@dataclass(frozen=True, slots=True)
class FieldValue:
    """One field as it stands in a telegram or PDU."""

    name: str
    label: str
    offset: int
    size: int
    value: int | str
    meaning: str
    requirement: str | None


@dataclass(frozen=True, slots=True)
class Copy:
    """One frame that has carried a PDU or a telegram."""

    frame: int
    time: float | None
    source: str
    source_port: int
    destination: str
    destination_port: int
    transport: str  # UDP or TCP
    vlan: int | None


@dataclass(frozen=True, slots=True)
class RastaPdu:
    """The first intact copy of a RaSTA PDU."""

    frame: int
    time: float | None
    session: int | None
    type: int
    name: str
    sender: int
    receiver: int
    sequence: int
    confirmed_sequence: int
    timestamp: int
    confirmed_timestamp: int
    channel: str
    check_code: str
    safety_code: str
    data: bytes
    link: LinkId | None = None
    copies: tuple[Copy, ...] = ()  # only with `Settings.copies`


@dataclass(frozen=True, slots=True)
class Telegram:
    frame: int
    time: float | None
    session: int | None
    protocol: str
    type: int | None  # None if the telegram ends before its type
    name: str
    sender: str
    receiver: str
    fields: Mapping[str, int | str]
    meanings: Mapping[str, str]
    data: bytes
    title: str  # the name as the specification's headings spell it
    gist: str  # the payload in a few words
    details: tuple[FieldValue, ...]
    from_primary: bool
    answers: int | None = None  # the frame of the command that this answers
    answer_time: float | None = None
    pdu: RastaPdu | None = None
    copies: tuple[Copy, ...] = ()  # only with `Settings.copies`


@dataclass(frozen=True, slots=True)
class StateChange:
    frame: int
    time: float | None
    session: int
    previous: State
    state: State
    element: str
    remark: str = ""


@dataclass(frozen=True, slots=True)
class Evidence:
    """What a finding's sentence says, in a form that diagnosis can weigh."""

    side: str | None = None  # the partner that the finding points to
    frames: tuple[int, ...] = ()  # earlier frames that it rests on
    reason: int | None = None  # of a Close, Reset or disconnection
    channel: str | None = None
    networks: tuple[str, ...] = ()  # the channel's two host addresses
    hints: frozenset[str] = frozenset()  # keys of the hints in the catalogue of causes
    requirement: str | None = None  # where it is not the same for all findings of the rule


@dataclass(frozen=True, slots=True)
class Finding:
    frame: int
    time: float | None
    session: int | None
    rule: str
    severity: Severity
    requirement: str | None
    message: str
    evidence: Evidence = Evidence()
    link: LinkId | None = None
    clock: float = 0.0  # seconds of capture so far, without its pauses and clock steps


@dataclass(frozen=True, slots=True)
class ChannelHealth:
    """One direction of one redundancy channel."""

    source: str
    destination: str
    copies: int
    missed: int
    damaged: int
    outages: int
    up: bool
    silent: bool = False  # with all others: the sender has stopped, or its requests get no answer
    back_at: float | None = None  # the `Finding.clock` at which its last outage ended
    vlan: int | None = None
    loss: float | None = None  # the share of PDUs that it missed, outside its outages
    lag: float | None = None  # median seconds by which its copies follow the first
    lossy: bool = False  # at present
    slow: bool = False
    unseen: bool = False  # the capture does not show it at present
    sender: int | None = None  # its RaSTA id

    @property
    def path(self) -> frozenset[str]:
        """Equal for the two directions of a channel."""
        return frozenset((self.source, self.destination))


@dataclass(frozen=True, slots=True)
class Comparison:
    """One parameter of a link, beside what a profile requires. None: the capture cannot tell."""

    parameter: str
    measured: str | None
    required: str
    requirement: str
    fits: bool | None


@dataclass(frozen=True, slots=True)
class Period:
    """A stretch of time on one link. Loss and lag are those of its worst channel."""

    clock: float  # of its start, as in `Finding.clock`
    seconds: float
    time: float | None
    worst_age: float | None
    loss: float
    lag: float  # the mean


@dataclass(frozen=True, slots=True)
class LinkSummary:
    ids: LinkId
    connections: int
    check_code: str
    safety_code: str
    last_heard: float | None  # seconds since the quieter end sent; None if not connected
    channels: tuple[ChannelHealth, ...]
    heartbeat: float | None = None  # the slower end's usual period
    worst_age: float | None = None  # the greatest T_alive
    margin: float | None = None  # T_max less that
    retransmissions: int = 0
    transport: str | None = None
    n_sendmax: tuple[int, ...] = ()  # as its ends have announced it
    messages_per_pdu: int | None = None  # the most
    reconnection: float | None = None  # the shortest wait from a disconnection to a new request
    profile: tuple[Comparison, ...] = ()  # only with `Settings.profile`
    history: tuple[Period, ...] = ()  # only with `Settings.link_history`

    @property
    def channel_count(self) -> int:
        """Of the direction that has more."""
        senders = [each.sender for each in self.channels]
        return max(map(senders.count, self.ids))

    @property
    def loss(self) -> float | None:
        return max((each.loss for each in self.channels if each.loss is not None), default=None)

    @property
    def lag(self) -> float | None:
        return max((each.lag for each in self.channels if each.lag is not None), default=None)


@dataclass(frozen=True, slots=True)
class Indication:
    """What an element was told and what it reports, on one topic."""

    subject: str
    topic: str
    commanded: str | None
    reported: str | None
    colour: str | None = None  # of the reported value, for those that have one


@dataclass(frozen=True, slots=True)
class SessionSummary:
    id: int
    protocol: str
    primary: str
    secondary: str
    state: State
    label: str  # the best name: the plant file's, the operational or the technical one
    operational: tuple[str, ...] = ()
    version: int | None = None
    checksum: str | None = None
    established_at: float | None = None  # None too if that was only presumed
    reconnections: int = 0
    telegrams: int = 0
    answers: int = 0
    answer_median: float | None = None
    answer_worst: float | None = None
    errors: int = 0
    warnings: int = 0
    indications: tuple[Indication, ...] = ()
    link: LinkSummary | None = None
    secondary_id: int | None = None  # its RaSTA id


@dataclass(frozen=True, slots=True)
class Summary:
    frames: int
    telegrams: int
    errors: int
    warnings: int
    notes: int
    sessions: tuple[SessionSummary, ...]
    links: tuple[LinkSummary, ...]
    contents: Mapping[str, int]  # every frame, by what it holds
    start: float | None
    end: float | None
    observed: float  # seconds, without pauses and clock steps
    dropped: int  # frames that the capturing machine lost
    duplicates: int  # copies seen twice on one channel
    skipped_lines: int
    undecrypted: int
    incomplete: bool  # a note says that part of the traffic is missing or unreadable

    @property
    def idle_links(self) -> list[LinkSummary]:
        """Those with no session, as they have carried no telegram."""
        used = {session.link.ids for session in self.sessions if session.link}
        return [link for link in self.links if link.ids not in used]


@dataclass(frozen=True, slots=True)
class Incident:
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
    findings: tuple[Finding, ...]  # the first ones
    counts: Mapping[str, int]  # all of them, by rule
    told: tuple[Finding, ...] = ()  # the few findings that tell it, one line each
    outcome: str = ""  # how often it came, and how it ended


Event = Telegram | StateChange | Finding | RastaPdu | Summary
