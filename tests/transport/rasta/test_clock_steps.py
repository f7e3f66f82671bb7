"""The capture's clock against RaSTA's timestamps."""

import pytest
from support import (
    SECOND,
    P,
    S,
    analyse,
    base,
    hear,
    packets,
    started,
)
from transport.rasta.stacks import Conditions, Run, Spell

from scipdi import layers as la


@pytest.mark.parametrize("step", [-2, 1.5, 3600])
def test_a_clock_step_fires_no_timer(signal, step):
    signal.link.wait(3)
    signal.say(la.Cd_Set_Luminosity, luminosity="night")
    signal.say(la.Msg_Set_Luminosity, after=1, luminosity="night")
    signal.link.wait(3)
    capture = packets(signal)
    at = capture[0][0] + 3.5 * SECOND
    result = analyse([(time + round(step * SECOND) * (time > at), data) for time, data in capture])
    assert (result.rules, list(result.notes)) == ([], ["clock-step"])


def test_a_clock_that_stands_still():
    result = analyse([(SECOND, data) for _, data in base()])
    assert result.is_base() and "stands still" in result.notes["clock-step"]


def test_times_slightly_out_of_order():
    capture = [(time - 400_000 * (n % 2), data) for n, (time, data) in enumerate(base())]
    assert analyse(capture).is_base()


def test_delay_on_the_line_is_no_step():
    signal = started(period=0.75)
    signal.link.wait(10)
    signal.link.sent = [
        p._replace(time=p.time + 1.1 * (p.role is S and p.time > 5)) for p in signal.link.sent
    ]
    assert "clock-step" not in hear(signal).notes


@pytest.mark.parametrize(("delay", "steps"), [(1.1, False), (60, True)])
def test_on_a_one_way_tap_only_a_step_that_no_delay_explains_is_named(delay, steps):
    signal = started()
    signal.link.wait(10)
    sent = [each for each in signal.link.sent if each.role is S]
    signal.link.sent = [each._replace(time=each.time + delay * (each.time > 5)) for each in sent]
    assert ("clock-step" in hear(signal).notes) == steps


@pytest.mark.parametrize("senders", [(P,), (S,), (P, S)])
@pytest.mark.parametrize("seconds", [1.9, 2.4, 3.5, 5])
def test_a_delay_that_ends_the_connection_is_no_step(senders, seconds):
    run = Run(1, Conditions(spells=(Spell("late", 8.5, 99, senders, seconds),)))
    result = analyse(run.capture())
    assert "rasta-disconnect" in result.rules and "clock-step" not in result.notes
