"""When things happened to one session: what a test or a repair has to be compared with."""

from collections import deque
from dataclasses import dataclass
from typing import NamedTuple

from scipdi.analysis.elements.exercises import SET_OUTPUTS
from scipdi.common import limits
from scipdi.events import Cleared, Finding, Severity, State, StateChange, Telegram

_RECENT = 16  # telegrams, among which the one is looked for that a finding is about
_MOST_CHANGES = 2 * limits.OCCURRENCES
RELEASE, AVAILABLE = "Cd_Release_PDI_for_Maintenance", "Msg_PDI_Available"


@dataclass(slots=True, eq=False)
class Occurrence:
    """A finding, and how its fault has ended."""

    finding: Finding
    telegram: Telegram | None = None  # that it is about; of a wrong report, the command
    cleared: Cleared | None = None
    count: int = 1  # of the findings that it stands for
    has_others: bool = False  # it also stands for earlier faults, which are past the limit

    @property
    def start(self) -> float:
        return self.finding.start.time or 0.0

    @property
    def end(self) -> float | None:
        """None while the fault is not seen to be over."""
        if self.finding.condition is None:
            return self.finding.time
        return self.cleared.end.time if self.cleared else None


class WholeHandshake(NamedTuple):
    """One that the capture shows from the version check to its end."""

    start: float
    end: float
    frame: int  # of its end


class SessionHistory:
    """The changes of a PDI connection, and the latest telegram of each name."""

    def __init__(self) -> None:
        self.changes: list[StateChange] = []
        self.handshakes: list[WholeHandshake] = []
        self.maintenance: list[Telegram] = []  # Release and Available
        self.latest: dict[str, Telegram] = {}
        self._recent: deque[Telegram] = deque(maxlen=_RECENT)
        self._last_change: StateChange | None = None
        self._checked_at: float | None = None

    def add_telegram(self, telegram: Telegram) -> None:
        self._recent.append(telegram)
        self.latest[telegram.name] = telegram
        if telegram.name == "Cd_PDI_Version_Check":
            self._checked_at = telegram.time
        elif telegram.name in (RELEASE, AVAILABLE):
            # A Release in a handshake refuses the checksum.
            in_handshake = self._last_change and self._last_change.state is State.CHECKING_VERSION
            if not in_handshake and len(self.maintenance) < limits.OCCURRENCES:
                self.maintenance.append(telegram)

    def add_change(self, change: StateChange) -> None:
        self._last_change = change
        if change.state not in (State.CHECKING_VERSION, State.INITIALISING):
            if len(self.changes) < _MOST_CHANGES:
                self.changes.append(change)
            is_whole = change.state is State.ESTABLISHED and self._has_completed()
            if is_whole and self._checked_at and len(self.handshakes) < limits.OCCURRENCES:
                self.handshakes.append(
                    WholeHandshake(self._checked_at, change.time or 0, change.frame)
                )
            self._checked_at = None

    def _has_completed(self) -> bool:
        return self._recent[-1].name == "Msg_Initialisation_Completed" if self._recent else False

    def telegram_of(self, finding: Finding) -> Telegram | None:
        about = (each for each in self._recent if each.frame in finding.evidence.frames)
        if finding.severity is Severity.ERROR:
            return next((each for each in self._recent if each.frame == finding.frame), None)
        if finding.rule == "element-failure":  # its own message is not what has to come again
            is_output = finding.evidence.subject.startswith("outputs")
            return self.latest.get(SET_OUTPUTS if is_output else "Cd_Move_Point")
        return next(about, None)

    def was_established(self, start: float, end: float) -> bool:
        """All that time, as far as the capture shows."""
        before = [each for each in self.changes if (each.time or 0.0) <= start]
        later = self.changes[len(before) :]
        during = [each for each in later if (each.time or 0.0) <= end]
        if len(self.changes) == _MOST_CHANGES and len(during) == len(later):
            return False  # that time is past the limit
        if before and before[-1].state is not State.UNKNOWN:
            return before[-1].state is State.ESTABLISHED and not during
        # The capture has joined late, and the first telegram has shown the state only afterwards.
        is_presumed = bool(later) and later[0].previous is State.UNKNOWN
        return is_presumed and all(e.state is State.ESTABLISHED for e in (*later[:1], *during))

    def states(self, start: float, end: float) -> set[State]:
        """Those that it has entered in this time."""
        return {each.state for each in self.changes if start < (each.time or 0.0) <= end}

    def spoke_after(self, time: float) -> Telegram | None:
        own = (each for each in self.latest.values() if not each.from_primary)
        return next((each for each in own if (each.time or 0.0) > time), None)
