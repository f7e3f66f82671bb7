"""No command hangs: not on a filter, and not after SIGTERM."""

import select
import signal
import subprocess
import sys

import pytest
from support import CAPTURES, SCIPDI, cli

from scipdi.views.filters import literals

HEALTHY = CAPTURES / "healthy.pcapng"


def test_a_repeat_inside_a_repeat_gets_its_answer():
    result = cli("decode", HEALTHY, "-Y", r'sci.name matches "^(\\w+_?)*x$"')
    assert "nothing matches" in result.stderr


def test_a_search_that_would_take_years_is_refused(monkeypatch):
    monkeypatch.setattr(literals, "_PATIENCE", 0.01)
    expression = r'sci matches "^(.|..|.?.?)*\\1\\d{9}$"'
    assert "takes too long" in cli("decode", HEALTHY, "-Y", expression, status=2).stderr


def test_counts_that_would_fill_the_memory_are_refused():
    expression = 'sci.name matches "(((a{100}){100}){100}){100}"'
    assert "repeats" in cli("decode", HEALTHY, "-Y", expression, status=2).stderr


@pytest.mark.skipif(sys.platform == "win32", reason="SIGTERM ends a process there at once")
def test_an_interrupted_pipe_gives_no_report(tmp_path):
    command = [*SCIPDI, "report", "-", "-o", tmp_path / "x.html"]
    with subprocess.Popen(command, stdin=subprocess.PIPE) as process:
        process.stdin.write(HEALTHY.read_bytes() * 100)  # more than a pipe holds, so it has begun
        process.stdin.flush()
        process.send_signal(signal.SIGINT)
        assert process.wait(60) == 130 and not (tmp_path / "x.html").exists()


@pytest.mark.skipif(sys.platform == "win32", reason="SIGTERM ends a process there at once")
def test_sigterm_ends_a_command_whose_output_nobody_reads():
    command = [*SCIPDI, "decode", "-V", "--rasta", CAPTURES / "station.pcapng"]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
        select.select([process.stdout], [], [], 60)
        process.send_signal(signal.SIGTERM)
        try:
            assert process.wait(60) in (130, 128 + signal.SIGTERM)
        finally:
            process.kill()
