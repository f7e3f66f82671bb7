"""Picks RaSTA and bare SCI out of a batch of datagrams, and checks RaSTA's two codes."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from scipdi.common.columns import Column
from scipdi.layers import rasta
from scipdi.layers.codes import CHECK_CODES, CHECK_SIZES, SAFETY_SIZES, SafetyCode
from scipdi.layers.fields import IDENTIFIER_SIZE
from scipdi.layers.sci import PROTOCOL_TYPES
from scipdi.network.records import Datagrams

HEADER = np.dtype([(name, "<" + code) for name, code in rasta.HEADER_FIELDS])
OPTIONS = tuple(CHECK_CODES)
UNKNOWN = 0xFF
_TELLING_BYTES = rasta.REDUNDANCY_SIZE + 4  # the two lengths and the type

_UNLISTED, _VARIABLE = -1000, -2000
BODY_SIZES = np.full(0x1_0000, _UNLISTED, np.int16)
BODY_SIZES[list(rasta.BODY_SIZES)] = list(rasta.BODY_SIZES.values())
BODY_SIZES[list(rasta.DATA_TYPES)] = _VARIABLE
_IS_PROTOCOL = np.zeros(256, bool)
_IS_PROTOCOL[list(PROTOCOL_TYPES)] = True


class Shape(IntEnum):
    """What a datagram looks like, before any link has seen it."""

    FOREIGN = 0
    RASTA = 1  # the outer length, the inner length and the type all fit
    NEARLY_RASTA = 2  # two of them do: RaSTA only on a flow that has carried some
    HEADLESS = 3  # RaSTA, but the snap length has cut its header
    TELEGRAM = 4  # starts like SCI
    REFUSED = 5
    SEGMENT = 6  # a piece of a stream of SCI
    STALL = 7  # of a decrypted stream


VERDICT = np.dtype(
    [
        ("shape", "u1"),
        ("cut", "?"),
        ("check", "u1"),  # index of the option that holds, or UNKNOWN
        ("safety_size", "u1"),  # or UNKNOWN
        ("verified", "?"),
    ]
)


class Recognised(NamedTuple):
    """One row per datagram."""

    headers: Column  # of HEADER
    verdicts: Column  # of VERDICT


def _among(values: Column, choices: tuple[int, ...]) -> Column:
    found: Column = np.logical_or.reduce([values == choice for choice in choices])
    return found


def recognise(datagrams: Datagrams, safety: SafetyCode) -> Recognised:
    headers = datagrams.buffer.records(HEADER, datagrams.start)
    length, captured = datagrams.length, datagrams.captured
    check_size = length - rasta.REDUNDANCY_SIZE - headers["length"]
    body_size = BODY_SIZES[headers["type"]]
    marks = (headers["redundancy_length"] == length).astype(np.uint8)
    marks += _among(check_size, CHECK_SIZES) & (headers["length"] >= rasta.SAFETY_HEADER_SIZE)
    marks += body_size != _UNLISTED
    marks[(length < HEADER.itemsize) | (captured < _TELLING_BYTES)] = 0

    verdicts = np.zeros(len(headers), VERDICT)
    shape = np.where(marks == 3, Shape.RASTA, np.where(marks == 2, Shape.NEARLY_RASTA, 0))
    headless = captured < HEADER.itemsize
    shape[headless] = np.where(marks[headless] == 3, Shape.HEADLESS, Shape.FOREIGN)
    others = np.flatnonzero(shape == Shape.FOREIGN)
    shape[others[_starts_like_sci(datagrams, others)]] = Shape.TELEGRAM
    shape[datagrams.refused] = Shape.REFUSED
    shape[list(datagrams.segments)] = Shape.SEGMENT
    shape[[n for n, each in datagrams.segments.items() if each.stalls]] = Shape.STALL
    verdicts["shape"], verdicts["cut"] = shape, captured < length
    verdicts["check"] = verdicts["safety_size"] = UNKNOWN

    whole = (shape == Shape.RASTA) & (captured == length)
    starts, ends = datagrams.start, datagrams.start + length
    check = verdicts["check"]
    check[whole & (check_size == 0)] = OPTIONS.index("A")
    for size in CHECK_SIZES[1:]:
        rows = np.flatnonzero(whole & (check_size == size))
        for index, code in _likeliest_first(datagrams, rows, size):
            holds = CHECK_CODES[code].holds_for(datagrams.buffer, starts[rows], ends[rows])
            check[rows[holds]] = index
            rows = rows[~holds]

    # A fixed body tells the safety code's size. For data it shows by which size verifies.
    left_over = (
        headers["length"].astype(np.int64) - rasta.SAFETY_HEADER_SIZE - np.maximum(body_size, 0)
    )
    sound, variable = check != UNKNOWN, body_size == _VARIABLE
    fixed = sound & ~variable & _among(left_over, SAFETY_SIZES)
    verdicts["safety_size"][fixed] = left_over[fixed]
    starts, ends = starts + rasta.REDUNDANCY_SIZE, ends - check_size
    for size in SAFETY_SIZES[1:]:
        possible = sound & variable & (left_over >= size) & ~verdicts["verified"]
        rows = np.flatnonzero(possible | (fixed & (left_over == size)))
        if len(rows):
            rows = rows[safety.holds_for(datagrams.buffer, starts[rows], ends[rows], size)]
            verdicts["verified"][rows], verdicts["safety_size"][rows] = True, size
    return Recognised(headers, verdicts)


def _likeliest_first(datagrams: Datagrams, rows: Column, size: int) -> list[tuple[int, str]]:
    """The options of a size, led by the one that holds for the first row, to save trials."""
    if not len(rows):
        return []
    start = datagrams.start[rows[0]]
    first = datagrams.buffer.data[start : start + datagrams.length[rows[0]]]
    options = [(i, name) for i, name in enumerate(OPTIONS) if CHECK_CODES[name].size == size]
    return sorted(options, key=lambda option: not CHECK_CODES[option[1]].holds(first))


def _starts_like_sci(datagrams: Datagrams, rows: Column) -> Column:
    """A cheap first look, at offset 0 and behind a length; `bare` makes the decision."""
    starts = datagrams.start[rows]
    head = datagrams.buffer.matrix(8, starts)
    found = np.zeros(len(rows), bool)
    for offset in (0, 2):
        protocol, low, high = head[:, offset : offset + 3].T
        marks = _IS_PROTOCOL[protocol].astype(np.uint8) + ((low == 0) != (high == 0))
        undecided = np.flatnonzero(marks == 1)
        name = datagrams.buffer.matrix(IDENTIFIER_SIZE, starts[undecided] + offset + 3)
        marks[undecided] += ((name & 0x60 > 0) | (name == 0)).all(axis=1) & (name[:, 0] > 0x20)
        found |= (marks == 2) & (datagrams.captured[rows] > offset + 3)
    return found
