"""SCI-LS (Eu.Doc.33 v4.3), and the shorter aspect telegrams of older versions."""

from collections.abc import Mapping
from typing import Any

from scipdi.layers.aspects import ASPECT_FIELDS as ASPECT_FIELDS
from scipdi.layers.aspects import DARK, aspect_fields, aspect_gist
from scipdi.layers.fields import Code, Octets, Values, span
from scipdi.layers.sci import SCI, Interface, Nature, Role, header

_PROTOCOL = 0x30
_DOWNGRADE: Values = {
    span(0x01, 0x7F): "national {:#04x}",
    0xFE: "no information",
    0xFF: "not applicable",
}
_ROUTE: Values = {
    span(0x01, 0xFD): "national {:#04x}",
    0xFE: "no information",
    0xFF: "not applicable",
}
_NATIONAL: Values = {span(0x01, 0xFD): "national", 0xFE: "no information"}
_OLDER_DOWNGRADE: Values = {
    0x01: "Hp 0 in place of Ks 2",
    0x02: "Zusatzlicht with Ks 2",
    0x03: "visibility of Zs 3v",
    0xFF: "no information",
}
_OLDER_ROUTE: Values = {span(0x00, 0xFE): "route {:#04x}", 0xFF: "no information"}
# Older stacks disagree about 0xFF.
_OLDER_DARK: Values = {**DARK, 0xFF: "dark or not applicable"}


def ls_id(number: int) -> str:
    """A requirement of the specification of SCI-LS."""
    return f"Eu.SCI-LS.PDI.{number}"


def _header(code: int, on_type: int, on_sender: int, on_receiver: int) -> list[Any]:
    return header(code, _PROTOCOL, (ls_id(on_type), ls_id(on_sender), ls_id(on_receiver)))


def _current_payload(first: int, downgrade: int, route: int, dark: int, national: int) -> list[Any]:
    return [
        *aspect_fields([ls_id(first + index) for index in range(6)]),
        Code("downgrade", 0xFF, "Downgrade information", _DOWNGRADE, ls_id(downgrade), closed=True),
        Code("route", 0xFF, "Route information", _ROUTE, ls_id(route), closed=True),
        Code("dark", 0x01, "Intentionally dark", DARK, ls_id(dark), closed=True),
        Octets(
            "national",
            b"\xfe" * 9,
            "National bytes",
            ls_id(national),
            length=9,
            values=_NATIONAL,
            closed=True,
            former=frozenset({0x00}),
            describe=lambda data: "no information" if set(data) == {0xFE} else data.hex(),
        ),
    ]


def _older_payload() -> list[Code]:
    return [
        *aspect_fields(),
        Code("downgrade", 0xFF, "Downgrade information", _OLDER_DOWNGRADE),
        Code("route", 0xFF, "Route information", _OLDER_ROUTE),
        Code("dark", 0x01, "Intentionally dark", _OLDER_DARK),
    ]


def _luminosity(requirement: int) -> Code:
    return Code(
        "luminosity",
        0x01,
        "Luminosity",
        {0x01: "day", 0x02: "night"},
        ls_id(requirement),
        closed=True,
        remarks={0xFE: "older versions had this value, but it is deleted"},
    )


class _AspectTelegram(SCI):
    """The base of the telegrams that command or report a signal aspect."""

    @classmethod
    def gist(cls, fields: Mapping[str, int | str], meanings: Mapping[str, str]) -> str:
        return aspect_gist(fields, meanings)


class Cd_Indicate_Signal_Aspect(_AspectTelegram):
    title = "Cd Indicate Signal Aspect"
    sent_by, partners, nature = Role.PRIMARY, ls_id(71), Nature.COMMAND
    fields_desc = [*_header(0x01, 170, 171, 172), *_current_payload(191, 298, 299, 300, 301)]


class Cd_Set_Luminosity(SCI):
    title = "Cd Set Luminosity"
    sent_by, partners, nature = Role.PRIMARY, ls_id(71), Nature.COMMAND
    fields_desc = [*_header(0x02, 174, 175, 176), _luminosity(200)]


class Msg_Indicated_Signal_Aspect(_AspectTelegram):
    title = "Msg Indicated Signal Aspect"
    sent_by, partners, nature = Role.SECONDARY, ls_id(71), Nature.STATUS
    # .331 speaks of "the low half-byte", but the values that it lists are whole bytes.
    fields_desc = [*_header(0x03, 179, 180, 181), *_current_payload(286, 292, 331, 332, 333)]


class Msg_Set_Luminosity(SCI):
    title = "Msg Set Luminosity"
    sent_by, partners, nature = Role.SECONDARY, ls_id(71), Nature.STATUS
    fields_desc = [*_header(0x04, 183, 184, 185), _luminosity(276)]


class Cd_Indicate_Signal_Aspect_52(Cd_Indicate_Signal_Aspect):
    older_form_of = Cd_Indicate_Signal_Aspect
    fields_desc = [*_header(0x01, 170, 171, 172), *_older_payload()]


class Msg_Indicated_Signal_Aspect_52(Msg_Indicated_Signal_Aspect):
    older_form_of = Msg_Indicated_Signal_Aspect
    fields_desc = [*_header(0x03, 179, 180, 181), *_older_payload()]


class Msg_Indicated_Signal_Aspect_50(Msg_Indicated_Signal_Aspect):
    older_form_of = Msg_Indicated_Signal_Aspect
    fields_desc = [*_header(0x03, 179, 180, 181), *aspect_fields(), _older_payload()[-1]]


INTERFACE = Interface(
    _PROTOCOL,
    "light signal",
    basis="Eu.Doc.33 v4.3, PDI version 5. Aspect codes (bytes 43 to 48) and the older layouts "
    "come from eulynx-live/subsystems, Railway-CCS and ctiedt/rasta-rs, and are incomplete.",
    telegrams=(
        Cd_Indicate_Signal_Aspect,
        Cd_Set_Luminosity,
        Msg_Indicated_Signal_Aspect,
        Msg_Set_Luminosity,
        Cd_Indicate_Signal_Aspect_52,
        Msg_Indicated_Signal_Aspect_52,
        Msg_Indicated_Signal_Aspect_50,
    ),
    version=0x05,  # Eu.SCI-LS.PDI.385
    one_subject=True,
    owed_status=(Msg_Indicated_Signal_Aspect, Msg_Set_Luminosity),
)
