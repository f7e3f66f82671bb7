"""`--anonymise`, for the commands that take it."""

from __future__ import annotations

import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from scipdi.cli import options as o
from scipdi.cli.results import STANDARD_OUTPUT, create, refuse_overwrite
from scipdi.common.wording import printable
from scipdi.errors import InputError
from scipdi.settings import Settings

if TYPE_CHECKING:
    from scipdi.tools.anonymise import Anonymiser

_PANEL = "For others"


@dataclass(frozen=True)
class Anonymity:
    """The options that take the plant's names and addresses out of a file."""

    anonymise: Annotated[
        bool,
        typer.Option(
            "--anonymise",
            "--anonymize",
            rich_help_panel=_PANEL,
            help="In the file, replace all names, addresses, ids and checksums by stand-ins, and "
            "leave out what is not understood.",
        ),
    ] = False
    table: Annotated[
        Path | None,
        typer.Option(
            "--anonymise-map",
            "--anonymize-map",
            metavar="FILE",
            rich_help_panel=_PANEL,
            help="Keep the table of stand-ins here, and use it again next time. It implies "
            "--anonymise. Do not hand it out.",
        ),
    ] = None

    @property
    def is_wanted(self) -> bool:
        return self.anonymise or self.table is not None

    @contextmanager
    def anonymiser(
        self, settings: Settings, output: Path, inputs: Iterable[str | Path]
    ) -> Iterator[Anonymiser]:
        """When the output is whole, it saves the table and says what the output still shows."""
        from scipdi.tools.anonymise import Anonymiser
        from scipdi.tools.anonymise.stand_ins import StandIns

        table = self.table
        if table:
            if table == STANDARD_OUTPUT or table.resolve() == output.resolve():
                raise InputError("--anonymise-map needs a file of its own")
            refuse_overwrite(table, force=True, inputs=inputs)
        try:
            stand_ins = StandIns(table.read_bytes() if table and table.exists() else None)
        except (OSError, InputError) as error:
            why = error.strerror if isinstance(error, OSError) else error
            raise InputError(printable(f"cannot read {table}: {why}")) from None
        anonymiser = Anonymiser(stand_ins, settings)
        yield anonymiser
        if table:
            with create(table, whole=True) as file:
                file.write(stand_ins.encode())
        print(
            "The file has stand-ins for all names and addresses.",
            *anonymiser.remarks(),
            file=sys.stderr,
        )


def write_stand_ins(
    paths: list[str], settings: Settings, choice: o.Choice, anonymiser: Anonymiser, target: Path
) -> o.Choice:
    """Anonymises a whole capture. Gives the choice that means the same in it."""
    from scipdi.cli.running import Run, find_elements
    from scipdi.tools.excerpt import Excerpt
    from scipdi.views.filters.selection import Selection

    settings = replace(settings, coverage=False, link_history=False, dut=None)
    chosen, whole = choice.selection(), Selection(count=choice.count)
    if choice.elements:
        find_elements(chosen, Run(paths, settings))
    run, excerpt = Run(paths, settings, whole), Excerpt(whole, settings, anonymiser)
    run.on_start.append(chosen.begin)
    for events in run.batches(prints=False):
        excerpt.add(events, events)
    run.end()
    with target.open("wb") as file:
        excerpt.write(paths, file)
    anonymiser.settings(with_list=True)  # so that the list's names have their stand-ins
    # Its first frame may be a later one, so the times are given as seconds since 1970.
    times = zip((choice.since, choice.until), chosen.window, strict=True)
    since, until = ((given and chosen.start and f"{time:.6f}") or None for given, time in times)
    return o.Choice([*map(anonymiser.word, choice.elements or ())], since, until)
