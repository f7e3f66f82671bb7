"""A Wireshark user's habits. Where tshark can do the same, its output is the expected value."""

import csv
import io
import re
import shlex
import struct
import subprocess
import time
from ipaddress import IPv6Address

import pytest
from network.test_network import segments
from support import (
    CAPTURES,
    SCIPDI,
    P,
    base,
    cli,
    cli_json,
    needs,
    packets,
    pcap,
    read,
    saved,
    tshark,
)

from scipdi.cli.helping import EXAMPLES
from scipdi.cli.tshark import with_command
from scipdi.views import times

HEALTHY, REJECTED = CAPTURES / "healthy.pcapng", CAPTURES / "rejected.pcapng"
READERS = ["decode", "check", "sessions", "links", "diagnose", "accept", "plant"]
zones = pytest.mark.skipif(not hasattr(time, "tzset"), reason="TZ does not set the time zone here")


@pytest.fixture
def berlin(monkeypatch):
    monkeypatch.setenv("TZ", "Europe/Berlin")
    time.tzset()
    times._second.cache_clear()
    yield
    times._second.cache_clear()


@pytest.fixture(scope="module")
def plugin(tmp_path_factory):
    path = tmp_path_factory.mktemp("lua") / "scipdi.lua"
    cli("wireshark", "-o", path)
    return "-X", f"lua_script:{path}"


@pytest.fixture(scope="module")
def mixed(tmp_path_factory):
    """Channel 1 is IPv4. Channel 2 is IPv6, in VLAN 5."""

    def moved(frame):
        if frame[27] == 1:
            return frame
        hosts = b"".join(IPv6Address(f"fd00::{frame[at]}").packed for at in (29, 33))
        ipv6 = struct.pack(">IHBB", 6 << 28, len(frame) - 34, 17, 64) + hosts
        return frame[:12] + bytes.fromhex("8100 0005 86dd") + ipv6 + frame[34:]

    frames = [(moment, moved(frame)) for moment, frame in base()]
    return saved(tmp_path_factory.mktemp("mixed") / "x.pcap", pcap(frames))


def fields(*names):
    return ["-T", "fields", *(word for name in names for word in ("-e", name))]


def lines(*arguments):
    return cli(*arguments).stdout.splitlines()


@pytest.mark.parametrize(
    "words",
    [[REJECTED], ["-r", REJECTED], ["-nr", REJECTED], [f"--read-file={REJECTED}", "-n", "-l"]],
)
def test_without_a_command_a_file_is_decoded(words):
    assert lines(*words) == lines("decode", REJECTED)


def test_a_file_may_have_any_name(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name in ("night", "-n"):
        saved(tmp_path / name, HEALTHY.read_bytes())
    assert lines("night") == lines("-r", "-n") == lines("--", "-n") == lines("decode", HEALTHY)
    assert "Did you mean 'decode'?" in cli("decod", "night", status=2).stderr


@pytest.mark.parametrize("command", READERS)
def test_every_command_that_reads_files_takes_r(command):
    status = int(command == "accept")
    theirs = cli(command, "-nqr", HEALTHY, "-c", 60, status=status).stdout
    assert theirs == cli(command, HEALTHY, "-q", "-c", 60, status=status).stdout != ""


def test_r_keeps_the_order_of_files():
    station = CAPTURES / "station.pcapng"
    changes = cli_json("compare", "-r", HEALTHY, station, status=1)[:-1]
    assert "appeared" in {each["what"] for each in changes}
    assert changes == cli_json("compare", HEALTHY, "-r", station, status=1)[:-1]


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("-D", "interfaces"),
        ("--list-interfaces", "interfaces"),
        ("-i 2 -w x", "live -i 2 -w x"),
        ("-w x -nieth0", "live -w x -nieth0"),
        ("--interface=eth0", "live --interface=eth0"),
        ("-ni - -V", "decode -nr - -V"),
        ("-v", "--version"),
    ],
)
def test_the_command_is_found_from_the_flags(typed, meant):
    assert with_command(typed.split(), EXAMPLES) == meant.split()


def test_standard_input_is_read_no_further_than_c():
    command = [*SCIPDI, "-r", "-", "-c", "7", *fields("frame.number", "sci.name")]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        process.stdin.write(pcap(base()[:12]))
        process.stdin.flush()
        assert process.stdout.read().split() == [b"7", b"Cd_PDI_Version_Check"]


