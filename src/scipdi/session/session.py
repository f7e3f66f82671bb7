"""One pair of partners on one interface, across reconnections. It joins the parts that judge."""

from scipdi.common.wording import printable
from scipdi.events import (
    SHAKING_HANDS,
    Event,
    Evidence,
    LinkId,
    LinkSummary,
    Moment,
    SessionSummary,
    Standing,
    State,
    StateChange,
)
from scipdi.layers.reading import Reading
from scipdi.layers.sci import HEADER_SIZE, Interface, Role, Unlisted
from scipdi.session import form
from scipdi.session.bare import BareCarrier
from scipdi.session.content import ContentJudge
from scipdi.session.dialect import Dialect
from scipdi.session.expectations import Expectation, Plant
from scipdi.session.findings import Tally
from scipdi.session.handshake import Handshake
from scipdi.session.observations import CONNECTION, Observations, Reply
from scipdi.session.partners import Guess, Partners
from scipdi.session.pauses import Pauses
from scipdi.session.pdi import DECISIVE, PdiConnection
from scipdi.session.states import (
    CHECK,
    ESTABLISHED,
    INIT_DONE,
    ORDINARY,
    START,
    S,
    Step,
    requirement_of,
    step_of,
)
from scipdi.session.telegram import SentTelegram, Violation
from scipdi.settings import Settings
from scipdi.transport.messages import BareMessage, Ended, Fault, Gap, Message


