"""T_alive against T_max."""

import pytest
from support import P, S, analyse, hear, started
from transport.rasta.stacks import Conditions, Run, Spell

from scipdi.layers.rasta import PduType
from scipdi.settings import Timers


def stall(signal, seconds):
    """The signal confirms a fresh PDU, and is then quiet. So T_alive is the pause."""
    link = signal.link
    link.wait(6)
    link.pdu(P, PduType.HEARTBEAT)
    link.pdu(S, PduType.HEARTBEAT)
    link.ends[S].silent = True
    link.wait(seconds - 0.001)
    link.ends[S].silent = False
    link.pdu(P, PduType.HEARTBEAT)
    link.pdu(S, PduType.HEARTBEAT)
    link.pdu(P, PduType.HEARTBEAT)
    link.wait(3)


@pytest.mark.parametrize(
    ("seconds", "rules"), [(1.3, []), (1.4, ["near-timeout"]), (1.75, ["near-timeout"])]
)
def test_a_stall_is_held_against_three_quarters_of_t_max(signal, seconds, rules):
    stall(signal, seconds)
    result = hear(signal)
    (link,) = result.summary.links
    assert result.rules == rules and {each.evidence.side for each in result.findings} <= {"99N1"}
    assert (link.worst_age, link.margin) == pytest.approx((seconds, 1.8 - seconds), abs=0.005)
    assert link.heartbeat == pytest.approx(0.3, abs=0.002)


def test_each_stall_is_one_warning(signal):
    for _ in range(3):
        stall(signal, 1.5)
    assert hear(signal).rules == ["near-timeout"] * 3
    assert hear(signal, timers=Timers(t_max=2.5)).rules == []


def test_a_stall_of_the_mirror_port_is_none(signal):
    signal.link.wait(10)
    signal.link.sent = [p for p in signal.link.sent if p.role is P or not 4 < p.time < 5.4]
    assert hear(signal).rules == []


@pytest.mark.parametrize(("period", "most"), [(0.6, 0), (0.75, 1), (2.0, 0)])
def test_slower_heartbeats(period, most):
    signal, other = started(period=period), started(number=2)
    for _ in range(20):
        signal.link.wait(7)
        signal.work()
    other.link.wait(signal.link.now)
    result = hear(signal, other)
    assert result.rules == ["near-timeout"] * most
    assert [each.margin is None for each in result.summary.links] == [period == 2.0, False]


def test_an_end_is_said_to_have_paused_only_if_its_timestamps_show_that(signal):
    stall(signal, 1.5)
    assert "99N1 paused" in hear(signal).findings[0].message
    held_up = Run(1, Conditions(spells=(Spell("delay", 8.5, 9.6, (S,)),)))
    (finding,) = (e for e in analyse(held_up.capture()).findings if e.rule == "near-timeout")
    assert "neither end paused" in finding.message
