"""Datagrams that a network card has joined, copies with a flipped bit, and TLS that only signs."""

import struct
from random import Random

import pytest
from network.test_network import BASE, ETH, ip, segments
from scapy.layers.inet import IP, UDP
from support import P, analyse, base, packets, said, started
from transport.bare.test_bare import bare

from captures import changed
from scipdi import layers as la


def with_payload(frame, payload):
    head = ip(frame)
    return bytes(
        ETH / IP(src=head.src, dst=head.dst) / UDP(sport=head.sport, dport=head.dport) / payload
    )


@pytest.mark.parametrize("check", "AC")
def test_each_pdu_of_a_joined_datagram_is_read(check):
    signal = started()
    signal.link.wait(0.1)
    for value in (2, 9, 1):
        signal.link.send(P, signal.telegram(la.Cd_Set_Luminosity, luminosity=value), after=0.0001)
    capture = packets(signal, check=check)
    last = [[frame for _, frame in capture[-6:] if frame[27] == net] for net in (1, 2)]
    whole = [with_payload(each[0], b"".join(e[42:] for e in each)) for each in last]
    result = analyse(capture[:-6] + [(capture[-1][0], each) for each in whole])
    assert [each.fields["luminosity"] for each in result.telegrams[-3:]] == [2, 9, 1]
    assert (result.rules, result.notes) == (["illegal-value"], {})


def test_joined_telegrams_without_rasta(signal):
    capture = bare(signal)
    commands = [signal.telegram(la.Cd_Set_Luminosity, luminosity=n) for n in (2, 1)]
    head = IP(capture[0][1])
    last = IP(src=head.src, dst=head.dst) / UDP(sport=5000, dport=6000) / b"".join(commands)
    result = analyse([*capture, (capture[-1][0] + 1000, bytes(last))], 101)
    assert ([each.data for each in result.telegrams[-2:]], result.rules) == (commands, [])


@pytest.mark.parametrize("fill", [b"_", b"\0"])
def test_sci_on_the_port_of_ipsec(signal, fill):
    capture = [
        (t, e[:28] + e[28:].replace(b"_", fill)) for t, e in bare(signal, ports=(4500, 4500))
    ]
    result = analyse(capture, 101)
    assert (len(result.telegrams), result.rules) == (len(said(signal)), [])


@pytest.mark.parametrize("safety_size", [0, 8])
@pytest.mark.parametrize("byte", [*range(26, 38), *range(54, 62)])  # addresses, ports and ids
def test_a_flipped_bit_makes_no_channel_and_no_link(byte, safety_size):
    capture = base(safety_size=safety_size)
    time, frame = capture[31]
    capture[31] = time, changed(frame, byte, bytes([frame[byte] ^ 0x04]))
    result = analyse(capture)
    (link,) = result.summary.links
    assert (len(link.channels), len(result.telegrams)) == (4, 12)
    assert result.rules == (["bad-safety-code"] if byte >= 54 and safety_size else [])


@pytest.mark.parametrize("joined_at", [0, 24])
@pytest.mark.parametrize("number", range(4))
def test_a_flipped_id_in_one_of_the_first_copies(number, joined_at):
    capture = base()[joined_at:]
    time, frame = capture[number]
    capture[number] = time, changed(frame, 59, bytes([frame[59] ^ 0x04]))
    result = analyse(capture)
    assert len(result.summary.links) == 1 and set(result.rules) <= {"bad-safety-code"}
    assert "safety-code-unverified" not in result.notes


@pytest.mark.parametrize("cuts", [(), (1, 2, 3)])
def test_tls_that_only_signs_is_not_unread(cuts):
    """RFC 9150: the content, its type, and a code of 32 bytes."""
    dice = Random(1)

    def record(content, kind):
        body = content + bytes([kind]) + dice.randbytes(32)
        return struct.pack(">BHH", 23, 0x0303, len(body)) + body

    plain = BASE[::2]
    finished = [(plain[0][0], f[:42] + record(dice.randbytes(36), 22)) for _, f in plain[:2]]
    capture = segments(1400, finished + [(t, f[:42] + record(f[42:], 23)) for t, f in plain])
    result = analyse(capture, 101, cuts)
    assert result.is_base() and not result.notes
