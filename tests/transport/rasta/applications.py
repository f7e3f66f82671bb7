"""A lawful interlocking and a lawful signal, after the state machines of Eu.Doc.119 and 32."""

from typing import NamedTuple

from scipdi import layers as la
from scipdi.tools.simulate.elements import Signal
from scipdi.tools.simulate.link import SimulatedLink

STOP, PROCEED, CAUTION = ({"basic_aspect": name} for name in ("stop", "proceed", "caution"))
ASPECTS = [STOP, PROCEED, CAUTION, *({**PROCEED, "speed": n} for n in range(1, 9))]
COMMAND, ASPECT, LUMINOSITY, REQUEST, START, COMPLETED = 0x01, 0x03, 0x04, 0x21, 0x22, 0x23
CHECK, RESULT, CLOSE, RELEASE, AVAILABLE, NOT_AVAILABLE, RESET = 0x24, 0x25, *range(0x27, 0x2C)
PROTOCOL_ERROR, NORMAL = 1, 4
build = Signal(SimulatedLink()).telegram


class Habits(NamedTuple):
    reads_within: float = 0.0  # seconds after its stack has a telegram
    acts_every: float = 0.0  # it ends the connection about so often; 0 is never
    lamp_failures: float = 0.0  # the share of commands for which the signal falls back


class Application:
    """It reads in order. What it has planned is dropped when its state changes."""

    def __init__(self, stack, habits, dice):
        self.stack, self.habits, self.dice = stack, habits, dice
        self.state, self._changes, self._reads_at = "idle", 0, 0.0

    def say(self, layer, **fields):
        self.stack.say(build(layer, **fields))

    def enter(self, state):
        self.state, self._changes = state, self._changes + 1

    def later(self, seconds, action, *arguments):
        changes = self._changes
        self.stack.later(seconds, lambda: self._changes == changes and action(*arguments))

    def sometime(self, action):
        if self.habits.acts_every:
            self.later(self.dice.expovariate(1 / self.habits.acts_every), action)

    def lose_connection(self):
        self.enter("idle")

    def deliver(self, data):
        if not self.habits.reads_within:
            return self.read(data[1], data)
        now = self.stack.run.now
        due = now + self.dice.uniform(0, self.habits.reads_within)
        self._reads_at = max(self._reads_at + 1e-6, due)
        return self.stack.later(self._reads_at - now, self.read, data[1], data)


class Interlocking(Application):
    def connect(self):
        self.commanded = STOP
        self.say(la.Cd_PDI_Version_Check)
        self.go_on("checking")

    def go_on(self, state):
        self.enter(state)
        self.sometime(self.end)

    def end(self):
        if self.dice.random() < 0.5:
            self.close(NORMAL)
        else:
            self.say(la.Cd_Release_PDI_for_Maintenance)
            self.suspend()

    def suspend(self):
        self.enter("suspended")
        self.later(self.dice.uniform(2, 4), self.connect)  # a maintainer makes it try again

    def close(self, reason):
        self.say(la.Cd_Close_PDI, reason=reason)
        self.wait_for_the_operator()

    def wait_for_the_operator(self):
        self.enter("idle")
        self.later(self.dice.uniform(0.05, 2), self.connect)

    def read(self, kind, data):
        if self.state in ("idle", "suspended"):
            if (self.state, kind) == ("suspended", AVAILABLE):
                self.connect()
        elif kind == RESET:
            self.wait_for_the_operator()
        elif kind == NOT_AVAILABLE:
            self.suspend()
        elif (self.state, kind) == ("checking", RESULT):
            self.say(la.Cd_Initialisation_Request)
            self.go_on("requesting")
        elif (self.state, kind) == ("requesting", START):
            self.go_on("listening")
        elif (self.state, kind) == ("listening", COMPLETED):
            self.go_on("established")
            self.later(0.1, self.command)
        elif kind != AVAILABLE and not (
            kind in (ASPECT, LUMINOSITY) and self.state in ("listening", "established")
        ):
            self.close(PROTOCOL_ERROR)

    def command(self):
        self.commanded = self.dice.choice([each for each in ASPECTS if each != self.commanded])
        self.say(la.Cd_Indicate_Signal_Aspect, **self.commanded)
        self.later(self.dice.choice([0.02, 0.1, 0.5, 1, 3]), self.command)


class LightSignal(Application):
    def go_on(self, state):
        self.enter(state)
        self.sometime(self.end)

    def end(self):
        if self.dice.random() < 0.5:
            self.reset(self.dice.randint(1, 3))
        else:
            self.say(la.Msg_PDI_Not_Available)
            self.suspend()

    def reset(self, reason):
        self.say(la.Msg_Reset_PDI, reason=reason)
        self.enter("idle")

    def suspend(self):
        self.enter("suspended")
        self.later(self.dice.uniform(0.05, 3), self.become_available)

    def become_available(self):
        self.say(la.Msg_PDI_Available)
        self.enter("idle")

    def read(self, kind, data):
        if self.state == "suspended":
            if kind == CHECK:
                self.say(la.Msg_PDI_Not_Available)
        elif self.state == "idle":
            if kind == CHECK:
                self.say(la.Msg_PDI_Version_Check)
                self.go_on("checked")
        elif kind == CLOSE:
            self.enter("idle")
        elif kind == RELEASE:
            self.suspend()
        elif (self.state, kind) == ("checked", REQUEST):
            self.report_status()
        elif (self.state, kind) == ("established", COMMAND):
            aspect = next(e for e in ASPECTS if build(la.Cd_Indicate_Signal_Aspect, **e) == data)
            self.later(0.15, self.show, aspect)
        else:
            self.reset(PROTOCOL_ERROR)

    def report_status(self):
        self.say(la.Msg_Start_Initialisation)
        self.go_on("reporting")
        self.shown = None
        self.later(0.01, self.show, STOP)
        self.later(0.02, self.say, la.Msg_Set_Luminosity)
        self.later(0.03, self.complete)

    def complete(self):
        self.say(la.Msg_Initialisation_Completed)
        self.go_on("established")

    def show(self, aspect):
        failures = self.habits.lamp_failures
        if failures and aspect != STOP and self.dice.random() < failures:
            aspect = CAUTION if aspect == PROCEED else STOP
        if aspect != self.shown:
            self.shown = aspect
            self.say(la.Msg_Indicated_Signal_Aspect, **aspect)
