"""Which rows of a table the links get to see, and in what order.

Over 99% of all copies are repeats or routine heartbeats. Of those, a steady link is shown only
the first that confirms a generic telegram, and the last before something that is no routine or
before its timers run. A link that is not steady is shown every PDU.
"""

import heapq
from collections import deque

import numpy as np

from scipdi.common.columns import Column
from scipdi.events import LinkId
from scipdi.transport.rasta.batch.lookup import Index
from scipdi.transport.rasta.batch.table import Table, directions_of


class Agenda:
    """The rows that the links have yet to see, and the pauses that start their timers."""

    def __init__(
        self, table: Table, pdus: Index, shown: Column, data: Column, pauses: Column, due: Column
    ) -> None:
        """`shown` rows need a decision, and `data` rows hold data or first confirm it.

        The senders of `pauses` send nothing more until the clocks in `due`.
        """
        self._pdus = pdus
        keys = np.concatenate([table.direction[shown], table.reverse[shown]])
        latest = pdus.before(keys, np.concatenate([shown, shown]))
        wanted = np.zeros(len(table) + 1, bool)  # the last place takes each -1
        wanted[shown] = wanted[data] = wanted[latest] = True
        self._wanted = wanted[:-1] | table.visited
        self.rows: list[int] = np.flatnonzero(self._wanted & ~table.visited).tolist()  # a heap
        # For each pause, the row before which it is noticed, its clock, and its link:
        places = table.clock.searchsorted(due).tolist()
        self.pauses = deque(zip(places, due.tolist(), table.links(pauses), strict=True))
        self._next: Column | None = None

    @property
    def previous(self) -> Column:
        """For each row, the PDU before it in its direction; or -1."""
        return self._pdus.previous

    def add(self, row: int) -> None:
        if row >= 0 and not self._wanted[row]:
            self._wanted[row] = True
            heapq.heappush(self.rows, row)

    def add_next(self, row: int) -> None:
        """Show the PDU that follows this one in its direction."""
        if self._next is None:
            previous = self.previous
            self._next = np.full(len(previous) + 1, -1)
            self._next[previous] = np.arange(len(previous))
        self.add(self._next.item(row))

    def add_first(self, link: LinkId, place: int) -> None:
        """Show the first PDU from a place on, in each direction."""
        for key in directions_of(link):
            self.add(self._pdus.first_from(key, place))

    def add_last(self, link: LinkId, place: int) -> None:
        """Show the last PDU before a place, in each direction."""
        for key in directions_of(link):
            self.add(self._pdus.last_before(key, place))
