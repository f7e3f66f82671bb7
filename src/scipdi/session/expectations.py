"""Compares a session with the plant file."""

from collections.abc import Iterator

from scipdi.layers.sci import Role
from scipdi.session.handshake import Handshake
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
