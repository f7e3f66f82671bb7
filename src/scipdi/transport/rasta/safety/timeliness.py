"""How near a link comes to its timeout.

A receiver disconnects when T_max has passed since it sent the timestamp that the peer has last
confirmed. T_alive is that age just before the next PDU arrives.
"""

from scipdi.common.wording import duration
from scipdi.events import NEAR_TIMEOUT, Evidence, LinkId, Moment
from scipdi.transport.messages import Fault
from scipdi.transport.rasta.context import Context, Times

_CALM = 5.0  # seconds without such an age, after which another one is another stall


class Timeliness:
    """The stalls of one link, each of which is reported once."""

    def __init__(self, link: LinkId, context: Context) -> None:
        self._link, self._context = link, context
        self.endings = Times()  # of connections
        self.other_t_max = False  # the link has lived through more than our T_max
        self._quiet_until = -1.0
        self._always_said: Moment | None = None  # that its heartbeats are too slow

    def has_ended(self, at: Moment) -> bool:
        """Whether a connection ends about then, which makes its age no near miss."""
        return self.endings.any_between(
            at.clock - self._context.t_max, at.clock + self._context.t_max
        )

    def observe(
        self, at: Moment, age: float, period: float, sender: int, paused: bool, end: float
    ) -> Fault | None:
        """An age near T_max, with the greatest that follows at once.

        `sender` is the end that made the longer pause, and `paused` says whether that explains the
        age. `end` is the clock of the capture's end.
        """
        context, t_max = self._context, self._context.t_max
        if at.clock + max(2 * period, t_max / 4) >= end:  # nothing shows that it lives on
            return None
        if context.clock_steps.any_between(at.clock - 2 * t_max, at.clock + t_max):
            return None
        self.other_t_max |= age > t_max or 2 * period > t_max
        always = 2 * period > NEAR_TIMEOUT * t_max
        known = at.clock < self._quiet_until or context.is_said(self._always_said, at)
        if always:
            self._always_said = at
        else:
            self._quiet_until = at.clock + _CALM
        if known or self.other_t_max:
            return None
        if always:
            why, hint = f"heartbeats every {duration(period)} are too slow", "slow-heartbeats"
        elif paused:
            why, hint = "{sender} paused", "paused"
        else:
            why, hint = "PDUs came late; by their timestamps, neither end paused", "held-up"
        text = (
            f"the link of {{sender}} and {{receiver}} came within {duration(t_max - age)} of its "
            f"timeout: T_alive reached {age:.2f} s of the {t_max:.2f} s allowed (T_max), as {why}"
        )
        evidence = Evidence(hints=frozenset([hint]))
        return Fault(at, "near-timeout", text, self._link, sender, evidence)
