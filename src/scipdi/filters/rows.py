"""The unit that a filter accepts or rejects, as a packet is in Wireshark."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from scipdi.events import Event, Finding, RastaPdu, StateChange, Summary, Telegram

Shown = Telegram | StateChange | Finding | RastaPdu


@dataclass(slots=True)
class Row:
    """An event with the findings and the state change that follow from it."""

    head: Shown
    attached: list[Finding | StateChange] = field(default_factory=list)

    @property
    def events(self) -> list[Shown]:
        return [self.head, *self.attached]

    @property
    def findings(self) -> list[Finding]:
        return [each for each in self.events if isinstance(each, Finding)]


def rows(events: Iterable[Event]) -> list[Row]:
    found: list[Row] = []
    for event in events:
        if isinstance(event, Summary):
            continue
        head = found[-1].head if found else None
        follows = head and (head.frame, head.session) == (event.frame, event.session)
        if (
            follows
            and isinstance(event, Finding | StateChange)
            and isinstance(head, Telegram | RastaPdu)
        ):
            found[-1].attached.append(event)
        else:
            found.append(Row(event))
    return found
