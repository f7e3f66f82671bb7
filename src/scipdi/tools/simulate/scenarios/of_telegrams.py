"""Scenarios in which an application has the fault."""

from scipdi.layers import generic as g
from scipdi.layers import light_signal as ls
from scipdi.layers import point
from scipdi.layers.sci import Role
from scipdi.layers.train_detection import Msg_TVPS_Occupancy_Status
from scipdi.tools.simulate.elements import Detection, Point, Signal, SimulatedElement
from scipdi.tools.simulate.scenarios.catalogue import scenario

P, S = Role.PRIMARY, Role.SECONDARY


def _shake_hands_again(element: SimulatedElement, pause: float = 1.0) -> None:
    element.link.wait(pause)
    element.shake_hands()


@scenario("Handshake, ordinary work, normal close.", SimulatedElement)
def healthy(element: SimulatedElement) -> None:
    """Nothing is added, because every simulated element does this by itself."""


@scenario("The signal is released for maintenance and comes back; nothing is wrong.")
def maintenance(signal: Signal) -> None:
    signal.say(g.Cd_Release_PDI_for_Maintenance)
    signal.say(g.Msg_PDI_Available, after=2)
    signal.shake_hands()


@scenario("A telegram has protocol type 0x31.")
def unknown_protocol(signal: Signal) -> None:
    signal.say(ls.Cd_Set_Luminosity, protocol=0x31)


@scenario("A telegram has message type 0x0005.")
def unknown_type(signal: Signal) -> None:
    signal.say(ls.Cd_Set_Luminosity, type=0x0005)


@scenario("A command has one byte too many.")
def wrong_length(signal: Signal) -> None:
    signal.link.send(P, signal.telegram(ls.Cd_Set_Luminosity) + b"\0")


@scenario("The signal sends a command.")
def wrong_direction(signal: Signal) -> None:
    names = {"sender": signal.operational, "receiver": "DEEIL00000001"}
    signal.link.send(S, signal.telegram(ls.Cd_Set_Luminosity, **names))


@scenario("A command names the signal's technical identifier.")
def wrong_identifier(signal: Signal) -> None:
    signal.say(ls.Cd_Set_Luminosity, receiver=signal.technical)


@scenario("A command has luminosity 0x03, and the signal lets it pass.")
def illegal_value(signal: Signal) -> None:
    signal.say(ls.Cd_Set_Luminosity, luminosity=0x03)


@scenario("A command has luminosity 0x03, and the signal resets the connection.")
def pdi_reset(signal: Signal) -> None:
    illegal_value(signal)
    signal.say(g.Msg_Reset_PDI, reason=g.Reason.CONTENT_ERROR)
    _shake_hands_again(signal)


@scenario("The interlocking closes the connection for a content error.")
def abnormal_close(signal: Signal) -> None:
    signal.close(g.Reason.CONTENT_ERROR)
    _shake_hands_again(signal)


@scenario("The signal starts an initialisation that nobody asked for.")
def unexpected_telegram(signal: Signal) -> None:
    signal.say(g.Msg_Start_Initialisation)


@scenario("The signal says 'no match' to its own version.")
def wrong_version_result(signal: Signal) -> None:
    signal.close()
    signal.say(g.Cd_PDI_Version_Check)
    signal.say(g.Msg_PDI_Version_Check, result="no match")
    signal.close()
    _shake_hands_again(signal)


@scenario("A status report lacks the luminosity.")
def incomplete_status(signal: Signal) -> None:
    signal.close()
    signal.check_version()
    signal.say(g.Cd_Initialisation_Request)
    signal.say(g.Msg_Start_Initialisation)
    signal.say(ls.Msg_Indicated_Signal_Aspect)
    signal.say(g.Msg_Initialisation_Completed)
    signal.established = signal.at_stop = True


@scenario("The same command is sent twice.")
def repeated_telegram(signal: Signal) -> None:
    signal.say(ls.Cd_Set_Luminosity, luminosity="night")
    signal.say(ls.Msg_Set_Luminosity, after=signal.delay(), luminosity="night")
    signal.say(ls.Cd_Set_Luminosity, after=0.5, luminosity="night")


@scenario("The signal comes back with a control character in its name.")
def bad_identifier(signal: Signal) -> None:
    signal.close()
    signal.operational += "\x07"
    _shake_hands_again(signal)


@scenario("A message type is sent high byte first.")
def byte_order(signal: Signal) -> None:
    signal.say(ls.Cd_Set_Luminosity, byte_order="big")


@scenario("The signal comes back with PDI version 1 and the 50-byte aspect message.")
def legacy_layout(signal: Signal) -> None:
    signal.close()
    signal.say(g.Cd_PDI_Version_Check, version=1)
    signal.say(g.Msg_PDI_Version_Check, version=1)
    signal.say(g.Cd_Initialisation_Request)
    signal.say(g.Msg_Start_Initialisation)
    signal.say(ls.Msg_Indicated_Signal_Aspect_50)
    signal.say(g.Msg_Initialisation_Completed)
    signal.close()


