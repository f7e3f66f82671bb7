"""A telegram as plain, frozen values: what the rest of the pipeline works with."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from typing import NamedTuple

from scapy.packet import Packet

from scipdi.common.wording import in_hex
from scipdi.events import FieldValue, FrozenDict
from scipdi.layers.aspects import AspectCode
from scipdi.layers.fields import (
    IDENTIFIER_SIZE,
    Described,
    Identifier,
    Octets,
    defined_size,
    described,
    in_a_row,
    layout,
)
from scipdi.layers.generic import Generic
from scipdi.layers.register import STANDARD, Register
from scipdi.layers.sci import (
    HEADER_SIZE,
    PAYLOAD,
    PROTOCOL_TYPES,
    SCI,
    Interface,
    Nature,
    is_open_ended,
)

_REMEMBERED = 8192
_USUAL_SIZE = 256  # longer telegrams would fill the memory, and are too rare to save time
_NAMES = re.compile(rb"(?:[!-~\xa0-\xff][ -~\xa0-\xff\0]{19}){2}")


class Offence(NamedTuple):
    """A value that the specification does not permit."""

    field: Described
    offset: int
    value: int

    @property
    def size(self) -> int:
        """In a byte string, each byte is a value."""
        return 1 if isinstance(self.field, Octets) else self.field.size(None)


@dataclass(frozen=True, slots=True, eq=False)
class Reading:
    """What the bytes of one telegram say, whoever sent it and whenever."""

    data: bytes
    definition: type[SCI]  # the layer that has dissected it
    layer: type[SCI]  # the same, or the layer of ours that a user's stands in for
    current: type[SCI]  # the layer, or the one that has replaced its older layout
    nature: Nature
    interface: Interface | None
    protocol: str
    type: int | None
    big_endian: bool
    name: str
    title: str
    sender: str
    receiver: str
    fields: Mapping[str, int | str]
    meanings: Mapping[str, str]
    gist: str
    details: tuple[FieldValue, ...]
    defined_size: int
    offences: tuple[Offence, ...]  # the first of each field
    unlisted: tuple[Offence, ...]  # the same for values that no source lists, but none forbids
    is_generic: bool
    # It is a listed telegram of an interface, in today's layout, with its size and listed values:
    is_regular: bool
    has_plain_names: bool = False  # neither is empty, and both can be printed

    @property
    def open_ended(self) -> bool:
        """Whether its type leaves its length open."""
        return is_open_ended(self.definition)

    def requirement(self, field: str) -> str | None:
        return next(each.requirement for each in self.details if each.name == field)


def flow_name(title: str) -> str:
    """`Cd Set Luminosity` as the specification's information flow, `Cd_Set_Luminosity`."""
    return re.sub(r"[ -]", "_", title)


def details(packet: Packet, base: int = 0) -> list[FieldValue]:
    """The fields that a dissected layer really holds, with their places."""
    return [
        FieldValue(
            field.name,
            field.label,
            base + offset,
            len(value) if isinstance(value, bytes) else size,
            field.plain(value),
            field.meaning(value),
            field.requirement,
        )
        for field, offset, size in layout(type(packet), packet)
        if (value := packet.fields.get(field.name)) is not None
    ]


def read(data: bytes, register: Register = STANDARD) -> Reading:
    """Dissect at least one byte."""
    definition = register.layer_of(data)
    packet, layer = definition(data), definition.known_as or definition
    interface = register.interface(data[0])
    code = register.message_type(data)
    title = layer.title or (interface.named.get(code or 0) if interface else None)
    found = details(packet)
    payload = [each for each in found if each.offset >= HEADER_SIZE]
    fields = {each.name: each.value for each in payload}
    meanings = {each.name: each.meaning for each in payload}
    strange = [
        Offence(field, offset + index, value)
        for field, offset, _ in layout(definition, packet)
        # The codes of an aspect are national, so only a user can say that one is wrong.
        if field.name in packet.fields and (field.closed or not isinstance(field, AspectCode))
        for index, value in field.unlisted(packet.fields[field.name])[:1]
    ]
    offences = [each for each in strange if each.field.closed]
    unlisted = [each for each in strange if not each.field.closed and each.offset >= HEADER_SIZE]
    gist = _gist(layer, fields, meanings)
    gist += [
        f"{each.field.name} illegal {in_hex(each.value, each.size)}"
        for each in offences
        if f"illegal {in_hex(each.value, each.size)}" not in ", ".join(gist)
    ]
    if interface and interface.keeps_data and definition in interface.telegrams:
        fields[PAYLOAD.name] = meanings[PAYLOAD.name] = data[HEADER_SIZE:].hex()
    size = max(defined_size(packet), len(data) if is_open_ended(definition) else 0)
    if len(data) != size:
        gist.append(f"{len(data)} bytes")
    is_generic = issubclass(layer, Generic)
    is_odd = offences or unlisted or layer.older_form_of or packet.fields.get("byte_order") == "big"
    return Reading(
        is_generic=is_generic,
        is_regular=bool(layer.title and len(data) == size and not (is_generic or is_odd)),
        data=data,
        definition=definition,
        layer=layer,
        current=layer.current(),
        nature=layer.nature,
        interface=interface,
        protocol=interface.name if interface else f"0x{data[0]:02X}",
        type=code,
        big_endian=packet.fields.get("byte_order") == "big",
        name=layer.current().__name__ if layer.title else flow_name(title or "Unknown"),
        title=title or ("Unknown telegram" if code is None else f"Unknown type 0x{code:04X}"),
        sender=packet.fields.get("sender", ""),
        receiver=packet.fields.get("receiver", ""),
        fields=FrozenDict(fields),
        meanings=FrozenDict(meanings),
        gist=", ".join(filter(None, gist)),
        details=tuple(found),
        defined_size=size,
        offences=tuple(offences),
        unlisted=tuple(unlisted),
    )


