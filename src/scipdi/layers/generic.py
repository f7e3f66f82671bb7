"""The eleven generic telegrams (Eu.Doc.93 v3.2 and v3.3, section 3.4)."""

from enum import IntEnum
from typing import Any, ClassVar

from scipdi.layers.fields import Code, Count, Octets, Values, span
from scipdi.layers.sci import SCI, Nature, Role, header, xx


class Result(IntEnum):
    """The result of the PDI version check."""

    MISMATCH = 0x01
    MATCH = 0x02


class Reason(IntEnum):
    """Why a PDI connection is closed or reset."""

    PROTOCOL_ERROR = 0x01
    FORMAL_ERROR = 0x02
    CONTENT_ERROR = 0x03
    NORMAL = 0x04
    OTHER_VERSION = 0x05
    TIMEOUT = 0x06
    CHECKSUM_MISMATCH = 0x07


_VERSIONS: Values = {span(0x01, 0xFE): "version {}"}
_RESULTS: Values = {Result.MISMATCH: "no match", Result.MATCH: "match"}
_RESET_REASONS: Values = {
    Reason.PROTOCOL_ERROR: "protocol error",
    Reason.FORMAL_ERROR: "formal telegram error",
    Reason.CONTENT_ERROR: "content telegram error",
}
_CLOSE_REASONS: Values = {
    **_RESET_REASONS,
    Reason.NORMAL: "normal close",
    Reason.OTHER_VERSION: "other version required",
    Reason.TIMEOUT: "timeout",
    Reason.CHECKSUM_MISMATCH: "checksum mismatch",
}


def _header(code: int, on_type: int, on_sender: int, on_receiver: int) -> list[Any]:
    return header(code, requirements=(xx(on_type), xx(on_sender), xx(on_receiver)))


class Generic(SCI):
    """The base of the telegrams that all interfaces share. `protocol` defaults to SCI-LS."""

    nature = Nature.GENERIC
    field_elements_only: ClassVar[bool] = False


class Cd_PDI_Version_Check(Generic):
    title = "Cd PDI-Version check"
    sent_by, partners = Role.PRIMARY, xx(124)
    fields_desc = [
        *_header(0x24, 73, 74, 75),
        Code("version", 5, "PDI-Version of sender", _VERSIONS, xx(76), closed=True),
    ]


class Msg_PDI_Version_Check(Generic):
    title = "Msg PDI-Version check"
    sent_by, partners = Role.SECONDARY, xx(125)
    fields_desc = [
        *_header(0x25, 81, 82, 83),
        Code("result", 2, "Result PDI-Version check", _RESULTS, xx(84), closed=True),
        Code("version", 5, "Sender PDI-Version", _VERSIONS, xx(90), closed=True),
        Count("checksum_length", "Checksum length", "checksum", xx(91)),
        Octets("checksum", b"", "Checksum data", xx(93), length="checksum_length"),
    ]
    brief = ("result", "version")


class Cd_Initialisation_Request(Generic):
    title = "Cd Initialisation Request"
    sent_by, partners = Role.PRIMARY, xx(126)
    fields_desc = _header(0x21, 99, 100, 101)


class Msg_Start_Initialisation(Generic):
    title = "Msg Start Initialisation"
    sent_by, partners = Role.SECONDARY, xx(127)
    fields_desc = _header(0x22, 106, 107, 108)


class Msg_Status_Report_Completed(Generic):
    """Between adjacent systems the primary sends it too."""

    title = "Msg Status Report Completed"
    sent_by, partners = Role.SECONDARY, xx(140)
    fields_desc = _header(0x26, 139, 141, 142)


class Msg_Initialisation_Completed(Generic):
    title = "Msg Initialisation Completed"
    sent_by, partners = Role.SECONDARY, xx(128)
    fields_desc = _header(0x23, 113, 114, 115)


class Cd_Close_PDI(Generic):
    title = "Cd Close PDI"
    sent_by, partners = Role.PRIMARY, xx(162)
    fields_desc = [
        *_header(0x27, 161, 163, 164),
        Code("reason", 4, "Close reason", _CLOSE_REASONS, xx(202), closed=True),
    ]


class Cd_Release_PDI_for_Maintenance(Generic):
    title = "Cd Release PDI for Maintenance"
    sent_by, partners = Role.PRIMARY, xx(170)
    field_elements_only = True
    fields_desc = _header(0x28, 169, 171, 172)


class Msg_PDI_Available(Generic):
    title = "Msg PDI Available"
    sent_by, partners = Role.SECONDARY, xx(178)
    field_elements_only = True
    fields_desc = _header(0x29, 177, 179, 180)


class Msg_PDI_Not_Available(Generic):
    title = "Msg PDI Not Available"
    sent_by, partners = Role.SECONDARY, xx(186)
    field_elements_only = True
    fields_desc = _header(0x2A, 185, 187, 188)


class Msg_Reset_PDI(Generic):
    title = "Msg Reset PDI"
    sent_by, partners = Role.SECONDARY, xx(194)
    fields_desc = [
        *_header(0x2B, 193, 195, 196),
        Code("reason", 1, "Reset reason", _RESET_REASONS, xx(197), closed=True),
    ]


GENERIC: tuple[type[SCI], ...] = tuple(Generic.__subclasses__())
