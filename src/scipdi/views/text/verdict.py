"""The verdict on a capture in words, and what every verdict says beside its result."""

from scipdi.analysis.verdicts import Judgement, Verdict
from scipdi.common.wording import counted, printable
from scipdi.events import Summary
from scipdi.views.text.terminal import Line, plain, wrapped

MARKS = {
    Verdict.OK: ("✔", "green"),
    Verdict.FAILED: ("✖", "bold red"),
    Verdict.OPEN: ("○", "yellow"),
}
_NAMED_POINTS = 6
NOTHING_JUDGED = "nothing could be judged: there is no SCI telegram"


def headline(text: str, verdict: Verdict) -> Line:
    return plain(text, f"bold {MARKS[verdict][1]}")


def why_open(judgement: Judgement) -> str:
    return (
        "the capture lacks a part" if judgement.lacks_traffic else "not everything could be judged"
    )


def pass_or_fail(judgement: Judgement) -> Line:
    if judgement.failures:
        return headline(f"FAIL: {counted(judgement.failures, 'finding')}.", Verdict.FAILED)
    if not judgement.passes:
        strict = f"{why_open(judgement)}, and --strict is given"
        reason = strict if judgement.has_telegrams else NOTHING_JUDGED
        return headline(f"FAIL: {reason}.", Verdict.FAILED)
    caveats = [why_open(judgement)] if judgement.verdict is Verdict.OPEN else []
    if judgement.excused:
        caveats.append(f"the options let {counted(judgement.excused, 'finding')} pass")
    return headline(f"PASS, but {' and '.join(caveats)}." if caveats else "PASS", judgement.verdict)


def narrowed_lines(summary: Summary, width: int) -> list[Line]:
    if not summary.narrowed:
        return []
    text = f"this covers only {printable(summary.narrowed_to)}, and not the whole capture."
    return wrapped(plain("Narrowed: ", "yellow"), text, width, 2)


def points_text(summary: Summary) -> str:
    """What was concluded of several files or clocks. Empty for one."""
    parts = []
    for each in summary.points[:_NAMED_POINTS]:
        more = len(each.files) - 1
        text = f"{each.name}, continued by {counted(more, 'file')}" if more else each.name
        parts.append(f"{text}{',' * bool(more)} {each.relation}" if each.relation else text)
    if (rest := len(summary.points) - _NAMED_POINTS) > 0:
        parts.append(f"and {rest:,} more")
    return "; ".join(parts)


def point_lines(summary: Summary, width: int) -> list[Line]:
    text = points_text(summary)
    return wrapped(plain("Capture points: "), f"{text}.", width, 2) if text else []


def danger_lines(judgement: Judgement, width: int) -> list[Line]:
    lines = wrapped([], judgement.danger, width, 2) if judgement.danger else []
    return [[(text, "bold red") for text, _ in line] for line in lines]


def lack_lines(judgement: Judgement, width: int) -> list[Line]:
    lead = plain("Not judged: ", "yellow")
    reasons = (*judgement.lacks, *judgement.doubts)
    return [line for each in reasons for line in wrapped(lead, f"{each}.", width, 2)]


def reservation_lines(judgement: Judgement, width: int) -> list[Line]:
    lines = lack_lines(judgement, width)
    if judgement.unseen:
        unseen = "; ".join(judgement.unseen)
        lines += wrapped(plain("Not seen: ", "yellow"), f"{unseen}.", width, 2)
    return lines
