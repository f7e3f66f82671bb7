"""Puts the testers' entries among the events, each as a note at its time."""

from bisect import bisect_left
from collections import deque
from collections.abc import Sequence

from scipdi.capture.records import NANOSECONDS, Frames, Marked
from scipdi.common.wording import printable
from scipdi.events import Entry, Event, Evidence, Moment, Summary
from scipdi.settings import JournalRow
from scipdi.settings.moments import parse_bound
from scipdi.transport.messages import Fault


class Entries:
    """The rows of a journal that the capture has not reached yet, and the marks of a recording."""

    def __init__(self, journal: Sequence[JournalRow]) -> None:
        self._undated = journal
        self._waiting: deque[Entry] = deque()

    def due(self, record: object, start: float | None, now: Moment) -> list[Fault]:
        """After a record has been analysed. `start` is the time of the capture's first frame."""
        if isinstance(record, Marked):
            return [_note(Entry.of_mark(record.time / NANOSECONDS, record.text), now)]
        if start is None or now.time is None:
            return []
        if self._undated:
            entries = (_dated(each, start) for each in self._undated)
            self._waiting, self._undated = deque(sorted(entries, key=lambda each: each.time)), ()
        notes = []
        while self._waiting and self._waiting[0].time <= now.time:
            entry, at = self._waiting.popleft(), now
            if isinstance(record, Frames):
                later = record.rows["number"][record.rows["time"] >= entry.time * NANOSECONDS]
                at = now._replace(frame=int(later.min(initial=now.frame)))
            notes.append(_note(entry, at))
        return notes

    def remaining(self, now: Moment) -> list[Fault]:
        """A repair after the end of the capture counts too."""
        notes = [_note(each, now) for each in self._waiting]
        self._waiting.clear()
        return notes


def _dated(row: JournalRow, start: float) -> Entry:
    time = parse_bound(row.time, row.place_of_time)(start)
    until = parse_bound(row.until, row.place_of_time)(time) if row.until else None
    return Entry(time, row.element, row.action, row.remark, until)


def _note(entry: Entry, at: Moment) -> Fault:
    at = at._replace(time=entry.time)
    return Fault(at, "mark", printable(entry.text), evidence=Evidence(entry=entry))


def merged(events: list[Event], notes: list[Event]) -> list[Event]:
    """Each note stands before the events of its frame."""
    for note in reversed(notes):
        events.insert(bisect_left(events, _frame(note), key=_frame), note)
    return events


def _frame(event: Event) -> int:
    return event.frames if isinstance(event, Summary) else event.frame
