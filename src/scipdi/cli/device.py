"""`--dut`, for the commands that take it."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from itertools import chain
from pathlib import Path

from scipdi.capture.inputs import expand, rereadable
from scipdi.capture.source import display_name
from scipdi.cli.options import Choice
from scipdi.cli.running import Run
from scipdi.pipeline.device import find_device
from scipdi.settings import Settings


@contextmanager
def run_for(files: list[str], settings: Settings, choice: Choice) -> Iterator[Run]:
    """With a device under test, the input is read once before, to find it."""
    if settings.dut is None:
        yield Run(files, settings, choice.selection())
        return
    with rereadable(names := expand(files)) as paths:
        first = Run(paths, replace(settings, coverage=False, link_history=False))
        try:
            device = find_device(chain.from_iterable(first.batches(prints=False)), settings)
        finally:
            first.end()
        selection = choice.selection()
        selection.choose_device(settings.dut, device.names)
        run = Run(paths, replace(settings, device=device, coverage=True), selection)
        run.name = display_name(Path(names[0]).name)  # and not that of a pipe's temporary file
        yield run
