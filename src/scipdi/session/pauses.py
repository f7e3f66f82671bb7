"""Tells the gap between two captures, as of two nights, from a gap within one."""

from scipdi.events import LinkId, Moment
from scipdi.transport.clock import SEPARATE_CAPTURES

BETWEEN_NIGHTS = 4 * 3600.0  # seconds; in so long a pause, nobody has meant to capture
_SETTLING = 3.0  # seconds after such a pause in which what was missed meanwhile comes to light


class Pauses:
    """The latest pause of the capture, and when each link was first heard of after one."""

    def __init__(self) -> None:
        self._latest: Moment | None = None
        self._pause: tuple[Moment, float] | None = None  # its start, and the clock at its end
        # Per link: the seconds that the capture has stood still, and when and by how much they
        # last grew.
        self._links: dict[LinkId, tuple[float, float, float]] = {}

    def pass_by(self, at: Moment) -> None:
        """Tell it often how far the capture has got."""
        if self._latest is None or at.frame >= self._latest.frame:
            if self._latest and _paused(at) - _paused(self._latest) > SEPARATE_CAPTURES:
                self._pause = self._latest, at.clock
            self._latest = at

    def last_seen(self, start: Moment, at: Moment) -> Moment:
        """When a fault was last there. One that is gone straight after a pause has ended in it."""
        self.pass_by(at)
        if self._pause is None:
            return at
        before, resumed = self._pause
        straight_after = before.frame < at.frame and at.clock - resumed <= _SETTLING
        return before if straight_after and start.frame <= before.frame else at

    def just_ended(self, link: LinkId, at: Moment) -> float:
        """The seconds of such a pause, or 0. Ask whenever the link opens, or has a gap or fault."""
        before, resumed, length = self._links.get(link, (_paused(at), at.clock, 0.0))
        if _paused(at) - before > SEPARATE_CAPTURES:
            resumed, length = at.clock, _paused(at) - before
        self._links[link] = max(_paused(at), before), resumed, length
        return length if at.clock - resumed <= _SETTLING else 0.0


def _paused(at: Moment) -> float:
    """It grows by the length of each pause."""
    return (at.time or 0.0) - at.clock
