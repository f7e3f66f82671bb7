"""RaSTA's check codes (CRC) and safety codes (MD4, BLAKE2b), for many PDUs at once."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property
from hashlib import blake2b
from typing import Any

import anycrc
import numpy as np

from scipdi.common.columns import Buffer, Column
from scipdi.settings import STANDARD_MD4, Md4Words

CHECK_SIZES = (0, 2, 4)
SAFETY_SIZES = (0, 8, 16)
_FEWEST_FOR_TABLES = 1000  # messages of one size


@dataclass(frozen=True)
class CheckCode:
    """One of RaSTA's options A to E for the check code, with the parameters of its CRC."""

    option: str
    size: int
    polynomial: int = 0
    reflected: bool = False
    inverted: bool = False  # starts from all ones, and is inverted at the end

    @cached_property
    def _crc(self) -> Any:
        ones = 2 ** (8 * self.size) - 1 if self.inverted else 0
        return anycrc.CRC(
            width=8 * self.size,
            poly=self.polynomial,
            init=ones,
            refin=self.reflected,
            refout=self.reflected,
            xorout=ones,
        )

    def of(self, data: bytes) -> bytes:
        """The code as it is sent: low byte first, for every option."""
        return int(self._crc.calc(data)).to_bytes(self.size, "little") if self.size else b""

    def holds(self, datagram: bytes) -> bool:
        cut = len(datagram) - self.size
        return self.of(datagram[:cut]) == datagram[cut:]

    def holds_for(self, buffer: Buffer, starts: Column, ends: Column) -> Column:
        cuts = ends - self.size
        sizes, computed = cuts - starts, np.empty(len(starts), np.int64)
        for size in np.flatnonzero(np.bincount(sizes)).tolist():
            rows = np.flatnonzero(sizes == size)
            computed[rows] = self._of_many(buffer.matrix(size, starts[rows]))
        verdicts: Column = computed == buffer.numbers(f"<u{self.size}", cuts)
        return verdicts

    def _of_many(self, messages: Column) -> Column:
        """The CRC of each row. The library takes only one message at a time.

        A CRC is linear, so many are faster to compute from a table for each byte position.
        """
        if len(messages) < _FEWEST_FOR_TABLES:
            return np.array([self._crc.calc(each.tobytes()) for each in messages])
        codes = np.full(len(messages), self._crc.calc(bytes(messages.shape[1])), np.uint32)
        for following, column in enumerate(messages.T[::-1]):
            codes ^= _byte_table(self._crc, following).take(column)
        return codes


@cache
def _byte_table(crc: Any, following: int) -> Column:
    """What each value of a byte adds to the code, if so many bytes follow it."""
    codes = np.array([crc.calc(bytes([each]) + bytes(following)) for each in range(256)], np.uint32)
    table: Column = codes ^ codes[0]
    return table


CHECK_CODES = {
    code.option: code
    for code in (
        CheckCode("A", 0),
        CheckCode("B", 4, 0xEE5B42FD),
        CheckCode("C", 4, 0x1EDC6F41, reflected=True, inverted=True),
        CheckCode("D", 2, 0x1021, reflected=True),
        CheckCode("E", 2, 0x8005, reflected=True),
    )
}

# RFC 1320: per round, the order of the message words, the rotations and the added constant.
_ROUNDS = (
    (range(16), (3, 7, 11, 19), 0),
    ((0, 4, 8, 12, 1, 5, 9, 13, 2, 6, 10, 14, 3, 7, 11, 15), (3, 5, 9, 13), 0x5A827999),
    ((0, 8, 4, 12, 2, 10, 6, 14, 1, 9, 5, 13, 3, 11, 7, 15), (3, 9, 11, 15), 0x6ED9EBA1),
)
_MIXES: tuple[Callable[[Column, Column, Column], Column], ...] = (
    lambda x, y, z: z ^ (x & (y ^ z)),
    lambda x, y, z: (x & y) | (z & (x | y)),
    lambda x, y, z: x ^ y ^ z,
)
_BLOCK = 64
_END_MARK = 0x80


