"""Several inputs as one: merged by time, but never reordered within an input."""

import re
from collections import Counter, deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from itertools import chain

import numpy as np

from scipdi.capture.records import NO_TIME, Damage, Frames, Record, SourceEnded, concatenate
from scipdi.capture.source import is_file, read_source
from scipdi.columns import Column
from scipdi.errors import InputError
from scipdi.wording import natural

Opener = Callable[[str], Iterator[Record]]
_RING_FILE = re.compile(r"(.*)_(\d{5})_\d{14}(?:\.\w+)*")


class _Input:
    """An input with its next batch in hand."""

    def __init__(self, source: int, records: Iterator[Record]) -> None:
        self.source = source
        self._records = records
        self.frames: Frames | None = None
        self.keys: Column = np.array([NO_TIME])  # the times, made to never fall
        self._latest = NO_TIME

    def refill(self) -> Iterator[Record]:
        """Fetch the next batch, and yield the other records that come before it."""
        self.frames = None
        for record in self._records:
            if isinstance(record, Frames):
                self.frames = record
                record.rows["source"] = self.source
                self.keys = np.maximum.accumulate(np.maximum(record.rows["time"], self._latest))
                self._latest = int(self.keys[-1])
                return
            yield record

    def take(self, time: int, inclusive: bool) -> tuple[Frames, Column]:
        assert self.frames is not None
        count = int(np.searchsorted(self.keys, time, "right" if inclusive else "left"))
        taken = self.frames.select(slice(count)), self.keys[:count]
        self.frames, self.keys = self.frames.select(slice(count, None)), self.keys[count:]
        return taken


def _first_time(path: str) -> int:
    if not is_file(path):
        return NO_TIME  # a pipe cannot be read twice, so it is opened at once
    with closing(read_source(path)) as records:
        first = next((each for each in records if isinstance(each, Frames)), None)
    return NO_TIME if first is None else int(first.rows["time"][0])


def _rings(paths: Sequence[str]) -> list[list[str]]:
    """The inputs, with the files that dumpcap or `live` numbered in a row joined in that order.

    Their times would tell the same, unless the clock was set back during the capture.
    """
    named = {path: match for path in paths if (match := _RING_FILE.fullmatch(path))}
    places = {path: (match[1], int(match[2])) for path, match in named.items()}
    shared = {ring for (ring, _), files in Counter(places.values()).items() if files > 1}
    rings = [[path] for path in paths if path not in places or places[path][0] in shared]
    before = None
    for path in sorted(places, key=places.__getitem__):
        ring, number = places[path]
        if ring in shared:  # several runs under one name
            continue
        if before != (ring, number - 1):
            rings.append([])
        rings[-1].append(path)
        before = ring, number
    return rings


def merge(paths: Sequence[str], open_source: Opener) -> Iterator[Record]:
    """Frames are numbered in merged order, as `mergecap` would number them."""
    starts, failures = {}, []
    for path in paths:
        try:
            starts[path] = _first_time(path)
        except InputError as error:
            failures.append(error)
    if not starts:
        raise failures[0]
    # One stray or empty file, such as the newest of a ring, must not cost the others.
    yield from (Damage(f"left out: {error}") for error in failures)

    # A ring may have thousands of files. Each is opened only when its time has come.
    # If the clock stood still, the names are all that tells their order.
    rings = sorted(_rings(list(starts)), key=lambda ring: (starts[ring[0]], natural(ring[0])))
    waiting = deque((starts[ring[0]], source) for source, ring in enumerate(rings))
    running: list[_Input] = []
    count = 0
    while waiting or running:
        # Everything up to the earliest end of a batch in hand can be put in order.
        horizon = min(running, key=lambda each: each.keys[-1], default=None)
        if waiting and (horizon is None or waiting[0][0] < horizon.keys[-1]):
            source = waiting.popleft()[1]
            opened = _Input(source, chain.from_iterable(map(open_source, rings[source])))
            yield from opened.refill()
            if opened.frames is not None:
                running.append(opened)
            continue
        assert horizon is not None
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
            if running:
                yield SourceEnded(horizon.source)
