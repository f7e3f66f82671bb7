"""Captures from both ends of a line, and several clocks in one file."""

import subprocess
from random import Random

import pytest
from support import (
    CAPTURES,
    SECOND,
    analyse,
    cli,
    cli_json,
    needs,
    packets,
    pcap,
    read,
    saved,
    started,
)

from captures import changed, in_files, is_outward, later, network_of, on_interfaces, routed, within
from scipdi import Analysis
from scipdi import layers as la


def station(seconds=40):
    signals = [started(number=number) for number in (1, 2)]
    for signal in signals:
        while signal.link.now < seconds:
            signal.link.wait(3)
            signal.work()
    return within(packets(*signals), 0, seconds)


STATION = station()
TELEGRAMS = len(analyse(STATION).telegrams)


def both_ends(capture, lost=lambda time, data: False, delay=lambda data: 0.001):
    """What the room and the cabinet see. The interlocking is in the room."""
    room, cabinet = [], []
    for time, data in capture:
        near, far = (room, cabinet) if is_outward(data) else (cabinet, room)
        near.append((time, data))
        if not lost((time - capture[0][0]) / SECOND, data):
            far.append((time + round(delay(data) * SECOND), data))
    return sorted(room), sorted(cabinet)


def files(folder, room, cabinet):
    return saved(folder / "room.pcap", pcap(room)), saved(folder / "cabinet.pcap", pcap(cabinet))


@pytest.mark.parametrize("ahead", [0, 0.05, -3.2, 7200])
def test_loss_and_delay_between_two_places_need_no_common_clock(tmp_path, ahead):
    dice, lost = Random(1), []

    def loses(time, data):
        lost.append(data[33] == 11 and network_of(data) == 1 and dice.random() < 0.2)
        return lost[-1]

    room, cabinet = both_ends(STATION, loses, lambda d: 0.06 if network_of(d) == 2 else 0.001)
    paths = files(tmp_path, room, later(cabinet, ahead))
    stretches = [each for each in cli_json("links", *paths) if each["event"] == "stretch"]
    (bad,) = [each for each in stretches if each["loss"]]
    sent = sum(data[30:34] == bytes([10, 1, 0, 11]) for _, data in STATION)
    assert (len(stretches), bad["from"], bad["to"]) == (8, "room.pcap", "cabinet.pcap")
    assert bad["loss"] == pytest.approx(sum(lost) / sent, abs=0.02)
    for each in stretches:
        assert each["delay"] == pytest.approx(0.059 * each["source"].startswith("10.2"), abs=0.001)
    result = read(*paths)
    (incident,) = result.incidents
    assert (result.rules, len(result.telegrams)) == (["channel-lossy"], TELEGRAMS)
    assert [each.kind for each in incident.clues] == ["stretch"]
    assert "cabinet.pcap" in incident.next_steps[0] and "room.pcap" in incident.next_steps[0]


def test_a_channel_that_is_cut_between_the_places_is_down(tmp_path):
    """Each place still sees the direction that starts there."""
    cut = both_ends(STATION, lambda time, data: network_of(data) == 2)
    result = read(*files(tmp_path, *cut))
    assert set(result.rules) == {"channel-down"}


def test_a_second_laptop_that_comes_late_and_leaves_early_raises_no_alarm(tmp_path):
    room, cabinet = both_ends(STATION)
    result = read(*files(tmp_path, room, later(within(cabinet, 10, 25), 3.2)))
    assert (result.rules, list(result.notes)) == ([], ["clock-offset"])
    assert result.analysis().verdict == "ok"


def test_a_clock_that_is_set_at_one_of_two_places(tmp_path):
    room, cabinet = both_ends(STATION)
    stepped = later(within(cabinet, 0, 12), -5) + within(cabinet, 12, 99)
    result = read(*files(tmp_path, room, stepped))
    assert (result.rules, len(result.telegrams)) == ([], TELEGRAMS)


