"""What a session asks of its monitor."""

from collections.abc import Iterator
from math import inf

from scipdi.common.wording import printable
from scipdi.events import Evidence, Indication, Moment, Unsettled
from scipdi.layers.sci import SCI, Nature, Role
from scipdi.session.monitors.board import Board
from scipdi.session.monitors.follower import Follower
from scipdi.session.monitors.own_telegrams import OwnTelegrams
from scipdi.session.monitors.requests import Requests
from scipdi.session.observations import Observations
from scipdi.session.telegram import SentTelegram
from scipdi.settings import Settings


class Monitor:
    """What one element was told, and what it reports.

    By itself it watches nothing. A subclass puts up followers for commands that must be obeyed,
    pairs other requests in `requests`, and shows other states on `board`.
    """

    def __init__(self, observations: Observations, settings: Settings) -> None:
        self.observations, self.timers = observations, settings.timers
        self.requests, self.board = Requests(observations), Board()
        self.is_reporting_status = False  # in a handshake, with none of its own PDUs missing
        self.own_telegrams: OwnTelegrams | None = None  # if the user has defined any
        self._followers: list[Follower] = []
        self._by_layer: dict[type[SCI], Follower] = {}

    def add(self, follower: Follower, command: type[SCI], report: type[SCI]) -> Follower:
        self._followers.append(follower)
        self._by_layer[command] = self._by_layer[report] = follower
        return follower

    def follower_of(self, sent: SentTelegram) -> Follower | None:
        return self._by_layer.get(sent.reading.current)

    def observe(self, sent: SentTelegram) -> None:
        """A sound telegram of the interface."""

    def discard(self, sent: SentTelegram) -> None:
        """A faulty one: nothing that follows from it is to be blamed."""
        if follower := self.follower_of(sent):
            follower.forget(sent.at, keep_report=sent.reading.nature is Nature.COMMAND)

    def explains_repeat(self, sent: SentTelegram) -> bool:
        """Whether something has happened that lets it equal the last of its type."""
        follower = self.follower_of(sent)
        if follower is None:
            return False
        return follower.deviates if sent.reading.nature is Nature.COMMAND else follower.asked

    def answers_unseen_command(self, sent: SentTelegram) -> bool:
        """Whether it is a report on a topic on which every command that was seen is answered."""
        follower = self.follower_of(sent) if sent.reading.nature is Nature.STATUS else None
        return follower is not None and follower.awaits_no_answer

    def repeated(self, sent: SentTelegram) -> None:
        """A forbidden repeat, which the element may still answer."""
        if (follower := self.follower_of(sent)) and sent.reading.nature is Nature.COMMAND:
            follower.repeat(sent)

    def forget(self, at: Moment, only_of: Role | None = None) -> None:
        """The capture lacks something: of both partners, or `only_of` one."""
        self.requests.clear()
        if self.own_telegrams:
            self.own_telegrams.forget()
        self.is_reporting_status &= only_of is Role.PRIMARY
        for follower in self._followers:
            if only_of is Role.SECONDARY:
                follower.miss_reports(at)
            else:
                follower.forget(at, keep_report=only_of is Role.PRIMARY)

    def begin(self, at: Moment, whole: bool) -> None:
        """The PDI connection is over; with `whole`, the next one is seen from its start."""
        self.forget(at)
        for follower in self._followers:
            follower.begin(whole)

    def deadline(self) -> float:
        """The clock before which `expire` has nothing to do."""
        earliest = self.own_telegrams.deadline() if self.own_telegrams else inf
        for follower in self._followers:
            if follower.open and (deadline := follower.deadline()) < earliest:
                earliest = deadline
        return earliest

    def expire(self, now: Moment) -> None:
        for follower in self._followers:
            follower.expire(now)
        if self.own_telegrams:
            self.own_telegrams.expire(now)

    def indications(self) -> Iterator[Indication]:
        for follower in self._followers:
            yield from follower.indication()
        yield from self.board

    def movements(self) -> Iterator[tuple[str, float]]:
        """The seconds that the element now takes to reach each of its end positions."""
        return iter(())

    def unsettled(self) -> Iterator[Unsettled]:
        for follower in self._followers:
            yield from follower.unsettled()

    def failure(self, sent: SentTelegram, part: str, what: str, *hints: str) -> None:
        """The element says that a part of it has failed."""
        who = printable(sent.subject)
        evidence = Evidence(side=who, hints=frozenset(hints), subject=f"{part} of {who}")
        self.observations.warn(sent.at, "element-failure", f"{who} reports {what}", evidence)

    def still_failed(self, sent: SentTelegram, part: str) -> None:
        self.observations.conditions.see("element-failure", f"{part} of {printable(sent.subject)}")

    def works(self, sent: SentTelegram, part: str) -> None:
        """The telegram shows that the part has no failure."""
        if self.observations.conditions.standing and not sent.reading.unlisted:
            who = printable(sent.subject)
            text = f"{who} reports {sent.reading.gist}"
            self.observations.clear(sent.at, "element-failure", f"{part} of {who}", text)
