"""Two lawful RaSTA stacks in virtual time, with a line and a tap that may do anything.

The stacks follow the SBB reference stack's procedures, and share no code with the analysis. An
interlocking and a signal run on top. What they hand to RaSTA is the truth to compare with.
"""

import heapq
from dataclasses import dataclass, replace
from itertools import count
from random import Random
from typing import NamedTuple

from support import P, S
from transport.rasta.applications import Habits, Interlocking, LightSignal

from scipdi.layers.rasta import PduType as T
from scipdi.layers.rasta import RastaConnection, RastaDisconnection, join_messages
from scipdi.tools.simulate import wire
from scipdi.tools.simulate.link import Harm, Sent

T_MAX, T_H, T_SEQ, CYCLE = 1.8, 0.3, 0.1, 0.005
MASK = 2**32 - 1
SET_UP = bytes(RastaConnection())


class Spell(NamedTuple):
    """For a while, all copies are lost at one place, or held up before the tap."""

    kind: str  # before, after, capture, delay (until the end) or late (by some seconds)
    start: float
    end: float
    senders: tuple
    seconds: float = 0.0


@dataclass(frozen=True)
class Conditions:
    loss_before: float = 0.0  # of each copy, between its sender and the tap
    loss_after: float = 0.0
    loss_in_capture: float = 0.0
    together: bool = False  # both channels lose the same PDUs
    delay: float = 0.001
    jitter: float = 0.0
    lag: float = 0.0  # of the second channel
    joins_at: float = 0.0
    tapped: tuple = (P, S)
    seconds: float = 20.0
    spells: tuple = ()
    habits: Habits = Habits()  # noqa: RUF009 - a named tuple


class Stack:
    def __init__(self, run, role, rasta_id):
        self.run, self.role, self.id = run, role, rasta_id
        self.uptime = run.dice.randrange(2**32)
        self.state, self.epoch = "down", 0
        self.expected_number = 0

    @property
    def ts(self):
        return self.uptime + int(self.run.now * 1000)

    def open(self):
        self.sn, self.number, self.cs, self.cts = self.run.dice.randrange(2**32), 0, 0, 0
        self.buffer, self.echoed, self.deferred = [], self.ts, {}
        self.state, self.epoch, self.first_sn = "start", self.epoch + 1, self.sn
        self.supervise(self.epoch)

    def send(self, kind, body=b""):
        numbers = self.sn, self.cs, self.ts, self.cts
        pdu = Sent(
            0, 0, self.role, (), self.number, kind, self.peer.id, self.id, *numbers, body, Harm.NONE
        )
        if kind in (T.DATA, T.RETRANSMITTED_DATA):
            self.buffer.append((self.sn, body))
        self.sn, self.number, self.last_sent = self.sn + 1, self.number + 1, self.run.now
        self.run.transmit(pdu, self.peer)

    def say(self, telegram):
        self.run.said[self.role].append(telegram)
        self.send(T.DATA, join_messages([telegram]))

    def later(self, seconds, action, *arguments):
        """Unless the connection ends first."""
        epoch = self.epoch
        self.run.at(seconds, lambda: self.epoch == epoch and action(*arguments))

    def supervise(self, epoch):
        if self.ts - self.echoed > T_MAX * 1000:
            self.send(T.DISCONNECTION_REQUEST, bytes(RastaDisconnection(reason=4)))
            return self.close()
        if self.state != "start" and self.run.now - self.last_sent >= T_H:
            self.send(T.HEARTBEAT)
        return self.later(10 * CYCLE, self.supervise, epoch)

    def close(self):
        self.state, self.epoch, self.expected_number = "down", self.epoch + 1, 0
        self.application.lose_connection()
        if self.role is P:
            self.later(T_MAX, self.connect)

    def connect(self):
        self.open()
        self.send(T.CONNECTION_REQUEST, SET_UP)

    def arrive(self, pdu):
        """The redundancy layer."""
        if pdu.number == self.expected_number:
            self.expected_number += 1
            self.receive(pdu)
            if self.state == "down":
                self.expected_number = 0
            elif following := self.deferred.pop(self.expected_number, None):
                self.arrive(following)
        elif self.expected_number and 0 < pdu.number - self.expected_number < 40:
            self.deferred[pdu.number] = pdu
            self.later(T_SEQ, self.skip_to, pdu.number)

    def skip_to(self, number):
        while self.state != "down" and self.expected_number <= number:
            self.expected_number = min(self.deferred)
            self.arrive(self.deferred.pop(self.expected_number))

    def receive(self, pdu):
        """The safety layer."""
        kind = pdu.type
        if self.state == "down":
            if (
                kind == T.CONNECTION_REQUEST
                and self.role is S
                and pdu.sequence != getattr(self, "served", None)
            ):
                self.open()
                self.served = pdu.sequence
                self.accept(pdu)
                self.send(T.CONNECTION_RESPONSE, SET_UP)
            return
        if not self.first_sn <= pdu.confirmed_sequence < self.sn:
            self.expected_number -= kind == T.CONNECTION_RESPONSE
            return
        in_sequence = pdu.sequence == self.cs + 1
        if kind == T.DISCONNECTION_REQUEST:
            self.close()
        elif kind == T.CONNECTION_RESPONSE:
            self.accept(pdu)
            self.state = "up"
            self.send(T.HEARTBEAT)
            self.later(CYCLE, self.application.connect)
        elif self.state == "start" and not in_sequence:
            self.send(T.DISCONNECTION_REQUEST, bytes(RastaDisconnection(reason=3)))
            self.close()
        elif kind == T.RETRANSMISSION_REQUEST:
            if in_sequence:
                self.accept(pdu)
            self.resend(pdu.confirmed_sequence)
            if not in_sequence:
                self.ask()
        elif kind == T.RETRANSMISSION_RESPONSE:
            self.accept(pdu)
            self.state = "up"
        elif self.state != "asked" and in_sequence:
            self.accept(pdu)
            self.state = "up"
            if pdu.body:
                self.application.deliver(pdu.body[2:])
        else:
            self.ask()

    def accept(self, pdu):
        self.cs, self.cts = pdu.sequence, pdu.timestamp
        if pdu.type != T.CONNECTION_REQUEST:
            self.echoed = pdu.confirmed_timestamp
        self.buffer = [each for each in self.buffer if each[0] > pdu.confirmed_sequence]

    def ask(self):
        if self.state != "asked":
            self.state = "asked"
            self.send(T.RETRANSMISSION_REQUEST)

    def resend(self, after):
        again, self.buffer = [body for sn, body in self.buffer if sn > after], []
        self.send(T.RETRANSMISSION_RESPONSE)
        for body in again:
            self.send(T.RETRANSMITTED_DATA, body)
        self.send(T.HEARTBEAT)


