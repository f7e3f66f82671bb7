"""Runs the pipeline over files for a command: with a progress bar, and tidily on Ctrl-C."""

from __future__ import annotations

import sys
import time
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING

import typer

from scipdi.capture.counting import first_frames
from scipdi.capture.inputs import expand, read_inputs
from scipdi.capture.records import NANOSECONDS, NO_TIME, Frames, Record
from scipdi.capture.source import input_size, is_file
from scipdi.cli.interrupts import between_items
from scipdi.cli.options import remark
from scipdi.common.wording import printable
from scipdi.errors import InputError, suggestion
from scipdi.events import Event, Summary
from scipdi.pipeline.analyzer import Analyzer
from scipdi.settings import Settings
from scipdi.views.filters.selection import Selection

if TYPE_CHECKING:
    from rich.progress import Progress

    from scipdi.analysis.elements.acceptance import Acceptance, Row

_PATIENCE = 1.0  # seconds before a progress bar is worth showing
INTERRUPTED = 130


class _Bar:
    def __init__(self, paths: list[str]) -> None:
        shown = sys.stderr.isatty() and all(map(is_file, paths))
        self._total = sum(map(input_size, paths)) if shown else 0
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

            from scipdi.views.text.terminal import rich_console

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
        self,
        files: list[str],
        settings: Settings,
        selection: Selection | None = None,
        follow: bool = False,
        bar: bool = True,
    ) -> None:
        """With a `selection`, the events and the summary are of its elements and times alone."""
        self.paths = expand(files)
        self.settings = settings
        self.selection = selection or Selection()
        self._follow, self._bar = follow, bar and not follow
        self._analyzer = Analyzer(settings)
        self.interrupted = False
        self.on_start: list[Callable[[float], None]] = []  # told the capture's first time

    def batches(self, prints: bool = True) -> Iterator[list[Event]]:
        """The last batch ends with the summary, even after Ctrl-C.

        `prints`: the caller writes as it reads, so the bar must make way.
        """
        analyzer, selection = self._analyzer, self.selection
        selection.know(self.settings.elements)
        if selection.elements and all(map(is_file, self.paths)):
            find_elements(selection, Run(self.paths, self.settings, bar=self._bar))
        bar = _Bar(self.paths if self._bar else [])
        try:
            for record in between_items(self._records(bar)):
                events = selection.narrow(analyzer.feed(record))
                while self.on_start and analyzer.start is not None:
                    self.on_start.pop()(analyzer.start)
                if events and prints and sys.stdout.isatty():
                    bar.hide()
                yield events
        except KeyboardInterrupt:
            self.interrupted = True
        finally:
            bar.hide()
        closing = analyzer.finish()
        if selection.elements and not (self.interrupted or all(map(is_file, self.paths))):
            _refuse_unknown(selection, self.whole())
        yield selection.narrow(closing)

    def _records(self, bar: _Bar) -> Iterator[Record]:
        keylog, day = self.settings.keylog, self.settings.log_date
        records = read_inputs(self.paths, keylog, self._follow, bar.advance, day)
        records = first_frames(records, self.selection.count)
        return self._within_times(records) if self.selection.narrows_times else records

    def _within_times(self, records: Iterator[Record]) -> Iterator[Record]:
        """Up to the last frame before --until. The figures of the links begin at --since."""
        begun, early = False, True
        for record in records:
            if (
                not isinstance(record, Frames)
                or not (timed := record.rows["time"] != NO_TIME).any()
            ):
                yield record
                continue
            times = record.rows["time"] / NANOSECONDS
            if not begun:
                begun = True
                self.selection.begin(times[timed][0])
            since, until = self.selection.window
            end = int((times <= until).nonzero()[0].max(initial=-1)) + 1
            start = 0
            if early and (due := timed[:end] & (times[:end] >= since)).any():
                early, start = False, int(due.argmax())
                if start:
                    yield record.select(slice(start))
                self._analyzer.restart_link_figures()
            if start < end:
                yield record.select(slice(start, end))
            if end < len(times):
                return
        if not begun:
            remark("the input has no times, so all of it counts")

    def events(self) -> Iterator[Event]:
        for batch in self.batches(prints=False):
            yield from batch

    def summary(self, *consumers: Callable[[Event], None]) -> Summary:
        """Reads to the end, and gives each event to the consumers."""
        for event in self.events():
            for consume in consumers:
                consume(event)
        assert isinstance(event, Summary)
        return event

    def whole(self) -> Summary:
        """Of all elements, as far as the input has been read."""
        return self._analyzer.summary()

    def rows(self, acceptance: Acceptance) -> list[Row]:
        """Of the chosen elements. Whether one is absent depends on all the others."""
        return [row for row in acceptance.matrix(self.whole()) if self.selection.wants(row.names)]

    def end(self) -> None:
        """Ctrl-C is the normal end of --follow. Otherwise the result is only a part."""
        if self.interrupted and not self._follow:
            remark("interrupted; this covers only what was read")
            raise typer.Exit(INTERRUPTED)


def find_elements(selection: Selection, run: Run) -> None:
    """Reads ahead until each --element is found: its link may have faults before it has a name."""
    selection.know(run.settings.elements)
    if not any(not selection.learn(run.whole()) for _ in run.batches(prints=False)):
        run.end()
        _refuse_unknown(selection, run.whole())


def _refuse_unknown(selection: Selection, summary: Summary) -> None:
    if missing := [each for each in selection.learn(summary) if each not in selection.listed]:
        known = [n for s in summary.sessions for n in (s.secondary, s.label, *s.operational)]
        raise no_such_element(missing[0], known)


def no_such_element(name: str, known: list[str]) -> InputError:
    hint = suggestion(name, known) or " `scipdi sessions` lists the elements."
    return InputError(printable(f"no session has the identifier {name}.{hint}"))
