"""Ends that fall silent."""

import pytest
from support import P, S, hear, started

from scipdi import layers as la
from scipdi.layers.rasta import PduType
from scipdi.tools.simulate.elements import Signal


def test_an_end_that_falls_silent(signal):
    signal.link.wait(10)
    signal.link.ends[S].silent = True
    signal.link.wait(10)
    (warning,) = hear(signal).findings
    assert (warning.rule, warning.evidence.side) == ("link-silent", "99N1")
    assert 11.7 < warning.clock < 12.5


@pytest.mark.parametrize("step", [Signal.work, Signal.start])
def test_a_link_that_the_capture_loses_for_a_while_is_not_silent(signal, step):
    other = started(number=2)
    other.link.wait(20)
    signal.link.wait(3)
    step(signal)
    signal.link.wait(17)
    sent = signal.link.sent
    start = next(each.time for each in sent if each.type != 6220 and each.time > 2)
    start -= 1 if step is Signal.start else 0  # a command stays in, but no part of a set-up
    signal.link.sent = [each for each in sent if not start < each.time < 10]
    result = hear(signal, other)
    assert (result.rules, list(result.notes)) == ([], ["capture-gap"])


@pytest.mark.parametrize("seconds", [5, 100])
def test_both_ends_silent_to_the_end_is_a_warning_that_names_the_capture(signal, seconds):
    other = started(number=2)
    other.link.wait(seconds)
    signal.link.wait(1)
    found = hear(signal, other).findings
    assert [each.rule for each in found] == ["link-silent"] * 2
    assert all("the capture may have lost the link" in each.message for each in found)


def test_slow_heartbeats_are_no_silence():
    signal, other = started(period=1.9), started(number=2)
    signal.link.wait(20)
    other.link.wait(20)
    assert hear(signal, other).rules == []


def test_a_copy_that_came_after_its_confirmation_holds_up_no_later_timer(signal):
    link = signal.link
    link.wait(1)
    link.sent[-1] = link.pdu(S, PduType.HEARTBEAT)._replace(channels=(1,), lag=0.25)
    link.now += 0.01
    link.pdu(P, PduType.HEARTBEAT)
    link.wait(2)
    other = started(number=2)  # its frames make the timers run in between
    other.link.period = 0.02
    other.link.wait(12)
    signal.say(la.Cd_Indicate_Signal_Aspect, basic_aspect="proceed")
    signal.link.wait(9)
    (warning,) = hear(signal, other).findings
    assert warning.rule == "unanswered-command" and 5 < warning.clock < 5.3