class Session:
    """The dialogue of two partners on one interface, from its first telegram to its last.

    It follows the state of their PDI connection, and hands each telegram to the parts that judge
    its names, its place in the handshake and its content.
    """

    def __init__(
        self, number: int, interface: Interface, settings: Settings, plant: Plant, pauses: Pauses
    ) -> None:
        self.id, self.interface = number, interface
        self.bare = BareCarrier(settings.timers.reaction)
        self.tally = Tally()
        self._observations = found = Observations(number, pauses, settings)
        self.partners = Partners(interface, found)
        self._pdi = PdiConnection(interface)
        self._dialect = Dialect(interface)
        self._handshake = Handshake(interface, self._dialect, found, settings.timers.handshake)
        self._content = ContentJudge(interface, found, settings)
        self.expectation = Expectation(plant, interface, self.partners, self._handshake, found)
        # For the directory, which decides whose a telegram is:
        self.shook_hands = False
        self.dormant = False  # it has had no telegram in a RaSTA connection seen from its start
        self.earlier_gaps: list[Gap] = []  # from before its first telegram, which gives the roles
        self.guess: Guess | None = None
        self._guess_heeded = -1

    @property
    def link(self) -> LinkId | None:
        return self._observations.link

    def move_to(self, link: LinkId) -> None:
        self._observations.link = link

    @property
    def standing(self) -> list[Standing]:
        return list(self._observations.conditions)

    def count_anew(self) -> None:
        self._dialect.count_anew()

    @property
    def label(self) -> str:
        single = self.partners.operational if self.interface.one_subject else ()
        return self.expectation.name or next(iter(single), None) or self.partners.name(S)

    def who(self, role: Role) -> str:
        name = self.label if role is S else self.partners.name(role)
        return printable(name) or f"the {role.value}"

    @property
    def state(self) -> State:
        return self._pdi.state

    @property
    def live(self) -> bool:
        return self._pdi.live

    @property
    def reporting(self) -> bool:
        """Whether the element is between the start and the end of its status report."""
        return self.state is State.INITIALISING and self._handshake.reporting

    @property
    def check_is_due(self) -> bool:
        """Whether its primary must check the version as soon as RaSTA is up."""
        return self._handshake.check_is_due

    @property
    def is_big_endian(self) -> bool:
        return self._dialect.is_big_endian

    def deadline(self) -> float:
        """The clock before which `expire` has nothing to do."""
        return min(self._content.monitor.deadline(), self._handshake.deadline())

    # What the transport says:

    def connect(self, at: Moment, from_start: bool) -> list[Event]:
        """A RaSTA connection has begun, in the capture or before it."""
        self._pdi.restart(from_start)
        self._dialect.agreed, self.dormant = None, from_start
        self._handshake.late_replies.clear()
        self._forget(at)
        if not from_start:
            self._lose_sight_of_connection(at)
        return self._enter(State.CLOSED if from_start else State.UNKNOWN, at)

    def disconnect(self, ended: Ended) -> list[Event]:
        who = self.who(self.partners.role_of_end(ended.sender) or Role.PRIMARY)
        how = f"{who} started RaSTA anew" if ended.restarted else f"{who} ended RaSTA"
        if self.live and self._pdi.views.certain:
            unseen = "; the capture shows no Close and no disconnection" if ended.restarted else ""
            self._lose_connection(ended.at, who, how, unseen)
        self._forget(ended.at)
        return [*self._observations.take(), *self._enter(State.CLOSED, ended.at, remark=how)]

    def _lose_connection(self, at: Moment, who: str, how: str, unseen: str = "") -> None:
        hints = frozenset({"restarted"} if unseen else ())
        evidence = Evidence(
            who, hints=hints, requirement=requirement_of("connection-lost", self.interface)
        )
        text = f"{how} while the PDI connection was {self.state}{unseen}"
        self._observations.warn(at, "connection-lost", text, evidence)

    def notice(self, fault: Fault) -> None:
        if fault.rule == "retransmission":
            self._observations.disturbed = fault.at.clock

    def gap(self, gap: Gap) -> None:
        role = self.partners.role_of_end(gap.sender)
        for each in [role] if role else Role:
            self._pdi.gap(each, gap.first, gap.last)
        self._pdi.untouched = False
        self._forget(gap.at, only_of=role)
        self._lose_sight_of_connection(gap.at)

    def miss(self, at: Moment) -> None:
        """Nothing that came before can be relied on."""
        self._pdi.restart(from_start=False)
        self.bare.follows_gap = True
        self._forget(at)
        self._lose_sight_of_connection(at)

    def _forget(self, at: Moment, only_of: Role | None = None) -> None:
        """The capture may lack telegrams: with `only_of`, those of one partner."""
        self._forget_dialogue(at, only_of)

    def _forget_dialogue(self, at: Moment, only_of: Role | None = None) -> None:
        self._handshake.forget()
        self._content.forget(at, only_of)
        self._lose_sight_of_element(at)

    def _lose_sight_of_element(self, at: Moment) -> None:
        """What the element shows is known only while its connection stands and is captured."""
        for each in self._observations.conditions:
            if each.condition.subject != CONNECTION:
                self._observations.conditions.lose_sight(each, at)

    def _lose_sight_of_connection(self, at: Moment) -> None:
        """The part that the capture lacks may hold a handshake, or a Close."""
        self._handshake.check_is_due = False
        for each in self._observations.conditions:
            if each.condition.subject == CONNECTION:
                self._observations.conditions.lose_sight(each, at)

    def give_way(self, at: Moment, successor: "Session") -> list[Event]:
        """Another controller is established on this session's link, so its faults are over."""
        text = f"{successor.who(S)} has taken the place of {self.who(S)}"
        self._lose_sight_of_connection(at)
        for (rule, _, subject, _), _ in self._observations.conditions:
            self._observations.clear(at, rule, subject, text)
        return self._observations.take()

    def _heed_guess(self, at: Moment, moves: bool = False) -> None:
        """A generic telegram that `moves` the state may be of any element of the guess."""
        if self.guess and (moves or self._guess_heeded != self.guess.moves):
            self.miss(at)
            self._guess_heeded = self.guess.moves
            self.guess.moves += moves

    def expire(self, now: Moment) -> list[Event]:
        self._heed_guess(now)
        self._handshake.expire(now, self.who)
        self._content.monitor.expire(now)
        return self._observations.take()

    # Its telegrams:

    def identify(
        self, at: Moment, reading: Reading, message: Message | BareMessage
    ) -> SentTelegram:
        """Settle who sent a telegram, and what that partner can have known."""
        ends = (message.sender, message.pdu.receiver) if isinstance(message, Message) else None
        role, swapped = self.partners.role_of(reading, ends, self._pdi.live)
        if self.guess:
            self._heed_guess(at, moves=reading.is_generic)
        if swapped:
            self.miss(at)
        while self.earlier_gaps:
            self.gap(self.earlier_gaps.pop(0))
        self.tally.telegrams, self.dormant = self.tally.telegrams + 1, False
        if isinstance(message, BareMessage):
            return self._identify_bare(at, reading, role, message)
        return SentTelegram(
            at, reading, role, message.sequence, message.knowledge, message.one_way, message.stray
        )

    def _identify_bare(
        self, at: Moment, reading: Reading, role: Role, message: BareMessage
    ) -> SentTelegram:
        step, who = step_of(reading), self.who(role)
        if self.bare.reconnects(message.connection):
            if self.live and not self.bare.follows_gap and step is CHECK:
                self._lose_connection(at, who, f"{who} began anew on another TCP connection")
            self.miss(at)
        presumed, sent = self.bare.one_way, self.bare.identify(at, reading, role, message.stray)
        if presumed or sent.one_way:
            # Nothing shows whether a partner that was never heard has spoken, or has run ahead.
            unknown = sent.knowledge.at_most if sent.one_way else sent.sequence
            self._pdi.gap(role.other, unknown, unknown, doubt=False)
        if sent.one_way and step in (Step.REQUEST, Step.START):
            self._handshake.started = None
            text = (
                f"only what {who} sends is in the capture, so nothing that depends on the other "
                "direction is judged"
            )
            self._observations.warn(at, "one-way-capture", text, Evidence())
        return sent

    def receive(self, sent: SentTelegram) -> tuple[list[Event], Reply]:
        """Judge a telegram's form, then its place in the connection, and then what it says."""
        reading, step, found = sent.reading, step_of(sent.reading), self._observations
        named = reading.interface is self.interface and len(reading.data) >= HEADER_SIZE
        who = printable(reading.sender) if named and reading.sender else self.who(sent.role)
        violations = self._check_form(sent, step, who, named)
        rule = violations[0].rule if violations else None
        if named and not sent.stray and rule not in ("unknown-type", "wrong-direction"):
            changes = self._follow(sent, step, who, violations)
        else:
            changes = []
            self._pass_over(sent, step, who, rule if named else "unknown-type")
        if named and not reading.is_regular:
            for subject, text in self._dialect.not_understood(reading, who):
                found.warn(sent.at, "not-understood", text, Evidence(subject=subject))
            for habit, text in self._dialect.warnings(reading, who):
                found.warn(sent.at, habit, text, Evidence(side=who))
        if named and self.expectation.has_list:
            self.expectation.compare(sent.at, step, self.who)
        self._handshake.remember(sent, faulty=bool(violations))
        if found.conditions.standing and self._pdi.state is ESTABLISHED:
            self._clear_connection(sent.at)
        errors = self._errors(sent, who, violations) if violations else []
        return errors + found.take() + changes, found.take_reply()

    def counted(
        self, events: list[Event], role: Role, excused: tuple[str, ...] = ()
    ) -> list[Event]:
        """Those that count of some events, whose findings are one partner's. Here, all do."""
        return events

    def _pass_over(self, sent: SentTelegram, step: Step, who: str, rule: str | None) -> None:
        """A telegram that has no place in the connection."""
        if rule == "unknown-type":
            # It was meant to be something, and its receiver may even have understood it.
            self._pdi.gap(sent.role, sent.sequence, sent.sequence, doubt=False)
            self._pdi.untouched = False
            self._forget_dialogue(sent.at)
        elif rule == "wrong-direction":
            if not sent.stray:
                self._pdi.views.send(sent, step, faulty=True)
        elif step in (Step.CLOSE, Step.RESET, Step.NOT_AVAILABLE):
            self._handshake.follow(sent, step, who, accepted=False)

    def _errors(self, sent: SentTelegram, who: str, violations: list[Violation]) -> list[Event]:
        errors: list[Event] = []
        for rule, text, cited, frames, at, subject in violations:
            evidence = Evidence(who, frames, requirement=cited, subject=subject)
            error = self._observations.finding(at or sent.at, rule, text, evidence)
            # An error is in one telegram. Only the next one can show whether it lasts.
            self._observations.conditions.see(rule, subject, last_at=error.moment)
            errors.append(error)
        return errors

    def _clear_connection(self, at: Moment) -> None:
        text = f"the PDI connection of {self.who(S)} is established"
        for each in self._observations.conditions:
            self._observations.clear(at, each.condition.rule, CONNECTION, text)

    def _check_form(self, sent: SentTelegram, step: Step, who: str, named: bool) -> list[Violation]:
        reading, dialect = sent.reading, self._dialect
        if named and reading.is_regular and reading.layer.sent_by is not sent.role.other:
            misnamed = self.partners.bind(sent, who)  # nothing else can be wrong with it
            return [misnamed] if misnamed else []
        first = form.protocol(reading, who, self.interface)
        first = first or form.structure(reading, who, dialect.held, dialect.current_agreed)
        misdirected = form.direction(reading, who, sent.role) if named else None
        if misdirected and step is CHECK and self.partners.roles_open:
            text = (
                f"{who} sent a version check, as its partner has; only one of them is the primary"
            )
            misdirected = misdirected._replace(text=text)
        misnamed = None
        if named and not misdirected and not (first and reading.layer is Unlisted):
            if step is CHECK:
                self.partners.begin_handshake()
            misnamed = self.partners.bind(sent, who)
        first = first or misdirected or misnamed
        return [first] if first else form.values(reading, who, dialect.offences(reading))

    def _follow(
        self, sent: SentTelegram, step: Step, who: str, violations: list[Violation]
    ) -> list[Event]:
        """Move the state. Adds the telegram's violation in context, if it has none yet."""
        handshake, content = self._handshake, self._content
        if step is ORDINARY and not violations and handshake.is_over() and self._pdi.is_at_rest():
            violations += content.follow(sent, not self.partners.misnamed, accepted=True)
            return []
        views, late_reply = self._pdi.views, step in handshake.late_replies and sent.role is S
        if step is START or (views.has_unread and views.follows_gap(sent)):
            content.repeats.clear()
        answers = (
            views.has_unread and step is ORDINARY and content.monitor.answers_unseen_command(sent)
        )
        move = self._pdi.follow(sent, step, who, bool(violations), late_reply, answers)
        if move is None:
            return []
        state, accepted, violation = move
        if not violations and (violation := violation or handshake.violation(sent, step, who)):
            violations.append(violation)
        if step is not ORDINARY:
            self._begin_or_end(sent, step, accepted)
        # A report that has crossed both Close and the next check is of the old connection.
        elif accepted or sent.role is not S or self.state is not State.CHECKING_VERSION:
            sound = not (violations or self.partners.misnamed)
            violations += content.follow(sent, sound, accepted)
        handshake.follow(sent, step, who, state is ESTABLISHED)
        if state and state not in SHAKING_HANDS:
            handshake.started = None
        return self._enter(state, sent.at, step) if state and state is not self._pdi.state else []

    def _begin_or_end(self, sent: SentTelegram, step: Step, accepted: bool) -> None:
        """What a generic telegram means for the commands and messages around it."""
        content = self._content
        if step in DECISIVE:
            self.shook_hands |= step is CHECK
            content.begin(sent.at, whole=step is CHECK)
            self._lose_sight_of_element(sent.at)
        elif step in (Step.REQUEST, START):
            content.monitor.is_reporting_status = accepted
        elif step is INIT_DONE:
            content.monitor.is_reporting_status = False
            content.repeats.handshake_done(sent.at)

    def _enter(
        self, state: State, at: Moment, step: Step | None = None, remark: str = ""
    ) -> list[Event]:
        previous = self._pdi.state
        if state is previous:
            return []
        remark = self._pdi.enter(state, at, step) or remark
        change = StateChange(at.frame, at.time, self.id, previous, state, self.label, remark)
        return [change] if self.tally.telegrams else []

    def summary(self, link: LinkSummary | None) -> SessionSummary:
        return SessionSummary(
            id=self.id,
            protocol=self.interface.name,
            primary=self.partners.name(Role.PRIMARY),
            secondary=self.partners.name(S),
            state=self.state,
            label=self.label,
            operational=tuple(self.partners.operational),
            version=self._handshake.version,
            checksum=self._handshake.checksum,
            established_at=self._pdi.established_at,
            reconnections=max(0, self._pdi.establishments - 1),
            telegrams=self.tally.telegrams,
            answers=self._observations.answers,
            answer_median=self._observations.median,
            answer_worst=self._observations.worst,
            errors=self.tally.errors,
            warnings=self.tally.warnings,
            indications=tuple(self._content.monitor.indications()),
            link=link,
            secondary_id=next(
                (e for e in self.link or () if self.partners.role_of_end(e) is S), None
            ),
            movements=tuple(self._content.monitor.movements()),
            unsettled=(*self._handshake.unsettled(self.state), *self._content.monitor.unsettled()),
        )
