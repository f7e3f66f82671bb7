"""The stages joined: capture records in, events out. No input, output or clock of its own."""

import os
from collections.abc import Iterable, Iterator

from scipdi.capture import records as capture
from scipdi.capture.inputs import expand, read_inputs
from scipdi.capture_notes import CaptureNotes, Note
from scipdi.events import Event, Summary
from scipdi.framing import FRAMING
from scipdi.messages import Fault, Record
from scipdi.network.stage import Network
from scipdi.rasta.stage import RastaStage
from scipdi.session.stage import SessionStage
from scipdi.settings import Settings


class Analyzer:
    def __init__(self, settings: Settings | None = None) -> None:
        self._settings = settings or Settings()
        self._network = Network(FRAMING)
        self._rasta = RastaStage(self._settings)
        self._sessions = SessionStage(self._settings)
        self._notes = CaptureNotes(self._network, self._settings.keylog)

    @property
    def start(self) -> float | None:
        """The time of the first frame."""
        first = self._rasta.clock.start
        return None if first is None else first / capture.NANOSECONDS

    @property
    def waiting(self) -> bool:
        """Whether telegrams are held back until a hole is filled or given up."""
        return self._rasta.waiting

    def run(self, records: Iterable[capture.Record]) -> Iterator[Event]:
        for record in records:
            yield from self.feed(record)
        yield from self.finish()

    def feed(self, record: capture.Record) -> list[Event]:
        return self._sessions.feed(
            [*self._transport(record), *self._faults(self._notes.add(record))]
        )

    def _transport(self, record: capture.Record) -> list[Record]:
        match record:
            case capture.Frames():
                datagrams = self._network.feed(record)
                records = self._rasta.feed(datagrams)
                self._notes.count(datagrams.contents)
                return records
            case capture.Idle(time):
                return self._rasta.idle(time)
            case capture.SourceEnded(source, goes_on):
                return self._rasta.source_ended(source, goes_on)
            case capture.Damage():
                return self._rasta.interrupted()
            case capture.Break(message):
                return self._rasta.interrupted(message)
            case capture.Drops():
                return self._rasta.frames_dropped()
        return []

    def finish(self) -> list[Event]:
        """Whatever was still waiting, the closing notes, and the summary."""
        records = self._rasta.finish()
        events = self._sessions.feed(
            [*records, *self._faults(self._notes.closing(self._rasta.duplicates))]
        )
        return [*events, *self._sessions.finish(self._rasta.now), self.summary()]

    def _faults(self, notes: Iterable[Note]) -> list[Fault]:
        return [Fault(self._rasta.now, rule, text) for rule, text in notes]

    def summary(self) -> Summary:
        """How things stand now. It may be asked for at any time."""
        links, tally = self._rasta.summaries(), self._sessions.tally
        return Summary(
            frames=self._notes.frames,
            telegrams=tally.telegrams,
            errors=tally.errors,
            warnings=tally.warnings,
            notes=tally.notes,
            sessions=self._sessions.summaries(links),
            links=tuple(links.values()),
            contents=self._notes.contents(),
            start=self.start,
            end=self._rasta.now.time,
            observed=self._rasta.now.clock,
            dropped=self._notes.dropped,
            duplicates=self._rasta.duplicates,
            skipped_lines=self._notes.skipped_lines,
            undecrypted=self._notes.undecrypted,
            incomplete=tally.incomplete,
        )


def analyze_files(
    paths: Iterable[str | os.PathLike[str]], settings: Settings | None = None
) -> Iterator[Event]:
    keylog = settings.keylog if settings else None
    return Analyzer(settings).run(read_inputs(expand(paths), keylog))
