"""The part of the report that is signed: the acceptance matrix, and what it rests on."""

from collections.abc import Iterator
from typing import NamedTuple

from scipdi import __version__
from scipdi.analysis.analysis import Analysis
from scipdi.analysis.elements.acceptance import columns
from scipdi.analysis.verdicts import Verdict
from scipdi.common.wording import counted
from scipdi.settings import STANDARD_MD4, Settings
from scipdi.views.text.acceptance import headline, items

MOST_ROWS = 2000


class Input(NamedTuple):
    """A file that the report rests on."""

    name: str
    size: int
    sha256: str
    role: str = "Input"


class Record:
    """The table of checks with its headline, and what has failed or is open."""

    # Signs that tell the three apart on a black-and-white print.
    marks = {Verdict.OK: "✓", Verdict.FAILED: "✗", Verdict.OPEN: "?"}

    def __init__(self, analysis: Analysis) -> None:
        rows, self.result = analysis.elements, analysis.acceptance
        self.headline = headline(rows, self.result, analysis.summary.narrowed)
        self.rows, self.left_out = rows[:MOST_ROWS], len(rows[MOST_ROWS:])
        self.checks = columns(self.rows)
        self.failed, self.open = items(self.rows, Verdict.FAILED), items(self.rows, Verdict.OPEN)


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
        f"{timers.handshake:g} s, reaction {timers.reaction:g} s, "
        f"T_max {timers.t_max:g} s, T_seq {timers.t_seq:g} s"
    )
    yield "Timers", seconds
    if settings.aspect_order:
        yield "Aspect order", ", ".join(f"0x{code:02X}" for code in settings.aspect_order)
    yield "Made by", f"scipdi {__version__}"
