"""The fields that a filter can name. The Wireshark dissector uses the same names."""

import re
from collections import Counter
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from enum import StrEnum
from functools import lru_cache, partial
from ipaddress import ip_address

from scapy.packet import Packet

from scipdi.errors import suggestion
from scipdi.events import Copy, RastaPdu, Severity, State, StateChange, Telegram
from scipdi.layers import GENERIC, rasta
from scipdi.layers.fields import Code, Described, Identifier, Octets, Values, described
from scipdi.layers.own import register_of
from scipdi.layers.register import STANDARD, Register
from scipdi.layers.sci import SCI, Interface, Unlisted
from scipdi.rules import RULES
from scipdi.settings import Settings
from scipdi.settings.moments import spelled
from scipdi.views.filters.rows import Row

Value = int | float | str | bytes


class Kind(StrEnum):
    """The type of a field's values, which says how they are written and compared."""

    NUMBER = "number"
    TEXT = "text"
    BYTES = "bytes"
    ADDRESS = "address"  # held as bytes
    TIME = "time"  # held as seconds since 1970
    PROTOCOL = "protocol"  # present or not


@dataclass(frozen=True, slots=True)
class Field:
    """One name that a filter or `-e` can use, and how a row gives its values."""

    name: str
    kind: Kind
    label: str
    values: Callable[[Row], list[Value]]  # none if the row lacks the field
    code: Code | None = None  # names its numbers
    choices: tuple[str, ...] = ()  # all the texts that it can hold
    size: int | None = None  # in bytes, of a number or an address on the wire
    is_hex: bool = False
    of_copy: bool = False  # it differs from copy to copy
    is_header: bool = False  # of a layer below RaSTA: it has no value unless copies are kept

    def text(self, value: Value) -> str:
        """As tshark prints it."""
        if isinstance(value, bytes) and self.kind is Kind.ADDRESS:
            return str(ip_address(value))
        if isinstance(value, bytes):
            return value.hex(":") if self.is_header else value.hex()  # a MAC address has colons
        if isinstance(value, float):
            return spelled(value) if self.kind is Kind.TIME else f"{value:.6f}000"
        return f"0x{value:0{2 * (self.size or 1)}x}" if self.is_hex else str(value)


def sci_name(interface: Interface | None, field: Described) -> str:
    """`interface` is None for the generic telegrams."""
    if interface is None or field.name in _HEADER:
        return f"sci.{field.name}"
    return f"sci.{interface.name.lower()}.{field.name}"


def rasta_name(layer: type[Packet], field: Described) -> str:
    return f"rasta.{'redundancy.' if layer is rasta.RastaRedundancy else ''}{field.name}"


_HEADER = {field.name for field in described(SCI)}
_HEX = ("sci.type", "rasta.sender", "rasta.receiver")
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


def _on_the_wire(name: str, field: Described, values: Callable[[Row], list[Value]]) -> Field:
    kind = _kind(field)
    size = field.size(None) if kind is Kind.NUMBER else None
    code = field if isinstance(field, Code) and field.names else None
    is_hex = (code is not None and size == 1 and not field.is_signed) or name in _HEX
    return Field(name, kind, field.label, values, code, size=size, is_hex=is_hex)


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

    return _on_the_wire(sci_name(interface, field), field, _of_telegram(get))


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

    return _on_the_wire(rasta_name(layer, field), field, values)


def _time(row: Row) -> list[Value]:
    """To the microsecond, which is all that a float holds of a date."""
    return [] if row.frame.time is None else [round(row.frame.time, 6)]


def _time_relative(row: Row) -> list[Value]:
    time = row.frame.time
    return [] if time is None or row.start is None else [round(time - row.start, 6)]


def _frame_fields() -> Iterator[Field]:
    field = partial(Field, of_copy=True)
    yield field("frame.number", Kind.NUMBER, "Frame number", lambda row: [row.frame.frame], size=4)
    yield field("frame.time", Kind.TIME, "Date and time", _time)
    yield field("frame.time_epoch", Kind.NUMBER, "Seconds since 1970", _time)
    yield field("frame.time_relative", Kind.NUMBER, "Seconds since the first frame", _time_relative)


def _headers(copy: Copy) -> dict[str, list[Value]]:
    """The values of each protocol below RaSTA: the source's first."""
    source, destination = ip_address(copy.source), ip_address(copy.destination)
    macs = copy.envelope.source_mac, copy.envelope.destination_mac
    return {
        "eth": [bytes.fromhex(each.replace(":", "")) for each in macs if each],
        "vlan": [copy.vlan] if copy.vlan else [],
        "ip" if source.version == 4 else "ipv6": [source.packed, destination.packed],
        copy.transport.lower(): [copy.source_port, copy.destination_port],
    }


def _header_field(name: str, kind: Kind, label: str, size: int | None, part: slice) -> Field:
    protocol = name.partition(".")[0]

    def values(row: Row) -> list[Value]:
        found = _headers(row.copy).get(protocol, [])[part] if row.copy else []
        return [protocol for _ in found] if kind is Kind.PROTOCOL else found

    return Field(name, kind, label, values, size=size, of_copy=True, is_header=True)


