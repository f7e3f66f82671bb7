"""What the parts of a session find: warnings, and the times from commands to their answers."""

from collections import Counter
from math import inf

from scipdi.events import Evidence
from scipdi.settings import Element
from scipdi.transport.messages import Moment


class Observations:
    """Collects what is found in one record, for the session to put behind the telegram."""

    def __init__(self) -> None:
        self.warnings: list[tuple[Moment, str, str, Evidence]] = []
        self.answer: tuple[int, float | None] | None = None  # the command's frame, and the delay
        self._times: Counter[int] = Counter()  # ms; rounded, so that days of them stay small
        self.worst: float | None = None
        self.listed: Element | None = None  # what the plant file says of the element
        self.disturbed = -inf  # the clock of the link's last retransmission

    def warn(self, at: Moment, rule: str, text: str, evidence: Evidence) -> None:
        self.warnings.append((at, rule, text, evidence))

    def answered(self, command: Moment, report: Moment) -> None:
        elapsed = report.since(command)
        self.answer = command.frame, elapsed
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
