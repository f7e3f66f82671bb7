"""Runs the pipeline over files for a command: with a progress bar, and tidily on Ctrl-C."""

from __future__ import annotations

import sys
import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import typer

from scipdi.capture.counting import first_frames
from scipdi.capture.inputs import expand
from scipdi.capture.records import Record
from scipdi.capture.source import display_name, input_size, is_file
from scipdi.cli.interrupts import between_items
from scipdi.cli.options import remark
from scipdi.common.wording import printable
from scipdi.errors import InputError, suggestion
from scipdi.events import Event, Summary
from scipdi.pipeline.analyzer import Analyzer
from scipdi.pipeline.hindsight import with_hindsight
from scipdi.pipeline.points.reading import origins, read_inputs
from scipdi.pipeline.window import TimeWindow
from scipdi.settings import Settings
from scipdi.views.filters.selection import Selection

if TYPE_CHECKING:
    from rich.progress import Progress

    from scipdi.analysis.analysis import Analysis
    from scipdi.analysis.coverage.rows import JudgedRequirement

_PATIENCE = 1.0  # seconds before a progress bar is worth showing
INTERRUPTED = 130

_ONE_NIGHT = 18 * 3600  # seconds from a capture's start, in which a time of day is looked for


class _Bar:
    """A progress bar on standard error, which appears only if the reading takes long."""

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
    """One reading of the inputs that a command was given."""

    def __init__(
        self,
        files: list[str],
        settings: Settings,
        selection: Selection | None = None,
        follow: bool = False,
        bar: bool = True,
    ) -> None:
        """With a `selection`, the input is read no further than its --until and -c."""
        self.paths = expand(files)
        self.name = display_name(Path(self.paths[0]).name)  # of its first input
        self.settings = settings
        self.selection = selection or Selection()
        self._follow, self._bar = follow, bar and not follow
        self._analyzer = Analyzer(settings)
        self._window = TimeWindow(self.selection.begin, self._analyzer.count_anew)
        self.interrupted = False
        self.on_start: list[Callable[[float], object]] = []  # told the capture's first time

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
        closing = analyzer.finish()
        if self.interrupted:
            yield closing
            return
        if selection.narrows_times and self._window.window is None:
            remark("the input has no times, so all of it counts")
        if not all(map(is_file, self.paths)):
            if selection.elements:
                _refuse_unknown(selection, self.whole())
        elif not self._follow and (self._window.has_cut or analyzer.now.frame == selection.count):
            closing = with_hindsight(closing, analyzer.now, self._read(), self.settings)
        yield closing

    def _read(self, progress: Callable[[int], None] | None = None) -> Iterator[Record]:
        return read_inputs(self.paths, self.settings, self._follow, progress)

    def _records(self, bar: _Bar) -> Iterator[Record]:
        records = first_frames(self._read(bar.advance), self.selection.count)
        return self._window.cut(records) if self.selection.narrows_times else records

    def analyse(
        self, show: Callable[[list[Event]], None] | None = None, prints: bool = False
    ) -> Analysis:
        """Reads to the end. `show` gets the events that count, as they come."""
        from scipdi.analysis.analysis import Analysis

        analysis = Analysis(self.settings, self.selection)
        for events in self.batches(prints):
            counted = analysis.take(events)
            if show:
                show(counted)
        _refuse_stray_entries(analysis)
        return analysis

    def origins(self, frames: set[int]) -> dict[int, tuple[str, int]]:
        """The file of each frame, and its number there. Empty if that cannot be told."""
        if len(self.paths) == 1:
            return {frame: (self.name, frame) for frame in frames}
        # Decryption puts frames of its own between those of the files.
        if self.interrupted or self.settings.keylog or not all(map(is_file, self.paths)):
            return {}
        return origins(self.paths, self.settings, frames)

    def locate_evidence(self, analysis: Analysis) -> None:
        """With several files, the evidence names its own."""
        from scipdi.analysis.elements.case import Origin

        if len(self.paths) > 1:
            analysis.locate(lambda frames: {n: Origin(*e) for n, e in self.origins(frames).items()})

    def requirements(self, analysis: Analysis) -> list[JudgedRequirement]:
        """Each with the file of its proof."""
        rows = list(analysis.requirements.values())
        found = self.origins({each.frame for each in rows if each.frame})
        places = (found.get(each.frame or 0, (None, each.frame)) for each in rows)
        return [
            replace(row, file=file, frame=frame)
            for row, (file, frame) in zip(rows, places, strict=True)
        ]

    def whole(self) -> Summary:
        """Of all elements, as far as the input has been read."""
        return self._analyzer.summary()

    def end(self) -> None:
        """Ctrl-C is the normal end of --follow. Otherwise the result is only a part."""
        if self.interrupted and not self._follow:
            remark("interrupted; this covers only what was read")
            raise typer.Exit(INTERRUPTED)


def _refuse_stray_entries(analysis: Analysis) -> None:
    """Only the capture shows what a time with no day, or a name with no list, can mean."""
    summary = analysis.summary
    if (summary.end or 0.0) - (summary.start or 0.0) > _ONE_NIGHT:
        for row in (each for each in analysis.settings.journal if " " not in each.time):
            problem = f"{row.place_of_time}: {row.time} needs its date, as there are several days"
            raise InputError(printable(problem))
    if analysis.settings.journal and not (analysis.settings.elements or analysis.summary.narrowed):
        known = [name for party in analysis.parties for name in party.names]
        lower = {each.casefold() for each in known}
        for row in analysis.settings.journal:
            if row.action and row.element.casefold() not in lower:
                problem = f"{row.place}: the capture has no element '{row.element}'."
                raise InputError(printable(problem + suggestion(row.element, known)))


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
