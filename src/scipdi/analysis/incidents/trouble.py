"""An incident and what surrounds it in the capture, as the search for clues needs them."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

from scipdi.analysis.incidents.activities import Activities
from scipdi.common.wording import printable
from scipdi.events import ChannelHealth, Circumstance, Finding, LinkSummary, Segment, Span, Summary
from scipdi.settings import Element
from scipdi.settings.matching import Plant, Seen, host


class Surroundings:
    """All that a capture shows beside its findings, looked up as the clues need it."""

    def __init__(self, summary: Summary, plant: Plant, activities: Activities) -> None:
        self.summary, self.plant, self.activities = summary, plant, activities
        self.links = {link.ids: link for link in summary.links}
        self.sessions = {each.link.ids: each for each in summary.sessions if each.link}
        self.by_kind: dict[str, list[Circumstance]] = defaultdict(list)
        for each in summary.circumstances:
            self.by_kind[each.kind].append(each)
        self.recurring = 1  # incidents that are compared with the elements' activity
        self.spans: Sequence[Span] = ()  # of all faults that the network can have caused

    @cached_property
    def segments(self) -> set[Segment]:
        """Those that carry RaSTA."""
        return {e for link in self.summary.links for each in link.channels for e in each.segments}

    @cached_property
    def routers(self) -> set[str]:
        """The MAC addresses that stand for several partners."""
        ends: dict[str | None, set[int | None]] = defaultdict(set)
        channels = [each for link in self.summary.links for each in link.channels]
        by_host = {host(each.source): each.sender for each in channels}
        for each in channels:
            for envelope in each.envelopes:
                ends[envelope.source_mac].add(each.sender)
        for reply in self.by_kind.get("arp-reply", ()):
            ends[reply.detail].add(by_host.get(reply.subject))
        return {mac for mac, own in ends.items() if mac and len(own - {None}) > 1}

    def name(self, link: LinkSummary, end: int) -> str:
        session = self.sessions.get(link.ids)
        if session and session.secondary_id is not None:
            return printable(session.label if end == session.secondary_id else session.primary)
        found = self.plant.find(
            Seen(ids=(end,), routes=frozenset([frozenset(addresses(link, end))]))
        )
        return printable(found[0].label) if found else f"RaSTA id 0x{end:X}"

    def elements(self, link: LinkSummary) -> list[Element]:
        session = self.sessions.get(link.ids)
        seen = Seen(session.secondary, operational=session.operational) if session else Seen()
        return self.plant.find(seen.on(link))


def addresses(link: LinkSummary, end: int) -> set[str]:
    return {host(each.source if each.sender == end else each.destination) for each in link.channels}


def _hosts(channel: ChannelHealth) -> list[frozenset[str]]:
    return [frozenset(map(host, path)) for path in (channel.path, *channel.aliases)]


@dataclass
class Trouble:
    """An incident, as far as its clues depend on it."""

    cause: str
    spans: Sequence[Span]
    findings: Sequence[Finding]
    around: Surroundings

    @cached_property
    def links(self) -> list[LinkSummary]:
        ids = dict.fromkeys(each.link for each in self.findings)
        return [self.around.links[each] for each in ids if each in self.around.links]

    @cached_property
    def channels(self) -> list[ChannelHealth]:
        """Those that its findings name; all of a link, if one of them is of the whole link."""
        named = {(each.link, frozenset(each.evidence.networks)) for each in self.findings}
        return [
            channel
            for link in self.links
            for channel in link.channels
            if any((link.ids, hosts) in named for hosts in (frozenset(), *_hosts(channel)))
        ]

    @cached_property
    def silent_ends(self) -> list[tuple[str, set[str]]]:
        """The name and the addresses of each partner that has not sent, or not answered there."""
        if self.cause == "channel-down":
            hosts = {host(end) for each in self.channels for end in each.path}
            ends = (
                (self.around.name(e, end), addresses(e, end)) for e in self.links for end in e.ids
            )
            return [(name, own & hosts) for name, own in ends]
        sides = {(each.link, each.evidence.side) for each in self.findings if _is_silence(each)}
        named = (
            (link, end, self.around.name(link, end)) for link in self.links for end in link.ids
        )
        return [
            (name, addresses(link, end)) for link, end, name in named if (link.ids, name) in sides
        ]

    def of_kind(self, kind: str, fits: Callable[[Circumstance, Span], bool]) -> list[Circumstance]:
        """Those that fit one of its spans."""
        return [e for e in self.around.by_kind.get(kind, ()) if any(fits(e, s) for s in self.spans)]

    def on_its_channels(self, found: Iterable[Circumstance]) -> list[Circumstance]:
        """Another VLAN of the same port shares its line, unless it is RaSTA's other network."""
        own = {segment for channel in self.channels for segment in channel.segments}
        points, others = {each.point for each in own}, self.around.segments - own
        hosts = {each for channel in self.channels for each in _hosts(channel)}
        return [
            each
            for each in found
            if each.hosts in hosts
            or (each.segment and each.segment.point in points and each.segment not in others)
        ]

    def is_on_all_channels(self, found: Sequence[Circumstance]) -> bool:
        hosts = {each.hosts for each in found}
        return all(not hosts.isdisjoint(_hosts(each)) for each in self.channels if each.up)

    def in_its_vlans(self, found: Iterable[Circumstance]) -> list[Circumstance]:
        """Another VLAN may use the same addresses."""
        vlans = {segment.vlan for channel in self.channels for segment in channel.segments}
        return [each for each in found if each.segment is None or each.segment.vlan in vlans]

    def tally(
        self, found: Sequence[Circumstance], fits: Callable[[Circumstance, Span], bool]
    ) -> str:
        hit = sum(any(fits(each, span) for each in found) for span in self.spans)
        return "the fault" if len(self.spans) == 1 else f"{hit} of its {len(self.spans)} times"


def _is_silence(finding: Finding) -> bool:
    is_timeout = finding.rule == "rasta-disconnect" and finding.evidence.began is not None
    return is_timeout or finding.rule in ("link-silent", "connect-unanswered")
