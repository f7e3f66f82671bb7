"""Live interfaces, through Scapy's listening sockets. Nothing here can send."""

import ctypes
import os
import socket
import struct
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from scipdi.capture.records import ETHERNET, NANOSECONDS, Drops, Frames, Idle, Record
from scipdi.errors import InputError, suggestion
from scipdi.wording import printable

_BATCH_SECONDS = 0.04
_BUFFER_BYTES = 64 * 2**20  # the kernel's default loses most of a burst
_RETRY_SECONDS = 1.0
# Linux's names, which Python's socket module lacks.
_SOL_PACKET, _PACKET_STATISTICS, _PACKET_IGNORE_OUTGOING, _SO_RCVBUFFORCE = 263, 6, 23, 33
_LINUX = sys.platform.startswith("linux")

_PRIVILEGE = {
    "linux": "Run it with sudo, or give Python CAP_NET_RAW",
    "darwin": "Run it with sudo, or install Wireshark's ChmodBPF",
    "win32": "Run it as administrator, or reinstall Npcap without its administrators-only option",
}
_NO_NPCAP = "live capture needs Npcap: install it from npcap.com, or with Wireshark"


@dataclass(frozen=True, slots=True)
class Interface:
    name: str
    description: str
    address: str


@dataclass(frozen=True, slots=True)
class Trouble:
    """Something about the capture itself that the user should hear at once."""

    message: str


def _scapy() -> Any:
    from scapy.config import conf

    conf.route_autoload = conf.route6_autoload = False
    import scapy.arch
    import scapy.layers.l2  # noqa: F401 - gives the sockets their link types

    if sys.platform == "win32" and not conf.use_pcap:
        raise InputError(_NO_NPCAP)
    return conf


def list_interfaces() -> list[Interface]:
    found = sorted(_scapy().ifaces.values(), key=lambda each: each.index)
    return [Interface(each.name, each.description or "", each.ip or "") for each in found]


def _resolve(name: str) -> str:
    """By name or, as in tshark, by its number in the list."""
    names = [each.name for each in list_interfaces()]
    if name in names:
        return name
    if name.isdecimal() and 1 <= int(name) <= len(names):
        return names[int(name) - 1]
    hint = suggestion(name, names) or " `scipdi interfaces` lists them."
    raise InputError(printable(f"there is no interface {name}.{hint}"))


class _Socket:
    def __init__(self, name: str, capture_filter: str | None) -> None:
        from scapy.error import Scapy_Exception

        self.name, conf = name, _scapy()
        try:
            self.raw = conf.L2listen(iface=name, filter=capture_filter)
        except (OSError, Scapy_Exception, RuntimeError, ImportError) as error:
            raise InputError(_complaint(name, capture_filter, error)) from None
        self.link: int = conf.l2types.layer2num.get(getattr(self.raw, "LL", None), ETHERNET)
        self.retry_at = 0.0  # while the interface is down
        self._drops = 0
        if _LINUX:
            self._tune(self.raw.ins, loopback=name == conf.loopback_name)

    @staticmethod
    def _tune(raw: socket.socket, loopback: bool) -> None:
        try:
            raw.setsockopt(socket.SOL_SOCKET, _SO_RCVBUFFORCE, _BUFFER_BYTES)
        except OSError:  # forcing needs CAP_NET_ADMIN
            raw.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, _BUFFER_BYTES)
        if loopback:
            with suppress(OSError):  # else each frame comes twice, and is merged later
                raw.setsockopt(_SOL_PACKET, _PACKET_IGNORE_OUTGOING, 1)
        raw.setblocking(False)

    def receive(self, deadline: float) -> list[tuple[float, bytes]]:
        """What is waiting, or as much of it as can be read by the deadline."""
        found = []
        with suppress(BlockingIOError):
            while _LINUX or self.raw.select([self.raw], 0):
                _, data, stamp = self.raw.recv_raw()
                if data:
                    found.append((stamp or time.time(), data))
                if not data or (len(found) % 64 == 0 and time.monotonic() > deadline):
                    break
        return found

    def new_drops(self) -> int:
        if _LINUX:  # reading the counter resets it
            counters = self.raw.ins.getsockopt(_SOL_PACKET, _PACKET_STATISTICS, 8)
            return int(struct.unpack("II", counters)[1])
        if hasattr(self.raw, "get_stats"):
            total = self.raw.get_stats()[1] or 0
        else:
            from scapy.libs.winpcapy import pcap_stat, pcap_stats

            statistics = pcap_stat()
            pcap_stats(self.raw.pcap_fd.pcap, ctypes.byref(statistics))
            total = statistics.ps_drop
        new, self._drops = total - self._drops, total
        return int(new)


