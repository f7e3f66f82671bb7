"""A pair of RaSTA ids over time: its codes, and the connections that follow one another."""

from dataclasses import replace

from scipdi.events import ChannelHealth, Evidence, LinkId, LinkSummary
from scipdi.layers import rasta
from scipdi.layers.codes import SafetyCode
from scipdi.messages import Fault, Moment, distance
from scipdi.rasta.connection import SET_UP, Connection
from scipdi.rasta.copies import Copy
from scipdi.rasta.end import NEAR, Channel, End, Pdu
from scipdi.rasta.outbox import Outbox

_PAST_CONNECTIONS = 3
_UNVERIFIED_PDUS = 4  # this many, and none that verifies, mean that the plant has its own key
_STRAY_REACH = 16


class Link:
    def __init__(self, ids: LinkId, out: Outbox, safety: SafetyCode) -> None:
        self.ids = ids
        self._out, self._safety = out, safety
        self.current: Connection | None = None
        self._past: list[Connection] = []
        self._connections = 0
        self._earlier_health: dict[tuple[str, str], ChannelHealth] = {}
        self._strays: dict[int, tuple[Copy, Pdu, str | None]] = {}
        self.check = "unchecked"
        self._safety_size: int | None = None
        self.verified = False
        self._unverified: list[Copy] = []
        self.generation = 0  # changes whenever cached routes to this link become wrong

    @property
    def settled(self) -> bool:
        """Whether it is known what a safety code that fails means on this link."""
        return self.verified or len(self._unverified) >= _UNVERIFIED_PDUS or not self._safety_size

    def receive(self, copy: Copy) -> Channel | None:
        """Returns the copy's channel, if further copies like it may take the short way."""
        usual = self._check_safety(copy)
        if self.verified and not (copy.verified or copy.cut):
            self.damaged(copy, copy.fields["sender"], "bad-safety-code")
            return None
        self.check = copy.check or self.check
        pdu, malformed = copy.read("unchecked" if copy.cut else self._safety_text())
        connection = self._connection_of(pdu)
        if connection is None:
            may_be_damage = (
                pdu.header.type not in SET_UP and self.current and not self.current.closed
            )
            connection = (
                self._after_stray(copy, pdu, malformed) if may_be_damage else self._begin(pdu)
            )
            if connection is None:
                return None
        channel = self._hand_over(connection, copy, pdu, malformed)
        short = usual and not malformed and self.settled and connection is self.current
        return channel if short and not connection.closed else None

    def _after_stray(self, copy: Copy, pdu: Pdu, malformed: str | None) -> Connection | None:
        """One wild sequence number may be damage. Two in a row are a set-up that was missed."""
        sender = pdu.header.sender
        stray = self._strays.setdefault(sender, (copy, pdu, malformed))
        step = distance(pdu.header.sequence, stray[1].header.sequence)
        if not 0 <= step < _STRAY_REACH:
            self._strays[sender] = copy, pdu, malformed
        elif step:
            strays = sorted(self._strays.values(), key=lambda each: each[0].at.frame)
            strays = [each for each in strays if pdu.at.clock - each[0].at.clock < self._out.t_max]
            connection = self._begin(stray[1])
            for each in strays or [stray]:
                self._hand_over(connection, *each)
            return connection
        return None

    @staticmethod
    def _hand_over(connection: Connection, copy: Copy, pdu: Pdu, malformed: str | None) -> Channel:
        channel = connection.ends[pdu.header.sender].channel(copy.flow)
        channel.source = copy.source
        connection.receive(channel, pdu, malformed)
        return channel

    def _check_safety(self, copy: Copy) -> bool:
        """Settle the copy's safety code by what the link has shown. False if that changed it."""
        usual = True
        if self.verified and copy.safety_size != self._safety_size and not copy.verified:
            copy.safety_size, usual = self._safety_size, copy.cut
            copy.verified = not copy.cut and self._safety.holds(
                copy.safety_pdu, self._safety_size or 0
            )
        elif copy.safety_size is None:
            guess = None if copy.cut else rasta.safety_size(copy.safety_pdu)
            data = copy.fields["type"] in rasta.DATA_TYPES
            known = self._safety_size
            copy.safety_size = known if known is not None and (data or guess is None) else guess
            if copy.cut and not data:
                copy.safety_size = 0  # only a disconnection has a body, and its size is fixed
                return True
        if copy.verified and not self.verified:
            self.verified = True
            self.generation += 1
            for earlier in self._unverified:
                self.damaged(earlier, earlier.fields["sender"], "bad-safety-code")
        if copy.verified or (not self.verified and copy.safety_size is not None):
            self._safety_size = copy.safety_size
        if not (self.settled or copy.cut) and copy.safety_size:
            self._unverified.append(copy)
            if self.settled:
                self._note_unverified()
        return usual

    def _note_unverified(self) -> None:
        first = self._unverified[0]
        why = ", so the plant has its own key: give it with --md4-iv, or --safety-key for BLAKE2b"
        if self._safety != SafetyCode():
            why = " with the key that was given: check --md4-iv, --safety-key and the plant file"
        text = f"no safety code between {{sender}} and {{receiver}} verifies{why}. Decoding goes on"
        fault = Fault(first.at, "safety-code-unverified", text, self.ids, first.fields["sender"])
        self._out.records.append(fault)

    def _safety_text(self) -> str:
        if not self._safety_size:
            return "none" if self._safety_size == 0 else "unchecked"
        return f"{self._safety_size} bytes, {'verified' if self.verified else 'unverified'}"

    def damaged(self, copy: Copy, sender: int, rule: str) -> None:
        """A copy that delivers nothing. It still shows that its channel and its sender work."""
        if self.current:
            end = self.current.ends[sender]
            channel = end.channel(copy.flow)
            channel.damaged += 1
            channel.position, channel.clock = end.count, copy.at.clock
            end.vouched = max(end.vouched, copy.at.clock)
            self.current.damaged[sender] = copy.at.frame
        self._out.records.append(damage_fault(copy, rule, self.ids, sender))

    def _connection_of(self, pdu: Pdu) -> Connection | None:
        if self.current is None:
            return None
        header = pdu.header
        known = [self.current, *self._past]
        if header.type in SET_UP:
            return next((each for each in known if each.sets_up_with(pdu)), None)
        end = self.current.ends[header.sender]
        if header.sequence == end.expected and not end.disconnected:
            return self.current
        for each in known:
            if each.ends[header.sender].has_seen(header):
                return each
        for each in known:
            if each.ends[header.sender].could_send(pdu):
                return each
        near = abs(distance(header.sequence, end.expected)) < NEAR
        # An end's first PDU belongs here if it confirms what its peer has been sending.
        answers = abs(distance(header.confirmed_sequence, end.peer.highest)) < NEAR
        fits = not self.current.closed and (answers or not header.confirmed_sequence)
        return self.current if not end.count and (near or fits) else None

    def end_of(self, copy: Copy) -> End | None:
        """The end of the present connection that has sent PDUs like this one."""
        if self.current is None:
            return None
        end = self.current.ends[copy.fields["sender"]]
        fits = copy.fields["type"] not in SET_UP and end.could_send(copy.read("")[0])
        return end if fits else None

    def _begin(self, pdu: Pdu) -> Connection:
        if self.current:
            self.current.supersede(pdu)
            self._past = [self.current, *self._past][:_PAST_CONNECTIONS]
            self._earlier_health = self._health()
            if pdu.header.type not in SET_UP:
                text = (
                    "{sender} and {receiver} have connected anew, but the capture lacks the set-up"
                )
                fault = Fault(pdu.at, "capture-gap", text, self.ids, pdu.header.sender)
                self._out.records.append(fault)
        before, self.current = self.current, Connection(self.ids, self._out, pdu)
        for old in before.ends.values() if before else ():
            end = self.current.ends[old.id]
            end.heirs = [each.heir(end) for each in old.channels or old.heirs if each.in_use]
        self._connections += 1
        self._strays.clear()
        self.generation += 1
        return self.current

    def finish(self, now: Moment) -> None:
        if self.current:
            self.current.finish(now)
        if self._unverified and not self.settled:
            self._note_unverified()

    def _health(self) -> dict[tuple[str, str], ChannelHealth]:
        """Of the present connection's channels, with their counts from earlier ones."""
        if self.current is None:
            return {}
        health = {}
        for end in self.current.ends.values():
            for channel in end.channels or end.heirs:
                now = replace(channel.health(), silent=self.current.is_silent(end))
                if before := self._earlier_health.get(channel.flow.ends):
                    now = replace(
                        now,
                        copies=now.copies + before.copies,
                        missed=now.missed + before.missed,
                        damaged=now.damaged + before.damaged,
                        outages=now.outages + before.outages,
                        back_at=now.back_at or before.back_at,
                    )
                health[channel.flow.ends] = now
        return health

    def summary(self, clock: float) -> LinkSummary:
        ends = self.current.ends.values() if self.current and not self.current.closed else ()
        quiet = max((clock - end.heard for end in ends if end.count), default=None)
        channels = tuple(self._health().values())
        return LinkSummary(
            self.ids, self._connections, self.check, self._safety_text(), quiet, channels
        )


def damage_fault(copy: Copy, rule: str, link: LinkId | None, sender: int | None) -> Fault:
    code = "check code" if rule == "bad-crc" else "safety code"
    whose = " from {sender}" if link else ""
    text = f"a copy{whose} on channel {copy.flow} fails its {code}, and is not used"
    hosts = (copy.flow.source, copy.flow.destination)
    return Fault(
        copy.at, rule, text, link, sender, Evidence(channel=str(copy.flow), networks=hosts)
    )
