"""Loss, lag, age and heartbeat period, summed up from columns.

A direction is a number: twice its link's, and one more for the end with the higher id. A channel
is its direction and its slot there.
"""

from typing import NamedTuple

import numpy as np

from scipdi.common.columns import Column
from scipdi.transport.rasta.batch.confirmations import Confirmations
from scipdi.transport.rasta.batch.histograms import Histograms, grown
from scipdi.transport.rasta.batch.history import History
from scipdi.transport.rasta.batch.lookup import changes
from scipdi.transport.rasta.batch.places import Passages, Places
from scipdi.transport.rasta.batch.table import Table
from scipdi.transport.rasta.redundancy.channel import Outcome

_NEVER = np.iinfo(np.int64).max
_AT_ONCE = 0.001  # seconds, within which a mirror port shows a frame a second time
_STILL_UNDER_WAY = 0.2  # seconds before the end of the capture, beyond a channel's usual lag


# What became of a PDU on a channel: the row of its first copy, the direction, the slot, the
# `Outcome`, and how many PDUs were due on the channel before it.
Observed = tuple[int, int, int, int, int]


class Outcomes(NamedTuple):
    """What became of some PDUs on the channels of one slot, sorted by direction and then by PDU."""

    slot: int
    rows: Column
    directions: Column
    outcomes: Column
    due: Column
    is_news: Column  # it differs from the one before, or may make a fault

    def news(self) -> list[Observed]:
        return self._picked(np.flatnonzero(self.is_news))

    def others(self, direction: int, after: int) -> list[Observed]:
        """Those of one direction that are no news, and were due after the given one."""
        own = slice(*self.directions.searchsorted([direction, direction + 1]))
        return self._picked(
            own.start + np.flatnonzero(~self.is_news[own] & (self.due[own] > after))
        )

    def _picked(self, which: Column) -> list[Observed]:
        slots = np.full(len(which), self.slot)
        columns = (
            self.rows[which],
            self.directions[which],
            slots,
            self.outcomes[which],
            self.due[which],
        )
        return list(zip(*(each.tolist() for each in columns), strict=True))


