"""The commands as a user or a script meets them."""

import csv
import gzip
import io
import json
import os
import re
import signal
import subprocess
import sys
from xml.etree import ElementTree

import pytest
from support import (
    BASE_TELEGRAMS,
    CAPTURES,
    SCIPDI,
    base,
    cli,
    cli_json,
    connected,
    packets,
    pcap,
    said,
    saved,
)

import scipdi
from scipdi import layers as la
from scipdi.cli.interrupts import between_items
from scipdi.rules import RULES
from scipdi.rules.causes import CAUSES

HEALTHY, REJECTED = CAPTURES / "healthy.pcapng", CAPTURES / "rejected.pcapng"
posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals and FIFOs")


def run(*arguments, **options):
    return subprocess.run([*SCIPDI, *arguments], capture_output=True, timeout=60, **options)


def named(tmp_path, name):
    signal = connected()
    signal.operational = name
    signal.shake_hands()
    return saved(tmp_path / "x.pcap", pcap(packets(signal)))


def test_decode_puts_meanings_findings_and_states_inline():
    text = " ".join(cli("decode", REJECTED).stdout.split())
    assert (
        "57 02:14:03.010 DEEIL00000001 → 99N1 Cd Set Luminosity illegal 0x03 ✖ illegal-value"
        in text
    )
    assert "● 99N1 established after 60 ms" in text
    assert "1 session, 17 telegrams in 130 frames: 1 error, 1 warning." in text


def test_the_tree_the_dump_and_the_pdus():
    text = " ".join(cli("decode", "-V", "-x", "--rasta", REJECTED).stdout.split())
    assert "43 Luminosity illegal 0x03 Eu.SCI-LS.PDI.200" in text
    assert "0 30 02 00 44 45 45 49 4c" in text
    assert "0x61 → 0x1001 Connection request" in text


@pytest.mark.parametrize(
    ("form", "shown"),
    [("ud", "2026-03-14 02:14:03.010"), ("e", "1773454443.010"), ("r", "2.802"), ("d", "2.728")],
)
def test_time_forms(form, shown):
    assert f" 57 {shown}" in " ".join(cli("decode", "-t", form, REJECTED).stdout.split())


def test_json_keeps_its_contract():
    events = cli_json("decode", REJECTED)
    telegram, finding = [each for each in events if each.get("frame") == 57]
    assert (
        telegram.items()
        >= {
            "event": "telegram",
            "session": 1,
            "protocol": "LS",
            "type": 2,
            "name": "Cd_Set_Luminosity",
            "sender": "DEEIL00000001",
            "receiver": "99N1",
            "fields": {"luminosity": 3},
            "hex": (b"\x30\2\0DEEIL00000001_______99N1________________\3").hex(),
        }.items()
    )
    assert finding.keys() >= {"time", "session", "rule", "severity", "requirement", "message"}
    assert events[1].items() >= {"event": "state", "to": "checking-version"}.items()
    assert events[-1].items() >= {"event": "summary", "frames": 130, "errors": 1}.items()
    assert events[-1]["sessions"][0].keys() >= {"id", "protocol", "primary", "secondary", "state"}


def test_python_gets_the_same_events():
    frames = [getattr(each, "frame", None) for each in scipdi.analyze(REJECTED)]
    assert frames == [each.get("frame") for each in cli_json("decode", REJECTED)]


@pytest.mark.parametrize("command", ["decode", "sessions"])
def test_a_csv_cell_is_never_a_formula(tmp_path, command):
    text = cli(command, "--format", "csv", named(tmp_path, "=1+1")).stdout
    cells = [cell for row in csv.reader(io.StringIO(text)) for cell in row]
    assert "'=1+1" in cells and "=1+1" not in cells


@pytest.mark.parametrize("command", ["decode", "sessions", "diagnose", "check"])
def test_wire_text_stays_text_in_colour(tmp_path, monkeypatch, command):
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("TERM", "xterm")
    text = cli(command, named(tmp_path, "[/x]:b:\x1b[2J"), status=int(command == "check")).stdout
    assert "[/x]:b:\\x1b[2J" in text and "\x1b[2J" not in text and "\x1b[0m" in text


@pytest.mark.parametrize("command", [["decode", "-V", "-x"], ["sessions", "-V"], ["links"]])
def test_colour_adds_nothing_but_escapes(monkeypatch, command):
    plain = cli(*command, REJECTED).stdout
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("TERM", "xterm")
    coloured = cli(*command, REJECTED).stdout
    assert "\x1b[1m" in coloured and re.sub("\x1b\\[[0-9;]*m", "", coloured) == plain


