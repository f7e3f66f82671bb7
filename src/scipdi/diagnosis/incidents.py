"""Joins episodes that struck at once, and tells each incident in plain words."""

from collections import Counter
from collections.abc import Iterable
from ipaddress import ip_network
from itertools import pairwise
from statistics import median

from scipdi.diagnosis.causes import HINTS
from scipdi.diagnosis.episodes import KEPT_FINDINGS, Episode, Episodes
from scipdi.events import Event, Finding, Incident, Severity, Summary
from scipdi.wording import counted, duration, listed, natural, printable

_AT_ONCE = 2.0  # seconds
_REGULAR = 0.2  # how far intervals may stray from their median and still be a period
_TOLD_RULES = 4
_WHOLE_NETWORK = 3  # elements


class Diagnosis:
    """Give it every event, the summary last; then read `incidents`."""

    def __init__(self) -> None:
        self._episodes = Episodes()
        self.incidents: list[Incident] = []

    def add(self, event: Event) -> None:
        self._episodes.add(event)
        if isinstance(event, Summary):
            told = (_tell(group, event) for group in _groups(self._episodes.finish()))
            self.incidents = sorted(told, key=lambda each: each.findings[0].frame)


def diagnose(events: Iterable[Event]) -> list[Incident]:
    """The incidents of a whole event stream, ordered by their start."""
    diagnosis = Diagnosis()
    for event in events:
        diagnosis.add(event)
    return diagnosis.incidents


def _groups(episodes: list[Episode]) -> list[list[Episode]]:
    groups = {index: [index] for index in range(len(episodes))}
    starts = sorted(
        (each.cause.id, start, index)
        for index, each in enumerate(episodes)
        for start in each.starts
    )
    for (cause, start, index), (next_cause, next_start, next_index) in pairwise(starts):
        small, large = sorted((groups[index], groups[next_index]), key=len)
        if cause == next_cause and next_start - start <= _AT_ONCE and small is not large:
            large += small
            groups.update(dict.fromkeys(small, large))
    distinct = {id(group): group for group in groups.values()}
    return [[episodes[index] for index in sorted(group)] for group in distinct.values()]


def _tell(group: list[Episode], summary: Summary) -> Incident:
    cause = group[0].cause
    findings = sorted((f for each in group for f in each.findings), key=lambda f: f.frame)
    leads = [
        finding
        for each in sorted(group, key=_first_frame)
        for finding in list(filter(each.is_like_lead, each.findings)) or each.findings[:1]
    ]
    last = max((each.last for each in group), key=lambda f: f.frame)
    counts = sum((each.counts for each in group), Counter[str]())
    busiest = max(group, key=lambda each: each.occurrences)
    period = _period(busiest.starts)
    sessions, elements = _elements(group, summary)
    end, outcome = _outcome(group, last, summary)
    hints = [hint for key, hint in HINTS.items() if any(key in each.hints for each in group)]

    sides = dict.fromkeys(_side(lead, summary) for lead in leads)
    points_to = [cause.points_to.format(side=listed(sides, 3), network=_network(findings))]
    culprits = {f.evidence.side: None for f in findings if f.severity is Severity.ERROR}
    culprit = listed(filter(None, culprits), 3) or "its sender"
    points_to = [hint.points_to for hint in hints if hint.overrules] or points_to
    points_to += [hint.points_to.format(culprit=culprit) for hint in hints if not hint.overrules]
    steps = [hint.step for hint in hints if hint.step]
    if len(group) >= _WHOLE_NETWORK:
        points_to.append(f"It struck {len(group)} connections at once, so look at what they share.")
        steps.insert(
            0, "Start with what all of them share: a switch, its supply, or their partner."
        )

    kept = list({id(f): f for f in (*findings[:KEPT_FINDINGS], *_firsts(findings))}.values())
    frames = {frame for f in (*kept, last) for frame in (f.frame, *f.evidence.frames)}
    return Incident(
        cause=cause.id,
        title=cause.title.format(elements=listed(map(printable, elements), 4) or "no session"),
        sessions=sessions,
        elements=elements,
        frames=tuple(sorted(frames)),
        start=findings[0].time,
        end=end,
        occurrences=max(busiest.occurrences, 1),
        period=period,
        explanation=" ".join([*_story(findings, counts), *_repeats(busiest, period), *outcome]),
        points_to=" ".join(points_to),
        cannot_tell=cause.cannot_tell,
        next_steps=(*steps, *cause.steps),
        findings=tuple(kept),
        counts=dict(counts),
    )


