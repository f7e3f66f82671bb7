"""The checks of the acceptance matrix. Each says ok, failed or open, and why."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from math import inf

from scipdi.analysis.elements.case import Case, Cell
from scipdi.analysis.elements.facts import ENOUGH_COPIES, channel_counts
from scipdi.analysis.elements.planned import PlannedTest
from scipdi.analysis.elements.repairs import OF_TELEGRAMS, OF_THE_LIST
from scipdi.analysis.narrowing import EARLIER_FAULT
from scipdi.analysis.verdicts import Verdict
from scipdi.common.wording import counted, listed, printable
from scipdi.events import Action, Finding, Severity, Telegram
from scipdi.rules import RULES
from scipdi.settings.matching import Seen, comparisons

_OF_REDUNDANCY = ("single-channel", "channel-down", "wrong-network")
_OF_THE_HANDSHAKE = ("version", "checksum")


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
    if case.parties or case.summary.running:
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
    if repair := case.repair:
        speaking = list(filter(repair.is_heard_after, case.parties))
        answers = (party.dialogue.answer for party in speaking if party.dialogue)
        if check in _OF_THE_HANDSHAKE and not any(map(repair.is_after, answers)):
            return case.open("capture a handshake of {} after the repair")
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
        is_mended = failure.result is Verdict.FAILED and not (missing or wrong or case.until < inf)
        return (
            replace(failure, text=f"{failure.text}. Later it is as listed")
            if is_mended
            else failure
        )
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
    if failure := case.failure(lambda finding: finding.rule in OF_TELEGRAMS):
        return failure
    if not case.parties:
        return case.waits()
    if not any(each.dialogue and each.dialogue.spoke for each in case.parties):
        return case.open("capture while {} is operated or reconnects")
    for note in (*case.findings, *(each.finding for each in case.general)):
        if RULES[note.rule].incomplete and note.rule not in (*OF_THE_LIST, EARLIER_FAULT):
            if note.rule == "not-understood":
                return Cell(Verdict.OPEN, f"compare with the specification: {note.message}")
            return case.open(f"capture {{}} again with nothing missing; see the note {note.rule}")
    if unsettled := case.unsettled:
        return case.open(f"capture it again: {unsettled[0].sentence}")
    count = sum(each.dialogue.counts.total() for each in case.parties if each.dialogue)
    proof = case.shown_again(lambda finding: finding.rule in OF_TELEGRAMS)
    since = " since the repair" if proof else ""
    text = f"{counted(count, 'telegram')}, with no error and no warning{since}"
    return _at(Verdict.OK, text, proof)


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
    other = " other" if case.repaired or any(each.excused for each in case.tests) else ""
    text = f"{fewest} channels in both directions, with no{other} outage"
    return _at(Verdict.OK, text, case.shown_again(lambda each: each.rule in _OF_REDUNDANCY))


def _is_of_the_link(finding: Finding) -> bool:
    return finding.rule not in OF_TELEGRAMS | OF_THE_LIST


def _link(case: Case) -> Cell:
    failure = case.failure(_is_of_the_link)
    if cell := failure or _unseen_link(case, ENOUGH_COPIES):
        return cell
    for each in (e.finding for e in case.general):  # a damaged frame may show only its addresses
        hosts = set(each.evidence.networks)
        if each.severity is not Severity.NOTE and any(hosts in p.seen.routes for p in case.parties):
            return Cell(Verdict.FAILED, f"{each.rule}: {each.message}", each.frame, each.time)
    if doubt := next(
        (each for each in case.doubts if each.rule not in ("single-channel", "wrong-network")), None
    ):
        return case.open(f"capture {{}} again, with one recorder and one place: {doubt.words}")
    proof = case.shown_again(_is_of_the_link)
    return _at(Verdict.OK, "no warning about its RaSTA link", proof)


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
    wanted, shown = case.element.exercise, dict[str, set[str]]()  # by operational identifier
    for party, subject in ((each, name) for each in case.parties for name in case.subjects(each)):
        shown.setdefault(subject, set()).update(
            each.name
            for each in wanted
            if party.dialogue
            and party.dialogue.exercises.latest(subject, [(each.field, each.code), *each.also])
        )
    shown = shown or {case.label: set()}
    subjects: dict[str, list[str]] = {}  # by what they have yet to show
    for subject, values in shown.items():
        if missing := [each.name for each in wanted if each.name not in values]:
            subjects.setdefault(listed(missing, 20), []).append(printable(subject))
    steps = []
    for missing_values, names in subjects.items():
        who, verb = listed(names) if len(shown) > 1 else "{}", "show" if names[1:] else "shows"
        steps.append(f"{who} {verb} {missing_values}")
    if steps:
        return case.open(f"capture while {'; '.join(steps)}")
    return Cell(Verdict.OK, ", ".join(each.name for each in wanted))


def deciding_tests(case: Case) -> dict[Action, PlannedTest | None]:
    """For each test that the list asks for or the journal declares, the one that counts."""
    found: dict[Action, PlannedTest | None] = dict.fromkeys(
        case.element.tests if case.element else ()
    )
    for action in dict.fromkeys(filter(None, (each.entry.action for each in case.tests))):
        own = [each for each in case.tests if each.entry.action is action]
        failed = [n for n, each in enumerate(own) if each.result is Verdict.FAILED]
        if failed and case.repair and own[failed[-1]].entry.time < case.repair.entry.time:
            own = [each for each in own if each.entry.time > case.repair.entry.time]
        order = (Verdict.FAILED, Verdict.OK, Verdict.OPEN)
        found[action] = min(own, key=lambda each: order.index(each.result), default=None)
    return found


def _tests(case: Case) -> Cell | None:
    tests = deciding_tests(case)
    for result in Verdict:
        own = {a: e for a, e in tests.items() if (e.result if e else Verdict.OPEN) is result}
        texts = [f"{action}: {each.text}" for action, each in own.items() if each]
        if undone := [action for action, each in own.items() if each is None]:
            texts.append(f"do {listed(undone)}, and enter that in the journal")
        if own:
            at = next((each.at for each in own.values() if each and each.at), None)
            return Cell(result, "; ".join(texts), at.frame if at else None, at.time if at else None)
    return None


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
    "tests": _tests,
}


def cells(case: Case) -> Iterator[tuple[str, Cell]]:
    for name, check in CHECKS.items():
        if cell := check(case):
            yield name, cell
