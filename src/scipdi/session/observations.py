"""What the parts of a session find: faults, their ends, and the times of answers."""

from collections import Counter
from math import inf
from typing import NamedTuple

from scipdi.events import Cleared, Event, Evidence, Finding, LinkId, Moment
from scipdi.session.conditions import Conditions
from scipdi.session.findings import finding
from scipdi.session.pauses import Pauses
from scipdi.settings import NETWORKS, Element, Settings

CONNECTION = ""  # the subject of a fault that is of the PDI connection as a whole


class Reply(NamedTuple):
    """How a telegram stands to the commands before it."""

    answers: int | None = None  # the frame of the command that it is the first answer to
    answer_time: float | None = None
    confirms: bool = False  # it reports just what an open command has asked for


NO_REPLY = Reply()


class Observations:
    """Collects what is found in one record, for the session to put behind the telegram."""

    def __init__(self, session: int, pauses: Pauses, settings: Settings) -> None:
        self._session, self._settings = session, settings
        self.link: LinkId | None = None
        self.conditions = Conditions(session, pauses)
        self._found: list[Event] = []
        self._answer: tuple[int | None, float | None] = None, None
        self.confirms = False
        self._times: Counter[int] = Counter()  # ms; rounded, so that days of them stay small
        self.worst: float | None = None
        self.know(None)
        self.disturbed = -inf  # the clock of the link's last retransmission

    def know(self, listed: Element | None) -> None:
        self.listed = listed  # what the plant file says of the element
        # The seconds by which the element's kind of network may make an answer later:
        self.extra_round_trip = NETWORKS[self._settings.network_of(listed)].extra_round_trip

    def finding(self, at: Moment, rule: str, text: str, evidence: Evidence) -> Finding:
        condition = self.conditions.begin(rule, evidence.subject, evidence.began or at)
        return finding(at, rule, text, self._session, self.link, evidence, condition)

    def warn(self, at: Moment, rule: str, text: str, evidence: Evidence) -> None:
        self._found.append(self.finding(at, rule, text, evidence))

    def clear(self, at: Moment, rule: str, subject: str, text: str, hint: str = "") -> None:
        """If the session has this lasting fault, it is over."""
        if ended := self.conditions.end(rule, subject, at):
            cleared = Cleared(
                at.frame, at.time, self._session, text, *ended, self.link, at.clock, hint
            )
            self._found.append(cleared)

    def take(self) -> list[Event]:
        found, self._found = self._found, []
        return found

    def take_reply(self) -> Reply:
        if self._answer[0] is None and not self.confirms:
            return NO_REPLY
        reply = Reply(*self._answer, self.confirms)
        self._answer, self.confirms = (None, None), False
        return reply

    def answered(self, command: Moment, report: Moment) -> None:
        elapsed = report.since(command)
        self._answer = command.frame, elapsed
        if elapsed is not None:
            millis = round(elapsed * 1000)
            self._times[millis if millis < 1000 else round(millis, 3 - len(str(millis)))] += 1
            if self.worst is None or elapsed > self.worst:
                self.worst = elapsed

    @property
    def answers(self) -> int:
        return self._times.total()

    @property
    def median(self) -> float | None:
        """The lower one, if their number is even."""
        left = (self.answers + 1) // 2
        for value, count in sorted(self._times.items()):
            if (left := left - count) <= 0:
                return value / 1000
        return None
