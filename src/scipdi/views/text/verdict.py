"""What every verdict says beside its result: a wrong-side aspect, and what was not judged."""

from collections import Counter

from scipdi.analysis.elements.facts import channel_counts
from scipdi.analysis.incidents.wrong_side import WRONG_SIDE
from scipdi.common.wording import counted, listed, natural, printable
from scipdi.events import Event, Finding, Severity, Summary
from scipdi.rules import RULES
from scipdi.views.text.terminal import Line, plain, wrapped

_MOST_NAMED = 100


class Reservations:
    """Give it the findings."""

    def __init__(self) -> None:
        self.notes: list[Finding] = []
        self._wrong_side: Counter[str] = Counter()
        self._first: Finding | None = None

    def add(self, event: Event) -> None:
        if not isinstance(event, Finding):
            return
        if event.severity is Severity.NOTE:
            self.notes.append(event)
        elif event.rule == WRONG_SIDE and len(self._wrong_side) < _MOST_NAMED:
            self._wrong_side[event.evidence.side or "a signal"] += 1
            self._first = self._first or event

    @property
    def danger(self) -> str | None:
        if self._first is None:
            return None
        return (
            f"{WRONG_SIDE}: {listed(self._wrong_side)} reported another aspect while the most "
            f"restrictive one was due ({counted(self._wrong_side.total(), 'time')}, first in frame "
            f"{self._first.frame}). Tell the person responsible for the plant's safety."
        )

    def danger_lines(self, width: int) -> list[Line]:
        lines = wrapped([], self.danger, width, 2) if self.danger else []
        return [[(text, "bold red") for text, _ in line] for line in lines]

    @property
    def lacks(self) -> list[str]:
        """Why the summary is incomplete: the first note of each rule and kind."""
        firsts: dict[object, Finding] = {}
        for note in self.notes:
            if RULES[note.rule].incomplete:
                firsts.setdefault(note.rule if note.link or note.session else note.message, note)
        return [f"{each.message} ({each.rule})" for each in firsts.values()]

    def unseen(self, summary: Summary) -> list[str]:
        """What a capture need not show to be whole, but a reader may take as tested."""
        late = [each.label for each in summary.sessions if each.version is None]
        found = [f"the handshake of {_names(late)}"] * bool(late)
        if idle := summary.idle_links:
            found.append(f"SCI on {counted(len(idle), 'link')} with no telegram")
        if summary.links and not any(
            max(channel_counts(each), default=0) > 1 for each in summary.links
        ):
            found.append("redundancy, as the capture shows one network")
        if any(each.safety_code.endswith("unverified") for each in summary.links):
            found.append("safety codes, for lack of the plant's key")
        return found

    def lack_lines(self, width: int) -> list[Line]:
        lead = plain("Not judged: ", "yellow")
        return [line for each in self.lacks for line in wrapped(lead, f"{each}.", width, 2)]

    def lines(self, summary: Summary, width: int) -> list[Line]:
        unseen = "; ".join(self.unseen(summary))
        closing = wrapped(plain("Not seen: ", "yellow"), f"{unseen}.", width, 2) if unseen else []
        return self.lack_lines(width) + closing


def _names(labels: list[str]) -> str:
    return listed(printable(each) for each in sorted(labels, key=natural))
