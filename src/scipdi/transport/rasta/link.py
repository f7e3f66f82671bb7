"""Two RaSTA ends over time: their channels, their codes, and their connections in turn."""

from collections.abc import Callable

from scipdi.events import Circumstance, LinkId, Moment
from scipdi.layers.codes import SafetyCode
from scipdi.layers.rasta import HEADER
from scipdi.transport.messages import Gap, distance
from scipdi.transport.rasta.context import Context
from scipdi.transport.rasta.parameters import Parameters
from scipdi.transport.rasta.redundancy.channel import Channel
from scipdi.transport.rasta.redundancy.channels import Channels
from scipdi.transport.rasta.redundancy.copy import CapturedCopy
from scipdi.transport.rasta.safety.code import LinkCode
from scipdi.transport.rasta.safety.connection import Connection
from scipdi.transport.rasta.safety.pdu import (
    CONNECTION_REQUEST,
    DISCONNECTION_REQUEST,
    RETRANSMISSION_REQUEST,
    SET_UP,
    Pdu,
)
from scipdi.transport.rasta.safety.requests import Dismissals
from scipdi.transport.rasta.safety.timeliness import Timeliness

_MESSAGE = HEADER.size + 2  # where a PDU's first message starts, behind its length
_PAST_CONNECTIONS = 3
_RESTART, _LONGEST_START = 1000, 600_000  # ms: the least and the greatest uptime after a restart
_LEFTOVER = 10_000  # ms by which a PDU of an earlier connection may be older than the present's


