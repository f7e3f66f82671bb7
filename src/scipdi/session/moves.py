"""Where a step leads from a set of phases, by one of the tables of states."""

from functools import cache

from scipdi.layers.sci import Role
from scipdi.session.states import Phase, Step, Table

Phases = frozenset[Phase]


class Moves:
    """One table of states. It is asked for each telegram, and works out each answer once."""

    def __init__(self, table: Table) -> None:
        self._table = table
        self.sent, self.received = cache(self._sent), cache(self._received)
        self.permitting = cache(self._permitting)

    def _permitting(self, phases: Phases, sender: Role, step: Step) -> Phases:
        """Those of the phases that the step fits."""
        return frozenset(each for each in phases if (each, sender, step) in self._table)

    def _sent(self, phases: Phases, sender: Role, step: Step) -> Phases:
        """Empty if the step fits none of the phases."""
        return frozenset(filter(None, (self._table.get((each, sender, step)) for each in phases)))

    def _received(self, phases: Phases, receiver: Role, step: Step | None, faulty: bool) -> Phases:
        """No step stands for any number of the peer's telegrams."""
        if step is None:
            further = phases.union(*(self.sent(phases, receiver.other, each) for each in Step))
            return phases if further == phases else self.received(further, receiver, None, False)
        if faulty:
            return phases | self.targets(step)
        # What does not fit a phase has crossed something, and is ignored there.
        return frozenset(self._table.get((each, receiver.other, step), each) for each in phases)

    def targets(self, step: Step) -> Phases:
        """Where it leads from any phase."""
        if step is Step.ORDINARY:
            return frozenset({Phase.ESTABLISHED})
        # A version result that cannot be trusted may be taken either way.
        steps = (Step.MATCH, Step.MISMATCH) if step in (Step.MATCH, Step.MISMATCH) else (step,)
        return frozenset(to for (_, _, each), to in self._table.items() if each in steps)

    def permitted(self, phases: Phases, sender: Role) -> list[Step]:
        return [step for step in Step if self.sent(phases, sender, step)]
