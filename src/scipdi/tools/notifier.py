"""Runs the user's command for each call, beside the capture."""

import json
import os
import shlex
import shutil
import signal
import subprocess
import sys
import threading
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from tempfile import TemporaryFile

from scipdi.analysis.incidents.alarms import Call
from scipdi.common.wording import counted, duration, printable
from scipdi.errors import InputError

_PATIENCE = 30.0  # seconds for one run of the command
_FAREWELL = 5.0  # seconds for all that is left when the capture ends
_BACKLOG = 100  # calls
_QUOTED = 200  # bytes of what a command that fails has said


def command_words(command: str) -> list[str]:
    """The program with its full path, and its arguments. No shell is involved."""
    try:
        # On Windows a backslash parts folders, and escapes nothing.
        words = shlex.split(command.replace("\\", "\\\\") if sys.platform == "win32" else command)
    except ValueError as error:
        raise InputError(f"--notify: {str(error).lower()} in the command") from None
    if not words:
        raise InputError("--notify needs a command")
    if not (program := shutil.which(words[0])):
        name = printable(words[0])
        raise InputError(
            f"--notify: cannot find the program '{name}'. Give its whole path, in quotes if it "
            "has blanks"
        )
    return [program, *words[1:]]


class Notifier:
    """Gives each call to the command on its standard input, one after the other."""

    def __init__(
        self, words: list[str], complain: Callable[[str], None], patience: float = _PATIENCE
    ) -> None:
        self._words, self._complain, self._patience = words, complain, patience
        self._waiting: deque[Call] = deque()
        self._changed = threading.Condition()
        self._is_closing = self._was_cut_short = False
        self._running: subprocess.Popen[bytes] | None = None
        self._thread = threading.Thread(target=self._work, daemon=True)
        self._thread.start()

    def put(self, call: Call) -> None:
        """It never waits for the command."""
        with self._changed:
            if len(self._waiting) == _BACKLOG:
                self._complain(
                    f"--notify: the command is too slow, and has missed {self._waiting.popleft()}"
                )
            self._waiting.append(call)
            self._changed.notify()

    def close(self) -> None:
        with self._changed:
            self._is_closing = True
            self._changed.notify()
        self._thread.join(_FAREWELL)
        with self._changed:
            if self._waiting:
                calls = counted(len(self._waiting), "call")
                self._complain(f"--notify: {calls} not made, as the capture has ended")
            self._waiting.clear()
        if process := self._running:
            self._was_cut_short = True
            _end(process)
        self._thread.join(_FAREWELL)

    def _work(self) -> None:
        while True:
            with self._changed:
                self._changed.wait_for(lambda: self._waiting or self._is_closing)
                if not self._waiting:
                    return
                call = self._waiting.popleft()
            try:
                problem = self._run(json.dumps(call.to_dict()).encode() + b"\n")
            except OSError as error:
                problem = f"could not be started: {error.strerror}"
            if problem:
                self._complain(f"--notify: for incident {call.number}, the command {problem}")

    def _run(self, line: bytes) -> str:
        """Files in the place of pipes: a command that reads nothing cannot block them."""
        with TemporaryFile() as given, TemporaryFile() as said:
            given.write(line)
            given.seek(0)
            # In a group of its own, Ctrl-C does not cut a mail short.
            apart = getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0)
            self._running = process = subprocess.Popen(
                self._words,
                stdin=given,
                stdout=said,
                stderr=said,
                start_new_session=True,
                creationflags=apart,
            )
            try:
                status = process.wait(self._patience)
            except subprocess.TimeoutExpired:
                _end(process)
                return f"was ended after {duration(self._patience)}"
            finally:
                self._running = None
            said.seek(max(0, said.seek(0, os.SEEK_END) - _QUOTED))
            last = said.read().decode(errors="replace").strip().rpartition("\n")[2]
        if self._was_cut_short:
            return "was ended, as the capture has ended"
        if not status:
            return ""
        return f"has failed with status {status}" + (f": {printable(last)}" if last else "")


def _end(process: "subprocess.Popen[bytes]") -> None:
    """With all that it has started, where the system knows those."""
    with suppress(OSError):
        if sys.platform == "win32":
            process.kill()
        else:
            os.killpg(process.pid, signal.SIGKILL)
    process.wait()
