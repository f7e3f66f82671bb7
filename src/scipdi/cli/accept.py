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
    from scipdi.analysis.verdicts import Verdict
    from scipdi.cli.running import Run
    from scipdi.views.data import records
    from scipdi.views.text import acceptance, verdict
    from scipdi.views.text.terminal import Terminal, plain

    run, times = Run(files, setup.settings(), choice.selection()), TimeColumn(time)
    run.on_start.append(times.begin)
    analysis, terminal = run.analyse(), Terminal()
    run.locate_evidence(analysis)
    rows, summary, result = analysis.elements, analysis.summary, analysis.acceptance
    if form is o.Format.JSON:
        records.write_json(terminal.stream, [*rows, *analysis.notes, summary])
    elif form is o.Format.CSV:
        table = records.CsvTable(terminal.stream, acceptance.csv_columns(rows))
        table.write(map(acceptance.element_row, rows))
    else:
        span = plain(f"Captured: {times.span(summary.start, summary.end)}")
        lines = acceptance.matrix_lines(rows, terminal.width, times)
        lines += acceptance.aside_lines(analysis, terminal.width, times)
        terminal.write([*lines, plain(""), span])
    run.end()
    told, judgement = terminal if form is o.Format.TEXT else Terminal(sys.stderr), analysis.judge()
    lines = verdict.narrowed_lines(summary, told.width)
    lines += verdict.danger_lines(judgement, told.width) + verdict.lack_lines(judgement, told.width)
    headline = acceptance.headline(rows, result, summary.narrowed)
    told.write([*lines, verdict.headline(headline, result)])
    raise typer.Exit(0 if result is Verdict.OK else 1)
