"""Scapy fields that also carry their label, permitted values and requirement id."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any, Self, cast

from scapy.fields import EnumField, Field
from scapy.packet import Packet

from scipdi.common.wording import in_hex, printable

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
    is_own = False  # a user has defined it, so its values are judged in every PDI version
    is_signed = False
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
            f"{in_hex(key[0])}..{in_hex(key[-1])} {name.split(' {')[0]}"
            if isinstance(key, range)
            else f"{in_hex(key)} {name}"
            for key, name in self.values.items()
        )


def _expand(values: Values) -> dict[int, str]:
    return {
        code: name.format(code) if isinstance(key, range) else name
        for key, name in values.items()
        for code in (key if isinstance(key, range) else [key])
    }


class Number(Described, Field[int, int]):
    """A little-endian number with no value names. `fmt` is a letter of the module `struct`."""

    def __init__(
        self, name: str, default: int | None, label: str, fmt: str, requirement: str | None = None
    ) -> None:
        Field.__init__(self, name, default, "<" + fmt)
        self.label = label
        self.requirement = requirement
        self.is_signed = fmt.islower()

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
        self.is_signed = fmt.islower()

    def with_values(self, *tables: Values | Mapping[int, str]) -> Self:
        """The same field with no values but those of these tables. A later table wins."""
        values = {key: name for each in tables for key, name in each.items()}
        default = cast(int | None, self.default)
        other = type(self)(
            self.name, default, self.label, values, self.requirement, fmt=self.fmt[1:],
            closed=self.closed, former=self.former, remarks=self.remarks,
        )  # fmt: skip
        other.is_own = self.is_own
        return other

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
        return self.names.get(value) or f"{unlisted} {in_hex(value, self.sz)}"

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

    fill = b"_\0 "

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
        if len(raw) > self.size(pkt):
            raise ValueError(f"{self.name} is longer than {self.size(pkt)} bytes")
        return raw.ljust(self.size(pkt), self.fill[:1])

    def m2i(self, pkt: Packet | None, x: bytes) -> str:
        return x.rstrip(self.fill).decode("latin-1")

    def i2repr(self, pkt: Packet | None, x: str | None) -> str:
        return printable(x or "")

    def size(self, packet: Packet | None) -> int:
        return IDENTIFIER_SIZE

    def plain(self, value: str) -> str:
        return value

    def meaning(self, value: str) -> str:
        return printable(value)


class Spare(Octets):
    """Bytes that take up room in a telegram, and are shown only by the fields placed on them."""

    def __init__(self, size: int, is_open: bool) -> None:
        """`is_open`: more bytes may follow."""
        super().__init__("spare", bytes(size), "", length=None if is_open else size)

    def size(self, packet: Packet | None) -> int:
        return len(self.default or b"")


class Placed(Described):
    """A field that lies at an offset of its own, over the bytes of the fields in a row."""

    is_own = True
    offset: int
    blank: bytes | None = None  # these bytes say that there is no value

    def read(self, data: bytes) -> Any:
        """The value of its bytes."""
        raise NotImplementedError

    def written(self, before: bytes, value: Any) -> bytes:
        """Its bytes, with this value put into them."""
        raise NotImplementedError

    def addfield(self, pkt: Packet, s: bytes, val: Any) -> bytes:
        if val is None:
            return s
        end = self.offset + self.size(pkt)
        return s[: self.offset] + self.written(s[self.offset : end], val) + s[end:]


def in_a_row(layer: type[Packet]) -> list[Described]:
    """The fields that follow each other on the wire, and so give a telegram its length."""
    return [e for e in layer.fields_desc if isinstance(e, Described) and not isinstance(e, Placed)]


def described(layer: type[Packet]) -> list[Described]:
    """The fields of a layer that are shown."""
    return [e for e in layer.fields_desc if isinstance(e, Described) and not isinstance(e, Spare)]


def _row(layer: type[Packet], packet: Packet | None) -> Iterator[tuple[Described, int, int]]:
    offset = 0
    for field in in_a_row(layer):
        if not (field.optional and packet is not None and packet.fields.get(field.name) is None):
            size = field.size(packet)
            yield field, offset, size
            offset += size


def layout(layer: type[Packet], packet: Packet | None = None) -> list[tuple[Described, int, int]]:
    """Each field with its offset and size. Without a packet, counted strings are empty."""
    row = [each for each in _row(layer, packet) if not isinstance(each[0], Spare)]
    return row + [(e, e.offset, e.size(packet)) for e in layer.fields_desc if isinstance(e, Placed)]


def defined_size(packet: Packet) -> int:
    """The bytes that a dissected telegram should have, by its layer and its own counts."""
    return sum(size for _, _, size in _row(type(packet), packet))
