"""Finds the clocks that have timed the frames of some rings, and brings them to one."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from scipdi.capture.records import NANOSECONDS, Frames
from scipdi.common.columns import Column
from scipdi.network.headers import Cursors
from scipdi.network.records import source_addresses
from scipdi.pipeline.points.clocks import ClockComparison, Offset, Steps
from scipdi.pipeline.points.rings import Ring
from scipdi.pipeline.points.survey import JUMP, SAMPLE

SAME_COPIES = "sees the same copies"
_MOST_INTERFACES = 16  # of one file, whose clocks are compared
_MOST_LINKS = 16  # whose two directions are compared


@dataclass(eq=False)
class Recorder:
    """One clock, and the frames of one ring that it has timed."""

    ring: Ring
    # What sets its frames apart from the others of the ring. With neither, it has all the rest.
    interface: int | None = None
    senders: Column | None = None  # their addresses
    # How it stands to the recorders before it:
    relation: str = ""
    reference: "Recorder | None" = None
    offset: Offset = Offset()  # noqa: RUF009 - a named tuple
    steps: Steps = Steps()  # noqa: RUF009

    def owns(self, interfaces: Column, senders: Column | None) -> Column:
        if self.senders is None or senders is None:
            owned: Column = interfaces == self.interface
            return owned
        return np.isin(senders, self.senders)

    def times(self, times: Column, numbers: Column) -> Column:
        """By the clock of its reference. `numbers` count the frames of the whole ring."""
        return self.offset.removed(self.steps.removed(times, numbers))


class RingClocks:
    """The recorders of one ring. Most rings have only one."""

    def __init__(self, ring: Ring, t_max: float) -> None:
        self.ring, self._t_max = ring, round(t_max * NANOSECONDS)
        self.recorders = [Recorder(ring)]
        self.recorders += list(self._by_interface()) or self._by_direction()

    @cached_property
    def sample(self) -> Column:
        parts, before = [], 0
        for file in self.ring:
            parts.append(file.survey.sample.copy())
            parts[-1]["number"] += before
            before += file.survey.frames
        return np.concatenate(parts)

    def _by_interface(self) -> Iterator[Recorder]:
        """The interfaces of one file share a clock, unless no delay can explain their offset."""
        if self.ring[0].interfaces < 2:
            return
        interfaces = self.sample["interface"]
        indices = [*dict.fromkeys(interfaces.tolist())][:_MOST_INTERFACES]
        samples = [self.sample[interfaces == index] for index in indices]
        for place, own in enumerate(samples[1:], 1):
            # Between two places, the delays of the two directions cancel each other.
            alike = [each for each in samples[:place] if np.isin(own["way"], each["way"]).any()]
            offset = ClockComparison(own, (alike or samples)[0]).offset()
            if offset and abs(offset.ahead) > (0 if alike else self._t_max):
                yield Recorder(self.ring, interface=indices[place])

    def _by_direction(self) -> list[Recorder]:
        """A card may stamp only what it receives. Then a PDU seems to confirm a later one."""
        file = self.ring[0]
        least = 0 if file.is_in_arrival_order else self._t_max
        sample = file.opening
        # Frames that were sorted by two such clocks begin with one direction alone.
        if len(sample) and not np.isin(sample["reverse"], sample["direction"]).any():
            sample = file.survey.sample
        for direction in list(dict.fromkeys(sample["direction"].tolist()))[:_MOST_LINKS]:
            there, back = (sample[sample[key] == direction] for key in ("direction", "reverse"))
            offset = ClockComparison(there, back).offset()
            if offset is None:
                continue
            if abs(offset.ahead) <= least:
                return []
            return [Recorder(self.ring, senders=_one_side(sample, there, back))]
        return []

    def owners(self, frames: Frames) -> Column:
        """For each frame, the place of its recorder; -1 if nothing in the frame tells."""
        senders = None
        if self.recorders[-1].senders is not None:
            cursors = Cursors(frames)
            cursors.peel(np.arange(len(frames.rows)))
            senders = source_addresses(cursors.flow)
        owners = self._owners(frames.rows["source"], senders)
        if senders is not None:
            owners[senders == np.zeros(1, SAMPLE["host"])] = -1
        return owners

    def _owners(self, interfaces: Column, senders: Column | None) -> Column:
        owners = np.zeros(len(interfaces), np.int64)
        for place, recorder in enumerate(self.recorders[1:], 1):
            owners[recorder.owns(interfaces, senders)] = place
        return owners

    def samples(self) -> Iterator[tuple[Recorder, Column]]:
        owners = self._owners(self.sample["interface"], self.sample["host"])
        for place, recorder in enumerate(self.recorders):
            yield recorder, self.sample[owners == place]

    def steps(self) -> Steps:
        if len(self.recorders) > 1:
            return Steps()
        jumps, before, last = [], 0, self.ring[0].first
        for file in self.ring:
            if abs(file.first - last) >= JUMP:
                jumps.append((before + 1, file.first - last))
            jumps += [(before + number, gap) for number, gap in file.survey.jumps]
            before, last = before + file.survey.frames, file.survey.last
        return Steps.of(self.sample, jumps, before)


def _one_side(sample: Column, there: Column, back: Column) -> Column:
    """The addresses of the end that has more links. Only the capturing host can have several."""
    links = [
        len(np.unique(sample["direction"][np.isin(sample["host"], each["host"])]))
        for each in (there, back)
    ]
    return np.unique((there if links[0] >= links[1] else back)["host"])


def align(rings: list[RingClocks]) -> None:
    """Give each recorder its offset from the earliest one that has run beside it."""
    entries = []
    for ring in rings:
        steps = ring.steps()
        for recorder, sample in ring.samples():
            sample["time"] = steps.removed(sample["time"], sample["number"])
            entries.append((recorder, sample, steps))
    entries.sort(key=lambda each: int(each[1]["time"][0]) if len(each[1]) else 0)
    pending, showing = dict(enumerate(entries)), _by_direction([each[1] for each in entries])
    while pending:
        done = [pending.pop(next(iter(pending)))]
        for known, known_sample, known_steps in done:
            keys = np.union1d(known_sample["direction"], known_sample["reverse"]).tolist()
            for place in sorted({n for key in keys for n in showing.get(key, ()) if n in pending}):
                recorder, sample, steps = pending[place]
                if (offset := ClockComparison(sample, known_sample).offset()) is not None:
                    recorder.relation, recorder.offset = _relation(sample, known_sample), offset
                    recorder.reference = done[0][0]
                    recorder.steps, known.steps = steps, known_steps
                    sample["time"] = offset.removed(sample["time"])
                    done.append(pending.pop(place))


def _by_direction(samples: list[Column]) -> dict[int, list[int]]:
    """The places of the samples that show each direction."""
    showing: dict[int, list[int]] = {}
    for place, sample in enumerate(samples):
        for key in np.unique(sample["direction"]).tolist():
            showing.setdefault(key, []).append(place)
    return showing


def _relation(sample: Column, other: Column) -> str:
    if np.isin(sample["outlet"], other["outlet"]).any():
        return SAME_COPIES
    if np.isin(sample["direction"], other["direction"]).any():
        return "sees other channels"
    return "sees the other direction"
