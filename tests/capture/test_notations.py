"""Logs and dumps as other programs write them, and loggers that cut, wrap or garble."""

import base64
import json
import subprocess
import textwrap
import urllib.parse
from datetime import UTC, date, datetime, timedelta

import pytest
from capture.test_logs import TELEGRAMS, moment
from support import HANDSHAKE, SECOND, Result, needs, packets, pcap, read, saved, started

from scipdi.capture.formats.log import reader
from scipdi.pipeline.analyzer import Analyzer
from scipdi.pipeline.points.reading import read_inputs
from scipdi.settings import Settings

FRAMES = packets(started())[::2]  # only the handshake
PACKETS = [(time, frame[14:]) for time, frame in FRAMES]
TAGGED = [(time, frame[:12] + b"\x81\0\0\5" + frame[12:] + bytes(4)) for time, frame in FRAMES]
THINGS = {
    "telegrams": TELEGRAMS,
    "PDUs": [(time, frame[42:]) for time, frame in FRAMES],
    "frames": FRAMES,
    "packets": PACKETS,
    "tags": TAGGED,
}
SAID = [data for _, data in TELEGRAMS]


def each(form, between=" "):
    return lambda data: between.join(form(byte) for byte in data)


def rows(size, form):
    return lambda data: "\n".join(form(n, data[n : n + size]) for n in range(0, len(data), size))


def wrapped(width, form):
    """A notation whose lines are wrapped as by a terminal, even inside a word."""
    return lambda data: rows(width, lambda _, text: text.rstrip())(form(data))


def text(data):
    return "".join(chr(byte) if 32 <= byte < 127 else "." for byte in data)


def signed(byte):
    return byte - 256 * (byte > 127)


def spaced(data):
    return data.hex(" ")


def b64(data):
    return base64.b64encode(data).decode()


