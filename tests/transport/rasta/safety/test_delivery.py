"""Each message once, in order."""

import pytest
from support import (
    SECOND,
    P,
    S,
    analyse,
    hear,
    packets,
)
from transport.rasta.dialogues import night

from scipdi import layers as la
from scipdi.common import limits
from scipdi.tools.simulate.elements import Signal
from scipdi.tools.simulate.link import SimulatedLink


def test_several_telegrams_in_one_pdu(signal):
    aspect = signal.telegram(la.Cd_Indicate_Signal_Aspect, receiver="99N1\0\0")
    signal.link.send(P, night(signal), aspect, signal.telegram(la.Cd_Close_PDI))
    result = hear(signal)
    assert result.names[7:] == ["Cd_Set_Luminosity", "Cd_Indicate_Signal_Aspect", "Cd_Close_PDI"]
    assert len({each.frame for each in result.telegrams[7:]}) == 1


@pytest.mark.parametrize("first", [2**32 - 3, 2**32 - 20, 2**31 - 3, 0])
def test_sequence_numbers_wrap(first):
    signal = Signal(SimulatedLink())
    signal.link.connect(first)
    signal.shake_hands()
    signal.link.wait(10)
    signal.work()
    result = hear(signal)
    assert (len(result.names), result.rules, result.notes) == (9, [], {})


def test_an_answer_that_overtakes_its_command_waits_for_it(signal):
    signal.link.wait(1)
    signal.show(basic_aspect="proceed")
    signal.link.wait(1)
    capture = packets(signal)
    command = [n for n, (_, data) in enumerate(capture) if b"\x30\x01\x00DEEIL" in data]
    late = capture[command[1]][0] + SECOND // 4, capture[command[1]][1]
    result = analyse(sorted([late, *(p for n, p in enumerate(capture) if n not in command)]))
    assert result.names[7:] == ["Cd_Indicate_Signal_Aspect", "Msg_Indicated_Signal_Aspect"]
    assert (result.rules, result.notes) == ([], {})


def test_a_confirmed_hole_is_the_captures_and_not_the_lines(signal):
    signal.link.send(P, night(signal), seen=False)
    signal.link.send(S, night(signal, la.Msg_Set_Luminosity))
    signal.link.wait(1)
    result = hear(signal)
    assert (result.rules, result.names[7:]) == ([], ["Msg_Set_Luminosity"])
    assert "confirmed receipt" in result.notes["capture-gap"]


@pytest.mark.parametrize("role", [P, S])
def test_a_one_way_tap_blames_nobody(signal, role):
    for _ in range(3):
        signal.work()
        signal.link.wait(3)
    signal.link.sent = [each for each in signal.link.sent if each.role is role]
    result = hear(signal)
    assert (result.rules, list(result.notes)) == ([], ["one-way-capture"])


def test_past_the_limit_on_held_bytes_a_hole_is_not_waited_for(signal, monkeypatch):
    signal.link.wait(1)
    signal.say(la.Cd_Set_Luminosity, luminosity=2)
    signal.say(la.Msg_Set_Luminosity, luminosity=2)
    capture = packets(signal)
    late = [each for each in capture if each[1][52:54] == b"\x60\x18"][-4:-2]
    capture = [each for each in capture if each not in late] + [(capture[-1][0], late[0][1])]
    assert not analyse(capture).notes
    monkeypatch.setattr(limits, "HELD_BYTES", 100)
    result = analyse(capture)
    assert (result.rules, list(result.notes)) == ([], ["capture-gap"])
