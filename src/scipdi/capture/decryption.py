"""TLS and DTLS, decrypted by the installed Wireshark."""

import os
from collections.abc import Callable, Iterator
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from scipdi.capture import wireshark
from scipdi.capture.dissections import dissections
from scipdi.capture.formats.writer import PcapngEncoder
from scipdi.capture.records import Frames, Record, Unread
from scipdi.common.wording import printable
from scipdi.errors import InputError

# A frame's position, its plaintext, and how many of its records stayed encrypted.
_Found = tuple[int, bytes, int]

_FILTER = "tls.app_data || dtls.app_data"
_OPTIONS = (
    # Or the plaintext of a well-known port would go to that port's dissector.
    *("-d", "tls.port==1-65535,data", "-d", "dtls.port==1-65535,data"),
    *("-o", "tcp.reassemble_out_of_order:TRUE"),
    *("-o", "tcp.try_heuristic_first:TRUE"),
    *("-o", "udp.try_heuristic_first:TRUE"),
)


def read_keylog(path: Path) -> bytes:
    if not os.access(path, os.R_OK) or not path.is_file():  # tshark would not complain
        raise InputError(f"cannot read the key log {printable(str(path))}")
    # tshark reads ASCII only, and PowerShell writes UTF-16.
    return path.read_bytes().translate(None, b"\0\xff\xfe\xef\xbb\xbf")


def decrypted(read: Callable[[], Iterator[Record]], keys: bytes) -> Iterator[Record]:
    """The records of `read()`, with the plaintext of each TLS or DTLS frame attached."""
    tshark = wireshark.find_tshark()
    if tshark is None:
        raise InputError(f"--keylog needs tshark. {wireshark.INSTALL}")
    with TemporaryDirectory() as folder:
        # One file for tshark, because the handshake may be in another input than the data.
        merged, keylog = Path(folder) / "merged.pcapng", Path(folder) / "keys"
        with merged.open("wb") as file:
            encoder = PcapngEncoder()
            file.write(encoder.header())
            file.writelines(encoder.frames(each) for each in read() if isinstance(each, Frames))
        keylog.write_bytes(keys)
        arguments = "-o", f"tls.keylog_file:{keylog}", *_OPTIONS
        with closing(dissections(tshark, merged, _FILTER, *arguments)) as packets:
            yield from _attach(read(), map(_records, packets))


def _attach(records: Iterator[Record], found: Iterator[_Found]) -> Iterator[Record]:
    count = 0
    ahead = next(found, None)
    for record in records:
        if not isinstance(record, Frames):
            yield record
            continue
        plaintext, encrypted = {}, 0
        while ahead and ahead[0] <= count + len(record.rows):
            position, data, failed = ahead
            if data:
                plaintext[int(record.rows["number"][position - count - 1])] = data
            encrypted += failed
            try:
                ahead = next(found, None)
            except InputError:  # what tshark opened before it failed is still shown
                yield Frames(record.data, record.rows[: position - count], plaintext)
                raise
        count += len(record.rows)
        yield Frames(record.data, record.rows, plaintext)
        if encrypted:
            yield Unread(encrypted_records=encrypted)


def _records(packet: Any) -> _Found:
    # A reassembled frame has a data layer with no data in it.
    layers = [each for each in packet.get_multiple_layers("data") if "data" in each.field_names]
    sealed = sum(
        len(layer.app_data.all_fields)
        for name in ("tls", "dtls")
        for layer in packet.get_multiple_layers(name)
        if "app_data" in layer.field_names
    )
    plaintext = b"".join(bytes.fromhex(each.data.raw_value) for each in layers)
    return int(packet.number), plaintext, max(0, sealed - len(layers))
