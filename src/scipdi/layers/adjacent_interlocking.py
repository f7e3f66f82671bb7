"""SCI-ILS. We do not hold its specification: see `INTERFACE.basis`.

Both partners are interlockings, so either may send any telegram. A status has no `nature`: no
source says when one may be sent again.
"""

from collections.abc import Mapping
from typing import Any

from scipdi.layers.aspects import DARK, aspect_fields, aspect_gist
from scipdi.layers.fields import Code, Identifier, Number, Values
from scipdi.layers.sci import SCI, Interface, Nature, header

_PROTOCOL = 0x01

_NOT_APPLICABLE: Values = {0xFF: "not applicable"}
_ACTIVE: Values = {0x01: "active", 0x02: "not active"}
_ROUTE_TYPES: Values = {
    0x01: "main",
    0x02: "shunting",
    0x03: "on sight",
    0x04: "staff responsible",
    0x05: "special train",
    0x06: "temporary shunting area",
}
_ROUTE_STATES: Values = {0x01: "initiated", 0x02: "locked", 0x03: "no route"}
_CONDITIONS: Values = {0x01: "met", 0x02: "not met", 0x03: "met up to the next block indicator"}
_RESTRICTIONS: Values = {
    0x01: "no access",
    0x02: "work track",
    0x03: "out of service",
    0x04: "emergency train",
    0x05: "secondary vehicle",
    0x06: "work team",
    0x07: "crossing degraded",
    0x08: "clearance check",
    0x09: "section check",
    0x10: "no electric trains",
    0x11: "extraordinary transport",
    0x12: "catenary off",
    0x13: "written order",
}
_REPORTED_RESTRICTIONS: Values = {
    **_RESTRICTIONS,
    0x14: "manual route condition",
    0x15: "opposite direction barred",
    0x16: "opposite direction to be used",
    0x17: "no remote crossing supervision",
    0x18: "timeout of remote crossing supervision",
}
_LINE_STATES: Values = {0x01: "vacant", 0x02: "occupied", 0x03: "block reset requested"}
_LINE_DIRECTIONS: Values = {
    0x01: "no direction",
    0x02: "entry",
    0x03: "exit",
    0x04: "request",
    0x05: "handover",
    0x06: "handover aborted",
    0x07: "disable",
    0x08: "enable",
}
_DIRECTION_STATES: Values = {0x01: "released", 0x02: "locked", 0x03: "disabled", **_NOT_APPLICABLE}
_RELEASES: Values = {
    0x01: "occupied in correct sequence",
    0x02: "released by the train",
    0x03: "neither occupied in sequence nor released",
}
_PRETESTS: Values = {
    0x01: "possible and vacant",
    0x02: "possible and occupied",
    0x03: "queued",
    0x04: "rejected",
}

_ROUTE_ID = Identifier("route", "Route identifier")
_ROUTE = _ROUTE_ID, Code("route_type", 0x01, "Route type", _ROUTE_TYPES)
_ZONE = Identifier("zone", "Zone identifier"), Code("zone_state", 0x02, "Zone state", _ACTIVE)


def _fields(code: int, *payload: Any) -> list[Any]:
    return [*header(code, _PROTOCOL), Identifier("boundary", "Boundary identifier"), *payload]


def _restriction(values: Values) -> Code:
    return Code("restriction", 0x01, "Restriction", {**values, **_NOT_APPLICABLE})


def _route_state(values: Values) -> Code:
    return Code("route_state", 0x03, "Route state", values)


class _InterlockingRequest(SCI):
    """The base of the requests that one interlocking sends to the other."""

    nature = Nature.REQUEST


class Msg_Activation_Zone_Status(SCI):
    title = "Msg Activation Zone Status"
    fields_desc = _fields(0x01, *_ZONE)


class Msg_Approach_Zone_Status(SCI):
    title = "Msg Approach Zone Status"
    fields_desc = _fields(0x02, *_ZONE)


class Cd_Access_Restriction_Request(_InterlockingRequest):
    title = "Cd Access Restriction Request"
    fields_desc = _fields(0x03, _restriction(_RESTRICTIONS))


class Msg_Line_Status(SCI):
    title = "Msg Line Status"
    fields_desc = _fields(0x04, Code("line_state", 0x01, "Line state", _LINE_STATES))


class Cd_Flank_Protection_Request(_InterlockingRequest):
    title = "Cd Flank Protection Request"
    fields_desc = _fields(
        0x05, Code("flank_request", 0x01, "Flank protection", {0x01: "provide", 0x02: "cancel"})
    )


class Msg_Line_Direction_Control(SCI):
    title = "Msg Line Direction Control"
    fields_desc = _fields(
        0x06,
        Code("line_direction", 0x01, "Line direction", _LINE_DIRECTIONS),
        Code("line_direction_state", 0xFF, "Line direction state", _DIRECTION_STATES),
    )


class Cd_Route_Request(_InterlockingRequest):
    title = "Cd Route Request"
    fields_desc = _fields(0x07, *_ROUTE)


class Msg_Route_Status(SCI):
    title = "Msg Route Status"
    fields_desc = _fields(0x08, *_ROUTE, _route_state({**_ROUTE_STATES, 0x04: "cancelling"}))