def _first_frame(episode: Episode) -> int:
    return episode.findings[0].frame


def _firsts(findings: list[Finding]) -> list[Finding]:
    """The first finding of each rule."""
    first: dict[str, Finding] = {}
    for finding in findings:
        first.setdefault(finding.rule, finding)
    return list(first.values())


def _story(findings: list[Finding], counts: Counter[str]) -> list[str]:
    firsts = _firsts(findings)
    opening = "First, in frame" if counts.total() > 1 else "In frame"
    told = [
        f"{'Then, in frame' if index else opening} {f.frame}: {f.message}"
        + (f" [{f.requirement}]." if f.requirement else ".")
        for index, f in enumerate(firsts[:_TOLD_RULES])
    ]
    if counts.total() > len(told):
        told.append(f"In all: {listed((f'{n:,} x {rule}' for rule, n in counts.items()), 8)}.")
    return told


def _repeats(busiest: Episode, period: float | None) -> list[str]:
    rhythm = f", about every {duration(period)}" if period else ""
    times = counted(busiest.occurrences, "time")
    return [f"It happened {times}{rhythm}."] if busiest.occurrences > 1 else []


def _outcome(
    group: list[Episode], last: Finding, summary: Summary
) -> tuple[float | None, list[str]]:
    """When it was over, and how the capture shows that. A finding marks only a fault's start."""
    cause = group[0].cause
    if cause.id == "channel-down":
        links = {each.last.link for each in group}
        channels = [c for link in summary.links if link.ids in links for c in link.channels]
        if not all(channel.up for channel in channels):
            return summary.end, ["The channel does not come back in this capture."]
        back = max((channel.back_at or 0.0 for channel in channels), default=0.0)
        end = None if last.time is None else last.time + max(back - last.clock, 0.0)
        return end, ["The channel came back."]
    recoveries = [each.recovery for each in group if each.recovery]
    if cause.severs and len(recoveries) == len(group):
        latest = max(recoveries, key=lambda each: each.frame)
        return latest.time, [f"In frame {latest.frame} the PDI connection was established."]
    if cause.severs and any(each.sessions for each in group):
        return last.time, ["The capture does not show the PDI connection established again."]
    return last.time, []


def _period(starts: list[float]) -> float | None:
    intervals = [later - earlier for earlier, later in pairwise(starts)]
    if len(intervals) < 2 or (middle := median(intervals)) <= 0:
        return None
    return middle if all(abs(each - middle) <= _REGULAR * middle for each in intervals) else None


def _elements(group: list[Episode], summary: Summary) -> tuple[tuple[int, ...], tuple[str, ...]]:
    """A link's findings from before its first telegram belong to its session too."""
    links = {each.last.link for each in group if each.last.link and not each.sessions}
    numbers = {number for each in group for number in each.sessions}
    sessions = [s for s in summary.sessions if s.id in numbers or (s.link and s.link.ids in links)]
    sessions.sort(key=lambda session: natural(session.label))
    links -= {session.link.ids for session in sessions if session.link}
    names = [session.label for session in sessions]
    names += [f"RaSTA ids 0x{low:X} and 0x{high:X}" for low, high in sorted(links)]
    return tuple(sorted(session.id for session in sessions)), tuple(names)


def _side(lead: Finding, summary: Summary) -> str:
    if lead.evidence.side:
        return lead.evidence.side
    return printable(summary.sessions[lead.session - 1].label) if lead.session else "the plant"


def _network(findings: list[Finding]) -> str:
    channels = list(dict.fromkeys(f.evidence.channel for f in findings if f.evidence.channel))
    hosts = {host for f in findings for host in f.evidence.networks}
    if len(hosts) <= 2:
        return f"the channel {listed(channels, 2)}"
    prefixes = {ip_network((host, 64 if ":" in host else 24), strict=False) for host in hosts}
    return f"the network of {listed(sorted(map(str, prefixes)), 4)}"
