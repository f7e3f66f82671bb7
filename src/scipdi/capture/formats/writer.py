"""Frames as pcapng bytes."""

import struct

from scipdi.capture.formats.pcapng import APPLICATION, BYTE_ORDER_MARK, GAP, Block, Option
from scipdi.capture.records import NO_TIME, Frames, SourceEnded

_LONGEST_OPTION = 0xFFFF


def _padded(data: bytes) -> bytes:
    return data + bytes(-len(data) % 4)


def _block(kind: Block, body: bytes, options: list[tuple[Option, bytes]]) -> bytes:
    if options:
        body += b"".join(
            struct.pack("<HH", code, len(value)) + _padded(value) for code, value in options
        ) + bytes(4)
    size = len(body) + 12
    return struct.pack("<II", kind, size) + body + struct.pack("<I", size)


def _statistics(interface: int, time: int, option: Option, value: bytes) -> bytes:
    body = struct.pack("<III", interface, time >> 32, time & 0xFFFFFFFF)
    return _block(Block.STATISTICS, body, [(option, value[:_LONGEST_OPTION])])


class PcapngEncoder:
    """Encodes one file: `header` first, then the other methods' results in call order."""

    def __init__(self, names: list[str] | None = None) -> None:
        self._names = names or []  # of the interfaces, by a frame's `source`
        self._interfaces: dict[tuple[int, int], int] = {}
        self._drops = 0

    @staticmethod
    def header() -> bytes:
        body = struct.pack("<IHHq", BYTE_ORDER_MARK, 1, 0, -1)
        return _block(Block.SECTION, body, [(Option.APPLICATION, APPLICATION)])

    def interface(self, source: int, link: int) -> bytes:
        """The block that describes an interface, or nothing if it has been written."""
        if (source, link) in self._interfaces:
            return b""
        self._interfaces[source, link] = len(self._interfaces)
        options = [(Option.TIME_RESOLUTION, b"\x09")]
        if source < len(self._names):
            options.append((Option.INTERFACE_NAME, self._names[source].encode(errors="replace")))
        body = struct.pack("<HHI", min(link, 0xFFFF), 0, 0)
        return _block(Block.INTERFACE, body, options)

    def frames(self, frames: Frames, comments: dict[int, list[str]] | None = None) -> bytes:
        """The blocks of a batch. The keys of `comments` are frame numbers."""
        blocks = []
        for start, captured, length, time, number, link, source in frames.rows.tolist():
            blocks.append(self.interface(source, link))
            stamp = 0 if time == NO_TIME else time
            index = self._interfaces[source, link]
            body = struct.pack("<5I", index, stamp >> 32, stamp & 0xFFFFFFFF, captured, length)
            body += _padded(frames.data[start : start + captured])
            texts = comments.get(number, ()) if comments else ()
            options = [(Option.COMMENT, text.encode()[:_LONGEST_OPTION]) for text in texts]
            blocks.append(_block(Block.PACKET, body, options))
        return b"".join(blocks)

    def statistics(self, time: int, drops: int = 0) -> bytes:
        """Says that the capture was running at `time`, or has lost `drops` more frames."""
        self._drops += drops
        return _statistics(0, time, Option.INTERFACE_DROPS, struct.pack("<Q", self._drops))

    def gap(self, time: int, ended: SourceEnded) -> bytes:
        """Says that an interface shows nothing from here on, until its next frame."""
        comment = GAP + ended.reason.encode()
        return b"".join(
            _statistics(index, time, Option.COMMENT, comment)
            for (source, _), index in self._interfaces.items()
            if source == ended.source
        )

    @staticmethod
    def comment(time: int, text: str) -> bytes:
        """The block of a comment that belongs to no frame."""
        return _statistics(0, time, Option.COMMENT, text.encode())
