"""Writes a live capture to disk: whole, as a ring, or only around findings."""

import os
import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from scipdi.capture.formats.writer import PcapngEncoder
from scipdi.capture.records import NANOSECONDS, Drops, Frames, Idle, Record
from scipdi.errors import InputError
from scipdi.wording import printable

Complain = Callable[[str], None]
_BEFORE = 60 * NANOSECONDS
_AFTER = 10 * NANOSECONDS
_LONGEST_KEEP = 600 * NANOSECONDS  # a fault that never stops gets a new file this often
_MEMORY_BYTES = 256 * 2**20  # a minute at 20,000 frames/s
_RETRY_SECONDS = 10.0


@dataclass(frozen=True, slots=True)
class Ring:
    """When to begin the next file, and how many to keep. None: no limit."""

    kilobytes: float | None = None
    seconds: float | None = None
    files: int | None = None


class _File:
    """Each record reaches the system whole and at once, so a killed process loses nothing."""

    def __init__(self, path: Path, links: dict[str, int], overwrite: bool = False) -> None:
        self.path, self.opened = path, time.monotonic()
        self.size = 0
        self._time = time.time_ns()
        self._encoder = PcapngEncoder(list(links))
        is_device = path.exists() and not path.is_file()  # or a FIFO: nothing to overwrite
        self._file = path.open("wb" if overwrite or is_device else "xb", buffering=0)
        interfaces = [self._encoder.interface(*each) for each in enumerate(links.values())]
        self._append(b"".join([self._encoder.header(), *interfaces]))

    def write(self, record: Record) -> None:
        match record:
            case Frames():
                self._time = int(record.rows["time"][-1])
                self._append(self._encoder.frames(record))
            case Idle():
                self._time = record.time
                self._append(self._encoder.statistics(record.time))
            case Drops():
                self._append(self._encoder.statistics(self._time, record.count))

    def _append(self, data: bytes) -> None:
        rest = memoryview(data)
        try:
            while rest:
                rest = rest[self._file.write(rest) :]
        except OSError:
            if self.path.is_file():
                os.ftruncate(self._file.fileno(), self.size)  # leave no half block behind
            self.close()
            raise
        self.size += len(data)

    def close(self) -> None:
        self._file.close()


def _stamp(nanoseconds: int) -> str:
    return time.strftime("%Y%m%d%H%M%S", time.localtime(nanoseconds // NANOSECONDS))


class Recorder:
    def __init__(
        self,
        path: Path,
        links: dict[str, int],
        ring: Ring | None,
        overwrite: bool,
        complain: Complain,
    ) -> None:
        self._path, self._links, self._ring, self._complain = path, links, ring, complain
        self._kept: deque[Path] = deque()
        self._number = 0
        self._retry_at = 0.0
        try:
            self._file: _File | None = self._next(ring) if ring else _File(path, links, overwrite)
        except OSError as error:
            raise InputError(f"cannot write {printable(str(path))}: {error.strerror}") from None

    def _next(self, ring: Ring) -> _File:
        """Named as dumpcap names them. Only files of this run are ever deleted."""
        while ring.files and len(self._kept) >= ring.files:
            self._kept.popleft().unlink(missing_ok=True)
        while True:
            self._number += 1
            name = (
                f"{self._path.stem}_{self._number:05}_{_stamp(time.time_ns())}{self._path.suffix}"
            )
            if not (path := self._path.with_name(name)).exists():
                self._kept.append(path)
                return _File(path, self._links)

    def write(self, record: Record) -> None:
        try:
            if self._ring and self._is_due(self._ring):
                self.close()
                self._file = self._next(self._ring)
            if self._file:
                self._file.write(record)
        except OSError as error:
            self._file, self._retry_at = None, time.monotonic() + _RETRY_SECONDS
            goes_on = "The ring will try again" if self._ring else "The file is whole up to here"
            name = printable(str(self._path))
            self._complain(
                f"recording to {name} stopped: {error.strerror}. {goes_on}; analysis goes on"
            )

    def _is_due(self, ring: Ring) -> bool:
        if self._file is None:
            return time.monotonic() >= self._retry_at
        full = ring.kilobytes is not None and self._file.size >= 1000 * ring.kilobytes
        return full or (
            ring.seconds is not None and time.monotonic() - self._file.opened >= ring.seconds
        )

    def close(self) -> None:
        if self._file:
            self._file.close()
            self._file = None


class EvidenceRecorder:
    """Holds the last minute in memory, and saves it with what follows when told to."""

    def __init__(self, folder: Path, links: dict[str, int], complain: Complain) -> None:
        try:
            folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"cannot make {printable(str(folder))}: {error.strerror}") from None
        self._folder, self._links, self._complain = folder, links, complain
        self._history: deque[tuple[int, int, Record]] = deque()  # time, bytes
        self._held = 0
        self._now = time.time_ns()
        self._file: _File | None = None
        self._backlog: deque[Record] = deque()
        self._began = self._until = 0
        self.saved: list[Path] = []

    def write(self, record: Record) -> None:
        size = 200
        if isinstance(record, Frames):
            self._now, size = int(record.rows["time"][-1]), len(record.data) + record.rows.nbytes
        elif isinstance(record, Idle):
            self._now = record.time
        self._history.append((self._now, size, record))
        self._held += size
        while self._history[0][0] < self._now - _BEFORE or self._held > _MEMORY_BYTES:
            self._held -= self._history.popleft()[1]
        if self._file:
            self._backlog.append(record)
            # A little at a time: writing a whole minute at once would stall the capture.
            self._flush(8)
            if self._now > min(self._until, self._began + _LONGEST_KEEP) and not self._backlog:
                self.close()

    def keep(self, rule: str) -> None:
        self._until = self._now + _AFTER
        if self._file or self._now < self._began:
            return
        name = f"{_stamp(self._now)}_{len(self.saved) + 1:05}_{rule}.pcapng"
        try:
            self._file = _File(self._folder / name, self._links)
        except OSError as error:
            self._fail(error)
            return
        self._began = self._now
        self.saved.append(self._file.path)
        self._backlog = deque(record for _, _, record in self._history)

    def _flush(self, most: int) -> None:
        try:
            for _ in range(min(most, len(self._backlog))):
                if self._file:
                    self._file.write(self._backlog.popleft())
        except OSError as error:
            self._fail(error)

    def _fail(self, error: OSError) -> None:
        self._file, self._began = None, self._now + _AFTER
        self._backlog.clear()
        folder = printable(str(self._folder))
        self._complain(f"cannot save findings in {folder}: {error.strerror}; analysis goes on")

    def close(self) -> None:
        self._flush(len(self._backlog))
        if self._file:
            self._file.close()
            self._file = None
