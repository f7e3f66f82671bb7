"""Where the messages of a byte stream begin and end."""

import re

from scipdi.layers.rasta import HEADER, check_size
from scipdi.layers.reading import is_telegram, read
from scipdi.layers.sci import HEADER_SIZE, PROTOCOL_TYPES, Unlisted

# From the reserved field to the high byte of the PDU type, which is 0x18 for every type.
_PDU = re.compile(rb"\0\0.{7}\x18", re.DOTALL)
_TELEGRAM = re.compile(b"[%s](?:[^\0]\0|\0[^\0])[!-~]" % re.escape(bytes(PROTOCOL_TYPES)))
_LONGEST_PDU = 1113
_LONGEST_TELEGRAM = 1024


class StreamFramer:
    """Finds RaSTA PDUs anywhere in one stream, and bare telegrams if it begins with one."""

    def __init__(self) -> None:
        self._origin: bytes | None = None
        self._bare = False

    def __call__(self, data: bytes) -> list[tuple[int, int]]:
        if self._origin is None:
            self._origin = data[:HEADER_SIZE]
        # A telegram in any other place could be the inside of a PDU whose start is missing.
        if not self._bare and data.startswith(self._origin):
            self._bare = is_telegram(data) or is_telegram(data[2:])
        return _telegrams(data) if self._bare else _pdus(data)


def _pdus(data: bytes) -> list[tuple[int, int]]:
    found = []
    position = 0
    while match := _PDU.search(data, position + 2):
        start = match.start() - 2
        size = int.from_bytes(data[start : start + 2], "little")
        position = start + 1
        if (
            HEADER.size <= size <= _LONGEST_PDU
            and check_size(data[start : match.end()]) is not None
        ):
            if start + size > len(data):
                break
            position = start + size
            found.append((start, position))
    return found


def _next_telegram(data: bytes, position: int) -> int | None:
    for match in _TELEGRAM.finditer(data, position):
        if is_telegram(data[match.start() : match.start() + HEADER_SIZE]):
            return match.start()
    return None


def _telegrams(data: bytes) -> list[tuple[int, int]]:
    found = []
    position = 0
    while (start := _next_telegram(data, position)) is not None:
        size = int.from_bytes(data[start - 2 : start], "little") if start - position >= 2 else 0
        if not HEADER_SIZE <= size <= _LONGEST_TELEGRAM:
            size = _unprefixed_size(data, start)
        if start + size > len(data):
            break
        position = start + size
        found.append((start, position))
    return found


def _unprefixed_size(data: bytes, start: int) -> int:
    """Up to the next telegram or, for the last, as long as its type says."""
    if (following := _next_telegram(data, start + HEADER_SIZE)) is not None:
        return following - start
    reading = read(data[start : start + _LONGEST_TELEGRAM])
    return len(reading.data) if reading.layer is Unlisted else reading.defined_size
