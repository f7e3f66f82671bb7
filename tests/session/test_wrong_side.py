"""The state machine Eu.LS.6510: a fault only ever lowers an aspect, until the next command."""

import pytest
from support import S, connected, hear

from scipdi import layers as la
from scipdi.layers.rasta import PduType
from scipdi.plant import load_plant

Command, Report = la.Cd_Indicate_Signal_Aspect, la.Msg_Indicated_Signal_Aspect
DIFFERS, WRONG_SIDE = ["report-differs"], ["report-differs", "wrong-side-aspect"]


def aspect(basic, **others):
    return {"basic_aspect": basic, **others}


def reporting(signal, basic):
    """From now on, the signal has this aspect in its status report."""
    signal.report_status = lambda: (
        signal.say(Report, basic_aspect=basic),
        signal.say(la.Msg_Set_Luminosity),
    )
    return signal


def reconnect(signal):
    signal.close()
    signal.link.wait(2)
    signal.shake_hands()


@pytest.mark.parametrize(
    ("commanded", "reported", "rules"),
    [
        (aspect("caution"), aspect("proceed"), WRONG_SIDE),
        (aspect("proceed"), aspect("caution"), DIFFERS),
        (aspect("proceed", speed="60 km/h"), aspect("proceed"), WRONG_SIDE),
        (aspect("proceed", speed="60 km/h"), aspect("proceed", speed="80 km/h"), WRONG_SIDE),
        (aspect("proceed", speed="60 km/h"), aspect("proceed", speed="40 km/h"), DIFFERS),
        (aspect("proceed", speed="60 km/h"), aspect("stop"), DIFFERS),
        (aspect("proceed"), aspect("proceed", dark="dark"), DIFFERS),
        (aspect("proceed", dark="dark"), aspect("proceed"), []),  # Eu.LS.5241
    ],
)
def test_what_allows_more_than_was_commanded(signal, commanded, reported, rules):
    signal.show(basic_aspect="shunting allowed")
    signal.say(Command, **commanded)
    signal.say(Report, **reported)
    assert hear(signal).rules == rules


def test_a_stop_that_is_switched_dark_differs(signal):
    signal.show(basic_aspect="proceed")
    signal.say(Command, basic_aspect="stop")
    signal.say(Report, basic_aspect="stop", dark="dark")
    assert hear(signal).rules == DIFFERS


def test_an_order_that_is_not_known_is_said_so_until_the_plant_gives_it(signal, tmp_path):
    signal.say(Command, basic_aspect=0x41)
    signal.say(Report, basic_aspect=0x42)
    (finding,) = hear(signal).findings
    assert "does not know which of the two" in finding.message
    path = tmp_path / "plant.toml"
    for order, rules in (("[1, 0x41, 0x42]", WRONG_SIDE), ("[1, 0x42, 0x41]", DIFFERS)):
        path.write_text(f"format = 1\n[aspects]\norder = {order}")
        assert hear(signal, aspect_order=load_plant(path).aspect_order).rules == rules


def test_a_status_report_that_holds_proceed():
    signal = reporting(connected(), "proceed")
    signal.shake_hands()
    (finding,) = hear(signal).findings
    assert (finding.rule, finding.requirement) == ("wrong-side-aspect", "Eu.LS.7957")


def test_a_signal_that_stays_at_caution_when_its_connection_ends(signal):
    signal.show(basic_aspect="caution")
    reconnect(reporting(signal, "caution"))
    assert hear(signal).rules == ["wrong-side-aspect"]


def test_a_wrong_status_report_does_not_teach_the_most_restrictive_aspect(signal):
    signal.show(basic_aspect="caution")
    for _ in range(2):
        reconnect(reporting(signal, "caution"))
    result = hear(signal)
    assert result.rules == ["wrong-side-aspect"] * 2 and not result.cleared


def test_a_distant_signal_has_caution_as_its_most_restrictive_aspect():
    distant = reporting(connected(), "caution")
    distant.shake_hands()
    for basic in ("proceed", "caution"):
        distant.show(basic_aspect=basic)
    reconnect(distant)
    assert hear(distant).rules == []


def test_a_report_that_only_seems_to_be_the_status_because_of_a_gap(signal):
    signal.close()
    signal.check_version()
    signal.say(la.Cd_Initialisation_Request)
    signal.say(la.Msg_Start_Initialisation)
    first = len(signal.link.sent)
    signal.report_status()
    signal.say(la.Msg_Initialisation_Completed)
    signal.say(Command, basic_aspect="proceed")
    del signal.link.sent[first:]
    signal.say(Report, basic_aspect="proceed")
    signal.link.wait(3)
    assert hear(signal).rules == []


@pytest.mark.parametrize(
    ("commanded", "fallen", "rules"),
    [
        ("proceed", "caution", ["report-differs", "self-cleared"]),
        ("proceed", "dark", ["report-differs", "self-cleared"]),
        ("stop", "dark", DIFFERS),  # Eu.LS.6558
    ],
)
def test_a_signal_that_returns_by_itself(signal, commanded, fallen, rules):
    signal.show(basic_aspect="caution")
    signal.show(basic_aspect=commanded)
    signal.say(Report, after=3, basic_aspect=fallen)
    signal.say(Report, after=3, basic_aspect=commanded)
    assert hear(signal).rules == rules


def test_a_signal_that_returns_on_a_new_command(signal):
    signal.show(basic_aspect="proceed")
    signal.say(Report, after=3, basic_aspect="caution")
    signal.show(basic_aspect="proceed")
    assert hear(signal).rules == DIFFERS


