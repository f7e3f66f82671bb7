"""Which channel a flow is. Addresses and ports are only evidence of that.

A new flow may be a further channel. It may also be a known one that goes on from another port or
address, or a known one that is seen once more, behind a router that translates addresses. The
copies of the next T_max tell.
"""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from scipdi.common import limits
from scipdi.common.bounded import evict_oldest
from scipdi.events import Circumstance, LinkId, Moment, Segment
from scipdi.network.envelopes import id_of, ttl_of
from scipdi.network.records import Flow
from scipdi.transport.points import clock_of
from scipdi.transport.rasta.context import Context
from scipdi.transport.rasta.redundancy.channel import Channel
from scipdi.transport.rasta.redundancy.copy import CapturedCopy

# What a channel has carried since a new flow began: for each PDU, its copy's `Envelopes.ip`.
Carried = Mapping[Channel, Mapping[int, int]]


class Likeness(NamedTuple):
    """How many of their two ends two flows have in common. The sockets count first."""

    sockets: int
    hosts: int

    @classmethod
    def of(cls, flow: Flow, other: Flow) -> "Likeness":
        sockets = (flow[:2] == other[:2]) + (flow[2:4] == other[2:4])
        return cls(sockets, (flow.source == other.source) + (flow.destination == other.destination))


class Paths:
    """The channels of one link in both directions, and the flows that are new."""

    def __init__(self, link: LinkId, context: Context) -> None:
        self._link, self._context = link, context
        self._known: list[Channel] = []
        self._new: dict[tuple[int, Flow], Channel] = {}
        self._by_flow: dict[tuple[int, Flow], Channel] = {}  # the known ones
        self.most = 0  # channels that have ever been heard, in the direction that has more

    def __iter__(self) -> Iterator[Channel]:
        yield from self._known
        yield from self._new.values()

    def known(self, sender: int | None = None) -> list[Channel]:
        return [each for each in self._known if sender in (None, each.sender)]

    def hear(self, sender: int, copy: CapturedCopy, at: Moment) -> Channel:
        key = sender, copy.flow
        channel = self._by_flow.get(key) or self._new.get(key)
        if channel is None:
            path = " - ".join(sorted(copy.flow.ends))
            channel = self._new[key] = Channel(sender, copy.flow, at, path)
            evict_oldest(self._new, 2 * limits.CHANNELS)
        channel.watchers[clock_of(copy.source)] = copy.source
        channel.regain_sight(at.clock)
        if channel.add_envelope(copy.source, copy.envelope, at):
            context = self._context
            context.changed_at = min(context.changed_at, at.clock)
            segment = Segment(copy.source, copy.envelope.vlan or 0)
            context.addresses.hear(copy.flow.source, copy.envelope.source_mac, at, segment)
            context.listed.learn_from_flow(self._link, sender, copy.flow)
        return channel

    def settle(self, newcomer: Channel, carried: Carried) -> Channel:
        """Gives the channel that a new flow is."""
        key = newcomer.sender, newcomer.flow
        self._new.pop(key, None)
        siblings = self.known(newcomer.sender)
        channel = self._by_flow.get(key) or self._seen_again(newcomer, siblings, carried)
        stopped = [each for each in siblings if each not in carried]
        channel = channel or self._continued(newcomer, stopped)
        channel = channel or _strayed_from(newcomer, siblings, carried)
        channel = channel or self._opened(newcomer, siblings)
        self._by_flow = {
            (each.sender, flow): each
            for each in self._known
            for flow in (each.flow, *each.other_flows)
        }
        return channel

    def _seen_again(
        self, newcomer: Channel, siblings: list[Channel], carried: Carried
    ) -> Channel | None:
        own = carried[newcomer]
        for channel in siblings:
            others = carried.get(channel, {})
            pairs = [(own[pdu], others[pdu]) for pdu in own.keys() & others.keys()]
            if pairs and _is_translated(newcomer, channel, pairs):
                flows = [channel.flow, newcomer.flow]
                channel.flow = flows.pop(ttl_of(pairs[0][0]) > ttl_of(pairs[0][1]))
                channel.other_flows = [*channel.other_flows[-limits.CHANNELS :], *flows]
                channel.take_in(newcomer)
                return channel
        return None

    def _continued(self, newcomer: Channel, stopped: list[Channel]) -> Channel | None:
        """Two networks have no address in common, so such a flow is never another's successor."""
        channel = max(stopped, key=lambda each: _likeness(newcomer.flow, each), default=None)
        if channel is None or not (likeness := _likeness(newcomer.flow, channel)).hosts:
            return None
        if likeness.hosts == 1:
            text = f"the channel {channel.flow} from {{sender}} goes on as {newcomer.flow}"
            self._context.fault(
                newcomer.opened, "address-changed", text, self._link, channel.sender
            )
            for host in set(newcomer.hosts) - set(channel.hosts):
                at, old = newcomer.opened, frozenset(channel.hosts) - set(newcomer.hosts)
                moved = Circumstance("new-address", host, at, at, link=self._link, hosts=old)
                self._context.circumstances.add(moved)
        channel.go_on_as(newcomer)
        return channel

    def _opened(self, channel: Channel, siblings: list[Channel]) -> Channel:
        """The two directions of a channel get the same path and, if that is free, the same slot."""
        if len(siblings) == limits.CHANNELS:
            self._known.remove(siblings.pop(0))
        slots = [n for n in range(limits.CHANNELS) if all(each.slot != n for each in siblings)]
        taken = {each.path for each in siblings}
        free = [e for e in self._known if e.sender != channel.sender and e.path not in taken]
        back = channel.flow.reversed
        partner = max(free, key=lambda each: _likeness(back, each), default=None)
        if partner and _likeness(back, partner).sockets:
            channel.path = partner.path
            channel.slot = partner.slot if partner.slot in slots else slots[0]
        else:
            channel.slot = min(slots, key=lambda slot: any(each.slot == slot for each in free))
        self._known.append(channel)
        self.most = max(self.most, len(self.known(channel.sender)))
        return channel


def _strayed_from(newcomer: Channel, siblings: list[Channel], carried: Carried) -> Channel | None:
    """No code of RaSTA covers an address. A single copy with one changed end is a damaged one."""
    own = carried[newcomer].keys()
    alike = (e for e in siblings if len(own) == 1 and _likeness(newcomer.flow, e).sockets)
    channel = next((each for each in alike if own.isdisjoint(carried.get(each, ()))), None)
    if channel:
        channel.take_in(newcomer)
    return channel


def _is_translated(newcomer: Channel, channel: Channel, pairs: list[tuple[int, int]]) -> bool:
    """Whether two flows with the same PDUs are one. `pairs` has both IP headers of each PDU."""
    likeness = _likeness(newcomer.flow, channel)
    if likeness.sockets and newcomer.points.isdisjoint(channel.points):
        return True  # they end at one socket, and no place sees both
    # A router keeps a packet's IP id, and lowers its TTL.
    if any(id_of(a) != id_of(b) or a == b for a, b in pairs):
        return False
    # Many stacks give every packet the same id, which then proves nothing.
    return len({id_of(a) for a, _ in pairs}) > 1 or likeness.hosts > 0


def _likeness(flow: Flow, channel: Channel) -> Likeness:
    return max(Likeness.of(flow, each) for each in channel.flows)