NOTATIONS = {
    "unpadded": each("{:X}".format),
    "sign-extended": each(lambda b: f"{signed(b) & 0xFFFFFFFF:02x}"),
    "sign-extended, no blanks": each(lambda b: f"{signed(b) & 0xFFFFFFFF:02X}", ""),
    "sign-extended to 16 bits": each(lambda b: f"0x{signed(b) & 0xFFFF:02x}", ", "),
    "padded to 32 bits": each("0x{:08x}".format),
    "dashes": lambda d: d.hex("-").upper(),
    "dots": lambda d: d.hex("."),
    "brackets": each("[{:02X}]".format, ""),
    "escapes with no quotes": each("\\x{:02x}".format, ""),
    "assembler": each("{:02X}h".format, ","),
    "PLC": each("16#{:02X}".format, ", "),
    "Java source": each("(byte) 0x{:02X}".format, ", "),
    "words of 32 bits": lambda d: d.hex(" ", -4),
    "decimal": lambda d: f"rx {list(d)}",
    "Go": lambda d: f"[{each(str)(d)}]",
    "Java": lambda d: str([signed(byte) for byte in d]),
    "Node's JSON": lambda d: json.dumps({"type": "Buffer", "data": list(d)}),
    "octal": each("{:03o}".format),
    "Python": lambda d: f"DEBUG:bench:sent {d!r}",
    "bytearray": lambda d: f"it's {bytearray(d)} for 'N1'",
    "strace": lambda d: 'sendto(3, "' + each("\\{:03o}".format, "")(d) + f'", {len(d)}, 0)',
    "JSON string": lambda d: json.dumps({"level": "info", "raw": d.decode("latin-1")}),
    "base64": lambda d: json.dumps({"id": "0123456789abcdef" * 2, "message": b64(d)}),
    "base64 for URLs": lambda d: "data=" + base64.urlsafe_b64encode(d).decode().rstrip("="),
    "XML": lambda d: f'<pdu dir="tx" len="{len(d)}">{d.hex().upper()}</pdu>',
    "trace id": lambda d: f"trace={'5a17' * 8} payload={d.hex()}",
    "columns": lambda d: f"17,TX,{spaced(d)},{len(d)},12",
    "length first": lambda d: f"{len(d):02x} {len(d) >> 8:02x} {spaced(d)}",
    "rows of 16": rows(16, lambda n, d: spaced(d)),
    "rows of 8": rows(8, lambda n, d: each("0x{:02x},".format)(d) + f" /* {text(d)} */"),
    "rows with a prefix": rows(16, lambda n, d: f"I ({9990 + n}) sci: {spaced(d)}"),
    "rows with text": rows(16, lambda n, d: f"{spaced(d):<50}{text(d)}"),
    "double-spaced rows": rows(16, lambda n, d: spaced(d) + "\n"),
    "hanging rows": rows(24, lambda n, d: f"{'' if n else 'TX N1':<8}{spaced(d)}"),
    "decimal offsets": rows(10, lambda n, d: f"{n:04d}: {spaced(d)}"),
    "addresses": rows(16, lambda n, d: f"0x{0x2000FFE8 + n:08X}: {spaced(d):<48} |{text(d)}|"),
    "offsets like bytes": rows(16, lambda n, d: f"{n:04x} {d.hex(' ', -2)}"),
    "kernel": rows(16, lambda n, d: f"kernel: sci: {n:08x}: {spaced(d):<47}  {text(d)}"),
    "OpenSSL": rows(
        16,
        lambda n, d: (
            f"{n:04x} - {'-'.join(filter(None, map(spaced, (d[:8], d[8:])))):<49}{text(d)}"
        ),
    ),
    "PEM": lambda d: "-----BEGIN-----\n" + textwrap.fill(b64(d), 64) + "\n-----END-----",
    "wrapped by words": lambda d: textwrap.fill(f"tx {list(d)}", 72),
    "wrapped at 80": wrapped(80, lambda d: f"bench TX {spaced(d)}"),
    "wrapped at 79": wrapped(79, lambda d: f"TX {d.hex()}"),
    "wrapped decimal": wrapped(80, lambda d: f"TX {list(d)}"),
    "wrapped Python": wrapped(60, lambda d: f"TX {d!r}"),
    "braces": each("{{{:02X}}}".format, ""),
    "underscores": lambda d: d.hex("_"),
    "Siemens": each("B#16#{:02X}".format, ", "),
    "HTML": lambda d: f"<td>{d.hex(' ').replace(' ', '&nbsp;')}</td>",
    "an element a byte": each("<b>{}</b>".format, ""),
    "sign-extended decimal": each(lambda b: str(signed(b) & 0xFFFFFFFF)),
    "codes among text": each(lambda b: chr(b) if 32 < b < 123 else f"{{{b:02X}}}", ""),
    "URL": lambda d: "GET /send?d=" + urllib.parse.quote(d),
    "Python in JSON": lambda d: json.dumps({"message": f"sent {d!r}"}),
    "a dump in JSON": lambda d: json.dumps({"log": NOTATIONS["kernel"](d)}),
    "a dump in syslog": lambda d: NOTATIONS["decimal offsets"](d).replace("\n", "#012"),
    "offsets of two digits": rows(16, lambda n, d: f"{n:02X} {spaced(d)}"),
    "numbered rows": rows(16, lambda n, d: f"{n // 16 + 1:02d}: {spaced(d)}"),
    "gdb": rows(8, lambda n, d: f"{0xE000 + n:#x} <buf+{n}>:\t{each('{:#04x}'.format)(d)}"),
    "wrapped base64": wrapped(50, lambda d: f"TX {b64(d)}"),
}


def written(tmp_path, form, things=TELEGRAMS):
    return saved(tmp_path / "x", "".join(form(data) + "\n" for _, data in things).encode())


def parsed(data, size=2**16):
    """Analyze a log in chunks of `size` bytes, without asking Wireshark first."""
    chunks = (data[n : n + size] for n in range(0, len(data), size))
    return Result(Analyzer().run(reader.read(chunks, "latin-1", "x", None)))


def is_all_of(thing, result):
    said = SAID if thing == "telegrams" else SAID[: len(HANDSHAKE)]
    assert ([each.data for each in result.telegrams], result.rules, result.notes) == (said, [], {})
    return True


@pytest.mark.parametrize("thing", THINGS)
@pytest.mark.parametrize("notation", NOTATIONS)
def test_any_notation_of_any_thing(tmp_path, notation, thing):
    result = parsed(written(tmp_path, NOTATIONS[notation], THINGS[thing]).read_bytes())
    assert is_all_of(thing, result)


