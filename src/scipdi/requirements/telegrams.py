"""Eu.Doc.93 and Eu.Doc.33. Most rows are made from the layers, which hold their ids."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from scipdi.layers import generic as g
from scipdi.layers import light_signal as ls
from scipdi.layers.aspects import AspectCode
from scipdi.layers.fields import Described, Identifier, layout, span
from scipdi.layers.light_signal import ls_id
from scipdi.layers.sci import SCI, Role, xx
from scipdi.requirements.requirement import Duty, Reach, Requirement


class ValueRow(NamedTuple):
    """A requirement that gives some values of a field their meaning."""

    id: str
    field: str
    codes: Sequence[int]
    meaning: str


class TelegramRows(NamedTuple):
    """The ids of one telegram's table that its layer does not hold."""

    heading: str  # "Permitted values for ..."
    values: tuple[ValueRow, ...] = ()


def _reasons(first: int, count: int) -> tuple[ValueRow, ...]:
    names = g.Cd_Close_PDI.fields_desc[-1].names
    return tuple(ValueRow(xx(first + n), "reason", (n + 1,), names[n + 1]) for n in range(count))


def _aspect_values(*numbers: tuple[int, ...]) -> tuple[ValueRow, ...]:
    nothing, not_applicable = (0xFE, "no information"), (0xFF, "not applicable")
    tables: dict[str, list[tuple[int | range, str]]] = {
        "downgrade": [(span(0x01, 0x7F), "a national value"), nothing, not_applicable],
        "route": [(span(0x01, 0xFD), "a national value"), nothing, not_applicable],
        "dark": [(0x01, "lit"), (0x0F, "dark"), not_applicable],
        "national": [(span(0x01, 0xFD), "a national value"), nothing],
    }
    return tuple(
        ValueRow(ls_id(number), field, (codes,) if isinstance(codes, int) else codes, text)
        for (field, table), own in zip(tables.items(), numbers, strict=True)
        for number, (codes, text) in zip(own, table, strict=True)
    )


def _luminosities(day: int, night: int) -> tuple[ValueRow, ...]:
    rows = (day, 0x01, "day"), (night, 0x02, "night")
    return tuple(ValueRow(ls_id(n), "luminosity", (code,), text) for n, code, text in rows)


ROWS: dict[type[SCI], TelegramRows] = {
    g.Cd_PDI_Version_Check: TelegramRows(xx(72)),
    g.Msg_PDI_Version_Check: TelegramRows(
        xx(80), (ValueRow(xx(88), "version", span(0x01, 0xFE), "the version of its sender"),)
    ),
    g.Cd_Initialisation_Request: TelegramRows(xx(98)),
    g.Msg_Start_Initialisation: TelegramRows(xx(105)),
    g.Msg_Status_Report_Completed: TelegramRows(xx(138)),
    g.Msg_Initialisation_Completed: TelegramRows(xx(112)),
    g.Cd_Close_PDI: TelegramRows(xx(160), _reasons(203, 7)),
    g.Cd_Release_PDI_for_Maintenance: TelegramRows(xx(168)),
    g.Msg_PDI_Available: TelegramRows(xx(176)),
    g.Msg_PDI_Not_Available: TelegramRows(xx(184)),
    g.Msg_Reset_PDI: TelegramRows(xx(192), _reasons(199, 3)),
    ls.Cd_Indicate_Signal_Aspect: TelegramRows(
        ls_id(173), _aspect_values((307, 365, 310), (312, 368, 323), (325, 326, 369), (304, 370))
    ),
    ls.Cd_Set_Luminosity: TelegramRows(ls_id(177), _luminosities(278, 280)),
    ls.Msg_Indicated_Signal_Aspect: TelegramRows(
        ls_id(178), _aspect_values((336, 373, 339), (341, 376, 352), (354, 355, 374), (357, 377))
    ),
    ls.Msg_Set_Luminosity: TelegramRows(ls_id(182), _luminosities(360, 361)),
}


def _reach(layer: type[SCI]) -> Reach:
    if not issubclass(layer, g.Generic):
        return Reach.SIGNAL
    if layer is g.Msg_Status_Report_Completed:
        return Reach.ADJACENT
    return Reach.FIELD if layer.field_elements_only else Reach.ALL


def _of_field(layer: type[SCI], field: Described, offset: int) -> tuple[str, tuple[str, ...]]:
    """The subject and the rules."""
    if field.name == "type":
        return f"its message type is 0x{layer.code():04X}, low byte first", ()
    if isinstance(field, Identifier):
        is_sender = field.name == "sender"
        is_element = is_sender == (layer.sent_by is Role.SECONDARY)
        kind = "operational" if is_element and not issubclass(layer, g.Generic) else "technical"
        return f"it names its {field.name} by the {kind} identifier", ("wrong-identifier",)
    if field.name == "checksum_length":
        return f"byte {offset} counts the bytes of the checksum", ()
    if field.name == "checksum":
        return f"the checksum follows from byte {offset} on", ()
    size = field.size(None)
    place = f"byte {offset} holds" if size == 1 else f"bytes {offset} to {offset + size - 1} hold"
    return f"{place} a permitted value of `{field.name}`", ("illegal-value",)


