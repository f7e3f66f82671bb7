"""The checks of the acceptance matrix. Each says ok, failed or open, and why."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

from scipdi.analysis.elements.exercises import Values
from scipdi.analysis.elements.facts import ENOUGH_COPIES, Findings, Party, channel_counts
from scipdi.analysis.links import Doubt
from scipdi.analysis.narrowing import EARLIER_FAULT
from scipdi.analysis.verdicts import Verdict
from scipdi.common.wording import counted, listed, printable
from scipdi.events import Finding, LinkId, LinkSummary, Severity, Telegram
from scipdi.rules import RULES, WRONG_SIDE, plant, telegrams, wear
from scipdi.settings import Element, Settings
from scipdi.settings.matching import Seen, comparisons

_OF_TELEGRAMS = {rule.id for rule in (*telegrams.CATALOGUE, *wear.CATALOGUE)}
_OF_REDUNDANCY = ("single-channel", "channel-down", "wrong-network")
_OF_THE_LIST = {rule.id for rule in plant.CATALOGUE}


@dataclass(frozen=True, slots=True)
class Cell:
    """The verdict of one check on one element."""

    result: Verdict
    text: str  # the evidence; or, if it is open, what would close it
    frame: int | None = None
    time: float | None = None
    rule: str | None = None  # of the finding that failed it
    general: str | None = None  # the text, put so that it fits many elements


@dataclass(frozen=True)
class Case:
    """All that is known of one element."""

    label: str
    element: Element | None  # None: it is not in the list
    parties: list[Party]
    doubt: bool  # an absent element and an unnamed link may be the same, and this is one of them
    general: Findings
    settings: Settings
    running: bool  # the capture goes on
    link_doubts: Mapping[LinkId, Sequence[Doubt]]

    @cached_property
    def name(self) -> str:
        return printable(self.label)

    @cached_property
    def links(self) -> list[LinkSummary]:
        return [each.link for each in self.parties if each.link]

    @property
    def doubts(self) -> list[Doubt]:
        return [each for link in self.links for each in self.link_doubts.get(link.ids, ())]

    @cached_property
    def findings(self) -> list[Finding]:
        kept = [finding for party in self.parties for finding in party.firsts]
        return sorted(kept, key=lambda each: (each.rule != WRONG_SIDE, each.frame))

    def exercised(self) -> dict[str, Values]:
        """By operational identifier: the row's own or, if it names none, all of them."""
        own = self.element.operational if self.element else None
        found: dict[str, Values] = {}
        for party in self.parties:
            confirmed = party.dialogue.exercises.confirmed if party.dialogue else {}
            names = party.seen.operational
            for name in [own] if own and own in names else names:
                values = found.setdefault(name, {})
                for field, codes in confirmed.get(name, {}).items():
                    values[field] = values.get(field, {}) | codes
        return found

    def failure(self, concerns: Callable[[Finding], bool]) -> Cell | None:
        """Failed for such a finding, and open for one from earlier that was not seen to end."""
        found = [f for f in self.findings if f.severity is not Severity.NOTE and concerns(f)]
        if not found:
            return self._earlier_fault(concerns)
        first, rules = found[0], dict.fromkeys(each.rule for each in found)
        if first.rule in _OF_THE_LIST:
            text = ". Also, ".join(each.message for each in found)
        else:
            total = sum(party.count(rule) for party in self.parties for rule in rules)
            more = f". In all, {total:,} findings: {listed(rules)}" if total > 1 else ""
            text = f"{first.rule}: {first.message}{more}"
        return Cell(Verdict.FAILED, text, first.frame, first.time, first.rule)

    def _earlier_fault(self, concerns: Callable[[Finding], bool]) -> Cell | None:
        for note in self.findings:
            if note.rule == EARLIER_FAULT and note.condition:
                fault = replace(note, rule=note.condition.rule)
                if concerns(fault):
                    return Cell(Verdict.OPEN, f"repeat what had failed: {note.message}")
        return None

    def open(self, step: str) -> Cell:
        """`step` has `{}` where it names the element."""
        return Cell(Verdict.OPEN, step.replace("{}", self.name), general=step.replace("{}", "each"))

    def waits(self) -> Cell:
        return self.open("capture while {} connects")


