"""The RaSTA redundancy layer and safety layer (DIN VDE V 0831-200).

We do not hold the standard. The layouts follow the SBB reference stack 1.1.0.
"""

from __future__ import annotations

import struct
from enum import IntEnum
from typing import Any

from scapy.fields import Field, PacketListField
from scapy.packet import Packet, bind_layers

from scipdi.layers.codes import CHECK_CODES, CHECK_SIZES, SAFETY_SIZES, SafetyCode
from scipdi.layers.fields import Code, Number, Octets, Values, described
from scipdi.layers.sci import SCI


class PduType(IntEnum):
    """The types of PDU in RaSTA's safety layer."""

    CONNECTION_REQUEST = 6200
    CONNECTION_RESPONSE = 6201
    RETRANSMISSION_REQUEST = 6212
    RETRANSMISSION_RESPONSE = 6213
    DISCONNECTION_REQUEST = 6216
    HEARTBEAT = 6220
    DATA = 6240
    RETRANSMITTED_DATA = 6241
    # Not in the standard: librasta's key exchange.
    KEY_EXCHANGE_REQUEST = 6250
    KEY_EXCHANGE_RESPONSE = 6251
    KEY_EXCHANGE_AUTHENTICATION = 6252


PDU_NAMES = {int(kind): kind.name.replace("_", " ").capitalize() for kind in PduType}
DATA_TYPES = (PduType.DATA, PduType.RETRANSMITTED_DATA)
TIMEOUT = 4
LONGEST_PDU = 1113  # with its redundancy header and check code
DISCONNECTION_REASONS: Values = {
    0: "user request",
    2: "unexpected PDU type",
    3: "wrong sequence number during set-up",
    TIMEOUT: "timeout",
    5: "service not allowed in this state",
    6: "protocol version refused",
    7: "retransmission impossible",
    8: "protocol sequence error",
}


class _Trailer(Field[bytes, bytes]):
    """A code behind the payload. Its layer cuts it off and appends it; None means: compute."""

    def __init__(self, name: str) -> None:
        super().__init__(name, None, "0s")

    def addfield(self, pkt: Packet, s: bytes, val: bytes | None) -> bytes:
        return s

    def i2repr(self, pkt: Packet | None, x: bytes | None) -> str:
        return "None" if x is None else x.hex()


class _Sealed(Packet):
    """A header that starts with the total length, a payload, and a code over both."""

    def _code_size(self, data: bytes) -> int:
        raise NotImplementedError

    def do_dissect(self, s: bytes) -> bytes:
        *header, trailer = self.fields_desc
        cut = len(s) - self._code_size(s)
        rest, self.fields[trailer.name] = s[:cut], s[cut:]
        for field in header:
            rest, self.fields[field.name] = field.getfield(self, rest)
        self.explicit = 1
        return rest

    def _with_length(self, header: bytes, payload: bytes, code_size: int) -> bytes:
        if self.length is None:
            header = struct.pack("<H", len(header) + len(payload) + code_size) + header[2:]
        return header + payload


class RastaConnection(Packet):
    """The body of a connection request or response."""

    name = "RaSTA connection"
    fields_desc = [
        Octets("version", b"0303", "Protocol version", length=4, describe=lambda v: repr(v)[2:-1]),
        Number("n_sendmax", 20, "Receive buffer (N_sendmax)", "H"),
        Octets("spare", bytes(8), "Spare", length=8),
    ]


class RastaDisconnection(Packet):
    """The body of a disconnection request."""

    name = "RaSTA disconnection"
    fields_desc = [
        Number("detail", 0, "Detail", "H"),
        Code("reason", 0, "Reason", DISCONNECTION_REASONS, fmt="H"),
    ]


class _Telegrams(PacketListField):
    """Application messages, each behind its length."""

    def getfield(self, pkt: Packet, s: bytes) -> tuple[bytes, list[Any]]:
        messages, rest = split_messages(s)
        return rest, [SCI(message) for message in messages]

    def addfield(self, pkt: Packet, s: bytes, val: Any) -> bytes:
        return s + join_messages([bytes(each) for each in val])


class RastaData(Packet):
    """The body of a Data or Retransmitted data PDU."""

    name = "RaSTA data"
    fields_desc = [_Telegrams("telegrams", [], SCI)]


class RastaSafety(_Sealed):
    """The safety and retransmission layer. Builds with the lower half of standard MD4."""

    name = "RaSTA safety"
    fields_desc = [
        Number("length", None, "Length", "H"),
        Code("type", PduType.HEARTBEAT, "PDU type", dict(PDU_NAMES.items()), fmt="H"),
        Number("receiver", 0, "Receiver id", "I"),
        Number("sender", 0, "Sender id", "I"),
        Number("sequence", 0, "Sequence number", "I"),
        Number("confirmed_sequence", 0, "Confirmed sequence number", "I"),
        Number("timestamp", 0, "Timestamp", "I"),
        Number("confirmed_timestamp", 0, "Confirmed timestamp", "I"),
        _Trailer("safety_code"),
    ]

    def _code_size(self, data: bytes) -> int:
        return safety_size(data) or 0

    def post_build(self, pkt: bytes, pay: bytes) -> bytes:
        if self.safety_code is None:
            return self._seal(pkt, pay, 8, SafetyCode())
        return self._with_length(pkt, pay, len(self.safety_code)) + bytes(self.safety_code)

    def _seal(self, header: bytes, payload: bytes, size: int, code: SafetyCode) -> bytes:
        data = self._with_length(header, payload, size)
        return data + code.of(data, size)

    def seal(self, size: int = 8, code: SafetyCode | None = None) -> RastaSafety:
        """Set the safety code: of 0, 8 or 16 bytes, and with a plant's own secret if given."""
        self.length = None
        sealed = self._seal(self.self_build(), bytes(self.payload), size, code or SafetyCode())
        self.safety_code = sealed[len(sealed) - size :]
        return self


