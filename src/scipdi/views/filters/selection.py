"""What is shown: a display filter, and the shortcuts for elements and times."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from math import inf

from scipdi.analysis.narrowing import EarlierFaults
from scipdi.analysis.scope import Scope
from scipdi.events import Cleared, Event, Finding, RastaPdu, Summary
from scipdi.settings import Settings
from scipdi.settings.moments import parse_bound
from scipdi.views.filters.rows import Row, Shown, rows


class Selection(Scope):
    """A scope as the command line gives it, with the display filter and the number of frames."""

    def __init__(
        self,
        expression: str | None = None,
        elements: Sequence[str] = (),
        since: str | None = None,
        until: str | None = None,
        count: int | None = None,
        settings: Settings | None = None,
    ) -> None:
        """`count`: of the frames that are read. `settings` may define fields for the filter."""
        self.settings = settings
        given: list[tuple[str, object]] = [("--element", each) for each in elements]
        given += [("--since", since), ("--until", until), ("-c", count)]
        super().__init__(elements, " ".join(f"{name} {value}" for name, value in given if value))
        self.match: Callable[[Row], Row | None] = lambda row: row  # as the copy that fits
        self.needs_pdus = self.needs_copies = False
        if expression and expression.strip():
            from scipdi.views.filters.expression import compile_filter

            compiled = compile_filter(expression, settings=settings)
            self.match, self.needs_copies = compiled.match, compiled.needs_copies
            self.needs_pdus = any(name.startswith("rasta") for name in compiled.fields)
        self._since = parse_bound(since, "--since") if since else None
        self._until = parse_bound(until, "--until") if until else None
        self._earlier = EarlierFaults(self)
        self.start: float | None = None  # of the capture
        self.count = count
        self.narrows_sessions = bool(expression or elements)
        self.narrows_times = bool(since or until)

    def begin(self, start: float) -> tuple[float, float]:
        """Tell it when the capture starts. Gives the chosen time."""
        self.start = start
        self.window = (
            self._since(start) if self._since else -inf,
            self._until(start) if self._until else inf,
        )
        return self.window

    def apply(self, events: list[Event]) -> list[Event]:
        """For a listing. The summary always stays, and counts what is hidden too."""
        if not (self.narrows_sessions or self.options):
            return events
        self.notice(events)
        within: list[Event] = []
        closing: list[Event] = []
        for event in events:
            if isinstance(event, Summary):
                within += self._earlier.remaining(event)
                closing.append(replace(event, narrowed_to=self.options))
            elif self._may_be_shown(event):
                within += self._earlier.sift(event)
        chosen = (row for row in rows(within, self.start) if self.match(row) is not None)
        return [*(event for row in chosen for event in row.events), *closing]

    def _may_be_shown(self, event: Shown) -> bool:
        """A fault may be found after --until, but have begun before it."""
        if isinstance(event, Finding):
            time = event.start.time
        else:
            time = event.until if isinstance(event, Cleared) else event.time
        link = event.link if isinstance(event, Finding | Cleared | RastaPdu) else None
        return not self.is_late(time) and self.has(event.session, link)
