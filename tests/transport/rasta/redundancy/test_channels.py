"""Channels that are down, lossy, slow or missing."""

from random import Random

import pytest
from support import HANDSHAKE, P, S, analyse, hear, packets, started
from transport.rasta.dialogues import night, reconnect

from scipdi.layers.rasta import PduType
from scipdi.settings import Timers
from scipdi.tools.simulate.elements import Signal
from scipdi.tools.simulate.link import Harm, SimulatedLink


@pytest.mark.parametrize(
    ("harm", "rule"), [(Harm.CHECK_CODE, "bad-crc"), (Harm.SAFETY_CODE, "bad-safety-code")]
)
def test_a_damaged_copy_delivers_nothing(signal, harm, rule):
    signal.link.send(P, night(signal), harm=harm)
    result = analyse(packets(signal, check="C"))
    assert (result.rules, result.telegrams[-1].gist) == ([rule], "night")
    assert result.telegrams[-1].frame == result.findings[0].frame + 1


@pytest.mark.parametrize(("lasts", "rules"), [(0.5, []), (30, ["channel-down"])])
def test_a_channel_outage_is_reported_once(signal, lasts, rules):
    signal.link.outage = 5, 5 + lasts
    signal.link.wait(50)
    result = hear(signal)
    assert result.rules == rules
    assert all(each.up for each in result.summary.links[0].channels)


def test_a_single_channel_is_no_outage():
    signal = Signal(SimulatedLink())
    signal.link.outage = 0, 99
    signal.start()
    signal.link.wait(10)
    assert hear(signal).rules == []


def test_a_channel_that_dies_between_connections_is_reported_once(signal):
    signal.link.wait(2)
    signal.link.outage = signal.link.now + 0.5, 1000
    for _ in range(2):
        reconnect(signal)
    result = hear(signal)
    assert result.rules == ["channel-down"]
    assert sorted(each.up for each in result.summary.links[0].channels) == [
        False,
        False,
        True,
        True,
    ]


def test_new_ports_in_a_new_connection_are_no_lost_channel(signal):
    signal.link.wait(2)
    count = len(packets(signal)) + 4  # with the Close and the disconnection
    reconnect(signal)
    capture = packets(signal)
    capture[count:] = [
        (t, f[:34] + b"\x7f" + f[35:36] + b"\x7f" + f[37:]) for t, f in capture[count:]
    ]
    assert analyse(capture).rules == []


def test_the_channels_of_a_silent_partner_are_silent(signal):
    signal.link.wait(2)
    signal.link.ends[S].silent = True
    signal.link.wait(3)
    channels = hear(signal).summary.links[0].channels
    assert {each.source for each in channels if each.silent} == {"10.1.0.11:8888", "10.2.0.11:8889"}


def without(signal, lost):
    """`lost` gets a PDU's index among its sender's, and gives the channels that lose it."""
    counts = {P: 0, S: 0}
    for place, pdu in enumerate(signal.link.sent):
        counts[pdu.role] += 1
        gone = lost(counts[pdu.role]) if pdu.time > 1 else ()
        signal.link.sent[place] = pdu._replace(channels=tuple({0, 1} - set(gone)))
    return signal


@pytest.mark.parametrize(
    ("every", "rules"), [(3, ["channel-lossy"]), (80, ["channel-lossy"]), (120, [])]
)
def test_loss_is_measured_and_held_against_one_percent(signal, every, rules):
    signal.link.wait(600)
    result = hear(without(signal, lambda n: [1] * (n % every == 0)))
    assert result.rules == rules
    assert result.summary.links[0].loss == pytest.approx(1 / every, rel=0.07)
    assert [each.loss for each in result.summary.links[0].channels if "10.1." in each.source] == [
        0,
        0,
    ]


@pytest.mark.parametrize(("good", "count"), [(5, 1), (30, 2), (700, 2)])
def test_loss_is_reported_again_only_after_a_run_that_its_loss_cannot_explain(signal, good, count):
    signal.link.wait(good + 60)
    bad = range(100), range(100 + int(good / 0.3), 10**6)
    result = hear(without(signal, lambda n: [1] * (n % 4 == 0 and any(n in each for each in bad))))
    assert result.rules == ["channel-lossy"] * count


