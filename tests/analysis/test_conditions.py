"""Faults that last: their start, their end, and their return."""

import pytest
from plants import (
    FAULTS,
    channel_down,
    channel_slow,
    plant,
    time_of,
    until,
    works_until,
    wrong_side,
)
from support import SECOND, analyse, cli, cli_json, hear, packets, pcap, saved, started

from scipdi import layers as la
from scipdi.common import limits
from scipdi.rules import RULES
from scipdi.rules.causes import CAUSES
from scipdi.settings import Element

DAY = 86_400
EACH_FAULT = pytest.mark.parametrize("script", FAULTS, ids=lambda script: script.__name__)


def near(*spans, within=2.5):
    return [pytest.approx((time_of(a), time_of(b)), abs=within) for a, b in spans]


def days_later(capture, days):
    return [(time + days * DAY * SECOND, data) for time, data in capture]


def test_each_error_and_warning_has_its_cause_and_its_trial_in_the_catalogue():
    for rule in RULES.values():
        if rule.severity == "note":
            assert not (rule.cause or rule.trial or rule.ends), rule.id
        else:
            assert {rule.cause, *rule.other_causes.values()} <= CAUSES.keys(), rule.id
            assert rule.trial, rule.id


@EACH_FAULT
def test_a_fault_that_comes_three_times_is_raised_and_cleared_each_time(script):
    spans = [(10, 25), (60, 75), (110, 125)]
    faulty = plant(script, spans, seconds=150)
    result = hear(*faulty.elements)
    assert result.rules.count(faulty.rule) == 3
    cleared = [each for each in result.cleared if each.rule == faulty.rule]
    assert [(each.since, each.until) for each in cleared] == near(*spans, within=3)
    assert result.summary.standing == ()
    (incident,) = result.incidents
    assert [span.times for span in incident.spans] == near(*spans, within=3)
    assert incident.occurrences == 3 and incident.period == pytest.approx(50, abs=1)
    assert incident.duration == pytest.approx(45, abs=3 * 3)


@EACH_FAULT
def test_a_fault_that_stays_has_no_end(script):
    result = hear(*plant(script, [(20, 999)], seconds=60).elements)
    (incident,) = result.incidents
    ((start, end),) = incident.to_dict()["spans"]
    assert (start, end) == (pytest.approx(time_of(20), abs=3), None)
    assert incident.duration == pytest.approx(40, abs=3) and not result.cleared


def test_a_finding_that_does_not_last_is_a_span_without_length(signal):
    signal.say(la.Cd_Set_Luminosity, luminosity=3)
    (incident,) = (result := hear(signal)).incidents
    assert incident.to_dict()["spans"] == [[round(result.findings[0].time, 6)] * 2]
    assert (incident.duration, result.findings[0].since) == (0, None)


def test_a_slow_channel_has_not_recovered_after_less_than_five_seconds_on_time():
    result = hear(*plant(channel_slow, [(10, 20), (24, 34)], seconds=60).elements)
    assert result.rules == ["channel-slow"]
    (cleared,) = result.cleared
    assert cleared.time - cleared.until == pytest.approx(5, abs=0.5)


def test_a_channel_that_comes_back_on_another_port_has_recovered():
    capture = packets(plant(channel_down, [(10, 20)], seconds=40).elements[0])

    def moved(time, data):
        late_and_second = time > time_of(15) * SECOND and data[27] == 2
        return time, data[:34] + b"\x30\x39" * 2 + data[38:] if late_and_second else data

    result = analyse([moved(*each) for each in capture])
    assert (result.rules, result.summary.standing) == (["channel-down"], ())
    assert [each.up for each in result.summary.links[0].channels] == [True] * 4


def test_a_wrong_checksum_lasts_until_a_handshake_has_the_listed_one():
    signal = started()
    listed = Element(technical=signal.technical, checksum=b"\x01" * 16)
    until(signal, 10)
    signal.close()
    until(signal, 20)
    signal.checksum = listed.checksum
    signal.shake_hands()
    (cleared,) = hear(signal, elements=(listed,)).cleared
    assert (cleared.rule, cleared.until) == ("plant-mismatch", pytest.approx(time_of(10), abs=0.1))


