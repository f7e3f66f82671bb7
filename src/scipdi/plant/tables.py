"""Takes the values out of a table of TOML, and says what is wrong with them."""

from collections.abc import Iterable, Mapping
from typing import Any

from scipdi.errors import suggestion
from scipdi.plant.columns import Wrong


def table_of(value: Any, place: str, keys: Iterable[str]) -> Mapping[str, Any]:
    if not isinstance(value, dict):
        raise Wrong(place, "must be a table of keys and values")
    known = list(keys)
    for key in value:
        if key not in known:
            hint = suggestion(key, known) or f" Known are: {', '.join(known)}."
            raise Wrong(place, f"unknown key '{key}'.{hint}")
    return value


def seconds(value: Any, place: str) -> float:
    if type(value) not in (int, float) or not 0 < value <= 300:
        problem = f"{value!r} is not a number of seconds above 0 and up to 300, such as 1.8"
        raise Wrong(place, problem)
    return float(value)
