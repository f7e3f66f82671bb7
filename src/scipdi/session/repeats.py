"""Eu.SCI-XX.PDI.130: the last command and status of each type within a PDI connection."""

from dataclasses import dataclass

from scipdi.layers.sci import SCI, Nature
from scipdi.messages import Moment
from scipdi.session.telegram import SentTelegram

_MOST_KEYS = 4096


@dataclass(slots=True)
class _Last:
    data: bytes
    frame: int
    in_status_report: bool = False


class Repeats:
    def __init__(self, window: float) -> None:
        self._window = window
        self._last: dict[tuple[type[SCI], str, str], _Last] = {}
        self._restating_until: float | None = None

    def clear(self) -> None:
        self._last.clear()
        self._restating_until = None

    def handshake_done(self, at: Moment) -> None:
        """The official model sends its status once more now, changed or not."""
        self._restating_until = at.clock + self._window
        for last in self._last.values():
            last.in_status_report = True

    def add(self, sent: SentTelegram) -> tuple[int | None, bool]:
        """The frame of the telegram that this one equals, and whether it restates the status."""
        reading = sent.reading
        if reading.layer.nature not in (Nature.COMMAND, Nature.STATUS):
            return None, False
        key = reading.layer.current(), reading.sender, reading.receiver
        last = self._last.get(key)
        if last or len(self._last) < _MOST_KEYS:
            self._last[key] = _Last(reading.data, sent.at.frame)
        if last is None or last.data != reading.data:
            if reading.layer.nature is Nature.STATUS and last and not last.in_status_report:
                self._restating_until = None
            return None, False
        in_time = self._restating_until is not None and sent.at.clock <= self._restating_until
        return (
            last.frame,
            in_time and last.in_status_report and reading.layer.nature is Nature.STATUS,
        )
