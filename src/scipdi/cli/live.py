"""`scipdi live`."""

from __future__ import annotations

import math
import os
import sys
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from scipdi.cli import options as o
from scipdi.cli.display import Display
from scipdi.cli.interrupts import beside
from scipdi.cli.results import STANDARD_OUTPUT, refuse_overwrite
from scipdi.common.wording import listed, printable
from scipdi.errors import InputError
from scipdi.views.times import TimeColumn, wall_time

if TYPE_CHECKING:
    from scipdi.analysis.incidents.alarms import Call
    from scipdi.capture.live.recording import Ring
    from scipdi.events import Event
    from scipdi.tools.watch import Watch
    from scipdi.views.relay import Relay
    from scipdi.views.sinks import Sink
    from scipdi.views.text.terminal import Terminal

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


def _ring(given: list[str] | None, write: Path | None) -> Ring | None:
    from scipdi.capture.live.recording import Ring

    if not (limits := _conditions("-b", given, ("filesize", "duration", "files"))):
        return None
    if write in (None, STANDARD_OUTPUT) or limits.keys() == {"files"}:
        raise InputError("-b needs -w FILE, and filesize: or duration: to say when a file is full")
    files = math.ceil(limits["files"]) if "files" in limits else None
    return Ring(limits.get("filesize"), limits.get("duration"), files)


def _has_screen() -> bool:
    both = sys.stdin is not None and sys.stdin.isatty() and sys.stdout.isatty()
    return both and os.environ.get("TERM") != "dumb"


def _print(relay: Relay, sink: Sink, tell: Callable[[Call], None]) -> None:
    from scipdi.analysis.incidents.alarms import Call
    from scipdi.views.relay import Aside

    for items in relay.batches():
        events: list[Event] = []
        for each in items:
            if isinstance(each, Aside):
                o.remark(each.text)
            elif isinstance(each, Call):
                sink.write(events)
                events = []
                tell(each)
            else:
                events.append(each)
        sink.write(events)


def _teller(
    display: Display, terminal: Terminal, times: TimeColumn, is_asked: bool
) -> Callable[[Call], None]:
    """A script that knows nothing of calls takes each `incident` for a final one."""
    from scipdi.views.data import records
    from scipdi.views.text.incidents import call_lines

    def tell(call: Call) -> None:
        if display.is_text and (is_asked or not display.quiet):
            terminal.write(call_lines(call, terminal.width, times))
        elif is_asked and display.form is o.Format.JSON:
            records.write_json(terminal.stream, [call])
        elif is_asked:
            o.remark(str(call))
        terminal.stream.flush()

    return tell


