"""Each check of the receiver has a column form, and the two agree."""

from unittest.mock import patch

import numpy as np
import pytest
from support import S, analyse, packets, started

from scipdi import layers as la
from scipdi.layers.rasta import PduType
from scipdi.transport.rasta.safety import checks
from scipdi.transport.rasta.safety.checks import CHECKS, Breach, Check


def one_heartbeat(**changes):
    """A long, quiet dialogue in which a single heartbeat of the signal is changed."""
    signal = started()
    signal.link.wait(10)
    sent = signal.link.sent
    place = next(n for n, pdu in enumerate(sent) if pdu.role is S and pdu.time > 5)
    values = {
        name: change if name == "body" else (getattr(sent[place], name) + change) % 2**32
        for name, change in changes.items()
    }
    sent[place] = sent[place]._replace(**values)
    return signal


def burst():
    signal = started()
    signal.link.wait(5)
    signal.link.mwa = 99
    signal.link.pdu(S, PduType.HEARTBEAT)
    for number in range(21):
        signal.say(la.Cd_Set_Luminosity, after=0.001, luminosity=2 - number % 2)
    signal.link.wait(5)
    return signal


BREACHES = {
    checks.check_form: ("malformed-pdu", lambda: one_heartbeat(body=b"xx")),
    checks.check_sequence_number_range: ("sequence-jump", lambda: one_heartbeat(sequence=201)),
    checks.check_confirmed_sequence_number: (
        "bad-confirmation",
        lambda: one_heartbeat(confirmed_sequence=8),
    ),
    checks.check_confirmed_timestamp: (
        "bad-confirmation",
        lambda: one_heartbeat(confirmed_timestamp=-4000),
    ),
    checks.check_send_window: ("send-window-exceeded", burst),
}


def errors_with_only(check, capture, **settings):
    with (
        patch("scipdi.transport.rasta.batch.table.CHECKS", [check]),
        patch("scipdi.transport.rasta.safety.connection.CHECKS", [check]),
    ):
        findings = analyse(capture, **settings).findings
    return [(each.rule, each.frame) for each in findings if each.severity == "error"]


@pytest.mark.parametrize("check", CHECKS, ids=lambda check: check.judge.__name__)
def test_a_check_finds_through_its_own_column_form_what_it_finds_on_every_pdu(check):
    """A new check fails here until it has an entry in BREACHES."""
    rule, dialogue = BREACHES[check.judge]
    capture = packets(dialogue())
    on_every_pdu = errors_with_only(check, capture, rasta_events=True)
    assert [found for found, _ in on_every_pdu] == [rule]
    assert errors_with_only(check, capture) == on_every_pdu


def test_a_check_sees_a_routine_pdu_only_if_its_column_form_suspects_it():
    signal = started()
    signal.link.wait(10)
    capture = packets(signal)

    def judge(direction, pdu):
        return Breach("malformed-pdu", pdu, "made up") if pdu.number == 20 else None

    def suspecting(answer):
        return Check(judge, lambda pdus: np.full(len(pdus.type), answer))

    assert errors_with_only(suspecting(False), capture) == []
    assert len(errors_with_only(suspecting(True), capture)) == 2  # one of each sender
