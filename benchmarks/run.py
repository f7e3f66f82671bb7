"""Times scipdi beside tcpdump and tshark, on captures that it simulates. See docs/performance.md.

python benchmarks/run.py [--scale 0.1] [--repeat 3] [--lua FOLDER] [--keep FOLDER]
"""

import argparse
import json
import os
import random
import shutil
import struct
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

SCIPDI = [sys.executable, "-m", "scipdi"]
MILLION = 745  # seconds in which 100 signals send a million frames
# Typer loads the rest of its own dependencies only when it parses an argument.
IMPORTS = """
import numpy, anycrc, scapy.packet, scapy.fields, typer
def main(file: str): pass
typer.run(main)
"""


class Result(NamedTuple):
    seconds: float
    megabytes: float


def measure(commands, repeat):
    """The best of some rounds. Each round runs all commands, so that they share any noise."""
    best = {}
    for _ in range(repeat):
        for name, command in commands.items():
            start = time.perf_counter()
            process = subprocess.Popen(
                command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
            )
            _, status, usage = os.wait4(process.pid, 0)
            process.returncode = os.waitstatus_to_exitcode(status)
            if process.returncode:
                sys.exit(f"{name} ended with status {process.returncode}")
            unit = 10**6 if sys.platform == "darwin" else 10**6 / 1024
            result = Result(time.perf_counter() - start, usage.ru_maxrss / unit)
            best[name] = min(best.get(name, result), result)
    return best


def show(title, results, base):
    print(f"\n{title:<46}{'seconds':>8}{'ratio':>8}{'peak MB':>9}")
    for name, (seconds, megabytes) in results.items():
        ratio = seconds / results[base].seconds
        print(f"  {name:<44}{seconds:8.2f}{ratio:8.2f}{megabytes:9.0f}", flush=True)


def records(path):
    """The records of a little-endian pcap file, each with its header."""
    with path.open("rb") as file:
        file.read(24)
        while header := file.read(16):
            yield header + file.read(struct.unpack_from("<I", header, 8)[0])


def rewrite(source, target, change):
    if not target.exists():
        with source.open("rb") as old, target.open("wb") as new:
            new.write(old.read(24))
            new.writelines(change(records(source)))
    return target


def with_foreign(frames):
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


def first_channel(frames):
    return (frame for frame in frames if frame[16 + 27] == 1)  # from 10.1.0.0/16


def simulate(path, seconds, *options, signals=100, interval=60):
    if not path.exists():
        size = ["--signals", signals, "--duration", seconds, "--interval", interval]
        command = [*SCIPDI, "simulate", "-w", path, *map(str, size), *options]
        subprocess.run(command, check=True, stderr=subprocess.DEVNULL)
    return path


def verify(path, sessions=100, like=None):
    """Compare with counts taken from the file's bytes, so that speed never hides a mistake."""
    frames, data = 0, set()
    for record in records(like or path):
        payload = record[16 + 42 :]
        if payload[10:12] == b"\x60\x18":  # a Data PDU; each holds one telegram
            data.add(hash(payload[12:24]))
        frames += 1
    command = [*SCIPDI, "check", "--format", "json", path]
    summary = json.loads(subprocess.run(command, capture_output=True).stdout.splitlines()[-1])
    got = summary["contents"]["RaSTA"], summary["telegrams"], len(summary["sessions"])
    codes = {each["link"]["safety_code"] for each in summary["sessions"]}
    sound = summary["errors"] + summary["warnings"] == 0 and codes == {"8 bytes, verified"}
    if got != (frames, len(data), sessions) or not sound:
        sys.exit(f"wrong result for {path}: {got}, expected {(frames, len(data), sessions)}")
    return frames, len(data)


def decode(path, *options):
    return [*SCIPDI, "decode", *options, path]


def peers(path, lua):
    commands = {"tshark": ["tshark", "-nr", path]} if shutil.which("tshark") else {}
    if lua and commands:
        scripts = [f"-Xlua_script:{each}" for each in sorted(lua.glob("*.lua"))]
        modules = sorted({str(each.parent / "?.lua") for each in lua.rglob("*.lua")})
        command = ["env", f"LUA_PATH={';'.join(modules)};;", *commands["tshark"], *scripts]
        # tshark goes on without a script that fails to load.
        sample = subprocess.run([*command, "-c", "100"], capture_output=True, text=True)
        if "rasta" not in sample.stdout.lower() or "Lua" in sample.stderr:
            sys.exit(f"the scripts in {lua} dissect no RaSTA\n{sample.stderr}")
        commands["tshark with the Lua dissector"] = command
    return commands


