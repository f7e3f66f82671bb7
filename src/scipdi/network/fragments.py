"""IPv4 and IPv6 fragments, in any order."""

import struct
from dataclasses import dataclass, field

from scipdi.capture.records import NANOSECONDS
from scipdi.common import limits
from scipdi.common.bounded import evict_oldest

_LARGEST = 0xFFFF
_MOST_PIECES = 128
_ID_LIFETIME = 2 * NANOSECONDS  # after this time, an equal id belongs to another packet
_MIRROR_DELAY = NANOSECONDS // 100  # a mirror port repeats a fragment within this time


@dataclass
class _FragmentedPacket:
    """The fragments of one IP packet that have come so far, by their offsets."""

    time: int
    pieces: dict[int, bytes] = field(default_factory=dict)
    size: int | None = None
    done: bool = False

    def assemble(self) -> bytes | None:
        data = b""
        for offset in sorted(self.pieces):
            if offset > len(data):
                return None
            data += self.pieces[offset][len(data) - offset :]
        return data[: self.size] if self.size is not None and len(data) >= self.size else None


class Reassembler:
    """Joins IP fragments. It keeps a limited number of packets, and notes if that loses one."""

    def __init__(self) -> None:
        self._packets: dict[tuple[bytes, int, int], _FragmentedPacket] = {}
        self.overflowed = False

    def add(
        self, addresses: bytes, header: bytes, payload: bytes, time: int
    ) -> tuple[int, bytes] | None:
        """`header` is IPv4's, or IPv6's fragment header. Gives protocol and payload once whole."""
        if len(header) == 8:
            protocol, place, identity = struct.unpack(">BxHI", header)
            offset, more = place & 0xFFF8, place & 1
        else:
            identity, place, protocol = struct.unpack_from(">HHxB", header, 4)
            offset, more = 8 * (place & 0x1FFF), place & 0x2000
        key = addresses, identity, protocol
        packet = self._packets.get(key)
        just_done = packet and packet.done and abs(time - packet.time) < _MIRROR_DELAY
        if packet and just_done and packet.pieces.get(offset) == payload:
            return None
        if packet is None or packet.done or abs(time - packet.time) > _ID_LIFETIME:
            self._packets.pop(key, None)
            packet = self._packets[key] = _FragmentedPacket(time)
            for oldest in evict_oldest(self._packets, limits.FRAGMENTED_PACKETS):
                self.overflowed |= not oldest.done and abs(time - oldest.time) <= _ID_LIFETIME
        held = sum(map(len, packet.pieces.values()))
        if held + len(payload) > 2 * _LARGEST or len(packet.pieces) == _MOST_PIECES:
            return None
        packet.pieces[offset] = payload
        if not more:
            packet.size = offset + len(payload)
        if packet.size is None or (data := packet.assemble()) is None:
            return None
        packet.done = True
        return protocol, data
