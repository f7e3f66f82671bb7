"""The network stage: headers off, fragments and streams put together."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from scipdi.capture.records import Frames
from scipdi.common import limits
from scipdi.common.columns import Buffer, Column
from scipdi.network import headers
from scipdi.network.fragments import Reassembler
from scipdi.network.headers import Cursors
from scipdi.network.records import ADDRESSES, FLOW, Content, Datagrams, Segment
from scipdi.network.sealed import SealedStreams
from scipdi.network.search import Search
from scipdi.network.signs import Signs, arp_packets, topology_changes
from scipdi.network.tcp import Framing, Streams
from scipdi.network.unread import UnreadFrames

_FIN, _SYN, _ACK = 0x01, 0x02, 0x10
_TCP_FIELDS = (("u1", 13), (">u4", 4), (">u4", 8))
_Pieces = list[tuple[int, bytes, Segment | None]]  # each begins with its frame's index


class Network:
    """Turns batches of frames into datagrams.

    Between batches, it keeps unfinished fragments and TCP streams, and counts what it could not
    read.
    """

    def __init__(self, framing: Framing) -> None:
        self._joints, self._fragments = framing.joints, Reassembler()
        self._tcp = Streams(framing)
        self._decrypted = Streams(framing)
        self._sealed = SealedStreams()
        self.search, self.unread = Search(), UnreadFrames()
        self.has_plaintext = False
        self.cut_contents: set[int] = set()  # of frames whose payload the snap length has cut
        self._cut_flows: set[bytes] = set()

    @property
    def overflowed(self) -> bool:
        """Whether a limit on reassembly has cost data."""
        return any(each.overflowed for each in (self._fragments, self._tcp, self._decrypted))

    @property
    def cut_streams(self) -> bool:
        """Whether the snap length has cut a TCP stream that has shown messages."""
        return any(map(self._tcp.has_messages, self._cut_flows))

    @property
    def undecrypted(self) -> int:
        return self._sealed.unread

    def feed(self, frames: Frames) -> Datagrams:
        cursors = Cursors(frames)
        rows = np.arange(len(frames.rows))
        cursors.peel(rows)
        self._reassemble(cursors, rows, frames.rows["time"])
        self._reassemble(cursors, self.search.open(cursors), frames.rows["time"])
        contents, signs = cursors.contents(), _signs(cursors)
        length = np.maximum(cursors.end - cursors.at, 0)
        captured = np.clip(cursors.limit - cursors.at, 0, length)
        cursors.at[captured == 0] = 0  # a header may have pointed past the buffer
        _mark_encrypted(cursors, contents, captured)
        self._note_cuts(cursors, contents, np.flatnonzero(captured < length))
        self.unread.add(cursors, contents, frames.rows["captured"] < frames.rows["length"])
        self.has_plaintext |= bool(frames.plaintext)

        layer = cursors.layer
        refused = layer == headers.REFUSED
        rows = np.flatnonzero((contents == Content.UDP) | (layer == headers.LOG_PAYLOAD) | refused)
        pieces = self._parts(cursors, np.flatnonzero(contents == Content.UDP), captured)
        if pieces:
            rows = np.setdiff1d(rows, [row for row, *_ in pieces])
        columns = [rows, cursors.at[rows], captured[rows], length[rows], refused[rows]]
        pieces += self._segments(cursors, captured) + self._stalls(cursors, frames, captured)
        pieces += self._plaintext(cursors, frames)
        self.unread.acquit(self._tcp.has_messages)
        segments = {}
        if pieces:
            rows, starts, sizes = _append(cursors, pieces)
            more = [rows, starts, sizes, sizes, np.zeros(len(rows), bool)]
            columns = [np.concatenate(pair) for pair in zip(columns, more, strict=True)]
            order = np.argsort(columns[0], kind="stable")
            columns = [column[order] for column in columns]
            places = np.argsort(order)[-len(pieces) :].tolist()
            segments = {n: each for n, (*_, each) in zip(places, pieces, strict=True) if each}
        frame, start, captured, length, refused = columns
        per_frame = frames.rows, contents, cursors.flow, cursors.envelopes, signs
        return Datagrams(
            *per_frame, cursors.buffer, frame, start, captured, length, refused, segments
        )

    def _note_cuts(self, cursors: Cursors, contents: Column, rows: Column) -> None:
        self.cut_contents.update(contents[rows].tolist())
        if len(self._cut_flows) < limits.TCP_STREAMS:
            self._cut_flows.update(_flows(cursors, rows[contents[rows] == Content.TCP]))

    def _reassemble(self, cursors: Cursors, rows: Column, times: Column) -> None:
        rows = rows.compress(cursors.layer[rows] == headers.FRAGMENT)
        rows = rows[cursors.end[rows] <= cursors.limit[rows]]
        data = cursors.buffer.data
        pieces: _Pieces = []
        protocols = []
        for row in rows.tolist():
            header, at, end = cursors.header[row], cursors.at[row], cursors.end[row]
            addresses = cursors.flow[row, ADDRESSES].tobytes()
            whole = self._fragments.add(addresses, data[header:at], data[at:end], int(times[row]))
            if whole:
                protocols.append(whole[0])
                pieces.append((row, whole[1], None))
        if pieces:
            cursors.restart(*_append(cursors, pieces), np.array(protocols))

    def _parts(self, cursors: Cursors, rows: Column, captured: Column) -> _Pieces:
        """Those of the datagrams that hold several messages."""
        data, starts = cursors.buffer.data, cursors.at[rows]
        return [
            (rows.item(index), data[starts[index] + first : starts[index] + last], None)
            for index, joints in self._joints(cursors.buffer, starts, captured[rows])
            if cursors.end[rows[index]] <= cursors.limit[rows[index]]
            for first, last in pairwise(joints)
        ]

    def _segments(self, cursors: Cursors, captured: Column) -> _Pieces:
        rows = np.flatnonzero(cursors.layer == headers.TCP_PAYLOAD)
        flags = cursors.buffer.numbers("u1", cursors.header[rows] + 13)
        data, foreign, pieces = cursors.buffer.data, self._tcp.foreign, []
        if not (flags & _SYN).any() and foreign.issuperset(_flows(cursors, rows)):
            return []
        for flow, row, flag, sequence, number, at, size, length in _tcp(cursors, rows, captured):
            if flag & _SYN:
                self._tcp.restart(flow, sequence)
            elif flow not in foreign and (size or self._tcp.any_unnumbered):
                acknowledged = number if flag & _ACK else None
                payloads = self._tcp.add(flow, sequence, data[at : at + size], acknowledged)
                if flag & _FIN:
                    payloads += self._tcp.close(flow, sequence + length)
                pieces += [(row, *each) for each in payloads]
        return pieces

    def _stalls(self, cursors: Cursors, frames: Frames, captured: Column) -> _Pieces:
        sealed, pieces = self._sealed, _Pieces()
        if not (frames.plaintext or sealed.streams):
            return pieces
        rows = np.flatnonzero(cursors.layer == headers.TCP_PAYLOAD)
        numbers = frames.rows["number"].tolist()
        for flow, row, flag, sequence, number, _, size, length in _tcp(cursors, rows, captured):
            stalls = bool(flag & _ACK) and not flag & _SYN and sealed.peer_stalls(flow, number)
            if flag & _SYN:
                sealed.restart(flow)
            elif numbers[row] in frames.plaintext:
                sealed.opened(flow, sequence + length)
            else:
                stalls |= sealed.stalls(flow, sequence, length, size < length)
            if stalls:
                pieces.append((row, b"", Segment(sequence, None, None, stalls=True)))
        return pieces

    def _plaintext(self, cursors: Cursors, frames: Frames) -> _Pieces:
        if not frames.plaintext:
            return []
        return [
            (row, *each)
            for row, number in enumerate(frames.rows["number"].tolist())
            if number in frames.plaintext
            for each in self._decrypted.append(
                cursors.flow[row].tobytes(), frames.plaintext[number]
            )
        ]


def _signs(cursors: Cursors) -> Signs:
    def starts(rows: Column) -> tuple[Buffer, Column, Column, Column]:
        return cursors.buffer, rows, cursors.at[rows], cursors.limit[rows] - cursors.at[rows]

    arp = arp_packets(*starts(np.flatnonzero(cursors.layer == headers.ARP)))
    with_llc = np.flatnonzero(cursors.layer <= headers.LONGEST_LLC)
    changes = topology_changes(*starts(with_llc), cursors.envelopes.source_macs(with_llc))
    segments = np.flatnonzero(cursors.layer == headers.TCP_PAYLOAD)
    opening = segments[cursors.buffer.numbers("u1", cursors.header[segments] + 13) & _SYN > 0]
    data, ends = cursors.buffer.data, np.minimum(cursors.at[opening], cursors.limit[opening])
    syns = [
        (row, data[cursors.header[row] : end])
        for row, end in zip(opening.tolist(), ends.tolist(), strict=True)
    ]
    return Signs(*arp, np.sort(np.concatenate(cursors.complaints), order="frame"), *changes, syns)


def _tcp(
    cursors: Cursors, rows: Column, captured: Column
) -> Iterator[tuple[bytes, int, int, int, int, int, int, int]]:
    """Flow, row, flags, both numbers, and the payload's start, captured size and length."""
    header, at = cursors.header[rows], cursors.at[rows]
    fields = (cursors.buffer.numbers(kind, header + offset) for kind, offset in _TCP_FIELDS)
    length = np.where(captured[rows] > 0, cursors.end[rows] - at, 0)
    columns = (each.tolist() for each in (rows, *fields, at, captured[rows], length))
    return zip(_flows(cursors, rows), *columns, strict=True)


def _flows(cursors: Cursors, rows: Column) -> list[bytes]:
    flows: list[bytes] = cursors.flow.view(f"V{FLOW.size}").ravel().take(rows).tolist()
    return flows


def _append(cursors: Cursors, pieces: _Pieces) -> tuple[Column, Column, Column]:
    """Put new bytes into the batch's buffer. Gives their frame indices, starts and sizes."""
    rows, data, _ = zip(*pieces, strict=True)
    sizes = np.array([len(each) for each in data])
    first = cursors.buffer.append(b"".join(data))
    return np.array(rows), first + np.cumsum(sizes) - sizes, sizes


def _mark_encrypted(cursors: Cursors, contents: Column, captured: Column) -> None:
    """Mark TLS and DTLS, whose records start with a type from 20 to 23 and a version."""
    start = cursors.buffer.matrix(3, cursors.at)
    record = (captured >= 5) & (start[:, 0] >= 20) & (start[:, 0] <= 23)
    contents[record & (contents == Content.TCP) & (start[:, 1] == 3)] = Content.TLS
    contents[record & (contents == Content.UDP) & (start[:, 1] == 0xFE)] = Content.DTLS
