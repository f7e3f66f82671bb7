"""Inputs that a Python program holds: open files, and Scapy's packets.

They are saved to temporary files, as merging, archives and decryption read an input twice.
"""

import os
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from decimal import Decimal
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import IO, Any

from scapy.config import conf
from scapy.layers.inet import IP
from scapy.layers.inet6 import IPv6
from scapy.layers.l2 import ARP, DestMACField, SourceMACField
from scapy.packet import Packet

from scipdi.capture.formats.writer import PcapngEncoder
from scipdi.capture.records import LOG_LINE, NANOSECONDS, RAW_IP, Frames
from scipdi.errors import InputError

Input = str | os.PathLike[str] | IO[bytes] | IO[str] | Packet | Iterable[Packet]

_CHUNK = 2**20


@contextmanager
def as_paths(inputs: Sequence[Input]) -> Iterator[list[str | os.PathLike[str]]]:
    with TemporaryDirectory() as folder:
        try:
            yield [_as_path(each, Path(folder, f"input {n}")) for n, each in enumerate(inputs, 1)]
        except InputError as error:  # the user has never heard of that folder
            raise InputError(str(error).replace(folder + os.sep, "")) from None


def _as_path(given: Any, target: Path) -> str | os.PathLike[str]:
    if isinstance(given, str | os.PathLike):
        return given
    is_file = hasattr(given, "read") and not isinstance(given, Packet)
    with target.open("wb") as file:
        file.writelines(_bytes_of(given) if is_file else _pcapng_of(given))
    return target


def _bytes_of(file: IO[Any]) -> Iterator[bytes]:
    try:
        while chunk := file.read(_CHUNK):
            yield chunk.encode() if isinstance(chunk, str) else chunk
    except UnicodeError:
        raise InputError("the file is open as text; open a capture with the mode 'rb'") from None
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read the open file: {error}") from None


def _pcapng_of(packets: object) -> Iterator[bytes]:
    encoder = PcapngEncoder()
    yield encoder.header()
    # To iterate over one packet would make each that its ranges and random values stand for.
    several = isinstance(packets, Iterable) and not isinstance(packets, Packet | bytes)
    for packet in packets if several else [packets]:  # type: ignore[attr-defined]
        if not isinstance(packet, Packet):
            kind = type(packet).__name__
            raise InputError(
                f"an input must be a path, an open file or Scapy's packets, not {kind}"
            )
        time = int(Decimal(str(packet.time)) * NANOSECONDS)
        frames = Frames.of([_built(packet)], [time], _link_type(packet), 1)
        frames.rows["length"] = max(packet.wirelen or 0, len(frames.data))
        yield encoder.frames(frames)


def _built(packet: Packet) -> bytes:
    """The bytes of a packet, with fixed values for the MAC addresses that it leaves open.

    Scapy would send ARP requests for the receiver's address, and scipdi never sends. For the
    sender's it would ask an adapter of this machine, which fails on Windows without Npcap.
    """
    if any(_open_addresses(layer) for layer in packet.iterpayloads()):
        packet = packet.copy()
        for layer in packet.iterpayloads():
            for name, address in _open_addresses(layer).items():
                layer.setfieldval(name, address)
    return bytes(packet)


def _open_addresses(layer: Packet) -> dict[str, str]:
    """The MAC address fields that have no value, each with the value that it is to get."""
    addresses = {}
    for field in layer.fields_desc:
        if isinstance(field, DestMACField):
            addresses[field.name] = "ff:ff:ff:ff:ff:ff"
        # ARP wraps its field in another class, as the address need not be a MAC address.
        elif isinstance(field, SourceMACField) or (
            isinstance(layer, ARP) and field.name == "hwsrc"
        ):
            addresses[field.name] = "00:00:00:00:00:00"
    return {name: each for name, each in addresses.items() if layer.getfieldval(name) is None}


def _link_type(packet: Packet) -> int:
    """A RaSTA PDU or a telegram with no headers before it is read like the line of a log."""
    if isinstance(packet, IP | IPv6):
        return RAW_IP
    link_type: int = conf.l2types.layer2num.get(type(packet), LOG_LINE)
    return link_type
