"""Links, tunnels, fragments and TCP. Scapy's own layers build the frames."""

import struct
from random import Random

import pytest
from scapy.contrib.mpls import MPLS
from scapy.layers.inet import GRE, ICMP, IP, TCP, UDP, IPOption_Router_Alert, fragment
from scapy.layers.inet6 import IPv6, IPv6ExtHdrFragment, IPv6ExtHdrHopByHop, fragment6
from scapy.layers.l2 import ARP, CookedLinux, CookedLinuxV2, Dot1AD, Dot1Q, Ether
from scapy.layers.vxlan import VXLAN
from support import BASE_TELEGRAMS, SECOND, analyse, base, packets, pcap, read, saved

from scipdi.common import limits
from scipdi.tools.simulate.elements import Signal
from scipdi.tools.simulate.link import SimulatedLink

BASE = base(check="C")  # the check code stands last, where any trailer would spoil it
ETH = Ether(src="02:00:00:00:00:01", dst="02:00:00:00:00:02")
OUTER = ETH / IP(src="192.0.2.1", dst="192.0.2.2")


def ip(frame):
    return IP(frame[14:])


def ipv6(frame):
    old = ip(frame)
    return IPv6(src=f"fd00::{old.src}", dst=f"fd00::{old.dst}")


def udp(frame):
    return UDP(sport=ip(frame).sport, dport=ip(frame).dport) / frame[42:]


def tagged(frame):
    return ETH / Dot1Q(vlan=5) / ip(frame)


FORMS = {
    "VLAN": (1, tagged),
    "VLAN one way": (1, lambda f: tagged(f) if ip(f).src.endswith(".1") else f),
    "QinQ": (1, lambda f: ETH / Dot1AD(vlan=9) / Dot1Q(vlan=5) / ip(f)),
    "MPLS": (1, lambda f: ETH / MPLS(label=20, s=0) / MPLS(label=21, s=1) / ip(f)),
    "HSR": (1, lambda f: f[:12] + b"\x89\x2f\x00\x40\x00\x01" + f[12:]),
    "PRP": (1, lambda f: f + b"\x00\x01\xa0\x40\x88\xfb"),
    "FCS and padding": (1, lambda f: f + bytes(7) + b"\xde\xad\xbe\xef"),
    "no checksums": (1, lambda f: f[:24] + b"\0\0" + f[26:]),
    "cooked": (113, lambda f: CookedLinux() / ip(f)),
    "cooked 2": (276, lambda f: CookedLinuxV2() / ip(f)),
    "raw IP": (101, ip),
    "loopback": (0, lambda f: b"\2\0\0\0" + f[14:]),
    "OpenBSD loopback": (108, lambda f: b"\0\0\0\2" + f[14:]),
    "ERSPAN I": (1, lambda f: OUTER / GRE(proto=0x88BE) / bytes(tagged(f))),
    "ERSPAN II": (
        1,
        lambda f: OUTER / GRE(proto=0x88BE, seqnum_present=1) / (b"\x10" + bytes(7) + f),
    ),
    "ERSPAN III": (
        1,
        lambda f: OUTER / GRE(proto=0x22EB, seqnum_present=1) / (b"\x20" + bytes(11) + f),
    ),
    "VXLAN": (1, lambda f: OUTER / UDP(dport=4789) / VXLAN(flags=8, vni=7) / f),
    "IPv6": (1, lambda f: ETH / ipv6(f) / IPv6ExtHdrHopByHop() / udp(f)),
    "IP options": (
        1,
        lambda f: (
            ETH / IP(src=ip(f).src, dst=ip(f).dst, options=[IPOption_Router_Alert()]) / udp(f)
        ),
    ),
}


@pytest.mark.parametrize("name", FORMS)
def test_every_link_gives_the_same_result(name):
    link, wrap = FORMS[name]
    result = analyse([(time, bytes(wrap(frame))) for time, frame in BASE], link)
    assert result.is_base() and not result.notes
    assert len(result.summary.links[0].channels) == 4


