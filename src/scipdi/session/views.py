"""What each partner can know of the connection, so that crossing telegrams are not blamed.

A partner moves on its own telegrams at once, and on its peer's when it has confirmed them.
Its view is the set of phases it may be in: one while the capture is whole, more after a late
join or a gap. A telegram is in order if it is in order in any of them.
"""

from dataclasses import dataclass, field, replace

from scipdi.common import limits
from scipdi.layers.sci import Role
from scipdi.session.moves import Moves, Phases
from scipdi.session.states import ORDINARY, P, Phase, S, Step
from scipdi.session.telegram import SentTelegram

ANY: Phases = frozenset(Phase)


@dataclass(slots=True, eq=False)
class _InFlight:
    """A telegram, or a gap, that its receiver has not yet confirmed."""

    sequence: int
    step: Step | None  # None: the capture lacks it
    faulty: bool = False
    last: int | None = None  # of a gap, which the peer may learn of piece by piece


@dataclass(slots=True)
class _Side:
    """One partner's view, and the peer's telegrams that it has not yet confirmed."""

    phases: Phases
    inbox: list[_InFlight] = field(default_factory=list)
    blurred: bool = False  # it has sent something that the capture lacks
    doubt: int | None = None  # the sequence number of that, until later traffic settles the state


# Whether a telegram is in order; its sender's phases before it; and whether the receiver will act
# on it, which it does not if it has closed meanwhile.
Fit = tuple[bool, Phases, bool]


class Views:
    """The phases that each of the two partners may be in."""

    def __init__(self, moves: Moves, phases: Phases) -> None:
        self._moves = moves
        self._sides = {P: _Side(phases), S: _Side(phases)}

    @property
    def certain(self) -> bool:
        """False while a gap in the capture may hide the end of the connection."""
        return self._sides[P].doubt is None and self._sides[S].doubt is None

    def send(self, sent: SentTelegram, step: Step, faulty: bool, stale: bool = False) -> Fit:
        """Follow a telegram. If it is faulty or out of order, it may or may not take effect.

        `stale`: if it is out of order, it belongs to an earlier attempt, and has no effect.
        """
        role, other, moves = sent.role, sent.role.other, self._moves
        sender, receiver = self._sides[role], self._sides[other]
        before = self._catch_up(sent, step) if sender.inbox or sender.blurred else sender.phases
        after = moves.sent(before, role, step)
        in_order = bool(after)
        if stale and not in_order:
            sender.phases = before
            return False, before, False
        arrival = receiver.phases
        for entry in receiver.inbox:
            arrival = moves.received(arrival, other, entry.step, entry.faulty)
        accepted = receiver.blurred or bool(moves.sent(arrival, role, step))
        if faulty or not in_order:
            targets = moves.targets(step)
            if before == {Phase.REQUESTED} and (role, step) == (Role.SECONDARY, Step.ORDINARY):
                targets = frozenset({Phase.REPORTING})  # it has left out Start Initialisation
            faulty, after = True, before | targets
            if not in_order:
                receiver.phases |= targets
        sender.phases, sender.blurred, sender.doubt = after, False, None
        if receiver.doubt is not None and sent.knows(receiver.doubt):
            receiver.doubt = None
        if faulty or step is not ORDINARY:
            self._post(other, _InFlight(sent.sequence, step, faulty))
        return in_order, before, accepted

    def gap(self, role: Role, first: int, last: int, doubt: bool = True) -> None:
        side = self._sides[role]
        side.blurred = True
        side.doubt = last if doubt else side.doubt
        self._post(role.other, _InFlight(first, None, last=last))

    def follows_gap(self, sent: SentTelegram) -> bool:
        """Whether its sender may just have received something that the capture lacks."""
        for entry in self._sides[sent.role].inbox:
            if entry.step is None and sent.may_know(entry.sequence):
                return True
        return False

    def _post(self, role: Role, entry: _InFlight) -> None:
        side = self._sides[role]
        side.inbox.append(entry)
        if len(side.inbox) > limits.HELD_PDUS:
            oldest = side.inbox.pop(0)
            side.phases = self._moves.received(side.phases, role, oldest.step, oldest.faulty)

    def _catch_up(self, sent: SentTelegram, step: Step) -> Phases:
        """Let the sender receive as much as it must have, and as much more as fits the step."""
        role = sent.role
        side = self._sides[role]
        possible = [entry for entry in side.inbox if sent.may_know(entry.sequence)]
        least = sum(sent.knows(entry.sequence) for entry in possible)
        stages = self._stages(side.phases, role, possible)
        counts = range(len(possible), least - 1, -1)
        count = next((n for n in counts if self._moves.sent(stages[n], role, step)), len(possible))
        for entry in possible[:count]:
            side.inbox.remove(entry)
            if entry.last is not None and not sent.knows(entry.last):
                rest = sent.surely_knew + 1 if sent.knows(entry.sequence) else entry.sequence
                side.inbox.insert(0, replace(entry, sequence=rest))
        return ANY if side.blurred else stages[count]

    def _stages(self, phases: Phases, role: Role, entries: list[_InFlight]) -> list[Phases]:
        stages = [phases]
        for entry in entries:
            stages.append(self._moves.received(stages[-1], role, entry.step, entry.faulty))
        return stages
