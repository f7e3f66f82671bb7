"""Scapy fields that also carry their label, permitted values and requirement id."""

from collections.abc import Callable, Mapping
from typing import Any

from scapy.fields import EnumField, Field
from scapy.packet import Packet

from scipdi.common.wording import printable

Values = Mapping[int | range, str]
IDENTIFIER_SIZE = 20


def span(first: int, last: int) -> range:
    """The specifications' `first..last`, which includes both."""
    return range(first, last + 1)


class Described:
    """What dissection, validation, filters, the dissector and the docs read from a field."""

    name: str
    label: str
    requirement: str | None = None
    values: Values = {}
    optional = False  # a telegram that has no room for it goes on with the next field
    closed = False  # whether `values` lists everything that is permitted
    former: frozenset[int] = frozenset()  # not permitted, but usual in older versions
    remarks: Mapping[int, str] = {}  # advice on single values that are not permitted

    def size(self, packet: Packet | None) -> int:
        raise NotImplementedError

    def plain(self, value: Any) -> int | str:
        """The value for JSON: a number, text, or hex in wire order."""
        raise NotImplementedError

    def meaning(self, value: Any) -> str:
        return str(self.plain(value))

    def offences(self, value: Any) -> list[tuple[int, int]]:
        """Position in the field and value of everything that is not permitted."""
        return self.unlisted(value) if self.closed else []

    def unlisted(self, value: Any) -> list[tuple[int, int]]:
        """The same for everything that `values` does not list, if it lists anything."""
        return []

    def lists(self, code: int) -> bool:
        return any(code in key if isinstance(key, range) else code == key for key in self.values)

    def permits(self, code: int) -> bool:
        return not self.closed or self.lists(code)

    def listing(self) -> str:
        """The values and their names in one line."""
        return ", ".join(
            f"0x{key[0]:02X}..0x{key[-1]:02X} {name.split(' {')[0]}"
            if isinstance(key, range)
            else f"0x{key:02X} {name}"
            for key, name in self.values.items()
        )


def _expand(values: Values) -> dict[int, str]:
    return {
        code: name.format(code)
        for key, name in values.items()
        for code in (key if isinstance(key, range) else [key])
    }


class Number(Described, Field[int, int]):
    """An unsigned little-endian number with no value names."""

    def __init__(
        self, name: str, default: int | None, label: str, fmt: str, requirement: str | None = None
    ) -> None:
        Field.__init__(self, name, default, "<" + fmt)
        self.label = label
        self.requirement = requirement

    def size(self, packet: Packet | None) -> int:
        return int(self.sz)

    def plain(self, value: int) -> int:
        return value


class Signed(Number):
    """A number that is shown as two's complement, beside its bytes. Its plain value is unsigned."""

    def __init__(self, name: str, label: str, fmt: str, not_applicable: int) -> None:
        super().__init__(name, not_applicable, label, fmt)
        self.not_applicable = not_applicable

    def meaning(self, value: int) -> str:
        if value == self.not_applicable:
            return "not applicable"
        data = value.to_bytes(self.size(None), "little")
        return f"{int.from_bytes(data, 'little', signed=True)} (bytes {data.hex(' ')})"

    def i2repr(self, pkt: Packet | None, x: int) -> str:
        return self.meaning(x)


class Code(Described, EnumField[int]):
    """A number whose values have names. The name of a range may quote the value as `{}`."""

    def __init__(
        self,
        name: str,
        default: int | None,
        label: str,
        values: Values,
        requirement: str | None = None,
        *,
        fmt: str = "B",
        closed: bool = False,
        german: Mapping[int, str] | None = None,
        former: frozenset[int] = frozenset(),
        remarks: Mapping[int, str] | None = None,
    ) -> None:
        self.harmonised = _expand(values)
        self.german = german or {}
        self.names = dict(self.harmonised)
        for code, local in self.german.items():
            self.names[code] = f"{self.names[code]} ({local})" if code in self.names else local
        EnumField.__init__(self, name, default, self.names, "<" + fmt)
        self.label = label
        self.values = values
        self.requirement = requirement
        self.closed = closed
        self.former = former
        self.remarks = remarks or {}

    def any2i(self, pkt: Packet | None, x: Any) -> Any:
        if isinstance(x, str):
            if not (codes := self.codes(x)):
                raise ValueError(f"{self.name} has no value named {x!r}")
            return codes[0]
        return x

    def codes(self, name: str) -> list[int]:
        """The values that go by this name, harmonised, German or both."""
        tables = (self.names, self.harmonised, self.german)
        wanted = name.casefold()
        return sorted({c for table in tables for c, n in table.items() if n.casefold() == wanted})

    def size(self, packet: Packet | None) -> int:
        return int(self.sz)

    def plain(self, value: int) -> int:
        return value

    def meaning(self, value: int) -> str:
        unlisted = "illegal" if self.closed else "unknown"
        return self.names.get(value) or f"{unlisted} 0x{value:0{2 * int(self.sz)}X}"

    def unlisted(self, value: int) -> list[tuple[int, int]]:
        return [(0, value)] if self.names and value not in self.names else []


