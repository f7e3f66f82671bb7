"""`live` on the model of a Windows laptop with two adapters, in the model's time."""

import pytest
from npcap import Card, Npcap
from support import SECOND, Result, datagrams, packets, read, started

from scipdi import layers as la
from scipdi.analysis.incidents.alarms import Call
from scipdi.capture.live import evidence as keeping
from scipdi.capture.live import libpcap
from scipdi.capture.live.evidence import EvidenceRecorder
from scipdi.capture.live.interfaces import choose
from scipdi.capture.live.recording import Recorder
from scipdi.capture.records import RAW_IP
from scipdi.errors import InputError
from scipdi.settings import Settings
from scipdi.tools import watch
from scipdi.views.relay import Aside, Relay


def station(count, seconds, pause=1.0):
    """Signals that start one after the other, and are operated after each pause."""
    signals = []
    for number in range(1, count + 1):
        signal = started(number=number)
        while signal.link.now < seconds + 2:
            signal.link.wait(pause)
            signal.work()
        signals.append(signal)
    return signals


class Laptop:
    """A pretended laptop with a network card for each channel, on which `live` runs."""

    def __init__(self, monkeypatch, signals):
        frames = list(zip(datagrams(*signals), packets(*signals), strict=True))
        self.a, self.b = (
            Card(name, [frame for copy, frame in frames if copy.channel == channel])
            for channel, name in enumerate("AB")
        )
        self.start = frames[0][1][0] - SECOND // 10
        self.npcap = Npcap([self.a, self.b], monkeypatch, self.start)
        self.clock = self.npcap.clock
        monkeypatch.setattr(watch, "time", self.clock)

    def at(self, seconds, card, **state):
        self.clock.after(seconds, lambda: self.npcap.change(card, **state))

    def run(self, seconds, recording=None, evidence=None):
        relay = Relay()
        with self.npcap.listen() as listener:
            self.watch = watching = watch.Watch(listener, Settings(), relay, list)
            if recording:
                watching.recorder = Recorder(recording, listener.links, None, False, print)
            if evidence:
                watching.evidence = EvidenceRecorder(evidence, listener.links, print)
            closing = watching.run(seconds, None)
        items = relay.take()
        self.remarks = [each.text for each in items if isinstance(each, Aside)]
        self.calls = [each for each in items if isinstance(each, Call)]
        return Result([*(e for e in items if not isinstance(e, Aside | Call)), *closing])


def findings(result):
    return [
        (each.frame, each.rule, each.message) for each in result.events if hasattr(each, "rule")
    ]


@pytest.mark.parametrize("count", [3, 6])
def test_a_healthy_plant_raises_nothing(monkeypatch, tmp_path, count):
    result = Laptop(monkeypatch, station(count, 10)).run(10, tmp_path / "x")
    assert len(result.summary.sessions) == count
    assert findings(result) == findings(read(tmp_path / "x")) == []


@pytest.mark.parametrize("trouble", ["stall", "slow"])
def test_with_a_backlog_no_adapter_runs_ahead(monkeypatch, trouble):
    monkeypatch.setattr("scipdi.capture.live.adapter._MOST_FRAMES", 60)
    laptop = Laptop(monkeypatch, station(3, 20))
    laptop.b.wire = type(laptop.b.wire)(each for frame in laptop.b.wire for each in [frame] * 3)
    if trouble == "stall":
        laptop.clock.after(2, lambda: laptop.clock.sleep(8))
    else:
        laptop.npcap.read_seconds = 0.02
    result = laptop.run(12)
    assert result.rules == [] and "capture-interrupted" not in result.notes
    assert result.summary.end >= laptop.start / SECOND + 11.5


