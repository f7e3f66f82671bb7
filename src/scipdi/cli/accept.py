"""`scipdi accept`."""

import sys

import typer

from scipdi.cli import options as o
from scipdi.views.times import TimeColumn, TimeForm


def accept(
    files: o.Files,
    form: o.Form = o.Format.TEXT,
    time: o.Time = TimeForm.ABSOLUTE,
    *,
    choice: o.Choice,
    setup: o.Setup,
) -> None:
    """Check each element against the plant's list.

    Each check is ok, failed or open. The exit status is 0 only if every check is ok.
    """
    from scipdi.analysis.elements.acceptance import Acceptance
    from scipdi.analysis.elements.checks import Result
    from scipdi.cli.running import Run
    from scipdi.views.data import records as data
    from scipdi.views.text import acceptance as shown
    from scipdi.views.text.terminal import Terminal, plain
    from scipdi.views.text.verdict import Reservations

    run, times = Run(files, setup.settings(), choice.selection()), TimeColumn(time)
    run.on_start.append(times.begin)
    acceptance, reservations, terminal = Acceptance(run.settings), Reservations(), Terminal()
    summary = run.summary(acceptance.add, reservations.add)
    rows = run.rows(acceptance)
    if form is o.Format.JSON:
        closing = [*map(data.to_object, reservations.notes), data.to_object(summary)]
        data.write_json(terminal.stream, [*map(shown.element_object, rows), *closing])
    elif form is o.Format.CSV:
        data.CsvTable(terminal.stream, shown.csv_columns(rows)).write(map(shown.element_row, rows))
    else:
        span = plain(f"Captured: {times.span(summary.start, summary.end)}")
        terminal.write([*shown.matrix_lines(rows, terminal.width, times), plain(""), span])
    run.end()
    headline, result = shown.verdict(rows)
    told = terminal if form is o.Format.TEXT else Terminal(sys.stderr)
    lines = reservations.danger_lines(told.width) + reservations.lack_lines(told.width)
    told.write([*lines, plain(headline, f"bold {shown.MARKS[result][1]}")])
    raise typer.Exit(0 if result is Result.OK else 1)
