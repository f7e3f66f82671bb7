"""Lets a stretch go on from batch to batch, so that a resting link costs nothing per batch.

Without this, time per frame would grow with the number of links: the more share a batch, the
shorter its stretches. The ends of a resting link are out of date until it is woken.
"""

import numpy as np

from scipdi.columns import Column
from scipdi.rasta.end import Channel
from scipdi.rasta.stretches import Found, Run, Stretch, advance
from scipdi.rasta.table import Table

_ENTRY = np.dtype([("place", int), ("copies", int), ("period", int)])


class Resting:
    def __init__(self) -> None:
        # An entry per channel, in the order of their last frames:
        self._entries: Column = np.empty(0, _ENTRY)  # `copies` are those not yet counted
        self._channels: Column = np.empty(0, object)
        self._runs: Column = np.empty(0)
        self._rows: list[Column] = []
        self._newcomers: dict[Channel, tuple[int, int, int]] = {}

    def recall(self, table: Table) -> Table:
        """The table, with each resting channel's last row on top: row n belongs to entry n."""
        return table.recall(self._rows) if len(self._entries) else table

    def go_on(self, table: Table, found: Found, discount: float) -> tuple[Column, list[Channel]]:
        """Keep the links that rest through the whole table, and wake the others.

        Returns which runs are thereby dealt with, and the channels that were woken.
        """
        entries, count = self._entries, table.recalled
        whole = (found.order[found.start - 1] < count) & (found.row_before < count)
        places = np.flatnonzero(whole & found.open)
        idle = found.runs["longest_idle"][places]
        places = places[idle <= entries["period"][found.row_before[places]]]
        entries["place"] = -1
        entries["place"][found.row_before[places]] = places
        links = table.links[:count]
        woken = self.wake(discount, np.isin(links, links[entries["place"] < 0]))
        self._entries["copies"] += found.runs["copies"][self._entries["place"]]
        done = np.zeros(len(found.runs), bool)
        done[self._entries["place"]] = True
        return done, woken

    def wake(self, discount: float, which: Column | None = None) -> list[Channel]:
        """Bring the ends up to date: of the marked entries, or of all."""
        if not len(self._entries):
            return []
        which = np.ones(len(self._entries), bool) if which is None else which
        runs, channels = self._runs.compress(which), list(self._channels[which])
        runs["copies"] = self._entries["copies"][which]
        advance(list(map(Run._make, runs.tolist())), channels, discount)
        kept = (each.compress(~which) for each in (self._entries, self._channels, self._runs))
        self._entries, self._channels, self._runs = kept
        return channels

    def admit(self, found: Found, stretch: Stretch, channels: list[Channel]) -> bool:
        """Let a link rest, if the stretch that it has just taken can go on."""
        if not found.open[stretch.place.start : stretch.place.stop].all():
            return False
        end = channels[0].end
        for each in (*end.channels, *end.peer.channels):
            if each not in channels and not each.accounted_for:
                return False
        pairs = zip(stretch.place, channels, strict=True)
        self._newcomers |= {each: (place, 0, each.end.period) for place, each in pairs}
        return True

    def remember(self, table: Table, found: Found) -> None:
        """At the end of a batch: keep what the next one needs of it."""
        entries = np.concatenate([self._entries, np.array([*self._newcomers.values()], _ENTRY)])
        channels = np.concatenate([self._channels, np.fromiter(self._newcomers, object)])
        order = np.argsort(found.last_row[entries["place"]])
        self._entries, self._channels = entries.take(order), channels[order]
        self._runs = found.runs.take(self._entries["place"])
        self._rows = table.columns(found.last_row[self._entries["place"]])
        self._newcomers = {}
