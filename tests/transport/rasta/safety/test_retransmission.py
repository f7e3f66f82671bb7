"""Retransmissions, whole and with parts missing."""

import pytest
from support import (
    HANDSHAKE,
    P,
    S,
    hear,
)
from transport.rasta.dialogues import night

from scipdi import layers as la


def aspects(result):
    return [each.meanings["basic_aspect"][:4] for each in result.telegrams if each.type == 1]


@pytest.mark.parametrize(
    ("seen", "place"), [(False, "lost before"), (True, "lost or held up after")]
)
def test_a_retransmission_delivers_once_in_order_and_places_the_loss(signal, seen, place):
    aspect = signal.telegram(la.Cd_Indicate_Signal_Aspect, basic_aspect="stop")
    signal.link.lose(P, night(signal), aspect, seen=seen)
    signal.link.send(S, night(signal, la.Msg_Set_Luminosity))
    result = hear(signal)
    assert result.names[7:] == [
        "Cd_Set_Luminosity",
        "Cd_Indicate_Signal_Aspect",
        "Msg_Set_Luminosity",
    ]
    assert (result.rules, result.notes) == (["retransmission"], {})
    assert place in result.findings[0].message


@pytest.mark.parametrize(
    "hidden",
    [[6213], [6212], [6212, 6213], [6241], [6213, 6241]],
    ids=["response", "request", "both", "copy", "response and copy"],
)
@pytest.mark.parametrize("seen", [False, True])
def test_two_retransmissions_of_which_the_capture_lacks_a_part(signal, hidden, seen):
    for _ in range(2):
        signal.link.lose(P, signal.telegram(la.Cd_Close_PDI), seen=seen)
        signal.shake_hands()
    for kind in hidden:
        signal.link.sent.remove(next(each for each in signal.link.sent if each.type == kind))
    result = hear(signal)
    assert result.errors == []
    assert result.names[-len(HANDSHAKE) - 1 :] == ["Cd_Close_PDI", *HANDSHAKE]


@pytest.mark.parametrize("hidden", [[6220, 6212], [6212, 6213]])
def test_a_copy_is_merged_though_the_capture_lacks_the_request(signal, hidden):
    before = len(signal.link.sent)
    signal.link.lose(P, signal.telegram(la.Cd_Set_Luminosity), seen=True)
    for kind in hidden:
        signal.link.sent.remove(next(p for p in signal.link.sent[before:] if p.type == kind))
    assert hear(signal).names == [*HANDSHAKE, "Cd_Set_Luminosity"]


@pytest.mark.parametrize("seen", [False, True])
def test_a_retransmission_on_a_one_way_tap(signal, seen):
    names = ["proceed", "caution", "proceed"]
    commands = [signal.telegram(la.Cd_Indicate_Signal_Aspect, basic_aspect=each) for each in names]
    signal.link.lose(P, *commands, seen=seen)
    signal.link.sent = [each for each in signal.link.sent if each.role is P]
    result = hear(signal)
    assert (aspects(result), result.errors) == (["proc", "caut", "proc"], [])


def test_a_report_may_cross_a_retransmitted_close(signal):
    command = signal.telegram(la.Cd_Indicate_Signal_Aspect, basic_aspect="proceed")
    signal.link.lose(P, command, signal.telegram(la.Cd_Close_PDI), seen=True)
    resent_command = signal.link.sent[-3]
    signal.link.ends[S].confirmed = resent_command.sequence, resent_command.timestamp
    signal.say(la.Msg_Indicated_Signal_Aspect, basic_aspect="proceed")
    assert hear(signal).rules == ["retransmission"]


def test_equal_telegrams_keep_their_order_when_the_response_is_missing(signal):
    names = ["proceed", "caution", "proceed"]
    commands = [signal.telegram(la.Cd_Indicate_Signal_Aspect, basic_aspect=each) for each in names]
    signal.link.lose(P, *commands)
    signal.link.sent = [each for each in signal.link.sent if each.type != 6213]
    assert aspects(hear(signal)) == ["proc", "caut", "proc"]


def test_a_pdu_that_comes_after_the_request_is_late_and_not_lost(signal):
    before = len(signal.link.sent)
    signal.link.lose(P, signal.telegram(la.Cd_Close_PDI), seen=True)
    signal.link.sent[before] = signal.link.sent[before]._replace(channels=(1,), lag=0.7)
    signal.link.wait(2)
    result = hear(signal)
    assert (result.names[7:], result.rules, result.notes) == (
        ["Cd_Close_PDI"],
        ["retransmission"],
        {},
    )
    assert "only after this request" in result.findings[0].message
