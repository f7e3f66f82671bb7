"""Options that several commands share."""

from dataclasses import replace
from enum import StrEnum
from pathlib import Path
from typing import IO, Annotated

import typer

from scipdi.errors import InputError
from scipdi.output.times import TimeForm
from scipdi.settings import Settings, parse_md4_iv, parse_safety_key
from scipdi.wording import printable


class Format(StrEnum):
    TEXT = "text"
    JSON = "json"
    CSV = "csv"


_PLANT, _CHOOSE = "Plant and secrets", "Choose what is shown"

Files = Annotated[
    list[str],
    typer.Argument(
        metavar="FILE",
        show_default=False,
        help="Captures, text logs or folders, merged by time; - is standard input.",
    ),
]
Form = Annotated[Format, typer.Option("--format", help="JSON is one object a line.")]
Plant = Annotated[
    Path | None,
    typer.Option(
        "--plant", metavar="FILE", rich_help_panel=_PLANT, help="Timers, names and expected values."
    ),
]
Md4Iv = Annotated[
    str | None,
    typer.Option(
        "--md4-iv",
        metavar="A,B,C,D",
        rich_help_panel=_PLANT,
        help="The plant's MD4 initial value, as four hex words.",
    ),
]
SafetyKey = Annotated[
    str | None,
    typer.Option(
        "--safety-key", metavar="HEX", rich_help_panel=_PLANT, help="Key of BLAKE2b safety codes."
    ),
]
Keylog = Annotated[
    Path | None,
    typer.Option(
        "--keylog",
        metavar="FILE",
        rich_help_panel=_PLANT,
        help="Key log that opens TLS and DTLS; needs Wireshark.",
    ),
]
Tree = Annotated[bool, typer.Option("-V", help="Show every field, with offset and requirement.")]
Dump = Annotated[bool, typer.Option("-x", help="Show the bytes.")]
Rasta = Annotated[bool, typer.Option("--rasta", help="Show the RaSTA PDUs too.")]
Time = Annotated[
    TimeForm,
    typer.Option(
        "-t",
        metavar="FORM",
        help="a local time, ad with date, u and ud in UTC, e epoch, r since the start, "
        "d or dd since the line before.",
    ),
]
Filter = Annotated[
    str | None,
    typer.Option(
        "-Y",
        "--display-filter",
        metavar="FILTER",
        rich_help_panel=_CHOOSE,
        help="A filter in Wireshark's syntax; see `scipdi fields`.",
    ),
]
Elements = Annotated[
    list[str] | None,
    typer.Option(
        "--element",
        metavar="NAME",
        rich_help_panel=_CHOOSE,
        help="Only the session with this identifier, of either kind. May be repeated.",
    ),
]
Since = Annotated[
    str | None,
    typer.Option(
        "--since",
        metavar="TIME",
        rich_help_panel=_CHOOSE,
        help="From 02:14:07, '2026-03-14 02:14', or seconds after the start.",
    ),
]
Until = Annotated[
    str | None,
    typer.Option("--until", metavar="TIME", rich_help_panel=_CHOOSE, help="Up to such a time."),
]
Force = Annotated[bool, typer.Option("--force", help="Overwrite the file if it exists.")]


def settings_from(
    plant: Path | None,
    md4_iv: str | None,
    safety_key: str | None,
    keylog: Path | None = None,
    rasta: bool = False,
) -> Settings:
    """Flags win over the plant file."""
    settings = Settings()
    if plant:
        from scipdi.plant import load_plant

        settings = load_plant(plant)
    if md4_iv is not None:
        settings = replace(settings, md4_iv=parse_md4_iv(md4_iv), safety_key=None)
    if safety_key is not None:
        settings = replace(settings, safety_key=parse_safety_key(safety_key))
    return replace(settings, keylog=keylog, rasta_events=rasta)


def refuse_overwrite(path: Path, force: bool, inputs: list[str] | None = None) -> None:
    """Said before the work starts, so that no long run ends in a refusal."""
    name = printable(str(path))
    if not path.parent.is_dir():
        raise InputError(f"cannot write {name}: its folder does not exist")
    if path.is_file() and any(Path(each).exists() and path.samefile(each) for each in inputs or ()):
        raise InputError(f"{name} is an input; choose another name for the output")
    if path.is_file() and not force:
        raise InputError(f"{name} exists. Choose another name, or give --force")


def create(path: Path) -> IO[bytes]:
    try:
        return path.open("wb")
    except OSError as error:
        raise InputError(f"cannot write {printable(str(path))}: {error.strerror}") from None
