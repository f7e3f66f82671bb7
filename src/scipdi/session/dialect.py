"""Which specification a session is judged by, and the older habits that it shows."""

from collections.abc import Iterator

from scipdi.layers.reading import Offence, Reading
from scipdi.layers.sci import Interface, fixed_size


class Dialect:
    """The PDI version of one session, and which of its older habits have been reported."""

    def __init__(self, interface: Interface) -> None:
        self._interface = interface
        self.agreed: int | None = None  # the PDI version of the present connection
        self._older_layout = self.is_big_endian = False
        self._said: set[str] = set()

    def count_anew(self) -> None:
        self._said.clear()

    def propose(self, version: int | None) -> None:
        """Until an answer is seen, another version is presumed agreed, and the current one not."""
        self.agreed = version if version != self._interface.version else None

    @property
    def current_agreed(self) -> bool:
        return self.agreed is not None and self.agreed == self._interface.version

    @property
    def held(self) -> bool:
        """Whether the interface's own telegrams fall under a specification that we hold."""
        return self.current_agreed or (self.agreed is None and self._interface.version is not None)

    def offences(self, reading: Reading) -> list[Offence]:
        """The values that are errors, as far as the capture shows the version."""
        if reading.is_generic or self.current_agreed:
            return list(reading.offences)
        is_current = self.held and not self._older_layout
        return [
            each
            for each in reading.offences
            if each.field.is_own or (is_current and each.value not in each.field.former)
        ]

    def not_understood(self, reading: Reading, who: str) -> Iterator[tuple[str, str]]:
        """Without a specification, what no source lists is no error. Gives subjects and texts."""
        if reading.is_generic or not reading.layer.title:
            return
        sent, size = f"{who} sent {reading.title} with", len(reading.data)
        is_own = reading.definition.is_own
        if size != reading.defined_size:
            if reading.open_ended if is_own else not self.held:
                sources = "its definition has fields for" if is_own else "the sources have"
                text = f"{sent} {size} bytes, where {sources} {reading.defined_size}"
                yield f"{reading.name} {size}", f"{text}; it is not judged"
            return
        for field, offset, value in reading.unlisted:
            if field.is_own or self._interface.version is None:
                source = "its definition does not list" if field.is_own else "no source lists"
                text = f"{sent} {field.name} 0x{value:02X} in byte {offset}, which {source}"
                yield f"{reading.name} {field.name} {value}", f"{text}; it is not judged"
                return

    def warnings(self, reading: Reading, who: str) -> list[tuple[str, str]]:
        """Rule and text of each habit that this telegram is the first to show."""
        if not (reading.big_endian or reading.layer.older_form_of or reading.offences):
            return []
        new = [each for each in self._habits(reading, who) if each[0] not in self._said]
        self._said.update(rule for rule, _ in new)
        return [(rule, f"{text}; decoded as meant") for rule, text in new]

    def _habits(self, reading: Reading, who: str) -> Iterator[tuple[str, str]]:
        if reading.big_endian:
            self.is_big_endian = True
            written = reading.data[1:3].hex(" ")
            yield "byte-order", f"{who} sends message types high byte first ({written})"
        current = reading.layer.older_form_of
        newer = (self.agreed or 0) > (self._interface.version or 0xFF)
        if self.current_agreed or newer:
            return
        if current:
            self._older_layout = True
            sizes = f"{len(reading.data)} bytes, where the current one has {fixed_size(current)}"
            yield "legacy-layout", f"{who} sends {reading.title} in an older layout of {sizes}"
        elif reading.offences and not self.offences(reading):
            first = reading.offences[0]
            version = f"version {self.agreed}" if self.agreed else "an older version"
            text = (
                f"{who} sends {first.field.name} 0x{first.value:02X} in byte {first.offset}, which "
                f"version {self._interface.version} does not permit, but {version} may"
            )
            yield "legacy-layout", text
