"""Writes the records of an excerpt as pcapng."""

from typing import IO

from scipdi.capture.formats.pcapng import UNREAD
from scipdi.capture.formats.writer import PcapngEncoder
from scipdi.capture.records import Drops, Frames, Idle, Record, SourceEnded


class ExcerptWriter:
    """Beside the frames, it keeps all that says when the capture ran and when it did not."""

    def __init__(self, file: IO[bytes], comments: dict[int, list[str]] | None = None) -> None:
        self._file, self._encoder, self._comments = file, PcapngEncoder(), comments
        self.time = 0  # of the last record
        self._has_frames = False  # the other blocks refer to an interface, which a frame brings
        file.write(self._encoder.header())

    def add(self, record: Record) -> None:
        encoder, block = self._encoder, b""
        if isinstance(record, Frames) and len(record.rows):
            block, self._has_frames = encoder.frames(record, self._comments), True
            self.time = max(self.time, int(record.rows["time"][-1]))
        elif isinstance(record, Idle):
            block, self.time = encoder.statistics(record.time), record.time
        elif isinstance(record, Drops):
            block = encoder.statistics(self.time, record.count)
        elif isinstance(record, SourceEnded) and not record.goes_on:
            block = encoder.gap(self.time, record)
        self._file.write(block if self._has_frames else b"")

    def add_lack(self, text: str) -> None:
        if self._has_frames:
            self._file.write(self._encoder.comment(self.time, UNREAD.decode() + text))
