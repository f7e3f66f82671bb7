"""The list of elements that a capture shows."""

from collections import Counter, defaultdict
from dataclasses import fields, replace
from typing import Any

from scipdi.analysis.elements.facts import Party
from scipdi.common.wording import natural
from scipdi.settings import Element
from scipdi.settings.matching import Plant, host

_NOT_ON_THE_WIRE = (
    "name",
    "follows_luminosity",
    "exercise",
    "can_show",
    "switches_dark",
    "maintenance_wait",
)


def survey(parties: list[Party], known: Plant) -> list[Element]:
    """`known` lends names, and what else no capture shows."""
    ends = Counter(end for ids in {p.link.ids for p in parties if p.link} for end in ids)
    controllers: dict[object, list[tuple[Element, Party]]] = defaultdict(list)
    for party in parties:
        element = _element(party, ends)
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


def _own_id(party: Party, ends: Counter[int]) -> int | None:
    """Without a telegram, the interlocking is known as the end that several links share."""
    if party.session:
        return party.session.secondary_id
    lone = [end for end in party.seen.ids if ends[end] == 1]
    return lone[0] if len(lone) == 1 else None


def _element(party: Party, ends: Counter[int]) -> Element:
    seen, dialogue, own = party.seen, party.dialogue, _own_id(party, ends)
    channels = party.link.channels if party.link and own is not None else ()
    addresses = {host(each.source if each.sender == own else each.destination) for each in channels}
    steady = dialogue is not None and not dialogue.varies
    checksum = seen.checksum if steady and seen.checksum != "none" else None
    named = seen.one_subject or not seen.technical
    return Element(
        technical=seen.technical,
        operational=next(iter(seen.operational), None) or None if named else None,
        interlocking=seen.primary,
        version=seen.version if steady and seen.version in range(1, 0xFF) else None,
        checksum=bytes.fromhex(checksum) if checksum else None,
        rasta_id=own,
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
