"""Finds how two recorders' clocks differ.

Each RaSTA end stamps its PDUs with its own clock, and its peer echoes those stamps. So two samples
with the same links, or with one direction each, show the same moments by two recorders' clocks.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from scipdi.capture.records import NANOSECONDS, NO_TIME
from scipdi.common.columns import Column
from scipdi.pipeline.points.survey import JUMP

_MILLISECOND = NANOSECONDS // 1000
_LEAST = NANOSECONDS // 10  # a smaller offset may as well be the network's delay
_DRIFT = 2e-4  # the most by which two clocks run apart
_LONG = 1000 * NANOSECONDS  # in a shorter recording, drift does no harm
_OUTLIERS = 0.02  # the share of PDUs whose first copy may have come on a slow channel
_AROUND = 200  # PDUs on each side of a jump, that show whether the clock was set
_WITNESSES = 8


class Offset(NamedTuple):
    """How many nanoseconds a clock is ahead of another."""

    ahead: int = 0
    at: int = 0  # when it was that far ahead, by its own time
    drift: float = 0.0

    def removed(self, times: Column) -> Column:
        ahead = self.ahead + (self.drift * (times - self.at)).astype(np.int64)
        return np.where(times == NO_TIME, times, times - ahead)


class Leads(NamedTuple):
    """For some PDUs of one sample: its time, and by how much that is later than the other's."""

    times: Column
    leads: Column

    def between(self, start: int, end: int) -> Column:
        found: Column = self.leads[(start <= self.times) & (self.times <= end)]
        return found


class ClockComparison:
    """One sample's clock beside another's."""

    def __init__(self, sample: Column, other: Column) -> None:
        own, others = _first_copies(sample), _first_copies(other)
        there, back = _leads(own, others), _turned(_leads(others, own))
        self.same = Leads(*map(np.concatenate, zip(there, back, strict=True)))
        # An echo comes after its stamp, which bounds the offset from either side.
        self._highest = _leads(_echoes(own), others)
        self._lowest = _turned(_leads(_echoes(others), own))

    @property
    def shared_time(self) -> int:
        """For how long both show PDUs of the same senders."""
        return int(np.ptp(self.same.times)) if len(self.same.times) else 0

    def offset(self) -> Offset | None:
        """None if the two do not show one connection at the same time."""
        times = self.same.times if len(self.same.times) else self._highest.times
        if not len(times):
            return None
        start, end = int(times.min()), int(times.max())
        if end - start >= _LONG:
            part = (end - start) // 10
            windows = (start, start + part), (end - part, end)
            first, last = (self._ahead(*each) for each in windows)
            begins, ends = (np.median(times[(a <= times) & (times <= b)]) for a, b in windows)
            if first is not None and last is not None and abs(last - first) >= _LEAST:
                drift = (last - first) / float(ends - begins)
                if abs(drift) <= _DRIFT:
                    return Offset(first, int(begins), drift)
        ahead = self._ahead(start - _LONG, end + _LONG)
        return None if ahead is None else Offset(ahead, start)

    def _ahead(self, start: int, end: int) -> int | None:
        if len(same := self.same.between(start, end)):
            # Between two places, each direction's delay counts with another sign.
            low, high = (_quantile(same, share) for share in (0.25, 0.75))
            may_be_equal = low - _LEAST / 10 <= 0 <= high + _LEAST / 10
            return 0 if may_be_equal or abs(low + high) <= 2 * _LEAST else (low + high) // 2
        highs, lows = self._highest.between(start, end), self._lowest.between(start, end)
        if not (len(highs) and len(lows)):
            return None
        highest, lowest = _quantile(highs, _OUTLIERS), _quantile(lows, 1 - _OUTLIERS)
        return 0 if lowest - _LEAST / 10 <= 0 <= highest + _LEAST / 10 else (lowest + highest) // 2


def _quantile(values: Column, share: float) -> int:
    return int(np.sort(values)[round(share * (len(values) - 1))])


