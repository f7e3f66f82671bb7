"""The kinds of field that a plant file can define, each at an offset that it states."""

from typing import Any

from scapy.fields import Field
from scapy.packet import Packet

from scipdi.layers.fields import IDENTIFIER_SIZE, Code, Identifier, Octets, Placed, Values


class PlacedNumber(Placed, Code):
    """A little-endian number of up to eight bytes, or of some of their bits."""

    def __init__(
        self,
        name: str,
        label: str,
        offset: int,
        size: int,
        values: Values,
        mask: int | None = None,
        is_signed: bool = False,
    ) -> None:
        # A range may have millions of values, so only the single ones are looked up by name.
        single: Values = {code: text for code, text in values.items() if isinstance(code, int)}
        Code.__init__(self, name, None, label, single, fmt=f"{size}s")
        self.offset, self.values, self.is_signed = offset, values, is_signed
        self.mask = mask or 256**size - 1
        self.lowest_bit = self.mask & -self.mask

    @property
    def possible(self) -> range:
        count = self.mask // self.lowest_bit + 1
        return range(-count // 2, count // 2) if self.is_signed else range(count)

    def read(self, data: bytes) -> int:
        value = (int.from_bytes(data, "little") & self.mask) // self.lowest_bit
        return value if value in self.possible else value + 2 * self.possible.start

    def written(self, before: bytes, value: int) -> bytes:
        if value not in self.possible:
            raise ValueError(f"{self.name} has no room for {value}")
        others = int.from_bytes(before, "little") & ~self.mask
        return (others | value * self.lowest_bit & self.mask).to_bytes(len(before), "little")

    @property
    def is_a_code(self) -> bool:
        """Whether a value without a name is unknown. In a quantity it is just a number."""
        return self.closed or (bool(self.names) and self.sz == 1 and not self.is_signed)

    def meaning(self, value: int) -> str:
        if value in self.names:
            return self.names[value]
        for codes, text in self.values.items():
            if isinstance(codes, range) and value in codes:
                return f"{value} ({text})"
        return super().meaning(value) if self.is_a_code else str(value)

    def unlisted(self, value: int) -> list[tuple[int, int]]:
        return [(0, value)] if self.is_a_code and not self.lists(value) else []

    def i2repr(self, pkt: Packet | None, x: Any) -> str:
        return "" if x is None else self.meaning(x)


class PlacedIdentifier(Placed, Identifier):
    """An identifier in the payload."""

    def __init__(self, name: str, label: str, offset: int, size: int = IDENTIFIER_SIZE) -> None:
        Field.__init__(self, name, None, f"{size}s")
        self.label, self.offset = label, offset

    def size(self, packet: Packet | None) -> int:
        return int(self.sz)

    def read(self, data: bytes) -> str:
        return self.m2i(None, data)

    def written(self, before: bytes, value: str) -> bytes:
        return self.i2m(None, value)


class PlacedText(PlacedIdentifier):
    """Text in ISO 8859-1, in which `_` is a character like any other."""

    fill = b"\0 "


class PlacedBytes(Placed, Octets):
    """Bytes that are shown in hex."""

    def __init__(self, name: str, label: str, offset: int, size: int) -> None:
        Octets.__init__(self, name, b"", label, length=size)
        self.offset, self.default = offset, None

    def read(self, data: bytes) -> bytes:
        return data

    def written(self, before: bytes, value: bytes) -> bytes:
        if len(value) != len(before):
            raise ValueError(f"{self.name} has {len(before)} bytes")
        return value
