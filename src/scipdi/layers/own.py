"""Makes the register of one analysis: our interfaces, with the user's layers and names."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from copy import copy
from dataclasses import replace
from functools import lru_cache
from types import new_class
from typing import Any

from scapy.fields import Field, StrFixedLenField
from scapy.packet import Packet

from scipdi.common.wording import in_hex
from scipdi.errors import InputError, suggestion
from scipdi.layers.aspects import AspectCode, AspectOrder, national
from scipdi.layers.fields import Code, Described, Identifier, Number, Octets, described, layout
from scipdi.layers.generic import GENERIC
from scipdi.layers.register import STANDARD, Register
from scipdi.layers.sci import HEADER_SIZE, PROTOCOL_TYPES, SCI, Interface, header
from scipdi.settings import Settings

_Names = tuple[tuple[str, tuple[tuple[int, str], ...]], ...]
_HEADER = [each.name for each in header(0)]


class WrongLayer(InputError):
    """A user's layer that cannot be used."""

    def __init__(self, name: str, problem: str) -> None:
        super().__init__(f"the layer {name}: {problem}")
        self.name, self.problem = name, problem


def register_of(settings: Settings) -> Register:
    names = dict(settings.aspect_names)
    if AspectOrder.of(settings).contradicts_default_names:
        names.setdefault("basic_aspect", {})
    if not (settings.layers or names):
        return STANDARD
    frozen = tuple((field, tuple(table.items())) for field, table in names.items())
    return _register(tuple(settings.layers), frozen)


@lru_cache(maxsize=16)
def _register(layers: tuple[type[Packet], ...], names: _Names) -> Register:
    interfaces = {each.protocol: each for each in STANDARD}
    own = [_adopted(each) for each in layers]
    _refuse_twins(own)
    for layer in own:
        interfaces[_protocol(layer)] = _with(interfaces[_protocol(layer)], layer)
    tables = {field: dict(table) for field, table in names}
    for interface in interfaces.values():
        _refuse_misfits(interface)
    return Register(
        replace(each, telegrams=tuple(_with_names(layer, tables) for layer in each.telegrams))
        for each in interfaces.values()
    )


def derived(base: type[SCI], name: str, fields: Sequence[Any], **attributes: Any) -> type[SCI]:
    """A subclass with other fields. The class that it comes from stays as it is."""
    layer: type[SCI] = new_class(
        name, (base,), exec_body=lambda body: body.update(fields_desc=list(fields))
    )
    # Given with the class, an attribute would become the default of a field with its name.
    for key, value in attributes.items():
        setattr(layer, key, value)
    layer._name = f"SCI {layer.title}"
    return layer


def _protocol(layer: type[SCI]) -> int:
    return int(layer.fields_desc[0].default)


def _adopted(layer: type[Packet]) -> type[SCI]:
    """A user's layer as the pipeline needs it."""
    name = getattr(layer, "__name__", repr(layer))
    if not (isinstance(layer, type) and issubclass(layer, SCI)):
        raise WrongLayer(name, "it must be a subclass of scipdi.layers.SCI")
    if [each.name for each in layer.fields_desc[: len(_HEADER)]] != _HEADER:
        raise WrongLayer(name, "its fields must begin with header(type, protocol)")
    if not (interface := STANDARD.interface(_protocol(layer))):
        known = ", ".join(f"{in_hex(code)} ({each})" for code, each in PROTOCOL_TYPES.items())
        raise WrongLayer(name, f"{in_hex(_protocol(layer))} is no protocol type. There are {known}")
    ours = [each for each in GENERIC + interface.telegrams if each.code() == layer.code()]
    extended = next((each for each in reversed(ours) if issubclass(layer, each)), None)
    if ours and (ours[0] in GENERIC or (interface.version and not extended)):
        advice = "" if ours[0] in GENERIC else ". It can only be extended"
        problem = f"the specification defines type {in_hex(layer.code(), 2)} as {ours[0].__name__}"
        raise WrongLayer(name, problem + advice)
    inherited = _HEADER + [each.name for each in (extended or SCI).fields_desc]
    fields = [e if e.name in inherited else _own_field(name, e) for e in layer.fields_desc]
    commands = (layer.answer_to,) if isinstance(layer.answer_to, str) else tuple(layer.answer_to)
    if extended:
        adopted = derived(layer, extended.__name__, fields, answer_to=commands, known_as=extended)
        if not _keeps_fields(adopted, extended):
            raise WrongLayer(name, f"it must keep the fields of {extended.__name__}")
        return adopted
    # A layer that takes its fields from another one must not pass for that one.
    title = vars(layer).get("title") or name.replace("_", " ")
    adopted = derived(layer, name, fields, answer_to=commands, title=title, is_own=True)
    is_same = ours and name == ours[0].__name__ and layer.sent_by is ours[0].sent_by
    adopted.known_as = ours[0] if is_same and _keeps_fields(adopted, ours[0]) else None
    return adopted


