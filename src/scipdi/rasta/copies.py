"""One captured copy of a PDU, read in full: for the few frames that need a decision."""

from dataclasses import dataclass

from scipdi.events import LinkId, RastaPdu
from scipdi.layers import rasta
from scipdi.layers.codes import CHECK_CODES
from scipdi.layers.rasta import PduType
from scipdi.messages import Moment
from scipdi.network.records import Flow
from scipdi.rasta.end import Pdu

_FIELD_NAMES = [name for name, _ in rasta.HEADER_FIELDS]


@dataclass(slots=True)
class Copy:
    at: Moment
    flow: Flow
    source: int
    data: bytes
    cut: bool
    check: str | None  # the option that holds
    safety_size: int | None
    verified: bool
    fields: dict[str, int]

    @staticmethod
    def header(data: bytes) -> dict[str, int]:
        return dict(zip(_FIELD_NAMES, rasta.HEADER.unpack_from(data), strict=True))

    @property
    def link(self) -> LinkId:
        sender, receiver = self.fields["sender"], self.fields["receiver"]
        return min(sender, receiver), max(sender, receiver)

    @property
    def safety_pdu(self) -> bytes:
        if self.check is None:
            return self.data[rasta.REDUNDANCY_SIZE :][: self.fields["length"]]
        return self.data[rasta.REDUNDANCY_SIZE : len(self.data) - CHECK_CODES[self.check].size]

    def read(self, safety_code: str) -> tuple[Pdu, str | None]:
        """The PDU, and what is malformed about it."""
        fields, kind = self.fields, self.fields["type"]
        size = fields["length"] if self.cut else len(self.safety_pdu)
        body_size = size - rasta.SAFETY_HEADER_SIZE - (self.safety_size or 0)
        body = self.safety_pdu[rasta.SAFETY_HEADER_SIZE :][: max(body_size, 0)]
        messages, rest = rasta.split_messages(body) if kind in rasta.DATA_TYPES else ([], b"")
        malformed = None if self.cut else self._malformed(size, body_size, rest)
        reason = None
        if kind == PduType.DISCONNECTION_REQUEST and len(body) >= rasta.BODY_SIZES[kind]:
            reason = rasta.RastaDisconnection(body).reason
        whole = not malformed and not (kind in rasta.DATA_TYPES and (rest or len(body) < body_size))
        header = RastaPdu(
            frame=self.at.frame,
            time=self.at.time,
            session=None,
            type=kind,
            name=rasta.PDU_NAMES.get(kind, f"Unknown type {kind}"),
            sender=fields["sender"],
            receiver=fields["receiver"],
            sequence=fields["sequence"],
            confirmed_sequence=fields["confirmed_sequence"],
            timestamp=fields["timestamp"],
            confirmed_timestamp=fields["confirmed_timestamp"],
            channel=str(self.flow),
            check_code=self.check or "unchecked",
            safety_code=safety_code,
            data=self.data,
            link=self.link,
        )
        number = fields["redundancy_number"]
        return Pdu(self.at, number, header, messages, whole, reason, self.cut), malformed

    def _malformed(self, size: int, body_size: int, rest: bytes) -> str | None:
        fields, kind = self.fields, self.fields["type"]
        if kind not in rasta.PDU_NAMES:
            return f"a RaSTA PDU of type {kind}, which is not defined"
        name = f"a {rasta.PDU_NAMES[kind]} PDU"
        if fields["redundancy_length"] != len(self.data):
            claimed = fields["redundancy_length"]
            return f"{name} of {len(self.data)} bytes whose redundancy layer says {claimed}"
        if fields["length"] != size:
            return f"{name} whose safety layer has {size} bytes, but says {fields['length']}"
        if kind not in rasta.DATA_TYPES:
            defined = rasta.BODY_SIZES[kind]
            return (
                None
                if body_size == defined
                else f"{name} with a body of {body_size} bytes, not {defined}"
            )
        if len(rest) >= 2:
            announced = int.from_bytes(rest[:2], "little")
            return (
                f"{name} that announces a message of {announced} bytes where {len(rest) - 2} follow"
            )
        return (
            f"{name} whose body does not end with a whole message"
            if rest or body_size <= 0
            else None
        )
