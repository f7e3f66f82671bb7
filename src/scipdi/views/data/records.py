"""Events as JSON Lines and CSV. docs/json.md is the contract."""

import csv
import json
from collections.abc import Iterable, Sequence
from dataclasses import asdict
from typing import Any, TextIO

from scipdi.common.wording import printable
from scipdi.events import (
    Event,
    Finding,
    Incident,
    LinkSummary,
    RastaPdu,
    SessionSummary,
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
_SESSION_KEYS = (
    *("id", "protocol", "primary", "secondary", "state", "label", "operational", "version"),
    *("checksum", "established_at", "reconnections", "telegrams", "answers", "answer_median"),
    *("answer_worst", "errors", "warnings"),
)
_LINK_KEYS = (
    *("connections", "check_code", "safety_code", "last_heard", "heartbeat", "worst_age"),
    *("margin", "retransmissions"),
)
_CHANNEL_KEYS = (
    *("source", "destination", "copies", "missed", "damaged", "outages", "up", "silent", "vlan"),
    *("loss", "lag", "lossy", "slow", "unseen"),
)


def _rounded(seconds: float | None) -> float | None:
    return None if seconds is None else round(seconds, 6)


def _start(kind: str, event: Telegram | StateChange | Finding | RastaPdu) -> dict[str, Any]:
    return {
        "event": kind,
        "frame": event.frame,
        "time": _rounded(event.time),
        "session": event.session,
    }


def _picked(source: object, keys: Iterable[str]) -> dict[str, Any]:
    values = {key: getattr(source, key) for key in keys}
    return {key: _rounded(v) if isinstance(v, float) else v for key, v in values.items()}


def session_object(session: SessionSummary) -> dict[str, Any]:
    return _picked(session, _SESSION_KEYS) | {
        "indications": [asdict(each) for each in session.indications],
        "link": session.link and link_object(session.link),
    }


def link_object(link: LinkSummary) -> dict[str, Any]:
    channels = [_picked(each, _CHANNEL_KEYS) for each in link.channels]
    return {"ids": list(link.ids)} | _picked(link, _LINK_KEYS) | {"channels": channels}


def to_object(event: Event | Incident) -> dict[str, Any]:
    match event:
        case Telegram():
            return _start("telegram", event) | {
                "protocol": event.protocol,
                "type": event.type,
                "name": event.name,
                "sender": event.sender,
                "receiver": event.receiver,
                "fields": dict(event.fields),
                "meanings": dict(event.meanings),
                "hex": event.data.hex(),
                "answers": event.answers,
                "answer_time": _rounded(event.answer_time),
            }
        case StateChange():
            return _start("state", event) | {"from": event.previous, "to": event.state}
        case Finding():
            keys: tuple[str, ...] = ("rule", "severity", "requirement", "message")
            return _start("finding", event) | {key: getattr(event, key) for key in keys}
        case RastaPdu():
            rest = asdict(event)
            rest["hex"] = rest.pop("data").hex()
            del rest["link"], rest["copies"]
            return _start("rasta", event) | rest | {"time": _rounded(event.time)}
        case Summary():
            keys = ("frames", "telegrams", "errors", "warnings", "notes", "contents", "dropped")
            keys += ("duplicates", "skipped_lines", "undecrypted", "incomplete")
            return {
                "event": "summary",
                **{key: getattr(event, key) for key in keys},
                **{key: _rounded(getattr(event, key)) for key in ("start", "end", "observed")},
                "sessions": [session_object(each) for each in event.sessions],
                "idle_links": [link_object(each) for each in event.idle_links],
            }
        case Incident():
            keys = ("cause", "title", "sessions", "elements", "frames", "occurrences")
            keys += ("explanation", "points_to", "cannot_tell", "next_steps", "counts")
            return {
                "event": "incident",
                **{key: getattr(event, key) for key in keys},
                **{key: _rounded(getattr(event, key)) for key in ("start", "end", "period")},
            }


def write_json(stream: TextIO, objects: Iterable[dict[str, Any]]) -> None:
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
    def __init__(
        self, stream: TextIO, columns: Sequence[str], times: TimeColumn | None = None
    ) -> None:
        """With `times`, each column of seconds since 1970 comes again at the end, in that form."""
        self._columns, self._times = columns, times or TimeColumn()
        # For each of those, its time in the row before.
        self._dated: dict[str, float | None] = {k: None for k in columns if times and k in _DATES}
        self._writer = csv.writer(stream, lineterminator="\n")
        self._writer.writerow([*columns, *(_DATES[key] for key in self._dated)])

    def write(self, objects: Iterable[dict[str, Any]]) -> None:
        for each in objects:
            dates = [self._date(key, each.get(key)) for key in self._dated]
            self._writer.writerow([*map(cell, map(each.get, self._columns)), *dates])

    def _date(self, key: str, time: float | None) -> str:
        if time is None:
            return ""
        previous, self._dated[key] = self._dated[key], time
        # With a fraction, it is no date to a spreadsheet that has the decimal comma.
        date = wall_time(time, utc=self._times.utc).partition(".")[0]
        return self._times.seconds(time, previous) or date


def event_row(event: Event) -> dict[str, Any]:
    row = to_object(event)
    match event:
        case Telegram():
            row["text"] = event.gist
        case StateChange():
            row["text"] = event.state
        case Finding():
            row["text"] = event.message
        case Summary():
            counts = ("frames", "telegrams", "errors", "warnings")
            row["text"] = ", ".join(f"{row[key]} {key}" for key in counts)
    return row
