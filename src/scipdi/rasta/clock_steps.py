"""Compares the capture's clock with RaSTA's own timestamps."""

from scipdi.messages import Moment, distance
from scipdi.rasta.context import Context
from scipdi.rasta.safety.pdu import Pdu
from scipdi.wording import duration

STEP = 0.75  # seconds by which the two must differ
_JITTER = 0.1
_LONGEST_DELAY = 5.0


def step_between(before: Pdu, pdu: Pdu, gap: float, alone: bool) -> float:
    """By how much the clock was set between two copies on one channel; 0 if it was not.

    `gap` is the time between the last two copies of all links, in which the step must lie. If
    the copy is later than that explains, it was held up on the line. If its direction is
    `alone` in the capture, a short step ahead looks just like that.
    """
    if before.at.time is None or pdu.at.time is None or not 0 < distance(pdu.sn, before.sn) < 2**20:
        return 0.0
    skew = pdu.at.time - before.at.time - distance(pdu.ts, before.ts) / 1000
    least = _LONGEST_DELAY if alone else STEP
    return skew if least <= skew <= gap + _JITTER or (gap < 0 and skew < gap + _JITTER) else 0.0


class ClockSteps:
    def __init__(self, context: Context) -> None:
        self._context = context
        self._still_at: float | None = None  # the time at which the clock stands
        self._still_since: dict[tuple[int, int], int] = {}  # each direction's TS when it stopped

    def note_step(self, at: Moment, seconds: float) -> None:
        text = (
            f"the capture's clock jumps {'ahead' if seconds > 0 else 'back'} by "
            f"{duration(abs(seconds))} against RaSTA's timestamps; no timer counts that"
        )
        self._context.clock_steps.add(at.clock)
        self._context.fault(at, "clock-step", text)

    def check_still(self, pdu: Pdu) -> None:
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
