"""The functions of a filter. Each makes one field of another, or raises `ValueError`."""

import string
from collections.abc import Callable
from typing import Any

from scipdi.views.filters.fields import Field, Kind, Value

# As in Wireshark, only the letters of ASCII have a case.
_TO_LOWER = str.maketrans(string.ascii_uppercase, string.ascii_lowercase)
_TO_UPPER = str.maketrans(string.ascii_lowercase, string.ascii_uppercase)


def _derived(name: str, field: Field, kind: Kind, convert: Callable[[Any], Value]) -> Field:
    return Field(f"{name}({field.name})", kind, "", lambda row: [*map(convert, field.values(row))])


def _len(field: Field) -> Field:
    """A field that gives the length of each value in bytes."""
    if not (field.size or field.kind in (Kind.TEXT, Kind.BYTES)):
        raise ValueError(f"{field.name} has no length")
    return _derived("len", field, Kind.NUMBER, lambda value: field.size or len(value))


def _in_case(name: str, table: dict[int, int]) -> Callable[[Field], Field]:
    def function(field: Field) -> Field:
        if field.kind is not Kind.TEXT:
            raise ValueError(f"{name}() needs text, and {field.name} is none")
        return _derived(name, field, Kind.TEXT, lambda text: text.translate(table))

    return function


def _string(field: Field) -> Field:
    if field.kind not in (Kind.NUMBER, Kind.ADDRESS, Kind.TEXT):
        raise ValueError(f"string() needs a number or an address, and {field.name} is none")
    return _derived("string", field, Kind.TEXT, str if field.is_hex else field.text)


FUNCTIONS = {
    "len": _len,
    "lower": _in_case("lower", _TO_LOWER),
    "upper": _in_case("upper", _TO_UPPER),
    "string": _string,
}