@pytest.mark.parametrize("notation", NOTATIONS)
def test_a_log_that_comes_line_by_line(tmp_path, notation):
    lines = written(tmp_path, NOTATIONS[notation]).read_bytes().splitlines(keepends=True)
    result = Result(Analyzer().run(reader.read(iter(lines), "latin-1", "x", None)))
    assert is_all_of("telegrams", result)


@pytest.mark.parametrize("notation", NOTATIONS)
def test_an_illegal_value_shows_in_any_notation(tmp_path, notation):
    things = [*TELEGRAMS[:5], (0, SAID[5][:-1] + b"\3"), *TELEGRAMS[6:]]
    assert read(written(tmp_path, NOTATIONS[notation], things)).rules == ["illegal-value"]


@pytest.mark.parametrize(
    "notation", ["dashes", "decimal", "Python", "base64", "addresses", "columns"]
)
@pytest.mark.parametrize("change", [lambda d: d[:-2], lambda d: d + b"\0"], ids=["short", "long"])
def test_a_log_that_can_write_whole_telegrams_shows_a_wrong_length(tmp_path, notation, change):
    things = [*TELEGRAMS[:10], (0, change(SAID[10])), *TELEGRAMS[11:]]
    assert read(written(tmp_path, NOTATIONS[notation], things)).errors == ["wrong-length"]


TOOLS = ["xxd", "xxd -p", "xxd -i", "xxd -g1 -c12", "hexdump -C", "hexdump", "od -Ax -tx1z"]
TOOLS += ["od -tx1", "od -x", "od -b", "od -An -tu1", "od -Ad -td1", "base64"]


@pytest.mark.parametrize("thing", ["telegrams", "frames"])
@pytest.mark.parametrize("tool", [pytest.param(t, marks=needs(t.split()[0])) for t in TOOLS])
def test_what_the_usual_tools_print(tool, thing):
    runs = (subprocess.run(tool.split(), input=d, capture_output=True) for _, d in THINGS[thing])
    result = parsed(b"".join(each.stdout for each in runs))
    assert is_all_of(thing, result)


ANALYZERS = ["tcpdump -tttt -nXXr", "tcpdump -tt -nxr", "tshark -t ad -Pxr"]


@pytest.mark.parametrize("tool", [pytest.param(t, marks=needs(t.split()[0])) for t in ANALYZERS])
def test_what_analyzers_print_with_foreign_frames_among(tmp_path, tool):
    arp = FRAMES[0][0], FRAMES[0][1][:12] + b"\x08\6\0\1\x08\0\6\4\0\1" + bytes(38)
    path = saved(tmp_path / "x.pcap", pcap([arp, *FRAMES[:9], arp, *FRAMES[9:]]))
    dump = subprocess.run([*tool.split(), path], capture_output=True, check=True).stdout
    result = read(saved(tmp_path / "x", dump))
    assert is_all_of("frames", result)
    assert result.telegrams[0].time == pytest.approx(TELEGRAMS[0][0] / SECOND, abs=1e-5)


def test_a_last_byte_that_equals_the_count_of_the_others(tmp_path):
    answer = SAID[1][:-2] + bytes([200, len(SAID[1]) - 1])
    things = [TELEGRAMS[0], (0, answer), *TELEGRAMS[2:]]
    result = read(written(tmp_path, NOTATIONS["decimal"], things))
    assert result.is_base() and result.telegrams[1].data == answer


def test_several_telegrams_in_a_line(tmp_path):
    things = [(0, b"".join(SAID[n : n + 3])) for n in range(0, len(SAID), 3)]
    assert read(written(tmp_path, spaced, things)).is_base()


CUTS = {
    "bytes": lambda size: lambda d: spaced(d[:size]),
    "bytes, counted": lambda size: lambda d: f"{spaced(d[:size])} (len={len(d)})",
    "Node": lambda size: (
        lambda d: f"<Buffer {spaced(d[:size])}{' ... 9 more bytes' * (len(d) > size)}>"
    ),
    "columns": lambda size: lambda d: f"{'TX' * (d[1] % 3)} {spaced(d)}"[: 2 * size + 41],
    "columns, no blanks": lambda size: lambda d: f"{'T' * (d[1] % 3)} {d.hex()}"[: 2 * size],
    "Python": lambda size: lambda d: repr(d)[: size + 30],
    "base64": lambda size: lambda d: b64(d)[: size + 20],
    "dump": lambda size: lambda d: NOTATIONS["addresses"](d[:size]),
}


