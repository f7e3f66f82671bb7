"""The plant's list, as TOML, CSV or a workbook. docs/plant-file.md describes them."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

from scipdi.common.wording import printable
from scipdi.errors import InputError
from scipdi.plant import csv_file, toml_file
from scipdi.plant.columns import Wrong
from scipdi.plant.sheets import elements_of
from scipdi.plant.text import decoded
from scipdi.settings import Element, Settings

__all__ = ["encode_plant", "load_plant"]

_LARGEST = 16 * 2**20
_TOML = re.compile(r"""^\s*(["']?format["']?\s*=|\[\[?(element|timers|rasta)\])""", re.M)


def load_plant(
    path: str | Path, remark: Callable[[str], None] = lambda _: None, profile: str | None = None
) -> Settings:
    """Read the settings from a plant file or list.

    `remark` is told what was assumed or left out. `profile` wins over the profile in the file.
    """
    name = printable(str(path))
    try:
        with Path(path).open("rb") as file:
            raw = file.read(_LARGEST + 1)
        return _settings(
            raw, Path(path).suffix, profile, lambda text: remark(printable(f"{name}: {text}"))
        )
    except OSError as error:
        raise InputError(f"cannot read the plant file {name}: {error.strerror}") from None
    except Wrong as error:
        place, problem = error.args
        raise InputError(
            printable(f"{name}, {place}: {problem}" if place else f"{name} {problem}")
        ) from None


def _settings(
    raw: bytes, suffix: str, profile: str | None, remark: Callable[[str], None]
) -> Settings:
    if len(raw) > _LARGEST:
        raise Wrong("", f"is larger than {_LARGEST // 2**20} MB, so it is no plant file")
    if raw.startswith(b"\xd0\xcf\x11\xe0"):
        raise Wrong("", "is an old or an encrypted workbook. Save it as .xlsx with no password")
    if raw.startswith(b"PK\x03\x04"):
        from scipdi.plant import workbook

        return replace(
            Settings.of_profile(profile), elements=elements_of(workbook.sheets(raw), remark)
        )
    text, code_page = decoded(raw)
    if _TOML.search(text) or suffix.lower() == ".toml":
        return toml_file.read(text, code_page, profile)
    elements = elements_of([csv_file.sheet(text, code_page)], remark)
    if code_page:
        remark(f"it is not UTF-8, so names are read in the code page {code_page}")
    return replace(Settings.of_profile(profile), elements=elements)


def encode_plant(elements: Sequence[Element], form: str) -> bytes:
    """The bytes of a file that lists these elements. `form` is toml, csv or xlsx."""
    if form == "xlsx":
        from scipdi.plant import workbook

        return workbook.encode(elements)
    return csv_file.encode(elements) if form == "csv" else toml_file.encode(elements)