def _at(result: Verdict, text: str, telegram: Telegram | None) -> Cell:
    return Cell(result, text, telegram.frame, telegram.time) if telegram else Cell(result, text)


def _listed(case: Case) -> Cell:
    if case.element:
        return Cell(Verdict.OK, "it is in the list")
    if not case.settings.elements:
        return Cell(Verdict.OPEN, "give the plant's list with --plant")
    if case.doubt or not case.parties[0].session:
        return case.open("capture while {} reconnects, so that it gives its name")
    first = case.parties[0].dialogue
    return _at(
        Verdict.FAILED, "it is on the wire, but not in the list", first.first if first else None
    )


def _seen(case: Case) -> Cell:
    if dialogue := next((each.dialogue for each in case.parties if each.dialogue), None):
        return _at(Verdict.OK, "telegrams name it", dialogue.first)
    if any(len(channel_counts(link)) == 2 for link in case.links):
        return Cell(Verdict.OK, "both ends of its RaSTA link send")
    if failure := case.failure(lambda finding: finding.rule == "connect-unanswered"):
        return failure
    if case.doubt:
        return case.open("capture while {} reconnects; an unnamed link may be its own")
    if case.parties or case.running:
        return case.waits()
    if case.general.has_unread_traffic:
        return case.open("capture {} where it can be read; see the note unread-traffic")
    return Cell(Verdict.FAILED, "it is in the list, but not on the wire")


def _is_difference(case: Case, check: str, finding: Finding) -> bool:
    """Not one of another row of the same controller."""
    if f"other-{check}" not in finding.evidence.hints:
        return False
    others = {printable(each.label) for each in case.settings.elements} - {case.name}
    return finding.evidence.side not in others


def _as_listed(check: str, case: Case) -> Cell | None:
    element = case.element
    if element is None:
        return None
    wanted = [each for each in comparisons(element, Seen()) if each.check == check]
    by_name_alone = check == "identifiers" and element.rasta_id is None and not element.addresses
    if not wanted or (by_name_alone and len(wanted) == 1):  # `seen` has compared that one
        return None
    # One that has said nothing in the chosen time may have been replaced by one that has.
    speaking = [party for party in case.parties if party.dialogue]
    compared = [
        (each, party.dialogue.naming if party.dialogue else None)
        for party in speaking or case.parties
        for each in comparisons(element, party.seen)
        if each.check == check and each.seen
    ]
    missing = {(each.what, each.listed) for each in wanted}
    missing -= {(each.what, each.listed) for each, _ in compared if not each.differs}
    wrong = [(each, telegram) for each, telegram in compared if each.differs]
    if failure := case.failure(partial(_is_difference, case, check)):
        mended = "" if missing or wrong else ". Later it is as listed"
        return replace(failure, text=failure.text + mended)
    if wrong:
        return _at(Verdict.FAILED, printable(wrong[0][0].sentence(case.label)), wrong[0][1])
    if not missing:
        return _at(
            Verdict.OK, printable(", ".join(each.listed for each in wanted)), compared[-1][1]
        )
    if not case.parties:
        return case.waits()
    if check == "address":
        return Cell(Verdict.OPEN, f"capture RaSTA with {listed(sorted(v for _, v in missing))}")
    if any(each.dialogue and each.dialogue.answer for each in case.parties):
        return case.open("capture a handshake of {} that runs to its end")
    return case.open("capture while {} reconnects")


def _telegrams(case: Case) -> Cell:
    if failure := case.failure(lambda finding: finding.rule in _OF_TELEGRAMS):
        return failure
    if not case.parties:
        return case.waits()
    if not any(each.dialogue and each.dialogue.spoke for each in case.parties):
        return case.open("capture while {} is operated or reconnects")
    for note in (*case.findings, *case.general.firsts.values()):
        if RULES[note.rule].incomplete and note.rule not in (*_OF_THE_LIST, EARLIER_FAULT):
            if note.rule == "not-understood":
                return Cell(Verdict.OPEN, f"compare with the specification: {note.message}")
            return case.open(f"capture {{}} again with nothing missing; see the note {note.rule}")
    count = sum(each.dialogue.counts.total() for each in case.parties if each.dialogue)
    return Cell(Verdict.OK, f"{counted(count, 'telegram')}, with no error and no warning")


