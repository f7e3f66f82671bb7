"""The acceptance matrix, and the findings about the plant's list."""

import csv
import io
from dataclasses import replace

import pytest
from support import (
    CAPTURES,
    SECOND,
    P,
    analyse,
    cli,
    cli_json,
    connected,
    hear,
    packets,
    pcap,
    read,
    saved,
    started,
)

from scipdi import layers as la
from scipdi.commissioning.acceptance import Acceptance
from scipdi.settings import Element, Exercise, Settings
from scipdi.tools.simulate.elements import Detection, Point, Signal
from scipdi.tools.simulate.link import SimulatedLink

STATION, LIST = CAPTURES / "station.pcapng", CAPTURES / "station.csv"
N1 = Element("N1", "DELS000000001", "99N1", "DEEIL00000001", 5, started().checksum)
SECOND_NETWORK = bytes([10, 2, 0])


def rows(capture, *elements, running=False):
    result, acceptance = (
        analyse(capture, elements=elements),
        Acceptance(Settings(elements=elements)),
    )
    for event in result.events:
        acceptance.add(event)
    return {row.label: row for row in acceptance.matrix(result.summary, running)}


def not_ok(row):
    return {name: cell.result for name, cell in row.checks.items() if cell.result != "ok"}


def working(number=1, kind=None, late=False, silent=False, **link):
    element = started(kind, number, **link) if kind else started(number=number, **link)
    element.link.wait(1)
    if late:
        element.link.sent.clear()
    element.link.wait(3)
    if not silent:
        element.work()
    return element


def test_an_element_that_is_as_listed_has_evidence_for_each_check():
    row = rows(packets(working()), N1)["N1"]
    assert not_ok(row) == {}
    assert (
        " ".join(row.checks) == "listed seen identifiers version checksum telegrams redundancy link"
    )
    answer = next(
        each for each in hear(working()).telegrams if each.name == "Msg_PDI_Version_Check"
    )
    assert (row.checks["checksum"].frame, row.checks["checksum"].time) == (
        answer.frame,
        answer.time,
    )


@pytest.mark.parametrize(
    ("change", "check", "values"),
    [
        ({"version": 4}, "version", "is 5; the plant file says 4"),
        ({"checksum": b"\0\1"}, "checksum", f"is {N1.checksum.hex()}; the plant file says 0001"),
        ({"operational": "99N2"}, "identifiers", "is 99N1; the plant file says 99N2"),
        ({"interlocking": "X"}, "identifiers", "is DEEIL00000001; the plant file says X"),
        ({"rasta_id": 7}, "address", "is 0x1001; the plant file says 0x7"),
        ({"addresses": ("10.9.0.1",)}, "address", "10.1.0.11"),
    ],
)
def test_a_difference_fails_its_own_check_alone_and_is_one_warning(change, check, values):
    element, capture = replace(N1, **change), packets(working())
    row = rows(capture, element)["N1"]
    assert not_ok(row) == {check: "failed"}
    assert values in row.checks[check].text and row.checks[check].frame
    assert analyse(capture, elements=(element,)).rules == ["plant-mismatch"]


def test_another_controller_at_a_listed_rasta_id_fails():
    row = rows(packets(working()), Element("N1", "DELS000000009", rasta_id=0x1001))["N1"]
    assert not_ok(row) == {"identifiers": "failed"}


def test_after_a_late_join_the_listed_values_are_open_and_the_capture_is_incomplete():
    capture = packets(working(late=True))
    row = rows(capture, N1)["N1"]
    assert not_ok(row) == dict.fromkeys(("identifiers", "version", "checksum"), "open")
    assert row.checks["checksum"].text == "capture while N1 reconnects"
    result = analyse(capture, elements=(N1,))
    assert (result.rules, result.summary.incomplete) == ([], True)
    assert "checksum of N1" in result.notes["plant-unconfirmed"]


def test_a_technical_identifier_may_be_that_of_a_late_link_unless_there_are_too_few():
    capture = packets(working(late=True))
    one, two = Element(technical="DELS000000001"), Element(technical="DELS000000002")
    found = rows(capture, one)
    assert found[one.technical].checks["seen"].result == found["99N1"].checks["listed"].result
    assert found["99N1"].checks["listed"].result == "open"
    assert analyse(capture, elements=(one,)).rules == []
    assert "at least 1 never appear" in analyse(capture, elements=(one, two)).findings[0].message