def live(
    interfaces: Annotated[
        list[str],
        typer.Option(
            "-i",
            metavar="NAME",
            show_default=False,
            help="A name or number from `scipdi interfaces`. Give one for each redundancy network.",
        ),
    ],
    display: Display,
    choice: o.Choice,
    secrets: o.Secrets,
    capture_filter: Annotated[
        str | None,
        typer.Option(
            "-f",
            metavar="BPF",
            help="A capture filter. Take care: it can hide frames with a VLAN tag.",
        ),
    ] = None,
    write: Annotated[
        Path | None,
        typer.Option(
            "-w",
            metavar="FILE",
            rich_help_panel=_RECORD,
            help="Record as pcapng; - is standard output.",
        ),
    ] = None,
    ring: Annotated[
        list[str] | None,
        typer.Option(
            "-b",
            metavar="LIMIT",
            rich_help_panel=_RECORD,
            help="Start a new file after filesize:KB or duration:SECONDS, and keep only the last "
            "files:COUNT. May be repeated.",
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
    notify: Annotated[
        str | None,
        typer.Option(
            "--notify",
            metavar="COMMAND",
            rich_help_panel=_RECORD,
            help="Run this command when an incident begins and when it has cleared. It gets the "
            "incident as JSON on its standard input. With -, the calls are only printed.",
        ),
    ] = None,
    autostop: Annotated[
        list[str] | None,
        typer.Option(
            "-a", metavar="duration:SECONDS", rich_help_panel=_RECORD, help="Stop after this time."
        ),
    ] = None,
    earlier: Annotated[
        list[str] | None,
        typer.Option(
            "--earlier",
            metavar="FILE",
            help="Start from the captures of earlier nights, so that only what is left is open. "
            "May be repeated.",
        ),
    ] = None,
    force: o.Force = False,
    expression: o.Filter = None,
) -> None:
    """Listen on network interfaces, and show the station as it is now.

    It never sends. On a terminal it shows a dashboard, unless you give -o, --format, -T, -V, -x,
    -q, --rasta or a filter on RaSTA fields.
    """
    from scipdi.capture.inputs import expand
    from scipdi.capture.live.evidence import EvidenceRecorder
    from scipdi.capture.live.interfaces import choose, list_interfaces
    from scipdi.capture.live.listener import Listener
    from scipdi.capture.live.recording import Recorder
    from scipdi.pipeline.points.reading import read_inputs
    from scipdi.tools.notifier import Notifier, command_words
    from scipdi.tools.watch import Watch
    from scipdi.views.data import records
    from scipdi.views.relay import Relay
    from scipdi.views.text.acceptance import to_do_lines
    from scipdi.views.text.incidents import incident_lines
    from scipdi.views.text.terminal import Terminal, plain

    rotation = _ring(ring, write)
    words = None if notify in (None, "-") else command_words(notify or "")
    seconds = _conditions("-a", autostop, ("duration",)).get("duration")
    piped, nights = write == STANDARD_OUTPUT, expand(earlier) if earlier else []
    if piped and os.isatty(1):
        raise InputError("a recording is binary; send it to a file or a pipe")
    if write:
        refuse_overwrite(write, force or bool(rotation), nights)
    if nights and keep_findings:
        raise InputError("--earlier does not go with --keep-findings; record with -w")
    settings, selection = display.prepare(secrets, choice, expression)
    terminal = Terminal(sys.stderr if piped and sys.stdout.fileno() == 1 else None)
    times, relay = TimeColumn(display.time), Relay()
    sink = display.sink(terminal, times, selection)
    tell = _teller(display, terminal, times, notify is not None)
    on_screen = _has_screen() and not (display.asks_for_lines or settings.rasta_events)
    known = list_interfaces()

    with ExitStack() as stack:
        chosen = [choose(each, known) for each in interfaces]
        listener = stack.enter_context(Listener(chosen, capture_filter))
        names = printable(listed(listener.links))
        watch = Watch(listener, settings, relay, None if on_screen else selection.apply)
        watch.on_start += [times.begin, selection.begin]
        if nights:
            watch.recall(read_inputs(nights, settings))
        if keep_findings:
            watch.evidence = EvidenceRecorder(keep_findings, listener.links, watch.complain)
        if write:
            path = None if piped else write
            watch.recorder = Recorder(path, listener.links, rotation, force, watch.complain)
        if words:
            watch.notifier = Notifier(words, watch.complain)
        stack.callback(_end, watch, on_screen)
        with beside(lambda: watch.run(seconds, choice.count), watch.stop) as running:
            print(f"Listening on {names}.", file=sys.stderr, flush=True)
            if on_screen:
                from scipdi.views.tui.dashboard import Dashboard
                from scipdi.views.tui.station import Station

                mark = watch.mark if write or keep_findings else None
                station = Station(selection, expression or "", settings.copies)
                dashboard = Dashboard(names, station, relay, mark)
                dashboard.run_on_terminal()
                if dashboard.return_code:  # a fault of ours must not end the night's recording
                    o.remark("the dashboard has failed; the capture goes on until Ctrl-C")
                    _print(relay, sink, tell)
            else:
                _print(relay, sink, tell)
        *closing, summary = running.result()
        if display.form is o.Format.JSON:
            sink.write(closing)
            records.write_json(terminal.stream, [*watch.analysis.incidents, summary])
        else:
            sink.write([*closing, summary])
        if display.is_text:
            terminal.write([plain(""), *incident_lines(watch.analysis, terminal.width, times)])
            if settings.elements:
                terminal.write(to_do_lines(watch.analysis.elements, terminal.width))
        terminal.stream.flush()


def _end(watch: Watch, on_screen: bool) -> None:
    """The last words. A failed recording sets the exit status, even behind a closed pipe."""
    for each in watch.remarks if on_screen else ():
        o.remark(f"{wall_time(each.time)} {each.text}")
    for path in watch.evidence.saved if watch.evidence else ():
        print(f"Saved {printable(str(path))}", file=sys.stderr)
    for failure in watch.failures:
        o.remark(f"not everything was saved: {failure}")
    if watch.failures:
        raise typer.Exit(2)
