"""The plant file in TOML: the list, and the settings that a sheet has no place for."""

import json
import tomllib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import fields, replace
from typing import Any

from scipdi.errors import InputError
from scipdi.plant.columns import COLUMNS, ListedValue, Row, Wrong, network_kind, written
from scipdi.plant.tables import seconds, table_of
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


def read(
    text: str, code_page: str | None, profile: str | None
) -> tuple[Settings, list[Row], Mapping[str, Any]]:
    """The settings lack elements and definitions, as other files may add to them.

    So it also gives the rows of the elements, and the whole document.
    """
    if code_page:  # a guess would change identifiers without a word
        line = next(n for n, each in enumerate(text.split("\n"), 1) if not each.isascii())
        raise Wrong(f"line {line}", "a character is not UTF-8. Save the file as UTF-8")
    try:
        document = tomllib.loads(text)
        return _settings(document, profile), list(_rows(document.get("element", []))), document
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


def _settings(document: dict[str, Any], profile: str | None) -> Settings:
    version = document.get("format")
    if type(version) is int and version > FORMAT:
        raise Wrong("format", f"format {version} needs a newer scipdi; this one reads {FORMAT}")
    table_of(document, "top level", ("format", "timers", "rasta", "element", "aspects", "telegram"))
    if type(version) is not int or version != FORMAT:
        raise Wrong("format", f"the file must begin with the line: format = {FORMAT}")
    rasta = table_of(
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
    return Settings(
        timers=_timers(document.get("timers", {}), Settings.of_profile(profile).timers),
        md4_iv=md4_iv,
        safety_key=key,
        profile=profile,
        network=network,
    )


def _words(value: Any) -> str:
    """Text, or a list of hex words. A bare number is refused: it may or may not be meant as hex."""
    if isinstance(value, list):
        return ",".join(f"{word:x}" if type(word) is int else str(word) for word in value)
    return value if isinstance(value, str) else ""


def _timers(value: Any, defaults: Timers) -> Timers:
    table = table_of(value, "[timers]", (field.name for field in fields(Timers)))
    return replace(defaults, **{k: seconds(each, f"[timers] {k}") for k, each in table.items()})


def _rows(value: Any) -> Iterator[Row]:
    if not isinstance(value, list):
        raise Wrong("[element]", "write [[element]], with two brackets, above each element")
    for number, each in enumerate(value, 1):
        place = f"[[element]] number {number}"
        entries = [
            ListedValue(f"{place}, {key}", _COLUMNS[key], item)
            for key, given in table_of(each, place, _COLUMNS).items()
            for item in (given if _COLUMNS[key].many and isinstance(given, list) else [given])
        ]
        yield place, entries
