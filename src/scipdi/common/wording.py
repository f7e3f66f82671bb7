"""Small pieces of wording that every stage shares."""

import re
from collections.abc import Iterable

WHOLE_FRAMES = "capture whole frames (tcpdump -s 0, pktmon --pkt-size 0)"


def printable(text: str) -> str:
    """Escape whatever a terminal would obey or hide, so that wire text stays text."""
    if text.isprintable():
        return text
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def counted(number: int, noun: str, plural: str = "") -> str:
    return f"{number:,} {noun if number == 1 else plural or noun + 's'}"


def in_hex(code: int, size: int = 1) -> str:
    """With two digits for each byte. A number below zero is easier to read in decimal."""
    return f"0x{code:0{2 * size}X}" if code >= 0 else str(code)


def duration(seconds: float) -> str:
    if seconds < 0.9995:
        return f"{seconds * 1000:.0f} ms"
    if seconds < 120:
        return f"{seconds:.1f} s"
    minutes, rest = divmod(round(seconds), 60)
    return f"{minutes} min {rest} s" if minutes < 120 else f"{minutes // 60} h {minutes % 60} min"


def listed(items: Iterable[object], most: int = 6) -> str:
    """`a, b and c`, or the first few and a count of the rest."""
    words = [str(item) for item in items]
    if len(words) > most:
        words = [*words[: most - 1], f"{len(words) - most + 1:,} more"]
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def endpoint(host: str, port: int) -> str:
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"


def natural(name: str) -> str:
    """A sort key by which N2 comes before N10."""
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), name)
