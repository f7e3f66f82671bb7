"""SCI in UDP with no RaSTA, as test benches send it."""

import pytest
from scapy.layers.inet import IP, UDP, fragment
from support import HANDSHAKE, SECOND, P, S, analyse, cli, pcap, read, saved, started

from scipdi.simulate.elements import Detection, Signal


def bare(element, host="10.0.0.2", ports=(5000, 6000), back=None):
    """Its telegrams as raw IP. `back` is the port that it answers from, if that is another."""
    ways = {
        P: IP(src="10.0.0.1", dst=host) / UDP(sport=ports[0], dport=ports[1]),
        S: IP(src=host, dst="10.0.0.1") / UDP(sport=back or ports[1], dport=ports[0]),
    }
    data = [each for each in element.link.sent if each.type == 6240]
    return [(int((1 + p.time) * SECOND), bytes(ways[p.role] / p.body[2:])) for p in data]


@pytest.mark.parametrize("back", [None, 7000])
def test_the_names_of_one_element_are_bound(signal, back):
    signal.work()
    result = analyse(bare(signal, back=back), 101)
    assert (result.rules, len(result.summary.sessions)) == ([], 1)


@pytest.mark.parametrize("kind", [Signal, Detection])
@pytest.mark.parametrize("place", [{"host": "10.0.0.3"}, {"ports": (5000, 6001)}])
def test_an_element_on_another_flow_has_its_own_session(kind, place):
    first, late = started(kind), started(kind, 2)
    late.link.sent.clear()
    late.work()
    late.close()
    result = analyse(bare(first)[:4] + bare(late, **place) + bare(first)[4:], 101)
    assert result.rules == []
    assert [each.state for each in result.summary.sessions] == ["established", "closed"]


@pytest.mark.parametrize("role", [P, S])
def test_a_one_way_tap_blames_nobody(signal, role):
    for step in (signal.work, signal.work, signal.close, signal.shake_hands, signal.work):
        step()
    signal.link.sent = [each for each in signal.link.sent if each.role is role]
    result = analyse(bare(signal), 101)
    assert (result.rules, list(result.notes), result.summary.notes) == ([], ["one-way-capture"], 1)


def test_cut_telegrams_blame_nobody(signal, tmp_path):
    signal.work()
    result = read(saved(tmp_path / "x", pcap(bare(signal), 101, snap=80)))
    assert result.rules == [] and "frame-cut" in result.notes


def test_an_excerpt_keeps_all_fragments_of_a_telegram(signal, tmp_path):
    pieces = [
        (time, bytes(each))
        for number, (time, packet) in enumerate(bare(signal))
        for each in fragment(IP(packet[:4] + bytes([0, number]) + packet[6:]), 32)
    ]
    cli("decode", saved(tmp_path / "x", pcap(pieces, 101)), "-w", tmp_path / "y")
    assert read(tmp_path / "y").names == HANDSHAKE
