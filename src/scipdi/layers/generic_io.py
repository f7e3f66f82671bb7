"""SCI-IO. We do not hold Eu.Doc.46: see `INTERFACE.basis`."""

from collections.abc import Mapping
from typing import Any

from scipdi.layers.fields import Count, Octets
from scipdi.layers.sci import SCI, Interface, Nature, Role, header

_PROTOCOL = 0x90
OUTPUT_DISTURBED = 0x02
INPUT_DISTURBED = 0x03


def _channels(code: int, name: str, label: str, states: dict[int, str]) -> list[Any]:
    def describe(data: bytes) -> str:
        return ", ".join(
            f"{number} {states.get(state, f'unknown 0x{state:02X}')}"
            for number, state in enumerate(data, 1)
        )

    values = dict[int | range, str](states.items())
    return [
        *header(code, _PROTOCOL),
        Count("channel_count", "Number of channels", name),
        Octets(name, b"\x01", label, length="channel_count", values=values, describe=describe),
    ]


class _Channels(SCI):
    """The base of the telegrams that hold one byte for each input or output channel."""

    @classmethod
    def gist(cls, fields: Mapping[str, int | str], meanings: Mapping[str, str]) -> str:
        return meanings.get(cls.fields_desc[-1].name, "")


class Cd_Set_Output_Channels(_Channels):
    title = "Cd Set Output Channels"
    sent_by, nature = Role.PRIMARY, Nature.COMMAND
    fields_desc = _channels(0x01, "outputs", "Outputs", {0x01: "off", 0x02: "on", 0x03: "flashing"})


class Msg_State_Of_Output_Channels(_Channels):
    title = "Msg State Of Output Channels"
    sent_by, nature = Role.SECONDARY, Nature.STATUS
    fields_desc = _channels(
        0x02,
        "output_states",
        "State of the outputs",
        {0x01: "not disturbed", OUTPUT_DISTURBED: "physically disturbed"},
    )


class Msg_State_Of_Input_Channels(_Channels):
    title = "Msg State Of Input Channels"
    sent_by, nature = Role.SECONDARY, Nature.STATUS
    fields_desc = _channels(
        0x03, "inputs", "Inputs", {0x01: "off", 0x02: "on", INPUT_DISTURBED: "disturbed"}
    )


INTERFACE = Interface(
    _PROTOCOL,
    "generic IO",
    basis="Not the specification, but the Baseline 4 classes of eulynx-live/subsystems.",
    telegrams=(Cd_Set_Output_Channels, Msg_State_Of_Output_Channels, Msg_State_Of_Input_Channels),
)
