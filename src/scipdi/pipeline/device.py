"""Reads a capture once, to find the identifiers and the links of the device under test."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field

from scipdi.common import limits
from scipdi.common.wording import listed, natural, printable
from scipdi.errors import InputError, suggestion
from scipdi.events import Event, LinkId, Summary, Telegram
from scipdi.layers.generic import GENERIC
from scipdi.settings import Device, Settings

_GENERIC = {each.__name__ for each in GENERIC}


@dataclass
class _Partner:
    """One side of a session."""

    names: set[str] = field(default_factory=set)
    technical: Counter[str] = field(default_factory=Counter)  # as it calls itself
    ends: set[tuple[LinkId, int]] = field(default_factory=set)


class NoSuchDevice(InputError):
    """No partner has the name of the device under test."""

    def __init__(self, name: str, known: set[str]) -> None:
        self.known, names = known, sorted(known, key=natural)
        there = f"It has {listed(names, most=30)}." if names else "It has no SCI telegram."
        super().__init__(
            printable(f"--dut: the capture has no partner {name}.{suggestion(name, names)} {there}")
        )


def find_device(events: Iterable[Event], settings: Settings) -> Device:
    """`events`: of an analysis with no device under test."""
    wanted = {(settings.dut or "").rstrip("_").casefold()}
    for element in settings.elements:
        names = {e.casefold() for e in (element.label, element.technical, element.operational) if e}
        wanted |= names if wanted & names else set()
    partners = _partners(events)
    own = [each for each in partners if any(name.casefold() in wanted for name in each.names)]
    if not own:
        raise NoSuchDevice(settings.dut or "", {name for each in partners for name in each.names})
    technical = sum((each.technical for each in own), Counter[str]())
    usual = max(
        technical, key=lambda name: (technical[name], name.casefold() in wanted), default=None
    )
    return Device(
        frozenset(name for each in own for name in each.names),
        usual,
        frozenset(end for each in own for end in each.ends),
    )


def _partners(events: Iterable[Event]) -> list[_Partner]:
    """A sender's name counts, but not a receiver's: a rig may call the device by a wrong one."""
    partners: dict[tuple[int, bool], _Partner] = defaultdict(_Partner)
    for event in events:
        if isinstance(event, Telegram) and event.session and event.sender:
            sender = partners[event.session, event.from_primary]
            if event.name in _GENERIC and len(sender.technical) < limits.TOPICS:
                sender.technical[event.sender] += 1
            if event.pdu and event.pdu.link:
                sender.ends.add((event.pdu.link, event.pdu.sender))
                receiver = partners[event.session, not event.from_primary]
                receiver.ends.add((event.pdu.link, event.pdu.receiver))
        elif isinstance(event, Summary):
            for session in event.sessions:
                primary, secondary = partners[session.id, True], partners[session.id, False]
                secondary.names = {session.secondary, session.label, *session.operational} - {""}
                primary.names = {session.primary} - {""}
                for each in (primary, secondary):
                    each.names |= {name for name, _ in each.technical.most_common(1)}
    return list(partners.values())
