"""What else the capture shows about an incident. The frames of the network are built by Scapy."""

import os
from random import Random

import pytest
from scapy.layers.inet import ICMP, IP, UDP
from scapy.layers.l2 import ARP, LLC, STP, Dot3, Ether
from support import SECOND, P, S, analyse, cli, cli_json, hear, packets, pcap, read, saved, started

from captures import changed, is_outward, network_of, on_interfaces, within
from scipdi import layers as la
from scipdi.settings import Element, Settings
from scipdi.tools.simulate import wire
from scipdi.tools.simulate.elements import Detection, Point

STRANGER, BRIDGE = "02:00:00:c0:ff:ee", "02:00:00:00:57:01"
RUNS = int(os.environ.get("SCIPDI_TEST_RUNS", "100"))


def at(seconds, packet):
    return round((wire.START + seconds) * SECOND), bytes(packet)


def station(count=3, seconds=60, outages=()):
    """The first signal loses network 2 in each of the outages."""
    signals = [started(number=number + 1) for number in range(count)]
    for each in signals:
        each.link.wait(seconds)
    lose_network_2(signals[0], outages)
    return signals


def lose_network_2(element, outages):
    element.link.sent = [
        each._replace(channels=(0,)) if any(a <= each.time < b for a, b in outages) else each
        for each in element.link.sent
    ]


def clues(result):
    return [(clue.kind, clue.subject) for each in result.incidents for clue in each.clues]


def flood(start, end, packet, rate=200):
    data = bytes(packet)
    return [at(start + number / rate, data) for number in range(round((end - start) * rate))]


BROADCAST = Ether(src=STRANGER, dst="ff:ff:ff:ff:ff:ff") / ARP(psrc="10.2.0.99", hwsrc=STRANGER)
VIDEO = Ether(src=STRANGER, dst=BRIDGE) / IP(src="10.2.0.99", dst="10.2.0.98") / UDP(dport=5004)


@pytest.mark.parametrize(
    ("foreign", "expected"),
    [
        (lambda: flood(19, 26, BROADCAST), [("load", STRANGER)]),
        (lambda: flood(19, 26, VIDEO), [("load", "10.2.0.99")]),
        (lambda: flood(5, 10, BROADCAST), []),
        (lambda: flood(0, 60, VIDEO), []),
    ],
    ids=["broadcasts", "other traffic", "at another time", "as usual"],
)
def test_a_flood(foreign, expected):
    assert clues(analyse(sorted(packets(*station(outages=[(20, 25)])) + foreign()))) == expected


def test_a_flood_on_the_other_networks_interface_is_no_clue(tmp_path):
    capture = packets(*station(outages=[(20, 25)]))
    one, two = ([each for each in capture if network_of(each[1]) == n] for n in (1, 2))
    assert clues(read(on_interfaces(tmp_path / "x", one + flood(19, 26, BROADCAST), two))) == []


def test_faults_that_share_a_clue_are_one_incident():
    first, second, _ = signals = station(outages=[(20, 23)])
    lose_network_2(second, [(30, 33)])
    assert len(hear(*signals).incidents) == 2
    (incident,) = analyse(sorted(packets(*signals) + flood(19, 35, BROADCAST))).incidents
    assert incident.elements == (first.operational, second.operational)
    assert incident.points_to.startswith("A flood of 200 broadcasts a second")


