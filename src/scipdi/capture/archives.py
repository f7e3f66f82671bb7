"""The files in zip and tar archives, read in place. One is named like `night.zip/a.pcap`.

No handle stays open between two reads, so an archive can be moved while its listing is kept.
"""

import io
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import lru_cache, partial
from pathlib import Path, PurePosixPath
from typing import Any, NamedTuple

from scipdi.capture.records import Corrupt
from scipdi.capture.streams import CHUNK_BYTES, decompressor, unpacking_failure
from scipdi.common import limits

_BLOCK = 512  # of tar
_IDLE_READERS = 8
_ZEROS = 32  # bytes at the end of packed data that are not so by chance
_OFFICE = {".docx", ".xlsx", ".xlsm", ".pptx", ".vsdx", ".odt", ".ods"}  # these are zip too
_ZIP_METHODS = (0, 8)  # stored and deflate; zipfile unpacks the others with no bound on memory
_REST = "(the rest)"
INNER_FILES = "(its files)"  # of a folder inside a folder; it stands for them as an unread input

Opener = Callable[[], io.RawIOBase]


class Member(NamedTuple):
    """A file in an archive: its size, and a function that opens it."""

    size: int
    open: Opener  # both opening and reading may raise OSError
    is_packed: bool = False  # by itself, with a checksum of its own


def is_archive(head: bytes) -> bool:
    return _is_zip(head) or _is_tar(head)


def _is_zip(head: bytes) -> bool:
    return head.startswith((b"PK\3\4", b"PK\5\6"))


def _is_tar(head: bytes) -> bool:
    return head[257:263] in (b"ustar\0", b"ustar ")


def members(path: Path) -> dict[str, Member] | None:
    """The files in an archive by their names, or None if the file is not an archive."""
    status = path.stat()
    return _listing(path.absolute(), status.st_size, status.st_mtime_ns)


def locate(name: str) -> tuple[Path, Member] | None:
    """The archive and the member that a name stands for, or None if it names no member."""
    path = Path(name)
    if path.name == INNER_FILES:
        return path.parent, _refused("a folder inside a folder is read only if you name it too")
    with suppress(OSError):
        # Each look at a parent folder takes time on a network drive, and a real file needs none.
        if path.exists():
            return None
        if archive := next((each for each in path.parents if each.is_file()), None):
            member = (members(archive) or {}).get(path.relative_to(archive).as_posix())
            return (archive, member) if member else None
    return None


@lru_cache(maxsize=limits.OPEN_INPUTS)
def _listing(path: Path, size: int, changed: int) -> dict[str, Member] | None:
    def read_at(position: int, count: int) -> bytes:
        with path.open("rb") as file:
            file.seek(position)
            return file.read(count)

    entries = _entries(Member(size, partial(_Window, read_at, size)))
    if entries is None:
        return None
    listing = _Listing()
    listing.add(entries, "", 1)
    return listing.members


class _Window(io.RawIOBase):
    """A seekable file over whatever can read at a position."""

    def __init__(
        self,
        read_at: Callable[[int, int], bytes],
        size: int,
        on_close: Callable[[], None] = lambda: None,
    ) -> None:
        self._read_at, self._size, self._on_close = read_at, size, on_close
        self._position = 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = 0) -> int:
        self._position = max(0, offset + (0, self._position, self._size)[whence])
        return self._position

    def read(self, size: int | None = -1) -> bytes:
        """Read at most one chunk, because a damaged header may claim any size."""
        size = CHUNK_BYTES if size is None or size < 0 else size
        if (size := min(size, CHUNK_BYTES, self._size - self._position)) <= 0:
            return b""
        try:
            data = self._read_at(self._position, size)
        except Exception as error:  # each library has its own, with no common base
            raise _damage(error) from None
        if not data:
            raise _damage("it ends early")
        self._position += len(data)
        return data

    def close(self) -> None:
        if not self.closed:
            super().close()
            self._on_close()


class _Damage(OSError):
    """An archive cannot be read on."""


def _damage(cause: object) -> OSError:
    if isinstance(cause, OSError) and cause.strerror:
        return cause
    return _Damage(0, f"the archive is cut off or damaged: {cause}")


def _refused(reason: str) -> Member:
    """A member that fails to open, so that it is reported like any unreadable file."""

    def refuse() -> io.RawIOBase:
        raise OSError(0, reason)

    return Member(0, refuse)


def _at(stream: Any, start: int) -> Callable[[int, int], bytes]:
    def read_at(position: int, count: int) -> bytes:
        stream.seek(start + position)
        data = b""
        try:
            # In pieces, since a decompressor drops all of a read that meets damage.
            while len(data) < count and (piece := stream.read(min(count - len(data), 2**16))):
                data += piece
        except Exception:
            if not data:
                raise
        return data

    return read_at


_Entries = Iterator[tuple[str, Member]]


