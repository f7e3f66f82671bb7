"""Hands on a connection's messages once, in the order in which they were sent.

An entry also waits for what its sender had confirmed, as an answer on one channel can overtake
the question on the other.
"""

from collections.abc import Callable

from scipdi.common import limits
from scipdi.common.wording import counted
from scipdi.events import LinkId, Moment
from scipdi.transport.messages import MASK, Gap, Knowledge, Message
from scipdi.transport.rasta.context import Context
from scipdi.transport.rasta.safety.direction import PATIENCE, Direction
from scipdi.transport.rasta.safety.pdu import (
    DISCONNECTION_REQUEST,
    RETRANSMISSION_REQUEST,
    TIMED,
    Pdu,
)
from scipdi.transport.rasta.safety.retransmission import Entry


class Delivery:
    """Takes the entries of both directions in their turn, and makes records of them."""

    def __init__(
        self,
        link: LinkId,
        directions: tuple[Direction, Direction],
        context: Context,
        on_request: Callable[[Direction, Pdu], None],
    ) -> None:
        """`on_request` gets each request for retransmission or disconnection, in its turn."""
        self._link, self._directions, self._context = link, directions, context
        self._on_request = on_request
        self.pending = False
        self.has_carried = False  # a message, or a hole that may hide one
        self.ended = False  # what comes now is shown, but not judged

    def run(self, now: Moment, force: bool = False) -> None:
        """Deliver what can be delivered. With `force`, stop waiting for anything."""
        a, b = self._directions
        if self.pending:
            held = max(len(a.deferred) + len(a.waiting), len(b.deferred) + len(b.waiting))
            force = force or held > limits.HELD_PDUS or self._context.backlog.overfull
        for each in self._directions:
            if each.deferred:
                each.release(now, force)
                if each.unasked or each.unplaced:
                    self._report_runs(each, now)
        while (a.waiting or b.waiting) and (direction := self._next(now, force)):
            entry = direction.waiting.popleft()
            entry.delivered = True
            direction.unconfirmed.append(entry)
            self.has_carried |= entry.pdu is None or entry.is_data
            if entry.pdu is None:
                self._gap(direction, entry, now)
            else:
                self._deliver(direction, entry, entry.pdu)
        pending = bool(a.deferred or b.deferred or a.waiting or b.waiting)
        if pending or self.pending:
            self._context.backlog.set(self, a.sizes() + b.sizes())
        self.pending = pending

    def deliver_at_once(self, direction: Direction, pdu: Pdu) -> None:
        """Data in sequence, while nothing waits."""
        sn, cs = pdu.sn, pdu.cs
        entry = Entry(pdu, pdu.at, sn, sn, sn, cs, cs)
        if direction.peer.last is None:  # a gap comes first
            direction.waiting.append(entry)
            self.run(pdu.at)
        else:
            entry.delivered = True
            direction.unconfirmed.append(entry)
            self.show(direction, pdu, sn, cs, direction.peer.surely_received(cs), stray=False)

    def _next(self, now: Moment, force: bool) -> Direction | None:
        """The direction whose first entry is due."""
        for each in self._directions:
            if each.waiting and not self._has_passed(each.peer, each.waiting[0]):
                self._give_up_unseen(each, each.waiting[0], now, force)
        waiting = [each for each in self._directions if each.waiting]
        if len(waiting) == 2 and waiting[1].waiting[0].at.frame < waiting[0].waiting[0].at.frame:
            waiting.reverse()
        for direction in waiting:
            if self._is_due(direction, direction.waiting[0], now, force):
                return direction
        # After a retransmission, each of two entries may seem to have known the other.
        mutual = sum(bool(each.waiting[0].pdu) and not each.deferred for each in waiting) == 2
        first = waiting[0]
        overdue = now.clock - first.waiting[0].at.clock > 2 * self._context.t_max + PATIENCE
        if overdue and not self._has_passed(first.peer, first.waiting[0]):
            first.peer.release(now, force=True)
        if overdue and first.peer.waiting and first.peer.waiting[0].pdu is None:
            return first.peer  # what the capture lacks must be known before what follows from it
        return first if mutual or force or overdue else None

    @staticmethod
    def _has_passed(peer: Direction, entry: Entry) -> bool:
        """Whether all that the entry's sender had confirmed has left the peer's defer queue."""
        if entry.pdu is None or not entry.pdu.confirms:
            return True
        # A request for retransmission also waits to see what became of the PDU that it asks for.
        asks = entry.pdu.type == RETRANSMISSION_REQUEST and bool(peer.deferred)
        return peer.expected is not None and peer.expected > entry.most_cs + asks

    @staticmethod
    def _give_up_unseen(direction: Direction, entry: Entry, now: Moment, force: bool) -> None:
        """On a one-way tap, only the start of the connection waits for the other direction."""
        peer = direction.peer
        since = direction.first.at if direction.first and peer.last is None else entry.at
        if not peer.deferred and (force or now.clock - since.clock >= PATIENCE):
            peer.give_up_to(entry.most_cs, entry.at)

    def _is_due(self, direction: Direction, entry: Entry, now: Moment, force: bool) -> bool:
        peer, pdu = direction.peer, entry.pdu
        if pdu is None:
            confirmed = direction.accepted is not None and direction.accepted >= entry.high
            final = direction.last is None or direction.has_disconnected or peer.has_disconnected
            settled = confirmed or final or now.clock - entry.at.clock >= self._context.t_max
            return force or (settled and not direction.is_resending)
        if pdu.type == DISCONNECTION_REQUEST and not peer.has_disconnected:
            return self._has_passed(peer, entry) and not (peer.waiting or peer.deferred)
        known = pdu.confirms and peer.waiting and peer.waiting[0].sn <= entry.most_cs
        return self._has_passed(peer, entry) and not known

    def _deliver(self, direction: Direction, entry: Entry, pdu: Pdu) -> None:
        if pdu.messages:
            knew = direction.peer.surely_received(entry.least_cs)
            self.show(direction, pdu, entry.sn, entry.most_cs, knew, stray=self.ended)
        if not pdu.whole and not self.ended:
            self._context.records.append(Gap(pdu.at, self._link, pdu.sender, entry.sn, entry.sn))
        if not entry.is_data and not pdu.malformed:
            self._on_request(direction, pdu)

    def show(
        self, direction: Direction, pdu: Pdu, sn: int, cs: int, knew: int, stray: bool
    ) -> None:
        assert pdu.event is not None
        if pdu.messages:
            read = direction.confirmed_before(pdu, self._context.settings.timers.reaction)
            known = Knowledge(cs, knew, min(knew, read))
            one_way = direction.peer.last is None
            for data in pdu.messages:
                self._context.records.append(
                    Message(
                        pdu.at, self._link, pdu.sender, data, sn, known, one_way, stray, pdu.event
                    )
                )
            self.has_carried = True
            pdu.drop_bytes()

    def _gap(self, direction: Direction, hole: Entry, now: Moment) -> None:
        context, first, accepted = self._context, direction.first, direction.accepted
        if self.ended:
            return
        context.records.append(Gap(hole.at, self._link, direction.sender, hole.sn, hole.high))
        opened = direction.peer.first is not None and direction.peer.first.number == 0
        if first is None or (hole.sn < first.sn and not opened):
            return  # it is no hole in the capture, but the time before it, or a one-way tap
        lacking = counted(hole.high - hole.low + 1, "PDU")
        text = (
            f"the capture lacks {lacking} of {{sender}} from sequence number {hole.low & MASK} on"
        )
        heard, last = direction.peer.last, direction.last or first
        # A receiver that lacked them would have timed out by then.
        goes_on = last.type in TIMED and last.at.clock - hole.at.clock >= 0.75 * context.t_max
        if heard is None and goes_on and not hole.resent:
            text += "; {sender} went on without resending, so the loss is likely the capture's"
            context.capture_losses.add(now.clock)
        elif accepted is None or accepted < hole.low:
            if heard is not None and (heard.at > hole.at or direction.requests):
                return  # its receiver went on without it, so the line has lost it
            text += ", and does not show whether {receiver} got them"
        elif hole.resent or direction.requests:
            text = "the capture lacks a part of a retransmission of {sender}"
        else:
            text += "; {receiver} confirmed receipt, so the loss is the capture's, not the line's"
            context.capture_losses.add(now.clock)
        context.fault(hole.at, "capture-gap", text, self._link, direction.sender)

    def _report_runs(self, direction: Direction, now: Moment) -> None:
        for pdu in direction.unasked if not self.ended else ():
            text = (
                "{sender} resends PDUs to {receiver}. The request is not in the capture, which "
                "so cannot tell where they were lost"
            )
            self._context.fault(pdu.at, "retransmission", text, self._link, pdu.sender)
        for pdu in direction.unplaced[:1]:
            text = (
                "the capture lacks so much of a retransmission of {sender} that the place of this "
                "frame's telegram is not known; it is not shown, but --rasta -x has its bytes"
            )
            self._context.fault(pdu.at, "capture-gap", text, self._link, pdu.sender)
        direction.unasked, direction.unplaced = [], []
