"""Gives each link what the columns have measured of it."""

import heapq
from collections.abc import Iterator
from math import inf

import numpy as np

from scipdi.common.columns import Column
from scipdi.events import NEAR_TIMEOUT, Circumstance, LinkId, LinkSummary, Moment
from scipdi.transport.messages import Fault, LinkNews, Sighting
from scipdi.transport.rasta import profiles
from scipdi.transport.rasta.batch.measures import Measures, Observed, Outcomes
from scipdi.transport.rasta.batch.table import Table
from scipdi.transport.rasta.context import LOSS_WINDOW, Context
from scipdi.transport.rasta.figures import Figures
from scipdi.transport.rasta.link import Link
from scipdi.transport.rasta.links import Links
from scipdi.transport.rasta.redundancy.channel import Channel, Outcome
from scipdi.transport.rasta.routes import Routes

_OUTCOMES = tuple(Outcome)


class Health:
    """Judges each PDU T_max after its first copy, when all its copies have had time to come."""

    def __init__(self, links: Links, context: Context) -> None:
        self._links, self._context = links, context
        settings = context.settings
        self.measures = Measures(
            context.t_max, settings.timers.t_seq, settings.link_history, settings.examines_links
        )
        self.routes = Routes(self.measures, context.t_max)
        self._channels = self.routes.channels
        self._faulty: set[tuple[int, int]] = set()  # those that are down, lossy or slow
        self._restart_after: Moment | None = None
        self._forgotten = 0.0
        self._stale: list[int] = []  # frames of copies so late that the table took them for new
        self._departures: set[tuple[LinkId, str]] = set()  # from the profile

    def assign(self, table: Table, row: int, taken: tuple[Link, Channel, bool], vlan: int) -> None:
        """Say which channel a row's route is. `taken` is what `Links.receive` has given."""
        link, channel, new = taken
        self.routes.assign(table, row, link, channel, vlan)
        is_stale = not new and table.origin.item(row) == table.frame.item(row)
        if is_stale:
            self._stale.append(table.origin.item(row))
        if is_stale or table.is_overdue(row, self._context.t_max):
            link.hear_overdue(channel, table.moment(row))

    def settle(self, table: Table, clock: float, dropped: int) -> list[LinkNews]:
        """Measure the PDUs whose copies have had T_max to come, and the first `dropped` rows."""
        t_max = self._context.t_max
        ready = (table.born + t_max <= clock) | (np.arange(len(table)) < dropped)
        if dropped:
            self.routes.settle(table, clock, table.frame.item(dropped - 1) + 1)
        faults = self._judge(table, ready, None)
        self._forget(table, clock - LOSS_WINDOW - 2 * t_max)
        return faults

    def finish(self, table: Table, now: Moment) -> list[LinkNews]:
        faults = self._judge(table, np.ones(len(table), bool), now.clock)
        return [*faults, *self.check_profile(now)]

    def _judge(self, table: Table, ready: Column, end: float | None) -> list[LinkNews]:
        """The figures begin anew when the last PDU before the chosen time has been measured."""
        self._set_lag_limits()
        if self._restart_after is None:
            return self._judge_rows(table, ready, end)
        early = table.origin <= self._restart_after.frame
        news = self._judge_rows(table, ready & early, end)
        if not (early & (table.born > -inf)).any():
            self._restart_after = None
            self.measures.restart()
            for (direction, slot), channel in self._channels.items():
                channel.restart_figures(self.measures.due.item(slot, direction))
            news += self._judge_rows(table, ready, end)
        return news

    def _set_lag_limits(self) -> None:
        settings = self._context.settings
        for link in self._links if self._context.listed.has_radio else ():
            limit = max(settings.timers.t_seq, self._context.listed.line(link.ids).delay)
            self.measures.lag_limits[2 * link.number : 2 * link.number + 2] = limit

    def _note_mishaps(self, table: Table) -> None:
        name, mishaps = self._context.points.name, self.measures.places.mishaps
        for row, direction, slot, start, end, is_lost in sorted(mishaps):
            at, link = table.moment(row), self._links.all[direction // 2].ids
            points = " and ".join(
                name(a, beside=b) for a, b in sorted([(start, end), (end, start)])
            )
            hosts = frozenset(self._channels[direction, slot].hosts)
            what = "lost" if is_lost else "late"
            self._context.circumstances.add(
                Circumstance("stretch", points, at, at, 1, what, link, hosts)
            )
        mishaps.clear()

    def _judge_rows(self, table: Table, ready: Column, end: float | None) -> list[LinkNews]:
        if self._stale:
            table.born[np.isin(table.origin, self._stale)], self._stale = -inf, []
        ready = ready & (table.born > -inf)
        rows = np.flatnonzero(ready)
        found = list(self._observe(table, self.measures.add(table, rows, end)))
        found += self._near_timeouts(table, ready, inf if end is None else end)
        table.born[rows] = -inf
        self._note_mishaps(table)
        return [news for _, news in sorted(found, key=lambda each: each[0])]

    def _observe(self, table: Table, slots: list[Outcomes]) -> Iterator[tuple[int, LinkNews]]:
        """Tells the channels of their outcomes, in order. Gives what they say, with its row."""
        agenda: list[tuple[Observed, Moment]] = []  # a heap
        told_all: set[tuple[int, int]] = set()

        def plan(outcomes: list[Observed]) -> None:
            # While the clock stands still, a first copy may have left the table.
            moments = table.moments(np.array([each[0] for each in outcomes], int).clip(0))
            for entry in zip(outcomes, moments, strict=True):
                heapq.heappush(agenda, entry)

        def plan_the_rest(direction: int, slot: int, after: int) -> None:
            channels = self._links.all[direction // 2].channels
            needed = channels.needs_every_pdu(self._channels[direction, slot])
            if needed and (direction, slot) not in told_all:
                told_all.add((direction, slot))
                plan(slots[slot].others(direction, after))

        plan(sorted(each for slot in slots for each in slot.news()))
        for direction, slot in self._faulty if slots else ():
            plan_the_rest(direction, slot, -1)
        while agenda:
            (row, direction, slot, outcome, due), at = heapq.heappop(agenda)
            channel, link = self._channels[direction, slot], self._links.all[direction // 2]
            for news in link.channels.observe(channel, _OUTCOMES[outcome], due, at):
                yield row, news
            self.measures.explained[slot, direction] = channel.explained
            if channel.down or channel.loss or channel.lateness or channel.overdue_at:
                self._faulty.add((direction, slot))
                plan_the_rest(direction, slot, due)
            else:
                self._faulty.discard((direction, slot))

    def _near_timeouts(
        self, table: Table, ready: Column, end: float
    ) -> Iterator[tuple[int, Fault]]:
        t_max = self._context.t_max
        high = np.flatnonzero(table.age > NEAR_TIMEOUT * t_max)
        links = self.measures.channels_of(table, high)[:, 0] // 2
        ready = ready[high] & (links >= 0)
        for row, number in zip(high[ready].tolist(), links[ready].tolist(), strict=True):
            link, at = self._links.all[number], table.moment(row)
            if link.timeliness.has_ended(at):
                continue
            near = high[(links == number) & (high >= row) & (table.clock[high] < at.clock + t_max)]
            longest = table.longest_pause(row, t_max)
            age = float(table.age[near].max())
            paused = table.idle.item(longest) / 1000 > age / 2  # by its sender's own timestamps
            period = int((table.idle[near] * table.regular[near]).max()) / 1000
            sender = table.pdu(longest).sender
            fault = link.timeliness.observe(at, age, period, sender, paused, end)
            if fault and table.is_answered(row, t_max):  # else it is a silence, and no near miss
                yield row, fault

    def _forget(self, table: Table, clock: float) -> None:
        if clock - self._forgotten < LOSS_WINDOW:
            return
        self._forgotten, context = clock, self._context
        lists = [context.capture_losses, context.clock_steps]
        for link in self._links:
            lists += [link.timeliness.endings, link.channels.losses_on_all]
            lists += [times for e in link.channels for times in (e.damaged_at, e.overdue_at)]
        for times in lists:
            times.forget_before(clock)
        self.routes.forget_unused(table)

    def restart_figures(self) -> None:
        self._restart_after = self._context.counts_from
        for link in self._links:
            link.retransmissions = 0
            for channel in link.channels:
                channel.damaged = 0

    def check_profile(self, now: Moment) -> Iterator[LinkNews]:
        name = self._context.settings.profile
        for link in self.summaries(now.clock).values() if name else ():
            for each in link.profile:
                departure = link.ids, each.parameter
                if each.fits is False:
                    if departure not in self._departures:
                        self._departures.add(departure)
                        yield profiles.fault(now, link.ids, each, name)
                    yield Sighting(now, "profile-mismatch", *departure)
                elif each.fits and departure in self._departures:
                    self._departures.remove(departure)
                    yield profiles.recovery(now, link.ids, each)

    def summaries(self, clock: float) -> dict[LinkId, LinkSummary]:
        figures = Figures(self.measures, self._context, len(self._links.all))
        return {link.ids: figures.summary(link, clock) for link in self._links}
