"""The RaSTA stage: shows each link the copies that need a decision, and runs its timers."""

from collections.abc import Callable
from heapq import heappop

import numpy as np

from scipdi.clock import Clock
from scipdi.columns import Column
from scipdi.events import LinkId, LinkSummary
from scipdi.layers.codes import SafetyCode
from scipdi.layers.rasta import PduType
from scipdi.messages import Fault, Moment
from scipdi.network.records import Datagrams, Flow
from scipdi.rasta.batch.agenda import Agenda, latest_unvisited
from scipdi.rasta.batch.lookup import Index
from scipdi.rasta.batch.payloads import Payloads
from scipdi.rasta.batch.recognise import Recognised, Shape
from scipdi.rasta.batch.table import Table
from scipdi.rasta.clock_steps import STEP, ClockSteps
from scipdi.rasta.context import Context
from scipdi.rasta.health import Health
from scipdi.rasta.link import Link
from scipdi.rasta.links import Links
from scipdi.rasta.redundancy.channel import Channel
from scipdi.rasta.redundancy.copy import Copy
from scipdi.rasta.safety.pdu import Pdu

_MOST_ROWS = 300_000  # kept from batch to batch, which only a clock that stands still can reach
# Seconds for which a link must have used one channel: by the end, or else so far.
_SINGLE_AT_END, _SINGLE_SO_FAR = 3.0, 60.0


