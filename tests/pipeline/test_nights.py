"""Captures of several nights, in one file or in several."""

from itertools import chain

import pytest
from support import P, S, packets, pcap, read, saved, started

from captures import later, network_of, within

DAY = 86_400


def night(seed, count=3, seconds=20, script=lambda signal: None):
    signals = [started(number=number + 1, seed=seed) for number in range(count)]
    script(signals[0])
    for each in signals:
        each.link.wait(seconds - each.link.now)
    return later(packets(*signals), seed * DAY)


def is_of_first(data):
    return 11 in (data[29], data[33])


@pytest.fixture(params=["one file", "a file each"])
def nights(request, tmp_path):
    def analysed(*captures):
        parts = [list(chain(*captures))] if request.param == "one file" else captures
        return read(*(saved(tmp_path / f"n{n}", pcap(each)) for n, each in enumerate(parts)))

    return analysed


def test_a_channel_that_is_dead_for_the_whole_second_night(nights):
    second = [e for e in night(1) if not (is_of_first(e[1]) and network_of(e[1]) == 2)]
    assert nights(night(0), second).rules == ["channel-down"]


def test_a_whole_network_that_the_second_night_lacks_may_just_not_be_mirrored(nights):
    result = nights(night(0), [each for each in night(1) if network_of(each[1]) == 1])
    assert (result.rules, "channel-unseen" in result.notes) == ([], True)


def test_a_link_that_is_dead_at_the_end_of_the_first_night(nights):
    first = night(0)
    cut = within(first, 0, 5) + [each for each in within(first, 5, 99) if not is_of_first(each[1])]
    assert "link-silent" in nights(cut, within(night(1), 3, 99)).rules


def test_a_link_that_had_one_channel_for_the_whole_first_night(nights):
    first = [e for e in night(0) if not (is_of_first(e[1]) and network_of(e[1]) == 2)]
    assert "single-channel" in nights(first, night(1)).rules


def test_one_element_that_the_second_night_lacks_is_open(nights):
    analysis = nights(night(0), [e for e in night(1) if not is_of_first(e[1])]).analysis()
    assert [each.checks["link"].result for each in analysis.elements] == ["open", "ok", "ok"]


def test_a_second_night_in_one_cabinet_leaves_the_others_as_they_were(nights):
    analysis = nights(night(0), [e for e in night(1) if is_of_first(e[1])]).analysis()
    assert [each.checks["link"].result for each in analysis.elements] == ["ok"] * 3


def test_a_request_at_the_end_of_one_night_is_not_blamed_in_the_next(nights):
    def restarts(signal):
        signal.link.wait(19)
        signal.close()
        signal.link.disconnect(P)
        signal.link.ends[S].silent = True
        signal.link.request()

    assert nights(night(0, script=restarts), night(1)).rules == []
