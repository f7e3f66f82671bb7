"""One pair of partners on one interface, across reconnections."""

from scipdi.events import (
    Event,
    Evidence,
    LinkId,
    LinkSummary,
    SessionSummary,
    State,
    StateChange,
)
from scipdi.layers.generic import Generic
from scipdi.layers.reading import Reading
from scipdi.layers.sci import HEADER_SIZE, Interface, Role, Unlisted
from scipdi.messages import BareMessage, Ended, Gap, Message, Moment
from scipdi.session import form
from scipdi.session.bare import BareCarrier
from scipdi.session.dialect import Dialect
from scipdi.session.expectations import Expectation, Plant
from scipdi.session.findings import Tally, finding
from scipdi.session.handshake import Handshake
from scipdi.session.monitors import monitor_for
from scipdi.session.observations import Observations
from scipdi.session.partners import Guess, Partners
from scipdi.session.repeats import Repeats
from scipdi.session.states import ADJACENT_SYSTEM, FIELD_ELEMENT, STATE_AFTER, Phase, Step, step_of
from scipdi.session.telegram import SentTelegram, Violation
from scipdi.session.views import ANY, Judgement, Views
from scipdi.settings import Timers
from scipdi.wording import duration, listed, printable

_LIVE = (State.CHECKING_VERSION, State.INITIALISING, State.ESTABLISHED)
# These move the state even when they are out of order, or their receiver has closed meanwhile.
_DECISIVE = (Step.CHECK, Step.CLOSE, Step.RELEASE, Step.RESET, Step.NOT_AVAILABLE)
_PRESUMED = "presumed from its traffic"
_LATER_GENERIC = range(0x2C, 0x30)  # types that a later version may allow in any state


