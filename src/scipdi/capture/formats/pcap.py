"""The pcap format. Our own reader: Scapy's takes damage for the end, and frames one by one."""

import struct
from collections.abc import Iterator

import numpy as np

from scipdi.capture.formats.chain import Guesses
from scipdi.capture.records import FRAME, NANOSECONDS, Damaged, Frames
from scipdi.capture.streams import Chunks, peek
from scipdi.common import limits
from scipdi.common.columns import Buffer, Column

# Magic number -> byte order, nanoseconds per unit of the time's fraction.
MAGICS = {
    b"\xd4\xc3\xb2\xa1": ("<", 1000),
    b"\xa1\xb2\xc3\xd4": (">", 1000),
    b"\x4d\x3c\xb2\xa1": ("<", 1),
    b"\xa1\xb2\x3c\x4d": (">", 1),
}
_FILE_HEADER = 24
_RECORD_HEADER = 16
_RECORD_FIELDS = ("seconds", "fraction", "captured", "length")
_LONGER_HEADERS = (20, 24)  # Nokia's and Red Hat 6.1's
_RECORDS_TO_CHECK = 4  # records


def is_dialect(head: bytes) -> bool:
    """Whether it has the magic number of pcap, but a layout that is left to Wireshark."""
    order, _ = MAGICS[head[:4]]
    if len(head) < _FILE_HEADER:
        return False
    major, minor = struct.unpack_from(order + "HH", head, 4)
    if major == 543 or (major == 2 and minor < 3):  # DG/UX, AIX, and the two lengths swapped
        return True
    usual = _plausible_records(head, order, _RECORD_HEADER)
    return any(_plausible_records(head, order, size) > usual for size in _LONGER_HEADERS)


def _plausible_records(head: bytes, order: str, header_size: int) -> int:
    position = _FILE_HEADER
    for count in range(_RECORDS_TO_CHECK):
        if position + header_size > len(head):
            return count
        fraction, captured, length = struct.unpack_from(order + "4x3I", head, position)
        if fraction >= NANOSECONDS or not 0 < captured <= length <= limits.RECORD_BYTES:
            return count
        position += header_size + captured
    return _RECORDS_TO_CHECK


def read(chunks: Chunks) -> Iterator[Frames]:
    head, chunks = peek(chunks, _FILE_HEADER)
    if len(head) < _FILE_HEADER:
        raise Damaged("it ends inside the file header")
    order, unit = MAGICS[head[:4]]
    link = struct.unpack_from(order + "I", head, 20)[0] & 0xFFFF  # the upper bits describe the FCS
    record = np.dtype([(name, order + "u4") for name in _RECORD_FIELDS])
    rest, position, consumed, count = b"", _FILE_HEADER, 0, 0
    for chunk in chunks:
        buffer, data = Buffer.joined(rest, chunk)
        offsets, position = _walk(buffer, len(data), position, order)
        headers = buffer.records(record, offsets)
        rows = np.zeros(len(headers), FRAME)
        rows["start"] = offsets + _RECORD_HEADER
        rows["captured"] = headers["captured"]
        rows["length"] = np.maximum(headers["length"], headers["captured"])
        rows["time"] = headers["seconds"].astype(np.int64) * NANOSECONDS
        rows["time"] += headers["fraction"].astype(np.int64) * unit
        rows["number"] = np.arange(count + 1, count + 1 + len(rows))
        rows["link"] = link

        problem = _problem(data, position, order)
        bad = np.flatnonzero((rows["length"] == 0) | (rows["captured"] > limits.RECORD_BYTES))
        if len(bad):
            position, rows = int(offsets[bad[0]]), rows[: bad[0]]
            problem = _problem(data, position, order)
        if problem and len(rows) and not any(data[position : position + _RECORD_HEADER]):
            # The zeros may have begun inside the last frame. Nobody is to blame for those.
            rows["captured"][-1] = len(buffer.data[rows["start"][-1] : position].rstrip(b"\0"))
        count += len(rows)
        if len(rows):
            yield Frames(buffer.data, rows)
        if problem:
            raise Damaged(f"{problem} at byte {consumed + position:,}")
        rest, consumed, position = bytes(data[position:]), consumed + position, 0
    if rest:
        raise Damaged(f"it ends inside a frame, at byte {consumed + len(rest):,}")


def _walk(buffer: Buffer, size: int, position: int, order: str) -> tuple[Column, int]:
    """The offsets of the whole records, and where the rest starts."""
    captured = struct.Struct(order + "8xI").unpack_from

    def end_of(start: int) -> int | None:
        if start + _RECORD_HEADER > size:
            return None
        length: int = captured(buffer.data, start)[0]
        zeros = not length and _problem(buffer.data, start, order)
        return None if zeros else start + _RECORD_HEADER + length

    # The records of one batch share the upper half of their seconds, but for once in 18 hours.
    upper = 2 if order == "<" else 0
    mark = int.from_bytes(buffer.data[position + upper : position + upper + 2], "little")
    pairs = (np.frombuffer(buffer.data, "<u2", size // 2, upper + odd) for odd in (0, 1))
    found = [2 * np.flatnonzero(each == mark) + odd for odd, each in enumerate(pairs)]
    starts = np.sort(np.concatenate(found), kind="stable")
    lengths = buffer.numbers(order + "u4", starts + 8)
    likely = (lengths > 0) & (lengths <= limits.RECORD_BYTES) & (starts + _RECORD_HEADER <= size)
    guesses = Guesses(starts[likely], (starts + lengths + _RECORD_HEADER)[likely])
    return guesses.follow(position, size, end_of)


def _problem(data: bytes | memoryview, position: int, order: str) -> str | None:
    if position + _RECORD_HEADER > len(data):
        return None
    captured, length = struct.unpack_from(order + "8xII", data, position)
    if captured > limits.RECORD_BYTES:
        return f"a record claims {captured:,} bytes (the limit is {limits.RECORD_BYTES:,})"
    return None if captured or length else "zeros take the place of frames"
