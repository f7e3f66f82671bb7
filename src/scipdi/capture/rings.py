"""Which of several files follow one another, as those of a ring do.

First times alone would tell, but for two things: the clock may have been set back during the
capture, and a file may be missing.
"""

import re
from bisect import bisect_left
from collections import Counter
from collections.abc import Callable, Generator, Iterator
from contextlib import closing, suppress
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from itertools import pairwise

import numpy as np

from scipdi.capture.records import NANOSECONDS, NO_TIME, Frames
from scipdi.capture.source import is_file, read_source
from scipdi.common.columns import Column
from scipdi.common.wording import natural
from scipdi.errors import InputError

STEP = NANOSECONDS  # times fall by more than this only if the clock is set back
_LONGEST_PAUSE = (
    2 * NANOSECONDS
)  # the longest pause between two files that nothing else marks as a ring
_DISORDER = NANOSECONDS // 100
_CANDIDATES = 8  # so many files are tried as the one that follows another
_DUMPCAP_NAME = re.compile(r"(.*)_(\d{5})_\d{14}(?:\.\w+)*")  # `live` names its files so too
_TCPDUMP_NAME = re.compile(r"(.*\.p?cap)(\d{1,5})(?:\.\w+)?")
_NUMBERED_NAME = re.compile(r"(.*?)(?<!\d)(\d{1,5})(?:\.[A-Za-z][A-Za-z0-9]*)*")


@dataclass(frozen=True)
class FileEnding:
    """How a file's times end: the last one, the highest one, and whether they ever step back."""

    last: int
    latest: int
    steps_back: bool


class File:
    """One input file, with its first time and the series and number that its name shows."""

    def __init__(self, path: str, log_date: date | None = None) -> None:
        """Raises `InputError` for an input that cannot be read."""
        self.path, self.log_date = path, log_date
        with closing(self._times()) as times:
            self.first = int(next(times, [NO_TIME])[0])
        names = (_DUMPCAP_NAME, _TCPDUMP_NAME, _NUMBERED_NAME)
        match = next(filter(None, (name.fullmatch(path) for name in names)), None)
        self.naming = match.re if match else None
        self.series, self.number = (match[1], int(match[2])) if match else (path, 0)

    def _times(self) -> Generator[Column, None, None]:
        if not is_file(self.path):
            return  # a pipe cannot be read twice, so it has no times, and is opened at once
        with closing(read_source(self.path, log_date=self.log_date)) as records:
            yield from (each.rows["time"] for each in records if isinstance(each, Frames))

    @cached_property
    def span(self) -> FileEnding:
        """How the file's times end. Finding that takes a pass over the whole file."""
        last = latest = self.first
        steps_back = False
        with suppress(InputError):  # a ring that is still running may have dropped it by now
            for times in self._times():
                known = np.append(last, times[times != NO_TIME])
                last, latest = int(known[-1]), max(latest, int(known.max()))
                steps_back |= bool((np.diff(known) < -STEP).any())
        return FileEnding(last, latest, steps_back)

    def ahead_of(self, other: "File") -> int | None:
        """By how much its number is above the other's, or None if their series differ."""
        return self.number - other.number if self.series == other.series else None


Ring = list[File]


def rings(files: list[File]) -> list[Ring]:
    """Group the files into rings. The rings are sorted by their first times, and then by name."""
    found = _by_dumpcap_names(sorted(files, key=lambda each: natural(each.path)))
    untimed = [ring for ring in found if NO_TIME in (ring[0].first, ring[-1].first)]
    found = [ring for ring in found if ring not in untimed]
    for rank in (_by_time, _by_number, _across_step, _across_pause):
        found = _joined(found, rank) if len(found) > 1 else found
    return sorted(untimed + found, key=lambda ring: (ring[0].first, natural(ring[0].path)))


def is_rotated(before: File, after: File) -> bool:
    """Whether the names show that one capturing program went from one file to the other."""
    return after.ahead_of(before) == 1 and after.naming in (_DUMPCAP_NAME, _TCPDUMP_NAME)


def may_follow(before: File, after: File) -> bool:
    """Whether neither their numbers nor their times show that something lies between them."""
    return (after.ahead_of(before) or 0) <= 1 and after.first - before.span.last <= _LONGEST_PAUSE


