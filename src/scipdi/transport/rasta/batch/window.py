"""The table as it moves on: each batch comes on top of the last few seconds."""

from collections import deque
from collections.abc import Iterator

import numpy as np

from scipdi.common import limits
from scipdi.common.columns import Column
from scipdi.layers.rasta import PduType
from scipdi.network.records import Datagrams
from scipdi.transport.clock import Clock
from scipdi.transport.rasta.batch.agenda import Agenda
from scipdi.transport.rasta.batch.lookup import Index, changes
from scipdi.transport.rasta.batch.payloads import Payloads
from scipdi.transport.rasta.batch.recognise import Recognised, Shape
from scipdi.transport.rasta.batch.table import Table
from scipdi.transport.rasta.clock_steps import STEP, ClockStep, step_between
from scipdi.transport.rasta.safety.pdu import Pdu

_MOST_ROWS = 300_000  # kept from batch to batch, which only a clock that stands still can reach


class Window:
    """The table of the present batch, with its agenda and the steps of the clock in it."""

    # From the first batch on:
    table: Table
    payloads: Payloads
    agenda: Agenda

    def __init__(self, t_max: float, omits_routine: bool) -> None:
        self._t_max, self._omits_routine = t_max, omits_routine
        self.has_begun = False
        self.interrupted = 0  # the last frame after which each channel must be shown anew
        self.stepped: set[int] = set()  # rows of this batch at which the clock seems to be set
        self._steps: deque[tuple[ClockStep, int]] = (
            deque()
        )  # with their directions, until T_max later
        self._start = 0  # the table's first row of this batch
        self._clock = 0.0  # at the end of this batch

    @property
    def kept(self) -> int:
        """The first row that the next batch still needs."""
        recent = int(self.table.clock.searchsorted(self._clock - 2 * self._t_max))
        return max(recent, len(self.table) - _MOST_ROWS)

    def move_on(
        self, datagrams: Datagrams, found: Recognised, clock: Clock, clocks: Column
    ) -> None:
        """Takes the clock's steps out of `clocks`, which has one entry per frame."""
        new = Table.of(datagrams, found, clocks)
        self.table = table = new.after(self.table, self.kept) if self.has_begun else new
        self.has_begun, self._start = True, len(table) - len(new)
        self.payloads = Payloads(datagrams, found.verdicts)
        on_route = Index(table.route).previous[self._start :]
        self._discount_steps(on_route, datagrams.frame, clock, clocks)
        pdus, own = table.relate(self._start, self._t_max), slice(self._start, None)
        stalls = datagrams.frame[found.verdicts["shape"] == Shape.STALL]
        fresh = self._fresh(on_route, datagrams.frames["number"][stalls])
        table.routine[own] &= ~fresh & self._omits_routine
        is_shown = fresh | ~(table.routine | table.repeat)[own] | table.is_overdue(own, self._t_max)
        shown = self._start + np.flatnonzero(is_shown)
        self._plan(pdus, shown, float(clocks[-1]))

    def _discount_steps(
        self, on_route: Column, frames: Column, clock: Clock, clocks: Column
    ) -> None:
        table, start, self.stepped = self.table, self._start, set()
        gaps = np.diff(table.time[max(start - 1, 0) :], prepend=[np.nan] * (start == 0))
        for row in (start + np.flatnonzero((abs(gaps) >= STEP / 2) & (on_route >= 0))).tolist():
            before, gap = table.pdu(on_route.item(row - start)), gaps.item(row - start)
            recent = table.clock.searchsorted(table.clock[row] - 2 * self._t_max)
            alone = bool((table.direction[recent:row] == table.direction[row]).all())
            if step := step_between(before, table.pdu(row), gap, alone):
                self.stepped.add(row)
                self._steps.append((step, table.direction.item(row)))
                frame = frames[table.datagram[row]]
                counted = clocks[frame] - (clocks[frame - 1] if frame else self._clock)
                clock.discount(clocks[frame:], max(min(step.seconds, counted), 0.0))
                table.clock[row:] = clocks[frames[table.datagram[row:]]]

    def lasting_steps(self, clock: float) -> Iterator[ClockStep]:
        """Those that are T_max old by this clock, and that no later PDU has undone."""
        while self._steps and self._steps[0][0].at.clock + self._t_max <= clock:
            (step, direction), table = self._steps.popleft(), self.table
            later = (table.frame > step.at.frame) & (table.clock <= step.at.clock + self._t_max)
            later &= table.direction == direction
            if step.lasts(table.time[later], table.header[later]):
                yield step

    def _fresh(self, on_route: Column, stalls: Column) -> Column:
        """The first copy on a route after a pause or a break tells the link about its channel."""
        table, own = self.table, slice(self._start, None)
        breaks = np.append(self.interrupted, stalls)
        fresh: Column = on_route < 0
        fresh |= table.clock[own] - table.clock[on_route] > 2 * self._t_max
        fresh |= table.frame[on_route] <= breaks[breaks.searchsorted(table.frame[own]) - 1]
        fresh[np.array([row - self._start for row in self.stepped], int)] = True
        return fresh

    def _plan(self, pdus: Index, shown: Column, clock: float) -> None:
        table, due = self.table, self.table.clock + self._t_max / 2
        data = np.flatnonzero(table.routine & (table.header["type"] == PduType.DATA))
        data = np.append(data, self._first_confirmations(pdus))
        data = data[data >= self._start]
        pauses = np.flatnonzero(
            ~(table.repeat | table.followed) & (self._clock < due) & (due <= clock)
        )
        self.agenda, self._clock = Agenda(table, pdus, shown, data, pauses, due[pauses]), clock

    def _first_confirmations(self, pdus: Index) -> Column:
        """The PDUs that first confirm a generic telegram, which starts the time to read it."""
        table, header = self.table, self.table.header
        data = np.flatnonzero(table.is_generic & ~table.repeat)

        def confirms(asked: Column, later: Column) -> Column:
            ahead = header["confirmed_sequence"][later] - header["sequence"][asked]
            found: Column = ahead.view(np.int32) >= 0
            return found

        return pdus.first_after(table.reverse[data], data, confirms, limits.HELD_PDUS)

    def place_of(self, datagrams: Column) -> Column:
        """For each index into the batch's datagrams, the first row from there on."""
        places: Column = self._start + self.table.datagram[self._start :].searchsorted(datagrams)
        return places

    def rows_after_visited(self) -> Column:
        """The batch's first PDU of each direction whose last PDU before that was visited."""
        previous = self.agenda.previous[self._start :]
        firsts = np.flatnonzero((previous >= 0) & (previous < self._start))
        rows: Column = self._start + firsts[self.table.visited[previous[firsts]]]
        return rows

    def visit_latest(self) -> list[Pdu]:
        """The last PDU of each direction, where no link has seen it."""
        if not self.has_begun:
            return []
        table = self.table
        order = Index(table.direction, np.flatnonzero(~table.repeat)).order
        last = order[np.roll(changes(table.direction[order]), -1)]
        rows = np.sort(last[~table.visited[last]])
        table.visited[rows] = True
        return [table.pdu(row) for row in rows.tolist()]
