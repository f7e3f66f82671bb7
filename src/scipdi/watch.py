"""The loop of a live capture: listen, record, analyse, and hand on what is to be shown."""

import signal
import time
from collections import deque
from collections.abc import Callable
from types import FrameType

from scipdi.capture.live.recording import EvidenceRecorder, Recorder
from scipdi.capture.live.sockets import Listener, Trouble
from scipdi.capture.records import Frames, Idle, Record
from scipdi.diagnosis.incidents import Diagnosis
from scipdi.events import Event, Finding, Severity, Summary
from scipdi.filters.selection import Selection
from scipdi.output.relay import Relay
from scipdi.pipeline import Analyzer
from scipdi.settings import Settings

_IDLE_SECONDS = 0.5
_SNAPSHOT_SECONDS = 0.25
_SNAPSHOT_SHARE = 20  # with very many elements, spend at most a twentieth of the time on them


class Watch:
    def __init__(
        self,
        listener: Listener,
        settings: Settings,
        selection: Selection,
        relay: Relay,
        snapshots: bool,
    ) -> None:
        """`snapshots`: also hand on a summary now and then, for a dashboard."""
        self._listener, self._selection, self._relay = listener, selection, relay
        self._analyzer = Analyzer(settings)
        self._next_snapshot = 0.0 if snapshots else float("inf")
        self._stopped = False
        self._taken, self._idle_seconds = 0.0, min(_IDLE_SECONDS, settings.timers.t_max / 2)
        self.diagnosis = Diagnosis()
        self.recorder: Recorder | None = None
        self.keeper: EvidenceRecorder | None = None
        self.on_start: list[Callable[[float], None]] = []
        self.complaints: deque[str] = deque(maxlen=10)

    def complain(self, message: str) -> None:
        self.complaints.append(message)
        self._relay.put([message])

    def _stop(self, number: int, frame: FrameType | None) -> None:
        self._stopped = True

    def run(self, seconds: float | None, count: int | None) -> tuple[list[Event], Summary]:
        """Until a limit, Ctrl-C or SIGTERM. Returns the last events to show, and the summary."""
        # A flag, not an exception: no batch may be left half recorded or half analysed.
        previous = {
            each: signal.signal(each, self._stop) for each in (signal.SIGINT, signal.SIGTERM)
        }
        end = time.monotonic() + (seconds or float("inf"))
        try:
            while not (self._stopped or self._relay.failure) and time.monotonic() < end:
                self._poll(count)
            if not count or self._listener.count < count:
                self._poll(count)  # what came just before the stop
        finally:
            for number, handler in previous.items():
                signal.signal(number, handler)
        *events, summary = self._analyzer.finish()
        assert isinstance(summary, Summary)
        self._weigh([*events, summary])
        return self._selection.apply(events), summary

    def _poll(self, count: int | None) -> None:
        for record in self._listener.poll():
            if isinstance(record, Trouble):
                self.complain(record.message)
            elif isinstance(record, Frames) and count and self._listener.count >= count:
                self._take(record.select(record.rows["number"] <= count))
                self._stopped = True
            elif not isinstance(record, Idle) or self._needs_idle():
                self._take(record)
        if (now := time.monotonic()) >= self._next_snapshot:
            self._relay.put([self._analyzer.summary()])
            cost = time.monotonic() - now
            self._next_snapshot = now + max(_SNAPSHOT_SECONDS, _SNAPSHOT_SHARE * cost)

    def _needs_idle(self) -> bool:
        """Not between any two heartbeats: each mark ends a batch when the recording is read."""
        return self._analyzer.waiting or time.monotonic() - self._taken >= self._idle_seconds

    def _take(self, record: Record) -> None:
        self._taken = time.monotonic()
        for each in (self.recorder, self.keeper):
            if each:
                each.write(record)
        events = self._analyzer.feed(record)
        while self.on_start and self._analyzer.start is not None:
            self.on_start.pop()(self._analyzer.start)
        self._weigh(events)
        self._relay.put(self._selection.apply(events))

    def _weigh(self, events: list[Event]) -> None:
        for event in events:
            self.diagnosis.add(event)
            if self.keeper and isinstance(event, Finding) and event.severity is not Severity.NOTE:
                self.keeper.keep(event.rule)
