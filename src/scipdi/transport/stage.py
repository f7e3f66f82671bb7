"""The transport stage: datagrams in; messages out, whether they came in RaSTA or without it."""

from bisect import bisect_left

import numpy as np

from scipdi.capture.records import NANOSECONDS, NO_TIME, Frames
from scipdi.common.columns import Buffer, Column
from scipdi.common.wording import WHOLE_FRAMES
from scipdi.events import Circumstance, LinkId, LinkSummary, Moment
from scipdi.layers.codes import SafetyCode
from scipdi.network.envelopes import Envelopes
from scipdi.network.records import FLOW, Content, Datagrams, reverse
from scipdi.settings import Settings
from scipdi.transport.backlog import Backlog
from scipdi.transport.bare.flows import BareFlows
from scipdi.transport.clock import Clock
from scipdi.transport.messages import Record, Tick
from scipdi.transport.rasta.batch.payloads import flow_of
from scipdi.transport.rasta.batch.recognise import Shape, recognise
from scipdi.transport.rasta.context import Context
from scipdi.transport.rasta.continuity import Continuity
from scipdi.transport.rasta.stage import RastaStage

_TICKS = 10  # runs of the timers per second
_TICK = -1  # in the place of a datagram's index


class TransportStage:
    """Keeps the clock, and hands each datagram to the links of RaSTA or to the flows without it."""

    def __init__(self, settings: Settings) -> None:
        t_max = settings.timers.t_max
        self._code = SafetyCode(settings.md4_iv, settings.safety_key)
        self._records: list[Record] = []
        self._context = Context(settings, self._records, Backlog(), t_max)
        self._rasta = RastaStage(self._context, self._code)
        self._bare = BareFlows(self._records, self._context.backlog, t_max)
        self.clock, self.points = Clock(t_max), self._context.points
        self._continuity = Continuity()
        self.now = Moment(0, None, 0.0)
        self.first_frame: float | None = None  # its time
        self._ticks: list[tuple[float, int]] = []  # of this batch: clock, and place in `_records`
        self._last_tick = 0.0

    @property
    def duplicates(self) -> int:
        return self._rasta.duplicates + self._bare.duplicates

    @property
    def holds_messages(self) -> bool:
        """Whether messages are held back, which only the passing of time may release."""
        return self._rasta.holds_messages or bool(self._bare.waiting)

    def feed(self, datagrams: Datagrams) -> list[Record]:
        frames, found = datagrams.frames, recognise(datagrams, self._code)
        self._continuity.add(datagrams, found)
        shapes = found.verdicts["shape"]
        clocks = self.clock.read(frames["time"], self._continuity.misses_nothing)
        if self.first_frame is None:
            times = frames["time"][(frames["time"] != NO_TIME) & (frames["number"] > 0)]
            self.first_frame = int(times[0]) / NANOSECONDS if len(times) else None
        self._rasta.begin(datagrams, found, self.clock, clocks)
        is_rasta = (shapes == Shape.RASTA) | (shapes == Shape.HEADLESS)
        datagrams.contents[datagrams.frame[is_rasta]] = Content.RASTA
        others = shapes >= Shape.TELEGRAM
        others[np.flatnonzero(is_rasta & found.verdicts["cut"])[:1]] = True
        for index, place, at in self._stops(datagrams, np.flatnonzero(others), clocks):
            self._rasta.advance(place, at.clock)
            if index == _TICK:
                self._tick(at)
            else:
                self._receive(datagrams, index, shapes.item(index), at)
        time = None if self.clock.end is None else self.clock.end / NANOSECONDS
        self.now = Moment(int(frames["number"][-1]) or self.now.frame, time, float(clocks[-1]))
        self._rasta.advance(2**62, self.now.clock)
        self._context.listed.learn_from_messages(self._records)
        self._rasta.network.add(datagrams, clocks)
        for clock, news in reversed(self._rasta.end(self._last_tick)):
            tick = min(bisect_left(self._ticks, (clock, 0)), len(self._ticks) - 1)
            self._records.insert(self._ticks[tick][1] if self._ticks else len(self._records), news)
        return self._take()

    def _stops(
        self, datagrams: Datagrams, others: Column, clocks: Column
    ) -> list[tuple[int, int, Moment]]:
        """In the capture's order: the ticks, and the datagrams that the links do not take.

        Each comes with the first row that RaSTA is to see after it.
        """
        counts = (clocks * _TICKS).astype(np.int64)
        ticks = np.flatnonzero(np.diff(counts, prepend=int(self.now.clock * _TICKS)))
        indices = np.concatenate([others, np.full(len(ticks), _TICK)])
        frames = np.concatenate([datagrams.frame[others], ticks])
        following = np.concatenate([others, datagrams.frame.searchsorted(ticks, "right")])
        order = np.argsort(frames, kind="stable")
        rows = datagrams.frames[frames[order]]
        times = [None if each == NO_TIME else each / NANOSECONDS for each in rows["time"].tolist()]
        numbers = np.where(rows["number"] > 0, rows["number"], self.now.frame).tolist()
        moments = map(Moment, numbers, times, clocks[frames[order]].tolist())
        places = self._rasta.place_of(following[order]).tolist()
        return list(zip(indices[order].tolist(), places, moments, strict=True))

    def _receive(self, datagrams: Datagrams, index: int, shape: int, at: Moment) -> None:
        frame, start = datagrams.frame.item(index), datagrams.start.item(index)
        data = datagrams.buffer.data[start : start + datagrams.captured.item(index)]
        raw_flow, length = datagrams.frame_flows[frame].tobytes(), datagrams.length.item(index)
        flow, source = flow_of(raw_flow), datagrams.frames["source"].item(frame)
        cut = len(data) < length
        if shape == Shape.REFUSED:
            self._rasta.refuse(flow, at)
        elif shape == Shape.STALL:
            flows = flow, flow_of(reverse(raw_flow))
            self._rasta.lose_sight(lambda each: each.flow in flows, at)
            self._bare.lose_sight(frozenset(flow.ends), at)
        elif shape == Shape.SEGMENT:
            self._bare.receive_segment(at, flow, source, datagrams.segments[index], data)
            if data:
                datagrams.contents[frame] = Content.SCI
        elif shape != Shape.TELEGRAM or self._bare.receive(at, raw_flow, source, data, cut):
            if shape == Shape.TELEGRAM:
                datagrams.contents[frame] = Content.SCI
            if cut:
                text = (
                    f"the capture kept {len(data)} of this datagram's {length} bytes. Codes of cut "
                    "frames are not checked and their telegrams may be lost: " + WHOLE_FRAMES
                )
                self._context.fault(at, "frame-cut", text)

    def _tick(self, now: Moment) -> None:
        links, flows = self._rasta.tick(now), self._bare.tick(now)
        self._ticks.append((now.clock, len(self._records)))
        self._last_tick = now.clock
        self._records.append(Tick(now, frozenset((*links, *flows))))

    def idle(self, time: int) -> list[Record]:
        """A live capture was running at this time."""
        records = self.feed(_nothing_at(time))
        self._rasta.idle(self.now)
        return records + self._take()

    def frames_dropped(self) -> list[Record]:
        self._context.unreliable_until = self.now.clock + 2 * self._context.t_max
        self._context.capture_losses.add(self.now.clock)
        return self.interrupted()

    def interrupted(self, text: str = "") -> list[Record]:
        self._bare.interrupt(self.now, text)
        return self._take()

    def source_ended(self, source: int, goes_on: bool) -> list[Record]:
        self._rasta.lose_sight(lambda each: each.loses_last_watcher(source), self.now)
        if not goes_on:
            self._bare.source_ended(source, self.now)
        return self._take()

    def end_capture(self) -> list[Record]:
        self._rasta.end_capture(self.now)
        return self._take()

    def finish(self) -> list[Record]:
        unseen = self._rasta.finish(self.now)
        self._bare.finish(self.now)
        # Timers that have waited for a link's next PDU have waited in vain.
        self._records.append(Tick(self.now, frozenset(unseen)))
        return self._take()

    def count_anew(self) -> None:
        self._context.counts_from = self.now
        self._rasta.count_anew()

    def summaries(self) -> dict[LinkId, LinkSummary]:
        return self._rasta.summaries(self.now.clock)

    def circumstances(self) -> tuple[Circumstance, ...]:
        return self._rasta.network.circumstances(self.now)

    def forget_circumstances(self, troubled: list[float]) -> None:
        """All that are old, and far from the clocks at which faults have begun or ended."""
        self._context.circumstances.tidy(self.now, troubled)

    def _take(self) -> list[Record]:
        records = self._records.copy()
        self._records.clear()
        self._ticks.clear()
        return records


def _nothing_at(time: int) -> Datagrams:
    """A batch of one frame that is numbered 0 and holds no datagram."""
    none, buffer = np.zeros(0, np.int64), Buffer(b"")
    return Datagrams(
        frames=Frames.of([b""], [time], link=0, first=0).rows,
        contents=np.zeros(1, np.uint8),
        frame_flows=np.zeros((1, FLOW.size), np.uint8),
        envelopes=Envelopes(1, buffer),
        signs=None,
        buffer=buffer,
        **dict.fromkeys(("frame", "start", "captured", "length", "refused"), none),
        segments={},
    )
