"""Several inputs as one: merged by time, but never reordered within an input."""

from collections import deque
from collections.abc import Iterator, Sequence
from datetime import date
from pathlib import Path

import numpy as np

from scipdi.capture.alignment import Offset, offsets
from scipdi.capture.records import (
    LATEST,
    NANOSECONDS,
    NO_TIME,
    Break,
    Damage,
    Frames,
    Record,
    Remark,
    SourceEnded,
    concatenate,
)
from scipdi.capture.rings import STEP, File, Ring, is_rotated, may_follow, rings
from scipdi.capture.source import display_name, read_source
from scipdi.capture.streams import Pace
from scipdi.common import limits
from scipdi.common.columns import Column
from scipdi.common.wording import duration, printable
from scipdi.errors import InputError


def _source_number(source: int) -> int:
    """The `source` of an input's frames. The numbers up to the next are for its interfaces."""
    return source * limits.INTERFACES


class _Input:
    """One of the inputs that are being merged. It keeps the frames that are read but not merged."""

    def __init__(self, source: int, records: Iterator[Record]) -> None:
        self.source = source
        self._records = records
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
            yield (
                record._replace(source=_source_number(self.source))
                if isinstance(record, SourceEnded)
                else record
            )

    def extend(self) -> bool:
        """Add the next batch to the one in hand, unless another record or the end comes first."""
        record = next(self._records, None) if self._ahead is None else self._ahead
        if not isinstance(record, Frames):
            self._ahead = record
            return False
        record.rows["source"] = _source_number(self.source)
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


def _break(before: File, after: File) -> Break:
    first, second = (printable(Path(each.path).name) for each in (before, after))
    return Break(f"something may be missing between {first} and {second}")


def _read(source: int, ring: Ring, offset: Offset | None, pace: Pace) -> Iterator[Record]:
    for before, file in zip([None, *ring], ring, strict=False):
        if before and not is_rotated(before, file):
            yield SourceEnded(_source_number(source), goes_on=True)
            if not may_follow(before, file):
                yield _break(before, file)
        try:
            for record in read_source(file.path, pace=pace, log_date=file.log_date):
                if offset and isinstance(record, Frames):
                    record.rows["time"] = offset.removed(record.rows["time"])
                yield record
        except InputError as error:  # a running ring has dropped it, or too many files are open
            yield _left_out(error)


def _offset_note(file: File, offset: Offset) -> Remark:
    name, reference = (display_name(each.path) for each in (file, offset.reference))
    way = "ahead of" if offset.ahead > 0 else "behind"
    drift = f", and drifts by {abs(offset.drift) * 3600:.2f} s an hour" if offset.drift else ""
    return Remark(
        "clock-offset",
        f"the clock of {name} is {duration(abs(offset.ahead) / NANOSECONDS)} {way} that of "
        f"{reference}{drift}, as their PDUs show; all times are given by the clock of {reference}",
    )


def _left_out(cause: object) -> Damage:
    return Damage(f"left out: {cause}")


def merge(paths: Sequence[str], pace: Pace, log_date: date | None = None) -> Iterator[Record]:
    """The records of all inputs by time. Frames are numbered as `mergecap` would number them."""
    files, failures = [], []
    for path in paths:
        try:
            files.append(File(path, log_date))
        except InputError as error:
            failures.append(error)
    if not files:
        raise failures[0]
    # One stray or empty file, such as the newest of a ring, must not cost the others.
    yield from map(_left_out, failures)

    # There may be thousands of files. Each is opened only when its time has come.
    inputs = rings(files)
    ahead = offsets(inputs)
    yield from (_offset_note(inputs[source][0], each) for source, each in ahead.items())
    firsts = [
        ring[0].first - (ahead[n].ahead if n in ahead else 0) for n, ring in enumerate(inputs)
    ]
    waiting = deque(sorted((first, source) for source, first in enumerate(firsts)))
    running: list[_Input] = []
    ended: dict[str, File] = {}  # the last file read of each series, the latest last
    count = extended = 0
    while waiting or running:
        # Everything up to the earliest end of a batch in hand can be put in order.
        horizon = min(running, key=lambda each: each.keys[-1], default=None)
        if waiting and (horizon is None or waiting[0][0] < horizon.keys[-1]):
            source = waiting.popleft()[1]
            if len(running) == limits.OPEN_INPUTS:
                name = display_name(inputs[source][0].path)
                yield _left_out(f"{name}, as {len(running)} other files overlap it in time")
                continue
            first = inputs[source][0]
            before = ended.pop(first.series, None)
            if before := before or (None if running else next(reversed(ended.values()), None)):
                yield _break(before, first)
            pace.inputs = len(running) + 1
            opened = _Input(source, _read(source, inputs[source], ahead.get(source), pace))
            yield from opened.refill()
            if opened.frames is not None:
                running.append(opened)
            continue
        assert horizon is not None
        # A round costs a step per input, so with many inputs it has to be worth more.
        if extended < (len(running) - 1) // 2 and horizon.extend():
            extended += 1
            continue
        extended = 0
        time = int(horizon.keys[-1])
        parts = [each.take(time, each.source <= horizon.source) for each in running]
        batch = concatenate([frames for frames, keys in parts if len(keys)])
        rows = batch.rows[np.argsort(np.concatenate([keys for _, keys in parts]), kind="stable")]
        rows["number"] = np.arange(count + 1, count + 1 + len(rows))
        count += len(rows)
        yield Frames(batch.data, rows)
        yield from horizon.refill()
        if horizon.frames is None:
            running.remove(horizon)
            last = inputs[horizon.source][-1]
            ended.pop(last.series, None)
            ended[last.series] = last
            if running or waiting:
                yield SourceEnded(_source_number(horizon.source), goes_on=not running)