@pytest.mark.parametrize(
    ("words", "advice"),
    [
        ("-qz io,stat,1", "`scipdi links`"),
        ("-d udp.port==8888,rasta", "found on every port"),
        ("-T json", "--format json"),
        ("-f udp", "use -Y"),
        ("-o tls.keylog_file:keys.log", "--keylog"),
        ("-o tcp.desegment_tcp_streams:TRUE", "no preferences"),
        ("-e sci.name", "need -T fields"),
        ("-T fields", "at least one -e"),
        ("-T fields -e ip.source", "Did you mean ip.src?"),
        ("-T fields -e sci -E header=yes", "header takes y or n"),
        ("-T fields -e sci -E head=y", "the options are bom, header"),
        ("-T fields -e _ws.col.Info", "Use sci.name"),
        ("-T fields -e frame.len", "len(sci)"),
        ("-Y arp.opcode", "Use Wireshark"),
        ("-t adoy", "Use -t ad"),
        ("--hexdump=all", "Use -x"),
        ("sci.type == 2", 'as -Y "FILTER"'),
        ("ip.src==10.1.0.1", 'as -Y "FILTER"'),
        ("-i lo", "without -i"),
        ("-c 0", "Usage: scipdi decode [OPTIONS] FILE..."),
        ("-r", "needs the name of a file"),
        ("-Y", "requires an argument"),
    ],
)
def test_what_we_lack_says_what_to_use(words, advice):
    assert advice in cli("-r", HEALTHY, *words.split(), status=2).stderr


@pytest.mark.parametrize(
    ("words", "advice"), [("udp port 8888", '-f "FILTER"'), ("-a packets:3", "Use -c N")]
)
def test_what_live_lacks_says_what_to_use(words, advice):
    assert advice in cli("-i", "lo", *words.split(), status=2).stderr


def test_each_flag_of_tshark_4_0_works_or_says_what_to_use():
    flags = [f"-{letter}" for letter in "fspIByLcab2MRYnNdHwCFVOPSxTjJeEtulqQgWXUzoKG"]
    flags += ["--color", "--linktype", "--disable-protocol", "--log-level", "--capture-comment"]
    for flag in flags:
        # The file is missing, so even a flag that works ends in a complaint.
        assert "No such option" not in cli("-r", "missing.pcap", flag, status=2).stderr, flag


def test_a_value_is_never_taken_for_a_flag():
    assert "identifier -z" in cli("check", HEALTHY, "--element", "-z", status=2).stderr


def test_q_leaves_only_the_result():
    assert lines("-qr", REJECTED) == lines(REJECTED)[-3:]
    assert "illegal-value" not in cli("check", "-q", REJECTED, status=1).stdout
    assert lines("-qr", REJECTED, *fields("sci.name")) == lines(REJECTED, *fields("sci.name"))


@needs("tshark")
@pytest.mark.parametrize("count", [7, 56, 57, 10**6])
def test_c_counts_the_frames_that_are_read(plugin, count, tmp_path):
    options = ["-r", REJECTED, "-c", count, "-Y", "sci && udp.port == 8888", *fields("sci.name")]
    assert lines(*options) == tshark(*plugin, *options)
    cli("-r", REJECTED, "-c", count, "-w", tmp_path / "x")
    assert len(tshark("-r", tmp_path / "x")) == len(tshark("-r", REJECTED, "-c", count))


@zones
@needs("tshark")
@pytest.mark.parametrize(
    "layout",
    [
        "",
        "-E header=y -E separator=,",
        "-Eheader=y -Eseparator=/s -Equote=d -Eaggregator=+",
        "-E occurrence=l -E quote=s -E bom=y",
    ],
)
@pytest.mark.parametrize("channel", ["ip", "ipv6"])
def test_fields_are_printed_as_tshark_prints_them(plugin, mixed, berlin, channel, layout):
    names = "frame.number frame.time frame.time_epoch frame.time_relative ip.src ip.dst ip.addr"
    names += " ipv6.src ipv6.dst ipv6.addr vlan.id udp.port udp.dstport tcp.port rasta.sender"
    names += " rasta.type rasta.sequence sci.type sci.name sci.sender sci.checksum sci.ls.speed"
    names += " eth.src eth.dst eth.addr vlan.priority"
    options = ["-r", mixed, "-Y", f"rasta && {channel}", *fields(*names.split()), *layout.split()]
    ours = lines(*options)
    assert len(ours) > 30 and ours == tshark(*plugin, *options)


@zones
@needs("tshark")
@pytest.mark.parametrize(
    "expression",
    [
        "ip.addr == 10.1.0.11",
        "ip.src == 10.1.0.11",
        "ip.dst != 10.1.0.11",
        "ip.addr !== 10.1.0.11 && ip.src == 10.1.0.0/29",
        "ip.src > 10.1.0.9",
        "eth.src == 02:00:0a:01:00:0b",
        "ip.src > 10.1.0.0/29",
        "ip.dst in {192.168.0.0/16, 10.1.0.2..10.1.0.20}",
        "ip.src[3] == 0x0b || ip.dst & 0.0.0.255 == 0.0.0.12",
        "!ip.addr",
        "ipv6.src == fd00:0::11",
        "ipv6.addr == fd00::/64 && ipv6.dst in {::1, fd00::1}",
        "vlan.id == 5 && udp.port == 8889 && sci.version",
        "(vlan && udp.port == 8888) || sci.reason",
        "udp.srcport in {8000..8888} && !tcp",
        "frame.number in {7, 10}",
        "frame.time_relative > 1.5 && frame.time_relative < 3",
        'frame.time >= "2026-03-14 03:14:02"',
        'frame.time < "Mar 14, 2026 03:14:01.5"',
        'frame.time >= "2026-03-14T02:14:02Z"',
        "len(sci) > 45",
        "len(sci.sender) == 4 && len(udp.port) == 2",
        'lower(sci.sender) == "99n1"',
        'upper(sci.name) contains "PDI_VERSION"',
        'upper(sci.receiver) matches "^99"',
        'string(ip.src) matches "11$"',
        'string(udp.port) contains "889" && string(rasta.sequence) matches "[05]$"',
    ],
)
def test_a_telegram_matches_if_tshark_shows_one_of_its_frames(plugin, mixed, berlin, expression):
    options = ["-r", mixed, "-Y", f"sci && ({expression})"]
    options += fields("rasta.sender", "rasta.sequence", "frame.number")
    first = {}
    for line in tshark(*plugin, *options):
        first.setdefault(line.rpartition("\t")[0], line)
    assert first and lines(*options) == list(first.values())


