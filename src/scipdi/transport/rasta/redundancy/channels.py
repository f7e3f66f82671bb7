"""The channels of one link: which are down, lossy or slow, and when they have recovered.

Neither end signals such a fault. It shows only when the channels' copies are compared, which is
done T_max after a PDU's first copy, so that a late copy is never called lost. A fault is of
both directions of a channel together: it begins with the first, and ends with the last.
"""

from collections.abc import Iterator
from dataclasses import replace

from scipdi.common.wording import counted, duration
from scipdi.events import Evidence, LinkId, Moment
from scipdi.transport.messages import Fault, LinkNews, Recovery, Sighting
from scipdi.transport.rasta import profiles
from scipdi.transport.rasta.context import LOSS_WINDOW, Context, Times
from scipdi.transport.rasta.redundancy.channel import (
    LATE,
    MISSED,
    ON_TIME,
    Channel,
    Lateness,
    Outcome,
)
from scipdi.transport.rasta.redundancy.paths import Carried, Paths

_OUTAGE_PDUS = 3
_OUTAGE_PDUS_AMID_LOSS = 10
_CHANCE = 1e-8  # for each PDU; a station sends ten million in a night
_OUTAGE_SECONDS = 1.0
_ECHOING = 10.0  # seconds within which a second recorder shows a copy on each channel
_LOSSY_PDUS = 10
_SLOW_PDUS = 10
_ON_TIME_SECONDS, _ON_TIME_PDUS = 5.0, 3  # after which a slow channel has recovered


