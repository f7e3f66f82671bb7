"""The RaSTA stage: walks through a batch in the capture's order, and runs the timers."""

import heapq
from collections import deque
from functools import lru_cache

import numpy as np

from scipdi import limits
from scipdi.bare.flows import BareFlows
from scipdi.capture.records import NANOSECONDS
from scipdi.columns import Column
from scipdi.events import LinkId, LinkSummary
from scipdi.layers.codes import SafetyCode
from scipdi.layers.rasta import PduType
from scipdi.messages import Fault, Moment, Record, Tick, distance
from scipdi.network.records import Content, Datagrams, Flow, reverse
from scipdi.rasta.clock import Clock
from scipdi.rasta.copies import Copy
from scipdi.rasta.end import Channel
from scipdi.rasta.link import Link
from scipdi.rasta.outbox import Outbox
from scipdi.rasta.recognise import OPTIONS, UNKNOWN, Shape, recognise
from scipdi.rasta.resting import Resting
from scipdi.rasta.router import Router
from scipdi.rasta.sight import Sight
from scipdi.rasta.stretches import Found, Stretch, find, take
from scipdi.rasta.table import Table
from scipdi.settings import Settings
from scipdi.wording import WHOLE_FRAMES, duration

_TICK = NANOSECONDS // 10  # between two runs of the timers
_STEP = 0.75  # seconds by which the capture's clock must differ from RaSTA's timestamps
_flow = lru_cache(maxsize=8192)(Flow.unpack)


