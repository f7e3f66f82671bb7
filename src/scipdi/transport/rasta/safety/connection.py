"""One connection, from its request to its end."""

from dataclasses import replace
from functools import lru_cache

from scipdi.common.wording import duration
from scipdi.events import LinkId, Moment
from scipdi.layers.rasta import BODY_SIZES, RastaConnection
from scipdi.transport.clock import SEPARATE_CAPTURES
from scipdi.transport.messages import (
    Connected,
    Ended,
    Fault,
    Gap,
    Opened,
    Recovery,
    Sighting,
    distance,
)
from scipdi.transport.rasta.context import Context
from scipdi.transport.rasta.safety import requests
from scipdi.transport.rasta.safety.checks import CHECKS, ROUTINE_WINDOW, sn_by_redundancy_number
from scipdi.transport.rasta.safety.delivery import Delivery
from scipdi.transport.rasta.safety.direction import N_SENDMAX, PATIENCE, Direction
from scipdi.transport.rasta.safety.pdu import (
    CONNECTION_REQUEST,
    DISCONNECTION_REQUEST,
    RETRANSMISSION_REQUEST,
    SET_UP,
    TIMED,
    Pdu,
)
from scipdi.transport.rasta.safety.requests import Dismissals
from scipdi.transport.rasta.safety.silence import Silence
from scipdi.transport.rasta.safety.states import CLOSED, CLOSING, DOWN, START, UP, next_state

NEAR = 1000  # sequence numbers further apart than this need more proof to be one connection
_ONE_WAY_PDUS = 5


