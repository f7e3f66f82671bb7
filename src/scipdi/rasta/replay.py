"""Pairs retransmitted messages with their originals.

Retransmitted data gets new sequence numbers, and nothing in it names the original. So the two
are aligned by content, in order: a copy with no original stands for a PDU that the capture
never saw.
"""

from collections import deque
from typing import NamedTuple

from scipdi import limits
from scipdi.layers.rasta import PduType
from scipdi.messages import distance
from scipdi.rasta.end import Pdu


class _Original(NamedTuple):
    digest: int
    owed: tuple[Pdu, bytes] | None = None  # captured, but not yet delivered


class Replay:
    """The retransmissions of one end."""

    def __init__(self) -> None:
        self._delivered: deque[tuple[int, int]] = deque(maxlen=limits.HELD_PDUS)
        self._originals: list[_Original] = []
        self.running = False
        self.exact = True  # whether the next copy must be that of the next original

    def remember(self, sequence: int, message: bytes) -> None:
        self._delivered.append((sequence, hash(message)))

    def begin(self, after: int | None, skipped: list[Pdu], exact: bool) -> None:
        """All past sequence number `after` comes again; `skipped` waited behind the hole."""
        again = []
        while self._delivered and (after is None or distance(self._delivered[-1][0], after) > 0):
            again.append(_Original(self._delivered.pop()[1]))
        # In a second round, what was skipped may be copies of what the first still owes.
        place = len(self._originals)
        for pdu in reversed(skipped):
            is_copy = pdu.header.type == PduType.RETRANSMITTED_DATA
            for message in reversed(pdu.messages):
                same = [n for n in range(place) if self._originals[n].digest == hash(message)]
                if is_copy and same:
                    place = same[-1]
                else:
                    self._originals.insert(place, _Original(hash(message), (pdu, message)))
        self._originals[:0] = reversed(again)
        self.running, self.exact = True, exact

    def align(self, copies: list[Pdu]) -> list[tuple[Pdu, bytes]]:
        """Where the capture lacks a run's start, lay its end against the last originals.

        Returns the earlier ones that are still owed, as no copy of them is to come.
        """
        plan = []
        for copy in reversed(copies):
            for message in reversed(copy.messages):
                seen = self._originals and self._originals[-1].digest == hash(message)
                plan.append(
                    self._originals.pop() if seen else _Original(hash(message), (copy, message))
                )
        earlier = self._take(len(self._originals))
        self._originals, self.exact = plan[::-1], True
        return earlier

    def match(self, copy: Pdu, message: bytes) -> list[tuple[Pdu, bytes]]:
        """What is to be delivered now that this retransmitted message has come."""
        digests = [each.digest for each in self._originals[: 1 if self.exact else None]]
        if hash(message) not in digests:
            return [(copy, message)]
        return self._take(digests.index(hash(message)) + 1)

    def finish(self) -> list[tuple[Pdu, bytes]]:
        """The originals whose copies never came."""
        self.running = False
        return self._take(len(self._originals))

    def _take(self, count: int) -> list[tuple[Pdu, bytes]]:
        taken, self._originals = self._originals[:count], self._originals[count:]
        return [each.owed for each in taken if each.owed]