class RastaStage:
    def __init__(self, settings: Settings) -> None:
        self._safety = SafetyCode(settings.md4_iv, settings.safety_key)
        self._out = Outbox(settings.timers.t_max, settings.rasta_events)
        self._router = Router(self._out, self._safety)
        self._bare = BareFlows(self._out.records, self._out.backlog, self._out.t_max)
        self._routes: dict[bytes, Channel] = {}
        self._routes_of: dict[LinkId, tuple[int, list[bytes]]] = {}
        self._resting = Resting()
        self._timers: list[tuple[float, LinkId]] = []
        self._due: dict[LinkId, float] = {}  # a link's other entries in `_timers` are stale
        self._sight = Sight(self._out)
        self.clock = Clock(settings.timers.t_max)
        self._discount = 0.0  # clock time that turned out to be a step, or a hole in the capture
        self._last_step = 0
        self._last_copy_time = np.nan
        self._last_tick = 0.0
        self.now = Moment(0, None, 0.0)

    @property
    def duplicates(self) -> int:
        return self._out.duplicates + self._bare.duplicates

    def feed(self, datagrams: Datagrams) -> list[Record]:
        before = self.clock.nanoseconds
        clocks = self.clock.read(datagrams.frames["time"])
        found = recognise(datagrams, self._safety)
        shapes = found.verdicts["shape"]
        is_rasta = (shapes == Shape.RASTA) | (shapes == Shape.HEADLESS)
        datagrams.contents[datagrams.frame[is_rasta]] = Content.RASTA
        table = Table.of(datagrams, found, clocks, self._last_copy_time)
        if len(table):
            self._last_copy_time = table.time[-1]
        table = self._resting.recall(table)
        self._walk(table, _ticks(table, clocks, before))
        self._set_now(int(datagrams.frames["number"][-1]))
        return self._take()

    def _walk(self, table: Table, ticks: deque[tuple[int, Moment]]) -> None:
        """Rows and ticks in the capture's order. A stretch is taken whole at its first row."""
        now, t_max = self.clock.nanoseconds / NANOSECONDS, self._out.t_max
        found = None if self._out.pdu_events else find(table, self._barriers(table), now, t_max)
        visited, stretches = np.arange(len(table)) >= table.recalled, {}
        if found:
            done, woken = self._resting.go_on(table, found, self._discount)
            self._watch(woken)
            stretches = {int(each.rows[0]): each for each in found.stretches(~done)}
            visited &= ~found.rows()
            visited[list(stretches)] = True
        else:
            self._wake()
        agenda, routes = table.pick(np.flatnonzero(visited)), self._routes  # sorted, so a heap
        while agenda:
            row, key, sequence, confirmed, timestamp, clock, time, frame = heapq.heappop(agenda)
            while ticks and ticks[0][0] <= row:
                self._tick(self._discounted(ticks.popleft()[1]))
            if found and (stretch := stretches.get(row)):
                if self._take_whole(found, stretch):
                    continue
                for each in table.pick(stretch.rows[1:]):
                    heapq.heappush(agenda, each)
            clock -= self._discount
            channel = routes.get(key)
            if channel is None or not channel.end.heartbeat(
                channel, sequence, confirmed, timestamp, clock, time, frame
            ):
                self._examine(table, row, key, _moment(frame, time, clock))
        for _, at in ticks:
            self._tick(self._discounted(at))
        if found:
            self._resting.remember(table, found)

    def _take_whole(self, found: Found, stretch: Stretch) -> bool:
        channels = [self._routes[run.key] for run in stretch.runs if run.key in self._routes]
        if len(channels) < len(stretch.runs) or not take(stretch.runs, channels, self._discount):
            return False
        if self._resting.admit(found, stretch, channels):
            self._due.pop(channels[0].end.link, None)  # no timer can be due while it rests
        return True

    def _wake(self) -> None:
        self._watch(self._resting.wake(self._discount))

    def _watch(self, woken: list[Channel]) -> None:
        for link in {channel.end.link for channel in woken}:
            self._schedule(link, self._last_tick)

    def _barriers(self, table: Table) -> Column:
        """Rows that may touch any link: the clock may have stepped, or the ids be damaged."""
        keys, verdicts = table.keys, table.keys["verdict"]
        like_rasta = (verdicts["shape"] == Shape.RASTA) | (verdicts["shape"] == Shape.NEARLY_RASTA)
        doubtful = np.flatnonzero(like_rasta & ~verdicts["verified"])
        barriers: Column = keys["sudden"] | (verdicts["shape"] == Shape.STALL)
        if len(doubtful):
            known = np.array([low << 32 | high for low, high in self._router.links], np.uint64)
            barriers[doubtful] |= ~np.isin(table.links[doubtful], known)
        return barriers

    def _discounted(self, at: Moment) -> Moment:
        return Moment(at.frame, at.time, at.clock - self._discount)

    def _examine(self, table: Table, row: int, key: bytes, at: Moment) -> None:
        """The long way, for all but routine heartbeats."""
        index, datagrams = table.datagram[row], table.datagrams
        raw_flow, source, _, _, kind, verdict, sudden, _ = table.keys[row].item()
        shape, cut, check, safety_size, verified = verdict
        start = datagrams.start[index]
        data = datagrams.buffer.data[start : start + datagrams.captured[index]]
        flow, content = _flow(raw_flow), None
        if shape == Shape.REFUSED:
            self._router.refused(flow, at)
        elif shape == Shape.STALL:
            flows = flow, _flow(reverse(raw_flow))
            self._sight.lose(self._router.using(flows), lambda each: each.flow in flows, at)
            self._bare.lose_sight(frozenset(flow.ends), at)
        elif shape == Shape.SEGMENT:
            self._bare.receive_segment(at, flow, source, datagrams.segments[index], data)
            content = Content.SCI if data else None
        elif shape == Shape.TELEGRAM:
            if self._bare.receive(at, raw_flow, source, data, cut):
                content = Content.SCI
                if cut:
                    self._note_cut(at, len(data), int(datagrams.length[index]))
        elif shape != Shape.NEARLY_RASTA or self._router.knows(flow):
            content = Content.RASTA
            if cut:
                self._note_cut(at, len(data), int(datagrams.length[index]))
            if shape != Shape.HEADLESS:
                option = None if check == UNKNOWN else OPTIONS[check]
                size = None if safety_size == UNKNOWN else safety_size
                copy = Copy(at, flow, source, data, cut, option, size, verified, Copy.header(data))
                if sudden:
                    copy.at = self._check_clock(copy)
                routine = kind == PduType.HEARTBEAT and shape == Shape.RASTA and not sudden
                self._follow(copy, key if routine and not self._out.pdu_events else None)
        if content:
            datagrams.contents[datagrams.frame[index]] = content

    def _follow(self, copy: Copy, key: bytes | None) -> None:
        channel = self._router.receive(copy)
        link = self._router.links.get(copy.link)
        if link is None:
            return
        generation, keys = self._routes_of.get(link.ids, (-1, []))
        if generation != link.generation or len(keys) > 4 * limits.CHANNELS:
            for stale in keys:
                self._routes.pop(stale, None)
            keys = []
            self._routes_of[link.ids] = link.generation, keys
        if generation != link.generation or link.ids not in self._due:
            self._schedule(link.ids, copy.at.clock)
        if channel and key and key not in self._routes and len(self._routes) < limits.ROUTES:
            self._routes[key] = channel
            keys.append(key)

    def _schedule(self, link: LinkId, clock: float) -> None:
        self._due[link] = clock
        heapq.heappush(self._timers, (clock, link))

    def _note_cut(self, at: Moment, captured: int, length: int) -> None:
        text = (
            f"the capture kept {captured} of this datagram's {length} bytes. Codes of cut "
            "frames are not checked and their telegrams may be lost: " + WHOLE_FRAMES
        )
        self._out.records.append(Fault(at, "frame-cut", text))

    def _check_clock(self, copy: Copy) -> Moment:
        """After a sudden change of the capture's time, see what the sender's own clock says."""
        at, link = copy.at, self._router.links.get(copy.link)
        end = (
            link.end_of(copy) if link and (copy.verified or copy.cut or not link.verified) else None
        )
        if end is None or at.time is None or not (copy.check or copy.cut):
            return at
        ahead = distance(copy.fields["sequence"], end.highest)
        skew = at.time - end.time - distance(copy.fields["timestamp"], end.timestamp) / 1000
        unreal = at.clock - self._last_tick if ahead > 1 else 0.0  # frames are missing here
        # A copy may also be late because its channel is slow.
        if end.frame >= self._last_step and not -_STEP < skew < (_STEP if ahead > 0 else 2 * _STEP):
            self._last_step = at.frame
            text = (
                f"the capture's clock jumps {'ahead' if skew > 0 else 'back'} by "
                f"{duration(abs(skew))} against RaSTA's timestamps; no timer counts that"
            )
            self._out.records.append(Fault(at, "clock-step", text))
            unreal = max(unreal, min(skew, at.clock - self._last_tick))
        unreal = max(unreal, 0.0)
        self._discount += unreal
        return at._replace(clock=at.clock - unreal)

    def _tick(self, now: Moment) -> None:
        self._last_tick = now.clock
        links, timers = self._router.links, self._timers
        for ids in sorted(self._out.waiting):
            if connection := links[ids].current:
                connection.order.drain(now)
        due = set()
        while timers and timers[0][0] < now.clock:
            clock, ids = heapq.heappop(timers)
            if self._due.get(ids) == clock:
                del self._due[ids]
                due.add(ids)
        for ids in sorted(due):
            if (connection := links[ids].current) and not connection.closed:
                self._schedule(ids, max(connection.check(now), now.clock))
        self._bare.tick(now)
        self._sight.tick(now)
        waiting = *self._out.waiting, *self._out.doubted, *self._sight.awaited
        self._out.records.append(Tick(now, frozenset((*waiting, *self._bare.waiting_flows(now)))))

    @property
    def waiting(self) -> bool:
        """Whether messages are held back, which only the passing of time may release."""
        return bool(self._out.waiting or self._bare.waiting)

    def idle(self, time: int) -> list[Record]:
        self._wake()
        before = self.clock.nanoseconds
        self.clock.read(np.array([time]))
        self._set_now(self.now.frame)
        if self.clock.nanoseconds // _TICK != before // _TICK:
            self._tick(self.now)
        for ids in sorted(self._out.doubted):  # a live capture must warn at once
            if connection := self._router.links[ids].current:
                connection.silence.settle(real=True)
        return self._take()

    def frames_dropped(self) -> list[Record]:
        self._out.unreliable_until = self.now.clock + 2 * self._out.t_max
        return self.interrupted()

    def interrupted(self, text: str = "") -> list[Record]:
        self._bare.interrupt(self.now, text)
        return self._take()

    def source_ended(self, source: int, goes_on: bool) -> list[Record]:
        self._sight.lose(self._links(), lambda each: each.source == source, self.now)
        if not goes_on:
            self._bare.source_ended(source, self.now)
        return self._take()

    def finish(self) -> list[Record]:
        # Their timers have waited in vain.
        overdue = bool(self._out.doubted or self._bare.waiting_flows(self.now))
        for link in self._links():
            link.finish(self.now)
        self._bare.finish(self.now)
        if overdue:
            self._out.records.append(Tick(self.now, frozenset(self._sight.awaited)))
        return self._take()

    def summaries(self) -> dict[LinkId, LinkSummary]:
        return {link.ids: link.summary(self.now.clock) for link in self._links()}

    def _links(self) -> list[Link]:
        self._wake()
        return list(self._router.links.values())

    def _set_now(self, frame: int) -> None:
        time = None if self.clock.end is None else self.clock.end / NANOSECONDS
        self.now = Moment(frame, time, self.clock.nanoseconds / NANOSECONDS - self._discount)

    def _take(self) -> list[Record]:
        records = self._out.records.copy()
        self._out.records.clear()
        return records


def _ticks(table: Table, clocks: Column, before: int) -> deque[tuple[int, Moment]]:
    """The frames with which the clock passes a tick, each with the first row that follows it."""
    frames = table.datagrams.frames
    ticking = np.flatnonzero(np.diff(clocks // _TICK, prepend=before // _TICK))
    own = table.datagrams.frame[table.datagram[table.recalled :]]
    rows = table.recalled + np.searchsorted(own, ticking, "right")
    times, seconds = frames["time"][ticking] / NANOSECONDS, clocks[ticking] / NANOSECONDS
    moments = map(Moment, frames["number"][ticking].tolist(), times.tolist(), seconds.tolist())
    return deque(zip(rows.tolist(), moments, strict=True))


def _moment(frame: int, time: float, clock: float) -> Moment:
    return Moment(frame, time if time == time else None, clock)  # NaN stands for no time
