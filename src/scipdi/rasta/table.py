"""The datagrams of one batch that may be RaSTA or SCI, as columns."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from scipdi.capture.records import NANOSECONDS, NO_TIME
from scipdi.columns import Column
from scipdi.layers.rasta import PduType
from scipdi.network.records import FLOW, Datagrams
from scipdi.rasta.recognise import VERDICT, Recognised, Shape

_SUDDEN = 0.5  # seconds between two copies, past which the capture's clock is checked

# All that decides how a copy is handled. Heartbeats with an equal key take the same route.
_KEY = np.dtype(
    [
        ("flow", f"V{FLOW.size}"),
        ("source", "u4"),
        ("sender", "u4"),
        ("receiver", "u4"),
        ("type", "u2"),
        ("verdict", VERDICT),
        ("sudden", "?"),
        ("padding", "V7"),  # to eight words
    ]
)


@dataclass(frozen=True)
class Table:
    datagrams: Datagrams
    datagram: Column  # this and the rest: one per row; an index into `datagrams`
    keys: Column
    sequence: Column
    confirmed: Column
    timestamp: Column
    clock: Column
    time: Column  # NaN stands for none
    frame: Column  # its number
    recalled: int = 0  # so many rows at the top are from earlier batches, and only for comparing

    @classmethod
    def of(cls, datagrams: Datagrams, found: Recognised, clocks: Column, previous: float) -> Table:
        """`clocks` has one entry per frame. `previous` is the time of the row before the first."""
        datagram = np.flatnonzero(found.verdicts["shape"] != Shape.FOREIGN)
        frames, frame = datagrams.frames, datagrams.frame[datagram]
        headers = found.headers.take(datagram)
        stamps = frames["time"][frame]
        times = np.where(stamps == NO_TIME, np.nan, stamps / NANOSECONDS)
        keys = np.zeros(len(datagram), _KEY)
        keys["flow"] = datagrams.frame_flows.view(_KEY["flow"]).ravel().take(frame)
        keys["source"], keys["verdict"] = frames["source"][frame], found.verdicts.take(datagram)
        for name in ("sender", "receiver", "type"):
            keys[name] = headers[name]
        keys["sudden"] = np.abs(np.diff(times, prepend=previous)) > _SUDDEN
        numbers = (headers[name] for name in ("sequence", "confirmed_sequence", "timestamp"))
        sequence, confirmed, timestamp = map(np.ascontiguousarray, numbers)
        moments = clocks[frame] / NANOSECONDS, times, frames["number"][frame]
        return cls(datagrams, datagram, keys, sequence, confirmed, timestamp, *moments)

    def columns(self, rows: Column | None = None) -> list[Column]:
        numbers = self.sequence, self.confirmed, self.timestamp, self.clock, self.time, self.frame
        columns = [self.datagram, self.keys, *numbers]
        return columns if rows is None else [each.take(rows) for each in columns]

    def recall(self, earlier: list[Column]) -> Table:
        """With some `columns` of an earlier table on top."""
        pairs = zip(earlier, self.columns(), strict=True)
        joined = [_joined(*pair) for pair in pairs]
        return Table(self.datagrams, *joined, recalled=len(earlier[0]))  # type: ignore[misc, arg-type]

    def __len__(self) -> int:
        return len(self.datagram)

    @property
    def key(self) -> Column:
        return self.keys.view(f"V{_KEY.itemsize}")

    @property
    def words(self) -> Column:
        return self.keys.view(np.uint64).reshape(len(self), _KEY.itemsize // 8)

    @cached_property
    def links(self) -> Column:
        """Both RaSTA ids as one number, the lower first."""
        ids = self.keys["sender"], self.keys["receiver"]
        links: Column = np.minimum(*ids).astype(np.uint64) << 32 | np.maximum(*ids)
        return links

    @property
    def routine(self) -> Column:
        """Heartbeats of a sound shape."""
        sound = self.keys["verdict"]["shape"] == Shape.RASTA
        routine: Column = sound & (self.keys["type"] == PduType.HEARTBEAT)
        return routine

    def pick(self, rows: Column) -> list[tuple[Any, ...]]:
        """Row, key, and what `End.heartbeat` takes."""
        columns = self.key, self.sequence, self.confirmed, self.timestamp, self.clock, self.time
        picked = (each[rows].tolist() for each in (*columns, self.frame))
        return list(zip(rows.tolist(), *picked, strict=True))


def _joined(a: Column, b: Column) -> Column:
    opaque = f"V{a.itemsize}"  # NumPy would copy records field by field
    return np.concatenate([a.view(opaque), b.view(opaque)]).view(a.dtype)
