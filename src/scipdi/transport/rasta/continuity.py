"""Tells a wire that was quiet from a capture that was paused, by the PDUs around a long gap."""

import numpy as np

from scipdi.capture.records import NANOSECONDS
from scipdi.common.columns import Column
from scipdi.layers.rasta import PduType
from scipdi.network.records import Datagrams
from scipdi.transport.clock import SEPARATE_CAPTURES
from scipdi.transport.messages import distance
from scipdi.transport.rasta.batch.recognise import HEADER, Recognised, Shape
from scipdi.transport.rasta.clock_steps import STEP

_KEPT = 4096  # copies, among which the sender's last one before a gap is looked for


class Continuity:
    """The headers and times of the latest copies. Give it each batch, and then ask about a gap."""

    def __init__(self) -> None:
        self._headers: Column = np.zeros(0, HEADER)
        self._times: Column = np.zeros(0, np.int64)
        self._frames: Column = np.zeros(0, np.int64)  # of the present batch's copies

    def add(self, datagrams: Datagrams, found: Recognised) -> None:
        copies = np.flatnonzero(found.verdicts["shape"] == Shape.RASTA)
        self._frames = datagrams.frame[copies]
        opaque = f"V{HEADER.itemsize}"  # NumPy would copy the records field by field
        parts = self._headers.view(opaque)[-_KEPT:], found.headers.view(opaque)[copies]
        self._headers = np.concatenate(parts).view(HEADER)
        self._times = np.concatenate([self._times[-_KEPT:], datagrams.frames["time"][self._frames]])

    def misses_nothing(self, frame: int, gap_start: int) -> bool:
        """Whether the first PDU from this frame on is the very next that its sender has sent.

        Or whether the capture goes back to a PDU that is just so much older by its own timestamp.
        """
        index = int(self._frames.searchsorted(frame))
        if index == len(self._frames):
            return False
        row = len(self._headers) - len(self._frames) + index
        first = max(row - _KEPT, 0)
        pdu, earlier = self._headers[row], self._headers[first:row]
        alike = (earlier["sender"] == pdu["sender"]) & (earlier["receiver"] == pdu["receiver"])
        if not alike.any():
            return False
        last_row = first + int(np.flatnonzero(alike)[-1])
        last = self._headers[last_row]
        if self._times.item(last_row) > gap_start:
            return False  # two clocks take turns in this file, and the gap is only between them
        seconds = (self._times.item(row) - self._times.item(last_row)) / NANOSECONDS
        by_timestamps = distance(int(pdu["timestamp"]), int(last["timestamp"])) / 1000
        if abs(seconds - by_timestamps) >= STEP:
            return False
        if seconds < 0:
            return True
        if pdu["type"] == PduType.CONNECTION_REQUEST:
            # A request has a new sequence number, so any number of them may lie between two nights.
            return _is_unanswered_request(last) and seconds < SEPARATE_CAPTURES
        return distance(int(pdu["sequence"]), int(last["sequence"])) == 1


def _is_unanswered_request(header: Column) -> bool:
    """Some stacks give up a request with a disconnection, which then confirms nothing."""
    gives_up = header["type"] == PduType.DISCONNECTION_REQUEST and header["confirmed_sequence"] == 0
    return bool(header["type"] == PduType.CONNECTION_REQUEST or gives_up)
