"""What else the capture shows about an incident. Each kind of clue is one function in `KINDS`."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

from scipdi.analysis.incidents.trouble import Trouble, addresses
from scipdi.common.wording import counted, listed, printable
from scipdi.events import Circumstance, Clue, Span

_NEAR = 5.0  # seconds before a span, within which something may have brought it about
_BOOTING = 10.0  # seconds from a partner's first ARP until its link is back
_KEPT_TIMES = 20
_MOST_GROUPS = 3
_SILENCES = ("peer-silent", "no-rasta-answer")


class Lead(NamedTuple):
    """A clue, and what it changes in the advice."""

    clue: Clue
    step: str
    points_to: str = ""  # in the place of the cause's own, which no longer holds
    rules_out: tuple[str, ...] = ()  # the cause's steps that have one of these words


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


def _load(trouble: Trouble) -> Iterator[Lead]:
    for sender, found in _by_subject(trouble.on_its_channels(trouble.of_kind("load", _begins))):
        worst = max(found, key=lambda each: each.rate)
        text = (
            f"A flood of {worst.rate:,.0f} {worst.detail} a second, most of them from {sender}, "
            f"came with {trouble.tally(found, _begins)}."
        )
        step = f"Find {sender} in the tables of the switches, and look for a loop near it."
        if worst.detail != "broadcasts":
            step = f"Find out what {sender} was sending, and whether RaSTA has priority over it."
        yield Lead(_clue("load", sender, text, found), step, rules_out=("power", "cables"))


def _topology_change(trouble: Trouble) -> Iterator[Lead]:
    changes = trouble.on_its_channels(trouble.of_kind("topology-change", _begins))
    for bridge, found in _by_subject(changes):
        text = (
            f"A topology change of the spanning tree, announced by {bridge}, came with "
            f"{trouble.tally(found, _begins)}."
        )
        step = f"Read the log of the switch {bridge}: which port has changed, and why?"
        yield Lead(_clue("topology-change", bridge, text, found), step)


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
    for name, own in trouble.silent_ends if trouble.cause in _SILENCES else ():
        sent = [each for each in trouble.of_kind("arp-sent", _amid) if each.subject in own]
        asked = [each for each in trouble.of_kind("arp-request", _amid) if each.subject in own]
        for address, found in _by_subject(sent):
            text = f"{name} answers ARP as {address}, so it has power and a cable."
            step = (
                f"Check that the RaSTA application of {name} runs, and has the right ids and keys."
            )
            points_to = f"the software or the configuration of {name}."
            clue = _clue("arp-answered", address, text, found)
            yield Lead(clue, step, points_to, ("power", "cable route"))
        for address, found in _by_subject(() if sent else asked):
            if (count := sum(each.count for each in found)) > 1:
                text = f"Nobody answers {counted(count, 'ARP request')} for {address} of {name}."
                step = f"Check the power supply and the network cables of {name}."
                yield Lead(_clue("arp-unanswered", address, text, found), step, rules_out=("MD4",))


def _new_address(trouble: Trouble) -> Iterator[Lead]:
    for link in trouble.links:
        for end in link.ids:
            own, name = addresses(link, end), trouble.around.name(link, end)
            new = trouble.of_kind("new-address", _touches)
            moved = [e for e in new if (e.subject in own if e.link else e.hosts & own)]
            for address, found in _by_subject(moved):
                kind = "IP" if found[0].link else "MAC"
                text = f"{name} is heard from the new {kind} address {address}."
                step = f"Ask whether {name} was swapped, or whether a standby has taken over."
                yield Lead(_clue("new-address", address, text, found), step)


def _restart(trouble: Trouble) -> Iterator[Lead]:
    restarts = trouble.of_kind("restart", _touches)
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
                yield Lead(clue, f"Start at {what} {name}, with its supply and its uplinks.")


def _stretch(trouble: Trouble) -> Iterator[Lead]:
    for points, found in _by_subject(trouble.on_its_channels(trouble.of_kind("stretch", _touches))):
        lost, late = (sum(e.count for e in found if e.detail == what) for what in ("lost", "late"))
        counts = {"lost": lost, "held up": late}
        parts = (f"{how} {counted(n, 'copy', 'copies')}" for how, n in counts.items() if n)
        text = f"The stretch between {points} has {listed(parts)}."
        step = f"Search between the capture points {points}."
        clue = _clue("stretch", points, text, found)
        yield Lead(clue, step, "that stretch.", ("capture point", "far side", "mirror"))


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
    Kind(_new_address),
    Kind(_arp),
    Kind(_restart),
    Kind(_coincidence, joins=True),
    Kind(_group),
)


def leads(trouble: Trouble, only_joining: bool = False) -> list[Lead]:
    found = (
        lead for kind in KINDS if kind.joins or not only_joining for lead in kind.find(trouble)
    )
    return list({(each.clue.kind, each.clue.subject): each for each in found}.values())
