"""How things stand: the last event of a capture, with each session and link."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any, NamedTuple

from scipdi.common.wording import counted
from scipdi.events.circumstances import Circumstance
from scipdi.events.findings import Standing
from scipdi.events.proofs import Conduct, Proof
from scipdi.events.traffic import State
from scipdi.events.values import Envelope, FrozenDict, LinkId, Moment, Segment, picked

NEAR_TIMEOUT = 0.75  # the share of T_max from which a link counts as near its timeout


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
    vlan: int | None = None
    loss: float | None = None  # the share of PDUs that it missed, outside its outages
    lag: float | None = None  # median seconds by which its copies follow the first
    lossy: bool = False  # at present
    slow: bool = False
    unseen: bool = False  # the capture does not show it at present
    sender: int | None = None  # its RaSTA id
    aliases: tuple[frozenset[str], ...] = ()  # its paths of earlier, or at other places
    envelopes: tuple[Envelope, ...] = ()  # that its frames have had, the latest last
    segments: frozenset[Segment] = frozenset()  # on which the capture has shown it
    echoes: int = 0  # copies that one capture point shows a second time, a while later
    echo_delay: float = 0.0  # the mean of that while

    @property
    def points(self) -> frozenset[int]:
        return frozenset(each.point for each in self.segments)

    @property
    def path(self) -> frozenset[str]:
        """Equal for the two directions of a channel."""
        return frozenset((self.source, self.destination))

    def to_dict(self) -> dict[str, Any]:
        counts = picked(self, "source", "destination", "copies", "missed", "damaged", "outages")
        states = picked(self, "up", "silent", "vlan", "loss", "lag", "lossy", "slow", "unseen")
        return counts | states | {"envelopes": [each._asdict() for each in self.envelopes]}


@dataclass(frozen=True, slots=True)
class Stretch:
    """What became of one direction of a channel between two capture points."""

    source: str
    destination: str
    sender: int
    start: str  # the capture point that its copies pass first
    end: str
    copies: int  # that have passed the first while the second was captured
    lost: int
    delay: float | None  # the median, beyond the fastest way between the two
    round_trip: float | None = None  # of that fastest way, which no offset of a clock changes

    @property
    def loss(self) -> float:
        return self.lost / self.copies

    def to_dict(self) -> dict[str, Any]:
        ends = {"from": self.start, "to": self.end}
        return (
            picked(self, "source", "destination") | ends | picked(self, "copies", "loss", "delay")
        )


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
    """What the capture shows of one pair of RaSTA ends, over all their connections."""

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
    has_messages: bool = False
    round_trip: float | None = None  # the shortest that its confirmations show
    ends: tuple[Conduct, ...] = ()  # whose duties count; only with a profile or for `coverage`
    profile: tuple[Comparison, ...] = ()  # only with `Settings.profile`
    history: tuple[Period, ...] = ()  # only with `Settings.link_history`
    overdue: bool = False  # an end has not been heard for so long that it counts as silent
    stretches: tuple[Stretch, ...] = ()
    heard_at: Moment | None = None  # its last PDU
    network: str = "wired"  # the kind that the plant file names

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

    def to_dict(self) -> dict[str, Any]:
        return {
            **picked(self, "ids", "connections", "check_code", "safety_code", "last_heard"),
            **picked(self, "heartbeat", "worst_age", "margin", "retransmissions", "channels"),
        }


@dataclass(frozen=True, slots=True)
class Indication:
    """What an element was told and what it reports, on one topic."""

    subject: str
    topic: str
    commanded: str | None
    reported: str | None
    colour: str | None = None  # of the reported value, for those that have one

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)


class Unsettled(NamedTuple):
    """A state in which the capture leaves an element: no proven fault, and yet not a sound one."""

    rule: str  # that it may break
    sentence: str  # with `{}` for the name of the element


@dataclass(frozen=True, slots=True)
class SessionSummary:
    """What the capture shows of one pair of partners on one interface."""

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
    unsettled: tuple[Unsettled, ...] = ()
    movements: tuple[tuple[str, float], ...] = ()  # of a point: the seconds to each end position
    proofs: tuple[Proof, ...] = ()  # only with `Settings.coverage`
    tested: tuple[str, ...] = ("primary", "secondary")  # the roles whose duties count

    def to_dict(self) -> dict[str, Any]:
        return {
            **picked(self, "id", "protocol", "primary", "secondary", "state", "label"),
            **picked(self, "operational", "version", "checksum", "established_at"),
            **picked(self, "reconnections", "telegrams", "answers", "answer_median"),
            **picked(self, "answer_worst", "errors", "warnings", "indications", "link"),
        }


@dataclass(frozen=True, slots=True)
class CapturePoint:
    """A place with a clock, and how its PDUs relate it to the capture points before it."""

    name: str
    files: tuple[str, ...]  # each goes on where the one before has ended
    relation: str | None = None  # None: no earlier one shows its links at the same time
    clock_offset: float | None = None  # the seconds by which its clock was ahead

    def to_dict(self) -> dict[str, Any]:
        return picked(self, "name", "files", "relation", "clock_offset")


@dataclass(frozen=True, slots=True)
class Summary:
    """The counts, the sessions and the links of a capture, as far as it has been read."""

    frames: int = 0
    telegrams: int = 0
    errors: int = 0
    warnings: int = 0
    notes: int = 0
    sessions: tuple[SessionSummary, ...] = ()
    links: tuple[LinkSummary, ...] = ()
    contents: Mapping[str, int] = FrozenDict()
    start: float | None = None
    end: float | None = None
    observed: float = 0.0  # seconds, without pauses and clock steps
    dropped: int = 0  # frames that the capturing machine lost
    duplicates: int = 0  # copies seen twice on one channel
    skipped_lines: int = 0
    undecrypted: int = 0
    incomplete: bool = False  # a note says that part of the traffic is missing or unreadable
    pauses: tuple[tuple[float, float], ...] = ()  # from when to when nothing was captured
    points: tuple[CapturePoint, ...] = ()  # if there are several files or clocks
    standing: tuple[Standing, ...] = ()
    circumstances: tuple[Circumstance, ...] = ()  # the latest, and those near a fault
    clock: float = 0.0  # at its end, as in `Finding.clock`
    running: bool = False  # the capture goes on
    narrowed_to: str = ""  # the options that have chosen only some elements or times

    @property
    def narrowed(self) -> bool:
        return bool(self.narrowed_to)

    @property
    def is_cut_short(self) -> bool:
        """Whether the input was read only up to a chosen time or frame."""
        return "--until " in self.narrowed_to or "-c " in self.narrowed_to

    @property
    def idle_links(self) -> list[LinkSummary]:
        """Those with no session, as they have carried no telegram."""
        used = {session.link.ids for session in self.sessions if session.link}
        return [link for link in self.links if link.ids not in used]

    def __str__(self) -> str:
        found = [counted(self.errors, "error"), counted(self.warnings, "warning")]
        if self.notes:
            found.append(counted(self.notes, "note"))
        return (
            f"{counted(len(self.sessions), 'session')}, {counted(self.telegrams, 'telegram')} "
            f"in {counted(self.frames, 'frame')}: {', '.join(found)}"
        )

    def to_dict(self) -> dict[str, Any]:
        return {
            "event": "summary",
            **picked(self, "frames", "telegrams", "errors", "warnings", "notes", "contents"),
            **picked(self, "dropped", "duplicates", "skipped_lines", "undecrypted", "incomplete"),
            **picked(self, "narrowed", "start", "end", "observed", "pauses", "points"),
            **picked(self, "sessions", "idle_links"),
        }
