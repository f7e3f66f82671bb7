"""Events as annotated lines."""

import re
from dataclasses import dataclass
from functools import lru_cache

from scipdi.common.wording import counted, duration, listed, printable
from scipdi.events import (
    SHAKING_HANDS,
    Cleared,
    Event,
    Finding,
    RastaPdu,
    Severity,
    State,
    StateChange,
    Summary,
    Telegram,
)
from scipdi.views.text import detail
from scipdi.views.text.terminal import Line, plain, wrapped
from scipdi.views.text.verdict import narrowed_lines, point_lines
from scipdi.views.times import TimeColumn

MARKS = {
    Severity.ERROR: ("✖", "bold red"),
    Severity.WARNING: ("▲", "bold yellow"),
    Severity.NOTE: ("○", "cyan"),
}
CLEARED_MARK = "✔", "green"
STATE_STYLES = {
    State.ESTABLISHED: "green",
    State.CHECKING_VERSION: "cyan",
    State.INITIALISING: "cyan",
    State.SUSPENDED: "yellow",
    State.CLOSED: "magenta",
    State.UNKNOWN: "dim",
}
_NAME = 13  # columns for an identifier; a longer one pushes the rest along
_TITLE = 27
_DETAIL_INDENT = 7
_FLOOD_SHOWN = 3
_FLOOD_PAUSE = 10.0  # seconds without the finding that end a flood
_NUMBERS = re.compile(r" (?:frame|number) \d+")


def sentence(finding: Finding) -> str:
    return finding.message + (f" ({finding.requirement})" if finding.requirement else "")


def cleared_text(cleared: Cleared) -> str:
    if not cleared.duration:
        return cleared.message
    return f"{cleared.message}; the fault was seen for {duration(cleared.duration)}"


def marked(event: Finding | Cleared) -> tuple[tuple[str, str], str]:
    """Its mark and rule with their style, and its sentence."""
    if isinstance(event, Cleared):
        mark, style = CLEARED_MARK
        return (f"{mark} {event.rule} cleared: ", style), cleared_text(event)
    mark, style = MARKS[event.severity]
    return (f"{mark} {event.rule}: ", style), sentence(event)


def title(telegram: Telegram) -> str:
    return _aligned(telegram.title)


def _aligned(title: str) -> str:
    return title.replace("Cd ", "Cd  ", 1)


def partners(telegram: Telegram) -> str:
    return _columns(telegram.sender, telegram.receiver, telegram.from_primary, "")[0][0][:-1]


@lru_cache(maxsize=8192)
def _columns(sender: str, receiver: str, from_primary: bool, title: str) -> Line:
    """The partners, with the primary always on the left, and the title."""
    left, right = (
        printable(each) or "?" for each in (sender, receiver)[:: 1 if from_primary else -1]
    )
    names = f"{left:<{_NAME}} {'→' if from_primary else '←'} {right:<{_NAME}} "
    return [(names, ""), (f"{_aligned(title):<{_TITLE}} ", "bold blue" if from_primary else "blue")]


def remark(telegram: Telegram) -> str:
    delay = "" if telegram.answer_time is None else f"  {duration(telegram.answer_time)}"
    return telegram.gist + delay


def state_text(change: StateChange) -> str:
    joint = " " if change.remark.startswith("after") else ": "
    return (
        f"{printable(change.element)} {change.state}{joint if change.remark else ''}{change.remark}"
    )


@dataclass(slots=True)
class _Flood:
    """Equal findings that come close together, of which only the first few are shown."""

    last: Finding | Cleared
    count: int = 1


