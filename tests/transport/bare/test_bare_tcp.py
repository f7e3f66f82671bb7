"""SCI in TCP with no RaSTA: only TCP's numbers tell the order, and what is missing."""

import struct
from random import Random

import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import SECOND, P, S, analyse, said, started
from test_properties import close, dialogues, idle, maintain, seeds, work

from scipdi import layers as la

TALKS = dialogues([work, work, idle, close, maintain])
HOSTS = {P: bytes([10, 0, 0, 1]), S: bytes([10, 0, 0, 2])}


def stream(telegrams, prefix=False, size=lambda: 1400, syn=False):
    """Telegrams in TCP, as raw IP. An acknowledgement follows each, and the numbers wrap."""
    sent, capture = {P: 2**32 - 100, S: 5000}, []

    def send(time, role, data=b"", flags=0x10):
        numbers = sent[role] % 2**32, sent[role.other] % 2**32
        tcp = struct.pack(">HHIIBBHI", 4000, 4000, *numbers, 0x50, flags, 999, 0) + data
        ip = struct.pack(">BxH5xB2x", 0x45, 20 + len(tcp), 6) + HOSTS[role] + HOSTS[role.other]
        capture.append((time, ip + tcp))
        sent[role] += len(data) or flags & 2 > 0

    for role in (P, S) if syn else ():
        send(telegrams[0][0], role, flags=2)
    for time, role, data in telegrams:
        rest = struct.pack("<H", len(data)) * prefix + data
        while rest:
            send(time, role, rest[: (cut := size())])
            rest = rest[cut:]
        send(time, role.other)
    return capture


def idle_frames(capture, seconds):
    """Other traffic, which lets the timers run."""
    return capture + [(capture[-1][0] + n * SECOND, bytes(20)) for n in range(1, seconds)]


def shown(result):
    return [each.data for each in result.telegrams]


@given(TALKS, seeds, st.booleans(), st.booleans(), st.sampled_from([3, 30, 70, 1400]))
def test_split_repeated_and_reordered_segments_change_nothing(element, seed, prefix, syn, most):
    dice, telegrams = Random(seed), said(element)
    capture = stream(telegrams, prefix, lambda: dice.randint(1, most), syn)
    first = next(n for n, (time, _) in enumerate(capture) if time == telegrams[2][0])
    for _ in range(6):
        at = dice.randrange(first, len(capture) - 1)
        (early, one), (late, other) = capture[at : at + 2]
        if late - early < SECOND // 4:
            capture[at : at + 2] = [(early, other), (late, one)]
        capture.insert(at + 2, (late, dice.choice(capture[: at + 1])[1]))
    result = analyse(capture, 101, cuts=[dice.randrange(len(capture))])
    assert (shown(result), result.rules, result.notes) == ([t[2] for t in telegrams], [], {})


