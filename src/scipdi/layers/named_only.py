"""Interfaces of which we know, at most, the names of some telegrams."""

from scipdi.layers.sci import Interface

_NO_CODES = "No public source gives a message type. Only the generic telegrams are decoded."

INTERFACES = (
    Interface(
        0x60,
        "level crossing",
        basis="One type, from eulynx-live/subsystems.",
        named={0x02: "Cd Deactivation"},
    ),
    Interface(0x50, "radio block centre", basis=_NO_CODES, adjacent=True),
    Interface(0x80, "trackworker safety system", basis=_NO_CODES, adjacent=True),
)
