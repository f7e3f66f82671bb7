"""One table of a definition, with the place that a complaint about it names."""

import re
from collections.abc import Iterable
from itertools import pairwise
from typing import Any

from scipdi.common import limits
from scipdi.common.wording import in_hex, printable
from scipdi.layers.fields import Values
from scipdi.plant.columns import Wrong
from scipdi.plant.tables import table_of

_NUMBER = r"(-?\d{1,20}|0[xX][0-9a-fA-F]{1,16})"


class Definition:
    """What a plant file says of one telegram, or of one of its fields."""

    def __init__(self, value: Any, place: str, keys: Iterable[str]) -> None:
        self.place, self._table = place, table_of(value, place, keys)

    def __contains__(self, key: str) -> bool:
        return key in self._table

    def wrong(self, problem: str) -> Wrong:
        return Wrong(self.place, problem)

    def refuse(self, keys: Iterable[str], reason: str) -> None:
        for key in (each for each in keys if each in self):
            raise self.wrong(f"'{key}' does not belong here, as {reason}")

    def number(self, key: str, possible: range, default: int | None = None) -> int:
        value = self._table.get(key, default)
        if type(value) is not int or value not in possible:
            how = "must be" if key in self else "is missing. It is"
            raise self.wrong(f"'{key}' {how} a number from {possible[0]} to {possible[-1]}")
        return value

    def flag(self, key: str) -> bool:
        if not isinstance(value := self._table.get(key, False), bool):
            raise self.wrong(f"'{key}' must be true or false, with no quotes")
        return value

    def text(self, key: str) -> str | None:
        return text_of(self._table[key], f"{self.place}, {key}") if key in self else None

    def choice(self, key: str, choices: tuple[str, ...]) -> str:
        """The first choice is the default."""
        if (value := self._table.get(key, choices[0])) not in choices:
            raise self.wrong(f"'{key}' must be one of {', '.join(choices)}, in quotes")
        return str(value)

    def name(self, pattern: str, example: str) -> str:
        name = self.text("name") or ""
        if not re.fullmatch(pattern, name):
            raise self.wrong(f'it needs a name of letters, digits and _, such as "{example}"')
        return name

    def items(self, key: str) -> list[Any]:
        """One value counts as a list of one."""
        value = self._table.get(key, [])
        return value if isinstance(value, list) else [value]

    def texts(self, key: str) -> tuple[str, ...]:
        return tuple(text_of(each, f"{self.place}, {key}") for each in self.items(key))

    def values(self, possible: range) -> Values:
        return values_of(self._table.get("values", {}), f"{self.place}, values", possible)


def place_of(value: Any, kind: str, number: int) -> str:
    """A table is known by its name, or by the first telegram that it extends."""
    name = value.get("name", value.get("extends")) if isinstance(value, dict) else None
    if isinstance(name, list):
        name = next(iter(name), None)
    if isinstance(name, str) and name:
        return f"{kind} {name[: limits.DEFINED_CHARACTERS]}"
    return f"{kind} number {number}"


def text_of(value: Any, place: str) -> str:
    if not (isinstance(value, str) and value.strip()):
        raise Wrong(place, "must be text in quotes")
    if len(value) > limits.DEFINED_CHARACTERS:
        raise Wrong(place, f"has more than {limits.DEFINED_CHARACTERS} characters")
    return printable(value)


def values_of(table: Any, place: str, possible: range) -> Values:
    """Each key is a number, or a range such as "1..99"."""
    if not isinstance(table, dict):
        raise Wrong(place, 'must be a table such as { 1 = "off", 2 = "on" }')
    spans = sorted((*_span(key, place, possible), key) for key in table)
    for before, (first, _, key) in pairwise(spans):
        if first <= before[1]:
            raise Wrong(place, f"'{before[2]}' and '{key}' both name the value {first}")
    return {
        first if first == last else range(first, last + 1): text_of(table[key], f"{place}, {key}")
        for first, last, key in spans
    }


def _span(key: str, place: str, possible: range) -> tuple[int, int]:
    if not (match := re.fullmatch(rf"{_NUMBER}(?:\s*\.\.\s*{_NUMBER})?", key, re.ASCII)):
        raise Wrong(place, f"'{key[:40]}' is no value. Write 4, 0x04, or a range as \"1..99\"")
    first, last = (int(e, 16 if "x" in e.lower() else 10) for e in (match[1], match[2] or match[1]))
    if not (first in possible and last in possible and first <= last):
        room = f"{possible[0]} to {possible[-1]} ({in_hex(possible[-1])})"
        raise Wrong(place, f"'{key}' does not fit the field, which holds {room}")
    return first, last
