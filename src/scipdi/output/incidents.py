"""Incidents, and the verdict on a capture, as text."""

from collections.abc import Sequence

from scipdi.events import Incident, Summary
from scipdi.output.terminal import Line, plain, wrapped
from scipdi.output.times import wall_time
from scipdi.wording import counted, duration, listed, printable

CSV_COLUMNS = (
    *("cause", "title", "start", "end", "occurrences", "period", "sessions", "elements"),
    *("frames", "explanation", "points_to", "cannot_tell", "next_steps"),
)


def when(incident: Incident) -> str:
    if incident.start is None or incident.end is None:
        return "the input has no times"
    lasted = incident.end - incident.start
    return wall_time(incident.start) + (f", for {duration(lasted)}" if lasted >= 0.001 else "")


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
        return f"{counted(len(incidents), 'incident')}, from {found}.", "bad"
    if summary.telegrams and summary.incomplete:
        return "No fault in what the capture shows, but it lacks a part: see the notes.", "open"
    if summary.telegrams:
        return "All is well: no error and no warning.", "good"
    if summary.links:
        return "RaSTA shows no fault, but with no telegram, SCI could not be judged.", "open"
    return "Nothing could be judged.", "open"


def incident_lines(summary: Summary, incidents: Sequence[Incident], width: int) -> list[Line]:
    lines: list[Line] = []
    for number, incident in enumerate(incidents, 1):
        lines += [
            [(piece, "bold") for piece, _ in line]
            for line in wrapped(plain(f"{number}. "), incident.title, width)
        ]
        rows = [
            ("Cause", incident.cause),
            ("When", when(incident)),
            ("Elements", listed(map(printable, incident.elements), 12)),
            ("What", incident.explanation),
            ("Points to", incident.points_to),
            ("Frames", listed(incident.frames, 12)),
            ("Cannot tell", incident.cannot_tell),
        ]
        for label, text in rows:
            lines += wrapped(plain(f"   {label:<12}", "cyan"), text, width) if text else []
        for index, step in enumerate(incident.next_steps):
            label = "" if index else "Check"
            lines += wrapped([(f"   {label:<12}", "cyan"), (f"{index + 1}) ", "")], step, width)
        lines.append(plain(""))
    headline, kind = verdict(summary, incidents)
    lines.append(plain(headline, {"good": "bold green", "bad": "bold red"}.get(kind, "bold")))
    return lines + wrapped(plain("Observed: "), observed(summary), width)