def _envelope_field(name: str, fact: str, label: str) -> Field:
    protocol = name.partition(".")[0]

    def values(row: Row) -> list[Value]:
        value = getattr(row.copy.envelope, fact) if row.copy else None
        is_other_ip = protocol.startswith("ip") and row.copy and protocol not in _headers(row.copy)
        return [] if value is None or is_other_ip else [value]

    return Field(name, Kind.NUMBER, label, values, size=1, of_copy=True, is_header=True)


def _network_fields() -> Iterator[Field]:
    first, second = slice(1), slice(1, 2)
    yield _header_field("vlan", Kind.PROTOCOL, "It has a VLAN tag", None, first)
    yield _header_field("vlan.id", Kind.NUMBER, "VLAN id", 2, first)
    yield _envelope_field("vlan.priority", "priority", "Priority of the VLAN tag")
    yield _envelope_field("ip.dsfield.dscp", "dscp", "DSCP")
    yield _envelope_field("ipv6.tclass.dscp", "dscp", "DSCP")
    yield _envelope_field("ip.ttl", "ttl", "Time to live")
    yield _envelope_field("frame.interface_id", "interface", "Number of the interface in its file")
    for protocol, title, noun, kind, size, names in (
        ("eth", "Ethernet", "MAC address", Kind.BYTES, 6, ("src", "dst", "addr")),
        ("ip", "IPv4", "address", Kind.ADDRESS, 4, ("src", "dst", "addr")),
        ("ipv6", "IPv6", "address", Kind.ADDRESS, 16, ("src", "dst", "addr")),
        ("udp", "UDP", "port", Kind.NUMBER, 2, ("srcport", "dstport", "port")),
        ("tcp", "TCP", "port", Kind.NUMBER, 2, ("srcport", "dstport", "port")),
    ):
        yield _header_field(protocol, Kind.PROTOCOL, f"It came over {title}", None, first)
        # Wireshark gives the two in the order of the wire, where Ethernet has the source last.
        both = slice(None, None, -1 if protocol == "eth" else 1)
        ends = {"Source": first, "Destination": second, "Source or destination": both}
        for name, (end, part) in zip(names, ends.items(), strict=True):
            yield _header_field(f"{protocol}.{name}", kind, f"{end} {noun}", size, part)


def _fields(register: Register) -> Iterator[Field]:
    yield from _frame_fields()
    yield from _network_fields()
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
    for interface in register:
        for layer in (each for each in interface.telegrams if not each.older_form_of):
            yield from (_sci_field(interface, field) for field in described(layer))
    yield Field(
        "rasta", Kind.BYTES, "The whole PDU", lambda row: [pdu.data] if (pdu := _pdu(row)) else []
    )
    for outer in RASTA_LAYERS:
        yield from (_rasta_field(outer, field) for field in described(outer))


def catalogue(settings: Settings | None = None) -> Mapping[str, Field]:
    """With `settings`, it has the fields and the names that the plant file defines."""
    return _catalogue(register_of(settings) if settings else STANDARD)


@lru_cache(maxsize=16)
def _catalogue(register: Register) -> dict[str, Field]:
    alike: dict[str, list[Field]] = {}
    for field in _fields(register):
        alike.setdefault(field.name, []).append(field)
    return {name: _joined(fields) for name, fields in alike.items()}


def _joined(fields: Sequence[Field]) -> Field:
    """One field for all telegrams that have it. A name that would fit wrong values is left out."""
    widest = max(fields, key=lambda each: each.size or 0)
    codes = [each.code for each in fields if each.code]
    fullest = max(codes, key=lambda each: len(each.names), default=None)
    if fullest is None or all(each.names.items() <= fullest.names.items() for each in codes):
        return replace(widest, code=fullest)
    pairs = {pair for each in codes for pair in each.names.items()}
    meanings = Counter(code for code, _ in pairs)
    doubtful = {name for code, name in pairs if meanings[code] > 1}
    names: Values = {code: name for code, name in sorted(pairs) if name not in doubtful}
    return replace(widest, code=Code(fullest.name, None, fullest.label, names) if names else None)


# Wireshark's fields that we lack. A field of ours with a like name would mean something else.
_INSTEAD = (
    (r"_ws\.col\..*", "Use sci.name, sci.sender and sci.receiver."),
    (r"_ws\.(expert|malformed).*", "Use rule or severity."),
    (r"frame|data(\.data)?|(udp|tcp)\.payload", "Use sci or rasta, which hold the bytes."),
    (r"(frame|ip|udp|tcp|data)\.(cap_)?len(gth)?", "In a filter, use len(sci) or len(rasta)."),
    (r"frame\.time_delta.*", "Use sci.answer_time, or -t d."),
    (r"(arp|icmp|icmpv6|tls|dtls)(\..*)?", "Use Wireshark for that protocol."),
)


def no_such_field(name: str, known: Collection[str]) -> str:
    """The complaint, with the field that may have been meant."""
    for pattern, advice in _INSTEAD:
        if re.fullmatch(pattern, name):
            return f"{name} is not a field of scipdi. {advice}"
    ending = "." + name.rpartition(".")[2]
    alike = (f" Did you mean {each}?" for each in known if each.endswith(ending))
    hint = suggestion(name, known) or next(alike, "")
    return f"{name} is not a field.{hint} `scipdi fields` lists them."
