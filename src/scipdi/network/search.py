"""Finds IP packets and RaSTA behind wrappers that no table lists.

A sample of each unknown flow is searched. A flow in which that finds something is a wrapper,
and from then on each of its frames is searched: the offset may differ from frame to frame.
Whether a frame is searched depends only on the frames before it, never on the batch.
"""

from typing import NamedTuple

import numpy as np

from scipdi.common import limits
from scipdi.common.columns import Buffer, Column
from scipdi.layers import rasta
from scipdi.layers.codes import CHECK_SIZES
from scipdi.network import headers
from scipdi.network.envelopes import TAGGED
from scipdi.network.headers import Cursors
from scipdi.network.records import TRANSPORT, Content, Transport

_BUCKETS = 2**16  # flows with the same hash share one sample
_STRIDE = 64  # after a flow's first frames, one in so many is searched
_ROWS_AT_ONCE = 4096
_SHORTEST = 21  # bytes: the last fragment of an IP packet
_TYPE_AT = rasta.REDUNDANCY_SIZE + 3  # of the high byte
_TYPE_HIGH = rasta.PduType.HEARTBEAT >> 8  # the same for every type
_SFLOW_PORT = 6343  # it quotes frames at random, which would look like heavy loss
_UNKNOWN = np.zeros(len(Content), bool)
_UNKNOWN[[Content.OTHER, Content.UDP, Content.ESP, Content.VPN, Content.UNKNOWN_LINK]] = True
_UNKNOWN[Content.HEX_LINE] = True  # taps use the same private link type as our logs


class Wrapper(NamedTuple):
    """An unknown header: the last known layer before it, and the offset of the packet in it."""

    name: str
    offset: int


class _Found(NamedTuple):
    """The packet found in each frame that was searched. `size` is 0 where there is none."""

    start: Column
    size: Column
    is_ip: Column