def test_two_pulls_of_different_networks_are_two_incidents():
    signals = station()
    for signal in signals:
        signal.link.sent = [
            each._replace(channels={1: (0,), 2: (1,)}.get(each.time // 10, (0, 1)))
            for each in signal.link.sent
        ]
    assert [len(each.elements) for each in hear(*signals).incidents] == [3, 3]


@pytest.mark.parametrize(("flags", "count"), [(0x01, 1), (0x00, 0)])
def test_a_topology_change(flags, count):
    bpdu = (
        Dot3(src=STRANGER, dst="01:80:c2:00:00:00") / LLC() / STP(bpduflags=flags, bridgemac=BRIDGE)
    )
    capture = [*packets(*station(outages=[(20, 23), (40, 43)])), at(19.8, bpdu), at(39.9, bpdu)]
    result = analyse(sorted(capture))
    assert clues(result) == [("topology-change", BRIDGE)] * count
    assert ("2 of its 2 times" in result.incidents[0].points_to) == bool(count)


@pytest.mark.parametrize(("about", "count"), [("10.2.0.11", 1), ("10.1.0.11", 0), ("10.2.0.12", 0)])
def test_icmp_about_the_channel_that_is_down(about, count):
    interlocking = about.rpartition(".")[0] + ".1"
    quoted = IP(src=interlocking, dst=about) / UDP(sport=8889, dport=8889)
    error = Ether(src=STRANGER, dst=BRIDGE) / IP(src="10.2.0.254", dst=interlocking)
    errors = flood(20, 25, error / ICMP(type=3, code=13) / quoted, rate=3)
    result = analyse(sorted(packets(*station(outages=[(20, 25)])) + errors))
    assert clues(result) == [("icmp", "10.2.0.254")] * count
    assert any("cables" in each for each in result.incidents[0].next_steps) != bool(count)


def test_icmp_about_other_traffic_is_no_clue():
    quoted = IP(src="10.2.0.1", dst="10.2.0.11") / UDP(sport=40000, dport=161)
    error = Ether(src=STRANGER, dst=BRIDGE) / IP(src="10.2.0.254", dst="10.2.0.1")
    errors = flood(20, 25, error / ICMP(type=3, code=13) / quoted, rate=3)
    assert clues(analyse(sorted(packets(*station(outages=[(20, 25)])) + errors))) == []


def test_what_comes_again_and_again_with_no_fault_is_no_clue():
    bpdu = Dot3(src=STRANGER, dst="01:80:c2:00:00:00") / LLC() / STP(bpduflags=1, bridgemac=BRIDGE)
    noise = [at(time, bpdu) for time in range(3, 60, 8)]
    noise += [each for time in range(3, 60, 16) for each in flood(time, time + 3, VIDEO)]
    assert clues(analyse(sorted(packets(*station(outages=[(20, 23)])) + noise))) == []


def absent(returns_with=None):
    signal = started()
    signal.link.ends[S].uptime += 10**6
    signal.link.wait(5)
    signal.link.ends[S].silent = True
    signal.link.wait(2)
    signal.link.disconnect(P, 4)
    while signal.link.now < 30:
        signal.link.wait(2)
        signal.link.request()
    if returns_with is not None:
        signal.link.wait(2)
        signal.link.ends[S].uptime = returns_with(signal.link.ends[S].uptime)
        signal.start()
        signal.link.wait(3)
    return packets(signal)


def arp(operation, sender, target, mac):
    fields = {"op": operation, "psrc": sender, "pdst": target, "hwsrc": mac}
    return Ether(src=mac, dst="ff:ff:ff:ff:ff:ff") / ARP(**fields)


@pytest.mark.parametrize(
    ("mac", "expected"),
    [
        (None, [("arp-unanswered", "10.1.0.11")]),
        ("02:00:0a:01:00:0b", [("arp-answered", "10.1.0.11")]),
        (STRANGER, [("new-address", STRANGER), ("arp-answered", "10.1.0.11")]),
    ],
)
def test_whether_a_silent_partner_answers_arp(mac, expected):
    frames = flood(10, 20, arp(1, "10.1.0.1", "10.1.0.11", "02:00:0a:01:00:01"), rate=1)
    frames += flood(10.01, 20, arp(2, "10.1.0.11", "10.1.0.1", mac), rate=1) if mac else []
    result = analyse(sorted(absent() + frames))
    assert clues(result) == expected
    assert any("power" in each for each in result.incidents[0].next_steps) == (mac is None)


def test_a_routers_answer_to_arp_says_nothing_about_the_partner():
    frames = flood(10, 20, arp(1, "10.1.0.1", "10.1.0.11", "02:00:0a:01:00:01"), rate=1)
    for address in ("10.1.0.11", "10.1.0.12"):
        frames += flood(10.01, 20, arp(2, address, "10.1.0.1", STRANGER), rate=1)
    other = started(number=2)
    other.link.wait(30)
    assert clues(analyse(sorted(absent() + packets(other) + frames))) == []


def test_one_early_answer_does_not_outweigh_many_requests_with_none():
    frames = flood(10, 25, arp(1, "10.1.0.1", "10.1.0.11", "02:00:0a:01:00:01"), rate=1)
    frames += [at(10.01, arp(2, "10.1.0.11", "10.1.0.1", "02:00:0a:01:00:0b"))]
    assert clues(analyse(sorted(absent() + frames))) == [("arp-unanswered", "10.1.0.11")]


@pytest.mark.parametrize(
    ("uptime", "expected"), [(lambda before: -20_000, [("restart", "99N1")]), (int, [])]
)
def test_only_a_timestamp_that_begins_anew_shows_a_restart(uptime, expected):
    assert clues(analyse(absent(uptime))) == expected


@pytest.mark.parametrize(("cabinets", "count"), [("AABB", 1), ("AAAB", 0), ("ABAB", 0)])
def test_all_of_one_cabinet(cabinets, count):
    signals = station(4, outages=[(20, 25)])
    lose_network_2(signals[1], [(20, 25)])
    listed = tuple(Element(operational=f"99N{n}", cabinet=c) for n, c in enumerate(cabinets, 1))
    analysis = hear(*signals, elements=listed).analysis(Settings(elements=listed))
    assert clues(analysis) == [("group", "A")] * count


def busy_station(dice, seconds=300):
    """Points move and trains run at random times. Gives the starts of the first point's moves."""
    elements, starts = [started(period=0.6)], []
    for number in range(2, 7):
        elements.append(each := started(Point if number < 5 else Detection, number, period=0.6))
        mean = dice.choice([20, 40, 80])
        while (pause := 1 + dice.expovariate(1 / mean)) < seconds - 10 - each.link.now:
            each.link.wait(pause)
            starts += [each.link.now] * (number == 2)
            each.work()
    for each in elements:
        each.link.wait(seconds - each.link.now)
    return elements, starts


def test_faults_that_begin_while_a_point_moves():
    elements, starts = busy_station(Random(3))
    lose_network_2(elements[0], [(each + 0.5, each + 3.5) for each in starts])
    result = hear(*elements)
    assert len(starts) > 3 and clues(result) == [("coincidence", "99W2")]
    assert f"All {len(starts)} times began while 99W2 moved" in result.incidents[0].points_to


def test_chance_names_a_coincidence_in_fewer_than_one_capture_of_a_hundred():
    named = 0
    for seed in range(RUNS // 10):
        dice = Random(seed)
        elements, _ = busy_station(dice)
        sent = elements[0].link.sent
        for _ in range(5):
            starts = [dice.uniform(5, 290) for _ in range(dice.randint(3, 6))]
            elements[0].link.sent = sent
            lose_network_2(elements[0], [(each, each + 3) for each in starts])
            named += bool(clues(hear(*elements)))
    print(f"{named} of {RUNS // 2} captures")
    assert named <= RUNS // 200


@pytest.mark.parametrize(
    ("scenario", "kinds"),
    [
        ("broadcast-storm", ["load"]),
        ("topology-change", ["topology-change"]),
        ("firewall", ["icmp"]),
        ("restart", ["arp-unanswered", "restart"]),
        ("controller-swapped", ["new-address", "arp-answered"]),
        ("coincidence", ["coincidence"]),
    ],
)
def test_the_simulator_makes_each_kind_and_the_report_draws_it(scenario, kinds, tmp_path):
    cli("simulate", scenario, "-w", path := tmp_path / "x.pcapng")
    incident, _ = cli_json("diagnose", path)
    assert [each["kind"] for each in incident["clues"]] == kinds
    cli("report", path, "-o", tmp_path / "page")
    assert f'<span class="name">{kinds[0]}<br>' in (tmp_path / "page").read_text("utf-8")


@pytest.mark.parametrize(
    ("times", "rules"), [((1, 9, 17, 25), ["duplicate-address"]), ((1, 9, 17), [])]
)
def test_an_address_that_changes_its_owner_three_times(times, rules):
    macs = ("02:00:0a:01:00:0b", STRANGER)
    claims = [at(t, arp(2, "10.1.0.11", "10.1.0.1", macs[n % 2])) for n, t in enumerate(times)]
    others = [at(t, arp(2, "10.1.0.99", "10.1.0.1", macs[n % 2])) for n, t in enumerate(times)]
    assert analyse(sorted(packets(*station()) + claims + others)).rules == rules


def test_both_channels_in_one_network_fail_the_redundancy(tmp_path):
    capture = packets(*station(6, 10))
    two = [each for each in capture if network_of(each[1]) == 2 and 11 not in each[1][29:34:4]]
    result = read(on_interfaces(tmp_path / "x", sorted(set(capture) - set(two)), two))
    results = [each.checks["redundancy"].result for each in result.analysis().elements]
    assert (result.rules, results) == (["wrong-network"], ["failed"] + ["ok"] * 5)


@pytest.mark.parametrize(("start", "end", "cleared"), [(10, 200, 0), (0, 50, 1), (10, 60, 1)])
def test_a_cable_that_is_moved_to_the_other_network_in_mid_stream(tmp_path, start, end, cleared):
    capture = packets(*station(6, 120))
    moved = (e for e in within(capture, start, end) if 11 in e[1][29:34:4])
    two = sorted({each for each in capture if network_of(each[1]) == 2}.difference(moved))
    result = read(on_interfaces(tmp_path / "x", sorted(set(capture) - set(two)), two))
    assert (result.rules, len(result.cleared)) == (["wrong-network"], cleared)
    assert result.findings[0].since == pytest.approx(wire.START + start, abs=0.5)


def test_a_fault_of_the_interlocking_fails_the_link_of_each_element(tmp_path):
    capture = marked(lambda time, data: 0 if is_outward(data) else 46)
    assert analyse(capture).rules == ["wrong-priority"]
    for name in ("99N1", "99N2", "99N3", "99N4"):
        row = cli_json("accept", saved(tmp_path / "x", pcap(capture)), "--element", name, status=1)
        assert row[0]["checks"]["link"] == "failed"


def test_a_link_whose_arp_requests_arrive_on_the_other_network(tmp_path):
    capture = packets(*station(4, 10))
    one, two = ([each for each in capture if network_of(each[1]) == n] for n in (1, 2))
    two += flood(1, 9, arp(1, "10.1.0.77", "10.1.0.1", STRANGER), rate=1)
    listed = (Element(name="N7", addresses=("10.1.0.77", "10.2.0.77")),)
    result = read(on_interfaces(tmp_path / "x", one, two), elements=listed)
    (incident,) = [each for each in result.incidents if each.cause == "network-setup"]
    assert incident.elements == ("N7",) and "ARP requests" in incident.points_to


def marked(dscp_of):
    return [
        (t, changed(d, 15, [dscp_of(t / SECOND - wire.START, d) << 2]))
        for t, d in packets(*station(4))
    ]


def test_an_end_that_loses_its_priority_for_a_while():
    result = analyse(marked(lambda time, data: 0 if data[29] == 12 and 20 < time < 40 else 46))
    (incident,) = result.incidents
    assert (result.rules, incident.elements) == (["wrong-priority"], ("99N2",))
    assert incident.duration == pytest.approx(20, abs=0.5)


def test_an_end_with_a_higher_priority_is_wrong_only_by_the_list():
    capture = marked(lambda time, data: 48 if data[29] == 12 else 46)
    listed = (Element(operational="99N2", dscp=46),)
    assert analyse(capture).rules == []
    assert analyse(capture, elements=listed).rules == ["wrong-priority"]


@pytest.mark.parametrize(("last", "rules"), [(6.1, ["element-drifts"]), (5.9, [])])
def test_a_point_that_takes_half_as_long_again(last, rules):
    point = started(Point)
    for seconds in [4] * 6 + [last] * 6:
        point.position = point.begin_throw()
        sent = point.link.sent
        commanded = [each for each in sent if each.role is P and each.body][-1].time
        after = commanded + seconds - point.link.now
        point.say(la.Msg_Point_Position, after=after, position=point.position)
    assert hear(point).rules == rules


@pytest.mark.parametrize(
    ("seconds", "pause", "rules"), [(0.4, 60, ["element-flickers"]), (0.6, 60, []), (0.4, 80, [])]
)
def test_a_section_that_flickers(seconds, pause, rules):
    detection = started(Detection, period=0.6)
    for _ in range(7):
        for after, occupancy in ((pause, "occupied"), (seconds, "vacant")):
            detection.say(la.Msg_TVPS_Occupancy_Status, after, sender="99G1a", occupancy=occupancy)
    assert hear(detection).rules == rules


@pytest.mark.parametrize(
    ("network", "rules"),
    [("wired", {"channel-lossy", "channel-slow", "slow-answer"}), ("radio-high", set())],
)
@pytest.mark.parametrize("named_for", ["plant", "element"])
def test_a_radio_network_may_lose_more_and_take_longer(network, rules, named_for):
    signal = started()
    signal.link.lag = 0.2
    signal.show(basic_aspect="proceed")
    signal.link.wait(200)
    signal.say(la.Cd_Indicate_Signal_Aspect, basic_aspect="stop")
    signal.say(la.Msg_Indicated_Signal_Aspect, after=1.6, basic_aspect="stop")
    sent = signal.link.sent
    signal.link.sent = [e._replace(channels=(0,)) if e.number % 33 == 20 else e for e in sent]
    settings = {"network": network}
    if named_for == "element":
        settings = {"elements": (Element(operational="99N1", network=network),)}
    result = hear(signal, **settings)
    assert set(result.rules) == rules
    assert result.analysis().verdict == ("failed" if rules else "ok")
