"""The captures of the benchmark: simulated, and then changed as a tap or a recorder would."""

import random
import struct
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

SCIPDI = [sys.executable, "-m", "scipdi"]
MILLION = 745  # seconds in which 100 idle signals send a million frames
_PAYLOAD = 16 + 42  # where RaSTA starts in a record


class Form(NamedTuple):
    paths: list[Path]
    like: list[Path]  # files with the same telegrams, in plain frames
    warnings: frozenset[str] = frozenset()  # the rules that must be found, and no others
    notes: frozenset[str] = frozenset()
    signals: int = 100


def records(path):
    """The records of a little-endian pcap file, each with its header."""
    with path.open("rb") as file:
        file.read(24)
        while header := file.read(16):
            yield header + file.read(struct.unpack_from("<I", header, 8)[0])


def telegrams(paths):
    """Counted from the files' bytes: each Data PDU holds one."""
    data = (each[_PAYLOAD:] for path in paths for each in records(path))
    return len({hash(each[12:24]) for each in data if each[10:12] == b"\x60\x18"})


def _simulate(path, seconds, *options, scenario="healthy", signals=100, interval=60):
    if not path.exists():
        size = ["--signals", signals, "--duration", seconds, "--interval", interval]
        command = [*SCIPDI, "simulate", scenario, "-w", path, *map(str, size), *options]
        subprocess.run(command, check=True, stderr=subprocess.DEVNULL)
    return path


def _rewrite(source, name, change):
    target = source.with_name(name)
    if not target.exists():
        with source.open("rb") as old, target.open("wb") as new:
            new.write(old.read(24))
            new.writelines(change(records(source)))
    return target


def _on_first_channel(record):
    return record[16 + 27] == 1  # from 10.1.0.0/16


def _from_interlocking(record):
    return record[16 + 28 : 16 + 30] == b"\0\1"


def _microseconds(record):
    seconds, fraction = struct.unpack_from("<II", record)
    return seconds * 10**6 + fraction


def _later(record, seconds):
    time = _microseconds(record) + round(seconds * 10**6)
    return struct.pack("<II", *divmod(time, 10**6)) + record[8:]


def _dropping(frames):
    dice = random.Random(0)
    return (each for each in frames if dice.random() >= 0.05)


def _second_channel_late(frames):
    moved = (each if _on_first_channel(each) else _later(each, 0.4) for each in frames)
    return sorted(moved, key=_microseconds)


def _joined_late(frames):
    start = _microseconds(next(frames)) + 5 * 10**6
    return (each for each in frames if _microseconds(each) > start)


def _among_foreign(frames):
    """After each frame a foreign one: UDP, TCP and ARP, with random content."""
    dice, sequence = random.Random(0), 0
    for frame in frames:
        payload, kind = dice.randbytes(dice.randrange(20, 120)), dice.randrange(10)
        if kind < 5:
            protocol, segment = 17, struct.pack(">4H", 161, 40000, 8 + len(payload), 0) + payload
        else:
            protocol = 6
            segment = struct.pack(">HHIIBB3H", 22, 40000, sequence, 0, 0x50, 0x18, 999, 0, 0)
            segment, sequence = segment + payload, (sequence + len(payload)) % 2**32
        ip = struct.pack(">BxH4xBB2xII", 0x45, 20 + len(segment), 64, protocol, 1, 2)
        packet = bytes(12) + (b"\x08\x06" + bytes(46) if kind == 9 else b"\x08\x00" + ip + segment)
        yield frame + frame[:8] + struct.pack("<II", len(packet), len(packet)) + packet


def _in_a_storm(frames):
    """After each frame an ARP request, as a loop in the network repeats it."""
    sender = bytes.fromhex("020000c0ffee")
    request = bytes.fromhex("0806 0001 0800 06 04 0001") + sender + bytes([10, 1, 0, 250])
    packet = (b"\xff" * 6 + sender + request + bytes(6) + bytes([10, 1, 0, 251])).ljust(60, b"\0")
    return (each + each[:8] + struct.pack("<II", 60, 60) + packet for each in frames)


def _two_recorders(source, name, is_first):
    """The second one's clock is 3.2 s ahead."""
    return [
        _rewrite(source, f"{name}-a.pcap", lambda frames: filter(is_first, frames)),
        _rewrite(
            source,
            f"{name}-b.pcap",
            lambda frames: (_later(e, 3.2) for e in frames if not is_first(e)),
        ),
    ]


def _plain(*paths, warnings=(), notes=(), signals=100):
    return Form(list(paths), list(paths), frozenset(warnings), frozenset(notes), signals)


def healthy(folder, seconds, name="healthy"):
    return _plain(_simulate(folder / f"{name}.pcap", seconds))


def troubled(folder, seconds, name="troubled"):
    path = _simulate(folder / f"{name}.pcap", 1.15 * seconds, scenario="troubled", interval=20)
    return _plain(path, warnings=("report-differs", "rasta-disconnect", "connection-lost"))


def all_forms(folder, seconds):
    """Each has about as many frames as 100 idle signals send in so many seconds."""
    base = healthy(folder, seconds)
    (path,) = base.paths
    double = _simulate(folder / "double.pcap", 2 * seconds)
    return {
        "Healthy": base,
        "As pcapng": base._replace(paths=[_simulate(folder / "healthy.pcapng", seconds)]),
        "With check code C": _plain(_simulate(folder / "crc.pcap", seconds, "--check-code", "C")),
        "Among as many foreign frames": base._replace(
            paths=[_rewrite(path, "foreign.pcap", _among_foreign)]
        ),
        "1000 signals": _plain(
            _simulate(folder / "wide.pcap", seconds / 10, signals=1000), signals=1000
        ),
        "The mirror port drops 5%": _plain(
            _rewrite(path, "drops.pcap", _dropping), notes=["capture-gap"]
        ),
        "One channel 0.4 s late": _plain(
            _rewrite(path, "late.pcap", _second_channel_late), warnings=["channel-slow"]
        ),
        "A file per channel, 3.2 s apart": _plain(
            *_two_recorders(path, "channel", _on_first_channel), notes=["clock-offset"]
        ),
        "A file per direction, 3.2 s apart": _plain(
            *_two_recorders(path, "direction", _from_interlocking), notes=["clock-offset"]
        ),
        "Two places, 3.2 s apart": _plain(
            path,
            _rewrite(path, "far.pcap", lambda frames: (_later(each, 3.2) for each in frames)),
            notes=["clock-offset"],
        ),
        "In a storm of as many broadcasts": base._replace(
            paths=[_rewrite(path, "storm.pcap", _in_a_storm)]
        ),
        "One-way tap": _plain(
            _rewrite(double, "one-way.pcap", lambda frames: filter(_from_interlocking, frames)),
            notes=["one-way-capture"],
        ),
        "Late join": _plain(_rewrite(path, "late-join.pcap", _joined_late)),
        "Troubled": troubled(folder, seconds),
        "Busy": _plain(_simulate(folder / "busy.pcap", 0.62 * seconds, interval=0.12)),
    }
