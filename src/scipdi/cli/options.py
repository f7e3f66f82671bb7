"""Options that several commands share.

A parameter whose type is one of the dataclasses here stands for all of that class's options.
"""

import sys
from dataclasses import dataclass, replace
from datetime import datetime
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from scipdi.common.wording import printable
from scipdi.errors import InputError
from scipdi.settings import PROFILES, Settings, parse_md4_iv, parse_safety_key
from scipdi.views.filters.selection import Selection
from scipdi.views.times import TimeForm


class Format(StrEnum):
    """The forms in which a command prints its result."""

    TEXT = "text"
    JSON = "json"
    CSV = "csv"


class VerdictFormat(StrEnum):
    """The forms of every command, and JUnit."""

    TEXT = "text"
    JSON = "json"
    CSV = "csv"
    JUNIT = "junit"


_PLANT, _CHOOSE = "Plant and secrets", "Choose what is shown"

Files = Annotated[
    list[str],
    typer.Argument(
        metavar="FILE",
        show_default=False,
        help="Captures, text logs, folders or archives. Several are merged by time, and - is "
        "standard input. -r FILE means the same.",
    ),
]
Form = Annotated[
    Format, typer.Option("--format", metavar="|".join(Format), help="JSON is one object per line.")
]
VerdictForm = Annotated[
    VerdictFormat,
    typer.Option("--format", metavar="|".join(VerdictFormat), help="JSON is one object per line."),
]
Plant = Annotated[
    list[Path] | None,
    typer.Option(
        "--plant",
        metavar="FILE",
        rich_help_panel=_PLANT,
        help="The list of the plant's elements, with the values to expect: TOML, CSV or xlsx. "
        "TOML can also define aspects and telegrams. Several add up.",
    ),
]
Journal = Annotated[
    list[Path] | None,
    typer.Option(
        "--journal",
        metavar="FILE",
        rich_help_panel=_PLANT,
        help="What the testers did, as CSV or xlsx with the columns Time, Element and Action.",
    ),
]
Columns = Annotated[
    list[str] | None,
    typer.Option(
        "--column",
        metavar="TITLE=KEY",
        rich_help_panel=_PLANT,
        help="Say what a column of the list holds, such as Empreinte=checksum. May be repeated.",
    ),
]
Profile = Annotated[
    str | None,
    typer.Option(
        "--profile",
        metavar="NAME",
        rich_help_panel=_PLANT,
        autocompletion=lambda: list(PROFILES),
        help=f"Compare each link with a profile of Eu.Doc.92: {', '.join(PROFILES)}.",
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
        "--safety-key",
        metavar="HEX",
        rich_help_panel=_PLANT,
        help="The plant's key, if its safety codes are BLAKE2b.",
    ),
]
Keylog = Annotated[
    Path | None,
    typer.Option(
        "--keylog",
        metavar="FILE",
        rich_help_panel=_PLANT,
        help="A key log, to decrypt TLS and DTLS. This needs Wireshark.",
    ),
]
LogDate = Annotated[
    datetime | None,
    typer.Option(
        "--log-date",
        formats=["%Y-%m-%d"],
        metavar="YYYY-MM-DD",
        help="The day on which a text log begins, if the log does not say it clearly.",
    ),
]
Dut = Annotated[
    str | None,
    typer.Option(
        "--dut",
        metavar="NAME",
        help="The device under test. Only its duties count, and its partner's faulty telegrams "
        "are stimuli that it must reject.",
    ),
]
Quiet = Annotated[bool, typer.Option("-q", help="Show only the result at the end.")]
Rasta = Annotated[bool, typer.Option("--rasta", help="Show the RaSTA PDUs too.")]
Time = Annotated[
    TimeForm,
    typer.Option(
        "-t",
        metavar="FORM",
        help="How times are shown: a (local time), ad (with the date), u and ud (the same in UTC), "
        "or in seconds: e (since 1970), r (since the first frame), d (since the line before).",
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
        help="Only the element with this name or identifier. May be repeated.",
    ),
]
Since = Annotated[
    str | None,
    typer.Option(
        "--since",
        metavar="TIME",
        rich_help_panel=_CHOOSE,
        help='Start at this time: 02:14:07, "2026-03-14 02:14", or seconds since the first frame.',
    ),
]
Until = Annotated[
    str | None,
    typer.Option("--until", metavar="TIME", rich_help_panel=_CHOOSE, help="Stop at this time."),
]
Count = Annotated[
    int | None,
    typer.Option(
        "-c",
        metavar="N",
        min=1,
        rich_help_panel=_CHOOSE,
        help="Stop after N frames, heartbeats included.",
    ),
]
Output = Annotated[
    Path | None,
    typer.Option(
        "-o", "--output", metavar="FILE", help="Write to this file, in UTF-8; - is standard output."
    ),
]
Force = Annotated[bool, typer.Option("--force", help="Overwrite the file if it exists.")]


@dataclass(frozen=True)
class Secrets:
    """The options that say what the wire cannot tell: the plant's list, profile and keys."""

    plant: Plant = None
    journal: Journal = None
    columns: Columns = None
    profile: Profile = None
    md4_iv: Md4Iv = None
    safety_key: SafetyKey = None

    def settings(self, rasta: bool = False) -> Settings:
        """Flags win over the plant file."""
        if self.profile not in (None, *PROFILES):
            name = printable(str(self.profile))
            raise InputError(f"--profile: '{name}' is none of {', '.join(PROFILES)}")
        settings = Settings.of_profile(self.profile)
        if self.plant or self.journal or self.columns:
            from scipdi.plant import load_plants, with_journal

            columns = dict(map(_title_and_key, self.columns or ()))
            settings = load_plants(self.plant or (), remark, self.profile, columns)
            for path in self.journal or ():
                settings = with_journal(settings, path, remark, columns)
        if self.md4_iv is not None:
            settings = replace(settings, md4_iv=parse_md4_iv(self.md4_iv), safety_key=None)
        if self.safety_key is not None:
            settings = replace(settings, safety_key=parse_safety_key(self.safety_key))
        return replace(settings, rasta_events=rasta)


@dataclass(frozen=True)
class Setup(Secrets):
    """The secrets, and the options that only files need."""

    keylog: Keylog = None
    log_date: LogDate = None

    @property
    def files(self) -> list[Path]:
        return [each for each in (*(self.plant or ()), *(self.journal or ()), self.keylog) if each]

    def settings(self, rasta: bool = False) -> Settings:
        day = self.log_date.date() if self.log_date else None
        return replace(super().settings(rasta), keylog=self.keylog, log_date=day)


@dataclass(frozen=True)
class Choice:
    """The options that choose some elements, or a part of the time."""

    elements: Elements = None
    since: Since = None
    until: Until = None
    count: Count = None

    def selection(
        self, expression: str | None = None, settings: Settings | None = None
    ) -> Selection:
        elements = self.elements or ()
        return Selection(expression, elements, self.since, self.until, self.count, settings)


def _title_and_key(text: str) -> tuple[str, str]:
    title, _, key = text.rpartition("=")
    if not title.strip():
        raise InputError(f"--column {printable(text)}: write TITLE=KEY, such as Empreinte=checksum")
    return title, key.strip().lower()


def remark(text: str) -> None:
    print(f"scipdi: {text}", file=sys.stderr)
