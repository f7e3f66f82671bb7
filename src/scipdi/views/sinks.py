"""One way to write a stream of events, whatever the format."""

from collections.abc import Iterator, Sequence
from itertools import chain
from typing import Protocol

from scipdi.events import Event, Summary
from scipdi.views.data import records
from scipdi.views.text.listing import Listing, summary_lines
from scipdi.views.text.terminal import Line, Terminal
from scipdi.views.times import TimeColumn


class Sink(Protocol):
    """Takes events in batches, and writes them at once."""

    def write(self, events: Sequence[Event]) -> None: ...


class JsonSink:
    """Writes one line of JSON for each event."""

    def __init__(self, terminal: Terminal) -> None:
        self._stream = terminal.stream

    def write(self, events: Sequence[Event]) -> None:
        records.write_json(self._stream, events)
        self._stream.flush()


class CsvSink:
    """Writes one row of CSV for each event."""

    def __init__(self, terminal: Terminal, times: TimeColumn) -> None:
        self._stream, self._times = terminal.stream, times
        self._table: records.CsvTable | None = None  # made late: an unreadable input prints nothing

    def write(self, events: Sequence[Event]) -> None:
        self._table = self._table or records.CsvTable(
            self._stream, records.EVENT_COLUMNS, self._times
        )
        self._table.write(map(records.event_row, events))
        self._stream.flush()


class TextSink:
    """Writes the annotated listing, and the summary below it."""

    def __init__(self, terminal: Terminal, listing: Listing, advice: str, heading: bool) -> None:
        self._terminal, self._listing, self._advice = terminal, listing, advice
        self._heading_due = heading

    def write(self, events: Sequence[Event]) -> None:
        self._terminal.write(self._lines(events))
        self._terminal.stream.flush()

    def _lines(self, events: Sequence[Event]) -> Iterator[Line]:
        lines: Iterator[Line] = chain.from_iterable(map(self._listing.lines, events))
        if self._heading_due and (first := next(lines, None)):
            self._heading_due, lines = False, chain([self._listing.heading(), first], lines)
        if events and isinstance(events[-1], Summary):
            return chain(lines, summary_lines(events[-1], self._terminal.width, self._advice))
        return lines


class SummarySink:
    """Lets only the summary through, for `-q`."""

    def __init__(self, sink: Sink) -> None:
        self._sink = sink

    def write(self, events: Sequence[Event]) -> None:
        self._sink.write([each for each in events[-1:] if isinstance(each, Summary)])


def sink_for(
    form: str, terminal: Terminal, listing: Listing, advice: str = "", heading: bool = True
) -> Sink:
    if form == "text":
        return TextSink(terminal, listing, advice, heading)
    return JsonSink(terminal) if form == "json" else CsvSink(terminal, listing.times)
