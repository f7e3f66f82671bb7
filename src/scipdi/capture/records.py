"""What the capture stage hands on."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from scipdi.common.columns import Column
from scipdi.events import CapturePoint

NO_TIME = np.iinfo(np.int64).min
LATEST = 2**62  # so that differences of times cannot overflow
NANOSECONDS = 10**9

# Link types, as tcpdump.org numbers them.
ETHERNET = 1
RAW_IP = 101
LOG_LINE = 147  # DLT_USER0, the first for private use: the bytes of one line of a text log
NOT_A_PACKET = 0x1_0000  # ours: a pcapng block that Wireshark numbers like a frame

FRAME = np.dtype(
    [
        ("start", "i8"),  # in `Frames.data`
        ("captured", "i8"),
        ("length", "i8"),  # on the wire
        ("time", "i8"),  # nanoseconds since 1970, or NO_TIME
        ("number", "i8"),
        ("link", "i4"),
        ("source", "i4"),  # its capture point: limits.INTERFACES for each clock, and its interface
    ]
)
WHOLE_FRAME = np.dtype(f"V{FRAME.itemsize}")  # NumPy copies this far faster than field by field


@dataclass(frozen=True, slots=True)
class Frames:
    """A batch of frames: their bytes, and a row for each that says where it is and when it came."""

    data: bytes
    rows: Column  # of FRAME
    # Frame number -> what Wireshark decrypted from its TLS or DTLS records.
    plaintext: Mapping[int, bytes] = field(default_factory=dict)

    @classmethod
    def of(cls, packets: Sequence[bytes], times: Sequence[int], link: int, first: int) -> "Frames":
        """A batch of whole packets, numbered from `first`."""
        rows = np.zeros(len(packets), FRAME)
        rows["captured"] = rows["length"] = [len(packet) for packet in packets]
        rows["start"] = np.cumsum(rows["captured"]) - rows["captured"]
        rows["time"] = times
        rows["number"] = np.arange(first, first + len(packets))
        rows["link"] = link
        return cls(b"".join(packets), rows)

    def select(self, which: Column | slice) -> "Frames":
        return Frames(self.data, self.rows[which], self.plaintext)

    def packets(self) -> list[bytes]:
        places = zip(self.rows["start"].tolist(), self.rows["captured"].tolist(), strict=True)
        return [self.data[start : start + size] for start, size in places]


def concatenate(batches: Sequence[Frames]) -> Frames:
    """One batch that holds a copy of just the bytes that the given ones use."""
    data, rows, size = [], [], 0
    for batch in batches:
        moved = batch.rows.view(WHOLE_FRAME).copy().view(FRAME)
        first, last = moved["start"].min(), (moved["start"] + moved["captured"]).max()
        data.append(batch.data[first:last])
        moved["start"] += size - first
        rows.append(moved.view(WHOLE_FRAME))
        size += last - first
    return Frames(b"".join(data), np.concatenate(rows).view(FRAME))


class Idle(NamedTuple):
    """A live capture was running at this time, in nanoseconds, whether or not frames came."""

    time: int


class Damage(NamedTuple):
    """An input cannot be read past some point."""

    message: str


@dataclass(frozen=True, slots=True)
class Drops:
    """The capturing machine lost this many more frames."""

    count: int


class Break(NamedTuple):
    """Something may be missing before the next frames, for example between two files."""

    message: str


class SourceEnded(NamedTuple):
    """A file has ended or an interface has gone, and what follows may not show the same links."""

    source: int
    goes_on: bool  # a next file may continue it; if not, only files that ran beside it are left
    reason: str = ""  # for the user, where it is not just the end of a file


class Found(NamedTuple):
    """One of several capture points, with the `source` of its first interface."""

    source: int
    point: CapturePoint


class Described(NamedTuple):
    """A file has this interface. It need not give it a name."""

    source: int
    name: str


class OnlyHeartbeats(NamedTuple):
    """The frames that a saved file leaves out of the link with these ids held no telegram."""

    ids: tuple[int, int]


class Marked(NamedTuple):
    """The user has marked this moment."""

    time: int
    text: str


class Remark(NamedTuple):
    """A note about an input."""

    rule: str
    message: str


class Unread(NamedTuple):
    """Parts of the input that yielded no frame."""

    lines: int = 0
    encrypted_records: int = 0


@dataclass(frozen=True, slots=True, repr=False)  # no repr: it is a secret
class Keys:
    """TLS keys that a pcapng holds."""

    keylog: bytes


Record = (
    Frames
    | Found
    | Described
    | Idle
    | Damage
    | Drops
    | Break
    | SourceEnded
    | OnlyHeartbeats
    | Marked
    | Remark
    | Unread
    | Keys
)


class Damaged(Exception):
    """Raised by a reader after it has yielded everything before the damage."""


class Corrupt(Damaged):
    """Packed data has changed. Nothing tells where, so no byte of it can be trusted."""
