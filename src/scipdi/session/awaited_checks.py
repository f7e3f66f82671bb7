"""RaSTA connections on which a version check is due, and has not come (Eu.Gen-SCI.349)."""

from collections.abc import Iterator
from typing import NamedTuple

from scipdi.common.wording import duration
from scipdi.events import Evidence, LinkId, Moment
from scipdi.layers.sci import Role
from scipdi.session.session import Session
from scipdi.session.states import requirement_of
from scipdi.settings.matching import Plant, Seen, host
from scipdi.transport.messages import Connected, Fault, Tick


class _Wait(NamedTuple):
    """Since when a link has been up, and the RaSTA id of the end that must speak first."""

    since: Moment
    primary: int
    requirement: str | None


class AwaitedChecks:
    """The links that are up, and have carried no telegram yet."""

    def __init__(self, plant: Plant, limit: float) -> None:
        self._plant, self._limit = plant, limit
        self._waits: dict[LinkId, _Wait] = {}

    def begin(self, connected: Connected, sessions: list[Session]) -> None:
        """Only a known session or the plant's list shows that a link is for SCI."""
        at, link, requester, channel = connected
        if sessions:
            session = sessions[-1]
            ends = (each for each in link if session.partners.role_of_end(each) is Role.PRIMARY)
            if session.check_is_due and (primary := next(ends, None)) is not None:
                cited = requirement_of("check after connecting", session.interface)
                self._waits[link] = _Wait(at, primary, cited)
            return
        route = frozenset(map(host, channel.split(" > ")))
        for element in self._plant.find(Seen(ids=link, routes=frozenset([route])))[:1]:
            own = element.rasta_id
            primary = sum(link) - own if own is not None and own in link else requester
            self._waits[link] = _Wait(at, primary, None)

    def end(self, link: LinkId) -> None:
        """A telegram has come, or may have come unseen, or the connection is over."""
        self._waits.pop(link, None)

    def overdue(self, tick: Tick) -> Iterator[Fault]:
        for link, wait in list(self._waits.items()):
            if tick.at.clock - wait.since.clock >= self._limit and link not in tick.waiting:
                del self._waits[link]
                text = (
                    f"{{sender}} has not checked the version of {{receiver}} within "
                    f"{duration(self._limit)}, although RaSTA is up since frame {wait.since.frame}"
                )
                hints, frames = frozenset(["no-check"]), (wait.since.frame,)
                evidence = Evidence(frames=frames, hints=hints, requirement=wait.requirement)
                yield Fault(tick.at, "handshake-missing", text, link, wait.primary, evidence)
