"""Makes the Scapy layers that the tables `[[telegram]]` of a plant file define or extend."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from scipdi.errors import suggestion
from scipdi.layers.aspects import OFF, AspectCode
from scipdi.layers.fields import Code, Described, Octets, Placed, Spare, Values, layout
from scipdi.layers.generic import GENERIC
from scipdi.layers.own import derived
from scipdi.layers.placed import PlacedNumber
from scipdi.layers.register import STANDARD
from scipdi.layers.sci import HEADER_SIZE, LONGEST, SCI, Role, fixed_size, header
from scipdi.plant.definitions.aspects import NationalAspects
from scipdi.plant.definitions.entries import Definition
from scipdi.plant.definitions.fields import field_tables, names_for, placed_field, refuse_overlaps
from scipdi.plant.tables import seconds

_OF_NEW_TELEGRAMS = (
    "name",
    "protocol",
    "type",
    "from",
    "length",
    "answers",
    "within",
    "requirement",
)
KEYS = (*_OF_NEW_TELEGRAMS, "extends", "field")
_NO_INFORMATION = b"\xfe"  # in a national byte (Eu.SCI-LS.PDI.301 and 333)


def defined(table: Definition) -> type[SCI]:
    name = table.name(r"[A-Za-z][A-Za-z0-9_]*", "Msg_Crossing_Status")
    code, protocol = table.number("type", range(1, 2**16)), table.number("protocol", range(256))
    length = table.number("length", range(HEADER_SIZE, LONGEST + 1)) if "length" in table else None
    sender = table.choice("from", ("both", *Role))
    fields = [(placed_field(key, each, length), each) for key, each in field_tables(table)]
    refuse_overlaps(fields)
    end = max((each.offset + each.size(None) for each, _ in fields), default=HEADER_SIZE)
    spare = Spare((length or end) - HEADER_SIZE, is_open=length is None)
    if "answers" not in table:
        table.refuse(["within"], "the telegram answers nothing")
    limits = [seconds(each, f"{table.place}, within") for each in table.items("within")]
    return derived(
        SCI,
        name,
        [*header(code, protocol), spare, *(each for each, _ in fields)],
        title=name.replace("_", " "),
        sent_by=None if sender == "both" else Role(sender),
        partners=table.text("requirement"),
        answer_to=table.texts("answers"),
        within=max(limits, default=None),
    )


def extended_by(table: Definition) -> list[type[SCI]]:
    table.refuse(_OF_NEW_TELEGRAMS, "the table extends a telegram that scipdi knows")
    ours = {each.__name__: each for each in STANDARD.telegrams if not each.older_form_of}
    names = table.texts("extends")
    for name in (each for each in names if each not in ours):
        if name in (each.__name__ for each in GENERIC):
            raise table.wrong(f"{name} is a generic telegram, which leaves nothing to a railway")
        advice = suggestion(name, ours) or " Define it with name, protocol and type."
        raise table.wrong(f"scipdi has no fields of a telegram {name} to extend.{advice}")
    if not names:
        raise table.wrong("'extends' names no telegram")
    return [ours[name] for name in dict.fromkeys(names)]


class Extension:
    """All that the plant files add to one telegram that scipdi knows."""

    def __init__(self, base: type[SCI], aspects: NationalAspects) -> None:
        self._base, self._aspects = base, aspects
        self._known = {field.name: (field, offset) for field, offset, _ in layout(base)}
        self._placed: list[tuple[Placed, Definition]] = []
        self._renamed: dict[str, tuple[Mapping[int, str], Definition]] = {}

    def add(self, telegram: Definition) -> None:
        for name, table in field_tables(telegram):
            if name in self._renamed:
                raise table.wrong("the telegram has this name twice")
            if name in self._known:
                field, offset = self._known[name]
                names = names_for(field, offset, table)
                self._renamed[name] = names, table
                if isinstance(field, AspectCode):  # it has the same names in every telegram
                    self._aspects.add_names(name, names, table.place)
            else:
                self._placed.append((self._in_national_bytes(name, table), table))

    def _in_national_bytes(self, name: str, table: Definition) -> Placed:
        field = placed_field(name, table, fixed_size(self._base))
        size = field.size(None)
        for other, offset, width in layout(self._base):
            overlaps = offset < field.offset + size and field.offset < offset + width
            if overlaps and not isinstance(other, Octets):
                raise table.wrong(
                    f"it overlaps the field {other.name} in byte {max(offset, field.offset)}"
                )
        blank = _NO_INFORMATION * size
        if not (isinstance(field, PlacedNumber) and field.lists(field.read(blank))):
            field.blank = blank
        return field

    def layers(self) -> Iterator[type[SCI]]:
        """An older layout has no national bytes, and gets only the names."""
        refuse_overlaps(self._placed)
        placed = [each for each, _ in self._placed]
        yield derived(self._base, self._base.__name__, [*self._fields(self._base), *placed])
        for older in (each for each in STANDARD.telegrams if each.older_form_of is self._base):
            if self._renamed:
                yield derived(older, older.__name__, self._fields(older))

    def _fields(self, layer: type[SCI]) -> Sequence[Any]:
        return [self._named(e) if e.name in self._renamed else e for e in layer.fields_desc]

    def _named(self, field: Code) -> Described:
        names, table = self._renamed[field.name]
        is_closed = table.flag("closed")
        kept: Values | Mapping[int, str] = field.values
        if isinstance(field, AspectCode):
            names = self._aspects.names.get(field.name, {})
            kept = {OFF: field.names[OFF]} if names else field.names
        elif is_closed and names:
            # What a specification names one by one, such as "no information", stays permitted.
            kept = {c: n for c, n in kept.items() if field.closed and isinstance(c, int)}
        renamed = field.with_values(kept, names)
        renamed.requirement = table.text("requirement") or field.requirement
        if is_closed:
            renamed.closed = renamed.is_own = True
        return renamed