class Search:
    """Opens unknown wrappers. For each flow, it keeps a count of frames and if it is a wrapper."""

    def __init__(self) -> None:
        self._seen = np.zeros(_BUCKETS, np.int64)
        self._wraps = np.zeros(_BUCKETS, bool)
        self.passed_over = 0  # frames of wrappers, before the sample had shown them
        self.crowded = 0  # frames with a further packet behind the one that was read
        # The latest batch's opened frames, and what names their wrappers.
        self._opened: list[Column] = []

    def open(self, cursors: Cursors) -> Column:
        """Move the cursors past unknown wrappers. Returns the rows that have moved."""
        self._opened = []
        rows = _unknown(cursors, np.arange(len(cursors.layer)))
        opened = rows = self._enter(cursors, *self._sample(cursors, rows))
        for _ in range(limits.HEADERS):
            if not len(rows := _unknown(cursors, rows)):
                break
            rows = self._enter(cursors, rows, _find(cursors, rows))
        return opened

    def wrappers(self, wanted: Column) -> dict[Wrapper, None]:
        """The wrappers around the `wanted` frames of the latest batch, in the frames' order."""
        found: dict[Wrapper, None] = {}
        if self._opened:
            table = np.concatenate(self._opened)
            table = table[wanted[table[:, 0]]]
            table = table[np.argsort(table[:, 0], kind="stable"), 1:]
            for layer, port, offset in dict.fromkeys(map(tuple, table.tolist())):
                found[Wrapper(headers.layer_name(layer, port), offset)] = None
        return found

    def _sample(self, cursors: Cursors, rows: Column) -> tuple[Column, _Found]:
        buckets = _buckets(cursors, rows)
        order = np.argsort(buckets, kind="stable")
        rows, buckets = rows[order], buckets[order]
        firsts = np.flatnonzero(np.diff(buckets, prepend=-1))
        flows, counts = buckets[firsts], np.diff(firsts, append=len(rows))
        numbers = np.arange(len(rows)) + np.repeat(self._seen[flows] - firsts, counts)
        self._seen[flows] += counts

        wraps = self._wraps[buckets]
        sample = np.flatnonzero(
            ~wraps & ((numbers < limits.SAMPLED_FRAMES) | (numbers % _STRIDE == 0))
        )
        hits = sample[_find(cursors, rows[sample]).size > 0]
        for bucket, first in zip(*np.unique(buckets[hits], return_index=True), strict=True):
            wraps[hits[first] : np.searchsorted(buckets, bucket, "right")] = True
            self._wraps[bucket] = True
            self.passed_over += max(0, int(numbers[hits[first]]) - limits.SAMPLED_FRAMES)
        rows = np.sort(rows[wraps])
        return rows, _find(cursors, rows)

    def _enter(self, cursors: Cursors, rows: Column, found: _Found) -> Column:
        hit = found.size > 0
        rows, (start, size, is_ip) = rows[hit], (column[hit] for column in found)
        if not len(rows):
            return rows
        buffer, end = cursors.buffer, start + size
        self.crowded += int(np.count_nonzero(_first(buffer, end, _limit(cursors, rows)).size))
        port = np.where(cursors.layer[rows] == headers.UDP_PAYLOAD, cursors.port(rows), 0)
        offset = start - cursors.at[rows]
        self._opened.append(np.column_stack([rows, cursors.layer[rows], port, offset]))

        # The header in front tells more: a VLAN tag before IP, and UDP's ports before RaSTA.
        tagged = is_ip & (offset >= 6) & (buffer.numbers(">u2", start - 6) == headers.VLAN)
        in_udp = ~is_ip & (offset >= 8) & (buffer.numbers(">u2", start - 4) == size + 8)
        cursors.envelopes.tag[rows[tagged]] = buffer.numbers(">u2", start[tagged] - 4) | TAGGED
        cursors.flow[rows[~is_ip], TRANSPORT] = Transport.UDP
        cursors.at[rows], cursors.end[rows] = start - 8 * in_udp, end
        layers = [headers.ANY_IP, headers.UDP]
        cursors.layer[rows] = np.select([is_ip, in_udp], layers, headers.UDP_PAYLOAD)
        cursors.peel(rows)
        return rows


def _limit(cursors: Cursors, rows: Column) -> Column:
    limit: Column = np.minimum(cursors.limit[rows], cursors.end[rows])
    return limit


def _is_payload(cursors: Cursors, rows: Column) -> Column:
    layers = cursors.layer[rows]
    found: Column = (layers == headers.UDP_PAYLOAD) | (layers == headers.LOG_PAYLOAD)
    return found


def _unknown(cursors: Cursors, rows: Column) -> Column:
    """Those of the rows that are long enough, and neither RaSTA nor anything else known."""
    rows = rows.compress(cursors.layer[rows] != headers.TCP_PAYLOAD)
    at = np.minimum(cursors.at[rows], cursors.limit[rows])
    start = cursors.buffer.matrix(_TYPE_AT + 1, at)
    like_rasta = start.view("<u2")[:, 0] == cursors.end[rows] - at
    like_rasta &= (start[:, _TYPE_AT] == _TYPE_HIGH) & _is_payload(cursors, rows)
    rows = rows.compress(~like_rasta)
    long_enough = cursors.at[rows] + _SHORTEST <= _limit(cursors, rows)
    rows = rows.compress(long_enough & _UNKNOWN.take(cursors.contents(rows)))
    return np.compress(cursors.port(rows) != _SFLOW_PORT, rows)


def _buckets(cursors: Cursors, rows: Column) -> Column:
    """A hash of the layer, the ends of both addresses, and the ports."""
    words = cursors.flow.take(rows, axis=0)[:, :TRANSPORT].view("<u4")
    mixed = cursors.layer[rows].astype(np.uint32)
    for column in (3, 7, 8):
        mixed = (mixed ^ words[:, column]) * np.uint32(0x9E3779B1)
        mixed ^= mixed >> 15
    buckets: Column = mixed.astype(np.uint16)
    return buckets


