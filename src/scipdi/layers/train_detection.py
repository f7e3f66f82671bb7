"""SCI-TDS. We do not hold Eu.Doc.44: see `INTERFACE.basis`."""

from collections.abc import Mapping

from scipdi.layers.fields import Code, Octets, Signed, Values
from scipdi.layers.sci import SCI, Interface, Nature, Role, header

_PROTOCOL = 0x20
DISTURBED = 0x03  # of a section and of a detection point

_MODES: Values = {
    0x01: "FC-U",
    0x02: "FC-C",
    0x03: "FC-P-A",
    0x04: "FC-P",
    0x05: "acknowledgement after FC-P-A",
}
_ORIGINS: Values = {0x01: "operational", 0x02: "technical"}
_OCCUPANCY: Values = {
    0x01: "vacant",
    0x02: "occupied",
    DISTURBED: "disturbed",
    0x04: "awaiting sweeping train",
    0x05: "awaiting acknowledgement",
    0x06: "sweeping train detected",
}
_POWER: Values = {0x01: "good", 0x02: "faulty", 0xFF: "not applicable"}
_TRIGGERS: Values = {
    0x01: "passing",
    0x02: "interlocking's command",
    0x03: "maintainer's command",
    0x04: "technical failure",
    0x05: "initial state",
    0x06: "internal",
    0xFF: "not applicable",
}
_PASSING: Values = {0x01: "not passed", 0x02: "passed", DISTURBED: "disturbed"}
_DIRECTIONS: Values = {
    0x01: "reference direction",
    0x02: "against reference direction",
    0x03: "direction not indicated",
}
_FAILURES: Values = {
    0x01: "wrong count of the sweeping train",
    0x02: "timeout",
    0x03: "detection point not permitted",
    0x04: "deleted value",
    0x05: "axle left too early",
    0x06: "cancelled",
}
# Stacks disagree on its sign and its byte order.
_FILLING_LEVEL = Signed("filling_level", "Filling level", "H", not_applicable=0xFFFF)


def _bcd(name: str, label: str, unit: str) -> Octets:
    def describe(data: bytes) -> str:
        digits = data.hex()
        return f"{int(digits)} {unit}" if digits.isdigit() else f"unknown 0x{digits}"

    return Octets(name, bytes(2), label, length=2, describe=describe)


class _DetectionRequest(SCI):
    """The base of the commands that ask a train detection system for an action."""

    sent_by, nature = Role.PRIMARY, Nature.REQUEST


class _DetectionEvent(SCI):
    """The base of the messages in which a train detection system reports an event."""

    sent_by, nature = Role.SECONDARY, Nature.EVENT


class Cd_FC(_DetectionRequest):
    title = "Cd FC"
    fields_desc = [*header(0x01, _PROTOCOL), Code("mode", 0x01, "Mode of FC", _MODES)]


class Cd_Update_Filling_Level(_DetectionRequest):
    title = "Cd Update Filling Level"
    fields_desc = header(0x02, _PROTOCOL)


class Cd_DRFC(_DetectionRequest):
    title = "Cd DRFC"
    fields_desc = header(0x03, _PROTOCOL)


class Cd_TDP_Activation(_DetectionRequest):
    """Only older versions have it, and no source names its values."""

    title = "Cd TDP Activation"
    fields_desc = [*header(0x04, _PROTOCOL), Code("activation_direction", 0x01, "Direction", {})]


class Cd_Cancel(_DetectionRequest):
    title = "Cd Cancel"
    fields_desc = header(0x08, _PROTOCOL)


class Msg_Command_Rejected(_DetectionEvent):
    title = "Msg Command Rejected"
    fields_desc = [*header(0x06, _PROTOCOL), Code("rejection", 0x01, "Reason", _ORIGINS)]


