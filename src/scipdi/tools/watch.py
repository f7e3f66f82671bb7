"""The loop of a live capture: listen, record, analyse, and hand on what is to be shown."""

import time
from collections import deque
from collections.abc import Callable, Iterable
from dataclasses import replace

from scipdi.analysis.analysis import Analysis
from scipdi.analysis.incidents.alarms import Alarms
from scipdi.capture.live.evidence import EvidenceRecorder
from scipdi.capture.live.listener import Listener
from scipdi.capture.live.recording import Comment, Recorder
from scipdi.capture.records import NANOSECONDS, Frames, Idle, Marked, Record
from scipdi.common.wording import printable
from scipdi.events import Event
from scipdi.pipeline.analyzer import Analyzer
from scipdi.settings import Settings
from scipdi.tools.notifier import Notifier
from scipdi.views.relay import Aside, Relay, Snapshot
from scipdi.views.times import wall_time

_IDLE_SECONDS = 0.5
_SNAPSHOT_SECONDS = 0.4
_SNAPSHOT_SHARE = 10  # with very many elements, spend at most a tenth of the time on them
_KEPT_REMARKS = 100


class Watch:
    """One live capture, with its recorders and its analysis.

    `run` has a thread to itself. Other threads may call `stop` and `mark`.
    """

    def __init__(
        self,
        listener: Listener,
        settings: Settings,
        relay: Relay,
        choose: Callable[[list[Event]], list[Event]] | None = None,
    ) -> None:
        """`choose` picks the events to print. Without it, a dashboard gets all, and snapshots."""
        self._listener, self._relay, self._choose = listener, relay, choose or list
        self._analyzer = Analyzer(settings)
        self.analysis, self._has_dashboard = Analysis(settings), choose is None
        self._next_snapshot = 0.0
        self._stopped = False
        self._earlier_frames = 0
        self._marks: deque[Marked] = deque()
        self._missing: dict[str, str] = {}
        self._taken, self._idle_seconds = 0.0, min(_IDLE_SECONDS, settings.timers.t_max / 2)
        self.recorder: Recorder | None = None
        self.evidence: EvidenceRecorder | None = None
        self.notifier: Notifier | None = None
        self._alarms, self._next_calls = Alarms(settings), 0.0
        self.on_start: list[Callable[[float], object]] = []
        self.remarks: deque[Aside] = deque(maxlen=_KEPT_REMARKS)

    @property
    def _recorders(self) -> list[Recorder | EvidenceRecorder]:
        return [each for each in (self.recorder, self.evidence) if each]

    @property
    def failures(self) -> list[str]:
        """What was to be recorded, and was not."""
        return [each.failure for each in self._recorders if each.failure]

    def recall(self, records: Iterable[Record]) -> None:
        """Begin with earlier captures. They count in the analysis, but are not shown again."""
        for record in records:
            self.analysis.take(self._analyzer.feed(record))
        self._earlier_frames = self._analyzer.now.frame

    def stop(self) -> None:
        # A flag, not an exception: no batch may be left half recorded or half analysed.
        self._stopped = True

    def mark(self, text: str) -> None:
        self._marks.append(Marked(self._listener.now(), printable(text)))

    def complain(self, message: str) -> None:
        self._say(Aside(self._now(), message))

    def _now(self) -> float:
        return self._listener.now() / NANOSECONDS

    def _say(self, remark: Aside) -> None:
        self.remarks.append(remark)
        self._relay.put([remark])

    def run(self, seconds: float | None, count: int | None) -> list[Event]:
        """Until a limit or `stop`. Returns the last events to show, which end with the summary."""
        try:
            self._listen(time.monotonic() + (seconds or float("inf")), count or float("inf"))
            events = self._analyzer.finish()
            self._weigh(events)
            self._call(is_last=True)
            return self._choose(events)
        finally:  # here, so that the files are whole even while the output is stalled
            for each in self._recorders:
                each.close()
            if self.notifier:
                self.notifier.close()
            self._relay.close()

    def _listen(self, end: float, count: float) -> None:
        listener = self._listener
        while not self._stopped and time.monotonic() < end and listener.count < count:
            self._poll(count)
        stopped_at = listener.now()
        while listener.count < count:  # what came before the stop
            self._poll(count)
            if listener.has_given(stopped_at):
                break

    def _poll(self, count: float) -> None:
        while self._marks:
            self._record_mark(self._marks.popleft())
        for record in self._listener.poll():
            if isinstance(record, Frames) and self._listener.count >= count:
                self._take(record.select(record.rows["number"] <= count))
                break
            if not isinstance(record, Idle) or self._needs_idle():
                self._take(record)
        self._tell_of_interfaces()
        if self._has_dashboard and (began := time.monotonic()) >= self._next_snapshot:
            cpu = time.thread_time()
            self._relay.snapshot = self._snapshot()
            cost = time.thread_time() - cpu
            self._next_snapshot = began + max(_SNAPSHOT_SECONDS, _SNAPSHOT_SHARE * cost)

    def _record_mark(self, mark: Marked) -> None:
        seconds = mark.time / NANOSECONDS
        for each in self._recorders:
            each.write(Comment(f"scipdi mark at {wall_time(seconds)}: {mark.text}"))
        if self.evidence:
            self.evidence.keep("mark")
        self.remarks.append(Aside(seconds, f"mark: {mark.text}"))
        self._show(self._analyzer.feed(mark))

    def _tell_of_interfaces(self) -> None:
        before, self._missing = self._missing, self._listener.missing
        for name, why in self._missing.items():
            if name not in before:
                self.complain(f"{why}; waiting for it")
        for name in before:
            if name not in self._missing:
                self.complain(f"interface {printable(name)} is back")

    def _snapshot(self) -> Snapshot:
        analysis = self.analysis
        analysis.add(self._analyzer.summary())
        statuses = analysis.statuses(all_listen=not self._missing)
        return Snapshot(
            analysis.summary, analysis.incidents, statuses, self._missing, self.failures
        )

    def _needs_idle(self) -> bool:
        """Not between any two heartbeats: each one ends a batch when the recording is read."""
        return self._analyzer.waiting or time.monotonic() - self._taken >= self._idle_seconds

    def _take(self, record: Record) -> None:
        self._taken = time.monotonic()
        for each in self._recorders:
            each.write(record)
        if isinstance(record, Frames) and self._earlier_frames:
            record = Frames(record.data, record.rows.copy())
            record.rows["number"] += self._earlier_frames
        self._show(self._analyzer.feed(record))

    def _show(self, events: list[Event]) -> None:
        while self.on_start and self._analyzer.start is not None:
            self.on_start.pop()(self._analyzer.start)
        self._weigh(events)
        self._relay.put(self._choose(events))
        if self._now() >= self._next_calls:
            cpu = time.thread_time()
            self._call()
            self._next_calls = self._now() + _SNAPSHOT_SHARE * (time.thread_time() - cpu)

    def _call(self, is_last: bool = False) -> None:
        for call in self._alarms.calls(self._analyzer.now.clock, self._analyzer.summary, is_last):
            files = self.evidence.files if self.evidence else {}
            own = (files[each.place] for each in call.incident.members if each.place in files)
            # The names of the files begin with their times.
            if path := max(own, default=None):
                call = replace(call, evidence=str(path.resolve()))
            self._relay.put([call])
            if self.notifier:
                self.notifier.put(call)

    def _weigh(self, events: list[Event]) -> None:
        self.analysis.take(events)
        self._alarms.add(events)
        if self.evidence:
            for event in events:
                self.evidence.add(event)
