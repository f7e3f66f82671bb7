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
_LONGEST = 2**14  # a frame, unless the partners agree on more; and any message of telegrams
_DEPTH = 4  # of messages inside messages
_FIXED_SIZES = {1: 8, 5: 4}  # by protobuf's wire type
# A DATA frame of a client's stream, plain or padded, in which a message starts.
_START = re.compile(
    rb"\0(?:\0[\5-\xff]|[\1-\x40].)\0(?:[\0\1]%s|[\x08\x09]%s.)[\0\1]\0\0(?!\0\0)[\0-\x3f]."
    % ((rb"[\0-\x7f]..[%s]" % re.escape(bytes(range(1, 256, 2))),) * 2),
    re.DOTALL,
)
_LONGEST_START = _FRAME_HEADER + 1 + _PREFIX


def starts_as_grpc(data: bytes) -> bool:
    """Whether a gRPC message starts before any telegram does."""
    match = _START.search(data)
    return match is not None and next_telegram(data[: match.end() + 40], 0) is None


def carries_telegrams(data: bytes) -> bool:
    return bool(_START.search(data) and GrpcSplitter[None]().add(None, data))


class GrpcSplitter(Splitter[Tag]):
    """A `Splitter` for gRPC. Every message states its length, so nothing is ever undecided."""

    def __init__(self) -> None:
        super().__init__()
        self._messages: dict[int, bytes] = {}  # the unfinished one of each stream
        self._skip = 0  # bytes left of a frame that is too long to keep

    @property
    def unsplit(self) -> None:
        return None

    def __len__(self) -> int:
        size = sum(map(len, self._messages.values()))
        if self._in_step and self._data[3:4] == b"\0":  # the unfinished frame is a DATA frame
            size += len(self._data)
        return size

    def add(self, tag: Tag, data: bytes) -> list[tuple[Tag, bytes]]:
        self._data, self._skip = self._data + data[self._skip :], max(self._skip - len(data), 0)
        found = []
        for stream, payload in self._data_frames():
            for message in self._whole_messages(stream, payload):
                telegrams = list(_telegrams(message, self._has_split))
                self._has_split |= bool(telegrams)
                found += [(tag, each) for each in telegrams]
        return found

    def break_off(self) -> list[tuple[Tag, bytes]]:
        self._data, self._messages, self._skip, self._in_step = b"", {}, 0, False
        return []

    def _data_frames(self) -> Iterator[tuple[int, bytes]]:
        from hyperframe.exceptions import HyperframeError
        from hyperframe.frame import DataFrame, Frame

        while self._find_step() and len(self._data) >= _FRAME_HEADER:
            try:
                frame, size = Frame.parse_frame_header(memoryview(self._data[:_FRAME_HEADER]))
                end = _FRAME_HEADER + size
                if size > _LONGEST:
                    self._skip = max(end - len(self._data), 0)
                    self._messages.pop(frame.stream_id, None)
                elif end > len(self._data):
                    return
                elif isinstance(frame, DataFrame):
                    frame.parse_body(memoryview(self._data[_FRAME_HEADER:end]))
                    yield frame.stream_id, frame.data
                self._data = self._data[end:]
            except HyperframeError:
                self._data, self._in_step = self._data[1:], False

    def _find_step(self) -> bool:
        if not self._in_step:
            match = _START.search(self._data)
            self._in_step = match is not None
            self._data = self._data[match.start() if match else -_LONGEST_START :]
        return self._in_step

    def _whole_messages(self, stream: int, payload: bytes) -> Iterator[bytes]:
        data = self._messages.pop(stream, b"") + payload
        while len(data) >= _PREFIX:
            size = int.from_bytes(data[1:_PREFIX])
            if data[0] > 1 or size > _LONGEST:
                return  # the rest of a message whose start is missing, or of a foreign one
            if _PREFIX + size > len(data):
                break
            message = data[_PREFIX : _PREFIX + size]
            yield _inflated(message) if data[0] else message
            data = data[_PREFIX + size :]
        if data:
            self._messages[stream] = data
            evict_oldest(self._messages, limits.TCP_PIECES)


def _inflated(message: bytes) -> bytes:
    try:
        return zlib.decompressobj(32 + zlib.MAX_WBITS).decompress(message, _LONGEST)  # or gzip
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
