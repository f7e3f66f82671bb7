"""SCI with no RaSTA around it, as test benches and logs have it."""

from scipdi import limits
from scipdi.layers.rasta import split_messages
from scipdi.layers.reading import is_telegram, likeness
from scipdi.network.records import Flow, Transport
from scipdi.rasta.outbox import Outbox
from scipdi.rasta.records import BareMessage, Moment

_ECHO = 0.005  # seconds within which an equal datagram is the mirror port's, not the sender's


class BareFlows:
    def __init__(self, out: Outbox) -> None:
        self._out = out
        self._latest: dict[bytes, tuple[int, Moment]] = {}

    def receive(self, at: Moment, raw_flow: bytes, data: bytes, cut: bool) -> bool:
        """Whether the datagram is SCI. On a flow that has carried some, less proof will do."""
        messages, rest = split_messages(data)
        if rest or likeness(messages[0]) < 2:
            messages = [data]
        known = raw_flow in self._latest
        if cut and likeness(messages[0]) < 2:
            messages = [data[2:]]  # behind a length that no longer fits
        if not (is_telegram(messages[0]) or (known and likeness(messages[0]) >= 2)):
            return False
        flow = Flow.unpack(raw_flow)
        if not known and len(self._latest) == limits.LINKS:
            del self._latest[next(iter(self._latest))]
        previous, then = self._latest.get(raw_flow, (0, at))
        self._latest[raw_flow] = hash(data), at
        elapsed = at.since(then) if previous == hash(data) else None
        if flow.transport is Transport.UDP and elapsed is not None and elapsed < _ECHO:
            self._out.duplicates += 1
            return True
        ends = None if flow.transport is Transport.LOG else frozenset(flow.ends)
        self._out.records += [BareMessage(at, ends, message, cut) for message in messages]
        return True
