"""Ends that fall silent.

If both do at once, the capture may have lost the link instead. The next PDU tells, as it
confirms what the capture lacks, so those warnings wait for it.
"""

from collections.abc import Callable

from scipdi.events import Evidence
from scipdi.messages import Fault, Moment
from scipdi.rasta.end import End
from scipdi.rasta.outbox import Outbox
from scipdi.wording import duration

CHECK_EVERY = 1.0  # seconds, when no silence can become due earlier
_SLOWEST_PERIOD = 2000  # ms; assumed until a heartbeat shows the real one
_SILENT_PERIODS = 3
LONGEST_DOUBT = 60.0  # seconds


def is_overdue(end: End, clock: float) -> bool:
    """Whether the end has left out two heartbeats."""
    return (clock - end.heard) * 1000 > 2 * (end.period or _SLOWEST_PERIOD / 4)


class Silence:
    def __init__(
        self, ends: tuple[End, End], refusal: Callable[[End, int], tuple[str, Evidence]]
    ) -> None:
        self._ends, self._refusal = ends, refusal
        self._out: Outbox = ends[0].out
        self._doubted: list[Fault] = []

    def check(self, now: Moment) -> float:
        """Returns the clock at which to check again."""
        # An end with no deadline may be heard at any moment, and then fall silent.
        due = min(self._check(end, now) or now.clock + self._out.t_max for end in self._ends)
        if self._doubted and now.clock - self._doubted[0].at.clock > LONGEST_DOUBT:
            self.settle(real=True)
        return due

    def settle(self, real: bool) -> None:
        if self._doubted:
            self._out.records += self._doubted if real else []
            self._doubted = []
            self._out.doubted.discard(self._ends[0].link)

    def _check(self, end: End, now: Moment) -> float | None:
        only_asked = end.count == 1 and not end.peer.count
        if end.silent_at == end.count or only_asked or not end.watched:
            return None
        period = end.period or end.peer.period or _SLOWEST_PERIOD
        limit = max(self._out.t_max, _SILENT_PERIODS * period / 1000)
        deadline = max(_last_sign(end) + limit, self._out.unreliable_until)
        if now.clock <= deadline:
            return deadline if end.period else min(deadline, now.clock + CHECK_EVERY / 2)
        end.silent_at = end.count
        icmp, evidence = self._refusal(end.peer, end.frame)
        text = (
            f"{{sender}} has sent nothing to {{receiver}} for {duration(now.clock - end.heard)}, "
            f"since frame {end.frame}{icmp}"
        )
        longer = end.peer.heard - end.heard if end.peer.count else limit
        if longer < limit / 2:
            evidence = Evidence(frames=evidence.frames, hints=evidence.hints | {"both-silent"})
        if abs(longer) < limit / 2:
            text += "; nor has {receiver}, so the capture may have lost the link"
            self._doubted.append(Fault(now, "link-silent", text, end.link, end.id, evidence))
            self._out.doubted.add(end.link)
            end.waiting = end.peer.waiting = True  # so that the next PDU takes the long way
        else:
            self._out.records.append(Fault(now, "link-silent", text, end.link, end.id, evidence))
        return None


def _last_sign(end: End) -> float:
    """A file from a machine whose clock is ahead brings old copies, and is still catching up."""
    if len({channel.source for channel in end.channels}) > 1:
        return max(end.heard, *(channel.clock for channel in end.channels))
    return end.heard
