"""What is left out."""

from random import Random
from unittest.mock import patch

import pytest
from support import P, analyse, packets, started

from scipdi.pipeline.analyzer import Analyzer
from scipdi.tools.simulate.scenarios import SCENARIOS
from scipdi.transport.rasta.link import Link
from scipdi.transport.rasta.safety.pdu import Pdu


def lossy(link):
    link.loss = 0.1


def late(link):
    link.lag = 0.4


@pytest.mark.parametrize("trouble", [id, lossy, late])
@pytest.mark.parametrize("view", ["whole", "one way", "joined late"])
def test_an_idle_link_takes_no_step_per_frame_and_none_per_batch(trouble, view):
    signal = started()
    trouble(signal.link)
    signal.link.wait(200)
    signal.link.sent = [each for each in signal.link.sent if view != "one way" or each.role is P]
    capture = packets(signal)[30 * (view == "joined late") :]
    with patch("scipdi.transport.rasta.batch.table.Pdu", side_effect=Pdu) as steps:
        result = analyse(capture, cuts=range(0, len(capture), 20))
    assert sum(each.copies for each in result.summary.links[0].channels) >= len(capture) - 4
    assert 0 < steps.call_count < 60


def test_a_summary_on_the_way_changes_nothing():
    signal, feed = started(), Analyzer.feed
    for _ in range(10):
        signal.link.wait(Random(signal.link.now).uniform(0, 4))
        signal.work()
    capture = packets(signal)
    with patch.object(
        Analyzer, "feed", lambda self, record: (feed(self, record), self.summary())[0]
    ):
        asked = analyse(capture, cuts=range(0, len(capture), 9))
    assert asked.events == analyse(capture).events


def test_a_damaged_copy_counts_alike_whether_or_not_a_malformed_pdu_is_in_its_batch():
    signal = started()
    signal.link.wait(20)
    capture = packets(signal)
    same_way = [n for n, (_, data) in enumerate(capture) if data[26:34] == capture[0][1][26:34]]
    # The safety code covers the inner length, and not the outer one.
    for index, at in ((same_way[10], 51), (same_way[50], 43)):
        time, data = capture[index]
        capture[index] = time, data[:at] + bytes([data[at] ^ 0x80]) + data[at + 1 :]
    whole = analyse(capture)
    assert whole.rules == ["bad-safety-code", "malformed-pdu"]
    assert analyse(capture, cuts=range(0, len(capture), 10)).events == whole.events


@pytest.mark.parametrize("lag", [0.001, 0.35])
def test_a_damaged_copy_is_not_missed_however_late_the_other_channel_is(lag):
    signal = started()
    signal.link.lag = lag
    signal.link.wait(10)
    capture = packets(signal)
    index = [n for n, (_, data) in enumerate(capture) if data[26:34] == capture[0][1][26:34]][10]
    time, data = capture[index]
    capture[index] = time, data[:-1] + bytes([data[-1] ^ 1])
    channels = analyse(capture).summary.links[0].channels
    assert (sum(e.damaged for e in channels), sum(e.missed for e in channels)) == (1, 0)


def test_a_reconnection_after_a_timeout_needs_three_decisions():
    """On the disconnection request, the connection request and its response."""
    signal = started()
    with patch.object(Link, "receive", autospec=True, side_effect=Link.receive) as decided:
        analyse(packets(signal))
        first = decided.call_count
        SCENARIOS["troubled"].script(signal)
        analyse(packets(signal))
    assert decided.call_count - 2 * first == 3
