"""`scipdi coverage`."""

from __future__ import annotations

import sys
from dataclasses import replace
from typing import TYPE_CHECKING, Annotated

import typer

from scipdi.cli import options as o
from scipdi.settings import Settings

if TYPE_CHECKING:
    from scipdi.analysis.coverage.campaign import Campaign


def coverage(
    files: o.Files,
    form: o.VerdictForm = o.VerdictFormat.TEXT,
    dut: o.Dut = None,
    strict: Annotated[
        bool, typer.Option("--strict", help="Fail also if a requirement is open.")
    ] = False,
    quiet: o.Quiet = False,
    *,
    choice: o.Choice,
    setup: o.Setup,
) -> None:
    """Say which requirements the captures have put to the test.

    Each is ok, failed, open or unobservable. Separate runs are not merged: each is judged by
    itself, and they add up. The exit status is 1 if a requirement has failed, or if nothing could
    be judged.
    """
    from scipdi.views.data import junit, records
    from scipdi.views.text import coverage as text
    from scipdi.views.text.terminal import Terminal

    campaign = _campaign(files, replace(setup.settings(), coverage=True, dut=dut), choice)
    terminal = Terminal()
    if form is o.VerdictFormat.JSON:
        records.write_json(terminal.stream, [*campaign.rows, campaign.summary])
    elif form is o.VerdictFormat.CSV:
        table = records.CsvTable(terminal.stream, text.CSV_COLUMNS)
        table.write(each.to_dict() for each in campaign.rows)
    elif form is o.VerdictFormat.JUNIT:
        terminal.stream.write(junit.requirements_document(campaign, strict))
    else:
        terminal.write(text.total_lines(campaign.rows))
        terminal.write([] if quiet else text.requirement_lines(campaign.rows, terminal.width))
    told = terminal if form is o.VerdictFormat.TEXT else Terminal(sys.stderr)
    told.write(text.closing_lines(campaign, strict, told.width))
    raise typer.Exit(0 if campaign.passes(strict) else 1)


def _campaign(files: list[str], settings: Settings, choice: o.Choice) -> Campaign:
    """A rig may begin each run at the same time of day, so unrelated captures are not merged."""
    from scipdi.analysis.coverage.campaign import Campaign
    from scipdi.capture.inputs import expand
    from scipdi.capture.source import is_file
    from scipdi.cli.device import run_for
    from scipdi.pipeline.device import NoSuchDevice
    from scipdi.pipeline.points.reading import separate_runs

    paths, campaign, known = expand(files), Campaign(), set[str]()
    is_whole = choice == o.Choice() and not settings.journal and not settings.keylog
    for group in (
        separate_runs(paths, settings) if is_whole and all(map(is_file, paths)) else [paths]
    ):
        try:
            with run_for(group, settings, choice) as run:
                analysis = run.analyse()
                run.end()
                campaign.add(analysis, run.requirements(analysis))
        except NoSuchDevice as error:
            known |= error.known
            campaign.left_out += group
    if len(campaign.left_out) == len(paths):
        raise NoSuchDevice(settings.dut or "", known)
    return campaign
