"""Text logs with one telegram or PDU in hex a line."""

import json
import os
import subprocess
import sys
import tracemalloc
from datetime import UTC, datetime

import pytest
from support import SCIPDI, SECOND, P, S, base, read, said, saved, started

from scipdi import layers as la
from scipdi.capture.formats.log.lines import read_lines

HOUR = 3600 * SECOND
PDUS = [(time, frame[42:]) for time, frame in base()[::2]]
TELEGRAMS = [(time, pdu[38:-8]) for time, pdu in PDUS if pdu[10:12] == b"\x60\x18"]


def moment(time):
    return datetime.fromtimestamp(time / SECOND, UTC)


SPELLINGS = {
    "plain": lambda t, d: d.hex(),
    "blanks": lambda t, d: d.hex(" ").upper(),
    "colons": lambda t, d: d.hex(":"),
    "C array": lambda t, d: "{" + ", ".join(f"0x{byte:X}" for byte in d) + "},",
    "escapes": lambda t, d: "".join(f"\\x{byte:02x}" for byte in d),
    "direction": lambda t, d: f"TX -> {d.hex(' ')}  # Gleis 3 Süd",
    "ISO time": lambda t, d: f"{moment(t).isoformat()} [rx] {d.hex()}",
    "German time": lambda t, d: f"{moment(t):%d.%m.%Y %H:%M:%S,%f};RX;{d.hex(' ')}",
    "time of day": lambda t, d: f"[{moment(t):%H:%M:%S.%f}] < {d.hex(':')}",
    "colours": lambda t, d: f"\x1b[32m{moment(t):%Y-%m-%d %H:%M:%S.%f}\x1b[0m {d.hex(' ')}",
    "no-break spaces": lambda t, d: f"{moment(t):%Y-%m-%d\xa0%H:%M:%S.%f} {d.hex(' ')}",
    "length after": lambda t, d: f"{d.hex(' ')} {len(d)} bytes",
    "remark after": lambda t, d: f"{d.hex(' ')} ({len(d)})",
    "header and payload": lambda t, d: f"{d[:43].hex()} {d[43:].hex()}",
    "name after": lambda t, d: f"{d.hex(' ')}  Cd Something",
    "time after": lambda t, d: f"{d.hex(' ')} {moment(t):%H:%M:%S.%f}",
    "length column": lambda t, d: f"TX;{d.hex(' ')};{len(d)}",
    "whole seconds": lambda t, d: f"{moment(t):%Y-%m-%d %H:%M:%S},{d.hex()}",
    "commas throughout": lambda t, d: f"{moment(t):%H:%M:%S},{d.hex(',')}",
    "numbered": lambda t, d: f"#12 {moment(t):%H:%M:%S.%f} {d.hex(' ')}",
    "zone apart": lambda t, d: f"{moment(t + HOUR):%Y-%m-%d %H:%M:%S.%f} +0100 {d.hex(' ')}",
    "wrapped": lambda t, d: f"{d[:48].hex(' ')}\n    {d[48:].hex(' ')}".rstrip(),
    "epoch": lambda t, d: f"{t / SECOND:.6f} 0x{d.hex()}",
}


def log(spelling, lines=TELEGRAMS):
    return "Bench log, Süd\n\n" + "".join(SPELLINGS[spelling](*each) + "\n" for each in lines)


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_the_usual_spellings(tmp_path, spelling):
    result = read(saved(tmp_path / "x.log", log(spelling).encode()))
    assert result.is_base()
    assert [each.data for each in result.telegrams] == [data for _, data in TELEGRAMS]
    assert (result.telegrams[0].frame, result.summary.skipped_lines) == (3, 1)


@pytest.mark.parametrize(
    "spelling", ["ISO time", "German time", "epoch", "colours", "no-break spaces", "zone apart"]
)
def test_times_are_read(tmp_path, spelling):
    result = read(saved(tmp_path / "x.log", log(spelling).encode()))
    assert result.telegrams[0].time == pytest.approx(TELEGRAMS[0][0] / SECOND, abs=1e-5)


