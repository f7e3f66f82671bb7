"""The receiver's checks."""

import pytest
from support import (
    HANDSHAKE,
    P,
    S,
    connected,
    hear,
)

from scipdi import layers as la
from scipdi.layers.rasta import PduType
from scipdi.tools.simulate import wire


@pytest.mark.parametrize(
    ("kind", "body"), [(PduType.DATA, b"\x50\0abc"), (PduType.HEARTBEAT, b"xx"), (6230, b"")]
)
def test_a_malformed_pdu(signal, kind, body):
    signal.link.pdu(P, kind, body)
    signal.link.wait(1)
    assert hear(signal).rules == ["malformed-pdu"]


def test_the_key_exchange_of_librasta_is_known():
    signal = connected()
    for role, kind, size in ((P, 6250, 96), (S, 6251, 320), (P, 6252, 64)):
        signal.link.wait(0.01)
        signal.link.pdu(role, kind, bytes(size))
    signal.shake_hands()
    result = hear(signal)
    assert (result.names, result.rules, result.notes) == (HANDSHAKE, [], {})


def altered(signal, start, end, **changes):
    """The signal's PDUs between two times, changed and then signed."""
    for place, pdu in enumerate(signal.link.sent):
        if pdu.role is S and start < pdu.time < end:
            values = {
                name: (getattr(pdu, name) + change) % 2**32 for name, change in changes.items()
            }
            signal.link.sent[place] = pdu._replace(**values)
    return signal


@pytest.mark.parametrize("end", [3.3, 99], ids=["once", "from then on"])
@pytest.mark.parametrize(
    ("changes", "rule"),
    [
        ({"confirmed_sequence": 5000}, "bad-confirmation"),
        ({"confirmed_sequence": 8}, "bad-confirmation"),
        ({"confirmed_timestamp": -4000}, "bad-confirmation"),
        ({"sequence": 100_000}, "sequence-jump"),
        ({"sequence": 201}, "sequence-jump"),
        ({"sequence": -100_000}, "sequence-jump"),
    ],
)
def test_a_fault_of_rasta_is_one_error_of_its_sender(signal, changes, rule, end):
    signal.link.wait(4)
    result = hear(altered(signal, 3, end, **changes))
    (error,) = result.findings
    assert (error.rule, error.evidence.side, result.notes) == (rule, "99N1", {})
    assert 3 < error.time - wire.START < 3.3


def test_a_confirmation_of_what_the_capture_lacks_is_no_fault(signal):
    signal.link.wait(30)
    signal.link.sent = [p for p in signal.link.sent if p.role is S or not 2 < p.time < 28]
    result = hear(signal)
    assert (result.rules, list(result.notes)) == ([], ["capture-gap"])


@pytest.mark.parametrize(
    ("announced", "burst", "rules"),
    [
        (20, 20, []),
        (20, 21, ["send-window-exceeded"]),
        (3, 3, []),
        (3, 4, ["send-window-exceeded"]),
    ],
)
def test_the_window_is_the_one_that_the_receiver_announced(signal, announced, burst, rules):
    link = signal.link
    link.sent[1] = link.sent[1]._replace(body=bytes(la.RastaConnection(n_sendmax=announced)))
    link.wait(1)
    link.mwa = 99
    link.pdu(S, PduType.HEARTBEAT)
    for number in range(burst):
        signal.say(la.Cd_Set_Luminosity, after=0.001, luminosity=2 - number % 2)
    assert hear(signal).rules == rules
    link.sent = [each for each in link.sent if each.role is P or each.time < 1]
    assert hear(signal).rules == []  # the capture lacks the receiver's last word
