"""Narrowing hides no fault, and all views agree: on seeded plants with and without faults."""

import re
from random import Random
from xml.etree import ElementTree

import pytest
from plants import FAULTS, SECONDS, any_plant, channel_lossy, plant, time_of, until, wrong_side
from support import S, analyse, cli, cli_json, hear, packets, pcap, saved, started
from transport.rasta.stacks import Run, any_conditions, any_spells

from scipdi import layers as la
from scipdi.analysis.elements.status import Trouble
from scipdi.views.text.links import link_table

SEEDS = range(3 * len(FAULTS))
_MARGIN = 3  # seconds that a script may take to bring its fault about


def rules_of(events):
    return {each["rule"] for each in events if each.get("severity") in ("error", "warning")}


@pytest.mark.parametrize("seed", SEEDS)
def test_narrowing_hides_no_fault_that_is_there_in_the_chosen_time(seed, tmp_path):
    faulty, dice = any_plant(seed), Random(seed)
    path, ((start, end),) = faulty.saved(tmp_path), faulty.spans
    moment = dice.uniform(start + _MARGIN, min(end, SECONDS) - _MARGIN)
    since, just_begun = ["--since", time_of(moment)], start + _MARGIN
    frames = sum(time < time_of(just_begun) * 10**9 for time, _ in packets(*faulty.elements))
    for options in (
        since,
        [*since, "--until", time_of(moment + 2.5)],
        ["--until", time_of(just_begun)],
        ["-c", frames],
    ):
        *findings, summary = cli_json("check", path, *options, status=1)
        assert faulty.rule in rules_of(findings) and summary["narrowed"], options
    (whole, *_), (narrowed, *_) = (cli_json("diagnose", path, *each) for each in ([], since))
    assert (narrowed["cause"], narrowed["spans"]) == (whole["cause"], whole["spans"])
    assert faulty.rule in rules_of(cli_json("decode", path, *since))
    results = [
        each["result"] for each in cli_json("accept", path, *since, status=1) if "checks" in each
    ]
    assert results.count("failed") == 1


@pytest.mark.parametrize("script", FAULTS, ids=lambda script: script.__name__)
def test_narrowing_to_a_time_without_the_fault_passes(script, tmp_path):
    path = plant(script, [(20, 35)], seconds=70).saved(tmp_path)
    for options in (["--until", time_of(19.5)], ["--since", time_of(37)]):
        assert cli("check", path, "--strict", *options).stdout.endswith("PASS\n")
        assert [each["event"] for each in cli_json("diagnose", path, *options)] == ["summary"]


def test_a_channel_that_fails_just_before_the_end_of_the_chosen_time_counts(tmp_path):
    path = plant(next(iter(FAULTS)), [(20, 35)], seconds=50).saved(tmp_path)
    finding, summary = cli_json("check", path, "--until", time_of(20.4), status=1)
    assert finding["rule"] == "channel-down" and finding["since"] < summary["end"] < finding["time"]


def test_a_fault_that_is_neither_seen_nor_seen_to_end_leaves_the_verdict_open(tmp_path):
    """The channel has been sound for too short a time to say that it is repaired."""
    path = plant(channel_lossy, [(10, 30)], seconds=34).saved(tmp_path)
    *notes, summary = cli_json("check", path, "--since", time_of(31), "--strict", status=1)
    assert [each["rule"] for each in notes] == ["earlier-fault"] and summary["incomplete"]
    (element, *_) = cli_json("accept", path, "--since", time_of(31), status=1)
    assert element["checks"]["link"] == "open"


def test_a_gap_makes_a_wrong_aspect_open_and_never_ok(tmp_path):
    faulty = plant(wrong_side, [(10, 999)], seconds=40)
    link = faulty.elements[0].link
    link.sent = [each for each in link.sent if not (each.role is S and 15 < each.time < 16)]
    events = cli_json("check", faulty.saved(tmp_path), "--since", 25, "--strict", status=1)
    assert any("wrong-side-aspect" in each.get("message", "") for each in events)


def test_what_is_reported_once_is_reported_again_in_the_chosen_time(tmp_path):
    signal = started()
    for number in range(20):
        data = signal.telegram(la.Msg_Set_Luminosity, luminosity=1 + number % 2)
        signal.link.send(S, data[:1] + data[2:0:-1] + data[3:], after=1)
    path = saved(tmp_path / "x", pcap(packets(signal)))
    assert "byte-order" in rules_of(cli_json("check", path, "--since", 15, status=1))
    slow = started(period=0.8)
    until(slow, 40)
    path = saved(tmp_path / "y", pcap(packets(slow)))
    assert "near-timeout" in rules_of(cli_json("check", path, "--since", 20, status=1))


def poorly_tapped(seed):
    """A plant, with or without a fault, seen through a tap that lacks something."""
    dice = Random(seed)
    if seed % 3 == 0:
        return Run(seed, dice.choice([any_conditions, any_spells])(dice)).capture()
    script = dice.choice(list(FAULTS))
    elements = plant(script, dice.choice([[], [(10, 25)]]), seconds=30, seed=seed).elements
    capture = packets(*elements[: dice.randint(1, 3)])
    second_of_first = bytes([10, 2, 0, 11])
    lacks = dice.choice(
        [
            lambda data: False,
            lambda data: second_of_first in data[26:34],
            lambda data: data[27] == 2 and dice.random() < 0.03,
            lambda data: dice.random() < 0.05,
        ]
    )
    kept = [(time, data) for time, data in capture if not lacks(data)]
    return kept[: dice.randint(len(kept) // 5, len(kept))]


@pytest.mark.parametrize("seed", range(60))
def test_what_any_view_marks_as_bad_check_fails_or_calls_open(seed, tmp_path):
    capture = poorly_tapped(seed)
    analysis, path = analyse(capture).analysis(), saved(tmp_path / "x", pcap(capture))
    cli("report", path, "-o", tmp_path / "page")
    page = (tmp_path / "page").read_text("utf-8").partition("</style>")[2]
    styles = [style for row in link_table(analysis.links)[1] for _, style in row]
    marks = {
        "links": any(word in style for style in styles for word in ("red", "yellow")),
        "report": bool(re.search(r'class="[^"]*\b(trouble|past|doubt|incident)\b', page)),
        "dashboard": any(each.trouble is not Trouble.NONE for each in analysis.statuses()),
        "accept": analysis.acceptance == "failed",
    }
    status = int(analysis.verdict != "ok")
    assert status == any(marks.values()) or analysis.verdict == "open", marks
    junit = cli("check", path, "--strict", "--format", "junit", status=status).stdout
    assert (ElementTree.fromstring(junit).get("failures") != "0") == status
    assert ("All is well" in cli("diagnose", path).stdout) != status
    assert bool(analysis.incidents) == (analysis.verdict == "failed")


def test_one_link_of_two_on_one_channel_is_open_in_every_view(tmp_path):
    signals = [started(number=number) for number in (1, 2)]
    for each in signals:
        each.link.wait(10)
    signals[0].link.sent = [each._replace(channels=(0,)) for each in signals[0].link.sent]
    path = saved(tmp_path / "x", pcap(packets(*signals)))
    assert [each["result"] for each in cli_json("links", path)[:2]] == ["open", "ok"]
    assert "only one channel of 99N1" in cli("check", path, "--strict", status=1).stdout
    assert hear(*signals).analysis().statuses()[0].trouble is Trouble.DOUBT
