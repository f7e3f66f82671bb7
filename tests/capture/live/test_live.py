"""Live capture for real, inside network namespaces that the tests make."""

import json
import os
import shutil
import subprocess
import sys
import time
import uuid
from contextlib import contextmanager
from pathlib import Path

import pytest
from support import (
    BASE_TELEGRAMS,
    CAPTURES,
    SCIPDI,
    base,
    cli_json,
    datagrams,
    needs,
    read,
    saved,
    started,
    tshark,
)

from scipdi.tools.simulate import wire

# Sends each line's frame out of an interface at its time.
PLAYER = """
import contextlib, socket, sys, time
raw, start = socket.socket(socket.AF_PACKET, socket.SOCK_RAW), time.monotonic()
for due, interface, frame in map(str.split, sys.stdin):
    time.sleep(max(0, start + float(due) - time.monotonic()))
    with contextlib.suppress(OSError):  # it is unplugged
        raw.sendto(bytes.fromhex(frame), (interface, 0))
"""
# Hands each line's IP packet to the kernel through tun0.
TUNNEL = """
import fcntl, struct, sys
with open("/dev/net/tun", "wb", buffering=0) as tun:
    fcntl.ioctl(tun, 0x400454CA, struct.pack("16sH22x", b"tun0", 0x1001))
    for line in sys.stdin:
        tun.write(bytes.fromhex(line))
"""
# The code for Windows and macOS, on the real libpcap of Linux.
THROUGH_LIBPCAP = """
from scipdi.capture.live import libpcap, linux
from scipdi.cli import main
linux.PacketSocket = libpcap.PcapHandle
main()
"""
WAYS = [
    pytest.param(SCIPDI, id="socket"),
    pytest.param([sys.executable, "-c", THROUGH_LIBPCAP], id="libpcap"),
]


class Host:
    """A network namespace of the test's own, in which it runs commands."""

    def __init__(self):
        self.name = f"scipdi-{uuid.uuid4().hex[:8]}"
        self.inside = ["ip", "netns", "exec", self.name]

    def ip(self, words):
        subprocess.run([*self.inside, "ip", *words.split()], check=True)

    def simulate(self, *arguments):
        command = [*self.inside, *SCIPDI, "simulate", *arguments]
        said = subprocess.run(command, check=True, capture_output=True, text=True, timeout=60)
        return int(said.stderr.split()[-2].replace(",", ""))

    @contextmanager
    def live(self, *arguments, way=SCIPDI):
        command = [
            *self.inside,
            *way,
            "live",
            "--format",
            "json",
            "-a",
            "duration:50",
            *arguments,
        ]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
        with subprocess.Popen(command, text=True, **pipes) as process:
            try:
                assert process.stderr.readline().startswith("Listening on")
                yield process
            finally:
                process.kill()


@pytest.fixture
def new_host():
    made = []

    def make():
        host = Host()
        adding = ["ip", "netns", "add", host.name]
        if not shutil.which("ip") or subprocess.run(adding, capture_output=True).returncode:
            pytest.skip("making a network namespace needs Linux, iproute2 and root")
        made.append(host)
        host.ip("link set lo up")
        return host

    yield make
    for host in made:
        subprocess.run(["ip", "netns", "delete", host.name], check=True)


def cable(laptop, switch, name):
    for host in (laptop, switch):
        quiet = "echo 1 > /proc/sys/net/ipv6/conf/default/disable_ipv6 || true"
        subprocess.run([*host.inside, "sh", "-c", quiet], check=True)
    laptop.ip(f"link add {name} type veth peer name {name} netns {switch.name}")
    for host in (laptop, switch):
        host.ip(f"link set {name} up")


def until(process, text):
    lines = []
    for line in process.stdout:
        lines.append(json.loads(line))
        if text in line:
            return lines
    pytest.fail(f"it ended without {text}")


def finish(process, status=0):
    process.terminate()
    events = [json.loads(line) for line in process.stdout]
    assert process.wait() == status
    return events


