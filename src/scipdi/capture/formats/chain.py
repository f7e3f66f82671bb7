"""Follows a chain of records, each of which gives its own size, without a step per record."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from scipdi.common.columns import Column

_FEW_BREAKS = 100  # with more, it pays to drop the guesses that no other leads to


class Guesses:
    """Sorted offsets that look like records, and where those records would end.

    They only save time: a wrong guess is never reached, and a missed record is walked over.
    """

    def __init__(self, starts: Column, ends: Column) -> None:
        if np.count_nonzero(ends[:-1] != starts[1:]) > _FEW_BREAKS:
            reached = np.isin(starts, ends)
            starts, ends = starts[reached], ends[reached]
        self._starts, self._ends = starts, ends
        self._breaks = np.append(np.flatnonzero(ends[:-1] != starts[1:]), len(starts) - 1)

    def follow(
        self, position: int, size: int, end_of: Callable[[int], int | None]
    ) -> tuple[Column, int]:
        """The records from `position` on that lie whole within `size`, and where the rest starts.

        `end_of` reads one record's header, and gives None where the chain stops.
        """
        parts: list[Column | list[int]] = [self._starts[:0]]
        while (end := end_of(position)) is not None:
            first = int(self._starts.searchsorted(position))
            if first < len(self._starts) and self._starts[first] == position:
                last = self._breaks[self._breaks.searchsorted(first)]
                parts.append(self._starts[first : last + 1])
                position = int(self._ends[last])
            else:
                parts.append([position])
                position = end
        starts = np.concatenate(parts)
        return (starts[:-1], int(starts[-1])) if position > size else (starts, position)