def _find(cursors: Cursors, rows: Column) -> _Found:
    found = _first(cursors.buffer, cursors.at[rows], _limit(cursors, rows))
    # A datagram that starts like RaSTA has no wrapper, whatever else is wrong with it.
    plain = _is_payload(cursors, rows) & (found.start == cursors.at[rows])
    found.size[plain & ~found.is_ip] = 0
    return found


def _first(buffer: Buffer, starts: Column, ends: Column) -> _Found:
    """The first IP packet or PDU behind each start."""
    found = _Found(ends.copy(), np.zeros(len(starts), np.int64), np.zeros(len(starts), bool))
    long_enough = np.flatnonzero(starts + _SHORTEST <= ends)
    for first in range(0, len(long_enough), _ROWS_AT_ONCE):
        part = long_enough[first : first + _ROWS_AT_ONCE]
        window = buffer.matrix(limits.WRAPPER_BYTES + _TYPE_AT + 1, starts[part])
        for mark_at, mark, size_of in _KINDS:
            marks = window[:, mark_at : mark_at + limits.WRAPPER_BYTES + 1] == mark
            index, offset = np.divmod(np.flatnonzero(marks), limits.WRAPPER_BYTES + 1)
            index = part[index]
            at = starts[index] + offset
            fits = (at + _SHORTEST <= ends[index]) & (at < found.start[index])
            index, at = index[fits], at[fits]
            size = size_of(buffer, at, ends[index] - at)
            hits = np.flatnonzero(size)
            hits = hits[np.unique(index[hits], return_index=True)[1]]
            index = index[hits]
            found.start[index], found.size[index] = at[hits], size[hits]
            found.is_ip[index] = size_of is not _pdu_size
    return found


def _ipv4_size(buffer: Buffer, at: Column, room: Column) -> Column:
    """The size of each IPv4 packet, or 0 where there is none.

    Offloading leaves the checksum unfilled. Then the two lengths must agree.
    """
    words = buffer.matrix(28, at).view(">u2").astype(np.int64)
    size, protocol, udp_size = words[:, 1], words[:, 4] & 0xFF, words[:, 12]
    summed = words[:, :10].sum(axis=1) % 0xFFFF == 0
    agree = (protocol == Transport.UDP) & (udp_size == size - 20)
    unfilled = (protocol == Transport.TCP) & (words[:, 5] == 0) & (size == room)
    valid = (summed & (agree | (size <= room))) | (agree & (size <= room)) | unfilled
    return np.where(valid & (size >= _SHORTEST), size, 0)


def _ipv6_size(buffer: Buffer, at: Column, room: Column) -> Column:
    """The size of each IPv6 packet, or 0. It has no checksum, so UDP's length must confirm it."""
    size = buffer.numbers(">u2", at + 4)
    valid = (buffer.numbers("u1", at) >> 4 == 6) & (buffer.numbers(">u2", at + 44) == size)
    return np.where(valid & (size >= 8) & (size + 40 <= room), size + 40, 0)


def _pdu_size(buffer: Buffer, at: Column, room: Column) -> Column:
    size, reserved, _, _, inner, kind = buffer.matrix(12, at).view("<u2").astype(np.int64).T
    valid = (reserved == 0) & (size <= room) & (inner >= rasta.SAFETY_HEADER_SIZE)
    valid &= np.isin(size - rasta.REDUNDANCY_SIZE - inner, CHECK_SIZES)
    return np.where(valid & np.isin(kind, list(rasta.PduType)), size, 0)


# For IPv4, IPv6 and RaSTA: the offset of a fixed byte, its value, and the test of the rest.
_KINDS = (
    (0, 0x45, _ipv4_size),
    (6, Transport.UDP, _ipv6_size),
    (_TYPE_AT, _TYPE_HIGH, _pdu_size),
)
