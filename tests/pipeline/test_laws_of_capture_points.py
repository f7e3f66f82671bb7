"""Cutting changes nothing, less evidence never gives ok, and more evidence raises no alarm.

They are tried on seeded plants with and without faults, and on lawful stacks behind poor taps.
SCIPDI_TEST_CAPTURES may name a folder of further captures.
"""

import os
from pathlib import Path
from random import Random

import pytest
from plants import FAULTS, any_plant, plant
from support import packets, pcap, saved
from transport.rasta.stacks import Run, any_conditions, any_spells

from captures import in_files, later, loaded, network_of, on_interfaces
from scipdi import Analysis

FOLDER = os.environ.get("SCIPDI_TEST_CAPTURES")
RECORDINGS = sorted(Path(FOLDER).glob("*.pcap*")) if FOLDER else []
SEEDS = range(2 * len(FAULTS))


def capture_of(origin):
    if isinstance(origin, Path):
        return loaded(origin)
    dice = Random(origin)
    if origin < len(FAULTS):
        return packets(*any_plant(origin).elements)
    if origin % 4 == 0:
        return packets(*plant(next(iter(FAULTS)), [], seconds=30, seed=origin).elements)
    return Run(origin, dice.choice([any_conditions, any_spells])(dice)).capture()


EACH_CAPTURE = pytest.mark.parametrize(
    "origin", [*SEEDS, *RECORDINGS], ids=lambda each: getattr(each, "name", each)
)


def faults(analysis):
    return sorted((each.cause, *sorted(each.counts.items())) for each in analysis.incidents)


def shape(analysis):
    return sorted((tuple(each.link.ids), each.link.channel_count) for each in analysis.links)


def verdicts(analysis):
    checks = [{name: cell.result for name, cell in e.checks.items()} for e in analysis.elements]
    links = [each.verdict for each in analysis.links]
    return analysis.verdict, faults(analysis), checks, links, analysis.summary.telegrams


@EACH_CAPTURE
def test_cutting_changes_nothing(origin, tmp_path):
    capture, dice = capture_of(origin), Random(str(origin))
    whole = Analysis.of(saved(tmp_path / "whole.pcap", pcap(capture)))
    for count in (4, 30):
        edges = sorted(dice.sample(range(1, len(capture)), min(count, len(capture) - 1)))
        cut = Analysis.of(in_files(tmp_path / str(count), capture, edges, count))
        assert verdicts(cut) == verdicts(whole)


@EACH_CAPTURE
def test_more_evidence_raises_no_alarm(origin, tmp_path):
    capture, dice = capture_of(origin), Random(str(origin))
    first = saved(tmp_path / "first.pcap", pcap(capture))
    alone, offset = Analysis.of(first), dice.choice([4, -37, 3600])
    for inputs in (
        [first, saved(tmp_path / "same.pcap", pcap(later(capture, 0.0003)))],
        [first, saved(tmp_path / "ahead.pcap", pcap(later(capture, offset)))],
        [on_interfaces(tmp_path / "merged.pcapng", capture, later(capture, offset))],
    ):
        twice = Analysis.of(*inputs)
        assert (faults(twice), shape(twice)) == (faults(alone), shape(alone)), inputs
        assert twice.summary.telegrams == alone.summary.telegrams


@EACH_CAPTURE
def test_less_evidence_never_turns_failed_into_ok(origin, tmp_path):
    capture, dice = capture_of(origin), Random(str(origin))
    whole = Analysis.of(saved(tmp_path / "whole.pcap", pcap(capture)))
    networks = sorted({network_of(data) for _, data in capture})
    apart = [[each for each in capture if network_of(each[1]) == n] for n in networks]
    lessened = [[[each for each in capture if dice.random() > 0.1]]]
    lessened += [[apart[0], later(apart[-1], offset)] for offset in (0, -0.4, 37) if apart[1:]]
    for number, parts in enumerate(lessened):
        files = [saved(tmp_path / f"{number}{'ab'[n]}", pcap(part)) for n, part in enumerate(parts)]
        less = Analysis.of(*files)
        assert whole.verdict != "failed" or less.verdict != "ok", number
        assert whole.verdict != "ok" or less.verdict != "failed", number
