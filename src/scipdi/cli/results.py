"""Where a command's result goes: to a file that is never left half written, or to a pipe."""

import csv
import errno
import io
import os
import re
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, redirect_stdout, suppress
from itertools import islice
from pathlib import Path
from typing import IO, Any

import typer

from scipdi.common.wording import printable
from scipdi.errors import InputError

STANDARD_OUTPUT = Path("-")
_SHEET_ROWS = 100_000


def refuse_overwrite(path: Path, force: bool, inputs: Iterable[str | Path] | None = None) -> None:
    """Said before the work starts, so that no long run ends in a refusal."""
    from scipdi.capture.source import file_on_disk

    name = printable(str(path))
    if path == STANDARD_OUTPUT:
        return
    if not path.parent.is_dir():
        raise InputError(f"cannot write {name}: its folder does not exist")
    stored = (Path(file_on_disk(str(each))) for each in inputs or ())
    if path.is_file() and any(each.exists() and path.samefile(each) for each in stored):
        raise InputError(f"{name} is an input; choose another name for the output")
    if path.is_file() and not force:
        raise InputError(f"{name} exists. Choose another name, or give --force")


@contextmanager
def create(path: Path, binary: bool = False, whole: bool = False) -> Iterator[IO[bytes]]:
    """An old file is replaced only when the new one is whole.

    `binary`: it is no use on a terminal. `whole`: a part of it is no use either.
    """
    if path == STANDARD_OUTPUT:
        if binary and sys.stdout.isatty():
            raise InputError("this output is binary; send it to a file or a pipe")
        sys.stdout.flush()
        yield sys.stdout.buffer
        return
    target = path.resolve() if path.is_file() else path
    spare = target.with_name(f".{os.getpid()}.{target.name}") if target.is_file() else target
    ours, stop = not spare.exists(), None  # a device or a FIFO is not
    try:
        try:
            with spare.open("wb") as file:
                try:
                    yield file
                except typer.Exit as ending:  # a verdict, after a whole result
                    stop = ending
            if spare != target:
                spare.chmod(target.stat().st_mode)
                spare.replace(target)
        except OSError as error:
            raise InputError(f"cannot write {printable(str(path))}: {error.strerror}") from None
    except BaseException:
        with suppress(OSError):
            if ours and (spare != target or whole or not spare.stat().st_size):
                spare.unlink()
        raise
    if stop:
        raise stop


@contextmanager
def redirected(path: Path) -> Iterator[None]:
    """What is printed goes there, in UTF-8."""
    with create(path) as file:
        text = io.TextIOWrapper(file, "utf-8", "backslashreplace", write_through=True)
        try:
            with redirect_stdout(text):
                yield
        finally:
            text.detach()


@contextmanager
def as_workbook(path: Path) -> Iterator[None]:
    """The CSV that is printed goes there, as a sheet."""
    from scipdi.plant.workbook import encode_table

    with create(path, whole=True) as file:
        text = io.TextIOWrapper(io.BytesIO(), "utf-8", "backslashreplace", newline="")
        stop = None
        try:
            with redirect_stdout(text):
                yield
        except typer.Exit as ending:  # a verdict, after a whole result
            stop = ending
        text.seek(0)
        rows = list(islice(csv.reader(text), _SHEET_ROWS + 1))
        if len(rows) > _SHEET_ROWS:
            raise InputError(f"more than {_SHEET_ROWS:,} rows are too many for a workbook; use CSV")
        if len({len(row) for row in rows}) > 1:
            raise InputError("this output is no table, so it cannot be a workbook")
        # A cell of text needs no apostrophe to stay text.
        rows = [[re.sub(r"^'(?=[=+@-])", "", cell) for cell in row] for row in rows]
        file.write(encode_table("scipdi", rows))
        if stop:
            raise stop


class _Pipe(io.FileIO):
    """A standard stream that knows a closed pipe on every system, and may go on without it."""

    def __init__(self, descriptor: int, outlive: bool) -> None:
        super().__init__(descriptor, "w", closefd=False)
        self._outlive = outlive

    def write(self, data: Any) -> int:
        try:
            return super().write(data)
        except OSError as error:
            # Windows calls a closed pipe an invalid argument.
            if error.errno not in (errno.EPIPE, errno.EINVAL):
                raise
            if self._outlive:
                return len(data)
            raise BrokenPipeError from None


def watch_pipes(outlive: bool) -> None:
    """`outlive`: the exit status is a verdict, so the work goes on when the reader has gone."""
    for name in ("stdout", "stderr"):
        stream = getattr(sys, name)
        if stream is not None and stream is getattr(sys, f"__{name}__") and not stream.isatty():
            stream.flush()
            pipe = io.BufferedWriter(_Pipe(stream.fileno(), outlive))
            lines = stream.line_buffering or stream.write_through
            setattr(sys, name, io.TextIOWrapper(pipe, stream.encoding, stream.errors, None, lines))
