"""The parts of `live` that need no interface."""

import errno
import threading

from support import SECOND, P, S, base, hear, packets, read, started

from scipdi import layers as la
from scipdi.capture.live import recording
from scipdi.capture.records import ETHERNET, Drops, Frames, Idle
from scipdi.output import relay
from scipdi.output.dashboard import Dashboard
from scipdi.pipeline import Analyzer
from scipdi.simulate.elements import Point


def batch(capture, first=1):
    times, data = zip(*capture, strict=True)
    return Frames.of(data, times, ETHERNET, first)


def screen(result, width=80, height=24):
    dashboard = Dashboard("eth0")
    dashboard.write(result.events)
    return ["".join(text for text, _ in line).rstrip() for line in dashboard.lines(width, height)]


def test_a_hundred_elements_fit_80_by_24_with_the_troubled_first():
    signals = [started(number=number) for number in range(1, 101)]
    signals[76].say(la.Cd_Indicate_Signal_Aspect, basic_aspect="proceed")
    signals[76].say(la.Msg_Indicated_Signal_Aspect, basic_aspect="caution")
    lines = screen(hear(*signals))
    assert len(lines) == 24 and max(map(len, lines[:13])) <= 80
    assert " ".join(lines[2].split()).startswith(
        "99N77 established proceed (Ks 1) caution (Ks 2) ok"
    )
    assert "and 91 more, all well" in lines
    assert "report-differs" in " ".join(lines[-2:])


def test_a_short_telegram_and_a_good_one_leave_one_row():
    point = started(Point)
    point.link.send(S, point.telegram(la.Msg_Point_Position)[:43])
    point.work()
    (row,) = [line for line in screen(hear(point)) if line.startswith("99W1")]
    assert row.split()[1:4] == ["established", "left", "left"]


def test_a_gap_that_we_caused_is_blamed_on_nobody(signal):
    signal.link.wait(2)
    before, signal.link.sent = packets(signal), []
    signal.link.send(P, signal.telegram(la.Cd_Set_Luminosity, luminosity="night"))
    signal.link.wait(3)
    signal.link.sent = []
    signal.link.wait(2)
    silence = [Idle(before[-1][0] + n * SECOND // 2) for n in range(1, 7)]

    def rules(*records):
        events = Analyzer().run([batch(before), *records, batch(packets(signal), 100)])
        return {each.rule for each in events if hasattr(each, "rule")}

    assert rules(Drops(40), *silence) == {"capture-drops", "capture-gap"}
    assert "link-silent" in rules(*silence)


def test_a_full_disk_is_reported_once_and_leaves_a_whole_file(tmp_path):
    complaints, path = [], tmp_path / "x"
    recorder = recording.Recorder(path, {"eth0": ETHERNET}, None, False, complaints.append)
    recorder.write(batch(base()))
    real = recorder._file._file

    class Full:
        fileno, close = real.fileno, real.close

        def write(self, data):
            real.write(data[:10])
            raise OSError(errno.ENOSPC, "No space left on device")

    recorder._file._file = Full()
    for _ in range(3):
        recorder.write(batch(base()))
    assert len(complaints) == 1 and "No space left" in complaints[0]
    result = read(path)
    assert result.is_base() and not result.notes


def test_the_minute_before_a_finding_and_the_seconds_after_are_kept(tmp_path, signal):
    signal.link.wait(200)
    capture, keeper = (
        packets(signal),
        recording.EvidenceRecorder(tmp_path, {"eth0": ETHERNET}, print),
    )
    for index, each in enumerate(capture):
        keeper.write(batch([each]))
        if index == len(capture) // 2:
            keeper.keep("bad-crc")
    keeper.close()
    summary, middle = read(*keeper.saved).summary, capture[len(capture) // 2][0] / SECOND
    assert (round(middle - summary.start), round(summary.end - middle)) == (60, 10)


def test_a_stalled_output_holds_up_nothing_and_says_what_it_skipped(monkeypatch, capsys):
    monkeypatch.setattr(relay, "_BACKLOG", 10)
    stalled, resume, shown = threading.Event(), threading.Event(), []

    class Sink:
        def write(self, events):
            stalled.set()
            resume.wait(30)
            shown.extend(events)

    stream = relay.Relay()
    with stream.showing(Sink()):
        stream.put([0])
        stalled.wait(30)
        stream.put(range(1, 100))
        resume.set()
    assert shown == [0, *range(90, 100)]
    assert "89 events went unshown" in capsys.readouterr().err
