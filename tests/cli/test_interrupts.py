"""The ways in which a console or a terminal ends a command."""

import os
import subprocess
import sys

import pytest

PROGRAM = """
import signal, threading, time
from scipdi.cli import interrupts
interrupts.heed_signals()
try:
    {strike}
    for _ in range(300):
        time.sleep(0.1)
except KeyboardInterrupt:
    print("tidied up")
"""
CLOSE = "threading.Thread(target=interrupts.on_console_event, args=[2], daemon=True).start()"
OF_THE_SYSTEM = f"signal.raise_signal(signal.{'SIGBREAK' if os.name == 'nt' else 'SIGHUP'})"


@pytest.mark.parametrize(
    "strike", [CLOSE, OF_THE_SYSTEM], ids=["closed console", "break or hangup"]
)
def test_it_ends_like_ctrl_c(strike):
    not_nohup = "import signal; hasattr(signal, 'SIGHUP') and signal.signal(1, signal.SIG_DFL)"
    command = [sys.executable, "-c", not_nohup + PROGRAM.format(strike=strike)]
    assert subprocess.run(command, capture_output=True, text=True).stdout == "tidied up\n"
