"""What is kept of an event stream about each session and link. It does not grow with time."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from scipdi.analysis.elements.exercises import Exercises
from scipdi.analysis.elements.history import Occurrence, SessionHistory
from scipdi.common import limits
from scipdi.events import (
    Cleared,
    Entry,
    Event,
    Finding,
    LinkId,
    LinkSummary,
    SessionSummary,
    Severity,
    StateChange,
    Summary,
    Telegram,
)
from scipdi.layers.register import STANDARD
from scipdi.rules import RULES
from scipdi.settings import Element
from scipdi.settings.matching import Plant, Seen

ENOUGH_COPIES = 5  # on a channel, to say that it works


@dataclass(slots=True)
class Findings:
    """The findings of one session or link. Of very many, the first ones and the last."""

    by_rule: dict[str, list[Occurrence]] = field(default_factory=dict)

    def __iter__(self) -> Iterator[Occurrence]:
        return (each for kept in self.by_rule.values() for each in kept)

    def count(self, rule: str) -> int:
        return sum(each.count for each in self.by_rule.get(rule, ()))

    @property
    def has_unread_traffic(self) -> bool:
        """Any element that the capture does not show may be in there."""
        return "unread-traffic" in self.by_rule

    def add(self, occurrence: Occurrence) -> None:
        kept = self.by_rule.setdefault(occurrence.finding.rule, [])
        condition = occurrence.finding.condition
        is_repeat = kept and condition and condition == kept[-1].finding.condition
        if is_repeat and occurrence.telegram is None:  # as of a request that nobody answers
            kept[-1].count += 1
            return
        if len(kept) == limits.OCCURRENCES:
            occurrence.count, occurrence.has_others = 1 + kept.pop().count, True
        kept.append(occurrence)

    def clear(self, cleared: Cleared) -> None:
        for each in reversed(self.by_rule.get(cleared.rule, ())):
            if each.finding.condition == cleared.condition:
                each.cleared = cleared
            elif each.cleared and each.finding.evidence.subject == cleared.condition.subject:
                return


@dataclass(slots=True)
class Dialogue:
    """What the two partners of one session have said to each other."""

    first: Telegram
    counts: Counter[str] = field(default_factory=Counter)  # of its telegrams, by name
    spoke: bool = False  # the element itself has sent a telegram
    was_spoken_to: bool = False
    answered: bool = False  # a command or a request
    answer: Telegram | None = None  # to the latest version check
    varies: bool = False  # its answers differ
    exercises: Exercises = field(default_factory=Exercises)
    history: SessionHistory = field(default_factory=SessionHistory)

    @property
    def naming(self) -> Telegram:
        """The telegram that says most about who the element is."""
        return self.answer or self.first


class Party(NamedTuple):
    """A session, or a link without one, with all that is known of it."""

    label: str
    seen: Seen
    session: SessionSummary | None
    link: LinkSummary | None
    dialogue: Dialogue | None
    findings: list[Findings]

    def count(self, rule: str) -> int:
        return sum(each.count(rule) for each in self.findings)

    @property
    def occurrences(self) -> list[Occurrence]:
        return [occurrence for each in self.findings for occurrence in each]

    @property
    def names(self) -> list[str]:
        return [self.label, *filter(None, self.seen[:2]), *self.seen.operational]


class Facts:
    """The dialogue of each session, and the findings of each session and link."""

    def __init__(self, listed: Sequence[Element]) -> None:
        self.plant = Plant(listed)
        self.entries: list[Entry] = []
        self._notes: Counter[str] = Counter()
        self._dialogues: dict[int, Dialogue] = {}
        self._findings: dict[int | LinkId | None, Findings] = defaultdict(Findings)

    @property
    def general(self) -> Findings:
        """Those that are not of one session or link."""
        return self._findings[None]

    def add(self, event: Event) -> None:
        if isinstance(event, Telegram) and event.session:
            self._telegram(event.session, event)
        elif isinstance(event, StateChange) and event.session in self._dialogues:
            self._dialogues[event.session].history.add_change(event)
        elif isinstance(event, Cleared):
            for place in {event.session, event.link} & self._findings.keys():
                self._findings[place].clear(event)
        elif isinstance(event, Finding) and event.evidence.entry:
            self.entries.append(event.evidence.entry)
        elif isinstance(event, Finding) and "pause" not in event.evidence.hints:
            dialogue = self._dialogues.get(event.session or 0)
            about = dialogue.history.telegram_of(event) if dialogue else None
            # Many are kept, and the PDU would be half of their memory.
            occurrence = Occurrence(event, about and replace(about, pdu=None))
            for place in (event.session or event.link, *event.evidence.shared_by):
                self._findings[place].add(occurrence)
            if event.severity is Severity.NOTE:
                self._notes[event.rule] += 1
                # No more such notes are made, so from here on it may hold for any link.
                if self._notes[event.rule] == RULES[event.rule].most:
                    self.general.add(Occurrence(event))

    def _telegram(self, session: int, telegram: Telegram) -> None:
        dialogue = self._dialogues.get(session)
        if dialogue is None:
            dialogue = self._dialogues[session] = Dialogue(telegram)
        dialogue.counts[telegram.name] += 1
        dialogue.history.add_telegram(telegram)
        dialogue.spoke |= not telegram.from_primary
        dialogue.was_spoken_to |= telegram.from_primary
        dialogue.answered |= telegram.answers is not None
        if telegram.name == "Msg_PDI_Version_Check" and "version" in telegram.fields:
            dialogue.varies |= (dialogue.answer or telegram).fields != telegram.fields
            dialogue.answer = telegram
        else:
            dialogue.exercises.add(telegram)

    def parties(self, summary: Summary) -> list[Party]:
        one_subject = {each.name for each in STANDARD if each.one_subject}
        found = []
        for session in summary.sessions:
            link, dialogue = session.link, self._dialogues.get(session.id)
            seen = _seen(session, session.protocol in one_subject)
            if not (dialogue and dialogue.answer):  # that handshake is outside the chosen time
                seen = seen._replace(version=None, checksum=None)
            findings = self._of(session.id) + (self._of(link.ids) if link else [])
            found.append(Party(session.label, seen, session, link, dialogue, findings))
        for link in summary.idle_links:
            findings = self._of(link.ids)
            if not any("not-sci" in each.by_rule for each in findings):
                label = self.plant.label(link)
                found.append(Party(label, Seen().on(link), None, link, None, findings))
        return found

    def _of(self, place: int | LinkId) -> list[Findings]:
        return [self._findings[place]] if place in self._findings else []


def _seen(session: SessionSummary, one_subject: bool) -> Seen:
    # Until a generic telegram comes, the summary has the operational identifier in its place.
    known = session.version is not None or session.secondary not in session.operational
    seen = Seen(
        (session.secondary or None) if known else None,
        (session.primary or None) if known or one_subject else None,
        session.operational,
        one_subject,
        session.version,
        session.checksum,
    )
    return seen.on(session.link) if session.link else seen


def channel_counts(link: LinkSummary, least: int = 1) -> list[int]:
    """How many channels have carried so many copies, for each direction that has one."""
    return list(Counter(each.sender for each in link.channels if each.copies >= least).values())
