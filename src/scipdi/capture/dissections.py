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
    """pyshark kills a tshark that is just ending, and so both invents crashes and misses them."""

    failed = False

    async def _cleanup_subprocess(self, process: asyncio.subprocess.Process) -> None:
        self._running_processes.discard(process)
        if self._eof_reached:
            with suppress(TimeoutError):
                self.failed = await asyncio.wait_for(process.wait(), _SECONDS_TO_EXIT) != 0
        with suppress(TSharkCrashException):
            await super()._cleanup_subprocess(process)


def dissections(tshark: str, path: Path, display_filter: str, *arguments: str) -> _Packets:
    """pyshark's packets. Raises `InputError` after the last one, if tshark has failed."""
    packets = _packets(tshark, path, display_filter, list(arguments))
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


def _packets(tshark: str, path: Path, display_filter: str, arguments: list[str]) -> _Packets:
    loop = asyncio.new_event_loop()  # without one, pyshark makes calls that Python 3.14 has removed
    # XML, the default, is the slowest mode, but only it keeps two records of one frame.
    capture = _Capture(
        path,
        keep_packets=False,
        display_filter=display_filter,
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
