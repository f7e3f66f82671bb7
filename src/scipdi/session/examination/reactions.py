"""Whether a partner rejects a faulty telegram, and with the reason that the fault calls for."""

from collections.abc import Callable
from math import inf
from typing import NamedTuple

from scipdi.common.wording import duration
from scipdi.events import Moment, Unsettled
from scipdi.layers.generic import Reason
from scipdi.layers.sci import Interface, Role, xx
from scipdi.session.examination.proofs import JudgedTelegram, Proofs
from scipdi.session.observations import Observations
from scipdi.session.states import CHECK, P, S, Step, requirement_of
from scipdi.session.telegram import SentTelegram

_PROTOCOL, _FORMAL, _CONTENT = Reason.PROTOCOL_ERROR, Reason.FORMAL_ERROR, Reason.CONTENT_ERROR
_ANY = (_PROTOCOL, _FORMAL, _CONTENT)
# The reasons that fit each fault. The first is the one that is due.
_REASONS: dict[str, tuple[Reason, ...]] = {
    "unexpected-telegram": (_PROTOCOL,),
    "wrong-direction": (_PROTOCOL, _FORMAL),
    "unknown-protocol": (_FORMAL,),
    "unknown-type": (_FORMAL,),
    "wrong-length": (_FORMAL,),
    "wrong-identifier": (_FORMAL,),
    "illegal-value": (_CONTENT,),
}
# No document says that a receiver must detect these. It may.
_MAY_BE_REJECTED: dict[str, tuple[Reason, ...]] = {
    "repeated-telegram": (_PROTOCOL,),
    "incomplete-status": (_PROTOCOL,),
    "wrong-version-result": (_CONTENT, _PROTOCOL),
    "byte-order": (_FORMAL,),
    "legacy-layout": (_FORMAL, _CONTENT),
}
REJECTION = {P: Step.CLOSE, S: Step.RESET}
_ENDINGS = (Step.CLOSE, Step.RESET, Step.RELEASE, Step.NOT_AVAILABLE)
_MOST = 16  # stimuli that wait for one reaction


class _Stimulus(NamedTuple):
    """A faulty telegram, on its way to a reaction."""

    sent: SentTelegram
    rule: str
    reasons: tuple[Reason, ...]
    is_binding: bool  # its receiver must reject it, and not only may


