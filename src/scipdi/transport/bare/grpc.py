"""Telegrams in gRPC streams, as the open EULYNX simulators send them.

Only DATA frames matter, so no header is decompressed and a connection can be joined late.
The protobuf schema is unknown: a telegram is any field of bytes that looks like one.
"""

import re
import zlib
from collections.abc import Iterator

from scipdi.common import limits
from scipdi.common.bounded import evict_oldest
from scipdi.layers.reading import is_telegram, likeness
from scipdi.transport.bare.splitter import Splitter, Tag, next_telegram

_FRAME_HEADER = 9
_PREFIX = 5  # of a gRPC message: whether it is compressed, and its length
_DEPTH = 4  # of messages inside messages
_FIXED_SIZES = {1: 8, 5: 4}  # by protobuf's wire type
# A DATA frame of a client's stream, plain or padded, in which a message starts.
_START = re.compile(
    rb"\0(?:\0[\5-\xff]|[\1-\x40].)\0(?:[\0\1]%s|[\x08\x09]%s.)[\0\1]\0\0(?!\0\0)[\0-\x3f]."
    % ((rb"[\0-\x7f]..[%s]" % re.escape(bytes(range(1, 256, 2))),) * 2),
    re.DOTALL,
)
# A client opens with its preface, and a server with its SETTINGS.
_OPENING = re.compile(rb"PRI \* HTTP/2\.0\r\n\r\nSM\r\n\r\n|(?=\0\0.\x04\0\0\0\0\0)", re.DOTALL)
_OPENING_SIZE = 24
_LONGEST_OTHER_FRAME = 2**16


def opens_http_2(data: bytes) -> bool:
    return bool(_OPENING.match(data))


def starts_as_grpc(data: bytes) -> bool:
    """Whether HTTP/2 opens, or a gRPC message starts before any telegram does."""
    if opens_http_2(data):
        return True
    match = _START.search(data)
    return match is not None and next_telegram(data[: match.end() + 40], 0) is None


def carries_telegrams(data: bytes) -> bool:
    return bool(
        (opens_http_2(data) or _START.search(data)) and GrpcSplitter[None]().add(None, data)
    )