def test_the_simulator_on_loopback_equals_decode_of_the_recording(new_host, tmp_path):
    host, recording = new_host(), tmp_path / "x.pcapng"
    with host.live("-i", "lo", "-w", recording, "--keep-findings", tmp_path / "kept") as live:
        sent = host.simulate("pdi-reset", "--signals", "3", "--duration", "1")
        *events, incident, summary = finish(live)
    assert (summary["frames"], summary["dropped"]) == (sent, 0)
    assert (summary["errors"], incident["cause"]) == (1, "telegram-rejected")
    assert [*events, summary] == cli_json("decode", recording)
    assert read(tmp_path / "kept").rules == ["illegal-value", "pdi-reset"]


def test_two_veth_pairs_with_vlan_tags_and_a_pulled_cable(new_host, tmp_path):
    laptop, switch, recording = new_host(), new_host(), tmp_path / "x.pcapng"
    for name in ("net0", "net1"):
        cable(laptop, switch, name)
    signal = started()
    signal.work()
    signal.link.wait(1)
    copies = datagrams(signal)
    frames = zip(copies, wire.frames(copies, vlan=7).packets(), strict=True)
    script = "".join(f"{each.time} net{each.channel} {frame.hex()}\n" for each, frame in frames)
    with laptop.live("-i", "net0", "-i", "net1", "-w", recording) as live:
        subprocess.run(
            [*switch.inside, sys.executable, "-c", PLAYER], input=script, text=True, check=True
        )
        events = until(live, "link-silent")  # with no frame to move the clock
        laptop.ip("link set net1 down")
        assert "net1" in live.stderr.readline()
        events += finish(live)
    summary = events[-1]
    assert (summary["contents"], summary["telegrams"]) == ({"RaSTA": len(copies)}, 9)
    assert [each for each in events if each["event"] != "incident"] == cli_json("decode", recording)
    for name in ("net0", "net1"):
        counter = [*laptop.inside, "cat", f"/sys/class/net/{name}/statistics/tx_packets"]
        assert int(subprocess.run(counter, capture_output=True).stdout) == 0


@needs("tshark")
def test_after_kill_9_the_recording_is_whole(new_host, tmp_path):
    host = new_host()
    with host.live("-i", "lo", "-f", "udp", "-w", tmp_path / "x") as live:
        host.simulate("--duration", "0")
        frame = until(live, "Cd_Close_PDI")[-1]["frame"]
    assert len(tshark("-r", tmp_path / "x")) >= frame


def test_a_ring_keeps_its_newest_files_and_c_stops(new_host, tmp_path):
    host, ring = new_host(), ("-w", tmp_path / "x.pcapng", "-b", "filesize:1", "-b", "files:3")
    with host.live("-i", "lo", *ring, "-c", "200") as live:
        host.simulate("--signals", "5", "--duration", "3")
        assert until(live, '"summary"')[-1]["frames"] == 200
    numbers = sorted(int(each.name.split("_")[1]) for each in tmp_path.iterdir())
    assert numbers[0] > 1 and numbers == [numbers[0] + n for n in range(3)]
    assert read(tmp_path).rules == []


def test_a_recording_that_fails_sets_the_exit_status(new_host, tmp_path):
    host = new_host()
    with host.live("-i", "lo", "-w", tmp_path / "x") as live:
        import resource

        resource.prlimit(live.pid, resource.RLIMIT_FSIZE, (2000, 2000))
        host.simulate("--duration", "1")
        assert finish(live, status=2)[-1]["telegrams"] >= 8
        assert "not everything was saved" in live.stderr.read()
    assert "capture-truncated" not in read(tmp_path / "x").notes


