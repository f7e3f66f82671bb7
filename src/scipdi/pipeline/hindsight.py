"""What the frames after --until or -c show about the time before it.

A fault takes time to prove. A channel that has failed half a second before the end of the chosen
time gives no finding within it, and yet it was down. So the input is read a second time, and
further. The first reading still gives the states, as they were at the end of the chosen time.
"""

from collections.abc import Iterable, Iterator
from dataclasses import replace

from scipdi.capture.records import Frames, Record
from scipdi.events import Cleared, Condition, Event, Finding, Moment, Severity, Standing, Summary
from scipdi.pipeline.analyzer import Analyzer
from scipdi.settings import Settings
from scipdi.transport.rasta.context import LOSS_WINDOW


def with_hindsight(
    closing: list[Event], cut: Moment, records: Iterable[Record], settings: Settings
) -> list[Event]:
    """The last events of a reading that has stopped at `cut`, with those that it has missed.

    `records` are of the whole input.
    """
    *events, summary = closing
    assert isinstance(summary, Summary)
    standing = {each.condition[:3]: each.condition for each in summary.standing}
    said = {(each.rule, each.frame, each.link) for each in events if isinstance(each, Finding)}
    sessions = {each.id for each in summary.sessions}
    missed: list[Finding] = []
    seen_later: set[Condition] = set()
    for event in _events_after(cut, records, settings):
        if isinstance(event, Summary):
            seen_later |= {c for c, last in event.standing if last is None or last.is_after(cut)}
        elif isinstance(event, Cleared) and event.end.is_after(cut):
            seen_later.add(event.condition)
        elif isinstance(event, Cleared):
            if condition := standing.pop(event.condition[:3], None):
                events.append(replace(event, condition=condition))
        elif isinstance(event, Finding) and event.severity is not Severity.NOTE:
            if event.start.is_after(cut) or (event.rule, event.frame, event.link) in said:
                continue
            if event.condition:
                if event.condition[:3] in standing:
                    continue
                standing[event.condition[:3]] = event.condition
            missed.append(event if event.session in sessions else replace(event, session=None))
            events.append(missed[-1])
    # A fault that was seen before the cut and after it was also there at the cut.
    there = tuple(
        Standing(e.condition) if e.condition in seen_later else e for e in summary.standing
    )
    return [*events, _counting(replace(summary, standing=there), missed)]


def _events_after(cut: Moment, records: Iterable[Record], settings: Settings) -> Iterator[Event]:
    """As far as the longest time that a rule takes to find a fault."""
    analyzer = Analyzer(replace(settings, rasta_events=False, copies=False, link_history=False))
    for record in _split(records, cut.frame):
        events = analyzer.feed(record)
        if analyzer.now.frame > cut.frame:
            yield from events
        if analyzer.now.clock > cut.clock + LOSS_WINDOW:
            yield analyzer.summary()
            return
    if analyzer.now.frame > cut.frame:
        yield from analyzer.finish()


def _split(records: Iterable[Record], frame: int) -> Iterator[Record]:
    """So that a batch ends with this frame."""
    for record in records:
        if (
            isinstance(record, Frames)
            and record.rows["number"][0] <= frame < record.rows["number"][-1]
        ):
            before = record.rows["number"] <= frame
            yield from (record.select(before), record.select(~before))
        else:
            yield record


def _counting(summary: Summary, missed: list[Finding]) -> Summary:
    def errors(findings: list[Finding]) -> int:
        return sum(each.severity is Severity.ERROR for each in findings)

    sessions = []
    for each in summary.sessions:
        own = [finding for finding in missed if finding.session == each.id]
        warnings = each.warnings + len(own) - errors(own)
        sessions.append(replace(each, errors=each.errors + errors(own), warnings=warnings))
    return replace(
        summary,
        errors=summary.errors + errors(missed),
        warnings=summary.warnings + len(missed) - errors(missed),
        sessions=tuple(sessions),
    )
