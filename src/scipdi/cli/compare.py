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
    from scipdi.analysis.elements.changes import Comparison
    from scipdi.analysis.elements.facts import Facts
    from scipdi.cli.running import Run, no_such_element
    from scipdi.views.data import records as data
    from scipdi.views.text.changes import CSV_COLUMNS, change_lines
    from scipdi.views.text.terminal import Terminal, plain, wrapped
    from scipdi.views.text.verdict import Reservations

    settings, selection, terminal = setup.settings(), choice.selection(), Terminal()
    sides, unread, lines = [], [], []
    for label, name in (("Before", before), ("After", after)):
        # An element is looked for afterwards, as one of the captures may lack it.
        run = Run([name], settings, replace(choice, elements=None).selection())
        facts, reservations = Facts(settings.elements), Reservations()
        summary = run.summary(facts.add, reservations.add)
        run.end()
        sides.append(facts.parties(summary))
        if not sides[-1]:
            raise InputError(f"{printable(name)} shows no element, so nothing can be compared")
        span = TimeColumn(time).span(summary.start, summary.end)
        lines.append(plain(f"{label + ':':<8}{counted(len(sides[-1]), 'element')}, {span}"))
        lines += reservations.lack_lines(terminal.width)
        unread.append(facts.general.has_unread_traffic)
    selection.know(settings.elements)
    known = [name for side in sides for party in side for name in party.names]
    if missing := selection.unknown(known):
        raise no_such_element(missing[0], known)

    found = Comparison(sides[0], sides[1], selection.wants, unread)
    objects = [{"event": "change", **each._asdict()} for each in found.changes]
    if form is o.Format.JSON:
        data.write_json(terminal.stream, [*objects, data.to_object(summary)])
    elif form is o.Format.CSV:
        data.CsvTable(terminal.stream, CSV_COLUMNS).write(objects)
    elif objects:
        terminal.write([*change_lines(found.changes), plain("")])
    told = terminal if form is o.Format.TEXT else Terminal(sys.stderr)
    for what, names in found.uncompared().items():
        text = f"{what} of {listed(map(printable, names))}."
        lines += wrapped(plain("Not compared: ", "yellow"), text, told.width, 2)
    headline = f"{counted(len(objects), 'change')}." if objects else "No change in what both show."
    told.write([*lines, plain(headline, "bold red" if objects else "bold green")])
    raise typer.Exit(1 if objects else 0)
