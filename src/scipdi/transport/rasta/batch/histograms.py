"""Medians of many series of times, in memory that does not grow with their length."""

from operator import ge

import numpy as np

from scipdi.common.columns import Column

_BINS = 64
_SHORTEST, _RATIO = 1e-4, 1.2  # seconds, and from one bin to the next


def grown(array: Column, shape: tuple[int, ...], fill: float = 0) -> Column:
    """The array, with room for at least this shape."""
    if all(map(ge, array.shape, shape)):
        return array
    pairs = zip(array.shape, shape, strict=False)
    more = [(0, 0 if has >= needs else max(needs, has + has // 2) - has) for has, needs in pairs]
    more += [(0, 0)] * (array.ndim - len(shape))
    return np.pad(array, more, constant_values=fill)


class Histograms:
    """For each of many series, how many times fell into each of a fixed set of bins."""

    def __init__(self) -> None:
        self._counts: Column = np.zeros((0, _BINS), np.uint32)
        self._sums: Column = np.zeros((0, _BINS), np.int64)  # microseconds

    def _reserve(self, series: int) -> None:
        self._counts, self._sums = grown(self._counts, (series,)), grown(self._sums, (series,))

    def clear(self, series: int) -> None:
        self._counts[series : series + 1] = self._sums[series : series + 1] = 0

    def add(self, series: Column, seconds: Column) -> None:
        """NaN is left out."""
        known = np.flatnonzero(seconds == seconds)
        series, seconds = series[known], seconds[known]
        self._reserve(int(series.max(initial=0)) + 1)
        bins = np.log(np.maximum(seconds, _SHORTEST) / _SHORTEST) / np.log(_RATIO)
        places = series * _BINS + np.minimum(bins.astype(np.int64), _BINS - 1)
        np.add.at(self._counts.ravel(), places, np.uint32(1))
        np.add.at(self._sums.ravel(), places, np.rint(seconds * 1e6).astype(np.int64))

    def medians(self, series: int) -> Column:
        """The mean of the values in the median's bin, which is a fifth wide; NaN for no value."""
        self._reserve(series)
        totals = np.cumsum(self._counts, axis=1)
        middle = np.argmax(2 * totals >= totals[:, -1:], axis=1)[:, None]
        counts, sums = (
            np.take_along_axis(e, middle, 1).ravel() for e in (self._counts, self._sums)
        )
        return np.where(counts > 0, sums / np.maximum(counts, 1) / 1e6, np.nan)