class Listing:
    """Lays events out as lines. It remembers the last frame, and the findings that flood."""

    def __init__(
        self, width: int, times: TimeColumn | None = None, tree: bool = False, dump: bool = False
    ) -> None:
        self.width, self.times = width, times or TimeColumn()
        self._tree, self._dump = tree, dump
        self._indent = 6 + 1 + self.times.width + 1
        self._frame: int | None = None
        self._floods: dict[tuple[str, object, str], _Flood] = {}

    def heading(self) -> Line:
        time = f"{'time':<{self.times.width}}"
        return plain(f"{'frame':>6} {time} {'partners':<{2 * _NAME + 3}} telegram", "bold")

    def lines(self, event: Event) -> list[Line]:
        match event:
            case Telegram():
                return self._telegram(event)
            case StateChange():
                if event.state in SHAKING_HANDS and not self._tree:
                    return []  # the handshake's lines show these
                lead = [self._stamp(event), ("● ", STATE_STYLES[event.state])]
                return [[*lead, (state_text(event), STATE_STYLES[event.state])]]
            case Finding() | Cleared():
                return self._folded(event)
            case RastaPdu():
                return self._pdu(event)
            case Summary():
                return self._ended_floods(None)

    def _stamp(
        self, event: Telegram | StateChange | Finding | Cleared | RastaPdu
    ) -> tuple[str, str]:
        """Frame and time, unless the line only adds to the one above."""
        if event.frame == self._frame and isinstance(event, (StateChange, Finding, Cleared)):
            return " " * self._indent, ""
        self._frame = event.frame
        return f"{event.frame:6} {self.times(event.time)} ", "dim"

    def _telegram(self, telegram: Telegram) -> list[Line]:
        stamp, text = self._stamp(telegram), remark(telegram)
        names, heading = _columns(
            telegram.sender, telegram.receiver, telegram.from_primary, telegram.title
        )
        if len(stamp[0]) + len(names[0]) + len(heading[0]) + len(text) <= self.width or not text:
            lines = [[stamp, names, heading, (text, "")]]
        else:
            column = min(self._indent + 2 * _NAME + 8, max(self._indent, self.width - len(text)))
            lines = [[stamp, names, heading], *wrapped(plain(" " * column), text, self.width)]
        if self._tree:
            lines += detail.copy_lines(telegram.copies, self.times, _DETAIL_INDENT)
            lines += detail.field_lines(telegram.details, _DETAIL_INDENT)
        if self._dump:
            lines += detail.hex_lines(telegram.data, _DETAIL_INDENT + 3)
        return lines

    def _pdu(self, pdu: RastaPdu) -> list[Line]:
        ids = f"{f'0x{pdu.sender:X}':<{_NAME}} → {f'0x{pdu.receiver:X}':<{_NAME}}"
        numbers = f"SN {pdu.sequence}, CS {pdu.confirmed_sequence}"
        lines = [[self._stamp(pdu), (f"{ids} {pdu.name:<22} {numbers}", "dim")]]
        if self._tree:
            lines += detail.copy_lines(pdu.copies, self.times, _DETAIL_INDENT)
            lines += detail.field_lines(detail.pdu_fields(pdu), _DETAIL_INDENT)
        if self._dump:
            lines += detail.hex_lines(pdu.data, _DETAIL_INDENT + 3)
        return lines

    def _finding(self, finding: Finding | Cleared, before: str = "", after: str = "") -> list[Line]:
        lead, text = marked(finding)
        return wrapped(
            [self._stamp(finding), lead], before + text + after, self.width, self._indent + 2
        )

    def _folded(self, finding: Finding | Cleared) -> list[Line]:
        lines = self._ended_floods(finding.clock)
        key = finding.rule, finding.session or finding.link, _NUMBERS.sub("", finding.message)
        flood = self._floods.pop(key, None)
        count = flood.count + 1 if flood else 1
        self._floods[key] = _Flood(finding, count)
        if count > _FLOOD_SHOWN:
            return lines
        more = "; more of the same will be counted" if count == _FLOOD_SHOWN else ""
        return lines + self._finding(finding, after=more)

    def _ended_floods(self, clock: float | None) -> list[Line]:
        lines = []
        while self._floods:
            key, flood = next(iter(self._floods.items()))
            recent = clock is not None and clock - flood.last.clock <= _FLOOD_PAUSE
            if recent and len(self._floods) <= 10_000:
                break
            del self._floods[key]
            if flood.count > _FLOOD_SHOWN:
                more = counted(flood.count - _FLOOD_SHOWN, "more time")
                lines += self._finding(flood.last, before=f"{more}, up to here: ")
        return lines


def summary_lines(summary: Summary, width: int, advice: str = "") -> list[Line]:
    style = "bold red" if summary.errors else "bold yellow" if summary.warnings else "bold"
    lines = [plain(""), plain(f"{summary}.", style), *narrowed_lines(summary, width)]
    if len(summary.contents) > 1:
        parts = (f"{count:,} {name}" for name, count in summary.contents.items())
        lines += wrapped(plain("Frames: "), listed(parts, 20) + ".", width)
    lines += point_lines(summary, width)
    if summary.skipped_lines:
        lines.append(plain(f"{counted(summary.skipped_lines, 'line')} without hex skipped."))
    if summary.dropped:
        lines.append(plain(f"The capture itself lost {counted(summary.dropped, 'frame')}."))
    if advice and summary.errors + summary.warnings:
        lines.append(plain(advice))
    return lines
