"""One interface for as long as `live` runs: it may go away, and is opened again."""

import sys
import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial

from scipdi.capture.live.handle import Handle
from scipdi.capture.live.interfaces import NetworkInterface
from scipdi.capture.records import NANOSECONDS, SourceEnded
from scipdi.common.wording import printable
from scipdi.errors import InputError

Opener = Callable[[NetworkInterface, str | None], Handle]
# A time, the index of an interface, and a frame or the news that the interface has gone.
Arrival = tuple[int, int, bytes | SourceEnded]

_MOST_FRAMES = 2000  # in one reading
_RETRY_SECONDS = 0.5
_QUIET = 4 * NANOSECONDS // 10  # after this silence, ask whether the cable is in
_LONG_QUIET = 10 * NANOSECONDS  # by then the system knows, and asking Npcap is slow
_PRIVILEGE = {
    "linux": "Run it with sudo, or give Python CAP_NET_RAW",
    "darwin": "Run it with sudo, or install Wireshark's ChmodBPF",
    "win32": "Run it as administrator, or reinstall Npcap without its administrators-only option",
}


def open_handle(interface: NetworkInterface, capture_filter: str | None) -> Handle:
    if sys.platform == "linux":
        from scipdi.capture.live.linux import PacketSocket

        return PacketSocket(interface, capture_filter)
    from scipdi.capture.live.libpcap import PcapHandle

    return PcapHandle(interface, capture_filter)


class Adapter:
    """One interface of a live capture. It keeps the frames read, and reopens a lost interface."""

    def __init__(
        self, interface: NetworkInterface, source: int, capture_filter: str | None, opener: Opener
    ) -> None:
        self.name, self.source = interface.name, source
        self._open = partial(opener, interface, capture_filter)
        try:
            self._handle: Handle | None = self._open()
        except PermissionError:
            remedy = _PRIVILEGE.get(sys.platform, _PRIVILEGE["darwin"])
            raise InputError(
                printable(f"no permission to capture on {self.name}. {remedy}")
            ) from None
        except OSError as error:
            raise InputError(printable(f"cannot capture on {self.name}: {_why(error)}")) from None
        self.link = self._handle.link
        self.entries: list[Arrival] = []  # read, and not yet handed on
        self.behind = False  # more frames may be waiting
        self.missing = ""  # why it shows nothing at present
        self._latest = time.time_ns()  # when it last showed that it works
        self._ask_at = 0.0

    def read(self, now: int) -> None:
        """Fetch the frames that are waiting. `now` is the time by the clock of the frames."""
        self.behind = len(self.entries) >= 2 * _MOST_FRAMES
        if self._handle is None and not self.entries and self._may_ask():
            with suppress(OSError, InputError):
                self._handle = self._open()
                self.link = self._handle.link
        if self._handle is None or self.behind:
            return
        try:
            if frames := self._handle.receive(_MOST_FRAMES):
                self.entries += [(stamp, self.source, data) for stamp, data in frames]
                self.behind = len(frames) == _MOST_FRAMES
                self.missing, self._latest = "", frames[-1][0]
            elif now - self._latest > _QUIET:
                self._check_carrier(self._handle, now)
        except OSError as error:
            self.close()
            self._go_missing(f"has gone ({_why(error)})")

    def _may_ask(self) -> bool:
        if due := time.monotonic() >= self._ask_at:
            self._ask_at = time.monotonic() + _RETRY_SECONDS
        return due

    def _check_carrier(self, handle: Handle, now: int) -> None:
        if not self._may_ask():
            return
        if now - self._latest > _LONG_QUIET:
            self._ask_at += _LONG_QUIET / NANOSECONDS
        if not handle.has_carrier():
            self._go_missing("has no link (its cable is out, or the far end is off)")
        elif self.missing:
            self.missing, self._latest = "", now

    def _go_missing(self, why: str) -> None:
        was_missing, self.missing = self.missing, printable(f"interface {self.name} {why}")
        if not was_missing:
            reason = f"{self.missing}; what it carried is not judged until it is heard again"
            self.entries.append(
                (self._latest, self.source, SourceEnded(self.source, False, reason))
            )

    def take(self, until: int) -> list[Arrival]:
        later = (index for index, each in enumerate(self.entries) if each[0] > until)
        count = next(later, len(self.entries))
        taken, self.entries = self.entries[:count], self.entries[count:]
        return taken

    def new_drops(self) -> int:
        return self._handle.new_drops() if self._handle else 0

    def close(self) -> None:
        if self._handle:
            self._handle.close()
            self._handle = None


def _why(error: OSError) -> str:
    return error.strerror or str(error)
