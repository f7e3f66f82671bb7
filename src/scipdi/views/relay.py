"""Takes what is to be shown out of the capture's thread, so that no terminal can hold that up."""

import threading
from collections import deque
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from time import time as now
from typing import NamedTuple

from scipdi.analysis.elements.status import ElementStatus
from scipdi.analysis.incidents.alarms import Call
from scipdi.common.wording import counted
from scipdi.events import Event, Incident, Summary

_BACKLOG = 50_000  # events; past this the oldest go unshown, which keeps memory flat
_WAIT_SECONDS = 0.2  # on Windows, Ctrl-C does not end an endless wait


class Aside(NamedTuple):
    """A word about the capture itself."""

    time: float
    text: str


Item = Event | Aside | Call


@dataclass(frozen=True, slots=True)
class Snapshot:
    """How things stand, for the dashboard."""

    summary: Summary
    incidents: Sequence[Incident] = ()
    statuses: Sequence[ElementStatus] = ()
    missing: Mapping[str, str] = field(default_factory=dict)  # interfaces, and why
    failures: Sequence[str] = ()  # of the recordings


class Relay:
    """A queue between two threads. If the reader stalls, the oldest events are dropped."""

    def __init__(self) -> None:
        self._items: deque[Item] = deque(maxlen=_BACKLOG)
        self._lock = threading.Lock()
        self._wake = threading.Event()
        self._count = 0
        self.snapshot: Snapshot | None = None  # only the latest is of use
        self.closed = False

    def put(self, items: Sequence[Item]) -> None:
        """It never blocks."""
        if items:
            with self._lock:
                self._items.extend(items)
                self._count += len(items)
            self._wake.set()

    def close(self) -> None:
        self.closed = True
        self._wake.set()

    def take(self) -> list[Item]:
        with self._lock:
            items, skipped = list(self._items), self._count - len(self._items)
            self._items.clear()
            self._count = 0
        if skipped:
            text = f"the output stalled: {counted(skipped, 'event')} went unshown"
            items.insert(0, Aside(now(), text))
        return items

    def batches(self) -> Iterator[list[Item]]:
        """All that is put, as it comes, until it is closed."""
        closed = False
        while not closed:
            self._wake.wait(_WAIT_SECONDS)
            self._wake.clear()
            closed = self.closed
            if items := self.take():
                yield items
