"""One element, one minute; and where results go."""

import json
import os
import subprocess
from xml.etree import ElementTree

import pytest
from support import CAPTURES, SCIPDI, cli, cli_json, needs, read, saved, tshark

from scipdi.views.filters.selection import parse_bound

POWER_CUT, REJECTED = CAPTURES / "power-cut.pcapng", CAPTURES / "rejected.pcapng"
STATION, LIST = CAPTURES / "station.pcapng", CAPTURES / "station.csv"


@pytest.mark.parametrize(
    ("options", "warned"),
    [
        (["--element", "99n1"], True),
        (["--element", "DELS000000002"], False),
        (["--until", "02:14:03"], False),
        (["--since", "11"], False),
        (["--since", "02:14:00.25", "--until", "6", "--element", "99N1"], True),
    ],
)
def test_a_verdict_counts_only_what_is_chosen(options, warned):
    *findings, summary = cli_json("check", POWER_CUT, *options, status=int(warned))
    assert summary["warnings"] == len(findings) and summary["telegrams"]
    assert len(summary["sessions"]) == (1 if "--element" in options else 3)
    assert len(cli_json("diagnose", POWER_CUT, *options)) == 1 + warned


def test_sessions_is_a_row_per_element_and_with_until_that_moment():
    assert len(cli("sessions", STATION).stdout.splitlines()) == 1 + 5 + 2
    states = [
        cli_json("sessions", POWER_CUT, "--element", "99N1", "--until", until)[0]["state"]
        for until in (2, 8, 12)
    ]
    assert states == ["established", "closed", "established"]
    assert cli_json("sessions", POWER_CUT, "--until", 2)[-1]["frames"] < 200


def test_an_element_goes_by_its_name_in_the_list_and_a_wrong_name_is_refused():
    session, _ = cli_json("sessions", STATION, "--plant", LIST, "--element", "point w1")
    assert session["secondary"] == "DEP0000000001"
    assert "Did you mean 99W1?" in cli("check", STATION, "--element", "99W11", status=2).stderr


def test_a_listed_element_that_is_absent_can_be_chosen(tmp_path):
    plant = saved(tmp_path / "l.csv", b"Operational\n99N1\nP3\nP4\n")
    finding, _ = cli_json("check", STATION, "--plant", plant, "--element", "P3", status=1)
    assert finding["message"].startswith("P3 is in the plant file")


def test_an_element_is_found_in_a_pipe():
    command = [*SCIPDI, "check", "-", "--element", "99N2", "--format", "json"]
    done = subprocess.run(command, input=POWER_CUT.read_bytes(), capture_output=True)
    assert [each["label"] for each in json.loads(done.stdout)["sessions"]] == ["99N2"]


@pytest.mark.skipif(os.name == "nt", reason="TZ does not set the time zone there")
@pytest.mark.parametrize(
    ("form", "shown"), [("a", "03:14:03.010 UTC+01:00"), ("u", "02:14:03.010 UTC,")]
)
def test_times_have_their_zone(form, shown):
    command, zone = [*SCIPDI, "diagnose", REJECTED, "-t", form], {"TZ": "CET-1"}
    text = subprocess.run(command, env=os.environ | zone, capture_output=True, text=True).stdout
    assert shown in text and f"{shown[:12]}  frame 57" in text


def test_times_on_the_first_day_of_1970():
    assert parse_bound("00:05:02Z", "")(300.0) == parse_bound("1970-01-01 00:05:02Z", "")(0) == 302
    assert 0 <= parse_bound("00:05:02", "")(300.0) + 6 * 3600 < 86400 + 300


@pytest.mark.parametrize(
    ("arguments", "status"),
    [
        (["decode", REJECTED], 0),
        (["check", REJECTED], 1),
        (["sessions", REJECTED], 0),
        (["diagnose", REJECTED], 0),
        (["accept", REJECTED], 1),
        (["compare", REJECTED, STATION], 1),
        (["plant", REJECTED], 0),
        (["hex", "300200"], 0),
        (["explain"], 0),
        (["fields"], 0),
    ],
)
def test_each_result_can_go_to_a_file_or_to_the_dash(tmp_path, monkeypatch, arguments, status):
    monkeypatch.chdir(tmp_path)
    printed = cli(*arguments, status=status).stdout
    assert cli(*arguments, "-o", "-", status=status).stdout == printed
    assert cli(*arguments, "-o", "out", status=status).stdout == ""
    assert (tmp_path / "out").read_text("utf-8") == printed
    assert "--force" in cli(*arguments, "-o", "out", status=2).stderr
    cli(*arguments, "-o", "out", "--force", status=status)
    assert [each.name for each in tmp_path.iterdir()] == ["out"]


