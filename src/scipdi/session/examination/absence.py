"""Whether a partner keeps quiet while it has no PDI connection."""

from collections.abc import Callable
from typing import NamedTuple

from scipdi.layers.sci import Interface, Role
from scipdi.requirements.connection import CLOSES, RESETS, Numbers
from scipdi.session.examination.proofs import JudgedTelegram, Proofs
from scipdi.session.states import ORDINARY, P, S, Step, requirement_of
from scipdi.session.telegram import SentTelegram

_ON_NEW_RASTA: dict[Role, Numbers] = {P: (366, 90), S: (567, 143)}


class _Ending(NamedTuple):
    """Why there is no PDI connection."""

    sent: SentTelegram | None  # None if RaSTA has begun anew
    step: Step | None = None
    reason: int | None = None


class AbsenceExaminer:
    """In a plant, only the first to talk after the end is blamed. A device must not even answer."""

    def __init__(self, interface: Interface, proofs: Proofs, who: Callable[[Role], str]) -> None:
        self._interface, self._proofs, self._who = interface, proofs, who
        self._ending: _Ending | None = None

    def forget(self) -> None:
        self._ending = None

    def begin_rasta(self) -> None:
        self._ending = _Ending(None)

    def hear(self, judged: JudgedTelegram) -> None:
        sent, step, ending = judged.sent, judged.step, self._ending
        if step in (Step.CLOSE, Step.RELEASE, Step.RESET, Step.NOT_AVAILABLE):
            if judged.is_sound and not ending:
                self._ending = _Ending(sent, step, judged.reason)
        elif step is not ORDINARY:
            self._ending = ending if step is Step.AVAILABLE else None
        elif ending and not (judged.errors or sent.stray or sent.one_way):
            cause = ending.sent
            if cause is None or cause.role is sent.role or sent.has_read(cause.sequence):
                self._blame(sent, ending)

    def _blame(self, sent: SentTelegram, ending: _Ending) -> None:
        cause, role = ending.sent, sent.role
        since = f"{cause.reading.title} in frame {cause.at.frame}" if cause else "RaSTA has begun"
        text = (
            f"{self._who(role)} sent {sent.reading.title}, although there was no handshake "
            f"since {since}"
        )
        cited = self._transition(role, ending), requirement_of((ORDINARY, role), self._interface)
        self._proofs.blame(role, sent.at, text, self._who(role), cause, *cited)

    def _transition(self, role: Role, ending: _Ending) -> str | None:
        """The one that should have taken a partner out of the connection."""
        cause, step, reason = ending
        if cause is None or step is None:
            numbers = _ON_NEW_RASTA[role]
        elif cause.role is role:
            by_reason = requirement_of((step, reason or 0), self._interface)
            return by_reason or requirement_of(step, self._interface)
        else:
            receiving = {
                Step.CLOSE: CLOSES.get(reason or 0),
                Step.RESET: RESETS.get(reason or 0),
                Step.RELEASE: (248, None),
                Step.NOT_AVAILABLE: (387, None),
            }
            numbers = receiving[step] or (None, None)
        number = numbers[self._interface.adjacent]
        return f"Eu.Gen-SCI.{number}" if number else None
