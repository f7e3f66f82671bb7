"""Pairs retransmitted data with its originals.

A sender resends, in order, all data that its peer has not confirmed. The copies get new sequence
numbers, and nothing in them names an original. So they are laid against the sender's earlier
data by content, and a copy with no original belongs into a hole.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache

from scipdi.events import Moment
from scipdi.transport.rasta.safety.pdu import DATA, Pdu

_CONTRADICTION = 1000  # the cost of what a lawful sender would not do; a new message costs 1


@dataclass(slots=True, eq=False)
class Entry:
    """A PDU that means more than a heartbeat, or a hole that may hide any number of them."""

    pdu: Pdu | None  # its first copy in the capture
    at: Moment
    sn: int  # under which it was first sent; of a hole, the lowest
    # The SN under which it was last sent lies between these:
    low: int
    high: int
    # Its sender knew the peer's PDUs at least up to the one, and at most up to the other:
    least_cs: int
    most_cs: int
    delivered: bool = False
    resent: bool = False

    @property
    def is_data(self) -> bool:
        return self.pdu is not None and self.pdu.type in DATA


@dataclass(frozen=True, slots=True)
class ResentRun:
    """Retransmitted data with consecutive sequence numbers."""

    copies: Sequence[Pdu | None]  # None: the capture lacks it
    first: int  # SN; that of the response, if the run has it
    last: int
    confirmed: int  # the receiver had everything up to here, and perhaps more
    has_start: bool  # request and response are both there: it begins right after `confirmed`
    has_end: bool  # the next PDU is there, and is no copy


_Place = tuple[int, bool]  # an index into the entries, and whether the copy equals that entry


def merge(entries: list[Entry], run: ResentRun, now: Moment) -> list[Entry] | None:
    """The entries after the run. None if the capture does not show where its copies belong."""
    earliest, latest = _places(entries, run, early=True), _places(entries, run, early=False)
    if _ranks(entries, run, earliest) != _ranks(entries, run, latest):
        return None
    places = earliest if run.has_start else latest
    sns = range(run.last + 1 - len(run.copies), run.last + 1)
    unseen = max((sns[n] for n, copy in enumerate(run.copies) if not copy), default=run.confirmed)
    start, end = (places[0][0], places[-1][0]) if places else (0, 0)
    merged = []
    for index, entry in enumerate([*entries, None]):
        here = {n: same for n, (place, same) in enumerate(places) if place == index}
        hole = entry if _may_hide(entry, run) else None
        if hole and here and index == start and not run.has_start:
            merged.append(replace(hole, high=max(hole.high, run.first - 1), resent=True))
        for n, same in here.items():
            if same and entry:
                entry.low = sns[n] if run.copies[n] else entry.low  # else the match is a guess
                entry.high, entry.resent = sns[n], True
            elif copy := run.copies[n]:
                knew = _knowledge(copy, entries[earliest[n][0] :], entries[latest[n][0] :])
                sn = entry.sn if entry else copy.sn
                merged.append(Entry(copy, copy.at, sn, copy.sn, copy.sn, *knew, resent=True))
            else:
                lacking = hole or Entry(None, now, entry.sn if entry else sns[n], sns[n], 0, 0, 0)
                merged.append(replace(lacking, high=sns[n], resent=True))
        if entry is None:
            break
        passed = run.has_start and (index < end or run.has_end)
        if hole and all(run.copies) and (passed or (here and run.has_end)):
            continue  # the run shows that it hid nothing more
        if (hole or entry.is_data) and not any(here.values()):
            entry.high = max(entry.high, unseen)
            if index >= end and not run.has_end:
                entry.low = max(entry.low, run.last + 1) if run.has_start else entry.low
                entry.high = max(entry.high, run.last + 1)
            entry.resent, entry.at = True, now if hole else entry.at
        merged.append(entry)
    return merged


def _may_hide(entry: Entry | None, run: ResentRun) -> bool:
    """Whether it is a hole that may hide originals of the run."""
    return entry is not None and entry.pdu is None and entry.high > run.confirmed


def _knowledge(copy: Pdu, earliest: list[Entry], latest: list[Entry]) -> tuple[int, int]:
    """The least and the most CS of an original, by the entries from its two outer places on.

    It was sent before the next known PDU, so its sender knew no more than then.
    """
    most = min([copy.cs, *(each.most_cs for each in latest if each.pdu)])
    return min([most, *(each.least_cs for each in earliest[:1])]), most


def _ranks(entries: list[Entry], run: ResentRun, places: list[_Place]) -> list[_Place]:
    """Places by the known data before them, as two holes side by side give the same order."""
    seen = (place for place, copy in zip(places, run.copies, strict=True) if copy)
    return [(sum(each.is_data for each in entries[:index]), same) for index, same in seen]


def _places(entries: list[Entry], run: ResentRun, early: bool) -> list[_Place]:
    """The placing with the fewest new messages; of equal ones, the earliest or the latest."""

    @cache
    def best(index: int, placed: int) -> tuple[int, tuple[_Place, ...]]:
        entry = entries[index] if index < len(entries) else None
        options = []
        if placed < len(run.copies):
            copy = run.copies[placed]
            original = entry.pdu if entry and entry.is_data else None
            if original and (copy is None or copy.fingerprint == original.fingerprint):
                cost, rest = best(index + 1, placed + 1)
                options.append((cost, ((index, True), *rest)))
            cost, rest = best(index, placed + 1)
            cost += bool(copy) if _may_hide(entry, run) else _CONTRADICTION
            options.append((cost, ((index, False), *rest)))
        if entry:
            before = placed == 0 and not (run.has_start and entry.low > run.confirmed)
            behind = placed == len(run.copies) and not run.has_end
            cost, rest = best(index + 1, placed)
            options.append((cost + _CONTRADICTION * (entry.is_data and not before | behind), rest))
        return min(options if early else options[::-1], key=lambda each: each[0], default=(0, ()))

    return list(best(0, 0)[1])
