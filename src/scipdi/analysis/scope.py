"""The elements and the time that the user asks about."""

from collections.abc import Iterable, Sequence
from math import inf

from scipdi.events import Event, Finding, LinkId, Moment, StateChange, Summary, Telegram
from scipdi.settings import Element, Settings
from scipdi.settings.matching import Plant


class Scope:
    """What --element, --since and --until choose, and the sessions and links that it stands for."""

    def __init__(self, elements: Sequence[str] = (), options: str = "") -> None:
        """`options`: the choice as the user has written it. Empty if all is chosen."""
        self.elements, self.options = tuple(elements), options
        self.window = -inf, inf  # in seconds since 1970
        # Each name that is looked for, and the word on the command line that it stands for.
        self._names = {name.rstrip("_").casefold(): name for name in elements}
        self.sessions: set[int] = set()  # of the named elements
        self._links: set[LinkId | None] = set()
        self.listed: set[str] = set()  # the words that name an element of the plant's list
        self._plant = Plant(())

    @classmethod
    def of_device(cls, settings: Settings) -> "Scope":
        """That of the device under test. Without one, all is chosen."""
        scope = cls()
        if settings.dut is not None:
            scope.choose_device(settings.dut, ())
            scope.know(settings.elements)
        return scope

    def choose_device(self, word: str, names: Iterable[str]) -> None:
        """Unless some elements are chosen, all sessions of the device under test are."""
        self.options = f"{self.options} --dut {word}".strip()
        if not self.elements:
            self.elements = (word,)
            self._names = {name.rstrip("_").casefold(): word for name in (word, *names)}

    def know(self, listed: Sequence[Element]) -> None:
        """An element of the plant's list goes by each of its names."""
        typed, self._plant = dict(self._names), Plant(listed)
        for element in listed:
            names = [
                n.casefold() for n in (element.label, element.technical, element.operational) if n
            ]
            if word := next((typed[name] for name in names if name in typed), None):
                self._names = dict.fromkeys(names, word) | self._names
                self.listed.add(word)

    def learn(self, summary: Summary) -> list[str]:
        """Find the named elements' sessions beforehand. Returns the names that none has."""
        known: list[str] = []
        for session in summary.sessions:
            names = (session.primary, session.secondary, session.label, *session.operational)
            if self.is_named(*names):
                known += names
                self.sessions.add(session.id)
                if session.link:
                    self._links.add(session.link.ids)
        for link in summary.links:
            if self.is_named(label := self._plant.label(link)):
                known.append(label)
                self._links.add(link.ids)
        return self.unknown(known)

    def unknown(self, names: Iterable[str]) -> list[str]:
        """The words of --element that stand for none of these names."""
        found = {self._names.get(name.casefold()) for name in names}
        return [word for word in self.elements if word not in found]

    def wants(self, names: Iterable[str]) -> bool:
        return not self._names or self.is_named(*names)

    def is_named(self, *names: str) -> bool:
        return any(name.casefold() in self._names for name in names)

    def notice(self, events: Sequence[Event]) -> None:
        """A session's first telegrams bear only one of its names, so look ahead."""
        for event in events if self._names else ():
            if isinstance(event, StateChange) and self.is_named(event.element):
                self.sessions.add(event.session)
            elif isinstance(event, Telegram) and self.is_named(event.sender, event.receiver):
                if event.session:
                    self.sessions.add(event.session)
                if event.pdu:
                    self._links.add(event.pdu.link)

    def has(self, session: int | None, link: LinkId | None = None) -> bool:
        """Whether a session is chosen or, for what has no session, its link."""
        if not self._names or session in self.sessions:
            return True
        return not session and link is not None and link in self._links

    def has_finding(self, finding: Finding) -> bool:
        """One that is of no session and no link concerns all, unless it names an element."""
        if finding.session or finding.link:
            is_shared = not self._links.isdisjoint(finding.evidence.shared_by)
            return is_shared or self.has(finding.session, finding.link)
        return finding.evidence.side is None or self.wants([finding.evidence.side])

    def is_early(self, time: float | None) -> bool:
        return time is not None and time < self.window[0]

    def is_late(self, time: float | None) -> bool:
        return time is not None and time > self.window[1]

    def is_reached_by(self, last: Moment) -> bool:
        """Whether a fault that was there until this moment reaches into the chosen time."""
        return not self.is_early(last.time)
