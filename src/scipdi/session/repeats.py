"""Eu.SCI-XX.PDI.130: the last command and status of each type within a PDI connection."""

from math import inf

from scipdi.events import Moment
from scipdi.layers.sci import SCI, Nature
from scipdi.session.telegram import SentTelegram

_MOST_KEYS = 4096


_Key = tuple[type[SCI], str, str]
_JUDGED = (Nature.COMMAND, Nature.STATUS)


class Repeats:
    """The last command and status of each type, to compare the next one with."""

    def __init__(self, window: float) -> None:
        self._window = window
        self._last: dict[_Key, SentTelegram] = {}
        self._in_status_report: set[_Key] = set()  # whose last telegram was
        self._restating_until = -inf

    def clear(self) -> None:
        self._last.clear()
        self._in_status_report.clear()

    def handshake_done(self, at: Moment) -> None:
        """An element may send its status once more now, changed or not (Eu.LS.7964)."""
        self._restating_until = at.clock + self._window
        self._in_status_report = {key for key in self._last if key[0].nature is Nature.STATUS}

    def add(self, sent: SentTelegram) -> tuple[int | None, bool]:
        """The frame of the telegram that this one equals, and whether it restates the status."""
        reading = sent.reading
        if reading.nature not in _JUDGED:
            return None, False
        key = reading.current, reading.sender, reading.receiver
        last = self._last.get(key)
        if last or len(self._last) < _MOST_KEYS:
            self._last[key] = sent
        equal = last.at.frame if last and last.reading.data == reading.data else None
        if not self._in_status_report:
            return equal, False
        reported = key in self._in_status_report
        self._in_status_report.discard(key)
        changed = last and not equal and not reported and reading.nature is Nature.STATUS
        if changed or sent.at.clock > self._restating_until:
            self._in_status_report.clear()
            return equal, False
        return equal, bool(equal and reported)
