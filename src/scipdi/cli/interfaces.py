"""`scipdi interfaces`."""

import sys
import time
from contextlib import ExitStack
from typing import Annotated

import typer

from scipdi.common.wording import counted, printable
from scipdi.errors import InputError
from scipdi.events import Summary


def interfaces(
    seconds: Annotated[
        float, typer.Option("--listen", min=0, metavar="SECONDS", help="How long to listen.")
    ] = 2.5,
) -> None:
    """List the network interfaces, and on which of them RaSTA is heard."""
    from scipdi.capture.live.interfaces import list_interfaces
    from scipdi.capture.live.listener import Listener
    from scipdi.pipeline.analyzer import Analyzer
    from scipdi.views.text.terminal import Terminal, table

    found = list_interfaces()
    listening: dict[str, tuple[Listener, Analyzer]] = {}
    complaints = []
    with ExitStack() as stack:
        for each in found if seconds else ():
            try:
                listening[each.name] = stack.enter_context(Listener([each])), Analyzer()
            except InputError as error:
                complaints.append(str(error))
        end = time.monotonic() + seconds
        while listening and time.monotonic() < end:
            for listener, analyzer in listening.values():
                for record in listener.poll():
                    analyzer.feed(record)
    heard = {name: _heard(analyzer.summary()) for name, (_, analyzer) in listening.items()}
    heard |= {name: ("down", "dim") for name, (each, _) in listening.items() if each.missing}
    rows = [
        [
            (str(number), "dim"),
            (printable(each.name), "bold"),
            (each.address or "-", ""),
            heard.get(each.name, ("not listened to", "dim")),
            (printable(each.description) if each.description != each.name else "", ""),
        ]
        for number, each in enumerate(found, 1)
    ]
    Terminal().write(table(("", "interface", "address", "heard", ""), rows))
    if complaints:
        print(f"scipdi: {complaints[0]}", file=sys.stderr)


def _heard(summary: Summary) -> tuple[str, str]:
    if summary.links:
        return f"RaSTA, {counted(len(summary.links), 'link')}", "bold green"
    if summary.telegrams:
        return "SCI without RaSTA", "bold green"
    return (f"{counted(summary.frames, 'frame')}, no RaSTA" if summary.frames else "nothing"), ""
