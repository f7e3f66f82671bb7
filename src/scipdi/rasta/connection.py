"""One RaSTA connection, from its request to its end, and the faults of its transport."""

from scipdi.events import Evidence, LinkId
from scipdi.layers.rasta import DISCONNECTION_REASONS, TIMEOUT, PduType
from scipdi.messages import MASK, Ended, Fault, Gap, Moment, Opened, distance
from scipdi.rasta.end import NEAR, Channel, End, Pdu
from scipdi.rasta.ordering import Ordering
from scipdi.rasta.outbox import Outbox
from scipdi.rasta.silence import CHECK_EVERY, Silence, is_overdue
from scipdi.wording import counted, duration

SET_UP = (PduType.CONNECTION_REQUEST, PduType.CONNECTION_RESPONSE)
_ONE_WAY_PDUS = 5
_PROOF_OF_LIFE = 2  # PDUs that were received while the capture showed none


class Connection:
    def __init__(self, link: LinkId, out: Outbox, first: Pdu) -> None:
        self._link, self._out = link, out
        a, b = End(link[0], out), End(link[1], out)
        a.peer, b.peer = b, a
        self.ends = {a.id: a, b.id: b}
        self.started = first.at
        from_start = first.header.type in SET_UP
        self.order = Ordering(link, (a, b), first.at, from_start, self._disconnected)
        self.silence = Silence((a, b), self._refusal)
        self._request = first if first.header.type == PduType.CONNECTION_REQUEST else None
        self._never_answered = False
        self._malformed: dict[End, int] = {}  # the sequence number of each end's latest
        self._still: dict[End, tuple[float, int]] = {}  # since which timestamp time stands still
        self.refused: tuple[int, int] | None = None  # by ICMP: the frame, and whose PDU it was
        self.damaged: dict[int, int] = {}  # RaSTA id -> frame of its latest damaged copy
        out.records.append(Opened(first.at, link, from_start))

    @property
    def closed(self) -> bool:
        return self.order.closed

    def is_silent(self, end: End) -> bool:
        """Whether the end has fallen silent, or has only asked for a connection in vain."""
        asked = end.first is not None and end.first.header.type == PduType.CONNECTION_REQUEST
        in_vain = asked and not end.peer.count and (end.count == 1 or end.disconnected)
        return in_vain or end.silent_at == end.count

    def sets_up_with(self, pdu: Pdu) -> bool:
        """Whether a connection request or response belongs to this connection."""
        header = pdu.header
        end = self.ends[header.sender]
        if end.first and end.first.header.sequence == header.sequence:
            return end.first.header.timestamp == header.timestamp
        responds = header.type == PduType.CONNECTION_RESPONSE and not end.count
        request = end.peer.first
        if responds and request and header.confirmed_sequence == request.header.sequence:
            return True
        # A slow channel's copy of a set-up that began just before the capture.
        recent = not self.closed and pdu.at.clock - self.started.clock < self._out.t_max
        if end.first and distance(header.timestamp, end.first.header.timestamp) <= 0:
            return recent and 0 < distance(end.first.header.sequence, header.sequence) < NEAR
        return recent and self.order.lacks(end, header.sequence)

    def receive(self, channel: Channel, pdu: Pdu, malformed: str | None) -> None:
        end, header, at = channel.end, pdu.header, pdu.at
        new = self.order.wants(end, header.sequence)
        if new:
            self._arrive(end, pdu, malformed)
        elif self.order.complete(end, pdu):
            new = True
        elif self._malformed.get(end) == header.sequence and not malformed:
            # Its receiver dropped the malformed PDU, and the sender uses the number again.
            del self._malformed[end]
            self.order.deliver_apart(end, pdu, stray=False)
        channel.carry(header.sequence, at.clock, at.frame)
        if new:
            self.order.drain(at)

    def _arrive(self, end: End, pdu: Pdu, malformed: str | None) -> None:
        header, at = pdu.header, pdu.at
        unseen = distance(header.confirmed_sequence, end.peer.highest) if end.peer.count else 0
        self.silence.settle(real=unseen < _PROOF_OF_LIFE)
        if self._out.pdu_events:
            self._out.records.append(header)
        if malformed:
            self._malformed[end] = header.sequence
            self.fault(at, "malformed-pdu", f"{{sender}} sent {malformed}", end)
        elif header.type == PduType.RETRANSMISSION_REQUEST and not self.closed:
            self._retransmission(end.peer, pdu)
        if self._request and pdu is not self._request:
            gives_up = header.type == PduType.DISCONNECTION_REQUEST
            if gives_up and header.sender == self._request.header.sender:
                self._unanswered(at)
            self._request = None
        self.order.add(end, pdu)
        if end.count and distance(header.sequence, end.highest) <= 0:
            return
        if unseen > 0 and header.confirmed_sequence != end.confirmed:
            end.peer.vouched = at.clock  # it is sending, though the capture misses it
        for channel in end.channels:
            if channel.position != end.count and channel.has_just_failed():
                self._channel_down(channel, at)
        self._watch_still_clock(end, pdu)
        end.first = end.first or pdu
        end.disconnected = header.type == PduType.DISCONNECTION_REQUEST and not malformed
        end.advance(
            header.type == PduType.HEARTBEAT,
            header.sequence,
            header.confirmed_sequence,
            header.timestamp,
            at.clock,
            at.time or 0.0,
            at.frame,
        )

    def fault(
        self, at: Moment, rule: str, text: str, end: End, evidence: Evidence | None = None
    ) -> None:
        fault = Fault(at, rule, text, self._link, end.id, evidence or Evidence())
        self._out.records.append(fault)

    def _retransmission(self, sender: End, request: Pdu) -> None:
        after = request.header.confirmed_sequence
        if self.order.asked(sender, request.header):
            hint, place = "lost-after", "it passed the capture point, and was lost after it"
        elif not sender.count or request.at.clock <= self._out.unreliable_until:
            hint, place = "", "the capture cannot tell where it was lost"
        elif self.damaged.get(sender.id, 0) > self.order.frame_before_hole(sender):
            hint, place = "lost-damaged", "it was already damaged before the capture point"
        else:
            hint, place = "lost-before", "it was lost before the capture point"
        text = f"{{receiver}} asks {{sender}} to resend from sequence number {(after + 1) & MASK}"
        evidence = Evidence(hints=frozenset([hint] if hint else []))
        self.fault(request.at, "retransmission", f"{text}: {place}", sender, evidence)

    def _watch_still_clock(self, end: End, pdu: Pdu) -> None:
        time, timestamp = pdu.at.time, pdu.header.timestamp
        if time is None or time != end.time or not end.count:
            return
        if self._still.get(end, (None, 0))[0] != time:
            self._still[end] = time, end.timestamp
        elapsed = distance(timestamp, self._still[end][1]) / 1000
        if elapsed > self._out.t_max and self._out.still_at != time:
            self._out.still_at = time
            text = (
                f"the capture's clock stands still while RaSTA's timestamps move on by "
                f"{duration(elapsed)}; times and timers mean nothing here"
            )
            self.fault(pdu.at, "clock-step", text, end)

    def _channel_down(self, channel: Channel, at: Moment) -> None:
        end, flow = channel.end, channel.flow
        if self.closed:
            return
        hosts = (flow.source, flow.destination)
        reverse = [
            each
            for each in end.peer.channels
            if set(each.flow.ends) == set(flow.ends) and end.peer.count - each.position > 1
        ]
        for each in (channel, *reverse):
            each.outages += each.reported_at != each.position
            each.reported_at = each.position
        way = "in both directions" if reverse else "from {sender} to {receiver}"
        text = (
            f"channel {flow} is silent {way} since frame {channel.frame}: another channel has "
            f"carried {counted(end.count - channel.position, 'PDU')} that this one has not"
        )
        hints = frozenset(["both-directions" if reverse else "one-direction"])
        evidence = Evidence(frames=(channel.frame,), channel=str(flow), networks=hosts, hints=hints)
        self.fault(at, "channel-down", text, end, evidence)

    def _refusal(self, sender: End, since: int) -> tuple[str, Evidence]:
        """What ICMP adds to the silence of the sender's peer."""
        if self.refused and self.refused[1] == sender.id and self.refused[0] > since:
            text = f"; its host answers ICMP port unreachable (frame {self.refused[0]})"
            return text, Evidence(frames=(since, self.refused[0]), hints=frozenset(["refused"]))
        return "", Evidence(frames=(since,))

    def _unanswered(self, at: Moment) -> None:
        request, self._request = self._request, None
        if request and at.clock > self._out.unreliable_until:
            end, self._never_answered = self.ends[request.header.sender], True
            icmp, evidence = self._refusal(end, request.at.frame)
            text = (
                f"{{sender}} does not answer the connection request of {{receiver}} in frame "
                f"{request.at.frame} ({request.header.channel}){icmp}"
            )
            self.fault(at, "connect-unanswered", text, end.peer, evidence)

    def _disconnected(self, end: End, pdu: Pdu) -> None:
        if pdu.reason:
            meaning = DISCONNECTION_REASONS.get(pdu.reason, "unknown")
            # A timeout points to the peer, and every other reason to the end that gives it.
            timeout = pdu.reason == TIMEOUT
            own, other = ("{receiver}", "{sender}") if timeout else ("{sender}", "{receiver}")
            text = f"{own} disconnects RaSTA with reason {pdu.reason} ({meaning})"
            frames: tuple[int, ...] = ()
            hints = []
            quiet = pdu.at.clock - end.peer.heard
            if end.peer.count and is_overdue(end.peer, pdu.at.clock):
                text += f"; {other} was last heard {duration(quiet)} before, "
                text += f"in frame {end.peer.frame}"
                frames = (end.peer.frame,)
            elif end.peer.count and timeout:
                damaged = self.damaged.get(end.peer.id, 0) > end.peer.frame
                hints = ["only-damaged" if damaged else "peer-heard"]
            elif self._never_answered:
                hints = ["never-answered"]
            evidence = Evidence(frames=frames, reason=pdu.reason, hints=frozenset(hints))
            self.fault(pdu.at, "rasta-disconnect", text, end.peer if timeout else end, evidence)
        self._out.records.append(Ended(pdu.at, self._link, end.id, restarted=False))
        self._note_one_way(pdu.at, final=True)

    def supersede(self, pdu: Pdu) -> None:
        """Another connection of the same ids has begun with this PDU."""
        was_open = not self.closed
        self.silence.settle(real=pdu.header.type in SET_UP)
        if pdu.header.type == PduType.CONNECTION_REQUEST:
            self._unanswered(pdu.at)
        self.finish(pdu.at)
        if was_open and pdu.header.type in SET_UP:
            self._note_pause(pdu.at)
            self._out.records.append(Ended(pdu.at, self._link, pdu.header.sender, restarted=True))

    def _note_pause(self, now: Moment) -> None:
        """A partner that is left alone says so. Total silence may hide an orderly end."""
        last = max(self.ends.values(), key=lambda end: end.frame)
        paused = (now.time or 0.0) - last.time - (now.clock - last.clock)
        if last.peer.count and not is_overdue(last.peer, last.clock) and paused > self._out.t_max:
            text = (
                f"the capture is empty for {duration(paused)}, and does not show how the "
                "connection of {sender} and {receiver} ended"
            )
            self.fault(now, "capture-gap", text, last)
            self._out.records.append(Gap(now, self._link, last.id, last.expected, last.expected))

    def finish(self, now: Moment) -> None:
        self.silence.settle(real=True)
        if not self.closed:
            self.order.drain(now, force=True)
            self.order.finish(now)
            self._note_one_way(now, final=True)

    def _note_one_way(self, now: Moment, final: bool) -> None:
        for end in self.ends.values():
            if end.first is None or end.peer.count:
                continue
            answered = end.confirmed != end.first.header.confirmed_sequence
            if (answered and (final or end.count >= _ONE_WAY_PDUS)) or end.count > _ONE_WAY_PDUS:
                text = (
                    "only what {sender} sends to {receiver} is in the capture, so nothing that "
                    "depends on the other direction is judged"
                )
                if not answered:
                    text = (
                        "so far only {sender} is heard, and it confirms nothing new: {receiver} "
                        "is silent, or missing from the capture"
                    )
                self.fault(now, "one-way-capture", text, end)

    def check(self, now: Moment) -> float:
        """Run the timers. Returns the clock at which they need to run again."""
        due = now.clock + CHECK_EVERY
        if self._request:
            deadline = self._request.at.clock + self._out.t_max
            if now.clock <= deadline:
                return min(due, deadline)
            if self.ends[self._request.header.sender].watched:
                self._unanswered(now)
            return due
        self._note_one_way(now, final=False)
        return self.silence.check(now)
