"""Finds stretches in which a link does nothing but count: most of any recording.

This only saves time. A stretch holds heartbeats that `End.heartbeat` would take one by one, so
it is summed up per channel and taken in one step. It decides nothing: whatever is in doubt goes
frame by frame.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from scipdi.columns import Column
from scipdi.messages import MASK
from scipdi.rasta.end import Channel
from scipdi.rasta.table import Table

_SHORTEST = 8  # rows; fewer are quicker one by one
_MIXERS = np.cumprod(np.full(8, 0x9E3779B97F4A7C15, np.uint64))


class Run(NamedTuple):
    """What one channel carries in one direction during a stretch."""

    key: bytes
    copies: int
    longest_idle: int  # ms, by the sender's timestamps
    frame_before: int  # the channel's last frame before the stretch
    highest_before: int  # and its end's last sequence number
    sequence: int  # this and the next two: of its last copy
    clock: float
    frame: int
    # Of the first copy of that PDU, on whichever channel:
    confirmed: int
    timestamp: int
    first_clock: float
    first_time: float
    first_frame: int


class Stretch(NamedTuple):
    rows: Column  # of the table, in order
    runs: list[Run]  # by their last frames
    place: range  # of its runs in `Found`


@dataclass(frozen=True, slots=True)
class Found:
    """The stretches of a table. All but `order` has an entry per run."""

    order: Column  # the table's rows, link by link
    runs: Column  # records with the fields of `Run`
    start: Column  # where its stretch starts in `order`
    size: Column  # and how many rows that has
    row_before: Column  # the channel's last row before the stretch
    last_row: Column
    open: Column  # whether, for all this channel shows, the next batch can continue the stretch

    def stretches(self, wanted: Column) -> list[Stretch]:
        """Those that the wanted runs make up."""
        places = np.flatnonzero(wanted)
        if not len(places):
            return []
        runs = list(map(Run._make, self.runs[places].tolist()))
        lows = np.flatnonzero(_changes(self.start[places]))
        firsts = places[lows]
        columns = (
            lows,
            np.diff(lows, append=len(runs)),
            firsts,
            self.start[firsts],
            self.size[firsts],
        )
        return [
            Stretch(self.order[at : at + size], runs[low : low + n], range(first, first + n))
            for low, n, first, at, size in zip(*(each.tolist() for each in columns), strict=True)
        ]

    def rows(self) -> Column:
        """Whether each row of the table lies in a stretch."""
        steps = np.zeros(len(self.order) + 1, np.int8)
        steps[self.start] += 1  # once, however many runs share the index
        steps[self.start + self.size] -= 1
        inside = np.empty(len(self.order), bool)
        inside[self.order] = np.cumsum(steps[:-1], dtype=np.int8)
        return inside


def take(runs: Sequence[Run], channels: Sequence[Channel], discount: float) -> bool:
    """Move both ends to the end of a stretch. False if they do not stand where it begins."""
    latest = {}
    for channel, run in zip(channels, runs, strict=True):
        end = channel.end
        if (
            end.waiting
            or end.highest != run.highest_before
            or end.expected != (end.highest + 1) & MASK
            or channel.frame != run.frame_before
            or run.longest_idle > end.period
        ):
            return False
        latest[end] = run
    if len(latest) != 2:
        return False
    reached = {channel: run.sequence for channel, run in zip(channels, runs, strict=True)}
    for end, run in latest.items():
        for channel in end.channels:
            behind = (run.sequence - reached.get(channel, channel.sequence)) & MASK
            if behind > 1 and not channel.accounted_for:
                return False
    advance(runs, channels, discount)
    return True


def advance(runs: Sequence[Run], channels: Sequence[Channel], discount: float) -> None:
    latest = {}
    for channel, run in zip(channels, runs, strict=True):
        channel.carry_many(run.copies, run.sequence, run.clock - discount, run.frame)
        latest[channel.end] = run
    for end, run in latest.items():
        first_copy = run.first_clock - discount, run.first_time, run.first_frame
        end.advance_many(run.sequence, run.confirmed, run.timestamp, *first_copy)


def find(table: Table, barriers: Column, now: float, t_max: float) -> Found | None:
    """No stretch reaches across a row in `barriers`, which may concern any link.

    `now` is the clock at the end of the batch.
    """
    if len(table) < _SHORTEST:
        return None
    links = table.links
    order = _grouped(links * _MIXERS[0])
    # From here on, each link's rows stand together, in the capture's order.
    links, side = links[order], (table.keys["sender"] < table.keys["receiver"])[order]
    sequence, timestamp, clock = table.sequence[order], table.timestamp[order], table.clock[order]
    keys = table.words.take(order, axis=0)
    index = np.arange(len(order))

    # For each row, the row before it on its channel, from its end, and from its peer.
    by_channel = _grouped(keys @ _MIXERS)
    same = np.full(len(order), -1)
    same[by_channel[1:]] = by_channel[:-1]
    own, peer = _before(side, index)
    group = np.maximum.accumulate(index * _changes(links))
    step, idle = sequence - sequence[own], timestamp - timestamp[own]

    plain = (table.routine & ~barriers)[order] & (np.minimum(own, peer) >= group)
    plain &= order >= table.recalled
    plain &= (group <= same) & (same < index) & _equal_rows(keys, keys.take(same, axis=0))
    plain &= sequence - sequence[same] <= 1
    plain &= ((step == 0) & (idle == 0)) | ((step == 1) & (clock > clock[own]))
    plain &= (table.confirmed[order] - sequence[peer]).view(np.int32) <= 0
    # Half, because a slow channel's copy may be that late again. No timer can then be due.
    plain &= clock - np.minimum(clock[same], clock[peer]) < t_max / 2

    edges = _changes(plain) | _changes(np.cumsum(barriers)[order])
    starts = np.flatnonzero(edges)
    sizes = np.diff(starts, append=len(order))
    chosen = plain[starts] & (sizes >= _SHORTEST)
    if not chosen.any():
        return None

    # Cut each channel's rows where the stretch changes, and keep the pieces in chosen ones.
    stretch = (np.cumsum(edges) - 1)[by_channel]
    cuts = np.flatnonzero(_changes(stretch) | _changes(keys.take(by_channel, axis=0)))
    copies = np.diff(cuts, append=len(order))
    longest = np.maximum.reduceat(idle[by_channel], cuts)
    kept = np.flatnonzero(chosen[stretch[cuts]])
    kept = kept[np.argsort(by_channel[cuts[kept] + copies[kept] - 1])]
    cuts, copies, longest = cuts[kept], copies[kept], longest[kept]
    first, last, start = by_channel[cuts], by_channel[cuts + copies - 1], starts[stretch[cuts]]
    stood = np.where(side[last] == side[start], own[start], peer[start])
    origin = order[_latest(side, index * (step != 0))[last]]
    columns = (
        *(table.key[order[last]], copies, longest, table.frame[order[same[first]]]),
        *(sequence[stood], sequence[last], clock[last], table.frame[order[last]]),
        *(table.confirmed[origin], table.timestamp[origin], table.clock[origin]),
        *(table.time[origin], table.frame[origin]),
    )
    size = sizes[stretch[cuts]]
    final = start + size - 1
    highest = sequence[np.where(side[last] == side[final], final, peer[final])]
    is_open = np.append(_changes(links)[1:], True)[final] & (not barriers.any())
    is_open &= (highest - sequence[last] <= 1) & (
        (sequence[last] - sequence[stood]).view(np.int32) > 0
    )
    is_open &= now - clock[last] < t_max / 2
    runs = np.rec.fromarrays(columns, names=Run._fields).view(np.ndarray)  # type: ignore[call-overload]
    return Found(order, runs, start, size, order[same[first]], order[last], is_open)


def _grouped(hashes: Column) -> Column:
    """An order in which equal hashes stand together, as they came. Far quicker than argsort."""
    bits = np.uint64(len(hashes).bit_length())
    tagged = np.sort(hashes >> bits << bits | np.arange(len(hashes), dtype=np.uint64))
    return (tagged - (tagged >> bits << bits)).view(np.int64)


def _equal_rows(a: Column, b: Column) -> Column:
    """Of two matrices of eight columns."""
    equal: Column = (a != b).view(np.uint64).ravel() == 0
    return equal


def _changes(values: Column) -> Column:
    """True at the first row, and at each that differs from the one before."""
    later, earlier = values[1:], values[:-1]
    differs = later != earlier if values.ndim == 1 else ~_equal_rows(later, earlier)
    return np.concatenate([[True], differs])


def _latest(side: Column, values: Column) -> Column:
    """For each row, the greatest value so far on its own side."""
    return np.where(side, *(np.maximum.accumulate(values * each) for each in (side, ~side)))


def _before(side: Column, index: Column) -> tuple[Column, Column]:
    """For each row, the last one before it on its own side, and on the other; or -1."""
    turns = _changes(side)
    other = np.maximum.accumulate(index * turns) - 1
    return np.where(turns, np.concatenate([[-1], other[:-1]]), index - 1), other
