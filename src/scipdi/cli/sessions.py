"""`scipdi sessions`."""

from scipdi.cli import options as o


def sessions(
    files: o.Files,
    form: o.Form = o.Format.TEXT,
    plant: o.Plant = None,
    md4_iv: o.Md4Iv = None,
    safety_key: o.SafetyKey = None,
    keylog: o.Keylog = None,
) -> None:
    """Show each pair of partners: state, versions, answer times and channels."""
    from scipdi.cli.running import Run
    from scipdi.output import data
    from scipdi.output.sessions import CSV_COLUMNS, idle_link_lines, session_lines, session_row
    from scipdi.output.terminal import Terminal, plain
    from scipdi.output.text import summary_lines

    run = Run(files, o.settings_from(plant, md4_iv, safety_key, keylog))
    summary, terminal = run.summary(), Terminal()
    if form is o.Format.JSON:
        objects = [{"event": "session"} | data.session_object(each) for each in summary.sessions]
        data.write_json(terminal.stream, [*objects, data.to_object(summary)])
    elif form is o.Format.CSV:
        rows = (session_row(each, data.session_object(each)) for each in summary.sessions)
        data.CsvTable(terminal.stream, CSV_COLUMNS).write(rows)
    else:
        nothing = [plain("No session: there is no SCI telegram. `scipdi diagnose` says more.")]
        timed = summary.start is not None
        lines = (
            session_lines(summary.sessions, terminal.width, timed) if summary.sessions else nothing
        )
        lines += idle_link_lines(summary.idle_links, terminal.width)
        terminal.write(lines + summary_lines(summary, terminal.width))
    run.end()
