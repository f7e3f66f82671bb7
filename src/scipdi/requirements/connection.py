"""The transitions of the four state machines of Eu.Doc.119 that a capture can show.

A transition that only receives sends nothing itself. The partner's next telegram shows it: that is
in order, or it is not. The others, which a person or an inner part triggers without a telegram, are
left out.
"""

from collections.abc import Iterator
from functools import partial

from scipdi.requirements.requirement import Duty, Reach, Requirement

# Of one transition: in the machine for a field element, and in that for an adjacent system.
Numbers = tuple[int | None, int | None]
_P, _S = Duty.PRIMARY, Duty.SECONDARY
_SENDS = ("unexpected-telegram",)
_HANDSHAKE = "Capture a handshake."
_AND_COMMAND = "Capture a handshake, and a command after it."
_OTHER_VERSION = "Let the secondary have another PDI version than the primary asks for."
_OTHER_CHECKSUM = "Let the secondary answer with a checksum that the primary does not expect."
_STALL = "Let the secondary stop in the middle of a handshake, and wait 25 s."
_FAULTS = {
    1: (
        "a protocol error",
        "a telegram in a wrong order, such as one of the handshake after its end",
    ),
    2: ("a formal error", "a telegram with a wrong type, length or identifier"),
    3: ("a content error", "a telegram with a value that is not permitted"),
}
# The transitions that receive a Close or a Reset, by its reason:
CLOSES: dict[int, Numbers] = {
    1: (510, 494),
    2: (508, 493),
    3: (509, 492),
    4: (247, None),
    5: (506, 495),
    6: (507, 145),
    7: (None, 496),
}
RESETS: dict[int, Numbers] = {1: (388, 111), 2: (390, 112), 3: (389, 113)}


def _transition(
    duty: Duty,
    numbers: Numbers,
    subject: str,
    trial: str,
    rules: tuple[str, ...] = (),
) -> Iterator[Requirement]:
    for number, reach in zip(numbers, (Reach.FIELD, Reach.ADJACENT), strict=True):
        if number:
            yield Requirement(
                f"Eu.Gen-SCI.{number}", f"The {duty} {subject}.", trial, duty, reach, rules
            )


def _of_primaries() -> Iterator[Iterator[Requirement]]:
    row = partial(_transition, _P)
    set_up = "Capture the set-up of RaSTA, and the version check after it."
    yield row((348, 70), "opens the RaSTA connection", set_up)
    yield row(
        (349, 71), "checks the version as soon as RaSTA is up", set_up, ("handshake-missing",)
    )
    yield row((366, 90), "begins a PDI connection with the version check", _HANDSHAKE, _SENDS)
    yield row((383, None), "acts on the result of the version check", _HANDSHAKE)
    yield row((368, None), "goes on to the checksum if the versions match", _HANDSHAKE)
    yield row((369, None), "does not go on if the versions differ", _OTHER_VERSION)
    yield row(
        (375, 106), "requests the initialisation if version and checksum fit", _HANDSHAKE, _SENDS
    )
    yield row(
        (374, None), "releases an element with a wrong checksum for maintenance", _OTHER_CHECKSUM
    )
    yield row((None, 107), "closes with reason 7 if the checksum is wrong", _OTHER_CHECKSUM)
    yield row((359, 105), "closes with reason 5 if another version is needed", _OTHER_VERSION)
    yield row(
        (397, None), "asks for another version after it has closed with reason 5", _OTHER_VERSION
    )
    yield row(
        (358, None),
        "releases the element for maintenance if its last version does not match",
        "Let the secondary have none of the PDI versions that the primary can ask for.",
    )
    yield row((380, 101), "waits for the status after Start Initialisation", _AND_COMMAND)
    yield row((None, 92), "takes the end of the secondary's status report", _HANDSHAKE)
    yield row(
        (None, 99), "ends its own status report with Status Report Completed", _HANDSHAKE, _SENDS
    )
    yield row((377, 98), "sends commands only after Initialisation Completed", _AND_COMMAND, _SENDS)
    yield row(
        (364, 85), "closes with reason 6 if the handshake takes too long, and only then", _STALL
    )
    yield row((438, 199), "gives a handshake 20 s, unless it is configured otherwise", _STALL)
    yield row(
        (395, None), "ends a connection with a normal close", "Disconnect the element.", _SENDS
    )
    yield row(
        (331, None),
        "begins anew after a normal close",
        "Disconnect the element, and connect it again.",
    )
    yield row(
        (394, None), "releases a connected element for maintenance", "Start a maintenance.", _SENDS
    )
    yield row(
        (387, None),
        "waits after Not Available",
        "Have the element send Not Available, and later Available.",
    )
    yield row(
        (353, None),
        "checks the version as soon as the element is available",
        "Start a maintenance, and let it end.",
        ("handshake-missing",),
    )
    for reason, (error, stimulus) in _FAULTS.items():
        yield row(
            (390 + reason, 115 + reason),
            f"closes with reason {reason} on {error}",
            f"Send the primary {stimulus}.",
            ("wrong-reaction",),
        )
        yield row(
            RESETS[reason],
            f"stays disconnected after a Reset for {error}",
            f"Send the primary a Reset with reason {reason}, and wait 20 s.",
        )
    yield row(
        (339, 75),
        "tries again after a severe error only when a person has reset that",
        "Send the primary a Reset or a faulty telegram, and wait 20 s.",
    )
    again = "while the {}, and let both connect again."
    yield row(
        (398, 120),
        "begins anew when RaSTA was lost",
        "End RaSTA " + again.format("partners are connected"),
    )
    yield row(
        (472, None),
        "begins anew when RaSTA was lost during a maintenance",
        "End RaSTA " + again.format("element is suspended"),
    )