def test_a_fall_back_that_equals_a_later_command_leaves_those_between_open(signal):
    for each in (aspect("proceed"), aspect("caution"), aspect("stop"), aspect("proceed", speed=4)):
        signal.say(Command, **each)
    for each in (aspect("stop"), aspect("caution"), aspect("stop"), aspect("proceed", speed=4)):
        signal.say(Report, **each)
    assert hear(signal).rules == []


def test_a_signal_that_clears_long_after_a_later_stop_command(signal):
    signal.say(Command, after=3, basic_aspect="proceed")
    signal.say(Command, after=0.1, basic_aspect="stop")
    signal.say(Report, after=10, basic_aspect="proceed")
    assert hear(signal).rules == WRONG_SIDE


def test_a_missing_pdu_of_the_signal_can_hide_no_command(signal):
    signal.show(basic_aspect="proceed")
    signal.show(basic_aspect="stop")
    signal.link.pdu(S, PduType.HEARTBEAT, seen=False)
    signal.say(Report, after=5, basic_aspect="proceed")
    assert hear(signal).rules == WRONG_SIDE


def test_a_signal_that_stays_at_proceed_is_said_to_concern_safety(signal):
    signal.show(basic_aspect="proceed")
    signal.say(Command, basic_aspect="stop")
    signal.link.wait(5)
    (incident,) = hear(signal).incidents
    assert "before any train runs" in incident.next_steps[0]


def test_an_indicator_that_lights_with_no_command(signal):
    signal.say(Report, after=3, basic_aspect="stop", aspect_extension=0x01)
    assert hear(signal).rules == DIFFERS


def test_after_a_late_join_a_signal_may_be_a_distant_signal(signal):
    signal.link.wait(3)
    del signal.link.sent[:]
    signal.link.wait(3)
    signal.show(basic_aspect="proceed", speed="60 km/h")
    signal.say(Report, after=3, basic_aspect="caution")
    assert hear(signal).rules == DIFFERS


def verdict(*elements):
    return hear(*elements).analysis().verdict


@pytest.mark.parametrize("dark", [aspect("dark"), aspect("stop", dark="dark")])
def test_a_signal_that_goes_dark_before_its_first_command(signal, dark):
    signal.say(Report, after=3, **dark)
    assert hear(signal).rules == DIFFERS


def test_a_dark_status_report_is_open_until_the_signal_is_lit():
    signal = reporting(connected(), "dark")
    signal.shake_hands()
    signal.link.wait(3)
    assert (hear(signal).rules, verdict(signal)) == ([], "open")
    signal.say(Report, basic_aspect="stop")
    assert verdict(signal) == "ok"


def test_a_status_report_that_is_still_dark_clears_no_lamp_failure(signal):
    signal.show(basic_aspect="proceed")
    signal.say(Report, after=3, basic_aspect="dark")
    reconnect(reporting(signal, "dark"))
    result = hear(signal)
    assert (result.rules, result.cleared) == (DIFFERS, [])


def test_a_signal_that_ignores_stop_and_stays_at_caution_in_its_next_status(signal):
    signal.show(basic_aspect="caution")
    signal.say(Command, basic_aspect="stop")
    reconnect(reporting(signal, "caution"))
    assert hear(signal).rules == ["wrong-side-aspect"]


def test_a_status_report_that_allows_more_than_an_earlier_one_is_open(signal):
    reconnect(reporting(signal, "caution"))
    assert (hear(signal).rules, verdict(signal)) == ([], "open")


def test_a_substitution_signal_that_outlasts_the_connection(signal):
    substitution = aspect("stop", aspect_extension="substitution signal")
    signal.show(**substitution)
    signal.report_status = lambda: (
        signal.say(Report, **substitution),
        signal.say(la.Msg_Set_Luminosity),
    )
    reconnect(signal)
    assert hear(signal).rules == DIFFERS


@pytest.mark.parametrize(("seconds", "result"), [(1, "open"), (5, "failed")])
def test_a_stop_that_is_still_owed_is_never_ok(signal, seconds, result):
    signal.link.wait(3)
    signal.show(basic_aspect="proceed")
    signal.say(Command, basic_aspect="stop")
    signal.link.wait(seconds)
    analysis = hear(signal).analysis()
    assert (analysis.verdict, analysis.elements[0].checks["telegrams"].result) == (result, result)
    assert bool(analysis.judge().danger) == (result == "failed")


def test_an_answer_is_timed_from_the_latest_command_that_asks_for_it(signal):
    for basic in ("proceed", "caution", "proceed"):
        signal.say(Command, after=0.7, basic_aspect=basic)
    signal.say(Report, after=0.6, basic_aspect="proceed")
    assert "slow-answer" not in hear(signal).rules


def test_a_signal_that_is_a_handshake_behind_obeys_a_command_from_before_its_status(signal):
    """The interlocking takes the answers to its first attempt for those to its second."""
    signal.close()
    signal.check_version()
    signal.say(la.Cd_Initialisation_Request)
    signal.close()
    signal.say(la.Cd_PDI_Version_Check)

    def initialise():
        signal.say(la.Msg_Start_Initialisation)
        signal.report_status()
        signal.say(la.Msg_Initialisation_Completed)

    initialise()
    signal.say(la.Cd_Initialisation_Request)
    signal.say(Command, basic_aspect="proceed")
    signal.say(la.Msg_PDI_Version_Check, checksum=signal.checksum)
    initialise()
    signal.say(Report, basic_aspect="proceed")
    assert not set(WRONG_SIDE) & set(hear(signal).rules)
