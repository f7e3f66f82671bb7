"""The network stage: headers off, fragments and streams put together."""

from collections.abc import Callable

import numpy as np

from scipdi.capture.records import Frames
from scipdi.columns import Column
from scipdi.network import headers
from scipdi.network.fragments import Reassembler
from scipdi.network.headers import Cursors
from scipdi.network.records import ADDRESSES, FLOW, Content, Datagrams
from scipdi.network.tcp import Framer, Streams

_SYN = 0x02
_Pieces = list[tuple[int, bytes]]  # frame index, bytes


class Network:
    def __init__(self, new_framer: Callable[[], Framer]) -> None:
        self._fragments = Reassembler()
        self._tcp = Streams(new_framer)
        self._decrypted = Streams(new_framer)
        self.cut_records = False  # of TLS or DTLS, by the snap length

    @property
    def overflowed(self) -> bool:
        """Whether a limit on reassembly has cost data."""
        return any(each.overflowed for each in (self._fragments, self._tcp, self._decrypted))

    def feed(self, frames: Frames) -> Datagrams:
        cursors = Cursors(frames)
        cursors.peel(np.arange(len(frames.rows)))
        self._reassemble(cursors, frames.rows["time"])
        contents = cursors.contents()
        length = np.maximum(cursors.end - cursors.at, 0)
        captured = np.clip(cursors.limit - cursors.at, 0, length)
        cursors.at[captured == 0] = 0  # a header may have pointed past the buffer
        _mark_encrypted(cursors, contents, captured)
        cut = contents[captured < length]
        self.cut_records |= bool(((cut == Content.TLS) | (cut == Content.DTLS)).any())

        layer = cursors.layer
        refused = layer == headers.REFUSED
        rows = np.flatnonzero((contents == Content.UDP) | (layer == headers.LOG_PAYLOAD) | refused)
        columns = [rows, cursors.at[rows], captured[rows], length[rows], refused[rows]]
        pieces = self._segments(cursors, captured) + self._plaintext(cursors, frames)
        if pieces:
            rows, starts, sizes = _append(cursors, pieces)
            more = [rows, starts, sizes, sizes, np.zeros(len(rows), bool)]
            columns = [np.concatenate(pair) for pair in zip(columns, more, strict=True)]
            order = np.argsort(columns[0], kind="stable")
            columns = [column[order] for column in columns]
        return Datagrams(frames.rows, contents, cursors.flow, cursors.buffer, *columns)

    def _reassemble(self, cursors: Cursors, times: Column) -> None:
        rows = np.flatnonzero((cursors.layer == headers.FRAGMENT) & (cursors.end <= cursors.limit))
        data = cursors.buffer.data
        pieces, protocols = [], []
        for row in rows.tolist():
            header, at, end = cursors.header[row], cursors.at[row], cursors.end[row]
            addresses = cursors.flow[row, ADDRESSES].tobytes()
            whole = self._fragments.add(addresses, data[header:at], data[at:end], int(times[row]))
            if whole:
                protocols.append(whole[0])
                pieces.append((row, whole[1]))
        if pieces:
            cursors.restart(*_append(cursors, pieces), np.array(protocols))

    def _segments(self, cursors: Cursors, captured: Column) -> _Pieces:
        rows = np.flatnonzero(cursors.layer == headers.TCP_PAYLOAD)
        opens = cursors.buffer.numbers("u1", cursors.header[rows] + 13) & _SYN
        wanted = (captured[rows] > 0) | (opens > 0)
        rows, opens = rows[wanted], opens[wanted]
        flows = cursors.flow.view(f"V{FLOW.size}").ravel().take(rows).tolist()
        data, foreign, pieces = cursors.buffer.data, self._tcp.foreign, []
        if not opens.any() and foreign.issuperset(flows):
            return []
        sequences = cursors.buffer.numbers(">u4", cursors.header[rows] + 4)
        for index, (flow, syn) in enumerate(zip(flows, opens.tolist(), strict=True)):
            if syn:
                self._tcp.restart(flow, int(sequences[index]))
            elif flow not in foreign:
                row = int(rows[index])
                payload = data[cursors.at[row] : cursors.at[row] + captured[row]]
                messages = self._tcp.add(flow, int(sequences[index]), payload)
                pieces += [(row, message) for message in messages]
        return pieces

    def _plaintext(self, cursors: Cursors, frames: Frames) -> _Pieces:
        if not frames.plaintext:
            return []
        return [
            (row, message)
            for row, number in enumerate(frames.rows["number"].tolist())
            if number in frames.plaintext
            for message in self._decrypted.get(cursors.flow[row].tobytes()).append(
                frames.plaintext[number]
            )
        ]


def _append(cursors: Cursors, pieces: _Pieces) -> tuple[Column, Column, Column]:
    """Put new bytes into the batch's buffer. Gives their frame indices, starts and sizes."""
    sizes = np.array([len(data) for _, data in pieces])
    first = cursors.buffer.append(b"".join(data for _, data in pieces))
    return np.array([row for row, _ in pieces]), first + np.cumsum(sizes) - sizes, sizes


def _mark_encrypted(cursors: Cursors, contents: Column, captured: Column) -> None:
    """A record starts with a content type from 20 to 23, and a version."""
    start = cursors.buffer.matrix(3, cursors.at)
    record = (captured >= 5) & (start[:, 0] >= 20) & (start[:, 0] <= 23)
    contents[record & (contents == Content.TCP) & (start[:, 1] == 3)] = Content.TLS
    contents[record & (contents == Content.UDP) & (start[:, 1] == 0xFE)] = Content.DTLS
