"""Joins episodes that struck at once, and tells each incident in plain words."""

from collections import Counter
from collections.abc import Callable, Iterator
from itertools import pairwise

from scipdi.analysis.incidents import spans as timing
from scipdi.analysis.incidents.episodes import KEPT_FINDINGS, Episode, Episodes
from scipdi.analysis.incidents.networks import Networks
from scipdi.common.wording import counted, duration, listed, natural, printable
from scipdi.events import Finding, FrozenDict, Incident, Moment, Severity, Span, Summary
from scipdi.rules import WRONG_SIDE
from scipdi.rules.causes import HINTS
from scipdi.settings.matching import Plant

_AT_ONCE = 2.0  # seconds
_TOLD = 6  # findings
_MANY = 3  # elements
# The causes that a switch, a cable or a supply can have.
_OF_THE_NETWORK = (
    *("no-rasta-answer", "peer-silent", "link-timeout", "link-degraded", "connection-dropped"),
    *("channel-down", "damaged-frames", "packet-loss", "element-unavailable"),
)


def incidents(episodes: Episodes, summary: Summary, plant: Plant) -> list[Incident]:
    """Ordered by their start. The plant's list names the links that no telegram does."""
    now = Moment(summary.frames, summary.end, summary.clock)
    groups = _groups(episodes.so_far(dict(summary.standing), now), summary)
    told = (_tell(group, summary, plant) for group in groups)
    return sorted(told, key=lambda each: each.findings[0].frame)


def _groups(episodes: list[Episode], summary: Summary) -> list[list[Episode]]:
    groups = {index: [index] for index in range(len(episodes))}
    for index, other in (*_at_once(episodes), *_on_one_network(episodes, summary)):
        small, large = sorted((groups[index], groups[other]), key=len)
        if small is not large:
            large += small
            groups.update(dict.fromkeys(small, large))
    distinct = {id(group): group for group in groups.values()}
    return [[episodes[index] for index in sorted(group)] for group in distinct.values()]


def _at_once(episodes: list[Episode]) -> Iterator[tuple[int, int]]:
    # A degraded link is found when the capture starts, whatever has degraded it.
    starts = sorted(
        (each.findings[0].rule if each.cause.id == "link-degraded" else each.cause.id, start, index)
        for index, each in enumerate(episodes)
        for start in each.starts
    )
    for (cause, start, index), (next_cause, next_start, next_index) in pairwise(starts):
        if cause == next_cause and next_start - start <= _AT_ONCE:
            yield index, next_index


def _on_one_network(episodes: list[Episode], summary: Summary) -> Iterator[tuple[int, int]]:
    """A lossy or slow network shows on each link at another time, but in the same way."""
    first: dict[tuple[str, str], int] = {}
    networks = Networks(summary)
    for index, each in enumerate(episodes):
        for finding in each.findings if each.cause.id == "link-degraded" else ():
            for name in networks.keys(finding):
                yield first.setdefault((finding.rule, name), index), index


def _tell(group: list[Episode], summary: Summary, plant: Plant) -> Incident:
    cause = group[0].cause
    findings = sorted((f for each in group for f in each.findings), key=lambda f: f.frame)
    leads = [
        finding
        for each in sorted(group, key=_first_frame)
        for finding in list(filter(each.is_like_lead, each.findings)) or each.findings[:1]
    ]
    last = max((each.last for each in group), key=lambda f: f.frame)
    counts = sum((each.counts for each in group), Counter[str]())
    spans = timing.joined_across([each.spans for each in group], _AT_ONCE)
    occurrences = len(spans) + max(each.timeline.unlisted for each in group)
    seconds = sum(span.seconds for span in spans)
    seconds += max(each.timeline.unlisted_seconds for each in group)
    # Between the last span and those that are kept before it, some may be left out.
    period = timing.period(spans if occurrences == len(spans) else spans[:-1])
    sessions, elements = _elements(group, summary, plant)
    hints = [hint for key, hint in HINTS.items() if any(key in each.hints for each in group)]

    sides = dict.fromkeys(_side(lead, summary) for lead in leads)
    network = Networks(summary).name(findings)
    points_to = [cause.points_to.format(side=listed(sides, 3), network=network)]
    culprits = {f.evidence.side: None for f in findings if f.severity is Severity.ERROR}
    culprit = listed(filter(None, culprits), 3) or "its sender"
    points_to = [
        each.points_to.format(side=listed(sides, 3)) for each in hints if each.overrules
    ] or points_to
    points_to += [hint.points_to.format(culprit=culprit) for hint in hints if not hint.overrules]
    steps = [hint.step for hint in hints if hint.step]
    alike = cause.id != "link-degraded" or any(all(r in e.counts for e in group) for r in counts)
    if len(group) >= _MANY and alike:
        points_to.append(f"It struck {len(group)} connections, so look at what they share.")
        shared = "a switch, its supply, or their partner"
        shared = shared if cause.id in _OF_THE_NETWORK else "their software or configuration data"
        steps.insert(0, f"Start with what all of them share: {shared}.")

    # A wrong-side aspect says all that the report-differs beside it does.
    beside = {(f.session, f.frame) for f in findings if f.rule == WRONG_SIDE}
    told = _told(
        [f for f in findings if f.rule != "report-differs" or (f.session, f.frame) not in beside]
    )
    further = counts - Counter({"report-differs": counts[WRONG_SIDE]})
    outcome = " ".join(
        [
            *_tally(told, further),
            *_repeats(occurrences, period, seconds),
            *_ending(group, spans, summary),
        ]
    )
    kept = list({id(f): f for f in (*findings[:KEPT_FINDINGS], *told, *_firsts(findings))}.values())
    frames = {frame for f in (*kept, last) for frame in (f.frame, *f.evidence.frames)}
    return Incident(
        cause=cause.id,
        title=cause.title.format(elements=listed(map(printable, elements), 4) or "no session"),
        sessions=sessions,
        elements=elements,
        frames=tuple(sorted(frames)),
        start=spans[0].start.time,
        end=spans[-1].last.time,
        occurrences=occurrences,
        period=period,
        explanation=" ".join([*map(_sentence, told), outcome]).strip(),
        points_to=" ".join(points_to),
        cannot_tell=cause.cannot_tell,
        next_steps=(*steps, *cause.steps),
        findings=tuple(kept),
        counts=FrozenDict(counts),
        told=tuple(told),
        outcome=outcome,
        spans=tuple(spans),
        duration=None if spans[0].start.time is None else seconds,
    )


