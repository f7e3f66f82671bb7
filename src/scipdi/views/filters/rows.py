"""The unit that a filter accepts or rejects, as a packet is in Wireshark."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace

from scipdi.events import Cleared, Copy, Event, Finding, RastaPdu, StateChange, Summary, Telegram

Shown = Telegram | StateChange | Finding | Cleared | RastaPdu


@dataclass(slots=True)
class Row:
    """An event with the findings and the state change that follow from it."""

    head: Shown
    attached: list[Finding | Cleared | StateChange] = field(default_factory=list)
    start: float | None = None  # of the capture
    copy: Copy | None = None  # the frame that it stands for, where copies are known

    @property
    def frame(self) -> Copy | Shown:
        return self.copy or self.head

    def as_each_copy(self) -> list["Row"]:
        copies = self.head.copies if isinstance(self.head, Telegram | RastaPdu) else ()
        return [self, *(replace(self, copy=each) for each in copies if each is not self.copy)]

    @property
    def events(self) -> list[Shown]:
        return [self.head, *self.attached]

    @property
    def findings(self) -> list[Finding]:
        return [each for each in self.events if isinstance(each, Finding)]


def rows(events: Iterable[Event], start: float | None = None) -> list[Row]:
    found: list[Row] = []
    for event in events:
        if isinstance(event, Summary):
            continue
        head = found[-1].head if found else None
        follows = head and (head.frame, head.session) == (event.frame, event.session)
        if (
            follows
            and isinstance(event, Finding | Cleared | StateChange)
            and isinstance(head, Telegram | RastaPdu)
        ):
            found[-1].attached.append(event)
        else:
            copies = event.copies if isinstance(event, Telegram | RastaPdu) else ()
            own = next((each for each in copies if each.frame == event.frame), None)
            found.append(Row(event, [], start, own or next(iter(copies), None)))
    return found
