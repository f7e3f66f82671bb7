"""`scipdi live`."""

import math
import sys
from contextlib import ExitStack
from pathlib import Path
from typing import Annotated

import typer

from scipdi.cli import options as o
from scipdi.errors import InputError
from scipdi.output.times import TimeColumn, TimeForm
from scipdi.wording import listed, printable

_RECORD = "Record and stop"


def _conditions(flag: str, given: list[str] | None, names: tuple[str, ...]) -> dict[str, float]:
    found = {}
    for each in given or ():
        name, _, number = each.partition(":")
        try:
            found[name] = float(number)
        except ValueError:
            found[name] = 0
        if name not in names or not 0 < found[name] < math.inf:
            forms = " or ".join(f"{name}:N" for name in names)
            raise InputError(f"{flag} {printable(each)}: write {forms}, with N above 0")
    return found


def live(
    interfaces: Annotated[
        list[str],
        typer.Option(
            "-i",
            metavar="IFACE",
            show_default=False,
            help="A name or number from `scipdi interfaces`; one per redundancy network.",
        ),
    ],
    capture_filter: Annotated[
        str | None,
        typer.Option("-f", metavar="BPF", help="A capture filter. Mind that it can hide VLANs."),
    ] = None,
    form: Annotated[
        o.Format | None, typer.Option("--format", help="Stream lines, with no dashboard.")
    ] = None,
    write: Annotated[
        Path | None,
        typer.Option("-w", metavar="FILE", rich_help_panel=_RECORD, help="Record as pcapng."),
    ] = None,
    ring: Annotated[
        list[str] | None,
        typer.Option(
            "-b",
            metavar="LIMIT",
            rich_help_panel=_RECORD,
            help="A ring of files: filesize:KB, duration:SECONDS, files:COUNT. May be repeated.",
        ),
    ] = None,
    keep_findings: Annotated[
        Path | None,
        typer.Option(
            "--keep-findings",
            metavar="DIR",
            rich_help_panel=_RECORD,
            help="Save the minute before and ten seconds after each error or warning.",
        ),
    ] = None,
    autostop: Annotated[
        list[str] | None,
        typer.Option("-a", metavar="duration:SECONDS", rich_help_panel=_RECORD, help="Stop then."),
    ] = None,
    count: Annotated[
        int | None,
        typer.Option(
            "-c", metavar="N", min=1, rich_help_panel=_RECORD, help="Stop after N frames."
        ),
    ] = None,
    force: o.Force = False,
    tree: o.Tree = False,
    dump: o.Dump = False,
    rasta: o.Rasta = False,
    time: o.Time = TimeForm.ABSOLUTE,
    expression: o.Filter = None,
    elements: o.Elements = None,
    since: o.Since = None,
    until: o.Until = None,
    plant: o.Plant = None,
    md4_iv: o.Md4Iv = None,
    safety_key: o.SafetyKey = None,
) -> None:
    """Listen on network interfaces, with a dashboard on a terminal. It never transmits."""
    from scipdi.capture.live.recording import EvidenceRecorder, Recorder, Ring
    from scipdi.capture.live.sockets import Listener
    from scipdi.filters.selection import Selection
    from scipdi.output import data
    from scipdi.output.dashboard import Dashboard
    from scipdi.output.incidents import incident_lines
    from scipdi.output.relay import Relay
    from scipdi.output.sinks import sink_for
    from scipdi.output.terminal import Terminal, plain
    from scipdi.output.text import Listing
    from scipdi.watch import Watch

    limits = _conditions("-b", ring, ("filesize", "duration", "files"))
    if limits and not (write and limits.keys() - {"files"}):
        raise InputError("-b needs -w FILE, and filesize: or duration: to say when a file is full")
    seconds = _conditions("-a", autostop, ("duration",)).get("duration")
    if write:
        o.refuse_overwrite(write, force or bool(limits))
    selection = Selection(expression, elements or (), since, until)
    settings = o.settings_from(plant, md4_iv, safety_key, rasta=rasta or selection.needs_pdus)
    terminal, times, relay = Terminal(), TimeColumn(time), Relay()
    sink = sink_for(form or "text", terminal, Listing(terminal.width, times, tree, dump))
    on_screen = terminal.stream.isatty() and not (form or tree or dump or rasta)

    with ExitStack() as stack:
        listener = stack.enter_context(Listener(interfaces, capture_filter))
        names = printable(listed(listener.links))
        watch = Watch(listener, settings, selection, relay, snapshots=on_screen)
        watch.on_start += [times.begin, selection.begin]
        print(f"Listening on {names}.", file=sys.stderr, flush=True)
        # Entered first and so left last: the files are whole even while the output is stalled.
        stack.enter_context(relay.showing(Dashboard(names) if on_screen else sink))
        if write:
            files = math.ceil(limits["files"]) if "files" in limits else None
            rule = Ring(limits.get("filesize"), limits.get("duration"), files) if limits else None
            watch.recorder = Recorder(write, listener.links, rule, force, watch.complain)
            stack.callback(watch.recorder.close)
        if keep_findings:
            watch.keeper = EvidenceRecorder(keep_findings, listener.links, watch.complain)
            stack.callback(watch.keeper.close)
        closing, summary = watch.run(seconds, count)
    if relay.failure:
        raise relay.failure

    incidents = watch.diagnosis.incidents
    if form is o.Format.JSON:
        sink.write(closing)
        data.write_json(terminal.stream, [*map(data.to_object, incidents), data.to_object(summary)])
    else:
        sink.write([*closing, summary])
    if form in (None, o.Format.TEXT):
        terminal.write([plain(""), *incident_lines(summary, incidents, terminal.width)])
    for complaint in watch.complaints if on_screen else ():
        print(f"scipdi: {complaint}", file=sys.stderr)
    for path in watch.keeper.saved if watch.keeper else ():
        print(f"Saved {printable(str(path))}", file=sys.stderr)