@pytest.mark.parametrize("size", [20, 43, 45, 50, 52, 60])
@pytest.mark.parametrize("cut", CUTS)
def test_a_logger_that_cuts_blames_nobody(tmp_path, cut, size):
    for things in (TELEGRAMS, THINGS["PDUs"]):
        result = parsed(written(tmp_path, CUTS[cut](size), things).read_bytes())
        assert result.rules == [] and "The logger may have cut it" in result.notes["frame-cut"]


# Only the lines that follow tell how to read these.
IN_FILES = {
    "a byte a line": lambda d: json.dumps(list(d), indent=2),
    "negative hex": each(lambda b: f"{signed(b):02x}"),
    "interrupted": rows(
        16, lambda n, d: ("%LINK-3: up\n" if n == 48 else "") + f"{n:04x}: {spaced(d)}"
    ),
}


@pytest.mark.parametrize("thing", ["telegrams", "PDUs"])
@pytest.mark.parametrize("notation", IN_FILES)
def test_notations_of_whole_files(tmp_path, notation, thing):
    assert is_all_of(thing, read(written(tmp_path, IN_FILES[notation], THINGS[thing])))


def test_the_line_numbers_of_an_editor_are_no_bytes(tmp_path):
    lines = written(tmp_path, NOTATIONS["rows of 16"], THINGS["PDUs"]).read_text().splitlines()
    numbered = "".join(f"{number}  {line}\n" for number, line in enumerate(lines, 1042))
    assert is_all_of("PDUs", parsed(numbered.encode()))


def test_a_bench_that_logs_both_ends_repeats_nothing(tmp_path):
    result = read(written(tmp_path, lambda data: f"TX {spaced(data)}\nRX {spaced(data)}"))
    assert result.is_base() and list(result.notes) == ["capture-duplicates"]
    once = read(written(tmp_path, spaced, [*TELEGRAMS[:8], *TELEGRAMS[7:]]))
    assert once.errors == ["repeated-telegram"]


SURPLUSES = [
    lambda d: d + b"\x12\x34",
    lambda d: d.ljust(128, b"\0"),
    lambda d: d + bytes(-len(d) % 16),
]


@pytest.mark.parametrize("more", SURPLUSES)
def test_a_logger_that_adds_bytes_blames_nobody(tmp_path, more):
    result = read(written(tmp_path, lambda data: spaced(more(data))))
    assert result.is_base() and list(result.notes) == ["log-surplus"]


GARBLERS = {
    "UTF-8": lambda d: spaced(d.decode("latin-1").encode()),
    "replacement characters": lambda d: json.dumps(d.decode("utf-8", "replace")),
    "doubled 0xFF": lambda d: spaced(d.replace(b"\xff", b"\xff\xff")),
    "dropped high bytes": lambda d: spaced(bytes(byte for byte in d if byte < 128)),
    "two notations": lambda d: str(list(d)) if d[3:8] == b"DEEIL" else spaced(d),
}


@pytest.mark.parametrize("name", GARBLERS)
def test_a_logger_that_garbles_blames_nobody(tmp_path, name):
    result = read(written(tmp_path, GARBLERS[name]))
    assert (result.rules, result.summary.incomplete) == ([], True)


@pytest.mark.parametrize("form", [spaced, bytes.hex, NOTATIONS["rows of 16"], NOTATIONS["kernel"]])
def test_noise_on_a_serial_line_blames_nobody(form):
    before, line, after = (
        "".join(form(data) + "\n" for data in part) for part in (SAID[:7], SAID[7:8], SAID[8:])
    )
    for at in range(0, len(line) - 1, 7):
        for noise in ("", "~"):
            result = parsed((before + line[:at] + noise + line[at + 1 :] + after).encode())
            assert result.rules == [], line[:at] + noise + line[at + 1 :]
            assert result.summary.incomplete or len(result.telegrams) == len(SAID)


def test_the_same_telegram_in_two_notations_counts_once(tmp_path):
    result = read(written(tmp_path, lambda data: f"{spaced(data)}\nas text: {data!r}"))
    assert result.is_base() and not result.notes