class Connection:
    """What the two ends have sent and accepted since a connection request, and its timers."""

    def __init__(self, link: LinkId, context: Context, dismissals: Dismissals) -> None:
        self._link, self._context, self._dismissals = link, context, dismissals
        a, b = pair = Direction(link[0], context.t_max), Direction(link[1], context.t_max)
        a.peer, b.peer = b, a
        self.directions = {a.sender: a, b.sender: b}
        self.state = DOWN
        self.silence = Silence(link, pair, context)
        self._delivery = Delivery(link, pair, context, self._follow_request)
        self.versions: dict[int, str] = {}  # that each end has announced
        self._said: dict[tuple[str, int], Moment] = {}  # what is said once: the rule, and of whom
        self._superseded = False

    @property
    def is_open(self) -> bool:
        return self.state not in (CLOSING, CLOSED)

    @property
    def is_steady(self) -> bool:
        """Whether PDUs in sequence need no check, and their messages no waiting."""
        if self.state is not UP or self._delivery.pending or not self.silence.is_calm:
            return False
        a, b = self.directions.values()
        if min(a.n_sendmax or N_SENDMAX, b.n_sendmax or N_SENDMAX) < ROUTINE_WINDOW:
            return False
        if a.last is None or b.last is None:
            return ("one-way-capture", a.sender if a.last else b.sender) in self._said
        return not (a.is_behind or b.is_behind or a.doubted or b.doubted)

    @property
    def has_timers(self) -> bool:
        waits = self._delivery.pending or self.state is START
        return waits or self.silence.running or self.silence.in_doubt

    @property
    def holds_messages(self) -> bool:
        return self._delivery.pending

    def is_incomplete(self, clock: float) -> bool:
        """Whether messages are held back, or may be missing."""
        if self._delivery.pending or self.silence.holds_up(clock):
            return True
        a, b = self.directions.values()
        return self.is_open and (a.is_behind or b.is_behind)

    def is_busy(self, at: Moment) -> bool:
        """Whether it has just sent. By the time, as the clock leaves out the capture's pauses."""
        times = (each.last.at.time or 0.0 for each in self.directions.values() if each.last)
        recent = any(abs((at.time or 0.0) - each) < self._context.t_max / 2 for each in times)
        return self.is_open and recent

    def owns(self, pdu: Pdu) -> bool:
        """Whether a PDU's numbers fit this connection."""
        own = self.directions[pdu.sender]
        first, last, other = own.first, own.last, own.peer.last
        if first is None or last is None:
            if pdu.type == CONNECTION_REQUEST or not pdu.confirms:
                return other is not None and other.confirms and 0 <= distance(other.cs, pdu.sn) < 16
            if other is None:
                return False
            seen = other.sn - (own.peer.first or other).sn
            return abs(distance(pdu.cs, other.sn)) < NEAR + seen
        if pdu.type in SET_UP:  # a copy, or one that a slower channel brings late
            before = distance(first.sn, pdu.sn)
            if before == 0:
                return first.ts == pdu.ts
            return before == first.number and distance(first.ts, pdu.ts) >= 0
        ahead = distance(pdu.sn, last.sn)
        if ahead < 0:
            # An old SN with a new TS is of a stack that always starts from the same one.
            return ahead > -NEAR - (last.sn - first.sn) and distance(pdu.ts, last.ts) <= 0
        # After a long gap, the two layers' numbers have still moved on together.
        drift = abs(ahead - distance(pdu.number, last.number))
        return ahead == 0 or (not own.has_disconnected and min(ahead, drift) < NEAR)

    def owns_despite_its_sn(self, pdu: Pdu) -> bool:
        return sn_by_redundancy_number(self.directions[pdu.sender], pdu) is not None

    def skip_to(self, pdu: Pdu) -> None:
        """While the connection is steady: take a PDU, and the heartbeats that led up to it."""
        direction = self.directions[pdu.sender]
        pdu.sn, pdu.cs = direction.unwrap(pdu.sn), direction.peer.unwrap(pdu.cs)
        direction.skip_to(pdu)
        direction.peer.confirm(pdu.cs)
        if pdu.period:
            self.silence.ends[pdu.sender].period = pdu.period / 1000
        if pdu.messages:
            self._delivery.deliver_at_once(direction, pdu)

    def receive(self, pdu: Pdu) -> bool:
        """Returns whether it is new, and not a copy of one that has come."""
        direction = self.directions[pdu.sender]
        in_range = direction.last and abs(distance(pdu.sn, direction.last.sn)) <= 10
        due = None if in_range else sn_by_redundancy_number(direction, pdu)
        pdu.sn = direction.unwrap(pdu.sn) if due is None else due
        if pdu.confirms:
            pdu.cs = direction.peer.unwrap(pdu.cs)
        if not direction.lacks(pdu.sn):
            self._receive_again(direction, pdu)
            return False
        if self._context.settings.rasta_events and pdu.event:
            self._context.records.append(pdu.event)
        self._check(direction, pdu)
        self._take_confirmation(direction, pdu)
        self.silence.hear(pdu)
        if pdu.type not in TIMED or self.state is not UP:
            self._move(direction, pdu)
        if direction.expected is not None and pdu.sn < direction.expected:
            direction.missing.discard(pdu.sn)
            self._delivery.show(direction, pdu, pdu.sn, pdu.cs, pdu.cs, stray=True)
        else:
            direction.add(pdu)
        self._delivery.run(pdu.at, force=self._superseded)
        if direction.peer.last is None:
            self._note_one_way(pdu.at, final=False)
        return True

    def _receive_again(self, direction: Direction, pdu: Pdu) -> None:
        held, last = direction.deferred.get(pdu.sn), direction.last
        if held and pdu.whole and not held.whole and not held.malformed:
            direction.deferred[pdu.sn] = pdu  # the first copy was cut
            self._delivery.run(pdu.at)
        elif last and last.malformed and last.sn == pdu.sn and pdu.whole:
            # Its receiver has dropped the malformed PDU, and the sender uses the number again.
            direction.last = pdu
            self._delivery.show(direction, pdu, pdu.sn, pdu.cs, pdu.cs, stray=False)

    def _check(self, direction: Direction, pdu: Pdu) -> None:
        for check in CHECKS:
            if breach := check.judge(direction, pdu):
                rule, culprit, text = breach
                if culprit is direction.doubted:
                    direction.retract(culprit.cs)
                said = self._context.is_said(self._said.get((rule, culprit.sender)), culprit.at)
                if rule == "malformed-pdu" or not said:
                    self._said[rule, culprit.sender] = culprit.at
                    self._context.fault(culprit.at, rule, text, self._link, culprit.sender, "rasta")
        if direction.doubted and pdu.sn >= direction.doubted.cs:
            direction.doubted = None

    def _take_confirmation(self, direction: Direction, pdu: Pdu) -> None:
        peer, heard = direction.peer, direction.peer.last
        if not pdu.confirms:
            return
        if heard and pdu.cs > heard.sn:
            if ("bad-confirmation", pdu.sender) in self._said:
                pdu.cs = heard.sn  # its word no longer shows that the capture lacks a PDU
                return
            peer.doubted = peer.doubted or (pdu if pdu.type in TIMED else None)
            # A sender cannot have sent so much in the time that CTS says has passed.
            if pdu.cs - heard.sn > 3 * N_SENDMAX + max(distance(pdu.cts, heard.ts), 0):
                peer.doubted = replace(pdu) if peer.doubted is pdu else peer.doubted
                pdu.cs = direction.last.cs if direction.last and pdu.cts != heard.ts else heard.sn
                return
        if pdu.type != DISCONNECTION_REQUEST:  # its CS may name a PDU that was refused
            peer.confirm(pdu.cs)

    def _move(self, direction: Direction, pdu: Pdu) -> None:
        if pdu.malformed:
            return
        if pdu.type in SET_UP and len(pdu.body) >= BODY_SIZES[pdu.type]:
            self.versions[pdu.sender], direction.peer.n_sendmax = _announced(pdu.body)
        elif pdu.type == RETRANSMISSION_REQUEST:
            pdu.wanted_frame = None if direction.peer.lacks(pdu.cs + 1) else 0
            direction.peer.requests.append(pdu)
        gives_up = pdu.type == DISCONNECTION_REQUEST and not pdu.confirms
        if gives_up and self.state is START and direction.last:
            self._unanswered(pdu.at)
        before, self.state = self.state, next_state(self.state, pdu.type)
        if self.state is UP and before is not UP:
            text = "RaSTA is up between {sender} and {receiver}"
            self._context.records.append(
                Recovery(pdu.at, "connect-unanswered", text, self._link, pdu.sender)
            )
            if before is START and pdu.event and direction.peer.first:
                connected = Connected(pdu.at, self._link, pdu.receiver, pdu.event.channel)
                self._context.records.append(connected)

    def _follow_request(self, direction: Direction, pdu: Pdu) -> None:
        records, ended = self._context.records, self._delivery.ended
        if pdu.type == RETRANSMISSION_REQUEST:
            records.append(requests.retransmission(self._link, pdu, self.silence, self._context))
        elif pdu.type == DISCONNECTION_REQUEST:
            after = self._superseded
            if fault := requests.disconnection(self._link, pdu, self.silence, self.versions, after):
                records.append(fault)
            if not ended:
                self._dismissals.count(pdu, is_empty=self._is_empty)
                self.state, self._delivery.ended = CLOSED, True
                self.silence.stop(pdu.at)
                records.append(Ended(pdu.at, self._link, pdu.sender, restarted=False))
                self._note_one_way(pdu.at, final=True)

    @property
    def _is_empty(self) -> bool:
        """Whether the capture shows it from its request on, and it has carried no message."""
        firsts = [each.first for each in self.directions.values()]
        requested = any(each and each.type == CONNECTION_REQUEST for each in firsts)
        return requested and all(firsts) and not self._delivery.has_carried

    def _unanswered(self, at: Moment) -> None:
        request = next(each.first for each in self.directions.values() if each.first)
        said = "connect-unanswered", request.sender
        if said in self._said or at.clock <= self._context.unreliable_until or not request.event:
            return
        if (at.time or 0.0) - (request.at.time or 0.0) > SEPARATE_CAPTURES + self._context.t_max:
            return  # the capture that would have had the answer has ended
        self._said[said] = at
        icmp, evidence = self.silence.ends[request.receiver].refusal(request.at.frame)
        text = (
            f"{{sender}} does not answer the connection request of {{receiver}} in frame "
            f"{request.at.frame} ({request.event.channel}){icmp}"
        )
        link, deaf = self._link, request.receiver
        self._context.records += [
            Fault(at, "connect-unanswered", text, link, deaf, evidence, start=request.at),
            # Only the next request will show whether that end is still deaf, and still silent.
            Sighting(at, "connect-unanswered", link),
            Sighting(at, "link-silent", link, str(deaf)),
        ]

    def _note_one_way(self, now: Moment, final: bool) -> None:
        for direction in self.directions.values():
            first, last = direction.first, direction.last
            said = "one-way-capture", direction.sender
            if first is None or last is None or direction.peer.last or said in self._said:
                continue
            answered = last.confirms and last.cs != first.cs
            long = last.sn - first.sn >= _ONE_WAY_PDUS and now.clock - first.at.clock >= PATIENCE
            if long or (final and (answered or last.sn - first.sn >= _ONE_WAY_PDUS)):
                self._said[said] = now
                text = (
                    "only what {sender} sends to {receiver} is in the capture, so nothing that "
                    "depends on the other direction is judged"
                    if answered
                    else "so far only {sender} is heard, and it confirms nothing new: {receiver} "
                    "is silent, or missing from the capture"
                )
                self._context.fault(now, "one-way-capture", text, self._link, direction.sender)

    def notice_pause(self) -> None:
        """An end has been quiet for half of T_max."""
        self.silence.running = self.state is UP and not self._superseded

    def tick(self, now: Moment) -> None:
        if self._delivery.pending:
            self._delivery.run(now)
        if self.state is START:
            for end in self.silence.ends.values():
                request = end.direction.first
                if request and end.watched and now.clock - request.at.clock > self._context.t_max:
                    self._unanswered(now)
        elif self.state is UP and (self.silence.running or self.silence.in_doubt):
            self.silence.check(now)

    def open(self, pdu: Pdu) -> None:
        from_start = pdu.type in SET_UP or not pdu.confirms
        self._context.records.append(Opened(pdu.at, self._link, from_start))

    def supersede(self, pdu: Pdu | None, now: Moment) -> None:
        """Another connection has begun with this PDU; or this one was over before it was seen."""
        began = pdu is not None and (pdu.type in SET_UP or not pdu.confirms)
        self.silence.settle(real=began)
        if self.state is START and pdu and pdu.type == CONNECTION_REQUEST:
            self._unanswered(now)
        self.finish(now)
        if pdu and not self._delivery.ended:
            self.silence.stop(now)
            if self._delivery.has_carried:
                self._dismissals.forget()
        if pdu and began and not self._delivery.ended:
            self._note_pause(pdu)
            self._context.records.append(Ended(now, self._link, pdu.sender, restarted=True))
        self.state, self._superseded, self._delivery.ended = CLOSED, True, True

    def _note_pause(self, pdu: Pdu) -> None:
        """A partner that is left alone says so. Total silence may hide an orderly end."""
        seen = [each.last for each in self.directions.values() if each.last]
        last, now = max(seen, key=lambda each: each.at.frame), pdu.at
        paused = (now.time or 0.0) - (last.at.time or 0.0) - (now.clock - last.at.clock)
        alone = self.silence.is_overdue(self.silence.ends[last.receiver], last.at.clock)
        if len(seen) == 2 and not alone and paused > self._context.t_max:
            if pdu.type in SET_UP:  # else the requests that went unanswered show an outage
                text = (
                    f"the capture is empty for {duration(paused)}, and does not show how the "
                    "connection of {sender} and {receiver} ended"
                )
                self._context.fault(now, "capture-gap", text, self._link, last.sender)
            self._context.records.append(
                Gap(now, self._link, last.sender, last.sn + 1, last.sn + 1)
            )

    def discard(self) -> None:
        """Its parts refer to each other. Parted, they are freed without the cycle collector."""
        for each in self.directions.values():
            del each.peer
        del self._delivery

    def finish(self, now: Moment) -> None:
        self.silence.settle(real=True)
        self._delivery.run(now, force=True)
        for each in self.directions.values():
            if each.accepted is not None and (each.is_behind or each.last is None):
                each.give_up_to(each.accepted, now)
        self._delivery.run(now, force=True)
        if not self._delivery.ended:
            self._note_one_way(now, final=True)


@lru_cache(maxsize=64)
def _announced(body: bytes) -> tuple[str, int]:
    """The protocol version and N_sendmax."""
    fields = RastaConnection(body)
    return fields.version.decode("latin-1"), fields.n_sendmax