def _unseen_link(case: Case, least: int) -> Cell | None:
    """Open, unless each direction has carried so many copies."""
    if not case.parties:
        return case.waits()
    if not case.links:
        return case.open("capture the RaSTA traffic of {}")
    for link in case.links:
        if len(channel_counts(link)) < 2:
            return case.open("capture both directions of {}")
        if len(channel_counts(link, least)) < 2:
            return case.open("capture {} for longer")
    return None


def _redundancy(case: Case) -> Cell:
    failure = case.failure(lambda finding: finding.rule in _OF_REDUNDANCY)
    if cell := failure or _unseen_link(case, 1):
        return cell
    if down := [each for link in case.links for each in link.channels if not each.up]:
        text = f"the channel {down[0].source} > {down[0].destination} is down at the end"
        return Cell(Verdict.FAILED, text)
    if any(each.rule == "wrong-network" for each in case.doubts):
        return case.open("follow the two cables of {}: both channels seem to run in one network")
    fewest = min(min(channel_counts(link)) for link in case.links)
    if fewest < 2 or any(each.rule == "channel-unseen" for each in case.findings):
        return case.open("capture both networks of {}, in both directions")
    return Cell(Verdict.OK, f"{fewest} channels in both directions, with no outage")


def _link(case: Case) -> Cell:
    failure = case.failure(lambda finding: finding.rule not in _OF_TELEGRAMS | _OF_THE_LIST)
    if cell := failure or _unseen_link(case, ENOUGH_COPIES):
        return cell
    for each in case.general.firsts.values():  # a damaged frame may show only its addresses
        hosts = set(each.evidence.networks)
        if each.severity is not Severity.NOTE and any(hosts in p.seen.routes for p in case.parties):
            return Cell(Verdict.FAILED, f"{each.rule}: {each.message}", each.frame, each.time)
    if doubt := next(
        (each for each in case.doubts if each.rule not in ("single-channel", "wrong-network")), None
    ):
        return case.open(f"capture {{}} again, with one recorder and one place: {doubt.words}")
    return Cell(Verdict.OK, "no warning about its RaSTA link")


def _profile(case: Case) -> Cell | None:
    if not (name := case.settings.profile):
        return None
    failure = case.failure(lambda finding: finding.rule == "profile-mismatch")
    if cell := failure or _unseen_link(case, ENOUGH_COPIES):
        return cell
    if any(link.heartbeat is None for link in case.links):
        return case.open("capture {} for longer")
    unseen = {c.parameter: None for link in case.links for c in link.profile if c.fits is None}
    but = f"; not seen: {listed(unseen)}" if unseen else ""
    return Cell(Verdict.OK, f"what the capture shows fits the profile {name}{but}")


def _exercised(case: Case) -> Cell | None:
    if not (case.element and case.element.exercise):
        return None
    wanted, shown = case.element.exercise, case.exercised() or {case.label: {}}
    subjects: dict[str, list[str]] = {}  # by what they have yet to show
    for subject, values in shown.items():
        if missing := [each.name for each in wanted if each.code not in values.get(each.field, ())]:
            subjects.setdefault(listed(missing, 20), []).append(printable(subject))
    steps = []
    for missing_values, names in subjects.items():
        who, verb = listed(names) if len(shown) > 1 else "{}", "show" if names[1:] else "shows"
        steps.append(f"{who} {verb} {missing_values}")
    if steps:
        return case.open(f"capture while {'; '.join(steps)}")
    return Cell(Verdict.OK, ", ".join(each.name for each in wanted))


# A check that returns None was not asked for.
CHECKS: dict[str, Callable[[Case], Cell | None]] = {
    "listed": _listed,
    "seen": _seen,
    "identifiers": partial(_as_listed, "identifiers"),
    "address": partial(_as_listed, "address"),
    "version": partial(_as_listed, "version"),
    "checksum": partial(_as_listed, "checksum"),
    "telegrams": _telegrams,
    "redundancy": _redundancy,
    "link": _link,
    "profile": _profile,
    "exercised": _exercised,
}


def cells(case: Case) -> Iterator[tuple[str, Cell]]:
    for name, check in CHECKS.items():
        if cell := check(case):
            yield name, cell
