"""--dut: only one device's duties count, and it must reject what is faulty."""

from xml.etree import ElementTree

import pytest
from analysis.coverage.rig import judged, play
from support import CAPTURES, P, S, cli, cli_json, packets, pcap, saved, started

from captures import later
from scipdi import layers as la
from scipdi.tools.simulate.elements import Point, Signal
from scipdi.tools.simulate.link import Harm

SIGNAL, INTERLOCKING = "99N1", "DEEIL00000001"
LAB = CAPTURES / "laboratory.pcapng"
COMMAND = la.Cd_Set_Luminosity
STIMULI = {
    "order": (lambda e: e.telegram(la.Cd_Initialisation_Request), 1),
    "a second check": (lambda e: e.telegram(la.Cd_PDI_Version_Check), 1),
    "direction": (lambda e: e.telegram(la.Msg_Set_Luminosity, P), 1),
    "type": (lambda e: e.telegram(COMMAND, type=0x77), 2),
    "protocol": (lambda e: e.telegram(COMMAND, protocol=0x31), 2),
    "another interface": (lambda e: e.telegram(COMMAND, protocol=0x40), 2),
    "long": (lambda e: e.telegram(COMMAND) + b"x", 2),
    "short": (lambda e: e.telegram(COMMAND)[:20], 2),
    "receiver": (lambda e: e.telegram(COMMAND, receiver="99N2"), 2),
    "sender": (lambda e: e.telegram(COMMAND, sender="EIL2"), 2),
    "a check for another": (lambda e: e.telegram(la.Cd_PDI_Version_Check, receiver="X"), 2),
    "value": (lambda e: e.telegram(COMMAND, luminosity=3), 3),
}


def stimulated(name, then):
    signal = play("handshake 1")
    signal.link.send(P, STIMULI[name][0](signal))
    return judged(play(then, element=signal), SIGNAL)


@pytest.mark.parametrize("name", STIMULI)
def test_a_signal_that_resets_rightly_passes(name):
    reason = STIMULI[name][1]
    analysis, result = stimulated(name, f"0.1 reset:{reason} 2 handshake 3")
    assert (result.rules, analysis.verdict) == ([], "ok") and "stimulus" in result.notes
    assert analysis.requirements[f"Eu.Gen-SCI.{275 + reason}"].result == "ok"
    assert all(each.result != "failed" for each in analysis.requirements.values())


@pytest.mark.parametrize("name", STIMULI)
@pytest.mark.parametrize("reaction", ["none", "wrong"])
def test_a_signal_that_does_not_fails(name, reaction):
    reason = STIMULI[name][1]
    analysis, result = stimulated(
        name, "3" if reaction == "none" else f"reset:{2 if reason == 3 else 3}"
    )
    cited = f"Eu.Gen-SCI.{275 + reason}"
    assert [(each.rule, each.requirement) for each in result.findings] == [
        ("wrong-reaction", cited)
    ]
    assert [e.id for e in analysis.requirements.values() if e.result == "failed"] == [cited]


def test_a_signal_that_goes_on_fails_before_the_time_is_over():
    assert stimulated("value", "1 shows:0xFF close:4")[1].rules[-1:] == ["wrong-reaction"]


@pytest.mark.parametrize("then", ["1", "0.2 close:4 3", "0.2 drop:1 3"])
def test_a_reaction_that_had_no_time_is_open(then):
    analysis, result = stimulated("value", then)
    assert (result.rules, analysis.requirements["Eu.Gen-SCI.278"].result) == ([], "open")


def test_a_reaction_that_the_capture_lacks_is_open():
    signal = play("handshake 1")
    signal.say(COMMAND, luminosity=3)
    signal.link.send(S, signal.telegram(la.Msg_Reset_PDI, reason=3), seen=False)
    analysis, result = judged(play("4", element=signal), SIGNAL)
    assert (result.rules, analysis.verdict) == ([], "open")


def test_without_a_connection_nothing_must_be_rejected():
    assert judged(play("handshake close:4 1 command 3"), SIGNAL)[1].rules == []


