"""Where the RaSTA PDUs of a byte stream begin and end, and whether it has SCI without them."""

import re
from collections.abc import Iterator
from itertools import chain

import numpy as np

from scipdi.common.columns import Buffer, Column
from scipdi.layers.rasta import HEADER, LONGEST_PDU, check_size
from scipdi.layers.reading import is_telegram, read
from scipdi.layers.sci import HEADER_SIZE, PROTOCOL_TYPES
from scipdi.network.tcp import Framing
from scipdi.transport.bare.grpc import carries_telegrams, opens_http_2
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


def _joints(buffer: Buffer, starts: Column, sizes: Column) -> Iterator[tuple[int, list[int]]]:
    """A network card may hand on several datagrams of one flow as one (receive offload)."""
    rows = np.flatnonzero(sizes >= 2 * HEADER.size)
    rows = rows[buffer.numbers("<u2", starts[rows]) != sizes[rows]]
    if not len(rows):
        return
    head = buffer.matrix(12, starts[rows])
    may_be_ours = (head[:, 11] == 0x18) | np.isin(head[:, 0], list(PROTOCOL_TYPES))
    for row in rows[may_be_ours].tolist():
        data = buffer.data[starts.item(row) : starts.item(row) + sizes.item(row)]
        parts = _pdus(data) or _telegrams(data)
        if len(parts) > 1 and parts[0][0] == 0:
            yield row, sorted({*chain.from_iterable(parts), len(data)})


def _telegrams(data: bytes) -> list[tuple[int, int]]:
    """Offload joins only datagrams of one size. The last may be shorter."""
    size = next_telegram(data, HEADER_SIZE) or len(data)
    parts = [(start, min(start + size, len(data))) for start in range(0, len(data), size)]
    return parts if all(is_telegram(data[slice(*each)]) for each in parts) else []


FRAMING = Framing(_pdus, _is_bare, opens_http_2, _joints)
