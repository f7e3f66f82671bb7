"""Lets Ctrl-C and its kin strike only where nothing is left half done."""

import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, TypeVar

if TYPE_CHECKING:
    from concurrent.futures import Future

T = TypeVar("T")
_SIGNALS = (signal.SIGINT, signal.SIGTERM)
_CTRL_BREAK_EVENT = 1  # Ctrl-C is below it; closing, logging off and shutting down are above
_GRACE_SECONDS = 5  # what Windows allows a program whose console is closed
# Seconds from SIGTERM to the end at the latest. A live capture first takes what has come.
_LAST_WORDS, _LAST_FRAMES = 5, 30
_handlers: list[object] = []  # Windows calls them, so they must not be collected


def _interrupt(number: int, _: object) -> None:
    _set_deadline(number, _LAST_WORDS)
    raise KeyboardInterrupt


def _set_deadline(number: int, seconds: float) -> None:
    """Nobody may be there to send a second SIGTERM, so a command that is stuck ends by itself."""
    if number == signal.SIGTERM:
        timer = threading.Timer(seconds, os._exit, [128 + number])
        timer.daemon = True
        timer.start()


def heed_signals() -> None:
    """Makes SIGTERM, Ctrl-Break and a closed terminal end a command as tidily as Ctrl-C."""

    def hang_up(number: int, _: object) -> None:
        signal.signal(number, signal.SIG_IGN)  # the shell and the kernel each send one
        signal.raise_signal(signal.SIGTERM)

    signal.signal(signal.SIGTERM, _interrupt)
    if sys.platform == "win32":
        from ctypes import WINFUNCTYPE, c_int, c_uint, windll

        signal.signal(signal.SIGBREAK, lambda *_: signal.raise_signal(signal.SIGTERM))
        _handlers.append(WINFUNCTYPE(c_int, c_uint)(on_console_event))
        windll.kernel32.SetConsoleCtrlHandler(_handlers[-1], True)
    elif signal.getsignal(signal.SIGHUP) is signal.SIG_DFL:  # not under nohup
        signal.signal(signal.SIGHUP, hang_up)


def on_console_event(event: int) -> bool:
    """Windows calls this in a new thread, and after a close ends the process when it returns."""
    if event <= _CTRL_BREAK_EVENT:
        return False  # they become signals
    signal.raise_signal(signal.SIGTERM)
    time.sleep(_GRACE_SECONDS)
    return True


@contextmanager
def beside(work: Callable[[], T], stop: Callable[[], None]) -> Iterator["Future[T]"]:
    """Does the work in a thread. A signal, or the end of the block, calls `stop` and waits.

    A second signal waits only briefly: either thread may be stuck on a full pipe.
    """
    from concurrent.futures import Future

    future: Future[T] = Future()

    def run() -> None:
        try:
            future.set_result(work())
        except BaseException as error:
            future.set_exception(error)

    def first_signal(number: int, _: object) -> None:
        _set_deadline(number, _LAST_FRAMES)
        stop()
        for each in _SIGNALS:
            signal.signal(each, signal.default_int_handler)

    previous = {each: signal.signal(each, first_signal) for each in _SIGNALS}
    thread = threading.Thread(target=run, daemon=True)
    thread.start()
    try:
        yield future
    finally:
        stop()
        thread.join(_GRACE_SECONDS if isinstance(sys.exception(), KeyboardInterrupt) else None)
        for number, handler in previous.items():
            signal.signal(number, handler)


def between_items(items: Iterable[T]) -> Iterator[T]:
    """Holds a KeyboardInterrupt back while the caller works on an item.

    A second signal is not held back: the caller may be stuck on a full pipe.
    """
    if threading.current_thread() is not threading.main_thread():
        yield from items
        return
    working = held = False

    def interrupt(number: int, _: object) -> None:
        nonlocal held
        _set_deadline(number, _LAST_WORDS)
        if held or not working:
            raise KeyboardInterrupt
        held = True

    handlers = {each: signal.getsignal(each) for each in _SIGNALS}
    heeded = {n: e for n, e in handlers.items() if e in (signal.default_int_handler, _interrupt)}
    try:
        for each in heeded:
            signal.signal(each, interrupt)
        for item in items:
            working = True
            yield item
            working = False
            if held:
                raise KeyboardInterrupt
    finally:
        for each, handler in heeded.items():
            signal.signal(each, handler)
