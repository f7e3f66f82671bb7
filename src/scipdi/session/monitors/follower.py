"""Pairs the commands on one topic, such as the aspect, with the element's reports."""

from collections.abc import Hashable, Iterator
from dataclasses import dataclass
from math import inf

from scipdi.common.wording import duration, printable
from scipdi.events import Evidence, Indication, Moment
from scipdi.session.observations import Observations
from scipdi.session.telegram import SentTelegram

_MOST_OPEN = 16


@dataclass(slots=True)
class Command:
    """A command that the element has yet to obey, or the last that it has acted on."""

    value: Hashable
    text: str
    at: Moment
    sequence: int
    limit: float | None  # seconds until a report is overdue; None once it is not
    since: float  # the clock from which that counts
    changes: bool  # what the element last reported is known, and is something else
    replied: bool = False
    doubtful: tuple[SentTelegram, str] | None = None  # another report, perhaps to an unseen command

    @property
    def wording(self) -> str:
        return f"{self.text} was commanded in frame {self.at.frame}"


class Follower:
    """What one element was told on one topic, what it has reported, and whether the two agree."""

    def __init__(self, topic: str, observations: Observations, limit: float) -> None:
        self._topic, self._observations, self._limit = topic, observations, limit
        self.open: list[Command] = []  # not yet obeyed
        self._standing: Command | None = None  # the last command that the element has acted on
        self._interrupted: set[Hashable] = set()  # values that were open when a gap came
        self._questions = 0  # commands that a report may still echo
        self._gap: Moment | None = None  # or late join, while reports may still follow from it
        self.reported: Hashable | None = None
        self.deviates = False  # the last report since the last command is something else
        self.uncommanded = False  # no command since the handshake, with nothing missing
        # For display, these outlast a gap:
        self.commanded_text: str | None = None
        self._shown: tuple[str, str | None] | None = None
        self._subject = ""

    @property
    def asked(self) -> bool:
        return self._questions > 0

    def ask(self) -> None:
        self._questions = min(self._questions + 1, len(self.open) + 1)

    def deadline(self) -> float:
        latest = self.open[-1] if self.open else None
        return inf if latest is None or latest.limit is None else latest.since + latest.limit

    def forget(self, at: Moment, keep_report: bool = False) -> None:
        self._interrupted = {each.value for each in self.open} or self._interrupted
        self.open, self._standing, self._gap = [], None, at
        self._questions, self.deviates, self.uncommanded = int(keep_report), True, False
        if not keep_report:
            self.reported = None

    def begin(self, whole: bool) -> None:
        """`whole`: a PDI connection is seen from its start, so no command can be missing."""
        self.uncommanded, self.commanded_text, self._interrupted = whole, None, set()
        self._gap = None if whole else self._gap

    def command(
        self, sent: SentTelegram, value: Hashable, text: str, limit: float | None = None
    ) -> None:
        self._subject, self.commanded_text = sent.subject, text
        self.deviates = self.uncommanded = False
        # A command that changed nothing was never going to be answered.
        if self.open:
            self.open = [
                each
                for each in self.open[-_MOST_OPEN:]
                if each.value != self.reported or sent.at.clock - each.at.clock < self._limit
            ]
        self.ask()
        limit = None if sent.one_way else limit or self._limit
        changes = self.reported not in (None, value)
        self.open.append(
            Command(value, text, sent.at, sent.sequence, limit, sent.at.clock, changes)
        )
        if value == self.reported and self._observations.conditions:
            self.agrees(sent, f"is commanded to {text}, which it shows")

    def show(
        self, sent: SentTelegram, value: Hashable, text: str, colour: str | None = None
    ) -> None:
        """A report that is not compared with any command."""
        self._subject, self._shown, self.reported = sent.subject, (text, colour), value
        self._questions = max(0, self._questions - 1)
        latest = self.open[-1] if self.open else self._standing
        self.deviates = latest is None or latest.value != value
        self.clear(sent, "unanswered-command", f"reports {text}")

    def under_way(self, limit: float) -> bool:
        """The element has begun to act, and now has longer. False if it has no cause to."""
        if self.open and self.open[-1].limit is not None:
            self.open[-1].limit = limit
        return any(each.value != self.reported for each in self.open)

    def give_up(self) -> Command | None:
        """The element says that it has failed. Returns the command that it was at."""
        latest = self.open[-1] if self.open else None
        self.open, self._standing, self.deviates = [], None, True
        return latest

    def report(
        self, sent: SentTelegram, value: Hashable, text: str, colour: str | None = None
    ) -> None:
        previous, blind = self.reported, self._gap and self._follows_gap(self._gap, sent.at)
        self.show(sent, value, text, colour)
        if self._is_as_commanded(value):
            self.agrees(sent, f"reports {text}")
        if value in self._interrupted or any(each.value == value for each in self.open):
            self._observations.confirms, self._interrupted = True, set()
        for index, command in enumerate(self.open):
            if command.value == value:
                if not command.replied:
                    self._observations.answered(command.at, sent.at)
                    self.obeyed(sent, command)
                self._standing = command
                del self.open[: index + 1]
                if self.open and self.open[-1].limit is None and not sent.one_way:
                    # Only now has the latest command something to change.
                    self.open[-1].limit, self.open[-1].since = self._limit, sent.at.clock
                return
        known = [each for each in self.open if sent.may_know(each.sequence)]
        # Just after a join or a gap, it may answer a command that the capture lacks.
        if blind:
            if known:
                known[-1].doubtful = sent, text
            return
        fresh = bool(known) and not known[-1].replied
        if known:
            self._standing = known[-1]
            self._standing.replied, self._standing.limit = True, None
            del self.open[: len(known) - 1]
        against = self._standing
        if against and against.value != value and (fresh or value != previous):
            if fresh:
                self._observations.answered(against.at, sent.at)
            how = "reports" if fresh else "changed by itself to"
            self.differs(sent, f"{how} {text}, but {against.wording}", against)

    def _is_as_commanded(self, value: Hashable) -> bool:
        """Before the first command of a connection, there is none that a report can differ from."""
        commands = self.open or filter(None, [self._standing])
        return self.uncommanded or any(each.value == value for each in commands)

    def clear(self, sent: SentTelegram, rule: str, how: str) -> None:
        if self._observations.conditions:
            self._observations.clear(sent.at, rule, self._topic, f"{printable(sent.subject)} {how}")

    def _follows_gap(self, gap: Moment, at: Moment) -> bool:
        """Without times, only the first report after a gap is taken to."""
        elapsed = at.since(gap)
        if elapsed is None or elapsed >= self._limit:
            self._gap = None
        return (elapsed or 0.0) < self._limit

    def expire(self, now: Moment) -> None:
        command = self.open[-1] if self.open else None
        if command is None or command.limit is None or now.clock - command.since <= command.limit:
            return
        waited, command.limit = command.limit, None
        if command.doubtful:
            sent, text = command.doubtful
            self.differs(sent, f"reports {text}, but {command.wording}", command)
        elif self.reported is not None and self.reported != command.value and self._shown:
            text = (
                f"{printable(self._subject)} has not reported {command.text} within "
                f"{duration(waited)} of the command in frame {command.at.frame}; its last report "
                f"is {self._shown[0]}"
            )
            self.unanswered(now, command, text)

    # What a kind of element may add to, where we hold its specification:

    def requirement(self, command: Command | None) -> str | None:
        return None

    def obeyed(self, sent: SentTelegram, command: Command) -> None:
        """The first answer to a command is what it asked for."""

    def agrees(self, sent: SentTelegram, how: str) -> None:
        """What the element shows is what it must show."""
        self.clear(sent, "unanswered-command", how)
        self.clear(sent, "report-differs", how)

    def differs(self, sent: SentTelegram, what: str, command: Command | None) -> None:
        who, frames = printable(sent.subject), (command.at.frame,) if command else ()
        evidence = Evidence(who, frames, requirement=self.requirement(command), subject=self._topic)
        self._observations.warn(sent.at, "report-differs", f"{who} {what}", evidence)

    def unanswered(self, now: Moment, command: Command, text: str) -> None:
        who, requirement = printable(self._subject), self.requirement(command)
        evidence = Evidence(who, (command.at.frame,), requirement=requirement, subject=self._topic)
        self._observations.warn(now, "unanswered-command", text, evidence)

    def indication(self) -> Iterator[Indication]:
        if self._shown or self.commanded_text:
            text, colour = self._shown or (None, None)
            yield Indication(self._subject, self._topic, self.commanded_text, text, colour)
