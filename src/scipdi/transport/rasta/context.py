"""What all links of one analysis share."""

from bisect import bisect_left
from dataclasses import dataclass, field
from math import inf

from scipdi.events import Evidence, LinkId, Moment
from scipdi.settings import Settings
from scipdi.transport.backlog import Backlog
from scipdi.transport.beneath.addresses import Addresses
from scipdi.transport.beneath.circumstances import Circumstances
from scipdi.transport.beneath.hosts import Hosts
from scipdi.transport.listed import ListedLinks
from scipdi.transport.messages import Fault, Record
from scipdi.transport.points import Points

LOSS_WINDOW = 300.0  # seconds over which loss is measured (Eu.PoS.101)


class Times:
    """The clocks at which something happened, for judgements that are made a little later."""

    def __init__(self) -> None:
        self._clocks: list[float] = []

    def __bool__(self) -> bool:
        return bool(self._clocks)

    def add(self, clock: float) -> None:
        if not self._clocks or clock > self._clocks[-1] + 0.1:
            self._clocks.append(clock)

    def any_between(self, start: float, end: float) -> bool:
        clocks = self._clocks
        return bool(clocks) and start <= clocks[-1] and clocks[bisect_left(clocks, start)] <= end

    def forget_before(self, clock: float) -> None:
        del self._clocks[: bisect_left(self._clocks, clock)]


@dataclass(slots=True)
class Context:
    """The settings, the list that takes all records, and what is known of the capture itself."""

    settings: Settings
    records: list[Record]
    backlog: Backlog
    t_max: float
    points: Points = field(default_factory=Points)
    circumstances: Circumstances = field(default_factory=Circumstances)
    hosts: Hosts = field(default_factory=Hosts)
    listed: ListedLinks = field(init=False)
    addresses: Addresses = field(init=False)
    changed_at: float = inf  # the clock of the first new envelope since the station was compared
    capture_losses: Times = field(default_factory=Times)  # shown by confirmations, or counted
    clock_steps: Times = field(default_factory=Times)
    # After the capturing machine has dropped frames, missing ones prove nothing until this clock.
    unreliable_until: float = -1.0
    counts_from: Moment | None = None  # the last frame before the time that the user asks about

    def __post_init__(self) -> None:
        self.listed, self.addresses = ListedLinks(self.settings), Addresses(self.circumstances)

    def is_said(self, said_at: Moment | None, at: Moment) -> bool:
        """What is said only once is said once more in the time that the user asks about."""
        border = self.counts_from
        return said_at is not None and not (border and said_at.frame <= border.frame < at.frame)

    def capture_loses(self, clock: float) -> bool:
        """Whether the capture itself has been shown to lose frames about then."""
        return self.capture_losses.any_between(clock - LOSS_WINDOW, clock + self.t_max)

    def fault(
        self,
        at: Moment,
        rule: str,
        text: str,
        link: LinkId | None = None,
        sender: int | None = None,
        *hints: str,
        frames: tuple[int, ...] = (),
    ) -> None:
        evidence = Evidence(frames=frames, hints=frozenset(hints))
        self.records.append(Fault(at, rule, text, link, sender, evidence))
