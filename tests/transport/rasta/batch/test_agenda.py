"""What is left out."""

from random import Random
from unittest.mock import patch

import pytest
from support import analyse, packets, started

from scipdi.pipeline.analyzer import Analyzer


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
