"""A telegram that was right many times is judged anew when what it rests on has changed."""

import pytest
from support import S, hear
from transport.rasta.dialogues import reconnect

from scipdi import layers as la


@pytest.fixture
def familiar(signal):
    """It has said each of its telegrams several times."""
    for _ in range(3):
        signal.show(basic_aspect="proceed")
        reconnect(signal)
    return signal


def test_a_handshake_may_bring_another_operational_name_and_then_the_old_one_is_wrong(familiar):
    old = familiar.telegram(la.Msg_Indicated_Signal_Aspect, basic_aspect="stop")
    familiar.operational = "99N2"
    reconnect(familiar)
    assert hear(familiar).rules == []
    familiar.link.send(S, old)
    assert hear(familiar).rules == ["wrong-identifier"]


def test_a_familiar_status_settles_the_name_for_its_connection(familiar):
    familiar.say(la.Msg_Set_Luminosity, luminosity="night", sender="99N2")
    assert hear(familiar).rules == ["wrong-identifier"]


def test_a_familiar_telegram_is_still_out_of_order_in_the_wrong_state(familiar):
    familiar.show(basic_aspect="proceed")
    familiar.close()
    familiar.link.wait(1)
    familiar.say(la.Msg_Indicated_Signal_Aspect, basic_aspect="stop")
    assert hear(familiar).rules == ["unexpected-telegram"]


def test_what_passed_under_another_version_is_judged_anew_under_ours(signal):
    for signal.version in (6, 6, 5):
        assert hear(signal).errors == []
        reconnect(signal)
        signal.say(la.Msg_Set_Luminosity, luminosity=0x77)
    assert hear(signal).errors == ["illegal-value"]
