"""Recordings, and the relay to the output."""

import errno
import io
import os
from pathlib import Path

from support import SECOND, P, base, needs, packets, read, tshark

from scipdi import layers as la
from scipdi.capture.live import recording
from scipdi.capture.live.evidence import EvidenceRecorder
from scipdi.capture.records import ETHERNET, Drops, Frames, Idle
from scipdi.pipeline.analyzer import Analyzer
from scipdi.views import relay


def batch(capture, first=1):
    times, data = zip(*capture, strict=True)
    return Frames.of(data, times, ETHERNET, first)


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


def test_relative_times_count_from_the_first_frame_and_not_from_the_start_of_listening(signal):
    times, data = zip(*packets(signal), strict=True)
    analyzer = Analyzer()
    analyzer.feed(Idle(times[0] - SECOND))
    assert analyzer.start is None
    analyzer.feed(Frames.of(data, times, ETHERNET, 1))
    assert analyzer.start == times[0] / SECOND


def test_a_full_disk_is_reported_once_and_leaves_a_whole_file(tmp_path):
    complaints, path = [], tmp_path / "x"
    recorder = recording.Recorder(path, {"eth0": ETHERNET}, None, False, complaints.append)
    recorder.write(batch(base()))
    recorder._file.close()

    class Full(io.FileIO):
        """A file whose disk fills up in the middle of a write."""

        def write(self, data):
            super().write(data[:10])
            raise OSError(errno.ENOSPC, "No space left on device")

    recorder._file._file = Full(path, "a")
    for _ in range(3):
        recorder.write(batch(base()))
    assert len(complaints) == 1 and "No space left" in complaints[0]
    assert recorder.failure in complaints[0]
    result = read(path)
    assert result.is_base() and not result.notes


def test_the_minute_before_a_finding_and_the_seconds_after_are_kept(tmp_path, signal):
    signal.link.wait(200)
    capture, keeper = (
        packets(signal),
        EvidenceRecorder(tmp_path, {"eth0": ETHERNET}, print),
    )
    for index, each in enumerate(capture):
        keeper.write(batch([each]))
        if index == len(capture) // 2:
            keeper.keep("bad-crc")
    keeper.close()
    summary, middle = read(*keeper.saved).summary, capture[len(capture) // 2][0] / SECOND
    assert (round(middle - summary.start), round(summary.end - middle)) == (60, 10)


def test_a_ring_goes_on_while_its_oldest_file_is_open_and_deletes_it_later(tmp_path, monkeypatch):
    complaints, ring, unlink = [], recording.Ring(kilobytes=1, files=2), Path.unlink

    def as_on_windows(path, missing_ok):
        if path == oldest and not wireshark.closed:
            raise PermissionError(errno.EACCES, "It is being used by another process")
        unlink(path, missing_ok)

    if os.name != "nt":
        monkeypatch.setattr(Path, "unlink", as_on_windows)
    recorder = recording.Recorder(tmp_path / "x", {"A": ETHERNET}, ring, False, complaints.append)
    (oldest,) = tmp_path.iterdir()
    with oldest.open("rb") as wireshark:
        for _ in range(4):
            recorder.write(batch(base()))
    assert [read(each).is_base() for each in tmp_path.iterdir()] == [True] * 3
    recorder.write(batch(base()))
    recorder.close()
    assert sorted(each.name[2:7] for each in tmp_path.iterdir()) == ["00004", "00005"]
    assert len(complaints) == 1 and not recorder.failure


@needs("tshark")
def test_wireshark_shows_a_comment_on_the_next_frame_even_in_a_new_file(tmp_path):
    ring = recording.Ring(kilobytes=0.01, files=1)
    recorder = recording.Recorder(tmp_path / "x", {"A": ETHERNET}, ring, False, print)
    for record in (batch(base()[:5]), recording.Comment("pulled cable A"), batch(base()[5:], 6)):
        recorder.write(record)
    recorder.close()
    fields = "-T", "fields", "-e", "frame.number", "-e", "frame.comment"
    assert tshark("-r", *tmp_path.iterdir(), "-Y", "frame.comment", *fields) == [
        "1\tpulled cable A"
    ]


def test_a_stalled_output_holds_up_nothing_and_says_what_it_skipped(monkeypatch):
    monkeypatch.setattr(relay, "_BACKLOG", 10)
    stream = relay.Relay()
    stream.put(range(100))
    stream.close()
    ((remark, *shown),) = stream.batches()
    assert shown == list(range(90, 100)) and "90 events went unshown" in remark.text
