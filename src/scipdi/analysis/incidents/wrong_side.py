"""For how long a signal went on reporting a wrong-side aspect."""

from collections.abc import Iterable
from typing import NamedTuple

from scipdi.common.wording import duration
from scipdi.events import Event, Finding, State, StateChange, Summary, Telegram
from scipdi.layers.light_signal import ASPECT_FIELDS

WRONG_SIDE = "wrong-side-aspect"  # a rule, and its cause. Every verdict names it first
_REPORT, _COMMAND = "Msg_Indicated_Signal_Aspect", "Cd_Indicate_Signal_Aspect"


class Spell(NamedTuple):
    start: Finding
    end: float | None
    ending: str

    @property
    def seconds(self) -> float:
        return 0.0 if self.end is None or self.start.time is None else self.end - self.start.time


class Spells:
    def __init__(self) -> None:
        self._reports: dict[int | None, Telegram] = {}  # each signal's latest
        self._running: dict[int | None, tuple[Finding, Telegram | None]] = {}
        self._longest: dict[int | None, Spell] = {}
        self._ends: dict[int | None, float | None] = {}

    def add(self, event: Event) -> None:
        if isinstance(event, Telegram):
            if event.session in self._running and event.name in (_REPORT, _COMMAND):
                self._aspect(event)
            if event.name == _REPORT:
                self._reports[event.session] = event
        elif isinstance(event, Finding) and event.rule == WRONG_SIDE:
            self._running.setdefault(event.session, (event, self._reports.get(event.session)))
        elif isinstance(event, StateChange) and event.state is not State.ESTABLISHED:
            self._end(event, "its connection ended, after which nothing is known")

    def _aspect(self, telegram: Telegram) -> None:
        wrong = self._running[telegram.session][1]
        same = wrong and all(wrong.fields.get(f) == telegram.fields.get(f) for f in ASPECT_FIELDS)
        if telegram.name == _COMMAND and same:
            self._end(telegram, "that aspect was commanded")
        elif telegram.name == _REPORT and not (wrong and wrong.gist == telegram.gist):
            self._end(telegram, f"it reported {telegram.gist}")

    def _end(self, event: Telegram | StateChange, how: str) -> None:
        if running := self._running.pop(event.session, None):
            spell = Spell(running[0], event.time, f"until frame {event.frame}, when {how}")
            known = self._longest.get(event.session, spell)
            self._longest[event.session] = max(known, spell, key=lambda each: each.seconds)
            self._ends[event.session] = event.time

    def outcome(self, sessions: Iterable[int], summary: Summary) -> tuple[float | None, list[str]]:
        """When the last was over, and a sentence on each signal's longest or unfinished one."""
        ends, sentences = [], []
        for session in sessions:
            spell, end = self._longest.get(session), self._ends.get(session)
            if running := self._running.get(session):
                end = summary.end
                spell = Spell(running[0], end, "and still did at the end of the capture")
            if spell:
                lasted = "" if spell.end is None else f" for {duration(spell.seconds)}"
                who, frame = spell.start.evidence.side or "The signal", spell.start.frame
                sentences.append(f"From frame {frame}, {who} reported it{lasted}, {spell.ending}.")
                ends += [] if end is None else [end]
        return max(ends, default=None), sentences[:6]
