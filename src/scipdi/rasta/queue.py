"""What one direction of a connection has received, but not yet delivered."""

from collections import deque
from dataclasses import dataclass, field

from scipdi import limits
from scipdi.events import RastaPdu
from scipdi.layers.rasta import PduType
from scipdi.messages import MASK, distance
from scipdi.rasta.end import End, Pdu
from scipdi.rasta.replay import Replay

PLAUSIBLE = 2**24  # a confirmation further ahead than this is no sequence number of the peer
ORDINARY = (PduType.HEARTBEAT, PduType.DATA)


@dataclass(slots=True, eq=False)
class Queue:
    end: End
    held: dict[int, Pdu] = field(default_factory=dict)
    missing: set[int] = field(default_factory=set)  # given up, but shown if they still come
    replay: Replay = field(default_factory=Replay)
    requests: deque[RastaPdu] = field(default_factory=lambda: deque(maxlen=8))  # not yet served
    knew: int = 0  # what the end had confirmed before its latest hole
    confirmed: int | None = None  # by its last PDU that was delivered
    resent: tuple[int, int] | None = None  # last time: after which number, and the last copy's
    frame_before_hole: int = 0
    start: int | None = None  # the first sequence number that is delivered or given up
    # The end's first PDU is yet to be delivered, in a connection that was joined late.
    joining: bool = False

    @property
    def asked_after(self) -> int | None:
        """The peer has asked for everything after this number."""
        return self.requests[0].confirmed_sequence if self.requests else None

    def serve(self, pdu: Pdu) -> RastaPdu | None:
        """Forget the requests that a PDU confirms, and return the last of them."""
        served = None
        while (
            self.requests
            and distance(pdu.header.confirmed_sequence, self.requests[0].sequence) >= 0
        ):
            served = self.requests.popleft()
        return served

    def knew_of_original(self, confirmed: int) -> int:
        """The least that the original of a copy with this confirmation can have confirmed."""
        if 0 <= distance(confirmed, self.knew) < PLAUSIBLE:
            return self.knew
        return (confirmed - limits.HELD_PDUS) & MASK  # the capture has no PDU from just before

    def sizes(self) -> list[int]:
        """Of each PDU that waits, and of each of its messages."""
        return [size for pdu in self.held.values() for size in (0, *map(len, pdu.messages))]

    def in_order(self) -> list[int]:
        return sorted(self.held, key=lambda sequence: distance(sequence, self.end.expected))

    def run_after(self, before: int) -> list[Pdu] | None:
        """The copies that follow a sequence number, if they are here up to their run's end."""
        copies: list[Pdu] = []
        while pdu := self.held.get((before + 1 + len(copies)) & MASK):
            if pdu.header.type != PduType.RETRANSMITTED_DATA:
                return copies if pdu.header.type in ORDINARY else None
            copies.append(pdu)
        return None

    def surely_received(self, confirmed: int) -> int:
        """A confirmation within a retransmission jumps over originals that were thrown away."""
        if self.resent is None or distance(confirmed, self.resent[0]) <= 0:
            return confirmed
        within = self.replay.running or distance(confirmed, self.resent[1]) < 0
        return self.resent[0] if within else confirmed

    def first_of(self, *kinds: PduType) -> int | None:
        return next((n for n in self.in_order() if self.held[n].header.type in kinds), None)

    def miss(self, first: int, last: int) -> None:
        if len(self.missing) > limits.HELD_PDUS:
            self.missing.clear()
        count = min(distance(last, first) + 1, limits.HELD_PDUS)
        self.missing.update((last - back) & MASK for back in range(count))
