"""One batch of frames, as the observers of the network see it."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from scipdi.capture.records import NANOSECONDS, NO_TIME
from scipdi.common import limits
from scipdi.common.columns import Column
from scipdi.events import Moment
from scipdi.network.records import Datagrams
from scipdi.transport.rasta.batch.lookup import Index, changes, hashed


class Run(NamedTuple):
    """Frames that are alike, and lie in one second."""

    members: Column  # their places among the frames that were grouped
    frame: int  # the index of the first
    start: Moment
    last: Moment
    point: int
    vlan: int


class TimedFrames:
    """The frames with their clocks. A storm is a few runs, and so costs no more than they do."""

    def __init__(self, datagrams: Datagrams, clocks: Column) -> None:
        self.datagrams, self._clocks = datagrams, clocks

    def moment(self, frame: int) -> Moment:
        row = self.datagrams.frames[frame]
        time = None if row["time"] == NO_TIME else int(row["time"]) / NANOSECONDS
        return Moment(int(row["number"]), time, self._clocks.item(frame))

    def runs(self, frames: Column, *keys: Column, fewest: int = 1) -> Iterator[Run]:
        """Groups frames by their capture point, their second and the keys, in their order."""
        if len(frames) < fewest:
            return
        points = self.datagrams.frames["source"][frames]
        key = hashed(self._clocks[frames].astype(np.uint64), points.astype(np.uint64), *keys)
        order = Index(key).order
        starts = np.flatnonzero(changes(key[order]))
        ends = np.append(starts[1:], len(order))
        large = np.flatnonzero(ends - starts >= fewest)
        for run in large[np.argsort(order[starts[large]])][: limits.RUNS].tolist():
            members = order[starts[run] : ends[run]]
            first, last = frames.item(members[0]), frames.item(members[-1])
            vlan = self.datagrams.envelopes.tag.item(first) & 0xFFF
            point = points.item(members[0])
            yield Run(members, first, self.moment(first), self.moment(last), point, vlan)
