"""One input: its format is known by its content, never by its name."""

import sys
from collections.abc import Generator, Iterator
from contextlib import suppress
from datetime import date
from functools import lru_cache, partial
from io import FileIO, RawIOBase
from itertools import takewhile
from pathlib import Path

from scipdi.capture import archives
from scipdi.capture.formats import pcap, pcapng
from scipdi.capture.records import Damage, Damaged, Frames, Keys, Record
from scipdi.capture.shared_files import open_shared
from scipdi.capture.streams import Chunks, Pace, decompressed, decompressor, peek, read_chunks
from scipdi.common import limits
from scipdi.common.wording import printable
from scipdi.errors import InputError

STANDARD_INPUT = "-"
_FORMAT_BYTES = 80  # enough to tell the other formats apart, and less than a line of a log
_OTHER_ARCHIVES = (b"7z\xbc\xaf\x27\x1c", b"Rar!\x1a\x07")

_ETL_ADVICE = (
    "is a Windows event trace. Convert it first: `pktmon etl2pcap FILE.etl` if pktmon made it, "
    "`etl2pcapng FILE.etl OUT.pcapng` if `netsh trace` did"
)


def display_name(path: str) -> str:
    return "standard input" if path == STANDARD_INPUT else printable(path)


def is_file(path: str) -> bool:
    """Whether the input can be read a second time."""
    stored = Path(file_on_disk(path))
    return path != STANDARD_INPUT and (stored.is_file() or stored.is_dir())


def file_on_disk(path: str) -> str:
    """The input itself, or the archive that holds it."""
    packed = archives.locate(path)
    return str(packed[0]) if packed else path


def input_size(path: str) -> int:
    packed = archives.locate(path)
    return packed[1].size if packed else Path(path).stat().st_size


def input_bytes(path: str) -> Chunks:
    """An input's bytes as they are stored. They stop at damage, which the analysis reports."""
    with suppress(Damaged), open_input(path) as file:
        yield from read_chunks(file, False, Pace())


def contents_of(path: str) -> Generator[bytes, None, None]:
    """The bytes of an input, uncompressed."""
    with open_input(path) as file:
        yield from decompressed(read_chunks(file, False, Pace()), False, Pace())


def open_input(path: str) -> RawIOBase:
    try:
        if packed := archives.locate(path):
            return packed[1].open()
        if path != STANDARD_INPUT:
            return FileIO(path, opener=open_shared)
        if sys.stdin is None:
            raise InputError("standard input is closed")
        return FileIO(sys.stdin.fileno(), closefd=False)
    except OSError as error:
        raise InputError(f"cannot read {display_name(path)}: {error.strerror}") from None


def read_source(
    path: str, follow: bool = False, pace: Pace | None = None, log_date: date | None = None
) -> Generator[Record, None, None]:
    name, pace = display_name(path), pace or Pace()
    with open_input(path) as file:
        regular = is_file(path)
        if regular and not follow:
            status = Path(file_on_disk(path)).stat()
            if flaw := _corruption(path, status.st_size, status.st_mtime_ns):
                raise InputError(printable(f"cannot read {name}: {flaw}"))
        try:
            chunks = read_chunks(file, follow and regular, pace)
            head, chunks = peek(decompressed(chunks, follow or not regular, pace))
        except Damaged as damage:
            raise InputError(f"cannot read {name}: {damage}") from None
        if not head:
            raise InputError(f"{name} is empty (0 bytes)")
        try:
            yield from _read(path, head, chunks, follow, log_date)
        except Damaged as damage:
            yield Damage(f"{name} was read up to where {damage}")


@lru_cache(maxsize=limits.ARCHIVE_MEMBERS)
def _corruption(path: str, size: int, changed: int) -> str:
    """A checksum comes last, and by then the plant would have been blamed for the file's faults."""
    packed, unpack = archives.locate(path), None
    with suppress(OSError), open_input(path) as file:
        unpack = decompressor(file.read(_FORMAT_BYTES) or b"")
    if not (unpack or (packed and packed[1].is_packed)):
        return ""
    return archives.corruption(partial(open_input, path), unpack or (lambda file: file))


def embedded_keys(path: str) -> Iterator[bytes]:
    """The TLS keys before a pcapng's first frame, where `editcap --inject-secrets` puts them."""
    with suppress(Damaged, InputError), open_input(path) as file:
        head, chunks = peek(decompressed(read_chunks(file, False, Pace()), True, Pace()))
        if pcapng.is_pcapng(head):
            start = takewhile(lambda each: not isinstance(each, Frames), pcapng.read(chunks))
            yield from (each.keylog for each in start if isinstance(each, Keys))


def _read(
    path: str, head: bytes, chunks: Chunks, follow: bool, log_date: date | None
) -> Iterator[Record]:
    name = display_name(path)
    if head[:4] in pcap.MAGICS and not pcap.is_dialect(head):
        return pcap.read(chunks)
    if pcapng.is_pcapng(head):
        return pcapng.read(chunks)
    head, chunks = peek(chunks, _FORMAT_BYTES)
    if archives.is_archive(head):
        raise InputError(f"{name} is an archive, which is read only from a file, packed once")
    if head.startswith(_OTHER_ARCHIVES):
        raise InputError(f"{name} is a 7z or RAR archive. Unpack it first; zip and tar need not be")
    if _is_capture_in_utf16(head):
        raise InputError(
            f"{name} is a capture that was saved as UTF-16 text, as PowerShell's `>` and `|` do. "
            "That cannot be undone. Capture again with `-w FILE`, or redirect in cmd.exe"
        )

    from scipdi.capture import wireshark
    from scipdi.capture.formats.log import reader
    from scipdi.capture.formats.log.contents import PacketKind
    from scipdi.capture.formats.log.lines import encoding_of

    if encoding := encoding_of(head):
        # Some analyzers save whole frames as text. Wireshark knows their times and numbers.
        frames_at_most = reader.survey(head, encoding) <= {
            PacketKind.FRAME,
            PacketKind.PACKET,
            None,
        }
        if follow or not (frames_at_most and wireshark.finds_packets(head)):
            return _log(path, reader.read(chunks, encoding, name, log_date))
    if _is_event_trace(path, head):
        raise InputError(f"{name} {_ETL_ADVICE}")
    if follow:
        raise InputError(f"--follow needs pcap, pcapng or a text log, and {name} is none of them")
    return wireshark.converted(name, chunks)


def _log(path: str, records: Iterator[Record]) -> Iterator[Record]:
    """Pass on the records of a text, or raise `InputError` if no line of it holds bytes."""
    found = False
    skipped: list[Record] = []
    for record in records:
        found = found or isinstance(record, Frames)
        skipped.append(record)
        if found:
            yield from skipped
            skipped.clear()
    if not found:
        raise InputError(
            f"{display_name(path)} is text, but no line of it holds a telegram, PDU or frame. "
            "Another analyzer's text format is read only if an installed tshark knows it"
        )


def _is_capture_in_utf16(head: bytes) -> bool:
    """Whether it is UTF-16 with NUL characters. Capture headers have them, and no text does."""
    utf16 = head.startswith(b"\xff\xfe") and not head.startswith(b"\xff\xfe\0\0")
    return utf16 and "\0" in head[:128].decode("utf-16", "replace")


def _is_event_trace(path: str, head: bytes) -> bool:
    # A trace has no magic number, but starts with its buffer size and a system trace header.
    return head[0x4A:0x4C] in (b"\x01\xc0", b"\x02\xc0") or path.lower().endswith(".etl")
