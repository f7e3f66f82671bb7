"""Wrappers that the table lists, those that no table lists, and what cannot be opened."""

import struct
import zlib
from dataclasses import replace
from random import Random

import pytest
from network.test_network import BASE, ETH, OUTER, ip, ipv6, pieces, segments, tagged, udp
from scapy.contrib.geneve import GENEVE
from scapy.contrib.tzsp import TZSP, TZSPTagEnd, TZSPTagPacketCount, TZSPTagPadding
from scapy.layers.inet import GRE, IP, TCP, UDP
from scapy.layers.l2 import LLC, SNAP, Dot1AH, Dot3
from scapy.layers.ppp import PPP, PPPoE
from support import analyse, needs, pcap, saved, tshark

from scipdi.capture.records import Frames
from scipdi.common import limits
from scipdi.network.stage import Network
from scipdi.transport.framing import FRAMING

DICE = Random(0)


def in_udp(port, payload):
    return OUTER / UDP(sport=50000, dport=port) / payload


def macsec(frame, flags=0x20):
    return frame[:12] + b"\x88\xe5" + bytes([flags]) + bytes(5 + flags // 4 // 8 * 8) + frame[12:]


def with_protocol(frame, protocol, payload):
    return ETH / IP(src=ip(frame).src, dst=ip(frame).dst, proto=protocol) / payload


def nflog(frame, order):
    packet = struct.pack(order + "HH", len(frame) - 10, 9) + frame[14:]
    return b"\2\0\0\5" + struct.pack(order + "HH4x", 5, 10) + packet + bytes(-len(packet) % 4)


def exported(frame):
    values = {12: b"data", 20: frame[26:30], 21: frame[30:34], 24: b"\0\0\0\3"}
    values |= {25: b"\0\0" + frame[34:36], 26: b"\0\0" + frame[36:38], 0: b""}
    return b"".join(struct.pack(">HH", t, len(v)) + v for t, v in values.items()) + frame[42:]


TAGS = TZSP() / TZSPTagPacketCount(packet_count=1) / TZSPTagPadding() / TZSPTagEnd()
STANDARD = {
    "MACsec": (1, lambda f: macsec(f) + bytes(16)),
    "MACsec with no channel id": (1, lambda f: macsec(f, 0) + bytes(16)),
    "AH": (1, lambda f: with_protocol(f, 51, b"\x11\4" + bytes(22) + f[34:])),
    "PPPoE": (1, lambda f: ETH / PPPoE(sessionid=9) / PPP() / ip(f)),
    "PPP": (9, lambda f: b"\xff\3\0\x21" + f[14:]),
    "Cisco HDLC": (104, lambda f: b"\x0f\0" + f[12:]),
    "Geneve": (1, lambda f: in_udp(6081, bytes(GENEVE(proto=0x6558)) + f)),
    "TZSP": (1, lambda f: in_udp(37008, bytes(TAGS) + f)),
    "EtherIP": (1, lambda f: with_protocol(f, 97, b"\x30\0" + f)),
    "backbone bridge": (1, lambda f: f[:12] + b"\x88\xe7" + bytes(Dot1AH()) + f),
    "802.1CB": (1, lambda f: f[:12] + b"\xf1\xc1\0\0\0\7" + f[12:]),
    "NFLOG": (239, lambda f: nflog(f, "<")),
    "netANALYZER": (240, lambda f: b"\0\x44\x68\0" + f + bytes(4)),
    "mPacket": (274, lambda f: b"\x55" * 7 + b"\xd5" + f + zlib.crc32(f).to_bytes(4, "little")),
    "exported PDU": (252, exported),
}
UNLISTED = {
    "a header in UDP": (1, lambda f: in_udp(7932, bytes(12) + f)),
    "a header of changing size": (1, lambda f: in_udp(9, DICE.randbytes(DICE.randrange(90)) + f)),
    "a trailer too": (1, lambda f: in_udp(9, b"PRB1" + f + DICE.randbytes(70))),
    "IP in UDP": (1, lambda f: in_udp(5555, f[14:])),
    "GTP": (1, lambda f: in_udp(2152, b"\x30\xff" + bytes(6) + f[14:])),
    "L2TPv3": (1, lambda f: with_protocol(f, 115, b"\0\0\0\7" + bytes(tagged(f)))),
    "a vendor's GRE": (1, lambda f: OUTER / GRE(proto=0xD28B) / (bytes(14) + f)),
    "a tag": (1, lambda f: f[:12] + b"\x89\x88" + DICE.randbytes(6) + f[12:]),
    "MPLS with no control word": (1, lambda f: f[:12] + b"\x88\x47\0\1\1\x40\x64" + f[1:]),
    "a header like OpenVPN's": (1, lambda f: in_udp(1194, b"\x48\0\0\1" + f)),
    "SNAP": (1, lambda f: Dot3(src=ETH.src, dst=ETH.dst) / LLC() / SNAP(code=0x800) / ip(f)),
    "a private link type": (147, lambda f: bytes(10) + f),
    "Wi-Fi": (127, lambda f: bytes(50) + b"\xaa\xaa\3\0\0\0" + f[12:]),
    "IPv6 inside": (1, lambda f: in_udp(9, bytes(5) + bytes(ipv6(f) / udp(f)))),
    "no checksum": (1, lambda f: in_udp(9, f[:24] + b"\0\0" + f[26:])),
    "two wrappers": (1, lambda f: in_udp(9, bytes(3) + bytes(in_udp(10, bytes(7) + f)))),
    "null ESP": (1, lambda f: with_protocol(f, 50, bytes(range(8)) + f[34:] + bytes(14))),
    "null ESP tunnel in UDP": (1, lambda f: in_udp(4500, bytes(range(16)) + f[14:] + bytes(14))),
    "RaSTA behind a header": (
        1,
        lambda f: with_protocol(f, 17, UDP(sport=7, dport=7) / (b"GW01" + f[42:])),
    ),
}
CLOSED = {
    "MACsec": (1, lambda f: macsec(f, 0x2C)[:28] + DICE.randbytes(90)),
    "ESP": (1, lambda f: with_protocol(f, 50, DICE.randbytes(90))),
    "WireGuard": (1, lambda f: in_udp(51820, b"\4\0\0\0" + DICE.randbytes(124))),
    "TLS": (1, lambda f: OUTER / TCP(sport=5000, dport=8888) / (b"\x17\3\3\0\x50" + bytes(80))),
    "DTLS": (1, lambda f: in_udp(8888, b"\x17\xfe\xfd" + bytes(8) + b"\0\x50" + bytes(80))),
}


def wrapped(wrap, capture=BASE):
    return [(time, bytes(wrap(frame))) for time, frame in capture]


def figures(result):
    """Some wrappers have no MAC addresses."""
    return [replace(each, envelopes=()) for each in result.summary.links[0].channels]


@pytest.mark.parametrize("name", STANDARD)
def test_standard_wrappers_are_read_with_no_note(name):
    link, wrap = STANDARD[name]
    result = analyse(wrapped(wrap), link)
    assert result.is_base() and not result.notes
    assert figures(result) == figures(analyse(BASE))


@needs("tshark")
def test_wireshark_finds_the_same_ports_in_the_standard_wrappers(tmp_path):
    for name, (link, wrap) in STANDARD.items():
        path = saved(tmp_path / "x", pcap(wrapped(wrap, BASE[:1]), link))
        fields = "-e", "udp.dstport", "-e", "exported_pdu.dst_port"
        assert str(ip(BASE[0][1]).dport) in tshark("-r", path, "-T", "fields", *fields)[0], name


def test_a_remote_mirror_that_cuts_frames():
    result = analyse(wrapped(lambda f: in_udp(37008, bytes(TAGS) + f[:96])))
    assert (result.rules, list(result.notes)) == ([], ["frame-cut"])


@pytest.mark.parametrize("protocol", [108, 141], ids=["IPComp", "WESP"])
def test_the_relatives_of_esp_are_unread_traffic(protocol):
    result = analyse(wrapped(lambda f: with_protocol(f, protocol, DICE.randbytes(90))))
    assert f"{len(BASE)} ESP" in result.notes["unread-traffic"]


def test_nflog_of_a_big_endian_machine():
    assert analyse(wrapped(lambda f: nflog(f, ">")), 239).is_base()


@pytest.mark.parametrize("name", UNLISTED)
def test_unlisted_wrappers_are_found(name):
    link, wrap = UNLISTED[name]
    result = analyse(wrapped(wrap), link)
    assert result.is_base() and list(result.notes) == ["wrapper-found"]
    assert (result.summary.contents, result.summary.incomplete) == ({"RaSTA": len(BASE)}, False)
    assert len(result.summary.links[0].channels) == 4


def test_the_note_names_the_flow_and_the_offset():
    note = analyse(wrapped(UNLISTED["a header in UDP"][1])).notes["wrapper-found"]
    assert "UDP to port 7932, behind 26 bytes" in note


def test_tcp_and_fragments_in_an_unlisted_wrapper():
    parts = [(t, bytes(each)) for n, (t, f) in enumerate(BASE) for each in pieces(f, n, 4)]
    tcp = [(t, bytes(IP(src=IP(p).src, dst=IP(p).dst, proto=6) / p[20:])) for t, p in segments(50)]
    for capture in (parts, tcp):
        assert analyse(wrapped(lambda packet: in_udp(9, bytes(9) + packet), capture)).is_base()


def test_the_vlan_inside_an_unlisted_wrapper_is_kept():
    frames = Frames.of([bytes(in_udp(9, bytes(tagged(BASE[0][1]))))], [0], 1, 1)
    assert Network(FRAMING).feed(frames).envelopes.of(0, 0).vlan == 5


@pytest.mark.parametrize("cuts", [(), range(0, 400, 7), range(400)])
def test_a_wrapper_that_shows_late_leaves_unread_traffic(cuts):
    idle = [(BASE[0][0], bytes(in_udp(9, bytes(80))))] * (limits.SAMPLED_FRAMES + 56)
    result = analyse(idle + wrapped(lambda f: in_udp(9, f)), cuts=cuts)
    assert (result.rules, result.summary.contents["RaSTA"]) == ([], len(BASE) - 8)
    assert "64 that came before" in result.notes["unread-traffic"]


def test_further_packets_in_one_wrapper_are_named():
    pairs = [(t, a + b) for (t, a), (_, b) in zip(BASE[::2], BASE[1::2], strict=True)]
    result = analyse(wrapped(lambda both: in_udp(9, both), pairs))
    assert result.is_base() and "further packets" in result.notes["unread-traffic"]


@pytest.mark.parametrize("name", CLOSED)
def test_half_a_station_that_cannot_be_opened_is_named(name):
    result = analyse(sorted(BASE + wrapped(CLOSED[name][1])))
    assert result.is_base() and result.summary.incomplete
    assert f"{len(BASE)} {name}" in result.notes["unread-traffic"]


def test_an_unknown_link_type_is_named():
    result = analyse([(0, DICE.randbytes(90))], 195)
    assert "1 of link type 195" in result.notes["unread-traffic"]


def test_foreign_traffic_gives_no_note():
    other = bytes(OUTER / UDP(sport=5, dport=53) / bytes(40))
    foreign = [
        *(in_udp(DICE.randrange(9000, 30000), DICE.randbytes(200)) for _ in range(300)),
        OUTER / TCP(sport=50000, dport=443) / (b"\x17\3\3\0\x50" + bytes(80)),
        in_udp(9, bytes(7) + other),
        in_udp(6343, bytes(60) + BASE[8][1]),  # sFlow's sample
        in_udp(4500, bytes(4) + DICE.randbytes(80)),  # the key exchange of IPsec
    ]
    result = analyse([(BASE[0][0], bytes(each)) for each in foreign] + BASE)
    assert result.is_base() and not result.notes
    assert result.summary.contents["RaSTA"] == len(BASE)


@pytest.mark.parametrize("port", [4500, 6081, 37008, 1194])
def test_rasta_on_the_port_of_a_tunnel(port):
    result = analyse(wrapped(lambda f: f[:36] + port.to_bytes(2) + f[38:]))
    assert result.is_base() and not result.notes
