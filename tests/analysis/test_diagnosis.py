"""From findings to incidents, and the simulator's scenarios, which cover every fault."""

import pytest
from support import (
    CAPTURES,
    P,
    Result,
    analyse,
    base,
    cli,
    cli_json,
    connected,
    hear,
    numbered,
    packets,
    pcap,
    read,
    saved,
    started,
)

from scipdi import layers as la
from scipdi.pipeline.analyzer import Analyzer
from scipdi.rules import RULES
from scipdi.settings import Element, Settings
from scipdi.tools.simulate import wire
from scipdi.tools.simulate.scenarios import SCENARIOS
from scipdi.tools.simulate.station import SimulatedStation

CAUSE_OF = {
    scenario: cause
    for cause, scenarios in {
        None: "healthy maintenance capture-gap luminosity-unchanged not-understood stretch-room",
        "no-rasta-answer": "connect-unanswered",
        "peer-silent": "link-silent restart controller-swapped",
        "connection-dropped": "rasta-disconnect connection-lost thrown-out",
        "channel-down": "channel-down topology-change firewall coincidence cabinet",
        "network-setup": "duplicate-address wrong-network wrong-priority",
        "element-degraded": "element-drifts element-flickers",
        "damaged-frames": "bad-crc bad-safety-code",
        "packet-loss": "retransmission",
        "link-degraded": "channel-lossy channel-slow single-channel near-timeout "
        "broadcast-storm stretch-cabinet",
        "element-slow": "slow-answer",
        "wrong-side-aspect": "wrong-side-aspect",
        "version-mismatch": "version-mismatch",
        "checksum-mismatch": "checksum-refused",
        "element-not-answering": "handshake-timeout handshake-missing unanswered-command",
        "element-unavailable": "element-unavailable",
        "element-not-following": "report-differs self-cleared element-failure",
        "telegram-rejected": "pdi-reset abnormal-close",
        "configuration": "bad-identifier byte-order legacy-layout profile-mismatch",
        "protocol-violation": " ".join(r.id for r in RULES.values() if r.severity == "error"),
    }.items()
    for scenario in scenarios.split()
}


def test_every_fault_has_a_scenario():
    faults = {rule.id for rule in RULES.values() if rule.severity != "note"}
    assert faults - SCENARIOS.keys() == {"plant-mismatch", "wrong-reaction"}  # --plant, --dut


@pytest.mark.parametrize(
    "name",
    [
        each
        for each in SCENARIOS
        if each not in ("bad-links", "troubled", "commissioning", "laboratory")
    ],
)
def test_a_scenario_gives_its_finding_and_one_incident(name):
    scenario, counts = SCENARIOS[name], {"signals": 2, "points": 1, "tds": 1, "io": 1}
    station = SimulatedStation(scenario, counts, codes=wire.Codes(scenario.check_code))
    settings = Settings(profile="udp" if name == "profile-mismatch" else None)
    result = Result(Analyzer(settings).run(numbered(station.frames())))
    assert name not in RULES or name in [*result.rules, *result.notes]
    assert [each.cause for each in result.incidents] == [CAUSE_OF[name]] * bool(CAUSE_OF[name])
    assert sum(sum(each.counts.values()) for each in result.incidents) == len(result.findings)


def test_a_network_that_fails_for_all_is_one_incident_to_the_end_of_the_capture():
    result = read(CAPTURES / "network-down.pcapng")
    (incident,) = result.incidents
    assert incident.elements == ("99N1", "99N2", "99N3", "99N4", "99N5")
    assert "10.2.0.0/24" in incident.points_to and "lasts to the end" in incident.explanation
    assert incident.end == result.summary.end


def test_an_outage_ends_when_the_channel_comes_back(signal):
    signal.link.outage = 5, 25
    signal.link.wait(40)
    (incident,) = hear(signal).incidents
    assert incident.end == pytest.approx(wire.START + 25, abs=0.3)


def test_a_recurring_fault_has_its_period(signal):
    for _ in range(4):
        signal.link.wait(30)
        signal.link.lose(P, signal.telegram(la.Cd_Close_PDI))
        signal.shake_hands()
    (incident,) = hear(signal).incidents
    assert (incident.occurrences, incident.period) == (4, pytest.approx(30, abs=0.5))
    assert "between the sender and the capture point" in incident.next_steps[0]