@pytest.mark.parametrize(
    ("ending", "number"),
    [("close:4", 247), ("release", 248), ("P-value reset:3", 278), ("drop:1", 567)],
)
def test_a_signal_that_answers_without_a_connection_fails(ending, number):
    analysis, result = judged(play(f"handshake 1 {ending} 3 set:4 0.2 shows:4 1"), SIGNAL)
    assert result.rules[-1:] == ["wrong-reaction"]
    assert analysis.requirements[f"Eu.Gen-SCI.{number}"].result == "failed"


@pytest.mark.parametrize(("shown", "rules"), [(4, ["wrong-reaction"]), (1, [])])
def test_a_signal_must_not_obey_what_it_then_rejects(shown, rules):
    signal = play("handshake 1")
    signal.say(la.Cd_Indicate_Signal_Aspect, basic_aspect=4, dark=2)
    then = "shows:4 " * (shown == 4) + "0.3 reset:3"
    assert judged(play(then, element=signal), SIGNAL)[1].rules == rules


def test_the_first_of_two_stimuli_may_give_the_reason():
    signal = play("handshake 1")
    for name in ("value", "type"):
        signal.link.send(P, STIMULI[name][0](signal))
    assert judged(play("reset:3 3", element=signal), SIGNAL)[0].verdict == "ok"


def test_an_element_in_maintenance_need_not_reject_anything():
    assert judged(play("handshake release 1 check 3 check 3 available"), SIGNAL)[1].rules == []


def test_a_name_that_nothing_has_confirmed_may_be_the_fault():
    signal = play("handshake close:4 1 check match")
    signal.say(COMMAND, receiver="99N2")
    assert judged(play("reset:2 3", element=signal), signal.technical)[1].rules == []


@pytest.mark.parametrize("cause", ["unseen", "site", "no specification"])
def test_a_reset_for_what_scipdi_cannot_judge_is_open(cause):
    element = started(Point if cause == "no specification" else Signal)
    if cause == "unseen":
        element.link.send(P, element.telegram(COMMAND, luminosity=3), seen=False)
    elif cause == "site":
        element.say(la.Cd_Indicate_Signal_Aspect, basic_aspect=7)
    else:
        element.link.send(P, element.telegram(la.Cd_Move_Point, type=0x77))
    analysis, result = judged(play("0.1 reset:3 3", element=element), element.technical)
    assert (result.rules, analysis.verdict) == ([], "open")


def test_runs_with_the_same_numbers_stay_apart(tmp_path):
    for name, script in {"a": "P-value reset:3 3", "b": "P-value 3"}.items():
        capture = packets(play(f"handshake 3 {script}"))
        saved(tmp_path / name, pcap(later(capture, 3600 * (name == "b"))))
    rows = {e.get("id"): e for e in cli_json("coverage", tmp_path, "--dut", SIGNAL, status=1)}
    assert (rows["Eu.Gen-SCI.278"]["result"], rows["Eu.Gen-SCI.278"]["file"]) == ("failed", "b")


def test_a_wrong_name_in_the_first_telegram_is_the_rigs():
    signal = play("")
    signal.say(la.Cd_PDI_Version_Check, receiver="OTHER")
    _, result = judged(play("reset:2 2 handshake", element=signal), signal.technical)
    assert result.rules == [] and "wrong-identifier" in " ".join(map(str, result.events))


@pytest.mark.parametrize(
    ("script", "of_signal", "of_interlocking"),
    [
        ("handshake 1 reset:3", ["pdi-reset"], []),
        ("handshake 1 close:3", [], ["abnormal-close"]),
        ("handshake 1 S-value close:3", ["illegal-value", "pdi-reset"], []),
        ("check:9 nomatch close:5 2 handshake", [], []),
        ("check 20.5 close:6", ["handshake-timeout"], []),
        ("check match release", [], []),
        ("handshake set:4 3", ["unanswered-command"], []),
        ("handshake 1 drop handshake", ["connection-lost"], []),
        ("handshake release available 21", [], ["handshake-missing"]),
    ],
)
def test_each_finding_counts_for_one_device(script, of_signal, of_interlocking):
    signal = play(script)
    assert judged(signal, signal.technical)[1].rules == of_signal
    assert judged(signal, INTERLOCKING)[1].rules == of_interlocking


