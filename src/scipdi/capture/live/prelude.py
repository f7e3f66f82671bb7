"""The earlier frames without which a saved minute cannot be judged.

Heartbeats name no element and show no state, and a minute may hold nothing else. So a saved file
starts with each session's handshake and its last telegrams, however long ago they were.
"""

import heapq
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from scipdi.capture.records import (
    NANOSECONDS,
    Frames,
    OnlyHeartbeats,
    Record,
    SourceEnded,
    concatenate,
)
from scipdi.events import Event, Finding, LinkId, Severity, State, StateChange, Telegram, TwinLinkId

_MOST_FRAMES = 16  # of one handshake; an element with many subjects reports each
_LAST_TELEGRAMS = 6  # of a session
_TOGETHER = NANOSECONDS // 10


class _HeldTelegram(NamedTuple):
    """The frame number and the link of a telegram whose frame is still in memory."""

    frame: int
    ids: LinkId


class Prelude:
    """Keeps each session's handshake and last telegrams, for the start of a saved file."""

    def __init__(self, find: Callable[[Sequence[int]], list[Frames]]) -> None:
        """`find` gives the frames that have these numbers, as far as they are still held."""
        self._find = find
        self._open_handshakes: dict[int, list[int]] = {}
        # Each session's latest faultless handshake or, after a late join, its first telegram.
        self._handshakes: dict[int, Frames] = {}
        self._held: list[_HeldTelegram] = []  # a heap of the telegrams that `find` still has
        self._earlier: dict[LinkId, deque[Frames]] = {}
        self._lost_at = 0  # the capture may lack telegrams up to this frame

    def add(self, event: Event) -> None:
        match event:
            case Telegram(session=int(session)):
                if event.pdu and event.pdu.link:
                    heapq.heappush(self._held, _HeldTelegram(event.frame, event.pdu.link))
                if event.name == "Cd_PDI_Version_Check":
                    self._open_handshakes[session] = []
                elif session not in self._handshakes:
                    self._open_handshakes.setdefault(session, [])
                numbers = self._open_handshakes.get(session)
                if numbers is not None and len(numbers) < _MOST_FRAMES:
                    numbers.append(event.frame)
            case Finding(rule="capture-gap"):
                self.doubt(event.frame)
            case Finding(session=int(session)) if event.severity is not Severity.NOTE:
                self._open_handshakes.pop(session, None)
            case StateChange(session=session, state=State.ESTABLISHED):
                if found := self._find(self._open_handshakes.pop(session, ())):
                    self._handshakes[session] = concatenate(found)

    def doubt(self, frame: int) -> None:
        """Note that the capture has lost something before this frame."""
        self._lost_at = max(self._lost_at, frame)

    def retire(self, end: int) -> None:
        """Copy the telegrams before frame `end`, because `find` is about to lose them."""
        while self._held and self._held[0].frame < end:
            self._remember(self._earlier, [heapq.heappop(self._held)])

    def _remember(
        self, last: dict[LinkId, deque[Frames]], telegrams: Iterable[_HeldTelegram]
    ) -> None:
        for frame, ids in telegrams:
            kept = last.setdefault(ids, deque(maxlen=_LAST_TELEGRAMS))
            kept += (concatenate([each]) for each in self._find([frame]))

    def before(self, number: int, sources: int) -> Iterator[Record]:
        """The kept frames before frame `number`, and records that mark what is left out."""
        last = {ids: frames.copy() for ids, frames in self._earlier.items()}
        held: dict[LinkId, deque[_HeldTelegram]] = {}
        for each in sorted(each for each in self._held if each.frame < number):
            held.setdefault(each.ids, deque(maxlen=_LAST_TELEGRAMS)).append(each)
        self._remember(last, (each for some in held.values() for each in some))
        earlier = [each for each in self._handshakes.values() if _number(each) < number]
        earlier += (each for some in last.values() for each in some)
        if not earlier:
            return
        frames = concatenate(earlier)
        frames = frames.select(np.unique(frames.rows["number"], return_index=True)[1])
        starts = np.flatnonzero(np.diff(frames.rows["time"] // _TOGETHER)) + 1
        for rows in np.split(frames.rows, starts):
            yield Frames(frames.data, rows)
            yield from (SourceEnded(source, goes_on=False) for source in range(sources))
        for ids, some in last.items():
            if some and _number(some[-1]) >= self._lost_at and not isinstance(ids, TwinLinkId):
                yield OnlyHeartbeats(ids)


def _number(frames: Frames) -> int:
    return int(frames.rows["number"][-1])
