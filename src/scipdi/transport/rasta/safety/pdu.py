"""A PDU of the safety layer, and what can be wrong with its form."""

from dataclasses import dataclass
from functools import lru_cache

from scipdi.events import LinkId, Moment, RastaPdu
from scipdi.events.traffic import made
from scipdi.layers import rasta
from scipdi.layers.rasta import PduType
from scipdi.transport.rasta.redundancy.copy import CapturedCopy

# Most PDUs are compared with these, and Python 3.11 is slow to find a member in its class.
CONNECTION_REQUEST = PduType.CONNECTION_REQUEST
RETRANSMISSION_REQUEST = PduType.RETRANSMISSION_REQUEST
DISCONNECTION_REQUEST = PduType.DISCONNECTION_REQUEST

SET_UP = frozenset({CONNECTION_REQUEST, PduType.CONNECTION_RESPONSE})
DATA = frozenset(rasta.DATA_TYPES)
RESENT = frozenset({PduType.RETRANSMISSION_RESPONSE, PduType.RETRANSMITTED_DATA})
TIMED = DATA | {PduType.HEARTBEAT}  # those whose timestamps a receiver checks
_EARLY = frozenset({CONNECTION_REQUEST, DISCONNECTION_REQUEST})


@dataclass(slots=True, eq=False)
class Pdu:
    """The numbers and the body of one PDU, from its first copy."""

    at: Moment
    number: int  # of the redundancy layer
    type: int
    receiver: int
    sender: int
    sn: int
    cs: int
    ts: int
    cts: int
    ids: LinkId
    period: int  # ms; T_h, as its sender's latest heartbeat shows it; or 0
    # From its copy, which a heartbeat that needs no decision does without:
    body: bytes = b""
    messages: tuple[bytes, ...] = ()
    whole: bool = True  # False if part of its body is cut off or unreadable
    malformed: str | None = None
    event: RastaPdu | None = None
    # Of a request for retransmission: the frame of the PDU that it asks for; 0 if that came before.
    wanted_frame: int | None = None
    _fingerprint: int | None = None

    @property
    def confirms(self) -> bool:
        """A requester that has heard nothing yet sends 0 for CS."""
        return self.cts != 0 or self.cs % 2**32 != 0 or self.type not in _EARLY

    @property
    def reason(self) -> int | None:
        """Of a disconnection request."""
        return _reason(self.body) if self.type == DISCONNECTION_REQUEST else None

    @property
    def fingerprint(self) -> int:
        """Equal for PDUs with equal messages."""
        return hash(self.messages) if self._fingerprint is None else self._fingerprint

    def drop_bytes(self) -> None:
        """Delivered data is kept until it is confirmed, but only to know its copies."""
        self._fingerprint = hash(self.messages)
        self.messages, self.body, self.event = (), b"", None

    def read(self, copy: CapturedCopy) -> None:
        safety_pdu = copy.safety_pdu
        size = int.from_bytes(safety_pdu[:2], "little") if copy.cut else len(safety_pdu)
        body_size = size - rasta.SAFETY_HEADER_SIZE - (copy.safety_size or 0)
        self.body = safety_pdu[rasta.SAFETY_HEADER_SIZE :][: max(body_size, 0)]
        rest = b""
        if self.type in DATA:
            messages, rest = rasta.split_messages(self.body)
            self.messages = tuple(messages)
            self.whole = not rest and len(self.body) >= body_size
        if not copy.cut:
            self.malformed = _malformed(self.type, copy.data, size, body_size, rest)
            self.whole = not self.malformed

    def describe(
        self, data: bytes, channel: str, check: str, safety_code: str, link: LinkId
    ) -> None:
        """Make its event, while its numbers are still those on the wire."""
        at, name = self.at, rasta.PDU_NAMES.get(self.type) or f"Unknown type {self.type}"
        fields: dict[str, object] = {
            "frame": at.frame, "time": at.time, "session": None, "type": self.type, "name": name,
            "sender": self.sender, "receiver": self.receiver, "sequence": self.sn,
            "confirmed_sequence": self.cs, "timestamp": self.ts, "confirmed_timestamp": self.cts,
            "channel": channel, "check_code": check, "safety_code": safety_code, "data": data,
            "link": link,
        }  # fmt: skip
        self.event = made(RastaPdu, fields)


@lru_cache(maxsize=64)
def _reason(body: bytes) -> int | None:
    whole = len(body) >= rasta.BODY_SIZES[PduType.DISCONNECTION_REQUEST]
    return int(rasta.RastaDisconnection(body).reason) if whole else None


def _malformed(kind: int, data: bytes, size: int, body_size: int, rest: bytes) -> str | None:
    if kind not in rasta.PDU_NAMES:
        return f"a RaSTA PDU of type {kind}, which is not defined"
    outer, _, _, inner = rasta.HEADER.unpack_from(data)[:4]
    if outer != len(data):
        fault = f"of {len(data)} bytes whose redundancy layer says {outer}"
    elif inner != size:
        fault = f"whose safety layer has {size} bytes, but says {inner}"
    elif kind not in DATA and body_size != rasta.BODY_SIZES[kind]:
        fault = f"with a body of {body_size} bytes, not {rasta.BODY_SIZES[kind]}"
    elif len(rest) >= 2:
        announced = int.from_bytes(rest[:2], "little")
        fault = f"that announces a message of {announced} bytes where {len(rest) - 2} follow"
    elif kind in DATA and (rest or body_size <= 0):
        fault = "whose body does not end with a whole message"
    else:
        return None
    return f"a {rasta.PDU_NAMES[kind]} PDU {fault}"
