"""`scipdi sessions`."""

import sys
from typing import Annotated

import typer

from scipdi.cli import options as o
from scipdi.views.times import TimeColumn, TimeForm


def sessions(
    files: o.Files,
    form: o.Form = o.Format.TEXT,
    detail: Annotated[
        bool,
        typer.Option(
            "-V", "--detail", help="Add identifiers, checksum, answer times and each channel."
        ),
    ] = False,
    time: o.Time = TimeForm.ABSOLUTE,
    *,
    choice: o.Choice,
    setup: o.Setup,
) -> None:
    """Show the state, the channels and the last report of each element.

    It shows the end of the capture or, with --until, that moment.
    """
    from scipdi.cli.running import Run
    from scipdi.settings.matching import Plant
    from scipdi.views.data import records
    from scipdi.views.text.listing import summary_lines
    from scipdi.views.text.sessions import CSV_COLUMNS, idle_link_lines, session_lines, session_row
    from scipdi.views.text.terminal import Terminal, plain
    from scipdi.views.text.verdict import lack_lines, narrowed_lines

    run, times = Run(files, setup.settings(), choice.selection()), TimeColumn(time)
    run.on_start.append(times.begin)
    analysis, terminal = run.analyse(), Terminal()
    summary = analysis.summary
    if form is o.Format.JSON:
        objects = [{"event": "session"} | each.to_dict() for each in summary.sessions]
        records.write_objects(terminal.stream, [*objects, summary.to_dict()])
    elif form is o.Format.CSV:
        rows = (session_row(each, each.to_dict()) for each in summary.sessions)
        records.CsvTable(terminal.stream, CSV_COLUMNS, times).write(rows)
        Terminal(sys.stderr).write(narrowed_lines(summary, terminal.width))
    else:
        nothing = [plain("No session: there is no SCI telegram. `scipdi diagnose` says more.")]
        detail = detail or bool(choice.elements)
        lines = (
            session_lines(summary, terminal.width, times, detail) if summary.sessions else nothing
        )
        lines += idle_link_lines(
            summary.idle_links, Plant(run.settings.elements), terminal.width, detail
        )
        if choice.until and summary.end is not None:
            lines.insert(0, plain(f"At {times.dated(summary.end)}:"))
        lines += summary_lines(summary, terminal.width)
        terminal.write(lines + lack_lines(analysis.judge(), terminal.width))
    run.end()