def md4(buffer: Buffer, starts: Column, sizes: Column, initial: Md4Words) -> Column:
    """One 16-byte row per message.

    Our own, because no library lets the caller set the initial words, as plants do, and none
    hashes a batch in one call.
    """
    digests = np.empty(len(starts), "V16")
    blocks = (sizes + 8) // _BLOCK + 1
    for count in np.flatnonzero(np.bincount(blocks)).tolist():
        rows = np.flatnonzero(blocks == count)
        words = _padded(buffer, starts[rows], sizes[rows], count * _BLOCK)
        state = [np.full(len(rows), word, np.uint32) for word in initial]
        for block in range(count):
            state = _compress(state, words[16 * block : 16 * block + 16])
        digests[rows] = np.column_stack(state).astype("<u4", copy=False).view("V16").ravel()
    return digests.view(np.uint8).reshape(-1, 16)


def _padded(buffer: Buffer, starts: Column, sizes: Column, width: int) -> Column:
    """The padded messages, one column of 32-bit words each."""
    words = np.zeros((width // 4, len(sizes)), np.uint32)
    # Nearly all are heartbeats, so each word is masked only in the messages that reach it.
    shortest, longest = int(sizes.min()) // 4, int(sizes.max()) // 4 + 1
    words[:shortest] = buffer.matrix(4 * shortest, starts).view("<u4").T if shortest else 0
    words[shortest] = _END_MARK
    rows = np.flatnonzero(sizes > 4 * shortest)
    tails = buffer.matrix(4 * (longest - shortest), starts[rows] + 4 * shortest)
    tails *= np.arange(4 * shortest, 4 * longest) < sizes[rows, None]
    tails[np.arange(len(rows)), sizes[rows] - 4 * shortest] = _END_MARK
    words[shortest:longest, rows] = tails.view("<u4").T
    words[-2] = sizes * 8
    return words


def _compress(state: list[Column], words: Column) -> list[Column]:
    a, b, c, d = state
    for mix, (order, rotations, constant) in zip(_MIXES, _ROUNDS, strict=True):
        for step, word in enumerate(order):
            mixed = mix(b, c, d)
            mixed += a
            mixed += words[word]
            mixed += constant
            # In place, which keeps the columns in the processor's cache.
            carried = mixed >> (32 - rotations[step % 4])
            mixed <<= rotations[step % 4]
            mixed |= carried
            a, b, c, d = d, mixed, b, c
    return [before + after for before, after in zip(state, (a, b, c, d), strict=True)]


@dataclass(frozen=True, repr=False)  # no repr: the fields are secrets
class SafetyCode:
    """Computes RaSTA's safety code: MD4 from the given initial words, or BLAKE2b with a key."""

    md4_iv: Md4Words = STANDARD_MD4
    key: bytes | None = None

    def of_many(self, buffer: Buffer, starts: Column, sizes: Column, size: int) -> Column:
        if self.key is None:
            return md4(buffer, starts, sizes, self.md4_iv)[:, :size]
        # BLAKE2b is told the digest size; it is not cut like MD4.
        digests = b"".join(
            blake2b(buffer.data[start : start + length], key=self.key, digest_size=size).digest()
            for start, length in zip(starts.tolist(), sizes.tolist(), strict=True)
        )
        return np.frombuffer(digests, np.uint8).reshape(-1, size)

    def of(self, data: bytes, size: int) -> bytes:
        if not size:
            return b""
        return self.of_many(Buffer(data), np.array([0]), np.array([len(data)]), size).tobytes()

    def holds(self, pdu: bytes, size: int) -> bool:
        return self.of(pdu[:-size], size) == pdu[-size:]

    def holds_for(self, buffer: Buffer, starts: Column, ends: Column, size: int) -> Column:
        computed = np.ascontiguousarray(self.of_many(buffer, starts, ends - size - starts, size))
        same = computed.view("<u8") == buffer.matrix(size, ends - size).view("<u8")
        verdicts: Column = same.all(axis=1)
        return verdicts
