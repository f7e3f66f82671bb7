"""The PDI connection. Each test is a sequence chart, read downwards."""

import pytest
from support import HANDSHAKE, P, S, connected, hear, started

from scipdi import layers as la
from scipdi.layers.rasta import PduType
from scipdi.settings import Timers
from scipdi.tools.simulate.elements import SimulatedElement


def test_the_handshake_of_a_field_element(signal):
    result = hear(signal)
    assert (result.names, result.rules) == (HANDSHAKE, [])
    assert result.states == ["checking-version", "initialising", "established"]
    (session,) = result.summary.sessions
    assert (session.primary, session.secondary) == ("DEEIL00000001", "DELS000000001")
    assert (session.operational, session.version) == (("99N1",), 5)


def adjacent(protocol):
    kind = type("Adjacent", (SimulatedElement,), {"protocol": protocol, "prefixes": ("ADJ", "A")})
    partner = connected(kind)
    partner.check_version()
    partner.say(la.Cd_Initialisation_Request)
    partner.say(la.Msg_Start_Initialisation)
    partner.say(la.Msg_Status_Report_Completed)
    return partner


@pytest.mark.parametrize(
    ("protocol", "name"), [(1, "ILS"), (0x50, "RBC"), (0x70, "CC"), (0x80, "TSS")]
)
def test_the_handshake_of_an_adjacent_system(protocol, name):
    partner = adjacent(protocol)
    names = {"sender": "DEEIL00000001", "receiver": partner.technical}
    partner.link.send(P, partner.telegram(la.Msg_Status_Report_Completed, **names))
    partner.say(la.Msg_Initialisation_Completed)
    result = hear(partner)
    assert (result.rules, result.states[-1]) == ([], "established")
    assert result.summary.sessions[0].protocol == name


def test_an_adjacent_system_must_wait_for_the_primarys_report():
    partner = adjacent(0x01)
    partner.say(la.Msg_Initialisation_Completed)
    assert hear(partner).rules == ["unexpected-telegram"]


def test_an_adjacent_system_cannot_be_released():
    partner = adjacent(0x01)
    partner.say(la.Cd_Release_PDI_for_Maintenance)
    assert [f.requirement for f in hear(partner).findings] == ["Eu.SCI-XX.PDI.170"]


def test_falling_back_to_another_version():
    signal = connected()
    signal.say(la.Cd_PDI_Version_Check, version=6)
    signal.say(la.Msg_PDI_Version_Check, result="no match", version=5)
    signal.close(5)
    signal.shake_hands()
    result = hear(signal)
    assert result.rules == ["version-mismatch", "abnormal-close"]
    assert result.states[-1] == "established"


@pytest.mark.parametrize(("result", "version", "number"), [("match", 4, 87), ("no match", 5, 86)])
def test_a_result_that_contradicts_the_versions(result, version, number):
    signal = connected()
    signal.say(la.Cd_PDI_Version_Check, version=5)
    signal.say(la.Msg_PDI_Version_Check, result=result, version=version)
    error = hear(signal).findings[0]
    assert (error.rule, error.requirement) == ("wrong-version-result", f"Eu.SCI-XX.PDI.{number}")


def test_maintenance_is_no_fault(signal):
    signal.say(la.Cd_Release_PDI_for_Maintenance)
    signal.say(la.Msg_PDI_Available, after=30)
    signal.shake_hands()
    result = hear(signal)
    assert result.rules == []
    assert result.states[3:] == ["suspended", "closed", *result.states[:3]]
    assert result.summary.sessions[0].reconnections == 1


def test_a_release_straight_after_the_match_refuses_the_checksum():
    signal = connected()
    signal.check_version()
    signal.say(la.Cd_Release_PDI_for_Maintenance)
    assert hear(signal).rules == ["checksum-refused"]


def test_a_command_during_the_status_report():
    signal = connected()
    signal.check_version()
    signal.say(la.Cd_Initialisation_Request)
    signal.say(la.Msg_Start_Initialisation)
    signal.say(la.Cd_Set_Luminosity)
    signal.report_status()
    signal.say(la.Msg_Initialisation_Completed)
    result = hear(signal)
    assert (result.rules, result.states[-1]) == (["unexpected-telegram"], "established")


def test_skipping_the_handshake_is_one_error():
    signal = connected()
    for _ in range(4):
        signal.work()
    result = hear(signal)
    assert (result.rules, result.states) == (["unexpected-telegram"], ["established"])


def test_a_late_join_presumes_the_connection_and_binds_both_names(signal):
    signal.link.sent.clear()
    signal.link.wait(1)
    signal.work()
    signal.close()
    result = hear(signal)
    assert (result.rules, result.states) == ([], ["established", "closed"])
    (session,) = result.summary.sessions
    assert (session.secondary, session.label) == ("DELS000000001", "99N1")


@pytest.mark.parametrize("first", [P, S])
def test_a_report_that_crosses_a_close_is_not_blamed(signal, first):
    report = signal.telegram(la.Msg_Set_Luminosity, luminosity="night")
    signal.link.cross(signal.telegram(la.Cd_Close_PDI), report, first)
    result = hear(signal)
    assert (result.rules, result.states[-1]) == ([], "closed")


