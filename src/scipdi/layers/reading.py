"""A telegram as plain, frozen values: what the rest of the pipeline works with."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from typing import NamedTuple

from scapy.packet import Packet

from scipdi.events import FieldValue, FrozenDict
from scipdi.layers.aspects import AspectCode
from scipdi.layers.fields import IDENTIFIER_SIZE, Described, Identifier, described, layout
from scipdi.layers.generic import Generic
from scipdi.layers.sci import (
    HEADER_SIZE,
    INTERFACES,
    PAYLOAD,
    PROTOCOL_TYPES,
    SCI,
    Interface,
    Nature,
    is_listed,
    is_open_ended,
    message_type,
)

_REMEMBERED = 8192
_USUAL_SIZE = 256  # longer telegrams would fill the memory, and are too rare to save time
_NAMES = re.compile(rb"(?:[!-~\xa0-\xff][ -~\xa0-\xff\0]{19}){2}")


class Offence(NamedTuple):
    """A value that the specification does not permit."""

    field: Described
    offset: int
    value: int


@dataclass(frozen=True, slots=True, eq=False)
class Reading:
    """What the bytes of one telegram say, whoever sent it and whenever."""

    data: bytes
    layer: type[SCI]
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
        return is_open_ended(self.layer)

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


def read(data: bytes, national: Mapping[str, Mapping[int, str]] | None = None) -> Reading:
    """Dissect at least one byte. `national` renames the codes of aspect fields."""
    packet = SCI(data)
    layer = type(packet)
    interface = INTERFACES.get(data[0])
    code = message_type(data)
    title = layer.title or (interface.named.get(code or 0) if interface else None)
    found = details(packet)
    placed = layout(layer, packet)
    if national:
        names = {f.name: national.get(f.name, {}) for f, *_ in placed if isinstance(f, AspectCode)}
        found = [_renamed(each, names.get(each.name, {})) for each in found]
    payload = [each for each in found if each.offset >= HEADER_SIZE]
    fields = {each.name: each.value for each in payload}
    meanings = {each.name: each.meaning for each in payload}
    strange = [
        Offence(field, offset + index, value)
        for field, offset, _ in placed
        if field.name in packet.fields and not isinstance(field, AspectCode)  # those are national
        for index, value in field.unlisted(packet.fields[field.name])[:1]
    ]
    offences = [each for each in strange if each.field.closed]
    unlisted = [each for each in strange if not each.field.closed and each.offset >= HEADER_SIZE]
    defined_size = sum(size for _, _, size in placed)
    gist = [layer.gist(fields, meanings)]
    gist += [
        f"{each.field.name} illegal 0x{each.value:02X}"
        for each in offences
        if f"illegal 0x{each.value:02X}" not in gist[0]
    ]
    if interface and interface.keeps_data and layer in interface.telegrams:
        fields[PAYLOAD.name] = meanings[PAYLOAD.name] = data[HEADER_SIZE:].hex()
    if is_open_ended(layer):
        defined_size = max(len(data), defined_size)
    if len(data) != defined_size:
        gist.append(f"{len(data)} bytes")
    is_generic = issubclass(layer, Generic)
    is_odd = offences or unlisted or layer.older_form_of or packet.fields.get("byte_order") == "big"
    return Reading(
        is_generic=is_generic,
        is_regular=bool(layer.title and len(data) == defined_size and not (is_generic or is_odd)),
        data=data,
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
        defined_size=defined_size,
        offences=tuple(offences),
        unlisted=tuple(unlisted),
    )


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


def _renamed(field: FieldValue, names: Mapping[int, str]) -> FieldValue:
    if isinstance(field.value, int) and field.value in names:
        return replace(field, meaning=names[field.value])
    return field


class Reader:
    """`read` with a memory: a station's elements all say the same few things under many names."""

    def __init__(self, national: Mapping[str, Mapping[int, str]]) -> None:
        self._nameless = lru_cache(_REMEMBERED)(partial(read, national=national))
        self._name = lru_cache(_REMEMBERED)(_name)
        self._remembered = lru_cache(_REMEMBERED)(self._named)
        self._national = national

    def read(self, data: bytes) -> Reading:
        return self._remembered(data) if len(data) <= _USUAL_SIZE else read(data, self._national)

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
    return is_listed(data[0], message_type(data)) or data[HEADER_SIZE - 1] in b"_\0"
