"""What the generic telegrams say: versions, checksums, the status report and reasons."""

from collections import deque
from collections.abc import Callable, Iterator
from math import inf

from scipdi.common.wording import duration, listed
from scipdi.events import SHAKING_HANDS, Evidence, Moment, State, Unsettled
from scipdi.layers.generic import Reason
from scipdi.layers.sci import SCI, Interface, Role, xx
from scipdi.session.dialect import Dialect
from scipdi.session.observations import CONNECTION, Observations
from scipdi.session.states import INIT_DONE, ORDINARY, S, Step, requirement_of
from scipdi.session.telegram import SentTelegram, Violation

_REJECTIONS = (Reason.PROTOCOL_ERROR, Reason.FORMAL_ERROR, Reason.CONTENT_ERROR)
_INITIALISATION = (Step.REQUEST, Step.START)
_RESULTS = (Step.MATCH, Step.MISMATCH)
_REACTION_TIME = 5.0  # seconds within which a Close or Reset is put down to a faulty telegram


class Handshake:
    """How far one session's handshake has got, and what it has shown of the element."""

    def __init__(
        self, interface: Interface, dialect: Dialect, observations: Observations, limit: float
    ) -> None:
        self._interface, self._dialect = interface, dialect
        self._observations, self._limit = observations, limit
        self._recent: dict[Role, deque[tuple[SentTelegram, bool]]] = {
            role: deque(maxlen=8) for role in Role
        }
        self._check: SentTelegram | None = None  # the version check that is being answered
        self.started: Moment | None = None  # while the handshake's timer runs
        # Whether the primary must check the version as soon as it can, and since when it could.
        self.check_is_due = False
        self._waits_for_a_person = True  # as far as a capture knows that has joined late
        self.available: Moment | None = None
        self._last_step: Step | None = None
        self._matched: SentTelegram | None = None  # a matching answer that is the last word
        self._owed: list[type[SCI]] = []
        self._complete = False
        # What an attempt that timed out still owes. RaSTA confirms even while an element hangs.
        self.late_replies: set[Step] = set()
        self._asked_before: set[object] = set()  # the versions of such attempts
        self.version: int | None = None
        self.checksum: str | None = None  # hex, or "none" for a match that carried none
        self._accepted_checksum: str | None = None

    @property
    def reporting(self) -> bool:
        return self._last_step in (Step.START, Step.ORDINARY)

    def unsettled(self, state: State) -> Iterator[Unsettled]:
        if state in SHAKING_HANDS:
            sentence = "the capture ends in the middle of the handshake of {}"
            yield Unsettled("handshake-timeout", sentence)

    def forget(self) -> None:
        """The capture lacks something, or the connection is over."""
        self._check = self.started = self._matched = self._last_step = self.available = None
        self._owed, self._complete = [], False

    def is_over(self) -> bool:
        """Whether a command or a message has been accepted since the last generic telegram."""
        return self._last_step is ORDINARY and self.check_is_due

    def remember(self, sent: SentTelegram, faulty: bool) -> None:
        self._recent[sent.role].append((sent, faulty))
        if self._owed and sent.role is S and sent.reading.current in self._owed:
            self._owed.remove(sent.reading.current)

    def violation(self, sent: SentTelegram, step: Step, who: str) -> Violation | None:
        if step is INIT_DONE and self._owed:
            missing = listed(layer.title for layer in self._owed)
            return Violation(
                "incomplete-status", f"{who} completed its status report without {missing}"
            )
        if step in _RESULTS and self._check:
            asked, own = self._check.reading.fields.get("version"), sent.reading.fields["version"]
            ambiguous = step in self.late_replies and self._asked_before - {asked}
            if asked is not None and not ambiguous and (asked == own) != (step is Step.MATCH):
                text = (
                    f"{who} answered '{sent.reading.meanings['result']}' (byte 43), but has "
                    f"version {own} and was asked for {asked} in frame {self._check.at.frame}"
                )
                requirement = xx(87 if step is Step.MATCH else 86)
                return Violation("wrong-version-result", text, requirement, (self._check.at.frame,))
        return None

    def follow(self, sent: SentTelegram, step: Step, who: str, accepted: bool) -> None:
        """`accepted`: the receiver will act on it."""
        if step in _INITIALISATION and self._last_step is None:
            self._dialect.propose(self._dialect.agreed)  # the capture may lack a new agreement
        if (react := _REACTIONS.get(step)) and (accepted or step is not INIT_DONE):
            react(self, sent, step, who)
        self._note_duty(sent, step, accepted)
        self._last_step = step
        if self._matched is not sent:
            self._matched = None

    def _note_duty(self, sent: SentTelegram, step: Step, accepted: bool) -> None:
        """After a Reset, and after a Close but for a timeout, the primary waits for a person."""
        if (accepted and step is ORDINARY) or step in (Step.CHECK, Step.RELEASE):
            self.check_is_due, self._waits_for_a_person = True, False
        elif step in (Step.CLOSE, Step.RESET):
            timeout = step is Step.CLOSE and sent.reading.fields.get("reason") == Reason.TIMEOUT
            self.check_is_due, self._waits_for_a_person, self.available = timeout, not timeout, None

    def _checked(self, sent: SentTelegram, step: Step, who: str) -> None:
        self.forget()
        self._check = sent
        self._observations.clear(
            sent.at, "handshake-missing", CONNECTION, f"{who} checks the version"
        )
        asked = sent.reading.fields.get("version")
        self._dialect.propose(asked if isinstance(asked, int) else None)
        self.started = None if sent.one_way else sent.at

    def _requested(self, sent: SentTelegram, step: Step, who: str) -> None:
        self._accepted_checksum = self.checksum

    def _started(self, sent: SentTelegram, step: Step, who: str) -> None:
        if self._dialect.held:
            self._owed = list(self._interface.owed_status)

    def _completed(self, sent: SentTelegram, step: Step, who: str) -> None:
        self.forget()
        self._complete, self.late_replies, self._asked_before = True, set(), set()

    def _released(self, sent: SentTelegram, step: Step, who: str) -> None:
        self._check = self.available = None
        if self._matched and not sent.stray and sent.may_know(self._matched.sequence):
            self._checksum_refused(sent, who, self._matched.at.frame)

    def _unavailable(self, sent: SentTelegram, step: Step, who: str) -> None:
        text = f"{who} says that it is not available"
        answers = self._last_step is Step.CHECK and self._check is not None
        what = "not available for a check" if answers else step
        evidence = Evidence(side=who, requirement=requirement_of(what, self._interface))
        self._check = self.available = None
        self._observations.warn(sent.at, "element-unavailable", text, evidence)

    def _available(self, sent: SentTelegram, step: Step, who: str) -> None:
        text = f"{who} says that it is available"
        self._observations.clear(sent.at, "element-unavailable", CONNECTION, text)
        if self._check is None and not (sent.one_way or self._waits_for_a_person):
            self.available = sent.at

    def _result(self, sent: SentTelegram, step: Step, who: str) -> None:
        fields, check = sent.reading.fields, self._check
        own = fields.get("version")
        asked = check.reading.fields.get("version") if check else None
        self.version = own if isinstance(own, int) else None
        self.checksum = (str(fields.get("checksum", "")) or "none") if step is Step.MATCH else None
        differ = asked != own if asked is not None and own is not None else step is Step.MISMATCH
        if differ:
            wanted = "another" if asked is None else f"version {asked}"
            text = f"{who} has PDI version {own}, but its partner asked for {wanted}"
            evidence = Evidence(frames=(check.at.frame,) if check else ())
            self._observations.warn(sent.at, "version-mismatch", text, evidence)
        elif step is Step.MATCH:
            self._matched = sent
        if step is Step.MATCH:
            self._dialect.agreed = self.version

    def _checksum_hints(self) -> tuple[str, frozenset[str]]:
        before = self._accepted_checksum
        if before is None or self.checksum is None:
            return "", frozenset()
        if before == self.checksum:
            return ", which it has accepted before", frozenset({"checksum-same"})
        return f", which was {before} at the last handshake", frozenset({"checksum-changed"})

    def _checksum_refused(self, sent: SentTelegram, who: str, answer: int) -> None:
        history, hints = self._checksum_hints()
        text = (
            f"{who} released its partner straight after the matching version in frame {answer}, "
            f"as it does when it refuses the checksum ({self.checksum}){history}"
        )
        self._observations.warn(
            sent.at,
            "checksum-refused",
            text,
            Evidence(
                frames=(answer,),
                hints=hints,
                requirement=requirement_of("checksum-refused", self._interface),
            ),
        )

    def _ending(self, sent: SentTelegram, step: Step, who: str) -> None:
        reason = sent.reading.fields.get("reason")
        if step is Step.CLOSE and reason == Reason.TIMEOUT and not self._complete:
            self._abandon()
        if step is Step.CLOSE and reason in (Reason.NORMAL, None):
            return
        rule, verb = ("abnormal-close", "closed") if step is Step.CLOSE else ("pdi-reset", "reset")
        text = f"{who} {verb} the connection: {sent.reading.meanings.get('reason', 'no reason')}"
        frames: tuple[int, ...] = ()
        hints: frozenset[str] = frozenset()
        if reason in _REJECTIONS and (found := self._provocation(sent)):
            said, faulty = found
            frames = (said.at.frame,)
            hints = frozenset({"fault-seen" if faulty else "no-fault-seen"})
            what = "after the faulty" if faulty else "the last it had received was"
            text += f"; {what} {said.reading.title} in frame {said.at.frame}"
        elif reason == Reason.CHECKSUM_MISMATCH and self.checksum:
            history, hints = self._checksum_hints()
            text += f" ({self.checksum}){history}"
        number = reason if isinstance(reason, int) else None
        self._observations.warn(
            sent.at,
            rule,
            text,
            Evidence(
                frames=frames,
                reason=number,
                hints=hints,
                requirement=requirement_of((step, number or 0), self._interface),
            ),
        )

    def _abandon(self) -> None:
        self.late_replies |= {Step.MATCH, Step.MISMATCH, Step.NOT_AVAILABLE}
        self._asked_before.add(self._check.reading.fields.get("version") if self._check else None)
        if self._last_step is not Step.CHECK:
            self.late_replies |= {Step.START, Step.ORDINARY, Step.REPORT_DONE, Step.INIT_DONE}

    def _provocation(self, sent: SentTelegram) -> tuple[SentTelegram, bool] | None:
        """The telegram that a Close or Reset rejects, and whether it was faulty."""
        known = [
            (s, faulty) for s, faulty in self._recent[sent.role.other] if sent.may_know(s.sequence)
        ]
        since = sent.at.clock - _REACTION_TIME
        blamed = [(s, True) for s, faulty in known if faulty and s.at.clock >= since]
        return next(reversed(blamed or known), None)

    def deadline(self) -> float:
        since = self.started or self.available
        return since.clock + self._limit if since else inf

    def expire(self, now: Moment, who: Callable[[Role], str]) -> None:
        if self.available and now.clock - self.available.clock >= self._limit:
            primary, since, self.available = who(Role.PRIMARY), self.available.frame, None
            text = (
                f"{primary} has not checked the version within {duration(self._limit)}, although "
                f"{who(Role.SECONDARY)} said in frame {since} that it is available"
            )
            cited = requirement_of("check after available", self._interface)
            evidence = Evidence(primary, (since,), hints=frozenset(["no-check"]), requirement=cited)
            self._observations.warn(now, "handshake-missing", text, evidence)
        if self.started is None or now.clock - self.started.clock < self._limit:
            return
        last = self._last_step or Step.CHECK
        primary_next = last in _RESULTS or (last is Step.REPORT_DONE and self._interface.adjacent)
        due = who(Role.PRIMARY if primary_next else Role.SECONDARY)
        text = (
            f"the handshake begun in frame {self.started.frame} is unfinished after "
            f"{duration(self._limit)}; it stopped after '{last.value}', and it is the turn of {due}"
        )
        evidence = Evidence(
            due,
            (self.started.frame,),
            requirement=requirement_of("handshake-timeout", self._interface),
        )
        self._observations.warn(now, "handshake-timeout", text, evidence)
        self.started = None


_REACTIONS = {
    Step.CHECK: Handshake._checked,
    **dict.fromkeys(_RESULTS, Handshake._result),
    Step.REQUEST: Handshake._requested,
    Step.START: Handshake._started,
    Step.INIT_DONE: Handshake._completed,
    Step.RELEASE: Handshake._released,
    Step.NOT_AVAILABLE: Handshake._unavailable,
    Step.AVAILABLE: Handshake._available,
    **dict.fromkeys((Step.CLOSE, Step.RESET), Handshake._ending),
}