class Octets(Described, Field[bytes, bytes]):
    """A byte string: of a fixed size, counted by another field, or all that is left."""

    def __init__(
        self,
        name: str,
        default: bytes,
        label: str,
        requirement: str | None = None,
        *,
        length: int | str | None = None,
        values: Values | None = None,
        closed: bool = False,
        former: frozenset[int] = frozenset(),
        describe: Callable[[bytes], str] | None = None,
    ) -> None:
        Field.__init__(self, name, default, "0s")
        self.label = label
        self.requirement = requirement
        self.length = length
        self.values = values or {}  # of each byte
        self.closed = closed
        self.former = former
        self.describe = describe

    def size(self, packet: Packet | None) -> int:
        if isinstance(self.length, str):
            return int(packet.fields.get(self.length) or 0) if packet else 0
        return self.length or 0

    def getfield(self, pkt: Packet, s: bytes) -> tuple[bytes, bytes]:
        size = len(s) if self.length is None else self.size(pkt)
        return s[size:], s[:size]

    def addfield(self, pkt: Packet, s: bytes, val: bytes | None) -> bytes:
        return s + (val or b"")

    def i2repr(self, pkt: Packet | None, x: bytes) -> str:
        return self.meaning(x or b"")

    def plain(self, value: bytes) -> str:
        return value.hex()

    def meaning(self, value: bytes) -> str:
        return self.describe(value) if self.describe else value.hex()

    def unlisted(self, value: bytes) -> list[tuple[int, int]]:
        codes = enumerate(value) if self.values else ()
        return [(index, code) for index, code in codes if not self.lists(code)]


class Count(Number):
    """The length of a later byte string, filled in when left as None."""

    def __init__(self, name: str, label: str, of: str, requirement: str | None = None) -> None:
        super().__init__(name, None, label, "B", requirement)
        self.of = of

    def i2m(self, pkt: Packet | None, x: int | None) -> int:
        return len(getattr(pkt, self.of)) if x is None else x


class Identifier(Described, Field[str, bytes]):
    """20 bytes of ISO 8859-1. Stacks fill with `_`; NUL and blanks are taken as fill too."""

    def __init__(
        self, name: str, label: str, requirement: str | None = None, *, optional: bool = False
    ) -> None:
        Field.__init__(self, name, None if optional else "", f"{IDENTIFIER_SIZE}s")
        self.label = label
        self.requirement = requirement
        self.optional = optional

    def addfield(self, pkt: Packet, s: bytes, val: str | None) -> bytes:
        return s if val is None and self.optional else s + self.i2m(pkt, val)

    def i2m(self, pkt: Packet | None, x: str | None) -> bytes:
        raw = (x or "").encode("latin-1")
        if len(raw) > IDENTIFIER_SIZE:
            raise ValueError(f"{self.name} is longer than {IDENTIFIER_SIZE} bytes")
        return raw.ljust(IDENTIFIER_SIZE, b"_")

    def m2i(self, pkt: Packet | None, x: bytes) -> str:
        return x.rstrip(b"_\0 ").decode("latin-1")

    def i2repr(self, pkt: Packet | None, x: str | None) -> str:
        return printable(x or "")

    def size(self, packet: Packet | None) -> int:
        return IDENTIFIER_SIZE

    def plain(self, value: str) -> str:
        return value

    def meaning(self, value: str) -> str:
        return printable(value)


def described(layer: type[Packet]) -> list[Described]:
    """The fields of a layer that take up bytes on the wire."""
    return [field for field in layer.fields_desc if isinstance(field, Described)]


def layout(layer: type[Packet], packet: Packet | None = None) -> list[tuple[Described, int, int]]:
    """Each field with its offset and size. Without a packet, counted strings are empty."""
    placed, offset = [], 0
    for field in described(layer):
        if field.optional and packet is not None and packet.fields.get(field.name) is None:
            continue
        size = field.size(packet)
        placed.append((field, offset, size))
        offset += size
    return placed
