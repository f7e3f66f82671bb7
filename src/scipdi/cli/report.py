"""`scipdi report`."""

from __future__ import annotations

import sys
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Annotated

import typer

from scipdi.cli import options as o
from scipdi.cli.anonymity import Anonymity, write_stand_ins
from scipdi.cli.results import STANDARD_OUTPUT, create, refuse_overwrite
from scipdi.common.wording import printable
from scipdi.errors import InputError
from scipdi.settings import Settings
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
    anonymity: Anonymity,
    choice: o.Choice,
    setup: o.Setup,
) -> None:
    """Write an HTML report for a fault ticket or, with --plant, a record to sign."""
    from scipdi.capture.inputs import expand, rereadable

    names = expand(files)
    if output.suffix.lower() == ".pdf":
        raise InputError("the report is HTML. Name it .html, and print it to PDF from a browser")
    if anonymity.is_wanted and (station or issue):
        raise InputError(
            "--station and --issue would name the plant, so they do not go with --anonymise"
        )
    refuse_overwrite(output, force, [*names, *setup.files])
    settings = replace(setup.settings(), link_history=True, coverage=True, dut=dut)
    # At once, as the list may be edited while a long capture is read.
    roles = {str(each): "Plant list" for each in setup.plant or ()}
    roles |= dict.fromkeys(settings.defined_in, "Definitions")
    roles |= {str(each): "Journal" for each in setup.journal or ()}
    inputs = [_input(path, path, role) for path, role in roles.items()]
    with ExitStack() as stack:
        paths = stack.enter_context(rereadable(names))
        inputs = [*filter(None, map(_readable, names, paths)), *inputs]
        if anonymity.is_wanted:
            anonymiser = stack.enter_context(
                anonymity.anonymiser(settings, output, [*names, *setup.files])
            )
            copy = Path(stack.enter_context(TemporaryDirectory()), "stand-ins.pcapng")
            choice = write_stand_ins(paths, settings, choice, anonymiser, copy)
            paths, settings = [str(copy)], anonymiser.settings(with_list=True)
            settings = replace(settings, list_heading=("Anonymised", *anonymiser.remarks()))
            inputs = [each._replace(name=f"file {n}") for n, each in enumerate(inputs, 1)]
        page, said = _page(paths, settings, choice, inputs, TimeColumn(time), (station, issue))
    # Only here is it known that no pipe was interrupted.
    with create(output, whole=True) as target:
        target.write(page.encode(errors="backslashreplace"))
    wrote = [] if output == STANDARD_OUTPUT else [f"Wrote {printable(str(output))}."]
    print(*wrote, *said, file=sys.stderr)


def _page(
    paths: list[str],
    settings: Settings,
    choice: o.Choice,
    inputs: list[Input],
    times: TimeColumn,
    heading: tuple[str, str],
) -> tuple[str, list[str]]:
    """The report, and its verdicts in a sentence each."""
    from scipdi.cli.device import run_for
    from scipdi.views.html.digest import Digest
    from scipdi.views.html.page import render
    from scipdi.views.html.record import Record
    from scipdi.views.text.incidents import headline

    digest = Digest(settings)
    with run_for(paths, settings, choice) as run:
        run.name = inputs[0].name if inputs else run.name
        run.on_start.append(times.begin)
        analysis = run.analyse(digest.take)
        run.end()  # a page about a part would pass for one about the whole
        run.locate_evidence(analysis)
        requirements = run.requirements(analysis)
    record = Record(analysis, *heading)
    page = render(analysis, digest, inputs, record, times, requirements)
    said = []
    if analysis.incidents or not settings.elements:
        said.append(headline(analysis))
    if settings.elements:
        said.append(record.headline)
    return page, said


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
