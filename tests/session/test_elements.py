"""Commands and reports of signals, points, train detection and generic IO."""

import pytest
from support import P, connected, hear, started

from scipdi import layers as la
from scipdi.tools.simulate.elements import Detection, InputOutput, Point, SimulatedElement


def shown(result):
    found = result.summary.sessions[0].indications
    return {(each.subject, each.topic): (each.commanded, each.reported) for each in found}


def test_an_answer_is_paired_with_its_command(signal):
    for delay, aspect in ((0.1, "proceed"), (0.5, "stop"), (0.2, "caution")):
        signal.say(la.Cd_Indicate_Signal_Aspect, basic_aspect=aspect)
        signal.say(la.Msg_Indicated_Signal_Aspect, after=delay, basic_aspect=aspect)
    result = hear(signal)
    command, answer = result.telegrams[-2:]
    assert (answer.answers, answer.answer_time) == (command.frame, pytest.approx(0.2, abs=1e-5))
    session = result.summary.sessions[0]
    assert (session.answer_median, session.answer_worst) == pytest.approx((0.2, 0.5), abs=1e-5)


def test_answers_to_overtaken_commands_are_no_fault(signal):
    signal.say(la.Cd_Indicate_Signal_Aspect, basic_aspect="caution")
    signal.say(la.Cd_Indicate_Signal_Aspect, basic_aspect="proceed")
    signal.say(la.Msg_Indicated_Signal_Aspect, basic_aspect="caution")
    signal.say(la.Msg_Indicated_Signal_Aspect, basic_aspect="proceed")
    signal.link.wait(3)
    assert hear(signal).rules == []


def test_a_command_that_changes_nothing_needs_no_answer(signal):
    signal.say(la.Cd_Indicate_Signal_Aspect, basic_aspect="stop")
    signal.link.wait(5)
    assert hear(signal).rules == []


def test_a_signal_that_drops_by_itself(signal):
    signal.show(basic_aspect="proceed")
    signal.say(la.Msg_Indicated_Signal_Aspect, after=5, basic_aspect="stop")
    result = hear(signal)
    assert result.rules == ["report-differs"]
    assert shown(result)["99N1", "aspect"] == ("proceed (Ks 1)", "stop (Hp 0)")


def test_the_bytes_after_the_aspect_need_not_be_echoed(signal):
    signal.say(la.Cd_Indicate_Signal_Aspect, basic_aspect="proceed", route=7)
    signal.say(la.Msg_Indicated_Signal_Aspect, basic_aspect="proceed", route=0xFE)
    assert hear(signal).rules == []


@pytest.mark.parametrize(("throw", "rules"), [(5, []), (13, ["unanswered-command"])])
def test_a_points_throw_time(throw, rules):
    point = started(Point)
    point.say(la.Cd_Move_Point, target="left")
    point.say(la.Msg_Point_Position, after=0.25, position="no end position")
    point.say(la.Msg_Point_Position, after=throw, position="left")
    result = hear(point)
    assert result.rules == rules
    assert result.telegrams[-1].answer_time == pytest.approx(throw + 0.25, abs=1e-5)
    assert shown(result)["99W1", "position"] == ("left", "left")


def test_a_failed_movement_may_be_commanded_again():
    point = started(Point)
    point.begin_throw()
    point.say(la.Msg_Movement_Failed, after=7)
    point.say(la.Cd_Move_Point, target="left")
    point.say(la.Msg_Point_Position, after=4, position="left")
    assert hear(point).rules == ["element-failure"]


def test_a_trailed_point():
    point = started(Point)
    point.say(la.Msg_Point_Position, after=3, position="unintended position")
    assert hear(point).rules == ["element-failure"]


def test_a_short_position_sets_no_state():
    point = started(Point)
    point.link.send(P.other, point.telegram(la.Msg_Point_Position)[:43])
    assert shown(hear(point))["99W1", "position"] == (None, "right")


def test_one_connection_carries_many_sections():
    system = started(Detection)
    system.say(la.Msg_TVPS_Occupancy_Status, sender="99G1b", occupancy="occupied")
    system.say(la.Msg_TVPS_Occupancy_Status, sender="99G1c", occupancy="disturbed")
    result = hear(system)
    assert (result.rules, len(result.summary.sessions)) == (["element-failure"], 1)
    assert [state for _, state in shown(result).values()] == ["vacant", "occupied", "disturbed"]


