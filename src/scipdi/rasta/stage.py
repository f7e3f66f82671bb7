"""The RaSTA stage: walks through a batch in the capture's order, and runs the timers."""

import heapq
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from scipdi import limits
from scipdi.capture.records import NANOSECONDS, NO_TIME
from scipdi.columns import Column
from scipdi.events import LinkId, LinkSummary
from scipdi.layers.codes import SafetyCode
from scipdi.layers.rasta import PduType
from scipdi.network.records import FLOW, Content, Datagrams, Flow
from scipdi.rasta.bare import BareFlows
from scipdi.rasta.clock import Clock
from scipdi.rasta.copies import Copy
from scipdi.rasta.end import Channel
from scipdi.rasta.link import Link
from scipdi.rasta.outbox import Outbox
from scipdi.rasta.recognise import OPTIONS, UNKNOWN, VERDICT, Shape, recognise
from scipdi.rasta.records import Fault, Moment, Record, Tick, distance
from scipdi.rasta.router import Router
from scipdi.settings import Settings
from scipdi.wording import duration

_TICK = 0.1  # seconds between two runs of the timers
_SUDDEN = 0.5  # seconds between two copies, past which the capture's clock is checked
_STEP = 0.75  # seconds by which it must then differ from RaSTA's timestamps

# All that decides how a copy is handled. Heartbeats with an equal key take the same route.
_KEY = np.dtype(
    [
        ("flow", f"V{FLOW.size}"),
        ("source", "u4"),
        ("sender", "u4"),
        ("receiver", "u4"),
        ("type", "u2"),
        ("verdict", VERDICT),
        ("sudden", "?"),
    ]
)
_flow = lru_cache(maxsize=4096)(Flow.unpack)


@dataclass(frozen=True, slots=True)
class _Batch:
    datagrams: Datagrams
    datagram: Column  # per row: its index, or -1 for a foreign frame that only moves the clock
    keys: Column


