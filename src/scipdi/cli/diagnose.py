"""`scipdi diagnose`."""

from scipdi.cli import options as o
from scipdi.events import Finding, Severity, Summary


def diagnose(
    files: o.Files,
    form: o.Form = o.Format.TEXT,
    *,
    choice: o.Choice,
    setup: o.Setup,
) -> None:
    """Fold the findings into incidents: what happened, where, and what to check."""
    from scipdi.cli.running import Run
    from scipdi.diagnosis.incidents import Diagnosis
    from scipdi.output import data
    from scipdi.output.incidents import CSV_COLUMNS, incident_lines
    from scipdi.output.terminal import Terminal, plain, wrapped

    run = Run(files, setup.settings(), choice.selection())
    diagnosis, notes, terminal = Diagnosis(), [], Terminal()
    for event in run.events():
        diagnosis.add(event)
        if isinstance(event, Finding) and event.severity is Severity.NOTE:
            notes.append(event)
    assert isinstance(event, Summary)
    incidents = [data.to_object(each) for each in diagnosis.incidents]
    if form is o.Format.JSON:
        closing = [*map(data.to_object, notes), data.to_object(event)]
        data.write_json(terminal.stream, [*incidents, *closing])
    elif form is o.Format.CSV:
        data.CsvTable(terminal.stream, CSV_COLUMNS).write(incidents)
    else:
        terminal.write(incident_lines(event, diagnosis.incidents, terminal.width))
        for note in notes:
            lead = plain(f"Note ({note.rule}): ", "cyan")
            terminal.write(wrapped(lead, note.message + ".", terminal.width, 3))
    run.end()
