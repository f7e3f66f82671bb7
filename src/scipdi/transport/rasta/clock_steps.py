"""Compares the capture's clock with RaSTA's own timestamps."""

from typing import NamedTuple

import numpy as np

from scipdi.common.columns import Column
from scipdi.common.wording import duration
from scipdi.events import Moment
from scipdi.layers.rasta import PduType
from scipdi.transport.messages import Fault, distance
from scipdi.transport.rasta.context import Context
from scipdi.transport.rasta.safety.pdu import Pdu

STEP = 0.75  # seconds by which the two must differ
_JITTER = 0.1
_LONGEST_DELAY = 5.0


class ClockStep(NamedTuple):
    """A moment at which the capture's clock seems to have been set, and by how much."""

    before: Pdu  # the last copy on the same channel
    at: Moment
    seconds: float

    def lasts(self, times: Column, headers: Column) -> bool:
        """By the next PDUs of its direction.

        If they catch up, or end the connection, the line has held them up.
        """
        elapsed = (headers["timestamp"] - np.uint32(self.before.ts)).view(np.int32) / 1000
        catch_up = times - (self.before.at.time or 0.0) - elapsed < self.seconds / 2
        ends = headers["type"] == PduType.DISCONNECTION_REQUEST
        return self.seconds < 0 or not (catch_up | ends).any()

    def note(self) -> Fault:
        text = (
            f"the capture's clock jumps {'ahead' if self.seconds > 0 else 'back'} by "
            f"{duration(abs(self.seconds))} against RaSTA's timestamps; no timer counts that"
        )
        return Fault(self.at, "clock-step", text)


def step_between(before: Pdu, pdu: Pdu, gap: float, alone: bool) -> ClockStep | None:
    """By how much the clock seems to have been set between two copies on one channel.

    `gap` is the time between the last two copies of all links, in which the step must lie. If the
    copy is later than that explains, it was held up on the line. If its direction is `alone` in the
    capture, a short step ahead looks just like that.
    """
    if before.at.time is None or pdu.at.time is None or not 0 < distance(pdu.sn, before.sn) < 2**20:
        return None
    skew = pdu.at.time - before.at.time - distance(pdu.ts, before.ts) / 1000
    ahead = skew >= (_LONGEST_DELAY if alone else STEP)
    return ClockStep(before, pdu.at, skew) if (ahead or gap < 0) and skew <= gap + _JITTER else None


class StoppedClock:
    """Notices a capture whose frames all have one time, while RaSTA's timestamps move on."""

    def __init__(self, context: Context) -> None:
        self._context = context
        self._still_at: float | None = None  # the time at which the clock stands
        self._still_since: dict[tuple[int, int], int] = {}  # each direction's TS when it stopped

    def check(self, pdu: Pdu) -> None:
        """Give it every PDU that is no routine."""
        if pdu.at.time != self._still_at:
            self._still_at, self._still_since = pdu.at.time, {}
        since = self._still_since.setdefault((pdu.sender, pdu.receiver), pdu.ts)
        elapsed = distance(pdu.ts, since) / 1000
        steps, clock = self._context.clock_steps, pdu.at.clock
        if (
            self._context.t_max < elapsed < 3600
            and pdu.at.time
            and not steps.any_between(clock, clock)
        ):
            steps.add(clock)
            text = (
                f"the capture's clock stands still while RaSTA's timestamps move on by "
                f"{duration(elapsed)}; times and timers mean nothing here"
            )
            self._context.fault(pdu.at, "clock-step", text)
