"""Sums up each link from what the columns have measured."""

from collections.abc import Iterator
from dataclasses import replace
from math import isnan

from scipdi.events import ChannelHealth, Conduct, LinkSummary, Stretch
from scipdi.transport.points import clock_of
from scipdi.transport.rasta import profiles
from scipdi.transport.rasta.batch.measures import Measures
from scipdi.transport.rasta.context import Context
from scipdi.transport.rasta.link import Link
from scipdi.transport.rasta.redundancy.channel import Channel
from scipdi.transport.rasta.routes import direction_of
from scipdi.transport.rasta.safety.states import ConnectionState


class Figures:
    """The medians and sums of all links at one moment."""

    def __init__(self, measures: Measures, context: Context, links: int) -> None:
        self._measures, self._context = measures, context
        self._periods = measures.periods.medians(2 * links).tolist()
        self._lags = [each.medians(2 * links).tolist() for each in measures.lags]
        self._passed = measures.places.passed(2 * links)

    def summary(self, link: Link, clock: float) -> LinkSummary:
        measures, current = self._measures, link.current
        own = slice(2 * link.number, 2 * link.number + 2)  # its two directions
        heard = [end for end in current.silence.ends.values() if end.direction.last]
        heard = heard if current.is_open else []
        age = float(measures.worst_age[own].max(initial=0)) or None
        shown = [each for each in link.channels if each.slot is not None or each.damaged]
        summary = LinkSummary(
            ids=link.ids,
            connections=link.connections,
            check_code=link.check,
            safety_code=link.code.name,
            last_heard=max((clock - end.heard for end in heard), default=None),
            channels=tuple(self._channel(link, each) for each in shown),
            heartbeat=max((each for each in self._periods[own] if not isnan(each)), default=None),
            worst_age=age,
            margin=self._context.t_max - age if age and not link.timeliness.other_t_max else None,
            retransmissions=link.retransmissions,
            transport=link.transport or None,
            n_sendmax=link.parameters.n_sendmax,
            has_messages=link.has_messages,
            round_trip=measures.confirmations.round_trip(link.number)
            if measures.confirmations
            else None,
            ends=tuple(self._ends(link, clock)),
            history=measures.history.of(link.number) if measures.history else (),
            overdue=any(clock - end.heard > current.silence.limit(end) for end in heard),
            heard_at=max((e.last.at for e in current.directions.values() if e.last), default=None),
            network=self._context.listed.network(link.ids),
            stretches=tuple(self._stretches(link)),
        )
        return profiles.compared(summary, self._context.settings.profile)

    def _ends(self, link: Link, clock: float) -> Iterator[Conduct]:
        settings, hosts = self._context.settings, self._context.hosts
        confirmations = self._measures.confirmations
        for end in link.ids if settings.examines_links else ():
            if settings.tests_end(link.ids, end):
                direction, own = direction_of(link, end), link.channels.paths.known(end)
                period = self._periods[direction]
                marks = (
                    (next(reversed(e.envelopes))[1], hosts.diagnostics.get(e.flow.source))
                    for e in own
                    if e.envelopes
                )
                yield replace(
                    link.parameters.conduct(end, clock),
                    heartbeat=None if isnan(period) else period,
                    confirms_after=confirmations.counts.get(direction) if confirmations else None,
                    tcp=tuple(filter(None, (hosts.opening_of(each.flow) for each in own))),
                    diagnostics=tuple((sci, other) for sci, other in marks if other),
                )

    def _channel(self, link: Link, channel: Channel) -> ChannelHealth:
        direction, slot = direction_of(link, channel.sender), channel.slot
        due = 0 if slot is None else self._measures.due.item(slot, direction)
        copies, missed, loss = channel.counts(due)
        others = [each for each in link.channels.paths.known(channel.sender) if each is not channel]
        compared = slot is not None and bool(others)
        clocks = {clock_of(point) for each in others for point in each.points}
        timed = compared and not clocks.isdisjoint(map(clock_of, channel.points))
        lag = self._lags[slot or 0][direction] if timed else None
        end = link.current.silence.ends[channel.sender]
        last = end.direction.last
        echoes = 0 if slot is None else self._measures.echoes.item(slot, direction)
        in_vain = (
            last is not None and not last.confirms and link.current.state is not ConnectionState.UP
        )
        return ChannelHealth(
            *channel.flow.ends,
            copies=copies,
            missed=missed,
            damaged=channel.damaged,
            outages=channel.outages,
            up=not channel.down,
            silent=end.silent or in_vain,
            vlan=max(channel.vlans) or None,
            loss=loss if compared else None,
            lag=None if lag is None or isnan(lag) else lag,
            lossy=channel.loss is not None,
            slow=channel.lateness is not None,
            unseen=channel.unseen,
            sender=channel.sender,
            aliases=tuple(frozenset(each.ends) for each in channel.flows[1:]),
            envelopes=tuple(dict.fromkeys(envelope for _, envelope in channel.envelopes)),
            segments=channel.segments,
            echoes=echoes,
            echo_delay=self._measures.echo_seconds.item(slot or 0, direction) / echoes
            if echoes
            else 0.0,
        )

    def _stretches(self, link: Link) -> Iterator[Stretch]:
        name = self._context.points.name
        for channel in link.channels.paths.known():
            place = direction_of(link, channel.sender), channel.slot or 0
            for each in self._passed.get(place, ()):
                (source, destination), sender = channel.flow.ends, channel.sender
                start, end = name(each.start, beside=each.end), name(each.end, beside=each.start)
                yield Stretch(source, destination, sender, start, end, *each[2:])