class RastaRedundancy(_Sealed):
    """The redundancy layer: the whole payload of one datagram. Builds with no check code."""

    name = "RaSTA redundancy"
    fields_desc = [
        Number("length", None, "Length", "H"),
        Number("reserved", 0, "Reserved", "H"),
        Number("number", 0, "Redundancy number", "I"),
        _Trailer("check_code"),
    ]

    def _code_size(self, data: bytes) -> int:
        return check_size(data) or 0

    def post_build(self, pkt: bytes, pay: bytes) -> bytes:
        code = bytes(self.check_code or b"")
        return self._with_length(pkt, pay, len(code)) + code

    def seal(self, option: str) -> RastaRedundancy:
        """Set the check code of option A to E."""
        code = CHECK_CODES[option]
        self.length = None
        covered = self._with_length(self.self_build(), bytes(self.payload), code.size)
        self.check_code = code.of(covered)
        return self


bind_layers(RastaRedundancy, RastaSafety)
BODIES: dict[int, type[Packet]] = {
    PduType.CONNECTION_RESPONSE: RastaConnection,
    PduType.CONNECTION_REQUEST: RastaConnection,
    PduType.DISCONNECTION_REQUEST: RastaDisconnection,
    PduType.RETRANSMITTED_DATA: RastaData,
    PduType.DATA: RastaData,
}
for _type, _body in BODIES.items():
    bind_layers(RastaSafety, _body, type=int(_type))

# The fixed fields of both layers as (name, struct code), for code that handles whole batches.
HEADER_FIELDS = [
    (f"{prefix}{field.name}", field.fmt[1:])
    for prefix, layer in (("redundancy_", RastaRedundancy), ("", RastaSafety))
    for field in layer.fields_desc
    if isinstance(field, Number | Code)
]
HEADER = struct.Struct("<" + "".join(code for _, code in HEADER_FIELDS))
REDUNDANCY_SIZE = sum(field.size(None) for field in described(RastaRedundancy))
SAFETY_HEADER_SIZE = HEADER.size - REDUNDANCY_SIZE
# The size of the body, for every type but the two that carry data.
BODY_SIZES: dict[int, int] = {
    **dict.fromkeys(set(PduType) - set(DATA_TYPES), 0),
    **{
        kind: sum(field.size(None) for field in described(body))
        for kind, body in BODIES.items()
        if body is not RastaData
    },
    PduType.KEY_EXCHANGE_REQUEST: 96,
    PduType.KEY_EXCHANGE_RESPONSE: 320,
    PduType.KEY_EXCHANGE_AUTHENTICATION: 64,
}


def _short(data: bytes, offset: int) -> int:
    return int.from_bytes(data[offset : offset + 2], "little")


def join_messages(messages: list[bytes]) -> bytes:
    return b"".join(len(message).to_bytes(2, "little") + message for message in messages)


def split_messages(body: bytes) -> tuple[list[bytes], bytes]:
    """The whole messages in a data body, and what is left after them."""
    messages, offset = [], 0
    while 0 < (size := _short(body, offset)) <= len(body) - offset - 2:
        messages.append(body[offset + 2 : offset + 2 + size])
        offset += 2 + size
    return messages, body[offset:]


def check_size(data: bytes) -> int | None:
    """The size of the check code by the two length fields, or None if they do not fit."""
    size = _short(data, 0) - REDUNDANCY_SIZE - _short(data, REDUNDANCY_SIZE)
    return size if size in CHECK_SIZES else None


def safety_size(pdu: bytes) -> int | None:
    """The size of the safety code by what the body leaves over, or None if none fits."""
    rest = len(pdu) - SAFETY_HEADER_SIZE
    if (kind := _short(pdu, 2)) in DATA_TYPES:
        while rest > max(SAFETY_SIZES):
            rest -= 2 + _short(pdu, len(pdu) - rest)
    else:
        rest -= BODY_SIZES.get(kind, 0)
    return rest if rest in SAFETY_SIZES else None


def is_rasta(data: bytes) -> bool:
    """Whether a datagram has the shape of a redundancy PDU."""
    return (
        len(data) >= HEADER.size
        and _short(data, 0) == len(data)
        and check_size(data) is not None
        and _short(data, REDUNDANCY_SIZE + 2) in PDU_NAMES
    )


def with_redundancy_header(data: bytes) -> bytes:
    """Logs may show the safety layer alone. Wrap such a PDU, and leave all else as it is."""
    if len(data) + REDUNDANCY_SIZE > 0xFFFF:
        return data
    wrapped = (len(data) + REDUNDANCY_SIZE).to_bytes(2, "little").ljust(REDUNDANCY_SIZE, b"\0")
    return wrapped + data if _short(data, 0) == len(data) and is_rasta(wrapped + data) else data


def bind_rasta(*ports: int) -> None:
    """Make Scapy dissect RaSTA in UDP: on these ports or, given none, wherever it fits."""
    from scapy.layers.inet import UDP  # slow to import, and only prompts need it

    for port in ports:
        bind_layers(UDP, RastaRedundancy, sport=port)
        bind_layers(UDP, RastaRedundancy, dport=port)
    if not ports:
        by_port = UDP.guess_payload_class

        def by_shape(self: UDP, payload: bytes) -> type[Packet]:
            return RastaRedundancy if is_rasta(payload) else by_port(self, payload)

        UDP.guess_payload_class = by_shape  # type: ignore[method-assign, assignment]
