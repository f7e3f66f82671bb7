"""The transport: codes, channels, order, retransmissions and timers."""

import pytest
from support import HANDSHAKE, SECOND, P, S, analyse, base, connected, hear, packets, started

from scipdi import layers as la
from scipdi import limits
from scipdi.layers.codes import SafetyCode
from scipdi.layers.rasta import PduType
from scipdi.simulate.elements import Signal
from scipdi.simulate.link import Harm, Link

OWN_MD4 = (0xAFB16782, 0x304C59DE, 0x98BADCFE, 0x10325476)


def night(signal, layer=la.Cd_Set_Luminosity):
    return signal.telegram(layer, luminosity="night")


@pytest.mark.parametrize("check", "ABCDE")
@pytest.mark.parametrize("size", [0, 8, 16])
def test_both_codes_are_detected_and_verified(check, size):
    result = analyse(base(check=check, safety_size=size))
    assert result.is_base() and not result.notes
    link = result.summary.links[0]
    assert (link.check_code, link.safety_code) == (
        check,
        f"{size} bytes, verified" if size else "none",
    )


@pytest.mark.parametrize("secret", [{"md4_iv": OWN_MD4}, {"safety_key": b"\x12\x34\x56\x78"}])
def test_a_plants_own_secret_gives_one_hint_until_it_is_given(secret):
    capture = base(safety=SafetyCode(secret.get("md4_iv", OWN_MD4), secret.get("safety_key")))
    without, given = analyse(capture), analyse(capture, **secret)
    assert without.is_base() and without.summary.notes == 1
    assert "--md4-iv" in without.notes["safety-code-unverified"]
    assert given.is_base() and not given.notes


def test_several_telegrams_in_one_pdu(signal):
    aspect = signal.telegram(la.Cd_Indicate_Signal_Aspect, receiver="99N1\0\0")
    signal.link.send(P, night(signal), aspect, signal.telegram(la.Cd_Close_PDI))
    result = hear(signal)
    assert result.names[7:] == ["Cd_Set_Luminosity", "Cd_Indicate_Signal_Aspect", "Cd_Close_PDI"]
    assert len({each.frame for each in result.telegrams[7:]}) == 1


@pytest.mark.parametrize("first", [2**32 - 3, 2**32 - 20, 2**31 - 3, 0])
def test_sequence_numbers_wrap(first):
    signal = Signal(Link())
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


def test_a_confirmed_hole_is_the_captures_and_not_the_lines(signal):
    signal.link.send(P, night(signal), seen=False)
    signal.link.send(S, night(signal, la.Msg_Set_Luminosity))
    signal.link.wait(1)
    result = hear(signal)
    assert (result.rules, result.names[7:]) == ([], ["Msg_Set_Luminosity"])
    assert "confirmed receipt" in result.notes["capture-gap"]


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
    signal = Signal(Link())
    signal.link.outage = 0, 99
    signal.start()
    signal.link.wait(10)
    assert hear(signal).rules == []


def test_an_end_that_falls_silent(signal):
    signal.link.wait(10)
    signal.link.ends[S].silent = True
    signal.link.wait(10)
    (warning,) = hear(signal).findings
    assert (warning.rule, warning.evidence.side) == ("link-silent", "99N1")
    assert 11.7 < warning.clock < 12.5


@pytest.mark.parametrize("step", [Signal.work, Signal.start])
def test_a_link_that_the_capture_loses_for_a_while_is_not_silent(signal, step):
    other = started(number=2)
    other.link.wait(20)
    signal.link.wait(3)
    step(signal)
    signal.link.wait(17)
    sent = signal.link.sent
    start = next(each.time for each in sent if each.type != 6220 and each.time > 2)
    start -= 1 if step is Signal.start else 0  # a command stays in, but no part of a set-up
    signal.link.sent = [each for each in sent if not start < each.time < 10]
    result = hear(signal, other)
    assert (result.rules, list(result.notes)) == ([], ["capture-gap"])


@pytest.mark.parametrize("seconds", [5, 100])
def test_both_ends_silent_to_the_end_is_a_warning_that_names_the_capture(signal, seconds):
    other = started(number=2)
    other.link.wait(seconds)
    signal.link.wait(1)
    found = hear(signal, other).findings
    assert [each.rule for each in found] == ["link-silent"] * 2
    assert all("the capture may have lost the link" in each.message for each in found)


def test_slow_heartbeats_are_no_silence():
    signal, other = started(period=1.9), started(number=2)
    signal.link.wait(20)
    other.link.wait(20)
    assert hear(signal, other).rules == []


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
    signal = Signal(Link())
    signal.link.request()
    signal.link.wait(1.8)
    signal.link.disconnect(P, 4)
    assert hear(signal).rules == ["connect-unanswered", "rasta-disconnect"]


@pytest.mark.parametrize("role", [P, S])
def test_a_one_way_tap_blames_nobody(signal, role):
    for _ in range(3):
        signal.work()
        signal.link.wait(3)
    signal.link.sent = [each for each in signal.link.sent if each.role is role]
    result = hear(signal)
    assert (result.rules, list(result.notes)) == ([], ["one-way-capture"])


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


def test_another_application_is_one_note():
    signal = connected()
    for _ in range(3):
        signal.link.send(P, b"Hello from the other application")
    result = hear(signal)
    assert (result.names, result.rules, result.summary.notes) == ([], [], 1)
    assert "not-sci" in result.notes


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


def reconnect(signal, pause=1):
    signal.close()
    signal.link.disconnect()
    signal.link.wait(pause)
    signal.start()
    signal.link.wait(5)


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


def test_the_channels_of_a_silent_partner_are_silent(signal):
    signal.link.wait(2)
    signal.link.ends[S].silent = True
    signal.link.wait(3)
    channels = hear(signal).summary.links[0].channels
    assert {each.source for each in channels if each.silent} == {"10.1.0.11:8888", "10.2.0.11:8889"}


def aspects(result):
    return [each.meanings["basic_aspect"][:4] for each in result.telegrams if each.type == 1]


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


def test_a_pause_hides_no_restart_if_one_end_was_left_alone(signal):
    signal.link.wait(2)
    signal.link.ends[P].silent = True
    signal.link.wait(1.5)
    signal.link.now += 10
    signal.start()
    assert hear(signal).rules == ["connection-lost"]


def test_equal_telegrams_keep_their_order_when_the_response_is_missing(signal):
    names = ["proceed", "caution", "proceed"]
    commands = [signal.telegram(la.Cd_Indicate_Signal_Aspect, basic_aspect=each) for each in names]
    signal.link.lose(P, *commands)
    signal.link.sent = [each for each in signal.link.sent if each.type != 6213]
    assert aspects(hear(signal)) == ["proc", "caut", "proc"]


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