def test_a_damaged_pdu_of_the_rig_is_a_stimulus():
    signal = play("handshake 3")
    signal.link.send(P, signal.telegram(COMMAND), harm=Harm.SAFETY_CODE)
    assert judged(signal, SIGNAL)[1].rules == []
    assert judged(signal, INTERLOCKING)[1].rules == ["bad-safety-code"]


def test_other_elements_do_not_count(tmp_path):
    other = started(number=2)
    other.say(la.Msg_Set_Luminosity, luminosity=9)
    path = saved(tmp_path / "x", pcap(packets(play("handshake 3"), other)))
    assert "PASS" in cli("check", path, "--dut", SIGNAL).stdout
    assert "illegal-value" in cli("check", path, "--dut", "99n2", status=1).stdout


@pytest.mark.parametrize("command", ["check", "coverage", "report"])
def test_a_name_that_is_not_there_is_refused(command):
    complaint = cli(command, LAB, "--dut", "99N7", "-o", "-", status=2).stderr
    assert "no partner 99N7" in complaint and "99N1, DEEIL00000001 and DELS000000001" in complaint


def test_runs_that_began_at_the_same_time_add_up(tmp_path):
    for seed, (name, script) in enumerate({"a": "P-value reset:3", "b": "P-long 3"}.items()):
        signal = play(f"1 {script}", element=started(seed=seed))
        saved(tmp_path / f"{name}.pcap", pcap(packets(signal)))
    saved(tmp_path / "c.pcap", pcap(packets(started(number=2))))
    rows = {e.get("id"): e for e in cli_json("coverage", tmp_path, "--dut", SIGNAL, status=1)}
    chosen = (rows[f"Eu.Gen-SCI.{each}"] for each in (254, 278, 277, 276))
    assert [(each["result"], each["count"], each["file"]) for each in chosen] == [
        ("ok", 2, "a.pcap"), ("ok", 1, "a.pcap"), ("failed", 1, "b.pcap"), ("open", 0, None)
    ]  # fmt: skip
    telegrams = {
        e["frame"]: e.get("name") for e in cli_json("decode", tmp_path / "a.pcap") if "hex" in e
    }
    assert telegrams[rows["Eu.Gen-SCI.278"]["frame"]] == "Msg_Reset_PDI"


def test_cutting_a_run_changes_no_result(tmp_path):
    capture = packets(play("handshake 1 set:4 shows:4 P-value 0.5 reset:3 2 handshake 2"))
    whole = saved(tmp_path / "whole", pcap(capture))
    parts = [
        saved(tmp_path / f"p{-n}", pcap(capture[n : n + 14])) for n in range(0, len(capture), 14)
    ]
    cut, uncut = (
        [
            (e["id"], e["result"], e["count"])
            for e in cli_json("coverage", *each, "--dut", SIGNAL)[:-1]
        ]
        for each in (parts, [whole])
    )
    assert cut == uncut


def test_every_form_gives_the_same_results():
    arguments = "coverage", LAB, "--dut", SIGNAL
    rows = cli_json(*arguments)[:-1]
    left = sum(each["result"] == "open" for each in rows)
    assert left and all(each["advice"] for each in rows if each["result"] == "open")
    assert f"0 failed, {left} open" in cli(*arguments).stdout
    assert len(cli(*arguments, "--format", "csv").stdout.splitlines()) == len(rows) + 1
    suites = ElementTree.fromstring(
        cli(*arguments, "--format", "junit", "--strict", status=1).stdout
    )
    assert (suites.get("tests"), suites.get("failures")) == (str(len(rows)), str(left))
    page = cli("report", LAB, "--dut", SIGNAL, "-o", "-").stdout
    assert page.count('<tr class="open">') == left and "✓ Reset, reason 3" in page


def test_a_capture_without_sci_fails(tmp_path):
    path = saved(tmp_path / "x", pcap(packets(play("3"))))
    assert "nothing could be judged" in cli("coverage", path, status=1).stdout


def test_explain_knows_a_requirement():
    assert "within 1 s" in cli("explain", "eu.ls.735").stdout
    assert "0x02 night" in cli("explain", "Eu.SCI-LS.PDI.200").stdout
