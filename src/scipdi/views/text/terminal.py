"""Styled lines on a stream of any encoding.

Rich colours them on a terminal. Anywhere else they are written plainly, which is faster.
"""

from __future__ import annotations

import codecs
import io
import os
import shutil
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from functools import cache, cached_property
from operator import itemgetter
from typing import TYPE_CHECKING, TextIO

if TYPE_CHECKING:
    from rich.console import Console
    from rich.segment import Segment

Line = list[tuple[str, str]]  # pieces of text, each with a Rich style
WIDTH = 100
_TEXT = itemgetter(0)
_ASCII = dict(zip("→←●▲✖○✔…─", "><*!Xi+~-", strict=True))


def plain(text: str, style: str = "") -> Line:
    return [(text, style)]


def wrapped(lead: Line, text: str, width: int, indent: int | None = None) -> list[Line]:
    """`text` behind `lead`, going on at `indent`, or below its own start."""
    used = len("".join(map(_TEXT, lead)))
    if used + len(text) <= width:
        return [[*lead, (text, "")]]
    # Not textwrap, which is slow: a troubled capture has many findings.
    lines, width = [], max(width, used + 20)
    while text:
        end = len(text) if used + len(text) <= width else text.rfind(" ", 0, width - used + 1)
        end = end if end > 0 else len(text.partition(" ")[0])
        lines.append([*lead, (text[:end].rstrip(), "")])
        used = used if indent is None else indent
        text, lead = text[end:].lstrip(), plain(" " * used)
    return lines or [lead]


def width_of(line: Line) -> int:
    from rich.cells import cell_len

    return cell_len("".join(piece for piece, _ in line))


def cut(line: Line, width: int) -> Line:
    """At most so many columns of it, with a mark if that is not all."""
    from rich.cells import cell_len, set_cell_size

    if cell_len("".join(piece for piece, _ in line).rstrip()) <= width:
        return line
    kept: Line = []
    room = width - 1
    for piece, style in line:
        if cell_len(piece) >= room:
            return [*kept, (set_cell_size(piece, max(room, 0)) + "…", style)]
        kept.append((piece, style))
        room -= cell_len(piece)
    return kept


def padded(line: Line, width: int) -> Line:
    """A cell of exactly so many columns, and the blank after it."""
    line = cut(line, width)
    return [*line, (" " * (width + 1 - width_of(line)), "")]


def table(head: Sequence[str], rows: Sequence[Sequence[tuple[str, str]]]) -> list[Line]:
    """Columns as wide as their content; nothing is ever cut off."""
    lines = [[(title, "bold") for title in head], *rows]
    widths = [max(len(line[column][0]) for line in lines) + 2 for column in range(len(head))]
    return [
        [(text.ljust(width), style) for (text, style), width in zip(line, widths, strict=True)]
        for line in lines
    ]


def is_unicode(stream: TextIO) -> bool:
    """Whether it can show our marks. The fonts of Windows' own console lack them."""
    if sys.platform == "win32" and stream.isatty():
        return any(name in os.environ for name in ("WT_SESSION", "TERM_PROGRAM"))
    return (stream.encoding or "").lower().startswith("utf")


def prepare_streams() -> None:
    """No character can make the standard streams fail, or turn into another."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            encoding = None if stream.isatty() else _code_page()
            stream.reconfigure(encoding=encoding, errors="backslashreplace")


def _code_page() -> str | None:
    """`more`, `type` and PowerShell read in the console's code page, and Python writes another."""
    if sys.platform == "win32" and not (sys.flags.utf8_mode or "PYTHONIOENCODING" in os.environ):
        from ctypes import windll

        with suppress(LookupError):  # with no console, it is 0
            return codecs.lookup(f"cp{windll.kernel32.GetConsoleOutputCP() or ''}").name
    return None


def in_ascii(text: str) -> str:
    """Our own marks, that is: names stay as they are."""
    for mark, letter in _ASCII.items():  # many times as fast as `translate`
        text = text.replace(mark, letter)
    return text


def rich_console(stream: TextIO) -> Console:
    from rich.console import Console

    class _Console(Console):
        def on_broken_pipe(self) -> None:
            raise BrokenPipeError  # Rich would exit with 1, which means "findings"

    # NO_COLOR alone would leave Rich's bold and dim escapes in.
    system = None if os.environ.get("NO_COLOR") else "auto"
    return _Console(file=stream, markup=False, emoji=False, highlight=False, color_system=system)  # type: ignore[arg-type]


class Terminal:
    """A stream that takes styled lines, with its width and what it can show."""

    def __init__(self, stream: TextIO | None = None) -> None:
        self.stream = stream or sys.stdout
        self.unicode = is_unicode(self.stream)
        tty = self.stream.isatty()
        forced = os.environ.get("FORCE_COLOR", "") not in ("", "0")
        self._colour = (tty or forced) and not os.environ.get("NO_COLOR")
        self.width = max(shutil.get_terminal_size().columns, 60) if tty else WIDTH

    @cached_property
    def _console(self) -> Console:
        return rich_console(self.stream)

    def write(self, lines: Iterable[Line]) -> None:
        if self._colour:
            from rich.segment import Segments

            self._console.print(Segments(self._segments(lines)), soft_wrap=True)
            return
        text = "".join(["".join(map(_TEXT, line)).rstrip() + "\n" for line in lines])
        self.stream.write(text if self.unicode else in_ascii(text))

    def _segments(self, lines: Iterable[Line]) -> Iterator[Segment]:
        """The lines are laid out already. Rich's `Text` would do that again, and slowly."""
        from rich.segment import Segment

        style_of, end = cache(self._console.get_style), Segment.line()
        for line in lines:
            left = len("".join(map(_TEXT, line)).rstrip())
            for piece, style in line:
                text = piece[:left]
                left -= len(text)
                yield Segment(text if self.unicode else in_ascii(text), style_of(style))
            yield end
