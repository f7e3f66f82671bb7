"""Telegrams in gRPC. The frames are built by hand, from RFC 9113 and gRPC's wire format."""

import gzip
import struct

import pytest
from support import P, S, analyse, said, started
from transport.bare.test_bare_tcp import idle_frames, shown, stream

SIGNAL = started()
for _ in range(2):
    SIGNAL.link.wait(1.5)
    SIGNAL.work()
SAID = said(SIGNAL)


def frame(kind, payload, flags=0, number=1):
    return len(payload).to_bytes(3) + struct.pack(">BBI", kind, flags, number) + payload


def field(number, data):
    size = len(data)
    length = bytes([size]) if size < 128 else bytes([size & 0x7F | 0x80, size >> 7])
    return bytes([number << 3 | 2]) + length + data


def message(protobuf, compressed=0):
    return struct.pack(">BI", compressed, len(protobuf)) + protobuf


def plain(telegram):
    return message(field(1, telegram))


OPENING = [
    (SAID[0][0], P, b"PRI * HTTP/2.0\r\n\r\nSM\r\n\r\n" + frame(4, b"", number=0)),
    (SAID[0][0], S, frame(4, b"", number=0) + frame(4, b"", 1, number=0)),
    (SAID[0][0], P, frame(1, b"\x83\x86\x04\x11/sci.Rasta/Stream", 4)),
    (SAID[0][0], S, frame(1, b"\x88", 4)),
]
FORMS = {
    "plain": lambda t: frame(0, plain(t)),
    "padded": lambda t: frame(0, b"\3" + plain(t) + bytes(3), 8),
    "in two frames": lambda t: frame(0, plain(t)[:20]) + frame(0, plain(t)[20:]),
    "prefix apart": lambda t: frame(0, plain(t)[:5]) + frame(0, plain(t)[5:]),
    "among pings": lambda t: (
        frame(6, bytes(8), number=0) + frame(0, plain(t)) + frame(8, b"\0\0\0\1")
    ),
    "nested": lambda t: frame(0, message(b"\x08\x96\1" + field(2, b"N1") + field(3, field(1, t)))),
    "compressed": lambda t: frame(0, message(gzip.compress(field(1, t)), 1)),
}


def talk(form):
    return [(time, role, FORMS[form](data)) for time, role, data in SAID]


@pytest.mark.parametrize("size", [1, 11, 1400])
@pytest.mark.parametrize("form", FORMS)
def test_telegrams_in_grpc(form, size):
    result = analyse(stream(OPENING + talk(form), size=lambda: size, syn=True), 101)
    assert shown(result) == [data for *_, data in SAID]
    assert (result.rules, result.notes, result.states[-1]) == ([], {}, "established")


def test_a_connection_that_is_joined_late():
    result = analyse(stream(talk("among pings")[7:]), 101)
    assert (shown(result), result.rules) == ([data for *_, data in SAID[7:]], [])


@pytest.mark.parametrize("lost", range(10, 36))
def test_a_missing_segment_blames_nobody(lost):
    capture = stream(OPENING + talk("plain"), size=lambda: 40, syn=True)
    result = analyse(idle_frames(capture[:lost] + capture[lost + 1 :], 5), 101)
    assert (result.rules, shown(result)[-1]) == ([], SAID[-1][2])


def test_a_telegram_of_the_wrong_length_is_the_senders():
    time, role, data = SAID[7]
    result = analyse(stream([*talk("plain")[:7], (time, role, FORMS["plain"](data[:-1]))]), 101)
    assert result.rules == ["wrong-length"]


def test_other_grpc_is_other_tcp():
    other = [(time, role, FORMS["plain"](b"interface counters " * 4)) for time, role, _ in SAID]
    assert list(analyse(stream(OPENING + other, syn=True), 101).summary.contents) == ["other TCP"]


def test_a_server_that_has_sent_no_telegram_yet():
    ping = (SAID[0][0], S, frame(6, bytes(8), number=0))
    result = analyse(stream([*OPENING, talk("plain")[0], ping], syn=True), 101)
    assert (len(result.telegrams), result.notes) == (1, {})


@pytest.mark.parametrize("size", [11, 1400])
def test_a_frame_of_more_than_the_usual_size(size):
    filler = message(field(2, b"x" * 9000))
    frames = [(time, role, frame(0, filler * 2 + plain(data))) for time, role, data in SAID[2:4]]
    talk_on = talk("plain")[:2] + frames + talk("plain")[4:]
    result = analyse(stream(OPENING + talk_on, size=lambda: size, syn=True), 101)
    assert (shown(result), result.rules, result.notes) == ([data for *_, data in SAID], [], {})


def test_a_message_that_is_too_long_is_named_and_blames_nobody():
    time, role, data = SAID[7]
    long = (time, role, frame(0, message(field(1, data) + field(2, b"x" * 9000) * 2)))
    result = analyse(
        stream([*OPENING, *talk("plain")[:7], long, *talk("plain")[8:]], syn=True), 101
    )
    assert (len(result.telegrams), result.rules) == (len(SAID) - 1, [])
    assert "16,384 bytes" in result.notes["limit-reached"] and result.summary.incomplete
