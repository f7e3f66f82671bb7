"""Bytes from a file, a pipe or a growing file, unpacked if they are compressed."""

import io
import os
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import Any

from scipdi.capture.records import Corrupt, Damaged

Chunks = Iterator[bytes]
Progress = Callable[[int], None]

CHUNK_BYTES = 4 * 2**20
_FOLLOW_PAUSE = 0.05
_MAGIC_BYTES = 16
_COMPRESSIONS = {
    b"\x1f\x8b": "gzip",
    b"\xfd7zXZ\0": "lzma",
    b"BZh": "bz2",
    b"\x28\xb5\x2f\xfd": "compression.zstd" if sys.version_info >= (3, 14) else "backports.zstd",
}


@dataclass
class Pace:
    """How much is read at once, by all inputs that are open side by side."""

    progress: Progress | None = None
    inputs: int = 1

    def sizes(self) -> Iterator[int]:
        size = CHUNK_BYTES // 64  # the first lines should not wait for a full block
        while True:
            # A few inputs share one block, and many share four: tiny batches would be slow.
            yield min(size, max(CHUNK_BYTES // min(self.inputs, max(self.inputs // 4, 2)), 1))
            size = min(2 * size, CHUNK_BYTES)


def read_chunks(file: io.RawIOBase, follow: bool, pace: Pace) -> Chunks:
    """Yield bytes as soon as they are there, so that a slow pipe need not fill a block."""
    for size in pace.sizes():
        try:
            chunk = file.read(size)
        except OSError as error:
            raise Damaged(f"reading fails ({error.strerror})") from None
        if chunk:
            if pace.progress:
                pace.progress(len(chunk))
            yield chunk
        elif not (follow and isinstance(file, io.FileIO)):
            return
        elif _is_replaced(file):
            raise Damaged("it was replaced or begun anew; start again to follow the new file")
        else:
            time.sleep(_FOLLOW_PAUSE)


def _is_replaced(file: io.FileIO) -> bool:
    mine = os.fstat(file.fileno())
    with suppress(OSError):  # a file that is only renamed may still grow
        if not os.path.samestat(mine, Path(str(file.name)).stat()):
            return mine.st_size <= file.tell()
    return mine.st_size < file.tell()


@contextmanager
def spooled(chunks: Chunks) -> Iterator[Path]:
    """A temporary file of the bytes. Damage or Ctrl-C ends it, and is raised after its use."""
    from tempfile import TemporaryDirectory

    ending: BaseException | None = None
    with TemporaryDirectory() as folder:
        copy = Path(folder) / "piped"
        with copy.open("wb") as file:
            try:
                file.writelines(chunks)
            except (Damaged, KeyboardInterrupt) as error:
                ending = error
        yield copy
    if ending:
        raise ending


def peek(chunks: Chunks, size: int = _MAGIC_BYTES) -> tuple[bytes, Chunks]:
    """At least `size` bytes from the start, if there are as many, and the whole stream."""
    head = b""
    failure = None
    try:
        for chunk in chunks:
            head += chunk
            if len(head) >= size:
                break
    except Damaged as error:
        if not head:
            raise
        failure = error

    def again() -> Chunks:
        yield head
        if failure:
            raise failure
        yield from chunks

    return head, again()


class _ChunkFile(io.RawIOBase):
    """Chunks as the file object that the decompressors want."""

    def __init__(self, chunks: Chunks) -> None:
        self._chunks = chunks
        self._rest = memoryview(b"")

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        self._rest = self._rest or memoryview(next(self._chunks, b""))
        size = min(len(buffer), len(self._rest))
        buffer[:size] = self._rest[:size]
        self._rest = self._rest[size:]
        return size


def decompressor(head: bytes) -> Callable[[Any], Any] | None:
    """What opens a file object that starts with these bytes, if they are compressed."""
    modules = (module for magic, module in _COMPRESSIONS.items() if head.startswith(magic))
    return next((import_module(module).open for module in modules), None)


def decompressed(chunks: Chunks, streaming: bool, pace: Pace) -> Chunks:
    head, chunks = peek(chunks)
    unpack = decompressor(head)
    return _unpack(unpack(_ChunkFile(chunks)), streaming, pace) if unpack else chunks


def unpacking_failure(error: Exception) -> Damaged:
    """Data that only ends early, or has other bytes behind its end, is right as far as it goes."""
    if isinstance(error, Damaged):
        return error
    if isinstance(error, EOFError) or str(error).startswith("Not a gzipped file"):
        return Damaged(f"the compressed data is cut off, before its checksum ({error})")
    return Corrupt(
        f"the packed data is damaged ({error}). Any of its bytes may have changed, so it shows "
        "nothing about the plant. Get the file again"
    )


def _unpack(file: io.BufferedIOBase, streaming: bool, pace: Pace) -> Chunks:
    # The decompressors return small pieces. A file's are gathered to keep the batches large.
    gathered = bytearray()
    failure, sizes = None, pace.sizes()
    size = next(sizes)
    while True:
        try:
            piece = file.read1(size)
        except Exception as error:  # each library has its own, with no common base
            piece, failure = b"", unpacking_failure(error)
        gathered += piece
        if gathered and (streaming or not piece or len(gathered) >= size):
            yield bytes(gathered)
            gathered, size = bytearray(), next(sizes)
        if failure:
            raise failure
        if not piece:
            return
