"""`scipdi decode`."""

from __future__ import annotations

import math
import re
import shlex
import sys
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from scipdi.cli import options as o
from scipdi.cli.anonymity import Anonymity
from scipdi.cli.display import Display
from scipdi.cli.results import STANDARD_OUTPUT, create, refuse_overwrite
from scipdi.common.wording import counted, listed, printable
from scipdi.errors import InputError
from scipdi.views.filters.selection import Selection
from scipdi.views.times import TimeColumn

if TYPE_CHECKING:
    from scipdi.tools.excerpt import Written


def _quoted(files: list[str]) -> str:
    """As the shell of this system takes them. In cmd.exe, signs such as & need quotes too."""
    if sys.platform != "win32":
        return printable(shlex.join(files))
    plain = re.compile(r"[\w.:/\\*?-]+").fullmatch
    return printable(" ".join(each if plain(each) else f'"{each}"' for each in files))


def _tell(written: Written, path: Path) -> None:
    more = "more time" if math.isinf(written.margin) else f"{written.margin:g} s more on each side"
    widened = f", with {more}, which the incident needs" if written.margin else ""
    text = f"Wrote {counted(written.frames, 'frame')} to {printable(str(path))}{widened}."
    print(text, file=sys.stderr)
    if written.lost:
        o.remark(f"the file alone does not show {listed(written.lost)}, as it lacks other traffic")


def decode(
    files: o.Files,
    display: Display,
    follow: Annotated[
        bool, typer.Option("--follow", help="Keep reading a file that is still being written.")
    ] = False,
    write: Annotated[
        Path | None,
        typer.Option(
            "-w",
            metavar="OUT.pcapng",
            help="Save all frames of the sessions and times that are shown, with the findings as "
            "comments. - is standard output.",
        ),
    ] = None,
    force: o.Force = False,
    expression: o.Filter = None,
    *,
    anonymity: Anonymity,
    choice: o.Choice,
    setup: o.Setup,
) -> None:
    """Show every telegram, with state changes and findings."""
    from scipdi.capture.inputs import expand, rereadable
    from scipdi.capture.source import is_file
    from scipdi.cli.running import Run, find_elements
    from scipdi.views.text.terminal import Terminal

    if anonymity.is_wanted and not write:
        raise InputError("--anonymise needs -w FILE. What is printed keeps the real names")
    settings, selection = display.prepare(setup, choice, expression)
    terminal, times = Terminal(), TimeColumn(display.time)
    advice = f"Try `scipdi diagnose {_quoted(files) if len(files) < 4 else '...'}`."
    sink = display.sink(terminal, times, selection, advice)
    paths, excerpt = expand(files), None
    with ExitStack() as stack:
        if write:
            from scipdi.tools.excerpt import Excerpt

            if follow:
                raise InputError("-w needs the whole input, so it does not go with --follow")
            refuse_overwrite(write, force, [*paths, *setup.files])
            anonymiser = None
            if anonymity.is_wanted:
                anonymiser = stack.enter_context(
                    anonymity.anonymiser(settings, write, [*paths, *setup.files])
                )
            paths, excerpt = (
                stack.enter_context(rereadable(paths)),
                Excerpt(selection, settings, anonymiser),
            )
        if choice.elements and not follow and all(map(is_file, paths)):
            find_elements(
                selection, Run(paths, replace(settings, rasta_events=False, copies=False))
            )
        run = Run(paths, settings, Selection(count=choice.count), follow)
        run.on_start += [times.begin, selection.begin]
        hidden = printed = 0
        for events in run.batches():
            shown = selection.apply(events)
            if write != STANDARD_OUTPUT:
                sink.write(shown)
            hidden += len(events) - len(shown)
            printed += len(shown)
            if excerpt:
                excerpt.add(events, shown)
        if hidden and printed == 1:  # the summary
            print("scipdi: nothing matches the filter, element or times", file=sys.stderr)
        elif selection.narrows_times and run.on_start:  # nobody was told of a start
            print("scipdi: the input has no times, so all of it is shown", file=sys.stderr)
        run.end()
        if write and excerpt:
            with create(write, binary=True) as file:
                written = excerpt.write(paths, file)
            _tell(written, write)
