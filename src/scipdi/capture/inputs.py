"""From the names on a command line to the files that are read."""

import glob
import os
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from itertools import chain
from pathlib import Path

from scipdi.capture import archives
from scipdi.capture.folders import inputs_in
from scipdi.capture.records import Record
from scipdi.capture.source import STANDARD_INPUT, embedded_keys, input_bytes, is_file
from scipdi.capture.streams import spooled
from scipdi.common import limits
from scipdi.common.wording import printable
from scipdi.errors import InputError


def expand(names: Iterable[str | os.PathLike[str]]) -> list[str]:
    """Resolve folders, archives and wildcards, which Windows shells leave to the program."""
    paths: list[str] = []
    named: set[Path] = set()  # so these are not unread
    for name in (os.fspath(each) for each in names):
        try:
            paths += _matches(name)
            named.add(Path(name, archives.INNER_FILES).absolute())
        except OSError as error:
            raise InputError(f"cannot read {printable(name)}: {error.strerror}") from None
    if not paths:
        raise InputError("no input was named")
    return [each for each in dict.fromkeys(paths) if Path(each).absolute() not in named]


def _matches(name: str) -> list[str]:
    path = Path(name)
    if name == STANDARD_INPUT or archives.locate(name):
        return [name]
    if path.exists():
        found = inputs_in(path)
        if found == []:
            kind = "folder" if path.is_dir() else "archive"
            raise InputError(f"the {kind} {printable(name)} holds no captures")
        return found or [name]
    if names := sorted(glob.glob(name)):  # noqa: PTH207 - Path.glob refuses absolute patterns
        return [inner for each in names for inner in inputs_in(Path(each)) or [each]]
    raise InputError(f"cannot read {printable(name)}: no such file")


def with_plaintext(
    paths: list[str], keylog: Path | None, read: Callable[[list[str]], Iterator[Record]]
) -> Iterator[Record]:
    """The records that `read` gives, with TLS and DTLS decrypted if there are keys."""
    keys = _keys_in(paths)
    if keylog or keys:
        from scipdi.capture import decryption, wireshark

        if keylog or wireshark.find_tshark():
            keys += b"\n" + decryption.read_keylog(keylog) if keylog else b""
            with rereadable(paths) as files:
                yield from decryption.decrypted(lambda: read(files), keys)
            return
    yield from read(paths)


def _keys_in(paths: list[str]) -> bytes:
    keys = b""
    for each in chain.from_iterable(map(embedded_keys, filter(is_file, paths))):
        if len(keys) + len(each) > limits.BLOCK_BYTES:
            break  # what the rest would open is counted as encrypted
        keys += b"" if each in keys else each + b"\n"
    return keys


@contextmanager
def rereadable(paths: list[str]) -> Iterator[list[str]]:
    """The same inputs, with each pipe saved to a temporary file, for work in two passes."""
    with ExitStack() as stack:
        yield [
            path if is_file(path) else str(stack.enter_context(spooled(input_bytes(path))))
            for path in paths
        ]
