"""Tells the columns which channel each route is, once the copies that follow have shown it."""

import heapq
from collections import defaultdict
from typing import NamedTuple

from scipdi.events import Moment, Segment
from scipdi.transport.rasta.batch.measures import Measures
from scipdi.transport.rasta.batch.table import Table
from scipdi.transport.rasta.link import Link
from scipdi.transport.rasta.redundancy.channel import Channel


class _Newcomer(NamedTuple):
    """A flow that is new, and the routes on which it has come with their first frames."""

    link: Link
    routes: dict[int, int]


class Routes:
    """The channel of each route. A direction is a number here, as in `Measures`."""

    def __init__(self, measures: Measures, t_max: float) -> None:
        self._measures, self._t_max = measures, t_max
        self.channels: dict[tuple[int, int], Channel] = {}  # by direction and slot
        self._owners: dict[int, Channel] = {}  # by route
        self._segments: dict[int, Segment] = {}  # likewise
        self._newcomers: dict[Channel, _Newcomer] = {}
        self._due: list[tuple[float, int, int, Channel]] = []  # a heap: clock, frame and order

    def assign(self, table: Table, row: int, link: Link, channel: Channel, vlan: int) -> None:
        route, frame = table.route.item(row), table.frame.item(row)
        self._owners[route] = channel
        if route not in self._segments:
            self._segments[route] = Segment(table.source.item(row), vlan)
        if channel.slot is not None:
            self._measures.assign(route, frame, direction_of(link, channel.sender), channel.slot)
            return
        if channel not in self._newcomers:
            self._newcomers[channel] = _Newcomer(link, {})
            due = table.clock.item(max(row - table.behind.item(row), 0)) + self._t_max
            heapq.heappush(self._due, (due, frame, id(channel), channel))
        self._newcomers[channel].routes.setdefault(route, frame)

    def settle(self, table: Table, clock: float, before_frame: int = 0) -> None:
        """The new flows that have had their T_max by this clock, or began before this frame."""
        while self._due and (self._due[0][0] <= clock or self._due[0][1] < before_frame):
            newcomer = heapq.heappop(self._due)[-1]
            link, routes = self._newcomers.pop(newcomer)
            row = _row_of(table, *next(iter(routes.items())))
            channel = link.channels.settle(newcomer, self._carried(table, row, newcomer))
            assert channel.slot is not None
            place = direction_of(link, channel.sender), channel.slot
            if self.channels.get(place) is not channel:
                self.channels[place] = channel
                self._measures.open(*place, table.origin.item(row))
            for route, frame in routes.items():
                self._owners[route] = channel
                self._measures.assign(route, frame, *place)

    def _carried(self, table: Table, row: int, newcomer: Channel) -> dict[Channel, dict[int, int]]:
        rows = table.following(row, self._t_max)
        # A very slow channel still brings older PDUs, and so has not stopped.
        is_late = table.clock[rows] > table.clock[rows[0]] + self._t_max / 2
        rows = rows[(table.origin[rows] >= table.origin[row]) | is_late]
        carried: dict[Channel, dict[int, int]] = defaultdict(dict, {newcomer: {}})
        columns = (each[rows].tolist() for each in (table.route, table.origin, table.ip))
        for route, pdu, ip in zip(*columns, strict=True):
            if owner := self._owners.get(route):
                carried[owner].setdefault(pdu, ip)
        return carried

    def in_use(self, table: Table, now: Moment) -> dict[Channel, set[Segment]]:
        """Where each channel has carried a copy within the last T_max."""
        is_recent = (table.frame <= now.frame) & (table.clock > now.clock - self._t_max)
        found: dict[Channel, set[Segment]] = defaultdict(set)
        for route in self._owners.keys() & table.route[is_recent].tolist():
            found[self._owners[route]].add(self._segments[route])
        return found

    def forget_unused(self, table: Table) -> None:
        """A route that comes back after a pause is shown to its link anew."""
        used = set(table.route.tolist())
        self._owners = {route: each for route, each in self._owners.items() if route in used}
        self._segments = {route: self._segments[route] for route in self._owners}
        self._measures.keep_routes(used)


def _row_of(table: Table, route: int, frame: int) -> int:
    row = int(table.frame.searchsorted(frame))
    while table.route.item(row) != route:  # a frame may hold several PDUs
        row += 1
    return row


def direction_of(link: Link, sender: int) -> int:
    return 2 * link.number + (sender == link.ids[1])
