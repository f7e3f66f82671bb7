"""The SCI header (Eu.Doc.93, section 3.1), and the base of all telegrams."""

from __future__ import annotations

from collections.abc import Container, Mapping
from dataclasses import dataclass, field
from enum import Enum, StrEnum, auto
from functools import cache, cached_property
from typing import TYPE_CHECKING, Any, ClassVar, Literal

from scapy.fields import Field
from scapy.packet import Packet

from scipdi.layers.fields import Code, Described, Identifier, Octets, Placed, in_a_row

if TYPE_CHECKING:
    from scipdi.layers.register import Register

HEADER_SIZE = 43
LONGEST = 1024
PROTOCOL_TYPES = {
    0x01: "ILS",
    0x20: "TDS",
    0x30: "LS",
    0x40: "P",
    0x50: "RBC",
    0x60: "LC",
    0x70: "CC",
    0x80: "TSS",  # not in Eu.Doc.93 v3.2, but what implementations use
    0x90: "IO",
    0xC0: "LX",
}


def xx(number: int) -> str:
    """A requirement of the generic specification."""
    return f"Eu.SCI-XX.PDI.{number}"


class Role(StrEnum):
    """Which partner of a PDI connection is meant. The primary is the one that opens it."""

    PRIMARY = "primary"
    SECONDARY = "secondary"

    @cached_property
    def other(self) -> Role:
        return Role.SECONDARY if self is Role.PRIMARY else Role.PRIMARY


class Nature(Enum):
    """What a telegram is for. This decides whether it may equal the one before it."""

    GENERIC = auto()
    COMMAND = auto()  # sets a state
    STATUS = auto()  # reports a state
    REQUEST = auto()  # asks for an action, each time anew
    EVENT = auto()  # tells of something that can happen again
    UNKNOWN = auto()


class _ByteOrder(Field[str, str]):
    """A field of no bytes, which says in which byte order the message type is written."""

    def __init__(self) -> None:
        super().__init__("byte_order", "little", "0s")

    def getfield(self, pkt: Packet, s: bytes) -> tuple[bytes, str]:
        own_type = [pkt.default_fields["type"]]
        listed = own_type if pkt.title else _standard().types(pkt.fields["protocol"])
        return s, byte_order(s[:2], listed)

    def addfield(self, pkt: Packet, s: bytes, val: str | None) -> bytes:
        return s


class _MessageType(Code):
    """The field of the message type, in the byte order that `_ByteOrder` gives."""

    def getfield(self, pkt: Packet, s: bytes) -> tuple[bytes, int]:
        return s[2:], int.from_bytes(s[:2], pkt.byte_order)

    def addfield(self, pkt: Packet, s: bytes, val: Any) -> bytes:
        return s + int(val or 0).to_bytes(2, pkt.byte_order)

    def meaning(self, value: int) -> str:
        return f"0x{value:04X}"


def header(
    message_type: int,
    protocol: int = 0x30,
    requirements: tuple[str | None, str, str] = (None, xx(60), xx(60)),
) -> list[Any]:
    """The header fields, with the requirements on message type, sender and receiver."""
    on_type, on_sender, on_receiver = requirements
    return [
        Code("protocol", protocol, "Protocol type", dict(PROTOCOL_TYPES.items()), xx(53)),
        _ByteOrder(),
        _MessageType("type", message_type, "Message type", {}, on_type, fmt="H"),
        Identifier("sender", "Sender identifier", on_sender),
        Identifier("receiver", "Receiver identifier", on_receiver),
    ]