def test_a_dash_records_to_standard_output(new_host, tmp_path):
    host = new_host()
    command = [*host.inside, *SCIPDI, "live", "-i", "lo", "-w", "-", "-a", "duration:50"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(command, cwd=tmp_path, **pipes) as live:
        live.stderr.readline()
        sent = host.simulate("--duration", "0")
        live.terminate()
        recording, said = live.communicate()
    assert not any(tmp_path.iterdir()) and b"Close PDI" in said
    assert read(saved(tmp_path / "x", recording)).summary.frames == sent


@pytest.mark.parametrize("way", WAYS)
def test_a_tun_device_has_no_ethernet_header(new_host, tmp_path, way):
    host = new_host()
    if not Path("/dev/net/tun").exists():
        pytest.skip("there are no tun devices")
    host.ip("tuntap add tun0 mode tun")
    host.ip("link set tun0 up")
    script = "".join(f"{frame[14:].hex()}\n" for _, frame in base())
    with host.live("-i", "tun0", "-f", "udp", "-w", tmp_path / "x", way=way) as live:
        subprocess.run([*host.inside, sys.executable, "-c", TUNNEL], input=script, text=True)
        until(live, "Cd_Close_PDI")
        finish(live)
    assert read(tmp_path / "x").names == BASE_TELEGRAMS


@pytest.mark.parametrize("way", WAYS)
def test_an_adapter_that_is_removed_is_a_gap_and_is_opened_again(new_host, tmp_path, way):
    laptop, switch, signal = new_host(), new_host(), started()
    for name in ("net0", "net1"):
        cable(laptop, switch, name)
    signal.link.wait(45)
    copies = datagrams(signal)
    frames = zip(copies, wire.frames(copies).packets(), strict=True)
    script = "".join(f"{each.time} net{each.channel} {frame.hex()}\n" for each, frame in frames)
    with (
        laptop.live("-i", "net0", "-i", "net1", "-w", tmp_path / "x", way=way) as live,
        saved(tmp_path / "script", script.encode()).open() as lines,
        subprocess.Popen([*switch.inside, sys.executable, "-c", PLAYER], stdin=lines) as player,
    ):
        try:
            events = until(live, "established")
            time.sleep(1)
            laptop.ip("link delete net1")
            assert "net1 has" in live.stderr.readline()
            time.sleep(2.5)  # long enough for a channel to count as down
            cable(laptop, switch, "net1")
            assert "net1 is back" in live.stderr.readline()
            time.sleep(1)
            events += finish(live)
        finally:
            player.kill()
    rules = {each["rule"] for each in events if "rule" in each}
    assert "capture-interrupted" in rules and events[-1]["warnings"] == 0
    assert events == cli_json("decode", tmp_path / "x")


def test_the_dashboard_marks_the_recording_and_ends_with_its_terminal(new_host, tmp_path):
    host, (keyboard, terminal) = new_host(), os.openpty()
    command = [*host.inside, *SCIPDI, "live", "-i", "lo", "-w", tmp_path / "x", "-a", "duration:50"]

    def wait_for(text):
        shown = b""
        while text not in shown:
            shown += os.read(keyboard, 2**16)

    streams = {"stdin": terminal, "stdout": terminal, "stderr": subprocess.DEVNULL}
    with subprocess.Popen(command, env=os.environ | {"TERM": "xterm"}, **streams) as live:
        os.close(terminal)
        try:
            wait_for(b"0 frames")
            os.write(keyboard, b"mpulled cable A\r")
            wait_for(b"mark: ")
            os.close(keyboard)
            host.simulate("--duration", "1")
            live.terminate()
            live.wait(30)
        finally:
            live.kill()
    assert b"pulled cable A" in (tmp_path / "x").read_bytes()
    assert read(tmp_path / "x").names[-1] == "Cd_Close_PDI"


def test_with_earlier_nights_only_what_they_lack_is_left_to_do(new_host):
    earlier = ["--earlier", CAPTURES / "station.pcapng", "--plant", CAPTURES / "station.csv"]
    command = [*new_host().inside, *SCIPDI, "live", "-i", "lo", "-a", "duration:0.5", *earlier]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    left = done.stdout.partition("Left to do")[2]
    assert "capture while Point W1 shows right" in left and "Signal N1" not in left


def test_refusals_name_their_remedy(new_host, tmp_path):
    host = new_host()
    (tmp_path / "old").touch()
    for arguments, remedy in (
        (["-i", "lo0"], "Did you mean lo?"),
        (["-i", "lo", "-w", tmp_path / "old"], "--force"),
        (["-i", "lo", "-b", "files:3"], "-b needs -w"),
        (["-i", "lo", "-w", "/dev/full"], "No space left"),
    ):
        command = [*host.inside, *SCIPDI, "live", "-a", "duration:1", *arguments]
        done = subprocess.run(command, capture_output=True, text=True)
        assert done.returncode == 2
        assert remedy in done.stderr


def test_interfaces_says_where_rasta_is_heard(new_host):
    host = new_host()
    with subprocess.Popen([*host.inside, *SCIPDI, "simulate", "--duration", "30"]) as simulator:
        listing = subprocess.run([*host.inside, *SCIPDI, "interfaces"], capture_output=True).stdout
        simulator.terminate()
    assert b"RaSTA, 1 link" in listing
