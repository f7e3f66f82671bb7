"""Finds how far the clocks of inputs differ that were recorded side by side.

Each RaSTA end stamps its PDUs with its own clock, and its peer echoes those stamps. So two inputs
with the same PDUs, or with one direction each, show the same moments by two recorders' clocks.
"""

import re
from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import closing, suppress
from dataclasses import dataclass, field
from statistics import median
from typing import NamedTuple

import numpy as np

from scipdi.capture.records import NANOSECONDS, NO_TIME, Frames
from scipdi.capture.rings import File, Ring
from scipdi.capture.source import is_file, read_source
from scipdi.common.columns import Column
from scipdi.errors import InputError
from scipdi.layers.rasta import HEADER, PduType, check_size

_SAMPLE = 3000  # frames at each end of an input
_LEAST = NANOSECONDS // 10  # a smaller offset may as well be the network's delay
_DRIFT = 2e-4  # the most by which two clocks run apart
_LONG = 1000 * NANOSECONDS  # in a shorter recording, drift does no harm
# From the reserved field to the type of a heartbeat or of data, wherever it lies in the frame.
_PDU = re.compile(
    rb"\0\0.{6}(?:%s|%s)"
    % tuple(re.escape(each.to_bytes(2, "little")) for each in (PduType.HEARTBEAT, PduType.DATA)),
    re.DOTALL,
)


class Offset(NamedTuple):
    """How many nanoseconds an input's clock is ahead of the clock of `reference`."""

    reference: File
    ahead: int
    at: int  # when it was that far ahead, by the input's own clock
    drift: float = 0.0

    def removed(self, times: Column) -> Column:
        """The given times, converted to the clock of `reference`."""
        ahead = self.ahead + (self.drift * (times - self.at)).astype(np.int64)
        return np.where(times == NO_TIME, times, times - ahead)


class _Stamp(NamedTuple):
    """An end's timestamp, with the sequence number that goes with it, as a recorder saw it."""

    time: int
    ts: int
    sn: int

    def later_than(self, other: "_Stamp") -> int | None:
        """How much later this stamp was captured than the end's own clock would explain.

        Returns None if the two stamps are not of one connection.
        """
        elapsed, sent = _signed(self.ts - other.ts), _signed(self.sn - other.sn)
        fits = abs(sent) <= 64 + abs(elapsed) // 10 and (abs(sent) < 64 or sent * elapsed > 0)
        return self.time - other.time - elapsed * 10**6 if fits else None


@dataclass
class _Sample:
    """The RaSTA timestamps in some frames of one input.

    For each pair of the end that owns a clock and its peer, it keeps the sent stamp and the echoed
    stamp that were captured with the least delay.
    """

    sent: dict[tuple[int, int], _Stamp] = field(default_factory=dict)
    echoed: dict[tuple[int, int], _Stamp] = field(default_factory=dict)
    ways: set[bytes] = field(default_factory=set)  # ids, with the addresses and ports before them

    @property
    def time(self) -> int:
        return int(median([each.time for each in self.sent.values()] or [0]))

    def add(self, time: int, packet: bytes) -> None:
        match = _PDU.search(packet, 2)
        start = match.start() - 2 if match else len(packet)
        if (
            time == NO_TIME
            or len(packet) < start + HEADER.size
            or check_size(packet[start:]) is None
        ):
            return
        receiver, sender, sn, cs, ts, cts = HEADER.unpack_from(packet, start)[5:]
        self.ways.add(
            packet[max(start - 16, 0) : max(start - 4, 0)] + packet[start + 12 : start + 20]
        )
        for stamps, ends, stamp in (
            (self.sent, (sender, receiver), _Stamp(time, ts, sn)),
            (self.echoed, (receiver, sender), _Stamp(time, cts, cs)),
        ):
            if ends not in stamps or (stamp.later_than(stamps[ends]) or 0) < 0:
                stamps[ends] = stamp

    def ahead_of(self, other: "_Sample") -> int | None:
        """How many nanoseconds this sample's clock is ahead of the other's.

        Returns None if the two have no connection in common, or if one file continues the other.
        """
        if self.ways & other.ways:
            return None
        least = _LEAST + _DRIFT * abs(self.time - other.time)
        if same := list(_delays(self.sent, other.sent)):
            return middle if abs(middle := int(median(same))) > least else 0
        # An echo comes after its stamp, which bounds the offset from either side.
        highest = min(_delays(self.echoed, other.sent), default=None)
        lowest = max((-each for each in _delays(other.echoed, self.sent)), default=None)
        if highest is None or lowest is None:
            return None
        return 0 if lowest - _LEAST / 10 <= 0 <= highest + _LEAST / 10 else (lowest + highest) // 2


def offsets(rings: list[Ring]) -> dict[int, Offset]:
    """The offset of each ring whose clock differs from an earlier ring's, by the ring's index."""
    found: dict[int, Offset] = {}
    first_with: dict[tuple[int, int], int] = {}  # the first ring that has each pair of ends
    heads = [_sample(ring[0], last=False) for ring in rings] if len(rings) > 1 else []
    for index, head in enumerate(heads):
        others = {first_with.setdefault(ends, index) for ends in (*head.sent, *head.echoed)}
        for other in sorted(others - {index}):
            ahead = head.ahead_of(heads[other])
            if ahead is not None and _overlap(rings[index], rings[other], ahead):
                base = found.get(other, Offset(rings[other][0], 0, 0))
                drift = _drift(rings[index], rings[other], head.time, ahead)
                if ahead or drift or other in found:
                    found[index] = Offset(
                        base.reference, base.ahead + ahead, head.time, base.drift + drift
                    )
                break
    return found


def _overlap(ring: Ring, other: Ring, ahead: int) -> bool:
    start = max(ring[0].first - ahead, other[0].first)
    return start < min(ring[-1].span.latest - ahead, other[-1].span.latest)


def _drift(ring: Ring, other: Ring, since: int, ahead: int) -> float:
    if ring[-1].span.last - since < _LONG:
        return 0.0
    tail = _sample(ring[-1], last=True)
    finally_ahead = tail.ahead_of(_sample(other[-1], last=True))
    if finally_ahead is None or tail.time - since < _LONG or abs(finally_ahead - ahead) < _LEAST:
        return 0.0
    drift = (finally_ahead - ahead) / (tail.time - since)
    return drift if abs(drift) <= _DRIFT else 0.0  # else a clock was set


def _sample(file: File, last: bool) -> _Sample:
    frames: deque[tuple[int, bytes]] = deque(maxlen=_SAMPLE)
    if is_file(file.path):
        with suppress(InputError), closing(read_source(file.path, log_date=file.log_date)) as read:
            batches: Iterable[Frames] = (each for each in read if isinstance(each, Frames))
            for batch in deque(batches, maxlen=2) if last else batches:
                part = batch.select(slice(-_SAMPLE, None) if last else slice(_SAMPLE - len(frames)))
                frames.extend(zip(part.rows["time"].tolist(), part.packets(), strict=True))
                if not last and len(frames) == _SAMPLE:
                    break
    sample = _Sample()
    for time, packet in frames:
        sample.add(time, packet)
    return sample


def _delays(
    stamps: dict[tuple[int, int], _Stamp], others: dict[tuple[int, int], _Stamp]
) -> Iterator[int]:
    common: Iterable[tuple[int, int]] = stamps.keys() & others.keys()
    delays = (stamps[ends].later_than(others[ends]) for ends in common)
    return (each for each in delays if each is not None)


def _signed(difference: int) -> int:
    return (difference + 2**31) % 2**32 - 2**31
