"""What the figures of a link prove of Eu.Doc.92 and Eu.Doc.100."""

from collections.abc import Iterator

from scipdi.common.wording import duration, listed
from scipdi.events import ChannelHealth, Conduct, Envelope, LinkSummary, Proof, Testimony
from scipdi.settings import NETWORKS, Settings
from scipdi.settings.matching import host

_MTU, _FIRST_REPEAT = 1280, 0.2
_ENOUGH = 3  # with no loss in 3 / p copies, a rate of p or more is unlikely (5%)
_FOR_A_MEDIAN = 10  # copies
# A requirement, and whether it is kept. With False, the sentence says why; None is a doubt.
_Result = tuple[str, bool | None, str]


def link_proofs(link: LinkSummary, name: str, settings: Settings) -> Iterator[Proof]:
    """A figure is of the whole link, so its frame is the link's last."""
    frame = link.heard_at.frame if link.heard_at else 0
    for requirement, is_kept, text in _results(link, settings):
        said = Testimony(frame, f"on the link of {name}, {text}")
        if is_kept:
            yield Proof(requirement, kept=1, first=frame)
        elif is_kept is None:
            yield Proof(requirement, doubt=said)
        else:
            yield Proof(requirement, broken=1, breach=said)


def _results(link: LinkSummary, settings: Settings) -> Iterator[_Result]:
    for each in link.profile:
        if each.fits is not None:
            yield each.requirement, each.fits, f"the {each.parameter} is {each.measured}"
    if not settings.dut:
        yield from _of_network(link)
    for end in link.ends:
        yield from _of_interfaces([each for each in link.channels if each.sender == end.id])
        yield from _of_tcp(end)
        for sci, other in end.diagnostics:
            yield from _of_marks(sci, other)


def _of_network(link: LinkSummary) -> Iterator[_Result]:
    kind, channels = NETWORKS[link.network], link.channels
    needed = _ENOUGH / kind.loss * (3 if link.loss else 1)
    is_measured = len(channels) >= 4 and min(each.copies for each in channels) >= needed
    if is_measured and link.loss is not None and link.loss < kind.loss:
        yield kind.loss_requirement, True, ""
    # No way is quicker than nothing, so a channel's lag is the least that its delay can be.
    lag = max((e.lag for e in channels if e.lag and e.copies >= _FOR_A_MEDIAN), default=0.0)
    if lag > kind.delay:
        yield kind.delay_requirement, False, f"one channel is {duration(lag)} behind the other"
    elif link.round_trip and link.lag is not None and link.round_trip + lag <= kind.delay:
        yield kind.delay_requirement, True, ""
    marks = {(e.dscp, e.priority) for each in channels for e in each.envelopes}
    if len(marks) == 1 and len({each.sender for each in channels}) == 2:
        yield "Eu.PoS.653", True, ""
    elif len(marks) > 1:
        yield "Eu.PoS.653", None, "the frames have different marks, which a router may have set"


def _of_interfaces(channels: list[ChannelHealth]) -> Iterator[_Result]:
    """One router may forward both channels, so equal MAC addresses prove no fault."""
    hosts = {host(each.source) for each in channels}
    macs = {each.envelopes[-1].source_mac for each in channels if each.envelopes} - {None}
    if len(channels) > 1 and len(hosts) == 1:
        yield "Eu.PoS.1014", False, f"both channels come from the address {listed(hosts)}"
    elif len(hosts) > 1 and len(macs) > 1:
        yield "Eu.PoS.1014", True, ""


def _of_tcp(end: Conduct) -> Iterator[_Result]:
    for each in end.tcp:
        if each.mtu:
            yield "Eu.PoS.1158", each.mtu <= _MTU, f"TCP announces an MTU of {each.mtu:,} bytes"
        if after := each.repeated_after:
            fits = _FIRST_REPEAT * 0.75 <= after <= _FIRST_REPEAT * 1.5
            yield "Eu.SCI.239", fits, f"TCP repeats its first segment after {duration(after)}"


def _of_marks(sci: Envelope, other: Envelope) -> Iterator[_Result]:
    same = f"SCI and OPC UA both have DSCP {sci.dscp}"
    if sci.dscp != other.dscp or sci.vlan != other.vlan:
        yield "Eu.PoS.1140", True, ""
    elif sci.vlan:
        yield "Eu.PoS.1140", False, f"{same} and VLAN {sci.vlan}"
    else:
        yield "Eu.PoS.1140", None, f"{same}; the mirror port may have removed their VLAN tags"
    # The upper three bits of a DSCP are its class. Within one class, a higher number is no better.
    pairs = ((sci.dscp or 0) >> 3, (other.dscp or 0) >> 3), (sci.priority or 0, other.priority or 0)
    leads = {own > theirs for own, theirs in pairs if own != theirs}
    if len(leads) == 1:
        yield "Eu.PoS.1104", leads.pop(), "OPC UA is marked with a higher priority than SCI"