@pytest.mark.parametrize("seed", range(8))
def test_an_overloaded_mirror_port_is_no_lossy_channel(signal, seed):
    signal.link.wait(300)
    dice = Random(seed)
    result = hear(without(signal, lambda n: [c for c in (0, 1) if dice.random() < 0.1]))
    assert (result.rules, list(result.notes)) == ([], ["capture-gap"])


def test_an_outage_is_no_loss(signal):
    signal.link.outage = 5, 25
    signal.link.wait(40)
    (link,) = hear(signal).summary.links
    missed = sum(each.channels == (0,) for each in signal.link.sent)
    assert (link.loss, sum(each.missed for each in link.channels)) == (0, missed)


def test_a_channel_that_dies_after_a_damaged_copy_is_down(signal):
    signal.link.wait(3)
    signal.link.pdu(S, PduType.HEARTBEAT, harm=Harm.CHECK_CODE)
    signal.link.wait(6)
    signal.link.sent = [
        p._replace(channels=(1,)) if p.time > 3.1 and p.role is S else p for p in signal.link.sent
    ]
    assert analyse(packets(signal, check="C")).rules == ["bad-crc", "channel-down"]


@pytest.mark.parametrize(
    ("lag", "rules"), [(0.04, []), (0.09, []), (0.12, ["channel-slow"]), (1.5, ["channel-slow"])]
)
def test_lag_is_measured_and_held_against_t_seq(lag, rules):
    signal = Signal(SimulatedLink())
    signal.link.lag = lag
    signal.start()
    signal.link.wait(20)
    result = hear(signal)
    (link,) = result.summary.links
    assert (result.rules, result.notes, result.names) == (rules, {}, HANDSHAKE)
    assert (link.lag, link.loss) == (pytest.approx(lag, abs=1e-4), 0)
    assert sum(each.slow for each in link.channels) == 2 * len(rules)
    assert hear(signal, timers=Timers(t_seq=1.6)).rules == []


@pytest.mark.parametrize(
    ("cabled", "seconds", "count"), [(2, 4, 2), (2, 90, 2), (2, 2, 0), (1, 4, 0), (0, 4, 0)]
)
def test_a_single_channel_shows_only_beside_links_with_two(cabled, seconds, count):
    signals = [Signal(SimulatedLink(n), n + 1) for n in range(4)]
    for number, each in enumerate(signals):
        each.link.outage = 0, 999 * (number >= cabled)
        each.start()
        each.link.wait(seconds)
    result = hear(*signals)
    assert [(each.rule, each.session) for each in result.findings] == [
        ("single-channel", 3),
        ("single-channel", 4),
    ][:count]


def behind_an_overloaded_mirror_port(signals, share, roles):
    dice = Random(1)
    for signal in signals:
        signal.link.sent = [each for each in signal.link.sent if each.role in roles]
    return analyse([each for each in packets(*signals) if dice.random() >= share])


def idle_station(count, seconds):
    signals = [started(number=n + 1) for n in range(count)]
    for signal in signals:
        signal.link.wait(seconds)
    return signals


@pytest.mark.parametrize("roles", [(P, S), (P,)])
@pytest.mark.parametrize("share", [0.2, 0.5])
def test_an_overloaded_mirror_port_raises_no_alarm_in_a_station(share, roles):
    result = behind_an_overloaded_mirror_port(idle_station(30, 120), share, roles)
    assert result.rules == [] and "capture-gap" in result.notes


@pytest.mark.parametrize("roles", [(P, S), (S,)])
def test_an_overloaded_mirror_port_hides_no_lasting_fault(roles):
    signals = _, cut, dead = idle_station(3, 30)
    cut.link.outage, dead.link.ends[S].silent = (30, 99), True
    for signal in signals:
        signal.link.wait(20)
    result = behind_an_overloaded_mirror_port(signals, 0.3, roles)
    assert sorted(result.rules) == ["channel-down", "link-silent"]
