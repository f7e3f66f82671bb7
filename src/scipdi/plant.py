"""Reads a plant file. docs/plant-file.md describes the format."""

import codecs
import math
import re
import tomllib
from collections.abc import Iterable, Mapping
from dataclasses import fields
from pathlib import Path
from typing import Any
from unicodedata import normalize

from scipdi.errors import InputError, suggestion
from scipdi.layers.fields import IDENTIFIER_SIZE
from scipdi.layers.light_signal import ASPECT_FIELDS
from scipdi.settings import STANDARD_MD4, Element, Settings, Timers, parse_md4_iv, parse_safety_key
from scipdi.wording import printable

FORMAT = 1
_LARGEST = 16 * 2**20


class _Wrong(Exception):
    def __init__(self, place: str, problem: str) -> None:
        super().__init__(f"{place}: {problem}")


def load_plant(path: str | Path) -> Settings:
    name = printable(str(path))
    try:
        with Path(path).open("rb") as file:
            return _settings(tomllib.loads(_text(file.read(_LARGEST))))
    except OSError as error:
        raise InputError(f"cannot read the plant file {name}: {error.strerror}") from None
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        advice = 'Text and hex values need straight quotes, as in name = "N1"'
        raise InputError(f"{name} is not valid TOML: {printable(str(error))}. {advice}") from None
    except _Wrong as error:
        raise InputError(f"{name}, {printable(str(error))}") from None


def _text(raw: bytes) -> str:
    """TOML demands UTF-8, but Windows editors mark it, or save UTF-16."""
    if raw.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encoding = "utf-32"
    elif raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif b"\0" in raw[:2]:
        encoding = "utf-16-le" if raw[0] else "utf-16-be"
    else:
        encoding = "utf-8-sig"
    try:
        text = raw.decode(encoding)
    except UnicodeDecodeError as error:
        # A guessed code page would change identifiers without a word.
        line = raw[: error.start].count(b"\n") + 1
        raise _Wrong(f"line {line}", "a character is not UTF-8. Save the file as UTF-8") from None
    return re.sub(r"\r\r?\n?", "\n", text).rstrip("\x1a")


def _table(value: Any, place: str, keys: Iterable[str]) -> Mapping[str, Any]:
    if not isinstance(value, dict):
        raise _Wrong(place, "must be a table of keys and values")
    known = list(keys)
    for key in value:
        if key not in known:
            hint = suggestion(key, known) or f" Known are: {', '.join(known)}."
            raise _Wrong(place, f"unknown key '{key}'.{hint}")
    return value


def _settings(document: dict[str, Any]) -> Settings:
    version = document.get("format")
    if type(version) is int and version > FORMAT:
        raise _Wrong("format", f"format {version} needs a newer scipdi; this one reads {FORMAT}")
    _table(document, "top level", ("format", "timers", "rasta", "element", "aspects"))
    if type(version) is not int or version != FORMAT:
        raise _Wrong("format", f"the file must begin with the line: format = {FORMAT}")
    rasta = _table(document.get("rasta", {}), "[rasta]", ("md4_iv", "safety_key"))
    try:
        md4_iv = parse_md4_iv(_words(rasta["md4_iv"])) if "md4_iv" in rasta else STANDARD_MD4
        key = parse_safety_key(_words(rasta["safety_key"])) if "safety_key" in rasta else None
    except InputError as error:
        raise _Wrong("[rasta]", f"{error}, in quotes") from None
    return Settings(
        timers=_timers(document.get("timers", {})),
        md4_iv=md4_iv,
        safety_key=key,
        elements=_elements(document.get("element", [])),
        aspect_names=_aspect_names(document.get("aspects", {})),
    )


def _words(value: Any) -> str:
    """Text, or a list of hex words. A bare number is refused: it may or may not be meant as hex."""
    if isinstance(value, list):
        return ",".join(f"{word:x}" if type(word) is int else str(word) for word in value)
    return value if isinstance(value, str) else ""


