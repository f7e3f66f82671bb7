"""Time and memory of `scipdi decode` on inputs that go past each limit. See docs/performance.md.

python benchmarks/limits.py [NAME...]
"""

import gzip
import struct
import sys
import tempfile
from itertools import count, repeat
from pathlib import Path

from run import SCIPDI, measure

from scipdi.common import limits

MOST_MEGABYTES = 1800
HEARTBEAT, DATA = 6220, 6240
PCAP = struct.pack("<IHH8xII", 0xA1B2C3D4, 2, 4, 0, 101)


def past(limit):
    return range(limit + limit // 10)


def pcap(packets, microseconds=1):
    yield PCAP
    for time, packet in zip(count(10**15, microseconds), packets):
        yield struct.pack("<4I", *divmod(time, 10**6), len(packet), len(packet)) + packet


def block(kind, body):
    return struct.pack("<II", kind, len(body) + 12) + body + struct.pack("<I", len(body) + 12)


def pcapng(blocks):
    yield block(0x0A0D0D0A, struct.pack("<IHHq", 0x1A2B3C4D, 1, 0, -1))
    yield from blocks


def ip(protocol, host, payload, back=False, fragment=0):
    hosts = (host + 2, 1) if back else (1, host + 2)
    return (
        struct.pack(">BxH2xHxB2xII", 0x45, 20 + len(payload), fragment, protocol, *hosts) + payload
    )


def udp(host, payload, back=False):
    return ip(17, host, struct.pack(">4H", 8888, 8888, 8 + len(payload), 0) + payload, back)


def tcp(host, sequence, payload):
    return ip(6, host, struct.pack(">HHIIBB3H", 1, 2, sequence, 0, 0x50, 8, 0, 0, 0) + payload)


def pdu(link, sequence, telegrams=(), back=False):
    body = b"".join(struct.pack("<H", len(each)) + each for each in telegrams)
    ids = (1, link + 2) if back else (link + 2, 1)
    kind = DATA if telegrams else HEARTBEAT
    numbers = (sequence, 28 + len(body), kind, *ids, sequence + 1, 1, sequence, 0)
    return struct.pack("<H2xIHH6I", 36 + len(body), *numbers) + body


def telegram(protocol, kind, sender, receiver, payload):
    names = (f"{name:_<20}".encode() for name in (sender, receiver))
    return struct.pack("<BH", protocol, kind) + b"".join(names) + payload


def luminosity(number):
    return telegram(0x30, 2, "ILS", f"N{number}", b"\1")


def long_telegram(number):
    return telegram(0x90, 0x7F, "ILS", f"N{number}", bytes(1000))


def sessions_on_all_channels():
    for link in past(limits.LINKS):
        for back in (False, True):
            for channel in range(limits.CHANNELS + 1):
                said = [] if back else [luminosity(link)]
                yield udp(link * 16 + channel, pdu(link, 0, said, back), back)


def overlapping_files(folder):
    for link in past(limits.OPEN_INPUTS):
        with gzip.open(folder / f"{link}x", "wb", 1) as file:
            file.writelines(pcap(repeat(udp(link, bytes(1400)), 1000), 1000))


# The bytes of a file, which is saved compressed, as a bomb would be.
INPUTS = {
    "frame": lambda: pcap([*repeat(bytes(limits.RECORD_BYTES), 4000), bytes(2**20)]),
    "block": lambda: pcapng(block(77, bytes(limits.BLOCK_BYTES - n)) for n in [12] * 60 + [0]),
    "keys": lambda: pcapng(
        repeat(block(10, b"KSLT" + struct.pack("<I", 2**23) + bytes(2**23)), 99)
    ),
    "interfaces": lambda: pcapng(block(1, bytes(8)) for _ in past(limits.INTERFACES)),
    "line": lambda: (luminosity(1).hex().encode() + b"\n", *repeat(b"30 " * 2**20, 300)),
    "headers": lambda: pcap(repeat((b"\x45" + bytes(8) + b"\4" + bytes(10)) * 70, 200_000)),
    "fragments": lambda: pcap(
        ip(17, host, bytes(60_000), fragment=0x2000 + piece)
        for piece in range(3)
        for host in past(limits.FRAGMENTED_PACKETS)
    ),
    "streams": lambda: pcap(
        tcp(host, 5000 * piece, pdu(host, piece) * (piece == 0) + b"x" * 2400)
        for host in past(limits.TCP_STREAMS)
        for piece in range(limits.TCP_PIECES + 2)
    ),
    "held segments": lambda: pcap(
        tcp(host, 1100 * piece, luminosity(host) if piece == 0 else bytes(256))
        for host in past(limits.WAITING_LINKS)
        for piece in range(limits.HELD_SEGMENTS + 2)
    ),
    "held PDUs": lambda: pcap(
        udp(link, pdu(link, 2 * number, [long_telegram(link)], back), back)
        for number in range(limits.HELD_PDUS + 2)
        for link in past(limits.WAITING_LINKS)
        for back in (False, True)
    ),
    "links, channels, sessions": lambda: pcap(sessions_on_all_channels()),
    "identifiers": lambda: pcap(
        udp(number % 9000, telegram(0x20, 1, f"I{number % 9000}", f"T{number}", b"\1"))
        for number in past(limits.SUBJECTS)
    ),
}


def prepare(name, folder):
    if name == "files":
        overlapping_files(folder)
        return
    with gzip.open(folder / "input", "wb", 1) as file:
        file.writelines(INPUTS[name]())


def main():
    print(f"{'Past the limit on':<28}{'seconds':>8}{'peak MB':>9}")
    worst = 0
    for name in sys.argv[1:] or [*INPUTS, "files"]:
        with tempfile.TemporaryDirectory() as temporary:
            prepare(name, Path(temporary))
            command = [*SCIPDI, "decode", temporary]
            seconds, megabytes = measure({name: command}, 1)[name]
            print(f"{name:<28}{seconds:8.1f}{megabytes:9.0f}", flush=True)
            worst = max(worst, megabytes)
    sys.exit(worst >= MOST_MEGABYTES)


if __name__ == "__main__":
    main()
