"""The part of the report that is signed: the acceptance matrix, and what it rests on."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from scipdi import __version__
from scipdi.analysis.elements.acceptance import Row, columns
from scipdi.analysis.elements.checks import Result
from scipdi.common.wording import counted
from scipdi.settings import STANDARD_MD4, Settings
from scipdi.views.text.acceptance import items, verdict

MOST_ROWS = 2000


class Input(NamedTuple):
    name: str
    size: int
    sha256: str
    role: str = "Input"


class Record:
    # Signs that tell the three apart on a black-and-white print.
    marks = {Result.OK: "✓", Result.FAILED: "✗", Result.OPEN: "?"}

    def __init__(self, rows: Sequence[Row]) -> None:
        self.headline, self.result = verdict(rows)
        self.rows, self.left_out = rows[:MOST_ROWS], len(rows[MOST_ROWS:])
        self.checks = columns(self.rows)
        self.failed, self.open = items(self.rows, Result.FAILED), items(self.rows, Result.OPEN)


def stated(settings: Settings, span: str, choice: str) -> Iterator[tuple[str, str]]:
    """Which secrets were given, and never what they are."""
    timers = settings.timers
    if settings.safety_key is not None:
        code = "BLAKE2b, with the plant's key (not shown)"
    elif settings.md4_iv != STANDARD_MD4:
        code = "MD4, with the plant's initial value (not shown)"
    else:
        code = "MD4, with the standard initial value"
    yield "Time", span
    yield "Chosen", choice or "all elements, and the whole time"
    yield "Listed", counted(len(settings.elements), "element") if settings.elements else "none"
    yield "Safety code", code
    yield "Key log", "given (not shown)" if settings.keylog else "none"
    yield "Profile", settings.profile or "none"
    if settings.log_date:
        yield "Log date", str(settings.log_date)
    seconds = (
        f"answer {timers.answer:g} s, movement {timers.movement:g} s, handshake "
        f"{timers.handshake:g} s, T_max {timers.t_max:g} s, T_seq {timers.t_seq:g} s"
    )
    yield "Timers", seconds
    yield "Made by", f"scipdi {__version__}"