def _timers(value: Any) -> Timers:
    table = _table(value, "[timers]", (field.name for field in fields(Timers)))
    for key, seconds in table.items():
        if type(seconds) not in (int, float) or not (math.isfinite(seconds) and 0 < seconds <= 300):
            problem = f"{seconds!r} is not a number of seconds above 0 and up to 300, such as 1.8"
            raise _Wrong(f"[timers] {key}", problem)
    return Timers(**table)


def _elements(value: Any) -> tuple[Element, ...]:
    if not isinstance(value, list):
        raise _Wrong("[element]", "write [[element]], with two brackets, above each element")
    elements = []
    technical: dict[str, int] = {}
    for number, each in enumerate(value, 1):
        place = f"[[element]] number {number}"
        table = _table(each, place, (field.name for field in fields(Element)))
        name = table.get("name")
        if name is not None and not isinstance(name, str):
            raise _Wrong(f"{place}, name", f'must be text in quotes: "{name}"')
        element = Element(
            name=name.strip() if name else None,
            technical=_identifier(table, "technical", place),
            operational=_identifier(table, "operational", place),
            interlocking=_identifier(table, "interlocking", place),
            version=_version(table.get("version"), place),
            checksum=_checksum(table.get("checksum"), place),
        )
        if not (element.technical or element.operational):
            raise _Wrong(place, "needs a technical or an operational identifier")
        if (
            element.technical
            and (first := technical.setdefault(element.technical, number)) != number
        ):
            raise _Wrong(f"{place}, technical", f"is also that of element number {first}")
        elements.append(element)
    return tuple(elements)


def _identifier(table: Mapping[str, Any], key: str, place: str) -> str | None:
    if key not in table:
        return None
    value, place = table[key], f"{place}, {key}"
    if not isinstance(value, str):
        raise _Wrong(place, f'must be text in quotes: "{value}"')
    name = normalize("NFC", value).strip().rstrip("_")
    if not 0 < len(name) <= IDENTIFIER_SIZE or max(name) > "\xff":
        raise _Wrong(place, f"'{value}' is not 1 to {IDENTIFIER_SIZE} characters of ISO 8859-1")
    return name


def _version(value: Any, place: str) -> int | None:
    if isinstance(value, str) and re.fullmatch(r"\s*(0[xX][0-9a-fA-F]{1,2}|[0-9]{1,3})\s*", value):
        value = int(value, 16 if "x" in value.lower() else 10)
    if value is None or (type(value) is int and 0x01 <= value <= 0xFE):
        return value
    raise _Wrong(f"{place}, version", f"{value!r} is not a PDI version from 1 to 254, such as 5")


def _checksum(value: Any, place: str) -> bytes | None:
    if value is None:
        return None
    digits = re.sub(r"(?i)0x|[\s:,-]", "", value) if isinstance(value, str) else ""
    if not re.fullmatch(r"(?:[0-9a-fA-F]{2})+", digits):
        raise _Wrong(f"{place}, checksum", 'must be bytes in hex, in quotes: "239122b0..."')
    return bytes.fromhex(digits)


def _aspect_names(value: Any) -> dict[str, dict[int, str]]:
    names: dict[str, dict[int, str]] = {}
    for field, table in _table(value, "[aspects]", ASPECT_FIELDS).items():
        place = f"[aspects.{field}]"
        if not isinstance(table, dict):
            raise _Wrong(place, 'must be a table with lines such as: 0x04 = "Voie libre"')
        names[field] = {}
        for code, name in table.items():
            if not re.fullmatch(r"0[xX][0-9a-fA-F]{1,2}", code):
                raise _Wrong(place, f"'{code}' is not a code from 0x00 to 0xFF; write it with 0x")
            if not isinstance(name, str):
                raise _Wrong(f"{place} {code}", f'must be text in quotes: "{name}"')
            names[field][int(code, 16)] = printable(name)
    return names
