"""Several files as one capture: rings, and one file per channel."""

import pytest
from support import SECOND, base, packets, pcap, read, said, saved, started

from scipdi.capture import streams
from scipdi.capture.inputs import expand
from scipdi.capture.records import Frames
from scipdi.common import limits
from scipdi.pipeline.points.reading import read_inputs

BASE = base()
NAMES = {
    "dumpcap": lambda n: f"night_{n + 1:05}_202603140214{59 - n}.pcap",
    "tcpdump": lambda n: f"night.pcap{n or ''}",
    "wrapped": lambda n: f"night.pcap{(n + 3) % 5}",
    "numbered": lambda n: f"ring{n}.pcap",
    "unnumbered": lambda n: "deacb"[n],
}


def long_dialogue():
    signal = started()
    for _ in range(12):
        signal.link.wait(3)
        signal.work()
    return packets(signal), [data for _, _, data in said(signal)]


LONG, SAID = long_dialogue()
FILE = 2 * (len(LONG) // 10 + 1)  # frames in each of five


def stepped(seconds, at):
    return [(time + seconds * SECOND * (n >= at), data) for n, (time, data) in enumerate(LONG)]


def five(folder, capture, naming, prefix="", size=FILE):
    names = [folder / (prefix + NAMES[naming](n)) for n in range(5)]
    return [saved(name, pcap(capture[size * n :][:size])) for n, name in enumerate(names)]


def is_whole(result):
    assert ([each.data for each in result.telegrams], result.rules) == (SAID, [])
    return True


def ring(folder):
    parts = range(0, len(BASE), 6)
    return [saved(folder / f"x.pcap{n // 6}", pcap(BASE[n : n + 6])) for n in parts]


def test_a_ring_in_any_order_as_files_a_folder_or_a_wildcard(tmp_path):
    files = ring(tmp_path)
    (tmp_path / "README.md").write_text("not a capture")
    for inputs in (files[::-1], [tmp_path], [tmp_path / "x.pcap*"]):
        result = read(*inputs)
        assert result.is_base() and not result.notes


def test_a_missing_file_of_a_ring_is_a_gap(tmp_path):
    files = ring(tmp_path)
    result = read(*files[:4], *files[6:])
    assert (result.rules, list(result.notes)) == ([], ["capture-gap"])


def test_a_channels_file_may_end_before_the_others(tmp_path):
    first, second = (
        saved(tmp_path / "a", pcap(BASE[::2])),
        saved(tmp_path / "b", pcap(BASE[1:22:2])),
    )
    assert read(second, first).is_base()


def test_an_empty_file_among_others_costs_nothing(tmp_path):
    result = read(saved(tmp_path / "a", pcap(BASE)), saved(tmp_path / "b", b""))
    assert result.is_base() and "empty" in result.notes["capture-truncated"]


@pytest.mark.parametrize("snap", [96, 128])
def test_a_whole_copy_wins_over_a_cut_one(tmp_path, snap):
    cut = saved(tmp_path / "a", pcap(BASE[::2], snap=snap))
    assert read(cut, saved(tmp_path / "b", pcap(BASE[1::2]))).is_base()


def test_names_order_a_ring_whose_clock_stood_still(tmp_path):
    capture = [(BASE[0][0], data) for _, data in BASE]
    files = [saved(tmp_path / f"x.pcap{n + 9}", pcap(capture[24 * n :][:24])) for n in range(3)]
    assert read(*reversed(files)).is_base()


@pytest.mark.parametrize("naming", NAMES)
@pytest.mark.parametrize("seconds", [-2, -12, -3600, 3600])
@pytest.mark.parametrize("at", [FILE // 2, 3 * FILE - 6])
def test_a_ring_keeps_its_order_when_the_clock_is_set(tmp_path, naming, seconds, at):
    five(tmp_path, stepped(seconds, at), naming)
    result = read(tmp_path)
    assert is_whole(result) and list(result.notes) == ["clock-step"]


@pytest.mark.parametrize("naming", ["dumpcap", "tcpdump", "numbered"])
def test_a_clock_that_is_set_back_just_between_two_files(tmp_path, naming):
    five(tmp_path, stepped(-2, 2 * FILE), naming)
    assert is_whole(read(tmp_path))


@pytest.mark.parametrize("naming", NAMES)
def test_a_step_back_and_a_missing_file(tmp_path, naming):
    five(tmp_path, stepped(-3600, FILE // 2), naming)[2].unlink()
    result = read(tmp_path)
    assert (result.rules, sorted(result.notes)) == ([], ["capture-gap", "clock-step"])
    assert result.telegrams[-1].data == SAID[-1]


@pytest.mark.parametrize("seconds", [0, -5, -3600])
@pytest.mark.parametrize("naming", ["dumpcap", "tcpdump", "numbered"])
def test_a_ring_for_each_channel(tmp_path, naming, seconds):
    for channel in (0, 1):
        capture = stepped(seconds, FILE + 20)[channel::2]
        five(tmp_path, capture, naming, "ab"[channel], FILE // 2 + 5 * channel)
    assert is_whole(read(tmp_path))


@pytest.mark.parametrize("seconds", [-3600, -20, -3, 1, 3, 20, 3600])
def test_a_file_for_each_channel_from_machines_whose_clocks_differ(tmp_path, seconds):
    saved(tmp_path / "eth0.pcap", pcap(LONG[::2]))
    saved(tmp_path / "eth1.pcap", pcap(stepped(seconds, 0)[1::2]))
    assert is_whole(read(tmp_path))


def test_one_wild_time_does_not_hold_a_file_back(tmp_path):
    capture = LONG[::2]
    capture[20] = 0, capture[20][1]
    saved(tmp_path / "a", pcap(capture))
    saved(tmp_path / "b", pcap(LONG[1::2]))
    assert is_whole(read(tmp_path))


def test_more_overlapping_files_than_the_limit_are_named(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "OPEN_INPUTS", 2)
    files = [saved(tmp_path / name, pcap(BASE[n % 2 :: 2])) for n, name in enumerate("acb")]
    result = read(*files)
    assert result.is_base() and "2 other files overlap" in result.notes["capture-truncated"]


def test_a_file_for_each_of_many_elements(tmp_path, monkeypatch):
    monkeypatch.setattr(streams, "CHUNK_BYTES", 2048)
    signals = [started(number=n) for n in range(1, 8)]
    for n, each in enumerate(signals):
        each.link.wait(3 * n)
        saved(tmp_path / "abcdefg"[n], pcap(packets(each)))
    result, times = read(tmp_path), [time for time, _ in packets(*signals)]
    assert (len(result.telegrams), result.rules, result.notes) == (49, [], {})
    merged = [each for each in read_inputs(expand([tmp_path])) if isinstance(each, Frames)]
    assert [time for each in merged for time in each.rows["time"].tolist()] == sorted(times)


def test_numbered_files_that_were_recorded_side_by_side(tmp_path):
    """The first ends as the second begins, so those two do look like a ring."""
    saved(tmp_path / "tap1.pcap", pcap(LONG[:FILE:2]))
    saved(tmp_path / "tap2.pcap", pcap(LONG[FILE::2]))
    saved(tmp_path / "tap3.pcap", pcap(LONG[1::2]))
    assert is_whole(read(tmp_path))


def test_a_file_of_another_link_that_starts_as_one_ends(tmp_path):
    other = started(number=2)
    other.link.wait(20)
    shift = LONG[-1][0] - LONG[0][0] + SECOND // 10
    saved(tmp_path / "north", pcap(LONG))
    saved(tmp_path / "south", pcap([(time + shift, data) for time, data in packets(other)]))
    result = read(tmp_path)
    assert (len(result.telegrams), result.rules) == (len(SAID) + 7, [])


def test_a_channel_whose_file_ends_early_is_named(tmp_path):
    saved(tmp_path / "a", pcap(LONG[::2]))
    saved(tmp_path / "b", pcap(LONG[1:FILE:2]))
    result = read(tmp_path)
    assert is_whole(result) and list(result.notes) == ["channel-unseen"]


def test_a_channel_that_fails_while_its_file_goes_on(tmp_path):
    saved(tmp_path / "a", pcap(LONG[::2]))
    saved(tmp_path / "b", pcap(LONG[1:FILE:2] + [(t, bytes(60)) for t, _ in LONG[FILE::2]]))
    assert set(read(tmp_path).rules) == {"channel-down"}


def test_times_that_swing_over_their_whole_range(tmp_path):
    swinging = [((2**32 - 1) * SECOND * (n % 2), bytes(60)) for n in range(40)]
    saved(tmp_path / "a", pcap(swinging))
    saved(tmp_path / "b", pcap(swinging[1:]))
    assert read(tmp_path).summary.frames == 79
