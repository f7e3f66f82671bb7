"""Which network the channels of some findings lie in."""

from collections.abc import Sequence
from ipaddress import IPv4Network, IPv6Network, ip_address, ip_network

from scipdi.common.wording import listed
from scipdi.events import ChannelHealth, Finding, Summary
from scipdi.settings.matching import host


class Networks:
    """The links of a capture, which show the VLAN and the neighbours of each channel."""

    def __init__(self, summary: Summary) -> None:
        self._links = summary.links

    def _vlans(self, finding: Finding) -> set[int]:
        hosts = set(finding.evidence.networks)
        channels = (c for link in self._links if link.ids == finding.link for c in link.channels)
        return {c.vlan for c in channels if c.vlan is not None and set(map(host, c.path)) == hosts}

    def keys(self, finding: Finding) -> set[str]:
        """Channels that have one in common are in one network: an end's subnet, within a VLAN."""
        vlans = sorted(self._vlans(finding))
        return {f"{_subnet(address)} {vlans}" for address in finding.evidence.networks}

    @staticmethod
    def keys_of_channels(channels: Sequence[ChannelHealth]) -> set[str]:
        return {f"{_subnet(host(end))} {each.vlan}" for each in channels for end in each.path}

    def name(self, findings: Sequence[Finding]) -> str:
        hosts = {address for each in findings for address in each.evidence.networks}
        vlans = sorted(set().union(*map(self._vlans, findings)))
        tagged = f" (VLAN {listed(vlans, 3)})" if vlans else ""
        if len(hosts) > 2:
            return f"the network of {self._prefixes(hosts)}{tagged}"
        ways = {frozenset(name.split(" > ")): name for name in reversed(_channels(findings))}
        names = listed(reversed(ways.values()), 2)
        return f"the channel {names}{tagged}" if names else "the network"

    def _prefixes(self, hosts: set[str]) -> str:
        """One that holds them all, unless it would take in a link's other channel too."""
        subnets = sorted(set(map(_subnet, hosts)), key=str)
        common = subnets[0]
        while common.prefixlen and not all(ip_address(each) in common for each in hosts):
            common = common.supernet()
        others = (
            set(map(host, channel.path))
            for link in self._links
            if any(hosts.issuperset(map(host, each.path)) for each in link.channels)
            for channel in link.channels
        )
        mixed = any(ip_address(each) in common for route in others for each in route - hosts - {""})
        apart = mixed or common.prefixlen < common.max_prefixlen // 2
        return listed(subnets, 4) if apart else str(common)


def _subnet(address: str) -> IPv4Network | IPv6Network:
    """A capture does not show the mask, so the usual one is taken."""
    return ip_network((address, 64 if ":" in address else 24), strict=False)


def _channels(findings: Sequence[Finding]) -> list[str]:
    return [each.evidence.channel for each in findings if each.evidence.channel]
