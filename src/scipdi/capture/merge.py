"""Several inputs as one: merged by time, but never reordered within an input."""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from scipdi.capture.records import (
    FRAME,
    LATEST,
    NANOSECONDS,
    NO_TIME,
    WHOLE_FRAME,
    Break,
    Damage,
    Frames,
    Record,
    SourceEnded,
    concatenate,
)
from scipdi.capture.source import display_name
from scipdi.capture.streams import Pace
from scipdi.common import limits
from scipdi.common.columns import Column
from scipdi.common.wording import printable

STEP = NANOSECONDS  # times fall by more than this only if the clock is set back


class Strand(NamedTuple):
    """Frames that keep their order: those of a file, or of files that follow one another."""

    start: int  # no frame of it is earlier
    first_path: str
    last_path: str
    series: str  # what the names of its files have in common
    read: Callable[[], Iterator[Record]]


class _Input:
    """One of the inputs that are being merged. It keeps the frames that are read but not merged."""

    def __init__(self, place: int, records: Iterator[Record]) -> None:
        self.place = place
        self._records = records
        self._sources: set[int] = set()  # of its frames
        self._ahead: Record | None = None
        self.frames: Frames | None = None
        self.keys: Column = np.array([NO_TIME])  # the times, made to never fall
        self._latest = self._time = NO_TIME
        self._set_back = 0

    def _without_steps_back(self, times: Column) -> Column:
        """The times as if the clock had not been set back, so that inputs stay side by side."""
        timed = np.flatnonzero(times != NO_TIME)
        if not len(timed):
            return times
        known, steady = times[timed], times.copy()
        steps = np.diff(known, prepend=known[0] if self._time == NO_TIME else self._time)
        changes = np.zeros(len(known), np.int64)
        changes[0], self._time = self._set_back, int(known[-1])
        for index in np.flatnonzero(np.abs(steps) > STEP).tolist():
            step = int(steps[index])
            # One wild time is a step back and as great a one ahead.
            if step < 0 or 2 * step > self._set_back:
                change = min(max(-step, -self._set_back), LATEST // 2 - self._set_back)
                changes[index] += change
                self._set_back += change
        steady[timed] += np.cumsum(changes)
        return steady

    def refill(self) -> Iterator[Record]:
        """Fetch the next batch, and yield the other records that come before it."""
        self.frames = None
        while not self.extend() and self._ahead is not None:
            record, self._ahead = self._ahead, None
            if isinstance(record, Break):
                yield from self.endings(goes_on=True)
            yield record

    def endings(self, goes_on: bool) -> list[SourceEnded]:
        return [SourceEnded(each, goes_on) for each in sorted(self._sources)]

    def extend(self) -> bool:
        """Add the next batch to the one in hand, unless another record or the end comes first."""
        record = next(self._records, None) if self._ahead is None else self._ahead
        if not isinstance(record, Frames):
            self._ahead = record
            return False
        sources = record.rows["source"]
        self._sources.update(sources[np.diff(sources, prepend=-1) != 0].tolist())
        keys = np.maximum.accumulate(
            np.maximum(self._without_steps_back(record.rows["time"]), self._latest)
        )
        if self.frames is not None and len(self.keys):
            record, keys = concatenate([self.frames, record]), np.concatenate([self.keys, keys])
        self.frames, self.keys, self._latest = record, keys, int(keys[-1])
        return True

    def take(self, time: int, inclusive: bool) -> tuple[Frames, Column]:
        assert self.frames is not None
        count = int(np.searchsorted(self.keys, time, "right" if inclusive else "left"))
        taken = self.frames.select(slice(count)), self.keys[:count]
        self.frames, self.keys = self.frames.select(slice(count, None)), self.keys[count:]
        return taken


def between(before: str, after: str) -> Break:
    first, second = (printable(Path(each).name) for each in (before, after))
    return Break(f"something may be missing between {first} and {second}")


def left_out(cause: object) -> Damage:
    return Damage(f"left out: {cause}")


def merge(
    strands: Sequence[Strand], pace: Pace, renumbered: Callable[[int, Column], None] | None = None
) -> Iterator[Record]:
    """The records of all strands by time. Frames are numbered as `mergecap` would number them.

    `renumbered` is told the first new number of each batch, and all the old ones.
    """
    # There may be thousands of files. Each is opened only when its time has come.
    waiting = deque(sorted((each.start, place) for place, each in enumerate(strands)))
    running: list[_Input] = []
    ended: dict[str, str] = {}  # the last file read of each series, the latest last
    count = extended = 0
    while waiting or running:
        # Everything up to the earliest end of a batch in hand can be put in order.
        horizon = min(running, key=lambda each: each.keys[-1], default=None)
        if waiting and (horizon is None or waiting[0][0] < horizon.keys[-1]):
            strand = strands[place := waiting.popleft()[1]]
            if len(running) == limits.OPEN_INPUTS:
                name = display_name(strand.first_path)
                yield left_out(f"{name}, as {len(running)} other files overlap it in time")
                continue
            before = ended.pop(strand.series, None)
            if before := before or (None if running else next(reversed(ended.values()), None)):
                yield between(before, strand.first_path)
            pace.inputs = len(running) + 1
            opened = _Input(place, strand.read())
            yield from opened.refill()
            if opened.frames is not None:
                running.append(opened)
            continue
        assert horizon is not None
        # A round costs a step per input, so with many inputs it has to be worth more.
        if extended < len(running) // 2 and horizon.extend():
            extended += 1
            continue
        extended = 0
        time = int(horizon.keys[-1])
        parts = [each.take(time, each.place <= horizon.place) for each in running]
        batch = concatenate([frames for frames, keys in parts if len(keys)])
        order = np.argsort(np.concatenate([keys for _, keys in parts]), kind="stable")
        rows = batch.rows.view(WHOLE_FRAME).take(order).view(FRAME)
        if renumbered:
            renumbered(count + 1, rows["number"])
        rows["number"] = np.arange(count + 1, count + 1 + len(rows))
        count += len(rows)
        yield Frames(batch.data, rows)
        yield from horizon.refill()
        if horizon.frames is None:
            running.remove(horizon)
            strand = strands[horizon.place]
            ended.pop(strand.series, None)
            ended[strand.series] = strand.last_path
            if running or waiting:
                yield from horizon.endings(goes_on=not running)