class Run:
    def __init__(self, seed, conditions):
        self.dice, self.conditions, self.now = Random(seed), conditions, 0.0
        self._agenda, self._order, self._tapped = [], count(), []
        self.said = {P: [], S: []}
        self.primary, self.secondary = Stack(self, P, 0x61), Stack(self, S, 0x1001)
        self.primary.peer, self.secondary.peer = self.secondary, self.primary
        self.primary.application = Interlocking(self.primary, conditions.habits, self.dice)
        self.secondary.application = LightSignal(self.secondary, conditions.habits, self.dice)
        self.primary.connect()
        while self._agenda[0][0] < conditions.seconds:
            self.now, _, action = heapq.heappop(self._agenda)
            action()

    def at(self, seconds, action):
        heapq.heappush(self._agenda, (self.now + seconds, next(self._order), action))

    def transmit(self, pdu, receiver):
        given, dice = self.conditions, self.dice
        rolls = [dice.random() for _ in range(3)]
        spells = {
            each.kind: each
            for each in given.spells
            if each.start <= self.now < each.end and pdu.role in each.senders
        }
        for channel in (0, 1):
            before, after, capture = rolls if given.together else [dice.random() for _ in rolls]
            to_tap = given.delay / 2 + given.lag * channel + dice.uniform(0, given.jitter)
            to_tap += spells["delay"].end - self.now if "delay" in spells else 0
            to_tap += spells["late"].seconds if "late" in spells else 0
            if before < given.loss_before or "before" in spells:
                continue
            time = self.now + to_tap
            copied = capture >= given.loss_in_capture and "capture" not in spells
            if copied and pdu.role in given.tapped and time >= given.joins_at:
                numbers = "sequence", "confirmed_sequence", "timestamp", "confirmed_timestamp"
                wrapped = {name: getattr(pdu, name) & MASK for name in numbers}
                self._tapped.append(pdu._replace(time=time, channels=(channel,), **wrapped))
            if after >= given.loss_after and "after" not in spells:
                self.at(to_tap + given.delay / 2 + CYCLE, lambda: receiver.arrive(pdu))

    def capture(self):
        frames = wire.frames(wire.seal(self._tapped, wire.Codes()))
        return list(zip(frames.rows["time"].tolist(), frames.packets(), strict=True))


def any_conditions(dice):
    """Each kind of trouble is there in about every other run."""

    def sometimes(most):
        return dice.choice([0, dice.uniform(0, most)])

    together = dice.random() < 0.5
    most = 0.08 if together else 0.28
    return Conditions(
        *(sometimes(most), sometimes(most), sometimes(2 * most), together),
        *(0.001 + sometimes(0.13), sometimes(0.04), dice.choice([0, sometimes(0.7)])),
        joins_at=dice.choice([0, sometimes(8)]),
        tapped=dice.choice([(P, S)] * 6 + [(P,), (S,)]),
    )


def any_spells(dice):
    """Outages and stalls, on a line that is otherwise sound in two runs of three."""

    def spell():
        kind = dice.choice(["before", "after", "capture", "delay"])
        start, longest = dice.uniform(0, 16), 1.5 if kind == "delay" else dice.choice([1, 6])
        senders = dice.choice([(P, S), (P, S), (P,), (S,)])
        return Spell(kind, start, start + dice.uniform(0.1, longest), senders)

    line = dice.choice([Conditions(), Conditions(delay=0.1, jitter=0.05), any_conditions(dice)])
    return replace(line, spells=tuple(spell() for _ in range(dice.randint(1, 4))))


def any_habits(dice):
    """Applications that read late and act at random moments, on any line."""
    line = dice.choice(
        [Conditions(), Conditions(delay=0.1), any_conditions(dice), any_spells(dice)]
    )
    habits = Habits(dice.uniform(0, 0.4), dice.choice([0.5, 2, 5]), dice.choice([0, 0.2]))
    return replace(line, habits=habits)