def _first_frame(episode: Episode) -> int:
    return episode.findings[0].frame


def _firsts(
    findings: list[Finding], key: Callable[[Finding], object] = lambda each: each.rule
) -> list[Finding]:
    first: dict[object, Finding] = {}
    for finding in findings:
        first.setdefault(key(finding), finding)
    return list(first.values())


def _told(findings: list[Finding]) -> list[Finding]:
    """Each kind of finding once, and then, while they are few, the same of other culprits."""

    def kind(finding: Finding) -> object:
        return finding.rule, finding.rule == "plant-mismatch" and finding.evidence.hints

    def culprit(finding: Finding) -> object:
        place = finding.link or finding.session
        return (
            place,
            finding.evidence.side if finding.severity is Severity.ERROR or not place else None,
        )

    told = _firsts(findings, kind)[:_TOLD]
    for first in list(told):
        alike = [each for each in findings if kind(each) == kind(first)]
        culprits = _firsts(alike, culprit)
        if len(culprits) <= _MANY and len(told) + len(culprits) - 1 <= _TOLD:
            told += culprits[1:]
    return sorted(told, key=lambda each: each.frame)


def _sentence(finding: Finding) -> str:
    cited = f" [{finding.requirement}]" if finding.requirement else ""
    return f"In frame {finding.frame}: {finding.message}{cited}."


def _tally(told: list[Finding], counts: Counter[str]) -> list[str]:
    untold = counts - Counter(each.rule for each in told)
    parts = (f"{count:,} x {rule}" for rule, count in untold.items())
    return [f"Further findings: {listed(parts, 8)}."] if untold else []


def _repeats(occurrences: int, period: float | None, seconds: float) -> list[str]:
    if occurrences == 1:
        return [f"It was there for {duration(seconds)}."] if seconds >= 0.001 else []
    parts = [f"It came {counted(occurrences, 'time')}"]
    if period:
        parts.append(f"about every {duration(period)}")
    if seconds >= 0.001:
        parts.append(f"for {duration(seconds)} in all")
    return [", ".join(parts) + "."]


def _ending(group: list[Episode], spans: list[Span], summary: Summary) -> list[str]:
    """How the capture shows that it is over. A finding marks only a fault's start."""
    if unended := [span for span in spans if not span.ended]:
        if (frame := unended[-1].last.frame) < summary.frames:
            return [f"It was last seen in frame {frame}; nothing shows that it has ended."]
        return ["It is still there." if summary.running else "It lasts to the end of the capture."]
    ends = [each.timeline.cleared for each in group if each.timeline.cleared]
    cleared = max(ends, key=lambda each: each.frame, default=None)
    if cleared is None or cleared.frame < spans[-1].start.frame:
        return []
    return [f"It is over in frame {cleared.frame}: {cleared.message}."]


def _elements(
    group: list[Episode], summary: Summary, plant: Plant
) -> tuple[tuple[int, ...], tuple[str, ...]]:
    """A link's findings from before its first telegram belong to its session too."""
    links = {each.last.link for each in group if each.last.link and not each.sessions}
    numbers = {number for each in group for number in each.sessions}
    sessions = [s for s in summary.sessions if s.id in numbers or (s.link and s.link.ids in links)]
    links -= {session.link.ids for session in sessions if session.link}
    names = [session.label for session in sessions]
    names += [plant.label(link) for link in summary.links if link.ids in links]
    absent = (f.evidence for each in group for f in each.findings if "absent" in f.evidence.hints)
    names += [each.side for each in absent if each.side]
    return tuple(sorted(each.id for each in sessions)), tuple(sorted(names, key=natural))


def _side(lead: Finding, summary: Summary) -> str:
    labels = (printable(each.label) for each in summary.sessions if each.id == lead.session)
    return lead.evidence.side or next(labels, "the plant")
