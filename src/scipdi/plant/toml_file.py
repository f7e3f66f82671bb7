"""The plant file in TOML: the list, and the settings that a sheet has no place for."""

import json
import math
import re
import tomllib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import fields, replace
from typing import Any

from scipdi.common.wording import printable
from scipdi.errors import InputError, suggestion
from scipdi.layers.light_signal import ASPECT_FIELDS
from scipdi.plant.columns import COLUMNS, ListedValue, Row, Wrong, network_kind, written
from scipdi.settings import (
    PROFILES,
    STANDARD_MD4,
    Element,
    Settings,
    Timers,
    parse_md4_iv,
    parse_safety_key,
)

FORMAT = 1
_COLUMNS = {column.key: column for column in COLUMNS}


def read(text: str, code_page: str | None, profile: str | None) -> tuple[Settings, list[Row]]:
    """The settings have no elements yet, as other files may add to them."""
    if code_page:  # a guess would change identifiers without a word
        line = next(n for n, each in enumerate(text.split("\n"), 1) if not each.isascii())
        raise Wrong(f"line {line}", "a character is not UTF-8. Save the file as UTF-8")
    try:
        document = tomllib.loads(text)
        return _settings(document, profile), list(_rows(document.get("element", [])))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        advice = 'Text and hex values need straight quotes, as in name = "N1"'
        raise Wrong("", f"is not valid TOML: {error}. {advice}") from None


def encode(listed: Sequence[Element]) -> bytes:
    lines = [f"format = {FORMAT}"]
    for values in map(written, listed):
        # JSON spells these strings, numbers and booleans as TOML does.
        pairs = (f"{c.key} = {json.dumps(v, ensure_ascii=False)}" for c, v in values.items())
        lines += ["", "[[element]]", *pairs]
    return "\n".join([*lines, ""]).encode()


def _table(value: Any, place: str, keys: Iterable[str]) -> Mapping[str, Any]:
    if not isinstance(value, dict):
        raise Wrong(place, "must be a table of keys and values")
    known = list(keys)
    for key in value:
        if key not in known:
            hint = suggestion(key, known) or f" Known are: {', '.join(known)}."
            raise Wrong(place, f"unknown key '{key}'.{hint}")
    return value


def _settings(document: dict[str, Any], profile: str | None) -> Settings:
    version = document.get("format")
    if type(version) is int and version > FORMAT:
        raise Wrong("format", f"format {version} needs a newer scipdi; this one reads {FORMAT}")
    _table(document, "top level", ("format", "timers", "rasta", "element", "aspects"))
    if type(version) is not int or version != FORMAT:
        raise Wrong("format", f"the file must begin with the line: format = {FORMAT}")
    rasta = _table(
        document.get("rasta", {}), "[rasta]", ("md4_iv", "safety_key", "profile", "network")
    )
    try:
        md4_iv = parse_md4_iv(_words(rasta["md4_iv"])) if "md4_iv" in rasta else STANDARD_MD4
        key = parse_safety_key(_words(rasta["safety_key"])) if "safety_key" in rasta else None
    except InputError as error:
        raise Wrong("[rasta]", f"{error}, in quotes") from None
    if (named := rasta.get("profile")) not in (None, *PROFILES):
        raise Wrong("[rasta] profile", f"{named!r} is none of {', '.join(PROFILES)}")
    profile = profile or named
    try:
        network = network_kind(rasta.get("network", "wired"))
    except ValueError as error:
        raise Wrong("[rasta] network", str(error)) from None
    aspects = dict(_table(document.get("aspects", {}), "[aspects]", (*ASPECT_FIELDS, "order")))
    order = _aspect_order(aspects.pop("order")) if "order" in aspects else ()
    aspect_names = _aspect_names(aspects)
    return Settings(
        timers=_timers(document.get("timers", {}), Settings.of_profile(profile).timers),
        md4_iv=md4_iv,
        safety_key=key,
        aspect_names=aspect_names,
        profile=profile,
        aspect_order=order,
        network=network,
    )


def _words(value: Any) -> str:
    """Text, or a list of hex words. A bare number is refused: it may or may not be meant as hex."""
    if isinstance(value, list):
        return ",".join(f"{word:x}" if type(word) is int else str(word) for word in value)
    return value if isinstance(value, str) else ""


def _timers(value: Any, defaults: Timers) -> Timers:
    table = _table(value, "[timers]", (field.name for field in fields(Timers)))
    for key, seconds in table.items():
        if type(seconds) not in (int, float) or not (math.isfinite(seconds) and 0 < seconds <= 300):
            problem = f"{seconds!r} is not a number of seconds above 0 and up to 300, such as 1.8"
            raise Wrong(f"[timers] {key}", problem)
    return replace(defaults, **table)


def _rows(value: Any) -> Iterator[Row]:
    if not isinstance(value, list):
        raise Wrong("[element]", "write [[element]], with two brackets, above each element")
    for number, each in enumerate(value, 1):
        place = f"[[element]] number {number}"
        entries = [
            ListedValue(f"{place}, {key}", _COLUMNS[key], item)
            for key, given in _table(each, place, _COLUMNS).items()
            for item in (given if _COLUMNS[key].many and isinstance(given, list) else [given])
        ]
        yield place, entries


def _aspect_order(value: Any) -> tuple[int, ...]:
    codes = value if isinstance(value, list) else []
    are_codes = all(type(code) is int and 0 <= code < 0xFF for code in codes)
    if len(codes) < 2 or not are_codes or len(set(codes)) < len(codes):
        problem = "must list two or more different codes below 0xFF, such as [0x01, 0x07, 0x04]"
        raise Wrong("[aspects] order", problem)
    return tuple(codes)


def _aspect_names(aspects: Mapping[str, Any]) -> dict[str, dict[int, str]]:
    names: dict[str, dict[int, str]] = {}
    for field, table in aspects.items():
        place = f"[aspects.{field}]"
        if not isinstance(table, dict):
            raise Wrong(place, 'must be a table with lines such as: 0x04 = "Voie libre"')
        names[field] = {}
        for code, name in table.items():
            if not re.fullmatch(r"0[xX][0-9a-fA-F]{1,2}", code):
                raise Wrong(place, f"'{code}' is not a code from 0x00 to 0xFF; write it with 0x")
            if not isinstance(name, str):
                raise Wrong(f"{place} {code}", f'must be text in quotes: "{name}"')
            names[field][int(code, 16)] = printable(name)
    return names
