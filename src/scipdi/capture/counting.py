"""The stop after so many frames, for `-c`."""

from collections.abc import Iterable, Iterator

from scipdi.capture.records import Frames, Record


def first_frames(records: Iterable[Record], count: int | None) -> Iterator[Record]:
    """The records up to frame number `count`. It reads no further, so a pipe need not end."""
    for record in records:
        if count is not None and isinstance(record, Frames):
            if len(record.rows) >= count:
                yield record.select(slice(count))
                return
            count -= len(record.rows)
        yield record
