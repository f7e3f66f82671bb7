"""Reads the inputs of one capture as one stream, with all times by one clock."""

from collections import Counter, deque
from collections.abc import Callable, Iterator, Sequence
from datetime import date
from functools import partial
from pathlib import Path

import numpy as np

from scipdi.capture import records as capture
from scipdi.capture.inputs import with_plaintext
from scipdi.capture.merge import Strand, between, left_out, merge
from scipdi.capture.records import NANOSECONDS, Frames, Record, Remark, SourceEnded
from scipdi.capture.source import display_name, is_file, read_source
from scipdi.capture.streams import Pace, Progress
from scipdi.common import limits
from scipdi.common.columns import Column
from scipdi.common.wording import duration, printable
from scipdi.errors import InputError
from scipdi.events import CapturePoint
from scipdi.pipeline.points.recorders import SAME_COPIES, Recorder, RingClocks, align
from scipdi.pipeline.points.rings import is_seamless, rings
from scipdi.pipeline.points.survey import File
from scipdi.settings import Settings

_FRAMES_IN_A_FILE = 2**40  # until they are merged, a frame's number also says which file it is of


def read_inputs(
    paths: list[str],
    settings: Settings | None = None,
    follow: bool = False,
    progress: Progress | None = None,
) -> Iterator[Record]:
    settings = settings or Settings()
    if not follow:
        read = partial(_records, settings=settings, progress=progress)
        yield from with_plaintext(paths, settings.keylog, read)
    elif len(paths) > 1 or settings.keylog:
        raise InputError("--follow takes a single input, and no --keylog")
    else:
        yield from read_source(paths[0], follow, Pace(progress), settings.log_date)


def origins(paths: list[str], settings: Settings, frames: set[int]) -> dict[int, tuple[str, int]]:
    """The file of each of these frames, and its number there. It reads the files once more."""
    wanted, found = deque(sorted(frames)), {}

    def renumbered(first: int, numbers: Column) -> None:
        while wanted and wanted[0] < first + len(numbers):
            place, number = divmod(numbers.item(wanted[0] - first), _FRAMES_IN_A_FILE)
            found[wanted.popleft()] = display_name(Path(paths[place]).name), number

    for _ in _records(paths, settings, None, renumbered):
        if not wanted:
            break
    return found


def _records(
    paths: list[str],
    settings: Settings,
    progress: Progress | None,
    renumbered: Callable[[int, Column], None] | None = None,
) -> Iterator[Record]:
    pace = Pace(progress)
    files, failures = _opened(paths, settings.log_date)
    clocks = [RingClocks(ring, settings.timers.t_max) for ring in rings(files)]
    if len(paths) == len(clocks[0].recorders) == 1:
        yield from read_source(paths[0], pace=pace, log_date=settings.log_date)
        return
    # One stray or empty file, such as the newest of a ring, must not cost the others.
    yield from map(left_out, failures)
    if len(clocks) + len(clocks[0].recorders) > 2:
        align(clocks)
    names, strands, count = _names(clocks), list[Strand](), 0
    places = {path: place for place, path in enumerate(paths)}
    for each in clocks:
        reader = _RingReader(each, count, pace, places)
        for place, recorder in enumerate(each.recorders):
            yield capture.Found(reader.source(place), _point(recorder, names))
            yield from _clock_notes(recorder, names, reader.is_reordered)
        strands += reader.strands()
        count += len(each.recorders)
    yield from merge(strands, pace, renumbered)


def separate_runs(paths: list[str], settings: Settings) -> list[list[str]]:
    """The inputs in groups, whose files follow each other or show parts of one RaSTA connection.

    Files with the same copies stay apart: a rig may use the same numbers in each run.
    """
    if len(paths) == 1:
        return [paths]
    files, _ = _opened(paths, settings.log_date)
    clocks = [RingClocks(ring, settings.timers.t_max) for ring in rings(files)]
    align(clocks)
    runs: dict[str, str] = {}  # for each path, the first file of the ring that leads its group
    for each in clocks:
        leaders = ((recorder.reference or recorder).ring[0].path for recorder in each.recorders)
        is_a_repeat = any(recorder.relation == SAME_COPIES for recorder in each.recorders)
        leader = each.ring[0].path if is_a_repeat else min(leaders)
        runs |= {file.path: leader for file in each.ring}
    groups: dict[str, list[str]] = {}
    for path in paths:  # one that cannot be read gets its note in the first group
        groups.setdefault(runs.get(path, runs[files[0].path]), []).append(path)
    return list(groups.values())


def _opened(paths: Sequence[str], log_date: date | None) -> tuple[list[File], list[InputError]]:
    files, failures = [], []
    for path in paths:
        try:
            files.append(File(path, log_date, len(paths)))
        except InputError as error:
            failures.append(error)
    if not files:
        raise failures[0]
    return files, failures


