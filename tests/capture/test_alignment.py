"""Inputs that were recorded side by side, with different clocks."""

import pytest
from support import SECOND, datagrams, packets, pcap, read, said, saved, started


def dialogue(rounds=8, pause=3, period=0.3):
    signal = started(period=period)
    for _ in range(rounds):
        signal.link.wait(pause)
        signal.work()
    return signal


def two_files(folder, signal, by, clock, skip=0):
    """`clock` gives the second recorder's time from the first's."""
    frames = list(zip(datagrams(signal), packets(signal), strict=True))
    first = [frame for copy, frame in frames if not getattr(copy, by)]
    second = [(clock(time), data) for copy, (time, data) in frames if getattr(copy, by)]
    return saved(folder / "a.pcap", pcap(first)), saved(folder / "b.pcap", pcap(second[skip:]))


@pytest.mark.parametrize("by", ["channel", "from_primary"])
@pytest.mark.parametrize("ahead", [0, 0.4, -3.2, 5, 3600, -86400])
def test_the_offset_is_found_and_removed(tmp_path, by, ahead):
    signal = dialogue()
    result = read(*two_files(tmp_path, signal, by, lambda time: time + round(ahead * SECOND)))
    assert [each.data for each in result.telegrams] == [data for *_, data in said(signal)]
    assert (result.rules, list(result.notes)) == ([], ["clock-offset"] * bool(ahead))
    assert all(0.07 < each.answer_time < 0.23 for each in result.telegrams if each.answers)
    assert ahead != 5 or "b.pcap is 5.0 s ahead of that of" in result.notes["clock-offset"]


def test_the_second_recorder_may_start_much_later(tmp_path):
    signal = dialogue(rounds=4, pause=200)
    result = read(
        *two_files(tmp_path, signal, "channel", lambda time: time + 7 * SECOND, skip=4000)
    )
    assert (result.rules, list(result.notes)) == ([], ["clock-offset"])


def test_clocks_that_drift_apart(tmp_path):
    signal = dialogue(rounds=2, pause=1200, period=0.6)
    start = packets(signal)[0][0]
    result = read(
        *two_files(tmp_path, signal, "channel", lambda time: time + SECOND + (time - start) // 6000)
    )
    assert result.rules == [] and "drifts by 0.60 s an hour" in result.notes["clock-offset"]


def test_the_lag_between_two_files_is_not_known(tmp_path):
    (link,) = read(
        *two_files(tmp_path, dialogue(), "channel", lambda time: time + SECOND // 20)
    ).summary.links
    assert (link.loss, link.lag) == (0, None)
