"""Connections that begin, end and follow one another."""

import pytest
from support import (
    HANDSHAKE,
    P,
    S,
    connected,
    hear,
)
from transport.rasta.dialogues import reconnect

from scipdi import layers as la
from scipdi.layers.rasta import PduType
from scipdi.tools.simulate.elements import Signal
from scipdi.tools.simulate.link import SimulatedLink


@pytest.mark.parametrize(("reason", "rules"), [(0, []), (4, ["rasta-disconnect"])])
def test_a_disconnection_under_an_established_connection(signal, reason, rules):
    signal.link.disconnect(P, reason)
    result = hear(signal)
    assert (result.rules, result.states[-1]) == ([*rules, "connection-lost"], "closed")
    assert not reason or "reason 4 (timeout)" in result.findings[0].message


def test_a_restart_keeps_the_session(signal):
    signal.link.wait(1)
    signal.start()
    result = hear(signal)
    assert (result.rules, result.names) == (["connection-lost"], HANDSHAKE * 2)
    assert len(result.summary.sessions) == 1


def test_an_unanswered_connection_request():
    signal = Signal(SimulatedLink())
    signal.link.request()
    signal.link.wait(1.8)
    signal.link.disconnect(P, 4)
    assert hear(signal).rules == ["connect-unanswered", "rasta-disconnect"]


def test_another_application_is_one_note():
    signal = connected()
    for _ in range(3):
        signal.link.send(P, b"Hello from the other application")
    result = hear(signal)
    assert (result.names, result.rules, result.summary.notes) == ([], [], 1)
    assert "not-sci" in result.notes


def test_a_pause_of_the_capture_may_hide_an_orderly_end(signal):
    signal.link.wait(2)
    reconnect(signal, pause=30)
    signal.link.sent = [p for p in signal.link.sent if p.type != 6216 and p.body[3:4] != b"\x27"]
    result = hear(signal)
    assert (result.rules, list(result.notes)) == ([], ["capture-gap"])


def test_a_late_join_at_the_last_pdu_before_an_unseen_reconnection(signal):
    last = signal.link.sent[-1]
    signal.link.sent.clear()
    reconnect(signal)
    signal.link.sent = [last, *signal.link.sent[4:]]
    assert hear(signal).rules == []


def test_a_pause_hides_no_restart_if_one_end_was_left_alone(signal):
    signal.link.wait(2)
    signal.link.ends[P].silent = True
    signal.link.wait(1.5)
    signal.link.now += 10
    signal.start()
    assert hear(signal).rules == ["connection-lost"]


def test_a_refused_version_names_both():
    signal = Signal(SimulatedLink())
    signal.link.request()
    signal.link.pdu(S, PduType.CONNECTION_RESPONSE, bytes(la.RastaConnection(version=b"0{01")))
    signal.link.disconnect(P, 6)
    (warning,) = hear(signal).findings
    assert "announces version 0{01" in warning.message and "version 0303" in warning.message


def test_a_timeout_while_the_peer_sends_is_no_silence(signal):
    signal.link.wait(3)
    signal.link.disconnect(P, 4)
    assert [each.cause for each in hear(signal).incidents] == ["link-timeout"]


def test_a_restart_is_one_incident_though_the_old_connection_times_out(signal):
    signal.link.wait(3)
    old = signal.link.pdu(S, PduType.DISCONNECTION_REQUEST, bytes(la.RastaDisconnection(reason=4)))
    signal.link.sent[-1] = old._replace(time=old.time + 0.9)
    signal.link.up = False
    signal.link.wait(0.5)
    signal.link.request()
    signal.link.wait(1.8)
    signal.link.disconnect(P, 4)
    signal.start()
    assert [each.cause for each in hear(signal).incidents] == ["connection-dropped"]


def test_an_outage_of_both_networks_shows_by_the_request_that_was_given_up(signal):
    signal.link.wait(2)
    signal.link.up, before = False, len(signal.link.sent)
    signal.link.wait(4)
    signal.link.request()
    del signal.link.sent[before:]
    signal.link.wait(1.8)
    signal.link.disconnect(P, 4)
    signal.link.wait(1.8)
    signal.start()
    result = hear(signal, rasta_events=True)
    assert result.rules == ["rasta-disconnect"]
    assert [each.cause for each in result.incidents] == ["peer-silent"]
    assert sum(hasattr(each, "confirmed_timestamp") for each in result.events) == len(
        signal.link.sent
    )
