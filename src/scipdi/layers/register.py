"""Which layer stands for which protocol type and message type."""

from collections.abc import Container, Iterable, Iterator

from scipdi.layers import (
    adjacent_interlocking,
    control_centre,
    external_crossing,
    generic_io,
    light_signal,
    named_only,
    point,
    train_detection,
)
from scipdi.layers.generic import GENERIC
from scipdi.layers.sci import SCI, Interface, Unlisted, byte_order, fixed_size


class Register:
    """The interfaces and telegrams of one analysis. It never changes once it is made."""

    def __init__(self, interfaces: Iterable[Interface]) -> None:
        self._interfaces = {each.protocol: each for each in interfaces}
        self._layouts: dict[int, dict[int, list[type[SCI]]]] = {}
        for interface in self:
            types = self._layouts[interface.protocol] = {code: [] for code in interface.named}
            for layer in GENERIC + interface.telegrams:
                types.setdefault(layer.code(), []).append(layer)

    def __iter__(self) -> Iterator[Interface]:
        return iter(self._interfaces.values())

    def interface(self, protocol: int) -> Interface | None:
        return self._interfaces.get(protocol)

    @property
    def telegrams(self) -> list[type[SCI]]:
        """Those of all interfaces, without the generic ones."""
        return [layer for each in self for layer in each.telegrams]

    def types(self, protocol: int) -> Container[int]:
        """The message types that it knows, if only by name."""
        return self._layouts.get(protocol, {})

    def message_type(self, data: bytes) -> int | None:
        if len(data) < 3:
            return None
        return int.from_bytes(data[1:3], byte_order(data[1:3], self.types(data[0])))

    def layer_of(self, data: bytes) -> type[SCI]:
        """The layout that has this length, or else the current one."""
        code = self.message_type(data)
        layouts = self._layouts.get(data[0], {}).get(code, []) if code is not None else []
        fitting = (each for each in layouts if fixed_size(each) == len(data))
        return next(fitting, layouts[0] if layouts else Unlisted)


STANDARD = Register(
    (
        light_signal.INTERFACE,
        point.INTERFACE,
        train_detection.INTERFACE,
        generic_io.INTERFACE,
        adjacent_interlocking.INTERFACE,
        control_centre.INTERFACE,
        external_crossing.INTERFACE,
        *named_only.INTERFACES,
    )
)
