"""The list of elements that a capture shows."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import fields, replace
from typing import Any, TypeVar

from scipdi.commissioning.facts import Party
from scipdi.settings import Element
from scipdi.settings.matching import Plant
from scipdi.wording import natural

T = TypeVar("T")
_NOT_ON_THE_WIRE = ("name", "follows_luminosity", "exercise")


def survey(parties: list[Party], known: Plant) -> list[Element]:
    """`known` lends names, and what else no capture shows."""
    links = {each.link.ids: each.seen for each in parties if each.link}
    ends = Counter[object](end for each in links.values() for end in (*each.ids, *each.hosts))
    shared = {end for end, count in ends.items() if count > 1}  # the interlocking's
    controllers: dict[object, list[tuple[Element, Party]]] = defaultdict(list)
    for party in parties:
        element = _element(party, shared)
        if listed := next(iter(known.find(party.seen)), None):
            wishes: dict[str, Any] = {key: getattr(listed, key) for key in _NOT_ON_THE_WIRE}
            element = replace(element, **wishes)
        if element.technical or element.operational or element.rasta_id is not None:
            controllers[element.technical or element].append((element, party))
    found = [each for sessions in controllers.values() for each in _rows(sessions)]
    return sorted(found, key=lambda each: natural(each.label))


def _rows(sessions: list[tuple[Element, Party]]) -> list[Element]:
    """Of one controller: a row for each session, if operational identifiers tell them apart."""
    if len(sessions) == 1 or not all(party.seen.operational for _, party in sessions):
        return [_agreed([element for element, _ in sessions])]
    named: dict[str, list[Element]] = defaultdict(list)
    for element, party in sessions:
        name = party.seen.operational[0]
        named[name].append(replace(element, operational=name))
    return [_agreed(each) for each in named.values()]


def _own(ends: Iterable[T], sure: T | None, shared: set[object]) -> T | None:
    """Which of two ends is the element's."""
    found = [each for each in ends if each == sure] or [e for e in ends if e not in shared]
    return found[0] if len(found) == 1 else None


def _element(party: Party, shared: set[object]) -> Element:
    seen, dialogue = party.seen, party.dialogue
    rasta_id, address = (dialogue and dialogue.own_end) or (None, None)
    addresses = {_own(route, address, shared) for route in seen.routes}
    steady = dialogue is not None and not dialogue.varies
    checksum = seen.checksum if steady and seen.checksum != "none" else None
    named = seen.one_subject or not seen.technical
    return Element(
        technical=seen.technical,
        operational=next(iter(seen.operational), None) or None if named else None,
        interlocking=seen.primary,
        version=seen.version if steady and seen.version in range(1, 0xFF) else None,
        checksum=bytes.fromhex(checksum) if checksum else None,
        rasta_id=_own(seen.ids, rasta_id, shared),
        addresses=tuple(sorted(filter(None, addresses), key=natural)),
    )


def _agreed(elements: list[Element]) -> Element:
    """Where sessions disagree, the value is left out."""
    first, *others = elements
    disputed: dict[str, Any] = {
        field.name: field.default
        for field in fields(Element)
        if any(getattr(each, field.name) != getattr(first, field.name) for each in others)
    }
    return replace(first, **disputed)
