"""SCI-CC: the envelope of commands and status. We do not hold Eu.Doc.50: see `INTERFACE.basis`.

No source says which partner is the primary, or when a status may be sent again.
"""

from typing import Any

from scipdi.layers.fields import Code, Identifier, Number, Octets, Values
from scipdi.layers.sci import SCI, Interface, Nature, header

_PROTOCOL = 0x70

_COMMAND_TYPES: Values = {
    0x04: "cancel or extend overlap",
    0x05: "set route",
    0x0C: "cancel route",
    0x0D: "cancel route with co-operative shortening",
    0x17: "operate point",
    0x1A: "manage point",
    0x21: "manage signal or area",
    0x28: "manage PDI connection of a field element",
    0x2A: "manage TVP section",
    0x2B: "manage track section",
    0x2C: "release movement authority",
    0x3D: "manage crossing",
    0x3E: "operate crossing",
    0x3F: "manage static lockable device",
    0x44: "operate moveable lockable device",
    0x4C: "manage auxiliary object",
    0x58: "manage overrun detection",
    0x67: "manage point heater",
    0x68: "manage line block",
    0x7B: "show reminders and blockings",
    0x7F: "acknowledge alarm",
    0x87: "cancel residual route",
    0x88: "apply trackworker protection",
    0x94: "apply EC blocking",
    0x95: "remove EC blocking",
    0x96: "set obstruction",
    0x99: "generic latches",
    0xA0: "release for normal operation",
}
_STATUS_TYPES: Values = {
    0x01: "route",
    0x02: "sub-route",
    0x03: "local shunting area",
    0x04: "point",
    0x05: "signal",
    0x06: "indicator",
    0x07: "TVP section",
    0x08: "diamond crossing",
    0x09: "track section",
    0x0A: "level crossing",
    0x0C: "static lockable device",
    0x0D: "auxiliary object",
    0x0E: "point heater",
    0x0F: "luminosity change request",
    0x10: "automatic route setting area",
    0x12: "temporary speed restriction",
    0x13: "request to activate a temporary speed restriction",
    0x14: "train data",
    0x16: "train request",
    0x17: "train definition deleted",
    0x19: "local or remote control",
    0x1A: "luminosity group",
    0x1B: "emergency stop area",
    0x1C: "emergency stop response",
    0x1D: "working area",
    0x1E: "co-operative shortening",
    0x1F: "line block",
    0x20: "generic latches",
    0x21: "alarm or event",
    0x22: "moveable lockable device",
    0x23: "overrun alarm",
    0x25: "train position and speed",
    0x26: "EC blocking text",
    0x27: "obstruction",
    0x29: "PDI connection of a field element",
    0x2D: "by-pass area",
    0x7E: "signal area",
    0x8A: "status update begun",
    0x8B: "status update done",
    0x8E: "fault update begun",
    0x8F: "fault update done",
}
_CHECKED_PARTS: Values = {0x01: "both parts", 0x02: "the first part", 0xFF: "none"}


class _TransactionNumber(Number):
    """The number (TAN) that pairs a command with its answer."""

    def meaning(self, value: int) -> str:
        return f"TAN {value}"


_TAN = _TransactionNumber("tan", 1, "Transaction number", "H")
# Not every information type has an object.
_OBJECT_AND_CONTENT = (
    Identifier("object", "Object identifier", optional=True),
    Octets("content", b"", "Content"),
)


def _command(code: int) -> list[Any]:
    kind = Code("command_type", 0x05, "Information type", _COMMAND_TYPES)
    return [*header(code, _PROTOCOL), _TAN, kind, *_OBJECT_AND_CONTENT]


class _ControlCentreCommand(SCI):
    """The base of the commands that a traffic control system sends."""

    nature = Nature.REQUEST
    brief = ("tan", "command_type", "object")


class Msg_Status_or_Report(SCI):
    title = "Msg Status or Report"
    fields_desc = [
        *header(0x40, _PROTOCOL),
        Code("status_type", 0x01, "Information type", _STATUS_TYPES),
        *_OBJECT_AND_CONTENT,
    ]
    brief = ("status_type", "object")


class Msg_Command_Accepted(SCI):
    title = "Msg Command Accepted"
    nature = Nature.EVENT
    fields_desc = [*header(0x44, _PROTOCOL), _TAN]


class Cd_Command(_ControlCentreCommand):
    title = "Cd Command"
    fields_desc = _command(0x50)


class Cd_Command_Confirmation_Variant(_ControlCentreCommand):
    title = "Cd Command Confirmation Variant"
    fields_desc = _command(0x55)


class Cd_Confirmation_of_a_Command_with_Safety_Codes(_ControlCentreCommand):
    title = "Cd Confirmation of a Command with Safety Codes"
    fields_desc = [
        *header(0x60, _PROTOCOL),
        _TAN,
        Code("code_applies", 0x01, "Message code applies", {0x01: "yes", 0xFF: "no"}),
        Octets("message_code", bytes(16), "Message code", length=16),
        Code("checked_parts", 0x01, "Parts to check", _CHECKED_PARTS),
        Octets("first_part", bytes(4), "First part", length=4),
        Octets("second_part", bytes(4), "Second part", length=4),
        Identifier("object", "Object identifier"),
    ]


class Cd_Abort_Command(_ControlCentreCommand):
    title = "Cd Abort Command"
    fields_desc = [*header(0x65, _PROTOCOL), _TAN]


INTERFACE = Interface(
    _PROTOCOL,
    "traffic control system",
    basis="Not the specification, but eulynx-live/subsystems and Krydderbarn/dissectors, which "
    "cites Eu.Doc.50 v4.3. What follows the object identifier is shown as bytes, as the sources "
    "do not agree on it or do not cover it.",
    telegrams=(
        Msg_Status_or_Report,
        Msg_Command_Accepted,
        Cd_Command,
        Cd_Command_Confirmation_Variant,
        Cd_Confirmation_of_a_Command_with_Safety_Codes,
        Cd_Abort_Command,
    ),
    named={
        0x30: "Msg Request Confirmation of Command",
        0x35: "Msg Command Rejected",
        0x45: "Msg Request Confirmation with Safety Codes",
        0x70: "Cd Set Signal or Area to Stop",
        0x75: "Cd Unconditional Emergency Stop",
        0x80: "Cd Barrier Stop",
    },
    answers="Command Accepted answers the last command or confirmation with the same transaction "
    "number (TAN). Abort Command withdraws it. No source gives the layout of Command Rejected, so "
    "a rejected command is shown as not reported. A command with no answer is no finding.",
    keeps_data=True,
    adjacent=True,
)
