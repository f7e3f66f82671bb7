"""The events that say what was on the wire."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any, TypeVar

from scipdi.common.wording import printable
from scipdi.events.values import Envelope, LinkId, picked


class State(StrEnum):
    """The state of a session's PDI connection."""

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
    envelope: Envelope = Envelope()  # noqa: RUF009 - a named tuple


@dataclass(frozen=True)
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

    def __str__(self) -> str:
        ids = f"0x{self.sender:X} > 0x{self.receiver:X}"
        return f"frame {self.frame}: {ids} {self.name}, SN {self.sequence}"

    def to_dict(self) -> dict[str, Any]:
        return {
            "event": "rasta",
            **picked(self, "frame", "time", "session", "type", "name", "sender", "receiver"),
            **picked(self, "sequence", "confirmed_sequence", "timestamp", "confirmed_timestamp"),
            **picked(self, "channel", "check_code", "safety_code"),
            "hex": self.data.hex(),
        }


@dataclass(frozen=True)
class Telegram:
    """One SCI telegram. It appears once, however many copies of it the capture has."""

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
    details: tuple[FieldValue, ...] = field(repr=False)
    from_primary: bool
    answers: int | None = None  # the frame of the command that this answers
    answer_time: float | None = None
    pdu: RastaPdu | None = field(default=None, repr=False)
    copies: tuple[Copy, ...] = ()  # only with `Settings.copies`
    confirms: bool = False  # it reports just what an open command has asked for

    def __str__(self) -> str:
        partners = printable(f"{self.sender} > {self.receiver}")
        return f"frame {self.frame}: {partners} {self.title}: {self.gist}".removesuffix(": ")

    def to_dict(self) -> dict[str, Any]:
        return {
            "event": "telegram",
            **picked(self, "frame", "time", "session", "protocol", "type", "name"),
            **picked(self, "sender", "receiver", "fields", "meanings"),
            "hex": self.data.hex(),
            **picked(self, "answers", "answer_time"),
        }


@dataclass(frozen=True, slots=True)
class StateChange:
    """The PDI connection of a session has entered another state."""

    frame: int
    time: float | None
    session: int
    previous: State
    state: State
    element: str
    remark: str = ""

    def __str__(self) -> str:
        return f"frame {self.frame}: {printable(self.element)} {self.state}"

    def to_dict(self) -> dict[str, Any]:
        states = {"from": self.previous.value, "to": self.state.value}
        return {"event": "state", **picked(self, "frame", "time", "session"), **states}


_Numerous = TypeVar("_Numerous", Telegram, RastaPdu)


def made(kind: type[_Numerous], fields: dict[str, object]) -> _Numerous:
    """The same as `kind(**fields)`, for the two events of which a capture may have millions.

    A frozen dataclass sets each field with a call of its own, which takes twice as long.
    """
    event = object.__new__(kind)
    object.__setattr__(event, "__dict__", fields)
    return event