@pytest.mark.parametrize("by", [{"rasta_id": 0x1001}, {"addresses": ("10.1.0.11", "10.2.0.11")}])
@pytest.mark.parametrize("silent", [False, True])
def test_its_link_gives_an_element_its_name_after_a_late_join(by, silent):
    element, signal = Element("N1", **by), working(late=True, silent=silent)
    signal.link.outage = signal.link.now, 99
    signal.link.wait(4)
    found = rows(packets(signal), element)
    assert list(found) == ["N1"] and found["N1"].checks["seen"].result == "ok"
    assert hear(signal, elements=(element,)).rules == ["channel-down"]


def test_absent_and_unlisted_elements_fail_but_not_while_the_capture_runs():
    capture, absent = packets(working(), working(2)), Element("P3", "DELS000000009", version=5)
    found = rows(capture, N1, absent)
    assert list(found) == ["N1", "P3", "99N2"]
    assert not_ok(found["99N2"]) == {"listed": "failed"}
    assert (found["P3"].checks["seen"].result, found["P3"].checks["version"].result) == (
        "failed",
        "open",
    )
    assert rows(capture, N1, absent, running=True)["P3"].result == "open"


def test_without_a_list_only_listed_is_open():
    assert not_ok(rows(packets(working()))["99N1"]) == {"listed": "open"}


def test_one_network_or_one_direction_leaves_redundancy_open():
    capture = packets(working())
    one_network = [each for each in capture if each[1][26:29] != SECOND_NETWORK]
    assert not_ok(rows(one_network, N1)["N1"]) == {"redundancy": "open"}
    one_way = [each for each in capture if each[1][29] == 11]
    assert not_ok(rows(one_way, N1)["N1"]) == dict.fromkeys(
        ("telegrams", "redundancy", "link"), "open"
    )


def test_faults_fail_the_check_of_their_layer():
    outage, illegal = working(), working()
    outage.link.outage = 5, 9
    outage.link.wait(8)
    illegal.say(la.Cd_Set_Luminosity, luminosity=3)
    assert not_ok(rows(packets(outage), N1)["N1"]) == {"redundancy": "failed", "link": "failed"}
    assert not_ok(rows(packets(illegal), N1)["N1"]) == {"telegrams": "failed"}


def test_a_gap_keeps_its_element_open_even_past_the_last_note():
    signals = [working(number) for number in range(1, 9)]
    for each in signals:
        each.link.wait(1)
        before = len(each.link.sent)
        each.work()
        del each.link.sent[before]
        each.link.wait(3)
    assert {row.checks["telegrams"].result for row in rows(packets(*signals)).values()} == {"open"}


def test_only_what_was_commanded_and_then_reported_is_exercised(signal):
    signal.show(basic_aspect="proceed", speed="80 km/h")
    signal.say(la.Cd_Indicate_Signal_Aspect, basic_aspect="caution")
    signal.say(la.Msg_Indicated_Signal_Aspect, basic_aspect="stop")
    signal.show(basic_aspect="expect stop", dark=0x0F)
    wanted = Exercise("basic_aspect", 4, "proceed"), Exercise("luminosity", 1, "day")
    row = rows(packets(signal), replace(N1, exercise=wanted))["N1"]
    assert (list(row.exercised["basic_aspect"]), list(row.exercised["speed"])) == ([4], [8])
    assert "luminosity" not in row.exercised
    assert row.checks["exercised"].text == "capture while N1 shows day"


def test_positions_and_the_occupancy_of_each_section():
    point, counter = working(kind=Point), started(Detection, 2)
    for occupancy in ("occupied", "vacant"):
        counter.say(la.Msg_TVPS_Occupancy_Status, sender="99G2a", occupancy=occupancy)
    listed = Element("G", counter.technical, exercise=(Exercise("occupancy", 2, "occupied"),))
    found = rows(packets(point, counter), listed)
    assert found["99W1"].exercised == {"position": {2: "left"}}
    assert found["G"].checks["exercised"].text == "capture while 99G2b and 99G2c show occupied"


def test_a_controller_may_have_a_row_for_each_section():
    counter = working(kind=Detection)
    sections = [Element(None, counter.technical, f"99G1{letter}", version=1) for letter in "abx"]
    found = rows(packets(counter), *sections)
    assert [row.result for row in found.values()] == ["ok", "ok", "failed"]