def test_mirror_duplicates_are_one_note_and_no_channel():
    copies = [(time + 50_000, bytes(tagged(frame))) for time, frame in BASE]
    result = analyse(sorted(BASE + copies))
    assert result.is_base() and list(result.notes) == ["capture-duplicates"]
    assert (result.summary.duplicates, len(result.summary.links[0].channels)) == (len(BASE), 4)


def pieces(frame, number, version):
    if version == 6:
        return fragment6(ipv6(frame) / IPv6ExtHdrFragment(id=number) / udp(frame), 80)
    return fragment(IP(src=ip(frame).src, dst=ip(frame).dst, id=number) / udp(frame), 32)


@pytest.mark.parametrize("version", [4, 6])
def test_fragments_in_any_order(version):
    dice, capture = Random(1), []
    for number, (time, frame) in enumerate(BASE):
        parts = pieces(frame, number, version)
        capture += [(time, bytes(each)) for each in dice.sample(parts, len(parts))]
    assert analyse(capture, 101).is_base()


def test_a_missing_fragment_is_no_damage():
    capture = [(time, frame[14:]) for time, frame in BASE]
    capture[6:7] = [(BASE[6][0], bytes(each)) for each in pieces(BASE[6][1], 1, 4)[:-1]]
    assert analyse(capture, 101).is_base()


def test_the_summary_accounts_for_every_frame():
    time, dice = BASE[0][0], Random(2)
    quote = ETH / IP(dst="192.0.2.2") / ICMP(type=11) / BASE[6][1][14:]
    foreign = [bytes(OUTER / UDP(sport=9, dport=9) / dice.randbytes(90)) for _ in range(200)]
    foreign += [bytes(ETH / ARP(psrc="192.0.2.1", hwsrc=ETH.src)), bytes(quote)]
    result = analyse([(time, each) for each in foreign] + BASE)
    assert result.is_base()
    assert result.summary.contents == {"RaSTA": len(BASE), "other UDP": 200, "ARP": 1, "ICMP": 1}
    assert result.telegrams[0].frame == 202 + 7


def test_nothing_found_says_what_there_is():
    result = analyse([(0, bytes(OUTER / TCP() / b"\x17\x03\x03\x00\x05hello"))])
    assert "1 TLS" in result.notes["nothing-found"] and "--keylog" in result.notes["nothing-found"]


def test_tunnels_without_end_are_counted():
    frame = BASE[0][1][:12] + b"\x81\0\0\1" * limits.HEADERS + BASE[0][1][12:]
    assert analyse([(0, frame)]).summary.contents == {"nested too deeply": 1}


def test_port_unreachable_explains_an_unanswered_request():
    signal = Signal(SimulatedLink())
    signal.link.request()
    signal.link.wait(1.8)
    signal.link.disconnect(reason=4)
    capture = packets(signal)
    refusal = ETH / IP(src="10.1.0.11", dst="10.1.0.1") / ICMP(type=3, code=3) / capture[0][1][14:]
    capture.insert(2, (capture[1][0], bytes(refusal)))
    (incident,) = analyse(capture).incidents
    assert (incident.cause, 3 in incident.frames) == ("no-rasta-answer", True)
    assert "nothing listens at their port" in incident.points_to


def segments(size, messages=None):
    """The first channel as a TCP connection, in segments of a size. The numbers wrap."""
    sent, found = {}, []
    for time, frame in messages or BASE[::2]:
        for start in range(42, len(frame), size):
            data, position = frame[start : start + size], sent.get(frame[26:34], 2**32 - 300)
            numbers = position % 2**32, sent.get(frame[30:34] + frame[26:30], 2**32 - 300) % 2**32
            header = struct.pack(">HHIIBBHI", 47001, 47001, *numbers, 0x50, 0x18, 999, 0)
            # Length 0, as segmentation offload leaves it.
            found.append((time, b"\x45" + bytes(8) + b"\6\0\0" + frame[26:34] + header + data))
            sent[frame[26:34]] = position + len(data)
    return found


