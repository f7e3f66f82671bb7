"""The aspects, positions and occupancy that elements reported over time."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import cycle, pairwise
from typing import NamedTuple

from scipdi.events import Event, SessionSummary, State, StateChange, Telegram
from scipdi.layers import aspects
from scipdi.views.html.axis import THINNEST, Axis

_KEPT, DRAWN = 1000, 160  # subjects
_CELLS = 80  # per subject; when they are full, each covers twice as many frames
_WITHOUT_REPORTS = (State.CLOSED, State.SUSPENDED, State.UNKNOWN)
_LONG = 60.0  # seconds
_BUSY = "several changes"
# A report's name -> the field that is drawn.
_REPORTS = {
    "Msg_Indicated_Signal_Aspect": "basic_aspect",
    "Msg_Point_Position": "position",
    "Msg_TVPS_Occupancy_Status": "occupancy",
}
_SHADES = {
    "red": ("#c8372d", "#e58a83", "#80201a"),
    "green": ("#3f9d68", "#a3d6b8", "#1c5c38"),
    "yellow": ("#eeb033", "#f7dc9c", "#a86500"),
    "black": ("#1c2430",),
    "grey": ("#aab2bd",),
    "": ("#3576c4", "#8a4fbf", "#17a2b8", "#8fc1ee", "#c9a6e8"),
}


class Value(NamedTuple):
    """One aspect, position or occupancy."""

    field: str
    code: int
    name: str
    family: str  # of colours


class Reported(NamedTuple):
    """A value, and the moment from which an element has reported it."""

    frame: int
    time: float | None
    value: Value | None  # None: there is no connection


@dataclass(slots=True)
class Track:
    """What one signal, point or section has reported, in a bounded number of cells."""

    frames_per_cell: int = 1
    cells: list[tuple[Reported, Reported]] = field(
        default_factory=list
    )  # its first and last change

    def add(self, change: Reported) -> None:
        last = self.cells[-1][1] if self.cells else None
        # After a long time, the same value may be the first that is known since a pause.
        if last and last.value == change.value and (change.time or 0) - (last.time or 0) < _LONG:
            return
        self._put(change, change)
        while len(self.cells) > _CELLS:
            self.frames_per_cell *= 2
            kept, self.cells = self.cells, []
            for cell in kept:
                self._put(*cell)

    def _put(self, first: Reported, last: Reported) -> None:
        width = self.frames_per_cell
        if self.cells and self.cells[-1][0].frame // width == first.frame // width:
            first = self.cells.pop()[0]
        self.cells.append((first, last))


class Tracks:
    """The tracks of all sessions."""

    def __init__(self, order: aspects.AspectOrder) -> None:
        self._families = {
            "basic_aspect": order.colours | {aspects.OFF: "black"},
            "position": {0x03: "grey", 0x04: "yellow"},
            "occupancy": {0x01: "green", 0x02: "red", 0x03: "yellow"},
        }
        self.of: dict[int, dict[str, Track]] = {}  # by session and subject
        self.count = 0
        self.full = False

    def add(self, event: Event) -> None:
        if isinstance(event, Telegram) and event.session and event.name in _REPORTS:
            self._report(event.session, event)
        elif isinstance(event, StateChange) and event.state in _WITHOUT_REPORTS:
            for track in self.of.get(event.session, {}).values():
                track.add(Reported(event.frame, event.time, None))

    def _report(self, session: int, telegram: Telegram) -> None:
        name = _REPORTS[telegram.name]
        code, tracks = telegram.fields.get(name), self.of.setdefault(session, {})
        if telegram.from_primary or not isinstance(code, int):
            return
        if telegram.sender not in tracks:
            if self.count == _KEPT:
                self.full = True
                return
            tracks[telegram.sender], self.count = Track(), self.count + 1
        value = Value(name, code, telegram.meanings[name], self._families[name].get(code, ""))
        tracks[telegram.sender].add(Reported(telegram.frame, telegram.time, value))


class ValueBar(NamedTuple):
    """A bar of one colour in a row."""

    left: float
    width: float
    colour: str | None  # None: several changes


class Figure(NamedTuple):
    """The rows of all elements that report one field, and the legend of their colours."""

    title: str
    legend: list[tuple[str, str | None]]
    rows: list[tuple[str, list[ValueBar]]]


def figures(tracks: Tracks, sessions: Sequence[SessionSummary], axis: Axis) -> Iterator[Figure]:
    named = [
        (session.label if len(own) == 1 else subject, track, axis.last_heard(session))
        for session in sessions
        for own in [tracks.of.get(session.id, {})]
        for subject, track in own.items()
    ][:DRAWN]
    for name, title in (
        ("basic_aspect", "Aspects"),
        ("position", "Positions"),
        ("occupancy", "Occupancy"),
    ):
        ours = [each for each in named if name in {v.field for v in _values(each[1])}]
        shades = {family: cycle(each) for family, each in _SHADES.items()}
        values = sorted({value for _, track, _ in ours for value in _values(track)})
        colours = {value: next(shades[value.family]) for value in values}
        rows = [(label, _bars(track, colours, axis, end)) for label, track, end in ours]
        legend: list[tuple[str, str | None]] = [(v.name, colour) for v, colour in colours.items()]
        if any(each.colour is None for _, bars in rows for each in bars):
            legend.append((_BUSY, None))
        if rows:
            yield Figure(title, legend, rows)


def _values(track: Track) -> set[Value]:
    return {change.value for cell in track.cells for change in cell if change.value}


def _bars(track: Track, colours: dict[Value, str], axis: Axis, end: float) -> list[ValueBar]:
    edges: list[tuple[float, str | None]] = []
    for first, last in track.cells:
        if first is not last:
            edges.append((axis.place(first), None))
        edges.append((axis.place(last), colours[last.value] if last.value else ""))
    found = [
        ValueBar(*part, colour)
        for (left, colour), (right, _) in pairwise([*edges, (end, "")])
        if colour != ""
        for part in axis.until_pause(left, right)
    ]
    return sorted(found, key=lambda each: each.width <= THINNEST)  # over their neighbours
