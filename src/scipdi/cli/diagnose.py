"""`scipdi diagnose`."""

import sys
from typing import Annotated

import typer

from scipdi.cli import options as o
from scipdi.rules import RULES
from scipdi.views.times import TimeColumn, TimeForm


def diagnose(
    files: o.Files,
    form: o.Form = o.Format.TEXT,
    ladder: Annotated[
        bool,
        typer.Option(
            "--ladder", help="Draw the telegrams around each incident as a sequence chart."
        ),
    ] = False,
    time: o.Time = TimeForm.ABSOLUTE,
    *,
    choice: o.Choice,
    setup: o.Setup,
) -> None:
    """Say what went wrong, on which side, and what to check.

    Findings that have one cause are shown together, as one incident.
    """
    from scipdi.analysis.incidents.scenes import Scenes
    from scipdi.cli.running import Run
    from scipdi.views.data import records
    from scipdi.views.text.incidents import CSV_COLUMNS, incident_lines
    from scipdi.views.text.ladder import ladder_lines
    from scipdi.views.text.terminal import Terminal, plain, wrapped
    from scipdi.views.text.verdict import narrowed_lines

    run, times = Run(files, setup.settings(), choice.selection()), TimeColumn(time)
    run.on_start.append(times.begin)
    scenes, terminal = Scenes(), Terminal()
    analysis = run.analyse(scenes.take if ladder else None)
    summary, width = analysis.summary, terminal.width
    if form is o.Format.JSON:
        records.write_json(terminal.stream, [*analysis.incidents, *analysis.notes, summary])
    elif form is o.Format.CSV:
        table = records.CsvTable(terminal.stream, CSV_COLUMNS, times, later=["duration"])
        table.write(each.to_dict() for each in analysis.incidents)
        Terminal(sys.stderr).write(narrowed_lines(summary, width))
    else:
        lines = incident_lines(
            analysis,
            width,
            times,
            lambda each: ladder_lines(scenes.of(each), summary, width, times) if ladder else [],
        )
        for note in analysis.notes:
            if not RULES[note.rule].incomplete:  # those are quoted above
                lines += wrapped(
                    plain(f"Note ({note.rule}): ", "cyan"), f"{note.message}.", width, 3
                )
        terminal.write(lines)
    run.end()
