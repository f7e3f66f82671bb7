"""The clock that timers run on."""

import numpy as np

from scipdi.capture.records import NANOSECONDS, NO_TIME
from scipdi.common.columns import Column


class Clock:
    """Follows the capture's time, but never runs backwards and stands still over a pause.

    A gap of more than T_max between two frames means that the capture was paused, or that its
    clock was set: nothing can be said about that time.
    """

    def __init__(self, t_max: float) -> None:
        self._longest_gap = round(t_max * NANOSECONDS)
        self._time = NO_TIME
        self._sum = 0
        self.nanoseconds = 0
        self.start: int | None = None
        self.end: int | None = None

    def read(self, times: Column) -> Column:
        """The clock at each of these frame times, in seconds."""
        timed = times != NO_TIME
        known = times[timed]
        steps = np.zeros(len(times), np.int64)
        if len(known):
            if self.start is None:
                self.start = self._time = int(known[0])
            gaps = np.diff(known, prepend=self._time)
            # Small steps back are summed too, or frames out of order would speed the clock up.
            steps[timed] = np.where(np.abs(gaps) <= self._longest_gap, gaps, 0)
            self.end = self._time = int(known[-1])
        sums = self._sum + np.cumsum(steps)
        clock: Column = np.maximum.accumulate(np.maximum(sums, self.nanoseconds))
        self._sum, self.nanoseconds = int(sums[-1]), int(clock[-1])
        return clock / NANOSECONDS

    def discount(self, clocks: Column, seconds: float) -> None:
        """These last readings, and all later ones, hold a step that is no time."""
        step = round(seconds * NANOSECONDS)
        self._sum, self.nanoseconds = self._sum - step, self.nanoseconds - step
        clocks[:] = (np.rint(clocks * NANOSECONDS) - step) / NANOSECONDS
