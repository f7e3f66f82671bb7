"""What was said around the findings, for a sequence diagram. It is bounded."""

from collections import defaultdict, deque
from collections.abc import Iterable

from scipdi.events import Event, Finding, Incident, Severity, StateChange, Telegram

SceneStep = Telegram | StateChange | Finding
_Scene = tuple[Finding, list[SceneStep]]

_SCENES = 1000
_PER_RULE = 3  # a rule's first findings in a session may belong to different incidents
_BEFORE, _AFTER = 5, 10  # steps around a finding
_AFTERMATH = 30.0  # seconds after a finding within which a step still belongs to its scene


class Scenes:
    """The latest steps of each session, and the steps around its first findings."""

    def __init__(self) -> None:
        self._recent: dict[int, deque[SceneStep]] = defaultdict(lambda: deque(maxlen=_BEFORE))
        self._scenes: dict[tuple[int | None, str], list[_Scene]] = {}
        self._growing: dict[int, list[_Scene]] = defaultdict(list)

    def take(self, events: Iterable[Event]) -> None:
        for event in events:
            self.add(event)

    def add(self, step: Event) -> None:
        if not isinstance(step, SceneStep) or not (session := step.session):
            return
        for lead, steps in self._growing.pop(session, ()):
            if (step.time or 0) - (lead.time or 0) <= _AFTERMATH:
                steps.append(step)
                if len(steps) < _BEFORE + _AFTER:
                    self._growing[session].append((lead, steps))
        if isinstance(step, Finding) and step.severity is not Severity.NOTE:
            key = session, step.rule
            if len(self._scenes) < _SCENES and len(self._scenes.setdefault(key, [])) < _PER_RULE:
                # What a channel shows is found a little later than its frame.
                recent = self._recent[session]
                earlier = [each for each in recent if each.frame <= step.frame]
                scene = step, [*earlier, step, *(e for e in recent if e.frame > step.frame)]
                self._scenes[key].append(scene)
                self._growing[session].append(scene)
        self._recent[session].append(step)

    def of(self, incident: Incident) -> list[SceneStep]:
        """Around its first finding."""
        first = incident.findings[0]
        scenes = self._scenes.get((first.session, first.rule), [])
        alike = [each for each in incident.findings if each.link == first.link][:_AFTER]
        return next((steps for lead, steps in scenes if lead.moment == first.moment), list(alike))
