"""A point's commanded and reported position. The answer time of a throw is its throw time."""

from collections.abc import Hashable, Iterator

from scipdi.layers import point
from scipdi.layers.point import Position
from scipdi.session.monitors.base import Monitor
from scipdi.session.monitors.follower import Command, Follower
from scipdi.session.monitors.wear import Movements
from scipdi.session.observations import Observations
from scipdi.session.telegram import SentTelegram
from scipdi.settings import Settings

_ENDS = (Position.RIGHT, Position.LEFT)


class _PositionFollower(Follower):
    """The position of a point, and the times that its movements take."""

    def __init__(self, observations: Observations, limit: float) -> None:
        super().__init__("position", observations, limit)
        self.movements = Movements(observations)

    def is_at_rest(self, shown: Hashable) -> bool:
        return shown in _ENDS

    def must_stay(self, before: Hashable) -> bool:
        return before in _ENDS

    def obeyed(self, sent: SentTelegram, command: Command) -> None:
        seconds = sent.at.since(command.at)
        is_plain = command.changes and len(self.open) == 1
        if seconds and is_plain and self._observations.disturbed < command.at.clock:
            self.movements.add(sent, command.text, seconds)


class PointMonitor(Monitor):
    """Follows the position of one point, and its own reports of failure."""

    def __init__(self, observations: Observations, settings: Settings) -> None:
        super().__init__(observations, settings)
        self._position = _PositionFollower(observations, settings.timers.answer)
        self.add(self._position, point.Cd_Move_Point, point.Msg_Point_Position)

    def observe(self, sent: SentTelegram) -> None:
        reading, follower = sent.reading, self._position
        layer = reading.current
        if layer is point.Cd_Move_Point:
            if reading.fields["target"] not in _ENDS:
                self.discard(sent)
                return
            # With no end position to lose, it has nothing to report before it arrives.
            limit = None if follower.reported in _ENDS else self.timers.movement
            follower.command(sent, reading.fields["target"], reading.gist, limit)
        elif layer is point.Msg_Point_Position:
            self._report(sent)
        elif layer is point.Msg_Movement_Failed:
            command = follower.give_up()
            towards = (
                f" to {command.text}, commanded in frame {command.at.frame}," if command else ""
            )
            self.failure(sent, "drive", f"that its movement{towards} has failed")
            follower.clear(sent, "unanswered-command", "reports that its movement has failed")
        elif layer is point.Msg_Ability_To_Move_Point:
            self._ability(sent)

    def movements(self) -> Iterator[tuple[str, float]]:
        return self._position.movements.medians()

    def _ability(self, sent: SentTelegram) -> None:
        follower, unable = self._position, sent.reading.fields["ability"] == point.UNABLE_TO_MOVE
        self.board.update(sent.subject, "ability", reported=sent.reading.gist)
        if sent.reading.unlisted:
            return
        if not unable:
            self.works(sent, "ability")
        elif follower.cannot_obey:
            self.still_failed(sent, "ability")
        else:
            self.failure(sent, "ability", "that it is unable to move", "unable")
        follower.cannot_obey = unable
        follower.deviates = True  # a command that it could not obey may be given again

    def _report(self, sent: SentTelegram) -> None:
        follower, text = self._position, sent.reading.gist
        position = sent.reading.fields["position"]
        if position in _ENDS:
            follower.report(sent, position, text)
            self.works(sent, "drive")
        elif position == Position.UNINTENDED:
            if follower.reported != position:
                self.failure(sent, "drive", "an unintended position")
            follower.give_up()
            follower.show(sent, position, text, "red")
        elif position != Position.NO_END_POSITION:
            follower.show(sent, position, text)
            self.discard(sent)
        elif follower.under_way(self.timers.movement):
            follower.show(sent, position, text, "yellow")
        else:
            follower.report(sent, position, text, "yellow")