class Msg_TVPS_Occupancy_Status(SCI):
    title = "Msg TVPS Occupancy Status"
    sent_by, nature = Role.SECONDARY, Nature.STATUS
    fields_desc = [
        *header(0x07, _PROTOCOL),
        Code("occupancy", 0x01, "Occupancy status", _OCCUPANCY),
        Code("can_be_forced", 0x01, "Can be forced to clear", {0x01: "no", 0x02: "yes"}),
        _FILLING_LEVEL,
        Code("power_supply", 0xFF, "Power supply (POM)", _POWER),
        Code("disturbance", 0xFF, "Disturbance", {**_ORIGINS, 0xFF: "not applicable"}),
        Code("trigger", 0xFF, "Change trigger", _TRIGGERS),
    ]

    @classmethod
    def gist(cls, fields: Mapping[str, int | str], meanings: Mapping[str, str]) -> str:
        words = [meanings.get("occupancy", "")]
        if fields.get("disturbance", 0xFF) != 0xFF:
            words.append(meanings["disturbance"])
        if fields.get("filling_level", 0xFFFF) not in (0, 0xFFFF):
            words.append(f"filling level {meanings['filling_level']}")
        if fields.get("power_supply") == 0x02:
            words.append("power supply faulty")
        return ", ".join(words)


class Msg_TDP_Status(SCI):
    title = "Msg TDP Status"
    sent_by, nature = Role.SECONDARY, Nature.STATUS
    fields_desc = [
        *header(0x0B, _PROTOCOL),
        Code("passing", 0x01, "State of passing", _PASSING),
        Code("direction", 0x03, "Direction of passing", _DIRECTIONS),
    ]


class Msg_TVPS_FC_P_Failed(_DetectionEvent):
    title = "Msg TVPS FC-P Failed"
    fields_desc = [*header(0x10, _PROTOCOL), Code("failure", 0x02, "Reason", _FAILURES)]


class Msg_TVPS_FC_P_A_Failed(_DetectionEvent):
    title = "Msg TVPS FC-P-A Failed"
    fields_desc = [*header(0x11, _PROTOCOL), Code("failure", 0x02, "Reason", _FAILURES)]


class Msg_Additional_Information(_DetectionEvent):
    title = "Msg Additional Information"
    fields_desc = [
        *header(0x12, _PROTOCOL),
        _bcd("speed", "Speed", "km/h"),
        _bcd("wheel_diameter", "Wheel diameter", "mm"),
    ]


class Msg_TVPS_Occupancy_Status_48(Msg_TVPS_Occupancy_Status):
    older_form_of = Msg_TVPS_Occupancy_Status
    fields_desc = Msg_TVPS_Occupancy_Status.fields_desc[:-2]


class Msg_TVPS_Occupancy_Status_47(Msg_TVPS_Occupancy_Status):
    older_form_of = Msg_TVPS_Occupancy_Status
    fields_desc = [
        *header(0x07, _PROTOCOL),
        Code("occupancy", 0x01, "Occupancy status", _OCCUPANCY),
        Code("can_be_forced", 0x00, "Can be forced to clear", {0x00: "no", 0x01: "yes"}),
        _FILLING_LEVEL,
    ]


class Msg_TVPS_Occupancy_Status_45(Msg_TVPS_Occupancy_Status):
    """No source says how this variant codes byte 44."""

    older_form_of = Msg_TVPS_Occupancy_Status
    fields_desc = [
        *header(0x07, _PROTOCOL),
        Code("occupancy", 0x01, "Occupancy status", _OCCUPANCY),
        Code("can_be_forced", 0x01, "Can be forced to clear", {}),
    ]


INTERFACE = Interface(
    _PROTOCOL,
    "train detection system",
    basis="Not the specification, but eulynx-live/subsystems, Railway-CCS/dissectors 1.6.0 and "
    "ctiedt/rasta-rs. They disagree on the filling level; we read it as signed and "
    "little-endian.",
    telegrams=(
        Cd_FC,
        Cd_Update_Filling_Level,
        Cd_DRFC,
        Cd_TDP_Activation,
        Cd_Cancel,
        Msg_Command_Rejected,
        Msg_TVPS_Occupancy_Status,
        Msg_TDP_Status,
        Msg_TVPS_FC_P_Failed,
        Msg_TVPS_FC_P_A_Failed,
        Msg_Additional_Information,
        Msg_TVPS_Occupancy_Status_48,
        Msg_TVPS_Occupancy_Status_47,
        Msg_TVPS_Occupancy_Status_45,
    ),
    named={0x09: "Msg DRFC Receipt"},
)
