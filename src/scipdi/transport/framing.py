"""Where the RaSTA PDUs of a byte stream begin and end, and whether it has SCI without them."""

import re

from scipdi.layers.rasta import HEADER, LONGEST_PDU, check_size
from scipdi.layers.reading import read
from scipdi.layers.sci import HEADER_SIZE
from scipdi.network.tcp import Framing
from scipdi.transport.bare.grpc import carries_telegrams
from scipdi.transport.bare.splitter import next_telegram, prefixed_size

# From the reserved field to the high byte of the PDU type, which is 0x18 for every type.
_PDU = re.compile(rb"\0\0.{7}\x18", re.DOTALL)


def _pdus(data: bytes) -> list[tuple[int, int]]:
    found = []
    position = 0
    while match := _PDU.search(data, position + 2):
        start = match.start() - 2
        size = int.from_bytes(data[start : start + 2], "little")
        position = start + 1
        if HEADER.size <= size <= LONGEST_PDU and check_size(data[start : match.end()]) is not None:
            if start + size > len(data):
                break
            position = start + size
            found.append((start, position))
    return found


def _is_bare(data: bytes, earliest: bool) -> bool:
    """Telegrams may also lie inside another protocol, or a PDU whose start is missing."""
    start = next_telegram(data, 0)
    if (earliest and start is not None and start <= 2) or carries_telegrams(data):
        return True
    while start is not None:
        following = next_telegram(data, start + HEADER_SIZE)
        size = prefixed_size(data, start)
        if size and following == start + size + 2 and len(data) > LONGEST_PDU:
            return True
        if not size and following == start + read(data[start:following]).defined_size:
            return True
        start = following
    return False


FRAMING = Framing(_pdus, _is_bare)