def _by_dumpcap_names(files: list[File]) -> list[Ring]:
    """Group files by dumpcap's numbers. These never wrap, so no file has to be read."""
    places = Counter((each.series, each.number) for each in files)
    shared = {series for (series, _), count in places.items() if count > 1}  # by several runs
    found: list[Ring] = []
    for each in files:
        named = each.naming is _DUMPCAP_NAME and each.series not in shared
        if not (named and found and each.ahead_of(found[-1][-1]) == 1):
            found.append([])
        found[-1].append(each)
    return found


# How badly the second ring would fit behind the first; None if it would not.
_Rank = Callable[[Ring, Ring], tuple[int, int] | None]


def _by_time(before: Ring, after: Ring) -> tuple[int, int] | None:
    """Two rings fit if the second starts when the first ends."""
    pause, ahead = after[0].first - before[-1].span.last, after[0].ahead_of(before[-1])
    if not -_DISORDER <= pause <= _LONGEST_PAUSE:
        return None
    return (0 if ahead == 1 else 1 if ahead else 2), abs(pause)


def _by_number(before: Ring, after: Ring) -> tuple[int, int] | None:
    """Two parts of one ring overlap if the clock was set back just between their files."""
    is_ring = any(b.ahead_of(a) == 1 for ring in (before, after) for a, b in pairwise(ring))
    follows = is_ring and after[0].ahead_of(before[-1]) == 1
    if not (follows and _overlap(before, after)):
        return None
    # Numbers given by hand may also be those of recordings made side by side.
    overlap = before[-1].span.last - after[0].first
    shorter = min(ring[-1].span.last - ring[0].first for ring in (before, after))
    return (0, 0) if is_rotated(before[-1], after[0]) or 2 * overlap < shorter else None


def _across_step(before: Ring, after: Ring) -> tuple[int, int] | None:
    """After a step back, the next file is the nearest to where the clock then stands."""
    pause = after[0].first - before[-1].span.last
    stepped = any(each.span.steps_back for each in before)
    return (0, pause) if stepped and pause >= 0 and not _overlap(before, after) else None


def _across_pause(before: Ring, after: Ring) -> tuple[int, int] | None:
    """Join tcpdump's files by number. It comes last, as the next number may be the oldest file."""
    pause = after[0].first - before[-1].span.last
    rotated = after[0].ahead_of(before[-1]) == 1 and after[0].naming is _TCPDUMP_NAME
    return (0, pause) if rotated and pause > 0 else None


def _overlap(a: Ring, b: Ring) -> bool:
    """Whether one ring starts while the other runs."""
    pairs = ((a, b), (b, a))
    return any(each.first <= y[0].first <= each.span.latest for x, y in pairs for each in x)


def _joined(found: list[Ring], rank: _Rank) -> list[Ring]:
    """Join the best-fitting pairs first."""
    found = sorted(found, key=lambda ring: ring[0].first)
    pairs = sorted(
        (fit, before, after)
        for before, after in _candidates(found)
        if (fit := rank(found[before], found[after])) is not None
    )
    by_head = dict(enumerate(found))
    head_of_tail = {index: index for index in by_head}
    tail_of_head = dict(head_of_tail)
    for _, before, after in pairs:
        head = head_of_tail.get(before)
        if head is not None and head != after and after in by_head:
            by_head[head] = by_head[head] + by_head.pop(after)
            del head_of_tail[before]
            tail_of_head[head] = tail_of_head.pop(after)
            head_of_tail[tail_of_head[head]] = head
    return list(by_head.values())


def _candidates(found: list[Ring]) -> Iterator[tuple[int, int]]:
    """The pairs of rings worth trying: each with the next by number and the next by time.

    There may be thousands of files, which are too many to try every pair.
    """
    firsts = [ring[0].first for ring in found]
    places = {(ring[0].series, ring[0].number): n for n, ring in enumerate(found)}
    for before, ring in enumerate(found):
        start = bisect_left(firsts, ring[-1].span.last - _DISORDER)
        near = {*range(start, min(start + _CANDIDATES, len(found)))}
        near.add(places.get((ring[-1].series, ring[-1].number + 1), before))
        yield from ((before, after) for after in near - {before})
