"""The flows that carry SCI by itself, and the places where the capture may lack some of it."""

from scipdi import limits
from scipdi.layers.rasta import split_messages
from scipdi.layers.reading import is_telegram, likeness
from scipdi.network.records import Flow, Segment, Transport
from scipdi.rasta.bare.dialogue import Dialogue
from scipdi.rasta.outbox import Outbox
from scipdi.rasta.records import BareGap, BareMessage, Fault, Moment

_ECHO = 0.005  # seconds within which an equal datagram is the mirror port's, not the sender's


class BareFlows:
    def __init__(self, out: Outbox) -> None:
        self._out = out
        self._latest: dict[bytes, tuple[int, Moment]] = {}
        self._sources: dict[tuple[frozenset[str] | None, int], None] = {}  # inputs that had a flow
        self._dialogues: dict[frozenset[str], Dialogue] = {}
        self.waiting: dict[Dialogue, None] = {}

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
        if not known and len(self._latest) == limits.LINKS:
            del self._latest[next(iter(self._latest))]
        previous, then = self._latest.get(raw_flow, (0, at))
        self._latest[raw_flow] = hash(data), at
        elapsed = at.since(then) if previous == hash(data) else None
        if flow.transport is Transport.UDP and elapsed is not None and elapsed < _ECHO:
            self._out.duplicates += 1
            return True
        ends = None if flow.transport is Transport.LOG else frozenset(flow.ends)
        self._remember(ends, source)
        self._out.records += [BareMessage(at, ends, message, cut) for message in messages]
        return True

    def _remember(self, ends: frozenset[str] | None, source: int) -> None:
        self._sources[ends, source] = None
        if len(self._sources) > limits.LINKS:
            del self._sources[next(iter(self._sources))]

    def receive_segment(
        self, at: Moment, flow: Flow, source: int, segment: Segment, data: bytes
    ) -> None:
        ends = frozenset(flow.ends)
        self._remember(ends, source)
        dialogue = self._dialogues.pop(ends, None) or Dialogue(ends, self._out)
        if len(self._dialogues) == limits.TCP_STREAMS:
            self._dialogues.pop(next(iter(self._dialogues))).finish(at)
        self._dialogues[ends] = dialogue
        dialogue.receive(at, flow, segment, data)
        if dialogue.waiting:
            self.waiting[dialogue] = None
        else:
            self.waiting.pop(dialogue, None)

    @property
    def waiting_flows(self) -> list[frozenset[str]]:
        return [each.ends for each in self.waiting]

    def tick(self, now: Moment, force: bool = False) -> None:
        for dialogue in self.waiting:
            dialogue.drain(now, force)
        self.waiting = {each: None for each in self.waiting if each.waiting}

    def interrupt(self, now: Moment, text: str = "") -> None:
        """The capture may lack something here, and no sequence number will tell."""
        self.tick(now, force=True)
        flows = dict.fromkeys(ends for ends, _ in self._sources)
        if flows and text:
            text += "; without RaSTA nothing shows what, so no telegram is judged by earlier ones"
            self._out.records.append(Fault(now, "capture-gap", text))
        self._out.records += [BareGap(now, ends) for ends in flows]

    def source_ended(self, source: int, now: Moment) -> None:
        for ends, _ in [each for each in self._sources if each[1] == source]:
            del self._sources[ends, source]
            self._out.records.append(BareGap(now, ends, lasting=True))

    def finish(self, now: Moment) -> None:
        for dialogue in self._dialogues.values():
            dialogue.finish(now)
