"""Lines on consoles of any width and code page."""

import os
import random
import subprocess
import sys
import textwrap

import pytest
from support import CAPTURES, SCIPDI

from scipdi.views.text.terminal import cut, padded, wrapped


def text(line):
    return "".join(piece for piece, _ in line)


@pytest.mark.parametrize(
    ("pieces", "expected"),
    [
        (["abc", "de"], "abcde"),
        (["abc", "de   "], "abcde   "),
        (["abc", "def"], "abcd…"),
        (["abcd", "", "ef"], "abcd…"),
        (["a信号機"], "a信 …"),
    ],
)
def test_what_is_cut_is_marked(pieces, expected):
    assert text(cut([(each, "") for each in pieces], 5)) == expected


def test_a_cell_has_its_width_and_a_blank():
    assert [text(padded([(each, "")], 4)) for each in ("a", "abcdef")] == ["a    ", "abc… "]


@pytest.mark.parametrize("code_page", ["cp437", "cp850", "cp852", "cp866", "cp1252"])
def test_findings_are_readable_in_a_code_page(code_page):
    command = [*SCIPDI, "decode", CAPTURES / "rejected.pcapng"]
    environment = os.environ | {"PYTHONIOENCODING": code_page}
    shown = subprocess.run(command, capture_output=True, env=environment).stdout.decode("ascii")
    assert "X illegal-value" in shown and "DEEIL00000001 > 99N1" in shown
    assert "\\u" not in shown


@pytest.mark.skipif(os.name != "nt", reason="only Windows has code pages")
def test_a_pipe_gets_the_consoles_code_page():
    program = (
        "from ctypes import windll; windll.kernel32.GetConsoleOutputCP = lambda: 850\n"
        "from scipdi.views.text.terminal import prepare_streams\n"
        "prepare_streams(); print('S\\xfcd')"
    )
    assert (
        subprocess.run([sys.executable, "-c", program], capture_output=True).stdout == b"S\x81d\r\n"
    )


@pytest.mark.parametrize("seed", range(20))
def test_lines_are_wrapped_as_by_textwrap(seed):
    dice = random.Random(seed)
    words = " ".join("x" * dice.choice([1, 3, 8, 13, 70]) for _ in range(40))
    lines = wrapped([("lead: ", "bold")], words, 60, indent=3)
    indents = {"initial_indent": "lead: ", "subsequent_indent": "   "}
    expected = textwrap.wrap(words, 60, break_long_words=False, **indents)
    assert list(map(text, lines)) == expected