class RastaStage:
    def __init__(self, settings: Settings) -> None:
        self._safety = SafetyCode(settings.md4_iv, settings.safety_key)
        self._out = Outbox(settings.timers.t_max, settings.rasta_events)
        self._router = Router(self._out, self._safety)
        self._bare = BareFlows(self._out)
        self._routes: dict[bytes, Channel] = {}
        self._routes_of: dict[LinkId, tuple[int, list[bytes]]] = {}
        self._timers: list[tuple[float, LinkId]] = []
        self._timed: set[LinkId] = set()
        self.clock = Clock(settings.timers.t_max)
        self._discount = 0.0  # clock time that turned out to be a step, or a hole in the capture
        self._last_step = 0
        self._last_copy_time = np.nan
        self._last_tick = -_TICK
        self.now = Moment(0, None, 0.0)
        self.contents = np.zeros(len(Content), np.int64)

    @property
    def duplicates(self) -> int:
        return self._out.duplicates

    def feed(self, datagrams: Datagrams) -> list[Record]:
        batch, columns = self._tabulate(datagrams)
        routes, discount, due = self._routes, self._discount, self._last_tick + _TICK
        rows = zip(range(len(batch.keys)), *(each.tolist() for each in columns), strict=True)
        for row, key, sequence, confirmed, timestamp, clock, time, frame in rows:
            clock -= discount
            channel = routes.get(key)
            if channel is None or not channel.end.heartbeat(
                channel, sequence, confirmed, timestamp, clock, time, frame
            ):
                clock = self._examine(batch, row, key, _moment(frame, time, clock)).clock
                discount = self._discount
            if clock >= due:
                self._tick(_moment(frame, time, clock))
                due = clock + _TICK
        self.contents += np.bincount(datagrams.contents, minlength=len(Content))
        self._set_now(int(datagrams.frames["number"][-1]))
        return self._take()

    def _tabulate(self, datagrams: Datagrams) -> tuple[_Batch, list[Column]]:
        """One row per datagram of interest, and one per tick that only foreign frames reach."""
        frames = datagrams.frames
        tick = round(_TICK * NANOSECONDS)
        before = self.clock.nanoseconds // tick
        clocks = self.clock.read(frames["time"])
        found = recognise(datagrams, self._safety)
        shapes = found.verdicts["shape"]
        is_rasta = (shapes == Shape.RASTA) | (shapes == Shape.HEADLESS)
        datagrams.contents[datagrams.frame[is_rasta]] = Content.RASTA

        datagram = np.flatnonzero(shapes != Shape.FOREIGN)
        frame = datagrams.frame[datagram]
        keys = np.zeros(len(datagram), _KEY)
        headers = found.headers[datagram]
        keys["flow"] = datagrams.frame_flows.view(_KEY["flow"]).ravel()[frame]
        keys["source"], keys["verdict"] = frames["source"][frame], found.verdicts[datagram]
        for name in ("sender", "receiver", "type"):
            keys[name] = headers[name]
        times = np.where(frames["time"] == NO_TIME, np.nan, frames["time"] / NANOSECONDS)
        if len(frame):
            keys["sudden"] = np.abs(np.diff(times[frame], prepend=self._last_copy_time)) > _SUDDEN
            self._last_copy_time = times[frame[-1]]

        ticking = np.diff(clocks // tick, prepend=before) != 0
        ticking[frame] = False
        if ticking.any():
            ticks = np.flatnonzero(ticking)
            places = np.searchsorted(frame, ticks)
            frame, datagram = np.insert(frame, places, ticks), np.insert(datagram, places, -1)
            keys = np.insert(keys, places, np.zeros(1, _KEY))
            headers = np.insert(headers, places, np.zeros(1, headers.dtype))
        return _Batch(datagrams, datagram, keys), [
            keys.view(f"V{_KEY.itemsize}"),
            headers["sequence"],
            headers["confirmed_sequence"],
            headers["timestamp"],
            clocks[frame] / NANOSECONDS,
            times[frame],
            frames["number"][frame],
        ]

    def _examine(self, batch: _Batch, row: int, key: bytes, at: Moment) -> Moment:
        """The long way, for all but routine heartbeats. Returns the moment, perhaps corrected."""
        index, datagrams = batch.datagram[row], batch.datagrams
        if index < 0:
            return at
        raw_flow, source, _, _, kind, verdict, sudden = batch.keys[row].item()
        shape, cut, check, safety_size, verified = verdict
        start = datagrams.start[index]
        data = datagrams.buffer.data[start : start + datagrams.captured[index]]
        flow, content = _flow(raw_flow), None
        if shape == Shape.REFUSED:
            self._router.refused(flow, at)
        elif shape == Shape.TELEGRAM:
            if not cut and self._bare.receive(at, raw_flow, data):
                content = Content.SCI
        elif shape != Shape.NEARLY_RASTA or self._router.knows(flow):
            content = Content.RASTA
            if cut:
                self._note_cut(at, len(data), int(datagrams.length[index]))
            if shape != Shape.HEADLESS:
                option = None if check == UNKNOWN else OPTIONS[check]
                size = None if safety_size == UNKNOWN else safety_size
                copy = Copy(at, flow, source, data, cut, option, size, verified, Copy.header(data))
                if sudden:
                    at = copy.at = self._check_clock(copy)
                routine = kind == PduType.HEARTBEAT and shape == Shape.RASTA and not sudden
                self._follow(copy, key if routine and not self._out.pdu_events else None)
        if content:
            datagrams.contents[datagrams.frame[index]] = content
        return at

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
        if channel and key and key not in self._routes and len(self._routes) < limits.ROUTES:
            self._routes[key] = channel
            keys.append(key)
        if link.ids not in self._timed:
            self._timed.add(link.ids)
            heapq.heappush(self._timers, (copy.at.clock, link.ids))

    def _note_cut(self, at: Moment, captured: int, length: int) -> None:
        text = (
            f"the capture kept {captured} of this RaSTA datagram's {length} bytes. Codes of cut "
            "frames are not checked and their telegrams may be lost: capture whole frames "
            "(tcpdump -s 0, pktmon --pkt-size 0)"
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
        while timers and timers[0][0] < now.clock:
            ids = heapq.heappop(timers)[1]
            connection = links[ids].current
            if connection is None or connection.closed:
                self._timed.remove(ids)
            else:
                heapq.heappush(timers, (max(connection.check(now), now.clock), ids))
        self._out.records.append(Tick(now, frozenset(self._out.waiting)))

    def idle(self, time: int) -> list[Record]:
        self.clock.read(np.array([time]))
        self._set_now(self.now.frame)
        if self.now.clock >= self._last_tick + _TICK:
            self._tick(self.now)
        return self._take()

    def frames_dropped(self) -> None:
        self._out.unreliable_until = self.now.clock + 2 * self._out.t_max

    def source_ended(self, source: int) -> list[Record]:
        for link in self._links():
            if link.current:
                link.current.source_ended(source, self.now)
        return self._take()

    def finish(self) -> list[Record]:
        for link in self._links():
            link.finish(self.now)
        return self._take()

    def summaries(self) -> dict[LinkId, LinkSummary]:
        return {link.ids: link.summary(self.now.clock) for link in self._links()}

    def _links(self) -> list[Link]:
        return list(self._router.links.values())

    def _set_now(self, frame: int) -> None:
        time = None if self.clock.end is None else self.clock.end / NANOSECONDS
        self.now = Moment(frame, time, self.clock.nanoseconds / NANOSECONDS - self._discount)

    def _take(self) -> list[Record]:
        records, self._out.records = self._out.records, []
        return records


def _moment(frame: int, time: float, clock: float) -> Moment:
    return Moment(frame, time if time == time else None, clock)  # NaN stands for no time
