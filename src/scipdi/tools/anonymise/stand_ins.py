"""What takes the place of each name, address, id and checksum, and the file that lists them."""

import json
from collections.abc import Callable
from ipaddress import ip_address
from typing import Any

from scipdi.errors import InputError

_FORMAT = 1
_KINDS = ("names", "checksums", "rasta_ids", "mac_addresses", "ip_addresses")
_FIRST_ID = 0x7A00_0001
_MAC_PREFIX = bytes.fromhex("025c1d")  # locally administered
_GROUP_BIT = 1
# For each size of address: the bytes that its kind of network gets, and the first host in it.
_IP_FORMS = {4: (1, bytes([64, 85, 85])), 16: (2, bytes.fromhex("5c1d") + bytes(11) + b"\x55")}
_FIRST_NETWORKS = {
    4: (*range(100, 127), *range(11, 100), *range(128, 224)),
    16: range(0xFD00, 0xFE00),
}


class StandIns:
    """The table of stand-ins. It only counts, so no stand-in can be traced back without it."""

    def __init__(self, stored: bytes | None = None) -> None:
        self.table: dict[str, dict[str, str]] = {kind: {} for kind in _KINDS}
        # Of the IP addresses: the stand-in of each start, as text of 0 and 1 behind its size.
        self._prefixes: dict[str, str] = {}
        self._networks = dict.fromkeys(_IP_FORMS, 0)
        if stored is not None:
            self._load(stored)

    def _load(self, stored: bytes) -> None:
        try:
            document: Any = json.loads(stored)
            if document["format"] != _FORMAT:
                raise ValueError
            self.table = {kind: dict(document[kind]) for kind in _KINDS}
            for original, stand_in in self.table["ip_addresses"].items():
                self._learn_prefixes(ip_address(original).packed, ip_address(stand_in).packed)
            for kind, parse in _PARSERS.items():
                for original, stand_in in self.table[kind].items():
                    if not parse(original, stand_in):
                        raise ValueError
        except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
            raise InputError("it is no table that --anonymise-map has written") from None

    def encode(self) -> bytes:
        return json.dumps({"format": _FORMAT, **self.table}, indent=1).encode() + b"\n"

    def _of(self, kind: str, original: str, make: Callable[[int], str]) -> str:
        known = self.table[kind]
        if original not in known:
            known[original] = make(len(known))
        return known[original]

    def name(self, original: str) -> str:
        """One that is empty, or holds a control character, is a fault and stays one."""
        flaw = "\x01" * any(c < " " or "\x7f" <= c <= "\x9f" for c in original)
        return original and self._of("names", original, lambda n: f"ANON{n + 1}{flaw}")

    def checksum(self, original: bytes) -> bytes:
        def make(n: int) -> str:
            return (b"\xc5" * len(original) + (n + 1).to_bytes(2))[-len(original) :].hex()

        return original and bytes.fromhex(self._of("checksums", original.hex(), make))

    def rasta_id(self, original: int) -> int:
        return int(self._of("rasta_ids", f"0x{original:X}", lambda n: f"0x{_FIRST_ID + n:X}"), 16)

    def mac_address(self, original: str) -> bytes:
        raw = bytes.fromhex(original.replace(":", ""))

        def make(n: int) -> str:
            first = _MAC_PREFIX[0] | raw[0] & _GROUP_BIT
            return bytes([first, *_MAC_PREFIX[1:], *(n + 1).to_bytes(4)[1:]]).hex(":")

        if _is_nobodys(raw):
            return raw
        return bytes.fromhex(self._of("mac_addresses", original, make).replace(":", ""))

    def ip_address(self, original: str) -> bytes:
        """Two stand-ins share as many first bits as their originals, from a byte on."""
        raw = ip_address(original).packed
        if _is_nobodys(raw):
            return raw
        return ip_address(
            self._of("ip_addresses", original, lambda _: self._new_address(raw))
        ).packed

    def _new_address(self, raw: bytes) -> str:
        size, (head, first_host) = len(raw), _IP_FORMS[len(raw)]
        bits, usual = _bits(raw), _bits(bytes(head) + first_host)
        lengths = range(8 * size, 8 * head - 1, -1)
        shared = next((n for n in lengths if f"{size} {bits[:n]}" in self._prefixes), None)
        if shared is None:
            networks = _FIRST_NETWORKS[size]
            start = _bits(networks[self._networks[size] % len(networks)].to_bytes(head))
        else:
            sibling = self._prefixes[f"{size} {bits[:shared]}{_other(bits[shared])}"]
            start = sibling[:-1] + _other(sibling[-1])
        stand_in = int(start + usual[len(start) :], 2).to_bytes(size)
        self._learn_prefixes(raw, stand_in)
        return str(ip_address(stand_in))

    def _learn_prefixes(self, raw: bytes, stand_in: bytes) -> None:
        size, bits, others = len(raw), _bits(raw), _bits(stand_in)
        head = 8 * _IP_FORMS[size][0]
        self._networks[size] += f"{size} {bits[:head]}" not in self._prefixes
        self._prefixes |= {f"{size} {bits[:n]}": others[:n] for n in range(head, 8 * size + 1)}


# Whether an entry that somebody may have edited can take the place of its original.
_PARSERS: dict[str, Callable[[str, str], bool]] = {
    "names": lambda _, name: 0 < len(name.encode("latin-1")) <= 20,
    "checksums": lambda original, other: len(bytes.fromhex(other)) == len(original) // 2,
    "rasta_ids": lambda _, number: 0 <= int(number, 16) < 2**32,
    "mac_addresses": lambda _, mac: len(bytes.fromhex(mac.replace(":", ""))) == 6,
    "ip_addresses": lambda original, other: (
        ip_address(original).version == ip_address(other).version
    ),
}


def _is_nobodys(address: bytes) -> bool:
    """No address at all, or that of everybody."""
    return set(address) in ({0x00}, {0xFF})


def _bits(data: bytes) -> str:
    return f"{int.from_bytes(data):0{8 * len(data)}b}"


def _other(bit: str) -> str:
    return "1" if bit == "0" else "0"
