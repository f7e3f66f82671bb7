"""`--anonymise`: nothing of the plant is left, and the evidence is."""

import json
import struct
from collections import Counter
from ipaddress import ip_address
from itertools import combinations

import pytest
from hypothesis import given
from hypothesis import strategies as st
from network.test_network import ETH, FORMS, pieces, segments
from network.test_wrappers import CLOSED, STANDARD, UNLISTED, wrapped
from scapy.layers.inet import ICMP, IP, UDP
from scapy.layers.l2 import ARP, Ether
from support import (
    CAPTURES,
    P,
    cli,
    cli_json,
    needs,
    packets,
    pcap,
    read,
    said,
    saved,
    started,
    tshark,
)
from transport.bare import test_grpc
from transport.bare.test_bare import bare
from transport.bare.test_bare_tcp import stream

from scipdi.layers.codes import SafetyCode
from scipdi.tools.anonymise.stand_ins import StandIns
from scipdi.tools.simulate.elements import Signal
from scipdi.tools.simulate.link import Harm, SimulatedLink
from scipdi.tools.simulate.scenarios import SCENARIOS

NAME = st.text("BCDFGHJKLMPQRSTVWXZ", min_size=6, max_size=20)
IDS = 0x4D2E_91C3, 0x4D2E_91C7
MACS = bytes.fromhex("00a0de4711aa"), bytes.fromhex("00a0de4711bb")
SECRET_IV = (0x1234_5678, 0x9ABC_DEF0, 0x0FED_CBA9, 0x8765_4321)
IV_OPTION = "--md4-iv", ",".join(f"{each:08x}" for each in SECRET_IV)


def a_signal():
    signal = Signal(SimulatedLink())
    for end, number in zip(signal.link.ends.values(), IDS, strict=True):
        end.id = number
    signal.start()
    signal.work()
    signal.link.wait(0.5)
    return signal


def with_macs(capture):
    return [(t, b"".join(MACS[:: 1 if f[29] == 1 else -1]) + f[12:]) for t, f in capture]


SIGNAL = a_signal()
PLAIN = with_macs(packets(SIGNAL, check="C"))
WRAPPERS = FORMS | STANDARD | UNLISTED
CARRIERS = {
    **{name: (link, wrapped(wrap, PLAIN)) for name, (link, wrap) in WRAPPERS.items()},
    "TCP": (101, segments(50, PLAIN[::2])),
    "fragments": (
        101,
        [(t, bytes(e)) for n, (t, f) in enumerate(PLAIN) for e in pieces(f, n, 4)],
    ),
    "UDP without RaSTA": (101, bare(SIGNAL)),
    "TCP without RaSTA": (101, stream(said(SIGNAL), size=lambda: 30, syn=True)),
    "gRPC": (
        101,
        stream([(t, role, test_grpc.FORMS["nested"](data)) for t, role, data in said(SIGNAL)]),
    ),
}


def anonymised(folder, data, *options, name="in.pcap"):
    target = folder / "out.pcapng"
    source = saved(folder / name, data)
    said = cli("decode", "-q", source, "-w", target, "--force", "--anonymise", *options).stderr
    return target, said


def secrets_of(result):
    """All that names the plant, as it may stand in a frame or in a comment."""
    found = {e.data[at : at + 20].rstrip(b"_") for e in result.telegrams for at in (3, 23)}
    found |= {each.data[46:] for each in result.telegrams if each.name == "Msg_PDI_Version_Check"}
    found |= {struct.pack(order + "I", each) for each in IDS for order in "<>"}
    found |= {*MACS, *(bytes([10, net, 0, host]) for net in (0, 1, 2) for host in (1, 2, 11))}
    found |= {bytes([192, 0, 2, host]) for host in (1, 2)}
    texts = {each.hex(colon).encode() for each in found for colon in ":-"}
    texts |= {each.hex().encode() for each in found}
    texts |= {str(ip_address(each)).encode() for each in found if len(each) == 4}
    return found | texts | {each.upper() for each in texts}


def left_in(path, secrets):
    data = path.read_bytes()
    return [each for each in secrets if each in data]


@pytest.mark.parametrize("name", CARRIERS)
def test_nothing_of_the_plant_is_left_in_any_wrapper(name, tmp_path):
    link, capture = CARRIERS[name]
    target, _ = anonymised(tmp_path, pcap(capture, link))
    before, after = read(tmp_path / "in.pcap"), read(target)
    assert len(before.telegrams) == 9
    assert left_in(tmp_path / "in.pcap", secrets_of(before))
    assert left_in(target, secrets_of(before)) == []
    assert (after.names, after.rules) == (before.names, [])
    assert [(e.time, len(e.data)) for e in after.telegrams] == [
        (e.time, len(e.data)) for e in before.telegrams
    ]


