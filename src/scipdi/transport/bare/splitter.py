"""Telegrams out of the bytes of a stream that come in order, with or without a length first."""

import re
from collections import deque
from typing import Generic, TypeVar

from scipdi.layers.reading import Reading, is_telegram, likeness, read
from scipdi.layers.sci import HEADER_SIZE, LONGEST, PROTOCOL_TYPES

_TYPES = b"[%s](?:[^\0]\0|\0[^\0])" % re.escape(bytes(PROTOCOL_TYPES))
# A telegram's last byte and the next one's length can look like the two types as well.
_TELEGRAM = re.compile(b"%s(?=[!-~])(?!%s[!-~])" % (_TYPES, _TYPES))
_FILLER = re.compile(rb"\r?\n|\0{4,}")  # what a bench may put behind each telegram
_PREFIX = 2

Tag = TypeVar("Tag")


def next_telegram(data: bytes, position: int) -> int | None:
    for match in _TELEGRAM.finditer(data, position):
        if is_telegram(data[match.start() : match.start() + HEADER_SIZE]):
            return match.start()
    return None


def prefixed_size(data: bytes, start: int) -> int | None:
    size = int.from_bytes(data[start - _PREFIX : start], "little") if start >= _PREFIX else 0
    return size if HEADER_SIZE <= size <= LONGEST else None


def _without_filler(data: bytes) -> bytes:
    if data[-1] not in b"\n\0":
        return data
    size = read(data).defined_size
    return data[:size] if _FILLER.fullmatch(data, size) else data


class Splitter(Generic[Tag]):
    """Cuts the bytes of a stream into telegrams, and keeps the bytes that are left over.

    Each piece of the stream comes with a tag. A telegram gets the tag of the piece with its last
    byte.
    """

    def __init__(self) -> None:
        self._data = b""
        self._pieces: deque[tuple[int, Tag]] = deque()  # where each ends in `_data`
        self._in_step = False  # `_data` begins where a telegram has ended
        self._has_split = False
        self._prefixed: bool | None = None  # None until a telegram has shown it
        self._older_sizes: dict[bytes, int] = {}  # by protocol and type, once seen whole
        # The last piece's tag, if it ends in what may be a telegram or the start of a longer one.
        self.undecided: Tag | None = None
        self.unread = 0  # messages around telegrams that were too long, for the caller to take

    def __len__(self) -> int:
        return len(self._data)

    @property
    def unsplit(self) -> bytes | None:
        """All that it holds, as long as it has found no telegram."""
        return None if self._has_split else self._data

    @property
    def is_short(self) -> bool:
        """Whether what is undecided has fewer bytes than its type's present layout."""
        reading = self._undecided()
        return reading.defined_size > len(reading.data) or self.has_older_layout

    @property
    def has_older_layout(self) -> bool:
        reading = self._undecided()
        return bool(reading.layer.older_form_of) and reading.defined_size == len(reading.data)

    def _undecided(self) -> Reading:
        return read(self._data[self._start() :])

    def add(self, tag: Tag, data: bytes) -> list[tuple[Tag, bytes]]:
        self._data += data
        self._pieces.append((len(self._data), tag))
        found = []
        while (start := self._start()) is not None and (size := self._size(start)):
            found.append(self._take(start, size))
        self.undecided = tag if start is not None and not self._prefix(start) else None
        if start is None and len(self._data) > LONGEST:
            self._drop(len(self._data) - _PREFIX - HEADER_SIZE)
        return found

    def decide(self, complete: bool) -> list[tuple[Tag, bytes]]:
        """Stop waiting for more bytes of the undecided telegram, and return it if it counts.

        `complete` says that its sender has had time to finish. If not, it may just be cut here.
        """
        start = None if self.undecided is None else self._start()
        self.undecided = None
        if start is None:
            return []
        reading = self._undecided()
        if complete:
            if reading.layer.older_form_of:
                self._older_sizes[reading.data[:3]] = len(reading.data)
            return [self._take(start, len(reading.data))]
        by_chance = reading.layer.older_form_of and not self._older_sizes
        if by_chance or reading.defined_size > len(reading.data):
            return []
        return [self._take(start, reading.defined_size)]

    def break_off(self) -> list[tuple[Tag, bytes]]:
        """Start anew, because the next bytes are missing. Returns a last whole telegram."""
        found = self.decide(complete=False)
        self._drop(len(self._data))
        self._prefixed = bool(self._prefixed)
        return found

    def _start(self) -> int | None:
        data = self._data
        if self._in_step and len(data) >= HEADER_SIZE:  # here a faulty header will do
            if likeness(data[_PREFIX:]) >= 2 and prefixed_size(data, _PREFIX):
                return _PREFIX
            if likeness(data) >= 2 and data[HEADER_SIZE - 1] in b"_\0":
                return 0
        return next_telegram(data, 0)

    def _prefix(self, start: int) -> int | None:
        """The length that stands before the telegram at `start`, if there is one.

        After a hole, the last bytes of a telegram may look like the length of the next.
        """
        size = prefixed_size(self._data, start)
        aligned = start == _PREFIX and (self._in_step or self._prefixed is None)
        if size is None or aligned or self._prefixed:
            return size
        reading = read(self._data[start : start + size].ljust(size, b"\0"))
        return size if not reading.open_ended and reading.defined_size == size else None

    def _size(self, start: int) -> int | None:
        """The size of the telegram at `start`, or None until it is known to be whole."""
        data, there = self._data, len(self._data) - start
        if size := self._prefix(start):
            return size if size <= there else None
        if (following := next_telegram(data, start + HEADER_SIZE)) is not None:
            prefix = self._prefixed or (not self._in_step and self._prefix(following))
            return following - start - (_PREFIX if prefix else 0)
        if there >= LONGEST or there == self._older_sizes.get(data[start : start + 3]):
            return there
        reading = read(_without_filler(data[start:]))
        certain = not (reading.open_ended or reading.layer.older_form_of)
        return there if certain and len(reading.data) == reading.defined_size else None

    def _take(self, start: int, size: int) -> tuple[Tag, bytes]:
        data = self._data[start : start + size]
        if not self._prefix(start):
            # Behind bytes of unknown meaning, a surplus may be more of them.
            data = data[: read(data).defined_size] if start else _without_filler(data)
        tag = next(tag for end, tag in self._pieces if end >= start + len(data))
        self._prefixed = bool(self._prefixed or self._prefix(start))
        self._drop(start + size)
        self._in_step = self._has_split = True
        return tag, data

    def _drop(self, size: int) -> None:
        self._data, self._in_step = self._data[size:], False
        self._pieces = deque((end - size, tag) for end, tag in self._pieces if end > size)
