"""Faults of the set-up, which show when the channels of a whole station are compared."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from ipaddress import ip_address
from itertools import chain, combinations
from typing import NamedTuple

from scipdi.events import Envelope, Evidence, Moment, Segment
from scipdi.transport.messages import Fault
from scipdi.transport.points import clock_of
from scipdi.transport.rasta.context import Context
from scipdi.transport.rasta.link import Link
from scipdi.transport.rasta.redundancy.channel import Channel

_FEWEST = 3  # channels of a network, and seconds that two connections run at once
_MOST, _FEW = 0.75, 0.25


class _Way(NamedTuple):
    """One direction of a channel, with its link."""

    link: Link
    channel: Channel


def _ways(links: Iterable[Link]) -> list[_Way]:
    return [_Way(link, channel) for link in links for channel in link.channels.paths.known()]


class Networks:
    """The channels that share an address, as an interlocking's do, and where one file has them."""

    def __init__(self, places: Iterable[tuple[_Way, Segment]]) -> None:
        self.segments: dict[tuple[Link, str], set[Segment]] = defaultdict(set)
        members: dict[str, dict[tuple[Link, str], _Way]] = defaultdict(dict)
        for way, segment in places:
            self.segments[way.link, way.channel.path].add(segment)
            for host in way.channel.hosts:
                members[host].setdefault((way.link, way.channel.path), way)
        self.members = {host: each for host, each in members.items() if len(each) >= _FEWEST}
        self._counts = {
            host: Counter(segment for key in own for segment in self.segments[key])
            for host, own in self.members.items()
        }

    def instead(self, host: str, segment: Segment) -> str | None:
        """The address of another network, if a segment belongs to that one and not to this."""
        if host not in self.members or self._counts[host][segment] >= _FEW * len(
            self.members[host]
        ):
            return None
        links = {link for link, _ in self.members[host]}
        for other, members in self.members.items():
            is_of_same_links = other != host and any(link in links for link, _ in members)
            if is_of_same_links and self._counts[other][segment] > _MOST * len(members):
                return other
        return None


def wrong_networks(
    links: Sequence[Link], in_use: Mapping[Channel, set[Segment]], context: Context
) -> Iterator[Fault]:
    """`in_use`: where the channels run at present. A silent one is where it has ever been."""
    places: dict[int, list[tuple[_Way, Segment]]] = defaultdict(list)
    for way in _ways(links):
        for segment in sorted(in_use.get(way.channel, way.channel.segments)):
            places[clock_of(segment.point)].append((way, segment))
    files = {clock: Networks(each) for clock, each in places.items()}
    for networks in files.values():
        yield from _misplaced(networks, context)
    ways = [way.channel.hosts for way in _ways(links)]
    partners = {*chain(*ways), *context.listed.addresses}
    for (segment, sender, target), (first, _) in context.addresses.requests.items():
        own = files.get(clock_of(segment.point))
        other = own.instead(target, segment) if own and (sender, target) not in ways else None
        # Without a list, a stranger may be an element if its address is one of that network.
        may_be_one = not context.listed.addresses and other and _is_nearer(sender, target, other)
        if other and (sender in partners or may_be_one):
            yield _stray_request(
                first, sender, target, other, _named(segment, context), links, context
            )


def _misplaced(networks: Networks, context: Context) -> Iterator[Fault]:
    for host, members in networks.members.items():
        for key, (link, channel) in members.items():
            segment, *others = networks.segments[key]
            if not others and (other := networks.instead(host, segment)):
                text = (
                    f"the channel {channel.flow} of {{sender}} and {{receiver}} runs on "
                    f"{_named(segment, context)}, with the channels of {other} and not with those "
                    f"of {host}; so both of its channels share one network"
                )
                element = (
                    channel.sender if channel.hosts[1] == host else sum(link.ids) - channel.sender
                )
                evidence = Evidence(channel=str(channel.flow), subject=channel.path)
                since = channel.first_on(segment)
                yield Fault(since, "wrong-network", text, link.ids, element, evidence)


def _is_nearer(address: str, one: str, other: str) -> bool:
    """Whether it has more of its first bits in common with the one than with the other."""
    own, *both = (int(ip_address(each)) for each in (address, one, other))
    return (own ^ both[0]).bit_length() < (own ^ both[1]).bit_length()