class Session:
    def __init__(self, number: int, interface: Interface, timers: Timers, plant: Plant) -> None:
        self.id, self.interface = number, interface
        self.link: LinkId | None = None
        self.bare = BareCarrier()
        self.state = State.UNKNOWN
        self.partners = Partners(interface)
        self.tally = Tally()
        self.shook_hands = False
        self.dormant = False  # it has had no telegram in a RaSTA connection seen from its start
        self.earlier_gaps: list[Gap] = []  # from before its first telegram, which gives the roles
        self.guess: Guess | None = None
        self._guess_heeded = -1
        self._table = ADJACENT_SYSTEM if interface.adjacent else FIELD_ELEMENT
        self._views = Views(self._table, ANY)
        self._observations = Observations()
        self._dialect = Dialect(interface)
        self._handshake = Handshake(interface, self._dialect, self._observations, timers.handshake)
        self.expectation = Expectation(
            plant, interface, self.partners, self._handshake, self._observations
        )
        self._repeats = Repeats(timers.answer)
        self._monitor = monitor_for(interface, self._observations, timers)
        self._untouched = False  # the RaSTA connection was seen to start, and has carried nothing
        self._checked: Moment | None = None
        self._established_at: float | None = None
        self._establishments = 0

    @property
    def label(self) -> str:
        if self.expectation.name:
            return self.expectation.name
        single = self.partners.operational if self.interface.one_subject else ()
        return next(iter(single), None) or self.partners.name(Role.SECONDARY)

    def who(self, role: Role) -> str:
        name = self.label if role is Role.SECONDARY else self.partners.name(role)
        return printable(name) or f"the {role.value}"

    @property
    def live(self) -> bool:
        return self.state in _LIVE

    @property
    def reporting(self) -> bool:
        """Whether the element is between the start and the end of its status report."""
        return self.state is State.INITIALISING and self._handshake.reporting

    @property
    def has_timers(self) -> bool:
        return self._handshake.started is not None or self._monitor.has_timers

    def connect(self, at: Moment, from_start: bool) -> list[Event]:
        """A RaSTA connection has begun, in the capture or before it."""
        self._views = Views(self._table, frozenset({Phase.IDLE}) if from_start else ANY)
        self._untouched, self._dialect.agreed = from_start, None
        self.dormant = from_start
        self._handshake.late_replies.clear()
        self._forget(at)
        return self._enter(State.CLOSED if from_start else State.UNKNOWN, at)

    def disconnect(self, ended: Ended) -> list[Event]:
        role = self.partners.role_of_end(ended.sender) or Role.PRIMARY
        how = "started RaSTA anew" if ended.restarted else "ended RaSTA"
        if self.live and self._views.certain:
            text = f"{self.who(role)} {how} while the PDI connection was {self.state}"
            text += "; the capture shows no Close and no disconnection" if ended.restarted else ""
            hints = frozenset({"restarted"} if ended.restarted else ())
            self._observations.warn(
                ended.at, "connection-lost", text, Evidence(self.who(role), hints=hints)
            )
        self._forget(ended.at)
        return [*self._warnings(), *self._enter(State.CLOSED, ended.at, f"{self.who(role)} {how}")]

    def gap(self, gap: Gap) -> None:
        role = self.partners.role_of_end(gap.sender)
        for each in [role] if role else Role:
            self._views.gap(each, gap.first, gap.last)
        self._untouched = False
        self._forget(gap.at, keep_reports=role is Role.PRIMARY)

    def miss(self, at: Moment) -> None:
        """Nothing that came before can be relied on."""
        self._views, self.bare.follows_gap = Views(self._table, ANY), True
        self._forget(at)

    def _heed_guess(self, at: Moment, moves: bool = False) -> None:
        """A generic telegram that `moves` the state may be of any element of the guess."""
        if self.guess and (moves or self._guess_heeded != self.guess.moves):
            self.miss(at)
            self._guess_heeded = self.guess.moves
            self.guess.moves += moves

    def _forget(self, at: Moment, keep_reports: bool = False) -> None:
        self._handshake.forget()
        self._repeats.clear()
        self._monitor.forget(at, keep_reports)

    def expire(self, now: Moment) -> list[Event]:
        self._heed_guess(now)
        self._handshake.expire(now, self.who)
        self._monitor.expire(now)
        return self._warnings()

    def identify(
        self, at: Moment, reading: Reading, message: Message | BareMessage
    ) -> SentTelegram:
        """Settle who sent a telegram, and what that partner can have known."""
        ends = None
        if isinstance(message, Message):
            ends = message.sender, sum(message.link) - message.sender
        role, swapped = self.partners.role_of(reading, ends, self.live)
        self._heed_guess(at, moves=issubclass(reading.layer, Generic))
        if swapped:
            self.miss(at)
        while self.earlier_gaps:
            self.gap(self.earlier_gaps.pop(0))
        self.tally.telegrams, self.dormant = self.tally.telegrams + 1, False
        if isinstance(message, Message):
            known = message.sequence, message.confirmed, message.surely_knew
            return SentTelegram(at, reading, role, *known, message.one_way, message.stray)
        if self.bare.reconnects(message.connection):
            self._reconnect(at, reading, role)
        presumed, sent = self.bare.one_way, self.bare.identify(at, reading, role, message.stray)
        if presumed and not sent.one_way:
            # Its peer may have run ahead of it, and it is not to be blamed for following.
            self._views.gap(role.other, sent.sequence, sent.sequence, doubt=False)
        if sent.one_way:
            self._presume_peer(sent)
        return sent

    def _reconnect(self, at: Moment, reading: Reading, role: Role) -> None:
        if self.live and not self.bare.follows_gap and step_of(reading) is Step.CHECK:
            who = self.who(role)
            text = f"{who} began anew on another TCP connection while the PDI connection was "
            self._observations.warn(at, "connection-lost", text + self.state, Evidence(who))
        self.miss(at)

    def _presume_peer(self, sent: SentTelegram) -> None:
        """Without RaSTA, nothing shows whether a partner that was never heard has spoken."""
        self._views.gap(sent.role.other, sent.confirmed, sent.confirmed, doubt=False)
        if step_of(sent.reading) in (Step.REQUEST, Step.START):
            self._handshake.started = None
            text = (
                f"only what {self.who(sent.role)} sends is in the capture, so nothing that "
                "depends on the other direction is judged"
            )
            self._observations.warn(sent.at, "one-way-capture", text, Evidence())

    def receive(self, sent: SentTelegram) -> tuple[list[Event], tuple[int, float | None] | None]:
        """What follows from a telegram, and the frame and delay of the command that it answers."""
        reading, step = sent.reading, step_of(sent.reading)
        named = len(reading.data) >= HEADER_SIZE and reading.interface is self.interface
        who = printable(reading.sender) if named and reading.sender else self.who(sent.role)
        violations = self._form(sent, step, who, named)
        rule = violations[0].rule if violations else None
        changes: list[Event] = []
        if not named or rule == "unknown-type":
            # It was meant to be something, and its receiver may even have understood it.
            self._views.gap(sent.role, sent.sequence, sent.sequence, doubt=False)
            self._untouched = False
            self._forget(sent.at)
        elif rule == "wrong-direction":
            if not sent.stray:
                self._views.send(sent, step, faulty=True)
        elif sent.stray:
            if step in (Step.CLOSE, Step.RESET, Step.NOT_AVAILABLE):
                self._handshake.follow(sent, step, who, accepted=False)
        else:
            changes = self._follow(sent, step, who, violations)
        self._handshake.remember(sent, faulty=bool(violations))
        if named:
            for habit, text in self._dialect.warnings(reading, who):
                self._observations.warn(sent.at, habit, text, Evidence(side=who))
            self.expectation.compare(sent.at, self.who)
        errors = [
            finding(
                v.at or sent.at,
                v.rule,
                v.text,
                self.id,
                self.link,
                v.requirement,
                Evidence(who, v.frames),
            )
            for v in violations
        ]
        answer, self._observations.answer = self._observations.answer, None
        return [*errors, *self._warnings(), *changes], answer

    def _form(self, sent: SentTelegram, step: Step, who: str, named: bool) -> list[Violation]:
        reading, dialect = sent.reading, self._dialect
        first = form.structure(reading, who, dialect.held, dialect.current_agreed)
        misdirected = form.direction(reading, who, sent.role) if named else None
        if misdirected and step is Step.CHECK and self.partners.roles_open:
            text = (
                f"{who} sent a version check, as its partner has; only one of them is the primary"
            )
            misdirected = misdirected._replace(text=text)
        misnamed = None
        if named and not misdirected and not (first and reading.layer is Unlisted):
            if step is Step.CHECK:
                self.partners.begin_handshake()
            misnamed = self.partners.bind(sent, who)
        first = first or misdirected or misnamed
        return [first] if first else form.values(reading, who, dialect.offences(reading))

    def _follow(
        self, sent: SentTelegram, step: Step, who: str, violations: list[Violation]
    ) -> list[Event]:
        """Move the state. Adds the telegram's violation in context, if it has none yet."""
        reading = sent.reading
        if step is Step.START or self._views.follows_gap(sent):
            self._repeats.clear()
        late_reply = sent.role is Role.SECONDARY and step in self._handshake.late_replies
        stale = late_reply and step not in _DECISIVE
        judgement = self._views.send(sent, step, bool(violations), stale)
        if stale and not judgement.in_order:
            return []
        excused = not judgement.in_order and (late_reply or reading.type in _LATER_GENERIC)
        if not (violations or judgement.in_order or excused):
            violations.append(self._unexpected(sent, who, judgement))
        if not violations and (violation := self._handshake.violation(sent, step, who)):
            violations.append(violation)
        state = None if excused and not late_reply else self._next_state(step, judgement)
        self._untouched = False
        if step is Step.CHECK:
            self.shook_hands, self._checked = True, sent.at
        if step in _DECISIVE:
            self._repeats.clear()
            self._monitor.begin(sent.at, whole=step is Step.CHECK)
        # A report that has crossed both Close and the next check is of the old connection.
        outdated = not judgement.accepted and self.state is State.CHECKING_VERSION
        if step is Step.ORDINARY and not outdated:
            self._watch(sent, who, violations, judgement.accepted)
        elif step is Step.INIT_DONE:
            self._repeats.handshake_done(sent.at)
        self._handshake.follow(sent, step, who, state is State.ESTABLISHED)
        if state is None:
            return []
        if state not in (State.CHECKING_VERSION, State.INITIALISING):
            self._handshake.started = None
        return self._enter(state, sent.at, self._remark(sent, step, state))

    def _unexpected(self, sent: SentTelegram, who: str, judgement: Judgement) -> Violation:
        steps = self._views.permitted(judgement.before, sent.role)
        permitted = listed((step.value for step in steps), most=9) or "nothing"
        if self._untouched:
            where = "on a new RaSTA connection; first the primary must check the version"
        else:
            phases = " or ".join(f"'{phase.value}'" for phase in Phase if phase in judgement.before)
            where = f"in the state {phases}; there it may send: {permitted}"
        return Violation("unexpected-telegram", f"{who} sent {sent.reading.title} {where}")

    def _next_state(self, step: Step, judgement: Judgement) -> State | None:
        if step in _DECISIVE:
            return STATE_AFTER[step]
        if not judgement.in_order:
            if step is Step.ORDINARY:
                return State.ESTABLISHED if self._untouched else None
            return STATE_AFTER[step] if step in (Step.REQUEST, Step.INIT_DONE) else None
        if step is Step.AVAILABLE:
            waiting = self.state is State.CHECKING_VERSION and self._views.certain
            return None if waiting else State.CLOSED
        if not judgement.accepted:
            return None
        if step is Step.ORDINARY:
            return (
                State.ESTABLISHED if Phase.ESTABLISHED in judgement.before else State.INITIALISING
            )
        if step is Step.REPORT_DONE and self.state is State.ESTABLISHED:
            return None  # presumed from the status messages, a moment too early
        return STATE_AFTER[step]

    def _remark(self, sent: SentTelegram, step: Step, state: State) -> str:
        if step is Step.ORDINARY:
            return _PRESUMED
        if state is State.ESTABLISHED and self._checked:
            elapsed = sent.at.since(self._checked)
            self._checked = None
            return "" if elapsed is None else f"after {duration(elapsed)}"
        return ""

    def _watch(
        self, sent: SentTelegram, who: str, violations: list[Violation], accepted: bool
    ) -> None:
        reading = sent.reading
        equal, restated = self._repeats.add(sent)
        if violations or self.partners.misnamed or len(reading.data) != reading.defined_size:
            self._monitor.discard(sent)
        elif equal and not restated and not self._monitor.explains_repeat(sent):
            text = f"{who} sent {reading.title} again, identical to frame {equal}"
            violations.append(Violation("repeated-telegram", text, frames=(equal,)))
            self._monitor.repeated(sent)
        elif not restated and (accepted or sent.role is Role.SECONDARY):
            self._monitor.observe(sent)

    def _warnings(self) -> list[Event]:
        if not self._observations.warnings:
            return []
        said, self._observations.warnings = self._observations.warnings, []
        return [
            finding(at, rule, text, self.id, self.link, None, ev) for at, rule, text, ev in said
        ]

    def _enter(self, state: State, at: Moment, remark: str = "") -> list[Event]:
        previous, self.state = self.state, state
        if state is previous or not self.tally.telegrams:
            return []
        if state is State.ESTABLISHED:
            self._established_at = None if remark == _PRESUMED else at.time
            self._establishments += 1
        return [StateChange(at.frame, at.time, self.id, previous, state, self.label, remark)]

    def summary(self, link: LinkSummary | None) -> SessionSummary:
        return SessionSummary(
            id=self.id,
            protocol=self.interface.name,
            primary=self.partners.name(Role.PRIMARY),
            secondary=self.partners.name(Role.SECONDARY),
            state=self.state,
            label=self.label,
            operational=tuple(self.partners.operational),
            version=self._handshake.version,
            checksum=self._handshake.checksum,
            established_at=self._established_at,
            reconnections=max(0, self._establishments - 1),
            telegrams=self.tally.telegrams,
            answers=self._observations.answers,
            answer_median=self._observations.median,
            answer_worst=self._observations.worst,
            errors=self.tally.errors,
            warnings=self.tally.warnings,
            indications=tuple(self._monitor.indications()),
            link=link,
        )