def test_a_fault_at_one_time_of_night_has_the_period_of_a_day_though_a_night_is_missing():
    capture = []
    for day in (0, 1, 3, 4):
        capture += days_later(
            packets(*plant(wrong_side, [(10, 15)], 30, seed=day).elements[:1]), day
        )
    (incident,) = analyse(capture).incidents
    assert incident.occurrences == 4 and incident.period == pytest.approx(DAY, abs=1)
    assert incident.duration == pytest.approx(20, abs=3)


def test_faults_at_other_times_of_each_night_have_no_period():
    capture = []
    for day, start in enumerate((10, 150, 60, 280)):
        (signal, *_) = plant(wrong_side, [(start, start + 5)], 300, seed=day).elements
        capture += days_later(packets(signal), day)
    (incident,) = analyse(capture).incidents
    assert (incident.occurrences, incident.period) == (4, None)


@pytest.mark.parametrize("script", [channel_down, channel_slow, wrong_side])
def test_a_fault_that_is_gone_in_the_next_night_was_not_there_by_day(script, tmp_path):
    first = packets(plant(script, [(10, 999)], seconds=30).elements[0])
    second = days_later(packets(plant(script, [], seconds=30, seed=1).elements[0]), 1)
    (incident,) = analyse(first + second).incidents
    assert [span.times for span in incident.spans] == near((10, 30))
    path = saved(tmp_path / "nights", pcap(first + second))
    assert cli_json("check", path, "--since", DAY // 2)[-1]["warnings"] == 0


def test_an_incident_counts_more_spans_than_it_lists(signal):
    count = limits.SPANS + 20
    for _ in range(count):
        signal.say(la.Cd_Set_Luminosity, after=1, luminosity=3)
    (incident,) = hear(signal).incidents
    assert (incident.occurrences, len(incident.spans)) == (count, limits.SPANS)
    assert incident.period == pytest.approx(1) and incident.end > time_of(count)


def test_decode_says_when_a_fault_has_cleared(tmp_path):
    path = plant(wrong_side, [(10, 20)], seconds=30).saved(tmp_path)
    text = " ".join(cli("decode", path).stdout.split())
    assert "wrong-side-aspect cleared: 99N1 reports stop (Hp 0); the fault was seen for 9." in text
    kinds = {each["event"] for each in cli_json("check", path, status=1)}
    assert kinds == {"finding", "summary"}


def test_the_time_between_slow_heartbeats_was_observed():
    signal = started(period=2.5)
    signal.say(la.Cd_Indicate_Signal_Aspect, basic_aspect="proceed")
    signal.link.wait(20)
    result = hear(signal)
    assert result.rules == ["unanswered-command"] and result.summary.pauses == ()
    assert result.summary.observed == pytest.approx(
        result.summary.end - result.summary.start, abs=0.01
    )


def test_a_gap_across_which_the_sequence_numbers_jump_was_not_observed(signal):
    works_until(signal, 30)
    signal.link.sent = [each for each in signal.link.sent if not 10 < each.time < 20]
    summary = hear(signal).summary
    assert list(summary.pauses) == near((10, 20), within=0.4)
    assert summary.observed == pytest.approx(20, abs=1)


def test_two_clocks_that_take_turns_in_one_file_add_no_time(signal):
    signal.link.wait(10)
    capture = [(time + 37 * SECOND * (data[27] == 2), data) for time, data in packets(signal)]
    assert analyse(capture).summary.observed < 11


def test_requests_that_are_repeated_in_vain_were_observed_but_not_across_nights():
    signal = started()
    signal.close()
    signal.link.disconnect()
    for _ in range(6):
        signal.link.request()
        signal.link.wait(3)
    assert hear(signal).summary.observed == pytest.approx(15, abs=0.5)
    signal.link.wait(DAY)
    signal.link.request()
    assert hear(signal).summary.observed == pytest.approx(15, abs=0.5)