@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252", "cp850"]
)
@pytest.mark.parametrize("newline", ["\r\n", "\r"])
def test_encodings_and_line_ends(tmp_path, encoding, newline):
    text = log("direction").replace("\n", newline)
    assert read(saved(tmp_path / "x.log", text.encode(encoding))).is_base()


@pytest.mark.parametrize("skip", [0, 8])
def test_whole_pdus_with_or_without_the_redundancy_layer(tmp_path, skip):
    result = read(saved(tmp_path / "x", log("epoch", [(t, d[skip:]) for t, d in PDUS]).encode()))
    assert result.is_base() and result.summary.links[0].safety_code == "8 bytes, verified"


def test_lines_that_powershell_appended(tmp_path):
    later = "".join(data.hex() + "\r\n" for _, data in TELEGRAMS[5:]).encode("utf-16-le")
    assert read(saved(tmp_path / "x", log("plain", TELEGRAMS[:5]).encode() + later)).is_base()


@pytest.mark.parametrize("spelling", ["plain", "blanks", "C array", "escapes"])
@pytest.mark.parametrize("lines", [TELEGRAMS[:10], PDUS[:4]], ids=["telegrams", "PDUs"])
def test_a_log_cut_anywhere_in_its_last_line_blames_nobody(tmp_path, spelling, lines):
    text = log(spelling, lines)
    start, end = text.rindex("\n", 0, -1) + 20, len(text.rstrip("},\n"))
    for size in range(start, end - 1):
        result = read(saved(tmp_path / "x", text[:size].encode()))
        assert (result.rules, list(result.notes)) == ([], ["capture-truncated"]), text[:size]
    assert not read(saved(tmp_path / "x", text[:end].encode())).notes


@pytest.mark.parametrize("end", ["\n", " (60)", "  # sent twice"])
def test_a_short_telegram_in_a_whole_last_line_is_an_error(tmp_path, end):
    text = log("blanks", TELEGRAMS[:7]) + TELEGRAMS[7][1][:-1].hex(" ") + end
    assert read(saved(tmp_path / "x", text.encode())).rules == ["wrong-length"]


def test_a_serial_console_may_start_with_a_zero_byte(tmp_path):
    assert read(saved(tmp_path / "x", b"\0" + log("blanks").encode())).is_base()


def test_a_footer_with_no_line_end_is_no_cut(tmp_path):
    result = read(saved(tmp_path / "x", (log("blanks") + "Logging stopped at line 12").encode()))
    assert result.is_base() and not result.notes


@pytest.mark.parametrize("mark", ["...", " … (61 bytes)"])
def test_lines_that_the_logger_has_shortened_blame_nobody(tmp_path, mark):
    lines = (data[:48].hex(" ") + mark * (len(data) > 48) + "\n" for _, data in TELEGRAMS)
    result = read(saved(tmp_path / "x", "".join(lines).encode()))
    assert (result.rules, list(result.notes)) == ([], ["frame-cut"])


def written(path, telegrams, spelling="ISO time"):
    return saved(path, log(spelling, [(t + 10**9 * SECOND, d) for t, _, d in telegrams]).encode())


@pytest.mark.parametrize("roles", [(P, S), (S, P)])
@pytest.mark.parametrize("spelling", ["ISO time", "whole seconds"])
def test_a_log_for_each_direction(signal, tmp_path, roles, spelling):
    for _ in range(8):
        signal.link.wait(2.7)
        signal.work()
    for name, role in zip("ab", roles, strict=True):
        written(tmp_path / name, [each for each in said(signal) if each[1] is role], spelling)
    result = read(tmp_path)
    assert (len(result.telegrams), result.rules) == (23, [])
    assert ("capture-gap" in result.notes) == (spelling == "whole seconds")


