"""The flows that carry SCI by itself, and the places where the capture may lack some of it."""

from scipdi.common import limits
from scipdi.common.bounded import evict_oldest
from scipdi.events import Moment
from scipdi.layers.rasta import split_messages
from scipdi.layers.reading import is_telegram, likeness
from scipdi.network.records import Flow, Segment, Transport
from scipdi.transport.backlog import LONGEST_DOUBT, Backlog
from scipdi.transport.bare.dialogue import TcpDialogue
from scipdi.transport.messages import BareGap, BareMessage, Fault, Record
from scipdi.transport.points import clock_of

# Seconds within which an equal datagram is the mirror port's, not the sender's.
_MIRROR_DELAY = 0.005


class BareFlows:
    """All flows that carry SCI without RaSTA. It appends their telegrams and gaps to `records`.

    It keeps each flow's last datagram, to drop mirrored copies, and a dialogue for each TCP
    connection.
    """

    def __init__(self, records: list[Record], backlog: Backlog, patience: float) -> None:
        self._records, self._backlog, self._patience = records, backlog, patience
        self.duplicates = 0
        self._latest: dict[bytes, tuple[int, Moment]] = {}
        self._sources: dict[tuple[frozenset[str] | None, int], None] = {}  # inputs that had a flow
        # Of each flow's last telegram: time and input, and whether inputs have taken turns.
        self._times: dict[frozenset[str] | None, tuple[float | None, int, bool]] = {}
        self._order_noted = False
        self._dialogues: dict[frozenset[str], TcpDialogue] = {}
        self._unacknowledged: dict[frozenset[str], Moment] = {}
        self.waiting: dict[TcpDialogue, None] = {}

    def receive(self, at: Moment, raw_flow: bytes, source: int, data: bytes, cut: bool) -> bool:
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
        previous, then = self._latest.get(raw_flow, (0, at))
        self._latest[raw_flow] = hash(data), at
        evict_oldest(self._latest, limits.LINKS)
        elapsed = at.since(then) if previous == hash(data) else None
        if flow.transport is Transport.UDP and elapsed is not None and elapsed < _MIRROR_DELAY:
            self.duplicates += 1
            return True
        ends = None if flow.transport is Transport.LOG else frozenset(flow.ends)
        self._remember(ends, source)
        gap = [BareGap(at, ends)] if self._is_order_unknown(at, ends, source) else []
        self._records += [*gap, *(BareMessage(at, ends, each, cut) for each in messages), *gap]
        return True

    def _is_order_unknown(self, at: Moment, ends: frozenset[str] | None, source: int) -> bool:
        """Whether it has the time of the last telegram, in a flow that several files share."""
        time, before, shared = self._times.pop(ends, (None, source, False))
        shared |= clock_of(before) != clock_of(source) and (ends, before) in self._sources
        if len(self._times) < limits.LINKS:
            self._times[ends] = at.time, source, shared
        tied = shared and at.time == time
        if tied and not self._order_noted:
            text = (
                "several files hold telegrams of the same time, so their order is unknown; "
                "such a telegram is not judged by its neighbours"
            )
            self._records.append(Fault(at, "capture-gap", text))
            self._order_noted = True
        return tied

    def _remember(self, ends: frozenset[str] | None, source: int) -> None:
        self._sources[ends, source] = None
        evict_oldest(self._sources, limits.LINKS)

    def receive_segment(
        self, at: Moment, flow: Flow, source: int, segment: Segment, data: bytes
    ) -> None:
        ends = frozenset(flow.ends)
        self._remember(ends, source)
        dialogue = self._dialogues.pop(ends, None) or TcpDialogue(
            ends, self._records, self._backlog, self._patience
        )
        self._dialogues[ends] = dialogue
        for oldest in evict_oldest(self._dialogues, limits.TCP_STREAMS):
            oldest.finish(at)
        dialogue.receive(at, flow, segment, data)
        self._unacknowledged.pop(ends, None)
        if dialogue.unacknowledged and len(self._unacknowledged) < limits.TCP_STREAMS:
            self._unacknowledged[ends] = at
        if dialogue.waiting:
            self.waiting[dialogue] = None
        else:
            self.waiting.pop(dialogue, None)

    def tick(self, now: Moment) -> list[frozenset[str]]:
        """Gives the flows whose telegrams are held back, or whose next segment may show a hole."""
        if not (self.waiting or self._unacknowledged):
            return []
        self._drain(now, force=False)
        for ends, since in list(self._unacknowledged.items()):
            if now.clock - since.clock > LONGEST_DOUBT:
                del self._unacknowledged[ends]
        return [*(each.ends for each in self.waiting), *self._unacknowledged]

    def _drain(self, now: Moment, force: bool) -> None:
        for dialogue in self.waiting:
            dialogue.drain(now, force)
        self.waiting = {each: None for each in self.waiting if each.waiting}

    def interrupt(self, now: Moment, text: str = "") -> None:
        """Mark a gap in every flow: the capture may lack something, and no number will tell."""
        self._drain(now, force=True)
        flows = dict.fromkeys(ends for ends, _ in self._sources)
        if text and (self._latest or self._dialogues):
            text += "; without RaSTA nothing shows what, so no telegram is judged by earlier ones"
            self._records.append(Fault(now, "capture-gap", text))
        self._records += [BareGap(now, ends) for ends in flows]

    def source_ended(self, source: int, now: Moment) -> None:
        for ends, _ in [each for each in self._sources if each[1] == source]:
            del self._sources[ends, source]
            self.lose_sight(ends, now)

    def lose_sight(self, ends: frozenset[str] | None, now: Moment) -> None:
        self._records.append(BareGap(now, ends, lasting=True))

    def finish(self, now: Moment) -> None:
        for dialogue in self._dialogues.values():
            dialogue.finish(now)
