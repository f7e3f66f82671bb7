"""The words in which a list says what an element is to show in the test."""

import re
from collections.abc import Iterator, Mapping
from functools import cache

from scipdi.analysis.elements.exercises import LISTED_FIELDS, channel_field
from scipdi.errors import suggestion
from scipdi.layers.aspects import SWITCHED_DARK
from scipdi.layers.fields import Code, Octets, described
from scipdi.layers.sci import INTERFACES, Role
from scipdi.settings import Exercise

AspectNames = Mapping[str, Mapping[int, str]]
_Names = list[tuple[int, str]]
_ADVICE = " Write a name such as stop, night, left or occupied, or basic_aspect=0x04."


@cache
def _fields() -> dict[str, _Names]:
    """Every field that an element reports or has set, with the names of its codes."""
    found: dict[str, _Names] = {name: [] for name in LISTED_FIELDS}
    for layer in (layer for each in INTERFACES.values() for layer in each.telegrams):
        for field in described(layer):
            if isinstance(field, Code) and layer.sent_by is not Role.PRIMARY:
                tables = field.harmonised, field.german, field.names
                found.setdefault(field.name, []).extend(e for t in tables for e in t.items())
            elif isinstance(field, Octets) and field.name in ("inputs", "outputs", "output_states"):
                names = [(code, name) for code, name in field.values.items() if type(code) is int]
                found[channel_field(field.name, 1)] = names
    return found


def exercises(text: str, national: AspectNames) -> tuple[Exercise, ...]:
    words = (each.strip() for each in re.split(r"[,;|\n]", text))
    return tuple(_exercise(word, national) for word in words if word)


def _exercise(word: str, national: AspectNames) -> Exercise:
    """Parts that `+` joins are to be in one telegram. The name of one value may hold a `+` too."""
    parts, codes = word.split("+"), dict[str, int]()
    while parts:
        for length in range(len(parts), 0, -1):
            name = "+".join(parts[:length]).strip()
            if found := next((e for e in _values(name, national) if e[0] not in codes), None):
                break
        else:
            known = (text for field in LISTED_FIELDS for _, text in _names(field, national))
            hint = suggestion(name.rpartition("=")[2], known) or _ADVICE
            raise ValueError(f"'{name}' is no value that an element can show.{hint}")
        codes[found[0]], parts = found[1], parts[length:]
    (field, code), *also = codes.items()
    return Exercise(field, code, word, tuple(also))


def _names(field: str, national: AspectNames) -> _Names:
    return [*national.get(field, {}).items(), *_fields()[re.sub(r"\[\d+\]", "[1]", field)]]


def _values(word: str, national: AspectNames) -> Iterator[tuple[str, int]]:
    """What a name such as `proceed` may mean, or `field=value` where that does not tell."""
    field, _, name = (_key(each) for each in word.rpartition("="))
    if field.count("="):
        return
    if field and re.sub(r"\[[1-9]\d*\]", "[1]", field) not in _fields():
        hint = suggestion(field, _fields()) or " `scipdi fields` lists them."
        if "+" not in field:
            raise ValueError(f"'{field}' is no field that an element reports.{hint}")
        return
    if field and re.fullmatch(r"0x[0-9a-f]{1,4}", name):
        yield field, int(name, 16)
    if not field and name == "switcheddark":
        yield "dark", SWITCHED_DARK
    for each in [field] if field else LISTED_FIELDS:
        yield from ((each, code) for code, text in _names(each, national) if _key(text) == name)


def _key(name: str) -> str:
    return re.sub(r"\s", "", name).casefold()
