"""A scenario in which a test rig takes one signal through its requirements."""

from scipdi.layers import generic as g
from scipdi.layers import light_signal as ls
from scipdi.layers.sci import Role
from scipdi.tools.simulate.elements import Signal
from scipdi.tools.simulate.scenarios.catalogue import scenario


def _begin_anew(signal: Signal) -> None:
    signal.link.wait(1)
    signal.shake_hands()


@scenario("A rig tests a signal: aspects, a failed lamp, faulty telegrams, closes and maintenance.")
def laboratory(signal: Signal) -> None:
    if not signal.at_stop:
        signal.work()
    for fields in (
        {"basic_aspect": "proceed", "downgrade": 1, "route": 1, "national": 9 * b"\x01"},
        {"basic_aspect": "stop", "downgrade": 0xFE, "route": 0xFE, "dark": "dark"},
        {"basic_aspect": "caution"},
        {"basic_aspect": "proceed"},
    ):
        signal.show(**fields)
    signal.say(ls.Msg_Indicated_Signal_Aspect, after=0.5, basic_aspect="stop")
    signal.show(basic_aspect="stop")
    signal.show(basic_aspect="proceed")
    signal.say(ls.Cd_Set_Luminosity, luminosity="night")
    signal.say(ls.Msg_Set_Luminosity, after=signal.delay(), luminosity="night")

    out_of_order = signal.telegram(g.Cd_Initialisation_Request)
    too_long = signal.telegram(ls.Cd_Set_Luminosity) + b"\0"
    illegal = signal.telegram(ls.Cd_Set_Luminosity, luminosity=3)
    for reason, faulty in enumerate((out_of_order, too_long, illegal), 1):
        signal.link.send(Role.PRIMARY, faulty, after=0.5)
        signal.say(g.Msg_Reset_PDI, after=signal.delay(), reason=reason)
        _begin_anew(signal)
    for reason in (1, 2, 3, 4, 6):
        signal.close(reason)
        _begin_anew(signal)
    signal.close()
    signal.say(g.Cd_PDI_Version_Check, version=6)
    signal.say(g.Msg_PDI_Version_Check, result="no match")
    signal.close(g.Reason.OTHER_VERSION)
    _begin_anew(signal)

    signal.say(g.Cd_Release_PDI_for_Maintenance)
    signal.say(g.Msg_PDI_Available, after=1)
    _begin_anew(signal)
    signal.link.disconnect()
    signal.link.wait(1)
    signal.start()
