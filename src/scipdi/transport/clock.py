"""The clock that timers run on."""

from collections.abc import Callable
from itertools import pairwise

import numpy as np

from scipdi.capture.records import NANOSECONDS, NO_TIME
from scipdi.common import limits
from scipdi.common.columns import Column

SEPARATE_CAPTURES = 60.0  # seconds without any frame, as between the captures of two nights


class Clock:
    """Follows the capture's time, but never runs backwards and stands still over a pause.

    A gap of more than T_max between two frames means that the capture was paused, or that its
    clock was set: nothing can be said about that time, unless the traffic shows that the capture
    has missed nothing in it.
    """

    def __init__(self, t_max: float) -> None:
        self._longest_gap = round(t_max * NANOSECONDS)
        self._time = NO_TIME
        self._sum = 0
        self.nanoseconds = 0
        self.start: int | None = None
        self.end: int | None = None
        self.pauses: list[tuple[int, int]] = []  # from when to when

    def read(self, times: Column, misses_nothing: Callable[[int, int], bool]) -> Column:
        """The clock at each of these frame times, in seconds.

        `misses_nothing` says of the frame at an index whether the gap before it, which began at
        the given time, is real. A gap backwards is real if the capture shows some frames again.
        """
        frames = np.flatnonzero(times != NO_TIME)
        known = times[frames]
        steps = np.zeros(len(times), np.int64)
        if len(known):
            if self.start is None:
                self.start = self._time = int(known[0])
            gaps = np.diff(known, prepend=self._time)
            # Small steps back are summed too, or frames out of order would speed the clock up.
            steps[frames] = np.where(np.abs(gaps) <= self._longest_gap, gaps, 0)
            for gap in np.flatnonzero(abs(gaps) > self._longest_gap).tolist():
                frame, end, length = frames.item(gap), known.item(gap), gaps.item(gap)
                if misses_nothing(frame, end - length):
                    steps[frame] = length
                elif length > 0:
                    self._add_pause(end - length, end)
            self.end = self._time = int(known[-1])
        sums = self._sum + np.cumsum(steps)
        clock: Column = np.maximum.accumulate(np.maximum(sums, self.nanoseconds))
        self._sum, self.nanoseconds = int(sums[-1]), int(clock[-1])
        return clock / NANOSECONDS

    def _add_pause(self, start: int, end: int) -> None:
        """Of too many, the nearest are joined: what was captured between them counts as unknown."""
        self.pauses.append((start, end))
        if len(self.pauses) > limits.PAUSES:
            between = sorted(after[0] - before[1] for before, after in pairwise(self.pauses))
            near, joined = between[len(between) // 2], self.pauses[:1]
            for start, end in self.pauses[1:]:
                if start - joined[-1][1] <= near:
                    start = joined.pop()[0]
                joined.append((start, end))
            self.pauses = joined

    def discount(self, clocks: Column, seconds: float) -> None:
        """These last readings, and all later ones, hold a step that is no time."""
        step = round(seconds * NANOSECONDS)
        self._sum, self.nanoseconds = self._sum - step, self.nanoseconds - step
        clocks[:] = (np.rint(clocks * NANOSECONDS) - step) / NANOSECONDS