def test_the_result_says_how_the_capture_points_relate(tmp_path):
    room, cabinet = both_ends(STATION)
    saved(tmp_path / "room2.pcap", pcap(room[900:]))
    files(tmp_path, room[:900], later(cabinet, 3))
    first, second = cli_json("decode", tmp_path)[-1]["points"]
    assert (len(first["files"]), second["relation"]) == (2, "sees the same copies")
    assert second["clock_offset"] == pytest.approx(3, abs=0.002)
    assert "room.pcap, continued by 1 file; cabinet.pcap sees" in cli("diagnose", tmp_path).stdout


@needs("mergecap")
@pytest.mark.parametrize("options", [[], ["-I", "none"], ["-a", "-I", "none"]])
@pytest.mark.parametrize("parts", ["ends", "directions"])
def test_two_recorders_that_mergecap_has_joined(tmp_path, options, parts):
    one, other = both_ends(STATION)
    if parts == "directions":
        one, other = ([e for e in STATION if is_outward(e[1]) == way] for way in (True, False))
    paths, merged = files(tmp_path, one, later(other, 3.2)), tmp_path / "merged.pcapng"
    subprocess.run(["mergecap", *options, "-w", merged, *paths], check=True)
    result = read(merged)
    assert (result.rules, len(result.telegrams)) == ([], TELEGRAMS)
    assert [each.channel_count for each in result.summary.links] == [2, 2]


@pytest.mark.parametrize("ahead", [0.5, 37, -3600])
def test_a_card_that_stamps_only_received_frames_hides_no_unanswered_command(tmp_path, ahead):
    signal = started()
    signal.link.wait(3)
    signal.say(la.Cd_Indicate_Signal_Aspect, basic_aspect="proceed")
    signal.link.wait(5)
    capture = later(packets(signal), ahead, lambda data: not is_outward(data))
    result = read(saved(tmp_path / "x.pcap", pcap(capture)))
    assert (result.rules, list(result.notes)) == (["unanswered-command"], ["clock-offset"])
    assert [each.frame for each in result.telegrams] == [
        each.frame for each in read(saved(tmp_path / "y", pcap(packets(signal)))).telegrams
    ]


def test_a_lag_below_t_max_between_the_interfaces_of_one_file_is_no_clock_offset(tmp_path):
    one, two = ([each for each in STATION if network_of(each[1]) == n] for n in (1, 2))
    result = read(on_interfaces(tmp_path / "x", one, later(two, 0.36)))
    assert (set(result.rules), result.notes) == ({"channel-slow"}, {})
    apart = read(*files(tmp_path, one, later(two, 0.36))).analysis()
    assert (apart.verdict, apart.elements[0].checks["link"].result) == ("open", "open")


@pytest.mark.parametrize("frames", [10, 200])
def test_a_block_that_was_written_twice(tmp_path, frames):
    capture = STATION[:400] + STATION[400 - frames :]
    result = read(saved(tmp_path / "x", pcap(capture)))
    assert (result.rules, len(result.telegrams)) == ([], TELEGRAMS)
    assert result.summary.observed == pytest.approx(40, abs=0.4)


def test_a_link_is_not_unseen_because_its_file_ends_a_moment_earlier():
    summary = read(CAPTURES / "room.pcapng", CAPTURES / "cabinet.pcapng").summary
    assert [channel.unseen for link in summary.links for channel in link.channels] == [False] * 8


def is_cut(time, data):
    return time > 10 and network_of(data) == 2 and data[33] == 11


def test_a_cut_stretch_is_not_mended_when_the_far_recorder_stops(tmp_path):
    room, cabinet = both_ends(STATION, is_cut)
    result = read(*files(tmp_path, room, within(cabinet, 0, 20)))
    assert (result.rules, result.cleared) == (["channel-down"], [])


def test_two_places_in_one_interface_that_differ_are_open():
    room, cabinet = both_ends(STATION, is_cut)
    result = analyse(sorted(room + later(cabinet, 0.02)))
    assert [each.verdict for each in result.analysis().links] == ["open", "ok"]


def test_two_interfaces_with_the_same_copies_may_have_two_clocks(tmp_path):
    room, cabinet = both_ends(STATION)
    assert read(on_interfaces(tmp_path / "x", room, later(cabinet, 0.15))).rules == []


