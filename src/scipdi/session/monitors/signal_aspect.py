"""The aspect of a light signal, as the state machine Eu.LS.6510 controls it.

A signal shows what is commanded. A fault only ever lowers the aspect, or darkens it, and only a new
command raises it again. Without a connection, and until the first command, the signal shows its
most restrictive aspect. That is stop for a main signal, but not for a distant signal.
"""

from collections.abc import Iterator
from functools import lru_cache
from operator import itemgetter
from typing import Any, NamedTuple, cast

from scipdi.common.wording import duration, printable
from scipdi.events import Evidence, Moment, Unsettled
from scipdi.layers import aspects
from scipdi.layers.aspects import LIT, OFF, SWITCHED_DARK, AspectOrder
from scipdi.layers.reading import Reading
from scipdi.session.monitors.follower import Command, Follower
from scipdi.session.observations import Observations
from scipdi.session.telegram import SentTelegram

_WRONG_SIDE = "wrong-side-aspect"
_STATUS_REPORT = "Eu.LS.7957"
TIMES_TO_ACT = {"Eu.LS.735": 1.0, "Eu.LS.6120": 0.5}
# With 0.8 s to report (Eu.LS.734), and 50 ms of network each way (Eu.PoS.1063).
_LIMIT, _RESTRICTIVE_LIMIT = (
    (seconds + 0.8 + 0.1, cited) for cited, seconds in TIMES_TO_ACT.items()
)
_codes_of = itemgetter(*aspects.ASPECT_FIELDS)
_EXTENSION, _SPEED = map(aspects.ASPECT_FIELDS.index, ("aspect_extension", "speed"))


class Aspect(NamedTuple):
    """What a command asks for, or a report says. The other bytes are advice to the signal."""

    codes: tuple[int, ...]  # bytes 43 to 48
    dark_flag: int | None
    is_current_layout: bool  # the older ones disagree on what the dark flag means

    @property
    def basic(self) -> int:
        return self.codes[0]

    @property
    def is_lit(self) -> bool:
        return self.basic != OFF and self.dark_flag != SWITCHED_DARK

    def adds_to(self, before: "Aspect") -> bool:
        """Whether an indicator is lit that was not, such as a substitution signal."""
        pairs = zip(self.codes[1:], before.codes[1:], strict=True)
        return any(now != OFF and earlier == OFF for now, earlier in pairs)


@lru_cache(maxsize=4096)
def aspect_of(reading: Reading) -> Aspect:
    flag = cast(int | None, reading.fields.get("dark"))
    return Aspect(_codes_of(reading.fields), flag, reading.layer.older_form_of is None)


class SignalFollower(Follower):
    """A topic of a light signal, whose answers have a time limit."""

    def time_limit(self, command: Command) -> tuple[float, str]:
        return _LIMIT

    def obeyed(self, sent: SentTelegram, command: Command) -> None:
        if sent.at.clock - command.at.clock <= _RESTRICTIVE_LIMIT[0]:
            return
        # A signal may skip a command that is replaced at once, and obey a later one like it.
        alike = (e for e in self.open if e.value == command.value and sent.may_know(e.sequence))
        command = max(alike, key=lambda each: each.at.clock, default=command)
        elapsed = sent.at.clock - command.at.clock  # without the capture's pauses and clock steps
        limit, requirement = self.time_limit(command)
        limit += self._observations.extra_round_trip
        undisturbed = self._observations.disturbed < command.at.clock - limit
        if elapsed > limit and command.changes and undisturbed:
            who = printable(sent.subject)
            text = (
                f"{who} reported {command.text} {elapsed:.2f} s after the command in frame "
                f"{command.at.frame}; {duration(limit)} are allowed, with the network's share"
            )
            evidence = Evidence(who, (command.at.frame,), requirement=requirement)
            self._observations.warn(sent.at, "slow-answer", text, evidence)


