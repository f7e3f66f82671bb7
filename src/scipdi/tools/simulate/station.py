"""Many elements at once, as a stream of datagrams in order of time."""

from bisect import bisect_left
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field

from scipdi.capture.records import Frames
from scipdi.tools.simulate import network, wire
from scipdi.tools.simulate.elements import Signal, SimulatedElement
from scipdi.tools.simulate.kinds import KINDS
from scipdi.tools.simulate.link import Sent, SimulatedLink
from scipdi.tools.simulate.scenarios import FAULT_AT, Scenario
from scipdi.tools.simulate.wire import Codes, Datagram, seal

_SECONDS_AFTER_FAULT = 3.0  # seconds that follow a fault, even past the duration
_LONGEST_WAIT = 0.5  # seconds that an element runs ahead of the others


@dataclass(frozen=True)
class SimulatedStation:
    """The plan of one simulation: its scenario, its elements, its duration and its codes."""

    scenario: Scenario
    counts: Mapping[str, int] = field(default_factory=lambda: {"signals": 1})  # by KINDS
    duration: float = 10.0
    interval: float = 2.0  # mean seconds between two exchanges of an element
    seed: int = 0
    codes: Codes = field(default_factory=Codes)

    def datagrams(self, stretch: float = 5.0) -> Iterator[list[Datagram]]:
        """Yield batches of `stretch` seconds. Long ones are faster; short ones never stall."""
        elements = self._elements()
        victims = [each for each in elements if type(each) is self.scenario.victim]
        victims = victims if self.scenario.every else victims[:1]
        running = {each: self._run(each, each in victims) for each in elements}
        pending: list[Datagram] = []
        horizon = 0.0
        while running:
            horizon += stretch
            pdus: list[Sent] = []
            for element, steps in list(running.items()):
                if element.link.now < horizon and not any(now >= horizon for now in steps):
                    del running[element]
                pdus += element.link.sent
                element.link.sent = []
            pending = sorted(pending + seal(pdus, self.codes))
            cut = (
                bisect_left(pending, horizon, key=lambda each: each.time)
                if running
                else len(pending)
            )
            if cut:
                yield pending[:cut]
            pending = pending[cut:]

    def frames(self, vlan: int | None = None) -> Iterator[Frames]:
        """What a capture of it holds."""
        if self.scenario.rewire is None:
            yield from (wire.frames(batch, vlan) for batch in self.datagrams())
            return
        copies = [each for batch in self.datagrams() for each in batch]
        yield network.as_frames(self.scenario.rewire(network.captured(copies, vlan)))

    def _elements(self) -> list[SimulatedElement]:
        elements: list[SimulatedElement] = []
        for name in KINDS:
            kind = KINDS[name].load()
            needed = self.scenario.signals if kind is Signal else 0
            if kind is self.scenario.victim:
                needed = max(needed, 1)
            for number in range(max(self.counts.get(name, 0), needed)):
                elements.append(kind(SimulatedLink(len(elements), self.seed), number + 1))
        return elements

    def _run(self, element: SimulatedElement, gets_fault: bool) -> Iterator[float]:
        """Runs the element's script, and pauses with its time after each step."""
        link = element.link
        if self.scenario.victim is SimulatedElement:
            self.scenario.script(element)
        link.wait(link.random.uniform(0, link.period))
        element.start()
        end = max(self.duration, self.scenario.duration)
        due, every = FAULT_AT, self.scenario.every
        if every:
            due += link.random.uniform(0, every)
        while gets_fault:
            yield from self._work(element, due)
            self.scenario.script(element)
            due, gets_fault = due + every, bool(every) and due + every < end
            end = end if gets_fault else max(end, link.now + _SECONDS_AFTER_FAULT)
        yield from self._work(element, end)
        if element.established:
            element.close()
        link.disconnect()

    def _work(self, element: SimulatedElement, until: float) -> Iterator[float]:
        link = element.link
        while link.now < until:
            due = link.now + self.interval * link.random.uniform(0.5, 1.5)
            while link.now < min(due, until):
                link.wait(min(min(due, until) - link.now, _LONGEST_WAIT) + 1e-6)
                yield link.now
            if element.established and due < until:
                element.work()
                yield link.now
