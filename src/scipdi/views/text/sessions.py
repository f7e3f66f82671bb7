"""Sessions as a table: for `sessions`, the dashboard and the report."""

from collections import Counter
from typing import Any

from scipdi.common.wording import counted, duration, natural, printable
from scipdi.events import Indication, LinkSummary, SessionSummary, State, Summary
from scipdi.settings.matching import Plant
from scipdi.views.text.channels import conditions_cell, paths
from scipdi.views.text.listing import STATE_STYLES
from scipdi.views.text.terminal import Line, plain, table, wrapped
from scipdi.views.times import TimeColumn

CSV_COLUMNS = (
    *("id", "protocol", "primary", "secondary", "label", "addresses", "version", "checksum"),
    *("state", "established_at", "reconnections", "commanded", "reported", "answers"),
    *("answer_median", "answer_worst", "channels", "errors", "warnings"),
)


def headline(session: SessionSummary) -> Indication:
    """The element's main topic or, where it has many subjects, a count of their states."""
    if not session.indications:
        return Indication("", "", None, None)
    first = session.indications[0]
    alike = [each for each in session.indications if each.topic == first.topic]
    if len(alike) == 1:
        return first
    states = Counter((each.reported or "not reported").split(",")[0] for each in alike)
    return Indication("", first.topic, None, ", ".join(f"{n} {s}" for s, n in states.items()))


def answer_times(session: SessionSummary) -> str:
    if session.answer_median is None or session.answer_worst is None:
        return "-"
    return f"{duration(session.answer_median)} / {duration(session.answer_worst)}"


def findings_cell(session: SessionSummary) -> tuple[str, str]:
    counts = {"✖": session.errors, "▲": session.warnings}
    marks = [f"{count}{mark}" for mark, count in counts.items() if count]
    return " ".join(marks) or "-", "bold red" if session.errors else "yellow" if marks else "dim"


def session_lines(summary: Summary, width: int, times: TimeColumn, detail: bool) -> list[Line]:
    """A row per session; with `detail`, under it what is too long for a column."""
    sessions = sorted(summary.sessions, key=lambda each: natural(each.label))
    head = ("element", "SCI", "PDI", "state", "established", "channels", "findings", "reports")
    rows = [
        [
            (printable(each.label), "bold"),
            (each.protocol, ""),
            (str(each.version or "-"), ""),
            (each.state, STATE_STYLES[each.state]),
            (_established(each, summary.start is not None, times), ""),
            channels_cell(each.link),
            findings_cell(each),
            (_reports(each), ""),
        ]
        for each in sessions
    ]
    heading, *body = table(head, rows)
    lines = [heading]
    for session, row in zip(sessions, body, strict=True):
        lines += [row, *_labelled(_particulars(session) if detail else [], width)]
    return lines


def channels_cell(link: LinkSummary | None) -> tuple[str, str]:
    return conditions_cell([each.word for each in paths(link)])


def _reports(session: SessionSummary) -> str:
    shown = headline(session)
    differs = session.warnings and shown.commanded not in (None, shown.reported)
    return (shown.reported or "-") + (f"; commanded: {shown.commanded}" if differs else "")


def _established(session: SessionSummary, timed: bool, times: TimeColumn) -> str:
    """In an input without times, a missing time says nothing."""
    presumed = timed and session.established_at is None and session.state is State.ESTABLISHED
    return "presumed" if presumed else times(session.established_at).strip()


def indication_text(each: Indication, session: SessionSummary) -> str:
    """Its subject, unless that is the element itself; its state; and a command that differs."""
    subject = "" if session.operational == (each.subject,) else f"{printable(each.subject)}: "
    differs = each.commanded not in (None, each.reported)
    commanded = f"; commanded: {each.commanded}" if differs else ""
    return f"{subject}{each.reported or 'not reported'}{commanded}"


def idle_link_lines(links: list[LinkSummary], plant: Plant, width: int, detail: bool) -> list[Line]:
    lines = []
    for link in sorted(links, key=lambda each: natural(plant.label(each))):
        name = printable(plant.label(link))
        lines.append(
            [(name, "bold"), (": a link with no telegram; channels ", ""), channels_cell(link)]
        )
        lines += _labelled(_link_particulars(link) if detail else [], width)
    return lines


def _labelled(particulars: list[tuple[str, str]], width: int) -> list[Line]:
    return [
        line
        for label, text in particulars
        for line in wrapped(plain(f"    {label:<11} ", "dim"), text, width)
    ]


def _particulars(session: SessionSummary) -> list[tuple[str, str]]:
    found = [("partners", printable(f"{session.primary} - {session.secondary}"))]
    found += [("checksum", session.checksum)] if session.checksum else []
    found += [(each.topic, indication_text(each, session)) for each in session.indications]
    if session.answers:
        found.append(("answers", f"{session.answers:,}; median / worst {answer_times(session)}"))
    found.append(("session", f"id {session.id}, {counted(session.reconnections, 'reconnection')}"))
    return found + (_link_particulars(session.link) if session.link else [])


def _link_particulars(link: LinkSummary) -> list[tuple[str, str]]:
    ids = f"ids 0x{link.ids[0]:X} and 0x{link.ids[1]:X}"
    found = [("RaSTA", f"{ids}; check code {link.check_code}; safety code {link.safety_code}")]
    return found + [("channel", f"{path.name}: {path}") for path in paths(link)]


def session_row(session: SessionSummary, plain_object: dict[str, Any]) -> dict[str, Any]:
    shown, channels = headline(session), paths(session.link)
    return plain_object | {
        "addresses": [path.name for path in channels],
        "channels": [str(path) for path in channels],
        "commanded": shown.commanded,
        "reported": shown.reported,
    }
