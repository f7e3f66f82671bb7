"""SCI-P. We do not hold Eu.Doc.38: see `INTERFACE.basis`."""

from collections.abc import Mapping
from enum import IntEnum

from scipdi.layers.fields import Code, Values
from scipdi.layers.sci import SCI, Interface, Nature, Role, header

_PROTOCOL = 0x40
UNABLE_TO_MOVE = 0x02


class Position(IntEnum):
    """The position of a point, as its telegrams code it."""

    RIGHT = 0x01
    LEFT = 0x02
    NO_END_POSITION = 0x03
    UNINTENDED = 0x04


_ENDS: Values = {Position.RIGHT: "right", Position.LEFT: "left"}
_POSITIONS: Values = {
    **_ENDS,
    Position.NO_END_POSITION: "no end position",
    Position.UNINTENDED: "unintended position",
}
_DEGRADED: Values = {**_ENDS, 0x03: "not degraded", 0xFF: "not applicable"}


class Cd_Move_Point(SCI):
    title = "Cd Move Point"
    sent_by, nature = Role.PRIMARY, Nature.COMMAND
    fields_desc = [*header(0x01, _PROTOCOL), Code("target", 0x01, "Commanded position", _ENDS)]


class Msg_Point_Position(SCI):
    title = "Msg Point Position"
    sent_by, nature = Role.SECONDARY, Nature.STATUS
    fields_desc = [
        *header(0x0B, _PROTOCOL),
        Code("position", 0x01, "Position", _POSITIONS),
        Code("degraded_position", 0xFF, "Degraded position", _DEGRADED),
    ]

    @classmethod
    def gist(cls, fields: Mapping[str, int | str], meanings: Mapping[str, str]) -> str:
        position = meanings.get("position", "")
        if fields.get("degraded_position", 0xFF) in (0x03, 0xFF):
            return position
        return f"{position}, degraded {meanings['degraded_position']}"


class Msg_Movement_Failed(SCI):
    title = "Msg Movement Failed"
    sent_by, nature = Role.SECONDARY, Nature.EVENT
    fields_desc = header(0x0C, _PROTOCOL)


class Msg_Ability_To_Move_Point(SCI):
    title = "Msg Ability To Move Point"
    sent_by, nature = Role.SECONDARY, Nature.STATUS
    fields_desc = [
        *header(0x0D, _PROTOCOL),
        Code(
            "ability",
            0x01,
            "Ability to move",
            {0x01: "able to move", UNABLE_TO_MOVE: "unable to move"},
        ),
    ]


class Msg_Point_Position_44(Msg_Point_Position):
    older_form_of = Msg_Point_Position
    fields_desc = Msg_Point_Position.fields_desc[:-1]


INTERFACE = Interface(
    _PROTOCOL,
    "point",
    basis="Not the specification, but the Baseline 4 classes of eulynx-live/subsystems, whose "
    "names and values nicola-amatucci/yutreno confirms. Times come from Eu.Doc.36 (Baseline 3).",
    telegrams=(
        Cd_Move_Point,
        Msg_Point_Position,
        Msg_Movement_Failed,
        Msg_Ability_To_Move_Point,
        Msg_Point_Position_44,
    ),
    one_subject=True,
)
