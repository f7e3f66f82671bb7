"""What a signal's reports prove of Eu.Doc.32."""

from math import inf

from scipdi.common.wording import duration, printable
from scipdi.events import Finding, Moment
from scipdi.layers import light_signal as ls
from scipdi.layers.aspects import LIT, OFF, SWITCHED_DARK
from scipdi.session.examination.proofs import JudgedTelegram, Proofs
from scipdi.session.monitors.light_signal import SignalMonitor
from scipdi.session.monitors.signal_aspect import TIMES_TO_ACT, Aspect, aspect_of
from scipdi.session.observations import Observations
from scipdi.session.states import INIT_DONE, START, P, S
from scipdi.session.telegram import SentTelegram

_SHOWS_ITS_COMMAND, _ONLY_LOWERS, _STAYS_DOWN = "Eu.LS.6510", "Eu.LS.6863", "Eu.LS.6578"
_GOES_DARK, _LIGHTS_UP = "Eu.LS.7181", "Eu.LS.7554"
_WHOLE_STATUS, _FIRST_ASPECT, _CONFIGURED = "Eu.LS.7299", "Eu.LS.7957", "Eu.LS.6091"
_MAY_BE_LAWFUL = "; a failed lamp would explain that"


class SignalExaminer:
    """Reads from a signal's monitor what it has found right, as its findings say what is wrong."""

    def __init__(self, monitor: SignalMonitor, observations: Observations, proofs: Proofs) -> None:
        self._monitor, self._observations, self._proofs = monitor, observations, proofs
        self._shown: Aspect | None = None
        self._due: Aspect | None = None
        self._to_be_dark: SentTelegram | None = None  # a command that a lit signal must obey
        self._has_fallen = self._has_started = False
        self._faulty: SentTelegram | None = None  # a command for another aspect than is due

    def forget(self) -> None:
        self._shown = self._due = self._to_be_dark = self._faulty = None
        self._has_fallen = self._has_started = False

    def hear(self, judged: JudgedTelegram) -> None:
        sent, layer = judged.sent, judged.sent.reading.current
        self.weigh(judged.warnings)
        if judged.is_sound and judged.step is INIT_DONE and self._has_started:
            self._proofs.keep(S, sent.at, _WHOLE_STATUS)
            self._has_started = False
        elif sent.reading.is_generic or not judged.is_sound:
            is_tempting = bool(judged.errors) and self._would_change(sent)
            self.forget()
            self._faulty = sent if is_tempting else None
            self._has_started = judged.is_sound and judged.step is START
        elif len(sent.reading.data) != sent.reading.defined_size:
            return
        elif layer is ls.Cd_Indicate_Signal_Aspect:
            self._due, listed = aspect_of(sent.reading), self._observations.listed
            self._faulty = None
            goes_dark = self._due.dark_flag == SWITCHED_DARK and self._shown and self._shown.is_lit
            is_due = goes_dark and listed and listed.switches_dark and not sent.one_way
            self._to_be_dark = sent if is_due else None
        elif layer is ls.Msg_Indicated_Signal_Aspect:
            self._judge_aspect(judged, aspect_of(sent.reading))
        elif layer is ls.Msg_Set_Luminosity:
            self._judge_answer(judged)

    def _is_settled(self) -> bool:
        """Whether the signal is known to show something, and no command tells it otherwise."""
        return bool(self._shown) and (self._due or self._shown) == self._shown

    def _would_change(self, sent: SentTelegram) -> bool:
        is_a_command = sent.reading.current is ls.Cd_Indicate_Signal_Aspect and sent.role is P
        shown = self._shown.basic if self._shown and self._is_settled() else None
        asked = sent.reading.fields.get("basic_aspect")
        return is_a_command and None not in (shown, asked) and asked != shown

    def _judge_obedience(self, sent: SentTelegram, shown: Aspect, faulty: SentTelegram) -> None:
        """A signal may fall to its most restrictive aspect for any fault."""
        is_asked = shown.basic == faulty.reading.fields["basic_aspect"]
        if is_asked and shown.is_lit and not self._monitor.aspect.is_harmless(shown):
            who = printable(sent.subject)
            text = (
                f"{who} has obeyed the faulty command in frame {faulty.at.frame}, and reports "
                f"{sent.reading.gist}"
            )
            self._proofs.blame(S, sent.at, text, who, faulty, _SHOWS_ITS_COMMAND)

    def weigh(self, findings: list[Finding]) -> None:
        """A signal that shows less than it should may have a failed lamp, and that is lawful."""
        topic = self._monitor.aspect.commanded_text or ""
        for each in findings:
            at, text, cited = each.moment, each.message, each.requirement
            if each.rule == "wrong-side-aspect" and cited == _SHOWS_ITS_COMMAND:
                # A wrong answer to a command says nothing of what a fault does.
                self._proofs.fail(S, at, text, _ONLY_LOWERS if self._is_settled() else None)
            elif each.rule == "report-differs" and cited:
                self._proofs.doubt(S, at, text, cited, topic=topic)
            elif each.rule == "unanswered-command" and cited in TIMES_TO_ACT:
                broken = cited, _SHOWS_ITS_COMMAND if each.evidence.subject == "aspect" else None
                if each.evidence.subject == "aspect" and not each.evidence.hints:
                    self._proofs.doubt(S, at, text + _MAY_BE_LAWFUL, *broken, topic=topic)
                else:
                    self._proofs.fail(S, at, text, *broken)

    def _judge_answer(self, judged: JudgedTelegram) -> bool:
        """Gives whether the report is the answer to a command that changes something."""
        sent, seconds = judged.sent, judged.reply.answer_time
        follower = self._monitor.follower_of(sent)
        command = follower and follower.standing
        if not (follower and command and judged.reply.confirms and command.changes):
            return False
        if judged.reply.answers == command.at.frame and seconds is not None:
            _, requirement = follower.time_limit(command) or (0, "")
            if seconds <= TIMES_TO_ACT[requirement]:
                self._proofs.keep(S, sent.at, requirement, topic=command.text)
            else:
                text = (
                    f"{printable(sent.subject)} reports {command.text} after {duration(seconds)}, "
                    "and the wire does not show how much of that the report took"
                )
                self._proofs.doubt(S, sent.at, text, requirement, topic=command.text)
        return True

    def _judge_aspect(self, judged: JudgedTelegram, shown: Aspect) -> None:
        at, follower, proofs = judged.sent.at, self._monitor.aspect, self._proofs
        before, self._shown = self._shown, shown
        self._compare_with_list(judged.sent, shown)
        if self._faulty and judged.sent.may_know(self._faulty.sequence):
            self._judge_obedience(judged.sent, shown, self._faulty)
            self._faulty = None
        if self._has_started and not judged.warnings:
            self._judge_status(judged.sent, shown)
        if self._judge_answer(judged) and follower.standing:
            proofs.keep(S, at, _SHOWS_ITS_COMMAND, topic=follower.standing.text)
            if self._has_fallen and not (follower.is_harmless(shown) or judged.warnings):
                proofs.keep(S, at, _STAYS_DOWN)
                self._has_fallen = False
        if judged.found("report-differs") and follower.has_fallen:
            proofs.keep(S, at, _ONLY_LOWERS)
            self._has_fallen = True
        if self._due and before and shown.is_current_layout:
            self._judge_darkness(judged, before, shown, self._due)

    def _judge_darkness(
        self, judged: JudgedTelegram, before: Aspect, shown: Aspect, due: Aspect
    ) -> None:
        at, is_dark = judged.sent.at, shown.dark_flag == SWITCHED_DARK
        if is_dark and due.dark_flag == SWITCHED_DARK:
            self._to_be_dark = None
            if before.is_lit:
                self._proofs.keep(S, at, _GOES_DARK)
        elif due.dark_flag == LIT and is_dark and (differs := judged.found("report-differs")):
            self._proofs.fail(S, at, differs.message, _LIGHTS_UP)
        elif due.dark_flag == LIT and shown.is_lit and before.dark_flag == SWITCHED_DARK:
            self._proofs.keep(S, at, _LIGHTS_UP)

    def _can_show(self) -> list[int]:
        listed = self._observations.listed
        return [each.code for each in listed.can_show] if listed else []

    def _compare_with_list(self, sent: SentTelegram, shown: Aspect) -> None:
        codes = self._can_show()
        if codes and shown.basic != OFF:
            if shown.basic not in (codes[:1] if self._has_started else codes):
                place = "as its most restrictive aspect" if self._has_started else "for it"
                text = (
                    f"{printable(sent.subject)} reports {sent.reading.gist}, which the plant file "
                    f"does not have {place}"
                )
                self._proofs.fail(S, sent.at, text, _CONFIGURED)
            elif self._has_started:
                self._proofs.keep(S, sent.at, _CONFIGURED)

    def _judge_status(self, sent: SentTelegram, shown: Aspect) -> None:
        follower = self._monitor.aspect
        is_first = follower.order.is_stop(shown.basic) or [shown.basic] == self._can_show()[:1]
        if is_first and not follower.odd_status:
            self._proofs.keep(S, sent.at, _FIRST_ASPECT)
        elif shown.is_lit:
            text = (
                f"scipdi does not know whether {sent.reading.gist} is the most restrictive aspect "
                f"of {printable(sent.subject)}"
            )
            self._proofs.doubt(S, sent.at, text, _FIRST_ASPECT)

    def deadline(self) -> float:
        limit = self._monitor.timers.answer + self._observations.extra_round_trip
        return self._to_be_dark.at.clock + limit if self._to_be_dark else inf

    def expire(self, now: Moment) -> None:
        if (command := self._to_be_dark) and now.clock > self.deadline():
            self._to_be_dark = None
            text = (
                f"{printable(command.subject)} has stayed lit after the command in frame "
                f"{command.at.frame}; the plant file says that it switches dark"
            )
            self._proofs.fail(S, now, text, _GOES_DARK)
