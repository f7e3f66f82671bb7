"""An open interface, whatever the system. It can listen, and cannot send."""

from typing import Protocol

from scipdi.common.wording import printable
from scipdi.errors import InputError

BUFFER_BYTES = 64 * 2**20  # the systems' defaults lose most of a burst

Caught = tuple[int, bytes]  # nanoseconds since 1970, and the frame


class Handle(Protocol):
    """An open network interface, from which frames can be read.

    Opening one raises `OSError`, or `InputError` if another try cannot help.
    """

    link: int  # the link type, as capture files number it

    def receive(self, most: int) -> list[Caught]:
        """The waiting frames. It never blocks, and raises `OSError` if the interface has gone."""

    def new_drops(self) -> int: ...

    def has_carrier(self) -> bool:
        """False if the system knows that no cable is in."""

    def close(self) -> None: ...


def wrong_filter(text: str) -> InputError:
    return InputError(f"the capture filter '{printable(text)}' is not valid BPF; see pcap-filter")
