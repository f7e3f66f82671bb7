"""The state of a session's PDI connection, and whether each telegram fits it."""

from scipdi.common.wording import duration, listed
from scipdi.events import SHAKING_HANDS, Moment, State
from scipdi.layers.sci import Interface, Role
from scipdi.session.moves import Moves, Phases
from scipdi.session.states import (
    ADJACENT_SYSTEM,
    AVAILABLE,
    CHECK,
    ESTABLISHED,
    FIELD_ELEMENT,
    ORDINARY,
    REPORT_DONE,
    STATE_AFTER,
    Phase,
    Step,
    requirement_of,
)
from scipdi.session.telegram import SentTelegram, Violation
from scipdi.session.views import ANY, Fit, Views

_LIVE = (*SHAKING_HANDS, State.ESTABLISHED)
_ENDINGS = (Step.CLOSE, Step.RELEASE, Step.RESET, Step.NOT_AVAILABLE)
# These move the state even when they are out of order, or their receiver has closed meanwhile.
DECISIVE = (Step.CHECK, *_ENDINGS)
_LATER_GENERIC = range(0x2C, 0x30)  # types that a later version may allow in any state
_PRESUMED = "presumed from its traffic"
_FIELD_ELEMENT, _ADJACENT_SYSTEM = Moves(FIELD_ELEMENT), Moves(ADJACENT_SYSTEM)
_IDLE, _ESTABLISHED = frozenset({Phase.IDLE}), frozenset({Phase.ESTABLISHED})
# The state after a telegram, or None if it stays; whether the receiver will act on the telegram;
# and its violation.
Move = tuple[State | None, bool, Violation | None]


class PdiConnection:
    """The state that users see, and the two partners' own views of it."""

    def __init__(self, interface: Interface) -> None:
        self._interface = interface
        self._moves = _ADJACENT_SYSTEM if interface.adjacent else _FIELD_ELEMENT
        self.views = Views(self._moves, ANY)
        self.state = State.UNKNOWN
        self.untouched = False  # the RaSTA connection was seen to start, and has carried nothing
        self._checked: Moment | None = None  # the version check of the present handshake
        self._ending: SentTelegram | None = None  # that no handshake can have followed yet
        self._gaps_since_ending: set[Role] = set()
        self.established_at: float | None = None
        self.establishments = 0
        self.last_fit: Fit | None = None

    @property
    def live(self) -> bool:
        return self.state in _LIVE

    def is_at_rest(self) -> bool:
        """Whether commands and messages are in order, and leave the connection as it is."""
        return self.state is ESTABLISHED and self._ending is None and self.views.are_established()

    def restart(self, from_start: bool) -> None:
        """Forget what each partner knows: it is either nothing yet, or anything."""
        self.views = Views(self._moves, _IDLE if from_start else ANY)
        self.untouched, self._ending = from_start, None

    def gap(self, role: Role, first: int, last: int, doubt: bool = True) -> None:
        """The capture lacks these PDUs of a partner, or cannot read them."""
        self.views.gap(role, first, last, doubt)
        self._gaps_since_ending.add(role)
        if len(self._gaps_since_ending) == len(Role):  # a handshake takes both partners
            self._ending = None

    def follow(
        self,
        sent: SentTelegram,
        step: Step,
        who: str,
        faulty: bool,
        late_reply: bool,
        answers: bool,
    ) -> Move | None:
        """`late_reply`: it may answer an attempt that has timed out. None if it does.

        `answers`: it is the answer to a command that the capture does not show.
        """
        stale = late_reply and step not in DECISIVE
        ending = self._ending if step is ORDINARY else None
        # One who talks on after the end has been blamed once, and may still begin anew.
        talks_on = ending is not None and (
            ending.role is sent.role or sent.has_read(ending.sequence)
        )
        self.last_fit = self.views.send(sent, step, faulty or talks_on, stale, answers)
        in_order, before, accepted = self.last_fit
        violation = None
        if in_order:
            state = None if ending else self._state_after(step, before, accepted)
        elif stale:
            return None
        elif not late_reply and sent.reading.type in _LATER_GENERIC:
            state = None
        else:
            violation = None if late_reply else self._unexpected(sent, step, who, before)
            state = self._state_after_stray(step)
        self.untouched = False
        if step in _ENDINGS:
            self._ending, self._gaps_since_ending = sent, set()
        elif state in _LIVE:
            self._ending = None
        if step is CHECK:
            self._checked = sent.at
        return state, accepted, violation

    def _state_after(self, step: Step, before: Phases, accepted: bool) -> State | None:
        if step is AVAILABLE:
            waiting = self.state is State.CHECKING_VERSION and self.views.certain
            return None if waiting else State.CLOSED
        if not accepted and step not in DECISIVE:
            return None
        if step is ORDINARY:
            return ESTABLISHED if before >= _ESTABLISHED else State.INITIALISING
        if step is REPORT_DONE and self.state is State.ESTABLISHED:
            return None  # presumed from the status messages, a moment too early
        return STATE_AFTER[step]

    def _state_after_stray(self, step: Step) -> State | None:
        """An observer follows what the partners really do."""
        if step is ORDINARY:
            return State.ESTABLISHED if self.untouched else None
        return STATE_AFTER[step] if step in (*DECISIVE, Step.REQUEST, Step.INIT_DONE) else None

    def _unexpected(self, sent: SentTelegram, step: Step, who: str, before: Phases) -> Violation:
        if self.untouched:
            where = "on a new RaSTA connection; first the primary must check the version"
        else:
            steps = self._moves.permitted(before, sent.role)
            permitted = listed((each.value for each in steps), most=9) or "nothing"
            phases = " or ".join(f"'{phase.value}'" for phase in Phase if phase in before)
            where = f"in the state {phases}; there it may send: {permitted}"
        what: Step | tuple[Step, Role] = Step.CHECK if self.untouched else step
        if what in (REPORT_DONE, ORDINARY):
            what = step, sent.role
        requirement = requirement_of(what, self._interface)
        return Violation(
            "unexpected-telegram", f"{who} sent {sent.reading.title} {where}", requirement
        )

    def enter(self, state: State, at: Moment, step: Step | None) -> str:
        """Gives a remark on how the state came about."""
        self.state = state
        if state is not State.ESTABLISHED:
            return _PRESUMED if step is ORDINARY else ""
        self.establishments += 1
        if step is ORDINARY:
            self.established_at = None
            return _PRESUMED
        elapsed = at.since(self._checked) if self._checked else None
        self.established_at, self._checked = at.time, None
        return "" if elapsed is None else f"after {duration(elapsed)}"
