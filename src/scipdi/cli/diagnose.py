"""`scipdi diagnose`."""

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
    from scipdi.analysis.incidents.diagnosis import Diagnosis
    from scipdi.analysis.incidents.scenes import Scenes
    from scipdi.cli.running import Run
    from scipdi.views.data import records as data
    from scipdi.views.text.incidents import CSV_COLUMNS, incident_lines
    from scipdi.views.text.ladder import ladder_lines
    from scipdi.views.text.terminal import Terminal, plain, wrapped
    from scipdi.views.text.verdict import Reservations

    run, times = Run(files, setup.settings(), choice.selection()), TimeColumn(time)
    run.on_start.append(times.begin)
    diagnosis, reservations, scenes = Diagnosis(run.settings.elements), Reservations(), Scenes()
    summary = run.summary(diagnosis.add, reservations.add, *[scenes.add] * ladder)
    terminal = Terminal()
    incidents = [data.to_object(each) for each in diagnosis.incidents]
    if form is o.Format.JSON:
        closing = [*map(data.to_object, reservations.notes), data.to_object(summary)]
        data.write_json(terminal.stream, [*incidents, *closing])
    elif form is o.Format.CSV:
        data.CsvTable(terminal.stream, CSV_COLUMNS, times).write(incidents)
    else:
        width = terminal.width
        lines = incident_lines(
            summary,
            diagnosis.incidents,
            width,
            times,
            lambda each: ladder_lines(scenes.of(each), summary, width, times) if ladder else [],
        )
        lines += reservations.lines(summary, width)
        for note in reservations.notes:
            if not RULES[note.rule].incomplete:  # those are quoted above
                lines += wrapped(
                    plain(f"Note ({note.rule}): ", "cyan"), f"{note.message}.", width, 3
                )
        terminal.write(lines)
    run.end()
