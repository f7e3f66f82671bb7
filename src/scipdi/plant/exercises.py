"""The words in which a list says what an element is to show in the test."""

import re
from collections.abc import Iterator, Mapping
from functools import cache
from typing import NamedTuple

from scipdi.analysis.elements.exercises import (
    BY_BYTE,
    DARK,
    LISTED_FIELDS,
    SET_OUTPUTS,
    channel_field,
)
from scipdi.errors import suggestion
from scipdi.layers.fields import Code, Number, Octets, layout
from scipdi.layers.sci import HEADER_SIZE, INTERFACES, SCI, Role
from scipdi.settings import Exercise

AspectNames = Mapping[str, Mapping[int, str]]
_Names = list[tuple[int, str]]
_ADVICE = " Write a name such as stop, night, left or occupied, or basic_aspect=0x04."


class _Field(NamedTuple):
    """The names of a field's codes, and the telegrams that can show it."""

    names: _Names
    telegrams: set[type[SCI]]


@cache
def _fields() -> dict[str, _Field]:
    """Every field that an element reports, and the outputs that are set."""
    found = {name: _Field([], set()) for name in LISTED_FIELDS}
    for layer in (layer for each in INTERFACES.values() for layer in each.telegrams):
        if layer.sent_by is Role.PRIMARY and layer.__name__ != SET_OUTPUTS:
            continue
        for field in (each for each, offset, _ in layout(layer) if offset >= HEADER_SIZE):
            if isinstance(field, Code):
                tables = field.harmonised, field.german, field.names
                name, names = field.name, [each for table in tables for each in table.items()]
            elif isinstance(field, Octets) and field.name in BY_BYTE:
                name = channel_field(field.name, 1)
                names = [(code, text) for code, text in field.values.items() if type(code) is int]
            elif isinstance(field, Number):
                name, names = field.name, []
            else:
                continue
            found.setdefault(name, _Field([], set())).names.extend(names)
            found[name].telegrams.add(layer)
    return found


def _field(name: str) -> _Field | None:
    return _fields().get(re.sub(r"\[[1-9]\d*\]", "[1]", name))


def exercises(text: str, national: AspectNames) -> tuple[Exercise, ...]:
    words = (each.strip() for each in re.split(r"[,;|\n]", text))
    return tuple(_exercise(word, national) for word in words if word)


def _exercise(word: str, national: AspectNames) -> Exercise:
    """Parts that `+` joins are to be in one telegram. The name of one value may hold a `+` too."""
    parts, codes = word.split("+"), dict[str, int]()
    while parts:
        for length in range(len(parts), 0, -1):
            name = "+".join(parts[:length]).strip()
            if meanings := list(_values(name, national, is_first=not codes)):
                break
        else:
            known = (text for field in LISTED_FIELDS for _, text in _names(field, national))
            hint = suggestion(name.rpartition("=")[2], known) or _ADVICE
            raise ValueError(f"'{name}' is no value that an element can show.{hint}")
        found = next((each for each in meanings if _fits_beside(each[0], codes)), None)
        if found is None:
            raise ValueError(f"no telegram can show '{word}' at once. Put a comma between them")
        codes[found[0]], parts = found[1], parts[length:]
    (field, code), *also = codes.items()
    return Exercise(field, code, word, tuple(also))


def _fits_beside(name: str, others: Mapping[str, int]) -> bool:
    fields = filter(None, map(_field, (name, *others)))
    return name not in others and bool(set.intersection(*(each.telegrams for each in fields)))


def _names(name: str, national: AspectNames) -> _Names:
    field = _field(name)
    return [*national.get(name, {}).items(), *(field.names if field else ())]


def _values(word: str, national: AspectNames, is_first: bool) -> Iterator[tuple[str, int]]:
    """What a name such as `proceed` may mean, or `field=value` where that does not tell."""
    field, _, name = (_key(each) for each in word.rpartition("="))
    if "=" in field or "+" in field:
        return
    if field and _field(field) is None:
        hint = suggestion(field, _fields()) or " `scipdi fields` lists them."
        raise ValueError(f"'{field}' is no field that an element reports.{hint}")
    if not field and (name == "switcheddark" or (name == "dark" and not is_first)):
        yield DARK
    for each in [field] if field else LISTED_FIELDS:
        # A name may begin with that of its field, as "direction B" does.
        wanted = name, field.partition("_")[0] + name
        yield from ((each, code) for code, text in _names(each, national) if _key(text) in wanted)
    if field and re.fullmatch(r"0x[0-9a-f]{1,4}", name):
        yield field, int(name, 16)
    elif field and re.fullmatch(r"\d{1,5}", name) and not field.startswith("speed"):
        yield field, int(name)  # but speed=60 would be taken for 60 km/h


def _key(name: str) -> str:
    return re.sub(r"\s", "", name).casefold()
