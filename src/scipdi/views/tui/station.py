"""What the dashboard knows: the elements in the order of their trouble, and what was said."""

from collections import Counter, deque
from collections.abc import Hashable, Iterable, Iterator
from dataclasses import dataclass

from scipdi.analysis.elements.acceptance import JudgedElement
from scipdi.analysis.elements.status import ElementStatus, Trouble
from scipdi.analysis.incidents.alarms import Call
from scipdi.common.wording import printable
from scipdi.events import (
    SHAKING_HANDS,
    Action,
    Cleared,
    Event,
    Finding,
    Incident,
    LinkSummary,
    SessionSummary,
    StateChange,
    Telegram,
)
from scipdi.views.filters.rows import Row, rows
from scipdi.views.filters.selection import Selection
from scipdi.views.relay import Aside, Item, Snapshot
from scipdi.views.text.incidents import by_urgency
from scipdi.views.tui.telegrams import row_test

KEPT_LINES = 10_000
KEPT_PER_ELEMENT = 50

Entry = Row | Aside  # of the log


@dataclass(frozen=True)
class ElementLine:
    """A line of the table. An element that is only listed has neither session nor link."""

    status: ElementStatus
    histories: tuple[deque[Row], ...]  # the last rows of each of its sessions and links

    @property
    def record(self) -> JudgedElement:
        return self.status.element

    @property
    def marks(self) -> list[str]:
        """What a tester may declare for this element, and for its cabinet."""
        listed = self.record.element
        names = filter(None, (self.record.label, listed.cabinet if listed else None))
        return [f"{printable(name)}: {action}" for name in names for action in Action]

    @property
    def session(self) -> SessionSummary | None:
        return self.record.sessions[-1] if self.record.sessions else None

    @property
    def link(self) -> LinkSummary | None:
        return self.record.links[-1] if self.record.links else None

    @property
    def key(self) -> Hashable:
        return self.record.element or (self.link.ids if self.link else self.record.label)

    @property
    def rows(self) -> list[Row]:
        return sorted((row for each in self.histories for row in each), key=_frame)


def _frame(row: Row) -> int:
    return row.head.frame


def _place(row: Row) -> Hashable:
    head = row.head
    return head.session or (head.link if isinstance(head, Finding | Cleared) else None)


class Station:
    """The latest snapshot, the last rows of the log, and what of both the user has chosen."""

    def __init__(
        self, selection: Selection | None = None, expression: str = "", copies: bool = False
    ) -> None:
        """Of the `selection`, the elements and the times count. The filter can be changed.

        `copies`: whether the telegrams will list them.
        """
        self._copies = copies
        self._selection = selection or Selection()
        self._test = row_test(expression, self._selection)
        self._histories: dict[Hashable, deque[Row]] = {}
        self._entries: deque[Entry] = deque(maxlen=KEPT_LINES)
        self._chosen: set[Hashable] | None = set() if self._selection.elements else None
        self.expression, self.search = expression, ""
        self.snapshot: Snapshot | None = None
        self.log: deque[Entry] = deque(maxlen=KEPT_LINES)  # the entries that are shown
        self.everyone: list[ElementLine] = []  # the troubled first
        self.elements: list[ElementLine] = []  # those that are shown
        self.troubles: Counter[Trouble] = Counter()

    def add(self, items: Iterable[Item]) -> None:
        entries: list[Entry] = []
        events: list[Event] = []
        for item in items:
            if isinstance(item, Aside):
                entries += [*rows(events, self._selection.start), item]
                events.clear()
            elif not isinstance(item, Call):  # the incidents have their own pane
                events.append(item)
        entries += rows(events, self._selection.start)
        for entry in entries:
            if isinstance(entry, Row) and (place := _place(entry)):
                self._histories.setdefault(place, deque(maxlen=KEPT_PER_ELEMENT)).append(entry)
        self._entries += entries
        self.log += filter(self._shows, entries)

    def update(self, snapshot: Snapshot) -> None:
        self.snapshot = snapshot
        self.everyone = [self._line(each) for each in snapshot.statuses]
        self.troubles = Counter(each.trouble for each in snapshot.statuses)
        self._choose()

    def _line(self, status: ElementStatus) -> ElementLine:
        places = (each for each in status.element.places if each in self._histories)
        return ElementLine(status, tuple(self._histories[each] for each in places))

    def set_search(self, text: str) -> None:
        self.search = text.strip()
        self._choose()

    def set_filter(self, expression: str) -> None:
        """Raises `FilterError`, and then changes nothing."""
        self._test = row_test(expression, self._selection, self._copies)
        self.expression = expression.strip()
        self._sift()

    def _choose(self) -> None:
        self.elements = self.everyone
        chosen: set[Hashable] | None = None
        if self._selection.elements or self.search:
            self.elements = list(filter(self._is_wanted, self.everyone))
            chosen = {place for each in self.elements for place in each.record.places}
        if chosen != self._chosen:
            self._chosen = chosen
            self._sift()

    def _is_wanted(self, element: ElementLine) -> bool:
        names, part = element.record.names, self.search.casefold()
        found = any(part in each.casefold() for each in (*names, *_addresses(element)))
        return found and self._selection.wants(names)

    def _sift(self) -> None:
        self.log = deque(filter(self._shows, self._entries), KEPT_LINES)

    def _shows(self, entry: Entry) -> bool:
        if isinstance(entry, Aside):
            return True
        head, place = entry.head, _place(entry)
        if isinstance(head, StateChange) and head.state in SHAKING_HANDS:
            return False
        of_all = place is None and not isinstance(head, Telegram)
        is_chosen = self._chosen is None or place in self._chosen or of_all
        since, until = self._selection.window
        return is_chosen and since <= (head.time or since) <= until and self._test(entry)

    @property
    def incidents(self) -> list[Incident]:
        """A wrong-side aspect first, and then the latest."""
        found = reversed(self.snapshot.incidents if self.snapshot else ())
        return by_urgency(list(filter(self._concerns, found)))

    def _concerns(self, incident: Incident) -> bool:
        places = (*incident.sessions, *(each.link for each in incident.findings))
        return self._chosen is None or not self._chosen.isdisjoint(places)


def _addresses(element: ElementLine) -> Iterator[str]:
    for link in element.record.links:
        yield from (each.source for each in link.channels)