def _entries(file: Member) -> _Entries | None:
    with suppress(Exception):  # whoever reads it as a capture meets the damage again, and names it
        with file.open() as stream:
            head = stream.read(_BLOCK) or b""
        if _is_zip(head):
            return _zip_entries(file.open)
        unpack = decompressor(head) or (lambda stream: stream)
        if _is_tar(unpack(file.open()).read(_BLOCK)):
            if (decompressor(head) or file.is_packed) and (flaw := corruption(file.open, unpack)):
                return iter([(_REST, _refused(flaw))])
            return _tar_entries(lambda: unpack(file.open()))
    return None


def corruption(open_file: Opener, unpack: Callable[[Any], Any]) -> str:
    """Reads packed data to its end, where its checksum is. Says if bytes of it have changed."""
    with open_file() as file:
        try:
            stream = unpack(file)
            for _ in range(limits.ARCHIVE_BYTES // CHUNK_BYTES):
                if not stream.read(CHUNK_BYTES):
                    break
        except Exception as error:
            cause = error.__context__ if isinstance(error, _Damage) else error
            # An aborted copy may end in zeros, which gzip unpacks to more bytes.
            if isinstance(cause, EOFError) and _ends_in_zeros(file):
                cause = ValueError("it ends in zeros")
            failure = unpacking_failure(cause) if isinstance(cause, Exception) else None
            return str(failure) if isinstance(failure, Corrupt) else ""
    return ""


def _ends_in_zeros(file: io.RawIOBase) -> bool:
    with suppress(OSError):
        file.seek(-_ZEROS, io.SEEK_END)
        return file.read(_ZEROS) == bytes(_ZEROS)
    return False


def _zip_entries(open_archive: Opener) -> _Entries:
    from zipfile import ZipFile, ZipInfo

    archive = ZipFile(open_archive())

    def open_member(info: ZipInfo) -> io.RawIOBase:
        try:
            stream = archive.open(info)
        except Exception as error:
            raise _damage(error) from None
        return _Window(_at(stream, 0), info.file_size, stream.close)

    for info in archive.infolist():
        if info.flag_bits & 1:
            yield info.filename, _refused("it has a password; unpack the archive first")
        elif info.compress_type not in _ZIP_METHODS:
            yield info.filename, _refused("it is not packed by deflate; unpack the archive first")
        elif not info.filename.endswith("/"):
            yield info.filename, Member(info.file_size, partial(open_member, info), True)


def _tar_entries(open_archive: Callable[[], Any]) -> _Entries:
    from tarfile import TarFile

    # A compressed stream can only go forward, or start again. So each is kept for later members.
    idle: list[Any] = []

    def open_member(start: int, size: int) -> io.RawIOBase:
        before = [each for each in idle if each.tell() <= start]
        stream = max(before, key=lambda each: each.tell()) if before else open_archive()
        idle[:] = [each for each in idle if each is not stream][-_IDLE_READERS:]
        return _Window(_at(stream, start), size, lambda: idle.append(stream))

    whole = _Window(_at(open_archive(), 0), 2 * limits.ARCHIVE_BYTES)
    archive = TarFile(fileobj=whole)
    for count, info in enumerate(archive):
        if count > 2 * limits.ARCHIVE_MEMBERS:  # tarfile also keeps folders and links
            raise OSError(0, "the archive has too many entries; unpack it first")
        if info.issparse():
            yield info.name, _refused("it is stored as a sparse file; unpack the archive first")
        elif info.isfile():
            yield info.name, Member(info.size, partial(open_member, info.offset_data, info.size))
    whole.seek(archive.offset)
    if whole.read(_BLOCK) != bytes(_BLOCK):  # tarfile takes a damaged header for the end
        raise _damage("a header is unreadable")


class _Listing:
    """The members of an archive and of those inside it, under one set of limits."""

    def __init__(self) -> None:
        self.members: dict[str, Member] = {}
        self._count = self._bytes = 0

    def add(self, entries: _Entries, folder: str, depth: int) -> None:
        try:
            for name, member in entries:
                self._count, self._bytes = self._count + 1, self._bytes + member.size
                if self._count > limits.ARCHIVE_MEMBERS or self._bytes > limits.ARCHIVE_BYTES:
                    raise OSError(0, "the archive has too many files or bytes; unpack it first")
                self._add(self._unused(folder + _plain(name)), member, depth)
        except Exception as error:
            self.members[folder + _REST] = _refused(str(_damage(error).strerror))

    def _add(self, name: str, member: Member, depth: int) -> None:
        inner = None if PurePosixPath(name).suffix.lower() in _OFFICE else _entries(member)
        if inner is None:
            self.members[name] = member
        elif depth < limits.ARCHIVE_DEPTH:
            self.add(inner, name + "/", depth + 1)
        else:
            self.members[name] = _refused("archives are nested too deeply; unpack them first")

    def _unused(self, name: str) -> str:
        return f"{name} ({self._count})" if name in self.members else name


def _plain(name: str) -> str:
    """A name that stays inside the archive's own, on every system."""
    parts = name.replace("\\", "/").replace(":", "_").replace("\0", "_").split("/")
    return "/".join(part for part in parts if part not in ("", ".", "..")) or "_"
