"""Compares a session with the plant file."""

from collections.abc import Callable, Iterator

from scipdi.events import Evidence
from scipdi.layers.sci import Interface, Role
from scipdi.messages import Moment
from scipdi.session.handshake import Handshake
from scipdi.session.observations import Observations
from scipdi.session.partners import Partners
from scipdi.settings import Element
from scipdi.wording import printable


class Plant:
    """The plant file's elements, and which of them have appeared."""

    def __init__(self, elements: tuple[Element, ...]) -> None:
        self._elements = elements
        self._technical = {each.technical: each for each in elements if each.technical}
        self._operational = {each.operational: each for each in elements if each.operational}
        self._seen: set[Element] = set()

    def find(self, partners: Partners) -> Element | None:
        if not self._elements:
            return None
        # Towards a control system or an RBC, the partner of interest is the primary.
        technical = [partners.technical.get(role, "") for role in (Role.SECONDARY, Role.PRIMARY)]
        found = [self._technical[name] for name in technical if name in self._technical]
        found += [self._operational[n] for n in partners.operational if n in self._operational]
        self._seen.update(found)
        return found[0] if found else None

    def absent(self) -> Iterator[str]:
        for element in self._elements:
            if element not in self._seen:
                yield printable(element.name or element.operational or element.technical or "")


class Expectation:
    """What the plant file says of one session."""

    def __init__(
        self,
        plant: Plant,
        interface: Interface,
        partners: Partners,
        handshake: Handshake,
        observations: Observations,
    ) -> None:
        self._plant, self._interface, self._partners = plant, interface, partners
        self._handshake, self._observations = handshake, observations
        self._element: Element | None = None
        self._mismatches: set[tuple[str, str]] = set()

    @property
    def name(self) -> str | None:
        return self._element.name if self._element else None

    def compare(self, at: Moment, name_of: Callable[[Role], str]) -> None:
        self._element = self._plant.find(self._partners) or self._element
        if self._element is None:
            return
        found = differences(
            self._element, self._partners, self._handshake, self._interface.one_subject
        )
        for what, seen, expected in found:
            if (what, seen) not in self._mismatches and len(self._mismatches) < 64:
                self._mismatches.add((what, seen))
                who = name_of(Role.SECONDARY)
                text = f"the {what} of {who} is {seen}; the plant file says {expected}"
                hints = frozenset({"other-checksum"} if what == "checksum" else ())
                self._observations.warn(at, "plant-mismatch", text, Evidence(side=who, hints=hints))


def differences(
    element: Element, partners: Partners, handshake: Handshake, one_subject: bool
) -> Iterator[tuple[str, str, str]]:
    """What is compared, what the capture shows and what the file says, wherever they differ."""
    own, other = Role.SECONDARY, Role.PRIMARY
    if element.technical and element.technical == partners.technical.get(other):
        own, other = other, own
    operational = next(iter(partners.operational), None) if one_subject else None
    for what, seen, expected in (
        ("technical identifier", partners.technical.get(own), element.technical),
        ("operational identifier", operational, element.operational),
        ("interlocking", partners.technical.get(other), element.interlocking),
        ("PDI version", handshake.version, element.version),
        ("checksum", handshake.checksum, element.checksum.hex() if element.checksum else None),
    ):
        if None not in (seen, expected) and seen != expected:
            yield what, printable(str(seen)), printable(str(expected))
