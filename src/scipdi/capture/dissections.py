"""Wireshark's dissections, through pyshark and around its traps."""

import asyncio
from collections.abc import Generator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

import pyshark
from pyshark.capture.capture import TSharkCrashException

from scipdi.errors import InputError

_Packets = Generator[Any, None, None]

_SECONDS_TO_EXIT = 5  # bounded, as a host program's child watcher may keep the status from us


class _Capture(pyshark.FileCapture):  # type: ignore[misc]
    """pyshark's file capture with its faults corrected. `failed` says if tshark has failed."""

    failed = False

    def _get_tshark_path(self) -> str:
        """A config.ini in the working folder would crash pyshark, or choose the program it runs."""
        return str(self.tshark_path)

    async def _handle_process_stderr_forever(self, stderr: asyncio.StreamReader) -> None:
        """pyshark would decode it as UTF-8, whatever the locale."""
        while await stderr.read(4096):
            pass

    async def _cleanup_subprocess(self, process: asyncio.subprocess.Process) -> None:
        """pyshark kills a tshark that is just ending, and so invents crashes and misses them."""
        self._running_processes.discard(process)
        if self._eof_reached:
            with suppress(TimeoutError):
                self.failed = await asyncio.wait_for(process.wait(), _SECONDS_TO_EXIT) != 0
        with suppress(TSharkCrashException):
            await super()._cleanup_subprocess(process)


def dissections(tshark: str, path: Path, display_filter: str, *arguments: str) -> _Packets:
    """Yield pyshark's packets. If tshark has failed, raise `InputError` after the last one."""
    # Given the filter itself, pyshark would run `tshark -v`, and decode a locale's name as ASCII.
    packets = _packets(tshark, path, ["-Y", display_filter, *arguments])
    try:
        asyncio.get_running_loop()
    except RuntimeError:
        return packets
    return _in_thread(packets)


def _in_thread(packets: _Packets) -> _Packets:
    """pyshark runs an event loop, which it cannot where one is running, as in Jupyter."""
    with ThreadPoolExecutor(1) as thread:
        try:
            yield from iter(lambda: thread.submit(next, packets, None).result(), None)
        finally:
            thread.submit(packets.close).result()


def _packets(tshark: str, path: Path, arguments: list[str]) -> _Packets:
    loop = asyncio.new_event_loop()  # without one, pyshark makes calls that Python 3.14 has removed
    # XML, the default, is the slowest mode, but only it keeps two records of one frame.
    capture = _Capture(
        path,
        keep_packets=False,
        tshark_path=tshark,
        eventloop=loop,
        custom_parameters=arguments,
    )
    with closing(loop), capture:
        try:
            yield from capture
        except TSharkCrashException:  # it has ended before it was read from
            capture.failed = True
    if capture.failed:
        raise InputError("tshark failed while reading the capture; check that it runs")
