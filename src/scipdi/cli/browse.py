"""`scipdi browse`."""

from __future__ import annotations

import os
import sys
from collections.abc import Iterator
from dataclasses import replace

from scipdi.cli import options as o
from scipdi.errors import InputError
from scipdi.events import Event
from scipdi.views.filters.selection import Selection


def browse(
    files: o.Files,
    choice: o.Choice,
    setup: o.Setup,
    rasta: o.Rasta = False,
    expression: o.Filter = None,
) -> None:
    """Page through the telegrams, with their fields and bytes.

    Press ? for the keys.
    """
    if not sys.stdout.isatty():
        raise InputError("browse needs a terminal; for a pipe or a file, use `scipdi decode`")

    from scipdi.capture.inputs import expand, rereadable
    from scipdi.cli.running import Run, find_elements
    from scipdi.views.tui.browse import Browser

    # The filter bar may name an address at any time.
    settings = replace(setup.settings(rasta), copies=True)
    selection = choice.selection(settings=settings)
    selection.know(settings.elements)
    with rereadable(expand(files)) as paths:
        if not sys.stdin.isatty():  # the capture came that way, but the keys cannot
            os.dup2(os.open("CONIN$" if os.name == "nt" else "/dev/tty", os.O_RDWR), 0)

        def read() -> Iterator[list[Event]]:
            if choice.elements:
                find_elements(selection, Run(paths, settings, bar=False))
            run = Run(paths, settings, Selection(count=choice.count), bar=False)
            run.on_start.append(selection.begin)
            return map(selection.apply, run.batches())

        if error := Browser(read, expression or "", selection).run_on_terminal():
            raise error
