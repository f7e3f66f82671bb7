"""One direction of a connection: what its sender has sent, and what its receiver has accepted.

A PDU waits in the defer queue until those before it have come, or have been given up as a hole.
It then waits as an `Entry` to be delivered, and is kept until it can no longer be resent.
"""

from __future__ import annotations

from collections import deque
from dataclasses import replace

from scipdi.common import limits
from scipdi.events import Moment
from scipdi.layers.rasta import PduType
from scipdi.transport.messages import HALF, MASK, distance
from scipdi.transport.rasta.safety.pdu import (
    DATA,
    DISCONNECTION_REQUEST,
    RESENT,
    RETRANSMISSION_REQUEST,
    Pdu,
)
from scipdi.transport.rasta.safety.retransmission import Entry, ResentRun, merge

PATIENCE = 1.0  # seconds for which a slower channel may still bring a PDU
N_SENDMAX = 20  # Eu.SCI.59; assumed until the receiver announces its own
_EVENTFUL = DATA | {RETRANSMISSION_REQUEST, DISCONNECTION_REQUEST}
_KEPT = 4  # confirmed entries are let go of in groups
_UNKNOWN_CS = -(2**30)  # added to a CS, it stands for "any before that"


class Direction:
    """One sender's PDUs on their way from the capture to their delivery."""

    def __init__(self, sender: int, t_max: float) -> None:
        self.sender, self._t_max = sender, t_max
        self.peer = self
        self.first: Pdu | None = None  # to be seen
        self.last: Pdu | None = None  # the one with the highest SN
        self._near: int | None = None  # some recent SN, by which others are unwrapped
        self.expected: int | None = None  # the next SN to leave the defer queue
        self._released: Pdu | None = None  # the last PDU that left it
        self.deferred: dict[int, Pdu] = {}
        self.missing: set[int] = set()  # given up, but shown if they still come
        self.waiting: deque[Entry] = deque()
        self.unconfirmed: deque[Entry] = deque(maxlen=limits.HELD_PDUS)
        self._had_holes = False  # or a retransmission. If not, each entry has just its own SN
        self.unplaced: list[Pdu] = []  # copies with new data whose place is in doubt
        self.unasked: list[Pdu] = []  # retransmissions whose request the capture lacks
        # The TS and CS of its PDUs that confirm more than those before:
        self._confirming: deque[tuple[int, int]] = deque(maxlen=limits.HELD_PDUS)
        # What the receiver has said:
        self.confirmations: deque[int] = deque(maxlen=limits.HELD_PDUS)  # rising
        self.requests: deque[Pdu] = deque(maxlen=8)  # for retransmission, not yet served
        self.n_sendmax: int | None = None
        self.doubted: Pdu | None = None  # it confirms more than the capture has shown

    def unwrap(self, sn: int) -> int:
        near = self.last.sn if self.last else self.accepted
        if near is None:
            near = self._near = sn if self._near is None else self._near
        return sn if -HALF <= sn - near < HALF else near + distance(sn, near)

    @property
    def accepted(self) -> int | None:
        return self.confirmations[-1] if self.confirmations else None

    def lacks(self, sn: int) -> bool:
        if self.last is None or sn in self.missing:
            return True
        return sn not in self.deferred and (self.expected is None or sn >= self.expected)

    @property
    def is_behind(self) -> bool:
        """Whether the receiver has confirmed PDUs that have not left the defer queue."""
        if self.last is None or not self.confirmations:
            return False
        return self.expected is None or self.confirmations[-1] >= self.expected

    def confirm(self, cs: int) -> None:
        confirmations = self.confirmations
        if not confirmations or cs > confirmations[-1]:
            confirmations.append(cs)
        elif cs < confirmations[-1] and cs not in confirmations:  # from a slower channel
            self.confirmations = deque(sorted([*confirmations, cs]), limits.HELD_PDUS)
        # After a retransmission CS jumps over what was thrown away, so that must be seen first.
        unconfirmed = self.unconfirmed
        if len(unconfirmed) > _KEPT and not self.deferred and not self.is_behind:
            done = min(cs, self.peer.least_cs)
            while unconfirmed and unconfirmed[0].high <= done:
                unconfirmed.popleft()

    def retract(self, cs: int) -> None:
        """The receiver cannot have had this PDU when it said so."""
        self.doubted = None
        while self.confirmations and self.confirmations[-1] >= cs:
            self.confirmations.pop()

    @property
    def least_cs(self) -> int:
        """No PDU of this direction that is still to be delivered confirms less."""
        if self.waiting:
            return self.waiting[0].least_cs
        return self._released.cs if self._released else _UNKNOWN_CS

    def skip_to(self, pdu: Pdu) -> None:
        """Take a PDU, and all the heartbeats that led up to it."""
        self._note_confirmation(pdu)
        self.last = self._released = pdu
        self.expected = pdu.sn + 1

    def _note_confirmation(self, pdu: Pdu) -> None:
        """On a one-way tap, only data counts: which heartbeats get here depends on the batches."""
        confirming, peer = self._confirming, self.peer
        is_more = not confirming or pdu.cs > confirming[-1][1]
        if is_more and (peer.last or pdu.type in DATA) and pdu.confirms:
            confirming.append((pdu.ts, peer.surely_received(pdu.cs)))

    def confirmed_before(self, pdu: Pdu, seconds: float) -> int:
        """The CS that the sender had reached so long before it sent the data of a PDU."""
        if pdu.type in RESENT:  # the data was first sent up to T_max earlier
            seconds += self._t_max
        millis = 1000 * seconds
        for ts, cs in reversed(self._confirming):
            if millis <= (pdu.ts - ts) & MASK < HALF:
                return cs
        return pdu.cs + _UNKNOWN_CS

    def add(self, pdu: Pdu) -> None:
        self._note_confirmation(pdu)
        self.first = self.first or pdu
        if self.last is None or pdu.sn > self.last.sn:
            self.last = pdu
        if self.expected is None and pdu.number <= 1:  # only the set-up can have come before it
            self.expected = pdu.sn
            self.missing.add(pdu.sn - 1)
        self.deferred[pdu.sn] = pdu
        for request in self.requests:
            if request.cs + 1 == pdu.sn:
                request.wanted_frame = pdu.at.frame

    def release(self, now: Moment, force: bool) -> None:
        """Move PDUs out of the defer queue, as far as no better copy can be hoped for."""
        deferred = self.deferred
        while deferred:
            pdu = deferred.get(self.expected)  # type: ignore[arg-type]
            if pdu is None:
                if not (force or self._hole_is_final(now)):
                    return
                last = min(deferred) - 1
                signs = [each.at for each in deferred.values()]
                signs += [
                    each.at for each in self.peer.waiting if each.pdu and each.most_cs >= last
                ]
                self._add_hole(last, min(signs))
            elif pdu.type in RESENT:
                if not self._release_run(pdu, now, force):
                    return
            elif pdu.whole or pdu.malformed or force or now.clock - pdu.at.clock >= PATIENCE:
                self._released, self.expected = deferred.pop(pdu.sn), pdu.sn + 1
                if pdu.type in _EVENTFUL or not pdu.whole:
                    sn = pdu.sn
                    self.waiting.append(Entry(pdu, pdu.at, sn, sn, sn, pdu.cs, pdu.cs))
            else:
                return  # another channel may bring it whole

    def _hole_is_final(self, now: Moment) -> bool:
        waited = now.clock - min(each.at.clock for each in self.deferred.values())
        if waited < PATIENCE:
            return False
        passed = self.accepted is not None and self.accepted >= min(self.deferred) - 1
        return passed or self.is_resending or self.has_disconnected or waited >= self._t_max

    @property
    def is_resending(self) -> bool:
        return any(each.type in RESENT for each in self.deferred.values())

    @property
    def has_disconnected(self) -> bool:
        return self.last is not None and self.last.type == DISCONNECTION_REQUEST

    def give_up_to(self, sn: int, at: Moment) -> None:
        """The receiver knows of PDUs that the capture does not show."""
        if self.expected is None or self.expected <= sn:
            self._add_hole(sn, at)

    def _add_hole(self, last: int, at: Moment) -> None:
        first, self._had_holes = self.expected, True
        if first is None:  # a late join
            first = min(last, self.confirmations[0] if self.confirmations else last)
            self.missing.update(range(last - limits.HELD_PDUS, last))
        if len(self.missing) > 4 * limits.HELD_PDUS:
            self.missing.clear()
        self.missing.update(range(max(first, last - limits.HELD_PDUS), last + 1))
        self.expected = last + 1
        following, released = self.deferred.get(last + 1), self._released
        amid_run = following is not None and following.type == PduType.RETRANSMITTED_DATA
        # It may hide a retransmission of all that was unconfirmed, or the start of one.
        confirmed = self._accepted_before(first)
        for entry in (*self.unconfirmed, *self.waiting):
            if entry.high > confirmed and (entry.pdu is None or entry.is_data):
                entry.high = max(entry.high, last + amid_run)
        if not (amid_run and first == last):  # else it is the response
            most_cs = following.cs if following else self.peer.unwrap(0)
            least_cs = released.cs if released else most_cs + _UNKNOWN_CS
            self.waiting.append(Entry(None, at, first, first, last + amid_run, least_cs, most_cs))

    def _accepted_before(self, sn: int) -> int:
        return max((each for each in self.confirmations if each < sn), default=sn + _UNKNOWN_CS)

    def _release_run(self, head: Pdu, now: Moment, force: bool) -> bool:
        responds, last = head.type == PduType.RETRANSMISSION_RESPONSE, head
        # One missing PDU is too few to hide the end of a run and the start of another.
        while after := self.deferred.get(last.sn + 1) or self.deferred.get(last.sn + 2):
            if after.type != PduType.RETRANSMITTED_DATA:
                break
            last = after
        copies = [self.deferred.get(sn) for sn in range(head.sn + responds, last.sn + 1)]
        confirmed = self._accepted_before(head.sn)
        # A request that is itself out of sequence is served, but not confirmed.
        served = [e for e in self.requests if e.cs < head.sn and (responds or e.sn <= head.cs)]
        has_start = responds and any(each.cs == confirmed for each in served)
        has_end = last.sn + 1 in self.deferred
        complete = has_end and all(copies) and (has_start or not responds)
        if not (complete or force or now.clock - last.at.clock >= PATIENCE):
            return False
        for each in served:
            self.requests.remove(each)
        for sn in range(head.sn, last.sn + 1):
            self.deferred.pop(sn, None)
        if not served and (responds or not (self._released and self._released.type in RESENT)):
            self.unasked.append(head)
        self._released, self.expected = last, last.sn + 1
        self.missing -= {each for each in self.missing if each > confirmed}
        self._merge(ResentRun(copies, head.sn, last.sn, confirmed, has_start, has_end), now)
        return True

    def _merge(self, run: ResentRun, now: Moment) -> None:
        entries, confirmed, self._had_holes = [], run.confirmed, True
        for entry in (*self.unconfirmed, *self.waiting):
            if entry.pdu is None and entry.low <= confirmed < entry.high:
                entries.append(replace(entry, high=confirmed))
                entry.sn = max(entry.sn, confirmed + 1) if not entry.resent else entry.sn
                entry.low = confirmed + 1
            entries.append(entry)
        # With no confirmations, only age rules data out: none stays unconfirmed for that long.
        oldest = now.clock - 2 * self._t_max - PATIENCE if not self.confirmations else -1.0
        start = max(len(entries) - limits.HELD_PDUS, 0)
        for count, each in enumerate(entries, 1):
            # A confirmed hole says nothing of the data before it, as it may be empty.
            if each.is_data and each.high <= confirmed:
                start = max(start, count)
            if each.at.clock < oldest and not each.resent:
                start = max(start, count)
        merged = merge(entries[start:], run, now)
        if merged is None:
            self.unplaced += filter(None, run.copies)
            merged = [*entries[start:], Entry(None, now, run.first, run.first, run.last, 0, 0)]
            for entry in merged:
                entry.high, entry.resent = max(entry.high, run.last + (not run.has_end)), True
        entries[start:] = merged
        done = max((n + 1 for n, e in enumerate(entries) if e.delivered and e.is_data), default=0)
        for entry in entries[:done]:
            if entry.pdu and entry.is_data and not entry.delivered:  # too late for its place
                self.unplaced.append(entry.pdu)
                entry.delivered = True
        self.unconfirmed.clear()
        self.unconfirmed.extend(e for n, e in enumerate(entries) if n < done or e.delivered)
        self.waiting = deque(each for each in entries[done:] if not each.delivered)

    def surely_received(self, cs: int) -> int:
        """Up to which original SN a receiver that sends this CS must have had all the data."""
        for entry in self.unconfirmed if self._had_holes else ():
            if entry.high > cs >= entry.sn and (entry.resent or entry.pdu):
                return entry.sn - 1
        return cs

    def sizes(self) -> list[int]:
        """Of each PDU that waits, and of each of its messages."""
        pdus = [*self.deferred.values(), *(each.pdu for each in self.waiting if each.pdu)]
        return [size for pdu in pdus for size in (0, *map(len, pdu.messages))]
