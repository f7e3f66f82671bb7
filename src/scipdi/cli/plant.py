"""`scipdi plant`."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from scipdi.cli import options as o
from scipdi.cli.results import STANDARD_OUTPUT, create, refuse_overwrite
from scipdi.common.wording import counted, listed, printable
from scipdi.errors import InputError


class ListFormat(StrEnum):
    """The kinds of file that a list can be written as."""

    TOML = "toml"
    CSV = "csv"
    XLSX = "xlsx"


def plant(
    files: o.Files,
    output: Annotated[
        Path,
        typer.Option(
            "-o",
            "--output",
            metavar="FILE",
            show_default=False,
            help="A .toml, .csv or .xlsx file. Without it, the list is printed.",
        ),
    ] = STANDARD_OUTPUT,
    form: Annotated[
        ListFormat | None,
        typer.Option(
            "--format",
            metavar="|".join(ListFormat),
            help="Needed only if the name of the file does not say it.",
        ),
    ] = None,
    force: o.Force = False,
    *,
    choice: o.Choice,
    setup: o.Setup,
) -> None:
    """Write the list of the elements in a capture, for use with --plant.

    Take a capture of a plant that is known to be right. The list holds no keys.
    """
    from scipdi.analysis.elements.survey import survey
    from scipdi.cli.running import Run
    from scipdi.plant import encode_plant
    from scipdi.settings.matching import Plant

    suffix = output.suffix[1:].lower()
    if suffix in ("xls", "ods") and not form:
        raise InputError(f"scipdi writes no .{suffix}; name the list .xlsx, .csv or .toml")
    form = form or next((each for each in ListFormat if each == suffix), ListFormat.TOML)
    run = Run(files, setup.settings(), choice.selection())
    refuse_overwrite(output, force, [*run.paths, *setup.files])
    analysis = run.analyse()
    run.end()
    elements = survey(analysis.parties, Plant(run.settings.elements))
    if not elements:
        raise InputError("the capture shows no element. `scipdi diagnose` says what it holds")
    with create(output, binary=form is ListFormat.XLSX, whole=True) as file:
        file.write(encode_plant(elements, form))
    if output != STANDARD_OUTPUT:
        o.remark(f"wrote {counted(len(elements), 'element')} to {printable(str(output))}")
    if partly := [printable(each.label) for each in elements if each.version is None]:
        o.remark(f"no version or checksum for {listed(partly)}: no handshake, or they differ")
    if analysis.has_unread_traffic:
        o.remark("the capture has traffic that cannot be read, so the list may lack elements")
    if found := analysis.judge().failures:
        o.remark(f"the capture has {counted(found, 'finding')}, so the list may record a fault")
