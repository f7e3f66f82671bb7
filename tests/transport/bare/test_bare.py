"""SCI in UDP with no RaSTA, as test benches send it."""

import pytest
from scapy.layers.inet import IP, UDP, fragment
from support import HANDSHAKE, P, S, analyse, cli, pcap, read, said, saved, started

from scipdi.tools.simulate.elements import Detection, Signal


def bare(element, host="10.0.0.2", ports=(5000, 6000), back=None):
    """An element's telegrams as raw IP. `back` is the port that it answers from, if another."""
    ways = {
        P: IP(src="10.0.0.1", dst=host) / UDP(sport=ports[0], dport=ports[1]),
        S: IP(src=host, dst="10.0.0.1") / UDP(sport=back or ports[1], dport=ports[0]),
    }
    return [(time, bytes(ways[role] / data)) for time, role, data in said(element)]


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


def test_a_cut_answer_is_no_one_way_tap(signal, tmp_path):
    result = read(saved(tmp_path / "x", pcap(bare(signal), 101, snap=28 + 44)))
    assert (result.rules, list(result.notes)) == ([], ["frame-cut"])


def in_files(folder, name):
    signal = started()
    for _ in range(6):
        signal.link.wait(3)
        signal.work()
    capture = bare(signal)
    parts = range(0, len(capture), 3)
    return [saved(folder / name.format(n // 3), pcap(capture[n : n + 3], 101)) for n in parts]


@pytest.mark.parametrize("name", ["x.pcap{}", "x_0000{}_20260314021400.pcap", "bench{}.pcap"])
@pytest.mark.parametrize("withheld", range(1, 6))
def test_a_missing_file_is_a_gap(tmp_path, name, withheld):
    in_files(tmp_path, name)[withheld].unlink()
    result = read(tmp_path)
    assert (result.rules, list(result.notes)) == ([], ["capture-gap"])


@pytest.mark.parametrize("name", ["x.pcap{}", "x_0000{}_20260314021400.pcap"])
def test_a_whole_ring_has_no_gap(tmp_path, name):
    result = read(*in_files(tmp_path, name))
    assert (len(result.telegrams), result.rules, result.notes) == (19, [], {})


def test_a_file_that_is_cut_in_the_middle_of_a_ring(tmp_path):
    second = in_files(tmp_path, "x.pcap{}")[1]
    saved(second, second.read_bytes()[:50])
    result = read(tmp_path)
    assert result.rules == [] and "capture-truncated" in result.notes


@pytest.mark.parametrize("role", [P, S])
def test_the_file_of_one_direction_may_end_early(signal, tmp_path, role):
    for step in (signal.work, signal.work, signal.close, signal.shake_hands, signal.work):
        step()
    sent = signal.link.sent
    for each in (P, S):
        signal.link.sent = [pdu for pdu in sent if pdu.role is each]
        saved(tmp_path / each.value, pcap(bare(signal)[: 3 if each is role else None], 101))
    assert read(tmp_path).rules == []


def test_a_missing_file_is_a_gap_also_beside_another_input(tmp_path):
    in_files(tmp_path, "x.pcap{}")[3].unlink()
    saved(tmp_path / "other", pcap([(n * 10**9, bytes(60)) for n in range(30)]))
    result = read(tmp_path)
    assert (result.rules, list(result.notes)) == ([], ["capture-gap"])
