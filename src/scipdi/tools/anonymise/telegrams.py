"""A telegram anew, from the fields that are understood."""

import re

from scipdi.layers.fields import Described, Identifier, Octets, layout
from scipdi.layers.reading import Reader, Reading, likeness
from scipdi.layers.register import Register
from scipdi.layers.sci import HEADER_SIZE
from scipdi.tools.anonymise.stand_ins import StandIns

_TEXT = re.compile(rb"[0-9A-Za-z][ -z]{3,}")
_NAMES = (3, 23)  # where the two identifiers begin
_NO_INFORMATION, _ILLEGAL = 0xFE, (0x00, 0xFF)  # in a national byte


class TelegramCleaner:
    """Keeps a telegram's length, its codes and its faults. All else starts as zeros."""

    def __init__(self, stand_ins: StandIns, register: Register) -> None:
        self._stand_ins, self._read = stand_ins, Reader(register).read
        self._numbers: dict[bytes, int] = {}  # of the byte strings that nobody can read
        self.blanked = 0  # telegrams with bytes whose layout is unknown

    def clean(self, data: bytes) -> bytes:
        if likeness(data) < 2:
            self.blanked += 1
            return bytes(len(data))
        result, reading = bytearray(data[:3].ljust(len(data), b"\0")), self._read(data)
        for start in _NAMES:
            result[start : start + 20] = self._name(data[start : start + 20])
        # In another length, a field of another version may lie where ours has a code.
        is_sure = reading.is_generic or len(data) == reading.defined_size or _is_specified(reading)
        kept, copied = HEADER_SIZE, bytearray(len(data))
        fields = {field.name: field for field, *_ in layout(reading.definition)}
        for each in reading.details if reading.layer.title and is_sure else ():
            if each.offset >= HEADER_SIZE:
                place = slice(each.offset, each.offset + each.size)
                field, kept = fields[each.name], max(kept, place.stop)
                result[place] = self._field(field, data[place])
                if result[place] == data[place] and not isinstance(field, Identifier):
                    copied[place] = data[place]
        self.blanked += kept < len(data)
        # A faulty sender may have put a name where values belong.
        for text in _TEXT.finditer(copied, HEADER_SIZE):
            result[slice(*text.span())] = b"X" * len(text[0])
        return bytes(result)

    def _field(self, field: Described, raw: bytes) -> bytes:
        if isinstance(field, Identifier):
            return self._name(raw, field.fill)
        if not isinstance(field, Octets) or (
            field.name != "national" and (field.values or field.describe)
        ):
            return raw
        return self._stand_ins.checksum(raw) if field.name == "checksum" else self._unreadable(raw)

    def _name(self, raw: bytes, fill: bytes = Identifier.fill) -> bytes:
        stand_in = self._stand_ins.name(raw.rstrip(fill).decode("latin-1")).encode("latin-1")
        filler = raw[-1:] if raw[-1:] in fill else fill[:1]
        return stand_in.ljust(len(raw), filler or fill[:1])[: len(raw)]

    def _unreadable(self, raw: bytes) -> bytes:
        """What has differed still differs, or a change would become a forbidden repeat."""
        if set(raw) <= {_NO_INFORMATION, *_ILLEGAL}:
            return raw
        number, digits = self._numbers.setdefault(raw, len(self._numbers)), bytearray(raw)
        for place in (n for n, byte in enumerate(raw) if byte not in _ILLEGAL):
            number, digit = divmod(number, _NO_INFORMATION - 1)
            digits[place] = digit + 1
        return bytes(digits)


def _is_specified(reading: Reading) -> bool:
    return bool(reading.interface and reading.interface.version) or reading.definition.is_own
