"""The field tree of `-V` and the hex dump of `-x`."""

from collections.abc import Iterable, Sequence

from scipdi.common.wording import endpoint, in_hex
from scipdi.events import Copy, FieldValue, RastaPdu
from scipdi.layers import rasta
from scipdi.layers.codes import CHECK_CODES
from scipdi.layers.reading import details
from scipdi.views.text.terminal import Line
from scipdi.views.times import TimeColumn


def pdu_fields(pdu: RastaPdu) -> list[FieldValue]:
    """Both layers' fields, the body's if it is fixed, and the codes."""
    data = pdu.data
    outer = rasta.RastaRedundancy(data[: rasta.HEADER.size])
    fields = details(outer) + details(outer.payload, rasta.REDUNDANCY_SIZE)
    body, size = rasta.BODIES.get(pdu.type), rasta.BODY_SIZES.get(pdu.type, 0)
    if body and size and len(data) >= rasta.HEADER.size + size:
        fields += details(body(data[rasta.HEADER.size :][:size]), rasta.HEADER.size)
    if pdu.check_code in CHECK_CODES:
        check = len(data) - CHECK_CODES[pdu.check_code].size
        safety = check - (rasta.safety_size(data[rasta.REDUNDANCY_SIZE : check]) or 0)
        verdict = f"option {pdu.check_code}, " + ("verified" if check < len(data) else "none")
        for name, label, start, end, meaning in (
            ("safety_code", "Safety code", safety, check, pdu.safety_code),
            ("check_code", "Check code", check, len(data), verdict),
        ):
            value = data[start:end].hex()
            fields.append(FieldValue(name, label, start, end - start, value, meaning, None))
    return fields


def place(field: FieldValue) -> str:
    if field.size == 0:
        return "-"
    return f"{field.offset}" + (f"..{field.offset + field.size - 1}" if field.size > 1 else "")


def value_text(field: FieldValue) -> str:
    """The meaning, and the number behind it unless the meaning shows that already."""
    if isinstance(field.value, str):
        return field.meaning
    number = in_hex(field.value, field.size)
    return (
        field.meaning if number.lower() in field.meaning.lower() else f"{field.meaning} ({number})"
    )


def field_lines(fields: Iterable[FieldValue], indent: int) -> list[Line]:
    return [
        [
            (f"{'':{indent}}{place(field):>7}  ", "dim"),
            (f"{field.label:<27}", ""),
            (f"{value_text(field):<34} ", "bold"),
            (field.requirement or "", "dim"),
        ]
        for field in fields
    ]


def copy_lines(copies: Sequence[Copy], times: TimeColumn, indent: int) -> list[Line]:
    """On which channels it came, and when."""
    lines = []
    for copy in copies:
        ends = (copy.source, copy.source_port), (copy.destination, copy.destination_port)
        path = " → ".join(endpoint(*each) for each in ends)
        words = [f"{copy.transport} {path}"]
        if copy.vlan:
            words.append(f"VLAN {copy.vlan}")
        first = copies[0].time
        if copy.time is not None and first is not None:
            words.append(f"at {times.text(copy.time, first)}")
            if copy is not copies[0]:
                words.append(f"{(copy.time - first) * 1000:+.1f} ms")
        lead = f"{'':{indent}}{'frame':>7}  {copy.frame:<7} "
        lines.append([(lead, "dim"), (", ".join(words), "")])
    return lines


def hex_lines(data: bytes, indent: int, marked: range = range(0), across: int = 16) -> list[Line]:
    """Offsets are decimal, as in the specifications."""
    lines = []
    for start in range(0, len(data), across):
        row = list(enumerate(data[start : start + across], start))
        line: Line = [(f"{'':{indent}}{start:4}  ", "dim")]
        for offset, byte in row:
            line += [(f"{byte:02x}", "reverse" if offset in marked else ""), (" ", "")]
        line.append(("   " * (across - len(row)) + " ", ""))
        line += [
            (chr(byte) if 0x20 <= byte < 0x7F else ".", "reverse" if offset in marked else "dim")
            for offset, byte in row
        ]
        lines.append(line)
    return lines