def _key(sample: Column) -> Column:
    key: Column = sample["direction"] << np.uint64(32) | sample["ts"]
    return key


def _first_copies(sample: Column) -> Column:
    """Sorted by direction and timestamp."""
    found: Column = sample[np.unique(_key(sample), return_index=True)[1]]
    return found


def _echoes(sample: Column) -> Column:
    """Each PDU as the one that it confirms."""
    sample = sample[sample["confirms"]]
    echoes: Column = sample.copy()
    echoes["direction"], echoes["sn"], echoes["ts"] = sample["reverse"], sample["cs"], sample["cts"]
    return echoes


def _turned(found: Leads) -> Leads:
    """As the other sample sees it."""
    return Leads(found.times - found.leads, -found.leads)


def _elapsed(earlier: Column, later: Column) -> tuple[Column, Column]:
    """The time between pairs of PDUs by their sender, and whether one connection has both."""
    millis = (later["ts"] - earlier["ts"]).view(np.int32).astype(np.int64)
    sent = (later["sn"] - earlier["sn"]).view(np.int32)
    fits = (later["direction"] == earlier["direction"]) & (millis >= 0)
    return millis * _MILLISECOND, fits & (sent > -64) & (sent <= 64 + millis // 10)


def _leads(pdus: Column, others: Column) -> Leads:
    """For those that lie between two of the others, which are sorted, or equal one."""
    if not len(others):
        return Leads(pdus["time"][:0], pdus["time"][:0])
    keys, wanted = _key(others), _key(pdus)
    before = others.take(keys.searchsorted(wanted, "right") - 1, mode="clip")
    after = others.take(keys.searchsorted(wanted, "left"), mode="clip")
    (since, follows), (until, precedes) = _elapsed(before, pdus), _elapsed(pdus, after)
    span = since + until
    skew = after["time"] - before["time"] - span
    good = follows & precedes & (abs(skew) <= _LEAST + _DRIFT * span)
    share = good * since / np.maximum(span, 1)
    their_times = before["time"] + since + (skew * share).astype(np.int64)
    return Leads(pdus["time"][good], (pdus["time"] - their_times)[good])


class Steps(NamedTuple):
    """The moments at which a clock was set."""

    numbers: Sequence[int] = ()  # of the first frame after each
    sums: Sequence[int] = (0,)  # how far the clock is ahead before the first, and after each

    @classmethod
    def of(cls, sample: Column, jumps: Sequence[tuple[int, int]], frames: int) -> "Steps":
        """The clock counts as right in the part that has the most frames."""
        steps = {number: _step(sample, number, gap) for number, gap in jumps}
        numbers = [number for number, step in steps.items() if step]
        sums = np.cumsum([0, *filter(None, steps.values())])
        return cls(numbers, (sums - sums[np.diff([0, *numbers, frames]).argmax()]).tolist())

    def removed(self, times: Column, numbers: Column) -> Column:
        if not self.numbers:
            return times
        ahead = np.take(self.sums, np.searchsorted(self.numbers, numbers, "right"))
        return np.where(times == NO_TIME, times, times - ahead)


def _step(sample: Column, number: int, gap: int) -> int:
    """By how much the clock was set in a gap. After a stall of the line, the PDUs catch up."""
    place = int(sample["number"].searchsorted(number))
    earlier, later = sample[:place][::-1][: 10 * _AROUND], sample[place:][:_AROUND]
    ways, latest = np.unique(earlier["way"], return_index=True)
    if not len(ways):
        return 0
    before = earlier[latest.take(ways.searchsorted(later["way"]), mode="clip")]
    elapsed, fits = _elapsed(before, later)
    if len(skews := (later["time"] - before["time"] - elapsed)[fits]) < _WITNESSES:
        return 0
    step = _quantile(skews, 0.5)
    return step if abs(step) >= JUMP and -_LEAST <= gap - step <= 2 * NANOSECONDS else 0