def _of_secondaries() -> Iterator[Iterator[Requirement]]:
    row = partial(_transition, _S)
    yield row(
        (567, 143),
        "waits for the version check on a new RaSTA connection",
        "Capture the set-up of RaSTA, and the handshake after it.",
    )
    yield row((284, 182), "answers the version check", _HANDSHAKE)
    yield row(
        (254, 154), "answers 'match' if it has the version that is asked for", _HANDSHAKE, _SENDS
    )
    yield row(
        (257, 153),
        "answers 'no match' if it has another version",
        "Ask the secondary for a PDI version that it does not have.",
        _SENDS,
    )
    yield row(
        (289, None),
        "answers a version check with Not Available while it is not ready",
        "Check the version while the element starts, or has no valid data.",
    )
    yield row(
        (264, 164),
        "answers the Initialisation Request with Start Initialisation",
        _HANDSHAKE,
        _SENDS,
    )
    yield row(
        (None, 168), "ends its status report with Status Report Completed", _HANDSHAKE, _SENDS
    )
    yield row((None, 167), "waits for the end of the primary's status report", _HANDSHAKE)
    yield row((267, 149), "ends the handshake with Initialisation Completed", _HANDSHAKE, _SENDS)
    for reason, numbers in CLOSES.items():
        yield row(
            numbers,
            f"is silent after a Close with reason {reason}, and ready for a new version check",
            f"Close with reason {reason}, and then check the version again.",
        )
    yield row(
        (248, None),
        "is silent after a Release for Maintenance",
        "Release it, and wait for Available.",
    )
    yield row(
        (271, None),
        "sends Not Available when it is no longer ready",
        "Give the connected element a fault after which it cannot work.",
        _SENDS,
    )
    yield row(
        (280, None),
        "sends Available when it is ready again",
        "Release it, and wait for Available.",
        _SENDS,
    )
    for reason, (error, stimulus) in _FAULTS.items():
        yield row(
            (275 + reason, 177 + reason),
            f"resets with reason {reason} on {error}",
            f"Send the secondary {stimulus}.",
            ("wrong-reaction", *_SENDS),
        )
    for numbers, when in (
        ((556, 177), "while it was connected"),
        ((563, 184), "after a Close or a Reset"),
        ((568, None), "during a maintenance"),
    ):
        yield row(
            numbers,
            f"needs a new handshake when RaSTA was lost {when}",
            f"End RaSTA {when.replace(' was ', ' is ')}, and let both connect again.",
        )


CATALOGUE = (
    *(each for rows in (*_of_primaries(), *_of_secondaries()) for each in rows),
    Requirement(
        "Eu.Gen.4261",
        "With no maintenance server, an element is available again after its configured wait.",
        "Give that wait, 1 to 30 s, in a --plant file. Release the element, and wait for it.",
        _S,
        Reach.FIELD,
    ),
)
