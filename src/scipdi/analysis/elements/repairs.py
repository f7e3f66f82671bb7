"""A repair ends what had failed before it. The capture must then show that again."""

from collections.abc import Sequence
from typing import NamedTuple

from scipdi.analysis.elements.exercises import commanded_by
from scipdi.analysis.elements.facts import Party
from scipdi.analysis.elements.history import Occurrence
from scipdi.events import Entry, Finding, Severity, Summary, Telegram
from scipdi.rules import elements, plant, telegrams, wear
from scipdi.settings.matching import host

_OF_WEAR = {rule.id for rule in wear.CATALOGUE}  # these go by the last few movements or minutes
OF_TELEGRAMS = {rule.id for rule in (*telegrams.CATALOGUE, *elements.CATALOGUE)} | _OF_WEAR
OF_THE_LIST = {rule.id for rule in plant.CATALOGUE}
_FINISHED_WITHIN = 120.0  # seconds after the time that the journal gives
_HEARD_FOR = 5.0  # seconds, to say that a link works


class Repair(NamedTuple):
    """The latest repair of one element."""

    entry: Entry
    parties: Sequence[Party]
    summary: Summary

    def ends(self, occurrence: Occurrence) -> bool:
        """A fault that the capture shows anew after the repair has not been repaired."""
        finding = occurrence.finding
        if finding.severity is Severity.NOTE or occurrence.start >= self.entry.time:
            return False
        if finding.condition is None or finding.rule in _OF_WEAR or self._is_unseen(finding):
            return True
        last_seen = dict(self.summary.standing).get(finding.condition)
        last = occurrence.end or (last_seen.time if last_seen else self.summary.end) or 0.0
        if finding.rule not in OF_TELEGRAMS | OF_THE_LIST:  # a link shows its faults all the time
            return last <= self.entry.time + _FINISHED_WITHIN
        # An element tells how it is only when that changes, and in each handshake.
        dialogues = (each.dialogue for each in self.parties if each.dialogue)
        handshakes = (each for dialogue in dialogues for each in dialogue.history.handshakes)
        return not any(self.entry.time < each.start and each.end < last for each in handshakes)

    def _is_unseen(self, finding: Finding) -> bool:
        """Whether the capture no longer shows the network of the channel that had the fault."""
        seen = (each for link in self.summary.links for each in link.channels if not each.unseen)
        hosts = {host(end) for each in seen for end in each.path}
        return bool(finding.evidence.networks) and hosts.isdisjoint(finding.evidence.networks)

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
        proof = self.proof(occurrence)
        if is_over and proof:
            return None
        if telegram is None or proof:
            return "operate {} again after the repair"
        if telegram.from_primary and commanded_by(telegram):
            return f"command {{}} to {telegram.gist} again after the repair"
        return f"capture {telegram.title} of {{}} again after the repair"
