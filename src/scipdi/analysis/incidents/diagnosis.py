"""Tells each incident in plain words."""

from collections import Counter
from collections.abc import Callable

from scipdi.analysis.incidents import clues
from scipdi.analysis.incidents import spans as timing
from scipdi.analysis.incidents.activities import Activities
from scipdi.analysis.incidents.advice import advice
from scipdi.analysis.incidents.episodes import KEPT_FINDINGS, Episode, Episodes
from scipdi.analysis.incidents.grouping import AT_ONCE, groups, trouble_of
from scipdi.analysis.incidents.trouble import Surroundings
from scipdi.common.wording import counted, duration, listed, natural, printable
from scipdi.events import Finding, FrozenDict, Incident, Moment, Severity, Span, Summary
from scipdi.rules import WRONG_SIDE
from scipdi.settings.matching import Plant

_TOLD = 6  # findings
_MANY = 3  # elements


def incidents(
    episodes: Episodes, summary: Summary, plant: Plant, activities: Activities
) -> list[Incident]:
    """Ordered by their start. The plant's list names the links that no telegram does."""
    return incidents_of(present(episodes, summary), Surroundings(summary, plant, activities))


def present(episodes: Episodes, summary: Summary) -> list[Episode]:
    now = Moment(summary.frames, summary.end, summary.clock)
    return episodes.so_far(dict(summary.standing), now)


def incidents_of(episodes: list[Episode], around: Surroundings) -> list[Incident]:
    found = groups(episodes, around)
    return sorted((_tell(group, around) for group in found), key=lambda e: e.findings[0].frame)


def _tell(group: list[Episode], around: Surroundings) -> Incident:
    cause, summary, plant = group[0].cause, around.summary, around.plant
    findings = sorted((f for each in group for f in each.findings), key=lambda f: f.frame)
    last = max((each.last for each in group), key=lambda f: f.frame)
    counts = sum((each.counts for each in group), Counter[str]())
    spans = timing.joined_across([each.spans for each in group], AT_ONCE)
    occurrences = len(spans) + max(each.timeline.unlisted for each in group)
    seconds = sum(span.seconds for span in spans)
    seconds += max(each.timeline.unlisted_seconds for each in group)
    # Between the last span and those that are kept before it, some may be left out.
    period = timing.period(spans if occurrences == len(spans) else spans[:-1])
    sessions, elements = _elements(group, summary, plant)
    trouble = trouble_of(group, around)
    leads = clues.leads(trouble) if trouble else []
    points_to, steps = advice(group, leads, summary)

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
        points_to=points_to,
        cannot_tell=next(
            (each.cannot_tell for each in leads if each.cannot_tell), cause.cannot_tell
        ),
        next_steps=steps,
        findings=tuple(kept),
        counts=FrozenDict(counts),
        told=tuple(told),
        outcome=outcome,
        spans=tuple(spans),
        duration=None if spans[0].start.time is None else seconds,
        clues=tuple(each.clue for each in leads),
        members=frozenset(each.identity for each in group),
    )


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
        whole = "the chosen time" if summary.is_cut_short else "the capture"
        return ["It is still there." if summary.running else f"It lasts to the end of {whole}."]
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
    unlinked = (f for each in group for f in each.findings if not (f.link or f.session))
    names += {each.evidence.side for each in unlinked if each.evidence.side}.difference(names)
    return tuple(sorted(each.id for each in sessions)), tuple(sorted(names, key=natural))
