"""A sequence diagram in plain ASCII, which any ticket system keeps as it is."""

import textwrap
from collections.abc import Sequence

from scipdi.analysis.incidents.scenes import SceneStep
from scipdi.common.wording import printable
from scipdi.events import SHAKING_HANDS, Finding, Summary, Telegram
from scipdi.views.text.listing import MARKS, remark, state_text
from scipdi.views.text.terminal import Line, plain
from scipdi.views.times import TimeColumn

_WIDEST = 64


def ladder_lines(
    steps: Sequence[SceneStep], summary: Summary, width: int, times: TimeColumn
) -> list[Line]:
    session = next((each for each in summary.sessions if each.id == steps[0].session), None)
    if session is None:
        return []
    margin = 3 + times.width + 8
    inner = max(min(width - margin - 2, _WIDEST), 30)
    left, right = printable(session.primary), printable(session.label)
    lines = [
        plain(""),
        plain(
            f"{'time':>7}{'frame':>{margin - 8}} {left} {right:>{inner + 1 - len(left)}}", "bold"
        ),
    ]
    for step in steps:
        stamp = f"   {times(step.time)} {step.frame:>6} "
        for text, style in _rungs(step, inner):
            lines.append([(stamp, "dim"), ("|", ""), (text, style), ("|", "")])
            stamp = " " * margin
    return lines


def _rungs(step: SceneStep, inner: int) -> list[tuple[str, str]]:
    if isinstance(step, Telegram):
        words = f"{step.title}: {remark(step)}".removesuffix(": ")
        *above, last = textwrap.wrap(words, inner - 8) or [""]
        head, tail = ("--", ">") if step.from_primary else ("<-", "-")
        arrow = f"{head} {last} ".ljust(inner - 1, "-") + tail
        return [(f"   {text}".ljust(inner), "") for text in above] + [(arrow, "")]
    if isinstance(step, Finding):  # the incident has its sentence
        return [(f"!! {step.rule} !!".center(inner), MARKS[step.severity][1])]
    if step.state in SHAKING_HANDS:
        return []
    return [(text.center(inner), "dim") for text in textwrap.wrap(state_text(step), inner - 2)]
