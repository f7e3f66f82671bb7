"""What differs on Windows, as far as any system can try it."""

import errno
import shutil
import subprocess
import sys
from types import SimpleNamespace

import pytest
from support import CAPTURES, cli

from scipdi.cli import decode

REJECTED = CAPTURES / "rejected.pcapng"
# Windows gives this error for a closed pipe, but also for a local time near 1970.
INVALID_ARGUMENT = f"""
from scipdi.cli import main, running
def fail(*_, **__):
    raise OSError({errno.EINVAL}, "Invalid argument")
running.Run.batches = fail
main()
"""


@pytest.mark.parametrize(
    ("name", "typed"),
    [("night.pcap", "night.pcap"), ("R&D(1).pcap", '"R&D(1).pcap"'), ("a b.pcap", '"a b.pcap"')],
)
def test_the_closing_hint_can_be_typed_into_cmd(tmp_path, monkeypatch, name, typed):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(decode, "sys", SimpleNamespace(**vars(sys) | {"platform": "win32"}))
    shutil.copy(REJECTED, name)
    assert f"`scipdi diagnose {typed}`" in cli("decode", name).stdout


def test_an_invalid_argument_is_not_taken_for_a_closed_pipe():
    command = [sys.executable, "-c", INVALID_ARGUMENT, "decode", REJECTED]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 2 and "Invalid argument" in done.stderr
