"""Events as JSON Lines and CSV. docs/json.md is the contract."""

import csv
import json
from collections.abc import Iterable, Sequence
from typing import Any, Protocol, TextIO

from scipdi.common.wording import printable
from scipdi.events import (
    Cleared,
    Event,
    Finding,
    StateChange,
    Summary,
    Telegram,
)
from scipdi.views.times import TimeColumn, wall_time

EVENT_COLUMNS = (
    *("event", "frame", "time", "session", "protocol", "type", "name", "sender", "receiver"),
    *("text", "answer_time", "rule", "severity", "requirement", "hex"),
)
_DATES = {
    "time": "date",
    "start": "start_date",
    "end": "end_date",
    "established_at": "established_date",
}


class HasDict(Protocol):
    """An event, an incident, a link, an element or a change."""

    def to_dict(self) -> dict[str, Any]: ...


def write_json(stream: TextIO, things: Iterable[HasDict]) -> None:
    write_objects(stream, (each.to_dict() for each in things))


def write_objects(stream: TextIO, objects: Iterable[dict[str, Any]]) -> None:
    stream.writelines(json.dumps(each) + "\n" for each in objects)


def cell(value: object) -> object:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    if isinstance(value, (list, tuple)):
        value = "; ".join(map(str, value))
    if not isinstance(value, str):
        return value
    text = printable(value)
    # Excel splits at semicolons in some locales, so a formula must not follow one either.
    for sign in "=+-@" if ";" in text else ():
        text = text.replace(f";{sign}", f";'{sign}")
    return "'" + text if text.lstrip(' "').startswith(("=", "+", "-", "@")) else text


class CsvTable:
    """Writes objects as rows of CSV, under a row with the names of the columns."""

    def __init__(
        self,
        stream: TextIO,
        columns: Sequence[str],
        times: TimeColumn | None = None,
        later: Sequence[str] = (),
    ) -> None:
        """With `times`, each column of seconds since 1970 comes again in that form.

        `later` columns stand behind those, so that no column that scripts know has to move.
        """
        self._columns, self._later, self._times = columns, later, times or TimeColumn()
        # For each of those, its time in the row before.
        self._dated: dict[str, float | None] = {k: None for k in columns if times and k in _DATES}
        self._writer = csv.writer(stream, lineterminator="\n")
        self._writer.writerow([*columns, *(_DATES[key] for key in self._dated), *later])

    def write(self, objects: Iterable[dict[str, Any]]) -> None:
        for each in objects:
            dates = [self._date(key, each.get(key)) for key in self._dated]
            first, last = (map(each.get, keys) for keys in (self._columns, self._later))
            self._writer.writerow([*map(cell, first), *dates, *map(cell, last)])

    def _date(self, key: str, time: float | None) -> str:
        if time is None:
            return ""
        previous, self._dated[key] = self._dated[key], time
        # With a fraction, it is no date to a spreadsheet that has the decimal comma.
        date = wall_time(time, utc=self._times.utc).partition(".")[0]
        return self._times.seconds(time, previous) or date


def event_row(event: Event) -> dict[str, Any]:
    row = event.to_dict()
    match event:
        case Telegram():
            row["text"] = event.gist
        case StateChange():
            row["text"] = event.state
        case Finding() | Cleared():
            row["text"] = event.message
        case Summary():
            counts = ("frames", "telegrams", "errors", "warnings")
            row["text"] = ", ".join(f"{row[key]} {key}" for key in counts)
            if event.narrowed:
                row["text"] += f"; narrowed to {event.narrowed_to}"
    return row
