"""Runs the pipeline over files for a command: with a progress bar, and tidily on Ctrl-C."""

from __future__ import annotations

import sys
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TYPE_CHECKING

import typer

from scipdi.capture.inputs import expand, read_inputs
from scipdi.capture.source import is_file
from scipdi.cli.interrupts import between_items
from scipdi.errors import InputError, suggestion
from scipdi.events import Event, Summary
from scipdi.pipeline import Analyzer
from scipdi.settings import Settings
from scipdi.wording import printable

if TYPE_CHECKING:
    from rich.progress import Progress

    from scipdi.filters.selection import Selection

_PATIENCE = 1.0  # seconds before a progress bar is worth showing
INTERRUPTED = 130


class _Bar:
    def __init__(self, paths: list[str]) -> None:
        shown = sys.stderr.isatty() and all(map(is_file, paths))
        self._total = sum(Path(path).stat().st_size for path in paths) if shown else 0
        self._done = 0
        self._due = time.monotonic() + _PATIENCE
        self._progress: Progress | None = None

    def advance(self, size: int) -> None:
        self._done += size
        if not self._total or time.monotonic() < self._due:
            return
        self._due = time.monotonic() + 0.1
        if self._progress is None:
            from rich.progress import Progress

            from scipdi.output.terminal import rich_console

            self._progress = Progress(
                console=rich_console(sys.stderr),
                transient=True,
                auto_refresh=False,
                redirect_stdout=False,
            )
            self._progress.add_task("reading", total=self._total)
        self._progress.update(self._progress.task_ids[0], completed=self._done)
        self._progress.start()
        self._progress.refresh()

    def hide(self) -> None:
        if self._progress:
            self._progress.stop()


class Run:
    def __init__(
        self, files: list[str], settings: Settings, follow: bool = False, bar: bool = True
    ) -> None:
        self.paths = expand(files)
        self.settings = settings
        self._follow, self._bar = follow, bar and not follow
        self.interrupted = False
        self.on_start: list[Callable[[float], None]] = []  # told the capture's first time

    def batches(self, prints: bool = True) -> Iterator[list[Event]]:
        """The last batch ends with the summary, even after Ctrl-C.

        `prints`: the caller writes as it reads, so the bar must make way.
        """
        analyzer, bar = Analyzer(self.settings), _Bar(self.paths if self._bar else [])
        try:
            records = read_inputs(self.paths, self.settings.keylog, self._follow, bar.advance)
            for record in between_items(records):
                events = analyzer.feed(record)
                while self.on_start and analyzer.start is not None:
                    self.on_start.pop()(analyzer.start)
                if events and prints and sys.stdout.isatty():
                    bar.hide()
                yield events
        except KeyboardInterrupt:
            self.interrupted = True
        finally:
            bar.hide()
        yield analyzer.finish()

    def events(self) -> Iterator[Event]:
        for batch in self.batches(prints=False):
            yield from batch

    def summary(self) -> Summary:
        return next(event for event in self.events() if isinstance(event, Summary))

    def end(self) -> None:
        """Ctrl-C is the normal end of --follow. Otherwise the result is only a part."""
        if self.interrupted and not self._follow:
            print("scipdi: interrupted; this covers only what was read", file=sys.stderr)
            raise typer.Exit(INTERRUPTED)


def find_elements(selection: Selection, run: Run) -> None:
    """A pass ahead for --element: a session's first telegrams bear only one of its names."""
    summary = run.summary()
    run.end()
    if missing := selection.learn(summary):
        known = [n for s in summary.sessions for n in (s.secondary, s.label, *s.operational)]
        hint = suggestion(missing[0], known) or " `scipdi sessions` lists the elements."
        raise InputError(printable(f"no session has the identifier {missing[0]}.{hint}"))
