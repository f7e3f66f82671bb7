"""A session that also says what its partners have proven, and whose fault each finding is."""

from collections.abc import Callable
from dataclasses import replace

from scipdi.events import (
    Event,
    Finding,
    LinkSummary,
    Moment,
    SessionSummary,
    Severity,
    State,
    Unsettled,
)
from scipdi.layers.generic import Reason
from scipdi.layers.light_signal import Cd_Indicate_Signal_Aspect
from scipdi.layers.reading import Reading
from scipdi.layers.sci import HEADER_SIZE, Interface, Role
from scipdi.session.examination.absence import AbsenceExaminer
from scipdi.session.examination.device import LinkStimuli, as_stimulus
from scipdi.session.examination.forms import FormExaminer
from scipdi.session.examination.light_signal import SignalExaminer
from scipdi.session.examination.proofs import JudgedTelegram, Proofs
from scipdi.session.examination.reactions import ReactionExaminer
from scipdi.session.examination.transitions import TransitionExaminer
from scipdi.session.expectations import Plant
from scipdi.session.monitors.light_signal import SignalMonitor
from scipdi.session.observations import Reply
from scipdi.session.pauses import Pauses
from scipdi.session.session import Session
from scipdi.session.states import CHECK, P, Phase, S, step_of
from scipdi.session.telegram import SentTelegram
from scipdi.session.views import Fit
from scipdi.settings import Settings
from scipdi.transport.messages import BareMessage, Ended, Gap, Message

_ENDINGS = ("pdi-reset", "abnormal-close", "checksum-refused")
_AT_REST = Fit(True, frozenset({Phase.ESTABLISHED}), True)


