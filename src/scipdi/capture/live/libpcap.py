"""Listening on Windows and macOS, through Scapy's bindings of Npcap and libpcap.

Scapy's sockets for these systems will not do: they block, hide that an interface has gone, and
cannot be given a larger buffer.
"""

from ctypes import POINTER, c_ubyte, create_string_buffer, pointer, string_at
from typing import Any

from scipdi.capture.live.handle import BUFFER_BYTES, Caught, wrong_filter
from scipdi.capture.live.interfaces import NetworkInterface
from scipdi.capture.records import NANOSECONDS, RAW_IP
from scipdi.common import limits
from scipdi.errors import InputError

# From pcap.h.
_ERRBUF_SIZE = 256
_PERM_DENIED, _PROMISC_PERM_DENIED = -8, -11
_CONNECTION_STATUS, _DISCONNECTED = 0x30, 0x20
_NETMASK_UNKNOWN = -1
_DLT_RAW = (12, 14)  # one of the few that capture files number differently
_TIMEOUT_MS = 10  # the system may keep frames back for so long


def _text(message: bytes) -> str:
    return message.decode(errors="replace").strip()


class PcapHandle:
    """A `Handle` on an interface that is opened with libpcap or Npcap."""

    def __init__(
        self, interface: NetworkInterface, capture_filter: str | None, library: Any = None
    ):
        if library is None:
            from scapy.libs import winpcapy as library
        self._library, self._device = library, interface.device.encode()
        self._error = create_string_buffer(_ERRBUF_SIZE)
        self._failure: OSError | None = None
        self._drops = 0
        self._pcap = library.pcap_create(self._device, self._error)
        if not self._pcap:
            raise OSError(_text(self._error.value))
        try:
            self._activate()
            if capture_filter:
                self._set_filter(capture_filter)
        except (OSError, InputError):
            self.close()
            raise
        link: int = library.pcap_datalink(self._pcap)
        self.link = RAW_IP if link in _DLT_RAW else link

    def _activate(self) -> None:
        library, pcap = self._library, self._pcap
        library.pcap_set_snaplen(pcap, limits.RECORD_BYTES)
        library.pcap_set_promisc(pcap, 1)
        library.pcap_set_buffer_size(pcap, BUFFER_BYTES)
        library.pcap_set_timeout(pcap, _TIMEOUT_MS)
        status = library.pcap_activate(pcap)
        if status in (_PERM_DENIED, _PROMISC_PERM_DENIED):
            raise PermissionError(self._last_error())
        if status < 0:
            raise OSError(self._last_error() or _text(library.pcap_statustostr(status)))
        if library.pcap_setnonblock(pcap, 1, self._error) < 0:
            raise OSError(_text(self._error.value))
        if hasattr(library, "pcap_setmintocopy"):  # only Npcap has it
            library.pcap_setmintocopy(pcap, 0)

    def _set_filter(self, text: str) -> None:
        library, program = self._library, pointer(self._library.bpf_program())
        if library.pcap_compile(self._pcap, program, text.encode(), 1, _NETMASK_UNKNOWN) < 0:
            raise wrong_filter(text)
        status = library.pcap_setfilter(self._pcap, program)
        library.pcap_freecode(program)
        if status < 0:
            raise OSError(self._last_error())

    def _last_error(self) -> str:
        return _text(self._library.pcap_geterr(self._pcap))

    def receive(self, most: int) -> list[Caught]:
        found: list[Caught] = []
        header, data = POINTER(self._library.pcap_pkthdr)(), POINTER(c_ubyte)()
        arguments = self._pcap, pointer(header), pointer(data)
        while len(found) < most and not self._failure:
            status = self._library.pcap_next_ex(*arguments)
            if status == 0:
                break
            if status < 0:
                self._failure = OSError(self._last_error())
            else:
                head = header.contents
                time = head.ts.tv_sec * NANOSECONDS + head.ts.tv_usec * 1000
                found.append((time, string_at(data, head.caplen)))
        if self._failure and not found:
            raise self._failure
        return found

    def new_drops(self) -> int:
        statistics = self._library.pcap_stat()
        if self._library.pcap_stats(self._pcap, pointer(statistics)) < 0:
            return 0
        before, self._drops = self._drops, int(statistics.ps_drop)
        return (self._drops - before) % 2**32

    def has_carrier(self) -> bool:
        first = POINTER(self._library.pcap_if_t)()
        if self._library.pcap_findalldevs(pointer(first), self._error) < 0:
            return True
        each = first
        while each and each.contents.name != self._device:
            each = each.contents.next
        unplugged = bool(each) and each.contents.flags & _CONNECTION_STATUS == _DISCONNECTED
        self._library.pcap_freealldevs(first)
        return not unplugged

    def close(self) -> None:
        self._library.pcap_close(self._pcap)
