"""The stages joined: capture records in, events out. No input, output or clock of its own."""

import os
from collections.abc import Iterable, Iterator

from scipdi.capture import records as capture
from scipdi.capture.inputs import expand, read_inputs
from scipdi.events import Event, Summary
from scipdi.framing import FRAMING
from scipdi.messages import Fault, Record
from scipdi.network.records import CONTENT_NAMES, Content
from scipdi.network.stage import Network
from scipdi.rasta.stage import WHOLE_FRAMES, RastaStage
from scipdi.session.stage import SessionStage
from scipdi.settings import Settings
from scipdi.wording import counted, listed


class Analyzer:
    def __init__(self, settings: Settings | None = None) -> None:
        self._settings = settings or Settings()
        self._network = Network(FRAMING)
        self._rasta = RastaStage(self._settings)
        self._sessions = SessionStage(self._settings)
        self._dropped = self._skipped_lines = self._sealed_records = 0
        self._keys_given = self._settings.keylog is not None

    @property
    def start(self) -> float | None:
        """The time of the first frame."""
        first = self._rasta.clock.start
        return None if first is None else first / capture.NANOSECONDS

    @property
    def _undecrypted(self) -> int:
        return self._sealed_records + self._network.undecrypted

    @property
    def waiting(self) -> bool:
        """Whether telegrams are held back until a hole is filled or given up."""
        return self._rasta.waiting

    def run(self, records: Iterable[capture.Record]) -> Iterator[Event]:
        for record in records:
            yield from self.feed(record)
        yield from self.finish()

    def feed(self, record: capture.Record) -> list[Event]:
        return self._sessions.feed(self._transport(record))

    def _transport(self, record: capture.Record) -> list[Record]:
        match record:
            case capture.Frames():
                return self._rasta.feed(self._network.feed(record))
            case capture.Idle(time):
                return self._rasta.idle(time)
            case capture.SourceEnded(source, goes_on):
                return self._rasta.source_ended(source, goes_on)
            case capture.Damage(message):
                return [*self._rasta.interrupted(), self._note("capture-truncated", message)]
            case capture.Break(message):
                return self._rasta.interrupted(message)
            case capture.Drops(count):
                self._dropped += count
                text = f"the capturing machine lost {counted(count, 'frame')}; gaps may be its own"
                if self._rasta.contents[Content.SCI]:
                    text += ", and without RaSTA so may the findings before this one"
                return [*self._rasta.frames_dropped(), self._note("capture-drops", text)]
            case capture.Unread(lines, encrypted_records):
                self._skipped_lines += lines
                self._sealed_records += encrypted_records
                return []
            case capture.Keys():
                self._keys_given = True
                return []

    def finish(self) -> list[Event]:
        """Whatever was still waiting, the closing notes, and the summary."""
        events = self._sessions.feed([*self._rasta.finish(), *self._closing_notes()])
        return [*events, *self._sessions.finish(self._rasta.now), self.summary()]

    def _note(self, rule: str, text: str) -> Fault:
        return Fault(self._rasta.now, rule, text)

    def _closing_notes(self) -> Iterator[Fault]:
        contents = self._rasta.contents
        encrypted = int(contents[Content.TLS] + contents[Content.DTLS])
        if self._rasta.duplicates:
            copies = counted(self._rasta.duplicates, "copy", "copies")
            text = f"{copies} came twice on the same channel, as a mirror port does; merged"
            yield self._note("capture-duplicates", text)
        if self._network.overflowed:
            text = "too many IP packets or TCP streams were in pieces at once; some were given up"
            yield self._note("limit-reached", text)
        if self._keys_given and self._network.cut_contents & {Content.TLS, Content.DTLS}:
            text = "the snap length has cut encrypted records, so they and what follows may be lost"
            yield self._note("frame-cut", text)
        if self._network.cut_streams:
            text = f"the snap length has cut TCP segments, and so telegrams: {WHOLE_FRAMES}"
            yield self._note("frame-cut", text)
        if self._undecrypted:
            text = (
                f"{counted(self._undecrypted, 'record')} could not be decrypted: the key log "
                "lacks their keys, or the capture lacks their handshake or a segment"
            )
            yield self._note("still-encrypted", text)
        if not contents[Content.RASTA] + contents[Content.SCI]:
            yield self._note("nothing-found", self._why_nothing(encrypted))

    def _why_nothing(self, encrypted: int) -> str:
        contents = self._contents()
        if not contents:
            return "the capture holds no frames. Check the interface and the capture filter"
        holds = listed((f"{count:,} {name}" for name, count in contents.items()), most=20)
        if encrypted and not self._keys_given:
            advice = "RaSTA may be inside the encryption: give the key log with --keylog FILE"
        elif encrypted and not (self._settings.keylog or self._undecrypted):
            advice = "Its own keys are used if it is a file, with tshark installed and no --follow"
        elif encrypted:
            advice = "Check that the key log is of this run, and that the handshake was captured"
        elif self._rasta.contents[Content.CUT] or Content.TCP in self._network.cut_contents:
            advice = f"The snap length has cut frames: {WHOLE_FRAMES}"
        elif self._rasta.contents[Content.HEX_LINE]:
            advice = (
                "It was read as a text log, which needs one whole telegram or PDU a line. "
                "Another analyzer's text format is read only if an installed tshark knows it"
            )
        elif self._rasta.contents[Content.UNKNOWN_LINK]:
            advice = "Capture on an Ethernet interface, or on Linux's `any`"
        else:
            advice = "Check the mirror port, and that no capture filter hides VLAN traffic"
        return f"no RaSTA and no SCI; the frames are {holds}. {advice}"

    def _contents(self) -> dict[str, int]:
        counts = self._rasta.contents
        return {name: int(counts[kind]) for kind, name in CONTENT_NAMES.items() if counts[kind]}

    def summary(self) -> Summary:
        """How things stand now. It may be asked for at any time."""
        links, tally = self._rasta.summaries(), self._sessions.tally
        return Summary(
            frames=int(self._rasta.contents.sum()),
            telegrams=tally.telegrams,
            errors=tally.errors,
            warnings=tally.warnings,
            notes=tally.notes,
            sessions=self._sessions.summaries(links),
            links=tuple(links.values()),
            contents=self._contents(),
            start=self.start,
            end=self._rasta.now.time,
            observed=self._rasta.now.clock,
            dropped=self._dropped,
            duplicates=self._rasta.duplicates,
            skipped_lines=self._skipped_lines,
            undecrypted=self._undecrypted,
            incomplete=tally.incomplete,
        )


def analyze_files(
    paths: Iterable[str | os.PathLike[str]], settings: Settings | None = None
) -> Iterator[Event]:
    keylog = settings.keylog if settings else None
    return Analyzer(settings).run(read_inputs(expand(paths), keylog))
