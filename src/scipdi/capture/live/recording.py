"""Writes a live capture to disk or to a pipe: whole, or as a ring of files."""

import errno
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from io import FileIO
from pathlib import Path
from typing import NamedTuple

from scipdi.capture.formats.pcapng import QUIET
from scipdi.capture.formats.writer import PcapngEncoder
from scipdi.capture.records import (
    NANOSECONDS,
    Drops,
    Frames,
    Idle,
    OnlyHeartbeats,
    Record,
    SourceEnded,
)
from scipdi.common.wording import printable
from scipdi.errors import InputError

Complain = Callable[[str], None]
_RETRY_SECONDS = 10.0


class Comment(NamedTuple):
    """The user's words about this moment."""

    text: str


@dataclass(frozen=True, slots=True)
class Ring:
    """When a recording begins its next file, and how many it keeps. None means no limit."""

    kilobytes: float | None = None
    seconds: float | None = None
    files: int | None = None


class Recording:
    """One pcapng file or pipe that is being written.

    Each record reaches the system whole and at once, so a killed process loses nothing.
    """

    def __init__(self, path: Path | None, links: dict[str, int], overwrite: bool = False) -> None:
        """With no path, it goes to standard output."""
        self.opened, self.size = time.monotonic(), 0
        self._time = time.time_ns()
        self.comments: list[str] = []  # for the next frame
        self._encoder = PcapngEncoder(list(links))
        self._is_file = path is not None and (path.is_file() or not path.exists())
        if path is None:
            self._file = FileIO(1, "w", closefd=False)
        else:
            self._file = FileIO(path, "x" if self._is_file and not overwrite else "w")
        interfaces = [self._encoder.interface(*each) for each in enumerate(links.values())]
        self._append(b"".join([self._encoder.header(), *interfaces]))

    def write(self, record: Record | Comment) -> None:
        match record:
            case Frames():
                self._time = int(record.rows["time"][-1])
                comments, self.comments = {int(record.rows["number"][0]): self.comments}, []
                self._append(self._encoder.frames(record, comments))
            case Idle():
                self._time = record.time
                self._append(self._encoder.statistics(record.time))
            case Drops():
                self._append(self._encoder.statistics(self._time, record.count))
            case SourceEnded():
                self._append(self._encoder.gap(self._time, record))
            case OnlyHeartbeats((low, high)):
                text = f"{QUIET.decode()}{low:#x} {high:#x}"
                self._append(self._encoder.comment(self._time, text))
            case Comment():
                # Wireshark's users look for it on a frame, but the next frame may never come.
                self.comments.append(record.text)
                self._append(self._encoder.comment(self._time, record.text))

    def _append(self, data: bytes) -> None:
        rest = memoryview(data)
        try:
            while rest:
                rest = rest[self._file.write(rest) :]
        except OSError:
            with suppress(OSError), self._file:
                if self._is_file:
                    self._file.truncate(self.size)  # leave no half block behind
            raise
        self.size += len(data)

    def close(self) -> None:
        self._file.close()


def stamp(nanoseconds: int) -> str:
    """A time as a part of a file's name."""
    return time.strftime("%Y%m%d%H%M%S", time.localtime(nanoseconds // NANOSECONDS))


class Recorder:
    """Writes a live capture to one file or to a ring of files.

    If writing fails, it calls `complain` and keeps the reason in `failure`. The analysis goes on.
    """

    def __init__(
        self,
        path: Path | None,
        links: dict[str, int],
        ring: Ring | None,
        overwrite: bool,
        complain: Complain,
    ) -> None:
        self._name = "standard output" if path is None else printable(str(path))
        self._ring = _RingFiles(path, links, ring, complain) if path and ring else None
        self._complain, self._to_pipe = complain, path is None
        self._retry_at = 0.0
        self.failure = ""
        try:
            self._file: Recording | None = (
                self._ring.next() if self._ring else Recording(path, links, overwrite)
            )
        except OSError as error:
            raise InputError(f"cannot write {self._name}: {error.strerror}") from None

    def write(self, record: Record | Comment) -> None:
        try:
            if self._ring and self._is_due(self._ring.limits):
                comments = self._file.comments if self._file else []
                self.close()
                self._file = self._ring.next()
                self._file.comments = comments
            if self._file:
                self._file.write(record)
        except OSError as error:
            if self._to_pipe and error.errno in (errno.EPIPE, errno.EINVAL):  # EINVAL on Windows
                raise BrokenPipeError from None  # the reader has gone, so the run should end
            self._file, self._retry_at = None, time.monotonic() + _RETRY_SECONDS
            self.failure = f"recording to {self._name} stopped: {error.strerror}"
            goes_on = "The ring will try again" if self._ring else "The file is whole up to here"
            self._complain(f"{self.failure}. {goes_on}; analysis goes on")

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


class _RingFiles:
    """The files of a ring, named as dumpcap names them. It deletes only files of this run."""

    def __init__(self, path: Path, links: dict[str, int], limits: Ring, complain: Complain) -> None:
        self._path, self._links, self.limits, self._complain = path, links, limits, complain
        self._kept: deque[Path] = deque()
        self._overdue: list[Path] = []  # Windows deletes no file that another program has open
        self._number = 0

    def next(self) -> Recording:
        self._overdue = [each for each in self._overdue if _delete(each)]
        while self.limits.files and len(self._kept) >= self.limits.files:
            if problem := _delete(oldest := self._kept.popleft()):
                self._overdue.append(oldest)
                self._complain(printable(f"cannot delete {oldest} yet: {problem}"))
        while True:
            self._number += 1
            name = f"{self._path.stem}_{self._number:05}_{stamp(time.time_ns())}{self._path.suffix}"
            if not (path := self._path.with_name(name)).exists():
                self._kept.append(path)
                return Recording(path, self._links)


def _delete(path: Path) -> str:
    """Delete a file. Returns the reason if that fails, and an empty string if it works."""
    try:
        path.unlink(missing_ok=True)
    except OSError as error:
        return str(error.strerror)
    return ""