def _gist(
    layer: type[SCI], fields: Mapping[str, int | str], meanings: Mapping[str, str]
) -> list[str]:
    """The layer's own words, and then each field that a user has placed, with its name."""
    known = {each.name for each in in_a_row(layer)}
    words = layer.gist(fields, {name: text for name, text in meanings.items() if name in known})
    placed = (f"{name} {text}" for name, text in meanings.items() if name not in known)
    return [words, *placed]


def as_big_endian(reading: Reading) -> Reading:
    """A type that no table lists does not show its byte order. Its session's other telegrams do."""
    if reading.name != "Unknown" or reading.type is None:
        return reading
    code = int.from_bytes(reading.data[1:3], "big")
    protocol, kind, *rest = reading.details
    kind = replace(kind, value=code, meaning=f"unknown 0x{code:04X}")
    title = f"Unknown type 0x{code:04X}"
    return replace(
        reading, type=code, title=title, big_endian=True, details=(protocol, kind, *rest)
    )


class Reader:
    """`read` with a memory: a station's elements all say the same few things under many names."""

    def __init__(self, register: Register = STANDARD) -> None:
        self._nameless = lru_cache(_REMEMBERED)(partial(read, register=register))
        self._name = lru_cache(_REMEMBERED)(_name)
        self._remembered = lru_cache(_REMEMBERED)(self._named)
        self._register = register

    def read(self, data: bytes) -> Reading:
        return self._remembered(data) if len(data) <= _USUAL_SIZE else read(data, self._register)

    def _named(self, data: bytes) -> Reading:
        if len(data) < HEADER_SIZE:
            return self._nameless(data)
        first = HEADER_SIZE - 2 * IDENTIFIER_SIZE
        nameless = self._nameless(data[:first] + bytes(2 * IDENTIFIER_SIZE) + data[HEADER_SIZE:])
        protocol, kind, sender, receiver, *payload = nameless.details
        sender, receiver = (
            self._name(each, data[each.offset : each.offset + each.size])
            for each in (sender, receiver)
        )
        return replace(
            nameless,
            data=data,
            sender=str(sender.value),
            receiver=str(receiver.value),
            details=(protocol, kind, sender, receiver, *payload),
            has_plain_names=all(e.value and str(e.value).isprintable() for e in (sender, receiver)),
        )


def _name(field: FieldValue, raw: bytes) -> FieldValue:
    identifier = next(each for each in described(SCI) if each.name == field.name)
    assert isinstance(identifier, Identifier)
    value = identifier.m2i(None, raw)
    return replace(field, value=value, meaning=identifier.meaning(value))


def likeness(data: bytes) -> int:
    """How many of a header's three marks these bytes bear: protocol, type and identifiers."""
    if len(data) < 3:
        return 0
    return (
        (data[0] in PROTOCOL_TYPES)
        + ((data[1] == 0) != (data[2] == 0))
        + bool(_NAMES.match(data, 3))
    )


def is_telegram(data: bytes) -> bool:
    """Whether bytes of unknown origin are SCI beyond reasonable doubt."""
    if likeness(data) < 3:
        return False
    return STANDARD.message_type(data) in STANDARD.types(data[0]) or data[HEADER_SIZE - 1] in b"_\0"