@scenario("The signal comes back with PDI version 4.")
def version_mismatch(signal: Signal) -> None:
    signal.close()
    signal.say(g.Cd_PDI_Version_Check, after=1)
    signal.say(g.Msg_PDI_Version_Check, result="no match", version=4)
    signal.say(g.Cd_Release_PDI_for_Maintenance)


@scenario("After a data update, the interlocking refuses the signal's checksum three times.")
def checksum_refused(signal: Signal) -> None:
    signal.say(g.Cd_Release_PDI_for_Maintenance)
    signal.checksum, signal.established = signal.checksum[::-1], False
    for _ in range(3):
        signal.say(g.Msg_PDI_Available, after=1.5)
        signal.check_version()
        signal.say(g.Cd_Release_PDI_for_Maintenance)


@scenario("The signal's application hangs, while its RaSTA lives.")
def handshake_timeout(signal: Signal) -> None:
    signal.close()
    signal.say(g.Cd_PDI_Version_Check)
    signal.link.wait(20)
    signal.close(g.Reason.TIMEOUT)
    signal.shake_hands()


@scenario("After maintenance, the interlocking takes 25 s to check the signal's version.")
def handshake_missing(signal: Signal) -> None:
    signal.say(g.Cd_Release_PDI_for_Maintenance)
    signal.say(g.Msg_PDI_Available, after=2)
    _shake_hands_again(signal, pause=25)


@scenario("The signal is not available for two seconds.")
def element_unavailable(signal: Signal) -> None:
    signal.say(g.Msg_PDI_Not_Available)
    signal.say(g.Msg_PDI_Available, after=2)
    signal.shake_hands()


@scenario("A command gets no answer.")
def unanswered_command(signal: Signal) -> None:
    signal.say(ls.Cd_Indicate_Signal_Aspect, basic_aspect="proceed", speed="40 km/h")
    signal.link.wait(3)


@scenario("A lamp fails: proceed is commanded, and caution is shown.")
def report_differs(signal: Signal) -> None:
    if not signal.at_stop:
        signal.work()
    signal.say(ls.Cd_Indicate_Signal_Aspect, after=0.5, basic_aspect="proceed")
    signal.say(ls.Msg_Indicated_Signal_Aspect, after=signal.delay(), basic_aspect="caution")
    signal.at_stop = False


@scenario("A signal falls back to caution, and returns to proceed with no new command.")
def self_cleared(signal: Signal) -> None:
    report_differs(signal)
    signal.say(ls.Msg_Indicated_Signal_Aspect, after=2, basic_aspect="proceed")


@scenario("Stop is commanded, and the signal reports caution for two seconds.")
def wrong_side_aspect(signal: Signal) -> None:
    if signal.at_stop:
        signal.show(basic_aspect="proceed")
    signal.show(basic_aspect="proceed", speed="60 km/h")
    signal.say(ls.Cd_Indicate_Signal_Aspect, after=0.5, basic_aspect="stop")
    signal.say(ls.Msg_Indicated_Signal_Aspect, after=signal.delay(), basic_aspect="caution")
    signal.say(ls.Msg_Indicated_Signal_Aspect, after=2, basic_aspect="stop")
    signal.at_stop = True


@scenario("The signal takes 1.6 s to report stop.")
def slow_answer(signal: Signal) -> None:
    if signal.at_stop:
        signal.work()
    signal.say(ls.Cd_Indicate_Signal_Aspect, after=0.5, basic_aspect="stop")
    signal.say(ls.Msg_Indicated_Signal_Aspect, after=1.6, basic_aspect="stop")
    signal.at_stop = True


@scenario("A signal with a fixed luminosity does not answer Set Luminosity; nothing is wrong.")
def luminosity_unchanged(signal: Signal) -> None:
    signal.say(ls.Cd_Set_Luminosity, luminosity="night")
    signal.link.wait(3)


@scenario("A point's movement fails, and works at the second attempt.", Point)
def element_failure(element: Point) -> None:
    element.position = element.begin_throw()
    element.say(point.Msg_Movement_Failed, after=7)
    element.say(point.Cd_Move_Point, after=1, target=element.position)
    element.say(point.Msg_Point_Position, after=3, position=element.position)


@scenario("A point reports position 0x07, which no source lists.", Point)
def not_understood(element: Point) -> None:
    element.say(point.Msg_Point_Position, position=0x07)
    element.say(point.Msg_Point_Position, after=1, position=element.position)


@scenario("A point takes longer for each movement.", Point)
def element_drifts(element: Point) -> None:
    for seconds in (3, 3, 3, 3, 3.5, 3.5, 5, 5, 6.5, 6.5, 7, 7):
        element.link.wait(1)
        element.position = element.begin_throw()
        element.say(point.Msg_Point_Position, after=seconds, position=element.position)
    element.close()


@scenario("A section is occupied six times, for a fifth of a second.", Detection)
def element_flickers(element: Detection) -> None:
    for _ in range(6):
        for after, occupancy in ((1.5, "occupied"), (0.2, "vacant")):
            section = element.operational + "a"
            element.say(Msg_TVPS_Occupancy_Status, after, sender=section, occupancy=occupancy)
