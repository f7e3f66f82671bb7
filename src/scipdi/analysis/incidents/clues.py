"""What else the capture shows about an incident. Each kind of clue is one function in `KINDS`."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

from scipdi.analysis.incidents.activities import CHANCE, chance_of_at_least
from scipdi.analysis.incidents.trouble import Surroundings, Trouble, addresses
from scipdi.common.wording import counted, listed, printable
from scipdi.events import Circumstance, Clue, Span

_NEAR = 5.0  # seconds before a span, within which something may have brought it about
_BOOTING = 10.0  # seconds from a partner's first ARP until its link is back
_RECOVERY = 30.0  # seconds from the end of a cause until RaSTA and the PDI connection are back
_ANSWERED_WITHIN = 2.0
_KEPT_TIMES = 20
_MOST_GROUPS = 3
_ENDINGS = ("peer-silent", "link-timeout", "no-rasta-answer", "connection-dropped")
_SILENCES = ("peer-silent", "no-rasta-answer", "channel-down")


class Lead(NamedTuple):
    """A clue, and what it changes in the advice."""

    clue: Clue
    step: str
    points_to: str = ""  # in the place of the cause's own, which no longer holds
    rules_out: tuple[str, ...] = ()  # the cause's steps that have one of these words
    cannot_tell: str = ""  # in the place of the cause's own


def _clue(kind: str, subject: str, text: str, found: Sequence[Circumstance]) -> Clue:
    times = sorted((each.start, each.last) for each in found)
    return Clue(kind, subject, text, tuple(times[:_KEPT_TIMES]))


def _by_subject(found: Iterable[Circumstance]) -> Iterator[tuple[str, list[Circumstance]]]:
    """The few that come most often."""
    subjects: dict[str, list[Circumstance]] = defaultdict(list)
    for each in found:
        subjects[each.subject].append(each)
    ranked = sorted(subjects.items(), key=lambda pair: -sum(each.count for each in pair[1]))
    yield from ranked[:_MOST_GROUPS]


def _touches(circumstance: Circumstance, span: Span) -> bool:
    start, end = span.start.clock - _NEAR, span.last.clock + 1
    return circumstance.start.clock <= end and circumstance.last.clock >= start


def _begins(circumstance: Circumstance, span: Span) -> bool:
    """What comes only in the middle of a long fault has not brought it about."""
    is_early = circumstance.start.clock <= span.start.clock + _NEAR / 2
    return is_early and _touches(circumstance, span)


def _amid(circumstance: Circumstance, span: Span) -> bool:
    """A partner that has just started answers ARP before it connects, which shows nothing."""
    start, end = span.start.clock + 1, span.last.clock - _BOOTING * span.ended
    return circumstance.start.clock <= end and circumstance.last.clock >= start and start <= end


def _covers(circumstance: Circumstance, span: Span) -> bool:
    """A fault that goes on for long after it has another cause."""
    outlasts = span.last.clock > circumstance.last.clock + _RECOVERY
    return _begins(circumstance, span) and not outlasts


def _goes_with(circumstance: Circumstance, span: Span) -> bool:
    starts_alike = abs(circumstance.start.clock - span.start.clock) <= _NEAR
    ends_alike = span.ended and abs(circumstance.last.clock - span.last.clock) <= _NEAR
    return _touches(circumstance, span) and (starts_alike or ends_alike)


def _is_telling(found: Sequence[Circumstance], around: Surroundings) -> bool:
    """What comes again and again, mostly with no fault, would fit any fault."""
    like, spans = found[0], around.spans
    series = [
        each
        for each in around.by_kind[like.kind]
        if (each.subject, each.segment) == (like.subject, like.segment)
    ]
    if 2 * sum(any(_goes_with(each, span) for span in spans) for each in series) >= len(series):
        return True
    seconds = sum(each.last.clock - each.start.clock + 1.5 * _NEAR for each in series)
    starts = {round(span.start.clock / _NEAR): span for span in spans}.values()
    hits = sum(any(_begins(each, span) for each in series) for span in starts)
    return chance_of_at_least(hits, len(starts), seconds / (around.summary.clock or 1.0)) < CHANCE


def _load(trouble: Trouble) -> Iterator[Lead]:
    for sender, found in _by_subject(trouble.on_its_channels(trouble.of_kind("load", _covers))):
        if not (any(each.is_storm for each in found) or _is_telling(found, trouble.around)):
            continue
        worst = max(found, key=lambda each: each.rate)
        text = (
            f"A flood of {worst.rate:,.0f} {worst.detail} a second, most of them from {sender}, "
            f"came with {trouble.tally(found, _covers)}."
        )
        step = f"Find {sender} in the tables of the switches, and look for a loop near it."
        if worst.detail != "broadcasts":
            step = f"Find out what {sender} was sending, and whether RaSTA has priority over it."
        clue = _clue("load", sender, text, found)
        yield Lead(clue, step, "the source of that flood.", ("power", "cables"))


def _topology_change(trouble: Trouble) -> Iterator[Lead]:
    changes = trouble.on_its_channels(trouble.of_kind("topology-change", _begins))
    for bridge, found in _by_subject(changes):
        if not _is_telling(found, trouble.around):
            continue
        text = (
            f"A topology change of the spanning tree, announced by {bridge}, came with "
            f"{trouble.tally(found, _begins)}."
        )
        step = f"Read the log of the switch {bridge}: which port has changed, and why?"
        clue = _clue("topology-change", bridge, text, found)
        yield Lead(clue, step, "the switches of that network, and the cables between them.")


def _icmp(trouble: Trouble) -> Iterator[Lead]:
    for reporter, found in _by_subject(trouble.on_its_channels(trouble.of_kind("icmp", _touches))):
        why = max(found, key=lambda each: each.count).detail
        text = f"{reporter} says by ICMP that it does not deliver the packets: {why}."
        clue = _clue("icmp", reporter, text, found)
        if "reach" in why:  # so the fault lies behind it
            yield Lead(clue, f"Search between {reporter} and the receiver.")
        else:
            step = f"Read the configuration and the log of {reporter}."
            yield Lead(clue, step, f"the configuration of {reporter}.", ("power", "cables", "way"))


def _arp(trouble: Trouble) -> Iterator[Lead]:
    if trouble.cause not in _SILENCES:
        return
    asked, replies, sent = (
        trouble.in_its_vlans(trouble.of_kind(kind, _amid))
        for kind in ("arp-request", "arp-reply", "arp-sent")
    )
    for name, own in trouble.silent_ends:
        requests = [each for each in asked if each.subject in own]
        answers = [each for each in replies if each.subject in own]
        if any(each.detail in trouble.around.routers for each in answers):
            continue  # a router answers in its place, which says nothing about it
        signs = answers + [each for each in sent if each.subject in own]
        ignored = [each for each in requests if _is_after(each, answers)]
        if sum(each.count for each in ignored) > 1:
            has_power = any(not _is_after(each, signs) for each in ignored)
            yield from _unanswered(name, ignored, has_power or trouble.cause == "channel-down")
        elif trouble.cause != "channel-down":
            yield from _answered(name, signs, "answers" if answers else "sends")


def _is_after(request: Circumstance, answers: Sequence[Circumstance]) -> bool:
    return all(request.last.clock > each.last.clock + _ANSWERED_WITHIN for each in answers)


def _unanswered(name: str, requests: list[Circumstance], has_power: bool) -> Iterator[Lead]:
    for address, found in _by_subject(requests):
        count = counted(sum(each.count for each in found), "ARP request")
        text = f"Nobody answers {count} for {address} of {name}."
        step = f"Check the power supply and the network cables of {name}."
        if has_power:
            step = f"{name} has power. Check the cable and the switch port of {address}."
        ruled_out = ("MD4", "mirror", "power") if has_power else ("MD4",)
        yield Lead(_clue("arp-unanswered", address, text, found), step, rules_out=ruled_out)


def _answered(name: str, signs: list[Circumstance], how: str) -> Iterator[Lead]:
    for address, found in _by_subject(signs):
        text = f"{name} {how} ARP as {address}, so it has power and a cable."
        step = f"Check that the RaSTA application of {name} runs, and has the right ids and keys."
        points_to = f"the software or the configuration of {name}."
        clue = _clue("arp-answered", address, text, found)
        yield Lead(clue, step, points_to, ("power", "cable route"))


def _new_address(trouble: Trouble) -> Iterator[Lead]:
    for link in trouble.links:
        for end in link.ids:
            own, name = addresses(link, end), trouble.around.name(link, end)
            new = trouble.in_its_vlans(trouble.of_kind("new-address", _touches))
            new = [each for each in new if each.subject not in trouble.around.routers]
            moved = [e for e in new if (e.subject in own if e.link else e.hosts & own)]
            for address, found in _by_subject(moved):
                kind = "IP" if found[0].link else "MAC"
                text = f"{name} is heard from the new {kind} address {address}."
                step = f"Ask whether {name} was swapped, or whether a standby has taken over."
                yield Lead(_clue("new-address", address, text, found), step)


def _restart(trouble: Trouble) -> Iterator[Lead]:
    restarts = trouble.of_kind("restart", _touches) if trouble.cause != "link-degraded" else []
    ends: dict[str, list[Circumstance]] = defaultdict(list)
    for link in trouble.links:
        for each in (each for each in restarts if each.link == link.ids):
            ends[trouble.around.name(link, int(each.subject))].append(each)
    for name, found in ends.items():
        text = f"{name} has restarted: its RaSTA timestamp began anew."
        step = f"Read the log of {name} for why it restarted, and check its power supply."
        yield Lead(_clue("restart", name, text, found), step, f"{name}, or its power supply.")


def _coincidence(trouble: Trouble) -> Iterator[Lead]:
    around, spans = trouble.around, [each for each in trouble.spans if each.start.time is not None]
    own = {around.sessions[e.ids].id for e in trouble.links if e.ids in around.sessions}
    starts, observed = [each.start.time or 0.0 for each in spans], around.summary.clock or 1.0
    for each in around.activities.coincidences(starts, own, observed, around.recurring):
        session = next((e for e in around.summary.sessions if e.id == each.session), None)
        name = printable(
            session.label if session and len(session.operational) == 1 else each.subject
        )
        count = (
            f"All {each.of}" if len(each.spans) == each.of else f"{len(each.spans)} of {each.of}"
        )
        times = tuple((spans[n].start, spans[n].start) for n in each.spans[:_KEPT_TIMES])
        clue = Clue("coincidence", name, f"{count} times began while {name} {each.doing}.", times)
        yield Lead(clue, f"Look for a supply or a cable route that the link shares with {name}.")


def _group(trouble: Trouble) -> Iterator[Lead]:
    everyone = trouble.around.plant.elements
    struck = {each for link in trouble.links for each in trouble.around.elements(link)}
    for what in (
        ("cabinet", "switch") if len(trouble.links) > 1 and len(struck) < len(everyone) else ()
    ):
        names = {getattr(each, what) for each in struck}
        members = {each for each in everyone if getattr(each, what) in names}
        if (
            members == struck
            and None not in names
            and len(names) < min(len(struck), _MOST_GROUPS + 1)
        ):
            for name in sorted(map(printable, names)):
                clue = Clue("group", name, f"It struck all of {what} {name}.")
                step = f"Start at {what} {name}, with its supply and its uplinks."
                yield Lead(clue, step, f"{what} {listed(sorted(map(printable, names)))}.")


def _stretch(trouble: Trouble) -> Iterator[Lead]:
    mishaps = trouble.on_its_channels(trouble.of_kind("stretch", _touches))
    wide = _around_a_narrower(trouble, {each.subject for each in mishaps})
    for points, found in _by_subject(each for each in mishaps if each.subject not in wide):
        # One bad channel does not end a connection.
        if trouble.cause in _ENDINGS and not trouble.is_on_all_channels(found):
            continue
        lost, late = (sum(e.count for e in found if e.detail == what) for what in ("lost", "late"))
        counts = {"lost": lost, "held up": late}
        parts = (f"{how} {counted(n, 'copy', 'copies')}" for how, n in counts.items() if n)
        text = f"The stretch between {points} has {listed(parts)}."
        step = f"Search between the capture points {points}."
        clue = _clue("stretch", points, text, found)
        ruled_out = "capture point", "far side", "mirror"
        unknown = "Which device on that stretch is at fault. `scipdi links` shows the direction."
        yield Lead(clue, step, "that stretch.", ruled_out, unknown)


def _around_a_narrower(trouble: Trouble, bad: set[str]) -> set[str]:
    """The stretches that hold a bad one, in both orders of their names."""
    ways = {(e.sender, e.start, e.end) for link in trouble.links for e in link.stretches}
    return {
        name
        for sender, start, middle in ways
        for same, again, end in ways
        if (same, again) == (sender, middle) and bad & (_names(start, middle) | _names(middle, end))
        for name in _names(start, end)
    }


def _names(start: str, end: str) -> set[str]:
    return {f"{start} and {end}", f"{end} and {start}"}


class Kind(NamedTuple):
    """One kind of clue."""

    find: Callable[[Trouble], Iterator[Lead]]
    joins: bool = False  # faults that have such a clue in common are one incident


# In the order in which they are told.
KINDS = (
    Kind(_icmp, joins=True),
    Kind(_load, joins=True),
    Kind(_topology_change, joins=True),
    Kind(_stretch, joins=True),
    Kind(_group),
    Kind(_new_address),
    Kind(_arp),
    Kind(_restart),
    Kind(_coincidence, joins=True),
)


def leads(trouble: Trouble, only_joining: bool = False) -> list[Lead]:
    found = (
        lead for kind in KINDS if kind.joins or not only_joining for lead in kind.find(trouble)
    )
    return list({(each.clue.kind, each.clue.subject): each for each in found}.values())