class AspectFollower(SignalFollower):
    """What a signal was commanded, what it may show, and whether a wrong aspect allows too much."""

    behaviour = "Eu.LS.6510"

    def __init__(self, observations: Observations, limit: float, order: AspectOrder) -> None:
        super().__init__("aspect", observations, limit)
        self.order = order
        self._most_restrictive: int | None = None  # the basic aspect of a sound status report
        self._indicators: Aspect | None = None  # the first status report that was lit
        # These two outlast the connection:
        self._last_command: Command | None = None
        self._last_shown: Aspect | None = None
        self.odd_status = ""  # a status report that allows more than an earlier one, in words
        self._fallen_from: Command | None = None  # the latest command, if it has fallen back

    @property
    def has_fallen(self) -> bool:
        return self._fallen_from is not None

    def command_aspect(self, sent: SentTelegram) -> None:
        due = aspect_of(sent.reading)
        if due.basic not in aspects.NAMED:
            self._doubt_names(sent, "is commanded to an aspect that has no default name")
        self.command(sent, due, sent.reading.gist)
        self._last_command, self._fallen_from = self.open[-1], None

    def report_aspect(self, sent: SentTelegram, is_status: bool) -> None:
        """`is_status`: it is surely a part of the status report in a handshake."""
        shown, gist = aspect_of(sent.reading), sent.reading.gist
        if is_status and not self.commanded_text:
            self._judge_status(sent, shown)
        elif self.uncommanded and shown != self.reported:
            self._judge_uncommanded(sent, shown)
        if len(self.open) > 1:
            self._drop_superseded(sent)
        if (command := self._fallen_from) and self.fulfils(shown, command.value):
            self._clears_itself(sent, command)
        self.report(sent, shown, gist, self.order.colour(shown.basic, self._most_restrictive))
        self._last_shown = shown
        if self._observations.conditions.standing and self.is_harmless(shown):
            self.clear(sent, _WRONG_SIDE, f"reports {gist}")

    def _drop_superseded(self, sent: SentTelegram) -> None:
        """Once a later command is overdue, an earlier one no longer lets the signal clear."""
        limit = self._limit + self._observations.extra_round_trip
        while len(self.open) > 1:
            later = self.open[1]
            is_overdue = sent.at.clock - later.at.clock > limit and sent.has_confirmed(
                later.sequence
            )
            if not is_overdue or self._observations.disturbed > self.open[0].at.clock:
                return
            del self.open[0]

    def unanswered(self, now: Moment, command: Command, text: str, *hints: str) -> None:
        if self._allows_more(cast(Aspect, self.reported), cast(Aspect, command.value)):
            hints = (*hints, "stays-permissive")
        super().unanswered(now, command, text, *hints)

    def forget(self, at: Moment, keep_report: bool = False) -> None:
        super().forget(at, keep_report)
        self._fallen_from = None

    def unsettled(self) -> Iterator[Unsettled]:
        yield from super().unsettled()
        if self.odd_status:
            sentence = (
                f"the status report of {{}} holds {self.odd_status}, which may allow more than "
                "its most restrictive aspect"
            )
            yield Unsettled(_WRONG_SIDE, sentence)
        latest, shown = self.open[-1] if self.open else None, cast(Aspect | None, self.reported)
        if latest and shown and self._allows_more(shown, cast(Aspect, latest.value)):
            sentence = f"the capture ends before {{}} has followed the command for {latest.text}"
            yield Unsettled("unanswered-command", sentence)

    def _doubt_names(self, sent: SentTelegram, what: str) -> None:
        if self.order.is_default:
            code, name = sent.reading.fields["basic_aspect"], sent.reading.meanings["basic_aspect"]
            called = f', which scipdi calls "{name}"' if code in aspects.NAMED else ""
            text = (
                f"{printable(sent.subject)} {what}: 0x{code:02X}{called}. If this railway has "
                "other codes, the names and the order of all aspects are wrong here. Give the "
                "right ones under [aspects] in a --plant file"
            )
            self._observations.warn(sent.at, "aspect-names-doubtful", text, Evidence())

    # What may be shown:

    def is_at_rest(self, shown: Any) -> bool:
        """Its status report may be dark, but that is how it tells of failed lamps (Eu.LS.5157)."""
        has_more = self._indicators is not None and shown.adds_to(self._indicators)
        return shown.is_lit and self._is_most_restrictive(shown.basic) and not has_more

    def must_stay(self, before: Any) -> bool:
        shown = cast(Aspect, self.reported)
        has_more = self.is_harmless(shown) and shown.adds_to(before)
        return before.is_lit and (has_more or not shown.is_lit)

    def _is_most_restrictive(self, basic: int) -> bool:
        return self.order.is_stop(basic) or basic == self._most_restrictive

    def _may_be_most_restrictive(self, basic: int) -> bool:
        """Without its status report, a signal may be a distant signal."""
        unknown = self._most_restrictive is None and not self.order.is_proceed(basic)
        return unknown or self._is_most_restrictive(basic)

    def is_harmless(self, shown: Aspect) -> bool:
        return not shown.is_lit or self._is_most_restrictive(shown.basic)

    def _allows_more(self, shown: Aspect, due: Aspect) -> bool | None:
        """Whether it lets a train do more than was commanded. None if that is not known."""
        if self.is_harmless(shown):
            return False
        if self._is_most_restrictive(due.basic):
            return True
        by_order = self.order.allows_more(shown.basic, due.basic)
        speed, due_speed = (self.order.speed_limit(e.codes[_SPEED]) for e in (shown, due))
        if due_speed and (speed is None or speed > due_speed):
            has_fallen = shown.basic != due.basic and not by_order
            return None if has_fallen and self._may_be_most_restrictive(shown.basic) else True
        return by_order

    def fulfils(self, shown: Any, due: Any) -> bool:
        """A signal may be configured to stay lit when it is to be dark (Eu.LS.5241)."""
        if shown.codes != due.codes:
            return False
        return not (
            shown.dark_flag == SWITCHED_DARK and shown.is_current_layout and due.dark_flag == LIT
        )

    def is_fall_back(self, command: Command) -> bool:
        return self._is_lower(cast(Aspect, self.reported), cast(Aspect, command.value))

    def _is_lower(self, shown: Aspect, due: Aspect) -> bool:
        is_other = shown.basic != due.basic or not shown.is_lit
        return is_other and self._allows_more(shown, due) is False

    def time_limit(self, command: Command) -> tuple[float, str]:
        basic, *others = cast(Aspect, command.value).codes
        is_plain = set(others) == {OFF}
        return _RESTRICTIVE_LIMIT if is_plain and self._is_most_restrictive(basic) else _LIMIT

    # Before the first command:

    def _judge_status(self, sent: SentTelegram, shown: Aspect) -> None:
        """The status report teaches the most restrictive aspect only if it has passed this test."""
        if not shown.is_lit:
            return
        if not (aspects.may_be_first(shown.basic) or self.order.is_proceed(shown.basic)):
            self._doubt_names(sent, "reports a most restrictive aspect that is no default stop")
        last, gist, known = self._last_command, sent.reading.gist, self._most_restrictive
        earlier = [cast(Aspect, last.value), self._last_shown] if last else []
        is_other = known is not None and not self.is_harmless(shown)
        self._indicators, self.odd_status = self._indicators or shown, ""
        has_more = shown.adds_to(self._indicators)
        stays = f"still reports {gist} in its status, as before the connection ended"
        if is_other and any(each and each.basic == shown.basic for each in earlier):
            self._wrong_side(sent, stays, last, _STATUS_REPORT)
        elif self.order.is_proceed(shown.basic):
            what = f"reports {gist} in its status, which must hold its most restrictive aspect"
            self._wrong_side(sent, what, None, _STATUS_REPORT)
        elif has_more and any(each and each.codes == shown.codes for each in earlier):
            super().differs(sent, stays, last)
        elif has_more or self.order.lets_pass(shown.codes[_EXTENSION]):
            self.odd_status = gist
        elif known is not None and self.order.allows_more(shown.basic, known):
            self.odd_status = gist  # or the signal has new configuration data
        else:
            self._most_restrictive = shown.basic

    def _judge_uncommanded(self, sent: SentTelegram, shown: Aspect) -> None:
        """A signal whose lamps had failed shows its most restrictive aspect only now."""
        gist = sent.reading.gist
        if self.is_harmless(shown):
            return
        if self._most_restrictive is None and not self.order.is_proceed(shown.basic):
            self._most_restrictive = shown.basic
            return
        super().differs(sent, f"shows {gist}, but no aspect was commanded", None)
        due = "its most restrictive aspect, as nothing else was commanded"
        self._wrong_side(sent, f"reports {gist} while it must show {due}", None, self.behaviour)

    # Under a command:

    def agrees(self, sent: SentTelegram, how: str) -> None:
        super().agrees(sent, how)
        self.clear(sent, _WRONG_SIDE, how)

    def differs(self, sent: SentTelegram, what: str, command: Command | None) -> None:
        shown = aspect_of(sent.reading)
        if shown.basic == OFF and shown.dark_flag != SWITCHED_DARK:
            what += "; dark without the dark flag is how a signal reports failed lamps (Eu.LS.5157)"
        if command is None:
            super().differs(sent, what, None)
            return
        due = cast(Aspect, command.value)
        allows_more = self._allows_more(shown, due)
        if allows_more is None:
            what += "; scipdi does not know which of the two aspects is the more restrictive"
        super().differs(sent, what, command)
        if allows_more:
            must = f"it must show {command.text}, commanded in frame {command.at.frame}"
            self._wrong_side(
                sent, f"reports {sent.reading.gist} while {must}", command, self.behaviour
            )
        is_latest = command is self._last_command
        self._fallen_from = command if is_latest and self._is_lower(shown, due) else None

    def _clears_itself(self, sent: SentTelegram, command: Command) -> None:
        self._fallen_from = None
        # Lamps that work again may show the most restrictive aspect at once (Eu.LS.6558).
        if not self._may_be_most_restrictive(cast(Aspect, command.value).basic):
            who = printable(sent.subject)
            text = (
                f"{who} had fallen back, and returns to {sent.reading.gist} with no new command "
                f"since frame {command.at.frame}"
            )
            self._observations.warn(
                sent.at, "self-cleared", text, Evidence(who, (command.at.frame,))
            )

    def _wrong_side(
        self, sent: SentTelegram, what: str, command: Command | None, requirement: str
    ) -> None:
        who, frames = printable(sent.subject), (command.at.frame,) if command else ()
        evidence = Evidence(who, frames, requirement=requirement, subject=self._topic)
        self._observations.warn(sent.at, _WRONG_SIDE, f"{who} {what}", evidence)
