"""What Eu.Doc.32 asks of a light signal."""

import pytest
from support import P, connected, hear

from scipdi import layers as la
from scipdi.settings import Element

Command, Report = la.Cd_Indicate_Signal_Aspect, la.Msg_Indicated_Signal_Aspect


def cited(result):
    return [(each.rule, each.requirement) for each in result.findings]


@pytest.mark.parametrize(
    ("reported", "wrong_side"),
    [
        ({"basic_aspect": "proceed"}, True),
        ({"basic_aspect": "shunting allowed"}, True),
        ({"basic_aspect": 0x77}, True),
        ({"basic_aspect": "dark"}, False),
        ({"basic_aspect": "stop 2"}, False),
        ({"basic_aspect": "proceed", "dark": "dark"}, False),
    ],
)
def test_what_is_reported_for_stop(signal, reported, wrong_side):
    signal.show(basic_aspect="caution")
    signal.say(Command, basic_aspect="stop")
    signal.say(Report, **reported)
    result = hear(signal)
    assert result.rules == ["report-differs", "wrong-side-aspect"][: 1 + wrong_side]
    assert [each.cause for each in result.incidents] == [
        "wrong-side-aspect" if wrong_side else "element-not-following"
    ]
    assert ("failed lamps" in result.findings[0].message) == (reported == {"basic_aspect": "dark"})


def test_a_signal_that_clears_with_no_command(signal):
    signal.say(Report, after=3, basic_aspect="proceed")
    assert cited(hear(signal)) == [
        ("report-differs", "Eu.LS.6510"),
        ("wrong-side-aspect", "Eu.LS.6510"),
    ]


@pytest.mark.parametrize(
    ("commanded", "reported", "rules"),
    [("expect stop", "proceed", 2), ("proceed", "expect stop", 1)],
)
def test_the_status_report_tells_the_most_restrictive_aspect(commanded, reported, rules):
    distant = connected()
    distant.report_status = lambda: (
        distant.say(Report, basic_aspect="expect stop"),
        distant.say(la.Msg_Set_Luminosity),
    )
    distant.shake_hands()
    distant.show(basic_aspect="flashing clear 1")
    distant.say(Command, basic_aspect=commanded)
    distant.say(Report, basic_aspect=reported)
    assert hear(distant).rules == ["report-differs", "wrong-side-aspect"][:rules]


@pytest.mark.parametrize(
    ("aspect", "seconds", "requirement"),
    [
        ("stop", 1.35, None),
        ("stop", 1.45, "Eu.LS.6120"),
        ("proceed", 1.85, None),
        ("proceed", 1.95, "Eu.LS.735"),
    ],
)
def test_the_time_for_an_answer(signal, aspect, seconds, requirement):
    signal.show(basic_aspect="caution")
    signal.say(Command, basic_aspect=aspect)
    signal.say(Report, after=seconds, basic_aspect=aspect)
    assert cited(hear(signal)) == [("slow-answer", requirement)] * bool(requirement)


def test_a_retransmission_excuses_a_slow_answer(signal):
    signal.show(basic_aspect="caution")
    signal.link.lose(P, signal.telegram(Command, basic_aspect="stop"), seen=True)
    signal.say(Report, after=1.5, basic_aspect="stop")
    assert hear(signal).rules == ["retransmission"]


def test_a_fixed_luminosity_needs_no_answer(signal):
    signal.say(la.Cd_Set_Luminosity, luminosity="night")
    signal.link.wait(3)
    result = hear(signal)
    assert (result.rules, list(result.notes)) == ([], ["luminosity-unchanged"])
    must = Element(operational="99N1", follows_luminosity=True)
    assert hear(signal, elements=(must,)).rules == ["unanswered-command"]


def test_a_luminosity_that_has_changed_is_not_fixed(signal):
    signal.say(la.Cd_Set_Luminosity, luminosity="night")
    signal.say(la.Msg_Set_Luminosity, luminosity="night")
    signal.say(la.Cd_Set_Luminosity, luminosity="day")
    signal.link.wait(3)
    assert hear(signal).rules == ["unanswered-command"]


@pytest.mark.parametrize(
    ("layer", "fields", "rule", "number"),
    [
        (la.Cd_Close_PDI, {"reason": 2}, "abnormal-close", 392),
        (la.Cd_Close_PDI, {"reason": 6}, "abnormal-close", 364),
        (la.Msg_Reset_PDI, {"reason": 3}, "pdi-reset", 278),
        (la.Msg_PDI_Not_Available, {}, "element-unavailable", 271),
        (la.Msg_Start_Initialisation, {}, "unexpected-telegram", 264),
    ],
)
def test_findings_about_states_cite_their_transition(signal, layer, fields, rule, number):
    signal.say(layer, **fields)
    assert cited(hear(signal)) == [(rule, f"Eu.Gen-SCI.{number}")]
