"""Tells the gap between two captures, as of two nights, from a gap within one."""

from scipdi.events import LinkId
from scipdi.transport.messages import Moment

_SHORTEST = 60.0  # seconds without any frame
_SETTLING = 3.0  # seconds after it in which what was missed meanwhile comes to light


class Pauses:
    def __init__(self) -> None:
        # Per link: the seconds that the capture has stood still, and the clock when they last grew.
        self._links: dict[LinkId, tuple[float, float | None]] = {}

    def has_just_ended(self, link: LinkId, at: Moment) -> bool:
        """Ask whenever the link opens, or has a gap or a fault."""
        paused = (at.time or 0.0) - at.clock
        before, resumed = self._links.get(link, (paused, None))
        resumed = at.clock if paused - before > _SHORTEST else resumed
        self._links[link] = max(paused, before), resumed
        return resumed is not None and at.clock - resumed <= _SETTLING
