"""What the dashboard knows: the elements in the order of their trouble, and what was said."""

from collections import Counter, deque
from collections.abc import Hashable, Iterable, Iterator
from dataclasses import dataclass, field
from enum import IntEnum
from functools import cached_property
from itertools import islice

from scipdi.analysis.elements import acceptance
from scipdi.analysis.elements.checks import Result
from scipdi.analysis.incidents.attribution import cause_of
from scipdi.analysis.incidents.wrong_side import WRONG_SIDE
from scipdi.common.wording import listed, natural
from scipdi.events import (
    SHAKING_HANDS,
    Event,
    Finding,
    Incident,
    LinkSummary,
    SessionSummary,
    Severity,
    State,
    StateChange,
    Telegram,
)
from scipdi.views.filters.rows import Row, rows
from scipdi.views.filters.selection import Selection
from scipdi.views.relay import Remark, Snapshot
from scipdi.views.text.channels import paths
from scipdi.views.text.incidents import by_urgency
from scipdi.views.tui.telegrams import row_test

KEPT_LINES = 10_000
KEPT_PER_ELEMENT = 50
_QUIET_SECONDS, _QUIET_PERIODS = 2.0, 3
_ENOUGH_COPIES = 20  # about three seconds of heartbeats

Entry = Row | Remark  # of the log


class Trouble(IntEnum):
    """The worst first: what is wrong now comes before what was wrong once."""

    WRONG_SIDE = 0
    DOWN = 1
    DEGRADED = 2
    ERROR = 3
    WARNING = 4
    NONE = 5


@dataclass(slots=True)
class _History:
    """Of a session or, before its first telegram, of a link."""

    rows: deque[Row] = field(default_factory=lambda: deque(maxlen=KEPT_PER_ELEMENT))
    severities: Counter[Severity] = field(default_factory=Counter)
    rules: dict[str, None] = field(default_factory=dict)  # of errors and warnings, the latest last
    severed_by: str = ""  # the rule after which it has not been established again

    def add(self, row: Row) -> None:
        self.rows.append(row)
        for event in row.events:
            if isinstance(event, StateChange) and event.state is State.ESTABLISHED:
                self.severed_by = ""
            elif isinstance(event, Finding) and event.severity is not Severity.NOTE:
                self.severities[event.severity] += 1
                self.rules[event.rule] = self.rules.pop(event.rule, None)
                if cause_of(event).severs:
                    self.severed_by = self.severed_by or event.rule


@dataclass(frozen=True)
class Element:
    """A row of the table. One that is only listed has neither session nor link."""

    record: acceptance.Row
    session: SessionSummary | None
    link: LinkSummary | None
    histories: tuple[_History, ...]
    all_listen: bool  # no adapter is away
    others_have_two: bool  # channels, so both networks are captured

    @property
    def key(self) -> Hashable:
        return self.record.element or (self.link.ids if self.link else self.record.label)

    @property
    def places(self) -> list[Hashable]:
        """The ids by which events belong to it."""
        return _places(self.record)

    @property
    def is_connected(self) -> bool:
        return self.link is not None and self.link.last_heard is not None

    @cached_property
    def channels(self) -> list[str]:
        """A word for each channel."""
        if not (self.link and self.is_connected):
            return []
        return [each.word for each in paths(self.link)]

    @property
    def is_unseen(self) -> bool:
        return set(self.channels) == {"unseen"}

    @property
    def is_quiet(self) -> bool:
        return self._is_overdue and not self.is_unseen

    @property
    def _is_overdue(self) -> bool:
        if self.link is None or self.link.last_heard is None:
            return False
        limit = max(_QUIET_SECONDS, _QUIET_PERIODS * (self.link.heartbeat or 0))
        return self.link.last_heard > limit

    def count(self, severity: Severity) -> int:
        return sum(each.severities[severity] for each in self.histories)

    @property
    def rows(self) -> list[Row]:
        return sorted((row for each in self.histories for row in each.rows), key=_frame)

    @cached_property
    def trouble(self) -> tuple[Trouble, str]:
        """And a few words on it."""
        rules = [rule for each in self.histories for rule in reversed(each.rules)]
        if WRONG_SIDE in rules:
            return Trouble.WRONG_SIDE, WRONG_SIDE
        if self.is_quiet:
            return Trouble.DOWN, "silent"
        if self._is_overdue and self.all_listen:
            return Trouble.DOWN, "not heard since the gap in the capture"
        if not self._is_working() and (severed := [e for e in self.histories if e.severed_by]):
            return Trouble.DOWN, severed[-1].severed_by
        words = enumerate(self.channels, 1)
        if bad := [f"channel {n} {word}" for n, word in words if word in ("down", "lossy", "slow")]:
            return Trouble.DEGRADED, listed(bad)
        if self._lacks_a_channel:  # that finding waits for a minute
            return Trouble.DEGRADED, "only one channel"
        if rules:
            worst = Trouble.ERROR if self.count(Severity.ERROR) else Trouble.WARNING
            return worst, ", ".join(dict.fromkeys(rules))
        if self.link and any(each.fits is False for each in self.link.profile):
            return Trouble.WARNING, "profile-mismatch"  # that finding waits for a quiet wire
        failed = [name for name, cell in self.record.checks.items() if cell.result is Result.FAILED]
        return (Trouble.WARNING, f"failed: {listed(failed)}") if failed else (Trouble.NONE, "")

    @property
    def _lacks_a_channel(self) -> bool:
        if not (self.all_listen and self.others_have_two and len(self.channels) == 1):
            return False
        return paths(self.link)[0].copies >= _ENOUGH_COPIES

    def _is_working(self) -> bool:
        if self.session and self.session.state is not State.UNKNOWN:
            return self.session.state is State.ESTABLISHED
        return self.is_connected


