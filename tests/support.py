"""What the tests share: scripted dialogues, plain capture files, and the command line."""

import json
import shutil
import struct
import subprocess
import sys
from itertools import pairwise
from pathlib import Path

import pytest
from typer.testing import CliRunner

import scipdi
from scipdi.capture.records import ETHERNET, Frames
from scipdi.cli import application
from scipdi.diagnosis.incidents import diagnose
from scipdi.events import Cleared, Finding, StateChange, Telegram
from scipdi.layers.sci import Role
from scipdi.pipeline.analyzer import Analyzer
from scipdi.settings import Settings
from scipdi.tools.simulate import wire
from scipdi.tools.simulate.elements import Signal
from scipdi.tools.simulate.link import SimulatedLink

ROOT = Path(__file__).parent.parent
CAPTURES = ROOT / "captures"
SCIPDI = [sys.executable, "-m", "scipdi"]
P, S = Role.PRIMARY, Role.SECONDARY
SECOND = 10**9
HANDSHAKE = [
    "Cd_PDI_Version_Check",
    "Msg_PDI_Version_Check",
    "Cd_Initialisation_Request",
    "Msg_Start_Initialisation",
    "Msg_Indicated_Signal_Aspect",
    "Msg_Set_Luminosity",
    "Msg_Initialisation_Completed",
]


def needs(program):
    return pytest.mark.skipif(not shutil.which(program), reason=f"{program} is not installed")


def tshark(*arguments):
    command = ["tshark", "-n", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout.splitlines()


def connected(kind=Signal, number=1, **link):
    """An element with RaSTA up, and no telegram yet."""
    element = kind(SimulatedLink(number - 1, **link), number)
    element.link.connect()
    return element


def started(kind=Signal, number=1, **link):
    element = connected(kind, number, **link)
    element.shake_hands()
    return element


def said(element):
    """Its telegrams, each behind its time and its sender's role."""
    data = (each for each in element.link.sent if each.type == 6240)
    return [(int((1 + each.time) * SECOND), each.role, each.body[2:]) for each in data]


def datagrams(*elements, **codes):
    return wire.seal([pdu for each in elements for pdu in each.link.sent], wire.Codes(**codes))


def packets(*elements, **codes):
    """What a capture holds: pairs of nanoseconds and Ethernet frame."""
    frames = wire.frames(datagrams(*elements, **codes))
    return list(zip(frames.rows["time"].tolist(), frames.packets(), strict=True))


def base(**codes):
    """A clean capture: set-up, handshake, two exchanges, heartbeats, close."""
    signal = started()
    for _ in range(2):
        signal.link.wait(1.5)
        signal.work()
    signal.close()
    signal.link.disconnect()
    return packets(signal, **codes)


BASE_TELEGRAMS = [
    *HANDSHAKE,
    *["Cd_Indicate_Signal_Aspect", "Msg_Indicated_Signal_Aspect"] * 2,
    "Cd_Close_PDI",
]


def pcap(capture, link=ETHERNET, order="<", nano=False, snap=65535):
    data = struct.pack(order + "IHH8xII", 0xA1B23C4D if nano else 0xA1B2C3D4, 2, 4, snap, link)
    for time, packet in capture:
        seconds, rest = divmod(time, SECOND)
        sizes = min(len(packet), snap), len(packet)
        data += struct.pack(order + "4I", seconds, rest if nano else rest // 1000, *sizes)
        data += packet[:snap]
    return data


def saved(path, data):
    path.write_bytes(data)
    return path


class Result:
    def __init__(self, events):
        self.events = list(events)
        self.summary = self.events[-1]
        self.telegrams = [each for each in self.events if isinstance(each, Telegram)]
        self.names = [each.name for each in self.telegrams]
        self.states = [each.state for each in self.events if isinstance(each, StateChange)]
        findings = [each for each in self.events if isinstance(each, Finding)]
        self.findings = [each for each in findings if each.severity != "note"]
        self.cleared = [each for each in self.events if isinstance(each, Cleared)]
        self.rules = [each.rule for each in self.findings]
        self.errors = [each.rule for each in findings if each.severity == "error"]
        self.notes = {each.rule: each.message for each in findings if each.severity == "note"}

    @property
    def incidents(self):
        return diagnose(self.events)

    def analysis(self, settings=None):
        analysis = scipdi.Analysis(settings)
        analysis.take(self.events)
        return analysis

    def is_base(self):
        assert (self.names, self.rules) == (BASE_TELEGRAMS, [])
        assert sum(self.summary.contents.values()) == self.summary.frames
        return True


def analyse(capture, link=ETHERNET, cuts=(), **settings):
    """`cuts` are the places at which a new batch begins."""
    times, data = zip(*capture, strict=True)
    frames = Frames.of(data, times, link, 1)
    edges = sorted({0, len(data), *(cut for cut in cuts if cut < len(data))})
    batches = [frames.select(slice(a, b)) for a, b in pairwise(edges)]
    return Result(Analyzer(Settings(**settings)).run(batches))


def numbered(batches):
    """The simulator's batches, with frame numbers that run on."""
    count = 0
    for batch in batches:
        batch.rows["number"] += count
        count += len(batch.rows)
        yield batch


def hear(*elements, **settings):
    return analyse(packets(*elements), **settings)


def read(*paths, **settings):
    return Result(scipdi.analyze(*paths, settings=Settings(**settings)))


def cli(*arguments, status=0):
    """Runs a command in this process."""
    result = CliRunner().invoke(application(), list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result


def cli_json(*arguments, status=0):
    output = cli(*arguments, "--format", "json", status=status).stdout
    return [json.loads(line) for line in output.splitlines()]
