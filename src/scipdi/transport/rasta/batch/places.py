"""Copies that were captured at two places on their way: what became of them in between.

No clock has to be right for this. A copy passes the place nearer to its sender first, so the two
directions of a link differ by the round trip between the places, whatever the clocks' offset.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from scipdi.common import limits
from scipdi.common.columns import Column
from scipdi.transport.points import clock_of
from scipdi.transport.rasta.batch.histograms import Histograms, grown
from scipdi.transport.rasta.batch.lookup import changes
from scipdi.transport.rasta.batch.table import Table

_SAME_TIME = 5e-6  # seconds
_SIGMAS = 3  # by which the votes on the order of two places must differ from chance
_CUT, _SAME_NIGHT = 1.0, 3600.0  # seconds
_TICK = 0.05  # seconds
_BRIEFLY = 10.0  # seconds in which two clocks do not drift apart


class Passages(NamedTuple):
    """One entry for each PDU on each channel, sorted by direction and then by PDU."""

    direction: Column
    slot: Column
    pdu: Column  # the row of its first copy on any channel


class Passed(NamedTuple):
    """What one direction of a channel has carried from one capture point to another."""

    start: int
    end: int
    copies: int
    lost: int
    delay: float | None
    round_trip: float | None


class Mishap(NamedTuple):
    """A copy was lost between two capture points, or took longer than T_seq."""

    row: int  # of its PDU's first copy
    direction: int
    slot: int
    start: int
    end: int
    is_lost: bool


class Places:
    """The pairs of capture points that have seen the same copies."""

    def __init__(self, t_max: float, t_seq: float) -> None:
        self._t_max, self._t_seq = t_max, t_seq
        self._pairs: dict[tuple[int, int], _Pair] = {}
        self.mishaps: list[Mishap] = []  # since they were last taken

    @property
    def has_a_cut(self) -> bool:
        return any(pair.has_a_cut for pair in self._pairs.values())

    def counted(self, table: Table, rows: Column, passage: Column, all_of: Passages) -> Column:
        """Which copies count for their channel: not those that a later place should have seen.

        `passage` says for each of the rows which of the passages it is a copy of.
        """
        sources, counts = table.source[rows], np.ones(len(rows), bool)
        self._find_pairs(sources, passage)
        # Whether a place is recording is asked once for each tick, and not for each copy.
        ticks = (table.clock / _TICK).astype(np.int64)
        begins = changes(ticks)
        moments, moment = ticks[begins] * _TICK, np.cumsum(begins)[all_of.pdu] - 1
        for points, pair in self._pairs.items():
            at_place = _at_places(table.source, *points)
            copies = [np.flatnonzero(each[rows])[::-1] for each in at_place]
            if not (pair.has_a_cut or (at_place[0].any() and at_place[1].any())):
                continue
            seen = np.full((2, len(all_of.pdu)), -1)  # the row of each passage at each place
            for side, own in enumerate(copies):
                seen[side, passage[own]] = rows[own]
            watching = [self._watches(table.clock[each], moments) for each in at_place]
            ignored = pair.add(table, all_of, seen, (watching[0] & watching[1])[moment])
            for side, own in enumerate(copies):
                counts[own] &= ~ignored[side, passage[own]]
        return counts

    def _find_pairs(self, sources: Column, passage: Column) -> None:
        if len(passage) == 0 or np.bincount(passage).max() < 2:
            return
        keys = np.sort(passage << 32 | sources)
        keys = keys[changes(keys)]
        for shift in range(1, limits.PLACES):
            same = np.flatnonzero(keys[shift:] >> 32 == keys[:-shift] >> 32)
            found = keys[same] << 32 | keys[same + shift] & 0xFFFF_FFFF
            for key in np.unique(found[changes(found)]).tolist():
                points = _as_places(key >> 32, key & 0xFFFF_FFFF)
                if points not in self._pairs and len(self._pairs) < limits.STRETCHES:
                    self._pairs[points] = _Pair(points, self._t_seq, self.mishaps)
            if not len(same):
                return

    def _watches(self, own: Column, clocks: Column) -> Column:
        """Whether a place has its `own` frames well before and well after each of these moments."""
        t_max = self._t_max
        before = own.searchsorted(clocks - t_max / 3) > own.searchsorted(clocks - t_max)
        after = own.searchsorted(clocks + t_max) > own.searchsorted(clocks + t_max / 2)
        watches: Column = before & after
        return watches

    def passed(self, directions: int) -> dict[tuple[int, int], list[Passed]]:
        """By direction and slot."""
        found: dict[tuple[int, int], list[Passed]] = {}
        for pair in self._pairs.values():
            for place, passed in pair.passed(directions):
                found.setdefault(place, []).append(passed)
        return found

    def restart(self) -> None:
        for pair in self._pairs.values():
            pair.restart()


def _as_places(first: int, second: int) -> tuple[int, int]:
    """Beside another recorder, all interfaces of a recorder are one place, named by the first."""
    if clock_of(first) == clock_of(second):
        return first, second
    return clock_of(first) * limits.INTERFACES, clock_of(second) * limits.INTERFACES


def _at_places(sources: Column, first: int, second: int) -> list[Column]:
    size = 1 if clock_of(first) == clock_of(second) else limits.INTERFACES
    return [(each <= sources) & (sources < each + size) for each in (first, second)]


class _Pair:
    """Two capture points. A side is 0 for the first of them and 1 for the second."""

    def __init__(self, points: tuple[int, int], t_seq: float, mishaps: list[Mishap]) -> None:
        self._points, self._t_seq, self._mishaps = points, t_seq, mishaps
        # By link: the votes that its direction 0 passes side 0 first, less those against; and all.
        self._votes: Column = np.zeros((2, 0))
        self._sees: Column = np.zeros((2, limits.CHANNELS, 0), bool)  # by side, slot and direction
        self._shares: Column = np.zeros(0, bool)  # by direction: both have seen one of its copies
        # By slot and direction: when a copy has last arrived, and when one was last lost.
        self._last: Column = np.zeros((2, limits.CHANNELS, 0))
        self.restart()

    def restart(self) -> None:
        # By the sides that have seen a copy (1 + 2 is both), slot and direction:
        self._counts: Column = np.zeros((4, limits.CHANNELS, 0), np.int64)
        self._delays = [Histograms() for _ in range(limits.CHANNELS)]
        self._round_trip: float | None = None  # of the fastest way, at its longest

    @property
    def has_a_cut(self) -> bool:
        return bool((self._last[1] - self._last[0] >= _CUT).any())

    def add(self, table: Table, passages: Passages, seen: Column, watched: Column) -> Column:
        """Gives, for each side and passage, whether a copy there does not count."""
        direction, slot, pdu = passages
        self._reserve(int(direction.max()) + 2)
        has = seen >= 0
        both = np.flatnonzero(has[0] & has[1])
        for side in (0, 1):
            self._sees[side, slot[has[side]], direction[has[side]]] = True
        self._shares[direction[both]] = True
        later = table.time[seen[1, both]] - table.time[seen[0, both]]
        hops = (table.ip.take(seen.take(both, axis=1)) >> 16 & 0xFF).astype(np.int64)
        self._vote(direction[both], pdu[both], later, hops[0] - hops[1])

        first = self._first_side()[direction]
        compared = watched & self._lies_on_the_way()[slot, direction]
        shape = self._counts.shape
        cells = np.ravel_multi_index((has[0] + 2 * has[1], slot, direction), shape)[compared]
        self._counts += np.bincount(cells, minlength=self._counts.size).reshape(shape)
        ordered = np.flatnonzero(first[both] >= 0)
        is_late = self._add_delays(table, passages, both[ordered], later[ordered], first)
        lost = np.flatnonzero(compared & (first >= 0) & np.where(first, ~has[0], ~has[1]))
        lost = lost[has[first[lost], lost]]
        self._note(passages, lost, first, is_lost=True)
        self._note(passages, both[ordered][is_late], first, is_lost=False)

        # While their order is not known, a copy must have been at both places.
        ignored = np.stack([first != 1, (first == 1) | ((first < 0) & ~has[0])]) & compared
        ignored[0, both] |= ~compared[both]
        self._remember(table, passages, both, lost)
        cut = self._still_cut(table, passages, np.flatnonzero(~compared))
        ignored[first[cut], cut] = True
        return np.asarray(ignored)

    def _remember(self, table: Table, passages: Passages, arrived: Column, lost: Column) -> None:
        """The passages of a direction are in order, so of several times the latest stays."""
        direction, slot, pdu = passages
        for last, which in zip(self._last, (arrived, lost), strict=True):
            last[slot[which], direction[which]] = table.time[pdu[which]]

    def _still_cut(self, table: Table, passages: Passages, unwatched: Column) -> Column:
        """A stretch that has carried nothing is not mended because the recorder behind it stops."""
        direction, slot, pdu = (each[unwatched] for each in passages)
        times, (arrived_at, lost_at) = table.time[pdu], self._last[:, slot, direction]
        is_after = (lost_at < times) & (times < lost_at + _SAME_NIGHT)
        cut: Column = unwatched[is_after & (lost_at - arrived_at >= _CUT)]
        return cut

    def _reserve(self, directions: int) -> None:
        self._shares = grown(self._shares, (directions + directions % 2,))
        size = len(self._shares) // 2 * 2
        self._shares, self._votes = self._shares[:size], grown(self._votes, (2, size))
        self._sees = grown(self._sees, (2, limits.CHANNELS, size))
        self._last = grown(self._last, (2, limits.CHANNELS, size))
        self._counts = grown(self._counts, (4, limits.CHANNELS, size))

    def _vote(self, direction: Column, pdu: Column, later: Column, hops: Column) -> None:
        """Each copy votes by its TTL, and each two that follow in turn by their round trip."""
        link, sign = direction // 2, 1 - 2 * (direction % 2)
        order = np.argsort(link << 32 | pdu - pdu.min(initial=0), kind="stable")
        turns = np.flatnonzero(~changes(link[order]) & changes(direction[order]))
        before, after = order[turns - 1], order[turns]
        trip = np.nan_to_num((later[after] - later[before]) * sign[after])
        for links, votes in (
            (link[after], np.sign(trip) * (abs(trip) > _SAME_TIME)),
            (link, np.sign(hops) * sign),
        ):
            self._votes[0] += np.bincount(links, votes, self._votes.shape[1])
            self._votes[1] += np.bincount(links, abs(votes), self._votes.shape[1])

    def _first_side(self) -> Column:
        """For each direction, the side that its copies pass first; -1 if that is not known."""
        directions = np.arange(len(self._shares))
        balance, votes = self._votes[:, directions // 2]
        is_sure = (votes > 0) & (balance**2 >= _SIGMAS**2 * votes)
        return np.where(is_sure, (balance < 0) ^ (directions % 2), -1)

    def _lies_on_the_way(self) -> Column:
        """By slot and direction: both sides see that direction of the link, and that channel.

        A channel that is cut between the two shows one of its directions at each of them.
        """
        sees = self._sees[:, :, : len(self._shares)]
        there, back = sees.reshape(2, limits.CHANNELS, -1, 2).transpose(3, 0, 1, 2)
        on_channel = np.repeat(there | back, 2, axis=2).all(axis=0)
        # If both see both directions of some link, neither place is a tap on one direction.
        is_two_way = self._shares.reshape(-1, 2).all(axis=1).any()
        on_the_way: Column = on_channel & (self._shares | is_two_way)
        return on_the_way

    def _add_delays(
        self, table: Table, passages: Passages, which: Column, later: Column, first: Column
    ) -> Column:
        """Gives which of them took longer than T_seq."""
        if not len(which):
            return np.zeros(0, bool)
        side = first[which]
        taken = np.where(side, -later, later)
        moments = (table.born[passages.pdu[which]] / _BRIEFLY).astype(np.int64)
        groups = 2 * (moments - moments.min()) + side
        fastest = np.full(int(groups.max()) // 2 * 2 + 2, np.inf)
        np.fmin.at(fastest, groups, taken)
        trips = fastest.reshape(-1, 2).sum(axis=1)
        if len(trips := trips[np.isfinite(trips)]):
            self._round_trip = max(float(trips.max()), self._round_trip or 0.0)
        delays, slots = taken - fastest[groups], passages.slot[which]
        for slot in np.flatnonzero(np.bincount(slots)).tolist():
            self._delays[slot].add(passages.direction[which[slots == slot]], delays[slots == slot])
        is_late: Column = delays > self._t_seq
        return is_late

    def _note(self, passages: Passages, which: Column, first: Column, is_lost: bool) -> None:
        columns = (each[which].tolist() for each in (passages.pdu, *passages[:2], first))
        self._mishaps += [
            Mishap(row, direction, slot, self._points[side], self._points[1 - side], is_lost)
            for row, direction, slot, side in zip(*columns, strict=True)
        ]

    def passed(self, directions: int) -> Iterator[tuple[tuple[int, int], Passed]]:
        self._reserve(directions)
        first = self._first_side().tolist()
        delays = [each.medians(len(first)).tolist() for each in self._delays]
        for slot, direction in np.argwhere(self._counts.any(axis=0)).tolist():
            if (side := first[direction]) >= 0:
                lost, arrived = self._counts[[1 + side, 3], slot, direction].tolist()
                delay, ends = delays[slot][direction], (self._points[side], self._points[1 - side])
                if lost + arrived:
                    times = delay if delay == delay else None, self._round_trip
                    yield (direction, slot), Passed(*ends, lost + arrived, lost, *times)
