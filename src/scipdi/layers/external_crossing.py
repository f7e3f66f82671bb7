"""SCI-LX. We do not hold its specification: see `INTERFACE.basis`."""

from collections.abc import Mapping

from scipdi.layers.fields import Code, Values
from scipdi.layers.sci import SCI, Interface, header

_PROTOCOL = 0xC0

_STATES: Values = {
    0x01: "deactivated and unprotected",
    0x02: "activated and unprotected",
    0x03: "activated and protected",
}
_ACTIVATIONS: Values = {0x01: "unconditional", 0x02: "local for shunting"}


def _either(name: str, label: str, first: str, second: str) -> Code:
    return Code(name, 0x03, label, {0x01: first, 0x02: second, 0x03: "not applicable"})


class Msg_LX_Functional_Status(SCI):
    title = "Msg LX Functional Status"
    fields_desc = [
        *header(0x10, _PROTOCOL),
        Code("state", 0x01, "Functional state", _STATES),
        Code("activation", 0x01, "Kind of activation", _ACTIVATIONS),
        # The source codes these two in opposite ways.
        _either("activation_blocked", "Blocked for activation", "yes", "no"),
        _either("deactivation_blocked", "Blocked for deactivation", "no", "yes"),
        _either("open_timer", "Minimum open timer", "idle", "running"),
    ]
    brief = ("state",)

    @classmethod
    def gist(cls, fields: Mapping[str, int | str], meanings: Mapping[str, str]) -> str:
        remarks = {
            ("activation", "local for shunting"): "local for shunting",
            ("activation_blocked", "yes"): "blocked for activation",
            ("deactivation_blocked", "yes"): "blocked for deactivation",
            ("open_timer", "running"): "minimum open timer running",
        }
        said = (remarks[each] for each in meanings.items() if each in remarks)
        return ", ".join([meanings.get("state", ""), *said])


INTERFACE = Interface(
    _PROTOCOL,
    "external level crossing",
    basis="Not the specification, but the deprecated classes of eulynx-live/subsystems, probably "
    "of Baseline 3. Only type 0x0007 is confirmed for Baseline 4.",
    telegrams=(Msg_LX_Functional_Status,),
    named={
        0x01: "Cd LX Activation",
        0x02: "Cd Track-related Activation",
        0x03: "Cd LX Deactivation",
        0x04: "Cd Track-related Deactivation",
        0x05: "Cd Control Activation Point",
        0x06: "Cd Track-related Prolong Activation",
        0x07: "Cd Crossing Clear",
        0x08: "Cd Block LX",
        0x09: "Cd Track-related Isolation",
        0x11: "Msg Track-related Functional Status",
        0x12: "Msg Obstacle Detection Status",
        0x13: "Msg Detection Element Status",
        0x14: "Msg LX Monitoring Status",
        0x15: "Msg Track-related Monitoring Status",
        0x16: "Msg LX Failure Status",
        0x17: "Msg Track-related Failure Status",
        0x18: "Msg Track-related Command Admissibility",
        0x19: "Msg LX Command Admissibility",
        0x20: "Msg Status Of Activation Point",
    },
    keeps_data=True,
)
