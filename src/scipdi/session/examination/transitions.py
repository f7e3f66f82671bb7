"""Which transitions of Eu.Doc.119 the partners have taken, and which they have missed."""

from collections.abc import Callable
from math import inf
from typing import NamedTuple

from scipdi.common.wording import duration
from scipdi.events import Moment, State
from scipdi.layers.generic import Reason
from scipdi.layers.sci import Interface, Role
from scipdi.requirements.connection import CLOSES, RESETS, Numbers
from scipdi.session.examination.proofs import JudgedTelegram, Proofs
from scipdi.session.observations import Observations
from scipdi.session.states import CHECK, ORDINARY, P, Phase, S, Step, requirement_of
from scipdi.session.telegram import SentTelegram

_HANDSHAKE = (CHECK, Step.MATCH, Step.MISMATCH, Step.REQUEST, Step.START, Step.REPORT_DONE)
_REJECTIONS = (Reason.PROTOCOL_ERROR, Reason.FORMAL_ERROR, Reason.CONTENT_ERROR)
# The transition that each partner takes when it receives a step.
_RECEIVING: dict[tuple[Role, Step], Numbers] = {
    (P, Step.MATCH): (383, None),
    (P, Step.MISMATCH): (383, None),
    (P, Step.START): (380, 101),
    (P, Step.REPORT_DONE): (None, 92),
    (P, Step.INIT_DONE): (377, 98),
    (P, Step.NOT_AVAILABLE): (387, None),
    (P, Step.AVAILABLE): (353, None),
    (S, CHECK): (284, 182),
    (S, Step.REPORT_DONE): (None, 167),
    (S, Step.RELEASE): (248, None),
}
# The same when RaSTA ends in a state.
_LOSING: dict[tuple[Role, State | None], Numbers] = {
    (P, None): (398, 120),
    (S, None): (556, 177),
    (P, State.SUSPENDED): (472, None),
    (S, State.SUSPENDED): (568, None),
    (S, State.CLOSED): (563, 184),
}
# Who owes the next step of a handshake after each, and by which transition.
_OWED: dict[tuple[Role, Step], tuple[Role, Numbers]] = {
    (P, CHECK): (S, (284, 182)),
    (S, Step.MATCH): (P, (383, 106)),
    (S, Step.MISMATCH): (P, (383, 105)),
    (P, Step.REQUEST): (S, (264, 164)),
    (S, Step.START): (S, (267, 168)),
    (S, Step.REPORT_DONE): (P, (None, 99)),
    (P, Step.REPORT_DONE): (S, (None, 149)),
}
_BY_A_PERSON, _LONG_ENOUGH = 1.0, 20.0  # seconds: no person is quicker, and a retry would be due
_EARLY, _LATE = 0.95, 1.25  # shares of the handshake's time, between which a timer is right
_WAIT_TOLERANCE = 1.0  # the seconds of one step, in which the wait for maintenance is configured


class _Taken(NamedTuple):
    """A transition that sends nothing, so that only the next telegram shows it."""

    numbers: Numbers
    cause: SentTelegram | None  # None if no telegram of the partner has caused it