@needs("tshark")
def test_tcp_ports(plugin, tmp_path):
    path = saved(tmp_path / "x", pcap(segments(1000), 101))
    options = ["-r", path, "-Y", "sci && tcp.port > 0", *fields("ip.src", "tcp.port", "udp.port")]
    assert set(lines(*options)) == set(tshark(*plugin, *options)) != set()


@pytest.mark.parametrize(
    ("expression", "complaint"),
    [
        ("ip.src == 10.1/16", "write 10.1.0.1 or 10.1.0.0/16"),
        ("ipv6.src == 10.1.0.1", "write fd00::1"),
        ('ip.src contains "1"', "needs text or bytes"),
        ("frame.time > 5", "holds a date and time"),
        ("udp == 1", "has no value"),
        ("len(sci)", "compare len(sci) with something"),
        ('upper(udp.port) == "1"', "needs text"),
        ('string(sci) == "1"', "needs a number or an address"),
        ("size(sci) > 1", "len, lower, upper and string"),
    ],
)
def test_a_mistaken_filter_is_explained(expression, complaint):
    assert complaint in cli(HEALTHY, "-Y", expression, status=2).stderr


def test_a_filter_on_copies_changes_no_event():
    assert cli_json(REJECTED, "-Y", "frame.time_relative >= 0") == cli_json(REJECTED)


def test_the_tree_shows_each_copy(mixed):
    copies = [" ".join(each.split()) for each in lines(mixed, "-V", "-c", 8) if "UDP" in each]
    assert [re.sub(r"at [\d:.]+", "at T", each) for each in copies] == [
        "frame 7 UDP 10.1.0.1:8888 → 10.1.0.11:8888, at T",
        "frame 8 UDP [fd00::1]:8889 → [fd00::11]:8889, VLAN 5, at T, +0.2 ms",
    ]
    assert f"at 02:14:{read(mixed).telegrams[0].time % 60:06.3f}" in copies[0]


def test_wire_text_stays_text_in_fields(tmp_path, signal):
    signal.link.send(P, b"\x30\x23\x00" + b'=1,@2\t"'.ljust(20, b"_") + b"B".ljust(20, b"_"))
    options = [saved(tmp_path / "x", pcap(packets(signal))), *fields("sci.sender", "tcp.port")]
    assert '=1,@2\\t"\t' in lines(*options)
    assert '"\'=1,\'@2\\t""",' in lines(*options, "-Eseparator=,", "-Equote=d")


@zones
@pytest.mark.parametrize(
    ("form", "date"),
    [
        ("a", "2026-03-14 03:14:03"),
        ("ad", "2026-03-14 03:14:03"),
        ("u", "2026-03-14 02:14:03"),
        ("r", "2.802"),
        ("e", "1773454443.010"),
    ],
)
def test_csv_ends_with_a_date_that_follows_t(berlin, form, date):
    def table(command):
        text = cli(command, REJECTED, "--format", "csv", "-t", form).stdout
        return list(csv.DictReader(io.StringIO(text)))

    row = next(each for each in table("decode") if each["frame"] == "57")
    assert list(row)[-2:] == ["hex", "date"] and row["time"].startswith("1773454443.010")
    assert re.fullmatch(re.escape(date) + (r"\d{3}" if "." in date else ""), row["date"])
    assert table("diagnose")[0]["start_date"] == row["date"]


@pytest.mark.parametrize("command", EXAMPLES)
def test_help_has_an_example_and_no_python(command):
    text = cli(command, "--help").stdout
    assert EXAMPLES[command] in text and EXAMPLES[command] in cli("--help").stdout
    assert re.findall(r"<\w|\bNone\b", text) == []


@pytest.mark.parametrize(
    "command", [each for each in EXAMPLES if each not in ("live", "interfaces", "browse")]
)
def test_the_example_of_the_help_works(command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    samples = {"night.pcapng": "station.pcapng", "before.pcapng": "station.pcapng"}
    for name, sample in (samples | {"station.csv": "station.csv"}).items():
        saved(tmp_path / name, (CAPTURES / sample).read_bytes())
    assert cli(*shlex.split(EXAMPLES[command])[1:], status=int(command == "accept")).output
