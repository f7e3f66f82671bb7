"""The fields that a filter can name. The Wireshark dissector uses the same names."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from enum import StrEnum
from functools import cache

from scapy.packet import Packet

from scipdi.events import RastaPdu, Severity, State, StateChange, Telegram
from scipdi.filters.rows import Row
from scipdi.layers import GENERIC, rasta
from scipdi.layers.fields import Code, Described, Identifier, Octets, described
from scipdi.layers.sci import INTERFACES, SCI, Interface, Unlisted
from scipdi.rules import RULES

Value = int | float | str | bytes


class Kind(StrEnum):
    NUMBER = "number"
    TEXT = "text"
    BYTES = "bytes"


@dataclass(frozen=True, slots=True)
class Field:
    name: str
    kind: Kind
    label: str
    values: Callable[[Row], list[Value]]  # none if the row lacks the field
    code: Code | None = None  # names its numbers
    choices: tuple[str, ...] = ()  # all the texts that it can hold


def sci_name(interface: Interface | None, field: Described) -> str:
    """`interface` is None for the generic telegrams."""
    if interface is None or field.name in _HEADER:
        return f"sci.{field.name}"
    return f"sci.{interface.name.lower()}.{field.name}"


def rasta_name(layer: type[Packet], field: Described) -> str:
    return f"rasta.{'redundancy.' if layer is rasta.RastaRedundancy else ''}{field.name}"


_HEADER = {field.name for field in described(SCI)}
RASTA_LAYERS: tuple[type[Packet], ...] = (
    rasta.RastaRedundancy,
    rasta.RastaSafety,
    rasta.RastaConnection,
    rasta.RastaDisconnection,
)


def _kind(field: Described) -> Kind:
    if isinstance(field, Octets):
        return Kind.BYTES
    return Kind.TEXT if isinstance(field, Identifier) else Kind.NUMBER


def _of_telegram(get: Callable[[Telegram], Value | None]) -> Callable[[Row], list[Value]]:
    def values(row: Row) -> list[Value]:
        value = get(row.head) if isinstance(row.head, Telegram) else None
        return [] if value is None else [value]

    return values


def _pdu(row: Row) -> RastaPdu | None:
    head = row.head
    return head if isinstance(head, RastaPdu) else head.pdu if isinstance(head, Telegram) else None


def _sci_field(interface: Interface | None, field: Described) -> Field:
    kind = _kind(field)

    def get(telegram: Telegram) -> Value | None:
        if interface and field.name not in _HEADER and telegram.protocol != interface.name:
            return None
        if field.name in _HEADER:
            value = next((each.value for each in telegram.details if each.name == field.name), None)
        else:
            value = telegram.fields.get(field.name)
        return (
            (bytes.fromhex(str(value)) or None)
            if kind is Kind.BYTES and value is not None
            else value
        )

    code = field if isinstance(field, Code) and field.names else None
    return Field(sci_name(interface, field), kind, field.label, _of_telegram(get), code)


def _rasta_field(layer: type[Packet], field: Described) -> Field:
    def values(row: Row) -> list[Value]:
        pdu = _pdu(row)
        if pdu is None:
            return []
        if layer in (rasta.RastaRedundancy, rasta.RastaSafety):
            prefix = "redundancy_" if layer is rasta.RastaRedundancy else ""
            place = [name for name, _ in rasta.HEADER_FIELDS].index(prefix + field.name)
            return [rasta.HEADER.unpack_from(pdu.data)[place]]
        body = pdu.data[rasta.HEADER.size :]
        if rasta.BODIES.get(pdu.type) is not layer or len(body) < rasta.BODY_SIZES[pdu.type]:
            return []
        return [getattr(layer(body), field.name)]

    code = field if isinstance(field, Code) else None
    return Field(rasta_name(layer, field), _kind(field), field.label, values, code)


def _fields() -> Iterator[Field]:
    yield Field("frame.number", Kind.NUMBER, "Frame number", lambda row: [row.head.frame])
    yield Field(
        "frame.time_epoch",
        Kind.NUMBER,
        "Seconds since 1970",
        lambda row: [] if row.head.time is None else [row.head.time],
    )
    yield Field(
        "session",
        Kind.NUMBER,
        "Session id",
        lambda row: [row.head.session] if row.head.session else [],
    )
    yield Field(
        "rule",
        Kind.TEXT,
        "Rule of a finding",
        lambda row: [each.rule for each in row.findings],
        choices=tuple(RULES),
    )
    yield Field(
        "severity",
        Kind.TEXT,
        "Severity of a finding",
        lambda row: [each.severity for each in row.findings],
        choices=tuple(Severity),
    )
    yield Field(
        "state",
        Kind.TEXT,
        "The state that a session enters",
        lambda row: [each.state for each in row.events if isinstance(each, StateChange)],
        choices=tuple(State),
    )
    yield Field("sci", Kind.BYTES, "The whole telegram", _of_telegram(lambda t: t.data))
    yield Field("sci.name", Kind.TEXT, "Name of the telegram", _of_telegram(lambda t: t.name))
    yield Field(
        "sci.answer_time",
        Kind.NUMBER,
        "Seconds since the command that it answers",
        _of_telegram(lambda t: t.answer_time),
    )
    general: list[type[SCI]] = [*GENERIC, Unlisted]
    for layer in general:
        yield from (_sci_field(None, field) for field in described(layer))
    for interface in INTERFACES.values():
        for layer in interface.telegrams:
            yield from (_sci_field(interface, field) for field in described(layer))
    yield Field(
        "rasta", Kind.BYTES, "The whole PDU", lambda row: [pdu.data] if (pdu := _pdu(row)) else []
    )
    for outer in RASTA_LAYERS:
        yield from (_rasta_field(outer, field) for field in described(outer))


@cache
def catalogue() -> dict[str, Field]:
    fields: dict[str, Field] = {}
    for field in _fields():
        known = fields.setdefault(field.name, field)
        # One telegram may list more values of a field than another.
        if known.code and field.code and known.code.names.items() < field.code.names.items():
            fields[field.name] = field
    return fields
