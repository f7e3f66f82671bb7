"""Ends that fall silent.

If both do at once, the capture may have lost the link instead. The next PDU tells, as it
confirms what the capture lacks, so those warnings wait for it.
"""

from dataclasses import dataclass

from scipdi.common.wording import duration
from scipdi.events import Evidence, LinkId, Moment
from scipdi.transport.backlog import LONGEST_DOUBT
from scipdi.transport.messages import Fault, Recovery, Sighting, distance
from scipdi.transport.rasta.context import Context
from scipdi.transport.rasta.safety.direction import Direction
from scipdi.transport.rasta.safety.pdu import TIMED, Pdu

SHORTEST_PERIOD = 100  # ms; a quicker heartbeat is a confirmation, and tells nothing of T_h
_SLOWEST_PERIOD = 2.0  # seconds; assumed until a heartbeat shows the real one
_SILENT_PERIODS = 3
_PROOF_OF_LIFE = 2  # PDUs that were received while the capture showed none


@dataclass(slots=True)
class End:
    """The signs of life of one sender."""

    direction: Direction
    period: float = 0.0  # T_h in seconds, once a heartbeat has shown it
    vouched: float = 0.0  # the clock at which a confirmation or a damaged copy showed it sending
    echoed: float = 0.0  # the clock at which the capture last showed an old PDU of it once more
    damaged: int = 0  # the frame of its latest damaged copy
    refused: int = 0  # the frame in which its host last answered with ICMP port unreachable
    watched: bool = True  # the capture would show its PDUs
    silent: bool = False

    @property
    def heard(self) -> float:
        last = self.direction.last
        return max(last.at.clock if last else 0.0, self.vouched)

    def refusal(self, since: int) -> tuple[str, Evidence]:
        if self.refused > since:
            text = f"; its host answers ICMP port unreachable (frame {self.refused})"
            return text, Evidence(frames=(since, self.refused), hints=frozenset(["refused"]))
        return "", Evidence(frames=(since,))


class Silence:
    """Whether each end of one connection is heard in time, and the warnings that are in doubt."""

    def __init__(self, link: LinkId, directions: tuple[Direction, ...], context: Context) -> None:
        self._link, self._context = link, context
        self.ends = {each.sender: End(each) for each in directions}
        self.running = False  # an end has been quiet for half of T_max
        self._doubted: list[Fault] = []

    @property
    def in_doubt(self) -> bool:
        return bool(self._doubted)

    @property
    def is_calm(self) -> bool:
        a, b = self.ends.values()
        return not (a.silent or b.silent)

    @property
    def heard(self) -> float:
        """The clock at which either end last showed life."""
        return max(each.heard for each in self.ends.values())

    def hear(self, pdu: Pdu) -> None:
        """A new PDU, before its direction has taken it."""
        end, peer = self.ends[pdu.sender], self.ends[pdu.receiver]
        last, peers_last = end.direction.last, peer.direction.last
        idle = distance(pdu.ts, last.ts) if last else 0
        unseen = pdu.cs - peers_last.sn if peers_last else 0
        if self._doubted:
            # On a one-way tap, the proof is that the sender goes on after PDUs that are lacking.
            own = pdu.sn - last.sn - 1 if last and not peers_last and pdu.type in TIMED else 0
            self.settle(real=max(unseen, own) < _PROOF_OF_LIFE and idle > SHORTEST_PERIOD)
        if last is None or (end.silent and pdu.sn >= last.sn):
            text = "{sender} sends again"
            self._context.records.append(
                Recovery(pdu.at, "link-silent", text, self._link, pdu.sender, str(pdu.sender))
            )
        if last is None or pdu.sn < last.sn:
            return
        if unseen > 0 and pdu.cs != last.cs:
            peer.vouched = pdu.at.clock
        end.period, end.silent = pdu.period / 1000 or end.period, False

    def stop(self, at: Moment) -> None:
        """The connection is over. An end that was silent has no cause to send any more."""
        self.running = False
        self.settle(real=True)
        for sender, end in self.ends.items():
            if end.silent:
                self._context.records.append(Sighting(at, "link-silent", self._link, str(sender)))

    def limit(self, end: End) -> float:
        """The seconds after which an end that sends nothing is silent."""
        return max(self._context.t_max, _SILENT_PERIODS * (self.period(end) or _SLOWEST_PERIOD))

    def period(self, end: End) -> float:
        return end.period or self.ends[end.direction.peer.sender].period

    def is_overdue(self, end: End, clock: float) -> bool:
        """Whether the end has left out a heartbeat."""
        return clock - end.heard > 1.3 * (self.period(end) or self._context.t_max / 2) + 0.1

    def holds_up(self, clock: float) -> bool:
        """Whether the capture may be about to show that it has missed something."""
        for end in self.ends.values() if self.running else ():
            if (
                end.direction.last
                and end.watched
                and not end.silent
                and self.is_overdue(end, clock)
            ):
                return True
        return self.in_doubt

    def check(self, now: Moment) -> None:
        self.running = False
        for end in self.ends.values():
            last = end.direction.last
            if last and end.watched and not end.silent:
                self.running |= now.clock - last.at.clock >= self._context.t_max / 2
                if now.clock >= last.at.clock + self._context.t_max:
                    self._check(end, last, now)
        if self._doubted and now.clock - self._doubted[0].at.clock > LONGEST_DOUBT:
            self.settle(real=True)

    def settle(self, real: bool) -> None:
        if real:
            self._context.records += self._doubted
        self._doubted = []

    def _check(self, end: End, last: Pdu, now: Moment) -> None:
        limit = self.limit(end)
        if now.clock <= max(max(end.heard, end.echoed) + limit, self._context.unreliable_until):
            return
        end.silent, peer = True, self.ends[last.receiver]
        icmp, evidence = end.refusal(last.at.frame)
        text = (
            f"{{sender}} has sent nothing to {{receiver}} for {duration(now.clock - end.heard)}, "
            f"since frame {last.at.frame}{icmp}"
        )
        longer = peer.heard - end.heard if peer.direction.last else limit
        hints = evidence.hints | {"both-silent"} if longer < limit / 2 else evidence.hints
        evidence = Evidence(frames=evidence.frames, hints=hints, subject=str(last.sender))
        if together := abs(longer) < limit / 2:
            text += "; nor has {receiver}, so the capture may have lost the link"
        due = last.at.later(self.period(end))  # it has been silent since its heartbeat was due
        fault = Fault(now, "link-silent", text, self._link, last.sender, evidence, start=due)
        unsure = together or (not peer.direction.last and self._context.capture_loses(now.clock))
        (self._doubted if unsure else self._context.records).append(fault)
