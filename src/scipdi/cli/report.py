"""`scipdi report`."""

from __future__ import annotations

import sys
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from scipdi.cli import options as o
from scipdi.cli.results import STANDARD_OUTPUT, create, refuse_overwrite
from scipdi.common.wording import printable
from scipdi.errors import InputError
from scipdi.views.times import TimeColumn, TimeForm

if TYPE_CHECKING:
    from scipdi.views.html.record import Input


def report(
    files: o.Files,
    output: Annotated[
        Path,
        typer.Option("-o", "--output", metavar="FILE", help="The page; - is standard output."),
    ] = Path("report.html"),
    force: o.Force = False,
    time: o.Time = TimeForm.ABSOLUTE,
    station: Annotated[
        str, typer.Option(metavar="NAME", show_default=False, help="The station, for the record.")
    ] = "",
    issue: Annotated[
        str, typer.Option(metavar="TEXT", show_default=False, help="The issue of the list.")
    ] = "",
    dut: o.Dut = None,
    *,
    choice: o.Choice,
    setup: o.Setup,
) -> None:
    """Write an HTML report for a fault ticket or, with --plant, a record to sign."""
    from scipdi.capture.inputs import expand, rereadable
    from scipdi.capture.source import display_name
    from scipdi.cli.device import run_for
    from scipdi.views.html.digest import Digest
    from scipdi.views.html.page import render
    from scipdi.views.html.record import Record
    from scipdi.views.text.incidents import headline

    names, times = expand(files), TimeColumn(time)
    if output.suffix.lower() == ".pdf":
        raise InputError("the report is HTML. Name it .html, and print it to PDF from a browser")
    refuse_overwrite(output, force, [*names, *setup.files])
    settings = replace(setup.settings(), link_history=True, coverage=True, dut=dut)
    digest = Digest(settings)
    # At once, as the list may be edited while a long capture is read.
    roles = {str(each): "Plant list" for each in setup.plant or ()}
    roles |= dict.fromkeys(settings.defined_in, "Definitions")
    roles |= {str(each): "Journal" for each in setup.journal or ()}
    inputs = [_input(path, path, role) for path, role in roles.items()]
    with rereadable(names) as paths, run_for(paths, settings, choice) as run:
        run.name = display_name(Path(names[0]).name)
        run.on_start.append(times.begin)
        analysis = run.analyse(digest.take)
        run.end()  # a page about a part would pass for one about the whole
        run.locate_evidence(analysis)
        requirements = run.requirements(analysis)
        inputs = [*filter(None, map(_readable, names, paths)), *inputs]
    record = Record(analysis, station, issue)
    page = render(analysis, digest, inputs, record, times, requirements)
    with create(output, whole=True) as target:
        target.write(page.encode(errors="backslashreplace"))
    said = [] if output == STANDARD_OUTPUT else [f"Wrote {printable(str(output))}."]
    if analysis.incidents or not settings.elements:
        said.append(headline(analysis))
    if settings.elements:
        said.append(record.headline)
    print(*said, file=sys.stderr)


def _readable(name: str, path: str) -> Input | None:
    try:
        return _input(name, path)
    except InputError:  # a note says that it was left out
        return None


def _input(name: str, path: str, role: str = "Input") -> Input:
    import hashlib

    from scipdi.capture.source import display_name, input_bytes
    from scipdi.views.html.record import Input

    checksum, size = hashlib.sha256(), 0
    for chunk in input_bytes(path):
        checksum.update(chunk)
        size += len(chunk)
    return Input(display_name(Path(name).name), size, checksum.hexdigest(), role)