class Link:
    """One pair of RaSTA ends: its channels, its codes, and its present and past connections."""

    def __init__(self, ids: LinkId, number: int, context: Context, code: SafetyCode) -> None:
        self.ids, self.number, self._context = ids, number, context
        self.channels = Channels(ids, context)
        self.timeliness = Timeliness(ids, context)
        self.code = LinkCode(code)
        self._dismissals = Dismissals(ids, context)
        self.current = Connection(ids, context, self._dismissals)
        self._past: list[Connection] = []
        self._forgotten: dict[int, Pdu] = {}  # each end's last PDU of still earlier connections
        self._lost_sight: Moment | None = None
        # What the link has shown, for its summary:
        self.check = "unchecked"
        self.transport = ""
        self.connections = self.retransmissions = 0
        self.has_messages = False
        self.parameters = Parameters(ids)
        self._copies = 0
        self.is_stray = False  # its only copy was one of another link, with a damaged id

    def give_way(self, successor: "Link") -> None:
        """Another link has taken over the flow of this one's last copy."""
        self.is_stray = self._copies == 1 and not set(self.ids).isdisjoint(successor.ids)

    @property
    def is_steady(self) -> bool:
        return self.current.is_steady and self.code.settled and not self.has_lost_sight

    @property
    def has_lost_sight(self) -> bool:
        return self._lost_sight is not None

    @property
    def has_timers(self) -> bool:
        return not self.is_stray and (self.has_lost_sight or self.current.has_timers)

    def is_incomplete(self, clock: float) -> bool:
        return self.has_lost_sight or self.current.is_incomplete(clock)

    def connection_of(self, pdu: Pdu) -> Connection | None:
        if self.current.owns(pdu):
            return self.current
        for each in self._past:
            if each.owns(pdu):
                return each
        return self.current if self.current.owns_despite_its_sn(pdu) else None

    def passes_safety_code(self, copy: CapturedCopy, pdu: Pdu) -> bool:
        code = self.code
        verified, settled = code.verified, code.settled
        code.learn(copy, pdu)
        if code.verified and not verified:
            for earlier in code.unverified:
                self.reject(*earlier, "bad-safety-code")
        elif code.settled and not (settled or verified) and code.unverified:
            self._note_unverified()
        return not code.verified or copy.verified or copy.cut

    def _note_unverified(self) -> None:
        _, first = self.code.unverified[0]
        advice = self.code.advice()
        self._context.fault(first.at, "safety-code-unverified", advice, self.ids, first.sender)

    def reject(self, copy: CapturedCopy, pdu: Pdu, rule: str) -> None:
        """A copy that delivers nothing. It still shows that its channel and its sender work."""
        channel, end = self._hear(copy, pdu), self.current.silence.ends[pdu.sender]
        channel.damaged += 1
        channel.damaged_at.add(pdu.at.clock)
        end.vouched, end.damaged = max(end.vouched, pdu.at.clock), pdu.at.frame
        code = "check code" if rule == "bad-crc" else "safety code"
        text = f"a copy from {{sender}} on channel {copy.flow} fails its {code}, and is not used"
        self._context.records.append(self.channels.fault(channel, pdu.at, rule, text))

    def _hear(self, copy: CapturedCopy, pdu: Pdu) -> Channel:
        self.current.silence.ends[pdu.sender].watched = True
        return self.channels.paths.hear(pdu.sender, copy, pdu.at)

    def receive(
        self, copy: CapturedCopy, pdu: Pdu, connection: Connection | None
    ) -> tuple[Channel, bool]:
        """Gives the copy's channel, and whether it is the first copy of its PDU."""
        self.check, self.transport = copy.check or self.check, copy.transport
        self._copies, self.is_stray = self._copies + 1, False
        pdu.read(copy)
        safety_code = "unchecked" if copy.cut else self.code.name
        pdu.describe(copy.data, str(copy.flow), copy.check or "unchecked", safety_code, self.ids)
        connection = connection or self._begin(pdu)
        channel = self._hear(copy, pdu)
        if pdu.type in SET_UP:
            self._notice_restart(pdu)
        if pdu.messages:
            self.has_messages = True
            self.parameters.pack(pdu)
        if new := connection.receive(pdu):
            self._count(connection, pdu)
        return channel, new

    def _notice_restart(self, pdu: Pdu) -> None:
        """An end counts its timestamp from its own start. One that runs on proves nothing."""
        lasts = (each.directions[pdu.sender].last for each in (self.current, *self._past))
        last = next(filter(None, lasts), self._forgotten.get(pdu.sender))
        if last is None or last.at.time is None or pdu.at.time is None:
            return
        away = 1000 * (pdu.at.time - last.at.time)
        is_behind = distance(pdu.ts, last.ts) < away - _RESTART
        # A stack that counts from the start of each connection has hardly begun at its set-up.
        if is_behind and _RESTART <= pdu.ts <= away + _LONGEST_START:
            restart = Circumstance("restart", str(pdu.sender), pdu.at, pdu.at, link=self.ids)
            self._context.circumstances.add(restart)

    def hear_overdue(self, channel: Channel, at: Moment) -> None:
        """A copy has come long after its PDU: the channel is very slow, or a clock is behind."""
        channel.overdue_at.add(at.clock)
        self.current.silence.ends[channel.sender].echoed = at.clock

    def skip_to(self, pdu: Pdu, data: bytes, channel: str) -> None:
        """While the link is steady: take a Data PDU that is sound and has one message."""
        size = data[_MESSAGE - 2] | data[_MESSAGE - 1] << 8
        pdu.messages = (data[_MESSAGE : _MESSAGE + size],)
        pdu.describe(data, channel, self.check, self.code.name, self.ids)
        self.has_messages = True
        self.current.skip_to(pdu)

    def _count(self, connection: Connection, pdu: Pdu) -> None:
        if pdu.type == RETRANSMISSION_REQUEST:
            self.retransmissions += 1
            if pdu.wanted_frame is None and connection.directions[pdu.receiver].last:
                self.channels.losses_on_all.add(pdu.at.clock)
        elif pdu.type == DISCONNECTION_REQUEST:
            self.timeliness.endings.add(pdu.at.clock)
            self.parameters.disconnect(pdu, connection.directions[pdu.sender])
        elif pdu.type in SET_UP:
            self.parameters.set_up(pdu, connection.directions[pdu.receiver].n_sendmax)

    def _begin(self, pdu: Pdu) -> Connection:
        connection, before = Connection(self.ids, self._context, self._dismissals), self.current
        last = before.directions[pdu.sender].last
        older = last is not None and 0 < distance(last.ts, pdu.ts) < _LEFTOVER
        if older and before.is_open and pdu.type != CONNECTION_REQUEST:
            connection.supersede(None, pdu.at)
            self._keep(connection)
            return connection
        if self.connections:
            before.supersede(pdu, pdu.at)
            self.timeliness.endings.add(pdu.at.clock)
            self._keep(before)
            if pdu.type not in SET_UP and pdu.confirms and pdu.number > 2:
                text = (
                    "{sender} and {receiver} have connected anew, but the capture lacks the set-up"
                )
                self._context.fault(pdu.at, "capture-gap", text, self.ids, pdu.sender)
        self.current, self.connections = connection, self.connections + 1
        connection.open(pdu)
        return connection

    def _keep(self, connection: Connection) -> None:
        """PDUs of a connection that is over may still come."""
        self._past.insert(0, connection)
        if len(self._past) > _PAST_CONNECTIONS:
            oldest = self._past.pop()
            self._forgotten |= {end: e.last for end, e in oldest.directions.items() if e.last}
            oldest.discard()

    def lose_sight(self, channels: list[Channel], now: Moment) -> None:
        """Their file or their decryption has ended. They may go on at once in the next file."""
        for channel in channels:
            channel.lose_sight(now.clock)
            self._lost_sight = self._lost_sight or now
        for sender, end in self.current.silence.ends.items():
            own = [each for each in self.channels if each.sender == sender]
            end.watched = not own or not all(each.unseen for each in own)

    def tick(self, now: Moment, is_in_sight: Callable[[Channel], bool]) -> None:
        """`is_in_sight`: whether the capture shows the network of a channel, on another link."""
        if self.is_stray:
            return
        self.current.tick(now)
        if self._lost_sight is None:
            return
        unseen = [each for each in self.channels if each.unseen and not each.down]
        if not (unseen and self.current.is_open):
            self._lost_sight = None
        elif now.clock - self._lost_sight.clock > self._context.t_max:
            since, self._lost_sight = self._lost_sight, None
            if not all(each.unseen for each in self.channels):
                for each in filter(is_in_sight, unseen):
                    each.regain_sight(now.clock)
            if unseen := [each for each in unseen if each.unseen]:
                self._give_up_unseen(unseen[0], since.frame, now)

    def _give_up_unseen(self, channel: Channel, frame: int, now: Moment) -> None:
        ends = [each for each in self.current.silence.ends.values() if each.direction.last]
        for end in ends:
            if not end.watched and (last := end.direction.last):
                self._context.records.append(
                    Gap(now, self.ids, last.sender, last.sn + 1, last.sn + 1)
                )
        if any(each.watched for each in ends):
            text = (
                f"after frame {frame} the capture no longer shows the channel {channel.flow} of "
                "{sender}, and cannot tell whether it has failed"
            )
            self._context.fault(now, "channel-unseen", text, self.ids, channel.sender)

    def finish(self, now: Moment) -> None:
        self.current.finish(now)
        if self.code.unverified and not self.code.settled:
            self._note_unverified()
