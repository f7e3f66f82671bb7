"""Signs that the way in which a link was captured may hide a fault of its channels."""

from collections.abc import Collection, Iterable
from itertools import combinations

from scipdi.analysis.elements.facts import ENOUGH_COPIES, channel_counts
from scipdi.events import ChannelHealth, LinkSummary, Segment

_FEWEST_ECHOES, _SHARE_OF_ECHOES = 10, 0.01  # by which two channels must differ


def _side_by_side(link: LinkSummary) -> list[tuple[ChannelHealth, ChannelHealth]]:
    return [(a, b) for a, b in combinations(link.channels, 2) if a.sender == b.sender]


def has_half_a_channel(link: LinkSummary) -> bool:
    """Whether one direction has two channels, and the other only one."""
    counts, enough = channel_counts(link), channel_counts(link, ENOUGH_COPIES)
    return len(enough) == 2 and min(counts) == 1 < max(enough)


def separate_networks(links: Iterable[LinkSummary]) -> set[frozenset[Segment]]:
    """The segments of each link that has its channels on different VLANs or ports."""
    return {_segments(link) for link in links if _is_separate(link)}


def _segments(link: LinkSummary) -> frozenset[Segment]:
    return frozenset(segment for each in link.channels for segment in each.segments)


def _is_separate(link: LinkSummary) -> bool:
    return any(a.segments.isdisjoint(b.segments) for a, b in _side_by_side(link))


def shares_a_network(link: LinkSummary, separate: Collection[frozenset[Segment]]) -> bool:
    if _passes_one_router(link):
        return True
    if _is_separate(link) or not (pairs := _side_by_side(link)):
        return False
    has_one_socket = all(a.path & b.path for a, b in pairs)
    return has_one_socket or any(_segments(link) < each for each in separate)


def _passes_one_router(link: LinkSummary) -> bool:
    """Seen before and after a router, each flow has the higher TTL in one of the two directions."""
    ttls = {
        (each.sender, each.path): each.envelopes[-1].ttl for each in link.channels if each.envelopes
    }
    paths = {path for _, path in ttls}
    if len(paths) != 2 or len(ttls) != 4 or None in ttls.values():
        return False
    one, other = paths
    there, back = ((ttls[end, one] or 0) - (ttls[end, other] or 0) for end in link.ids)
    return there == -back != 0


def hidden_by_merging(link: LinkSummary, lag_limit: float) -> str | None:
    """The rule that a channel may break, if one capture point holds the frames of two places."""
    for one, other in _side_by_side(link):
        most = max(one.echoes, other.echoes)
        if one.points == other.points and 4 * most > one.copies:
            # What a channel has lost before both places is missing from its echoes too.
            unechoed = abs((one.copies - one.echoes) - (other.copies - other.echoes))
            least = max(_FEWEST_ECHOES, _SHARE_OF_ECHOES * most)
            if abs(one.echo_delay - other.echo_delay) > lag_limit:
                return "channel-slow"
            if min(unechoed, abs(one.echoes - other.echoes)) >= least:
                return "channel-lossy"
    return None


def has_a_slow_round_trip(link: LinkSummary, lag_limit: float) -> bool:
    """Two places that see only one channel in common cannot compare it with the other."""
    trips = dict.fromkeys((each.path for each in link.channels), 0.0)
    for each in link.stretches:
        path = frozenset((each.source, each.destination))
        trips[path] = max(trips.get(path, 0.0), each.round_trip or 0.0)
    return max(trips.values(), default=0.0) - min(trips.values(), default=0.0) > lag_limit
