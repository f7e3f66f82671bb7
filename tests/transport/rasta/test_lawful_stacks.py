"""Lawful partners under loss on the line and in the capture, delay, late joins and one-way taps."""

import os
from random import Random
from unittest.mock import patch

import pytest
from support import P, S, analyse
from transport.rasta.stacks import Conditions, Run, Spell, any_conditions, any_habits, any_spells

from scipdi.transport.rasta.stage import RastaStage

RUNS = int(os.environ.get("SCIPDI_TEST_RUNS", "100"))
BLAME = {"report-differs", "wrong-side-aspect", "slow-answer"}


def shown(result, role):
    return [each.data for each in result.telegrams if (each.pdu.sender == 0x61) == (role is P)]


@pytest.mark.parametrize(
    ("conditions", "seed"),
    [
        *((any_conditions, seed) for seed in (*range(100), 166, 221, 301, 313, 335, 350, 395)),
        *((any_conditions, seed) for seed in (401, 505, 1259, 2464, 7080)),
        *((any_spells, seed) for seed in (*range(100_000, 100_060), 100_346, 104_337, 106_135)),
    ],
)
def test_no_error_and_no_telegram_twice_or_out_of_order(conditions, seed):
    run = Run(seed, conditions(Random(seed)))
    result = analyse(run.capture())
    assert result.errors == [] and not BLAME & set(result.rules)
    assert len(result.summary.links) == 1
    for role in (P, S):
        said = iter(run.said[role])
        assert all(each in said for each in shown(result, role))


@pytest.mark.parametrize("seed", sorted({*range(RUNS), 109, 236, 430, 441, 757, 1507, 1627, 2457}))
def test_applications_that_read_late_and_end_the_connection_at_any_moment_are_not_accused(seed):
    result = analyse(Run(seed, any_habits(Random(seed))).capture())
    assert result.errors == [] and not {"wrong-side-aspect", "self-cleared"} & set(result.rules)


@pytest.mark.parametrize("seed", range(20))
def test_a_whole_capture_gives_every_telegram_and_one_warning_per_request(seed):
    run = Run(seed, Conditions(loss_after=0.06, together=True, jitter=0.03, lag=seed / 250))
    capture = run.capture()
    result = analyse(capture)
    assert {role: shown(result, role) for role in (P, S)} == run.said
    requests = {frame[42:] for _, frame in capture if frame[52:54] == (6212).to_bytes(2, "little")}
    assert result.rules.count("retransmission") == len(requests) and not result.notes


@pytest.mark.parametrize("seed", range(20))
def test_loss_on_the_line_is_never_called_the_captures(seed):
    result = analyse(Run(seed, Conditions(loss_before=0.08, together=True)).capture())
    assert "retransmission" in result.rules
    assert not any("the capture's" in each for each in result.notes.values())


@pytest.mark.parametrize("conditions", [any_conditions, any_spells, any_habits])
@pytest.mark.parametrize("seed", range(20))
def test_events_depend_neither_on_batches_nor_on_shortcuts(seed, conditions):
    capture = Run(seed, conditions(Random(seed))).capture()
    events = analyse(capture).events
    assert analyse(capture, cuts=range(0, len(capture), 11 + 3 * seed)).events == events
    with patch.object(RastaStage, "omits_routine", False):
        assert analyse(capture).events == events


@pytest.mark.parametrize("seed", range(10))
def test_resending_for_a_loss_after_the_tap_makes_no_channel_lossy(seed):
    """The mirror port drops a tenth of the copies, and no channel loses one before it."""
    run = Run(seed, Conditions(loss_after=0.2, loss_in_capture=0.1))
    assert "channel-lossy" not in analyse(run.capture()).rules


@pytest.mark.parametrize("seconds", [0.9, 1.1, 1.3])
def test_a_stall_of_the_whole_line_is_no_clock_step(seconds):
    stall = Spell("delay", 8.5, 8.5 + seconds, (P, S))
    assert analyse(Run(1, Conditions(spells=(stall,))).capture()).notes == {}
