"""The receiver's checks that a capture can repeat with certainty.

Each takes a new PDU and the direction that it belongs to, as it stands before that PDU. It gives
the fault of a sender, or None. What a receiver drops for lateness or loss is no such fault.
"""

from collections.abc import Callable
from typing import NamedTuple

from scipdi.layers.rasta import PduType
from scipdi.transport.messages import MASK, distance
from scipdi.transport.rasta.safety.direction import N_SENDMAX, Direction
from scipdi.transport.rasta.safety.pdu import TIMED, Pdu

_CS_TOLERANCE = 2  # the SBB stack accepts so many more than it has sent
_FEW = 16  # PDUs that may be missing between two whose numbers are still compared


class Breach(NamedTuple):
    rule: str
    pdu: Pdu  # whose sender is at fault
    text: str


def sn_by_redundancy_number(direction: Direction, pdu: Pdu) -> int | None:
    """The SN that was due, if the PDU's own has left the range that a receiver accepts."""
    last = direction.last
    if last is None or not 0 < abs(step := distance(pdu.number, last.number)) <= _FEW:
        return None
    leap = abs(distance(pdu.sn, last.sn + step))
    # The confirmations tell it from a new connection whose set-up the capture lacks.
    goes_on = abs(distance(pdu.cs, last.cs)) <= 10 * N_SENDMAX and pdu.confirms and last.confirms
    return last.sn + step if goes_on and leap > 10 * (direction.n_sendmax or N_SENDMAX) else None


def check_form(direction: Direction, pdu: Pdu) -> Breach | None:
    return (
        Breach("malformed-pdu", pdu, f"{{sender}} sent {pdu.malformed}") if pdu.malformed else None
    )


def check_sequence_number_range(direction: Direction, pdu: Pdu) -> Breach | None:
    if pdu.event is None or pdu.event.sequence == pdu.sn & MASK:
        return None
    text = (
        f"{{sender}} leaps to sequence number {pdu.event.sequence} where {pdu.sn & MASK} is due, "
        "while its redundancy number goes on in order; {receiver} must drop such a PDU"
    )
    return Breach("sequence-jump", pdu, text)


def check_confirmed_sequence_number(direction: Direction, pdu: Pdu) -> Breach | None:
    """A PDU with a later TS than an earlier CTS proves which SN had not been sent by then."""
    claim = direction.doubted
    if claim is None or pdu.sn + _CS_TOLERANCE >= claim.cs or distance(pdu.ts, claim.cts) <= 0:
        return None
    text = (
        f"{{sender}} confirms sequence number {claim.cs & MASK}, which {{receiver}} has not sent: "
        f"later, in frame {pdu.at.frame}, it is only at {pdu.sn & MASK}"
    )
    return Breach("bad-confirmation", claim, text)


def check_confirmed_timestamp(direction: Direction, pdu: Pdu) -> Breach | None:
    last = direction.last
    if last is None or pdu.sn < last.sn or not (pdu.type in TIMED and last.type in TIMED):
        return None
    if (back := distance(last.cts, pdu.cts)) <= 0:
        return None
    text = f"the confirmed timestamp of {{sender}} goes back by {back:,} ms"
    text += f" from that in frame {last.at.frame}"
    return Breach("bad-confirmation", pdu, text)


def check_send_window(direction: Direction, pdu: Pdu) -> Breach | None:
    limit, accepted, heard = direction.n_sendmax, direction.accepted, direction.peer.last
    if not limit or accepted is None or pdu.type != PduType.DATA or pdu.sn - accepted <= limit:
        return None
    if heard is None or heard.sn < pdu.cs:
        return None  # its sender has had a confirmation that the capture lacks
    entries = (*direction.unconfirmed, *direction.waiting)
    count = 1 + sum(each.is_data and each.low > accepted for each in entries)
    count += sum(e.type == PduType.DATA and e.sn > accepted for e in direction.deferred.values())
    text = (
        f"{{sender}} has {count} Data PDUs unconfirmed, but {{receiver}} has announced that it "
        f"can hold only {limit} (N_sendmax)"
    )
    return Breach("send-window-exceeded", pdu, text) if count > limit else None


CHECKS: tuple[Callable[[Direction, Pdu], Breach | None], ...] = (
    check_form,
    check_sequence_number_range,
    check_confirmed_sequence_number,
    check_confirmed_timestamp,
    check_send_window,
)
