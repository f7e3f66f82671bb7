"""What can be wrong with a telegram by itself, whatever came before it."""

import re

from scipdi.common.wording import in_hex
from scipdi.layers import generic
from scipdi.layers.generic import Generic
from scipdi.layers.reading import Offence, Reading
from scipdi.layers.sci import HEADER_SIZE, PROTOCOL_TYPES, Interface, Role, Unlisted, fixed_size, xx
from scipdi.session.telegram import Violation

_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f]")


def protocol(reading: Reading, who: str, own: Interface) -> Violation | None:
    """`own`: the interface of the session whose identifiers the telegram has."""
    if reading.interface in (None, own) or len(reading.data) < HEADER_SIZE:
        return None
    text = (
        f"{who} sent protocol type 0x{reading.data[0]:02X} (byte 0), which is SCI-"
        f"{reading.protocol}, under the identifiers of a session of SCI-{own.name}; due is "
        f"0x{own.protocol:02X}"
    )
    return Violation("unknown-protocol", text)


def structure(reading: Reading, who: str, held: bool, current_agreed: bool) -> Violation | None:
    """`held`: we hold the specification of this interface's own telegrams, in this version."""
    size, layer = len(reading.data), reading.layer
    if reading.interface is None:
        known = ", ".join(f"0x{code:02X}" for code in PROTOCOL_TYPES)
        text = f"{who} sent protocol type {reading.protocol} (byte 0); permitted: {known}"
        return Violation("unknown-protocol", text)
    if held and layer is Unlisted and reading.type is not None:
        text = (
            f"{who} sent message type 0x{reading.type:04X} (bytes 1 and 2), which "
            f"SCI-{reading.protocol} does not define"
        )
        return Violation("unknown-type", text)
    if size < HEADER_SIZE:
        return Violation(
            "wrong-length", f"{who} sent {size} bytes; the header alone has {HEADER_SIZE}"
        )
    defined = reading.defined_size
    if layer.older_form_of and current_agreed:
        defined = fixed_size(layer.older_form_of)
    own = reading.definition.is_own
    if size != defined and (not reading.open_ended if own else held or reading.is_generic):
        older = ", and this is an older version's layout" if layer.older_form_of else ""
        text = f"{who} sent {reading.title} with {size} bytes; defined are {defined}{older}"
        return Violation("wrong-length", text, reading.definition.partners if own else None)
    return None


def sender_role(reading: Reading) -> Role | None:
    """The role that may send it, or None if both may or we cannot know."""
    both = reading.is_generic and reading.layer is generic.Msg_Status_Report_Completed
    return (
        None if both and reading.interface and reading.interface.adjacent else reading.layer.sent_by
    )


def direction(reading: Reading, who: str, role: Role) -> Violation | None:
    layer, interface = reading.layer, reading.interface
    if (
        interface
        and interface.adjacent
        and issubclass(layer, Generic)
        and layer.field_elements_only
    ):
        text = (
            f"{who} sent {reading.title} on SCI-{interface.name}; it exists only between an "
            "interlocking and a field element or an external level crossing"
        )
    elif sender_role(reading) is role.other:
        text = f"{who}, the {role.value}, sent {reading.title}; only the {role.other.value} may"
    else:
        return None
    return Violation("wrong-direction", text, reading.definition.partners)


def values(reading: Reading, who: str, offences: list[Offence]) -> list[Violation]:
    found = [
        Violation("illegal-value", _illegal(who, each), each.field.requirement) for each in offences
    ]
    length = reading.fields.get("checksum_length")
    if length and reading.fields.get("result") == generic.Result.MISMATCH:
        text = (
            f"{who} sent a checksum of {length} bytes (byte 45) with the result 'no match'; "
            "permitted: length 0 and no checksum"
        )
        found.append(Violation("illegal-value", text, xx(92)))
    return found


def _illegal(who: str, offence: Offence) -> str:
    field = offence.field
    remark = f" ({field.remarks[offence.value]})" if offence.value in field.remarks else ""
    value = in_hex(offence.value, offence.size)
    return (
        f"{who} sent {field.name} {value} in byte {offence.offset}{remark}; "
        f"permitted: {field.listing()}"
    )


def is_bad_identifier(name: str) -> bool:
    return not name or bool(_CONTROL.search(name))
