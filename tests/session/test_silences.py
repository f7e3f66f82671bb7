"""Silence where a partner must speak, and what the capture cannot judge."""

import pytest
from support import P, S, connected, hear, started

from scipdi import layers as la
from scipdi.settings import Element
from scipdi.tools.simulate.elements import Point


def anew(signal, seconds=25):
    signal.link.wait(1)
    signal.link.connect()
    signal.link.wait(seconds)


@pytest.mark.parametrize(("seconds", "rules"), [(19, []), (21, ["handshake-missing"])])
def test_no_version_check_follows_on_available(signal, seconds, rules):
    signal.say(la.Cd_Release_PDI_for_Maintenance)
    signal.say(la.Msg_PDI_Available, after=2)
    signal.link.wait(seconds)
    result = hear(signal)
    assert result.rules == rules
    assert [each.requirement for each in result.findings] == ["Eu.Gen-SCI.353"] * len(rules)
    assert all("DEEIL00000001" in each.points_to for each in result.incidents)


def test_no_version_check_follows_on_a_new_connection_until_it_does(signal):
    signal.link.disconnect(S, 8)
    anew(signal)
    signal.shake_hands()
    result = hear(signal)
    assert result.findings[-1].requirement == "Eu.Gen-SCI.349"
    assert "handshake-missing" in [each.rule for each in result.cleared]


@pytest.mark.parametrize(
    ("layer", "reason"), [(la.Cd_Close_PDI, 4), (la.Cd_Close_PDI, 2), (la.Msg_Reset_PDI, 3)]
)
def test_a_primary_that_waits_for_a_person_owes_no_version_check(signal, layer, reason):
    signal.say(layer, reason=reason)
    signal.link.disconnect()
    anew(signal)
    assert "handshake-missing" not in hear(signal).rules


def test_only_the_list_shows_that_a_link_with_no_telegram_is_for_sci():
    signal = connected()
    signal.link.wait(25)
    assert hear(signal).rules == []
    assert hear(signal, elements=(Element(rasta_id=0x1001),)).rules == ["handshake-missing"]


@pytest.mark.parametrize(("times", "causes"), [(2, []), (3, ["connection-dropped"])])
def test_connections_that_are_thrown_out_with_reason_0(times, causes):
    signal = connected()
    for _ in range(times):
        signal.link.disconnect(S)
        anew(signal, 0.1)
    assert [each.cause for each in hear(signal).incidents] == causes


def test_a_missing_pdu_that_its_answer_explains_excuses_no_later_telegram(signal):
    signal.link.wait(3)
    signal.link.send(P, signal.telegram(la.Cd_Set_Luminosity, luminosity="night"), seen=False)
    signal.say(la.Msg_Set_Luminosity, after=0.1, luminosity="night")
    signal.say(la.Msg_Start_Initialisation, after=2)
    assert hear(signal).rules == ["unexpected-telegram"]


def test_one_partners_haste_is_not_blamed_on_the_other():
    signal = connected()
    signal.check_version()
    signal.say(la.Msg_Start_Initialisation)
    signal.say(la.Cd_Initialisation_Request)
    assert {each.evidence.side for each in hear(signal).findings} == {"DELS000000001"}


def test_a_position_that_no_source_lists_keeps_the_verdict_open():
    point = started(Point)
    point.say(la.Msg_Point_Position, position=0x07)
    point.link.wait(3)
    result = hear(point)
    analysis = result.analysis()
    assert (result.rules, list(result.notes), analysis.verdict) == ([], ["not-understood"], "open")
    assert analysis.elements[0].checks["telegrams"].result == "open"


def test_another_protocol_under_a_sessions_identifiers_opens_no_session(signal):
    signal.say(la.Msg_Set_Luminosity, protocol=0x40)
    result = hear(signal)
    assert (result.rules, len(result.summary.sessions)) == (["unknown-protocol"], 1)


def test_a_point_that_arrives_late_is_slow():
    point = started(Point)
    target = point.begin_throw()
    point.say(la.Msg_Point_Position, after=14, position=target)
    assert [each.cause for each in hear(point).incidents] == ["element-slow"]


def test_a_point_that_is_unable_to_move_owes_no_answer_and_needs_no_restart():
    point = started(Point)
    point.say(la.Msg_Ability_To_Move_Point, ability="unable to move")
    point.say(la.Cd_Move_Point, target="left")
    point.link.wait(15)
    result = hear(point)
    (incident,) = result.incidents
    assert result.rules == ["element-failure"] and "Restart" not in " ".join(incident.next_steps)


def test_a_repeated_command_has_its_own_answer_time():
    point = started(Point)
    point.say(la.Cd_Move_Point, target="left")
    point.say(la.Cd_Move_Point, after=20, target="left")
    point.say(la.Msg_Point_Position, after=1.5, position="left")
    assert hear(point).telegrams[-1].answer_time == pytest.approx(1.5, abs=0.01)


def test_an_unknown_type_is_read_in_the_byte_order_of_its_session(signal):
    signal.say(la.Cd_Set_Luminosity, byte_order="big")
    signal.say(la.Cd_Set_Luminosity, byte_order="big", type=0x0015)
    assert hear(signal).telegrams[-1].type == 0x0015


def test_a_command_that_came_while_the_point_was_unable_stays_without_an_answer():
    point = started(Point)
    point.say(la.Msg_Ability_To_Move_Point, ability="unable to move")
    point.say(la.Cd_Move_Point, target="left")
    point.say(la.Msg_Ability_To_Move_Point, after=1, ability="able to move")
    point.link.wait(15)
    assert hear(point).rules == ["element-failure"]


def test_a_value_that_is_not_understood_clears_no_failure():
    point = started(Point)
    point.say(la.Msg_Ability_To_Move_Point, ability="unable to move")
    point.say(la.Msg_Ability_To_Move_Point, after=1, ability=0x09)
    assert hear(point).cleared == []


def test_after_a_late_join_the_primary_may_be_waiting_for_a_person(signal):
    signal.say(la.Cd_Release_PDI_for_Maintenance)
    signal.link.wait(1)
    del signal.link.sent[:]
    signal.say(la.Msg_PDI_Available, after=3)
    signal.link.wait(25)
    assert hear(signal).rules == []


def test_a_missing_version_check_is_not_laid_on_an_element_that_was_unavailable(signal):
    signal.say(la.Msg_PDI_Not_Available)
    signal.say(la.Msg_PDI_Available, after=2)
    signal.link.wait(25)
    unavailable, unchecked = hear(signal).incidents
    assert unavailable.duration == pytest.approx(2, abs=0.1)
    assert "DEEIL00000001" in unchecked.points_to
