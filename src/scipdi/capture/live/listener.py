"""One or more interfaces as one stream of records, in the order of their time."""

import heapq
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from operator import itemgetter

import numpy as np

from scipdi.capture.live.adapter import Adapter, Arrival, Opener, open_handle
from scipdi.capture.live.interfaces import NetworkInterface
from scipdi.capture.records import ETHERNET, NANOSECONDS, Drops, Frames, Idle, Record, SourceEnded
from scipdi.common.wording import duration

_BATCH_SECONDS = 0.04
_FRESH = NANOSECONDS // 5  # frames of a poll this soon after the last tell the time
_SLEEP = 2 * NANOSECONDS  # so long without a frame or a poll means that the computer slept
_SLOWEST = 5  # seconds that a second of our own work may take on a loaded machine


class Listener(ExitStack):
    """Listens on several interfaces, and gives their frames in the order of their times.

    A frame's `source` is the index of its interface. All interfaces share one clock.
    """

    def __init__(
        self,
        interfaces: Sequence[NetworkInterface],
        capture_filter: str | None = None,
        opener: Opener = open_handle,
    ) -> None:
        super().__init__()
        self._adapters: list[Adapter] = []
        with ExitStack() as opened:
            for source, interface in enumerate(dict.fromkeys(interfaces)):
                self._adapters.append(Adapter(interface, source, capture_filter, opener))
                opened.callback(self._adapters[-1].close)
            self.enter_context(opened.pop_all())
        self.count = 0
        self._time = 0  # of the last record
        self._polled, self._began = 0.0, 0
        self._cpu_seconds = time.process_time()  # when it had last caught up
        self._drift = 0  # Npcap's clock is set once, and then goes its own way

    @property
    def links(self) -> dict[str, int]:
        return {each.name: each.link for each in self._adapters}

    @property
    def missing(self) -> dict[str, str]:
        """The interfaces that show nothing at present, each with a sentence that says why."""
        return {each.name: each.missing for each in self._adapters if each.missing}

    def has_given(self, moment: int) -> bool:
        """Whether all frames up to a time are handed on. Ask after a poll that began later."""
        return self._time >= moment or not any(e.behind or e.entries for e in self._adapters)

    @property
    def _behind(self) -> bool:
        return any(each.behind for each in self._adapters)

    def now(self) -> int:
        """The present time in nanoseconds, by the clock of the frames."""
        return time.time_ns() + self._drift

    def poll(self) -> Iterator[Record]:
        """Wait briefly, and yield what has come; on a silent wire, that time has passed."""
        # Letting frames gather makes for few, large batches; the system keeps their times.
        time.sleep(max(0.0, self._polled + _BATCH_SECONDS - time.monotonic()))
        self._polled, before, now = time.monotonic(), self._began, self.now()
        cpu_seconds = time.process_time()
        busy = round(_SLOWEST * (cpu_seconds - self._cpu_seconds) * NANOSECONDS)
        self._began, was_behind, entries = now, self._behind, self._read(now)
        stamps = [stamp for stamp, _, each in entries if isinstance(each, bytes)]
        if stamps and abs(self.now() - before) < _FRESH and not (was_behind or self._behind):
            self._drift = stamps[-1] - time.time_ns()
        if not (was_behind or self._behind):
            self._cpu_seconds = cpu_seconds
        if drops := sum(each.new_drops() for each in self._adapters):
            yield Drops(drops)
        yield from self._records(entries, busy)
        if not stamps and not any(each.entries for each in self._adapters):
            yield from self._sleep_before(now, busy)
            self._time = now
            yield Idle(now)

    def _read(self, now: int) -> list[Arrival]:
        """Read all interfaces up to the same time. Otherwise a channel would seem to fail."""
        for each in self._adapters:
            each.read(now)
        until = max(map(_newest, self._adapters))
        for each in self._adapters:  # once more: now each has all up to that time, or is behind
            each.read(now)
        until = min([until, *(_newest(each) for each in self._adapters if each.behind)])
        return list(heapq.merge(*(each.take(until) for each in self._adapters), key=itemgetter(0)))

    def _records(self, entries: list[Arrival], busy: int) -> Iterator[Record]:
        run: list[tuple[int, int, bytes]] = []
        for stamp, source, entry in entries:
            if isinstance(entry, SourceEnded):
                yield from self._frames(run)
                yield entry
                continue
            if stamp - self._time > _SLEEP:
                yield from self._frames(run)
                yield from self._sleep_before(stamp, busy)
            run.append((stamp, source, entry))
            self._time = stamp
        yield from self._frames(run)

    def _sleep_before(self, stamp: int, busy: int) -> Iterator[SourceEnded]:
        """Report a gap if the computer has slept before `stamp`.

        `busy` is for how long our own work may have kept us from polling.
        """
        if self.count and stamp - self._time > _SLEEP + busy:
            reason = (
                f"nothing was captured for {duration((stamp - self._time) / NANOSECONDS)}: this "
                "computer slept, or its clock was set. That time is not judged"
            )
            for each in self._adapters:
                yield SourceEnded(each.source, False, "" if each.source else reason)

    def _frames(self, run: list[tuple[int, int, bytes]]) -> Iterator[Frames]:
        """Empties `run` into a batch."""
        if run:
            times, sources, packets = zip(*run, strict=True)
            run.clear()
            frames = Frames.of(packets, times, ETHERNET, self.count + 1)
            frames.rows["source"] = sources
            frames.rows["link"] = np.take([each.link for each in self._adapters], sources)
            self.count += len(packets)
            yield frames


def _newest(adapter: Adapter) -> int:
    return max(map(itemgetter(0), adapter.entries), default=0)
