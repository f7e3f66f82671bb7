"""Which element of the plant's list a partner on the wire is, and how the two compare."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from scipdi.events import LinkSummary
from scipdi.settings import Element


def host(socket: str) -> str:
    return socket.rpartition(":")[0].strip("[]")


class Seen(NamedTuple):
    """What a capture shows of one session, or of a link without one. None: it does not show it."""

    technical: str | None = None  # of the secondary
    primary: str | None = None
    operational: tuple[str, ...] = ()
    one_subject: bool = False  # it has no other operational identifier
    version: int | None = None
    checksum: str | None = None
    ids: tuple[int, ...] = ()
    routes: frozenset[frozenset[str]] = frozenset()  # the two hosts of each channel
    vlans: frozenset[int] = frozenset()
    own_id: int | None = None  # the one of the two ids that is the secondary's

    def on(self, link: LinkSummary) -> "Seen":
        paths = (path for each in link.channels for path in (each.path, *each.aliases))
        routes = (frozenset(map(host, path)) for path in paths)
        vlans = frozenset(e.vlan for each in link.channels for e in each.envelopes if e.vlan)
        return self._replace(ids=link.ids, routes=frozenset(filter(any, routes)), vlans=vlans)

    @property
    def hosts(self) -> frozenset[str]:
        return frozenset().union(*self.routes)

    def may_be(self, element: Element) -> bool:
        """Whether none of the element's names rules it out."""
        all_named = self.one_subject or self.version is not None  # by its status report
        shown: tuple[tuple[object, Sequence[object]], ...] = (
            (element.technical, (self.technical, self.primary) if self.technical else ()),
            (element.operational, self.operational if all_named else ()),
            (element.rasta_id, self.ids),
        )
        return all(listed is None or not values or listed in values for listed, values in shown)


class ListedComparison(NamedTuple):
    """One value of the list beside the capture's."""

    check: str  # of the acceptance matrix
    what: str
    listed: str
    seen: str | None

    @property
    def differs(self) -> bool:
        return self.seen not in (None, self.listed)

    @property
    def needs_all_channels(self) -> bool:
        """Whether it can be judged only when the capture has shown all that it has of the link."""
        return self.what in ("address", "VLAN")

    def sentence(self, who: str) -> str:
        return f"the {self.what} of {who} is {self.seen}; the plant file says {self.listed}"


def comparisons(element: Element, seen: Seen) -> Iterator[ListedComparison]:
    own, other = seen.technical, seen.primary
    if element.technical and element.technical == other:
        own, other = other, own  # towards a control system or an RBC, the primary is of interest
    operational = next(iter(seen.operational), None) if seen.one_subject else None
    if element.operational in seen.operational:
        operational = element.operational
    rasta_id = None if element.rasta_id is None else f"0x{element.rasta_id:X}"
    ids = " or ".join(f"0x{each:X}" for each in seen.ids if seen.own_id in (None, each)) or None
    for check, what, listed, shown in (
        ("identifiers", "technical identifier", element.technical, own),
        ("identifiers", "operational identifier", element.operational, operational),
        ("identifiers", "interlocking", element.interlocking, other),
        ("version", "PDI version", element.version, seen.version),
        ("checksum", "checksum", element.checksum and element.checksum.hex(), seen.checksum),
        ("address", "RaSTA id", rasta_id, rasta_id if element.rasta_id in seen.ids else ids),
    ):
        if listed:
            yield ListedComparison(check, what, str(listed), None if shown is None else str(shown))
    # A listed address may just be on a network that is not mirrored, unless another is in use.
    unlisted = sorted(sorted(each) for each in seen.routes if each.isdisjoint(element.addresses))
    instead = ", or ".join(" or ".join(each) for each in unlisted) or None
    for address in element.addresses:
        yield ListedComparison(
            "address", "address", address, address if address in seen.hosts else instead
        )
    other_vlans = " and ".join(map(str, sorted(seen.vlans.difference(element.vlan)))) or None
    for vlan in element.vlan:
        shown = str(vlan) if vlan in seen.vlans else other_vlans
        yield ListedComparison("address", "VLAN", str(vlan), shown)


class Plant:
    """The list, looked up by whatever the capture shows."""

    def __init__(self, elements: Sequence[Element]) -> None:
        self.elements = elements
        self.knows_links = any(e.rasta_id is not None or e.addresses or e.vlan for e in elements)
        self._index: dict[tuple[str, object], list[Element]] = defaultdict(list)
        for each in elements:
            keys = [("technical", each.technical), ("operational", each.operational)]
            for key in (*keys, ("id", each.rasta_id), *(("host", a) for a in each.addresses)):
                if key[1] is not None:
                    self._index[key].append(each)

    def _by(self, kind: str, values: Iterable[object]) -> list[Element]:
        found = (each for value in values for each in self._index.get((kind, value), ()))
        return list(dict.fromkeys(found))

    def find(self, seen: Seen) -> list[Element]:
        """Several, if the list has a row for each of a controller's sections or channels."""
        technical = self._by("technical", [seen.technical]) or self._by("technical", [seen.primary])
        operational = self._by("operational", seen.operational)
        if len(technical) > 1:
            return [each for each in technical if each in operational]
        if technical:
            return technical + [each for each in operational if not each.technical]
        by_id, by_host = self._by("id", seen.ids), self._by("host", sorted(seen.hosts))
        by_link = [each for each in by_id if each in by_host] or by_id or by_host
        if len(operational) > 1 and seen.one_subject:  # two stations use the same name
            operational = [each for each in operational if each in by_link]
        return operational or (by_link if len(by_link) == 1 else [])

    def label(self, link: LinkSummary) -> str:
        """For a link that no telegram names."""
        found = self.find(Seen().on(link))
        return found[0].label if found else f"RaSTA ids 0x{link.ids[0]:X} and 0x{link.ids[1]:X}"


class Assignment:
    """The list beside all that a capture shows. Parties go by their index."""

    def __init__(self, plant: Plant, parties: Sequence[Seen]) -> None:
        self.parties: dict[Element, list[int]] = {each: [] for each in plant.elements}
        self.unlisted: list[int] = []
        # Parties that may have more operational identifiers, by their rows' technical one.
        controllers: dict[str | None, list[int]] = defaultdict(list)
        for index, seen in enumerate(parties):
            found = plant.find(seen)
            if not found:
                self.unlisted.append(index)
            for each in found:
                self.parties[each].append(index)
            if found and found[0].operational and not seen.one_subject:
                controllers[found[0].technical].append(index)
        # For each element that was not found, the parties that may be it.
        self.absent: dict[Element, list[int]] = {}
        for element, indices in self.parties.items():
            if not indices:
                near = self.unlisted + (
                    controllers[element.technical] if element.operational else []
                )
                self.absent[element] = [index for index in near if parties[index].may_be(element)]