def two_signals(lag):
    first, second = started(), started(number=2)
    for each in (first, second) * 3:
        each.link.wait(3)
        each.work()
    first.say(la.Cd_Indicate_Signal_Aspect, after=3, basic_aspect="stop")
    first.say(la.Msg_Indicated_Signal_Aspect, basic_aspect="caution")
    later = [(time + int(lag * SECOND), role, data) for time, role, data in said(second)]
    return sorted(said(first) + later, key=lambda each: each[0])


@pytest.mark.parametrize("lag", [-0.045, -0.015, -0.005, 0.005, 0.015, 0.025, 0.045, 1])
def test_two_signals_that_start_together_in_one_log(tmp_path, lag):
    result = read(written(tmp_path / "x", two_signals(lag)))
    assert (result.rules, len(result.summary.sessions)) == (
        ["report-differs", "wrong-side-aspect"],
        2,
    )
    assert list(result.notes) == (["names-guessed"] if abs(lag) < 0.01 else [])


@pytest.mark.parametrize("remark", ["42 °C in the cabinet", "17 ms late", "24 V", "80 % load"])
def test_a_remark_that_starts_with_a_number(signal, tmp_path, remark):
    telegrams = [data for *_, data in said(signal)]
    lines = [each.hex(" ") + f" {remark}" * (n == 4) for n, each in enumerate(telegrams)]
    result = read(saved(tmp_path / "x", "\n".join([*lines, ""]).encode()))
    assert ([each.data for each in result.telegrams], result.rules) == (telegrams, [])


@pytest.mark.parametrize("width", [8, 16, 20, 32])
def test_a_dump_whose_last_row_is_not_padded(signal, tmp_path, width):
    telegrams, lines = [data for *_, data in said(signal)], []
    for data in telegrams:
        lines.append("Telegram")
        for at in range(0, len(data), width):
            row = data[at : at + width]
            text = "".join(chr(each) if 32 <= each < 127 else "." for each in row)
            lines.append(f"{at:04x}    {row.hex()}    {text}")
    result = read(saved(tmp_path / "x", "\n".join([*lines, ""]).encode()))
    assert ([each.data for each in result.telegrams], result.rules) == (telegrams, [])


@pytest.mark.skipif(sys.platform == "win32", reason="it sets the time zone")
@pytest.mark.parametrize("zone", ["CET-1CEST,M3.5.0,M10.5.0/3", "UTC0"])
def test_the_times_run_on_when_the_clock_is_set_back(signal, tmp_path, zone):
    times = ["02:59:50", "02:59:59", "02:00:01", "02:00:02", "02:40:00", "02:59:59", "03:00:01"]
    lines = (f"2026-10-25 {t} {e[2].hex()}\n" for t, e in zip(times, said(signal), strict=True))
    command = [
        *SCIPDI,
        "decode",
        "--format",
        "json",
        saved(tmp_path / "x", "".join(lines).encode()),
    ]
    output = subprocess.check_output(command, env=os.environ | {"TZ": zone})
    found = [e["time"] for e in map(json.loads, output.splitlines()) if e["event"] == "telegram"]
    assert [each - found[0] for each in found] == [0, 9, 11, 12, 2410, 3609, 3611]


@pytest.mark.parametrize("line", [b"\n", b"\r\n", b" \n"])
def test_blank_lines_take_no_memory(line):
    tracemalloc.start()
    lines = read_lines(iter([line * 2**21 + b"last\n"]), "latin-1")
    found = [(each.number, each.text) for some in lines for each in some if each.text]
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert found == [(2**21 + 1, "last")] and peak < 20 * 2**20


@pytest.mark.parametrize(("size", "count"), [(65_536, 7), (65_537, 3), (70_000, 3), (10**6, 3)])
def test_a_log_is_read_up_to_a_line_that_is_too_long(signal, tmp_path, size, count):
    lines = [data.hex() for *_, data in said(signal)]
    result = read(
        saved(tmp_path / "x", "\n".join([*lines[:3], "." * size, *lines[3:], ""]).encode())
    )
    assert (len(result.telegrams), "capture-truncated" in result.notes) == (count, count == 3)