def _of_telegram(layer: type[SCI], rows: TelegramRows) -> Iterator[Requirement]:
    is_of_both = layer is g.Msg_Status_Report_Completed
    duty, title = Duty.of(None if is_of_both else layer.sent_by), layer.title
    send = f"Have {'a partner' if is_of_both else f'the {duty}'} send {title}"

    def row(id: str, subject: str, how: str = "", rules: tuple[str, ...] = ()) -> Requirement:
        return Requirement(id, f"{title}: {subject}.", f"{send}{how}.", duty, _reach(layer), rules)

    yield row(rows.heading, "it has its defined length, and only permitted values")
    if issubclass(layer, g.Generic) and layer.partners:
        only = "between adjacent systems" if is_of_both else f"by the {duty}"
        only += ", and only with a field element" if layer.field_elements_only else ""
        yield row(layer.partners, f"it is sent only {only}", rules=("wrong-direction",))
    for field, offset, _ in layout(layer):
        if field.requirement and field.name != "protocol":
            subject, rules = _of_field(layer, field, offset)
            is_national = isinstance(field, AspectCode)
            how = f", and define `{field.name}` as closed, as its codes are national" * is_national
            yield row(field.requirement, subject, how, rules)
    for each in rows.values:
        which = " to ".join({f"0x{code:02X}": None for code in (each.codes[0], each.codes[-1])})
        yield row(
            each.id, f"`{each.field}` {which} is {each.meaning}", f" with `{each.field}` {which}"
        )


def _reference(id: str, document: str, reach: Reach = Reach.ALL) -> Requirement:
    subject = f"The specification refers to {document}."
    why = "It binds the documents, and no telegram."
    return Requirement(id, subject, why, reach=reach, is_observable=False)


_ANY_TELEGRAM = "Capture any telegram."
_OTHER_VERSION = "Ask the secondary for a PDI version that it does not have."

CATALOGUE = (
    _reference(xx(220), "Eu.Doc.16 v2.4"),
    _reference(xx(215), "Eu.Doc.119 v1.1"),
    _reference(xx(211), "Eu.Doc.92 v4.3"),
    Requirement(
        xx(41),
        "Partners with different PDI versions do not connect.",
        "",
        reach=Reach.NOTHING,
        kind="Info",
    ),
    Requirement(
        xx(130),
        "A partner does not repeat a command or a message with the same content.",
        "Have it send two commands or two reports of one type in one PDI connection.",
        rules=("repeated-telegram",),
    ),
    Requirement(
        xx(48),
        "A partner sends only defined telegrams, each with its defined length.",
        _ANY_TELEGRAM,
        rules=("unknown-type", "wrong-length"),
    ),
    Requirement(
        xx(53),
        "Byte 0 is the protocol type of the interface.",
        _ANY_TELEGRAM,
        rules=("unknown-protocol",),
    ),
    Requirement(
        xx(60),
        "Each telegram names both partners by the kind of identifier that its table gives.",
        _ANY_TELEGRAM,
        rules=("bad-identifier", "wrong-identifier"),
    ),
    Requirement(
        xx(61),
        "An operational identifier is the configured one.",
        "Give the operational identifier of a signal or a point in a --plant file.",
        reach=Reach.FIELD,
    ),
    Requirement(
        xx(62),
        "A technical identifier is the configured one.",
        "Give the technical identifiers in a --plant file, and capture a handshake.",
    ),
    *(row for layer in g.GENERIC for row in _of_telegram(layer, ROWS[layer])),
    Requirement(
        xx(86),
        "The result 'no match' means that the two PDI versions differ.",
        _OTHER_VERSION,
        Duty.SECONDARY,
        rules=("wrong-version-result",),
    ),
    Requirement(
        xx(87),
        "The result 'match' means that the two PDI versions are equal.",
        "Capture a version check with its answer.",
        Duty.SECONDARY,
        rules=("wrong-version-result",),
    ),
    Requirement(
        xx(92),
        "With the result 'no match', the length of the checksum is 0.",
        _OTHER_VERSION,
        Duty.SECONDARY,
        rules=("illegal-value",),
    ),
    Requirement(
        xx(94), "With the result 'no match', no checksum follows.", _OTHER_VERSION, Duty.SECONDARY
    ),
    _reference(ls_id(386), "the versions of the documents that it names", Reach.SIGNAL),
    _reference(ls_id(395), "the versions of the documents that it names", Reach.SIGNAL),
    Requirement(
        ls_id(385),
        "The PDI version of SCI-LS is 5.",
        "Capture a version check with its answer.",
        reach=Reach.SIGNAL,
    ),
    Requirement(
        ls_id(71),
        "The interlocking sends the commands of SCI-LS, and the signal sends its messages.",
        "Capture any telegram of SCI-LS.",
        reach=Reach.SIGNAL,
        rules=("wrong-direction",),
        kind="Info",
    ),
    *(
        row
        for layer, rows in ROWS.items()
        if layer not in g.GENERIC
        for row in _of_telegram(layer, rows)
    ),
)
