"""`scipdi links`."""

import sys

from scipdi.cli import options as o


def links(
    files: o.Files, form: o.Form = o.Format.TEXT, *, choice: o.Choice, setup: o.Setup
) -> None:
    """Show how healthy each RaSTA link is, with the worst link first.

    It shows how close the link came to its timeout, and the loss and delay of each channel.
    """
    from scipdi.cli.running import Run
    from scipdi.views.data import records
    from scipdi.views.text.links import CSV_COLUMNS, link_lines, link_row
    from scipdi.views.text.listing import summary_lines
    from scipdi.views.text.terminal import Terminal
    from scipdi.views.text.verdict import lack_lines, narrowed_lines

    run = Run(files, setup.settings(), choice.selection())
    analysis, terminal = run.analyse(), Terminal()
    summary, ranked = analysis.summary, analysis.links
    if form is o.Format.JSON:
        stretches = [stretch for each in ranked for stretch in each.stretches]
        records.write_json(terminal.stream, [*ranked, *stretches, summary])
    elif form is o.Format.CSV:
        records.CsvTable(terminal.stream, CSV_COLUMNS).write(map(link_row, ranked))
        Terminal(sys.stderr).write(narrowed_lines(summary, terminal.width))
    else:
        lines = link_lines(ranked, summary, run.settings, terminal.width)
        lines += summary_lines(summary, terminal.width)
        terminal.write(lines + lack_lines(analysis.judge(), terminal.width))
    run.end()