class GrpcSplitter(Splitter[Tag]):
    """A `Splitter` for gRPC. Every message states its length, so nothing is ever undecided."""

    def __init__(self) -> None:
        super().__init__()
        self._messages: dict[int, bytes] = {}  # the unfinished one of each stream
        self._unwanted: dict[int, int] = {}  # by stream: the bytes left of one that is too long
        # Of the present frame: its stream, and the bytes of data and of the rest that are to come.
        self._stream = self._data_left = self._skip = 0

    @property
    def unsplit(self) -> None:
        return None

    def __len__(self) -> int:
        size = sum(map(len, self._messages.values())) + self._data_left
        if self._in_step and self._data[3:4] == b"\0":  # the unfinished header is a DATA frame's
            size += len(self._data)
        return size

    def add(self, tag: Tag, data: bytes) -> list[tuple[Tag, bytes]]:
        self._data += data
        found = []
        for stream, payload in self._payloads():
            for message in self._whole_messages(stream, payload):
                telegrams = list(_telegrams(message, self._has_split))
                self._has_split |= bool(telegrams)
                found += [(tag, each) for each in telegrams]
        return found

    def break_off(self) -> list[tuple[Tag, bytes]]:
        self._data, self._messages, self._unwanted, self._in_step = b"", {}, {}, False
        self._data_left = self._skip = 0
        return []

    def _payloads(self) -> Iterator[tuple[int, bytes]]:
        """The data as it comes, since the partners may agree on frames of 16 MB."""
        while self._data and self._find_step():
            if self._data_left:
                payload, self._data = self._data[: self._data_left], self._data[self._data_left :]
                self._data_left -= len(payload)
                yield self._stream, payload
            elif self._skip:
                size = min(self._skip, len(self._data))
                self._data, self._skip = self._data[size:], self._skip - size
            elif not self._begin_frame():
                return

    def _begin_frame(self) -> bool:
        """False if its header is not yet whole."""
        from hyperframe.exceptions import HyperframeError
        from hyperframe.frame import DataFrame, Frame

        if len(self._data) < _FRAME_HEADER:
            return False
        try:
            frame, size = Frame.parse_frame_header(memoryview(self._data[:_FRAME_HEADER]))
        except HyperframeError:
            frame, size = None, 0
        # Bytes that only look like a header would claim megabytes.
        if frame is None or not (isinstance(frame, DataFrame) or size <= _LONGEST_OTHER_FRAME):
            self._data, self._in_step = self._data[1:], False
            return True
        start, self._stream, padding = _FRAME_HEADER, frame.stream_id, size
        if isinstance(frame, DataFrame):
            is_padded = "PADDED" in frame.flags and size > 0
            if len(self._data) < start + is_padded:
                return False
            padding = self._data[start] if is_padded else 0
            start, size = start + is_padded, size - is_padded
        self._data, self._skip = self._data[start:], min(padding, size)
        self._data_left = size - self._skip
        return True

    def _find_step(self) -> bool:
        if self._in_step:
            return True
        if opening := _OPENING.match(self._data):
            self._data, self._in_step = self._data[opening.end() :], True
        elif start := _START.search(self._data):
            self._data, self._in_step = self._data[start.start() :], True
        else:
            self._data = self._data[-_OPENING_SIZE:]
        return self._in_step

    def _whole_messages(self, stream: int, payload: bytes) -> Iterator[bytes]:
        unwanted, data = self._unwanted.pop(stream, 0), self._messages.pop(stream, b"") + payload
        while len(data) >= unwanted + _PREFIX:
            data, unwanted = data[unwanted:], 0
            end = _PREFIX + int.from_bytes(data[1:_PREFIX])
            if data[0] > 1:
                return  # the rest of a message whose start is missing
            if end > _PREFIX + limits.GRPC_MESSAGE_BYTES:
                unwanted = end
                self.unread += self._has_split
            elif end > len(data):
                break
            else:
                yield _inflated(data[_PREFIX:end]) if data[0] else data[_PREFIX:end]
                data = data[end:]
        if unwanted > len(data):
            self._unwanted[stream] = unwanted - len(data)
            evict_oldest(self._unwanted, limits.TCP_PIECES)
        elif data[unwanted:]:
            self._messages[stream] = data[unwanted:]
            evict_oldest(self._messages, limits.TCP_PIECES)


def _inflated(message: bytes) -> bytes:
    try:
        inflater = zlib.decompressobj(32 + zlib.MAX_WBITS)  # for gzip too
        return inflater.decompress(message, limits.GRPC_MESSAGE_BYTES)
    except zlib.error:
        return b""


def _telegrams(message: bytes, known: bool, depth: int = 0) -> Iterator[bytes]:
    """The telegrams in a protobuf message. If earlier ones are `known`, less proof will do."""
    for field in _byte_fields(message):
        if is_telegram(field):
            yield field
        elif depth < _DEPTH and (inner := list(_telegrams(field, False, depth + 1))):
            yield from inner
        elif known and likeness(field) >= 2:
            yield field


def _byte_fields(message: bytes) -> Iterator[bytes]:
    """The fields of bytes in a message. The protobuf library would need its schema."""
    at = 0
    while at < len(message):
        key, at = _varint(message, at)
        if (kind := key & 7) in _FIXED_SIZES:
            at += _FIXED_SIZES[kind]
            continue
        value, at = _varint(message, at)
        if kind == 2 and at + value <= len(message):
            yield message[at : at + value]
            at += value
        elif kind != 0:
            return


def _varint(data: bytes, at: int) -> tuple[int, int]:
    value = 0
    for count, byte in enumerate(data[at : at + 10]):
        value |= (byte & 0x7F) << 7 * count
        if byte < 0x80:
            return value, at + count + 1
    return value, len(data)
