"""How incidents are told."""

import re
from itertools import pairwise

import pytest
from support import cli, hear, packets, pcap, read, saved, started

from scipdi import layers as la


def breaking(number):
    signal = started(number=number)
    signal.say(la.Msg_Set_Luminosity, luminosity=3)
    return signal


def test_both_culprits_are_named():
    (incident,) = hear(breaking(1), breaking(2)).incidents
    assert [each.evidence.side for each in incident.told] == ["99N1", "99N2"]
    assert "99N1 and 99N2" in incident.points_to and incident.outcome == ""


def test_an_illegal_value_of_many_is_no_reason_to_look_at_a_switch():
    (incident,) = hear(*map(breaking, range(1, 6))).incidents
    assert "software" in incident.next_steps[0] and "switch" not in " ".join(incident.next_steps)
    assert (len(incident.told), incident.outcome) == (1, "Further findings: 4 x illegal-value.")


def wrong_side(number, seconds=None):
    signal = started(number=number)
    signal.link.wait(5)
    signal.show(basic_aspect="proceed")
    signal.say(la.Cd_Indicate_Signal_Aspect, basic_aspect="stop")
    signal.say(la.Msg_Indicated_Signal_Aspect, basic_aspect="caution")
    if seconds:
        signal.say(la.Msg_Indicated_Signal_Aspect, after=seconds, basic_aspect="stop")
    signal.link.wait(4)
    return signal


def test_a_wrong_side_aspect_is_told_once_and_with_how_long_it_lasted():
    (incident,) = hear(wrong_side(1, seconds=3)).incidents
    (told,) = incident.told
    assert "caution" in told.message and "stop" in told.message
    assert "for 3.0 s" in incident.outcome and "99N1 reports stop" in incident.outcome
    assert incident.end - incident.start == pytest.approx(3, abs=0.01)
    assert "lasts to the end" in hear(wrong_side(1)).incidents[0].outcome


@pytest.mark.parametrize(("command", "status"), [("check", 1), ("diagnose", 0), ("accept", 1)])
def test_a_verdict_names_a_wrong_side_aspect_first(tmp_path, command, status):
    path = saved(tmp_path / "x", pcap(packets(breaking(1), wrong_side(2))))
    lines = cli(command, path, status=status).stdout.splitlines()
    assert any(line.startswith("wrong-side-aspect") and "99N2" in line for line in lines[-5:])
    if command == "diagnose":
        assert "99N2" in lines[0] and "wrong-side-aspect" in lines[1]
        page = cli("report", path, "-o", "-").stdout.partition("</style>")[2]
        assert page.index("wrong-side-aspect") < page.index("99N1")


def test_a_lossy_network_is_one_incident_that_names_it_and_its_vlan(tmp_path):
    """At a fifth of the PDUs, the links pass the limit seconds apart."""
    options = "--signals", 8, "--duration", 60, "--vlan", 12
    cli("simulate", "channel-lossy", *options, "-w", tmp_path / "x")
    result = read(tmp_path / "x")
    times = sorted(each.clock for each in result.findings)
    assert max(later - earlier for earlier, later in pairwise(times)) > 2
    (incident,) = result.incidents
    assert len(incident.elements) == 8 and "10.2.0.0/24 (VLAN 12)" in incident.points_to


def test_links_that_are_bad_in_different_ways_are_separate_incidents(tmp_path):
    cli("simulate", "bad-links", "--signals", 5, "-w", tmp_path / "x")
    single, slow, lossy = read(tmp_path / "x").incidents
    assert (single.elements, lossy.elements, slow.elements) == (("99N1",), ("99N2",), ("99N3",))
    assert "second channel" in single.points_to and "10.1.0" not in single.points_to


def test_a_finding_that_is_made_late_stands_at_its_own_time_in_the_ladder(tmp_path):
    cli("simulate", "channel-slow", "--interval", 0.5, "--duration", 12, "-w", tmp_path / "x")
    ladder = cli("diagnose", tmp_path / "x", "--ladder").stdout
    frames = [int(each) for each in re.findall(r"^ +[\d:.]+ +(\d+) \|", ladder, re.M)]
    assert "!! channel-slow !!" in ladder and len(frames) > 5 and frames == sorted(frames)
