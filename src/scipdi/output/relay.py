"""Shows events from a thread of its own, so that a stalled terminal never holds up a capture."""

import sys
import threading
import time
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from scipdi.events import Event
from scipdi.output.dashboard import Dashboard
from scipdi.output.sinks import Sink
from scipdi.output.terminal import Terminal, rich_console, rich_text
from scipdi.wording import counted

_BACKLOG = 50_000  # events; past this the oldest go unshown, which keeps memory flat
_REDRAW_SECONDS = 0.05


class Relay:
    def __init__(self) -> None:
        self._items: deque[Event | str] = deque()
        self._lock = threading.Lock()
        self._wake = threading.Event()
        self._skipped = 0
        self._closing = False
        self.failure: OSError | None = None

    def put(self, items: Sequence[Event | str]) -> None:
        """Events, and complaints about the capture. It never blocks."""
        with self._lock:
            self._items.extend(items)
            while len(self._items) > _BACKLOG:
                self._items.popleft()
                self._skipped += 1
        if items:
            self._wake.set()

    def _batches(self) -> Iterator[tuple[list[Event], list[str]]]:
        closing = False
        while not closing:
            self._wake.wait()
            self._wake.clear()
            closing = self._closing
            with self._lock:
                items, self._items = self._items, deque()
                skipped, self._skipped = self._skipped, 0
            complaints = [each for each in items if isinstance(each, str)]
            if skipped:
                complaints.append(f"the output stalled: {counted(skipped, 'event')} went unshown")
            yield [each for each in items if not isinstance(each, str)], complaints

    def _stream(self, sink: Sink) -> None:
        for events, complaints in self._batches():
            for complaint in complaints:
                print(f"scipdi: {complaint}", file=sys.stderr)
            sink.write(events)

    def _draw(self, dashboard: Dashboard) -> None:
        from rich.console import Group
        from rich.control import Control

        terminal = Terminal()
        console = rich_console(terminal.stream)
        with console.screen() as screen:
            for events, complaints in self._batches():
                dashboard.write(events)
                for complaint in complaints:
                    dashboard.complain(complaint)
                lines = dashboard.lines(*console.size)
                console.control(Control.home())
                screen.update(Group(*(rich_text(line, terminal.unicode) for line in lines)))
                time.sleep(_REDRAW_SECONDS)

    @contextmanager
    def showing(self, target: Sink | Dashboard) -> Iterator[None]:
        """On leaving, everything that was put has been shown."""

        def run() -> None:
            try:
                self._draw(target) if isinstance(target, Dashboard) else self._stream(target)
            except OSError as error:
                self.failure = error

        thread = threading.Thread(target=run, daemon=True)
        thread.start()
        try:
            yield
        finally:
            self._closing = True
            self._wake.set()
            thread.join()
