"""`scipdi browse`."""

from __future__ import annotations

import os
import sys
from collections.abc import Iterator

from scipdi.cli import options as o
from scipdi.errors import InputError
from scipdi.events import Event


def browse(
    files: o.Files,
    rasta: o.Rasta = False,
    expression: o.Filter = None,
    elements: o.Elements = None,
    since: o.Since = None,
    until: o.Until = None,
    plant: o.Plant = None,
    md4_iv: o.Md4Iv = None,
    safety_key: o.SafetyKey = None,
    keylog: o.Keylog = None,
) -> None:
    """Page through the telegrams, with their fields and bytes. Press ? for the keys."""
    if not sys.stdout.isatty():
        raise InputError("browse needs a terminal; for a pipe or a file, use `scipdi decode`")

    from scipdi.browser.app import Browser
    from scipdi.capture.inputs import expand, rereadable
    from scipdi.cli.running import Run, find_elements
    from scipdi.filters.selection import Selection

    selection = Selection(None, elements or (), since, until)
    settings = o.settings_from(plant, md4_iv, safety_key, keylog, rasta)
    with rereadable(expand(files)) as paths:
        if not sys.stdin.isatty():  # the capture came that way, but the keys cannot
            os.dup2(os.open("CONIN$" if os.name == "nt" else "/dev/tty", os.O_RDWR), 0)

        def read() -> Iterator[list[Event]]:
            if elements:
                find_elements(selection, Run(paths, settings, bar=False))
            run = Run(paths, settings, bar=False)
            run.on_start.append(selection.begin)
            return map(selection.apply, run.batches())

        if error := Browser(read, expression or "").run():
            raise error
