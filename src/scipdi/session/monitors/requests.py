"""Pairs requests with their answers, where we know of no duty to answer and so keep no timer."""

from collections.abc import Hashable

from scipdi.common import limits
from scipdi.common.bounded import evict_oldest
from scipdi.layers.sci import Role
from scipdi.session.observations import Observations
from scipdi.session.telegram import SentTelegram


class Requests:
    """The open requests of both partners. A `matter` is what a request and its answer share."""

    def __init__(self, observations: Observations) -> None:
        self._observations = observations
        self._open: dict[tuple[Role, Hashable], list[SentTelegram]] = {}

    def ask(self, sent: SentTelegram, matter: Hashable, most: int = 1) -> None:
        """The `most` latest requests on a matter each wait for an answer of their own."""
        key = sent.role, matter
        self._open[key] = [*self._open.pop(key, ()), sent][-most:]
        evict_oldest(self._open, limits.TOPICS)

    def is_open(self, asker: Role, matter: Hashable) -> bool:
        return (asker, matter) in self._open

    def withdraw(self, asker: Role, matter: Hashable) -> SentTelegram | None:
        """Returns the latest request that was open."""
        waiting = self._open.pop((asker, matter), None)
        return waiting[-1] if waiting else None

    def answer(
        self, sent: SentTelegram, matter: Hashable, within: float = float("inf")
    ) -> SentTelegram | None:
        """The request that this answers, if any. Later than `within`, it only ends that request."""
        waiting = self._open.get((sent.role.other, matter))
        if not waiting or not sent.may_know(waiting[0].sequence):
            return None
        request = waiting.pop(0)
        if not waiting:
            self.withdraw(request.role, matter)
        if sent.at.clock - request.at.clock > within:
            return None
        self._observations.answered(request.at, sent.at)
        return request

    def clear(self) -> None:
        self._open.clear()
