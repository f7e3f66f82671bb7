"""Which files go on where others have ended, as those of a ring do.

Their PDUs tell, whatever their names and their clocks. Where they cannot, the times do.
"""

from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from scipdi.capture.records import NANOSECONDS, NO_TIME
from scipdi.common.columns import Column
from scipdi.common.wording import natural
from scipdi.pipeline.points.clocks import ClockComparison
from scipdi.pipeline.points.survey import DUMPCAP_NAME, TCPDUMP_NAME, File

_LONGEST_PAUSE = 2 * NANOSECONDS  # between two files, that needs no PDUs to explain it
_DISORDER = NANOSECONDS // 100
_SAME_COUNT = 2**20  # sequence numbers this near are not so by chance
_CANDIDATES = 8  # so many files are tried as the one that follows another

Ring = list[File]
_Pair = tuple[tuple[float, ...], int, int]  # how badly they fit, and the places of two rings


def rings(files: list[File]) -> list[Ring]:
    """Group the files into rings. The rings are sorted by their first times, and then by name."""
    found = _by_dumpcap_names(sorted(files, key=lambda each: natural(each.path)))
    untimed = [ring for ring in found if NO_TIME in (ring[0].first, ring[-1].first)]
    found = [ring for ring in found if ring not in untimed]
    for pairs in (_by_pdus, _by_times):
        if len(found) > 1:
            found.sort(key=lambda ring: ring[0].first)
            found = _joined(found, sorted(pairs(found)))
    found = _interleaved(found) if len(found) > 1 else found
    return sorted(untimed + found, key=lambda ring: (ring[0].first, natural(ring[0].path)))


def is_seamless(before: File, after: File) -> bool:
    """Whether the recorder has missed nothing between two files of a ring."""
    if _is_rotated(before, after) or _next_pdus(before) & _first_pdus(after):
        return True
    return (after.ahead_of(before) or 0) <= 1 and after.first - before.survey.last <= _LONGEST_PAUSE


def _is_rotated(before: File, after: File) -> bool:
    """Whether the names show that one capturing program went from one file to the other."""
    return after.ahead_of(before) == 1 and after.naming in (DUMPCAP_NAME, TCPDUMP_NAME)


def _by_dumpcap_names(files: list[File]) -> list[Ring]:
    """Dumpcap's numbers never wrap, so no file has to be read."""
    places = Counter((each.series, each.number) for each in files)
    shared = {series for (series, _), count in places.items() if count > 1}  # by several runs
    found: list[Ring] = []
    for each in files:
        named = each.naming is DUMPCAP_NAME and each.series not in shared
        if not (named and found and each.ahead_of(found[-1][-1]) == 1):
            found.append([])
        found[-1].append(each)
    return found


def _ends(sample: Column, ahead: int) -> set[int]:
    """A key for each way's first PDU in the sample, or for the one so many after it."""
    firsts = sample[np.unique(sample["way"], return_index=True)[1]]
    return set((firsts["way"] ^ (firsts["sn"] + np.uint32(ahead))).tolist())


def _first_pdus(file: File) -> set[int]:
    return _ends(file.opening, 0)


def _next_pdus(file: File) -> set[int]:
    return _ends(file.survey.sample[::-1], 1)


def _misfit(before: File, after: File) -> tuple[bool, int]:
    return after.ahead_of(before) != 1, abs(after.first - before.survey.last)


def _by_pdus(found: list[Ring]) -> Iterator[_Pair]:
    """The second begins with the very PDUs that follow the first's. The more, the better."""
    beginning_with: dict[int, list[int]] = defaultdict(list)
    for place, ring in enumerate(found):
        for key in _first_pdus(ring[0]):
            beginning_with[key].append(place)
    for before, ring in enumerate(found):
        counts = Counter(n for key in _next_pdus(ring[-1]) for n in beginning_with.get(key, ()))
        for after, count in counts.items():
            yield (-count, *_misfit(ring[-1], found[after][0])), before, after


def _by_times(found: list[Ring]) -> Iterator[_Pair]:
    """The second begins after the first. Only the nearest are tried, as there may be thousands."""
    firsts = [ring[0].first for ring in found]
    for before, ring in enumerate(found):
        start = bisect_left(firsts, ring[-1].survey.last - _DISORDER)
        for after in range(start, min(start + _CANDIDATES, len(found))):
            if after != before and _may_go_on(ring, found[after]):
                has_other_name, pause = _misfit(ring[-1], found[after][0])
                goes_back = _goes_back(ring[-1], found[after][0])
                yield (goes_back, pause > _LONGEST_PAUSE, has_other_name, pause), before, after


def _goes_back(before: File, after: File) -> bool:
    """Whether the second begins with a PDU that was sent before the first one ended."""
    earlier, later = before.survey.sample, after.opening[:1]
    sent = earlier["sn"][np.isin(earlier["way"], later["way"])]
    return len(sent) > 0 and 0 < (int(sent[-1]) - int(later["sn"][0])) % 2**32 < _SAME_COUNT


def _may_go_on(first: Ring, second: Ring) -> bool:
    before, after = first[-1], second[0]
    if np.isin(after.survey.sample["way"], before.survey.sample["way"]).any():
        # The same time, seen by a clock that is far ahead, only seems to be later.
        earlier, later = (
            np.concatenate([e.survey.sample for e in ring]) for ring in (first, second)
        )
        return ClockComparison(later, earlier).shared_time <= NANOSECONDS // 2
    if _shows_all_its_ways(before) and _shows_all_its_ways(after):
        return False
    return _is_rotated(before, after) or after.first - before.survey.last <= _LONGEST_PAUSE


def _shows_all_its_ways(file: File) -> bool:
    return len(file.opening) > 0 and int(np.ptp(file.opening["time"])) >= NANOSECONDS


def _interleaved(found: list[Ring]) -> list[Ring]:
    """Join the rings whose files fill each other's gaps.

    A very short file shows only some of the links, so the PDUs of the others lead past it.
    """
    ring_of = {file: ring for ring in found for file in ring}
    for before, after in pairwise(sorted(ring_of, key=_span)):
        one, other = ring_of[before], ring_of[after]
        if one is not other and _follows_at_once(before, after) and _take_turns(one, other):
            ring_of |= dict.fromkeys(both := sorted(one + other, key=_span), both)
    return [ring for file, ring in ring_of.items() if file is ring[0]]


def _span(file: File) -> tuple[int, int]:
    return file.first, file.survey.last


def _follows_at_once(before: File, after: File) -> bool:
    return 0 <= after.first - before.survey.last <= _LONGEST_PAUSE


def _take_turns(one: Ring, other: Ring) -> bool:
    """Whether each goes on just when the other stops, and not only once."""
    own, files = set(one), sorted(one + other, key=_span)
    turns = [(a, b) for a, b in pairwise(files) if (a in own) != (b in own)]
    return len(turns) > 1 and all(_follows_at_once(*each) for each in turns)


def _joined(found: list[Ring], pairs: list[_Pair]) -> list[Ring]:
    """Join the pairs in their order, as far as both ends are still free."""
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
