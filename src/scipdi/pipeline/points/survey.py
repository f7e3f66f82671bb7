"""A first look at a file: its times, and a sample of its RaSTA PDUs."""

import re
from collections.abc import Generator, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass
from datetime import date
from functools import cached_property

import numpy as np

from scipdi.capture.records import NANOSECONDS, NO_TIME, Described, Frames, Record, concatenate
from scipdi.capture.source import is_file, read_source
from scipdi.common.columns import Column
from scipdi.errors import InputError
from scipdi.layers.codes import SafetyCode
from scipdi.layers.rasta import PduType
from scipdi.network.records import FLOW, PORTS, source_addresses
from scipdi.network.stage import Network
from scipdi.transport.framing import FRAMING
from scipdi.transport.rasta.batch.lookup import hashed, joined, words
from scipdi.transport.rasta.batch.recognise import Shape, recognise

SAMPLE = np.dtype(
    [
        ("number", "i8"),  # of its frame
        ("time", "i8"),
        ("interface", "i4"),
        ("host", "V16"),  # that has sent it
        ("direction", "u8"),  # a key for its sender and its receiver
        ("reverse", "u8"),
        ("way", "u8"),  # a key for its direction, addresses and ports
        ("outlet", "u8"),  # the same for its source alone, which one of two directions keeps in NAT
        ("confirms", "?"),  # its CS and CTS name a PDU of the other direction
        *((name, "u4") for name in ("sn", "cs", "ts", "cts")),
    ]
)
JUMP = 3 * NANOSECONDS // 4  # a gap between two frames from which the clock may have been set
_SAMPLED_FRAMES = 100_000  # at the start of all files together
_END_FRAMES = 32, 3000  # at each end of one file: the fewest, and the most
_SAMPLED_BYTES = 2048  # of each frame: more than an Ethernet frame has
_BLOCKS = 16  # between the ends, at least
_JUMPS = 64
_DISORDER = NANOSECONDS // 10
_TURNS = 5  # of the time backwards, from which two clocks take turns
DUMPCAP_NAME = re.compile(r"(.*)_(\d{5})_\d{14}(?:\.\w+)*")  # `live` names its files so too
TCPDUMP_NAME = re.compile(r"(.*\.p?cap)(\d{1,5})(?:\.\w+)?")
_NUMBERED_NAME = re.compile(r"(.*?)(?<!\d)(\d{1,5})(?:\.[A-Za-z][A-Za-z0-9]*)*")


@dataclass(frozen=True)
class Survey:
    """What one pass over a whole file has shown."""

    frames: int
    last: int  # the time of its last frame
    latest: int
    jumps: list[tuple[int, int]]  # the greatest: the number of a frame, and the time before it
    sample: Column  # of SAMPLE