def station(folder, seconds, repeat, lua):
    plain = simulate(folder / "plain.pcap", seconds)
    frames, telegrams = verify(plain)
    commands = {
        "tcpdump -nr": ["tcpdump", "-nr", plain],
        "scipdi decode": decode(plain),
        "scipdi check": [*SCIPDI, "check", plain],
    }
    results = measure(commands, repeat) | measure(peers(plain, lua), 1)
    show(f"{frames:,} frames, {telegrams:,} telegrams", results, "tcpdump -nr")

    variants = {
        "pcap": plain,
        "pcapng": simulate(folder / "plain.pcapng", seconds),
        "VLAN tags": simulate(folder / "vlan.pcap", seconds, "--vlan", "7"),
        "check code C": simulate(folder / "crc.pcap", seconds, "--check-code", "C"),
        "as many foreign frames": rewrite(plain, folder / "foreign.pcap", with_foreign),
    }
    for path in variants.values():
        verify(path, like=plain)
    results = measure({name: decode(path) for name, path in variants.items()}, repeat)
    show("The same traffic in other forms", results, "pcap")

    captures = [
        (plain, 100),
        (simulate(folder / "long.pcap", 10 * seconds), 100),
        (simulate(folder / "wide-short.pcap", seconds / 10, signals=1000), 1000),
        (simulate(folder / "wide.pcap", seconds, signals=1000), 1000),
    ]
    sizes = [verify(*each)[0] for each in captures]
    commands = {
        f"{size:,} frames, {signals} signals": decode(path)
        for size, (path, signals) in zip(sizes, captures, strict=True)
    }
    results = measure(commands, repeat)
    show("Ten times as much", results, next(iter(commands)))
    # The difference leaves out what happens once: the start, and each element's handshake.
    times = [each.seconds for each in results.values()]
    for short in (0, 2):
        each = (times[short + 1] - times[short]) / (sizes[short + 1] - sizes[short])
        print(f"  each further frame with {captures[short][1]} signals: {each * 1e6:.2f} us")


def busy(folder, seconds, repeat, lua):
    both = simulate(folder / "busy.pcap", seconds / 10, interval=0.001)
    path = rewrite(both, folder / "busy-one-channel.pcap", first_channel)
    frames, telegrams = verify(path)
    commands = {"scipdi decode": decode(path), "as JSON": decode(path, "--format", "json")}
    commands = peers(path, lua) | commands
    title = f"{frames:,} frames, {telegrams:,} telegrams"
    show(title, measure(commands, repeat), next(iter(commands)))


def small(folder, repeat):
    commands = {
        "importing the dependencies": [sys.executable, "-c", IMPORTS, "file"],
        "scipdi decode": decode(simulate(folder / "small.pcap", 10, signals=1, interval=2)),
    }
    show("A small file", measure(commands, 5 * repeat), "importing the dependencies")


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--scale", type=float, default=1, help="millions of frames (default 1)")
    parser.add_argument("--repeat", type=int, default=3, help="rounds, of which the best counts")
    parser.add_argument("--lua", type=Path, help="a folder of Lua dissectors to give to tshark")
    parser.add_argument("--keep", type=Path, help="keep the captures here, and use them again")
    options = parser.parse_args()
    if not shutil.which("tcpdump") or not hasattr(os, "wait4"):
        sys.exit("The benchmark needs tcpdump, on Linux or macOS.")
    with tempfile.TemporaryDirectory() as temporary:
        folder = (options.keep or Path(temporary)) / f"scale-{options.scale:g}"
        folder.mkdir(parents=True, exist_ok=True)
        small(folder, options.repeat)
        busy(folder, MILLION * options.scale, options.repeat, options.lua)
        station(folder, MILLION * options.scale, options.repeat, options.lua)


if __name__ == "__main__":
    main()
