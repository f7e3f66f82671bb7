"""Whatever the bytes, the result is a summary or a clear error."""

from contextlib import suppress

from capture.test_archives import CHANNELS, tarred, zipped
from capture.test_files import mixed_pcapng
from capture.test_logs import log
from capture.test_notations import FRAMES, NOTATIONS
from hypothesis import given
from hypothesis import strategies as st
from network.test_network import FORMS, segments
from network.test_wrappers import STANDARD, UNLISTED, wrapped
from support import analyse, base, packets, pcap, read, said, saved, started
from transport.bare.test_bare_tcp import stream
from transport.bare.test_grpc import OPENING, talk
from views.test_report import rendered

from scipdi.capture import wireshark
from scipdi.errors import InputError
from scipdi.layers.sci import PROTOCOL_TYPES, Role
from scipdi.plant import load_plant
from scipdi.views.data.records import event_row
from scipdi.views.filters.expression import compile_filter
from scipdi.views.filters.rows import rows
from scipdi.views.text.listing import Listing

BASE = base(safety_size=0)  # with no code, damage reaches every stage
SAMPLES = [
    pcap(BASE),
    mixed_pcapng(),
    pcap(segments(30), 101),
    pcap(stream(said(started()), size=lambda: 30), 101),
    pcap([(time, bytes(FORMS["ERSPAN II"][1](frame))) for time, frame in BASE[:12]]),
    log("ISO time").encode(),
    *(
        "\n".join(NOTATIONS[name](f) for _, f in FRAMES[3:6]).encode()
        for name in ("kernel", "Java")
    ),
    *(pcap(wrapped(wrap, BASE[:8]), link) for link, wrap in (STANDARD["TZSP"], UNLISTED["GTP"])),
    pcap(stream(OPENING + talk("nested")), 101),
    zipped(CHANNELS),
    tarred(CHANNELS, "gz"),
]
PLANT = b'format = 1\n[timers]\nanswer = 3\n[[element]]\ntechnical = "A"\nchecksum = "ab"\n'


@st.composite
def mutated(draw, samples):
    data = bytearray(draw(st.sampled_from(samples)))
    for _ in range(draw(st.integers(1, 12))):
        at, new = draw(st.integers(0, len(data))), draw(st.binary(max_size=4))
        data[at : at + draw(st.sampled_from([len(new)] * 9 + [0, 5]))] = new
    return bytes(data)


def show(result):
    """Everything that is analysed can also be shown, and no wire text gets out raw."""
    listing = Listing(100, tree=True, dump=True)
    for event in result.events:
        assert all(text.isprintable() for line in listing.lines(event) for text, _ in line)
        assert event_row(event)["event"]
        assert str(event).isprintable()
    told = sum(sum(each.counts.values()) for each in result.incidents)
    assert told == result.summary.errors + result.summary.warnings
    return result.events


@given(data=mutated(SAMPLES))
def test_damaged_files(tmp_path, monkeypatch, data):
    monkeypatch.setattr(wireshark, "find_tshark", lambda: None)
    with suppress(InputError):
        result = read(saved(tmp_path / "x", data), rasta_events=len(data) % 2)
        assert sum(result.summary.contents.values()) == result.summary.frames
        show(result)


telegrams = st.builds(
    lambda protocol, kind, names, payload: bytes([protocol, kind, 0]) + names + payload,
    st.sampled_from([*PROTOCOL_TYPES, 0x30, 0x30, 0xEE]),
    st.integers(0, 0x2C),
    st.just(b"DEEIL00000001_______99N1________________") | st.binary(min_size=38, max_size=40),
    st.binary(max_size=20),
)


@given(st.lists(st.tuples(st.sampled_from(Role), telegrams), max_size=12))
def test_any_telegrams_in_any_order(sent):
    signal = started()
    for role, data in sent:
        signal.link.send(role, data, after=0.7)
    result = analyse(packets(signal))
    assert [each.data for each in result.telegrams[7:]] == [data for _, data in sent]
    assert "</html>" in rendered(show(result))


@given(data=mutated([PLANT]))
def test_damaged_plant_files(tmp_path, data):
    try:
        assert load_plant(saved(tmp_path / "x.toml", data)).timers.answer > 0
    except InputError as error:
        assert "x.toml" in str(error)


ROWS = rows(analyse(BASE).events)
WORDS = "sci sci.type sci.sender rule rasta.type == != > in { } .. , ( ) ! && || contains matches"
WORDS += ' & [0:2] [-1] 1 0x30 1.5 01:ff "a" "(" "\u0100" proceed sci.ls.basic_aspect sci.name'


@given(st.lists(st.sampled_from(WORDS.split()), min_size=1, max_size=7))
def test_any_filter(words):
    try:
        assert {compile_filter(" ".join(words)).test(row) for row in ROWS} <= {True, False}
    except InputError as error:
        assert "^" in str(error)