def test_a_file_is_utf_8_whatever_the_console(tmp_path):
    command = [*SCIPDI, "decode", REJECTED, "-o", tmp_path / "out"]
    subprocess.run(command, env=os.environ | {"PYTHONIOENCODING": "cp850"}, check=True)
    assert "→" in (tmp_path / "out").read_text("utf-8")


def test_an_input_or_the_list_is_never_overwritten(tmp_path):
    plant = saved(tmp_path / "l.csv", LIST.read_bytes())
    for command in ("accept", "plant", "report"):
        result = cli(command, STATION, "--plant", plant, "-o", plant, "--force", status=2)
        assert "is an input" in result.stderr


@pytest.mark.skipif(os.name != "posix", reason="needs a limit on the size of files")
@pytest.mark.parametrize("command", ["report", "decode"])
def test_a_full_disk_keeps_the_old_file(tmp_path, command):
    import resource

    old = saved(tmp_path / "out", b"old")
    done = subprocess.run(
        [*SCIPDI, command, STATION, "-o", old, "--force"],
        capture_output=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000)),
        env=os.environ | {"PYTHONDONTWRITEBYTECODE": "1"},
    )
    assert (done.returncode, b"cannot write" in done.stderr) == (2, True)
    assert (list(tmp_path.iterdir()), old.read_bytes()) == ([old], b"old")


def test_an_invalid_argument_elsewhere_is_no_closed_pipe():
    script = (
        "import sys, scipdi.cli, scipdi.cli.running as r\n"
        "def fail(*_): raise OSError(22, 'Invalid argument')\n"
        "r.Run.batches = fail\n"
        "scipdi.cli.main()"
    )
    done = subprocess.run([SCIPDI[0], "-c", script, "decode", REJECTED], capture_output=True)
    assert (done.returncode, b"Invalid argument" in done.stderr) == (2, True)


def test_junit_survives_being_saved_as_utf_16():
    text = cli("check", REJECTED, "--format", "junit", status=1).stdout
    assert ElementTree.fromstring(text.encode("utf-16")).get("failures") == "2"


def test_an_excerpt_and_a_report_go_to_standard_output(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert cli("report", REJECTED, "-o", "-").stdout.lstrip().startswith("<!doctype html>")
    data = cli("decode", REJECTED, "-w", "-").stdout_bytes
    assert list(tmp_path.iterdir()) == []
    assert read(saved(tmp_path / "x", data)).names == read(REJECTED).names


@pytest.mark.parametrize(
    "name",
    ["wrong-identifier", "repeated-telegram", "checksum-refused", "unanswered-command",
     "report-differs", "bad-crc", "channel-down", "link-silent", "connection-lost"],
)  # fmt: skip
def test_an_excerpt_gives_the_same_names_and_incident(tmp_path, name):
    whole, part = tmp_path / "whole", tmp_path / "part"
    cli("simulate", name, "--signals", 3, "--duration", 14, "-w", whole)
    (incident,) = read(whole).incidents
    times = "--since", f"{incident.start - 0.1:.3f}", "--until", f"{incident.start + 0.5:.3f}"
    cli("decode", whole, "--element", "99N1", *times, "-w", part)
    result = read(part)
    assert [(each.cause, each.elements) for each in result.incidents] == [
        (incident.cause, ("99N1",))
    ]
    assert [each.secondary for each in result.summary.sessions] == ["DELS000000001"]


def test_an_excerpt_long_after_the_handshake_stays_small(tmp_path):
    whole, part = tmp_path / "whole", tmp_path / "part"
    cli("simulate", "--signals", 3, "--duration", 120, "--interval", 500, "-w", whole)
    cli("decode", whole, "--since", 100, "--until", 103, "-w", part)
    result = read(part)
    assert sorted(each.label for each in result.summary.sessions) == ["99N1", "99N2", "99N3"]
    assert result.rules == [] and result.summary.frames < read(whole).summary.frames / 10


@needs("tshark")
def test_the_comments_of_an_excerpt_use_its_own_frame_numbers(tmp_path):
    whole, part = tmp_path / "whole", tmp_path / "part"
    cli("simulate", "report-differs", "--signals", 3, "-w", whole)
    cli("decode", whole, "--element", "99N1", "-w", part)
    (finding,) = read(part).findings
    assert finding.frame != read(whole).findings[0].frame
    fields = "-T", "fields", "-e", "frame.number", "-e", "frame.comment"
    assert tshark("-r", part, "-Y", "frame.comment", *fields)[0].startswith(
        f"{finding.frame}\tscipdi warning report-differs: {finding.message}"
    )