@given(
    names=st.lists(NAME, min_size=3, max_size=3, unique=True),
    checksum=st.binary(min_size=16, max_size=16).filter(lambda each: len(set(each)) > 8),
    wrapper=st.sampled_from(sorted(WRAPPERS)),
    damage=st.integers(0, 60),
    scenario=st.sampled_from([n for n, each in SCENARIOS.items() if each.victim is Signal]),
)
def test_no_name_is_left_whatever_goes_wrong(
    tmp_path_factory, names, checksum, wrapper, damage, scenario
):
    signal = a_signal()
    SCENARIOS[scenario].script(signal)
    own = sorted({data[3:23] for *_, data in said(SIGNAL)})
    (old_checksum,) = (data[46:] for *_, data in said(SIGNAL) if data[1] == 0x25)

    def renamed(body):
        for old, new in zip(own, names, strict=False):
            body = body.replace(old, new.encode().ljust(20, b"_"))
        return body.replace(old_checksum, checksum)

    signal.link.sent[:] = [each._replace(body=renamed(each.body)) for each in signal.link.sent]
    capture = with_macs(packets(signal))[:120]
    time, frame = capture[6]
    capture[6] = time, frame[: 42 + damage] + frame[43 + damage :] + b"\0"  # all behind it moves
    link, wrap = WRAPPERS[wrapper]
    target, _ = anonymised(tmp_path_factory.mktemp("x"), pcap(wrapped(wrap, capture), link))
    assert left_in(target, [*map(str.encode, names), checksum, *MACS]) == []


@pytest.mark.parametrize("name", CLOSED)
def test_what_cannot_be_read_is_left_out_and_is_still_missed(name, tmp_path):
    closed = [(time, bytes(CLOSED[name][1](frame))) for time, frame in PLAIN]
    target, told = anonymised(tmp_path, pcap(sorted(PLAIN + closed)))
    assert read(target).summary.frames == len(PLAIN) and f"{len(closed)} frames" in told
    assert read(target).summary.incomplete == read(tmp_path / "in.pcap").summary.incomplete


def test_arp_icmp_and_foreign_traffic(tmp_path):
    (time, frame), mac = PLAIN[10], MACS[0].hex(":")
    others = [
        Ether(src=mac, dst=ETH.dst) / ARP(op=1, hwsrc=mac, psrc="10.1.0.1", pdst="10.1.0.11"),
        ETH / IP(src="192.0.2.1", dst="10.1.0.1") / ICMP(type=3, code=3) / frame[14:],
        ETH / IP(src="10.1.0.1", dst="192.0.2.2") / UDP(dport=514) / b"DELS000000001 is down",
    ]  # fmt: skip
    target, told = anonymised(tmp_path, pcap(sorted(PLAIN + [(time, bytes(e)) for e in others])))
    assert left_in(target, secrets_of(read(tmp_path / "in.pcap"))) == []
    assert read(target).summary.frames == len(PLAIN) + 2 and "leaves out 1 frame" in told
    assert "time of day" in told


def diagnosis(path):
    incidents = (each for each in cli_json("diagnose", path) if each["event"] == "incident")
    return [
        (e["cause"], e["counts"], e["spans"], len(e["sessions"]), [c["kind"] for c in e["clues"]])
        for e in incidents
    ]


@pytest.mark.parametrize("scenario", SCENARIOS)
def test_the_diagnosis_stays(scenario, tmp_path):
    source, target = tmp_path / "in.pcapng", tmp_path / "out.pcapng"
    cli("simulate", scenario, "--signals", 2, "-w", source)
    cli("decode", "-q", source, "-w", target, "--anonymise")
    assert diagnosis(target) == diagnosis(source)


def test_the_codes_need_no_secret_and_a_wrong_one_stays_wrong(tmp_path):
    signal = a_signal()
    for harm in (Harm.CHECK_CODE, Harm.SAFETY_CODE):
        signal.link.wait(0.1)
        signal.link.pdu(P, 6220, harm=harm)
    signal.link.wait(1)
    capture = packets(signal, check="C", safety=SafetyCode(SECRET_IV))
    target, _ = anonymised(tmp_path, pcap(capture), *IV_OPTION)
    result = read(target)
    assert Counter(result.rules) == {"bad-crc": 1, "bad-safety-code": 1}
    assert result.summary.links[0].safety_code == "8 bytes, verified"
    assert left_in(target, [frame[-12:-4] for _, frame in capture]) == []


def test_codes_that_could_not_be_verified_do_not_become_right(tmp_path):
    capture = packets(a_signal(), safety=SafetyCode(SECRET_IV))
    target, told = anonymised(tmp_path, pcap(capture))
    assert read(target).summary.links[0].safety_code == "8 bytes, unverified"
    assert "do not verify" in told and left_in(target, [f[-8:] for _, f in capture]) == []


