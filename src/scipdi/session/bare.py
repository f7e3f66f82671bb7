"""What stands in for RaSTA's connection and confirmations in a session that has none."""

from scipdi.events import Moment
from scipdi.layers.reading import Reading
from scipdi.layers.sci import Role
from scipdi.session.telegram import SentTelegram
from scipdi.transport.messages import Knowledge

FlowId = frozenset[str] | None  # None in a log


def _hosts(flow: frozenset[str]) -> set[str]:
    return {end.rpartition(":")[0] for end in flow}


class BareCarrier:
    """The flow that carries a session without RaSTA, and who has been heard on it."""

    def __init__(self, reaction: float) -> None:
        self._reaction = reaction  # a younger telegram may be in flight, or not yet be read
        self.flow: FlowId = None
        self.follows_gap = False  # true of the next telegram
        self._senders: set[Role] = set()
        self._senders_on_flow: set[Role] = set()
        self._recent: list[Moment] = []
        self._count = 0
        self._connections: list[int] = []  # the last two, as each direction may have its own

    @property
    def one_way(self) -> bool:
        return self._count > 1 and len(self._senders) == 1

    def use(self, flow: FlowId) -> None:
        if flow != self.flow:
            self.flow, self._senders_on_flow = flow, set()

    def excludes(self, flow: FlowId) -> bool:
        """Other ports alone do not, while each direction may have ports of its own."""
        if not (flow and self.flow) or flow == self.flow:
            return False
        return len(self._senders_on_flow) == len(Role) or _hosts(flow) != _hosts(self.flow)

    def reconnects(self, connection: int) -> bool:
        """Whether a telegram is the first of another TCP connection."""
        if not connection or connection in self._connections:
            return False
        self._connections = [*self._connections[-1:], connection]
        return len(self._connections) > 1

    def add_sender(self, role: Role | None) -> None:
        if role:
            self._senders.add(role)

    def doubt_senders(self) -> None:
        self._senders.clear()

    def identify(self, at: Moment, reading: Reading, role: Role, stray: bool) -> SentTelegram:
        self._count += 1
        self.follows_gap = False
        self._senders.add(role)
        self._senders_on_flow.add(role)
        young = sum((at.since(each) or 0.0) < self._reaction for each in self._recent)
        self._recent = [*self._recent[-15:], at]
        number = self._count
        known = Knowledge(number - 1, number - 1 - young, number - 1 - young)
        return SentTelegram(at, reading, role, number, known, self.one_way, stray)
