"""Which episodes are one incident: they struck at once, on one network, or share a clue."""

from collections.abc import Iterable, Iterator
from itertools import pairwise

from scipdi.analysis.incidents import clues
from scipdi.analysis.incidents.episodes import Episode
from scipdi.analysis.incidents.networks import Networks
from scipdi.analysis.incidents.spans import joined_across
from scipdi.analysis.incidents.trouble import Surroundings, Trouble
from scipdi.events import Clue

AT_ONCE = 2.0  # seconds
# The causes that a switch, a cable or a supply can have. An incident has the first of its own.
OF_THE_NETWORK = (
    *("peer-silent", "link-timeout", "no-rasta-answer", "connection-dropped", "channel-down"),
    *("damaged-frames", "link-degraded", "packet-loss", "element-unavailable"),
)
_RECURRING = 3  # spans

Group = list[Episode]


def groups(episodes: list[Episode], around: Surroundings) -> list[Group]:
    networks = Networks(around.summary)
    pairs = (*_at_once(episodes, networks), *_on_one_network(episodes, networks))
    found = _joined([[each] for each in episodes], pairs)
    troubles = [trouble_of(each, around) for each in found]
    around.recurring = sum(len(each.spans) >= _RECURRING for each in troubles if each) or 1
    around.spans = [span for each in troubles if each for span in each.spans]
    found = _joined(found, _with_one_clue(troubles, networks))
    return [sorted(group, key=_rank) for group in found]


def _rank(episode: Episode) -> int:
    return OF_THE_NETWORK.index(episode.cause.id) if episode.cause.id in OF_THE_NETWORK else 0


def trouble_of(group: Group, around: Surroundings) -> Trouble | None:
    """None for a cause that lies in an application, about which the network says nothing."""
    if group[0].cause.id not in OF_THE_NETWORK:
        return None
    spans = joined_across([each.spans for each in group], AT_ONCE)
    return Trouble(group[0].cause.id, spans, [f for each in group for f in each.findings], around)


def _joined(parts: list[Group], pairs: Iterable[tuple[int, int]]) -> list[Group]:
    groups = {index: [index] for index in range(len(parts))}
    for index, other in pairs:
        small, large = sorted((groups[index], groups[other]), key=len)
        if small is not large:
            large += small
            groups.update(dict.fromkeys(small, large))
    distinct = {id(group): group for group in groups.values()}
    return [[e for index in sorted(group) for e in parts[index]] for group in distinct.values()]


def _at_once(episodes: list[Episode], networks: Networks) -> Iterator[tuple[int, int]]:
    starts = sorted(
        (kind, start, index)
        for index, each in enumerate(episodes)
        for kind in _kinds(each, networks)
        for start in each.starts
    )
    for (kind, start, index), (next_kind, next_start, next_index) in pairwise(starts):
        if kind == next_kind and next_start - start <= AT_ONCE:
            yield index, next_index


def _kinds(episode: Episode, networks: Networks) -> list[str]:
    """Episodes that begin at once are one incident only if they have one of these in common."""
    first = episode.findings[0]
    # A degraded link is found when the capture starts, whatever has degraded it.
    kind = (
        first.rule if episode.cause.id in ("link-degraded", "network-setup") else episode.cause.id
    )
    own = networks.keys(first) if first.rule.startswith("channel-") else set()
    return [f"{kind} {network}" for network in own] or [kind]


def _on_one_network(episodes: list[Episode], networks: Networks) -> Iterator[tuple[int, int]]:
    """A lossy or slow network shows on each link at another time, but in the same way."""
    first: dict[tuple[str, str], int] = {}
    for index, each in enumerate(episodes):
        for finding in each.findings if each.cause.id == "link-degraded" else ():
            for name in networks.keys(finding):
                yield first.setdefault((finding.rule, name), index), index


def _with_one_clue(troubles: list[Trouble | None], networks: Networks) -> Iterator[tuple[int, int]]:
    first: dict[tuple[object, ...], int] = {}
    for index, trouble in enumerate(troubles):
        for lead in clues.leads(trouble, only_joining=True) if trouble else ():
            assert trouble
            for also in _also_shared(lead.clue, trouble, networks):
                yield first.setdefault((lead.clue.kind, lead.clue.subject, also), index), index


def _also_shared(clue: Clue, trouble: Trouble, networks: Networks) -> Iterable[object]:
    """What two faults must have in common beside a clue, to be one."""
    if clue.kind == "stretch":  # it may be bad in each network for a reason of its own
        return clue.frames
    if clue.kind == "topology-change":  # each network has its own spanning tree
        return networks.keys_of_channels(trouble.channels)
    return [None]
