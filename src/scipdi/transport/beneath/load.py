"""Floods of broadcasts or of other traffic, and their main senders."""

from collections import Counter, defaultdict
from dataclasses import replace

import numpy as np

from scipdi.events import Circumstance, Segment
from scipdi.events.circumstances import BROADCASTS, OTHER_TRAFFIC
from scipdi.network.records import Content, host_text, source_addresses
from scipdi.transport.beneath.batch import Run, TimedFrames
from scipdi.transport.beneath.circumstances import Circumstances

_NOTABLE = 50  # frames a second: full ones fill half of a line of 1 Mbit/s
_FAR_ABOVE = 10  # times the usual
_USUAL_SHARE = 0.2  # of the time, in which the load is no more than the usual
_ALIKE = 4  # rates that differ by less belong to one flood
_SAMPLED = 64  # frames of a second, among which the main sender is looked for


class Load:
    """What each capture point carries beside RaSTA and SCI."""

    def __init__(self, circumstances: Circumstances) -> None:
        self._circumstances = circumstances
        # By segment and kind of traffic:
        self._latest: dict[tuple[Segment | None, str], Circumstance] = {}  # its last busy second
        self._seconds: dict[tuple[Segment | None, str], Counter[int]] = defaultdict(Counter)

    def add(self, frames: TimedFrames) -> None:
        datagrams = frames.datagrams
        ours = (datagrams.contents == Content.RASTA) | (datagrams.contents == Content.SCI)
        foreign = np.flatnonzero(~ours)
        flooded = datagrams.envelopes.are_broadcasts(foreign)
        for run in frames.runs(foreign, flooded.astype(np.uint64), fewest=_NOTABLE):
            sample = foreign[run.members[:: len(run.members) // _SAMPLED + 1]]
            if flooded[run.members[0]]:
                mac = _commonest(datagrams.envelopes.source_macs(sample).tolist())
                self._add_second(run, BROADCASTS, mac.hex(":"))
            elif any(host := _commonest(source_addresses(datagrams.frame_flows[sample]).tolist())):
                self._add_second(run, OTHER_TRAFFIC, host_text(host))

    def _add_second(self, run: Run, traffic: str, sender: str) -> None:
        key, count = (run.segment, traffic), len(run.members)
        second = run.noted("load", sender, traffic)
        before = self._latest.get(key)
        if before and int(before.start.clock) == int(run.start.clock):  # a batch has cut it in two
            self._seconds[key][before.count.bit_length()] -= 1
            self._latest[key], anew = replace(before, count=before.count + count), False
        else:
            self._latest[key] = second
            anew = before is None or not count / _ALIKE <= before.count <= count * _ALIKE
        self._seconds[key][self._latest[key].count.bit_length()] += 1
        self._circumstances.add(second, anew)

    def is_unusual(self, load: Circumstance, observed: float) -> bool:
        seconds = self._seconds[load.segment, load.detail]
        below, usual = observed - seconds.total(), 0  # the quiet seconds come first
        for bits in sorted(seconds):
            if below < _USUAL_SHARE * observed:
                below, usual = below + seconds[bits], 3 << bits >> 2
        return load.is_storm or load.rate >= _FAR_ABOVE * usual


def _commonest(values: list[bytes]) -> bytes:
    return Counter(values).most_common(1)[0][0]
