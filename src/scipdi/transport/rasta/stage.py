"""The RaSTA stage: shows each link the copies that need a decision, and runs its timers."""

from collections.abc import Callable
from heapq import heappop
from math import inf

from scipdi.common.columns import Column
from scipdi.events import LinkId, LinkSummary, Moment, Segment
from scipdi.layers.codes import SafetyCode
from scipdi.network.records import Datagrams, Flow
from scipdi.transport.beneath.observer import NetworkObserver
from scipdi.transport.clock import Clock
from scipdi.transport.messages import MASK, LinkNews
from scipdi.transport.rasta.batch.recognise import Recognised
from scipdi.transport.rasta.batch.window import Window
from scipdi.transport.rasta.clock_steps import StoppedClock
from scipdi.transport.rasta.context import Context
from scipdi.transport.rasta.health import Health
from scipdi.transport.rasta.link import Link
from scipdi.transport.rasta.links import Links
from scipdi.transport.rasta.redundancy.channel import Channel
from scipdi.transport.rasta.safety.pdu import DATA, Pdu

# Seconds for which a link must have used one channel: by the end, or else so far.
_SINGLE_AT_END, _SINGLE_SO_FAR = 3.0, 60.0


class RastaStage:
    """All links, and which of them must see their PDUs or have a timer running.

    For each batch: `begin`, then `advance` and `tick` in the capture's order, then `end`.
    """

    def __init__(self, context: Context, code: SafetyCode) -> None:
        self._context = context
        self._window = Window(context.t_max, self.omits_routine)
        self._links = Links(context, code)
        self._health = Health(self._links, context)
        self.network = NetworkObserver(self._links, context, self._segments_in_use)
        self._stopped_clock = StoppedClock(context)
        self._singles_checked = 0.0
        self._place = 0  # the row up to which the links have got
        self._steady: dict[LinkId, Link] = {}  # whose routine PDUs need no decision
        self._out_of_step: set[tuple[int, int]] = set()  # directions whose last copy was not taken
        self._timed: dict[Link, None] = {}  # those that have a timer running
        self._incomplete: set[LinkId] = set()
        self._in_sight: set[str] | None = None  # the addresses, once a link has asked in this tick

    @property
    def omits_routine(self) -> bool:
        return not self._context.settings.rasta_events

    @property
    def duplicates(self) -> int:
        return self._health.measures.duplicates

    @property
    def holds_messages(self) -> bool:
        return any(link.current.holds_messages for link in self._timed)

    def begin(self, datagrams: Datagrams, found: Recognised, clock: Clock, clocks: Column) -> None:
        """Takes the clock's steps out of `clocks`, which has one entry per frame."""
        window = self._window
        window.move_on(datagrams, found, clock, clocks)
        rows = window.rows_after_visited()
        for row, ids in zip(rows.tolist(), window.table.links(rows), strict=True):
            if ids not in self._steady:
                window.agenda.add(row)

    def place_of(self, datagrams: Column) -> Column:
        return self._window.place_of(datagrams)

    def advance(self, place: int, clock: float) -> None:
        """Go on up to a row, and at that row up to a clock."""
        agenda = self._window.agenda
        while agenda.pauses and agenda.pauses[0][:2] <= (place, clock):
            before, _, ids = agenda.pauses.popleft()
            self._visit_rows(before)
            for link in self._links.with_ids(ids):
                link.current.notice_pause()
                if link.has_timers:
                    self._timed[link] = None
        self._visit_rows(place)
        self._place = place

    def _visit_rows(self, end: int) -> None:
        window = self._window
        table, rows = window.table, window.agenda.rows
        while rows and rows[0] < end:
            row = heappop(rows)
            table.visited[row] = True
            pdu = table.pdu(row)
            link = self._steady.get(pdu.ids) if table.routine.item(row) else None
            if link is None:
                self._decide(row, pdu)
            elif pdu.type in DATA:
                data, channel = window.payloads.with_channel(table.datagram.item(row))
                link.skip_to(pdu, data, channel)
            else:
                link.current.skip_to(pdu)

    def _decide(self, row: int, pdu: Pdu) -> None:
        window, ids, direction = self._window, pdu.ids, (pdu.sender, pdu.receiver)
        if row in window.stepped:
            self._context.clock_steps.add(pdu.at.clock)
        self._stopped_clock.check(pdu)
        was_steady, in_step = ids in self._steady, self._receive(row, pdu)
        links = self._links.with_ids(ids)
        if links and not window.table.repeat.item(row):
            if in_step:
                self._out_of_step.discard(direction)
            else:
                self._out_of_step.add(direction)
        self._review(ids, links)
        if ids not in self._steady:
            window.agenda.add_next(row)
            if was_steady:
                window.agenda.add_first(ids, row + 1)

    def _receive(self, row: int, pdu: Pdu) -> bool:
        """Whether the link has taken the PDU as the table has it: whole, and as the latest."""
        table, payloads, sn = self._window.table, self._window.payloads, pdu.sn
        copy = payloads.copy(index := table.datagram.item(row))
        if copy.doubtful:
            if not self._links.on(copy.flow):
                return False
            payloads.count_as_rasta(index)
        if not (taken := self._links.receive(copy, pdu)):
            return False
        self._health.assign(table, row, taken, copy.vlan)
        latest = taken[0].current.directions[pdu.sender].last
        return latest is pdu and pdu.whole and pdu.sn & MASK == sn

    def _review(self, ids: LinkId, links: list[Link]) -> None:
        """After something has happened to the links with these ids."""
        in_step = ids not in self._out_of_step and ids[::-1] not in self._out_of_step
        if len(links) == 1 and in_step and links[0].is_steady:
            self._steady[ids] = link = links[0]
            if not link.has_timers:
                self._timed.pop(link, None)
                self._incomplete.discard(link.ids)
        else:
            self._steady.pop(ids, None)
            self._timed.update(dict.fromkeys(links))

    def tick(self, now: Moment) -> set[LinkId]:
        """Run the timers. Gives the links whose messages are held back, or may be missing."""
        agenda = self._window.agenda
        self._health.routes.settle(self._window.table, now.clock)
        self._in_sight = None
        for link in list(self._timed):
            if link.ids in self._steady:
                agenda.add_last(link.ids, self._place)
                self._visit_rows(self._place)
            link.tick(now, self._is_network_in_sight)
            if link.ids in self._steady and not link.current.silence.is_calm:
                del self._steady[link.ids]
                agenda.add_first(link.ids, self._place)
            if not link.has_timers:
                del self._timed[link]
            if link.is_incomplete(now.clock):
                self._incomplete.add(link.ids)
            else:
                self._incomplete.discard(link.ids)
        if now.clock - self._singles_checked > _SINGLE_SO_FAR / 4:
            self._check_single_channels(now, _SINGLE_SO_FAR)
        self.network.compare(now)
        return self._incomplete

    def _segments_in_use(self, now: Moment) -> dict[Channel, set[Segment]]:
        return self._health.routes.in_use(self._window.table, now) if self._window.has_begun else {}

    def _is_network_in_sight(self, channel: Channel) -> bool:
        self._in_sight = self._in_sight or self._links.networks_in_sight()
        return not self._in_sight.isdisjoint(channel.hosts)

    def _check_single_channels(self, now: Moment, shortest: float) -> None:
        self._singles_checked = now.clock
        singles = [link for link in self._links if link.channels.paths.most == 1]
        witnesses = sum(link.channels.paths.most > 1 for link in self._links) if singles else 0
        for link in singles:
            until = now.clock if link.current.is_steady else link.current.silence.heard
            if fault := link.channels.check_single(witnesses, until, shortest):
                self._context.records.append(fault)

    def end(self, clock: float) -> list[tuple[float, LinkNews]]:
        """The news that shows T_max after its PDU, by this clock. Each comes with its own clock."""
        window = self._window
        faults: list[LinkNews] = [each.note() for each in window.lasting_steps(clock)]
        faults += self._health.settle(window.table, clock, window.kept)
        due = ((each.at.clock + self._context.t_max, each) for each in faults)
        return sorted(due, key=lambda each: each[0])

    def refuse(self, flow: Flow, at: Moment) -> None:
        """ICMP says that nothing listens at the flow's destination."""
        if use := self._links.on(flow):
            link, sender = use
            link.current.silence.ends[sum(link.ids) - sender].refused = at.frame

    def lose_sight(self, lost: Callable[[Channel], bool], now: Moment) -> None:
        self._window.interrupted = now.frame
        for link in self._links:
            if channels := list(filter(lost, link.channels)):
                link.lose_sight(channels, now)
                self._timed[link] = None

    def end_capture(self, now: Moment) -> None:
        """The next frame is of another capture, which may have been made at another place."""
        for link in self._links:
            link.current.silence.settle(real=True)
        self._check_single_channels(now, _SINGLE_AT_END)
        self.network.compare(now, is_last=True)
        self.lose_sight(lambda _: True, now)

    def idle(self, now: Moment) -> None:
        """A live capture that is idle knows that it was listening, and must warn at once."""
        for link in self._timed:
            link.current.silence.settle(real=True)
        self._catch_up()
        self._context.records += self._health.check_profile(now)

    def _catch_up(self) -> None:
        for pdu in self._window.visit_latest():
            if link := self._steady.get(pdu.ids):
                link.current.skip_to(pdu)

    def finish(self, now: Moment) -> list[LinkId]:
        """Gives the links of which the capture has lost sight."""
        self._catch_up()
        for link in self._links:
            link.finish(now)
        if self._window.has_begun:
            self._health.routes.settle(self._window.table, inf)
        self._check_single_channels(now, _SINGLE_AT_END)
        self.network.compare(now, is_last=True)
        self._context.records += [each.note() for each in self._window.lasting_steps(inf)]
        if self._window.has_begun:
            self._context.records += self._health.finish(self._window.table, now)
        # Two recorders are never stopped at the very same moment.
        for channel in (each for link in self._links for each in link.channels):
            if not channel.is_given_up(now.clock - self._context.t_max):
                channel.regain_sight(now.clock)
        return [link.ids for link in self._links if link.has_lost_sight]

    def count_anew(self) -> None:
        self._health.restart_figures()

    def summaries(self, clock: float) -> dict[LinkId, LinkSummary]:
        self._catch_up()
        return self._health.summaries(clock)
