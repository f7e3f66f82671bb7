"""`scipdi links`."""

import csv

import pytest
from support import CAPTURES, cli, cli_json, packets, pcap, saved


@pytest.fixture(scope="module")
def station(tmp_path_factory):
    path = tmp_path_factory.mktemp("links") / "x.pcapng"
    cli("simulate", "bad-links", "--signals", 12, "--interval", 20, "-w", path)
    return path


def test_a_row_per_link_with_the_worst_first(station):
    rows = [line.split() for line in cli("links", station).stdout.splitlines()[1:13]]
    assert [row[:4] for row in rows[:3]] == [
        ["99N1", "▲", "ok", "-"],
        ["99N2", "▲", "ok", "lossy"],
        ["99N3", "▲", "ok", "slow"],
    ]
    assert [row[:3] for row in rows[3:]] == [[f"99N{n}", "ok", "ok"] for n in range(4, 13)]


def test_json_has_the_figures_and_null_for_what_is_not_known(station):
    single, lossy, slow, *_, summary = cli_json("links", station)
    assert (single["channels"], single["loss"], single["lag"], summary["event"]) == (
        1,
        None,
        None,
        "summary",
    )
    assert (lossy["ids"], lossy["loss"]) == ([0x61, 0x1002], pytest.approx(0.2, abs=0.07))
    assert (slow["lag"], slow["heartbeat"]) == pytest.approx((0.25, 0.3), abs=0.002)
    assert slow["worst_age"] + slow["margin"] == pytest.approx(1.8)


def test_csv_has_each_channel_and_direction(station):
    slow = list(csv.DictReader(cli("links", station, "--format", "csv").stdout.splitlines()))[2]
    lags = [float(slow[f"lag_{number}_{way}"]) for number in (1, 2) for way in ("to", "from")]
    assert lags == pytest.approx([0, 0, 0.25, 0.25], abs=0.002)


def test_a_profile_stands_beside_what_was_measured():
    output = " ".join(
        cli(
            "links", CAPTURES / "healthy.pcapng", "--profile", "tls-reduced-heartbeat"
        ).stdout.split()
    )
    assert "heartbeat period 600 ms 300 ms differs Eu.SCI.159 99N1" in output


def test_since_leaves_out_what_was_measured_before(signal, tmp_path):
    """For 20 s the second channel loses every other PDU and is late. Then it is repaired."""
    signal.link.wait(40)
    signal.link.sent = [
        each._replace(channels=(0, 1)[: 1 + each.number % 2], lag=0.3) if each.time < 20 else each
        for each in signal.link.sent
    ]
    path = saved(tmp_path / "x", pcap(packets(signal)))
    before, after = (
        cli_json("links", path, *flag)[0] for flag in (["--until", 20], ["--since", 25])
    )
    assert (before["loss"], before["lag"]) == pytest.approx((0.5, 0.3), abs=0.03)
    assert (after["loss"], after["lag"]) == pytest.approx((0, 0), abs=0.001)
    assert [each["copies"] for each in after["directions"]] == pytest.approx([15 / 0.3] * 4, abs=2)