def test_an_unknown_payload_is_blanked(tmp_path):
    signal = a_signal()
    head = said(signal)[-2][2][3:43]
    signal.link.send(P, b"\x30\x77\x00" + head + b"Hauptbahnhof")
    target, told = anonymised(tmp_path, pcap(packets(signal)))
    assert read(target).telegrams[-1].data[43:] == bytes(12) and "1 telegram" in told


def test_a_name_in_the_place_of_values(tmp_path):
    signal = a_signal()
    signal.link.send(P, said(signal)[-2][2][:43] + b"KOBLENZ".ljust(18, b"_"))
    target, _ = anonymised(tmp_path, pcap(packets(signal)))
    assert left_in(target, [b"KOB", b"LEN"]) == []
    assert read(target).rules == read(tmp_path / "in.pcap").rules != []


def test_a_malformed_pdu_keeps_its_right_code(tmp_path):
    signal = a_signal()
    signal.link.pdu(P, 6220, bytes(14))
    signal.link.wait(1)
    target, _ = anonymised(tmp_path, pcap(packets(signal)))
    assert read(target).rules == read(tmp_path / "in.pcap").rules == ["malformed-pdu"]


def test_a_text_log(tmp_path):
    log = "".join(f"12:00:0{n} Hbf {e.hex(' ')}\n" for n, (*_, e) in enumerate(said(SIGNAL)))
    target, _ = anonymised(tmp_path, log.encode(), name="hbf.log")
    before = read(tmp_path / "hbf.log")
    assert read(target).names == before.names
    assert left_in(target, [*secrets_of(before), b"Hbf", b"hbf"]) == []


def test_with_the_table_two_excerpts_fit_together(tmp_path):
    table = "--anonymise-map", tmp_path / "table.json"
    first, second = started(number=1), started(number=2)
    names = []
    for signals in ([second], [first], [first, second]):
        target, _ = anonymised(tmp_path, pcap(packets(*signals)), *table)
        names.append({each.secondary for each in read(target).summary.sessions})
    assert names[0] != names[1] and names[0] | names[1] == names[2]
    assert json.loads(table[1].read_bytes())["names"]["DELS000000002"] in names[0]


@pytest.mark.parametrize("content", [b"", b"[]", b'{"format": 1}', b"\xff", b"Name\nN1\n"])
def test_a_file_that_is_no_table_is_refused_and_kept(content, tmp_path):
    table = saved(tmp_path / "table", content)
    options = "-w", tmp_path / "out", "--anonymize-map", table
    assert "no table" in cli("decode", CAPTURES / "healthy.pcapng", *options, status=2).stderr
    assert table.read_bytes() == content and not (tmp_path / "out").exists()


def test_without_a_file_it_is_refused():
    assert "-w" in cli("decode", CAPTURES / "healthy.pcapng", "--anonymize", status=2).stderr


@given(st.lists(st.ip_addresses(network="10.1.0.0/20"), min_size=2, max_size=8, unique=True))
def test_subnets_stay_as_they_were(addresses):
    stand_ins = StandIns()
    new = {int(each): int.from_bytes(stand_ins.ip_address(str(each))) for each in addresses}
    for a, b in combinations(new, 2):
        assert (a ^ b).bit_length() == (new[a] ^ new[b]).bit_length()
    assert not any(each >> 24 == 10 for each in new.values())


@needs("tshark")
def test_wireshark_finds_the_checksums_right_and_the_sizes_kept(tmp_path):
    target, _ = anonymised(tmp_path, pcap(PLAIN))
    checks = "-o", "ip.check_checksum:TRUE", "-o", "udp.check_checksum:TRUE"
    fields = "-eframe.len", "-eip.checksum.status", "-eudp.checksum.status"
    rows = tshark("-r", target, *checks, "-Tfields", *fields)
    assert rows == [f"{len(frame)}\t1\t1" for _, frame in PLAIN]


def test_the_report_has_the_same_verdicts_and_no_name(tmp_path):
    inputs = CAPTURES / "tests.pcapng", "--plant", CAPTURES / "tests.csv"
    inputs += "--journal", CAPTURES / "journal.csv"
    plain, hidden = tmp_path / "a.html", tmp_path / "b.html"
    cli("report", *inputs, "-o", plain)
    cli("report", *inputs, "-o", hidden, "--anonymise")
    secrets = [
        b"DELS0",
        b"99N1",
        b"Signal N1",
        b"10.1.0.",
        b"tests.csv",
        b"tests.pcapng",
    ]
    assert left_in(plain, secrets) == secrets and left_in(hidden, secrets) == []
    for mark in "✔✖○":
        assert hidden.read_text("utf-8").count(mark) == plain.read_text("utf-8").count(mark)
