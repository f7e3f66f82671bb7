"""The words in which a list says what an element is to show in the test."""

import re
from collections.abc import Iterator, Mapping
from functools import lru_cache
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
from scipdi.layers.register import STANDARD, Register
from scipdi.layers.sci import HEADER_SIZE, SCI, Role
from scipdi.settings import Exercise

_Names = list[tuple[int, str]]
_SEPARATOR = r"[,;|\n]"
_ADVICE = " Write a name such as stop, night, left or occupied, or basic_aspect=0x04."


class _Field(NamedTuple):
    """The names of a field's codes, and the telegrams that can show it."""

    names: _Names
    telegrams: set[type[SCI]]


_Fields = Mapping[str, _Field]


@lru_cache(maxsize=16)
def _fields(register: Register) -> _Fields:
    """Every field that an element reports, and the outputs that are set."""
    found = {name: _Field([], set()) for name in LISTED_FIELDS}
    # Where two interfaces have a field of one name, the user's own comes first.
    for layer in sorted(register.telegrams, key=lambda each: not each.is_own):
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


def _field(name: str, fields: _Fields) -> _Field | None:
    return fields.get(re.sub(r"\[[1-9]\d*\]", "[1]", name))


@lru_cache(maxsize=16)
def _names(register: Register) -> frozenset[str]:
    return frozenset(name for field in _fields(register).values() for _, name in field.names)


def exercises(text: str, register: Register) -> tuple[Exercise, ...]:
    """A name that the user has defined may hold a separator itself."""
    names = _names(register) - _names(STANDARD)
    whole = sorted((each for each in names if re.search(_SEPARATOR, each)), key=len, reverse=True)
    part = "|".join([*map(re.escape, whole), f"(?!{_SEPARATOR})."])
    words = (each.strip() for each in re.findall(f"(?:{part})+", text, re.IGNORECASE))
    return tuple(_national_exercise(word, register) for word in words if word)


def _national_exercise(word: str, register: Register) -> Exercise:
    """A list with our names still opens beside national ones. But they stand for no code there."""
    try:
        return _exercise(word, _fields(register))
    except ValueError as error:
        try:
            _exercise(word, _fields(STANDARD))
        except ValueError:
            raise error from None
    return Exercise("", 0, word)


def _exercise(word: str, fields: _Fields) -> Exercise:
    """Parts that `+` joins are to be in one telegram. The name of one value may hold a `+` too."""
    parts, codes = word.split("+"), dict[str, int]()
    while parts:
        for length in range(len(parts), 0, -1):
            name = "+".join(parts[:length]).strip()
            if meanings := list(_values(name, fields, is_first=not codes)):
                break
        else:
            known = (text for field in LISTED_FIELDS for _, text in fields[field].names)
            hint = suggestion(name.rpartition("=")[2], known) or _ADVICE
            raise ValueError(f"'{name}' is no value that an element can show.{hint}")
        found = next((each for each in meanings if _fits_beside(each[0], codes, fields)), None)
        if found is None:
            raise ValueError(f"no telegram can show '{word}' at once. Put a comma between them")
        codes[found[0]], parts = found[1], parts[length:]
    (field, code), *also = codes.items()
    return Exercise(field, code, word, tuple(also))


def _fits_beside(name: str, others: Mapping[str, int], fields: _Fields) -> bool:
    shown = filter(None, (_field(each, fields) for each in (name, *others)))
    return name not in others and bool(set.intersection(*(each.telegrams for each in shown)))


def _values(word: str, fields: _Fields, is_first: bool) -> Iterator[tuple[str, int]]:
    """What a name such as `proceed` may mean, or `field=value` where that does not tell."""
    field, _, name = (_key(each) for each in word.rpartition("="))
    if "=" in field or "+" in field:
        return
    if field and _field(field, fields) is None:
        hint = suggestion(field, fields) or " `scipdi fields` lists them."
        raise ValueError(f"'{field}' is no field that an element reports.{hint}")
    if not field and (name == "switcheddark" or (name == "dark" and not is_first)):
        yield DARK
    own = (each for each in fields if each not in _fields(STANDARD))
    for each in [field] if field else (*LISTED_FIELDS, *own):
        # A name may begin with that of its field, as "direction B" does.
        wanted, known = (name, field.partition("_")[0] + name), _field(each, fields)
        yield from (
            ((each, code) for code, text in known.names if _key(text) in wanted) if known else ()
        )
    if field and re.fullmatch(r"0x[0-9a-f]{1,16}", name):
        yield field, int(name, 16)
    elif field and re.fullmatch(r"-?\d{1,20}", name) and not field.startswith("speed"):
        yield field, int(name)  # but speed=60 would be taken for 60 km/h


def _key(name: str) -> str:
    return re.sub(r"\s", "", name).casefold()
