"""What the set-ups and disconnections of a link show of its two ends' parameters."""

from dataclasses import replace
from typing import Any

from scipdi.events import Conduct, LinkId
from scipdi.layers.rasta import TIMEOUT
from scipdi.transport.clock import SEPARATE_CAPTURES
from scipdi.transport.messages import distance
from scipdi.transport.rasta.safety.direction import Direction
from scipdi.transport.rasta.safety.pdu import CONNECTION_REQUEST, Pdu


class Parameters:
    """The conduct of both ends, as far as single PDUs show it."""

    def __init__(self, ids: LinkId) -> None:
        self._ends = {end: Conduct(end) for end in ids}
        self._opener: int | None = None  # the end that requests connections
        self._disconnection: Pdu | None = None  # for a fault, with no set-up since

    @property
    def n_sendmax(self) -> tuple[int, ...]:
        return tuple(sorted({each.n_sendmax for each in self._ends.values() if each.n_sendmax}))

    def conduct(self, end: int, clock: float) -> Conduct:
        last = self._disconnection
        is_waiting = last is not None and last.sender == end == self._opener
        return replace(
            self._ends[end], waiting=clock - last.at.clock if last and is_waiting else None
        )

    def _note(self, end: int, **values: Any) -> None:
        self._ends[end] = replace(self._ends[end], **values)

    def pack(self, pdu: Pdu) -> None:
        if len(pdu.messages) > max(1, self._ends[pdu.sender].most_messages):
            self._note(pdu.sender, most_messages=len(pdu.messages))

    def set_up(self, pdu: Pdu, n_sendmax: int | None) -> None:
        if n_sendmax and n_sendmax != self._ends[pdu.sender].n_sendmax:
            self._note(pdu.sender, n_sendmax=n_sendmax)
        last, self._disconnection = self._disconnection, None
        if pdu.type != CONNECTION_REQUEST:
            return
        self._opener = pdu.sender
        # Only an end that has itself disconnected for a fault is sure to have been waiting.
        if last and last.sender == pdu.sender and last.at.time and pdu.at.time:
            waited = pdu.at.since(last.at) or 0.0
            if pdu.at.time - last.at.time < SEPARATE_CAPTURES:
                waits = *self._ends[pdu.sender].waits, waited
                self._note(pdu.sender, waits=(min(waits), max(waits)))

    def disconnect(self, pdu: Pdu, own: Direction) -> None:
        self._disconnection = pdu if pdu.reason else None
        heard = own.peer.last
        # It has received the last PDU that the capture shows, so both times are known.
        if (
            pdu.reason == TIMEOUT
            and heard
            and pdu.cs == heard.sn
            and heard.type != CONNECTION_REQUEST
        ):
            age, silence = distance(pdu.ts, heard.cts) / 1000, pdu.at.since(heard.at)
            if silence is not None and age >= 0:
                new = age, silence, age + (age - silence)
                old = self._ends[pdu.sender].timeouts or new
                timeouts = min(age, old[0]), max(silence, old[1]), min(new[2], old[2])
                self._note(pdu.sender, timeouts=timeouts)
