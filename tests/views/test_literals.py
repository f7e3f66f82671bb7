"""Literals and slices. Each verdict is that of tshark 4.4.19 on the same bytes."""

from itertools import product

import pytest
from support import CAPTURES, read

from scipdi.views.filters.expression import FilterError, compile_filter
from scipdi.views.filters.rows import Row, rows

pytestmark = pytest.mark.filterwarnings("error")
DATA = b"\x30\x44D7\x08\xff\x1e\x00abc"


@pytest.fixture(scope="module")
def row():
    from dataclasses import replace

    return Row(replace(read(CAPTURES / "healthy.pcapng").telegrams[0], data=DATA))


@pytest.mark.parametrize(
    "expression",
    [
        "sci[0] == 48",
        "sci[0] == 0x30",
        "sci[0] == 060",
        "sci[0] == '0'",
        "sci[0] == :30",
        "sci[0] == 30:",
        "sci[0] > 40",
        "sci[5] == 255",
        "sci[4] == 08",
        "sci[6] == 1e",
        "sci[0:2] contains 68",
        "sci[0:2] == 30:44",
        "sci[0] & 0x30",
        "sci[0] bitand 16",
        "sci[0] & 0x30 == 48",
        "sci[0:2] & 30:04 == 30:04",
        'sci[-2--1] == "bc"',
        'sci[-3:2] == "ab"',
        "sci[-1:] == 99",
        "sci[0,2:2] == 30:44:37",
        r'sci[2] == "\104"',
        r'sci[4] == "\b"',
        r'sci[7] == "\0"',
        'sci[3] matches "[[:digit:]]"',
    ],
)
def test_it_matches(row, expression):
    assert compile_filter(expression).test(row)


@pytest.mark.parametrize(
    "expression",
    [
        "sci[0] == 30",
        "sci[0:2] contains 44",
        "sci[0] & 0x0f",
        "sci[0:2] & 01:01",
        'sci[2] matches "[[:digit:]]"',
        "sci[-20] == 48",
    ],
)
def test_it_does_not_match(row, expression):
    assert not compile_filter(expression).test(row)


@pytest.mark.parametrize(
    "expression",
    ["sci[0] == 256", "sci[8--1]", "sci[5-3]", "sci[3:0]", 'sci matches "[[:digits:]]"'],
)
def test_it_is_refused(expression):
    with pytest.raises(FilterError):
        compile_filter(expression)


def test_no_pair_of_operands_gives_a_traceback():
    row = rows(read(CAPTURES / "healthy.pcapng", copies=True).events, 0.0)[0]
    operands = "ip ip.src ipv6.addr udp.port frame.time sci sci.name len(sci) string(session)"
    operands += (
        ' lower(sci.name)[0] ip.src&1.2.3.4 frame.time[0] udp&1 10.0.0.0/8 ::1 1.5 "9999-12-31"'
    )
    signs = ("{} == {}", "{} < {}", "{} contains {}", "{} in {{{}}}", "{} && {}", '{} ~ "{}"')
    for sign, left, right in product(signs, operands.split(), operands.split()):
        try:
            assert compile_filter(sign.format(left, right)).test(row) in (True, False)
        except FilterError as error:
            assert "^" in str(error)


def test_an_address_is_refused_where_no_copies_are_kept():
    with pytest.raises(FilterError, match="start with a -Y filter"):
        compile_filter("ip.src == 10.1.0.1", copies=False)
    assert compile_filter("frame.number == 7", copies=False).fields == {"frame.number"}
