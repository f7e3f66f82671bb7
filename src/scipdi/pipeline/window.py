"""Cuts the records of an input at --since and --until."""

from collections.abc import Callable, Iterable, Iterator

from scipdi.capture.records import NANOSECONDS, NO_TIME, Frames, Record


class TimeWindow:
    """Passes on the records up to the last frame of the chosen time, and knows what it has met."""

    def __init__(
        self, bounds: Callable[[float], tuple[float, float]], on_entry: Callable[[], None]
    ) -> None:
        """`bounds` gives the chosen time for the start of a capture.

        `on_entry` is called when all that comes before the chosen time has been taken.
        """
        self._bounds, self._on_entry = bounds, on_entry
        self.window: tuple[float, float] | None = None  # None as long as no frame has had a time
        self.has_cut = False

    def cut(self, records: Iterable[Record]) -> Iterator[Record]:
        early = True
        for record in records:
            if (
                not isinstance(record, Frames)
                or not (timed := record.rows["time"] != NO_TIME).any()
            ):
                yield record
                continue
            times = record.rows["time"] / NANOSECONDS
            since, until = self.window = self.window or self._bounds(times[timed][0])
            end = int((times <= until).nonzero()[0].max(initial=-1)) + 1
            start = 0
            if early and (due := timed[:end] & (times[:end] >= since)).any():
                early, start = False, int(due.argmax())
                if start:
                    yield record.select(slice(start))
                self._on_entry()
            if start < end:
                yield record.select(slice(start, end))
            if end < len(times):
                self.has_cut = True
                return
