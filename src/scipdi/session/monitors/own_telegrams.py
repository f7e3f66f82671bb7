"""Pairs the commands and answers that a user has defined, and shows what an element reports."""

from math import inf

from scipdi.common import limits
from scipdi.common.bounded import evict_oldest
from scipdi.common.wording import duration, listed, printable
from scipdi.events import Evidence, Moment
from scipdi.layers.sci import SCI, Interface, Role
from scipdi.session.monitors.board import Board
from scipdi.session.monitors.requests import Requests
from scipdi.session.observations import Observations
from scipdi.session.telegram import SentTelegram

_RULE = "unanswered-command"
_Matter = tuple[str, str]  # the name of a command, and the partner that it goes to


class OwnTelegrams:
    """The commands that wait for an answer. One is overdue only if its definition gives a time."""

    def __init__(self, interface: Interface, observations: Observations, board: Board) -> None:
        self._board = board
        self._observations, self._requests = observations, Requests(observations)
        self._answers: dict[str, list[type[SCI]]] = {}  # by the name of their command
        self._due: dict[_Matter, tuple[SentTelegram, float]] = {}  # with the seconds that it has
        is_ours = {each.__name__: not each.is_own or each.known_as for each in interface.telegrams}
        for answer in interface.telegrams:
            for command in answer.answer_to:
                # The element's monitor pairs two telegrams of ours, and knows more about them.
                if interface.is_redefined or not (is_ours[command] and is_ours[answer.__name__]):
                    self._answers.setdefault(command, []).append(answer)

    def observe(self, sent: SentTelegram) -> None:
        reading = sent.reading
        if reading.layer.is_own and sent.role is Role.SECONDARY and reading.gist:
            self._board.update(sent.subject, reading.title, reported=reading.gist)
        for matter in self._answered_by(sent):
            if self._requests.answer(sent, matter):
                self._due.pop(matter, None)
                text = f"{printable(reading.sender)} sends {reading.title}"
                self._observations.clear(sent.at, _RULE, _subject(matter), text)
                break
        if answers := self._answers.get(reading.name):
            matter = reading.name, reading.receiver
            self._requests.ask(sent, matter)
            limit = max(each.within or inf for each in answers)
            if limit < inf and not sent.one_way:
                self._due.setdefault(matter, (sent, limit + self._observations.extra_round_trip))
                evict_oldest(self._due, limits.TOPICS)

    def _answered_by(self, sent: SentTelegram) -> list[_Matter]:
        commands = (each for each in sent.reading.definition.answer_to if each in self._answers)
        return [(each, sent.reading.sender) for each in commands]

    def discard(self, sent: SentTelegram) -> None:
        """A faulty telegram may have been meant as the answer, or as a new command."""
        if self._board.get(sent.reading.sender, sent.reading.title).reported:
            self._board.update(sent.reading.sender, sent.reading.title, reported="unknown")
        for matter in (*self._answered_by(sent), (sent.reading.name, sent.reading.receiver)):
            self._due.pop(matter, None)
            for role in (sent.role, sent.role.other):
                self._requests.withdraw(role, matter)

    def forget(self) -> None:
        self._requests.clear()
        self._due.clear()

    def deadline(self) -> float:
        return min((sent.at.clock + limit for sent, limit in self._due.values()), default=inf)

    def expire(self, now: Moment) -> None:
        for matter, (command, limit) in list(self._due.items()):
            if now.clock - command.at.clock > limit:
                del self._due[matter]
                who, answers = printable(matter[1]), self._answers[matter[0]]
                text = (
                    f"{who} has not sent {listed(each.title for each in answers)} within "
                    f"{duration(limit)} of {command.reading.title} in frame {command.at.frame}"
                )
                evidence = Evidence(
                    who,
                    (command.at.frame,),
                    requirement=answers[0].partners,
                    subject=_subject(matter),
                )
                self._observations.warn(now, _RULE, text, evidence)


def _subject(matter: _Matter) -> str:
    return printable(" to ".join(matter))
