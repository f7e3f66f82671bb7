"""Scenarios in which the capture also shows why: the network's own frames, or a second place."""

from collections.abc import Iterator
from random import Random

from scipdi.layers.rasta import TIMEOUT
from scipdi.layers.sci import Role
from scipdi.tools.simulate import network
from scipdi.tools.simulate.elements import Point, Signal, SimulatedElement
from scipdi.tools.simulate.network import INTERLOCKING, Captured, address
from scipdi.tools.simulate.scenarios.catalogue import FAULT_AT, scenario

_STRANGER = bytes.fromhex("020000c0ffee")  # the MAC address of a device that does not belong there
_SWITCH = bytes.fromhex("020000005701")
_STORM, _BLOCKED = (10.0, 18.0), ((8.0, 11.0), (31.0, 34.0), (47.0, 50.0))
_MOVEMENTS = (12.0, 37.0, 55.0, 91.0, 116.0, 152.0)
_ABSENCE, _ONE_WAY, _CLOCK_AHEAD = 24.0, 0.0004, 3.2  # seconds


def _in_network_2(frame: Captured) -> bool:
    return frame.copy is not None and frame.copy.channel == 1


def _storm(capture: list[Captured]) -> Iterator[Captured]:
    dice, (start, end) = Random(0), _STORM
    for each in capture:
        if not (_in_network_2(each) and start <= each.time < end and dice.random() < 0.5):
            yield each
    asker, wanted = address(200, 1), address(201, 1)
    for number in range(round(300 * (end - start))):
        yield network.arp(start + number / 300, asker, wanted, asks=True, mac=_STRANGER)


@scenario(
    "A device floods network 2 with broadcasts, and half of its PDUs are lost.",
    SimulatedElement,
    signals=3,
    duration=30,
    rewire=_storm,
)
def broadcast_storm(element: SimulatedElement) -> None:
    """Only the network is at fault."""


def _spanning_tree(capture: list[Captured]) -> Iterator[Captured]:
    for each in capture:
        if not (_in_network_2(each) and any(a <= each.time < b for a, b in _BLOCKED)):
            yield each
    yield from (
        network.topology_change(start + n, _SWITCH) for start, _ in _BLOCKED for n in (0, 2)
    )


@scenario(
    "Three times, network 2 blocks for 3 s while its spanning tree changes.",
    SimulatedElement,
    signals=2,
    duration=60,
    rewire=_spanning_tree,
)
def topology_change(element: SimulatedElement) -> None:
    """Only the network is at fault."""


def _firewall(capture: list[Captured]) -> Iterator[Captured]:
    for each in capture:
        if not (each.copy and each.is_of(0, 1) and each.time > FAULT_AT):
            yield each
        elif each.copy.from_primary:
            yield from (each, each.refused_by(address(238, 1)))


@scenario("A firewall in network 2 refuses the first signal, by ICMP.", rewire=_firewall)
def firewall(signal: Signal) -> None:
    """Only the network is at fault."""


def _is_away(signal: Signal) -> None:
    link = signal.link
    link.ends[Role.SECONDARY].silent = True
    link.wait(2)
    link.disconnect(Role.PRIMARY, TIMEOUT)
    while link.now < FAULT_AT + _ABSENCE:
        link.wait(2)
        link.request()
    link.wait(2)


def _asking(capture: list[Captured], answered_by: bytes | None) -> Iterator[Captured]:
    yield from capture
    own, interlocking = address(0, 0), address(INTERLOCKING, 0)
    for time in range(round(FAULT_AT) + 4, round(FAULT_AT + _ABSENCE), 2):
        yield network.arp(time, interlocking, own, asks=True)
        if answered_by:
            yield network.arp(time + 0.001, own, interlocking, asks=False, mac=answered_by)


@scenario(
    "The signal loses power, answers no ARP request, and restarts.",
    rewire=lambda capture: _asking(capture, None),
)
def restart(signal: Signal) -> None:
    _is_away(signal)
    signal.link.ends[Role.SECONDARY].uptime = 8000 - round(1000 * signal.link.now)
    signal.start()


@scenario(
    "A spare controller takes the signal's place. It answers ARP, but not RaSTA.",
    rewire=lambda capture: _asking(capture, _STRANGER),
)
def controller_swapped(signal: Signal) -> None:
    _is_away(signal)
    signal.start()


def _while_it_moves(capture: list[Captured]) -> Iterator[Captured]:
    for each in capture:
        if not (each.is_of(0, 1) and any(0.3 < each.time - start < 3 for start in _MOVEMENTS)):
            yield each


@scenario(
    "The first signal loses network 2 whenever a point moves.",
    Point,
    signals=1,
    duration=170,
    rewire=_while_it_moves,
)
def coincidence(point: Point) -> None:
    for start in _MOVEMENTS:
        point.link.wait(start - point.link.now)
        point.work()
    point.link.wait(170 - point.link.now)


@scenario(
    "The first two of four signals lose network 2. A list with their cabinet names that.",
    SimulatedElement,
    signals=4,
)
def cabinet(element: SimulatedElement) -> None:
    if element.link.element < 2:
        element.link.outage = FAULT_AT, FAULT_AT + 4


def _in_the_room(capture: list[Captured]) -> Iterator[Captured]:
    for each in capture:
        yield each._replace(time=each.time + _ONE_WAY * (not _goes_outwards(each)))


def _in_the_cabinet(capture: list[Captured]) -> Iterator[Captured]:
    dice = Random(0)
    for each in capture:
        is_lost = _goes_outwards(each) and _in_network_2(each) and dice.random() < 0.2
        if each.is_of(0) and not is_lost:
            yield each._replace(time=each.time + _CLOCK_AHEAD + _ONE_WAY * _goes_outwards(each))


def _goes_outwards(frame: Captured) -> bool:
    return frame.copy is not None and frame.copy.from_primary


@scenario(
    "Network 2 loses PDUs on the way to the first signal. This is captured at the interlocking.",
    signals=2,
    duration=30,
    rewire=_in_the_room,
)
def stretch_room(signal: Signal) -> None:
    """Only the network is at fault."""


@scenario(
    "The same, captured at that signal by a laptop whose clock is 3.2 s ahead.",
    signals=2,
    duration=30,
    rewire=_in_the_cabinet,
)
def stretch_cabinet(signal: Signal) -> None:
    """Only the network is at fault."""


def _claimed_twice(capture: list[Captured]) -> Iterator[Captured]:
    yield from capture
    own, interlocking = address(0, 0), address(INTERLOCKING, 0)
    for turn in range(4):
        mac = _STRANGER if turn % 2 else b""
        yield network.arp(1 + 2 * turn, own, interlocking, asks=False, mac=mac)


@scenario("A second device answers ARP for the signal's address.", rewire=_claimed_twice)
def duplicate_address(signal: Signal) -> None:
    """Only the network is at fault."""


def _one_network(capture: list[Captured]) -> Iterator[Captured]:
    return (
        each._replace(interface=int(_in_network_2(each) and not each.is_of(0))) for each in capture
    )


@scenario("Both cables of the first signal are in network 1.", signals=6, rewire=_one_network)
def wrong_network(signal: Signal) -> None:
    """Only the network is at fault."""


def _unmarked(capture: list[Captured]) -> Iterator[Captured]:
    for each in capture:
        yield (
            each
            if each.copy and each.is_of(0) and not each.copy.from_primary
            else each.with_dscp(46)
        )


@scenario("All ends send DSCP 46, but the first signal sends 0.", signals=4, rewire=_unmarked)
def wrong_priority(signal: Signal) -> None:
    """Only the network is at fault."""