def test_a_stop_during_a_backlog_loses_nothing(monkeypatch):
    laptop = Laptop(monkeypatch, station(2, 3))
    sent = len(laptop.a.wire) + len(laptop.b.wire)
    # The last poll empties the driver only with its second reading.
    monkeypatch.setattr("scipdi.capture.live.adapter._MOST_FRAMES", sent // 7)
    laptop.clock.after(0.01, lambda: laptop.clock.sleep(20))
    assert laptop.run(0.001).summary.frames == sent


@pytest.mark.parametrize("what", ["present", "carrier"])
@pytest.mark.parametrize("cards", ["b", "ab"])
def test_a_pulled_adapter_or_cable_is_a_gap(monkeypatch, tmp_path, what, cards):
    laptop = Laptop(monkeypatch, station(3, 16))
    for card in cards:
        laptop.at(3, getattr(laptop, card), **{what: False})
        laptop.at(9, getattr(laptop, card), **{what: True})
    result = laptop.run(16, tmp_path / "x")
    assert result.rules == [] and result.summary.incomplete
    assert "interface" in result.notes["capture-interrupted"]
    assert laptop.remarks[-1] == "interface B is back"
    assert result.telegrams[-1].time > laptop.start / SECOND + 14
    channels = [each for link in result.summary.links for each in link.channels]
    assert len(channels) == 12 and all(each.up and not each.unseen for each in channels)
    assert findings(read(tmp_path / "x")) == findings(result)


def test_a_network_that_fails_is_still_found_after_a_gap(monkeypatch):
    laptop = Laptop(monkeypatch, station(1, 12))
    laptop.at(2, laptop.b, present=False)
    laptop.at(4, laptop.b, present=True)
    laptop.clock.after(7, laptop.b.wire.clear)
    assert set(laptop.run(12).rules) == {"channel-down"}


def test_a_sleep_is_a_gap_though_the_links_come_up_late(monkeypatch, tmp_path):
    laptop = Laptop(monkeypatch, station(3, 50))

    def sleep():
        laptop.npcap.suspend(30)
        for card, delay in ((laptop.a, 3), (laptop.b, 6)):
            while card.wire[0][0] < laptop.clock.nanoseconds + delay * SECOND:
                card.wire.popleft()

    laptop.clock.after(4, sleep)
    result = laptop.run(48, tmp_path / "x")
    assert result.rules == [] and "slept" in result.notes["capture-interrupted"]
    assert findings(read(tmp_path / "x")) == findings(result)


def test_being_busy_while_the_wire_is_silent_is_no_sleep(monkeypatch):
    signal = started()
    signal.close()
    signal.link.disconnect()
    laptop = Laptop(monkeypatch, [signal])
    laptop.clock.after(3, lambda: laptop.clock.work(4))
    assert findings(laptop.run(10)) == []


@pytest.mark.parametrize("drift", [-1.5, 1.5, -40])
def test_npcaps_own_clock_fires_no_timer(monkeypatch, drift):
    laptop = Laptop(monkeypatch, station(1, 10))
    laptop.npcap.drift = round(drift * SECOND)
    monkeypatch.setattr(watch, "_IDLE_SECONDS", 0.1)
    assert findings(laptop.run(10)) == []


def test_what_the_driver_drops_is_counted(monkeypatch):
    monkeypatch.setattr(libpcap, "BUFFER_BYTES", 2000)
    laptop = Laptop(monkeypatch, station(1, 12))
    laptop.clock.after(2, lambda: laptop.clock.sleep(5))
    before = len(laptop.a.wire) + len(laptop.b.wire)
    result = laptop.run(12)
    arrived = before - len(laptop.a.wire) - len(laptop.b.wire)
    assert result.rules == []
    assert 0 < result.summary.dropped == arrived - result.summary.frames


def test_a_silence_that_is_reported_late_is_saved_with_its_start_and_its_name(
    monkeypatch, tmp_path
):
    healthy, (cut,) = station(3, 175, pause=200)[1:], station(1, 88, pause=200)
    cut.link.sent = [each for each in cut.link.sent if each.time < 90]
    laptop = Laptop(monkeypatch, [cut, *healthy])
    (whole,) = laptop.run(175, evidence=tmp_path).incidents
    saved = read(*laptop.watch.evidence.saved)
    (kept,) = saved.incidents
    assert (
        (kept.cause, kept.elements) == (whole.cause, whole.elements) == ("peer-silent", ("99N1",))
    )
    assert kept.start == pytest.approx(whole.start, abs=0.5)
    assert kept.counts == whole.counts
    before = [each for each in read(tmp_path, rasta_events=True).events[:-1] if each.time]
    assert not [e for e in before if 2 < e.time - laptop.start / SECOND < 29]
    assert [e for e in before if 30 < e.time - laptop.start / SECOND < 31]


@pytest.mark.parametrize(
    ("fault", "rule"),
    [
        (lambda s: s.say(la.Cd_Indicate_Signal_Aspect, basic_aspect="stop"), "unanswered-command"),
        (lambda s: s.say(la.Msg_Start_Initialisation), "unexpected-telegram"),
    ],
)
@pytest.mark.parametrize("memory", [330, 5])
def test_a_fault_after_a_long_quiet_time_is_found_again_in_the_saved_file(
    monkeypatch, tmp_path, fault, rule, memory
):
    monkeypatch.setattr(keeping, "_LATEST_REPORT", memory * SECOND)
    signal = started()
    for aspect in ("proceed", "caution") * 4:  # more than are kept
        signal.say(la.Cd_Indicate_Signal_Aspect, after=1, basic_aspect=aspect)
        signal.say(la.Msg_Indicated_Signal_Aspect, basic_aspect=aspect)
    signal.link.wait(75)
    fault(signal)
    signal.link.wait(5)
    whole = Laptop(monkeypatch, [signal]).run(88, evidence=tmp_path)
    assert read(tmp_path).rules == whole.rules == [rule]


def test_an_answer_that_the_laptop_missed_is_not_missed_in_a_later_file(monkeypatch, tmp_path):
    signal = started()
    signal.say(la.Cd_Indicate_Signal_Aspect, after=3, basic_aspect="proceed")
    signal.say(la.Msg_Indicated_Signal_Aspect, after=1, basic_aspect="proceed")
    signal.link.wait(75)
    laptop = Laptop(monkeypatch, [signal])
    for card in (laptop.a, laptop.b):
        answer = [each for each in card.wire if b"99N1" in each[1]][-1]
        card.wire.remove(answer)
    laptop.clock.after(70, lambda: laptop.watch.mark("later"))
    assert laptop.run(75, evidence=tmp_path).rules == read(tmp_path).rules == []


@pytest.mark.parametrize("rule", ["channel-lossy", "channel-slow"])
def test_a_degraded_network_is_found_again_in_the_saved_file(monkeypatch, tmp_path, rule):
    laptop = Laptop(monkeypatch, station(1, 200, pause=210))
    wire = list(laptop.b.wire)
    if rule == "channel-lossy":  # so rarely that it takes minutes to tell
        wire = [each for index, each in enumerate(wire) if index < 100 or index % 61]
    else:
        wire[800:] = [(time + SECOND // 4, data) for time, data in wire[800:]]
    laptop.b.wire = type(laptop.b.wire)(wire)
    whole = laptop.run(200, evidence=tmp_path)
    saved = read(laptop.watch.evidence.saved[0])
    assert set(saved.rules) == set(whole.rules) == {rule}
    assert [each.title for each in saved.incidents] == [each.title for each in whole.incidents]


def test_a_mark_is_recorded_and_keeps_its_minute(monkeypatch, tmp_path):
    laptop = Laptop(monkeypatch, station(1, 5))
    laptop.clock.after(2, lambda: laptop.watch.mark("pulled cable Å"))
    result = laptop.run(5, tmp_path / "x", tmp_path / "kept")
    (kept,) = laptop.watch.evidence.saved
    assert all("pulled cable Å".encode() in each.read_bytes() for each in (tmp_path / "x", kept))
    assert read(tmp_path / "x").summary == result.summary


@pytest.mark.parametrize(
    ("refusal", "capture_filter", "said"),
    [
        ((-8, b"Access is denied"), None, "no permission to capture on A. Run it"),
        ((-1, b"pcap_activate: no memory"), None, "cannot capture on A: pcap_activate: no memory"),
        ((-5, b""), None, "cannot capture on A: No such device exists"),
        (None, "udp and", "'udp and' is not valid BPF"),
    ],
)
def test_a_refusal_names_its_own_cause(monkeypatch, refusal, capture_filter, said):
    card = Card("A")
    card.refusal = refusal
    with pytest.raises(InputError, match=said):
        Npcap([card], monkeypatch, 0).listen(capture_filter)
    assert card.handle is None


@pytest.mark.parametrize(("dlt", "link"), [(0, 0), (1, 1), (12, RAW_IP)], ids=["lo0", "en0", "tun"])
def test_the_link_type_is_the_interfaces_own(monkeypatch, dlt, link):
    with Npcap([Card("A", link=dlt)], monkeypatch, 0).listen("udp") as listener:
        assert listener.links == {"A": link}


@pytest.mark.parametrize("word", ["Ethernet 2", "ethernet 2", r"\device\npf_{Ethernet 2}", "2"])
def test_an_interface_goes_by_any_of_its_names(word):
    interfaces = [Card(name).interface for name in ("Wi-Fi", "Ethernet 2")]
    assert choose(word, interfaces) is interfaces[1]
