"""Finds the link that a copy belongs to, and keeps damaged copies from inventing links."""

from collections.abc import Iterator
from typing import NamedTuple

from scipdi.common import limits
from scipdi.common.bounded import evict_oldest
from scipdi.events import Evidence, LinkId, TwinLinkId
from scipdi.layers.codes import SafetyCode
from scipdi.network.records import Flow
from scipdi.transport.messages import Fault, distance
from scipdi.transport.rasta.context import Context
from scipdi.transport.rasta.link import Link
from scipdi.transport.rasta.redundancy.channel import Channel
from scipdi.transport.rasta.redundancy.copy import CapturedCopy
from scipdi.transport.rasta.safety.connection import Connection
from scipdi.transport.rasta.safety.pdu import SET_UP, Pdu

_SAME_COUNT = 2**20  # sequence numbers this near are not so by chance
_MOST_TWINS = 16


class _Use(NamedTuple):
    """What a flow last carried intact."""

    link: Link
    channel: Channel
    check: str | None


class Links:
    """All links of a capture, found by their RaSTA ids and by the flows that they use."""

    def __init__(self, context: Context, code: SafetyCode) -> None:
        self._context, self._code = context, code
        self.all: list[Link] = []
        self._by_ids: dict[LinkId, list[Link]] = {}  # two stations may use the same ids
        self._flows: dict[Flow, _Use] = {}
        self._strays: dict[LinkId, None] = {}  # ids that one copy has had

    def __iter__(self) -> Iterator[Link]:
        return (each for each in self.all if not each.is_stray)

    def with_ids(self, ids: LinkId) -> list[Link]:
        return self._by_ids.get(ids, [])

    def on(self, flow: Flow) -> tuple[Link, int] | None:
        """The link that has last used a flow, and the sender."""
        use = self._flows.get(flow)
        return use and (use.link, use.channel.sender)

    def twins(self) -> Iterator[list[Link]]:
        """The groups of links that have the same ids."""
        return (links for links in self._by_ids.values() if len(links) > 1)

    def hosts(self) -> set[str]:
        return {host for link in self for each in link.channels for host in each.hosts}

    def sockets(self) -> set[str]:
        flows = (flow for link in self for each in link.channels for flow in each.flows)
        return {end for flow in flows for end in flow.ends}

    def end_at(self, host: str) -> tuple[LinkId, int] | None:
        """A link that has an end with this address, and the id of that end."""
        for link in self:
            for each in link.channels:
                if host in each.hosts:
                    sends = each.hosts[0] == host
                    return link.ids, each.sender if sends else sum(link.ids) - each.sender
        return None

    def networks_in_sight(self) -> set[str]:
        """The addresses of all channels that the capture shows at present."""
        return {host for link in self for e in link.channels if not e.unseen for host in e.hosts}

    def receive(self, copy: CapturedCopy, pdu: Pdu) -> tuple[Link, Channel, bool] | None:
        """Gives its link and channel, and whether it is the first copy. None if it is damaged."""
        use = self._flows.get(copy.flow)
        link, connection = self._find(copy, pdu, use)
        may_change = link is None or link.check == "A" or pdu.number == 0
        if not (copy.cut or copy.passes_check(use and use.check, may_change)):
            self._reject(link, use, copy, pdu, "bad-crc")
            return None
        if link is None and use and self._may_have_damaged_ids(use, copy, pdu):
            if use.link.code.verified:
                self._reject(None, use, copy, pdu, "bad-safety-code")
                return None
            # No code can tell, so only a second copy with these ids proves a new link.
            if pdu.type not in SET_UP and pdu.ids not in self._strays:
                self._strays[pdu.ids] = None
                evict_oldest(self._strays, limits.LINKS)
                return None
        if (link := link or self._open(pdu)) is None:
            return None
        if not link.passes_safety_code(copy, pdu):
            link.reject(copy, pdu, "bad-safety-code")
            return None
        channel, new = link.receive(copy, pdu, connection)
        if use and use.link is not link:
            use.link.give_way(link)
        check = copy.check or (use and use.check)
        if use is None or use.channel is not channel or use.check != check:
            self._flows[copy.flow] = _Use(link, channel, check)
            evict_oldest(self._flows, limits.ROUTES)
        return link, channel, new

    def _find(
        self, copy: CapturedCopy, pdu: Pdu, use: _Use | None
    ) -> tuple[Link | None, Connection | None]:
        """Its numbers tell; or else, as it begins a connection, its way through the network."""
        links = self._by_ids.get(pdu.ids, [])
        for link in links if len(links) < 2 else sorted(links, key=lambda e: -_nearness(e, copy)):
            if connection := link.connection_of(pdu):
                return link, connection
        if use and links == [use.link] and copy.vlan in use.channel.vlans:
            return use.link, None
        best = max(links, key=lambda each: _nearness(each, copy), default=None)
        if best is None or _nearness(best, copy) > 0 or len(links) == _MOST_TWINS:
            return best, None
        # A way that the link has never taken may be its second channel, unless it is busy.
        networks = {frozenset(each.hosts) for each in best.channels}
        # Or a standby computer has taken over from one of the ends.
        fits = len(networks) == 1 or not all(_hosts(copy.flow).isdisjoint(e) for e in networks)
        busy = best.current.is_busy(pdu.at)
        return (best if fits and not (busy or _nearness(best, copy)) else None), None

    def _open(self, pdu: Pdu) -> Link | None:
        if pdu.sender == pdu.receiver:
            text = (
                f"PDUs go from RaSTA id 0x{pdu.sender:X} to the same id, so they are not followed"
            )
            self._context.fault(pdu.at, "unread-traffic", text)
            return None
        if len(self.all) == limits.LINKS:
            text = f"more than {limits.LINKS:,} pairs of RaSTA ids; the rest are not followed"
            self._context.fault(pdu.at, "limit-reached", text)
            return None
        twins = self._by_ids.setdefault(pdu.ids, [])
        key = TwinLinkId(pdu.ids, len(twins)) if twins else pdu.ids
        link = Link(key, len(self.all), self._context, self._code)
        twins.append(link)
        self.all.append(link)
        return link

    def _reject(
        self, link: Link | None, use: _Use | None, copy: CapturedCopy, pdu: Pdu, rule: str
    ) -> None:
        if link is None and use:
            link, pdu.sender = use.link, use.channel.sender
        if link:
            link.reject(copy, pdu, rule)
            return
        text = f"a copy on channel {copy.flow} fails its check code, and is not used"
        evidence = Evidence(
            channel=str(copy.flow), networks=(copy.flow.source, copy.flow.destination)
        )
        self._context.records.append(Fault(pdu.at, rule, text, evidence=evidence))

    @staticmethod
    def _may_have_damaged_ids(use: _Use, copy: CapturedCopy, pdu: Pdu) -> bool:
        """With no check code, only the sequence number shows whose copy this really is."""
        last = use.link.current.directions[use.channel.sender].last
        if copy.verified or copy.cut or last is None:
            return False
        return abs(distance(pdu.sn, last.sn)) < (1000 if pdu.type in SET_UP else _SAME_COUNT)


def _nearness(link: Link, copy: CapturedCopy) -> int:
    """1: the link has used these hosts. -1: it has, but in another VLAN. Else 0."""
    hosts = _hosts(copy.flow)
    vlans = {v for each in link.channels if hosts in map(_hosts, each.flows) for v in each.vlans}
    if not vlans:
        return 0
    return 1 if copy.vlan in vlans or not copy.vlan or 0 in vlans else -1


def _hosts(flow: Flow) -> set[str]:
    return {flow.source, flow.destination}
