"""What scipdi judges or cites of Eu.Doc.32."""

from scipdi.requirements.requirement import Duty, Reach, Requirement


def _row(number: int, subject: str, trial: str, *rules: str, kind: str = "Req") -> Requirement:
    reach = Reach.SIGNAL if trial else Reach.NOTHING
    return Requirement(f"Eu.LS.{number}", subject, trial, Duty.SECONDARY, reach, rules, kind)


_LAMP_FAILS = "Let a lamp of a proceed aspect fail"

CATALOGUE = (
    _row(
        735,
        "A signal shows a commanded aspect, or sets a luminosity, within 1 s.",
        "Command another aspect than the most restrictive one. A report within 1 s proves it, and "
        "one after 1.9 s breaks it.",
        "slow-answer",
    ),
    _row(
        6120,
        "A signal shows its most restrictive aspect within 0.5 s of the command.",
        "Clear the signal, and command its most restrictive aspect. A report within 0.5 s proves "
        "it, and one after 1.4 s breaks it.",
        "slow-answer",
    ),
    _row(
        734,
        "A signal reports a change within 0.8 s.",
        "The wire does not show when the lamps change. This time is a part of the limits of "
        "Eu.LS.735 and Eu.LS.6120.",
    )._replace(is_observable=False),
    _row(
        6510,
        "A signal shows what is commanded, and never an aspect that allows more.",
        "Command another aspect than the signal shows.",
        "wrong-side-aspect",
    ),
    _row(6863, "A fault only lowers the aspect.", f"{_LAMP_FAILS} while it is shown.", kind="Def"),
    _row(
        6578,
        "After a fault, only a new command clears the signal again.",
        f"{_LAMP_FAILS}, repair it, and command a proceed aspect anew.",
        "self-cleared",
        kind="Def",
    ),
    _row(
        7181,
        "A signal that can be switched dark goes dark on command.",
        "Command a dark aspect. To have a lit signal fail, say in a --plant file that it switches "
        "dark.",
        kind="Def",
    ),
    _row(
        7554,
        "A signal is switched dark only for as long as that is commanded.",
        "Command a dark aspect, and then a lit one.",
        kind="Def",
    ),
    _row(
        7299,
        "The status report of a signal holds its aspect and its luminosity.",
        "Capture a handshake.",
        "incomplete-status",
    ),
    _row(
        7957,
        "In its status report, a signal shows its most restrictive aspect, or none.",
        "Capture a handshake. For a distant signal, say in a --plant file what it can show.",
        "wrong-side-aspect",
        kind="Def",
    ),
    _row(
        6091,
        "A signal has only its configured aspects, and starts with the most restrictive of them.",
        "Say in a --plant file what the signal can show, and capture a handshake.",
    ),
    _row(
        6558, "When failed lamps work again, the most restrictive aspect returns.", "", kind="Def"
    ),
    _row(
        7964, "A signal may repeat its status once the connection is established.", "", kind="Def"
    ),
    _row(5157, "A signal whose lamps have all failed reports no aspect.", "", kind="Info"),
    _row(5241, "A signal may be configured to stay lit when it is to be dark.", "", kind="Info"),
    _row(5304, "A signal with a fixed luminosity does not answer Set Luminosity.", "", kind="Info"),
)