class Measures:
    """The running sums of all links, and the channel that each route belongs to."""

    def __init__(self, t_max: float, t_seq: float, history: bool, confirmations: bool) -> None:
        self._t_max, self._t_seq = t_max, t_seq
        self._routes: dict[int, tuple[int, int]] = {}
        self._routes_at: dict[tuple[int, int], set[int]] = {}  # the same, the other way round
        self._first_frames: dict[int, int] = {}  # of each route, that a link has taken
        self._lookup: tuple[Column, Column, Column] | None = None
        self.duplicates = 0
        self.places = Places(t_max, t_seq)
        self.history = History() if history else None
        self.confirmations = Confirmations() if confirmations else None
        # By slot and direction:
        self.due: Column = np.zeros((0, 0), np.int64)
        self._since: Column = np.zeros((0, 0), np.int64)  # the frame of its first PDU
        self._outcome: Column = np.zeros((0, 0), np.int8)  # of its last
        self.explained: Column = np.zeros((0, 0), bool)  # more of that outcome is no news
        self.echoes: Column = np.zeros((0, 0), np.int64)  # too late for a mirror port's duplicates
        self.echo_seconds: Column = np.zeros((0, 0))  # the sum of their delays
        self.lags: list[Histograms] = []
        # By direction:
        self.periods = Histograms()
        self.worst_age: Column = np.zeros(0, np.float32)
        self.lag_limits: Column = np.zeros(0)  # T_seq, or what a radio network may take

    def open(self, direction: int, slot: int, frame: int) -> None:
        """A channel is heard for the first time, with a copy of the PDU first seen in `frame`."""
        shape = slot + 1, direction + 2
        self.due, self._outcome = grown(self.due, shape), grown(self._outcome, shape)
        self._since = grown(self._since, shape, _NEVER)
        self.explained, self.echoes = grown(self.explained, shape), grown(self.echoes, shape)
        self.echo_seconds = grown(self.echo_seconds, shape)
        self.worst_age = grown(self.worst_age, self.due.shape[1:])
        self.lag_limits = grown(self.lag_limits, self.due.shape[1:], self._t_seq)
        self.lags += [Histograms() for _ in range(len(self.lags), len(self.due))]
        if self._since[slot, direction] != _NEVER:
            self._forget(set(self._routes_at.get((direction, slot), ())))
            self.lags[slot].clear(direction)
        self._since[slot, direction], self.due[slot, direction] = frame, 0
        self._outcome[slot, direction], self.explained[slot, direction] = Outcome.ON_TIME, False

    def restart(self) -> None:
        """Forget the times that were measured."""
        self.periods, self.lags = Histograms(), [Histograms() for _ in self.lags]
        self.worst_age[:] = self.echoes[:] = self.echo_seconds[:] = 0
        self.places.restart()

    def assign(self, route: int, frame: int, direction: int, slot: int) -> None:
        if (before := self._routes.get(route)) != (direction, slot):
            if before:
                self._routes_at[before].remove(route)
            self._routes_at.setdefault((direction, slot), set()).add(route)
            self._routes[route], self._lookup = (direction, slot), None
            self._first_frames.setdefault(route, frame)

    def keep_routes(self, kept: set[int]) -> None:
        self._forget(self._routes.keys() - kept)

    def _forget(self, routes: set[int]) -> None:
        for route in routes:
            self._routes_at[self._routes.pop(route)].remove(route)
            del self._first_frames[route]
            self._lookup = None

    def channels_of(self, table: Table, rows: Column) -> Column:
        """The direction and slot of each row; -1 if no link had taken its route by then."""
        if self._lookup is None:
            keys = sorted(self._routes)
            self._lookup = (
                np.array([*keys, 2**64 - 1], np.uint64),
                np.array([*(self._first_frames[key] for key in keys), 0]),
                np.array([*(self._routes[key] for key in keys), (-1, -1)]),
            )
        known, first_frames, channels = self._lookup
        found = known.searchsorted(routes := table.route[rows])
        taken = (known[found] == routes) & (first_frames[found] <= table.frame[rows])
        return channels.take(np.where(taken, found, -1), axis=0)

    def add(self, table: Table, rows: Column, end: float | None) -> list[Outcomes]:
        """Sum up all copies of some PDUs. Gives their outcomes, for each slot.

        `end`: the capture has ended at this clock, so some copies had no time to come.
        """
        direction, slot = self.channels_of(table, rows).T
        known = np.flatnonzero(
            (direction >= 0) & (table.clock[rows] - table.born[rows] <= self._t_max)
        )
        if not len(known):
            return []
        first = rows - table.behind[rows]
        order = known[_by_pdu(direction[known], first[known])]
        rows, first, direction, slot = rows[order], first[order], direction[order], slot[order]
        begins = changes(first) | changes(direction)
        pdus, pdu = rows.compress(begins), np.cumsum(begins) - 1
        directions, origins = direction.compress(begins), first.compress(begins)
        self._add_timing(table, pdus, directions)
        lags, is_carried = table.lag[rows], np.ones(len(pdus), bool)
        if table.has_several_points or self.places.has_a_cut:
            counts, lags = self._at_the_last_place(table, rows, pdu, slot, pdus, directions)
            rows, pdu, direction, slot = rows[counts], pdu[counts], direction[counts], slot[counts]
            # What the last place lacks on every channel may be the loss of its own capture.
            lags, is_carried = lags[counts], np.bincount(pdu, minlength=len(pdus)) > 0
        observed = []
        for each in range(len(self.due)):
            copies = np.flatnonzero(slot == each)
            firsts = copies[changes(pdu[copies])]
            if len(copies) > len(firsts):
                self._count_duplicates(table, each, rows[copies], pdu[copies], direction[copies])
            lag = lags[firsts]
            self.lags[each].add(direction[firsts], lag)
            outcome = np.full(len(pdus), Outcome.MISSED, np.int8)
            outcome[pdu[firsts]] = lag > self.lag_limits[direction[firsts]]
            is_due = is_carried & (table.origin[pdus] >= self._since[each, directions])
            if end is not None:
                usual = np.nan_to_num(self.lags[each].medians(self.due.shape[1]))[directions]
                had_time = table.born[pdus] < end - 1.5 * usual - _STILL_UNDER_WAY
                is_due &= had_time | (outcome != Outcome.MISSED)
            due = np.flatnonzero(is_due)
            if self.history:
                self.history.add_lags(each, direction[firsts], table.born[rows[firsts]], lag)
                missed = outcome[due] == Outcome.MISSED
                self.history.add_losses(each, directions[due], table.born[pdus[due]], missed)
            observed.append(self._outcomes(each, origins[due], directions[due], outcome[due]))
        return observed

    def _count_duplicates(
        self, table: Table, slot: int, rows: Column, pdu: Column, direction: Column
    ) -> None:
        again = np.flatnonzero(~changes(pdu))
        self.duplicates += len(again)
        own, before = rows[again], rows[again - 1]
        delays = table.clock[own] - table.clock[before]
        is_echo = (delays > _AT_ONCE) & (table.source[own] == table.source[before])
        np.add.at(self.echoes[slot], direction[again[is_echo]], 1)
        np.add.at(self.echo_seconds[slot], direction[again[is_echo]], delays[is_echo])

    def _at_the_last_place(
        self, table: Table, rows: Column, pdu: Column, slot: Column, pdus: Column, ways: Column
    ) -> tuple[Column, Column]:
        """Which copies count for their channel, and the greatest lag of each at any place."""
        slots = len(self.due)
        passage, numbers = pdu * slots + slot, np.arange(len(pdus) * slots)
        passages = Passages(ways[numbers // slots], numbers % slots, pdus[numbers // slots])
        counts = self.places.counted(table, rows, passage, passages)
        if counts.all():
            return counts, table.lag[rows]
        greatest = np.zeros(len(numbers), np.float32)
        np.maximum.at(greatest, passage, table.lag[rows])
        return counts, greatest[passage]

    def _add_timing(self, table: Table, pdus: Column, directions: Column) -> None:
        regular, age = np.flatnonzero(table.regular[pdus]), table.age[pdus]
        self.periods.add(directions[regular], table.idle[pdus[regular]] / 1000)
        starts = np.flatnonzero(changes(directions))
        own = directions[starts]
        self.worst_age[own] = np.fmax(self.worst_age[own], np.fmax.reduceat(age, starts))
        if self.confirmations:
            # The limit of the lag is T_seq, which covers a wired round trip, or one way by radio.
            round_trips = np.where(self.lag_limits > self._t_seq, 2 * self.lag_limits, 0.1)
            self.confirmations.add(table, pdus, directions, round_trips)
        if self.history:
            self.history.add_ages(directions, table.born[pdus], table.time[pdus], age)

    def _outcomes(self, slot: int, pdus: Column, directions: Column, outcome: Column) -> Outcomes:
        if not len(pdus):
            return Outcomes(slot, pdus, directions, outcome, pdus, np.zeros(0, bool))
        begins = changes(directions)
        starts, group = np.flatnonzero(begins), np.cumsum(begins) - 1
        own, sizes = directions[starts], np.diff(starts, append=len(pdus))
        previous = np.roll(outcome, 1)
        previous[starts] = self._outcome[slot, own]
        changed = outcome != previous
        restless = np.logical_or.reduceat(changed, starts) | ~self.explained[slot, own]
        is_news = changed | (restless[group] & (outcome != Outcome.ON_TIME))
        due = (self.due[slot, own] - starts)[group] + np.arange(len(pdus))
        self.due[slot, own] += sizes
        self._outcome[slot, own] = outcome[starts + sizes - 1]
        return Outcomes(slot, pdus, directions, outcome, due, is_news)


def _by_pdu(direction: Column, first: Column) -> Column:
    """An order of some copies: by direction, then by their PDU's first row, then as given."""
    first = first - first.min()
    bits, pdu_bits = len(first).bit_length(), int(first.max()).bit_length()
    tagged = np.sort((direction << pdu_bits | first) << bits | np.arange(len(first)))
    order: Column = tagged & (1 << bits) - 1
    return order
