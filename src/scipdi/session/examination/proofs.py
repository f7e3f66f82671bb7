"""The tally of one session's requirements, and a telegram as the examiners get it."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

from scipdi.common import limits
from scipdi.common.bounded import evict_oldest
from scipdi.events import Evidence, Finding, Moment, Proof, Testimony
from scipdi.layers.sci import Role
from scipdi.session.moves import Phases
from scipdi.session.observations import Reply
from scipdi.session.states import Step
from scipdi.session.telegram import SentTelegram


class JudgedTelegram(NamedTuple):
    """A telegram with all that its session has found out about it."""

    sent: SentTelegram
    step: Step
    errors: list[Finding]
    warnings: list[Finding]
    is_sound: bool  # it has no error, and has its place in the connection
    is_out_of_order: bool
    phases: Phases  # in which its sender may have been
    reply: Reply

    def found(self, rule: str) -> Finding | None:
        return next((each for each in (*self.errors, *self.warnings) if each.rule == rule), None)

    @property
    def reason(self) -> int | None:
        """Of a Close or a Reset."""
        reason = self.sent.reading.fields.get("reason")
        return reason if isinstance(reason, int) and self.sent.reading.is_generic else None


class Proofs:
    """What the partners whose duties count have kept and broken."""

    def __init__(self, counts: Callable[[Role], bool]) -> None:
        self._counts = counts
        self._proofs: dict[str, Proof] = {}
        # By requirement and topic; None once the same topic has been proven.
        self._doubts: dict[tuple[str, str], Testimony | None] = {}
        self.wrong_reactions: list[tuple[Role, Moment, str, Evidence]] = []  # for the session

    def _of(self, requirement: str) -> Proof:
        return self._proofs.get(requirement) or Proof(requirement)

    def keep(self, role: Role, at: Moment, *requirements: str | None, topic: str = "") -> None:
        for each in filter(None, requirements) if self._counts(role) else ():
            proof = self._of(each)
            self._proofs[each] = proof._replace(kept=proof.kept + 1, first=proof.first or at.frame)
            if topic:
                self._doubts[each, topic] = None
                evict_oldest(self._doubts, limits.TOPICS)

    def fail(self, role: Role, at: Moment, text: str, *requirements: str | None) -> None:
        for each in filter(None, dict.fromkeys(requirements)) if self._counts(role) else ():
            proof = self._of(each)
            breach = proof.breach or Testimony(at.frame, text)
            self._proofs[each] = proof._replace(broken=proof.broken + 1, breach=breach)

    def blame(
        self,
        role: Role,
        at: Moment,
        text: str,
        who: str,
        cause: SentTelegram | None,
        *requirements: str | None,
    ) -> None:
        """A breach in answer to the partner's `cause`, which no rule for a plant reports."""
        self.fail(role, at, text, *requirements)
        frames, cited = (cause.at.frame,) if cause else (), next(filter(None, requirements), None)
        self.wrong_reactions.append((role, at, text, Evidence(who, frames, requirement=cited)))

    def doubt(
        self, role: Role, at: Moment, text: str, *requirements: str | None, topic: str = ""
    ) -> None:
        """It stays open, unless it is proven for the same `topic`, such as the same aspect."""
        for each in filter(None, requirements) if self._counts(role) else ():
            self._proofs[each] = self._of(each)
            self._doubts.setdefault((each, topic), Testimony(at.frame, text))
            evict_oldest(self._doubts, limits.TOPICS)

    def clear(self) -> None:
        self._proofs.clear()
        self._doubts.clear()

    def __iter__(self) -> Iterator[Proof]:
        doubts = {key[0]: each for key, each in reversed(self._doubts.items()) if each}
        return (each._replace(doubt=doubts.get(each.requirement)) for each in self._proofs.values())
