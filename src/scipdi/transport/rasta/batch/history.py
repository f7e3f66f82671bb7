"""Age, loss and lag over time, in a fixed number of periods that widen as the capture grows."""

import numpy as np

from scipdi.common.columns import Column
from scipdi.events import Period
from scipdi.transport.rasta.batch.histograms import grown

_PERIODS = 64


class History:
    """The figures of all links, for each period of the capture."""

    def __init__(self) -> None:
        self._width = 1.0  # seconds
        self._ages: Column = np.zeros((0, _PERIODS))  # by direction: the greatest
        self._times: Column = np.full(_PERIODS, np.nan)  # of each period's first PDU
        # By slot and direction: PDUs due and missed, microseconds of lag and the copies timed.
        self._sums: Column = np.zeros((0, 0, 4, _PERIODS), np.int64)

    def _periods(self, clocks: Column) -> Column:
        while clocks.max(initial=0) >= self._width * _PERIODS:
            self._width *= 2
            self._ages, self._sums = _halved(self._ages, np.fmax, 0), _halved(self._sums, np.add, 0)
            self._times = _halved(self._times, np.fmin, np.nan)
        periods: Column = (clocks / self._width).astype(np.int64)
        return periods

    def add_ages(self, directions: Column, clocks: Column, times: Column, ages: Column) -> None:
        periods = self._periods(clocks)
        self._ages = grown(self._ages, (int(directions.max()) + 2,))
        np.fmax.at(self._ages, (directions, periods), ages)
        np.fmin.at(self._times, periods, times)

    def add_losses(self, slot: int, directions: Column, clocks: Column, missed: Column) -> None:
        self._add(slot, 0, directions, clocks, 1)
        self._add(slot, 1, directions[missed], clocks[missed], 1)

    def add_lags(self, slot: int, directions: Column, clocks: Column, lags: Column) -> None:
        timed = lags == lags
        self._add(slot, 2, directions[timed], clocks[timed], (lags[timed] * 1e6).astype(np.int64))
        self._add(slot, 3, directions[timed], clocks[timed], 1)

    def _add(
        self, slot: int, kind: int, directions: Column, clocks: Column, values: Column | int
    ) -> None:
        periods = self._periods(clocks)
        self._sums = grown(self._sums, (slot + 1, len(self._ages)))
        np.add.at(self._sums[slot, :, kind], (directions, periods), values)

    def of(self, link: int) -> tuple[Period, ...]:
        """Each period in which the link has sent, with the worst of its channels."""
        own = slice(2 * link, 2 * link + 2)
        due, missed, lag, timed = self._sums[:, own].reshape(-1, 4, _PERIODS).transpose(1, 0, 2)
        losses = (missed / np.maximum(due, 1)).max(axis=0, initial=0)
        lags = (lag / np.maximum(timed, 1) / 1e6).max(axis=0, initial=0)
        ages = self._ages[own].max(axis=0, initial=0)
        return tuple(
            Period(
                clock=n * self._width,
                seconds=self._width,
                time=None if np.isnan(self._times[n]) else float(self._times[n]),
                worst_age=float(ages[n]) or None,
                loss=float(losses[n]),
                lag=float(lags[n]),
            )
            for n in np.flatnonzero(due.any(axis=0)).tolist()
        )


def _halved(periods: Column, join: np.ufunc, fill: float) -> Column:
    joined = join(periods[..., ::2], periods[..., 1::2])
    return np.concatenate([joined, np.full_like(joined, fill)], axis=-1)
