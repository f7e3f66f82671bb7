"""The profiles of Eu.Doc.92."""

import pytest
from support import P, S, analyse, hear, packets, started

from scipdi import layers as la


def departures(result):
    assert set(result.rules) - {"rasta-disconnect"} <= {"profile-mismatch"}
    return [each.requirement for each in result.findings if each.rule == "profile-mismatch"]


def idle(**link):
    signal = started(**link)
    signal.link.wait(10)
    return signal


@pytest.mark.parametrize(
    ("period", "codes", "cited"),
    [
        (0.3, {}, []),
        (0.31, {}, []),
        (0.6, {}, ["Eu.SCI.53"]),
        (0.2, {}, ["Eu.SCI.53"]),
        (0.3, {"safety_size": 16}, ["Eu.SCI.56"]),
        (0.3, {"safety_size": 0, "check": "C"}, ["Eu.SCI.56", "Eu.SCI.75"]),
    ],
)
def test_period_and_codes(period, codes, cited):
    capture = packets(idle(period=period), **codes)
    assert departures(analyse(capture, profile="udp")) == cited
    assert analyse(capture).rules == []


def test_the_window_and_the_messages_per_pdu():
    signal = idle()
    signal.link.sent[0] = signal.link.sent[0]._replace(body=bytes(la.RastaConnection(n_sendmax=10)))
    signal.link.send(P, signal.telegram(la.Cd_Set_Luminosity), signal.telegram(la.Cd_Close_PDI))
    assert departures(hear(signal, profile="udp")) == ["Eu.SCI.59", "Eu.SCI.65"]


def test_udp_is_no_tls():
    assert departures(hear(idle(period=0.6), profile="tls-reduced-heartbeat")) == ["Eu.SCI.148"]


@pytest.mark.parametrize(
    ("reason", "pause", "cited"),
    [(4, 2.0, []), (4, 0.5, ["Eu.SCI.44"]), (4, 5, ["Eu.SCI.44"]), (0, 5, [])],
)
def test_the_delay_before_a_reconnection(reason, pause, cited):
    signal = idle()
    signal.close()
    signal.link.pdu(S, 6220)
    signal.link.ends[S].silent = reason == 4
    signal.link.wait(1.8)
    signal.link.disconnect(P, reason)
    signal.link.wait(pause)
    signal.start()
    assert departures(hear(signal, profile="udp")) == cited


def test_what_a_late_join_does_not_show_stays_open():
    (link,) = analyse(packets(idle())[40:], profile="udp").summary.links
    unknown = {each.parameter for each in link.profile if each.fits is None}
    assert unknown == {"N_sendmax", "messages per PDU", "reconnection delay", "T_max", "MWA"}