class Channels:
    """All channels of one link, in both directions."""

    def __init__(self, link: LinkId, context: Context) -> None:
        self._link, self._context = link, context
        self.paths = Paths(link, context)
        self.losses_on_all = Times()  # a receiver has asked for a PDU that no channel has shown
        self._single = False  # has been reported

    def __iter__(self) -> Iterator[Channel]:
        return iter(self.paths)

    def check_single(self, witnesses: int, used_until: float, shortest: float) -> Fault | None:
        """`witnesses` have two channels. Fewer than two do not show that both are captured."""
        if self._single or witnesses < 2 or self.paths.most != 1:
            return None
        only = next(iter(self))
        if used_until - only.opened.clock < shortest:
            return None
        self._single = True
        text = (
            f"the link of {{sender}} and {{receiver}} uses only the channel {only.flow}, while "
            f"{witnesses:,} other links of the capture use two"
        )
        fault = self.fault(only, only.opened, "single-channel", text, "single")
        # The channel that it names is the one that works.
        return fault._replace(evidence=replace(fault.evidence, networks=(), subject=""))

    def settle(self, newcomer: Channel, carried: Carried) -> Channel:
        """Gives the channel that a new flow is."""
        channel = self.paths.settle(newcomer, carried)
        if self._single and self.paths.most > 1:
            self._single = False
            text = f"{{sender}} also uses the channel {channel.flow}"
            recovery = Recovery(channel.opened, "single-channel", text, self._link, channel.sender)
            self._context.records.append(recovery)
        return channel

    def needs_every_pdu(self, channel: Channel) -> bool:
        """Whether a PDU whose outcome only repeats the last may show that a fault is over."""
        waits = channel.loss and not channel.down
        return bool(waits or (channel.lateness and channel.lateness.until) or channel.overdue_at)

    def observe(self, channel: Channel, outcome: Outcome, due: int, at: Moment) -> list[LinkNews]:
        """The outcome of the PDU that follows so many that were `due` on a channel.

        One that repeats the outcome before may be left out, unless the channel `needs_every_pdu`.
        """
        news: list[LinkNews] = []
        if outcome is MISSED and channel.overdue_at and self._is_alone_overdue(channel, at):
            outcome = LATE  # it still carries copies, only later than they are waited for
        if outcome is not channel.outcome:
            news += self._begin_run(channel, outcome, due, at)
        if outcome is not MISSED and channel.loss:
            news += self._check_clean_run(channel, due, at)
        if outcome is ON_TIME:
            if channel.lateness:
                news += self._check_on_time(channel, channel.lateness, at)
        elif not channel.explained:
            check = self._check_lag if outcome is LATE else self._check_outage
            news += check(channel, due - channel.run_index + 1, at)
        return news

    def _is_alone_overdue(self, channel: Channel, at: Moment) -> bool:
        """If all channels bring old copies, a second recorder with another clock has made them."""
        until, siblings = at.clock + self._context.t_max, self.paths.known(channel.sender)
        all_have = all(e.overdue_at.any_between(at.clock - _ECHOING, until) for e in siblings)
        return channel.overdue_at.any_between(at.clock, until) and not all_have

    def _begin_run(
        self, channel: Channel, outcome: Outcome, due: int, at: Moment
    ) -> list[LinkNews]:
        news: list[LinkNews] = []
        was_down, before, scattered = channel.down, channel.outcome, channel.scattered
        channel.begin_run(outcome, due, at)
        if was_down:
            news += self._recovery(channel, at, "channel-down", "carries PDUs again")
        if channel.lateness and LATE in (before, outcome):
            channel.lateness = Lateness(None if outcome is LATE else at)
            news.append(self._lateness_seen(channel, at))
        if channel.scattered > scattered and (channel.loss or self._is_lossy(channel, due, at)):
            news += self._report_loss(channel, due, at)
        return news

    def _both_directions(self, channel: Channel) -> list[Channel]:
        return [each for each in self if each is channel or each.is_reverse_of(channel)]

    def _recovery(self, channel: Channel, at: Moment, rule: str, how: str) -> Iterator[Recovery]:
        """One direction has recovered. The fault is over unless the other still has it."""
        if not any(rule in _faults(each) for each in self._both_directions(channel)):
            text = f"channel {channel.flow_at(at)} from {{sender}} {how}"
            yield Recovery(at, rule, text, self._link, channel.sender, channel.path)

    def _check_outage(self, channel: Channel, missed: int, at: Moment) -> Iterator[LinkNews]:
        context, start, t_max = self._context, channel.run_start or at, self._context.t_max
        now = at.clock + t_max
        unseen = channel.was_unseen(start.clock, now)
        if unseen and channel.is_given_up(at.clock - t_max):
            channel.explained = True
            return
        if unseen or channel.damaged_at.any_between(at.clock - 0.2, now):  # it may have carried it
            channel.excused += missed
            channel.run_index, channel.run_start = channel.run_index + missed, at
            return
        since = max(start.clock, context.unreliable_until)
        if missed < _OUTAGE_PDUS or at.clock - since < _OUTAGE_SECONDS:
            return
        if channel.run_index < 2 or self._may_be_chance(channel, missed, at.clock):
            return  # a single copy may be a stray
        back = [e for e in self if e.is_reverse_of(channel) and e.outcome is MISSED]
        for each in (channel, *back):
            each.outages += not each.down
            each.down = each.explained = True
        way = "in both directions" if back else "from {sender} to {receiver}"
        text = (
            f"channel {channel.flow_at(at)} is silent {way} since frame {start.frame}: another "
            f"channel has carried {counted(missed, 'PDU')} that this one has not"
        )
        hint = "both-directions" if back else "one-direction"
        yield self.fault(channel, at, "channel-down", text, hint, since=start)

    def _may_be_chance(self, channel: Channel, missed: int, clock: float) -> bool:
        """Where single PDUs get lost anyway, some get lost in a row."""
        scattered = channel.recent_misses(clock)
        if scattered <= 1 and not self._context.capture_loses(clock):
            return False
        share = min(scattered / max(channel.window(channel.run_index, clock)[1], 1), 0.5)
        return missed < _OUTAGE_PDUS_AMID_LOSS or share**missed > _CHANCE

    def _report_loss(self, channel: Channel, due: int, at: Moment) -> Iterator[LinkNews]:
        if channel.loss is None:
            known = any(each.loss for each in self._both_directions(channel))
            channel.loss = channel.present_loss(_LOSSY_PDUS)
            if not known:
                missed, (span, expected) = len(channel.recent), channel.window(due, at.clock)
                line = self._context.listed.line(self._link)
                text = (
                    f"channel {channel.flow_at(at)} from {{sender}} has missed {missed} of "
                    f"{expected:,.0f} PDUs ({min(missed / expected, 1):.0%}) in {duration(span)}; "
                    f"a network must lose less than {line.loss:.0%}"
                )
                since = channel.loss.first.at
                fault = self.fault(channel, at, "channel-lossy", text, "lossy", since=since)
                yield fault.citing(line.loss_requirement)
        yield Sighting(at, "channel-lossy", self._link, channel.path)

    def _is_lossy(self, channel: Channel, due: int, at: Moment) -> bool:
        if self._context.capture_loses(at.clock):
            return False
        if (missed := channel.recent_misses(at.clock)) < _LOSSY_PDUS:
            return False
        if missed < self._context.listed.line(self._link).loss * channel.window(due, at.clock)[1]:
            return False
        own = self._both_directions(channel)
        elsewhere = sum(each.recent_misses(at.clock) for each in self if each not in own)
        # Loss on all channels alike is the mirror port's, unless a receiver has missed a PDU too.
        resent = self.losses_on_all.any_between(at.clock - LOSS_WINDOW, at.clock)
        return resent or 5 * elsewhere < missed

    def _check_clean_run(self, channel: Channel, due: int, at: Moment) -> Iterator[Recovery]:
        assert channel.loss
        last = channel.loss.last
        carried = due - channel.back_from + 1
        if carried >= channel.loss.clean_run or (
            carried >= _LOSSY_PDUS and at.clock - last.at.clock >= LOSS_WINDOW
        ):
            channel.loss, channel.recent = None, []
            how = f"has carried {counted(carried, 'PDU')} in a row"
            yield from self._recovery(channel, at, "channel-lossy", how)

    def _check_lag(self, channel: Channel, late: int, at: Moment) -> Iterator[LinkNews]:
        if late < _SLOW_PDUS:
            return
        known = any(each.lateness for each in self._both_directions(channel))
        channel.explained, channel.lateness = True, Lateness()
        if known:
            yield self._lateness_seen(channel, at)
            return
        t_seq, line = self._context.settings.timers.t_seq, self._context.listed.line(self._link)
        limit = duration(line.delay) if line.delay > t_seq else f"T_seq ({duration(t_seq)})"
        text = (
            f"on channel {channel.flow_at(at)} from {{sender}}, {late} copies in a row came more "
            f"than {limit} after the other channel's, too late to replace a lost one"
        )
        fault = self.fault(channel, at, "channel-slow", text, "slow", since=channel.run_start)
        cited = profiles.t_seq_requirement(self._context.settings)
        cited = line.delay_requirement if line.delay > t_seq else cited
        yield fault.citing(cited)

    def _lateness_seen(self, channel: Channel, at: Moment) -> Sighting:
        directions = self._both_directions(channel)
        still_late = any(each.lateness and each.lateness.until is None for each in directions)
        return Sighting(at, "channel-slow", self._link, channel.path, stays_in_sight=still_late)

    def _check_on_time(
        self, channel: Channel, lateness: Lateness, at: Moment
    ) -> Iterator[Recovery]:
        lateness.on_time += 1
        seconds = at.clock - (lateness.until or at).clock
        if seconds >= _ON_TIME_SECONDS and lateness.on_time >= _ON_TIME_PDUS:
            channel.lateness = None
            how = f"has been on time for {duration(seconds)}"
            yield from self._recovery(channel, at, "channel-slow", how)

    def fault(
        self,
        channel: Channel,
        at: Moment,
        rule: str,
        text: str,
        *hints: str,
        since: Moment | None = None,
    ) -> Fault:
        flow = channel.flow_at(at)
        evidence = Evidence(
            frames=(since.frame,) if since else (),
            channel=str(flow),
            networks=(flow.source, flow.destination),
            hints=frozenset(hints),
            subject=channel.path,
        )
        return Fault(at, rule, text, self._link, channel.sender, evidence, start=since)


def _faults(channel: Channel) -> list[str]:
    """The rules whose faults this direction has at present."""
    faults = {
        "channel-down": channel.down,
        "channel-lossy": channel.loss,
        "channel-slow": channel.lateness,
    }
    return [rule for rule, has_it in faults.items() if has_it]
