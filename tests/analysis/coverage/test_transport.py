"""Each row of Eu.Doc.92 and Eu.Doc.100, kept in one capture and broken in one."""

from dataclasses import replace

import pytest
from analysis.coverage.rig import ids, judged, ordinary, play, results
from scapy.layers.inet import IP, TCP, UDP
from scapy.layers.l2 import Dot1Q, Ether
from support import SECOND, P, S, analyse, connected, packets, started

from scipdi import layers as la
from scipdi.analysis.coverage.links import link_proofs
from scipdi.requirements import REQUIREMENTS
from scipdi.settings import PROFILES, Element, Settings
from scipdi.tools.simulate.elements import Neighbour
from scipdi.transport.rasta.profiles import compared

OPTIONS = [("MSS", 1240), ("SAckOK", b""), ("Timestamp", (1, 0))]
# From Eu.Doc.92: T_max, heartbeat, safety code, check code, N_sendmax, MWA, messages, channels.
NUMBERS = {
    "udp": "50 53 56 75 59 62 65 72",
    "tls": "228 230 161 179 164 167 170 177",
    "tls-reduced-heartbeat": "156 159 161 179 164 167 170 177",
    "tls-fast-timeout": "227 229 161 179 164 167 170 177",
}


def time_out(link, t_max, wait):
    """The secondary falls silent, and the primary disconnects and asks again."""
    link.pdu(P, 6220)
    link.pdu(S, 6220)
    link.ends[S].silent = True
    link.wait(t_max)
    link.disconnect(P, 4)
    link.wait(wait)
    link.connect()


def neighbour(period=0.3, t_max=1.8, waits=(1.9,), mwa=10, messages=1):
    element = started(Neighbour, period=period)
    link = element.link
    link.wait(6)
    link.mwa = mwa
    link.pdu(S, 6220)
    for _ in range(18):
        link.send(P, *(ordinary(element, P) for _ in range(messages)), after=0.002)
    link.wait(3)
    for wait in waits:
        time_out(link, t_max, wait)
        link.wait(3)
    return element


def with_profile(capture, name, **given):
    return results(capture, profile=name, timers=Settings.of_profile(name).timers, **given)


def rewritten(capture, change):
    """`change` gets each frame as a Scapy packet, and gives those that take its place."""
    return [(time, bytes(new)) for time, frame in capture for new in change(Ether(frame))]


def third_channel(packet):
    yield packet
    if packet[IP].src.startswith("10.2."):
        third = packet.copy()
        third[IP].src, third[IP].dst = (
            e.replace("10.2.", "10.3.") for e in (packet[IP].src, packet[IP].dst)
        )
        yield third


@pytest.mark.parametrize("name", PROFILES)
def test_the_parameters_of_a_profile(name, monkeypatch):
    t_max, period = (1.0 if "fast" in name else 1.8), (0.6 if "reduced" in name else 0.3)
    own = ids("Eu.SCI", f"{NUMBERS[name]} 44")
    assert own <= with_profile(neighbour(period, t_max, [1.1 * t_max]), name)["ok"]
    monkeypatch.setattr(
        "scipdi.tools.simulate.link._SET_UP", bytes(la.RastaConnection(n_sendmax=40))
    )
    wrong = neighbour(0.45, t_max / 2, [1.1 * t_max, 9], mwa=30, messages=2)
    capture = rewritten(packets(wrong, check="C", safety_size=16), third_channel)
    assert own <= with_profile(capture, name)["failed"]


@pytest.mark.parametrize(
    ("given", "broken"),
    [
        ({}, ""),
        ({"waits": [1.9, 30]}, "44"),
        ({"waits": [0.2, 1.9]}, "44"),
        ({"t_max": 1.0}, "50"),
        ({"t_max": 3.0}, "50"),
        ({"mwa": 30}, "62"),
    ],
)
def test_one_parameter_differs(given, broken):
    result = analyse(packets(neighbour(**given)), profile="udp")
    cited = {each.requirement for each in result.findings if each.rule == "profile-mismatch"}
    assert cited == ids("Eu.SCI", broken)


def test_an_end_that_never_asks_again():
    silent, other = started(), play("handshake 20", element=connected(number=2))
    silent.link.wait(1)
    silent.link.disconnect(P, 4)
    assert "Eu.SCI.44" in with_profile(packets(silent, other), "udp")["failed"]


def test_one_network_leaves_the_channels_open():
    assert "Eu.SCI.72" in with_profile(packets(play("handshake 3"))[::2], "udp")["open"]


def test_only_the_device_is_compared_with_the_profile():
    capture = neighbour(mwa=30)
    assert "Eu.SCI.62" in with_profile(capture, "udp", dut=capture.technical)["failed"]
    assert not with_profile(capture, "udp", dut="DEEIL00000001")["failed"]


def over_tcp(client=OPTIONS, server=OPTIONS, again=0.2):
    """A handshake on two TCP connections, whose first SYN is sent twice."""
    capture, numbers = [], {}
    for time, frame in packets(play("handshake 3")):
        packet = Ether(frame)
        ends = {"src": packet[IP].src, "dst": packet[IP].dst}
        back = {"src": ends["dst"], "dst": ends["src"]}
        ports = {"sport": packet[UDP].sport, "dport": packet[UDP].dport}
        head = Ether(src=packet.src, dst=packet.dst)
        if ends["src"] not in numbers:
            numbers |= dict.fromkeys(ends.values(), 1)
            syn = bytes(head / IP(**ends) / TCP(**ports, flags="S", options=client))
            answer = TCP(
                sport=ports["dport"], dport=ports["sport"], flags="SA", ack=1, options=server
            )
            capture += [(time - 1000 - int(again * SECOND), syn), (time - 1000, syn)]
            capture.append((time - 500, bytes(head / IP(**back) / answer)))
        data = bytes(packet[UDP].payload)
        segment = TCP(**ports, flags="PA", seq=numbers[ends["src"]], ack=numbers[ends["dst"]])
        numbers[ends["src"]] += len(data)
        capture.append((time, bytes(head / IP(**ends) / segment / data)))
    return sorted(capture)