def test_no_color_means_no_escape_at_all(monkeypatch):
    monkeypatch.setenv("FORCE_COLOR", "1")
    monkeypatch.setenv("NO_COLOR", "1")
    assert "\x1b" not in cli("decode", REJECTED).stdout


def test_a_cp1252_console(tmp_path):
    done = run("decode", named(tmp_path, "Süd"), env=os.environ | {"PYTHONIOENCODING": "cp1252"})
    assert (done.returncode, b"DEEIL00000001 < S\xfcd" in done.stdout) == (0, True)


def test_a_flood_is_folded_with_its_count(tmp_path, signal):
    for _ in range(50):
        signal.say(la.Cd_Set_Luminosity, luminosity=3)
    text = cli("check", saved(tmp_path / "x", pcap(packets(signal))), status=1).stdout
    assert (text.count("illegal-value"), "47 more times" in text) == (4, True)


@pytest.mark.parametrize(
    ("arguments", "status"),
    [
        (["decode", REJECTED], 0),
        (["check", HEALTHY], 0),
        (["check", REJECTED], 1),
        (["accept", REJECTED], 1),
        (["compare", HEALTHY, CAPTURES / "station.pcapng"], 1),
    ],
)
def test_a_closed_pipe_is_quiet_and_keeps_the_verdict(arguments, status):
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([*SCIPDI, *arguments], **pipes) as process:
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", status)


def test_standard_input_may_be_compressed():
    done = run("decode", "--format", "json", "-", input=gzip.compress(pcap(base())))
    assert json.loads(done.stdout.splitlines()[-1])["telegrams"] == len(BASE_TELEGRAMS)


@posix
@pytest.mark.parametrize("way", ["fifo", "follow"])
def test_a_telegram_is_shown_before_the_input_ends(tmp_path, way):
    path, data = tmp_path / "x", pcap(base())
    os.mkfifo(path) if way == "fifo" else path.write_bytes(b"")
    command = [*SCIPDI, "decode", "--format", "json", path, *["--follow"] * (way == "follow")]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
        with path.open("wb", buffering=0) as file:
            file.writelines(data[at : at + 7] for at in range(0, 1400, 7))
            assert json.loads(process.stdout.readline())["name"] == "Cd_PDI_Version_Check"
            file.write(data[1400:])
        assert any(b"Cd_Close_PDI" in line for line in process.stdout)
        if way == "follow":
            process.terminate()
        assert json.loads(process.stdout.readlines()[-1])["telegrams"] == len(BASE_TELEGRAMS)
    assert process.returncode == 0


@pytest.mark.parametrize(
    ("arguments", "absent"),
    [
        (["-h"], ["scapy", "numpy"]),
        (["decode", "--help"], ["scapy", "numpy"]),
        (["explain"], ["scapy", "numpy"]),
        (["decode", HEALTHY], ["pyshark", "textual", "jinja2", "lark", "scapy.layers.inet"]),
    ],
)
def test_nothing_is_imported_that_the_command_does_not_use(arguments, absent):
    command = [sys.executable, "-X", "importtime", "-m", "scipdi", *arguments]
    report = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    modules = {line.rpartition("|")[2].strip() for line in report.splitlines()}
    assert "typer" in modules and modules.isdisjoint(absent)


def test_version_and_completion():
    assert cli("--version").stdout == f"scipdi {scipdi.__version__}\n"
    shell = {
        "_SCIPDI_COMPLETE": "complete_bash",
        "COMP_WORDS": "scipdi explain bad-cr",
        "COMP_CWORD": "2",
    }
    assert run(env=os.environ | shell).stdout.split() == [b"bad-crc"]


@pytest.mark.parametrize(
    ("name", "options", "status"),
    [
        ("healthy", [], 0),
        ("mirror-gap", [], 0),
        ("lamp-failure", [], 1),
        ("lamp-failure", ["--fail-on", "error"], 0),
        ("rejected", ["--fail-on", "error"], 1),
        ("rejected", ["--ignore", "illegal-value,pdi-reset"], 0),
        ("rejected", ["--select", "bad-crc"], 0),
        ("rejected", ["--select", "pdi-reset"], 1),
        ("rejected", ["--select", "pdi-rest"], 2),
        ("missing", [], 2),
    ],
)
def test_the_exit_status_of_check(name, options, status):
    result = cli("check", CAPTURES / f"{name}.pcapng", *options, status=status)
    assert ("PASS", "FAIL", "scipdi: ")[status] in result.output


