"""The frames that name each element. Heartbeats do not, and a minute may hold nothing else."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from scipdi.capture.records import NANOSECONDS, Frames, Record, SourceEnded, concatenate
from scipdi.events import Event, Finding, Severity, State, StateChange, Telegram

_MOST_FRAMES = 16  # of one handshake; an element with many subjects reports each
_TOGETHER = NANOSECONDS // 10


class Handshakes:
    """Of each session the latest faultless one or, after a late join, the first telegram."""

    def __init__(self, find: Callable[[Sequence[int]], list[Frames]]) -> None:
        """`find` gives the recent frames that have these numbers."""
        self._find = find
        self._under_way: dict[int, list[int]] = {}
        self._kept: dict[int, Frames] = {}

    def add(self, event: Event) -> None:
        match event:
            case Telegram(session=int(session)):
                if event.name == "Cd_PDI_Version_Check":
                    self._under_way[session] = []
                elif session not in self._kept:
                    self._under_way.setdefault(session, [])
                numbers = self._under_way.get(session)
                if numbers is not None and len(numbers) < _MOST_FRAMES:
                    numbers.append(event.frame)
            case Finding(session=int(session)) if event.severity is not Severity.NOTE:
                self._under_way.pop(session, None)
            case StateChange(session=session, state=State.ESTABLISHED):
                if found := self._find(self._under_way.pop(session, ())):
                    self._kept[session] = concatenate(found)

    def before(self, number: int, sources: int) -> Iterator[Record]:
        """Those that lie before a frame, with word that the capture lacks what lay between."""
        earlier = [each for each in self._kept.values() if each.rows["number"][-1] < number]
        if not earlier:
            return
        frames = concatenate(earlier)
        frames = frames.select(np.unique(frames.rows["number"], return_index=True)[1])
        starts = np.flatnonzero(np.diff(frames.rows["time"] // _TOGETHER)) + 1
        for rows in np.split(frames.rows, starts):
            yield Frames(frames.data, rows)
            yield from (SourceEnded(source, goes_on=False) for source in range(sources))
