"""A channel outlives a port or an address, and a packet that is seen twice is one copy."""

import pytest
from support import SECOND, analyse, packets, started

from captures import DESTINATION, SOURCE, changed, is_outward, network_of, routed, within


def idle(seconds=20, **link):
    signal = started(**link)
    signal.link.wait(seconds)
    return packets(signal)


def with_interlocking_at(data, address=None, port=None):
    place, port_place = (SOURCE, 34) if is_outward(data) else (DESTINATION, 36)
    data = changed(data, port_place, port.to_bytes(2, "big")) if port else data
    return changed(data, place, address) if address else data


def test_a_port_that_changes_again_and_again():
    start = (capture := idle())[0][0]
    result = analyse(
        [(t, with_interlocking_at(d, port=2000 + (t - start) // SECOND)) for t, d in capture]
    )
    (link,) = result.summary.links
    assert (result.rules, result.notes, link.channel_count, link.loss) == ([], {}, 2, 0)


@pytest.mark.parametrize(("outage", "rules"), [(0, []), (3, ["channel-down"])])
def test_an_address_that_changes_with_or_without_an_outage(outage, rules):
    capture = idle()
    rest = [each for each in within(capture, 5, 99) if network_of(each[1]) == 2]
    moved = [
        (time, with_interlocking_at(data, [10, 1, 0, 2]))
        for time, data in within(capture, 5 + outage, 99)
        if network_of(data) == 1
    ]
    result = analyse(sorted(within(capture, 0, 5) + rest + moved))
    assert (result.rules, [each.rule for each in result.cleared]) == (rules, rules)
    assert (list(result.notes), result.summary.links[0].channel_count) == (["address-changed"], 2)


def test_a_standby_computer_goes_on_with_the_same_link():
    signal = started()
    signal.link.wait(5)
    signal.close()
    signal.link.disconnect()
    signal.link.wait(3)
    first = len(packets(signal))
    signal.start()
    signal.link.wait(10)
    capture = packets(signal)
    capture[first:] = [
        (time, with_interlocking_at(data, [10, network_of(data), 0, 2]))
        for time, data in capture[first:]
    ]
    result = analyse(capture)
    assert (result.rules, [each.channel_count for each in result.summary.links]) == ([], [2])


@pytest.mark.parametrize(
    ("hops", "both_ends", "channels"), [(1, False, 1), (1, True, 1), (0, False, 2)]
)
def test_only_a_lower_ttl_shows_that_a_packet_has_been_translated(hops, both_ends, channels):
    capture = []
    for number, (time, data) in enumerate(e for e in idle() if network_of(e[1]) == 1):
        other = with_interlocking_at(data, [172, 17, 0, 2])
        if both_ends:
            other = changed(other, DESTINATION if is_outward(data) else SOURCE, [172, 17, 0, 9])
        capture += [(time, routed(data, number, 0)), (time + 1000, routed(other, number, hops))]
    result = analyse(sorted(capture))
    assert (result.rules, result.summary.links[0].channel_count) == ([], channels)


def test_two_networks_with_one_ip_id_and_different_ttls_are_two_channels():
    capture = [(time, routed(data, 0, network_of(data))) for time, data in idle()]
    assert analyse(capture).summary.links[0].channel_count == 2


def test_a_channel_that_is_later_than_t_max_is_slow_and_not_silent():
    signal = started()
    signal.link.wait(5)
    signal.link.lag = 2.2
    signal.link.wait(30)
    assert analyse(within(packets(signal), 0, 34)).rules == ["channel-slow"]
