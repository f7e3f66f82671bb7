"""Incidents, and the verdict on a capture, as text."""

from collections.abc import Callable, Sequence

from scipdi.analysis.incidents.wrong_side import WRONG_SIDE
from scipdi.common.wording import counted, duration, listed, printable
from scipdi.events import Incident, Summary
from scipdi.views.text.listing import sentence
from scipdi.views.text.terminal import Line, plain, wrapped
from scipdi.views.times import TimeColumn

CSV_COLUMNS = (
    *("cause", "title", "start", "end", "occurrences", "period", "sessions", "elements"),
    *("frames", "explanation", "points_to", "cannot_tell", "next_steps"),
)


def when(incident: Incident, times: TimeColumn) -> str:
    if incident.start is None or incident.end is None:
        return "the input has no times"
    lasted = incident.end - incident.start
    return times.dated(incident.start) + (f", for {duration(lasted)}" if lasted >= 0.001 else "")


def by_urgency(incidents: Sequence[Incident]) -> list[Incident]:
    return sorted(incidents, key=lambda each: each.cause != WRONG_SIDE)


def observed(summary: Summary) -> str:
    """What the verdict rests on."""
    length = f" over {duration(summary.observed)}" if summary.observed else ""
    states = [session.state for session in summary.sessions]
    ending = listed(f"{states.count(state):,} {state}" for state in dict.fromkeys(states))
    return (
        f"{counted(summary.telegrams, 'telegram')} of {counted(len(states), 'session')} in "
        f"{counted(summary.frames, 'frame')}{length}"
        + (f". Sessions at the end: {ending}." if states else ".")
    )


def verdict(summary: Summary, incidents: Sequence[Incident]) -> tuple[str, str]:
    """A headline, and one of `good`, `bad` and `open`."""
    if incidents:
        found = f"{counted(summary.errors, 'error')} and {counted(summary.warnings, 'warning')}"
        names = [name for each in incidents if each.cause == WRONG_SIDE for name in each.elements]
        first = f"{WRONG_SIDE} at {listed(map(printable, names))}. " if names else ""
        return f"{first}{counted(len(incidents), 'incident')}, from {found}.", "bad"
    if summary.telegrams and summary.incomplete:
        return "No fault in what the capture shows, but it lacks a part.", "open"
    if summary.telegrams:
        return "All is well: no error and no warning.", "good"
    if summary.links:
        return "RaSTA shows no fault, but with no telegram, SCI could not be judged.", "open"
    return "Nothing could be judged.", "open"


def incident_lines(
    summary: Summary,
    incidents: Sequence[Incident],
    width: int,
    times: TimeColumn | None = None,
    more: Callable[[Incident], list[Line]] = lambda _: [],
) -> list[Line]:
    """`more` gives further lines for each."""
    lines: list[Line] = []
    for number, incident in enumerate(by_urgency(incidents), 1):
        title = wrapped(plain(f"{number}. "), incident.title, width)
        lines += [[(piece, "bold") for piece, _ in line] for line in title]
        lines += [*incident_text(incident, width, times), *more(incident), plain("")]
    headline, kind = verdict(summary, incidents)
    style = {"good": "bold green", "bad": "bold red"}.get(kind, "bold")
    lines += [[(text, style) for text, _ in line] for line in wrapped([], headline, width)]
    return lines + wrapped(plain("Observed: "), observed(summary), width)


def incident_text(incident: Incident, width: int, times: TimeColumn | None = None) -> list[Line]:
    """All but its title."""
    times = times or TimeColumn()
    digits = max((len(str(each.frame)) for each in incident.told), default=0)
    story = [
        (f"{times(each.time).strip()}  frame {each.frame:<{digits}}  ", sentence(each))
        for each in incident.told
    ]
    many = len(incident.elements) > 4  # the title names so many
    rows = {
        "Cause": [("", incident.cause)],
        "When": [("", when(incident, times))],
        "Elements": [("", listed(map(printable, incident.elements), 24))] * many,
        "What": story + [("", incident.outcome)] * bool(incident.outcome),
        "Points to": [("", incident.points_to)],
        "Cannot tell": [("", incident.cannot_tell)],
        "Check": [(f"{number}) ", step) for number, step in enumerate(incident.next_steps, 1)],
    }
    return [
        line
        for label, entries in rows.items()
        for index, (lead, text) in enumerate(entries)
        for line in wrapped(
            [(f"   {'' if index else label:<12}", "cyan"), (lead, "dim")], text, width
        )
    ]
