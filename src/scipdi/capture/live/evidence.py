"""Saves a live capture only around its faults."""

import time
from bisect import bisect_right
from collections import deque
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from scipdi.capture.live.prelude import Prelude
from scipdi.capture.live.recording import Comment, Complain, Recording, stamp
from scipdi.capture.records import NANOSECONDS, Drops, Frames, Idle, Record, SourceEnded
from scipdi.common.wording import printable
from scipdi.errors import InputError
from scipdi.events import Event, Finding, Severity

_BEFORE = 60 * NANOSECONDS
_AFTER = 10 * NANOSECONDS
_LATEST_REPORT = 330 * NANOSECONDS  # loss is judged over five minutes, and a silence for one
_ENOUGH_BEFORE = 30 * NANOSECONDS  # with this much before a fault, the open file serves for it too
_LONGEST_FILE = 600 * NANOSECONDS  # a fault that never stops gets a new file this often
_MEMORY_BYTES = 256 * 2**20  # a minute and a half at 20,000 frames/s
_RECORDS_AT_ONCE = 8  # writing a whole minute at once would stall the capture


class _HeldRecord(NamedTuple):
    """A record that is kept in memory, in case a fault follows."""

    time: int  # when the record ends
    size: int
    record: Record | Comment
    first: int  # the number of its first frame or, if it has none, of the next


class EvidenceRecorder:
    """Keeps the last minutes of a live capture in memory, and saves them at each fault.

    If saving fails, it calls `complain` and keeps the reason in `failure`.
    """

    def __init__(self, folder: Path, links: dict[str, int], complain: Complain) -> None:
        try:
            folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"cannot make {printable(str(folder))}: {error.strerror}") from None
        self._folder, self._links, self._complain = folder, links, complain
        self._history: deque[_HeldRecord] = deque()
        self._held, self._next = 0, 1
        self._prelude = Prelude(self._find)
        self._now = time.time_ns()
        self._file: Recording | None = None
        self._backlog: deque[Record | Comment] = deque()
        self._since = self._until = self._opened = self._retry_at = 0
        self.saved: list[Path] = []
        self.files: dict[object, Path] = {}  # by link or session: the one with its latest finding
        self.failure = ""

    def write(self, record: Record | Comment) -> None:
        size, first = 200, self._next
        if isinstance(record, Frames):
            self._now, size = int(record.rows["time"][-1]), len(record.data) + record.rows.nbytes
            self._next += len(record.rows)
        elif isinstance(record, Idle):
            self._now = record.time
        elif isinstance(record, Drops | SourceEnded):
            self._prelude.doubt(self._next)
        self._history.append(_HeldRecord(self._now, size, record, first))
        self._held += size
        oldest = self._now - _BEFORE - _LATEST_REPORT
        while self._history[0].time < oldest or self._held > _MEMORY_BYTES:
            self._prelude.retire(self._history[1].first if len(self._history) > 1 else self._next)
            self._held -= self._history.popleft().size
        if self._file:
            self._backlog.append(record)
            self._flush(_RECORDS_AT_ONCE)
            if self._now > min(self._until, self._opened + _LONGEST_FILE) and not self._backlog:
                self.close()

    def add(self, event: Event) -> None:
        """Take an event. Call it after `write` has had the record that caused the event."""
        self._prelude.add(event)
        if isinstance(event, Finding) and event.severity is not Severity.NOTE:
            self.keep(event.rule, (event.frame, *event.evidence.frames))
            if self._file:
                self.files[event.link or event.session] = self.saved[-1]

    def keep(self, title: str, frames: Sequence[int] = ()) -> None:
        """Save from a minute before the first of these frames, until ten seconds from now."""
        times = (int(each.rows["time"][0]) for each in self._find(frames))
        fault = min((t for t in times if t >= self._now - _LATEST_REPORT), default=self._now)
        self._until = self._now + _AFTER
        if (self._file and self._since <= fault - _ENOUGH_BEFORE) or self._now < self._retry_at:
            return
        self.close()
        path = self._folder / f"{stamp(fault)}_{len(self.saved) + 1:05}_{title}.pcapng"
        try:
            self._file = Recording(path, self._links)
        except OSError as error:
            self._fail(error)
            return
        self.saved.append(path)
        self._opened, self._since = self._now, fault - _BEFORE
        window = [each for each in self._history if each.time >= self._since]
        first = window[0].first if window else self._next
        self._backlog = deque(self._prelude.before(first, len(self._links)))
        self._backlog += (each.record for each in window)

    def _find(self, numbers: Sequence[int]) -> list[Frames]:
        """The frames with these numbers, as far as they are still in memory."""
        if not self._history:
            return []
        found = []
        for number in sorted(set(numbers)):
            index = bisect_right(self._history, number, key=lambda each: each.first) - 1
            _, _, record, first = self._history[max(index, 0)]
            if isinstance(record, Frames) and index >= 0:
                found.append(record.select(slice(number - first, number - first + 1)))
        return [each for each in found if len(each.rows)]

    def _flush(self, most: int) -> None:
        try:
            for _ in range(min(most, len(self._backlog))):
                if self._file:
                    self._file.write(self._backlog.popleft())
        except OSError as error:
            self._fail(error)

    def _fail(self, error: OSError) -> None:
        self._file, self._retry_at = None, self._now + _AFTER
        self._backlog.clear()
        self.failure = f"cannot save findings in {printable(str(self._folder))}: {error.strerror}"
        self._complain(f"{self.failure}; analysis goes on")

    def close(self) -> None:
        self._flush(len(self._backlog))
        if self._file:
            self._file.close()
            self._file = None
