"""The times at which a fault was there, and whether they have a period."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from statistics import median, median_low
from typing import Self

from scipdi.common import limits
from scipdi.events import Cleared, Condition, Moment, Span

_REGULAR = 0.2  # how far intervals may stray from their median and still be a period
_SAME_TIME_OF_DAY = 10.0  # seconds by which starts in separate captures may stray in any case
_PAUSE = 60.0  # seconds between two starts that were not captured, from which a start may be missed


@dataclass(slots=True, eq=False)
class Lasting:
    """A condition, and the event that has cleared it. All who wait for its end share this."""

    condition: Condition
    cleared: Cleared | None = None


@dataclass(slots=True)
class Timeline:
    """The spans of one cause in one place. Of very many, the first and the last are kept."""

    spans: list[Span] = field(default_factory=list)  # that have ended
    lasting: list[Lasting] = field(default_factory=list)
    cleared: Cleared | None = None  # the latest
    unlisted: int = 0
    unlisted_seconds: float = 0.0

    def copy(self) -> Self:
        return replace(self, spans=self.spans.copy(), lasting=self.lasting.copy())

    def add_span(self, start: Moment, last: Moment) -> None:
        self.spans[-2:] = joined([*self.spans[-2:], Span(start, last, ended=True)])
        if len(self.spans) > limits.SPANS:
            self.unlisted += 1
            self.unlisted_seconds += self.spans.pop(-2).seconds

    def add_lasting(self, lasting: Lasting) -> None:
        if lasting not in self.lasting:
            self.lasting.append(lasting)

    def settle(self) -> None:
        """Make spans of the conditions that have cleared."""
        for cleared in [each.cleared for each in self.lasting if each.cleared]:
            self.add_span(cleared.condition.start, cleared.end)
            self.cleared = max(self.cleared or cleared, cleared, key=lambda each: each.frame)
        self.lasting = [each for each in self.lasting if not each.cleared]

    def all_spans(self, last_seen: Mapping[Condition, Moment | None], now: Moment) -> list[Span]:
        """With those that have not ended, as far as the capture shows them."""
        self.settle()
        starts = (each.condition.start for each in self.lasting)
        lasts = (last_seen.get(each.condition) or now for each in self.lasting)
        unended = (
            Span(a, max(a, b, key=_frame), False) for a, b in zip(starts, lasts, strict=True)
        )
        return joined([*self.spans, *unended])


def _frame(moment: Moment) -> int:
    return moment.frame


def joined(spans: Iterable[Span]) -> list[Span]:
    """In their order, with those that overlap made one."""
    found: list[Span] = []
    for span in sorted(spans, key=lambda each: each.start.frame):
        if found and span.start.frame <= found[-1].last.frame:
            found[-1] = _union(found[-1], span)
        else:
            found.append(span)
    return found


def joined_across(places: Sequence[Sequence[Span]], at_once: float) -> list[Span]:
    """The spans of several places. What strikes others within so many seconds is the same time."""
    found: list[Span] = []
    struck: set[int] = set()  # the places of the last span
    tagged = ((span, place) for place, spans in enumerate(places) for span in spans)
    for span, place in sorted(tagged, key=lambda each: each[0].start.frame):
        before = found[-1].last if found else None
        overlaps = before is not None and span.start.frame <= before.frame
        is_near = before is not None and (span.start.since(before) or 0.0) <= at_once
        if overlaps or (
            is_near and place not in struck and not _is_paused(found[-1].last, span.start)
        ):
            found[-1] = _union(found[-1], span)
            struck.add(place)
        else:
            found.append(span)
            struck = {place}
    return found


def _union(earlier: Span, later: Span) -> Span:
    last = max(earlier.last, later.last, key=_frame)
    return Span(earlier.start, last, earlier.ended and later.ended)


def _is_paused(earlier: Moment, later: Moment) -> bool:
    if earlier.time is None or later.time is None:
        return False
    return (later.time - earlier.time) - (later.clock - earlier.clock) > _PAUSE


def period(spans: Sequence[Span]) -> float | None:
    """The seconds from one start to the next, by the time of day, if they are regular."""
    pairs = list(pairwise(span.start for span in spans))
    within = list(_intervals(pair for pair in pairs if not _is_paused(*pair)))
    if len(within) >= 2:
        usual = median_low(within)  # any two intervals are near their mean
        is_regular = all(abs(each - usual) <= _REGULAR * usual for each in within)
        return median(within) if usual > 0 and is_regular else None
    if within or len(pairs) < 2:
        return None
    # Each start lies in a capture of its own, and a night may be missing between two of them.
    intervals = list(_intervals(pairs))
    captured = median(later.clock - earlier.clock for earlier, later in pairs)
    nights = [round(each / min(intervals)) for each in intervals]
    found = sum(intervals) / sum(nights)
    stray = max(abs(each - n * found) for each, n in zip(intervals, nights, strict=True))
    return found if stray <= max(_REGULAR * captured, _SAME_TIME_OF_DAY) else None


def _intervals(pairs: Iterable[tuple[Moment, Moment]]) -> Iterator[float]:
    for earlier, later in pairs:
        if earlier.time is not None and later.time is not None:
            yield later.time - earlier.time
