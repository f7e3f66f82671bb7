"""A light signal's commanded and indicated aspect and luminosity."""

from scipdi.layers import aspects
from scipdi.layers import light_signal as ls
from scipdi.layers.sci import Nature
from scipdi.session.monitors.base import Monitor
from scipdi.session.observations import Observations
from scipdi.session.telegram import SentTelegram
from scipdi.settings import Timers


class SignalMonitor(Monitor):
    def __init__(self, observations: Observations, timers: Timers) -> None:
        super().__init__(observations, timers)
        self._aspect = self.follow(
            "aspect", ls.Cd_Indicate_Signal_Aspect, ls.Msg_Indicated_Signal_Aspect
        )
        self.follow("luminosity", ls.Cd_Set_Luminosity, ls.Msg_Set_Luminosity)

    def observe(self, sent: SentTelegram) -> None:
        reading, follower = sent.reading, self.follower_of(sent)
        if follower is None:
            return
        # The bytes after the aspect are advice to the signal, which it need not echo.
        names = ls.ASPECT_FIELDS if follower is self._aspect else ("luminosity",)
        value = tuple(int(reading.fields[name]) for name in names)
        if reading.layer.nature is Nature.COMMAND:
            follower.command(sent, value, reading.gist)
        elif follower is self._aspect:
            clears = follower.reported not in (None, value) and value[0] in aspects.PERMISSIVE
            if clears and follower.uncommanded:
                follower.differs(sent, f"shows {reading.gist}, but no aspect was commanded")
            follower.report(sent, value, reading.gist, aspects.COLOURS.get(value[0]))
        else:
            follower.report(sent, value, reading.gist)
