"""A repair ends what had failed before it. The capture must then show that again."""

from collections.abc import Sequence
from typing import NamedTuple

from scipdi.analysis.elements.exercises import commanded_by
from scipdi.analysis.elements.facts import Party
from scipdi.analysis.elements.history import Occurrence
from scipdi.events import Entry, Severity, Summary, Telegram
from scipdi.rules import plant, telegrams, wear

OF_TELEGRAMS = {rule.id for rule in (*telegrams.CATALOGUE, *wear.CATALOGUE)}
OF_THE_LIST = {rule.id for rule in plant.CATALOGUE}
_FINISHED_WITHIN = 120.0  # seconds after the time that the journal gives
_HEARD_FOR = 5.0  # seconds, to say that a link works


class Repair(NamedTuple):
    """The latest repair of one element."""

    entry: Entry
    parties: Sequence[Party]
    summary: Summary

    def ends(self, occurrence: Occurrence) -> bool:
        """A link shows its faults all the time, so one that goes on has not been repaired."""
        finding, finished = occurrence.finding, self.entry.time + _FINISHED_WITHIN
        if finding.severity is Severity.NOTE or occurrence.start >= self.entry.time:
            return False
        if finding.rule in OF_TELEGRAMS | OF_THE_LIST or finding.condition is None:
            return True
        last_seen = dict(self.summary.standing).get(finding.condition)
        last = occurrence.end or (last_seen.time if last_seen else self.summary.end)
        return (last or 0.0) <= finished

    def is_after(self, telegram: Telegram | None) -> bool:
        return telegram is not None and (telegram.time or 0.0) > self.entry.time

    def is_heard_after(self, party: Party) -> bool:
        if party.link is None or party.link.last_heard is None:
            return bool(party.dialogue and party.dialogue.history.spoke_after(self.entry.time))
        if party.dialogue and party.link.channels and all(e.unseen for e in party.link.channels):
            return bool(party.dialogue.history.spoke_after(self.entry.time))
        return (self.summary.end or 0.0) - party.link.last_heard > self.entry.time + _HEARD_FOR

    def proof(self, occurrence: Occurrence) -> Telegram | None:
        """A telegram after the repair, in which the element does rightly what had failed."""
        telegram = occurrence.telegram if occurrence.finding.rule in OF_TELEGRAMS else None
        dialogues = [each.dialogue for each in self.parties if each.dialogue]
        if telegram is None:
            shown = (each.history.spoke_after(self.entry.time) for each in dialogues)
        elif telegram.from_primary and (wanted := commanded_by(telegram)):
            shown = (each.exercises.latest(telegram.receiver, wanted) for each in dialogues)
        else:
            shown = (each.history.latest.get(telegram.name) for each in dialogues)
        return next(filter(self.is_after, shown), None)

    def still_to_show(self, occurrence: Occurrence) -> str | None:
        """What the capture lacks since the repair, with `{}` for the element. None if nothing."""
        finding, telegram = occurrence.finding, occurrence.telegram
        if finding.rule not in OF_TELEGRAMS:
            is_over = finding.condition is None or occurrence.cleared or finding.rule in OF_THE_LIST
            is_heard = any(map(self.is_heard_after, self.parties))
            return None if is_over and is_heard else "capture {} again after the repair"
        # A controller that was swapped has a new session, in which the old fault cannot clear.
        is_over = finding.condition is None or occurrence.cleared or len(self.parties) > 1
        if is_over and self.proof(occurrence):
            return None
        if telegram is None or self.proof(occurrence):
            return "operate {} again after the repair"
        if telegram.from_primary and commanded_by(telegram):
            return f"command {{}} to {telegram.gist} again after the repair"
        return f"capture {telegram.title} of {{}} again after the repair"