@given(TALKS, seeds, st.booleans(), st.sampled_from([30, 1400]), st.sampled_from([0.03, 0.2]))
def test_lost_segments_blame_nobody(element, seed, prefix, most, hidden):
    dice, telegrams = Random(seed), said(element)
    capture = stream(telegrams, prefix, lambda: dice.randint(most // 2, most), syn=True)
    capture = [each for each in capture if len(each[1]) == 40 or dice.random() >= hidden]
    first = dice.choice([0, dice.randrange(len(capture))])
    result = analyse(capture[first : dice.randint(first + 1, len(capture))], 101)
    assert result.rules == []
    for role in (P, S):
        sent = (data for _, sender, data in telegrams if sender is role)
        mine = [each.data for each in result.telegrams if each.from_primary is (role is P)]
        assert all(data in sent for data in mine)  # in their order, and none twice


@pytest.mark.parametrize("lost", range(2, 11))
def test_a_hole_is_named_and_costs_only_its_telegram(signal, lost):
    signal.work()
    signal.work()
    telegrams = said(signal)
    capture = stream(telegrams)
    del capture[2 * lost]
    result = analyse(idle_frames(capture, 5), 101)
    size = len(telegrams.pop(lost)[2])
    assert (shown(result), result.rules) == ([data for _, _, data in telegrams], [])
    assert f"lacks {size} bytes" in result.notes["capture-gap"]


def test_a_fault_after_a_hole_is_still_found(signal):
    signal.work()
    signal.link.wait(5)
    signal.say(la.Cd_Set_Luminosity, luminosity=3)
    capture = stream(said(signal))
    del capture[8]
    assert analyse(capture, 101).rules == ["illegal-value"]


@pytest.mark.parametrize("size", [1, 50, 52, 60])
def test_a_segment_may_end_at_an_older_layouts_length(signal, size):
    signal.work()
    result = analyse(stream(said(signal), size=lambda: size), 101)
    assert (shown(result), result.rules) == ([data for _, _, data in said(signal)], [])


@pytest.mark.parametrize("prefix", [False, True])
@pytest.mark.parametrize(
    ("change", "rule"),
    [
        (lambda data: data[:-1], "wrong-length"),
        (lambda data: data + b"\1", "wrong-length"),
        (lambda data: data[:52], "wrong-length"),
        (lambda data: b"\xee" + data[1:], "unknown-protocol"),
    ],
)
def test_a_faulty_telegram_keeps_its_place_and_frame(signal, prefix, change, rule):
    signal.work()
    telegrams = said(signal)
    telegrams[7] = *telegrams[7][:2], change(telegrams[7][2])
    result = analyse(stream(telegrams, prefix), 101)
    assert shown(result) == [data for _, _, data in telegrams]
    assert [(each.rule, each.frame) for each in result.findings] == [(rule, 15)]


@pytest.mark.parametrize("size", [30, 1400])
def test_the_first_two_segments_swapped(size):
    capture = stream(said(started()), size=lambda: size)
    second = 1 if size == 30 else 2
    capture[0], capture[second] = capture[second], capture[0]
    result = analyse(capture, 101)
    assert (sorted(shown(result)), result.rules) == (sorted(t[2] for t in said(started())), [])


def again(capture, shift):
    """The same capture nine seconds later, with other sequence numbers."""
    for time, frame in capture:
        numbers = ((each + shift) % 2**32 for each in struct.unpack_from(">II", frame, 24))
        yield time + 9 * SECOND, frame[:24] + struct.pack(">II", *numbers) + frame[32:]


def test_a_new_connection_between_the_same_ports_is_no_gap(signal):
    signal.close()
    capture = stream(said(signal), syn=True)
    result = analyse([*capture, *again(capture, 70_000)], 101)
    assert (len(result.telegrams), result.rules, result.notes) == (16, [], {})


def test_a_new_connection_with_no_close_before_it(signal):
    capture = stream(said(signal), syn=True)
    assert analyse([*capture, *again(capture, 70_000)], 101).rules == ["connection-lost"]


@pytest.mark.parametrize("syn", [False, True])
@pytest.mark.parametrize("shift", [-(2**30), -(10**6), -70_000, 70_000, 10**6, 2**30])
def test_a_new_connection_whose_start_is_missing_is_still_judged(signal, syn, shift):
    first = said(signal)
    signal.link.wait(5)
    signal.say(la.Cd_Initialisation_Request)
    result = analyse([*stream(first, syn=syn), *again(stream(said(signal)), shift)], 101)
    assert shown(result) == [data for _, _, data in first + said(signal)]
    assert (result.rules, list(result.notes)) == (["unexpected-telegram"], ["capture-gap"])


def test_the_rest_of_a_telegram_may_be_resent_seconds_later(signal):
    signal.say(la.Cd_Indicate_Signal_Aspect, basic_aspect="stop")
    *start, rest, receipt = stream(said(signal), size=lambda: 50)
    late = [(time + 3 * SECOND, frame) for time, frame in (rest, receipt)]
    result = analyse(idle_frames(start, 3) + late, 101)
    assert (shown(result), result.rules) == ([data for _, _, data in said(signal)], [])


@pytest.mark.parametrize("filler", [b"\n", b"\r\n", bytes(4), bytes(20)])
def test_what_a_bench_puts_behind_each_telegram(signal, filler):
    signal.work()
    result = analyse(stream([(t, role, data + filler) for t, role, data in said(signal)]), 101)
    assert (shown(result), result.rules) == ([data for _, _, data in said(signal)], [])


def test_a_fin_shows_that_a_short_telegram_is_whole(signal):
    signal.close()
    *start, (time, role, data) = said(signal)
    *capture, (_, last), _ = stream([*start, (time, role, data[:-1])])
    assert analyse([*capture, (time, last)], 101).rules == []
    with_fin = last[:33] + b"\x11" + last[34:]
    assert analyse([*capture, (time, with_fin)], 101).rules == ["wrong-length"]


@pytest.mark.parametrize("acknowledged", [False, True])
def test_an_unanswered_command(signal, acknowledged):
    signal.say(la.Cd_Indicate_Signal_Aspect, basic_aspect="proceed")
    capture = stream(said(signal))[: None if acknowledged else -1]
    assert analyse(idle_frames(capture, 20), 101).rules == ["unanswered-command"]


def test_an_answer_that_only_a_later_segment_shows_to_be_missing(signal):
    signal.work()
    signal.link.wait(20)
    signal.work()
    capture = stream(said(signal))
    assert analyse(idle_frames(capture[:15], 20) + capture[18:], 101).rules == []


def test_a_last_byte_and_a_length_are_no_header(signal):
    """0x01 is a protocol type, and the 43 before a telegram with no payload a message type."""
    start = said(signal)[3][2]
    capture = stream([(0, P, said(signal)[2][2]), (0, S, b"\1\x2b\0" + start)])
    assert shown(analyse(capture, 101))[1:] == [start]
