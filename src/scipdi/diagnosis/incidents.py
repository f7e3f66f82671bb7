"""The incidents of a stream of events. `scipdi.Analysis` has them too, and much more."""

from collections.abc import Iterable

from scipdi.analysis.analysis import Analysis
from scipdi.events import Event, Incident


def diagnose(events: Iterable[Event]) -> list[Incident]:
    """They are ordered by their start."""
    analysis = Analysis()
    for event in events:
        analysis.add(event)
    return analysis.incidents
