"""Gives each link what the columns have measured of it, and sums the link up."""

import heapq
from collections.abc import Iterator
from math import inf, isnan

import numpy as np

from scipdi.common import limits
from scipdi.common.columns import Column
from scipdi.events import NEAR_TIMEOUT, ChannelHealth, LinkId, LinkSummary, Moment
from scipdi.transport.messages import Fault, LinkNews, Sighting
from scipdi.transport.rasta import profiles
from scipdi.transport.rasta.batch.measures import Measures, Observed, Outcomes
from scipdi.transport.rasta.batch.table import Table
from scipdi.transport.rasta.context import LOSS_WINDOW, Context
from scipdi.transport.rasta.link import Link
from scipdi.transport.rasta.links import Links
from scipdi.transport.rasta.redundancy.channel import Channel, Outcome
from scipdi.transport.rasta.safety.states import ConnectionState

_OUTCOMES = tuple(Outcome)


class Health:
    """Judges each PDU T_max after its first copy, when all its copies have had time to come."""

    def __init__(self, links: Links, context: Context) -> None:
        self._links, self._context = links, context
        settings = context.settings
        self.measures = Measures(context.t_max, settings.timers.t_seq, settings.link_history)
        self._channels: dict[tuple[int, int], Channel] = {}  # by direction and slot
        self._faulty: set[tuple[int, int]] = set()  # those that are down, lossy or slow
        self._restart_after: Moment | None = None
        self._forgotten = 0.0
        self._stale: list[int] = []  # frames of copies so late that the table took them for new
        self._departures: set[tuple[LinkId, str]] = set()  # from the profile

    def assign(self, table: Table, row: int, link: Link, channel: Channel, new: bool) -> None:
        """Say which channel a row's route is."""
        place = _direction(link, channel.sender), channel.slot
        if self._channels.get(place) is not channel:
            self._channels[place] = channel
            self.measures.open(*place, table.origin.item(row))
        self.measures.assign(table.route.item(row), table.frame.item(row), *place)
        if not new and table.origin.item(row) == table.frame.item(row):
            self._stale.append(table.origin.item(row))

    def settle(self, table: Table, clock: float, dropped: int) -> list[LinkNews]:
        """Measure the PDUs whose copies have had T_max to come, and the first `dropped` rows."""
        t_max = self._context.t_max
        ready = (table.born + t_max <= clock) | (np.arange(len(table)) < dropped)
        faults = self._judge(table, ready, None)
        self._forget(clock - LOSS_WINDOW - 2 * t_max)
        return faults

    def finish(self, table: Table, now: Moment) -> list[LinkNews]:
        faults = self._judge(table, np.ones(len(table), bool), now.clock)
        return [*faults, *self.check_profile(now)]

    def _judge(self, table: Table, ready: Column, end: float | None) -> list[LinkNews]:
        """The figures begin anew when the last PDU before the chosen time has been measured."""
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

    def _judge_rows(self, table: Table, ready: Column, end: float | None) -> list[LinkNews]:
        if self._stale:
            table.born[np.isin(table.origin, self._stale)], self._stale = -inf, []
        ready = ready & (table.born > -inf)
        rows = np.flatnonzero(ready)
        found = list(self._observe(table, self.measures.add(table, rows, end)))
        found += self._near_timeouts(table, ready, inf if end is None else end)
        table.born[rows] = -inf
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
            if channel.down or channel.loss or channel.lateness:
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

    def _forget(self, clock: float) -> None:
        if clock - self._forgotten < LOSS_WINDOW:
            return
        self._forgotten, context = clock, self._context
        lists = [context.capture_losses, context.clock_steps]
        for link in self._links:
            lists += [link.timeliness.endings, link.channels.losses_on_all]
            lists += [each.damaged_at for each in link.channels]
        for times in lists:
            times.forget_before(clock)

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
        measures, count = self.measures, 2 * len(self._links.all)
        periods = measures.periods.medians(count).tolist()
        lags = [each.medians(count).tolist() for each in measures.lags]
        return {link.ids: self._summary(link, clock, periods, lags) for link in self._links}

    def _summary(
        self, link: Link, clock: float, periods: list[float], lags: list[list[float]]
    ) -> LinkSummary:
        measures, current = self.measures, link.current
        own = slice(2 * link.number, 2 * link.number + 2)  # its two directions
        heard = [end for end in current.silence.ends.values() if end.direction.last]
        heard = heard if current.is_open else []
        age = float(measures.worst_age[own].max(initial=0)) or None
        summary = LinkSummary(
            ids=link.ids,
            connections=link.connections,
            check_code=link.check,
            safety_code=link.code.name,
            last_heard=max((clock - end.heard for end in heard), default=None),
            channels=tuple(self._channel(link, each, lags) for each in link.channels.in_use()),
            heartbeat=max((each for each in periods[own] if not isnan(each)), default=None),
            worst_age=age,
            margin=self._context.t_max - age if age and not link.timeliness.other_t_max else None,
            retransmissions=link.retransmissions,
            transport=link.transport or None,
            n_sendmax=tuple(sorted(set(link.n_sendmax.values()))),
            messages_per_pdu=link.messages_per_pdu or None,
            reconnection=link.reconnection,
            history=measures.history.of(link.number) if measures.history else (),
            overdue=any(clock - end.heard > current.silence.limit(end) for end in heard),
        )
        return profiles.compared(summary, self._context.settings.profile)

    def _channel(self, link: Link, channel: Channel, lags: list[list[float]]) -> ChannelHealth:
        direction, slot = _direction(link, channel.sender), channel.slot
        measured = self._channels.get((direction, slot)) is channel
        copies, missed, loss = channel.counts(
            self.measures.due.item(slot, direction) if measured else 0
        )
        siblings = link.channels.in_use(channel.sender)
        compared = measured and len(siblings) > 1
        timed = compared and len({each.source // limits.INTERFACES for each in siblings}) == 1
        end = link.current.silence.ends[channel.sender]
        last = end.direction.last
        in_vain = (
            last is not None and not last.confirms and link.current.state is not ConnectionState.UP
        )
        return ChannelHealth(
            *channel.flow.ends,
            copies=copies,
            missed=missed,
            damaged=channel.damaged,
            outages=channel.outages,
            up=not channel.down,
            silent=end.silent or in_vain,
            vlan=max(channel.vlans) or None,
            loss=loss if compared else None,
            lag=lags[slot][direction] if timed and not isnan(lags[slot][direction]) else None,
            lossy=channel.loss is not None,
            slow=channel.lateness is not None,
            unseen=channel.unseen,
            sender=channel.sender,
        )


def _direction(link: Link, sender: int) -> int:
    return 2 * link.number + (sender == link.ids[1])