@pytest.mark.parametrize("size", [1, 7, 50, 1400])
def test_tcp_cut_anywhere(size):
    assert analyse(segments(size), 101).is_base()


def test_tcp_with_several_pdus_in_a_segment():
    stacked = []
    for time, frame in BASE[::2]:
        if stacked and stacked[-1][1][26:34] == frame[26:34]:
            frame = stacked.pop()[1] + frame[42:]
        stacked.append((time, frame))
    assert len(stacked) < len(BASE) / 2
    assert analyse(segments(1400, stacked), 101).is_base()


def test_tcp_reordered_and_repeated():
    capture = segments(30)
    for index in range(10, 40, 4):
        (early, first), (late, second) = capture[index : index + 2]
        capture[index : index + 2] = [(early, second), (late, first)]
    assert analyse(capture[:25] + capture[15:], 101).is_base()


@pytest.mark.parametrize("lost", [slice(0, 9), slice(11, 12)])
def test_tcp_picks_up_after_a_late_join_or_a_hole(lost):
    capture = segments(30)
    del capture[lost]
    result = analyse(capture, 101)
    assert (result.rules, result.names[-10:]) == ([], BASE_TELEGRAMS[-10:])


@pytest.mark.parametrize("prefix", [False, True])
@pytest.mark.parametrize("transport", ["UDP", "TCP"])
def test_sci_without_rasta(transport, prefix):
    start = 42 + 36 + (0 if prefix else 2)
    bare = [(time, f[:42] + f[start:-12]) for time, f in BASE[::2] if f[52:54] == b"\x60\x18"]
    if transport == "TCP":
        capture = segments(1400, bare)
    else:
        hosts = [IP(src=ip(f).src, dst=ip(f).dst) for _, f in bare]
        capture = [(t, bytes(h / UDP() / f[42:])) for h, (t, f) in zip(hosts, bare, strict=True)]
    result = analyse(capture, 101)
    assert result.is_base() and len(result.summary.sessions) == 1


def test_more_links_than_the_limit_is_a_note(monkeypatch):
    monkeypatch.setattr(limits, "LINKS", 2)
    signals = [Signal(SimulatedLink(number), number) for number in range(4)]
    for each in signals:
        each.start()
    result = analyse([(time + SECOND, frame) for time, frame in packets(*signals)])
    assert (len(result.summary.sessions), list(result.notes)) == (2, ["limit-reached"])


def test_too_many_packets_in_pieces_give_a_note(monkeypatch):
    monkeypatch.setattr(limits, "FRAGMENTED_PACKETS", 3)
    starts = [(BASE[0][0], bytes(pieces(BASE[0][1], number, 4)[0])) for number in range(4)]
    assert "limit-reached" not in analyse(starts[:3], 101).notes
    assert "limit-reached" in analyse(starts, 101).notes


def test_too_many_streams_in_pieces_give_a_note(monkeypatch):
    monkeypatch.setattr(limits, "TCP_STREAMS", 1)
    first, second = (segments(100, [(0, frame + frame[42:])])[0] for _, frame in BASE[:4:2])
    assert "limit-reached" not in analyse([first], 101).notes
    assert "limit-reached" in analyse([first, second], 101).notes


def test_a_mirrored_syn_does_not_restart_its_stream():
    capture = segments(50)
    time, first = capture[0]
    syn = time, first[:24] + struct.pack(">I", 2**32 - 301) + first[28:33] + b"\2" + first[34:40]
    assert analyse([syn, *capture[:6], syn, *capture[6:]], 101).is_base()


@pytest.mark.parametrize(("snap", "note"), [(60, "nothing-found"), (100, "frame-cut")])
def test_a_snap_length_on_tcp_is_named(tmp_path, snap, note):
    result = read(saved(tmp_path / "x", pcap(segments(1400), 101, snap=snap)))
    assert result.rules == [] and "--pkt-size 0" in result.notes[note]
