"""Which element of the plant's list a link belongs to, as far as the transport needs to know."""

from collections.abc import Iterable

from scipdi.common.wording import printable
from scipdi.events import LinkId
from scipdi.layers.reading import Reader
from scipdi.network.records import Flow
from scipdi.settings import NETWORKS, Element, NetworkKind, Settings
from scipdi.settings.matching import Plant, Seen
from scipdi.transport.messages import Message, Record


class ListedLinks:
    """The element of each link, and which of its two ends that is."""

    def __init__(self, settings: Settings) -> None:
        self._settings, self._plant = settings, Plant(settings.elements)
        self._is_needed = any(e.network or e.dscp is not None for e in settings.elements)
        self.has_radio = {settings.network_of(e) for e in (None, *settings.elements)} != {"wired"}
        self._read = Reader().read
        self._found: dict[LinkId, tuple[Element, int]] = {}
        self.addresses = {host: each for each in settings.elements for host in each.addresses}

    def learn_from_flow(self, link: LinkId, sender: int, flow: Flow) -> None:
        if self._is_needed and link not in self._found:
            seen = Seen(ids=(sender,), routes=frozenset([frozenset([flow.source])]))
            for element in self._plant.find(seen)[:1]:
                self._found[link] = element, sender

    def learn_from_messages(self, records: Iterable[Record]) -> None:
        for each in records if self._is_needed else ():
            if isinstance(each, Message) and each.link not in self._found:
                name = self._read(each.data).sender
                for element in self._plant.find(Seen(name, operational=(name,)))[:1]:
                    self._found[each.link] = element, each.sender

    def element_at(self, link: LinkId, end: int) -> Element | None:
        element, own_end = self._found.get(link, (None, None))
        return element if own_end == end else None

    def network(self, link: LinkId) -> str:
        return self._settings.network_of(self._found.get(link, (None,))[0])

    def line(self, link: LinkId) -> NetworkKind:
        return NETWORKS[self.network(link)]

    def label_of_host(self, host: str) -> str:
        return printable(self.addresses[host].label) if host in self.addresses else host