def test_a_log_in_an_unknown_notation_beside_a_capture_is_named(tmp_path):
    written(tmp_path, each("{:08b}".format))
    saved(tmp_path / "night.pcap", pcap(FRAMES))
    result = read(tmp_path)
    assert result.names == HANDSHAKE and "12 runs of bytes" in result.notes["unread-traffic"]


WHEN = datetime(2026, 9, 21, 14, 13, 20, 250000, UTC)
DATES = [
    "21/09/2026 14:13:20.250",
    "9/21/2026 2:13:20.250 PM",
    "21.09.26 14:13:20,250",
    "2026/09/21-14:13:20.250",
    "21-Sep-2026 14:13:20:250",
    "21. September 2026 14:13:20.250",
    "Sep 21, 2026 2:13:20.250 PM",
    "Mon Sep 21 16:13:20.250 CEST 2026",
    "[21/Sep/2026:15:13:20.250 +0100]",
    "14:13:20.250 UTC Mon Sep 21 2026",
    "20260921T141320.250Z",
    "2026-09-21T10:43:20.2500000-03:30",
    '"2026-09-21","14:13:20.250",',
    "2026-09-21_14-13-20.250",
    "21.9.2026 14.13.20,250",
    "21. 9. 2026 14:13:20.250",
    "20260921141320250",
    "September 21st, 2026 at 2:13:20.250 p.m.",
    "Sep 21, 2026 2:13:20.250\u202fPM",
    "21 set 2026 14:13:20.250",
    "21SEP26 14:13:20.250",
    "date=2026-09-21 time=14:13:20.250",
    "[14:13:20.250] [2026-09-21]",
    "2026-09-21 16:13:20.250 UTC+2",
    "[INFO] [1790000000.250000000] [node]:",
    "1790000000250",
    '{"level":30,"time":1790000000250000}',
]


@pytest.mark.parametrize("spelling", DATES)
def test_dates_in_the_usual_spellings(tmp_path, spelling):
    result = read(written(tmp_path, lambda data: f"{spelling} {spaced(data)}"))
    assert result.is_base() and not result.notes
    assert result.summary.start == pytest.approx(WHEN.timestamp(), abs=1e-4)


def days(tmp_path, dates, log_date=None):
    lines = (f"{each}12:00:0{n} {spaced(SAID[n])}\n" for n, each in enumerate(dates))
    path = saved(tmp_path / "x", "".join(lines).encode())
    result = Result(Analyzer().run(read_inputs([str(path)], Settings(log_date=log_date))))
    found = [moment(each.time * SECOND).date().isoformat() for each in result.telegrams]
    return found, result.notes.get("log-date-assumed", "")


def test_day_and_month_that_can_be_swapped(tmp_path):
    found, note = days(tmp_path, ["03/04/2026 "])
    assert found == ["2026-04-03"] and "2026-04-03" in note and "--log-date" in note
    assert days(tmp_path, ["03/04/2026 "], date(2026, 3, 4)) == (["2026-03-04"], "")
    assert days(tmp_path, ["03/04/2026 ", "03/05/2026 "]) == (["2026-03-04", "2026-03-05"], "")


@pytest.mark.parametrize("form", ["{:%b %d} ", "{:%m-%d} ", "I{:%m%d} ", "{:%d.%m.} "])
def test_a_missing_year_is_the_latest_that_is_past(tmp_path, form):
    day = date.today() - timedelta(200)
    found, note = days(tmp_path, [form.format(day)])
    assert found == [day.isoformat()] and "has no year" in note


def test_the_turn_of_the_year_and_a_log_with_no_dates(tmp_path):
    first = date(2019, 12, 31)
    assert days(tmp_path, ["Dez 31 ", "Jan  1 "], first) == (["2019-12-31", "2020-01-01"], "")
    assert days(tmp_path, [""], first) == (["2019-12-31"], "")
    assert "has no dates" in days(tmp_path, [""])[1]


def test_a_date_that_stands_only_in_the_heading(tmp_path):
    found, note = days(tmp_path, ["Log of Monday 21 September 2026\n", ""])
    assert found == ["2026-09-21"] * 2 and "in its heading" in note
