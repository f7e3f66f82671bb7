"""Incidents, and the verdict on a capture, as text."""

from collections.abc import Callable, Sequence

from scipdi.analysis.analysis import Analysis
from scipdi.analysis.incidents.alarms import Call
from scipdi.analysis.verdicts import Verdict
from scipdi.common.wording import counted, duration, listed, printable
from scipdi.events import Incident, Span, Summary
from scipdi.rules import WRONG_SIDE
from scipdi.views.text.listing import sentence
from scipdi.views.text.terminal import Line, plain, wrapped
from scipdi.views.text.verdict import narrowed_lines, point_lines, reservation_lines
from scipdi.views.times import TimeColumn

CSV_COLUMNS = (
    *("cause", "title", "start", "end", "occurrences", "period", "sessions", "elements"),
    *("frames", "explanation", "points_to", "cannot_tell", "next_steps"),
)
_LISTED_SPANS = 12
_STYLES = {Verdict.OK: "bold green", Verdict.FAILED: "bold red", Verdict.OPEN: "bold"}


def when(incident: Incident, times: TimeColumn) -> list[str]:
    """A line for each time that it was there. Of many, the first ones and the last."""
    if incident.start is None:
        return ["the input has no times"]
    *first, last = incident.spans
    lines = [_span_text(span, times) for span in first[: _LISTED_SPANS - 1]]
    if more := incident.occurrences - len(lines) - 1:
        lines.append(f"{counted(more, 'more time')}, and then")
    return [*lines, _span_text(last, times)]


def _span_text(span: Span, times: TimeColumn) -> str:
    parts = [times.dated(span.start.time or 0.0)]
    if span.seconds >= 0.001:
        parts.append(f"for {duration(span.seconds)}")
    if not span.ended:
        parts.append("not seen to end")
    return ", ".join(parts)


def call_lines(call: Call, width: int, times: TimeColumn) -> list[Line]:
    incident, is_open = call.incident, call.status == "opened"
    parts = [
        f"{incident.title}.",
        f"It points to {incident.points_to}" if is_open else incident.outcome,
    ]
    if call.evidence:
        parts.append(f"Evidence: {printable(call.evidence)}")
    time = "" if call.time is None else f"{times.dated(call.time)} "
    lead = plain(
        f"{time}Incident {call.number} {call.status}: ", "bold red" if is_open else "bold green"
    )
    return wrapped(lead, " ".join(parts), width, 2)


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


def headline(analysis: Analysis) -> str:
    """The verdict on the capture, in a sentence."""
    summary, incidents, judgement = analysis.summary, analysis.incidents, analysis.judge()
    if judgement.verdict is Verdict.FAILED:
        found = f"{counted(summary.errors, 'error')} and {counted(summary.warnings, 'warning')}"
        names = [name for each in incidents if each.cause == WRONG_SIDE for name in each.elements]
        first = f"{WRONG_SIDE} at {listed(map(printable, names))}. " if names else ""
        return f"{first}{counted(len(incidents), 'incident')}, from {found}."
    if judgement.verdict is Verdict.OK:
        part = " in the chosen part" if summary.narrowed else ""
        return f"All is well{part}: no error and no warning."
    if judgement.has_telegrams:
        why = "it lacks a part" if judgement.lacks_traffic else "not everything could be judged"
        return f"No fault in what the capture shows, but {why}."
    if summary.links:
        return "RaSTA shows no fault, but with no telegram, SCI could not be judged."
    return "Nothing could be judged."


def incident_lines(
    analysis: Analysis,
    width: int,
    times: TimeColumn | None = None,
    more: Callable[[Incident], list[Line]] = lambda _: [],
) -> list[Line]:
    """`more` gives further lines for each."""
    lines: list[Line] = []
    for number, incident in enumerate(by_urgency(analysis.incidents), 1):
        title = wrapped(plain(f"{number}. "), incident.title, width)
        lines += [[(piece, "bold") for piece, _ in line] for line in title]
        lines += [*incident_text(incident, width, times), *more(incident), plain("")]
    style = _STYLES[analysis.verdict]
    lines += [
        [(text, style) for text, _ in line] for line in wrapped([], headline(analysis), width)
    ]
    lines += wrapped(plain("Observed: "), observed(analysis.summary), width)
    lines += point_lines(analysis.summary, width)
    lines += narrowed_lines(analysis.summary, width)
    return lines + reservation_lines(analysis.judge(), width)


def incident_text(incident: Incident, width: int, times: TimeColumn | None = None) -> list[Line]:
    """All but its title."""
    times = times or TimeColumn()
    digits = max((len(str(each.frame)) for each in incident.told), default=0)
    story = [
        (f"{times(each.time).strip()}  frame {each.frame:<{digits}}  ", sentence(each))
        for each in incident.told
    ]
    if incident.outcome:
        story.append(("", incident.outcome))
    many = len(incident.elements) > 4  # the title names so many
    rows = {
        "Cause": [("", incident.cause)],
        "When": [("", line) for line in when(incident, times)],
        "Elements": [("", listed(map(printable, incident.elements), 24))] if many else [],
        "What": story,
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