def _kind(field: Described) -> tuple[bool, bool, bool]:
    return isinstance(field, Octets), isinstance(field, Identifier), field.is_signed


def _keeps_fields(layer: type[SCI], ours: type[SCI]) -> bool:
    def places(each: type[SCI]) -> set[object]:
        return {(field.name, _kind(field), offset, size) for field, offset, size in layout(each)}

    return places(ours) <= places(layer)


def _own_field(telegram: str, field: Any) -> Described:
    own = copy(field) if isinstance(field, Described) else _from_scapy(telegram, field)
    own.is_own = True
    return own


def _from_scapy(telegram: str, field: Any) -> Described:
    """Scapy's own fields lack a label, a size and a list of values."""
    name = field.name
    if type(field) is StrFixedLenField and field.sz:
        return Octets(name, field.default or bytes(field.sz), label_of(name), length=field.sz)
    # A field that reads its bytes in a way of its own, such as a bit field, is no plain number.
    is_plain = isinstance(field, Field) and type(field).getfield is Field.getfield
    if not (is_plain and re.fullmatch(r"<[BHIQbhiq]|.[Bb]", field.fmt)):
        raise WrongLayer(
            telegram,
            f"scipdi cannot show the {type(field).__name__} {name}. Use a byte, a little-endian "
            "number such as LEShortField, an enumeration of these, or a StrFixedLenField",
        )
    if values := getattr(field, "i2s", None):
        return Code(name, field.default, label_of(name), values, fmt=field.fmt[1])
    return Number(name, field.default, label_of(name), field.fmt[1])


def label_of(name: str) -> str:
    return name.replace("_", " ").capitalize()


def _refuse_twins(own: Sequence[type[SCI]]) -> None:
    taken = {each.__name__: (_protocol(each), each.code()) for each in STANDARD.telegrams}
    taken |= {each.__name__: (0, each.code()) for each in GENERIC}
    names: set[str] = set()
    types: dict[object, str] = {}
    for layer in own:
        name, key = layer.__name__, (_protocol(layer), layer.code())
        if name in names or taken.get(name, key) != key:
            raise WrongLayer(name, "another telegram has this name")
        names.add(name)
        if (other := types.setdefault((key, layer.older_form_of and name), name)) != name:
            raise WrongLayer(name, f"{other} has the same protocol type and message type")


def _with(interface: Interface, layer: type[SCI]) -> Interface:
    """An extension takes the place of its layout, and a definition that of all with its type."""
    if not layer.is_own:
        kept = (layer if each is layer.known_as else each for each in interface.telegrams)
        return replace(interface, telegrams=tuple(kept))
    others = tuple(each for each in interface.telegrams if each.code() != layer.code())
    replaces = len(others) < len(interface.telegrams)
    return replace(
        interface,
        telegrams=(*others, layer),
        named={code: title for code, title in interface.named.items() if code != layer.code()},
        is_redefined=interface.is_redefined or (replaces and not layer.known_as),
    )


def _refuse_misfits(interface: Interface) -> None:
    """What is wrong only beside the other telegrams of the interface."""
    by_name = {each.__name__: each for each in interface.telegrams if not each.older_form_of}
    first: dict[str, tuple[type[SCI], Described]] = {}
    for layer in sorted(by_name.values(), key=lambda each: each not in STANDARD.telegrams):
        for name in layer.answer_to:
            if name not in by_name or name == layer.__name__:
                hint = suggestion(name, by_name.keys() - {layer.__name__})
                problem = f"it answers {name}, which is no other telegram of SCI-{interface.name}."
                raise WrongLayer(layer.__name__, problem + hint)
            if layer.sent_by and by_name[name].sent_by is layer.sent_by:
                problem = f"it answers {name}, but the {layer.sent_by} sends both"
                raise WrongLayer(layer.__name__, problem)
        for field in _payload(layer):
            other, same = first.setdefault(field.name, (layer, field))
            if _kind(same) != _kind(field) and field.is_own:
                problem = f"{other.__name__} has a field {field.name} of another type"
                raise WrongLayer(layer.__name__, f"{problem}. A filter needs another name for it")


def _payload(layer: type[SCI]) -> Iterator[Described]:
    return (field for field, offset, _ in layout(layer) if offset >= HEADER_SIZE)


def _with_names(layer: type[SCI], names: Mapping[str, Mapping[int, str]]) -> type[SCI]:
    """National names reach every telegram that carries an aspect."""
    if not (names and any(isinstance(each, AspectCode) for each in described(layer))):
        return layer
    fields: Iterable[Any] = (
        national(each, names[each.name]) if isinstance(each, Code) and each.name in names else each
        for each in layer.fields_desc
    )
    return derived(layer, layer.__name__, list(fields), known_as=layer.known_as or layer)
