"""Texts, numbers, bytes, addresses and slices, as Wireshark 4.4 reads them in a filter."""

import re
from collections.abc import Callable
from functools import lru_cache
from ipaddress import IPv4Network, IPv6Network
from math import prod

from scipdi.common.wording import printable
from scipdi.errors import InputError

_ESCAPES = dict(zip("abfnrtv\\'\"", "\a\b\f\n\r\t\v\\'\"", strict=True))
_ESCAPE = re.compile(r"\\(?:([0-7]{1,3})|x([0-9a-fA-F]{1,2})|u([0-9a-fA-F]{4})|(.))")
_MOST_REPEATS = 100_000
_PATIENCE = 1.0  # seconds for one search


def unescaped(text: str) -> str:
    """The text with C's escapes resolved. Other escapes stay, for regular expressions."""

    def character(match: re.Match[str]) -> str:
        octal, short, long, other = match.groups()
        if other:
            return _ESCAPES.get(other, match[0])
        return chr(int(octal, 8) if octal else int(short or long, 16))

    return _ESCAPE.sub(character, text)


def number(word: str) -> int | float | None:
    try:
        if word.startswith("'"):
            return ord(unescaped(word[1:-1]))
        if re.fullmatch(r"-?\d+\.\d+", word):
            return float(word)
        return int(word, 8) if re.fullmatch(r"0\d+", word) else int(word, 0)
    except (ValueError, TypeError):
        return None


def octets(word: str) -> bytes:
    """A number that fits is one byte, so 30 is not 0x30. All else is hex, or `ValueError`."""
    value = number(word)
    if isinstance(value, int) and 0 <= value <= 0xFF:
        return bytes([value])
    return bytes.fromhex(re.sub(r"^0x|[:.-]", "", word).zfill(2))


def subnet(word: str, size: int | None) -> tuple[bytes, bytes]:
    """The first and the last address that a word stands for, or `ValueError`."""
    network = (IPv4Network if size == 4 else IPv6Network)(word, strict=False)
    return network.network_address.packed, network.broadcast_address.packed


def matcher(text: str) -> Callable[[str], bool]:
    """Searches by a regular expression, or raises `ValueError`.

    Python's own module lacks POSIX classes, and cannot give up a search that would take years.
    """
    import regex

    # The library unrolls each count, and counts behind brackets multiply.
    counts = [(bool(group), int(n)) for group, n in re.findall(r"(\)?)\{(\d{1,9})", text)]
    nested = prod(max(n, 1) for is_group, n in counts if is_group)
    if nested * max((n for is_group, n in counts if not is_group), default=1) > _MOST_REPEATS:
        raise ValueError(f"it has more than {_MOST_REPEATS:,} repeats")
    try:
        pattern = regex.compile(text, regex.IGNORECASE)
    except (regex.error, RecursionError, OverflowError) as error:
        raise ValueError(getattr(error, "msg", "it is too large")) from None

    @lru_cache(maxsize=4096)
    def matches(value: str) -> bool:
        try:
            return pattern.search(value, timeout=_PATIENCE) is not None
        except TimeoutError:
            raise InputError(
                f"the regular expression {printable(text)} takes too long on '{printable(value)}'. "
                "Avoid a repeat inside a repeat, as in (a+)*"
            ) from None

    return matches


def ranges(text: str) -> list[tuple[int, int | None]]:
    """The start and the size of each part of a slice, or `ValueError`."""
    found = []
    for part in text.split(","):
        match = re.fullmatch(r"\s*(-?\w+)?\s*(?:(:)\s*(\w+)?|-\s*(-?\w+))?\s*", part)
        if not (match and part.strip()):
            raise ValueError(part)
        start = _integer(match[1] or "0")
        size = _integer(match[3]) if match[3] else None if match[2] else 1
        if match[4]:
            last = _integer(match[4])
            size = last - start + 1 if (start < 0) == (last < 0) else 0
        if size is not None and size < 1:
            raise ValueError(part)
        found.append((start, size))
    return found


def _integer(word: str) -> int:
    if not isinstance(value := number(word), int):
        raise ValueError(word)
    return value
