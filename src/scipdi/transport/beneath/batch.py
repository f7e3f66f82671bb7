"""One batch of frames, as the observers of the network see it."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from scipdi.capture.records import NANOSECONDS, NO_TIME
from scipdi.common import limits
from scipdi.common.columns import Column
from scipdi.events import Circumstance, Moment, Segment
from scipdi.network.records import Datagrams
from scipdi.transport.rasta.batch.lookup import Index, changes, hashed


class Run(NamedTuple):
    """Frames that are alike, and lie in one second."""

    members: Column  # their places among the frames that were grouped
    frame: int  # the index of the first
    start: Moment
    last: Moment
    segment: Segment

    def noted(self, kind: str, subject: str, detail: str = "") -> Circumstance:
        times, count = (self.start, self.last), len(self.members)
        return Circumstance(kind, subject, *times, count, detail, segment=self.segment)


class TimedFrames:
    """The frames with their clocks. A storm is a few runs, and so costs no more than they do."""

    def __init__(self, datagrams: Datagrams, clocks: Column) -> None:
        self.datagrams, self._clocks = datagrams, clocks

    def moment(self, frame: int) -> Moment:
        row = self.datagrams.frames[frame]
        time = None if row["time"] == NO_TIME else int(row["time"]) / NANOSECONDS
        return Moment(int(row["number"]), time, self._clocks.item(frame))

    def runs(self, frames: Column, *keys: Column, fewest: int = 1) -> Iterator[Run]:
        """Groups frames by their segment, their second and the keys, in their order."""
        if len(frames) < fewest:
            return
        points = self.datagrams.frames["source"][frames]
        vlans = self.datagrams.envelopes.tag[frames] & 0xFFF
        key = hashed(*(e.astype(np.uint64) for e in (self._clocks[frames], points, vlans)), *keys)
        order = Index(key).order
        starts = np.flatnonzero(changes(key[order]))
        ends = np.append(starts[1:], len(order))
        large = np.flatnonzero(ends - starts >= fewest)
        for run in large[np.argsort(order[starts[large]])][: limits.RUNS].tolist():
            members = order[starts[run] : ends[run]]
            first, last = frames.item(members[0]), frames.item(members[-1])
            segment = Segment(points.item(members[0]), vlans.item(members[0]))
            yield Run(members, first, self.moment(first), self.moment(last), segment)
