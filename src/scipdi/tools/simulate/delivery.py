"""Where simulated traffic goes: into a file, or in real time over loopback."""

import socket
import struct
import time
from collections.abc import Iterable
from contextlib import ExitStack
from typing import IO

from scipdi.capture.formats.writer import PcapngEncoder
from scipdi.capture.records import ETHERNET, NANOSECONDS, Frames
from scipdi.common.limits import RECORD_BYTES
from scipdi.tools.simulate import wire
from scipdi.tools.simulate.link import CHANNELS

_LOOPBACK = "127.0.0.1"
_PCAP_HEADER = struct.pack("<IHH8xII", 0xA1B2C3D4, 2, 4, RECORD_BYTES, ETHERNET)


def _pcap_records(frames: Frames) -> bytes:
    pack = struct.Struct("<4I").pack
    return b"".join(
        pack(time // NANOSECONDS, time % NANOSECONDS // 1000, len(packet), len(packet)) + packet
        for time, packet in zip(frames.rows["time"].tolist(), frames.packets(), strict=True)
    )


def write(batches: Iterable[Frames], file: IO[bytes], pcapng: bool) -> int:
    """Write the frames as pcapng or pcap, and return how many there were."""
    encoder, count = PcapngEncoder(), 0
    file.write(encoder.header() if pcapng else _PCAP_HEADER)
    for frames in batches:
        file.write(encoder.frames(frames) if pcapng else _pcap_records(frames))
        count += len(frames.rows)
    return count


class Loopback(ExitStack):
    """The loopback sockets of both ends of each channel. Nothing else in scipdi sends."""

    def __init__(self) -> None:
        super().__init__()
        self.sent = 0
        self._sockets = {}
        for channel in CHANNELS:
            for primary in (True, False):
                each = self.enter_context(socket.socket(socket.AF_INET, socket.SOCK_DGRAM))
                each.bind((_LOOPBACK, 0))
                self._sockets[channel, primary] = each
        self._addresses = {key: each.getsockname() for key, each in self._sockets.items()}

    @property
    def ports(self) -> list[int]:
        return [port for _, port in self._addresses.values()]

    def play(self, batches: Iterable[list[wire.Datagram]]) -> None:
        start = None
        for batch in batches:
            start = start or time.monotonic()
            for due, _, channel, primary, payload in batch:
                if (pause := start + due - time.monotonic()) > 0.001:
                    time.sleep(pause)
                self._sockets[channel, primary].sendto(
                    payload, self._addresses[channel, not primary]
                )
                self.sent += 1
