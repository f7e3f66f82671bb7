"""The plant's list and the testers' journal. docs/plant-file.md describes their files."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

from scipdi.common import wording
from scipdi.common.wording import printable
from scipdi.errors import InputError, suggestion
from scipdi.layers.own import register_of
from scipdi.plant import csv_file, journal, toml_file
from scipdi.plant.columns import Row, Wrong, elements
from scipdi.plant.definitions import Definitions
from scipdi.plant.lists import BY_KEY, ListedRows, titles_of_lists
from scipdi.plant.sheets import Sheet, Titles, as_typed
from scipdi.plant.text import decoded
from scipdi.settings import Element, Settings

__all__ = ["encode_plant", "load_plant", "load_plants", "with_journal"]

_LARGEST = 16 * 2**20
_TOML = re.compile(
    r"""^\s*(["']?format["']?\s*=|\[\[?(element|timers|rasta|aspects|telegram)\])""", re.M
)
_WORKBOOK = b"PK\x03\x04"
Remark = Callable[[str], None]


def load_plant(
    path: str | Path, remark: Remark = lambda _: None, profile: str | None = None
) -> Settings:
    """Read the settings from a plant file or list.

    `remark` is told what was assumed or left out. `profile` wins over the profile in the file.
    """
    return load_plants([path], remark, profile)


def load_plants(
    paths: Sequence[str | Path],
    remark: Remark = lambda _: None,
    profile: str | None = None,
    columns: Mapping[str, str] | None = None,
) -> Settings:
    """The same for files that add up. `columns` gives the key of TOML that a title stands for."""
    own, unread = _own_titles(columns), list[str]()
    settings: dict[str, Settings] = {}
    files: list[list[Row]] = []
    heading: list[str] = []
    documents: dict[str, Mapping[str, Any]] = {}
    unused = {title for title, key in own.items() if key in BY_KEY and key not in journal.KEYS}
    for path in paths:
        tell = _teller(path, remark, unread)
        with _complaining(path):
            raw = _read(path)
            if not raw.startswith(_WORKBOOK) and _is_toml(raw, path):
                settings[str(path)], rows, documents[str(path)] = toml_file.read(
                    *decoded(raw), profile
                )
            else:
                titles = titles_of_lists(own, adds_to_another=len(paths) > 1)
                listing = ListedRows(_sheets(raw, titles, tell), titles, tell)
                rows, heading, unused = (
                    listing.rows,
                    heading + listing.heading,
                    unused - listing.titles,
                )
        files.append([_in_file(path, row) for row in rows] if len(paths) > 1 else rows)
    if unused:
        raise InputError(printable(f"--column: the list has no column titled '{min(unused)}'"))
    definitions = Definitions()
    with _complaining(None):
        for name, document in documents.items():
            definitions.add(document, name)
        joined = definitions.added_to(_joined(settings, profile), remark)
    with _complaining(paths[0] if len(paths) == 1 else None):
        listed = elements(files, register_of(joined))
    if nameless := {each.name: None for e in listed for each in e.exercise if not each.field}:
        text = (
            f"the list asks for {wording.listed(nameless)}, but the plant has national names. "
            "These values stay open until the list uses those"
        )
        unread.append(printable(text))
        remark(printable(text))
    return replace(joined, elements=listed, list_heading=tuple(heading), left_unread=tuple(unread))


def with_journal(
    settings: Settings,
    path: str | Path,
    remark: Remark = lambda _: None,
    columns: Mapping[str, str] | None = None,
) -> Settings:
    """The settings with the entries of a journal added."""
    unread = list(settings.left_unread)
    titles, tell = journal.titles_of_journals(_own_titles(columns)), _teller(path, remark, unread)
    with _complaining(path):
        rows = journal.rows_of(_sheets(_read(path), titles, tell), titles, settings.elements, tell)
    placed = (
        each._replace(place=f"{path}, {each.place}", place_of_time=f"{path}, {each.place_of_time}")
        for each in rows
    )
    return replace(settings, journal=(*settings.journal, *placed), left_unread=tuple(unread))


def encode_plant(elements: Sequence[Element], form: str) -> bytes:
    """The bytes of a file that lists these elements. `form` is toml, csv or xlsx."""
    if form == "xlsx":
        from scipdi.plant import workbook

        return workbook.encode(elements)
    return csv_file.encode(elements) if form == "csv" else toml_file.encode(elements)


def _own_titles(columns: Mapping[str, str] | None) -> dict[str, str]:
    keys = [*BY_KEY, *journal.KEYS]
    for key in (columns or {}).values():
        if key not in keys:
            hint = suggestion(key, keys) or f" Known are: {', '.join(keys)}."
            raise InputError(printable(f"--column: '{key}' is no key.{hint}"))
    return {as_typed(title): key for title, key in (columns or {}).items()}


def _teller(path: str | Path, remark: Remark, kept: list[str]) -> Remark:
    def tell(text: str) -> None:
        kept.append(printable(f"{Path(path).name}: {text}"))
        remark(printable(f"{path}: {text}"))

    return tell


@contextmanager
def _complaining(path: str | Path | None) -> Iterator[None]:
    """Without a `path`, the places name their files."""
    try:
        yield
    except OSError as error:
        raise InputError(
            printable(f"cannot read the plant file {path}: {error.strerror}")
        ) from None
    except Wrong as error:
        place, problem = error.args
        where = ", ".join(str(each) for each in (path, place) if each)
        raise InputError(printable(f"{where}{': ' if place else ' '}{problem}")) from None


def _read(path: str | Path) -> bytes:
    with Path(path).open("rb") as file:
        raw = file.read(_LARGEST + 1)
    if len(raw) > _LARGEST:
        raise Wrong("", f"is larger than {_LARGEST // 2**20} MB, so it is no plant file")
    if raw.startswith(b"\xd0\xcf\x11\xe0"):
        raise Wrong("", "is an old or an encrypted workbook. Save it as .xlsx with no password")
    return raw


def _is_toml(raw: bytes, path: str | Path) -> bool:
    return Path(path).suffix.lower() == ".toml" or bool(_TOML.search(decoded(raw)[0]))


def _sheets(raw: bytes, titles: Titles, remark: Remark) -> list[Sheet]:
    if raw.startswith(_WORKBOOK):
        from scipdi.plant import workbook

        return workbook.sheets(raw, remark)
    text, code_page = decoded(raw)
    sheet = csv_file.sheet(text, code_page, titles)
    if code_page:
        remark(f"it is not UTF-8, so names are read in the code page {code_page}")
    return [sheet]


def _in_file(path: str | Path, row: Row) -> Row:
    place, values = row
    return f"{path}, {place}", [each._replace(place=f"{path}, {each.place}") for each in values]


def _joined(files: Mapping[str, Settings], profile: str | None) -> Settings:
    """Each file may set what the others leave as it is."""
    usual = joined = Settings.of_profile(profile)
    for name in (each.name for each in fields(Settings)):
        values = {path: getattr(each, name) for path, each in files.items()}
        stated = [(path, value) for path, value in values.items() if value != getattr(usual, name)]
        for path, value in stated:
            if value != stated[0][1]:
                raise InputError(
                    printable(f"{path} sets {name} otherwise than {stated[0][0]} does")
                )
            joined = replace(joined, **{name: value})
    return joined
