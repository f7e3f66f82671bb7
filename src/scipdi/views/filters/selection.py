"""What is shown: a display filter, and the shortcuts for elements and times."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import Any

from scipdi.events import Event, Finding, LinkId, Severity, StateChange, Summary, Telegram
from scipdi.rules import RULES
from scipdi.settings import Element
from scipdi.settings.matching import Plant
from scipdi.views.filters.moments import parse_bound
from scipdi.views.filters.rows import Row, Shown, rows


class Selection:
    def __init__(
        self,
        expression: str | None = None,
        elements: Sequence[str] = (),
        since: str | None = None,
        until: str | None = None,
        count: int | None = None,
    ) -> None:
        """`count`: of the frames that are read."""
        self.match: Callable[[Row], Row | None] = lambda row: row  # as the copy that fits
        self.needs_pdus = self.needs_copies = False
        if expression and expression.strip():
            from scipdi.views.filters.expression import compile_filter

            compiled = compile_filter(expression)
            self.match, self.needs_copies = compiled.match, compiled.needs_copies
            self.needs_pdus = any(name.startswith("rasta") for name in compiled.fields)
        # Each name that is looked for, and the word on the command line that it stands for.
        self._names = {name.rstrip("_").casefold(): name for name in elements}
        self._since = parse_bound(since, "--since") if since else None
        self._until = parse_bound(until, "--until") if until else None
        self.window = float("-inf"), float("inf")
        self.start: float | None = None  # of the capture
        self.count = count
        self.sessions: set[int] = set()  # of the named elements
        self._links: set[LinkId | None] = set()
        self._counts: Counter[tuple[int | None, str]] = Counter()  # of what `narrow` has kept
        self._notes: Counter[str] = Counter()
        self.listed: set[str] = set()  # the words that name an element of the plant's list
        self._plant = Plant(())
        self.elements = tuple(elements)
        self.narrows_sessions = bool(expression or self._names)
        self.narrows_times = bool(since or until)

    def begin(self, start: float) -> None:
        """Tell it when the capture starts."""
        self.start = start
        self.window = (
            self._since(start) if self._since else float("-inf"),
            self._until(start) if self._until else float("inf"),
        )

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
                self._links |= {session.link.ids} if session.link else set()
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

    def _notice(self, events: Sequence[Event]) -> None:
        """A session's first telegrams bear only one of its names, so look ahead."""
        if not self._names:
            return
        telegrams = (each for each in events if isinstance(each, Telegram))
        for each in {(e.session, e.sender, e.receiver): e for e in telegrams}.values():
            if self.is_named(each.sender, each.receiver):
                self.sessions |= {each.session} if each.session else set()
                self._links |= {each.pdu.link} if each.pdu else set()
        changes = (each for each in events if isinstance(each, StateChange))
        self.sessions |= {each.session for each in changes if self.is_named(each.element)}

    def _is_chosen(self, event: Shown) -> bool:
        if not self._names or event.session in self.sessions:
            return True
        link = None if event.session else getattr(event, "link", None)
        return link is not None and link in self._links

    def _is_within(self, event: Shown) -> bool:
        in_time = event.time is None or self.window[0] <= event.time <= self.window[1]
        return in_time and self._is_chosen(event)

    def apply(self, events: list[Event]) -> list[Event]:
        """For a listing. The summary always stays, and counts what is hidden too."""
        if not (self.narrows_sessions or self.narrows_times):
            return events
        self._notice(events)
        within = [
            each for each in events if not isinstance(each, Summary) and self._is_within(each)
        ]
        chosen = (row for row in rows(within, self.start) if self.match(row) is not None)
        shown: list[Event] = [event for row in chosen for event in row.events]
        return shown + [event for event in events[-1:] if isinstance(event, Summary)]

    def narrow(self, events: list[Event]) -> list[Event]:
        """For a verdict, on a capture that is read no further than --until.

        The summary counts only what is chosen.
        """
        if not (self._names or self.narrows_times):
            return events
        self._notice(events)
        kept: list[Event] = []
        for event in events:
            if isinstance(event, Summary):
                kept.append(self._narrowed(event))
            elif self._concerns(event):
                kept.append(event)
                if isinstance(event, Telegram):
                    self._counts[event.session, "telegrams"] += 1
                elif isinstance(event, Finding):
                    self._counts[event.session, f"{event.severity}s"] += 1
                    self._counts[event.session, "incomplete"] += RULES[event.rule].incomplete
        return kept

    def _concerns(self, event: Shown) -> bool:
        early = event.time is not None and event.time < self.window[0]
        if not isinstance(event, Finding):
            return not early and self._is_chosen(event)
        general = not (event.session or event.link)
        if event.severity is Severity.NOTE:  # it is made once, and holds from then on
            self._notes[event.rule] += 1
            last = self._notes[event.rule] == RULES[event.rule].most  # and stands for any later
            return general or last or self._is_chosen(event)
        side = event.evidence.side
        chosen = (
            (side is None or self.is_named(side))
            if general and self._names
            else self._is_chosen(event)
        )
        return chosen and not early

    def _narrowed(self, summary: Summary) -> Summary:
        self.learn(summary)
        totals: Counter[str] = Counter()
        for (_, kind), count in self._counts.items():
            totals[kind] += count
        kinds = ("telegrams", "errors", "warnings")
        sessions = []
        for each in summary.sessions:
            if not self._names or each.id in self.sessions:
                own: dict[str, Any] = {kind: self._counts[each.id, kind] for kind in kinds}
                sessions.append(replace(each, **own))
        changed: dict[str, Any] = {kind: totals[kind] for kind in (*kinds, "notes")}
        if summary.start is not None and summary.end is not None:
            changed["start"] = start = min(max(summary.start, self.window[0]), summary.end)
            changed["observed"] = min(summary.observed, summary.end - start)
        return replace(
            summary,
            sessions=tuple(sessions),
            links=tuple(
                each for each in summary.links if not self._names or each.ids in self._links
            ),
            incomplete=bool(totals["incomplete"]),
            **changed,
        )
