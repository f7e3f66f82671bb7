"""Scenarios in which RaSTA, the network or the capture has the fault."""

import math

from scipdi.layers import light_signal as ls
from scipdi.layers.rasta import TIMEOUT, PduType
from scipdi.layers.sci import Role
from scipdi.tools.simulate.elements import Signal, SimulatedElement
from scipdi.tools.simulate.link import Harm
from scipdi.tools.simulate.scenarios.catalogue import FAULT_AT, scenario
from scipdi.tools.simulate.scenarios.of_telegrams import report_differs
from scipdi.transport.messages import MASK

P, S = Role.PRIMARY, Role.SECONDARY


def _reconnect(element: SimulatedElement) -> None:
    element.link.wait(1)
    element.start()


@scenario("A Data PDU announces more bytes than it holds.")
def malformed_pdu(signal: Signal) -> None:
    signal.link.pdu(P, PduType.DATA, b"\x50\x00" + signal.telegram(ls.Cd_Set_Luminosity))


def _altered_heartbeat(signal: Signal, **changes: int) -> None:
    """Send a heartbeat with wrong numbers, which the interlocking drops."""
    signal.link.wait(0.1)
    sent = signal.link.pdu(S, PduType.HEARTBEAT, arrives=False)
    altered = {name: (getattr(sent, name) + change) & MASK for name, change in changes.items()}
    signal.link.sent[-1] = sent._replace(**altered)
    signal.link.lose(S)


@scenario("The signal confirms a PDU that was never sent, and has to resend.")
def bad_confirmation(signal: Signal) -> None:
    _altered_heartbeat(signal, confirmed_sequence=5000)


@scenario("One sequence number of the signal leaps by 100,000, and it has to resend.")
def sequence_jump(signal: Signal) -> None:
    _altered_heartbeat(signal, sequence=100_000)


@scenario("The interlocking sends 22 commands without waiting for a confirmation.")
def send_window_exceeded(signal: Signal) -> None:
    link, values = signal.link, ("night", "day") * 11
    link.pdu(S, PduType.HEARTBEAT)
    link.mwa, usual = 2 * len(values), link.mwa
    for value in values:
        signal.say(ls.Cd_Set_Luminosity, after=0.001, luminosity=value)
    link.mwa = usual


def _damage(signal: Signal, harm: Harm) -> None:
    for _ in range(5):
        signal.link.wait(0.25)
        signal.link.pdu(S, PduType.HEARTBEAT, harm=harm)


@scenario("Five copies on channel 1 fail their check code.", check_code="C")
def bad_crc(signal: Signal) -> None:
    _damage(signal, Harm.CHECK_CODE)


@scenario("Five copies on channel 1 fail their safety code.")
def bad_safety_code(signal: Signal) -> None:
    _damage(signal, Harm.SAFETY_CODE)


@scenario("Network 2 fails for every element.", SimulatedElement)
def channel_down(element: SimulatedElement) -> None:
    element.link.outage = FAULT_AT, math.inf


@scenario("Network 2 loses a fifth of every element's PDUs.", SimulatedElement, duration=30)
def channel_lossy(element: SimulatedElement) -> None:
    element.link.loss = 0.2


@scenario(
    "Network 2 is 250 ms slower than network 1, for every element.", SimulatedElement, duration=5
)
def channel_slow(element: SimulatedElement) -> None:
    element.link.lag = 0.25


@scenario(
    "The first of three signals has no cable to network 2.", SimulatedElement, signals=3, duration=5
)
def single_channel(element: SimulatedElement) -> None:
    if element.link.element == 0:
        element.link.outage = 0.0, math.inf


@scenario("The signal sends nothing for 1.45 s, and the connection just survives.")
def near_timeout(signal: Signal) -> None:
    signal.link.pdu(S, PduType.HEARTBEAT)
    signal.link.ends[S].silent = True
    signal.link.wait(1.45)
    signal.link.ends[S].silent = False


@scenario(
    "Three links are bad: one is lossy, one is slow, and one has a single channel.",
    SimulatedElement,
    signals=5,
    duration=30,
)
def bad_links(element: SimulatedElement) -> None:
    single_channel(element)
    if element.link.element == 1:
        element.link.loss = 0.2
    elif element.link.element == 2:
        element.link.lag += 0.25


@scenario("Heartbeats come every 600 ms, which `--profile udp` does not allow.", SimulatedElement)
def profile_mismatch(element: SimulatedElement) -> None:
    element.link.period = 0.6


@scenario("A command is lost before the capture point, and resent.")
def retransmission(signal: Signal) -> None:
    signal.link.lose(P, signal.telegram(ls.Cd_Set_Luminosity, luminosity="night"))
    signal.say(ls.Msg_Set_Luminosity, after=signal.delay(), luminosity="night")


@scenario("The signal loses power; the interlocking times out and keeps calling it.")
def link_silent(signal: Signal) -> None:
    signal.link.ends[S].silent = True
    signal.link.wait(2.5)
    signal.link.disconnect(P, TIMEOUT)
    connect_unanswered(signal)


@scenario("Every 15 s, each signal reports a failure, times out and connects again.", every=15)
def troubled(signal: Signal) -> None:
    report_differs(signal)
    signal.link.ends[S].silent = True
    signal.link.wait(1.7)
    signal.link.disconnect(P, TIMEOUT)
    signal.link.wait(1.8)
    signal.start()


@scenario("The signal does not answer two connection requests.")
def connect_unanswered(signal: Signal) -> None:
    link = signal.link
    if link.up:
        signal.close()
        link.disconnect()
    for _ in range(2):
        link.wait(0.5)
        link.request()
        link.wait(1.8)
        link.disconnect(P, TIMEOUT)
    _reconnect(signal)


@scenario("The signal disconnects RaSTA for a protocol sequence error.")
def rasta_disconnect(signal: Signal) -> None:
    signal.link.disconnect(S, 8)
    _reconnect(signal)


@scenario("The signal ends three connections in a row with reason 0, before any telegram.")
def thrown_out(signal: Signal) -> None:
    signal.close()
    signal.link.disconnect()
    for _ in range(3):
        signal.link.wait(1)
        signal.link.connect()
        signal.link.disconnect(S)
    _reconnect(signal)


@scenario("The interlocking restarts, and connects anew with no disconnection.")
def connection_lost(signal: Signal) -> None:
    signal.link.ends[P].silent = True
    _reconnect(signal)


@scenario("The mirror port misses a command; nothing is wrong on the line.")
def capture_gap(signal: Signal) -> None:
    signal.link.send(P, signal.telegram(ls.Cd_Set_Luminosity, luminosity="night"), seen=False)
    signal.say(ls.Msg_Set_Luminosity, after=signal.delay(), luminosity="night")