class ExaminedSession(Session):
    """It hands each telegram, once it is judged, to the examiners."""

    def __init__(
        self,
        number: int,
        interface: Interface,
        settings: Settings,
        plant: Plant,
        pauses: Pauses,
        requester: Callable[[Session], int | None],
        stimuli: LinkStimuli,
    ) -> None:
        """`requester` gives the RaSTA id of the end that has opened a session's link."""
        super().__init__(number, interface, settings, plant, pauses)
        self._device, self._requester, self._stimuli = settings.device, requester, stimuli
        self._proofs = proofs = Proofs(self._is_tested)
        found, timers, monitor = self._observations, settings.timers, self._content.monitor
        self._forms = FormExaminer(interface, self._dialect, found, proofs)
        self._transitions = TransitionExaminer(interface, found, proofs, self.who, timers.handshake)
        self._reactions = ReactionExaminer(interface, found, proofs, self.who, timers.answer)
        self._absence = AbsenceExaminer(interface, proofs, self.who)
        self._signal = (
            SignalExaminer(monitor, found, proofs) if isinstance(monitor, SignalMonitor) else None
        )
        self._timed = [each for each in (self._transitions, self._reactions, self._signal) if each]

    def _is_tested(self, role: Role) -> bool:
        if self._device is None:
            return True
        for end in self.link or ():
            if (self.link, end) in self._device.ends:
                return self.partners.role_of_end(end) is role
        names = self.partners.name(role), *(self.partners.operational if role is S else ())
        return not self._device.names.isdisjoint(names)

    def count_anew(self) -> None:
        super().count_anew()
        self._proofs.clear()

    def _forget(self, at: Moment, only_of: Role | None = None) -> None:
        super()._forget(at, only_of)
        for each in (self._forms, self._absence, *self._timed):
            each.forget()

    def gap(self, gap: Gap) -> None:
        super().gap(gap)
        sender = self.partners.role_of_end(gap.sender)
        for role in (each for each in Role if each is not sender):
            self._reactions.miss(role, gap.at.clock)

    def miss(self, at: Moment) -> None:
        super().miss(at)
        for role in Role:
            self._reactions.miss(role, at.clock)

    def connect(self, at: Moment, from_start: bool) -> list[Event]:
        taken = self._transitions.taken
        events = super().connect(at, from_start)
        if from_start:
            self._transitions.begin_rasta(taken)
            self._absence.begin_rasta()
        return events

    def disconnect(self, ended: Ended) -> list[Event]:
        by, is_sure = self.partners.role_of_end(ended.sender), self._pdi.views.certain
        state = (None if self.live else self.state) if is_sure else State.UNKNOWN
        is_called_for = self._transitions.lose_rasta(ended.at, by, state)
        is_called_for |= self._stimuli.has_provoked(self.link, ended.at.clock)
        taken, events = self._transitions.taken, super().disconnect(ended)
        self._transitions.taken = taken
        return self.counted(events, by or P, excused=("connection-lost",) * is_called_for)

    def deadline(self) -> float:
        return min(super().deadline(), *(each.deadline() for each in self._timed))

    def expire(self, now: Moment) -> list[Event]:
        events = super().expire(now)
        for each in self._timed:
            each.expire(now)
        if self._signal:
            self._signal.weigh([each for each in events if isinstance(each, Finding)])
        counted = []
        for event in events:
            is_primarys = isinstance(event, Finding) and event.evidence.side == self.who(P)
            counted += self.counted([event], P if is_primarys else S)
        return counted + self._wrong_reactions()

    def identify(
        self, at: Moment, reading: Reading, message: Message | BareMessage
    ) -> SentTelegram:
        sent = super().identify(at, reading, message)
        # Or a wrong name in the first telegram would make the device's own name the wrong one.
        if self._device and self._device.technical and reading.is_generic and self.link:
            for role in filter(self._is_tested, Role):
                self.partners.technical.setdefault(role, self._device.technical)
        return sent

    def receive(self, sent: SentTelegram) -> tuple[list[Event], Reply]:
        was_active, is_first = self.live and self._pdi.views.certain, self._pdi.untouched
        self._pdi.last_fit, self.partners.misnamed = None, False
        named = set(self.partners.operational)
        events, reply = super().receive(sent)
        is_new = not (sent.reading.is_generic or sent.subject in named)
        judged = self._judged(sent, events, reply)
        self._forms.hear(judged)
        self._transitions.hear(judged)
        self._absence.hear(judged)
        self._note_unjudged(sent)
        self._reactions.hear(
            judged, was_active, self.partners.misnamed or (None if is_new else False)
        )
        if self._signal:
            self._signal.hear(judged)
        if is_first and judged.is_sound and judged.step is CHECK:
            end = self._requester(self)
            self._transitions.open_with(
                sent, None if end is None else self.partners.role_of_end(end)
            )
        return self.counted(events, sent.role, self._excused(sent)) + self._wrong_reactions(), reply

    def _note_unjudged(self, sent: SentTelegram) -> None:
        reading, clock = sent.reading, sent.at.clock
        if self._stimuli.has_provoked(self.link, clock):
            self._reactions.miss(sent.role, clock)
        if not (reading.is_generic or self._dialect.held):
            self._reactions.miss(sent.role.other, clock)
        elif reading.current is Cd_Indicate_Signal_Aspect:  # the site decides which are valid
            self._reactions.miss(S, clock, (Reason.CONTENT_ERROR,))

    def _judged(self, sent: SentTelegram, events: list[Event], reply: Reply) -> JudgedTelegram:
        findings = [each for each in events if isinstance(each, Finding)]
        errors = [each for each in findings if each.severity is Severity.ERROR]
        warnings = [each for each in findings if each.severity is Severity.WARNING]
        reading, fit = sent.reading, self._pdi.last_fit or _AT_REST
        is_whole = reading.interface is self.interface and len(reading.data) >= HEADER_SIZE
        has_fault = errors or sent.stray or self.partners.misnamed or not is_whole
        # A late answer to an earlier attempt is out of order, but is no fault.
        is_out_of_order = not fit.in_order and bool(errors)
        return JudgedTelegram(
            sent, step_of(reading), errors, warnings, fit.in_order and not has_fault,
            is_out_of_order, fit.phases, reply,
        )  # fmt: skip

    # With a device under test:

    def _excused(self, sent: SentTelegram) -> tuple[str, ...]:
        """The rules that only say that a test has gone as it should."""
        excused = ["element-unavailable"]
        if self._reactions.is_called_for or self._transitions.is_called_for:
            excused += _ENDINGS
        if self.interface.version in (None, sent.reading.fields.get("version")):
            excused.append("version-mismatch")
        return tuple(excused)

    def counted(
        self, events: list[Event], role: Role, excused: tuple[str, ...] = ()
    ) -> list[Event]:
        if self._device is None:
            return events
        counted: list[Event] = []
        for event in events:
            is_fault = isinstance(event, Finding) and event.severity is not Severity.NOTE
            fault = event if isinstance(event, Finding) and is_fault else None
            if fault is None or (self._is_tested(role) and fault.rule not in excused):
                counted.append(event)
                continue
            self._observations.conditions.end(fault.rule, fault.evidence.subject, fault.moment)
            if self._is_tested(role.other):
                counted.append(as_stimulus(fault))
        return counted

    def _wrong_reactions(self) -> list[Event]:
        wrong, self._proofs.wrong_reactions = self._proofs.wrong_reactions, []
        return [
            self._observations.finding(at, "wrong-reaction", text, evidence)
            for role, at, text, evidence in wrong
            if self._device and self._is_tested(role)
        ]

    def summary(self, link: LinkSummary | None) -> SessionSummary:
        summary, tested = super().summary(link), tuple(filter(self._is_tested, Role))
        unsettled = list(summary.unsettled)
        if self._device:
            unsettled = [e for e in unsettled if S in tested or e.rule == "handshake-timeout"]
            unsettled += [each for role in tested for each in self._reactions.unsettled(role)]
            if not self._pdi.establishments:
                unsettled.append(
                    Unsettled("handshake-timeout", "the connection of {} is never established")
                )
        return replace(
            summary, proofs=tuple(self._proofs), tested=tested, unsettled=tuple(unsettled)
        )
