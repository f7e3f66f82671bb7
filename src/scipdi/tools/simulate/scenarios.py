"""Named faults. Each strikes an established element, which then carries on if it can."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar

from scipdi.layers import generic as g
from scipdi.layers import light_signal as ls
from scipdi.layers import point
from scipdi.layers.rasta import TIMEOUT, PduType
from scipdi.layers.sci import Role
from scipdi.tools.simulate.elements import Point, Signal, SimulatedElement
from scipdi.tools.simulate.link import Harm
from scipdi.transport.messages import MASK

FAULT_AT = 3.0  # seconds
P, S = Role.PRIMARY, Role.SECONDARY
_Script = TypeVar("_Script", bound=Callable[[Any], None])


@dataclass(frozen=True)
class Scenario:
    """A named fault: the script that plays it, and the station that it needs."""

    description: str
    script: Callable[[Any], None]
    # The fault strikes the first element of this kind. If the kind is `SimulatedElement`, the
    # script runs on every element instead, before that element starts.
    victim: type[SimulatedElement]
    check_code: str
    signals: int  # the fewest signals that it needs
    duration: float  # the fewest seconds that it needs
    every: float  # unless 0, it strikes every element of the kind, again after so many seconds


SCENARIOS: dict[str, Scenario] = {}


def _scenario(
    description: str,
    victim: type[SimulatedElement] = Signal,
    check_code: str = "A",
    signals: int = 0,
    duration: float = 0.0,
    every: float = 0.0,
) -> Callable[[_Script], _Script]:
    def register(script: _Script) -> _Script:
        name = script.__name__.replace("_", "-")
        SCENARIOS[name] = Scenario(
            description, script, victim, check_code, signals, duration, every
        )
        return script

    return register


def _shake_hands_again(element: SimulatedElement, pause: float = 1.0) -> None:
    element.link.wait(pause)
    element.shake_hands()


def _reconnect(element: SimulatedElement) -> None:
    element.link.wait(1)
    element.start()


@_scenario("Handshake, ordinary work, normal close.", SimulatedElement)
def healthy(element: SimulatedElement) -> None:
    """Nothing is added, because every simulated element does this by itself."""


@_scenario("The signal is released for maintenance and comes back; nothing is wrong.")
def maintenance(signal: Signal) -> None:
    signal.say(g.Cd_Release_PDI_for_Maintenance)
    signal.say(g.Msg_PDI_Available, after=2)
    signal.shake_hands()


@_scenario("A telegram has protocol type 0x31.")
def unknown_protocol(signal: Signal) -> None:
    signal.say(ls.Cd_Set_Luminosity, protocol=0x31)


@_scenario("A telegram has message type 0x0005.")
def unknown_type(signal: Signal) -> None:
    signal.say(ls.Cd_Set_Luminosity, type=0x0005)


@_scenario("A command has one byte too many.")
def wrong_length(signal: Signal) -> None:
    signal.link.send(P, signal.telegram(ls.Cd_Set_Luminosity) + b"\0")


@_scenario("The signal sends a command.")
def wrong_direction(signal: Signal) -> None:
    names = {"sender": signal.operational, "receiver": "DEEIL00000001"}
    signal.link.send(S, signal.telegram(ls.Cd_Set_Luminosity, **names))


@_scenario("A command names the signal's technical identifier.")
def wrong_identifier(signal: Signal) -> None:
    signal.say(ls.Cd_Set_Luminosity, receiver=signal.technical)


@_scenario("A command has luminosity 0x03, and the signal lets it pass.")
def illegal_value(signal: Signal) -> None:
    signal.say(ls.Cd_Set_Luminosity, luminosity=0x03)


@_scenario("A command has luminosity 0x03, and the signal resets the connection.")
def pdi_reset(signal: Signal) -> None:
    illegal_value(signal)
    signal.say(g.Msg_Reset_PDI, reason=g.Reason.CONTENT_ERROR)
    _shake_hands_again(signal)


@_scenario("The interlocking closes the connection for a content error.")
def abnormal_close(signal: Signal) -> None:
    signal.close(g.Reason.CONTENT_ERROR)
    _shake_hands_again(signal)


@_scenario("The signal starts an initialisation that nobody asked for.")
def unexpected_telegram(signal: Signal) -> None:
    signal.say(g.Msg_Start_Initialisation)


@_scenario("The signal says 'no match' to its own version.")
def wrong_version_result(signal: Signal) -> None:
    signal.close()
    signal.say(g.Cd_PDI_Version_Check)
    signal.say(g.Msg_PDI_Version_Check, result="no match")
    signal.close()
    _shake_hands_again(signal)


@_scenario("A status report lacks the luminosity.")
def incomplete_status(signal: Signal) -> None:
    signal.close()
    signal.check_version()
    signal.say(g.Cd_Initialisation_Request)
    signal.say(g.Msg_Start_Initialisation)
    signal.say(ls.Msg_Indicated_Signal_Aspect)
    signal.say(g.Msg_Initialisation_Completed)
    signal.established = signal.at_stop = True


@_scenario("The same command is sent twice.")
def repeated_telegram(signal: Signal) -> None:
    signal.say(ls.Cd_Set_Luminosity, luminosity="night")
    signal.say(ls.Msg_Set_Luminosity, after=signal.delay(), luminosity="night")
    signal.say(ls.Cd_Set_Luminosity, after=0.5, luminosity="night")


@_scenario("A Data PDU announces more bytes than it holds.")
def malformed_pdu(signal: Signal) -> None:
    signal.link.pdu(P, PduType.DATA, b"\x50\x00" + signal.telegram(ls.Cd_Set_Luminosity))


def _altered_heartbeat(signal: Signal, **changes: int) -> None:
    """Send a heartbeat with wrong numbers, which the interlocking drops."""
    signal.link.wait(0.1)
    sent = signal.link.pdu(S, PduType.HEARTBEAT, arrives=False)
    altered = {name: (getattr(sent, name) + change) & MASK for name, change in changes.items()}
    signal.link.sent[-1] = sent._replace(**altered)
    signal.link.lose(S)


@_scenario("The signal confirms a PDU that was never sent, and has to resend.")
def bad_confirmation(signal: Signal) -> None:
    _altered_heartbeat(signal, confirmed_sequence=5000)


@_scenario("One sequence number of the signal leaps by 100,000, and it has to resend.")
def sequence_jump(signal: Signal) -> None:
    _altered_heartbeat(signal, sequence=100_000)


@_scenario("The interlocking sends 22 commands without waiting for a confirmation.")
def send_window_exceeded(signal: Signal) -> None:
    link, values = signal.link, ("night", "day") * 11
    link.pdu(S, PduType.HEARTBEAT)
    link.mwa, usual = 2 * len(values), link.mwa
    for value in values:
        signal.say(ls.Cd_Set_Luminosity, after=0.001, luminosity=value)
    link.mwa = usual


@_scenario("The signal comes back with a control character in its name.")
def bad_identifier(signal: Signal) -> None:
    signal.close()
    signal.operational += "\x07"
    _shake_hands_again(signal)


@_scenario("A message type is sent high byte first.")
def byte_order(signal: Signal) -> None:
    signal.say(ls.Cd_Set_Luminosity, byte_order="big")


@_scenario("The signal comes back with PDI version 1 and the 50-byte aspect message.")
def legacy_layout(signal: Signal) -> None:
    signal.close()
    signal.say(g.Cd_PDI_Version_Check, version=1)
    signal.say(g.Msg_PDI_Version_Check, version=1)
    signal.say(g.Cd_Initialisation_Request)
    signal.say(g.Msg_Start_Initialisation)
    signal.say(ls.Msg_Indicated_Signal_Aspect_50)
    signal.say(g.Msg_Initialisation_Completed)
    signal.close()


@_scenario("The signal comes back with PDI version 4.")
def version_mismatch(signal: Signal) -> None:
    signal.close()
    signal.say(g.Cd_PDI_Version_Check, after=1)
    signal.say(g.Msg_PDI_Version_Check, result="no match", version=4)
    signal.say(g.Cd_Release_PDI_for_Maintenance)


@_scenario("After a data update, the interlocking refuses the signal's checksum three times.")
def checksum_refused(signal: Signal) -> None:
    signal.say(g.Cd_Release_PDI_for_Maintenance)
    signal.checksum, signal.established = signal.checksum[::-1], False
    for _ in range(3):
        signal.say(g.Msg_PDI_Available, after=1.5)
        signal.check_version()
        signal.say(g.Cd_Release_PDI_for_Maintenance)


@_scenario("The signal's application hangs, while its RaSTA lives.")
def handshake_timeout(signal: Signal) -> None:
    signal.close()
    signal.say(g.Cd_PDI_Version_Check)
    signal.link.wait(20)
    signal.close(g.Reason.TIMEOUT)
    signal.shake_hands()


@_scenario("The signal is not available for two seconds.")
def element_unavailable(signal: Signal) -> None:
    signal.say(g.Msg_PDI_Not_Available)
    signal.say(g.Msg_PDI_Available, after=2)
    signal.shake_hands()


@_scenario("A command gets no answer.")
def unanswered_command(signal: Signal) -> None:
    signal.say(ls.Cd_Indicate_Signal_Aspect, basic_aspect="proceed", speed="40 km/h")
    signal.link.wait(3)


@_scenario("A lamp fails: proceed is commanded, and caution is shown.")
def report_differs(signal: Signal) -> None:
    if not signal.at_stop:
        signal.work()
    signal.say(ls.Cd_Indicate_Signal_Aspect, after=0.5, basic_aspect="proceed")
    signal.say(ls.Msg_Indicated_Signal_Aspect, after=signal.delay(), basic_aspect="caution")
    signal.at_stop = False


@_scenario("Stop is commanded, and the signal reports caution for two seconds.")
def wrong_side_aspect(signal: Signal) -> None:
    if signal.at_stop:
        signal.show(basic_aspect="proceed")
    signal.show(basic_aspect="proceed", speed="60 km/h")
    signal.say(ls.Cd_Indicate_Signal_Aspect, after=0.5, basic_aspect="stop")
    signal.say(ls.Msg_Indicated_Signal_Aspect, after=signal.delay(), basic_aspect="caution")
    signal.say(ls.Msg_Indicated_Signal_Aspect, after=2, basic_aspect="stop")
    signal.at_stop = True


@_scenario("The signal takes 1.6 s to report stop.")
def slow_answer(signal: Signal) -> None:
    if signal.at_stop:
        signal.work()
    signal.say(ls.Cd_Indicate_Signal_Aspect, after=0.5, basic_aspect="stop")
    signal.say(ls.Msg_Indicated_Signal_Aspect, after=1.6, basic_aspect="stop")
    signal.at_stop = True


@_scenario("A signal with a fixed luminosity does not answer Set Luminosity; nothing is wrong.")
def luminosity_unchanged(signal: Signal) -> None:
    signal.say(ls.Cd_Set_Luminosity, luminosity="night")
    signal.link.wait(3)


@_scenario("A point's movement fails, and works at the second attempt.", Point)
def element_failure(element: Point) -> None:
    element.position = element.begin_throw()
    element.say(point.Msg_Movement_Failed, after=7)
    element.say(point.Cd_Move_Point, after=1, target=element.position)
    element.say(point.Msg_Point_Position, after=3, position=element.position)


def _damage(signal: Signal, harm: Harm) -> None:
    for _ in range(5):
        signal.link.wait(0.25)
        signal.link.pdu(S, PduType.HEARTBEAT, harm=harm)


@_scenario("Five copies on channel 1 fail their check code.", check_code="C")
def bad_crc(signal: Signal) -> None:
    _damage(signal, Harm.CHECK_CODE)


@_scenario("Five copies on channel 1 fail their safety code.")
def bad_safety_code(signal: Signal) -> None:
    _damage(signal, Harm.SAFETY_CODE)


@_scenario("Network 2 fails for every element.", SimulatedElement)
def channel_down(element: SimulatedElement) -> None:
    element.link.outage = FAULT_AT, math.inf


@_scenario("Network 2 loses a fifth of every element's PDUs.", SimulatedElement, duration=30)
def channel_lossy(element: SimulatedElement) -> None:
    element.link.loss = 0.2


@_scenario(
    "Network 2 is 250 ms slower than network 1, for every element.", SimulatedElement, duration=5
)
def channel_slow(element: SimulatedElement) -> None:
    element.link.lag = 0.25


@_scenario(
    "The first of three signals has no cable to network 2.", SimulatedElement, signals=3, duration=5
)
def single_channel(element: SimulatedElement) -> None:
    if element.link.element == 0:
        element.link.outage = 0.0, math.inf


@_scenario("The signal sends nothing for 1.45 s, and the connection just survives.")
def near_timeout(signal: Signal) -> None:
    signal.link.pdu(S, PduType.HEARTBEAT)
    signal.link.ends[S].silent = True
    signal.link.wait(1.45)
    signal.link.ends[S].silent = False


@_scenario(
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


@_scenario("Heartbeats come every 600 ms, which `--profile udp` does not allow.", SimulatedElement)
def profile_mismatch(element: SimulatedElement) -> None:
    element.link.period = 0.6


@_scenario("A command is lost before the capture point, and resent.")
def retransmission(signal: Signal) -> None:
    signal.link.lose(P, signal.telegram(ls.Cd_Set_Luminosity, luminosity="night"))
    signal.say(ls.Msg_Set_Luminosity, after=signal.delay(), luminosity="night")


@_scenario("The signal loses power; the interlocking times out and keeps calling it.")
def link_silent(signal: Signal) -> None:
    signal.link.ends[S].silent = True
    signal.link.wait(2.5)
    signal.link.disconnect(P, TIMEOUT)
    connect_unanswered(signal)


@_scenario("Every 15 s, each signal reports a failure, times out and connects again.", every=15)
def troubled(signal: Signal) -> None:
    report_differs(signal)
    signal.link.ends[S].silent = True
    signal.link.wait(1.7)
    signal.link.disconnect(P, TIMEOUT)
    signal.link.wait(1.8)
    signal.start()


@_scenario("The signal does not answer two connection requests.")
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


@_scenario("The signal disconnects RaSTA for a protocol sequence error.")
def rasta_disconnect(signal: Signal) -> None:
    signal.link.disconnect(S, 8)
    _reconnect(signal)


@_scenario("The interlocking restarts, and connects anew with no disconnection.")
def connection_lost(signal: Signal) -> None:
    signal.link.ends[P].silent = True
    _reconnect(signal)


@_scenario("The mirror port misses a command; nothing is wrong on the line.")
def capture_gap(signal: Signal) -> None:
    signal.link.send(P, signal.telegram(ls.Cd_Set_Luminosity, luminosity="night"), seen=False)
    signal.say(ls.Msg_Set_Luminosity, after=signal.delay(), luminosity="night")