def _frame(row: Row) -> int:
    return row.head.frame


def _places(record: acceptance.Row) -> list[Hashable]:
    return [*(each.ids for each in record.links), *(each.id for each in record.sessions)]


def _place(row: Row) -> Hashable:
    head = row.head
    return head.session or (head.link if isinstance(head, Finding) else None)


class Station:
    def __init__(
        self, selection: Selection | None = None, expression: str = "", copies: bool = False
    ) -> None:
        """Of the `selection`, the elements and the times count. The filter can be changed.

        `copies`: whether the telegrams will list them.
        """
        self._copies = copies
        self._selection, self._test = selection or Selection(), row_test(expression)
        self._histories: dict[Hashable, _History] = {}
        self._entries: deque[Entry] = deque(maxlen=KEPT_LINES)
        self._chosen: set[Hashable] | None = set() if self._selection.elements else None
        self.expression, self.search = expression, ""
        self.snapshot: Snapshot | None = None
        self.log: deque[Entry] = deque(maxlen=KEPT_LINES)  # the entries that are shown
        self.everyone: list[Element] = []  # the troubled first
        self.elements: list[Element] = []  # those that are shown
        self.troubles: Counter[Trouble] = Counter()

    def add(self, items: Iterable[Event | Remark]) -> None:
        entries: list[Entry] = []
        events: list[Event] = []
        for item in items:
            if isinstance(item, Remark):
                entries += [*rows(events, self._selection.start), item]
                events.clear()
            else:
                events.append(item)
        entries += rows(events, self._selection.start)
        for entry in entries:
            if isinstance(entry, Row) and (place := _place(entry)):
                self._histories.setdefault(place, _History()).add(entry)
        self._entries += entries
        self.log += filter(self._shows, entries)

    def update(self, snapshot: Snapshot) -> None:
        self.snapshot = snapshot
        redundant = (link for link in snapshot.summary.links if len(paths(link)) > 1)
        others_have_two = len(list(islice(redundant, 2))) == 2
        elements = (self._element(each, others_have_two) for each in snapshot.matrix)
        ranked = [(each.trouble[0], each) for each in elements]
        ranked.sort(key=lambda pair: (pair[0], natural(pair[1].record.label)))
        self.everyone = [element for _, element in ranked]
        self.troubles = Counter(trouble for trouble, _ in ranked)
        self._choose()

    def _element(self, record: acceptance.Row, others_have_two: bool) -> Element:
        histories = (self._histories[each] for each in _places(record) if each in self._histories)
        session = record.sessions[-1] if record.sessions else None
        link = record.links[-1] if record.links else None
        all_listen = not (self.snapshot and self.snapshot.missing)
        return Element(record, session, link, tuple(histories), all_listen, others_have_two)

    def set_search(self, text: str) -> None:
        self.search = text.strip()
        self._choose()

    def set_filter(self, expression: str) -> None:
        """Raises `FilterError`, and then changes nothing."""
        self._test, self.expression = row_test(expression, self._copies), expression.strip()
        self._sift()

    def _choose(self) -> None:
        self.elements, chosen = self.everyone, None
        if self._selection.elements or self.search:
            self.elements = list(filter(self._is_wanted, self.everyone))
            chosen = {place for each in self.elements for place in each.places}
        if chosen != self._chosen:
            self._chosen = chosen
            self._sift()

    def _is_wanted(self, element: Element) -> bool:
        names, part = element.record.names, self.search.casefold()
        found = any(part in each.casefold() for each in (*names, *_addresses(element)))
        return found and self._selection.wants(names)

    def _sift(self) -> None:
        self.log = deque(filter(self._shows, self._entries), KEPT_LINES)

    def _shows(self, entry: Entry) -> bool:
        if isinstance(entry, Remark):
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


def _addresses(element: Element) -> Iterator[str]:
    for link in element.record.links:
        yield from (each.source for each in link.channels)
