"""A light signal's commanded and indicated aspect and luminosity, by Eu.Doc.32."""

from collections.abc import Hashable
from operator import itemgetter

from scipdi.common.wording import duration, printable
from scipdi.events import Evidence, Moment
from scipdi.layers import aspects
from scipdi.layers import light_signal as ls
from scipdi.layers.sci import Nature
from scipdi.session.monitors.base import Monitor
from scipdi.session.monitors.follower import Command, Follower
from scipdi.session.observations import Observations
from scipdi.session.telegram import SentTelegram
from scipdi.settings import Timers

_aspect_of = itemgetter(*ls.ASPECT_FIELDS)
# Seconds to act, 0.8 s to report (Eu.LS.734), and 50 ms of network each way (Eu.PoS.1063).
_LIMIT = 1.0 + 0.8 + 0.1, "Eu.LS.735"
_RESTRICTIVE_LIMIT = 0.5 + 0.8 + 0.1, "Eu.LS.6120"


class _SignalFollower(Follower):
    """A topic of a light signal, whose answers have a time limit."""

    def time_limit(self, command: Command | None) -> tuple[float, str]:
        return _LIMIT

    def requirement(self, command: Command | None) -> str:
        return self.time_limit(command)[1]

    def obeyed(self, sent: SentTelegram, command: Command) -> None:
        elapsed = sent.at.clock - command.at.clock  # without the capture's pauses and clock steps
        if elapsed <= _RESTRICTIVE_LIMIT[0] or not command.changes:
            return
        limit, requirement = self.time_limit(command)
        if elapsed > limit and self._observations.disturbed < command.at.clock - limit:
            who = printable(sent.subject)
            text = (
                f"{who} reported {command.text} {elapsed:.2f} s after the command in frame "
                f"{command.at.frame}; {duration(limit)} are allowed, with the network's share"
            )
            evidence = Evidence(who, (command.at.frame,), requirement=requirement)
            self._observations.warn(sent.at, "slow-answer", text, evidence)


class _AspectFollower(_SignalFollower):
    """The aspect of a signal, and whether a wrong one is on the dangerous side."""

    restrictive: int | None = None  # the basic aspect of its status report (Eu.LS.7957)

    def _is_restrictive(self, value: Hashable) -> bool:
        return isinstance(value, tuple) and (
            value[0] in aspects.STOPS or value[0] == self.restrictive
        )

    def time_limit(self, command: Command | None) -> tuple[float, str]:
        if command is None:
            return _RESTRICTIVE_LIMIT[0], "Eu.LS.7957"
        alone = isinstance(command.value, tuple) and set(command.value[1:]) == {aspects.OFF}
        return _RESTRICTIVE_LIMIT if alone and self._is_restrictive(command.value) else _LIMIT

    def is_harmless(self, report: SentTelegram) -> bool:
        """Whether it reports stop or dark, which no train may pass."""
        fields = report.reading.fields
        basic, switched_dark = fields["basic_aspect"], fields.get("dark") == aspects.SWITCHED_DARK
        return basic == aspects.OFF or switched_dark or self._is_restrictive((basic,))

    def agrees(self, sent: SentTelegram, how: str) -> None:
        if not self.uncommanded or self.is_harmless(sent):
            super().agrees(sent, how)
            self.clear(sent, "wrong-side-aspect", how)

    def differs(self, sent: SentTelegram, what: str, command: Command | None) -> None:
        fields = sent.reading.fields
        if fields["basic_aspect"] == aspects.OFF and fields.get("dark") != aspects.SWITCHED_DARK:
            what += "; dark without the dark flag is how a signal reports failed lamps (Eu.LS.5157)"
        super().differs(sent, what, command)
        if not self.is_harmless(sent) and (command is None or self._is_restrictive(command.value)):
            who, frames = printable(sent.subject), (command.at.frame,) if command else ()
            due = f"{command.text}, commanded in frame {command.at.frame}" if command else None
            text = (
                f"{who} reports {sent.reading.gist} while it must show "
                f"{due or 'its most restrictive aspect, as nothing else was commanded'}"
            )
            cited = self.requirement(command)
            evidence = Evidence(who, frames, requirement=cited, subject=self._topic)
            self._observations.warn(sent.at, "wrong-side-aspect", text, evidence)


class _LuminosityFollower(_SignalFollower):
    """The luminosity of a signal, which may be fixed and then does not follow."""

    changeable = False  # it has been seen to change, or the plant file says so

    def unanswered(self, now: Moment, command: Command, text: str) -> None:
        if self.changeable or (
            self._observations.listed and self._observations.listed.follows_luminosity
        ):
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

    def __init__(self, observations: Observations, timers: Timers) -> None:
        super().__init__(observations, timers)
        self._aspect = _AspectFollower("aspect", observations, timers.answer)
        self._luminosity = _LuminosityFollower("luminosity", observations, timers.answer)
        self.add(self._aspect, ls.Cd_Indicate_Signal_Aspect, ls.Msg_Indicated_Signal_Aspect)
        self.add(self._luminosity, ls.Cd_Set_Luminosity, ls.Msg_Set_Luminosity)
        self._first_luminosity: Hashable = None

    def observe(self, sent: SentTelegram) -> None:
        reading, follower = sent.reading, self.follower_of(sent)
        if follower is None:
            return
        # The bytes after the aspect are advice to the signal, which it need not echo.
        fields = reading.fields
        value = _aspect_of(fields) if follower is self._aspect else (fields["luminosity"],)
        if reading.nature is Nature.COMMAND:
            follower.command(sent, value, reading.gist)
        elif follower is self._aspect:
            self._report_aspect(sent, value)
        else:
            self._first_luminosity = self._first_luminosity or value
            self._luminosity.changeable |= value != self._first_luminosity
            follower.report(sent, value, reading.gist)

    def _report_aspect(self, sent: SentTelegram, value: tuple[int | str, ...]) -> None:
        follower, basic, gist = self._aspect, int(value[0]), sent.reading.gist
        colour = aspects.COLOURS.get(basic)
        if follower.uncommanded and follower.reported is None:
            if basic != aspects.OFF and colour != "green":
                follower.restrictive = basic
        elif (
            follower.uncommanded
            and basic in aspects.PERMISSIVE - {follower.restrictive}
            and follower.reported != value
        ):
            follower.differs(sent, f"shows {gist}, but no aspect was commanded", None)
        follower.report(sent, value, gist, colour)
        if self.observations.conditions and follower.is_harmless(sent):
            follower.clear(sent, "wrong-side-aspect", f"reports {gist}")