def test_requests_and_their_answers_may_repeat():
    system = started(Detection)
    for _ in range(2):
        system.say(la.Cd_FC, after=3, receiver="99G1a")
        system.say(la.Msg_Command_Rejected, sender="99G1a")
        system.say(la.Cd_Update_Filling_Level, receiver="99G1a")
        system.say(la.Msg_TVPS_Occupancy_Status, sender="99G1a", occupancy="vacant")
    assert hear(system).rules == []


def test_io_channels():
    system = started(InputOutput)
    system.say(la.Cd_Set_Output_Channels, outputs=b"\2\3")
    system.say(la.Msg_State_Of_Input_Channels, after=5, inputs=b"\2\3")
    result = hear(system)
    assert [each.message for each in result.findings] == ["99IO1 reports disturbed inputs: 2"]
    assert shown(result)["99IO1", "outputs"][0] == "1 on, 2 flashing"


def test_a_level_crossing_telegram_has_its_name_and_its_bytes():
    crossing = connected(
        type("Lx", (SimulatedElement,), {"protocol": 0xC0, "prefixes": ("LX", "B")})
    )
    crossing.report_status = lambda: None
    crossing.shake_hands()
    header = la.SCI(protocol=0xC0, type=0x07, sender="DEEIL00000001", receiver="B1")
    crossing.link.send(P, bytes(header) + b"\xaa")
    result = hear(crossing)
    assert (result.names[-1], result.rules) == ("Cd_Crossing_Clear", [])
    assert result.telegrams[-1].fields == {"data": "aa"}


@pytest.mark.parametrize(("role", "rules"), [(P, ["unanswered-command"]), (P.other, [])])
def test_only_a_gap_on_the_elements_side_can_hide_its_report(signal, role, rules):
    signal.link.pdu(role, 6220, seen=False)
    signal.say(la.Cd_Indicate_Signal_Aspect, after=5, basic_aspect="proceed")
    signal.link.wait(3)
    assert hear(signal).rules == rules


@pytest.mark.parametrize(("follows", "rules"), [(False, ["report-differs"]), (True, [])])
def test_another_report_just_after_a_late_join_waits_for_the_timer(signal, follows, rules):
    signal.link.sent.clear()
    signal.say(la.Cd_Indicate_Signal_Aspect, after=0.5, basic_aspect="proceed")
    signal.say(la.Msg_Indicated_Signal_Aspect, after=0.2, basic_aspect="caution")
    if follows:
        signal.say(la.Msg_Indicated_Signal_Aspect, after=0.2, basic_aspect="proceed")
    signal.link.wait(3)
    assert hear(signal).rules == rules


def test_a_point_that_is_able_again_may_be_commanded_again():
    point = started(Point)
    point.say(la.Msg_Ability_To_Move_Point, ability="unable to move")
    point.say(la.Cd_Move_Point, target="left")
    point.say(la.Msg_Ability_To_Move_Point, ability="able to move")
    point.say(la.Cd_Move_Point, target="left")
    assert hear(point).rules == ["element-failure"]


def test_a_late_answer_to_an_overtaken_command_leaves_the_last_one_open(signal):
    signal.say(la.Cd_Indicate_Signal_Aspect, basic_aspect="proceed")
    signal.say(la.Cd_Indicate_Signal_Aspect, basic_aspect="stop")
    signal.say(la.Msg_Indicated_Signal_Aspect, after=0.2, basic_aspect="proceed")
    signal.link.wait(3)
    assert hear(signal).rules == ["unanswered-command"]


def test_a_status_that_crosses_a_request_is_not_its_answer():
    system = started(Detection)
    status = system.telegram(la.Msg_TVPS_Occupancy_Status, occupancy="occupied")
    system.link.cross(system.telegram(la.Cd_Update_Filling_Level), status, first=P)
    system.link.send(P.other, status)
    assert hear(system).rules == []


@pytest.mark.parametrize("position", ["no end position", "left"])
def test_a_point_that_leaves_its_end_position_before_its_first_command(position):
    point = started(Point)
    point.say(la.Msg_Point_Position, after=3, position=position)
    assert hear(point).rules == ["report-differs"]


def test_a_point_whose_status_has_no_end_position_is_open_until_it_has_one():
    point = connected(Point)
    point.position = 3
    point.shake_hands()
    point.link.wait(3)
    assert (hear(point).rules, hear(point).analysis().verdict) == ([], "open")
    point.work()
    assert hear(point).analysis().verdict == "ok"