class File:
    """One input file: how it begins, and the series and number that its name shows."""

    def __init__(self, path: str, log_date: date | None, among: int) -> None:
        """Raises `InputError` for an input that cannot be read. It is one of `among` files."""
        self.path, self.log_date = path, log_date
        self._end_frames = int(np.clip(_SAMPLED_FRAMES // among, *_END_FRAMES))
        self.first, self.interfaces, self.is_in_arrival_order = NO_TIME, 0, False
        with closing(self._records()) as records:
            for record in records:
                self.interfaces += isinstance(record, Described)
                if isinstance(record, Frames):
                    times = record.rows["time"]
                    self.first = int(times[0])
                    turns = np.diff(times[times != NO_TIME]) < -_DISORDER
                    self.is_in_arrival_order = bool(turns.sum() >= _TURNS)
                    break
        names = (DUMPCAP_NAME, TCPDUMP_NAME, _NUMBERED_NAME)
        match = next(filter(None, (name.fullmatch(path) for name in names)), None)
        self.naming = match.re if match else None
        self.series, self.number = (match[1], int(match[2])) if match else (path, 0)

    def _records(self) -> Generator[Record, None, None]:
        if is_file(self.path):  # a pipe cannot be read twice, so it has no times
            yield from read_source(self.path, log_date=self.log_date)

    def _batches(self) -> Generator[Frames, None, None]:
        # A ring that is still running may have dropped the file by now.
        with suppress(InputError), closing(self._records()) as records:
            yield from (each for each in records if isinstance(each, Frames))

    @cached_property
    def opening(self) -> Column:
        """The sample of its first frames."""
        parts, wanted = [], self._end_frames
        with closing(self._batches()) as batches:
            for batch in batches:
                parts.append(_shortened(batch.select(slice(wanted))))
                if not (wanted := wanted - len(parts[-1].rows)):
                    break
        return _pdus(parts)

    @cached_property
    def survey(self) -> Survey:
        size, count, stride = self._end_frames, 0, 1
        last = latest = self.first
        jumps: list[tuple[int, int]] = []
        blocks: list[Frames] = []
        tail: list[Frames] = []
        for index, batch in enumerate(self._batches()):
            timed = np.flatnonzero(batch.rows["time"] != NO_TIME)
            times = batch.rows["time"][timed]
            times = np.append(last if last != NO_TIME else times[:1], times)
            if len(timed):
                last, latest, gaps = int(times[-1]), max(latest, int(times.max())), np.diff(times)
                wide = np.flatnonzero(abs(gaps) >= JUMP)
                jumps += zip(
                    batch.rows["number"][timed[wide]].tolist(), gaps[wide].tolist(), strict=True
                )
                jumps = sorted(jumps, key=lambda each: -abs(each[1]))[:_JUMPS]
            count += len(batch.rows)
            tail = [concatenate([*tail, _shortened(batch.select(slice(-size, None)))])]
            tail = [tail[0].select(slice(-size, None))]
            if index % stride == 0:
                blocks.append(_shortened(batch.select(slice(size // 8))))
            if len(blocks) == 2 * _BLOCKS:
                blocks, stride = blocks[::2], 2 * stride
        sample = np.concatenate([self.opening, _pdus(blocks), _pdus(tail)])
        sample = sample[np.unique(sample["number"], return_index=True)[1]]
        return Survey(count, last, latest, sorted(jumps), sample)

    def ahead_of(self, other: "File") -> int | None:
        """By how much its number is above the other's, or None if their series differ."""
        return self.number - other.number if self.series == other.series else None


def _shortened(frames: Frames) -> Frames:
    """A copy with only the start of each frame, so that huge frames cannot fill the memory."""
    rows = frames.rows.copy()
    rows["captured"] = np.minimum(rows["captured"], _SAMPLED_BYTES)
    data = b"".join(Frames(frames.data, rows).packets())
    rows["start"] = np.cumsum(rows["captured"]) - rows["captured"]
    return Frames(data, rows)


def _pdus(parts: Sequence[Frames]) -> Column:
    """The heartbeats, data and connection requests among some frames."""
    if not parts:
        return np.zeros(0, SAMPLE)
    datagrams = Network(FRAMING).feed(concatenate(parts))
    found = recognise(datagrams, SafetyCode())
    chosen = found.verdicts["shape"] == Shape.RASTA
    kinds = PduType.HEARTBEAT, PduType.DATA, PduType.CONNECTION_REQUEST
    chosen &= np.isin(found.headers["type"], kinds)
    chosen &= datagrams.frames["time"][datagrams.frame] != NO_TIME
    header, frame = found.headers[chosen], datagrams.frame[chosen]
    frames, flows = datagrams.frames[frame], datagrams.frame_flows[frame]
    sample = np.zeros(len(header), SAMPLE)
    sample["number"], sample["time"] = frames["number"], frames["time"]
    sample["interface"], sample["host"] = frames["source"], source_addresses(flows)
    sample["direction"] = hashed(joined(header["sender"], header["receiver"]))
    sample["reverse"] = hashed(joined(header["receiver"], header["sender"]))
    sample["way"] = hashed(sample["direction"], *words(flows.view(f"V{FLOW.size}").ravel()))
    port = np.ascontiguousarray(flows[:, PORTS]).view(np.uint16)[:, 0].astype(np.uint64)
    sample["outlet"] = hashed(sample["direction"], port, *words(sample["host"].copy()))
    sample["confirms"] = header["type"] != PduType.CONNECTION_REQUEST
    sample["sn"], sample["cs"] = header["sequence"], header["confirmed_sequence"]
    sample["ts"], sample["cts"] = header["timestamp"], header["confirmed_timestamp"]
    return sample