class Msg_Route_Monitoring_Status(SCI):
    title = "Msg Route Monitoring Status"
    fields_desc = _fields(
        0x09,
        *_ROUTE,
        Identifier("overlap", "Overlap identifier"),
        Code(
            "route_conditions", 0x01, "Route conditions", {**_CONDITIONS, 0x04: "met for shunting"}
        ),
        Code(
            "route_occupancy",
            0xFF,
            "Route occupancy",
            {0x01: "occupied", 0x02: "not occupied", **_NOT_APPLICABLE},
        ),
        Code(
            "crossing_conditions", 0xFF, "Crossing conditions", {**_CONDITIONS, **_NOT_APPLICABLE}
        ),
        # No source gives their unit.
        Number("entrance_speed", 0, "Entrance speed", "B"),
        Number("target_speed", 0, "Target speed", "B"),
        Code(
            "speed_kind",
            0xFF,
            "Dynamic or static",
            {0x01: "dynamic", 0x02: "static", **_NOT_APPLICABLE},
        ),
    )
    brief = ("boundary", "route", "route_conditions", "route_occupancy")


class Cd_Route_Cancellation_Request(_InterlockingRequest):
    title = "Cd Route Cancellation Request"
    fields_desc = _fields(0x0A, _ROUTE_ID)


class Msg_Train_Operated_Route_Release_Status(SCI):
    title = "Msg Train Operated Route Release Status"
    fields_desc = _fields(0x0B, Code("release", 0x03, "Section at the boundary", _RELEASES))


class Msg_Signal_Status(SCI):
    title = "Msg Signal Status"
    fields_desc = _fields(0x0C, *aspect_fields(), Code("dark", 0x01, "Intentionally dark", DARK))
    brief = ("boundary", "basic_aspect")

    @classmethod
    def gist(cls, fields: Mapping[str, int | str], meanings: Mapping[str, str]) -> str:
        return ", ".join(filter(None, (meanings.get("boundary"), aspect_gist(fields, meanings))))


class Msg_TVPS_Status(SCI):
    title = "Msg TVPS Status"
    fields_desc = _fields(
        0x0D,
        Code("occupancy", 0x01, "Occupancy", {0x01: "vacant", 0x02: "occupied", 0x03: "disturbed"}),
        Code("fouling", 0x02, "Fouling", {0x01: "fouling", 0x02: "not fouling", **_NOT_APPLICABLE}),
    )


class Msg_Opposite_Main_Signal_Status(SCI):
    title = "Msg Opposite Main Signal Status"
    fields_desc = _fields(0x0E)


class Cd_Route_Pretest_Request(_InterlockingRequest):
    title = "Cd Route Pretest Request"
    fields_desc = _fields(0x0F, *_ROUTE)


class Msg_Route_Pretest_Status(SCI):
    title = "Msg Route Pretest Status"
    fields_desc = _fields(
        0x10,
        *_ROUTE,
        _route_state(_ROUTE_STATES),
        Code("pretest", 0x01, "Pretest result", _PRETESTS),
    )


class Cd_Route_Release_Inhibition_Activation_Request(_InterlockingRequest):
    title = "Cd Route Release Inhibition Activation Request"
    fields_desc = _fields(0x11)


class Msg_Access_Restriction_Status(SCI):
    title = "Msg Access Restriction Status"
    fields_desc = _fields(
        0x12,
        Code("restriction_state", 0x02, "Restriction state", _ACTIVE),
        _restriction(_REPORTED_RESTRICTIONS),
    )


class Msg_Flank_Protection_Status(SCI):
    title = "Msg Flank Protection Status"
    fields_desc = _fields(
        0x13,
        Code("flank_state", 0x02, "Flank protection", {0x01: "provided", 0x02: "not provided"}),
    )


class Msg_Route_Release_Inhibition_Status(SCI):
    title = "Msg Route Release Inhibition Status"
    fields_desc = _fields(
        0x14, Code("inhibition", 0x02, "Route release inhibition", {0x01: "on", 0x02: "off"})
    )


class Cd_Abort_Route_Cancellation_Request(_InterlockingRequest):
    title = "Cd Abort Route Cancellation Request"
    fields_desc = _fields(0x16, _ROUTE_ID)


INTERFACE = Interface(
    _PROTOCOL,
    "adjacent interlocking",
    basis="Not the specification, but the Baseline 4 classes of eulynx-live/subsystems. Type "
    "0x0006 is only in Release 1; type 0x0016 and the route state 0x04 are only in Release 2.",
    telegrams=(
        Msg_Activation_Zone_Status,
        Msg_Approach_Zone_Status,
        Cd_Access_Restriction_Request,
        Msg_Line_Status,
        Cd_Flank_Protection_Request,
        Msg_Line_Direction_Control,
        Cd_Route_Request,
        Msg_Route_Status,
        Msg_Route_Monitoring_Status,
        Cd_Route_Cancellation_Request,
        Msg_Train_Operated_Route_Release_Status,
        Msg_Signal_Status,
        Msg_TVPS_Status,
        Msg_Opposite_Main_Signal_Status,
        Cd_Route_Pretest_Request,
        Msg_Route_Pretest_Status,
        Cd_Route_Release_Inhibition_Activation_Request,
        Msg_Access_Restriction_Status,
        Msg_Flank_Protection_Status,
        Msg_Route_Release_Inhibition_Status,
        Cd_Abort_Route_Cancellation_Request,
    ),
    answers="A request for a route, a pretest, an access restriction or flank protection is "
    "answered by the partner's next status for the same boundary and the same route or "
    "restriction. For a route, that status may be `initiated`. A new request replaces an open "
    "one, and a cancellation withdraws it. A request with no answer is shown by `sessions -V` and "
    "the report, but is no finding. State is kept for each boundary and each partner.",
    keeps_data=True,
    adjacent=True,
    symmetric=True,
)
