"""Gives telegrams and PDUs their copies, by holding events back until those have come."""

from collections import deque
from collections.abc import Hashable
from dataclasses import replace

import numpy as np

from scipdi.capture.records import NANOSECONDS, NO_TIME
from scipdi.events import Copy, Event, RastaPdu, Telegram
from scipdi.layers.rasta import DATA_TYPES, HEADER
from scipdi.network.records import Content, Datagrams, Flow, Transport
from scipdi.transport.rasta.batch import recognise

_KEPT = 3  # times the wait, as a telegram may itself have waited behind a hole
_MOST_COPIES = 16  # of one PDU
_MOST = 200_000  # events, and PDUs; only a clock that stands still reaches it


class Copies:
    """The frames that have carried each recent PDU, and the events that wait for them."""

    def __init__(self, wait: float, all_pdus: bool) -> None:
        self._wait, self._all_pdus = wait, all_pdus
        # By a PDU's header or, without RaSTA, by the frame:
        self._copies: dict[Hashable, tuple[float, list[Copy]]] = {}
        self._held: deque[tuple[float, float, Event]] = deque()  # with its batch's start and end
        self._clock = 0.0

    @property
    def holds_events(self) -> bool:
        return bool(self._held)

    def add(self, datagrams: Datagrams, clock: float) -> None:
        """After the transport has said what each frame holds."""
        contents = datagrams.contents[datagrams.frame]
        kinds = datagrams.buffer.records(recognise.HEADER, datagrams.start)["type"]
        wanted = (contents == Content.RASTA) & (self._all_pdus | np.isin(kinds, DATA_TYPES))
        for index in np.flatnonzero(wanted | (contents == Content.SCI)).tolist():
            frame, start = datagrams.frame.item(index), datagrams.start.item(index)
            flow, row = Flow.unpack(datagrams.frame_flows[frame].tobytes()), datagrams.frames[frame]
            number, time = (
                int(row["number"]),
                None if row["time"] == NO_TIME else int(row["time"]) / NANOSECONDS,
            )
            key = datagrams.buffer.data[start : start + HEADER.size] if wanted[index] else number
            if flow.transport is not Transport.LOG:
                envelope = datagrams.envelope(frame)
                copy = Copy(number, time, *flow[:4], flow.transport.name, envelope.vlan, envelope)
                found = self._copies.setdefault(key, (clock, []))[1]
                if copy not in found and len(found) < _MOST_COPIES:
                    found.append(copy)

    def delay(self, events: list[Event], clock: float) -> list[Event]:
        """The events whose wait is over by this clock."""
        held, copies = self._held, self._copies
        held.extend((self._clock, clock, each) for each in events)
        self._clock = clock
        due = []
        while held and (held[0][1] + self._wait <= clock or len(held) > _MOST):
            due.append(self._with_copies(held.popleft()[2]))
        oldest = (held[0][0] if held else clock) - _KEPT * self._wait
        stale = [key for key, (seen, _) in copies.items() if seen < oldest]
        for key in stale or list(copies)[:-_MOST]:
            del copies[key]
        return due

    def flush(self, events: list[Event]) -> list[Event]:
        return [*map(self._with_copies, [*(each for *_, each in self._held), *events])]

    def _with_copies(self, event: Event) -> Event:
        if not isinstance(event, Telegram | RastaPdu):
            return event
        pdu = event if isinstance(event, RastaPdu) else event.pdu
        _, found = self._copies.get(pdu.data[: HEADER.size] if pdu else event.frame, (0.0, []))
        return replace(event, copies=tuple(found))