def test_an_empty_capture_is_never_a_pass(tmp_path):
    path = saved(tmp_path / "x", pcap([]))
    assert "nothing could be judged" in cli("check", path, status=1).stdout
    assert "All is well" not in cli("diagnose", path).stdout


def test_junit():
    root = ElementTree.fromstring(cli("check", "--format", "junit", REJECTED, status=1).stdout)
    assert [each.get("type") for each in root.iter("failure")] == ["illegal-value", "pdi-reset"]
    assert root.get("failures") == "2"


def test_sessions():
    text = " ".join(cli("sessions", "-V", CAPTURES / "network-down.pcapng").stdout.split())
    assert "10.1.0.11:8888 - 10.1.0.1:8888: ok" in text
    assert "10.2.0.11:8889 - 10.2.0.1:8889: down" in text
    *sessions, _ = cli_json("sessions", CAPTURES / "station.pcapng")
    assert sorted(each["protocol"] for each in sessions) == ["IO", "LS", "LS", "P", "TDS"]


def test_hex_explains_a_telegram_and_a_pdu():
    text = cli("hex", "30 02 00", "41" * 20, "0x" + "42" * 20, "03").stdout
    assert "SCI-LS Cd Set Luminosity" in text and "illegal-value" in text
    heartbeat = "24004c183fb49600ceca2300564433226655443357010000cb00000083f0d052406bf492"
    assert "8 bytes, verified" in cli("hex", heartbeat).stdout
    assert "'3g' is not hex" in cli("hex", "3g", status=2).stderr


def test_explain_knows_every_rule_and_cause():
    index = cli("explain").stdout
    assert all(f"  {name} " in index for name in RULES | CAUSES)
    assert "Eu.Doc.119" in cli("explain", "unexpected-telegram").stdout
    assert "Cannot tell" in cli("explain", "peer-silent").stdout
    assert "Eu.Doc.119" in cli("explain", "Eu.Gen-SCI.9278", status=2).stderr
    assert "Did you mean bad-crc?" in cli("explain", "bad-cr", status=2).stderr


def test_a_complaint_never_quotes_a_secret():
    assert "afb16782" not in cli("decode", HEALTHY, "--md4-iv", "afb16782,1,2", status=2).output


@posix
def test_ctrl_c_waits_until_a_batch_is_printed():
    printed = []
    with pytest.raises(KeyboardInterrupt):
        for item in between_items("ab"):
            signal.raise_signal(signal.SIGINT)
            printed.append(item)
    assert printed == ["a"]
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


def test_a_link_with_no_telegram_is_listed(tmp_path):
    idle = connected()
    idle.link.wait(2)
    path = saved(tmp_path / "x", pcap(packets(idle)))
    assert "10.2.0.11:8889" in cli("sessions", "-V", path).stdout
    assert cli_json("sessions", path)[-1]["idle_links"][0]["ids"] == [0x61, 0x1001]


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        (["decode", HEALTHY, "--since", "100"], "nothing matches"),
        (["check", CAPTURES / "rejected.pcapng", "--select", "bad-crc"], "let 2 findings pass"),
        (["check", HEALTHY, "--md4-iv", "1,2,3,4"], "the key that was given"),
        (["explain", "Eu.SCI-LS.PDI.200"], "0x01 day, 0x02 night"),
    ],
)
def test_what_would_puzzle_is_said(arguments, said):
    assert said in " ".join(cli(*arguments).output.split())


def test_only_a_missed_handshake_makes_an_establishment_presumed(tmp_path, signal):
    log = "".join(data.hex() + "\n" for _, _, data in said(signal))
    assert "presumed" not in cli("sessions", saved(tmp_path / "log", log.encode())).stdout
    signal.link.sent.clear()
    signal.work()
    assert "presumed" in cli("sessions", saved(tmp_path / "late", pcap(packets(signal)))).stdout


@pytest.mark.parametrize(
    ("option", "said"),
    [("-t", "for '-t': 'x' is not one of 'a', "), ("-c", "valid integer")],
)
def test_a_wrong_value_is_refused_in_plain_words(option, said):
    output = cli("decode", "any.pcap", option, "x", status=2).output
    assert said in output and "parse" not in output