def _stray_request(
    at: Moment,
    sender: str,
    target: str,
    other: str,
    place: str,
    links: Sequence[Link],
    context: Context,
) -> Fault:
    who = context.listed.label_of_host(sender)
    text = (
        f"{who} asks by ARP for {target} on {place}, which carries the network of {other}; so "
        "its cable is in the wrong network, and no channel of it can come up there"
    )
    evidence = Evidence(who, hints=frozenset(["stray-arp"]), subject=sender)
    called = (way for way in _ways(links) if way.channel.hosts == (target, sender))
    if way := next(called, None):
        text, element = (
            text.replace("{", "{{").replace("}", "}}"),
            sum(way.link.ids) - way.channel.sender,
        )
        return Fault(at, "wrong-network", text, way.link.ids, element, evidence)
    return Fault(at, "wrong-network", text, evidence=evidence)


def _named(segment: Segment, context: Context) -> str:
    interface = context.points.interface(segment.point).replace("{", "(").replace("}", ")")
    return f"{interface}, VLAN {segment.vlan}" if segment.vlan else interface


class _Marking(NamedTuple):
    """How one end has marked its frames from some moment on."""

    way: _Way
    envelope: Envelope
    since: Moment


def wrong_priorities(
    links: Sequence[Link], context: Context
) -> Iterator[tuple[Fault, Moment | None]]:
    """Each with the moment from which the end has marked its frames rightly again, if it has."""
    # A router may change the marks, so only ends at the same distance are compared.
    groups: dict[tuple[object, ...], dict[int, list[_Marking]]] = defaultdict(
        lambda: defaultdict(list)
    )
    for way in _ways(links):
        for (point, envelope), since in way.channel.envelopes.items():
            ends = groups[point, envelope.vlan, envelope.ttl]
            ends[way.channel.sender].append(_Marking(way, envelope, since))
    for ends in groups.values():
        for markings in ends.values():
            markings.sort(key=lambda each: each.since)
        latest = [markings[-1].envelope for markings in ends.values()]
        usual = {name: Counter(getattr(e, name) for e in latest) for name in ("dscp", "priority")}
        for markings in ends.values():
            faults = [_wrong_priority(each, usual, context) for each in markings]
            if wrong := [index for index, fault in enumerate(faults) if fault]:
                mended = markings[wrong[-1] + 1].since if wrong[-1] + 1 < len(markings) else None
                yield next(filter(None, faults)), mended


def _wrong_priority(
    marking: _Marking, usual: dict[str, Counter[int | None]], context: Context
) -> Fault | None:
    (link, channel), envelope, since = marking
    element = context.listed.element_at(link.ids, channel.sender)
    reasons = []
    if element and None not in (element.dscp, envelope.dscp):
        usual = {"priority": usual["priority"]}
        if element.dscp != envelope.dscp:
            reasons.append(f"DSCP {envelope.dscp}; the plant file says {element.dscp}")
    for name, counts in usual.items():
        own = getattr(envelope, name)
        higher = Counter({v: n for v, n in counts.items() if None not in (v, own) and v > own})
        if higher and higher.total() >= _MOST * counts.total():
            title, value = (
                "DSCP" if name == "dscp" else "VLAN priority",
                higher.most_common(1)[0][0],
            )
            share = f"{higher.total()} of {counts.total()} ends"
            reasons.append(f"{title} {own}, while {share} there have a higher one, mostly {value}")
    if not reasons:
        return None
    text = f"{{sender}} marks its frames on the channel {channel.flow} with {reasons[0]}"
    evidence = Evidence(channel=str(channel.flow), subject=str(channel.sender))
    return Fault(since, "wrong-priority", text, link.ids, channel.sender, evidence)


def duplicate_ids(twins: Sequence[Link], now: Moment, t_max: float) -> Iterator[Fault]:
    """`twins` have the same two ids. In one VLAN, two of them cannot have a partner in common."""
    running = [
        e for e in twins if e.current.is_open and now.clock - e.current.silence.heard < t_max
    ]
    for first, second in combinations(_ways(running), 2):
        a, b = first.channel, second.channel
        is_alike = first.link is not second.link and a.sender == b.sender
        if is_alike and a.hosts[1] == b.hosts[1] and a.segments & b.segments:
            since = max(a.opened, b.opened)
            if now.clock - since.clock >= _FEWEST:
                text = (
                    f"{a.hosts[0]} and {b.hosts[0]} both have the RaSTA id 0x{a.sender:X}, and "
                    f"each has a connection to {a.hosts[1]} at the same time"
                )
                evidence = Evidence(subject=str(a.sender))
                yield Fault(since, "duplicate-address", text, second.link.ids, a.sender, evidence)
