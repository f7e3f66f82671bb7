"""What the report keeps of an event stream. All of it is bounded, however long the capture."""

from __future__ import annotations

import math
from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field

from scipdi.analysis.incidents.scenes import Scenes, SceneStep
from scipdi.events import (
    SHAKING_HANDS,
    Event,
    Finding,
    State,
    StateChange,
    Summary,
    Telegram,
)
from scipdi.layers.aspects import AspectOrder
from scipdi.layers.generic import Cd_PDI_Version_Check
from scipdi.settings import Settings
from scipdi.views.html.values import Tracks

FINDINGS_PER_RULE = 20
HANDSHAKE_COURSES = 12
_HANDSHAKE_STEPS = 24
_CHANGES_PER_SESSION = 200
_CHANGES = 50_000
_DOTS, _DOTS_PER_POINT = 3000, 100
_DOTS_PER_DECADE = 30


@dataclass(slots=True)
class Course:
    """Handshakes that ran alike: the first of them, and who else had one."""

    steps: list[SceneStep]
    count: int = 0
    sessions: dict[int, None] = field(default_factory=dict)


class Answers:
    """Answer times, thinned out to one per cell of a grid that coarsens as the capture goes on."""

    def __init__(self, most: int = _DOTS) -> None:
        self._most, self._frames_per_cell = most, 1
        self._cells: dict[tuple[str, int, int], Telegram] = {}
        self.count = 0

    def add(self, telegram: Telegram) -> None:
        self.count += 1
        self._put(telegram)
        while len(self._cells) > self._most and self._frames_per_cell < telegram.frame:
            self._frames_per_cell *= 2
            kept, self._cells = self._cells.values(), {}
            for each in kept:
                self._put(each)

    def _put(self, telegram: Telegram) -> None:
        height = round(_DOTS_PER_DECADE * math.log10(max(telegram.answer_time or 0, 0.001)))
        cell = telegram.protocol, telegram.frame // self._frames_per_cell, height
        self._cells.setdefault(cell, telegram)

    @property
    def kept(self) -> list[Telegram]:
        return list(self._cells.values())


class Digest:
    """The findings, handshakes, states and values that the report draws."""

    def __init__(self, settings: Settings | None = None) -> None:
        self.findings: list[Finding] = []
        self.rules: Counter[str] = Counter()
        self.telegrams: Counter[tuple[str, str]] = Counter()  # by protocol and name
        self.states: dict[int, set[State]] = defaultdict(set)
        self.changes: dict[int, list[StateChange]] = defaultdict(list)
        self.undrawn: dict[int, StateChange] = {}  # each session's first change past the bounds
        self._changes = 0
        self.answers = Answers()
        self.movements: dict[int, Answers] = defaultdict(lambda: Answers(_DOTS_PER_POINT))
        self.courses: dict[tuple[object, ...], Course] = {}
        self.other_handshakes = 0
        self._handshakes: dict[int, list[SceneStep]] = {}  # the running ones
        self.scenes, self.tracks = Scenes(), Tracks(AspectOrder.of(settings or Settings()))

    def take(self, events: Iterable[Event]) -> None:
        for event in events:
            self._add(event)

    def _add(self, event: Event) -> None:
        self.scenes.add(event)
        self.tracks.add(event)
        match event:
            case Telegram():
                self.telegrams[event.protocol, event.name] += 1
                if event.answer_time is not None:
                    self.answers.add(event)
                    if event.name == "Msg_Point_Position" and event.session:
                        self.movements[event.session].add(event)
            case StateChange():
                self._change(event)
            case Finding():
                self.rules[event.rule] += 1
                if self.rules[event.rule] <= FINDINGS_PER_RULE:
                    self.findings.append(event)
            case Summary():
                for session in list(self._handshakes):
                    self._end_handshake(session)
        if isinstance(event, SceneStep) and event.session:
            self._follow_handshake(event.session, event)

    def _change(self, change: StateChange) -> None:
        self.states[change.session].add(change.state)
        changes = self.changes[change.session]
        if len(changes) < _CHANGES_PER_SESSION and self._changes < _CHANGES:
            changes.append(change)
            self._changes += 1
        else:
            self.undrawn.setdefault(change.session, change)

    def _follow_handshake(self, session: int, step: SceneStep) -> None:
        if isinstance(step, Telegram) and step.name == Cd_PDI_Version_Check.__name__:
            self._end_handshake(session)
            self._handshakes[session] = []
        if (steps := self._handshakes.get(session)) is None:
            return
        if len(steps) < _HANDSHAKE_STEPS or isinstance(step, StateChange):
            steps.append(step)
        if isinstance(step, StateChange) and step.state not in SHAKING_HANDS:
            self._end_handshake(session)

    def _end_handshake(self, session: int) -> None:
        if not (steps := self._handshakes.pop(session, None)):
            return
        key = tuple(map(_kind, steps))
        if key in self.courses or len(self.courses) < HANDSHAKE_COURSES:
            course = self.courses.setdefault(key, Course(steps))
            course.count += 1
            course.sessions[session] = None
        else:
            self.other_handshakes += 1


def _kind(step: SceneStep) -> object:
    if isinstance(step, Telegram):
        return step.protocol, step.name, step.fields.get("result"), step.fields.get("version")
    return step.rule if isinstance(step, Finding) else step.state
