"""Lets Ctrl-C and SIGTERM strike only where nothing is left half done."""

import signal
import threading
from collections.abc import Iterable, Iterator
from typing import TypeVar

T = TypeVar("T")
_SIGNALS = (signal.SIGINT, signal.SIGTERM)


def heed_signals() -> None:
    """Makes SIGTERM and a closed terminal end a command as tidily as Ctrl-C."""

    def hang_up(number: int, _: object) -> None:
        signal.signal(number, signal.SIG_IGN)  # the shell and the kernel each send one
        signal.raise_signal(signal.SIGTERM)

    signal.signal(signal.SIGTERM, signal.default_int_handler)
    if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) is signal.SIG_DFL:  # not nohup
        signal.signal(signal.SIGHUP, hang_up)


def between_items(items: Iterable[T]) -> Iterator[T]:
    """Holds a KeyboardInterrupt back while the caller works on an item.

    A second signal is not held back: the caller may be stuck on a full pipe.
    """
    if threading.current_thread() is not threading.main_thread():
        yield from items
        return
    working = held = False

    def interrupt(*_: object) -> None:
        nonlocal held
        if held or not working:
            raise KeyboardInterrupt
        held = True

    heeded = [each for each in _SIGNALS if signal.getsignal(each) is signal.default_int_handler]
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
        for each in heeded:
            signal.signal(each, signal.default_int_handler)
