"""A railway's own names for the codes of an aspect, and the order of its aspects."""

import re
from collections.abc import Mapping
from typing import Any

from scipdi.common.wording import printable
from scipdi.layers.aspects import ASPECT_FIELDS
from scipdi.plant.columns import Wrong
from scipdi.plant.tables import table_of

_NAMED_FIELDS = (*ASPECT_FIELDS, "downgrade", "route")


class NationalAspects:
    """What all plant files together say under `[aspects]`."""

    def __init__(self) -> None:
        self.names: dict[str, dict[int, str]] = {}
        self.order: tuple[int, ...] = ()

    def add(self, value: Any, file: str) -> None:
        for key, each in table_of(value, f"{file}, [aspects]", (*_NAMED_FIELDS, "order")).items():
            if key == "order":
                self._add_order(each, f"{file}, [aspects] order")
            else:
                place = f"{file}, [aspects.{key}]"
                self.add_names(key, _names(each, place), place)

    def add_names(self, field: str, names: Mapping[int, str], place: str) -> None:
        for code, name in names.items():
            if (known := self.names.setdefault(field, {}).setdefault(code, name)) != name:
                raise Wrong(place, f'0x{code:02X} already has the name "{known}"')

    def _add_order(self, value: Any, place: str) -> None:
        codes = tuple(value) if isinstance(value, list) else ()
        are_codes = all(type(code) is int and 0 <= code < 0xFF for code in codes)
        if len(codes) < 2 or not are_codes or len(set(codes)) < len(codes):
            problem = "must list two or more different codes below 0xFF, such as [0x01, 0x07, 0x04]"
            raise Wrong(place, problem)
        if self.order not in ((), codes):
            raise Wrong(place, "an earlier plant file gives another order")
        self.order = codes


def _names(table: Any, place: str) -> dict[int, str]:
    if not isinstance(table, dict):
        raise Wrong(place, 'must be a table with lines such as: 0x04 = "Voie libre"')
    for code, name in table.items():
        # Tables of aspects are in hex, so a bare 10 may be meant in either way.
        if not re.fullmatch(r"0[xX][0-9a-fA-F]{1,2}", code):
            raise Wrong(place, f"'{code}' is not a code from 0x00 to 0xFF; write it with 0x")
        if not isinstance(name, str):
            raise Wrong(f"{place} {code}", f'must be text in quotes: "{name}"')
    return {int(code, 16): printable(name) for code, name in table.items()}
