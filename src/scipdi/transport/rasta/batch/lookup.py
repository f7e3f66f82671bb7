"""Finding rows by a key, for a whole column at once."""

from bisect import bisect_left
from collections.abc import Callable
from functools import cached_property

import numpy as np

from scipdi.common.columns import Column

_MIXER = np.uint64(0x9E3779B97F4A7C15)


def hashed(*columns: Column) -> Column:
    """One 64-bit key for each row of some columns of unsigned numbers."""
    keys = np.zeros(len(columns[0]), np.uint64)
    for column in columns:
        keys ^= column
        keys *= _MIXER
        keys ^= keys >> np.uint64(32)
    return keys


def joined(high: Column, low: Column, bits: int = 32) -> Column:
    both: Column = high.astype(np.uint64) << np.uint64(bits) | low
    return both


def words(records: Column) -> list[Column]:
    """Columns of 64-bit words that cover some records."""
    size = records.itemsize
    offsets = [*range(0, size - 8, 8), size - 8] if len(records) else []
    return [np.ndarray(len(records), np.uint64, records, at, (size,)) for at in offsets]


def changes(values: Column) -> Column:
    """True at the first row, and at each that differs from the one before."""
    differs = np.ones(len(values), bool)
    np.not_equal(values[1:], values[:-1], out=differs[1:])
    return differs


class Index:
    """Some rows of a table, sorted so that equal keys stand together in the rows' order.

    The row's number takes the place of a key's low bits: that sorts far sooner than `argsort`.
    """

    def __init__(self, keys: Column, rows: Column | None = None) -> None:
        self._keys = keys
        self._mask = (1 << len(keys).bit_length()) - 1
        self._low = np.uint64(self._mask)
        chosen = keys if rows is None else keys[rows]
        numbers = np.arange(len(keys)) if rows is None else rows
        self._sorted = np.sort(chosen & ~self._low | numbers.view(np.uint64))
        self.order: Column = (self._sorted & self._low).view(np.int64)
        self._values = self._sorted.data  # for one key, `bisect` is faster than NumPy

    @cached_property
    def previous(self) -> Column:
        """For each row of the table, the last one before it with the same key; or -1."""
        found = np.full(len(self._keys), -1)
        found[self.order[1:]] = np.where(changes(self._keys[self.order])[1:], -1, self.order[:-1])
        return found

    def before(self, keys: Column, rows: Column) -> Column:
        """For each key, the last row before the given one that has it; or -1."""
        if not len(self.order):
            return np.full(len(keys), -1)
        places = self._sorted.searchsorted(keys & ~self._low | rows.view(np.uint64))
        found = self.order.take(places - 1, mode="clip")
        return np.where((self._keys[found] == keys) & (found < rows), found, -1)

    def first_after(
        self, keys: Column, rows: Column, fits: Callable[[Column, Column], Column], most: int
    ) -> Column:
        """For each key, the first of the next so many rows after the given one that `fits` it.

        Those for which there is none are left out.
        """
        places = self._sorted.searchsorted(keys & ~self._low | rows.view(np.uint64))
        found = [rows[:0]]
        for _ in range(most):
            candidates = self.order.take(places, mode="clip") if len(self.order) else rows
            has_key = (places < len(self.order)) & (self._keys[candidates] == keys)
            is_found = has_key & fits(rows, candidates)
            found.append(candidates[is_found])
            if not (goes_on := has_key & ~is_found).any():
                break
            keys, rows, places = keys[goes_on], rows[goes_on], places[goes_on] + 1
        return np.concatenate(found)

    def first_from(self, key: int, row: int) -> int:
        """The first row from the given one on that has this key; or -1."""
        return self._row_at(bisect_left(self._values, key & ~self._mask | row), key)

    def last_before(self, key: int, row: int) -> int:
        """As `before`, for one key."""
        return self._row_at(bisect_left(self._values, key & ~self._mask | row) - 1, key)

    def _row_at(self, place: int, key: int) -> int:
        row = self._values[place] & self._mask if 0 <= place < len(self._values) else -1
        return row if row >= 0 and self._keys.item(row) == key else -1
