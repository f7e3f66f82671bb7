"""The receiver's checks that a capture can repeat with certainty.

Each takes a new PDU and the direction that it belongs to, as it stands before that PDU. It gives
the fault of a sender, or None. What a receiver drops for lateness or loss is no such fault.

Most PDUs never reach a check, as `batch/` takes them for routine. So beside each check stands its
column form, which marks the PDUs that the check must see. It may mark too many, but never too few.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from scipdi.common.columns import Column
from scipdi.layers.rasta import PduType
from scipdi.transport.messages import MASK, distance
from scipdi.transport.rasta.safety.direction import N_SENDMAX, Direction
from scipdi.transport.rasta.safety.pdu import TIMED, Pdu

_CS_TOLERANCE = 2  # the SBB stack accepts so many more than it has sent
_FEW = 16  # PDUs that may be missing between two whose numbers are still compared
_FAR_CS_STEP = 64  # a confirmation that moves on by less than this needs no closer look
ROUTINE_WINDOW = 10  # so many unconfirmed PDUs need no look at N_sendmax, unless that is smaller


class Successions(NamedTuple):
    """Many PDUs as columns, each beside the PDU that its sender sent before it.

    A step is the difference between the two, and wraps at 2**32.
    """

    type: Column
    type_before: Column
    sn_step: Column
    number_step: Column  # of the redundancy layer
    cs_step: Column
    cts_step: Column  # signed
    misshapen: Column  # it is cut, its lengths or its type do not fit, or its check code fails
    same_code_size: Column  # its body, or its one message, leaves as much for the safety code
    confirms_seen: Column  # the capture has the PDU that it confirms, or has no PDU of the peer
    confirms_response: Column  # that is a connection response, which came after the PDU before
    unconfirmed: Column  # how many of its sender's PDUs the peer had not confirmed by then


class Breach(NamedTuple):
    """What a check has found."""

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


def suspect_form(pdus: Successions) -> Column:
    suspected: Column = pdus.misshapen | ~pdus.same_code_size
    return suspected


def check_sequence_number_range(direction: Direction, pdu: Pdu) -> Breach | None:
    if pdu.event is None or pdu.event.sequence == pdu.sn & MASK:
        return None
    text = (
        f"{{sender}} leaps to sequence number {pdu.event.sequence} where {pdu.sn & MASK} is due, "
        "while its redundancy number goes on in order; {receiver} must drop such a PDU"
    )
    return Breach("sequence-jump", pdu, text)


def suspect_sequence_number_range(pdus: Successions) -> Column:
    suspected: Column = (pdus.sn_step != 1) | (pdus.number_step != 1)
    return suspected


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


def suspect_confirmed_sequence_number(pdus: Successions) -> Column:
    """It marks the claim. Until that is settled, the link sees every PDU."""
    # A connection request confirms nothing, so the PDU after it must confirm the response.
    follows_request = pdus.type_before == PduType.CONNECTION_REQUEST
    in_range = np.where(follows_request, pdus.confirms_response, pdus.cs_step < _FAR_CS_STEP)
    suspected: Column = ~(pdus.confirms_seen & in_range)
    return suspected


def check_confirmed_timestamp(direction: Direction, pdu: Pdu) -> Breach | None:
    last = direction.last
    if last is None or pdu.sn < last.sn or not (pdu.type in TIMED and last.type in TIMED):
        return None
    if (back := distance(last.cts, pdu.cts)) <= 0:
        return None
    text = f"the confirmed timestamp of {{sender}} goes back by {back:,} ms"
    text += f" from that in frame {last.at.frame}"
    return Breach("bad-confirmation", pdu, text)


def suspect_confirmed_timestamp(pdus: Successions) -> Column:
    suspected: Column = (pdus.cts_step < 0) & (pdus.type_before != PduType.CONNECTION_REQUEST)
    return suspected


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


def suspect_send_window(pdus: Successions) -> Column:
    """A link with a smaller N_sendmax is never steady, and so sees every PDU."""
    suspected: Column = (pdus.type == PduType.DATA) & (pdus.unconfirmed > ROUTINE_WINDOW)
    return suspected


class Check(NamedTuple):
    """One check in its two forms. A test shows for each entry of `CHECKS` that the two agree."""

    judge: Callable[[Direction, Pdu], Breach | None]
    suspects: Callable[[Successions], Column]


CHECKS = (
    Check(check_form, suspect_form),
    Check(check_sequence_number_range, suspect_sequence_number_range),
    Check(check_confirmed_sequence_number, suspect_confirmed_sequence_number),
    Check(check_confirmed_timestamp, suspect_confirmed_timestamp),
    Check(check_send_window, suspect_send_window),
)
