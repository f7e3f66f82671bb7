"""`scipdi hex`."""

import re
import sys
from typing import Annotated

import typer

from scipdi.cli import options as o
from scipdi.common.wording import printable
from scipdi.errors import InputError
from scipdi.events import Event, Finding, RastaPdu, Telegram
from scipdi.settings import Settings


def hex(
    words: Annotated[
        list[str],
        typer.Argument(
            metavar="BYTES",
            show_default=False,
            help="In hex, with or without 0x, blanks, commas or colons; - is standard input.",
        ),
    ],
    form: o.Form = o.Format.TEXT,
    *,
    setup: o.Secrets,
) -> None:
    """Explain one pasted telegram or RaSTA PDU."""
    from scipdi.views.sinks import sink_for
    from scipdi.views.text import detail
    from scipdi.views.text.listing import MARKS, Listing, sentence
    from scipdi.views.text.terminal import Terminal, plain, wrapped

    data = _parse(sys.stdin.read() if words == ["-"] else " ".join(words))
    events = _events(data, setup.settings(rasta=True))
    terminal = Terminal()
    if form is not o.Format.TEXT:
        sink_for(form, terminal, Listing(terminal.width)).write(events)
        return
    for event in events:
        if isinstance(event, RastaPdu):
            heading = plain(f"RaSTA {event.name}, {len(event.data)} bytes", "bold")
            terminal.write([heading, *detail.field_lines(detail.pdu_fields(event), 0)])
        elif isinstance(event, Telegram):
            gist = f": {event.gist}" if event.gist else ""
            heading = plain(f"SCI-{event.protocol} {event.title}{gist}", "bold")
            terminal.write([heading, *detail.field_lines(event.details, 0)])
        elif isinstance(event, Finding):
            mark, style = MARKS[event.severity]
            lead = plain(f"{mark} {event.rule}: ", style)
            terminal.write(wrapped(lead, sentence(event), terminal.width, 2))


def _parse(text: str) -> bytes:
    digits = ""
    for word in re.split(r"[\s,:;{}\[\]-]+|\\(?=x)", text):
        if not (match := re.fullmatch(r"(0?[xX])?([0-9a-fA-F]*)", word)):
            raise InputError(f"'{printable(word[:40])}' is not hex")
        digits += match[2].zfill(2) if match[1] else match[2]
    if not digits or len(digits) % 2:
        raise InputError(f"{len(digits)} hex digits do not make whole bytes")
    return bytes.fromhex(digits)


def _events(data: bytes, settings: Settings) -> list[Event]:
    from scipdi.capture.records import LOG_LINE, NO_TIME, Frames
    from scipdi.events import Moment
    from scipdi.layers.rasta import is_rasta, with_redundancy_header
    from scipdi.pipeline.analyzer import Analyzer
    from scipdi.session.stage import SessionStage
    from scipdi.transport.messages import BareMessage

    if is_rasta(pdu := with_redundancy_header(data)):
        events = list(Analyzer(settings).run([Frames.of([pdu], [NO_TIME], LOG_LINE, 1)]))
    else:  # however little it looks like one, the user says that it is a telegram
        events = SessionStage(settings).feed([BareMessage(Moment(1, None, 0.0), None, data)])
    return [
        each
        for each in events
        if isinstance(each, RastaPdu | Telegram)
        or (isinstance(each, Finding) and not _is_about_the_rest_of_the_list(each))
    ]


def _is_about_the_rest_of_the_list(finding: Finding) -> bool:
    return "absent" in finding.evidence.hints or finding.rule == "plant-unconfirmed"
