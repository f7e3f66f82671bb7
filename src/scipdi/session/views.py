"""What each partner can know of the connection, so that crossing telegrams are not blamed.

A partner moves on its own telegrams at once, and on its peer's when its application reads them. It
reads them in order: not before its stack has confirmed them, and at most a reaction time later.

So its view is a set of phases for each point that its reading may have reached. A set has one phase
while the capture is whole, and more after a late join or a gap. A telegram is in order if it is in
order in any of these phases, and then it rules the others out.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

from scipdi.common import limits
from scipdi.layers.sci import Role
from scipdi.session.moves import Moves, Phases
from scipdi.session.states import ORDINARY, P, Phase, S, Step
from scipdi.session.telegram import SentTelegram

ANY: Phases = frozenset(Phase)
_NONE: Phases = frozenset()


class _Unread(NamedTuple):
    """A telegram, or a gap in the capture, that its receiver may not have read yet."""

    first: int  # its sequence number
    last: int
    step: Step | None = None  # None: the capture lacks it
    faulty: bool = False


@dataclass(slots=True)
class _Side:
    """One partner's view."""

    # For each number of the inbox's entries that it may have read: the phases that it is then in.
    stages: list[Phases]
    inbox: list[_Unread] = field(default_factory=list)
    blurred: bool = False  # it has sent something that the capture lacks, and may be in any phase
    doubt: int | None = None  # the sequence number of that, until later traffic settles the state


class Fit(NamedTuple):
    """How a telegram fits the connection."""

    in_order: bool
    phases: Phases  # of its sender before it. If it is in order, only those in which it is so
    accepted: bool  # the receiver will act on it, which it does not if it has closed meanwhile


_ESTABLISHED = [frozenset({Phase.ESTABLISHED})]


class Views:
    """The phases that each of the two partners may be in."""

    def __init__(self, moves: Moves, phases: Phases) -> None:
        self._moves = moves
        self._sides = {P: _Side([phases]), S: _Side([phases])}
        self.has_unread = False  # a partner may not have read a generic telegram, or a gap

    @property
    def certain(self) -> bool:
        """False while a gap in the capture may hide the end of the connection."""
        return self._sides[P].doubt is None and self._sides[S].doubt is None

    def send(
        self,
        sent: SentTelegram,
        step: Step,
        faulty: bool,
        stale: bool = False,
        answers: bool = False,
    ) -> Fit:
        """Follow a telegram. If it is faulty or out of order, it may or may not take effect.

        `stale`: if it is out of order, it belongs to an earlier attempt, and has no effect.
        `answers`: it is the answer to a command that the capture does not show.
        """
        role, moves = sent.role, self._moves
        sender, receiver = self._sides[role], self._sides[role.other]
        explains = receiver.blurred and not faulty and self._explains_gap(sent, step, answers)
        stages = self._read(sent)
        if explains:
            stages = [*[_NONE] * (len(stages) - 1), stages[-1]]
        after = [moves.sent(each, role, step) for each in stages]
        in_order = any(after)
        if in_order:
            phases = moves.permitting(_NONE.union(*stages), role, step)
        else:
            phases = next(each for each in reversed(stages) if each)
        if stale and not in_order:
            sender.stages = stages
            return Fit(False, phases, False)
        accepted = receiver.blurred or bool(moves.sent(self._arrival(role.other), role, step))
        if faulty or not in_order:
            faulty, targets = True, moves.targets(step)
            if phases == {Phase.REQUESTED} and (role, step) == (S, ORDINARY):
                targets = frozenset({Phase.REPORTING})  # it has left out Start Initialisation
            after = [each and each | targets for each in stages]
            if not in_order:
                receiver.stages = [each and each | targets for each in receiver.stages]
        elif explains:
            # Once the peer has read all, it is where this partner was. Before, it may be anywhere.
            receiver.stages = [*[ANY] * len(receiver.inbox), phases]
            receiver.blurred, receiver.doubt = False, None
        sender.stages, sender.blurred, sender.doubt = after, False, None
        if receiver.doubt is not None and sent.has_read(receiver.doubt):
            receiver.doubt = None
        if faulty or step is not ORDINARY:
            self._post(role.other, _Unread(sent.sequence, sent.sequence, step, faulty))
        self.has_unread = bool(sender.inbox or receiver.inbox or receiver.blurred)
        return Fit(in_order, phases, accepted)

    def are_established(self) -> bool:
        """Whether both partners surely are, and neither has a generic telegram still to read."""
        primary, secondary = self._sides.values()
        is_sure = self.certain and not self.has_unread
        return is_sure and primary.stages == secondary.stages == _ESTABLISHED

    def gap(self, role: Role, first: int, last: int, doubt: bool = True) -> None:
        side = self._sides[role]
        side.blurred = self.has_unread = True
        side.doubt = last if doubt else side.doubt
        self._post(role.other, _Unread(first, last))

    def follows_gap(self, sent: SentTelegram) -> bool:
        """Whether its sender may just have received something that the capture lacks."""
        inbox = self._sides[sent.role].inbox
        return any(entry.step is None and sent.may_know(entry.first) for entry in inbox)

    def _post(self, role: Role, entry: _Unread) -> None:
        side = self._sides[role]
        side.inbox.append(entry)
        side.stages.append(_NONE)
        if len(side.inbox) > limits.HELD_PDUS:
            oldest = self._received(side.stages.pop(0), role, side.inbox.pop(0))
            side.stages[0] |= oldest

    def _received(self, phases: Phases, role: Role, entry: _Unread) -> Phases:
        return phases and self._moves.received(phases, role, entry.step, entry.faulty)

    def _read(self, sent: SentTelegram) -> list[Phases]:
        """Let the sender read as much as it may have, and forget what it must have read."""
        side = self._sides[sent.role]
        stages = side.stages.copy()
        reach = 0
        for entry in side.inbox:
            if not sent.may_know(entry.first):
                break
            phases = self._received(stages[reach], sent.role, entry)
            if entry.step is None:  # it may have read only a part of a gap
                stages[reach] = phases
            reach += 1
            stages[reach] |= phases
        if side.blurred:
            stages[: reach + 1] = [ANY] * (reach + 1)
        while side.inbox and (sent.has_read(side.inbox[0].last) or not stages[0]):
            del side.inbox[0], stages[0]
        return stages

    def _arrival(self, role: Role) -> Phases:
        """Where a partner is once it has read all that was sent to it."""
        side = self._sides[role]
        phases = side.stages[0]
        for entry, stage in zip(side.inbox, side.stages[1:], strict=True):
            phases = self._received(phases, role, entry) | stage
        return phases

    def _explains_gap(self, sent: SentTelegram, step: Step, answers: bool) -> bool:
        """Whether a telegram shows that its sender has read all that the capture lacks."""
        side = self._sides[sent.role]
        gap = side.inbox[-1] if side.inbox else None
        if side.blurred or sent.one_way or gap is None or not sent.has_confirmed(gap.last):
            return False
        if sent.has_read(gap.last):
            return True
        # Of several PDUs, the application may have read only the first.
        if gap.first != gap.last or any(entry.step is None for entry in side.inbox[:-1]):
            return False
        phases, unaided = side.stages[0], side.stages[0]
        for entry, stage in zip(side.inbox[:-1], side.stages[1:], strict=False):
            phases = self._received(phases, sent.role, entry) | stage
            unaided |= phases
        if answers and phases == {Phase.ESTABLISHED}:
            return True
        return not self._moves.sent(unaided, sent.role, step)
