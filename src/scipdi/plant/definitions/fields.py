"""Makes the Scapy field that a table of a plant file defines."""

import keyword
from collections.abc import Iterable
from typing import Any

from scipdi.layers.fields import IDENTIFIER_SIZE, Code, Placed, Values
from scipdi.layers.own import label_of
from scipdi.layers.placed import PlacedBytes, PlacedIdentifier, PlacedNumber, PlacedText
from scipdi.layers.sci import HEADER_SIZE, LONGEST, Unlisted
from scipdi.plant.definitions.entries import Definition, place_of

_OF_NUMBERS = ("mask", "signed", "values", "closed")
_KEYS = ("name", "offset", "size", "type", *_OF_NUMBERS, "label", "requirement")
_RESERVED = {"spare", *(each.name for each in Unlisted.fields_desc)}
_WIDEST_CODE = 4  # bytes; Wireshark's Lua has no plain numbers beyond that


def field_tables(telegram: Definition) -> list[tuple[str, Definition]]:
    """The name and the table of each field."""
    tables = (
        Definition(each, f"{telegram.place}, {place_of(each, 'field', number)}", _KEYS)
        for number, each in enumerate(telegram.items("field"), 1)
    )
    return [(_name(each), each) for each in tables]


def _name(table: Definition) -> str:
    name = table.name(r"[a-z][a-z0-9_]*", "lamp_2")
    if name in _RESERVED or keyword.iskeyword(name):
        raise table.wrong(f'this name is reserved. Take another one, such as "{name}_code"')
    return name


def placed_field(name: str, table: Definition, length: int | None) -> Placed:
    """`length`: of the telegram, if it has a fixed one."""
    kind = table.choice("type", ("number", "identifier", "text", "bytes"))
    label = table.text("label") or label_of(name)
    offset = table.number("offset", range(HEADER_SIZE, LONGEST))
    field: Placed
    if kind == "number":
        field = _number(name, label, offset, table)
    else:
        table.refuse(_OF_NUMBERS, "the field is no number")
        size = table.number(
            "size", range(1, LONGEST), IDENTIFIER_SIZE if kind == "identifier" else None
        )
        make = {"identifier": PlacedIdentifier, "text": PlacedText, "bytes": PlacedBytes}[kind]
        field = make(name, label, offset, size)
    field.requirement = table.text("requirement")
    if (end := offset + field.size(None)) > (length or LONGEST):
        last = (length or LONGEST) - 1
        raise table.wrong(f"it ends in byte {end - 1}, but the telegram ends in byte {last}")
    return field


def _number(name: str, label: str, offset: int, table: Definition) -> PlacedNumber:
    size = table.number("size", range(1, 9), 1)
    if size > _WIDEST_CODE:
        table.refuse(("mask", "values", "closed"), f"the field has over {_WIDEST_CODE} bytes")
    mask, is_signed = table.number("mask", range(1, 256**size), 256**size - 1), table.flag("signed")
    if "0" in f"{mask:b}".rstrip("0"):
        raise table.wrong("the bits of its mask must lie side by side, as in 0x0F or 0x30")
    possible = PlacedNumber(name, label, offset, size, {}, mask, is_signed).possible
    field = PlacedNumber(name, label, offset, size, table.values(possible), mask, is_signed)
    field.closed = table.flag("closed")
    if field.closed and not field.values:
        raise table.wrong("it is closed, but has no values, so each value would be illegal")
    return field


def refuse_overlaps(fields: Iterable[tuple[Placed, Definition]]) -> None:
    """Fields may share a byte, but no bit."""
    taken: dict[int, list[tuple[int, str]]] = {}  # by byte: its bits, and whose they are
    names: set[str] = set()
    for field, table in fields:
        if field.name in names:
            raise table.wrong("the telegram has this name twice")
        names.add(field.name)
        size = field.size(None)
        mask = field.mask if isinstance(field, PlacedNumber) else 256**size - 1
        for byte, bits in enumerate(mask.to_bytes(size, "little"), field.offset):
            for other in (name for used, name in taken.get(byte, ()) if used & bits):
                raise table.wrong(f"it overlaps the field {other} in byte {byte}")
            taken.setdefault(byte, []).append((bits, field.name))


def names_for(field: Any, offset: int, table: Definition) -> dict[int, str]:
    """The names that a table gives to the values of a field that scipdi already has."""
    table.refuse(("mask", "signed", "type", "label"), "scipdi already has this field")
    if not isinstance(field, Code):
        raise table.wrong("scipdi already has a field of this name, and its values take no names")
    for key, due in (("offset", offset), ("size", field.sz)):
        if table.number(key, range(LONGEST), due) != due:
            raise table.wrong(f"scipdi already has a field of this name, with the {key} {due}")
    names = one_by_one(table.values(range(256**field.sz)))
    for code in (each for each in names if not field.permits(each)):
        raise table.wrong(f"{field.requirement} does not permit the value 0x{code:02X}")
    return names


def one_by_one(values: Values) -> dict[int, str]:
    return {
        code: name
        for key, name in values.items()
        for code in (key if isinstance(key, range) else [key])
    }