def _names(clocks: list[RingClocks]) -> dict[Recorder, str]:
    """By the first file of its ring, with the folder only if that is needed."""
    counts = Counter(Path(each.ring[0].path).name for each in clocks)
    names = {}
    for each in clocks:
        path = each.ring[0].path
        is_enough = counts[Path(path).name] == 1 and is_file(path)
        name = printable(Path(path).name) if is_enough else display_name(path)
        by_direction = each.recorders[-1].senders is not None
        for recorder in each.recorders:
            if recorder.interface is not None:
                names[recorder] = f"interface {recorder.interface} of {name}"
            elif by_direction:
                way = "one" if recorder.senders is None else "the other"
                names[recorder] = f"{way} direction of {name}"
            else:
                names[recorder] = name
    return names


def _point(recorder: Recorder, names: dict[Recorder, str]) -> CapturePoint:
    files = tuple(each.path for each in recorder.ring)
    if recorder.reference is None:
        return CapturePoint(names[recorder], files)
    ahead = recorder.offset.ahead / NANOSECONDS
    return CapturePoint(names[recorder], files, recorder.relation, ahead)


def _clock_notes(
    recorder: Recorder, names: dict[Recorder, str], reordered: bool
) -> Iterator[Remark]:
    name, offset = names[recorder], recorder.offset
    if recorder.steps.numbers:
        size = duration(int(np.ptp(recorder.steps.sums)) / NANOSECONDS)
        text = f"the clock of {name} was set by {size}, as its PDUs show; that step is taken out"
        yield Remark("clock-step", text)
    if recorder.reference and (offset.ahead or offset.drift):
        way, reference = "ahead of" if offset.ahead > 0 else "behind", names[recorder.reference]
        drift = f", and drifts by {abs(offset.drift) * 3600:.2f} s an hour" if offset.drift else ""
        text = (
            f"the clock of {name} is {duration(abs(offset.ahead) / NANOSECONDS)} {way} that of "
            f"{reference}{drift}, as their PDUs show; all times are given by the clock of "
            f"{reference}"
        )
        if reordered:
            text += ". The frames are put in that order, so their numbers differ from Wireshark's"
        yield Remark("clock-offset", text)


class _RingReader:
    """Reads one ring, and gives each frame its recorder's number and its corrected time."""

    def __init__(
        self, clocks: RingClocks, first_recorder: int, pace: Pace, places: dict[str, int]
    ) -> None:
        self._places = places  # of each path among the inputs
        self._clocks, self._first_recorder, self._pace = clocks, first_recorder, pace
        # A file that was sorted by the times of two clocks has to be taken apart again.
        self.is_reordered = len(clocks.recorders) > 1 and not clocks.ring[0].is_in_arrival_order

    def source(self, place: int) -> int:
        """Of a recorder's first interface."""
        return (self._first_recorder + place) * limits.INTERFACES

    def strands(self) -> Iterator[Strand]:
        first, last = self._clocks.ring[0], self._clocks.ring[-1]
        recorders = self._clocks.recorders
        starts = [int(each.times(np.array([first.first]), np.ones(1))[0]) for each in recorders]
        for only in range(len(recorders)) if self.is_reordered else [None]:
            read = partial(self._records, only)
            yield Strand(min(starts), first.path, last.path, first.series, read)

    def _records(self, only: int | None) -> Iterator[Record]:
        """`only`: the place of the one recorder whose frames are wanted."""
        ring, counted = self._clocks.ring, 0
        for before, file in zip([None, *ring], ring, strict=False):
            if before and not is_seamless(before, file):
                yield between(before.path, file.path)
            count = 0
            try:
                for record in read_source(file.path, pace=self._pace, log_date=file.log_date):
                    if isinstance(record, Frames):
                        count = int(record.rows["number"][-1])
                        for frames in self._corrected(record, counted, only):
                            frames.rows["number"] += self._places[file.path] * _FRAMES_IN_A_FILE
                            yield frames
                    elif isinstance(record, SourceEnded | capture.Described):
                        yield record._replace(source=self.source(only or 0) + record.source)
                    elif not only:
                        yield record
            except InputError as error:  # a running ring has dropped it, or too many are open
                yield left_out(error)
            counted += count

    def _corrected(self, frames: Frames, counted: int, only: int | None) -> Iterator[Frames]:
        rows, recorders = frames.rows, self._clocks.recorders
        times = [each.times(rows["time"], counted + rows["number"]) for each in recorders]
        if len(recorders) == 1:
            rows["time"], rows["source"] = times[0], rows["source"] + self.source(0)
            yield frames
            return
        owners = _with_guesses(self._clocks.owners(frames), np.array(times))
        rows["time"] = np.take_along_axis(np.array(times), owners[None], 0)[0]
        rows["source"] += self.source(0) + owners * limits.INTERFACES
        if only is None or (owners == only).any():
            yield frames if only is None else frames.select(owners == only)


def _with_guesses(owners: Column, times: Column) -> Column:
    """A frame with no IP address goes to the clock by which it is nearest to its neighbour."""
    known, unknown = np.flatnonzero(owners >= 0), np.flatnonzero(owners < 0)
    if not len(known):
        return np.zeros_like(owners)
    near = known.take(known.searchsorted(unknown) - 1, mode="clip")
    owners[unknown] = abs(times[:, unknown] - times[owners[near], near]).argmin(axis=0)
    return owners
