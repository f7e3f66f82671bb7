"""The file formats that only the installed Wireshark reads.

tshark is run directly: pyshark hands on dissections, not frames, and is ten times slower.
"""

import os
import shutil
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from decimal import Decimal
from itertools import islice
from pathlib import Path
from typing import IO

from scipdi.capture.formats import pcapng
from scipdi.capture.records import (
    ETHERNET,
    LATEST,
    NANOSECONDS,
    NO_TIME,
    RAW_IP,
    Damaged,
    Frames,
    Record,
)
from scipdi.capture.streams import CHUNK_BYTES, Chunks, spooled
from scipdi.errors import InputError

INSTALL = (
    "Install Wireshark with its tshark: `apt install tshark`, `brew install wireshark`, "
    "or the installer from wireshark.org"
)
_PROGRAM_FOLDERS = ("ProgramFiles", "ProgramFiles(x86)")
_MACOS_FOLDER = "/Applications/Wireshark.app/Contents/MacOS"
_BATCH = 4096
# With its IP dissectors off, tshark shows each IP packet as data, whatever link carried it.
_IP_PACKETS = (
    *("--disable-protocol", "ip", "--disable-protocol", "ipv6"),
    *("-T", "fields", "-E", "occurrence=f", "-e", "frame.time_epoch"),
    *("-e", "frame.len", "-e", "frame.cap_len", "-e", "data.data"),
)


def find_tshark() -> str | None:
    """The path of tshark, or None.

    Windows would look in the working folder first. We never do, as it may hold a stranger's files.
    """
    installed = [Path(os.environ.get(each, ""), "Wireshark") for each in _PROGRAM_FOLDERS]
    name = "tshark.exe" if os.name == "nt" else "tshark"
    for folder in (*map(Path, os.get_exec_path()), *installed, Path(_MACOS_FOLDER)):
        if folder.is_absolute() and (found := shutil.which(str(folder / name))):
            return found
    return None


@contextmanager
def _output(tshark: str, path: Path, *arguments: str) -> Iterator[IO[bytes]]:
    """Run tshark and give its output, to be read to the end. Raises `Damaged` if tshark fails."""
    with subprocess.Popen(
        [tshark, "-n", "-r", path, *arguments],
        stdin=subprocess.DEVNULL,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
    ) as process:
        try:
            assert process.stdout is not None
            yield process.stdout
            if process.wait():
                raise Damaged("Wireshark finds it cut off or damaged")
        finally:
            process.kill()


def finds_packets(head: bytes) -> bool:
    """Whether a text that starts like this is one of Wireshark's formats."""
    if (tshark := find_tshark()) is None:
        return False
    with spooled(iter([head])) as path:
        return _has_packets(tshark, path)


def _has_packets(tshark: str, path: Path) -> bool:
    """Whether tshark finds Ethernet or IP in a file. It also reads pictures and other buses."""
    protocols: set[bytes] = set()
    arguments = "-c", str(_BATCH), "-T", "fields", "-e", "frame.protocols"
    with suppress(Damaged), _output(tshark, path, *arguments) as output:
        protocols.update(output.read().replace(b":", b" ").split())
    return not protocols.isdisjoint({b"eth", b"ip", b"ipv6"})


def converted(name: str, chunks: Chunks) -> Iterator[Record]:
    """The frames of a file that only Wireshark reads.

    They are whole as long as they are Ethernet and fit a pcapng. From there on, they are IP
    packets.
    """
    refusal = f"{name} is not pcap, pcapng or a text log"
    tshark = find_tshark()
    if tshark is None:
        raise InputError(f"{refusal}. Wireshark may know its format. {INSTALL}")
    count = 0
    with spooled(chunks) as path:  # most of these formats cannot be read from a pipe
        with suppress(Damaged):  # if it is real, the other way meets it too
            with _output(tshark, path, "-F", "pcapng", "-w", "-") as output:
                for record in pcapng.read(iter(lambda: output.read(CHUNK_BYTES), b"")):
                    if isinstance(record, Frames):
                        if (record.rows["link"] != ETHERNET).any():
                            raise Damaged
                        count += len(record.rows)
                    yield record
            return
        if not (count or _has_packets(tshark, path)):
            raise InputError(f"{refusal}, nor a network capture that Wireshark can read")
        yield from _as_ip_packets(tshark, path, count)


def _as_ip_packets(tshark: str, path: Path, count: int) -> Iterator[Frames]:
    """An IP packet for each frame after the first `count`, with Wireshark's frame numbers."""
    with _output(tshark, path, *_IP_PACKETS) as output:
        rows = (line.decode("latin-1").rstrip("\r\n").split("\t") for line in output)
        rest = islice((row for row in rows if len(row) == 4), count, None)  # plugins may print too
        while batch := list(islice(rest, _BATCH)):
            packets = [bytes.fromhex(data.replace(":", "") or "00") for *_, data in batch]
            times = [_nanoseconds(time) for time, *_ in batch]
            frames = Frames.of(packets, times, RAW_IP, count + 1)
            frames.rows["length"] += [max(0, int(row[1] or 0) - int(row[2] or 0)) for row in batch]
            count += len(batch)
            yield frames


def _nanoseconds(seconds: str) -> int:
    return min(max(0, int(Decimal(seconds) * NANOSECONDS)), LATEST) if seconds else NO_TIME
