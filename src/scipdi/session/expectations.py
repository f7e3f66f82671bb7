"""Compares the sessions with the plant file."""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from scipdi.common.wording import counted, listed, printable
from scipdi.events import Evidence, Finding, LinkId, LinkSummary, Moment
from scipdi.layers.sci import Interface, Role
from scipdi.session.findings import finding
from scipdi.session.handshake import Handshake
from scipdi.session.observations import Observations
from scipdi.session.partners import Partners
from scipdi.session.states import S, Step
from scipdi.settings import Element
from scipdi.settings.matching import Assignment, ListedComparison, Seen, comparisons, host
from scipdi.settings.matching import Plant as Plant

_MOST_MISMATCHES, _MOST_LINKS = 64, 8
_VERSION_ANSWERS = (Step.MATCH, Step.MISMATCH)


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
        self.has_list = bool(plant.elements)
        self.element: Element | None = None
        self._ids: tuple[int, ...] = ()
        self._link: LinkId | None = None
        self._channel, self._latest = "", Moment(0, None, 0.0)
        # That it has left, each with its last telegram there:
        self.earlier_links: deque[tuple[LinkId, Moment, Seen]] = deque(maxlen=_MOST_LINKS)
        self._compared: Seen | None = None
        self._differences: dict[str, ListedComparison] = {}  # those that stand, by their subject

    @property
    def name(self) -> str | None:
        return self.element.name if self.element else None

    def comes_by(self, at: Moment, link: LinkId, channel: str) -> None:
        if link != self._ids:
            if self._link:
                self.earlier_links.append((self._link, self._latest, self.seen()))
            self._link, self._ids, self._channel = link, link, channel
        self._latest = at

    def seen(self, link: LinkSummary | None = None) -> Seen:
        technical, route = self._partners.technical, map(host, self._channel.split(" > "))
        seen = Seen(
            technical.get(Role.SECONDARY),
            technical.get(Role.PRIMARY),
            tuple(self._partners.operational),
            self._interface.one_subject,
            self._handshake.version,
            self._handshake.checksum,
            self._ids,
            frozenset([frozenset(route)] if self._channel else ()),
            own_id=next((e for e in self._ids if self._partners.role_of_end(e) is S), None),
        )
        return seen.on(link) if link else seen

    def compare(self, at: Moment, step: Step, name_of: Callable[[Role], str]) -> None:
        """All but the link's addresses, which are known only at the end."""
        if (seen := self.seen()) != self._compared:
            self._compared = seen
            found = self._plant.find(seen) or ([self.element] if self.element else [])
            self.element = next(iter(found), None)
            self._observations.know(self.element)
            for element in found:
                who = name_of(Role.SECONDARY) if len(found) == 1 else element.label
                for each in comparisons(element, seen):
                    if not each.needs_all_channels:
                        self._judge(at, f"{each.what} of {element.label}", each, who)
        for subject, each in self._differences.items():
            # A new connection has the old values, until its own telegrams show others.
            shown_by = (
                _VERSION_ANSWERS if each.check in ("version", "checksum") else (Step.ORDINARY,)
            )
            if step in shown_by:
                self._observations.conditions.see("plant-mismatch", subject)

    def _judge(self, at: Moment, subject: str, comparison: ListedComparison, who: str) -> None:
        if comparison.differs:
            known = self._differences.get(subject)
            if known != comparison and (known or len(self._differences) < _MOST_MISMATCHES):
                self._differences[subject] = comparison
                text, evidence = _difference(comparison, who)
                evidence = replace(evidence, subject=subject)
                self._observations.warn(at, "plant-mismatch", text, evidence)
        elif comparison.seen and self._differences.pop(subject, None):
            text = printable(f"the {comparison.what} of {who} is {comparison.seen}, as listed")
            self._observations.clear(at, "plant-mismatch", subject, text)


class Candidate(NamedTuple):
    """A session, or a link without one, that may be an element of the list."""

    session: int | None
    link: LinkId | None
    seen: Seen
    whole: bool = False  # seen from its start, so no telegram that names it was missed
    left: Moment | None = None  # when the session has moved on to another link


def closing_findings(
    plant: Plant, parties: Sequence[Candidate], now: Moment, unread: bool
) -> Iterator[Finding]:
    """`unread`: the capture has traffic that could not be opened, which may be anybody's."""
    assignment = Assignment(plant, [each.seen for each in parties])
    never: dict[str, None] = {}
    waiting: dict[str, None] = {}
    for element, indices in assignment.parties.items():
        compared = [(parties[i], c) for i in indices for c in comparisons(element, parties[i].seen)]
        shown = {(each.what, each.listed) for _, each in compared if each.seen}
        for party, each in compared:
            if each.differs and (each.needs_all_channels or not party.session):
                (text, evidence), at = _difference(each, element.label), party.left or now
                yield finding(at, "plant-mismatch", text, party.session, party.link, evidence)
            elif (each.what, each.listed) not in shown:
                never[each.what] = waiting[printable(element.label)] = None
    if unread and assignment.absent:
        names = listed(printable(each.label) for each in assignment.absent)
        text = f"no telegram names {names} of the plant file, but some traffic could not be read"
        yield finding(now, "plant-unconfirmed", text)
    else:
        yield from _absences(assignment, parties, now)
    if never:
        text = (
            f"the capture does not show the {listed(never)} of {listed(waiting)}, so the plant "
            "file was not compared there"
        )
        yield finding(now, "plant-unconfirmed", text)


def _absences(
    assignment: Assignment, parties: Sequence[Candidate], now: Moment
) -> Iterator[Finding]:
    doubtful: list[Element] = []
    unnamed: set[int] = set()
    hints = frozenset({"absent"})
    for element, indices in assignment.absent.items():
        if candidates := [index for index in indices if not parties[index].whole]:
            doubtful.append(element)
            unnamed.update(candidates)
        else:
            who = printable(element.label)
            text = f"{who} is in the plant file, but never appears"
            yield finding(now, "plant-mismatch", text, evidence=Evidence(who, hints=hints))
    names, links = listed(printable(each.label) for each in doubtful), counted(len(unnamed), "link")
    # Rows with no technical identifier may all be sections of one controller.
    if (missing := len({each.technical for each in doubtful} - {None}) - len(unnamed)) > 0:
        text = f"of {names} in the plant file, at least {missing} never appear: only {links} may be"
        yield finding(now, "plant-mismatch", f"{text} theirs", evidence=Evidence(hints=hints))
    elif doubtful:
        text = (
            f"no telegram names {names} of the plant file, but the capture has {links} that "
            "may be theirs"
        )
        yield finding(now, "plant-unconfirmed", text)


def _difference(comparison: ListedComparison, who: str) -> tuple[str, Evidence]:
    hints = frozenset({f"other-{comparison.check}"})
    return printable(comparison.sentence(who)), Evidence(printable(who), hints=hints)