@pytest.mark.parametrize("late", [False, True])
def test_two_nights_add_up(late):
    """On the second night the signal connects anew, or its connection has lasted."""
    first = working(silent=True)
    first.show(basic_aspect="proceed")
    capture = packets(first)
    second = first if late else working(silent=True, seed=1)
    if late:
        second.link.wait(5)
        second.link.sent.clear()
        second.link.wait(3)
    second.show(basic_aspect="caution")
    second.link.wait(3)
    capture += [(time + 86400 * SECOND, frame) for time, frame in packets(second)]
    wanted = Exercise("basic_aspect", 4, "proceed"), Exercise("basic_aspect", 7, "caution")
    assert not_ok(rows(capture, replace(N1, exercise=wanted))["N1"]) == {}


def test_a_checksum_that_was_mended_stays_in_the_record():
    signal = connected()
    signal.checksum = b"\0\1"
    signal.shake_hands()
    signal.close()
    signal.checksum = N1.checksum
    signal.shake_hands()
    cell = rows(packets(signal), N1)["N1"].checks["checksum"]
    assert (
        cell.result == "failed" and "is 0001;" in cell.text and "Later it is as listed" in cell.text
    )


def test_an_element_that_never_answers_is_not_seen():
    signal = connected()
    signal.link.sent.clear()
    signal.link.up, signal.link.ends[P.other].silent = False, True
    for _ in range(4):
        signal.link.request()
        signal.link.wait(1.5)
    row = rows(packets(signal), Element("N1", rasta_id=0x1001))["N1"]
    assert row.checks["seen"].result == "failed"


def test_the_command_in_each_format():
    *elements, summary = cli_json("accept", STATION, "--plant", LIST, status=1)
    assert [each["result"] for each in elements] == ["ok", "failed", "open", "ok", "ok"]
    assert (elements[0]["exercised"]["basic_aspect"], summary["event"]) == ([1, 4], "summary")
    text = cli("accept", STATION, "--plant", LIST, "--format", "csv", status=1).stdout
    second = list(csv.DictReader(io.StringIO(text)))[1]
    assert (second["checksum"], second["exercised"]) == ("failed", "open")
    assert "frame 63" in second["failed_because"]
    text = cli("accept", STATION, "--plant", LIST, "--element", "DELS000000001").stdout
    assert "ACCEPTED: every check of 1 element is ok." in text and "N2" not in text


def test_an_empty_capture_is_never_accepted(tmp_path):
    assert "OPEN" in cli("accept", saved(tmp_path / "x", pcap([])), status=1).stdout


def test_a_handshake_before_since_is_no_evidence():
    first, *_ = cli_json("accept", STATION, "--plant", LIST, "--since", "1", status=1)
    assert first["checks"]["checksum"] == "open"


def test_check_says_what_was_never_compared_and_strict_fails(tmp_path):
    path = saved(tmp_path / "x", pcap(packets(working(late=True))))
    plant = saved(tmp_path / "l.csv", b"Operational,Checksum\n99N1,00ff\n")
    for command in ("check", "diagnose"):
        text = " ".join(cli(command, path, "--plant", plant).stdout.split())
        assert "Not judged: the capture does not show the checksum of 99N1" in text
    assert "FAIL" in cli("check", path, "--plant", plant, "--strict", status=1).stdout
    junit = cli("check", path, "--plant", plant, "--strict", "--format", "junit", status=1).stdout
    assert 'failures="1"' in junit
    assert "Not seen: the handshake of 99N1" in cli("check", path, "--strict").stdout


def test_a_version_mismatch_does_not_hide_the_checksum():
    (incident,) = read(
        CAPTURES / "healthy.pcapng", elements=(replace(N1, version=4, checksum=b"\1"),)
    ).incidents
    assert ["PDI version" in each.message for each in incident.told] == [True, False]
    assert "the plant file says 01" in incident.explanation


@pytest.mark.parametrize("listed", [{"rasta_id": 0x1001}, {"addresses": ("10.1.0.11",)}])
def test_a_controller_that_was_on_another_link_for_a_while_stays_failed(listed):
    before = Signal(SimulatedLink(5), 1)
    before.start()
    before.close()
    before.link.disconnect()
    after = Signal(SimulatedLink(0), 1)
    after.link.wait(5)
    after.start()
    after.link.wait(3)
    settings = Settings(elements=(Element(operational="99N1", **listed),))
    result = hear(before, after, elements=settings.elements)
    assert result.rules == ["plant-mismatch"] and result.findings[0].time < result.summary.end - 3
    assert result.analysis(settings).elements[0].checks["address"].result == "failed"
