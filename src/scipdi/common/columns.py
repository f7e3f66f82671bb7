"""Reading the same field out of many packets at once."""

from typing import Any, Self

import numpy as np
from numpy.typing import DTypeLike, NDArray

Column = NDArray[Any]

# Zeros after the data, so that a header may be read before its length has been checked.
_SLACK = bytes(256)


class Buffer:
    """Bytes that hold many packets, read at a column of offsets."""

    def __init__(self, data: bytes, used: int | None = None) -> None:
        """`used` is where the last packet ends. With enough bytes behind it, no copy is made."""
        has_slack = used is not None and used + len(_SLACK) <= len(data)
        self.data = data if has_slack else data + _SLACK

    @classmethod
    def joined(cls, *parts: bytes) -> tuple[Self, memoryview]:
        """A buffer of the joined parts, and a view of just their bytes. It copies them once."""
        data, size = b"".join((*parts, _SLACK)), sum(map(len, parts))
        return cls(data, size), memoryview(data)[:size]

    def append(self, data: bytes) -> int:
        """Add bytes, and return the offset at which they start."""
        start = len(self.data)
        self.data += data + _SLACK
        return start

    def records(self, dtype: DTypeLike, offsets: Column) -> Column:
        kind = np.dtype(dtype)
        # A stride of one byte lets any offset index a record. Opaque records copy fastest.
        shape = (len(self.data) - kind.itemsize + 1,)
        everywhere: Column = np.ndarray(shape, f"V{kind.itemsize}", self.data, 0, (1,))
        found: Column = everywhere[offsets].view(kind)
        return found

    def numbers(self, dtype: DTypeLike, offsets: Column) -> Column:
        return self.records(dtype, offsets).astype(np.int64)

    def matrix(self, width: int, offsets: Column) -> Column:
        """One row of `width` bytes per offset."""
        return self.records(f"V{width}", offsets).view(np.uint8).reshape(-1, width)