class SCI(Packet):
    """Any telegram. `SCI(data)` gives the layer that protocol type, type and length select."""

    name = "SCI"
    fields_desc = header(0)
    match_subclass = True

    title: ClassVar[str] = ""
    sent_by: ClassVar[Role | None] = None  # None if both may, or we cannot know
    partners: ClassVar[str | None] = None  # the requirement that says who may send it
    nature: ClassVar[Nature] = Nature.UNKNOWN
    older_form_of: ClassVar[type[SCI] | None] = None
    brief: ClassVar[tuple[str, ...]] = ()  # the fields of its gist, if not all
    # Of a user's layer:
    answer_to: ClassVar[tuple[str, ...]] = ()  # the names of the commands that it answers
    within: ClassVar[float | None] = None  # the seconds that it has for that
    known_as: ClassVar[type[SCI] | None] = None  # the telegram of ours that it stands in for
    is_own: ClassVar[bool] = False  # its length and its sender are as the user says
    _name: ClassVar[str]

    def __init_subclass__(cls) -> None:
        if cls.title:
            cls._name = f"SCI {cls.title}"  # the heading of `show()`

    @classmethod
    def dispatch_hook(cls, _pkt: bytes = b"", *args: Any, **kwargs: Any) -> type[SCI]:
        return _standard().layer_of(_pkt) if cls is SCI and _pkt else cls

    @classmethod
    def current(cls) -> type[SCI]:
        return cls.older_form_of or cls

    @classmethod
    def code(cls) -> int:
        return int(next(each.default for each in cls.fields_desc if each.name == "type"))

    @classmethod
    def gist(cls, fields: Mapping[str, int | str], meanings: Mapping[str, str]) -> str:
        """The payload in a few words. Fields that a short telegram lacks are absent."""
        return ", ".join(filter(None, map(meanings.get, cls.brief or meanings)))

    def do_dissect(self, s: bytes) -> bytes:
        # Scapy would raise on half a number and accept half a string. Keep whole fields only.
        self.raw_packet_cache_fields = {}
        rest = s
        for each in (e for e in self.fields_desc if not isinstance(e, Placed)):
            if isinstance(each, Described) and len(rest) < each.size(self):
                if each.optional:
                    continue
                break
            rest, self.fields[each.name] = each.getfield(self, rest)
        for each in (e for e in self.fields_desc if isinstance(e, Placed)):
            part = s[each.offset :][: each.size(self)]
            if len(part) == each.size(self) and part != each.blank:
                self.fields[each.name] = each.read(part)
        self.raw_packet_cache = s[: len(s) - len(rest)]
        self.explicit = 1
        return rest

    def mysummary(self) -> str:
        return str(self.sprintf(f"{type(self).__name__} %sender% > %receiver%"))


PAYLOAD = Octets("data", b"", "Payload")


class Unlisted(SCI):
    """A telegram whose payload no table describes."""

    name = "SCI telegram"
    fields_desc = [*header(0), PAYLOAD]


@dataclass(frozen=True)
class Interface:
    """What scipdi knows of one SCI interface, such as SCI-LS: its telegrams and their source."""

    protocol: int
    title: str
    basis: str  # what the tables rest on, for the docs
    telegrams: tuple[type[SCI], ...] = ()  # the current layout of a type comes first
    named: Mapping[int, str] = field(default_factory=dict)  # types known by name alone
    answers: str = ""  # how its monitor pairs requests, for the docs
    keeps_data: bool = False  # its telegrams give their whole payload too, as unlisted ones do
    adjacent: bool = False  # both partners report their status in the handshake
    symmetric: bool = False  # either partner may be the primary
    version: int | None = None  # the PDI version whose specification we hold
    one_subject: bool = False  # the element has a single operational identifier
    owed_status: tuple[type[SCI], ...] = ()
    is_redefined: bool = False  # a user's telegrams differ from those that its monitor knows

    @property
    def name(self) -> str:
        return PROTOCOL_TYPES[self.protocol]


def _standard() -> Register:
    from scipdi.layers.register import STANDARD  # it is made of this module's subclasses

    return STANDARD


@cache
def fixed_size(layer: type[SCI]) -> int:
    """The length of a telegram, without any counted or optional bytes."""
    return sum(each.size(None) for each in in_a_row(layer) if not each.optional)


@cache
def is_open_ended(layer: type[SCI]) -> bool:
    """Whether its last field takes all that is left, so that any length from there on is right."""
    last = in_a_row(layer)[-1]
    return isinstance(last, Octets) and last.length is None


def byte_order(written: bytes, listed: Container[int]) -> Literal["little", "big"]:
    """The byte order of a message type. It is big only if that alone makes it a listed one."""
    is_swapped = len(written) == 2 and int.from_bytes(written, "big") in listed
    return "big" if is_swapped and int.from_bytes(written, "little") not in listed else "little"
