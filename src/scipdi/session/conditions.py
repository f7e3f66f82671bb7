"""Faults that last: each has a start, and an end once the capture shows one.

A fault is in sight while the capture would show its end. After a gap, or when the connection that
carried the reports is over, nothing tells whether it is still there. If it then turns out to be
gone, it has ended where it was last seen.
"""

from collections.abc import Iterator

from scipdi.common import limits
from scipdi.events import Condition, LinkId, Moment, Standing
from scipdi.rules import RULES
from scipdi.session.pauses import Pauses


class Conditions:
    """The faults of one session or link that have not cleared, by their rule and subject."""

    def __init__(self, place: int | LinkId, pauses: Pauses) -> None:
        self._place, self._pauses = place, pauses
        self.standing: dict[tuple[str, str], Standing] = {}

    def __iter__(self) -> Iterator[Standing]:
        return iter(list(self.standing.values()))

    def begin(self, rule: str, subject: str, start: Moment) -> Condition | None:
        """The condition that a finding begins, or belongs to. None if its rule does not last."""
        known = self.standing.get((rule, subject))
        if not RULES[rule].ends or (known is None and len(self.standing) == limits.TOPICS):
            return None
        condition = known.condition if known else Condition(rule, self._place, subject, start)
        self.standing[rule, subject] = Standing(condition)
        return condition

    def see(self, rule: str, subject: str, last_at: Moment | None = None) -> None:
        """The fault is still there. With `last_at`, it is out of sight after that moment."""
        if known := self.standing.get((rule, subject)):
            self.standing[rule, subject] = Standing(known.condition, last_at)

    def lose_sight(self, standing: Standing, at: Moment) -> None:
        condition = standing.condition
        self.see(condition.rule, condition.subject, self._last_seen(standing, at))

    def end(self, rule: str, subject: str, at: Moment) -> tuple[Condition, Moment] | None:
        """The condition, if there was one, and the moment at which it was last there."""
        known = self.standing.pop((rule, subject), None)
        return (known.condition, self._last_seen(known, at)) if known else None

    def _last_seen(self, standing: Standing, at: Moment) -> Moment:
        start = standing.condition.start
        # A telegram that was held back behind a hole may have come before the fault was found.
        return max(self._pauses.last_seen(start, standing.last_seen or at), start, key=_clock)


def _clock(moment: Moment) -> float:
    return moment.clock
