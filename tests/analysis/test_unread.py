"""An element whose traffic cannot be opened is neither there nor missing."""

import pytest
from support import cli, cli_json, packets, pcap, saved, started

LIST = "Technical,Operational\nDELS000000001,99N1\nDELS000000002,99N2\n"


def in_esp(frame):
    return frame[:23] + bytes([50]) + frame[24:34] + bytes(range(len(frame) - 34))


@pytest.fixture
def night(tmp_path):
    first, second = (packets(started(number=number)) for number in (1, 2))
    hidden = [(time, in_esp(frame)) for time, frame in second]
    saved(tmp_path / "open.pcap", pcap(sorted(first + second)))
    saved(tmp_path / "list.csv", LIST.encode())
    return saved(tmp_path / "half.pcap", pcap(sorted(first + hidden)))


def test_accept_leaves_it_open(night):
    events = cli_json("accept", night, "--plant", night.with_name("list.csv"), status=1)
    seen = {each["element"]: each["checks"]["seen"] for each in events if "checks" in each}
    assert seen == {"99N1": "ok", "99N2": "open"}


def test_check_raises_no_alarm(night):
    *findings, summary = cli_json("check", night, "--plant", night.with_name("list.csv"))
    assert {each["rule"] for each in findings} == {"unread-traffic", "plant-unconfirmed"}
    assert summary["incomplete"]


def test_compare_sees_no_change(night):
    for pair in ((night, night.with_name("open.pcap")), (night.with_name("open.pcap"), night)):
        text = cli("compare", *pair).stdout
        assert "Not compared: presence of 99N2" in text and "unread-traffic" in text


@pytest.mark.parametrize("command", ["sessions", "links"])
def test_the_tables_say_that_they_may_lack_a_row(night, command):
    assert "unread-traffic" in cli(command, night).stdout


def test_so_does_the_list(night):
    assert "may lack elements" in cli("plant", night).stderr