class TransitionExaminer:
    """Follows both partners' state machines, for as long as every telegram is sound and seen."""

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
        self.taken: dict[Role, list[_Taken]] = {P: [], S: []}
        self._last: JudgedTelegram | None = None  # the last generic telegram
        self._check: SentTelegram | None = None  # of a handshake that is running
        self._is_overdue = False
        self._barred: tuple[SentTelegram, Numbers] | None = None  # by a severe error
        self._released: Moment | None = None
        self._refused_version: object = None
        self.is_called_for = False  # the last telegram was a Close that its state asks for

    def forget(self) -> None:
        self.taken = {P: [], S: []}
        self._last = self._check = self._barred = self._released = self._refused_version = None

    def _ids(self, numbers: tuple[Numbers, ...]) -> list[str]:
        chosen = (each[self._interface.adjacent] for each in numbers)
        return [f"Eu.Gen-SCI.{each}" for each in chosen if each]

    def _keep(self, role: Role, at: Moment, *numbers: Numbers) -> None:
        self._proofs.keep(role, at, *self._ids(numbers))

    def _fail(self, role: Role, at: Moment, what: str, *numbers: Numbers) -> None:
        self._proofs.fail(role, at, f"{self._who(role)} {what}", *self._ids(numbers))

    # What RaSTA does:

    def lose_rasta(self, at: Moment, by: Role | None, state: State | None) -> bool:
        """`state` is None for a live connection. Gives whether a timeout has ended it."""
        has_timed_out = bool(self._check and by is P and self._took(at) >= _EARLY * self._limit)
        if has_timed_out:
            self._blame_stall(at)
            self._keep(P, at, (438, None))
        self.forget()
        for role in Role:
            if numbers := _LOSING.get((role, state)):
                self.taken[role].append(_Taken(numbers, None))
        return has_timed_out

    def begin_rasta(self, earlier: dict[Role, list[_Taken]]) -> None:
        self.taken = {role: [e for e in earlier[role] if not e.cause] for role in Role}
        self.taken[S] = [*dict.fromkeys([*self.taken[S], _Taken((567, 143), None)])]
        self.taken[P] = [*dict.fromkeys(self.taken[P])]

    def open_with(self, check: SentTelegram, requester: Role | None) -> None:
        """A version check is the first telegram of a RaSTA connection."""
        self._keep(P, check.at, (349, 71))
        if requester is P:
            self._keep(P, check.at, (348, 70))
        elif requester is S:
            self._fail(P, check.at, "has left it to its partner to open RaSTA", (348, 70))

    # Telegrams:

    def hear(self, judged: JudgedTelegram) -> None:
        sent, self.is_called_for = judged.sent, False
        if not judged.is_sound:
            self._judge_fault(judged)
            self.forget()
            return
        self._prove_taken(judged)
        if sent.role is P and self._barred:
            self._judge_retry(sent, judged.step)
        if judged.step is ORDINARY:
            return
        last = self._last
        is_answer = last and (last.sent.role is sent.role or sent.may_know(last.sent.sequence))
        before = last if is_answer else None
        (self._of_primary if sent.role is P else self._of_secondary)(judged, before)
        self._note_received(judged)
        self._last = judged
        if judged.step is CHECK:
            self._check, self._is_overdue = None if sent.one_way else sent, False
        elif judged.step not in _HANDSHAKE:
            self._check = None

    def _judge_fault(self, judged: JudgedTelegram) -> None:
        sent, step, last = judged.sent, judged.step, self._last
        if error := judged.found("wrong-version-result"):
            missed = Step.MISMATCH if step is Step.MATCH else Step.MATCH
            self._proofs.fail(S, sent.at, error.message, requirement_of(missed, self._interface))
        if not (error := judged.found("unexpected-telegram")):
            return
        read = [e for e in self.taken[sent.role] if not e.cause or sent.has_read(e.cause.sequence)]
        broken = [each.numbers for each in read if each.cause is read[-1].cause]
        if sent.role is P and self._barred and sent.has_read(self._barred[0].sequence):
            broken.append(self._barred[1])
        if step is Step.REQUEST and last and last.step is Step.MISMATCH:
            broken += [(369, None), (359, 105), (358, None)]
        if step is Step.NOT_AVAILABLE and judged.phases == {Phase.IDLE}:
            broken.append((289, None))
        self._proofs.fail(sent.role, sent.at, error.message, *self._ids(tuple(broken)))

    def _prove_taken(self, judged: JudgedTelegram) -> None:
        sent, waiting = judged.sent, self.taken[judged.sent.role]
        if not waiting:
            return
        known = [each for each in waiting if not each.cause or sent.may_know(each.cause.sequence)]
        self.taken[sent.role] = [each for each in waiting if each not in known]
        # A rejection is in order in every state, and so is a new try during a maintenance.
        tries_again = judged.step is not Step.AVAILABLE and Phase.IDLE not in judged.phases
        is_suspended = not judged.phases.isdisjoint((Phase.SUSPENDED, Phase.RECHECKING))
        if judged.reason not in _REJECTIONS and not (is_suspended and tries_again):
            self._keep(sent.role, sent.at, *(each.numbers for each in known))

    def _note_received(self, judged: JudgedTelegram) -> None:
        sent, step, receiver = judged.sent, judged.step, judged.sent.role.other
        numbers = (
            CLOSES[judged.reason or 0] if step is Step.CLOSE else _RECEIVING.get((receiver, step))
        )
        if numbers:
            others = (each for each in self.taken[receiver] if each.numbers != numbers)
            self.taken[receiver] = [*others, _Taken(numbers, sent)]

    def _of_secondary(self, judged: JudgedTelegram, before: JudgedTelegram | None) -> None:
        sent, step = judged.sent, judged.step
        follows_check = before is not None and before.step is CHECK
        if step is Step.RESET:
            self._barred = sent, RESETS[judged.reason or 0]
        elif step is Step.NOT_AVAILABLE and follows_check:
            self._keep(S, sent.at, (289, None))
        elif before or step is Step.NOT_AVAILABLE:
            what = (step, S) if step is Step.REPORT_DONE else step
            self._proofs.keep(S, sent.at, requirement_of(what, self._interface))
        if step is Step.AVAILABLE and self._released:
            self._judge_wait(sent.at, has_ended=True)

    def _of_primary(self, judged: JudgedTelegram, before: JudgedTelegram | None) -> None:
        at, step, previous = judged.sent.at, judged.step, before.step if before else None
        if step is CHECK:
            self._keep(P, at, (366, 90))
            self._judge_version(judged.sent)
        elif step is Step.REPORT_DONE:
            self._keep(P, at, (None, 99))
        elif (
            before
            and previous is Step.MATCH
            and (step is not Step.CLOSE or judged.reason == Reason.CHECKSUM_MISMATCH)
        ):
            self._judge_checksum(judged, before.sent)
        elif step is Step.RELEASE:
            self._keep(
                P, at, *([(369, None), (358, None)] if previous is Step.MISMATCH else [(394, None)])
            )
        elif step is Step.CLOSE:
            self._judge_close(judged, previous)
        listed = self._observations.listed
        if step is not CHECK or self._released:
            is_timed = step is Step.RELEASE and listed and listed.maintenance_wait
            self._released = at if is_timed and not judged.sent.one_way else None
        severe = (
            *_REJECTIONS,
            *[Reason.OTHER_VERSION, Reason.CHECKSUM_MISMATCH] * self._interface.adjacent,
        )
        if step is Step.CLOSE and judged.reason in severe:
            self._barred = judged.sent, (None, None)

    def _judge_version(self, check: SentTelegram) -> None:
        asked = check.reading.fields["version"]
        if self._refused_version == asked:
            self._fail(
                P, check.at, f"asks for version {asked} again, which did not match", (397, None)
            )
        elif self._refused_version:
            self._keep(P, check.at, (397, None))
        self._refused_version = None

    def _judge_checksum(self, judged: JudgedTelegram, answer: SentTelegram) -> None:
        """Only the plant's list can show that the primary's choice was wrong."""
        at, listed = judged.sent.at, self._observations.listed
        due = listed.checksum.hex() if listed and listed.checksum else None
        is_right, accepts = answer.reading.fields["checksum"] == due, judged.step is Step.REQUEST
        self._keep(P, at, (368, None))
        if judged.step is Step.CLOSE and not self._interface.adjacent:
            self._fail(P, at, "closes with reason 7, where a Release is due", (374, None))
        elif due and accepts and not is_right:
            self._fail(P, at, "accepts another checksum than the plant file has", (374, 107))
        elif is_right and not accepts:
            self._fail(P, at, "refuses the checksum that the plant file has", (375, 106))
        else:
            self._keep(P, at, (375, 106) if accepts else (374, 107))
            self.is_called_for = not accepts

    def _judge_close(self, judged: JudgedTelegram, previous: Step | None) -> None:
        at, reason = judged.sent.at, judged.reason
        is_established = judged.phases == {Phase.ESTABLISHED}
        what = f"closes with '{judged.sent.reading.gist}', which does not fit its state"
        if reason == Reason.NORMAL:
            self._keep(P, at, (395, None))
            self.taken[P].append(_Taken((331, None), None))
        elif reason == Reason.OTHER_VERSION and previous is Step.MISMATCH:
            self._keep(P, at, (369, None), (359, 105))
            self.is_called_for = True
            self._refused_version = self._check and self._check.reading.fields["version"]
        elif reason == Reason.TIMEOUT and self._check:
            self._judge_timeout(at)
        elif reason not in _REJECTIONS and (previous or is_established):
            transitions: dict[int | None, Numbers] = {5: (359, 105), 6: (364, 85), 7: (374, 107)}
            if reason != Reason.TIMEOUT or is_established:
                self._fail(
                    P, at, what, transitions[reason], *[(368, None)] * (previous is Step.MATCH)
                )

    # Timers:

    def _took(self, at: Moment) -> float:
        return at.clock - self._check.at.clock if self._check else 0.0

    def _judge_timeout(self, at: Moment) -> None:
        self.is_called_for = True
        self._keep(P, at, (364, 85))
        if self._took(at) >= _EARLY * self._limit:
            self._blame_stall(at)
            self._keep(P, at, (438, 199))
        elif at.time is not None:
            text = (
                f"{self._who(P)} gives up after {duration(self._took(at))}. If it is configured "
                "so, set the timer `handshake` in a --plant file"
            )
            self._proofs.doubt(P, at, text, *self._ids(((438, 199),)))

    def _blame_stall(self, at: Moment) -> None:
        last, was_overdue, self._is_overdue = self._last, self._is_overdue, True
        if last and not was_overdue and (owed := _OWED.get((last.sent.role, last.step))):
            what = f"does not go on after {last.sent.reading.title} in frame {last.sent.at.frame}"
            self._fail(owed[0], at, what, owed[1])

    def _judge_retry(self, sent: SentTelegram, step: Step) -> None:
        """A person may reset the error, so only the time can tell that nobody has."""
        assert self._barred
        (error, numbers), waited = self._barred, sent.at.since(self._barred[0].at)
        if step is not CHECK:  # it has crossed the Reset
            return
        self._barred = None
        if waited is not None and (error.role is P or sent.may_know(error.sequence)):
            what = (
                f"checks the version {duration(waited)} after the error in frame {error.at.frame}"
            )
            if waited < _BY_A_PERSON:
                self._fail(P, sent.at, what, numbers, (339, 75))
            else:
                text = f"{self._who(P)} {what}, which a person may have reset"
                self._proofs.doubt(P, sent.at, text, *self._ids((numbers, (339, 75))), topic="wait")

    def _judge_wait(self, at: Moment, has_ended: bool) -> None:
        released, self._released = self._released, None
        due, waited = self._maintenance_wait(), at.since(released) if released else None
        if (
            waited is not None
            and has_ended
            and abs(waited - due) < _WAIT_TOLERANCE
            and waited > due / 2
        ):
            self._proofs.keep(S, at, "Eu.Gen.4261")
        elif waited is not None:
            how = "is available" if has_ended else "is not yet available"
            text = f"{self._who(S)} {how} {duration(waited)} after its release; listed are {due} s"
            self._proofs.fail(S, at, text, "Eu.Gen.4261")

    def _maintenance_wait(self) -> int:
        listed = self._observations.listed
        return (listed and listed.maintenance_wait) or 0

    def _deadlines(self) -> tuple[float, float, float]:
        """Of the handshake, of a retry after a severe error, and of a maintenance."""
        limit = self._limit * (_LATE if self._is_overdue else 1)
        wait = self._maintenance_wait() + _WAIT_TOLERANCE
        return (
            self._check.at.clock + limit if self._check else inf,
            self._barred[0].at.clock + _LONG_ENOUGH if self._barred else inf,
            self._released.clock + wait if self._released else inf,
        )

    def deadline(self) -> float:
        return min(self._deadlines())

    def expire(self, now: Moment) -> None:
        handshake, retry, maintenance = (now.clock >= each for each in self._deadlines())
        if handshake and self._is_overdue:
            what = f"has not ended the handshake after {duration(self._took(now))}"
            self._fail(P, now, what, (364, 85), (438, 199))
            self._check = None
        elif handshake:
            self._blame_stall(now)
        if retry and self._barred:
            if not self._barred[0].one_way:
                self._proofs.keep(P, now, *self._ids((self._barred[1], (339, 75))), topic="wait")
            self._barred = None
        if maintenance:
            self._judge_wait(now, has_ended=False)
