"""How soon each end confirms, and after how many PDUs (MWA, Eu.SCI.62)."""

import numpy as np

from scipdi.common.columns import Column
from scipdi.transport.rasta.batch.histograms import grown
from scipdi.transport.rasta.batch.lookup import changes
from scipdi.transport.rasta.batch.table import Table

MWA = 10
_PROMPT = 0.05  # seconds for a stack's cycle, beyond the way there and back
_HEARTBEAT = 270  # ms. After such a pause, the heartbeat of a profile may be due
_STALL = 1000  # ms. An end that pauses for longer is silent, which is another fault


class Confirmations:
    """For each direction: the PDUs that it has confirmed at once, where there were MWA or more."""

    def __init__(self) -> None:
        self.counts: dict[int, int] = {}  # MWA if it was always prompt; otherwise the most
        self._last: Column = np.zeros((2, 0), np.uint32)  # by direction: its SN and its CS
        self._quickest: Column = np.zeros(0)  # by direction: seconds from a PDU to its confirmation

    def round_trip(self, link: int) -> float | None:
        """From the capture point to both ends and back. The true one is no longer."""
        both = self._quickest[2 * link : 2 * link + 2]
        return float(both.sum()) if len(both) == 2 and np.isfinite(both).all() else None

    def add(self, table: Table, pdus: Column, directions: Column, round_trips: Column) -> None:
        """`pdus` are sorted by their `directions`, and then by their time."""
        header = table.header[pdus]
        numbers = np.stack([header["sequence"], header["confirmed_sequence"]])
        self._last = grown(self._last, (2, int(directions.max()) + 1))
        starts = np.flatnonzero(changes(directions))
        before = np.roll(numbers, 1, axis=1)
        before[:, starts] = self._last[:, directions[starts]]
        self._last[:, directions[starts]] = numbers[:, np.append(starts[1:], len(pdus)) - 1]
        self._quickest = grown(self._quickest, self._last.shape[1:], np.inf)
        np.fmin.at(self._quickest, directions, abs(table.clock[pdus] - table.confirmed[pdus]))
        sent, confirmed = (numbers - before).view(np.int32)
        is_many = (sent == 1) & (confirmed >= MWA) & (table.idle[pdus] < _STALL)
        for each in np.flatnonzero(is_many).tolist():
            row, direction = pdus.item(each), directions.item(each)
            is_due = table.header["sequence"] == (before.item(1, each) + MWA) % 2**32
            found = np.flatnonzero(is_due & (table.direction == table.reverse[row]))
            if len(found):
                waited = table.clock.item(row) - table.clock.item(found[0])
                is_late = waited > _PROMPT + round_trips.item(direction)
                count = confirmed.item(each)
                # A heartbeat that was due anyway proves nothing, and neither does a prompt
                # confirmation of more than MWA, which may have come within one cycle.
                was_due = table.regular[row] or table.idle[row] >= _HEARTBEAT
                if count > MWA if is_late else count == MWA and not was_due:
                    self.counts[direction] = max(count, self.counts.get(direction, 0))