@pytest.mark.parametrize(("seconds", "rules"), [(0.45, []), (0.55, ["unexpected-telegram"])])
def test_an_application_has_half_a_second_to_read_a_confirmed_close(signal, seconds, rules):
    signal.close()
    signal.link.pdu(S, PduType.HEARTBEAT)
    signal.say(la.Msg_Set_Luminosity, after=seconds, luminosity="night")
    result = hear(signal)
    assert (result.rules, result.states[-1]) == (rules, "closed")
    assert hear(signal, timers=Timers(reaction=0.2)).rules == ["unexpected-telegram"]


def test_a_status_report_without_the_luminosity():
    signal = connected()
    signal.report_status = lambda: signal.say(la.Msg_Indicated_Signal_Aspect)
    signal.shake_hands()
    (error,) = hear(signal).findings
    assert (error.rule, "Msg Set Luminosity" in error.message) == ("incomplete-status", True)


@pytest.mark.parametrize(("waited", "rules"), [(19, []), (21, ["handshake-timeout"])])
def test_the_handshake_timer(waited, rules):
    signal = connected()
    signal.say(la.Cd_PDI_Version_Check)
    signal.link.wait(waited)
    assert hear(signal).rules == rules


def test_timers_are_settings(signal):
    signal.say(la.Cd_Indicate_Signal_Aspect, basic_aspect="proceed")
    signal.link.wait(3)
    assert hear(signal).rules == ["unanswered-command"]
    assert hear(signal, timers=Timers(answer=4)).rules == []


@pytest.mark.parametrize(
    ("layer", "fields", "rules", "state"),
    [
        (la.Cd_Close_PDI, {"reason": 4}, [], "closed"),
        (la.Cd_Close_PDI, {"reason": 6}, ["abnormal-close"], "closed"),
        (la.Msg_Reset_PDI, {"reason": 2}, ["pdi-reset"], "closed"),
        (la.Msg_PDI_Not_Available, {}, ["element-unavailable"], "suspended"),
    ],
)
def test_the_ways_out_of_a_connection(signal, layer, fields, rules, state):
    signal.say(layer, **fields)
    result = hear(signal)
    assert (result.rules, result.states[-1]) == (rules, state)


def test_a_repeated_command(signal):
    signal.show(basic_aspect="proceed")
    signal.say(la.Cd_Indicate_Signal_Aspect, basic_aspect="proceed")
    (error,) = hear(signal).findings
    assert (error.rule, error.requirement) == ("repeated-telegram", "Eu.SCI-XX.PDI.130")


def test_the_status_may_come_once_more_after_the_handshake(signal):
    signal.report_status()
    assert hear(signal).rules == []
    signal.say(la.Msg_Set_Luminosity)
    assert hear(signal).rules == ["repeated-telegram"]


def test_a_command_may_be_repeated_after_the_signal_showed_something_else(signal):
    signal.say(la.Cd_Indicate_Signal_Aspect, basic_aspect="proceed")
    signal.say(la.Msg_Indicated_Signal_Aspect, basic_aspect="caution")
    signal.show(basic_aspect="proceed")
    assert hear(signal).rules == ["report-differs"]


def test_a_gap_in_the_capture_may_hide_what_lay_between_two_equal_telegrams(signal):
    signal.show(basic_aspect="proceed")
    signal.link.send(P, signal.telegram(la.Cd_Indicate_Signal_Aspect), seen=False)
    signal.link.send(S, signal.telegram(la.Msg_Indicated_Signal_Aspect), seen=False)
    signal.link.wait(1)
    signal.show(basic_aspect="proceed")
    result = hear(signal)
    assert (result.rules, list(result.notes)) == ([], ["capture-gap"])


def test_each_pair_is_a_session_of_its_own():
    signals = [started(number=number) for number in (1, 2, 3)]
    signals[1].say(la.Cd_Set_Luminosity, luminosity=3)
    sessions = hear(*signals).summary.sessions
    assert {each.label: each.errors for each in sessions} == {"99N1": 0, "99N2": 1, "99N3": 0}


def test_a_new_controller_may_take_over_the_operational_name(signal):
    signal.close()
    signal.link.disconnect()
    signal.technical = "SPARE"
    signal.start()
    signal.work()
    result = hear(signal)
    assert result.rules == []
    assert [each.state for each in result.summary.sessions] == ["closed", "established"]


def closed_adjacent(protocol):
    partner = adjacent(protocol)
    partner.close()
    return partner


def test_two_interlockings_may_change_roles():
    partner = closed_adjacent(0x01)
    own, other = partner.technical, "DEEIL00000001"
    check = partner.telegram(la.Cd_PDI_Version_Check, sender=own, receiver=other)
    partner.link.send(S, check)
    partner.link.send(P, partner.telegram(la.Msg_PDI_Version_Check, sender=other, receiver=own))
    result = hear(partner)
    assert (result.rules, result.summary.sessions[0].primary) == ([], own)