def test_the_options_of_tcp():
    own = ids("Eu.SCI", "202 218 239") | {"Eu.PoS.1158"}
    assert own <= with_profile(over_tcp(), "tls")["ok"]
    usual = over_tcp(client=[("MSS", 1460)], server=[], again=1.0)
    assert own <= with_profile(usual, "tls")["failed"]
    assert own - {"Eu.SCI.239", "Eu.PoS.1158"} <= with_profile(usual, "tls", dut="99N1")["open"]
    assert (
        ids("Eu.SCI", "202 218") <= with_profile(over_tcp(server=[]), "tls", dut="99N1")["failed"]
    )


def test_a_timeout_that_takes_off_the_round_trip_is_no_breach():
    """SBB's stack lets the confirmed timestamp age by T_max less the last round trip."""
    signal = play("handshake 3")
    link = signal.link
    link.pdu(P, 6220)
    link.now += 0.25
    link.pdu(S, 6220)
    link.ends[S].silent = True
    link.wait(1.8 - 2 * 0.25)
    link.disconnect(P, 4)
    assert "Eu.SCI.50" in with_profile(packets(signal), "udp")["open"]


def test_two_channels_of_the_rig_prove_nothing_of_the_device():
    signal = play("handshake 3")
    signal.link.sent[:] = [
        e._replace(channels=(0,)) if e.role is S else e for e in signal.link.sent
    ]
    assert "Eu.SCI.72" in with_profile(packets(signal), "udp", dut="99N1")["open"]


def test_the_transport():
    udp, tcp = packets(play("handshake 3")), over_tcp()
    assert "Eu.SCI.147" in with_profile(udp, "udp")["ok"] & with_profile(tcp, "udp")["failed"]
    assert "Eu.SCI.148" in with_profile(tcp, "tls")["failed"]
    (link,) = analyse(tcp, profile="tls").summary.links
    decrypted = compared(replace(link, transport="TLS"), "tls")
    assert ("Eu.SCI.148", 1) in (each[:2] for each in link_proofs(decrypted, "", Settings()))


def test_the_byte_order():
    signal = play("handshake")
    assert "Eu.SCI.257" in results(signal)["ok"]
    signal.say(la.Cd_Set_Luminosity, byte_order="big")
    assert "Eu.SCI.257" in results(signal)["failed"]


@pytest.mark.parametrize(
    ("network", "numbers", "lag"),
    [
        ("wired", "1063 1067", 0.07),
        ("radio-high", "1191 1194", 0.3),
        ("radio-low", "1097 1100", 1.4),
    ],
)
def test_the_delay_and_the_loss_of_a_network(network, numbers, lag):
    own = ids("Eu.PoS", numbers)
    assert own <= results(play("handshake 100"), network=network)["ok"]
    assert own & results(play("handshake 3"), network=network)["open"]
    for number, trouble in zip(numbers.split(), ({"lag": lag}, {"loss": 0.2}), strict=True):
        signal = started()
        vars(signal.link).update(trouble)
        failed = results(play("100", element=signal), network=network)["failed"]
        assert own & failed == ids("Eu.PoS", number)


def marked(sci, other, vlans=(5, 5), one_address=False):
    """SCI with one DSCP, beside OPC UA of the same hosts with another."""

    def change(packet):
        inner = packet[IP].copy()
        if one_address:
            inner.src, inner.dst = (e.replace("10.2.", "10.1.") for e in (inner.src, inner.dst))
            inner[UDP].sport += packet[IP].src != inner.src
            inner[UDP].dport += packet[IP].src != inner.src
        inner.tos = sci << 2
        diagnostics = IP(src=inner.src, dst="10.9.9.9", tos=other << 2) / TCP(sport=4840, flags="A")
        head = Ether(src=packet.src, dst=packet.dst)
        for vlan, each in zip(vlans, (inner, diagnostics), strict=True):
            yield head / Dot1Q(vlan=vlan) / each if vlan else head / each

    return rewritten(packets(play("handshake 3")), change)


def test_marks_and_interfaces():
    assert ids("Eu.PoS", "1140 1104 653 1014") <= results(marked(46, 10))["ok"]
    assert results(marked(0, 0))["failed"] == {"Eu.PoS.1140"}
    assert results(marked(0, 46))["failed"] == {"Eu.PoS.1104"}
    assert "Eu.PoS.1140" in results(marked(0, 0, vlans=(5, 6)))["ok"]
    assert "Eu.PoS.1140" in results(marked(0, 0, vlans=(0, 0)))["open"]
    assert results(marked(46, 10, one_address=True))["failed"] == {"Eu.PoS.1014"}
    listed = Element(operational="99N1", dscp=48)
    assert results(marked(46, 10), elements=(listed,))["failed"] == {"Eu.PoS.653"}
    assert judged(marked(0, 46, one_address=True))[1].rules == []  # no alarm in the field


def test_no_row_of_the_two_documents_lacks_its_test():
    tested = ids("Eu.SCI", " ".join([*NUMBERS.values(), "44 202 218 239 147 148 257"]))
    tested |= ids("Eu.PoS", "1158 1063 1067 1191 1194 1097 1100 1140 1104 653 1014")
    rows = (each for each in REQUIREMENTS.values() if each.trial)
    assert {each.id for each in rows if each.id.startswith(("Eu.SCI.", "Eu.PoS."))} == tested
