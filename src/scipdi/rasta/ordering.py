"""Delivers a connection's messages once, in the order they were sent.

A PDU waits if one before it is missing, or if it confirms a PDU of the peer that has not been
delivered: an answer on one channel can overtake the question on the other. A hole ends when it
is filled or retransmitted, or when it is given up as a gap in the capture.
"""

from collections.abc import Callable

from scipdi import limits
from scipdi.events import LinkId, RastaPdu
from scipdi.layers.rasta import PduType
from scipdi.messages import MASK, Fault, Gap, Message, Moment, distance
from scipdi.rasta.end import End, Pdu
from scipdi.rasta.outbox import Outbox
from scipdi.rasta.queue import ORDINARY, PLAUSIBLE, Queue
from scipdi.wording import counted

_GRACE = 0.2  # seconds allowed to a slower channel, even if it seems to have nothing more
_CHANNEL_QUIET = 1.0  # seconds after which a channel is no longer waited for
_LOOK_BACK = 16  # PDUs before a late join that a slower channel may still bring


class Ordering:
    def __init__(
        self,
        link: LinkId,
        ends: tuple[End, End],
        start: Moment,
        from_start: bool,
        on_disconnect: Callable[[End, Pdu], None],
    ) -> None:
        self._link = link
        self._out: Outbox = ends[0].out
        self._queues = {end: Queue(end, joining=not from_start) for end in ends}
        self._joining_until = None if from_start else start.clock + _GRACE
        self._on_disconnect = on_disconnect
        self.closed = False

    def wants(self, end: End, sequence: int) -> bool:
        """Whether a PDU is new, and not a copy of one that has arrived."""
        queue = self._queues[end]
        if not end.count or sequence in queue.missing:
            return True
        return distance(sequence, end.expected) >= 0 and sequence not in queue.held

    def complete(self, end: End, pdu: Pdu) -> bool:
        """Put a whole copy in the place of a cut one that still waits, if there is one."""
        held = self._queues[end].held
        first = held.get(pdu.header.sequence)
        if better := bool(first and first.cut and not first.whole and pdu.whole):
            held[pdu.header.sequence] = pdu
        return better

    def lacks(self, end: End, sequence: int) -> bool:
        return sequence in self._queues[end].missing

    def asked(self, end: End, request: RastaPdu) -> bool:
        """The peer asks for a retransmission. Returns whether the capture has the first PDU."""
        requests = self._queues[end].requests
        requests.append(request)
        if len(requests) > 1 and distance(request.sequence, requests[-2].sequence) < 0:
            requests[-2], requests[-1] = requests[-1], requests[-2]  # from a slower channel
        return not self.wants(end, (request.confirmed_sequence + 1) & MASK)

    def frame_before_hole(self, end: End) -> int:
        return self._queues[end].frame_before_hole

    def add(self, end: End, pdu: Pdu) -> None:
        """Take a new PDU, before the end has advanced to it."""
        queue, sequence = self._queues[end], pdu.header.sequence
        if not end.count:
            self._join(queue, pdu)
        if end.peer.expected < 0 and _confirms(pdu):
            self._expect(self._queues[end.peer], (pdu.header.confirmed_sequence + 1) & MASK)
        if not queue.held and not queue.replay.running:
            queue.knew = end.confirmed if end.count else pdu.header.confirmed_sequence
            queue.frame_before_hole = end.frame
        if sequence in queue.missing:
            queue.missing.remove(sequence)
            if self._joining_until is None:
                self.deliver_apart(end, pdu, stray=True)
                return
            if distance(sequence, end.expected) < 0:
                end.expected = queue.start = sequence
        queue.held[sequence] = pdu

    def _join(self, queue: Queue, pdu: Pdu) -> None:
        """An end's first PDU: perhaps its peer's confirmations have said where it stands."""
        end, header = queue.end, pdu.header
        ahead = distance(header.sequence, end.expected)
        if end.expected < 0 or abs(ahead) > PLAUSIBLE:
            self._expect(queue, header.sequence)
        elif ahead > 0 and queue.joining and self._joining_until is None:
            self._give_up(queue, (header.sequence - 1) & MASK, pdu.at)

    def _expect(self, queue: Queue, sequence: int) -> None:
        queue.end.expected = queue.start = sequence
        queue.miss((sequence - _LOOK_BACK) & MASK, (sequence - 1) & MASK)

    def deliver_apart(self, end: End, pdu: Pdu, stray: bool) -> None:
        """Deliver a PDU whose place in the sequence has been passed."""
        for message in pdu.messages:
            self._emit(self._queues[end], pdu, message, pdu, stray)

    def drain(self, now: Moment, force: bool = False) -> None:
        """Deliver what can be delivered. With `force`, stop waiting for anything."""
        a, b = queues = list(self._queues.values())
        force = force or self.closed or self._out.backlog.overfull
        force = force or max(len(a.held), len(b.held)) > limits.HELD_PDUS
        if self._joining_until is not None and (force or now.clock >= self._joining_until):
            self._joining_until = None
        disconnections = []
        while self._joining_until is None and (a.held or b.held):
            heads = [(q.held[q.end.expected], q) for q in queues if q.end.expected in q.held]
            ready = [(pdu, q) for pdu, q in heads if not self._is_early(q.end, pdu)]
            ready = [(pdu, q) for pdu, q in ready if force or not _awaits_more(q, pdu, now)]
            if not ready:
                waited = now.clock - min(p.at.clock for q in queues for p in q.held.values())
                if any(self._close_hole(queue, now, waited, force) for queue in queues):
                    continue
                if not heads or not (force or waited >= self._out.t_max):
                    break
            pdu, queue = min(ready or heads, key=lambda each: each[0].at.frame)
            self._deliver(queue, pdu)
            if pdu.header.type == PduType.DISCONNECTION_REQUEST:
                disconnections.append((queue.end, pdu))
                force = True  # what the peer sent before it belongs to the connection
        for end, pdu in disconnections:
            self.finish(pdu.at)
            self._on_disconnect(end, pdu)
        waiting = bool(a.held or b.held or a.replay.running or b.replay.running)
        self._out.backlog.set(self, [*a.sizes(), *b.sizes()])
        a.end.waiting = b.end.waiting = waiting
        if waiting:
            self._out.waiting.add(self._link)
        elif not self.closed:
            self._out.waiting.discard(self._link)

    def finish(self, now: Moment) -> None:
        """The connection is over: let out what a broken-off retransmission still owes."""
        for queue in self._queues.values():
            if queue.replay.running:
                self._gap(queue, queue.end.expected, queue.end.expected, now)
                self._end_replay(queue)
            self._note_unseen(queue.end.peer, queue.end.confirmed, now)
        if not self.closed:
            self._out.waiting.discard(self._link)
        self.closed = True

    @staticmethod
    def _confirms_ahead(peer: End, confirmed: int) -> bool:
        return peer.expected >= 0 and 0 <= distance(confirmed, peer.expected) < PLAUSIBLE

    def _is_early(self, end: End, pdu: Pdu) -> bool:
        return end.peer.count > 0 and self._confirms_ahead(end.peer, pdu.header.confirmed_sequence)

    def _close_hole(self, queue: Queue, now: Moment, waited: float, force: bool) -> bool:
        """Move past the end's first hole, if there is one and waiting is of no more use."""
        end = queue.end
        if not end.count or end.expected in queue.held:
            return False
        for sequence in queue.in_order():
            if queue.held[sequence].header.type not in ORDINARY:
                break
            queue.serve(queue.held[sequence])  # by a retransmission that lies in the hole
        asked = queue.asked_after
        resumes = response = queue.first_of(PduType.RETRANSMISSION_RESPONSE)
        if not queue.replay.running:  # the capture may lack the response, and have its copies
            resumes = queue.first_of(PduType.RETRANSMISSION_RESPONSE, PduType.RETRANSMITTED_DATA)
        at_hole = asked is not None and distance(asked, end.expected) < 0
        if at_hole and response is not None and response == resumes:
            self._begin_replay(queue, response)
            return True

        confirmed = end.peer.count > 0 and self._confirms_ahead(end, end.peer.confirmed)
        if not (queue.held or confirmed):
            return False
        final = queue.first_of(PduType.DISCONNECTION_REQUEST)
        settled = confirmed or queue.joining or resumes is not None or final is not None
        settled = settled and waited >= _GRACE and self._channels_have_passed(end, now)
        if not (force or settled or waited >= self._out.t_max):
            return False

        bounds = [(sequence - 1) & MASK for sequence in queue.in_order()[:1]]
        if asked is None and resumes is not None:
            asked = self._received_before(end, resumes)
        if asked is not None and distance(asked, end.expected) >= 0:
            bounds.append(asked)
        elif resumes is not None:
            self._begin_replay(queue, resumes)
            return True
        elif confirmed:
            bounds.append(end.peer.confirmed)
        last = min(bounds, key=lambda sequence: distance(sequence, end.expected))
        lacks = distance(last, end.expected) >= 0  # if not, the end lags far behind its peer
        if lacks and not (queue.joining or self.closed) and (confirmed or asked is None):
            self._note_gap(end, last, confirmed, now)
        self._give_up(queue, last, now)
        return True

    def _received_before(self, end: End, resumes: int) -> int | None:
        """With the request missing, the peer's other PDUs show how much it had received."""
        held = self._queues[end.peer].held.values()
        behind = (distance(resumes, pdu.header.confirmed_sequence) for pdu in held)
        least = min((each for each in behind if each > 0), default=None)
        return None if least is None else (resumes - least) & MASK

    @staticmethod
    def _channels_have_passed(end: End, now: Moment) -> bool:
        return all(
            distance(channel.sequence, end.expected) > 0
            or now.clock - channel.clock > _CHANNEL_QUIET
            for channel in end.channels
        )

    def _note_gap(self, end: End, last: int, confirmed: bool, now: Moment) -> None:
        lacking = counted(distance(last, end.expected) + 1, "PDU")
        text = f"the capture lacks {lacking} of {{sender}} from sequence number {end.expected} on"
        if confirmed:
            text += "; {receiver} confirmed receipt, so the loss is the capture's, not the line's"
        else:
            text += ", and does not show whether {receiver} got them"
        held = [pdu.at for queue in self._queues.values() for pdu in queue.held.values()]
        at = min(held, default=now, key=lambda each: each.frame)
        self._out.records.append(Fault(at, "capture-gap", text, self._link, end.id))

    def _give_up(self, queue: Queue, last: int, now: Moment) -> None:
        first = queue.end.expected
        queue.miss(first, last)
        queue.end.expected = (last + 1) & MASK
        queue.replay.exact = False
        self._gap(queue, first, last, now)

    def _gap(self, queue: Queue, first: int, last: int, now: Moment) -> None:
        if not self.closed:
            self._out.records.append(Gap(now, self._link, queue.end.id, first, last))

    def _note_unseen(self, peer: End, confirmed: int, now: Moment) -> None:
        """On a one-way tap, only the confirmations show that the peer has sent something."""
        if not peer.count and self._confirms_ahead(peer, confirmed):
            self._give_up(self._queues[peer], confirmed, now)

    def _note_before_start(self, peer: Queue, confirmed: int, now: Moment) -> None:
        """A slow channel may bring one end's earliest PDUs, but not the peer's between them."""
        if peer.start is not None and 1 < distance(peer.start, confirmed) < PLAUSIBLE:
            first, last = (confirmed + 1) & MASK, (peer.start - 1) & MASK
            self._gap(peer, first, last, now)
            peer.start = first

    def _begin_replay(self, queue: Queue, resumes: int) -> None:
        end = queue.end
        skipped = [queue.held.pop(n) for n in queue.in_order() if distance(n, resumes) < 0]
        pdu = queue.held[resumes]
        # A request that is itself out of sequence is served, but not confirmed.
        request = queue.serve(pdu) or (queue.requests.popleft() if queue.requests else None)
        after = request.confirmed_sequence if request else None
        if after is None:
            after = self._queues[end.peer].confirmed  # it had received at least that
        responds = pdu.header.type == PduType.RETRANSMISSION_RESPONSE
        unplaced = not (responds and request) and not queue.replay.running
        run = queue.run_after(resumes if responds else resumes - 1) if unplaced else None
        if after is None and run is None and (skipped or resumes != end.expected):
            after = (end.expected - 1) & MASK  # the request is not in the capture, but the hole is
        if request is None and not self.closed:
            text = (
                "{sender} resends PDUs to {receiver}. The request is not in the capture, which "
                "so cannot tell where they were lost"
            )
            self._out.records.append(Fault(pdu.at, "retransmission", text, self._link, end.id))
        queue.replay.begin(after, skipped, exact=responds and request is not None)
        queue.resent = None if after is None else (after, resumes)
        for original, message in queue.replay.align(run) if run is not None else ():
            self._emit(queue, original, message, original)
        if not responds:
            self._gap(queue, end.expected, resumes, pdu.at)  # its first copies may be missing too
            end.expected = resumes
        else:
            if request is None and resumes != end.expected:  # some of it may have arrived
                self._gap(queue, end.expected, (resumes - 1) & MASK, pdu.at)
            del queue.held[resumes]
            end.expected = (resumes + 1) & MASK
        queue.joining = False

    def _end_replay(self, queue: Queue) -> None:
        for original, message in queue.replay.finish():
            self._emit(queue, original, message, original)

    def _deliver(self, queue: Queue, pdu: Pdu) -> None:
        end, kind, sequence = queue.end, pdu.header.type, pdu.header.sequence
        copy = kind == PduType.RETRANSMITTED_DATA
        if kind == PduType.RETRANSMISSION_RESPONSE or (copy and not queue.replay.running):
            self._begin_replay(queue, sequence)
            return
        del queue.held[sequence]
        queue.confirmed = pdu.header.confirmed_sequence if _confirms(pdu) else None
        end.expected, queue.joining = (sequence + 1) & MASK, False
        if copy and queue.resent:
            queue.resent = queue.resent[0], sequence
        if kind in ORDINARY and (queue.requests or queue.replay.running):
            queue.serve(pdu)
            self._end_replay(queue)
        for message in pdu.messages:
            for origin, data in queue.replay.match(pdu, message) if copy else [(pdu, message)]:
                self._emit(queue, origin, data, pdu)
            queue.replay.remember(sequence, message)
        if not pdu.whole:
            self._gap(queue, sequence, sequence, pdu.at)

    def _emit(self, queue: Queue, pdu: Pdu, data: bytes, carrier: Pdu, stray: bool = False) -> None:
        """`pdu` is the message's first copy, and `carrier` the one that its receiver took."""
        end, confirmed = queue.end, pdu.header.confirmed_sequence
        self._note_unseen(end.peer, confirmed, pdu.at)
        self._note_before_start(self._queues[end.peer], confirmed, pdu.at)
        copy = pdu.header.type == PduType.RETRANSMITTED_DATA
        knew = queue.knew_of_original(confirmed) if copy else confirmed
        self._out.records.append(
            Message(
                pdu.at,
                self._link,
                end.id,
                data,
                carrier.header.sequence,
                confirmed,
                self._queues[end.peer].surely_received(knew),
                one_way=not end.peer.count,
                stray=stray or self.closed,
                pdu=pdu.header,
            )
        )


def _awaits_more(queue: Queue, pdu: Pdu, now: Moment) -> bool:
    """A cut PDU may come whole on another channel. A response with no request needs its run."""
    unasked = pdu.header.type == PduType.RETRANSMISSION_RESPONSE and not queue.requests
    return (unasked or (pdu.cut and not pdu.whole)) and now.clock - pdu.at.clock < _GRACE


def _confirms(pdu: Pdu) -> bool:
    """A requester that has heard nothing yet sends 0 for a confirmation."""
    early = (PduType.CONNECTION_REQUEST, PduType.DISCONNECTION_REQUEST)
    return pdu.header.confirmed_sequence != 0 or pdu.header.type not in early
