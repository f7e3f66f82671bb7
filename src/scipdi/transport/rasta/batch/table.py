"""The copies of the last few seconds as columns, and how each relates to earlier ones."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, fields
from functools import lru_cache

import numpy as np

from scipdi.capture.records import NANOSECONDS, NO_TIME
from scipdi.common import limits
from scipdi.common.columns import Column
from scipdi.events import LinkId, Moment
from scipdi.layers.codes import SAFETY_SIZES
from scipdi.layers.rasta import SAFETY_HEADER_SIZE, PduType
from scipdi.network.records import FLOW, Datagrams
from scipdi.transport.rasta.batch.lookup import Index, changes, hashed, joined, words
from scipdi.transport.rasta.batch.recognise import BODY_SIZES, HEADER, UNKNOWN, Recognised, Shape
from scipdi.transport.rasta.safety.checks import CHECKS, Successions
from scipdi.transport.rasta.safety.pdu import Pdu
from scipdi.transport.rasta.safety.silence import SHORTEST_PERIOD

_WHOLE_HEADER = f"V{HEADER.itemsize}"
_MANY = 5
_LAST_ORDINARY_TYPE = 0x20  # the generic types come after it, and so does any in the wrong order
_CUT, _NO_CHECK = 1 << 9, 1 << 10  # in `codes`; the second: its shape or its check code is wrong
_RELATED = {
    **dict.fromkeys(("repeat", "regular", "followed", "routine", "visited"), "?"),
    **dict.fromkeys(("born", "confirmed", "retried"), "f8"),
    **dict.fromkeys(("lag", "age"), "f4"),
    **dict.fromkeys(("period", "idle", "behind"), "i4"),
    "origin": "i8",
}


@dataclass(slots=True)
class Table:
    """A row per copy, in the capture's order."""

    header: Column  # of HEADER
    datagram: Column  # its index in its batch
    frame: Column  # its number
    time: Column  # NaN stands for none
    clock: Column
    source: Column  # its capture point
    ip: Column  # as in `Envelopes`
    codes: Column  # equal for copies whose shapes and codes have turned out alike
    code_size: Column  # what is left for the safety code by a fixed body, or by one message
    is_generic: Column  # data that may hold a telegram of the PDI connection itself
    # Keys:
    direction: Column  # sender and receiver
    reverse: Column  # the other way
    route: Column  # the direction, the flow, the envelope, the capture point and the codes
    content: Column  # equal for all copies of a PDU
    # Filled in by `relate`:
    repeat: Column  # an equal copy has come before
    born: Column  # the clock of its PDU's first copy
    origin: Column  # the frame of that copy
    behind: Column  # that copy, in rows
    lag: Column  # seconds behind the first copy at its own capture point's clock
    # The same, for those that are no repeat:
    period: Column  # ms; the pause before the direction's latest heartbeat
    regular: Column  # it is a heartbeat after the same pause as the one before it
    idle: Column  # ms since the PDU before, by TS; 0 if that is not in the table
    confirmed: Column  # the clock at which the PDU that it confirms has passed; or NaN
    retried: Column  # of a request for retransmission: `confirmed` of the PDU that it confirms
    age: Column  # T_alive; or NaN
    followed: Column  # by the next PDU, within half of T_max
    routine: Column  # a heartbeat or one message, in sequence, that no check suspects
    visited: Column

    @classmethod
    def of(cls, datagrams: Datagrams, found: Recognised, clocks: Column) -> Table:
        """`clocks` has one entry per frame."""
        shapes = found.verdicts["shape"]
        rows = np.flatnonzero((shapes == Shape.RASTA) | (shapes == Shape.NEARLY_RASTA))
        frames, frame = datagrams.frames, datagrams.frame[rows]
        headers = found.headers.view(_WHOLE_HEADER).take(rows)
        verdicts = found.verdicts.take(rows)
        sound = (verdicts["shape"] == Shape.RASTA) & (
            verdicts["cut"] | (verdicts["check"] != UNKNOWN)
        )
        codes = verdicts["check"].astype(np.uint16) | verdicts["verified"] * np.uint16(1 << 8)
        codes |= verdicts["cut"] * np.uint16(_CUT) | ~sound * np.uint16(_NO_CHECK)
        header = headers.view(HEADER)
        direction = _direction(header["sender"], header["receiver"])
        reverse = _direction(header["receiver"], header["sender"])
        flows = datagrams.frame_flows.view(f"V{FLOW.size}").ravel().take(frame)
        source, envelopes = frames["source"][frame], datagrams.envelopes
        route = hashed(
            direction,
            joined(source, codes),
            envelopes.marks(frame),
            *words(envelopes.macs(frame)),
            *words(flows),
        )
        numbers = joined(header["sequence"], header["timestamp"])
        content = hashed(direction, numbers, joined(header["type"], header["length"]))
        code_size = header["length"].astype(np.int32) - SAFETY_HEADER_SIZE
        code_size -= np.maximum(BODY_SIZES.take(header["type"]), 0)
        data = np.flatnonzero(header["type"] == PduType.DATA)
        sizes = datagrams.buffer.numbers("<u2", datagrams.start[rows[data]] + HEADER.itemsize)
        code_size[data] = np.where(sizes > 0, code_size[data] - 2 - sizes, -1)
        is_generic = header["type"] == PduType.RETRANSMITTED_DATA
        kinds = datagrams.buffer.numbers("<u2", datagrams.start[rows[data]] + HEADER.itemsize + 3)
        is_alone = np.isin(code_size[data], SAFETY_SIZES)
        is_generic[data] = ~is_alone | (kinds > _LAST_ORDINARY_TYPE)
        stamps = frames["time"][frame]
        time = np.where(stamps == NO_TIME, np.nan, stamps / NANOSECONDS)
        return cls(
            header=header,
            datagram=rows,
            frame=frames["number"][frame],
            time=time,
            clock=clocks[frame],
            source=source,
            ip=envelopes.ip[frame],
            codes=codes,
            code_size=code_size,
            is_generic=is_generic,
            direction=direction,
            reverse=reverse,
            route=route,
            content=content,
            **{name: np.zeros(len(rows), kind) for name, kind in _RELATED.items()},
        )

    def __len__(self) -> int:
        return len(self.frame)

    def after(self, earlier: Table, first: int) -> Table:
        """With the rows of an earlier table from `first` on, on top."""
        pairs = ((getattr(earlier, each.name), getattr(self, each.name)) for each in fields(self))
        return Table(*(_appended(top[first:], rest) for top, rest in pairs))

    def moment(self, row: int) -> Moment:
        time = self.time.item(row)
        return Moment(self.frame.item(row), time if time == time else None, self.clock.item(row))

    def moments(self, rows: Column) -> Iterator[Moment]:
        times = [time if time == time else None for time in self.time[rows].tolist()]
        return map(Moment, self.frame[rows].tolist(), times, self.clock[rows].tolist())

    def pdu(self, row: int) -> Pdu:
        _, _, number, _, kind, receiver, sender, sn, cs, ts, cts = self.header.item(row)
        at, period = self.moment(row), self.period.item(row)
        ids = (receiver, sender) if receiver < sender else (sender, receiver)
        return Pdu(at, number, kind, receiver, sender, sn, cs, ts, cts, ids, period)

    def links(self, rows: Column) -> Iterator[LinkId]:
        ends = self.header["sender"][rows], self.header["receiver"][rows]
        return zip(np.minimum(*ends).tolist(), np.maximum(*ends).tolist(), strict=True)

    def is_answered(self, row: int, seconds: float) -> bool:
        """Whether the other direction has a copy so soon after this one."""
        end = self.clock.searchsorted(self.clock[row] + seconds)
        return bool((self.direction[row:end] == self.reverse[row]).any())

    def longest_pause(self, row: int, seconds: float) -> int:
        """Of the PDUs of this row's link so many seconds around it, the one after the longest."""
        near = slice(*self.clock.searchsorted(self.clock[row] + np.array([-seconds, seconds])))
        of_link = np.isin(self.direction[near], [self.direction[row], self.reverse[row]])
        return int(near.start + (self.idle[near] * of_link).argmax())

    def relate(self, start: int, t_max: float) -> Index:
        """Fill in the rows from `start` on. Gives all rows that are no repeats, by direction.

        A row looks back by twice T_max, so that it does not matter how much more the table holds.
        """
        self._find_repeats(start, 2 * t_max)
        pdus = np.flatnonzero(~self.repeat)
        rows = pdus[pdus.searchsorted(start) :]
        header, clock = self.header, self.clock
        kind, sn, ts = (np.ascontiguousarray(header[n]) for n in ("type", "sequence", "timestamp"))
        cs, cts = header["confirmed_sequence"], header["confirmed_timestamp"]
        by_direction, by_sn = Index(self.direction, pdus), Index(self.direction + _spread(sn), pdus)

        def recent(found: Column) -> Column:
            near: Column = (found >= 0) & (clock[rows] - clock[found] <= 2 * t_max)
            return near

        previous = by_direction.previous[rows]
        before = previous.copy()
        adjacent = recent(before) & (sn[rows] - sn[before] == 1)
        others = rows[~adjacent]
        before[~adjacent] = by_sn.before(self.direction[others] + _spread(sn[others] - 1), others)
        follows, pause = recent(before), clock[rows] - clock[before]
        self.followed[before[follows & (pause < t_max / 2)]] = True

        heartbeat = kind[rows] == PduType.HEARTBEAT
        number, cs_step = header["redundancy_number"], cs[rows] - cs[before]
        self.idle[rows] = idle = np.where(follows, (ts[rows] - ts[before]).view(np.int32), 0)
        # A heartbeat that ends the set-up, or confirms many PDUs, is sent before its time.
        shows = heartbeat & (idle >= SHORTEST_PERIOD) & (number[rows] != 1) & (cs_step < _MANY)
        earlier = np.where(kind[before] == PduType.HEARTBEAT, self.idle[before], 0)
        self.regular[rows] = shows & (abs(idle - earlier) <= idle // 4)
        stalled = (earlier >= SHORTEST_PERIOD) & (idle > 2 * earlier)
        self.period[rows] = shows * np.where(stalled, earlier, idle)
        self._carry_periods(by_direction.order, start, rows[~recent(previous)])

        reverse = self.reverse[rows]
        confirmed = by_sn.before(reverse + _spread(cs[rows]), rows)
        known = recent(confirmed)
        self.confirmed[rows] = np.where(
            known & (ts[confirmed] == cts[rows]), clock[confirmed], np.nan
        )
        asks = known & (kind[rows] == PduType.RETRANSMISSION_REQUEST)
        self.retried[rows] = np.where(asks, self.confirmed[confirmed], np.nan)
        since = np.where(follows, self.confirmed[before], np.nan)
        # A receiver that has asked for retransmission accepts nothing until the response.
        responds = known & (kind[rows] == PduType.RETRANSMISSION_RESPONSE)
        self.age[rows] = clock[rows] - np.where(responds, self.retried[confirmed], since)

        unknown = np.flatnonzero(~known)  # on a one-way tap that is no news
        known[unknown] = by_direction.before(reverse[unknown], np.full_like(unknown, len(self))) < 0
        successions = Successions(
            type=kind[rows],
            type_before=kind[before],
            sn_step=sn[rows] - sn[before],
            number_step=number[rows] - number[before],
            cs_step=cs_step,
            cts_step=(cts[rows] - cts[before]).view(np.int32),
            misshapen=self.codes[rows] >= _CUT,
            same_code_size=self.code_size[rows] == self.code_size[before],
            confirms_seen=known,
            confirms_response=(confirmed > before)
            & (kind[confirmed] == PduType.CONNECTION_RESPONSE),
            unconfirmed=np.where(confirmed >= 0, sn[rows] - cs[confirmed], 0),
        )
        routine = (heartbeat | (kind[rows] == PduType.DATA)) & adjacent
        routine &= (pause > 0) & (pause < t_max / 2) & (self.codes[rows] == self.codes[before])
        for check in CHECKS:
            routine &= ~check.suspects(successions)
        self.routine[rows] = routine
        return by_direction

    def _carry_periods(self, order: Column, start: int, anew: Column) -> None:
        """Give each row without a period that of the one before it, unless it begins `anew`."""
        has_own = self.period > 0
        has_own[:start] = has_own[anew] = True
        self.period[order] = self.period[
            order[np.maximum.accumulate(np.arange(len(order)) * has_own[order])]
        ]

    def _find_repeats(self, start: int, window: float) -> None:
        order = Index(self.content).order
        clock, codes = self.clock[order], self.codes[order]
        begins = changes(self.content[order]) | (np.diff(clock, prepend=0) > window)
        first = order[np.maximum.accumulate(np.arange(len(order)) * begins)]
        repeat = ~begins & ~changes(codes) & (codes < _NO_CHECK)
        new = np.flatnonzero((order >= start) & ~begins)
        rows, first = order[new], first[new]
        self.born[start:], self.origin[start:] = self.clock[start:], self.frame[start:]
        self.behind[rows] = rows - first + self.behind[first]
        self.repeat[rows] = repeat[new]
        self.born[rows], self.origin[rows] = self.born[first], self.origin[first]
        self.lag[rows] = clock[new] - self.born[rows]
        if self.has_several_points:
            self._find_lags_by_clock(start)

    @property
    def has_several_points(self) -> bool:
        return len(self) > 0 and bool(self.source.min() != self.source.max())

    def _find_lags_by_clock(self, start: int) -> None:
        pdus = np.arange(len(self)) - self.behind
        keys = hashed(joined(pdus, (self.source // limits.INTERFACES).astype(np.uint32)))
        order = Index(keys).order
        first = np.empty_like(order)
        first[order] = order[np.maximum.accumulate(np.arange(len(order)) * changes(keys[order]))]
        self.lag[start:] = self.clock[start:] - self.clock[first[start:]]

    def is_overdue(self, rows: Column | slice | int, t_max: float) -> Column:
        """Whether a copy comes so long after its PDU that the capture seems to show the past."""
        overdue: Column = self.clock[rows] - self.born[rows] > t_max / 2
        return overdue

    def following(self, row: int, seconds: float) -> Column:
        """The rows of this row's direction, from its PDU's first copy on for so many seconds."""
        start = max(row - self.behind.item(row), 0)
        end = self.clock.searchsorted(self.clock[start] + seconds, "right")
        return start + np.flatnonzero(
            self.direction[start : max(end, row + 1)] == self.direction[row]
        )


def _direction(senders: Column, receivers: Column) -> Column:
    return hashed(joined(senders, receivers))


@lru_cache(maxsize=limits.LINKS)
def directions_of(link: LinkId) -> tuple[int, ...]:
    """Its two values of `Table.direction`."""
    ends = np.array(link, np.uint32)
    return tuple(_direction(ends, ends[::-1]).tolist())


def _appended(top: Column, rest: Column) -> Column:
    opaque = f"V{top.itemsize}"  # NumPy would copy records field by field
    return np.concatenate([top.view(opaque), rest.view(opaque)]).view(top.dtype)


def _spread(sn: Column) -> Column:
    """Added to a direction's key, it keeps that direction's PDUs together and in order."""
    spread: Column = sn.astype(np.uint64) << np.uint64(20)
    return spread
