"""`scipdi compare`."""

import sys
from dataclasses import replace
from typing import Annotated

import typer

from scipdi.cli import options as o
from scipdi.common.wording import counted, listed, printable
from scipdi.errors import InputError
from scipdi.views.times import TimeColumn, TimeForm


def compare(
    before: Annotated[
        str, typer.Argument(metavar="BEFORE", help="A capture, or a folder of them.")
    ],
    after: Annotated[
        str, typer.Argument(metavar="AFTER", help="A later capture of the same plant.")
    ],
    form: o.Form = o.Format.TEXT,
    time: o.Time = TimeForm.ABSOLUTE,
    *,
    choice: o.Choice,
    setup: o.Setup,
) -> None:
    """Show what has changed between two captures of one plant.

    The exit status is 1 if there is a change.
    """
    from scipdi.analysis.verdicts import Verdict
    from scipdi.cli.running import Run, no_such_element
    from scipdi.views.data import records
    from scipdi.views.text import verdict
    from scipdi.views.text.changes import CSV_COLUMNS, change_lines
    from scipdi.views.text.terminal import Terminal, plain, wrapped

    settings, selection, terminal = setup.settings(), choice.selection(), Terminal()
    sides, lines = [], []
    for label, name in (("Before", before), ("After", after)):
        # An element is looked for afterwards, as one of the captures may lack it.
        run = Run([name], settings, replace(choice, elements=None).selection())
        sides.append(analysis := run.analyse())
        run.end()
        if not analysis.parties:
            raise InputError(f"{printable(name)} shows no element, so nothing can be compared")
        span = TimeColumn(time).span(analysis.summary.start, analysis.summary.end)
        lines.append(plain(f"{label + ':':<8}{counted(len(analysis.parties), 'element')}, {span}"))
        lines += verdict.lack_lines(analysis.judge(), terminal.width)
    selection.know(settings.elements)
    known = [name for side in sides for party in side.parties for name in party.names]
    if missing := selection.unknown(known):
        raise no_such_element(missing[0], known)

    found = analysis.changes_since(sides[0], selection)
    summary = replace(analysis.summary, narrowed_to=selection.options)
    if form is o.Format.JSON:
        records.write_json(terminal.stream, [*found.changes, summary])
    elif form is o.Format.CSV:
        records.CsvTable(terminal.stream, CSV_COLUMNS).write(e.to_dict() for e in found.changes)
    elif found.changes:
        terminal.write([*change_lines(found.changes), plain("")])
    told = terminal if form is o.Format.TEXT else Terminal(sys.stderr)
    for what, names in found.uncompared().items():
        text = f"{what} of {listed(map(printable, names))}."
        lines += wrapped(plain("Not compared: ", "yellow"), text, told.width, 2)
    changes = f"{counted(len(found.changes), 'change')}."
    headline = changes if found.changes else "No change in what both show."
    lines += verdict.narrowed_lines(summary, told.width)
    told.write([*lines, verdict.headline(headline, found.verdict)])
    raise typer.Exit(1 if found.verdict is Verdict.FAILED else 0)
