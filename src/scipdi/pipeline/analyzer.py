"""The stages joined: capture records in, events out."""

import os
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from scipdi.capture import records as capture
from scipdi.capture.inputs import expand
from scipdi.events import Cleared, Event, Finding, FrozenDict, Moment, Severity, Summary
from scipdi.network.stage import Network
from scipdi.pipeline.capture_notes import CaptureNotes, Note
from scipdi.pipeline.copies import Copies
from scipdi.pipeline.device import find_device
from scipdi.pipeline.entries import Entries, merged
from scipdi.pipeline.points.reading import read_inputs
from scipdi.session.stage import SessionStage
from scipdi.settings import Settings
from scipdi.transport.clock import SEPARATE_CAPTURES
from scipdi.transport.framing import FRAMING
from scipdi.transport.messages import Fault, Record
from scipdi.transport.stage import TransportStage

if TYPE_CHECKING:
    from scipdi.capture.objects import Input

_MOST_PAUSES = 64  # in one batch. A log of telegrams alone may have one before each line


class Analyzer:
    """The stages from the frames to the events. It has no input and no clock of its own."""

    def __init__(self, settings: Settings | None = None) -> None:
        self._settings = settings or Settings()
        self._network = Network(FRAMING)
        self._transport = TransportStage(self._settings)
        self._sessions = SessionStage(self._settings)
        self._notes = CaptureNotes(self._network, self._settings.keylog)
        self._entries = Entries(self._settings.journal)
        wait, all_pdus = self._settings.timers.t_max, self._settings.rasta_events
        self._copies = Copies(wait, all_pdus) if self._settings.copies else None
        self._running = True
        self._latest = capture.NO_TIME  # of all times so far

    @property
    def start(self) -> float | None:
        """The time of the first frame."""
        return self._transport.first_frame

    @property
    def now(self) -> Moment:
        """The last frame so far."""
        return self._transport.now

    @property
    def waiting(self) -> bool:
        """Whether telegrams are held back until a hole is filled or given up."""
        return self._transport.holds_messages or bool(self._copies and self._copies.holds_events)

    def run(self, records: Iterable[capture.Record]) -> Iterator[Event]:
        for record in records:
            yield from self.feed(record)
        yield from self.finish()

    def feed(self, record: capture.Record) -> list[Event]:
        records = [*self._messages(record), *self._faults(self._notes.add(record))]
        events = self._sessions.feed(records)
        self._transport.forget_circumstances(list(_troubled(events)))
        if marks := self._entries.due(record, self.start, self._transport.now):
            events = merged(events, self._sessions.feed(marks))
        return self._copies.delay(events, self._transport.now.clock) if self._copies else events

    def _messages(self, record: capture.Record) -> list[Record]:
        match record:
            case capture.Frames():
                return [each for part in self._captures(record) for each in self._frames(part)]
            case capture.Found() | capture.Described():
                self._transport.points.add(record)
            case capture.Idle(time):
                self._latest = max(self._latest, time)
                return self._transport.idle(time)
            case capture.SourceEnded(source, goes_on):
                return self._transport.source_ended(source, goes_on)
            case capture.Damage():
                return self._transport.interrupted()
            case capture.Break(message):
                return self._transport.interrupted(message)
            case capture.Drops():
                return self._transport.frames_dropped()
            case capture.OnlyHeartbeats(ids):
                self._sessions.excuse_gap(ids, self._transport.now)
        return []

    def _captures(self, frames: capture.Frames) -> Iterator[capture.Frames | None]:
        """A batch in parts, with None at each pause that parts two captures, as of two nights."""
        times, start = frames.rows["time"], 0
        latest = np.maximum.accumulate(np.append(self._latest, times))
        pauses = times > latest[:-1] + round(SEPARATE_CAPTURES * capture.NANOSECONDS)
        for end in np.flatnonzero(pauses & (latest[:-1] != capture.NO_TIME))[
            :_MOST_PAUSES
        ].tolist():
            yield from [frames.select(slice(start, end)), None] if end > start else [None]
            start = end
        self._latest = int(latest[-1])
        yield frames.select(slice(start, None)) if start else frames

    def _frames(self, frames: capture.Frames | None) -> list[Record]:
        if frames is None:
            return self._transport.end_capture()
        datagrams = self._network.feed(frames)
        records = self._transport.feed(datagrams)
        self._notes.count(datagrams.contents)
        if self._copies:
            self._copies.add(datagrams, self._transport.now.clock)
        return records

    def finish(self) -> list[Event]:
        """Whatever was still waiting, the closing notes, and the summary."""
        records = self._transport.finish()
        events = self._sessions.feed(
            [*records, *self._faults(self._notes.closing(self._transport.duplicates))]
        )
        events += self._sessions.finish(self._transport.now, self._transport.summaries())
        events += self._sessions.feed(self._entries.remaining(self._transport.now))
        self._running = False
        return [*(self._copies.flush(events) if self._copies else events), self.summary()]

    def count_anew(self) -> None:
        """The time that the user asks about begins with the next frame.

        The figures of the links count from there, and what is reported once is reported once more.
        """
        self._transport.count_anew()
        self._sessions.count_anew()

    def _faults(self, notes: Iterable[Note]) -> list[Fault]:
        return [Fault(self._transport.now, rule, text) for rule, text in notes]

    def summary(self) -> Summary:
        """How things stand now. It may be asked for at any time."""
        links, tally = self._transport.summaries(), self._sessions.tally
        since = self._transport.clock.start  # a live capture listens before its first frame
        return Summary(
            frames=self._notes.frames,
            telegrams=tally.telegrams,
            errors=tally.errors,
            warnings=tally.warnings,
            notes=tally.notes,
            sessions=self._sessions.summaries(links),
            links=tuple(links.values()),
            contents=FrozenDict(self._notes.contents()),
            start=None if since is None else since / capture.NANOSECONDS,
            end=self._transport.now.time,
            observed=self._transport.now.clock,
            dropped=self._notes.dropped,
            duplicates=self._transport.duplicates,
            skipped_lines=self._notes.skipped_lines,
            undecrypted=self._notes.undecrypted,
            incomplete=tally.incomplete,
            pauses=self._pauses(has_heartbeats=bool(links)),
            points=self._transport.points.found,
            standing=self._sessions.standing(),
            circumstances=self._transport.circumstances(),
            clock=self._transport.now.clock,
            running=self._running,
        )

    def _pauses(self, has_heartbeats: bool) -> tuple[tuple[float, float], ...]:
        """Without RaSTA a wire is quiet between two telegrams, so only a long gap is a pause."""
        shortest = 0.0 if has_heartbeats else SEPARATE_CAPTURES
        pauses = self._transport.clock.pauses
        in_seconds = (
            (start / capture.NANOSECONDS, end / capture.NANOSECONDS) for start, end in pauses
        )
        return tuple((start, end) for start, end in in_seconds if end - start >= shortest)


def _troubled(events: list[Event]) -> Iterator[float]:
    """The clocks at which faults have begun or ended."""
    for each in events:
        if type(each) is Finding and each.severity is not Severity.NOTE:
            yield each.start.clock
        elif type(each) is Cleared:
            yield each.end.clock


def analyze_inputs(inputs: Sequence["Input"], settings: Settings | None = None) -> Iterator[Event]:
    """A path that names nothing is refused at once, and not only when the first event is due."""
    settings = settings or Settings()
    paths = [each for each in inputs if isinstance(each, str | os.PathLike)]
    if len(paths) < len(inputs):
        return _analyze_objects(inputs, settings)
    files = expand(paths)
    if settings.dut and not settings.device:
        events = Analyzer(settings).run(read_inputs(files, settings))
        settings = replace(settings, device=find_device(events, settings))
    return Analyzer(settings).run(read_inputs(files, settings))


def _analyze_objects(inputs: Sequence["Input"], settings: Settings) -> Iterator[Event]:
    from scipdi.capture.objects import as_paths  # Scapy's network layers take long to load

    with as_paths(inputs) as paths:
        yield from analyze_inputs(paths, settings)
