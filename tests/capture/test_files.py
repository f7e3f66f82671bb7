"""File formats. Each form must give the result of the clean file, or say what is missing."""

import bz2
import gzip
import lzma
import struct
import subprocess
import sys

import pytest
from support import BASE_TELEGRAMS, SECOND, base, cli, needs, pcap, read, saved, tshark

from scipdi.capture import streams, wireshark
from scipdi.capture.records import NO_TIME, Frames
from scipdi.capture.source import read_source
from scipdi.errors import InputError

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

BASE = base()


def block(kind, body, order="<", options=()):
    body += bytes(-len(body) % 4)
    for code, value in options:
        body += struct.pack(order + "HH", code, len(value)) + value + bytes(-len(value) % 4)
    size = struct.pack(order + "I", len(body) + 12)
    return struct.pack(order + "I", kind) + size + body + size


def section(order="<"):
    return block(0x0A0D0D0A, struct.pack(order + "IHHq", 0x1A2B3C4D, 1, 0, -1), order)


def interface(link=1, order="<", options=()):
    return block(1, struct.pack(order + "HHI", link, 0, 0), order, options)


def packet(stamp, data, index=0, order="<", options=()):
    head = struct.pack(order + "5I", index, *divmod(stamp, 2**32), len(data), len(data))
    return block(6, head + data, order, options)