def test_a_port_that_is_translated_between_two_places_is_one_channel(tmp_path):
    room, cabinet = both_ends(STATION, is_cut)
    cabinet = [(t, changed(data, 34 if is_outward(data) else 36, b"\x99")) for t, data in cabinet]
    result = read(*files(tmp_path, room, cabinet))
    assert result.rules == ["channel-down"]
    assert [each.channel_count for each in result.summary.links] == [2, 2]


def by_network(capture):
    return [[each for each in capture if network_of(each[1]) == n] for n in (1, 2)]


@pytest.mark.parametrize("directions", [(33,), (29, 33)], ids=["one way", "both ways"])
def test_a_channel_that_is_cut_from_the_start_with_an_interface_for_each_network(
    tmp_path, directions
):
    room, cabinet = both_ends(
        STATION, lambda _, d: network_of(d) == 2 and any(d[each] == 11 for each in directions)
    )
    path = on_interfaces(tmp_path / "x", *by_network(room), *by_network(cabinet))
    assert read(path).rules == ["channel-down"]


def test_a_channel_that_carries_only_one_direction_is_open():
    capture = [e for e in STATION if not (network_of(e[1]) == 2 and e[1][29] == 11)]
    assert analyse(capture).analysis().verdict == "open"


def slow_outward():
    return both_ends(
        STATION, delay=lambda d: 0.3 if network_of(d) == 2 and is_outward(d) else 0.001
    )


def test_a_delay_between_two_interfaces_is_not_taken_for_their_clocks(tmp_path):
    room, cabinet = slow_outward()
    result = read(on_interfaces(tmp_path / "x", *by_network(room), *by_network(cabinet)))
    assert (set(result.rules), result.notes) == ({"channel-slow"}, {})


def test_a_slow_stretch_that_no_other_channel_can_be_compared_with_is_open(tmp_path):
    room, cabinet = slow_outward()
    result = read(*files(tmp_path, room, later(by_network(cabinet)[1], 3.2)))
    assert (result.rules, result.analysis().verdict) == ([], "open")


def test_a_delay_between_two_places_in_one_interface_is_open():
    room, cabinet = both_ends(STATION, delay=lambda d: 0.3 if network_of(d) == 2 else 0.002)
    assert analyse(sorted(room + cabinet)).analysis().verdict != "ok"


def test_old_copies_from_a_second_recorder_do_not_mend_a_dead_network():
    capture = within(STATION, 0, 15) + by_network(within(STATION, 15, 99))[0]
    result = analyse(sorted(capture + later(capture, 20)))
    assert (result.rules, result.cleared) == (["channel-down"] * 2, [])


def test_one_network_before_and_after_a_router_that_translates_all_is_not_redundant():
    def translated(data):
        data = changed(changed(data, 26, b"\xac\x10"), 30, b"\xac\x10")
        return routed(data, 0, is_outward(data))

    one = by_network(STATION)[0]
    both = [(t, routed(d, 0, not is_outward(d))) for t, d in one]
    both += [(t + 200_000, translated(d)) for t, d in one]
    elements = analyse(sorted(both)).analysis().elements
    assert [each.checks["redundancy"].result for each in elements] == ["open"] * 2


@pytest.mark.parametrize("seed", range(5))
def test_files_of_a_few_frames_are_one_capture_point(seed, tmp_path):
    edges = sorted(Random(seed).sample(range(1, 200), 60))
    folder = in_files(tmp_path / "ring", STATION[:200], edges, seed)
    assert len(Analysis.of(folder).summary.points) == 1


def test_the_requests_of_a_link_that_never_comes_up_show_the_clock_offset(tmp_path):
    signal = started()
    signal.link.sent.clear()
    for _ in range(10):
        signal.link.request()
        signal.link.now += 0.7
    room = saved(tmp_path / "room.pcap", pcap(packets(signal)))
    cabinet = saved(tmp_path / "cabinet.pcap", pcap(later(packets(signal), 4)))
    _, far = Analysis.of(room, cabinet).summary.points
    assert (far.relation, far.clock_offset) == ("sees the same copies", pytest.approx(4))
