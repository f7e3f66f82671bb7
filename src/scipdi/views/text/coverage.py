"""The requirements and their results as text."""

from collections import Counter
from collections.abc import Sequence
from itertools import groupby

from scipdi.analysis.coverage.campaign import Campaign
from scipdi.analysis.coverage.rows import Attainment, JudgedRequirement
from scipdi.analysis.verdicts import Verdict
from scipdi.common.wording import counted, listed, printable
from scipdi.views.text import verdict
from scipdi.views.text.terminal import Line, plain, table, wrapped

CSV_COLUMNS = (
    *("id", "document", "kind", "duty", "subject"),
    *("result", "count", "file", "frame", "message", "advice"),
)
RESULTS = (Attainment.OK, Attainment.FAILED, Attainment.OPEN, Attainment.UNOBSERVABLE)
_MARKS = {
    **{Attainment(each.value): mark for each, mark in verdict.MARKS.items()},
    Attainment.UNOBSERVABLE: ("─", "dim"),
}
_ID_WIDTH = 18


def by_document(rows: Sequence[JudgedRequirement]) -> list[tuple[str, list[JudgedRequirement]]]:
    return [(name, list(own)) for name, own in groupby(rows, lambda e: e.requirement.document)]


def totals(rows: Sequence[JudgedRequirement]) -> list[tuple[str, Counter[Attainment]]]:
    groups = [*by_document(rows), ("All", list(rows))]
    return [(name, Counter(each.result for each in own)) for name, own in groups]


def place(row: JudgedRequirement, with_file: bool = True) -> str:
    frame = f"frame {row.frame}" if row.frame else ""
    return f"{frame} of {printable(row.file)}" if frame and row.file and with_file else frame


def remark(row: JudgedRequirement, with_file: bool = True) -> str:
    """Where its proof or its breach is, and what is left to do."""
    where = place(row, with_file)
    if row.result is Attainment.OK:
        return (
            f"{counted(row.count, 'time')}, first in {where}." if row.count > 1 else f"In {where}."
        )
    return " ".join(
        filter(None, [f"In {where}: {row.message}." if row.message else "", row.advice])
    )


def total_lines(rows: Sequence[JudgedRequirement]) -> list[Line]:
    cells = [
        [(name, ""), *((str(counts[e]), _MARKS[e][1] if counts[e] else "dim") for e in RESULTS)]
        for name, counts in totals(rows)
    ]
    return [*table(("document", *RESULTS), cells), []] if rows else []


def requirement_lines(rows: Sequence[JudgedRequirement], width: int) -> list[Line]:
    lines: list[Line] = []
    with_file = len({each.file for each in rows if each.frame}) > 1
    for document, own in by_document(rows):
        lines.append(plain(document, "bold"))
        for row in own:
            mark, style = _MARKS[row.result]
            word = "-" if row.result is Attainment.UNOBSERVABLE else row.result
            lead = [(f"{mark} {word:<7}", style), (f"{row.id:<{_ID_WIDTH}} ", "cyan")]
            text = f"{row.requirement.subject} {remark(row, with_file)}"
            lines += wrapped(lead, text.replace("`", ""), width)
        lines.append([])
    return lines


def closing_lines(campaign: Campaign, strict: bool, width: int) -> list[Line]:
    lines: list[Line] = []
    if campaign.left_out:
        text = (
            f"{listed(map(printable, campaign.left_out))}, as the device under test is not there."
        )
        lines += wrapped(plain("Left out: ", "yellow"), text, width, 2)
    lines += verdict.narrowed_lines(campaign.summary, width)
    for judgement in campaign.judgements:
        lines += verdict.danger_lines(judgement, width) + verdict.lack_lines(judgement, width)
    ok, failed, left = map(campaign.count, RESULTS[:3])
    if (findings := sum(each.failures for each in campaign.judgements)) and not failed:
        text = f"`scipdi check` shows {counted(findings, 'finding')} that these rows do not count."
        lines += wrapped(plain("Note: ", "yellow"), text, width, 2)
    if not campaign.rows:
        return [*lines, verdict.headline(f"FAIL: {verdict.NOTHING_JUDGED}.", Verdict.FAILED)]
    counts = (
        f"{ok} of {counted(ok + failed + left, 'requirement')} are ok, {failed} failed, {left} open"
    )
    if campaign.passes(strict):
        text, result = (
            (f"PASS, but only {counts}.", Verdict.OPEN)
            if left
            else (f"PASS: {counts}.", Verdict.OK)
        )
    else:
        text, result = (
            f"FAIL: {counts}{'' if failed else ', and --strict is given'}.",
            Verdict.FAILED,
        )
    return [*lines, verdict.headline(text, result)]