def _complaint(name: str, capture_filter: str | None, error: Exception) -> str:
    text = str(error).lower()
    if isinstance(error, PermissionError) or "permission" in text or "denied" in text:
        remedy = _PRIVILEGE.get(sys.platform, _PRIVILEGE["linux"])
        return f"no permission to capture on {printable(name)}. {remedy}"
    if capture_filter and "filter" in text:
        if "libpcap" in text:
            return "-f needs libpcap: install it (`apt install libpcap0.8`), or leave out -f"
        return f"the capture filter '{printable(capture_filter)}' is not valid BPF; see pcap-filter"
    if os.name == "nt" and "pcap" in text:
        return _NO_NPCAP
    return printable(f"cannot capture on {name}: {error}")


class Listener(ExitStack):
    """One or more interfaces as one stream. A frame's `source` is its interface's index."""

    def __init__(self, names: Sequence[str], capture_filter: str | None = None) -> None:
        super().__init__()
        self._sockets: list[_Socket] = []
        with ExitStack() as opened:
            for name in dict.fromkeys(map(_resolve, names)):
                self._sockets.append(_Socket(name, capture_filter))
                opened.callback(self._sockets[-1].raw.close)
            self.enter_context(opened.pop_all())
        self.count = 0
        self._polled = 0.0

    @property
    def links(self) -> dict[str, int]:
        return {each.name: each.link for each in self._sockets}

    def poll(self) -> Iterator[Record | Trouble]:
        """Wait briefly, and yield what has come; on a silent wire, that time has passed."""
        # Letting frames gather makes for few, large batches; the kernel keeps their times.
        time.sleep(max(0.0, self._polled + _BATCH_SECONDS - time.monotonic()))
        self._polled, began = time.monotonic(), time.time_ns()
        caught: list[tuple[float, bytes, int]] = []
        for index, each in enumerate(self._sockets):
            if time.monotonic() < each.retry_at:
                continue
            try:
                arrived = each.receive(time.monotonic() + _BATCH_SECONDS / len(self._sockets))
                drops = each.new_drops()
            except OSError as error:
                if not each.retry_at:
                    yield Trouble(f"interface {printable(each.name)}: {error.strerror or error}")
                each.retry_at = time.monotonic() + _RETRY_SECONDS
                continue
            if arrived and each.retry_at:
                each.retry_at = 0.0
                yield Trouble(f"interface {printable(each.name)} is delivering frames again")
            if drops:
                yield Drops(drops)
            caught += [(stamp, data, index) for stamp, data in arrived]
        yield self._frames(caught) if caught else Idle(began)

    def _frames(self, caught: list[tuple[float, bytes, int]]) -> Frames:
        caught.sort(key=lambda each: each[0])
        stamps, packets, sources = zip(*caught, strict=True)
        times = [round(stamp * 10**6) * (NANOSECONDS // 10**6) for stamp in stamps]
        frames = Frames.of(packets, times, ETHERNET, self.count + 1)
        frames.rows["source"] = sources
        frames.rows["link"] = np.array([each.link for each in self._sockets])[frames.rows["source"]]
        self.count += len(packets)
        return frames