def pcapng(capture):
    return section() + interface() + b"".join(packet(t // 1000, data) for t, data in capture)


def mixed_pcapng():
    """Two sections of opposite byte order, with three kinds of interface and foreign blocks."""
    offset = BASE[0][0] // SECOND
    data = section() + interface(101, options=[(9, b"\x09")]) + interface()
    for number, (time, frame) in enumerate(BASE[:30]):
        data += packet(time // 1000, frame, 1) if number % 2 else packet(time, frame[14:])
    data += block(0xBAD, struct.pack("<I", 32473) + b"custom") + block(4, bytes(4))
    data += section(">") + interface(1, ">", [(9, b"\x94"), (14, struct.pack(">q", offset))])
    for time, frame in BASE[30:]:
        data += packet((time - offset * SECOND) * 2**20 // SECOND, frame, order=">")
    return data


def frames_of(path):
    batches = [each for each in read_source(str(path)) if isinstance(each, Frames)]
    return [row for each in batches for row in each.rows[["number", "length", "time"]].tolist()]


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("nano", [False, True])
def test_pcap_in_both_byte_orders_and_time_units(tmp_path, order, nano):
    path = saved(tmp_path / "any name", pcap(BASE, order=order, nano=nano))
    assert read(path).is_base()
    assert [time for _, _, time in frames_of(path)] == [time for time, _ in BASE]


def test_pcapng_with_several_sections(tmp_path):
    assert read(saved(tmp_path / "x", mixed_pcapng())).is_base()


@needs("tshark")
def test_pcapng_has_the_numbers_lengths_and_times_that_tshark_shows(tmp_path):
    path = saved(tmp_path / "x", mixed_pcapng())
    fields = ("-e", "frame.number", "-e", "frame.len", "-e", "frame.time_epoch")
    theirs = [line.split() for line in tshark("-r", path, "-T", "fields", *fields)]
    assert frames_of(path) == [
        (int(n), int(size), int(time[0].replace(".", "")) if time else NO_TIME)
        for n, size, *time in theirs
    ]


def test_simple_packet_blocks_have_no_times(tmp_path):
    blocks = (block(3, struct.pack("<I", len(data)) + data) for _, data in BASE)
    result = read(saved(tmp_path / "x", section() + interface() + b"".join(blocks)))
    assert result.is_base() and result.telegrams[0].time is None


def test_a_drop_count_is_shown(tmp_path):
    drops = block(5, bytes(12), options=[(5, struct.pack("<Q", 7))])
    result = read(saved(tmp_path / "x", pcapng(BASE) + drops))
    assert (result.summary.dropped, list(result.notes)) == (7, ["capture-drops"])


@pytest.mark.parametrize("library", [gzip, lzma, bz2, zstd])
def test_compressed_files(tmp_path, library):
    assert read(saved(tmp_path / "x.pcap", library.compress(pcap(BASE)))).is_base()


@pytest.mark.parametrize("size", [64, 448, 6400])
@pytest.mark.parametrize("make", [lambda: pcap(BASE), mixed_pcapng])
def test_the_size_of_a_read_changes_nothing(tmp_path, monkeypatch, make, size):
    path = saved(tmp_path / "x", make())
    whole = frames_of(path)
    monkeypatch.setattr(streams, "CHUNK_BYTES", size)
    assert frames_of(path) == whole


def test_frames_that_look_like_records_inside_do_not_mislead(tmp_path):
    for form in (pcap, pcapng):
        inner = [(BASE[0][0], bytes(14) + form(BASE[:5])[: 300 + n]) for n in range(4)]
        result = read(saved(tmp_path / "x", form([*inner, *BASE])))
        assert result.is_base() and result.summary.frames == len(BASE) + 4


def test_times_far_apart_in_one_file(tmp_path):
    capture = [(number * 40_000 * SECOND, data) for number, (_, data) in enumerate(BASE)]
    assert [t for _, _, t in frames_of(saved(tmp_path / "x", pcap(capture)))] == [
        t for t, _ in capture
    ]


@pytest.mark.parametrize(
    "damage",
    [
        lambda data: data[:-30],
        lambda data: data[:-95],
        lambda data: data + bytes(5000),
        lambda data: data[:-40] + bytes(5000),
        lambda data: data + b"\xff" * 64,
        lambda data: gzip.compress(data)[:-20],
    ],
)
@pytest.mark.parametrize("form", [pcap, pcapng])
def test_a_damaged_tail_costs_nothing_before_it(tmp_path, form, damage):
    result = read(saved(tmp_path / "x", damage(form(BASE))))
    assert result.is_base() and "capture-truncated" in result.notes


@pytest.mark.parametrize(("snap", "telegrams"), [(60, []), (96, []), (128, BASE_TELEGRAMS[:1])])
def test_a_snap_length_blames_nobody(tmp_path, snap, telegrams):
    result = read(saved(tmp_path / "x", pcap(BASE, snap=snap)))
    assert (result.rules, result.names[:1]) == ([], telegrams)
    assert "--pkt-size 0" in result.notes["frame-cut"]


@pytest.mark.parametrize(
    ("name", "data", "cause"),
    [
        ("x.pcap", b"", "is empty"),
        ("x.pcap", pcap(BASE).decode("cp437").encode("utf-16"), "UTF-16"),
        ("x.etl", b"\0\0\1\0" + bytes(200), "pktmon etl2pcap"),
        ("x.txt", b"Dear supplier,\nplease find attached\n", "no line of it holds a telegram"),
        ("x.gz", b"\x1f\x8b" + bytes(30), "the packed data is damaged"),
        ("x.pcap", b"\x89PNG\r\n\x1a\n" + bytes(200), "not pcap, pcapng or a text log"),
        ("x.bin", bytes(range(256)), "not pcap, pcapng or a text log"),
    ],
    ids=["empty", "powershell", "etl", "text", "gzip", "picture", "binary"],
)
def test_an_unreadable_input_names_its_cause(tmp_path, name, data, cause):
    result = cli("decode", saved(tmp_path / name, data), status=2)
    assert (result.stdout, cause in result.stderr) == ("", True)


@needs("editcap")
@pytest.mark.parametrize(
    "form",
    ["netmon2", "snoop", "modpcap", "nokiapcap", "rh6_1pcap", "commview-ncf", "nettl", "k12text"],
)
def test_formats_that_only_wireshark_reads(tmp_path, form):
    source = saved(tmp_path / "x.pcap", pcap([(BASE[0][0], bytes(60)), *BASE]))
    subprocess.run(["editcap", "-F", form, source, tmp_path / "other"], check=True)
    result = read(tmp_path / "other")
    assert result.is_base() and not result.notes
    assert (result.summary.frames, result.telegrams[0].frame) == (len(BASE) + 1, 8)


def erf(capture):
    """Endace's records of type Ethernet: a link that only Wireshark can take off."""
    return b"".join(
        struct.pack("<Q", time * 2**32 // SECOND)
        + struct.pack(">BBHHH2x", 2, 4, 18 + len(data), 0, len(data))
        + data
        for time, data in capture
    )


@needs("tshark")
@pytest.mark.parametrize(("cut", "notes"), [(None, []), (-20, ["capture-truncated"])])
def test_a_format_with_a_link_of_its_own(tmp_path, cut, notes):
    result = read(saved(tmp_path / "x", erf(BASE)[:cut]))
    assert result.is_base() and list(result.notes) == notes
    assert result.telegrams[0].time == pytest.approx(BASE[6][0] / SECOND, abs=1e-6)


def test_without_tshark_the_remedy_is_named(tmp_path, monkeypatch):
    monkeypatch.setattr(wireshark, "find_tshark", lambda: None)
    with pytest.raises(InputError, match="Install Wireshark"):
        read(saved(tmp_path / "x", b"snoop\0\0\0" + bytes(100)))


def test_following_ends_when_the_file_is_begun_anew(tmp_path):
    path = saved(tmp_path / "x", pcap(BASE))
    records = read_source(str(path), follow=True)
    assert len(next(records).rows) == len(BASE)
    saved(path, pcap([]))
    (damage,) = records
    assert "replaced or begun anew" in damage.message


def test_a_format_that_only_wireshark_reads_cannot_be_followed(tmp_path):
    path = saved(tmp_path / "x", b"snoop\0\0\0" + bytes(600))
    assert "--follow needs pcap" in cli("decode", "--follow", path, status=2).stderr
