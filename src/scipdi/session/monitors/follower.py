"""Pairs the commands on one topic, such as the aspect, with the element's reports."""

from collections.abc import Hashable, Iterator
from dataclasses import dataclass, replace
from math import inf

from scipdi.common.wording import duration, printable
from scipdi.events import Evidence, Indication, Moment, Unsettled
from scipdi.session.observations import Observations
from scipdi.session.telegram import SentTelegram

_MOST_OPEN = 16


@dataclass(slots=True, eq=False)
class Command:
    """A command that the element has yet to obey, or the last that it has acted on."""

    value: Hashable
    text: str
    at: Moment
    sequence: int
    limit: float | None  # seconds until a report is overdue; None once it is not
    since: float  # the clock from which that counts
    changes: bool  # what the element last reported is known, and is something else
    is_idle: bool  # it asks for what is shown, with no other command open, so no report is due
    replied: bool = False
    overdue: bool = False  # it has been reported as unanswered
    doubtful: tuple[SentTelegram, str] | None = None  # another report, perhaps to an unseen command

    @property
    def wording(self) -> str:
        return f"{self.text} was commanded in frame {self.at.frame}"


class Follower:
    """What one element was told on one topic, what it has reported, and whether the two agree."""

    def __init__(self, topic: str, observations: Observations, limit: float) -> None:
        self._topic, self._observations, self._limit = topic, observations, limit
        self.open: list[Command] = []  # not yet obeyed
        self.standing: Command | None = None  # the last command that the element has acted on
        # Commands that a report has seemed to settle, though it may be an earlier one's fall-back:
        self._overtaken: list[Command] = []
        self._interrupted: set[Hashable] = set()  # values that were open when a gap came
        self._questions = 0  # commands that a report may still echo
        self._gap: Moment | None = None  # or late join, while reports may still follow from it
        self.reported: Hashable | None = None
        self.deviates = False  # the last report since the last command is something else
        self.uncommanded = False  # no command since the handshake, with nothing missing
        self.is_restless = False  # with no command, it has reported no state of rest
        self.cannot_obey = False  # the element has said so, and owes no answer
        # For display, these outlast a gap:
        self.commanded_text: str | None = None
        self._shown: tuple[str, str | None] | None = None
        self._subject = ""

    @property
    def asked(self) -> bool:
        return self._questions > 0

    def ask(self) -> None:
        self._questions = min(self._questions + 1, len(self.open) + 1)

    @property
    def awaits_no_answer(self) -> bool:
        """Whether no command that the capture has shown is still to be answered."""
        return not (self.open or self._interrupted)

    def repeat(self, sent: SentTelegram) -> None:
        """A forbidden repeat. If the first command went unanswered, an answer is to this one."""
        self.ask()
        if self.open and self.open[-1].overdue:
            self.open[-1] = replace(
                self.open[-1], at=sent.at, sequence=sent.sequence, overdue=False
            )

    def deadline(self) -> float:
        latest = self.open[-1] if self.open else None
        return inf if latest is None or latest.limit is None else latest.since + latest.limit

    def forget(self, at: Moment, keep_report: bool = False) -> None:
        self._interrupted = {each.value for each in self.open} or self._interrupted
        self.open, self._overtaken, self.standing, self._gap = [], [], None, at
        self._questions, self.deviates, self.uncommanded = int(keep_report), True, False
        if not keep_report:
            self.reported = None

    def miss_reports(self, at: Moment) -> None:
        """The capture lacks reports, but no command. So what is due is still known."""
        if len(self.open) > 1:
            self.forget(at)
            return
        for each in self.open:
            each.replied, each.limit = True, None
        self.reported, self.deviates, self._overtaken = None, True, []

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
                if not self._shows(each.value) or sent.at.clock - each.at.clock < self._limit
            ]
        self.ask()
        if self.open and self.open[-1].value == value:
            self.open.pop()  # an answer is now to the repeat
        limit = (limit or self._limit) + self._observations.extra_round_trip
        limit = None if sent.one_way or self.cannot_obey else limit
        is_shown = self._shows(value)
        changes, is_idle = self.reported is not None and not is_shown, is_shown and not self.open
        self.open.append(
            Command(value, text, sent.at, sent.sequence, limit, sent.at.clock, changes, is_idle)
        )
        if is_shown and self._observations.conditions.standing:
            self.agrees(sent, f"is commanded to {text}, which it shows")

    def _shows(self, commanded: Hashable) -> bool:
        return self.reported is not None and self.fulfils(self.reported, commanded)

    def show(
        self, sent: SentTelegram, value: Hashable, text: str, colour: str | None = None
    ) -> None:
        """A report that is not compared with any command."""
        self._subject, self._shown, self.reported = sent.subject, (text, colour), value
        if self._questions:
            self._questions -= 1
        latest = self.open[-1] if self.open else self.standing
        self.deviates = latest is None or not self._shows(latest.value)
        if self._observations.conditions.standing:
            late = any(each.overdue and self._is_only_late(each) for each in self.open)
            self.clear(sent, "unanswered-command", f"reports {text}", "obeyed-late" if late else "")

    def _is_only_late(self, command: Command) -> bool:
        """With a retransmission since the command, the delay may be the line's."""
        return self._shows(command.value) and self._observations.disturbed < command.at.clock

    def under_way(self, limit: float) -> bool:
        """The element has begun to act, and now has longer. False if it has no cause to."""
        if self.open and self.open[-1].limit is not None:
            self.open[-1].limit = limit
        return not all(self._shows(each.value) for each in self.open)

    def give_up(self) -> Command | None:
        """The element says that it has failed. Returns the command that it was at."""
        latest = self.open[-1] if self.open else None
        self.open, self.standing, self.deviates = [], None, True
        return latest

    def report(
        self, sent: SentTelegram, value: Hashable, text: str, colour: str | None = None
    ) -> None:
        previous, blind = self.reported, self._gap and self._follows_gap(self._gap, sent.at)
        self.show(sent, value, text, colour)
        if self._overtaken:
            self._reopen_overtaken(sent)
        obeyed = self._first_fulfilled()
        if obeyed or any(map(self._shows, self._interrupted)):
            self._observations.confirms = True
            self._interrupted.clear()
        is_back = not self.open and self.standing and self._shows(self.standing.value)
        if self.uncommanded:
            self._judge_rest(sent, text, previous)
        elif obeyed or is_back:
            self.is_restless = False
            if self._observations.conditions.standing:
                self.agrees(sent, f"reports {text}")
        if obeyed:
            self._obey(sent, obeyed)
            return
        known = [each for each in self.open if sent.may_know(each.sequence)]
        # Just after a join or a gap, it may answer a command that the capture lacks.
        if blind:
            if known:
                known[-1].doubtful = sent, text
            return
        fresh = self._take_as_reply(sent, text, known)
        against = self.standing
        if against and not self._shows(against.value) and (fresh or value != previous):
            if fresh:
                self._observations.answered(against.at, sent.at)
            how = "reports" if fresh else "changed by itself to"
            self.differs(sent, f"{how} {text}, but {against.wording}", against)

    def _first_fulfilled(self) -> Command | None:
        for command in self.open:
            if self.fulfils(self.reported, command.value):
                return command
        return None

    def _judge_rest(self, sent: SentTelegram, text: str, previous: Hashable | None) -> None:
        """Until the first command of a connection, an element stays in a state of rest."""
        self.is_restless = not self.is_at_rest(self.reported)
        if self.is_restless:  # so a fault from before the handshake is still there
            self._observations.conditions.see("report-differs", self._topic)
        else:
            self.agrees(sent, f"reports {text}")
        if previous not in (None, self.reported) and self.must_stay(previous):
            self.differs(sent, f"changed by itself to {text}, and nothing was commanded", None)

    def _reopen_overtaken(self, sent: SentTelegram) -> None:
        """A further report in time shows that the element has not got that far yet."""
        overtaken, self._overtaken = self._overtaken, []
        if overtaken and sent.at.clock - overtaken[-1].at.clock < self._limit:
            self.open[:0] = overtaken

    def _obey(self, sent: SentTelegram, command: Command) -> None:
        if not command.replied:
            self._observations.answered(command.at, sent.at)
            self.obeyed(sent, command)
        self.standing = command
        settled = self.open[: self.open.index(command) + 1]
        del self.open[: len(settled)]
        if len(settled) > 1:
            fallen = (n for n, each in enumerate(settled) if self.is_fall_back(each))
            self._overtaken = settled[next(fallen, len(settled)) + 1 :]
        if self.open and self.open[-1].limit is None and not sent.one_way:
            # Only now has the latest command something to change.
            limit = self._limit + self._observations.extra_round_trip
            self.open[-1].limit, self.open[-1].since = limit, sent.at.clock

    def _take_as_reply(self, sent: SentTelegram, text: str, known: list[Command]) -> bool:
        """A report that obeys none of the commands. Gives whether it is the first reply to one.

        It is to the latest, unless it is what a fault makes of an earlier one. Then the latest has
        its time to be obeyed.
        """
        if not known:
            return False
        earlier = (each for each in known[:-1] if not (each.is_idle or each.replied))
        command = next((each for each in earlier if self.is_fall_back(each)), known[-1])
        if command is not known[-1]:
            known[-1].doubtful = sent, text
        fresh, self.standing = not command.replied, command
        command.replied, command.limit = True, None
        del self.open[: self.open.index(command)]
        return fresh

    def clear(self, sent: SentTelegram, rule: str, how: str, hint: str = "") -> None:
        if self._observations.conditions.standing:
            text = f"{printable(sent.subject)} {how}"
            self._observations.clear(sent.at, rule, self._topic, text, hint)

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
        if self.cannot_obey or self._shows(command.value):
            return
        if command.doubtful:
            sent, text = command.doubtful
            self.differs(sent, f"reports {text}, but {command.wording}", command)
        elif self.reported is not None and self._shown:
            command.overdue = True
            text = (
                f"{printable(self._subject)} has not reported {command.text} within "
                f"{duration(waited)} of the command in frame {command.at.frame}; its last report "
                f"is {self._shown[0]}"
            )
            self.unanswered(now, command, text)

    # What a kind of element may add to, where we hold its specification:

    behaviour: str | None = None  # the requirement that it shows what is commanded

    def time_limit(self, command: Command) -> tuple[float, str] | None:
        """The seconds that it has for its answer, and the requirement that says so."""
        return None

    def fulfils(self, shown: Hashable, due: Hashable) -> bool:
        return shown == due

    def is_at_rest(self, shown: Hashable) -> bool:
        """Whether a sound element may show this while nothing is commanded."""
        return True

    def must_stay(self, before: Hashable) -> bool:
        """Whether it is a fault to go from there to what it now reports, with no command."""
        return False

    def unsettled(self) -> Iterator[Unsettled]:
        if self.is_restless and self._shown:
            yield Unsettled("report-differs", f"{{}} reports {self._shown[0]}, with no command")

    def is_fall_back(self, command: Command) -> bool:
        """Whether what it has last reported is a lawful reaction to a fault under this command."""
        return False

    def obeyed(self, sent: SentTelegram, command: Command) -> None:
        """The first answer to a command is what it asked for."""

    def agrees(self, sent: SentTelegram, how: str) -> None:
        """What the element shows is what it must show."""
        self.clear(sent, "unanswered-command", how)
        self.clear(sent, "report-differs", how)

    def differs(self, sent: SentTelegram, what: str, command: Command | None) -> None:
        who, frames = printable(sent.subject), (command.at.frame,) if command else ()
        evidence = Evidence(who, frames, requirement=self.behaviour, subject=self._topic)
        self._observations.warn(sent.at, "report-differs", f"{who} {what}", evidence)

    def unanswered(self, now: Moment, command: Command, text: str, *hints: str) -> None:
        who, (_, requirement) = printable(self._subject), self.time_limit(command) or (0, None)
        evidence = Evidence(who, (command.at.frame,), requirement=requirement, subject=self._topic)
        evidence = replace(evidence, hints=frozenset(hints))
        self._observations.warn(now, "unanswered-command", text, evidence)

    def indication(self) -> Iterator[Indication]:
        if self._shown or self.commanded_text:
            text, colour = self._shown or (None, None)
            yield Indication(self._subject, self._topic, self.commanded_text, text, colour)
