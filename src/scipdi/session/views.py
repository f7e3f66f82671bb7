"""What each partner can know of the connection, so that crossing telegrams are not blamed.

A partner moves on its own telegrams at once, and on its peer's when it has confirmed them.
Its view is the set of phases it may be in: one while the capture is whole, more after a late
join or a gap. A telegram is in order if it is in order in any of them.
"""

from dataclasses import dataclass, field, replace
from itertools import accumulate

from scipdi import limits
from scipdi.layers.sci import Role
from scipdi.session.states import ORDINARY, Phase, Step, Table
from scipdi.session.telegram import SentTelegram

Phases = frozenset[Phase]
ANY: Phases = frozenset(Phase)
_Moves = dict[tuple[Phases, Role, Step | None], Phases]
_MOVES: dict[int, tuple[_Moves, _Moves]] = {}  # of senders and receivers; worked out once per table


@dataclass(slots=True, eq=False)
class _InFlight:
    sequence: int
    step: Step | None  # None: the capture lacks it
    faulty: bool = False
    last: int | None = None  # of a gap, which the peer may learn of piece by piece


@dataclass(slots=True)
class _Side:
    phases: Phases
    inbox: list[_InFlight] = field(default_factory=list)
    blurred: bool = False  # it has sent something that the capture lacks
    doubt: int | None = None  # the sequence number of that, until later traffic settles the state


@dataclass(slots=True)
class Judgement:
    in_order: bool
    before: Phases  # of the sender
    after: Phases
    accepted: bool  # the receiver will act on it; it does not if it has closed meanwhile


class Views:
    def __init__(self, table: Table, phases: Phases) -> None:
        self._table = table
        self._steps, self._received = _MOVES.setdefault(id(table), ({}, {}))
        self._sides = {role: _Side(phases) for role in Role}

    @property
    def certain(self) -> bool:
        """False while a gap in the capture may hide the end of the connection."""
        return all(side.doubt is None for side in self._sides.values())

    def agree_on(self, phase: Phase) -> bool:
        """Whether both partners are surely in this phase, with no other step in flight."""
        return all(
            side.phases == {phase} and not (side.inbox or side.blurred) and side.doubt is None
            for side in self._sides.values()
        )

    def send(self, sent: SentTelegram, step: Step, faulty: bool, stale: bool = False) -> Judgement:
        """Follow a telegram. If it is faulty or out of order, it may or may not take effect.

        `stale`: if it is out of order, it belongs to an earlier attempt, and has no effect.
        """
        role = sent.role
        sender, receiver = self._sides[role], self._sides[role.other]
        before = self._catch_up(sent, step)
        after = self._step(before, role, step)
        in_order = bool(after)
        if stale and not in_order:
            sender.phases = before
            return Judgement(False, before, before, accepted=False)
        accepted = receiver.blurred or bool(self._step(self._after_inbox(role.other), role, step))
        if faulty or not in_order:
            targets = self._targets(step)
            if before == {Phase.REQUESTED} and (role, step) == (Role.SECONDARY, Step.ORDINARY):
                targets = frozenset({Phase.REPORTING})  # it has left out Start Initialisation
            faulty, after = True, before | targets
            if not in_order:
                receiver.phases |= targets
        sender.phases, sender.blurred, sender.doubt = after, False, None
        if receiver.doubt is not None and sent.knows(receiver.doubt):
            receiver.doubt = None
        if faulty or step is not ORDINARY:
            self._post(role.other, _InFlight(sent.sequence, step, faulty))
        return Judgement(in_order, before, after, accepted)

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
            side.phases = self._receive(side.phases, role, side.inbox.pop(0))

    def _catch_up(self, sent: SentTelegram, step: Step) -> Phases:
        """Let the sender receive as much as it must have, and as much more as fits the step."""
        role = sent.role
        side = self._sides[role]
        phases = side.phases
        for entry in side.inbox:
            if side.blurred or not (entry.step and sent.knows(entry.sequence)):
                return self._catch_up_in_part(sent, step)
            phases = self._receive(phases, role, entry)
        side.inbox.clear()
        return ANY if side.blurred else phases

    def _catch_up_in_part(self, sent: SentTelegram, step: Step) -> Phases:
        role = sent.role
        side = self._sides[role]
        possible = [entry for entry in side.inbox if sent.may_know(entry.sequence)]
        least = sum(sent.knows(entry.sequence) for entry in possible)
        stages = self._stages(side.phases, role, possible)
        fitting = (
            n for n in range(len(possible), least - 1, -1) if self._step(stages[n], role, step)
        )
        count = next(fitting, len(possible))
        for entry in possible[:count]:
            side.inbox.remove(entry)
            if entry.last is not None and not sent.knows(entry.last):
                rest = sent.surely_knew + 1 if sent.knows(entry.sequence) else entry.sequence
                side.inbox.insert(0, replace(entry, sequence=rest))
        return ANY if side.blurred else stages[count]

    def _after_inbox(self, role: Role) -> Phases:
        phases = self._sides[role].phases
        for entry in self._sides[role].inbox:
            phases = self._receive(phases, role, entry)
        return phases

    def _stages(self, phases: Phases, role: Role, entries: list[_InFlight]) -> list[Phases]:
        return list(accumulate(entries, lambda p, e: self._receive(p, role, e), initial=phases))

    def _receive(self, phases: Phases, role: Role, entry: _InFlight) -> Phases:
        if entry.faulty and entry.step:
            return phases | self._targets(entry.step)
        if (after := self._received.get(key := (phases, role, entry.step))) is None:
            after = self._received[key] = self._moved(phases, role.other, entry.step)
        return after

    def _moved(self, phases: Phases, sender: Role, step: Step | None) -> Phases:
        if step is None:
            return self._reachable(phases, sender)
        # What does not fit a phase has crossed something, and is ignored there.
        return frozenset(self._table.get((each, sender, step), each) for each in phases)

    def _reachable(self, phases: Phases, role: Role) -> Phases:
        """Where any number of a partner's telegrams can lead."""
        further = phases.union(*(self._step(phases, role, step) for step in Step))
        return phases if further == phases else self._reachable(further, role)

    def _step(self, phases: Phases, role: Role, step: Step) -> Phases:
        if (after := self._steps.get(key := (phases, role, step))) is None:
            moves = (self._table.get((each, role, step)) for each in phases)
            after = self._steps[key] = frozenset(filter(None, moves))
        return after

    def _targets(self, step: Step) -> Phases:
        if step is ORDINARY:
            return frozenset({Phase.ESTABLISHED})
        # A version result that cannot be trusted may be taken either way.
        steps = (Step.MATCH, Step.MISMATCH) if step in (Step.MATCH, Step.MISMATCH) else (step,)
        return frozenset(to for (_, _, each), to in self._table.items() if each in steps)

    def permitted(self, phases: Phases, role: Role) -> list[Step]:
        return [step for step in Step if self._step(phases, role, step)]
