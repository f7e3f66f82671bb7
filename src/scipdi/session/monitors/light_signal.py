"""A light signal's commanded and indicated aspect and luminosity, by Eu.Doc.32."""

from collections.abc import Hashable

from scipdi.events import Evidence, Moment
from scipdi.layers import light_signal as ls
from scipdi.layers.aspects import AspectOrder
from scipdi.session.monitors.base import Monitor
from scipdi.session.monitors.follower import Command
from scipdi.session.monitors.signal_aspect import AspectFollower, SignalFollower
from scipdi.session.observations import Observations
from scipdi.session.states import P
from scipdi.session.telegram import SentTelegram
from scipdi.settings import Settings


class _LuminosityFollower(SignalFollower):
    """The luminosity of a signal, which may be fixed and then does not follow."""

    changeable = False  # it has been seen to change

    def unanswered(self, now: Moment, command: Command, text: str, *hints: str) -> None:
        listed = self._observations.listed
        if self.changeable or (listed and listed.follows_luminosity):
            super().unanswered(now, command, text)
            return
        text += (
            ". A signal with a fixed luminosity does not answer; if this one must follow, set "
            "follows_luminosity in the plant file"
        )
        self._observations.warn(
            now, "luminosity-unchanged", text, Evidence(frames=(command.at.frame,))
        )


class SignalMonitor(Monitor):
    """Follows the aspect and the luminosity of one light signal."""

    def __init__(self, observations: Observations, settings: Settings) -> None:
        super().__init__(observations, settings)
        answer, order = settings.timers.answer, AspectOrder.of(settings)
        self.aspect = AspectFollower(observations, answer, order)
        self._luminosity = _LuminosityFollower("luminosity", observations, answer)
        self.add(self.aspect, ls.Cd_Indicate_Signal_Aspect, ls.Msg_Indicated_Signal_Aspect)
        self.add(self._luminosity, ls.Cd_Set_Luminosity, ls.Msg_Set_Luminosity)
        self._first_luminosity: Hashable = None

    def observe(self, sent: SentTelegram) -> None:
        follower, is_command = self.follower_of(sent), sent.role is P
        if follower is self.aspect:
            if is_command:
                self.aspect.command_aspect(sent)
            else:
                self.aspect.report_aspect(sent, self.is_reporting_status)
        elif follower:
            value, gist = sent.reading.fields["luminosity"], sent.reading.gist
            if is_command:
                follower.command(sent, value, gist)
            else:
                self._first_luminosity = self._first_luminosity or value
                self._luminosity.changeable |= value != self._first_luminosity
                follower.report(sent, value, gist)
