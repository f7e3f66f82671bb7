"""The forms of `-t`, with tshark's letters."""

import time as clock
from enum import StrEnum
from functools import lru_cache


class TimeForm(StrEnum):
    """How times are shown."""

    ABSOLUTE = "a"
    DATE = "ad"
    UTC = "u"
    UTC_DATE = "ud"
    EPOCH = "e"
    RELATIVE = "r"
    DELTA = "d"
    DELTA_DISPLAYED = "dd"  # the same here: there is one line per telegram, not per frame


_WIDTHS = {TimeForm.DATE: 23, TimeForm.UTC_DATE: 23, TimeForm.EPOCH: 17}
_MILLIS = [f".{each:03}" for each in range(1000)]


def wall_time(time: float | None, date: bool = True, utc: bool = False) -> str:
    if time is None:
        return "-"
    millis = round(time * 1e6) // 1000
    try:
        return _second(millis // 1000, date, utc) + _MILLIS[millis % 1000]
    except (OverflowError, OSError):
        return f"{time:.3f}"


def local_offset(time: float) -> int:
    """In seconds. Windows has none for the first day of 1970, at which unset clocks start."""
    return clock.localtime(min(max(time, 86400), 2**32)).tm_gmtoff


@lru_cache(maxsize=16)
def _second(seconds: int, date: bool, utc: bool) -> str:
    parts = clock.gmtime(seconds) if utc else clock.localtime(seconds)
    return clock.strftime("%Y-%m-%d %H:%M:%S" if date else "%H:%M:%S", parts)


class TimeColumn:
    """Words times in one form. It knows the start of the capture, and the time of the last line."""

    def __init__(self, form: TimeForm = TimeForm.ABSOLUTE) -> None:
        self._form = form
        self.utc = form in (TimeForm.UTC, TimeForm.UTC_DATE)
        self.width = _WIDTHS.get(form, 12)
        self._of_day, self._dated = form[0] in "au", form in (TimeForm.DATE, TimeForm.UTC_DATE)
        self._start: float | None = None
        self._previous: float | None = None

    def begin(self, start: float) -> None:
        """Tell it when the capture starts."""
        self._start = start

    def offset(self, time: float) -> int:
        return 0 if self.utc else local_offset(time)

    def dated(self, time: float) -> str:
        """With date and zone, whatever the form."""
        offset = self.offset(time)
        hours, minutes = divmod(abs(offset) // 60, 60)
        zone = f"{'-' if offset < 0 else '+'}{hours:02}:{minutes:02}" if offset else ""
        return f"{wall_time(time, utc=self.utc)} UTC{zone}"

    def span(self, start: float | None, end: float | None) -> str:
        if start is None or end is None:
            return "the input has no times"
        first, last = self.dated(start).split(), self.dated(end).split()
        return " ".join([*first[: 2 + (first[2:] != last[2:])], "to", *last[first[0] == last[0] :]])

    def seconds(self, time: float, previous: float | None) -> str | None:
        """None if the form is a time of day."""
        if self._of_day:
            return None
        origin = {TimeForm.EPOCH: 0.0, TimeForm.RELATIVE: self._start}.get(self._form, previous)
        return f"{0 if origin is None else time - origin:.6f}"

    def text(self, time: float, previous: float | None) -> str:
        return self.seconds(time, previous) or wall_time(time, self._dated, self.utc)

    def __call__(self, time: float | None) -> str:
        """For the next line of a list."""
        if time is None:
            return "-".ljust(self.width)
        if self._of_day:
            return wall_time(time, self._dated, self.utc).rjust(self.width)
        previous, self._previous = self._previous, time
        return self.text(time, previous).rjust(self.width)