class RastaStage:
    """For each batch: `begin`, then `advance` and `tick` in the capture's order, then `end`."""

    _table: Table
    _agenda: Agenda
    _payloads: Payloads
    _data: dict[int, tuple[Pdu, tuple[bytes, str]]]  # routine rows with a message, and its channel

    def __init__(self, context: Context, code: SafetyCode) -> None:
        self._context = context
        self._links = Links(context, code)
        self._health = Health(self._links, context)
        self._steps = ClockSteps(context)
        self._kept: int | None = None  # the first row of the table that is still of use
        self._start = 0  # its first row of this batch
        self._jumps: dict[int, float] = {}  # rows at which the clock has stepped
        self._clock = 0.0  # up to which pauses have been noticed
        self._singles_checked = 0.0
        self._interrupted = 0  # the last frame after which channels had to be heard anew
        self._steady: dict[LinkId, Link] = {}
        self._out_of_step: set[tuple[int, int]] = set()  # directions whose last copy was not taken
        self._timed: dict[Link, None] = {}
        self._incomplete: set[LinkId] = set()

    @property
    def duplicates(self) -> int:
        return self._health.measures.duplicates

    @property
    def holds_messages(self) -> bool:
        return any(link.current.holds_messages for link in self._timed)

    def begin(self, datagrams: Datagrams, found: Recognised, clock: Clock, clocks: Column) -> None:
        """Takes the clock's steps out of `clocks`, which has one entry per frame."""
        self._payloads = Payloads(datagrams, found.verdicts)
        new = Table.of(datagrams, found, clocks)
        table = new if self._kept is None else new.after(self._table, self._kept)
        self._table, self._start = table, len(table) - len(new)
        on_route = Index(table.route).previous[self._start :]
        self._discount_steps(on_route, datagrams.frame, clock, clocks)
        pdus, t_max = table.relate(self._start, self._context.t_max), self._context.t_max
        own = slice(self._start, None)
        stalls = datagrams.frames["number"][datagrams.frame[found.verdicts["shape"] == Shape.STALL]]
        breaks = np.append(self._interrupted, stalls)
        fresh = (on_route < 0) | (table.clock[own] - table.clock[on_route] > 2 * t_max)
        fresh |= table.frame[on_route] <= breaks[breaks.searchsorted(table.frame[own]) - 1]
        fresh[np.array([row - self._start for row in self._jumps], int)] = True
        table.routine[own] &= ~fresh & self.omits_routine
        shown = self._start + np.flatnonzero(fresh | ~(table.routine | table.repeat)[own])
        self._plan(pdus, shown, float(clocks[-1]))

    @property
    def omits_routine(self) -> bool:
        return not self._context.settings.rasta_events

    def _discount_steps(
        self, on_route: Column, frames: Column, clock: Clock, clocks: Column
    ) -> None:
        table, start, self._jumps = self._table, self._start, {}
        gaps = np.diff(table.time[max(start - 1, 0) :], prepend=[np.nan] * (start == 0))
        for row in (start + np.flatnonzero((abs(gaps) >= STEP / 2) & (on_route >= 0))).tolist():
            before, gap = table.pdu(on_route.item(row - start)), gaps.item(row - start)
            recent = table.clock.searchsorted(table.clock[row] - 2 * self._context.t_max)
            alone = bool((table.direction[recent:row] == table.direction[row]).all())
            if not (seconds := self._steps.step(before, table.pdu(row), gap, alone)):
                continue
            self._jumps[row] = seconds
            frame = frames[table.datagram[row]]
            counted = clocks[frame] - (clocks[frame - 1] if frame else self._clock)
            clock.discount(clocks[frame:], max(min(seconds, counted), 0.0))
            table.clock[row:] = clocks[frames[table.datagram[row:]]]

    def _plan(self, pdus: Index, shown: Column, clock: float) -> None:
        table, due = self._table, self._table.clock + self._context.t_max / 2
        data = np.flatnonzero(table.routine & (table.header["type"] == PduType.DATA))
        data = data[data >= self._start]
        parts = table.pdus(data), self._payloads.with_channels(table.datagram[data])
        self._data = dict(zip(data.tolist(), zip(*parts, strict=True), strict=True))
        pauses = np.flatnonzero(
            ~(table.repeat | table.followed) & (self._clock < due) & (due <= clock)
        )
        self._agenda, self._clock = Agenda(table, pdus, shown, data, pauses, due[pauses]), clock
        # A direction that is not steady has had its last PDU visited, and sees the next one too.
        previous = pdus.previous[self._start :]
        goes_on = np.flatnonzero((previous >= 0) & (previous < self._start))
        for row in (self._start + goes_on[table.visited[previous[goes_on]]]).tolist():
            if _ids(table.pdu(row)) not in self._steady:
                self._agenda.add(row)

    def place_of(self, datagrams: Column) -> Column:
        """For each index into the batch's datagrams, the first row from there on."""
        places: Column = self._start + self._table.datagram[self._start :].searchsorted(datagrams)
        return places

    def advance(self, place: int, clock: float) -> None:
        """Go on up to a row, and at that row up to a clock."""
        pauses = self._agenda.pauses
        while pauses and pauses[0][:2] <= (place, clock):
            before, _, row = pauses.popleft()
            self._visit_rows(before)
            ids = _ids(self._table.pdu(row))
            for link in self._links.with_ids(ids):
                link.current.notice_pause()
            if self._review(ids):
                self._show_both_directions(row, before)
        self._visit_rows(place)

    def _visit_rows(self, end: int) -> None:
        table, rows = self._table, self._agenda.rows
        while rows and rows[0] < end:
            row = heappop(rows)
            pdu, payload = self._data.pop(row, None) or (table.pdu(row), None)
            table.visited[row] = True
            link = self._steady.get(ids := _ids(pdu))
            if link and payload:
                link.skip_to(pdu, *payload)
            elif link and table.routine.item(row):
                link.current.skip_to(pdu)
            else:
                self._receive(ids, row, pdu)

    def _show_both_directions(self, row: int, place: int) -> None:
        for keys in (self._table.direction, self._table.reverse):
            self._agenda.add_first(keys.item(row), place)

    def _receive(self, ids: LinkId, row: int, pdu: Pdu) -> None:
        table = self._table
        if row in self._jumps:
            self._steps.note_step(pdu.at, self._jumps[row])
        self._steps.check_still(pdu)
        sn, direction = pdu.sn, (pdu.sender, pdu.receiver)
        in_step = False
        if (copy := self._copy(row)) and (taken := self._links.receive(ids, copy, pdu)):
            link, channel, new = taken
            self._health.assign(table, row, link, channel, new)
            in_step = link.current.directions[pdu.sender].last is pdu and pdu.sn % 2**32 == sn
            in_step = in_step and pdu.whole
        if self._links.with_ids(ids) and not table.repeat.item(row):
            (self._out_of_step.discard if in_step else self._out_of_step.add)(direction)
        if self._review(ids):
            self._show_both_directions(row, row + 1)
        elif ids not in self._steady:
            self._agenda.add_next(row)

    def _copy(self, row: int) -> Copy | None:
        index = self._table.datagram.item(row)
        copy = self._payloads.copy(index)
        if self._payloads.is_doubtful(index):
            if not self._links.on(copy.flow):
                return None
            self._payloads.count_as_rasta(index)
        return copy

    def _review(self, ids: LinkId) -> bool:
        """After something has happened to the links with these ids. True if it ends their calm."""
        links = self._links.with_ids(ids)
        in_step = ids not in self._out_of_step and ids[::-1] not in self._out_of_step
        if len(links) == 1 and in_step and links[0].is_steady:
            self._steady[ids] = links[0]
            return False
        for link in links:
            self._timed[link] = None
        return self._steady.pop(ids, None) is not None

    def tick(self, now: Moment) -> set[LinkId]:
        """Run the timers. Gives the links whose messages are held back, or may be missing."""
        for link in list(self._timed):
            link.tick(now)
            if not link.has_timers:
                del self._timed[link]
            if link.is_incomplete(now.clock):
                self._incomplete.add(link.ids)
            else:
                self._incomplete.discard(link.ids)
        if now.clock - self._singles_checked > _SINGLE_SO_FAR / 4:
            self._check_single_channels(now, _SINGLE_SO_FAR)
        return self._incomplete

    def _check_single_channels(self, now: Moment, shortest: float) -> None:
        self._singles_checked = now.clock
        singles = [link for link in self._links if link.channels.most == 1]
        for link in singles:
            until = now.clock if link.current.is_steady else link.current.silence.heard
            if fault := link.channels.check_single(
                len(self._links.all) - len(singles), until, shortest
            ):
                self._context.records.append(fault)

    def end(self, clock: float) -> list[tuple[float, Fault]]:
        """The faults that comparing the channels shows by this clock, each with its own."""
        table = self._table
        self._kept = int(table.clock.searchsorted(self._clock - 2 * self._context.t_max))
        self._kept = max(self._kept, len(table) - _MOST_ROWS)
        return self._health.settle(table, clock, self._kept)

    def refuse(self, flow: Flow, at: Moment) -> None:
        """ICMP says that nothing listens at the flow's destination."""
        if use := self._links.on(flow):
            link, sender = use
            link.current.silence.ends[sum(link.ids) - sender].refused = at.frame

    def lose_sight(self, lost: Callable[[Channel], bool], now: Moment) -> None:
        self._interrupted = now.frame
        for link in self._links:
            if channels := list(filter(lost, link.channels)):
                link.lose_sight(channels, now)
                self._timed[link] = None

    def idle(self, now: Moment) -> None:
        """A live capture that is idle knows that it was listening, and must warn at once."""
        for link in self._timed:
            link.current.silence.settle(real=True)
        self._catch_up()
        self._context.records += self._health.check_profile(now)

    def _catch_up(self) -> None:
        for row in latest_unvisited(self._table) if self._kept is not None else ():
            self._table.visited[row], pdu = True, self._table.pdu(row)
            if link := self._steady.get(_ids(pdu)):
                link.current.skip_to(pdu)

    def finish(self, now: Moment) -> list[LinkId]:
        """Gives the links of which the capture has lost sight."""
        self._catch_up()
        for link in self._links:
            link.finish(now)
        self._check_single_channels(now, _SINGLE_AT_END)
        if self._kept is not None:
            self._context.records += self._health.finish(self._table, now)
        return [link.ids for link in self._links if link.has_lost_sight]

    def summaries(self, clock: float) -> dict[LinkId, LinkSummary]:
        self._catch_up()
        return self._health.summaries(clock)


def _ids(pdu: Pdu) -> LinkId:
    return (pdu.receiver, pdu.sender) if pdu.receiver < pdu.sender else (pdu.sender, pdu.receiver)
