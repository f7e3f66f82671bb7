"""Finding rows by a key, for a whole column at once."""

import numpy as np

from scipdi.columns import Column

_MIXER = np.uint64(0x9E3779B97F4A7C15)


def hashed(*columns: Column) -> Column:
    """One 64-bit key for each row of some columns of unsigned numbers."""
    keys = np.zeros(len(columns[0]), np.uint64)
    for column in columns:
        keys ^= column
        keys *= _MIXER
        keys ^= keys >> np.uint64(32)
    return keys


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
        self._low = np.uint64((1 << len(keys).bit_length()) - 1)
        chosen = keys if rows is None else keys[rows]
        numbers = np.arange(len(keys)) if rows is None else rows
        self._sorted = np.sort(chosen & ~self._low | numbers.view(np.uint64))
        self.order: Column = (self._sorted & self._low).view(np.int64)

    def previous(self) -> Column:
        """For each row of the table, the last one before it with the same key; or -1."""
        found = np.full(len(self._keys), -1)
        found[self.order[1:]] = np.where(changes(self._keys[self.order])[1:], -1, self.order[:-1])
        return found

    def before(self, keys: Column, rows: Column) -> Column:
        """For each key, the last row before the given one that has it; or -1."""
        return self._find(keys, rows, -1)

    def from_on(self, keys: Column, rows: Column) -> Column:
        """For each key, the first row from the given one on that has it; or -1."""
        return self._find(keys, rows, 0)

    def _find(self, keys: Column, rows: Column, offset: int) -> Column:
        if not len(self.order):
            return np.full(len(keys), -1)
        places = self._sorted.searchsorted(keys & ~self._low | rows.view(np.uint64)) + offset
        found = self.order.take(places, mode="clip")
        fits = (self._keys[found] == keys) & ((found < rows) if offset else (found >= rows))
        return np.where(fits, found, -1)
