"""The stages joined: capture records in, events out. No input, output or clock of its own."""

import os
from collections.abc import Iterable, Iterator

from scipdi.capture import records as capture
from scipdi.capture.inputs import expand, read_inputs
from scipdi.events import Event, Summary
from scipdi.network.stage import Network
from scipdi.pipeline.capture_notes import CaptureNotes, Note
from scipdi.pipeline.copies import Copies
from scipdi.session.stage import SessionStage
from scipdi.settings import Settings
from scipdi.transport.framing import FRAMING
from scipdi.transport.messages import Fault, Record
from scipdi.transport.stage import Transport


class Analyzer:
    def __init__(self, settings: Settings | None = None) -> None:
        self._settings = settings or Settings()
        self._network = Network(FRAMING)
        self._transport = Transport(self._settings)
        self._sessions = SessionStage(self._settings)
        self._notes = CaptureNotes(self._network, self._settings.keylog)
        wait, all_pdus = self._settings.timers.t_max, self._settings.rasta_events
        self._copies = Copies(wait, all_pdus) if self._settings.copies else None

    @property
    def start(self) -> float | None:
        """The time of the first frame."""
        return self._transport.first_frame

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
        return self._copies.delay(events, self._transport.now.clock) if self._copies else events

    def _messages(self, record: capture.Record) -> list[Record]:
        match record:
            case capture.Frames():
                datagrams = self._network.feed(record)
                records = self._transport.feed(datagrams)
                self._notes.count(datagrams.contents)
                if self._copies:
                    self._copies.add(datagrams, self._transport.now.clock)
                return records
            case capture.Idle(time):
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

    def finish(self) -> list[Event]:
        """Whatever was still waiting, the closing notes, and the summary."""
        records = self._transport.finish()
        events = self._sessions.feed(
            [*records, *self._faults(self._notes.closing(self._transport.duplicates))]
        )
        events += self._sessions.finish(self._transport.now, self._transport.summaries())
        return [*(self._copies.flush(events) if self._copies else events), self.summary()]

    def restart_link_figures(self) -> None:
        """Loss, lag and age count from here on, with the PDUs of the last T_max."""
        self._transport.restart_figures()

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
            contents=self._notes.contents(),
            start=None if since is None else since / capture.NANOSECONDS,
            end=self._transport.now.time,
            observed=self._transport.now.clock,
            dropped=self._notes.dropped,
            duplicates=self._transport.duplicates,
            skipped_lines=self._notes.skipped_lines,
            undecrypted=self._notes.undecrypted,
            incomplete=tally.incomplete,
        )


def analyze_files(
    paths: Iterable[str | os.PathLike[str]], settings: Settings | None = None
) -> Iterator[Event]:
    settings = settings or Settings()
    return Analyzer(settings).run(
        read_inputs(expand(paths), settings.keylog, log_date=settings.log_date)
    )