def test_two_unlike_intervals_are_no_period(signal):
    for seconds in (30, 23, 16):
        signal.link.wait(seconds)
        signal.link.lose(P, signal.telegram(la.Cd_Close_PDI))
        signal.shake_hands()
    (incident,) = hear(signal).incidents
    assert (incident.occurrences, incident.period) == (3, None)


def test_the_telegram_that_provoked_a_reset_is_named():
    (incident,) = read(CAPTURES / "rejected.pcapng").incidents
    assert (incident.frames, "lies with DEEIL00000001" in incident.points_to) == ((57, 59), True)


def test_a_checksum_that_changed_is_called_that():
    (incident,) = read(CAPTURES / "checksum.pcapng").incidents
    assert "has changed since the last handshake" in incident.points_to


def test_separate_faults_are_separate_incidents_in_order():
    first, second = started(number=1), started(number=2)
    first.link.wait(20)
    SCENARIOS["report-differs"].script(first)
    SCENARIOS["element-unavailable"].script(second)
    second.link.wait(19)
    told = [(each.cause, each.elements) for each in hear(first, second).incidents]
    assert told == [("element-unavailable", ("99N2",)), ("element-not-following", ("99N1",))]


def test_the_command():
    assert "All is well" in cli("diagnose", CAPTURES / "healthy.pcapng").stdout
    incident, summary = cli_json("diagnose", CAPTURES / "power-cut.pcapng")
    assert incident.keys() >= {"event", "cause", "sessions", "frames", "explanation", "next_steps"}
    assert (incident["cause"], summary["event"]) == ("peer-silent", "summary")


def test_a_late_reset_joins_the_telegram_that_it_names(signal):
    signal.say(la.Cd_Set_Luminosity, luminosity=3)
    signal.say(la.Msg_Reset_PDI, after=6, reason=3)
    assert [each.cause for each in hear(signal).incidents] == ["telegram-rejected"]


def test_a_timeout_while_every_copy_is_damaged_is_no_silence(signal):
    intact = len(packets(signal))
    signal.link.wait(1.8)
    signal.link.disconnect(P, 4)
    capture = packets(signal, check="C")
    capture[intact:-2] = [(time, frame[:-4] + bytes(4)) for time, frame in capture[intact:-2]]
    (incident,) = analyse(capture).incidents
    assert incident.cause == "damaged-frames"
    assert "DEEIL00000001" in incident.points_to and "99N1" in incident.points_to


def test_the_expected_checksum_joins_the_refusal():
    planned = Element(operational="99N1", checksum=started().checksum)
    (incident,) = read(CAPTURES / "checksum.pcapng", elements=(planned,)).incidents
    assert incident.cause == "checksum-mismatch"
    assert f"the plant file says {planned.checksum.hex()}" in incident.explanation


def test_all_is_not_well_if_the_snap_length_cut_the_telegrams(tmp_path):
    path = saved(tmp_path / "x", pcap(base(), snap=128))
    assert "it lacks a part" in cli("diagnose", path).stdout
    assert "PASS, but the capture lacks a part" in cli("check", path).stdout
    assert cli_json("check", path)[-1]["incomplete"]


def test_a_rejected_status_report_is_one_incident():
    signal = connected()
    signal.check_version()
    for layer in (la.Cd_Initialisation_Request, la.Msg_Start_Initialisation):
        signal.say(layer)
    signal.say(la.Msg_Initialisation_Completed)
    signal.close(reason=1)
    assert [each.cause for each in hear(signal).incidents] == ["telegram-rejected"]


def test_a_silence_that_passed_explains_nothing_later(signal):
    for silent, seconds in ((False, 2), (True, 3), (False, 30)):
        signal.link.ends[P.other].silent = silent
        signal.link.wait(seconds)
    signal.say(la.Cd_Indicate_Signal_Aspect, basic_aspect="proceed")
    signal.link.wait(3)
    assert [each.cause for each in hear(signal).incidents] == [
        "peer-silent",
        "element-not-answering",
    ]


def test_a_planned_element_may_be_a_link_that_only_sends_heartbeats(signal):
    signal.link.sent.clear()
    signal.link.wait(3)
    result = hear(signal, elements=(Element(operational="99N1"),))
    assert (result.rules, list(result.notes)) == ([], ["plant-unconfirmed"])
