"""The channels of one link: which are down, lossy or slow.

Neither end signals such a fault. It shows only when the channels' copies are compared, which is
done T_max after a PDU's first copy, so that a late copy is never called lost.
"""

from collections.abc import Iterator
from dataclasses import replace

from scipdi.common import limits
from scipdi.common.wording import counted, duration
from scipdi.events import LOSS_LIMIT, Evidence, LinkId
from scipdi.transport.messages import Fault, Moment
from scipdi.transport.rasta.context import LOSS_WINDOW, Context, Times
from scipdi.transport.rasta.redundancy.channel import LATE, MISSED, ON_TIME, Channel, Outcome
from scipdi.transport.rasta.redundancy.copy import Copy

_OUTAGE_PDUS = 3
_OUTAGE_PDUS_AMID_LOSS = 10
_CHANCE = 1e-8  # for each PDU; a station sends ten million in a night
_OUTAGE_SECONDS = 1.0
_LOSSY_PDUS = 10
_SLOW_PDUS = 10


class Channels:
    def __init__(self, link: LinkId, context: Context) -> None:
        self._link, self._context = link, context
        self._channels: dict[tuple[int, object], Channel] = {}
        self.losses_on_all = Times()  # a receiver has asked for a PDU that no channel has shown
        self.most = 0  # channels that have ever been heard, in the direction that has more
        self._single = False  # has been reported
        self._last_opened = 0.0

    def __iter__(self) -> Iterator[Channel]:
        return iter(self._channels.values())

    def of(self, sender: int) -> list[Channel]:
        return [each for each in self if each.sender == sender]

    def check_single(self, witnesses: int, used_until: float, shortest: float) -> Fault | None:
        """`witnesses` have two channels. Fewer than two do not show that both are captured."""
        if self._single or witnesses < 2 or self.most != 1:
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
        return fault._replace(evidence=replace(fault.evidence, networks=()))  # that one works

    def hear(self, sender: int, copy: Copy, at: Moment) -> Channel:
        channel = self._channels.get((sender, copy.flow))
        if channel is None:
            siblings = self.of(sender)
            slot = len(siblings)
            if slot == limits.CHANNELS:
                slot = self._channels.pop((sender, siblings[0].flow)).slot
            channel = self._channels[sender, copy.flow] = Channel(sender, copy.flow, slot, at)
            self.most = max(self.most, slot + 1)
            self._last_opened = max(self._last_opened, at.clock)
        channel.source = copy.source
        channel.regain_sight(at.clock)
        channel.vlans.add(copy.vlan)
        return channel

    def in_use(self, sender: int | None = None) -> list[Channel]:
        """Without those that went silent when others took their place."""
        own = self if sender is None else self.of(sender)
        return [each for each in own if not self._is_replaced(each, float("inf"))]

    def observe(self, channel: Channel, outcome: Outcome, index: int, at: Moment) -> Fault | None:
        """The outcome of a channel's PDU number `index`. Those that repeat one may be left out."""
        if outcome is not channel.outcome:
            scattered = channel.scattered
            channel.begin_run(outcome, index, at)
            if channel.scattered > scattered and (fault := self._check_loss(channel, index, at)):
                return fault
        if channel.explained or outcome is ON_TIME:
            return None
        check = self._check_lag if outcome is LATE else self._check_outage
        return check(channel, index - channel.run_index + 1, at)

    def _check_outage(self, channel: Channel, missed: int, at: Moment) -> Fault | None:
        context, start, t_max = self._context, channel.run_start or at, self._context.t_max
        now = at.clock + t_max
        if channel.damaged_at.any_between(at.clock - 0.2, now):  # it did carry something
            channel.excused += missed
            channel.run_index, channel.run_start = channel.run_index + missed, at
            return None
        channel.explained = channel.was_unseen(start.clock, now) or self._is_replaced(channel, now)
        since = max(start.clock, context.unreliable_until)
        if channel.explained or missed < _OUTAGE_PDUS or at.clock - since < _OUTAGE_SECONDS:
            return None
        if channel.run_index < 2 or self._may_be_chance(channel, missed, at.clock):
            return None  # a single copy may be a stray
        back = [e for e in self if e.is_reverse_of(channel) and e.outcome is MISSED]
        for each in (channel, *back):
            each.outages += not each.down
            each.down = each.explained = True
        way = "in both directions" if back else "from {sender} to {receiver}"
        text = (
            f"channel {channel.flow} is silent {way} since frame {start.frame}: another channel "
            f"has carried {counted(missed, 'PDU')} that this one has not"
        )
        hint = "both-directions" if back else "one-direction"
        return self.fault(channel, at, "channel-down", text, hint, since=start)

    def _may_be_chance(self, channel: Channel, missed: int, clock: float) -> bool:
        """Where single PDUs get lost anyway, some get lost in a row."""
        scattered = channel.recent_misses(clock)
        if scattered <= 1 and not self._context.capture_loses(clock):
            return False
        share = min(scattered / max(channel.window(channel.run_index, clock)[1], 1), 0.5)
        return missed < _OUTAGE_PDUS_AMID_LOSS or share**missed > _CHANCE

    def _is_replaced(self, channel: Channel, now: float) -> bool:
        """A new connection may use other ports."""
        if channel.outcome is not MISSED or channel.down or channel.run_start is None:
            return False
        start = channel.run_start.clock
        return start <= self._last_opened and any(
            each.hosts == channel.hosts and start <= each.opened.clock <= now
            for each in self.of(channel.sender)
            if each is not channel
        )

    def _check_loss(self, channel: Channel, index: int, at: Moment) -> Fault | None:
        missed = channel.recent_misses(at.clock)
        if missed < _LOSSY_PDUS or self._context.capture_loses(at.clock):
            return None
        span, due = channel.window(index, at.clock)
        if missed < LOSS_LIMIT * due:
            return None
        path = [each for each in self if each is channel or each.is_reverse_of(channel)]
        elsewhere = sum(each.recent_misses(at.clock) for each in self if each not in path)
        # Loss on all channels alike is the mirror port's, unless a receiver has missed a PDU too.
        resent = self.losses_on_all.any_between(at.clock - LOSS_WINDOW, at.clock)
        if 5 * elsewhere >= missed and not resent:
            return None
        known = any(at.clock < each.lossy_until for each in path)
        channel.lossy_until = at.clock + LOSS_WINDOW
        if known:
            return None
        text = (
            f"channel {channel.flow} from {{sender}} has missed {missed} of {due:,.0f} PDUs "
            f"({min(missed / due, 1):.0%}) in {duration(span)}; a network must lose less than 1%"
        )
        return self.fault(channel, at, "channel-lossy", text, "lossy", since=channel.recent[0])

    def _check_lag(self, channel: Channel, late: int, at: Moment) -> Fault | None:
        if late < _SLOW_PDUS:
            return None
        path = [each for each in self if each is channel or each.is_reverse_of(channel)]
        known = any(each.is_slow(at.clock) for each in path)
        channel.explained = True
        if known:
            return None
        text = (
            f"on channel {channel.flow} from {{sender}}, {late} copies in a row came more than "
            f"T_seq ({duration(self._context.settings.timers.t_seq)}) after the other channel's, "
            "too late to replace a lost one"
        )
        return self.fault(channel, at, "channel-slow", text, "slow", since=channel.run_start)

    def fault(
        self,
        channel: Channel,
        at: Moment,
        rule: str,
        text: str,
        *hints: str,
        since: Moment | None = None,
    ) -> Fault:
        evidence = Evidence(
            frames=(since.frame,) if since else (),
            channel=str(channel.flow),
            networks=channel.hosts,
            hints=frozenset(hints),
        )
        return Fault(at, rule, text, self._link, channel.sender, evidence)