def test_a_stray_version_check_does_not_fix_the_roles():
    signal = connected()
    names = {"sender": signal.technical, "receiver": "DEEIL00000001"}
    signal.link.send(S, signal.telegram(la.Cd_PDI_Version_Check, **names))
    signal.shake_hands()
    signal.work()
    result = hear(signal)
    assert (result.rules, result.states[-1]) == (["wrong-direction"], "established")


@pytest.mark.parametrize(
    ("reply", "errors"),
    [(la.Msg_PDI_Version_Check, []), (la.Msg_Initialisation_Completed, ["unexpected-telegram"])],
)
def test_a_timeout_excuses_only_the_reply_that_was_owed(reply, errors):
    signal = connected()
    signal.say(la.Cd_PDI_Version_Check)
    signal.close(reason=6)
    signal.check_version()
    signal.say(la.Cd_Initialisation_Request)
    signal.say(reply)
    assert hear(signal).errors == errors


def test_a_timeout_does_not_excuse_a_wrong_result():
    signal = connected()
    signal.say(la.Cd_PDI_Version_Check)
    signal.close(reason=6)
    signal.say(la.Cd_PDI_Version_Check)
    signal.say(la.Msg_PDI_Version_Check, version=4, result="match")
    assert hear(signal).errors == ["wrong-version-result"]


def test_leaving_out_start_initialisation_is_one_error():
    signal = connected()
    signal.check_version()
    signal.say(la.Cd_Initialisation_Request)
    signal.report_status()
    signal.say(la.Msg_Initialisation_Completed)
    result = hear(signal)
    assert (result.rules, result.states[-1]) == (["unexpected-telegram"], "established")


def test_a_release_that_crosses_the_answer_refuses_no_checksum():
    signal = connected()
    signal.say(la.Cd_PDI_Version_Check)
    release, answer = map(
        signal.telegram, (la.Cd_Release_PDI_for_Maintenance, la.Msg_PDI_Version_Check)
    )
    signal.link.cross(release, answer, first=S)
    assert hear(signal).rules == []


def test_a_telegram_of_unknown_type_is_still_bound_to_the_states():
    partner = closed_adjacent(0x50)
    partner.link.send(P, la.SCI(protocol=0x50, type=1, sender="DEEIL00000001", receiver="A1"))
    assert hear(partner).rules == ["unexpected-telegram"]


@pytest.mark.parametrize(("second", "frames"), [("99N1", [15]), ("DELS000000001", [])])
def test_a_first_status_under_the_technical_identifier(second, frames):
    signal = connected()
    signal.check_version()
    signal.say(la.Cd_Initialisation_Request)
    signal.say(la.Msg_Start_Initialisation)
    signal.say(la.Msg_Indicated_Signal_Aspect, sender=signal.technical)
    signal.operational = second
    signal.say(la.Msg_Set_Luminosity)
    signal.say(la.Msg_Initialisation_Completed)
    signal.work()
    found = [(each.rule, each.frame) for each in hear(signal).findings]
    assert found == [("wrong-identifier", frame) for frame in frames]


def test_commands_to_a_wrong_name_await_no_answer(signal):
    for layer, fields in (
        (la.Cd_Indicate_Signal_Aspect, {"basic_aspect": "proceed"}),
        (la.Cd_Set_Luminosity, {"luminosity": "night"}),
    ):
        signal.say(layer, receiver="X", **fields)
        signal.link.wait(3)
    assert hear(signal).rules == ["wrong-identifier"]


def test_the_late_report_of_an_attempt_that_timed_out_moves_no_state():
    signal = connected()
    signal.check_version()
    signal.say(la.Cd_Initialisation_Request)
    signal.close(reason=6)
    signal.say(la.Msg_Start_Initialisation)
    signal.report_status()
    signal.say(la.Msg_Initialisation_Completed)
    signal.shake_hands()
    result = hear(signal)
    assert (result.errors, result.states.count("established")) == ([], 1)


def test_an_older_version_that_was_asked_for_holds_without_its_answer():
    signal = connected()
    signal.say(la.Cd_PDI_Version_Check, version=3)
    signal.link.send(S, signal.telegram(la.Msg_PDI_Version_Check, version=3), seen=False)
    for layer in (la.Cd_Initialisation_Request, la.Msg_Start_Initialisation):
        signal.say(layer)
    signal.say(la.Msg_Initialisation_Completed)
    assert hear(signal).rules == []


def test_the_status_may_come_once_more_after_a_join_in_its_report(signal):
    signal.link.sent = signal.link.sent[-2:]
    signal.report_status()
    assert hear(signal).rules == []


def test_reports_that_cross_close_and_the_next_check_are_not_compared(signal):
    signal.say(la.Cd_Indicate_Signal_Aspect, basic_aspect="proceed")
    signal.say(la.Cd_Indicate_Signal_Aspect, basic_aspect="caution")
    known = signal.link.ends[S].confirmed
    signal.close()
    signal.say(la.Cd_PDI_Version_Check)
    signal.link.ends[S].confirmed = known
    for aspect in ("proceed", "caution"):
        signal.say(la.Msg_Indicated_Signal_Aspect, basic_aspect=aspect)
    assert hear(signal).rules == []
