"""A test rig: plays a script of words, and judges the capture."""

from support import P, S, analyse, connected, packets

from scipdi import layers as la
from scipdi.pipeline.device import find_device
from scipdi.settings import Settings
from scipdi.tools.simulate.elements import Neighbour, Signal

GENERIC = {
    "request": la.Cd_Initialisation_Request,
    "start": la.Msg_Start_Initialisation,
    "done": la.Msg_Initialisation_Completed,
    "release": la.Cd_Release_PDI_for_Maintenance,
    "available": la.Msg_PDI_Available,
    "unavailable": la.Msg_PDI_Not_Available,
}


def ordinary(element, role, **fields):
    """A command or a message of its interface."""
    if isinstance(element, Neighbour):
        element.said = getattr(element, "said", 0) + 1
        return element.telegram(la.Msg_Line_Status, role, boundary=f"B{element.said}", **fields)
    layer = la.Cd_Set_Luminosity if role is P else la.Msg_Set_Luminosity
    return element.telegram(layer, role, **fields)


def play(script, kind=Signal, element=None):
    """A number waits for so many seconds. `word:n` gives a reason, a version or an aspect."""
    e = element or connected(kind)
    for word in script.split():
        _do(e, word)
    e.link.wait(0.1)
    return e


def _do(e, word):
    link, own = e.link, {"version": e.version}
    name, _, value = word.partition(":")
    n = int(value, 0) if value else None
    actions = {
        "handshake": e.shake_hands,
        "status": e.report_status,
        "check": lambda: e.say(la.Cd_PDI_Version_Check, version=n or e.version),
        "match": lambda: e.say(la.Msg_PDI_Version_Check, checksum=e.checksum, **own),
        "nomatch": lambda: e.say(la.Msg_PDI_Version_Check, result=1, **own),
        "reported": lambda: e.say(la.Msg_Status_Report_Completed),
        "Reported": lambda: e.say(la.Msg_Status_Report_Completed, by=P),
        "close": lambda: e.close(n),
        "reset": lambda: e.say(la.Msg_Reset_PDI, reason=n),
        "command": lambda: link.send(P, ordinary(e, P)),
        "message": lambda: link.send(S, ordinary(e, S)),
        "P-long": lambda: link.send(P, e.telegram(la.Cd_Close_PDI) + b"x"),
        "S-long": lambda: link.send(S, e.telegram(la.Msg_Reset_PDI) + b"x"),
        "P-value": lambda: e.close(9),
        "S-value": lambda: e.say(la.Msg_Reset_PDI, reason=9),
        "drop": lambda: (link.disconnect(P if n else S), link.wait(1), link.connect()),
        "set": lambda: e.say(la.Cd_Indicate_Signal_Aspect, basic_aspect=n),
        "shows": lambda: e.say(la.Msg_Indicated_Signal_Aspect, basic_aspect=n),
        "darken": lambda: e.say(la.Cd_Indicate_Signal_Aspect, dark="dark"),
        "dark": lambda: e.say(la.Msg_Indicated_Signal_Aspect, dark="dark"),
    }
    if name in GENERIC:
        e.say(GENERIC[name])
    elif name in actions:
        actions[name]()
    else:
        link.wait(float(name))


def judged(capture, dut=None, **given):
    """The analysis, and the result of the events."""
    capture = capture if isinstance(capture, list) else packets(capture)
    settings = Settings(coverage=True, dut=dut, **given)
    if dut:
        given["device"] = find_device(analyse(capture, **given).events, settings)
    result = analyse(capture, coverage=True, dut=dut, **given)
    return result.analysis(settings), result


def results(capture, dut=None, **given):
    """The ids, by their result."""
    found = {"ok": set(), "failed": set(), "open": set(), "unobservable": set()}
    for each in judged(capture, dut, **given)[0].requirements.values():
        found[each.result].add(each.id)
    return found


def ids(prefix, numbers):
    return {f"{prefix}.{each}" for each in numbers.split()}
