"""`scipdi links`."""

from scipdi.cli import options as o


def links(
    files: o.Files, form: o.Form = o.Format.TEXT, *, choice: o.Choice, setup: o.Setup
) -> None:
    """Show how healthy each RaSTA link is, with the worst link first.

    It shows how close the link came to its timeout, and the loss and delay of each channel.
    """
    from scipdi.cli.running import Run
    from scipdi.views.data import records as data
    from scipdi.views.text.links import CSV_COLUMNS, link_lines, link_object, link_row, rank_links
    from scipdi.views.text.listing import summary_lines
    from scipdi.views.text.terminal import Terminal
    from scipdi.views.text.verdict import Reservations

    run = Run(files, setup.settings(), choice.selection())
    reservations, terminal = Reservations(), Terminal()
    summary = run.summary(reservations.add)
    ranked = rank_links(summary, run.settings)
    if form is o.Format.JSON:
        data.write_json(terminal.stream, [*map(link_object, ranked), data.to_object(summary)])
    elif form is o.Format.CSV:
        data.CsvTable(terminal.stream, CSV_COLUMNS).write(map(link_row, ranked))
    else:
        lines = link_lines(ranked, summary, run.settings, terminal.width)
        lines += summary_lines(summary, terminal.width)
        terminal.write(lines + reservations.lack_lines(terminal.width))
    run.end()