class ReactionExaminer:
    """The faulty telegrams that each partner has yet to reject."""

    def __init__(
        self,
        interface: Interface,
        observations: Observations,
        proofs: Proofs,
        who: Callable[[Role], str],
        limit: float,
    ) -> None:
        self._interface, self._observations, self._proofs = interface, observations, proofs
        self._who, self._limit = who, limit
        self._stimuli: dict[Role, list[_Stimulus]] = {P: [], S: []}  # by their receiver
        # For each partner: the clock at which it has last got something that scipdi cannot judge,
        # and the reasons that this may call for.
        self._unjudged: dict[Role, tuple[float, tuple[Reason, ...]]] = {}
        self._unexplained: set[Role] = set()  # these have rejected such a thing
        self._has_answered = True  # the secondary, since the last version check
        self.is_called_for = False  # the last telegram was a reaction, whether right or wrong

    def forget(self) -> None:
        """The capture may lack the reaction, or the connection is over."""
        for role in Role:
            self._give_up(role, "the capture does not show")

    def miss(self, receiver: Role, clock: float, reasons: tuple[Reason, ...] = _ANY) -> None:
        """A partner may have got something that scipdi cannot judge."""
        self._unjudged[receiver] = clock, reasons

    def hear(self, judged: JudgedTelegram, was_active: bool, is_misnamed: bool | None) -> None:
        """`was_active`: there was a PDI connection. Without one, no transition rejects anything.

        `is_misnamed` is None if the telegram has a name that nothing has confirmed.
        """
        sent = judged.sent
        # An element that is not ready leaves a version check unanswered, and all that follows.
        was_active &= self._has_answered or sent.role is S
        known = [each for each in self._stimuli[sent.role] if sent.may_know(each.sent.sequence)]
        due, rejects = self._due(sent.role), judged.step is REJECTION[sent.role]
        self.is_called_for = rejects and bool(known)
        if self.is_called_for:
            self._judge_reason(judged, known)
        elif rejects and judged.reason in _ANY:
            self._judge_unprovoked(judged)
        elif due and judged.step not in _ENDINGS and self._has_had_time(sent, due.sent):
            self._fail(due, sent.at, f"went on with {sent.reading.title}")
        if judged.step in _ENDINGS and not (judged.errors and was_active):
            self._stimuli[sent.role].clear()
            self._give_up(sent.role.other, "the connection ended before")
        self._note_stimulus(judged, was_active, is_misnamed)
        if judged.step is not Step.AVAILABLE and (sent.role is S or judged.step is CHECK):
            self._has_answered = sent.role is S

    def _judge_unprovoked(self, judged: JudgedTelegram) -> None:
        sent = judged.sent
        clock, reasons = self._unjudged.get(sent.role, (-inf, ()))
        may_be_right = judged.reason in reasons and sent.at.clock - clock <= self._time()
        if may_be_right or sent.one_way:
            self.is_called_for = True
            self._unexplained.add(sent.role)
        text = f"{self._who(sent.role)} has rejected a telegram in which scipdi sees no fault"
        self._proofs.doubt(sent.role, sent.at, text, self._transition(sent.role, judged.reason))

    def _has_had_time(self, sent: SentTelegram, stimulus: SentTelegram) -> bool:
        """Whether its sender's application must have read the stimulus before."""
        is_long_ago = sent.at.clock - stimulus.at.clock > self._time() / 2
        is_undisturbed = self._observations.disturbed < stimulus.at.clock
        is_confirmed = sent.has_confirmed(stimulus.sequence) and is_long_ago and is_undisturbed
        return is_confirmed or sent.has_read(stimulus.sequence)

    def _note_stimulus(
        self, judged: JudgedTelegram, was_active: bool, is_misnamed: bool | None
    ) -> None:
        sent, rules = judged.sent, [each.rule for each in (*judged.errors, *judged.warnings)]
        rules += ["wrong-identifier"] * bool(is_misnamed)
        rules += ["unexpected-telegram"] * judged.is_out_of_order
        tables = {**_REASONS, **_MAY_BE_REJECTED}
        if not (rules := [each for each in rules if each in tables]):
            return
        reasons = [reason for rule in rules for reason in tables[rule]]
        # A checksum that must not be there is a wrong value, and a wrong length too.
        reasons += [_FORMAL for each in judged.errors if each.requirement == xx(92)]
        reasons += [_FORMAL] * (is_misnamed is None)
        is_binding = was_active and rules[0] in _REASONS and not (sent.one_way or sent.stray)
        waiting = self._stimuli[sent.role.other]
        waiting.append(_Stimulus(sent, rules[0], tuple(reasons), is_binding))
        del waiting[_MOST:]

    def _judge_reason(self, judged: JudgedTelegram, known: list[_Stimulus]) -> None:
        sent = judged.sent
        if any(judged.reason in each.reasons for each in known):
            self._proofs.keep(sent.role, sent.at, self._transition(sent.role, judged.reason))
        elif due := next((each for each in known if each.is_binding), None):
            self._fail(due, sent.at, f"sent {sent.reading.title} with {sent.reading.gist}")
        elif judged.reason in _ANY:
            self._fail(known[-1], sent.at, f"sent {sent.reading.title} with {sent.reading.gist}")
        else:
            self.is_called_for = False
        self._stimuli[sent.role].clear()

    def _transition(self, role: Role, reason: int | None) -> str | None:
        return requirement_of((REJECTION[role], reason or 0), self._interface)

    def _due(self, role: Role) -> _Stimulus | None:
        return next((each for each in self._stimuli[role] if each.is_binding), None)

    def _fail(self, stimulus: _Stimulus, at: Moment, instead: str) -> None:
        sent, role, reason = stimulus.sent, stimulus.sent.role.other, stimulus.reasons[0]
        text = (
            f"{self._who(role)} got a faulty {sent.reading.title} in frame {sent.at.frame} "
            f"({stimulus.rule}), which calls for a {REJECTION[role]} with reason {reason}; "
            f"it {instead}"
        )
        self._proofs.blame(role, at, text, self._who(role), sent, self._transition(role, reason))
        self._stimuli[role].clear()

    def _give_up(self, role: Role, why: str) -> None:
        if due := self._due(role):
            text = f"{why} the reaction of {self._who(role)} to this faulty telegram"
            cited = self._transition(role, due.reasons[0])
            self._proofs.doubt(role, due.sent.at, text, cited)
        self._stimuli[role].clear()

    def _time(self) -> float:
        return self._limit + self._observations.extra_round_trip

    def deadline(self) -> float:
        firsts = (each[0].sent.at.clock for each in self._stimuli.values() if each)
        return min(firsts, default=inf) + self._time()

    def expire(self, now: Moment) -> None:
        for role, waiting in self._stimuli.items():
            while waiting and now.clock - waiting[0].sent.at.clock > self._time():
                if not waiting[0].is_binding:
                    del waiting[0]
                elif self._observations.disturbed >= waiting[0].sent.at.clock:
                    self._give_up(role, "a retransmission may have delayed")
                else:
                    self._fail(waiting[0], now, f"has sent none within {duration(self._time())}")

    def unsettled(self, role: Role) -> list[Unsettled]:
        waits = "the capture ends before the reaction to a faulty telegram in the session of {}"
        rejected = "scipdi cannot tell whether what was rejected in the session of {} was faulty"
        sentences = [waits] * bool(self._due(role)) + [rejected] * (role in self._unexplained)
        return [Unsettled("wrong-reaction", each) for each in sentences]
