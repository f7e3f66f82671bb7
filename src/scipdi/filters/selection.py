"""What is shown: a display filter, and the shortcuts for elements and times."""

import re
from collections.abc import Callable, Sequence
from datetime import datetime, time, timedelta

from scipdi.errors import InputError
from scipdi.events import Event, StateChange, Summary, Telegram
from scipdi.filters.rows import Row, rows
from scipdi.wording import printable

Bound = Callable[[float], float]  # from the capture's start to a time


def parse_bound(text: str, option: str) -> Bound:
    text = text.strip()
    if re.fullmatch(r"\+?\d+(\.\d+)?", text):
        seconds = float(text)
        return lambda start: seconds if seconds >= 10**9 else start + seconds
    try:
        if not re.match(r"\d\d?:", text):
            moment = datetime.fromisoformat(text).timestamp()
            return lambda start: moment
        of_day = time.fromisoformat(text if text[2] == ":" else "0" + text)
    except (ValueError, IndexError, OverflowError, OSError):
        raise InputError(
            f"{option}: '{printable(text)}' is no time. Write 02:14:07, 2026-03-14 02:14, or the "
            "seconds since the start of the capture"
        ) from None

    def nearest(start: float) -> float:
        # Night shifts pass midnight, so a time long before the start is the next day's.
        day = datetime.fromtimestamp(start, of_day.tzinfo)
        same_day = datetime.combine(day, of_day)
        early = day - same_day > timedelta(hours=6)
        return (same_day + timedelta(days=early)).timestamp()

    return nearest


class Selection:
    def __init__(
        self,
        expression: str | None = None,
        elements: Sequence[str] = (),
        since: str | None = None,
        until: str | None = None,
    ) -> None:
        self._test: Callable[[Row], bool] | None = None
        self.needs_pdus = False
        if expression and expression.strip():
            from scipdi.filters.expression import compile_filter

            compiled = compile_filter(expression)
            self._test = compiled.test
            self.needs_pdus = any(name.startswith("rasta") for name in compiled.fields)
        self._names = {name.rstrip("_").casefold(): name for name in elements}
        self._since = parse_bound(since, "--since") if since else None
        self._until = parse_bound(until, "--until") if until else None
        self.window = float("-inf"), float("inf")
        self.sessions: set[int] = set()  # of the named elements
        self.narrows_sessions = bool(self._test or self._names)

    def begin(self, start: float) -> None:
        """Tell it when the capture starts."""
        self.window = (
            self._since(start) if self._since else float("-inf"),
            self._until(start) if self._until else float("inf"),
        )

    def learn(self, summary: Summary) -> list[str]:
        """Find the named elements' sessions beforehand. Returns the names that none has."""
        known = set()
        for session in summary.sessions:
            names = (session.primary, session.secondary, session.label, *session.operational)
            known |= {name.casefold() for name in names}
            if self._is_named(*names):
                self.sessions.add(session.id)
        return [typed for name, typed in self._names.items() if name not in known]

    def _is_named(self, *names: str) -> bool:
        return any(name.casefold() in self._names for name in names)

    def accepts(self, row: Row) -> bool:
        head = row.head
        if self._names:
            names = [each.element for each in row.events if isinstance(each, StateChange)]
            names += [head.sender, head.receiver] if isinstance(head, Telegram) else []
            if head.session and self._is_named(*names):
                self.sessions.add(head.session)
            if head.session not in self.sessions:
                return False
        if head.time is not None and not self.window[0] <= head.time <= self.window[1]:
            return False
        return self._test is None or self._test(row)

    def apply(self, events: list[Event]) -> list[Event]:
        """The summary always stays, and counts what is hidden too."""
        if not (self.narrows_sessions or self._since or self._until):
            return events
        shown: list[Event] = [e for row in rows(events) if self.accepts(row) for e in row.events]
        return shown + [event for event in events[-1:] if isinstance(event, Summary)]
