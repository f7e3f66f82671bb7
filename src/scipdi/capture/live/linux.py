"""Listening on Linux, through Scapy's packet socket. It needs no libpcap."""

import fcntl
import socket
import struct
import time
from contextlib import suppress

from scipdi.capture.live.handle import BUFFER_BYTES, Caught, wrong_filter
from scipdi.capture.live.interfaces import NetworkInterface, scapy_settings
from scipdi.capture.records import ETHERNET, RAW_IP
from scipdi.common.wording import printable
from scipdi.errors import InputError

# Linux's names, which Python's socket module lacks.
_SOL_PACKET, _PACKET_STATISTICS, _PACKET_IGNORE_OUTGOING, _SO_RCVBUFFORCE = 263, 6, 23, 33
_SIOCGIFFLAGS, _IFF_RUNNING = 0x8913, 0x40
_ARPHRD_ETHER, _ARPHRD_LOOPBACK = 1, 772
_ARPHRD_WITHOUT_HEADER = (512, 519, 768, 769, 776, 0xFFFE)  # PPP, raw IP, tunnels, tun
_LINKS = {_ARPHRD_ETHER: ETHERNET, _ARPHRD_LOOPBACK: ETHERNET} | dict.fromkeys(
    _ARPHRD_WITHOUT_HEADER, RAW_IP
)


class PacketSocket:
    """A `Handle` on an interface that is opened with a Linux packet socket."""

    def __init__(self, interface: NetworkInterface, capture_filter: str | None) -> None:
        from scapy.error import Scapy_Exception

        self._name, conf = interface.device, scapy_settings()
        conf.ifaces.reload()  # an adapter that is plugged in again has a new index
        try:
            self._scapy = conf.L2listen(iface=self._name, filter=capture_filter)
        except ValueError:
            raise OSError("No such device") from None
        except Scapy_Exception as error:
            if "libpcap" in str(error):
                advice = "install it (`apt install libpcap0.8`), or leave out -f"
                raise InputError(f"-f needs libpcap: {advice}") from None
            raise wrong_filter(capture_filter or "") from None
        self._socket: socket.socket = self._scapy.ins
        self._failure: OSError | None = None
        hardware = self._socket.getsockname()[3]
        if hardware not in _LINKS:
            self.close()
            raise InputError(f"{printable(self._name)} carries neither Ethernet nor IP")
        self.link = _LINKS[hardware]
        try:
            self._socket.setsockopt(socket.SOL_SOCKET, _SO_RCVBUFFORCE, BUFFER_BYTES)
        except OSError:  # forcing needs CAP_NET_ADMIN
            self._socket.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, BUFFER_BYTES)
        if hardware == _ARPHRD_LOOPBACK:
            with suppress(OSError):  # else each frame comes twice, and is merged later
                self._socket.setsockopt(_SOL_PACKET, _PACKET_IGNORE_OUTGOING, 1)
        self._socket.setblocking(False)
        self.new_drops()  # those from before it had a buffer are not of this capture

    def receive(self, most: int) -> list[Caught]:
        found: list[Caught] = []
        while len(found) < most:
            try:
                _, data, seconds = self._scapy.recv_raw()
            except BlockingIOError:
                break
            except OSError as error:
                if self._failure:
                    break
                self._failure = error  # the kernel tells it ahead of the frames that still wait
            else:
                found.append((round((seconds or time.time()) * 10**6) * 1000, data))
        if self._failure and not found:
            raise self._failure
        return found

    def new_drops(self) -> int:
        counters = self._socket.getsockopt(_SOL_PACKET, _PACKET_STATISTICS, 8)
        return int(struct.unpack("II", counters)[1])  # reading has reset it

    def has_carrier(self) -> bool:
        answer = fcntl.ioctl(
            self._socket, _SIOCGIFFLAGS, struct.pack("16s24x", self._name.encode())
        )
        return bool(struct.unpack_from("16xH", answer)[0] & _IFF_RUNNING)

    def close(self) -> None:
        self._scapy.close()
