"""Fills the report's template, and says what does not fit into it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from jinja2 import Environment, PackageLoader, StrictUndefined

from scipdi import __version__
from scipdi.analysis.analysis import Analysis
from scipdi.analysis.coverage.rows import JudgedRequirement
from scipdi.analysis.links import LinkLimits
from scipdi.common import wording
from scipdi.common.wording import counted, duration, natural
from scipdi.events import (
    SHAKING_HANDS,
    Finding,
    SessionSummary,
    Severity,
    State,
    StateChange,
    Summary,
    Telegram,
)
from scipdi.layers import GENERIC
from scipdi.layers.own import register_of
from scipdi.layers.reading import flow_name
from scipdi.layers.register import Register
from scipdi.layers.sci import Interface
from scipdi.rules import RULES
from scipdi.settings.matching import host
from scipdi.views.html import health, plots, values
from scipdi.views.html.axis import Axis
from scipdi.views.html.digest import FINDINGS_PER_RULE, HANDSHAKE_COURSES, Digest
from scipdi.views.html.record import Input, Record, stated
from scipdi.views.html.states import diagrams
from scipdi.views.text import acceptance, coverage, incidents, links, sessions
from scipdi.views.text import listing as text
from scipdi.views.text.channels import paths
from scipdi.views.text.verdict import points_text
from scipdi.views.times import TimeColumn, wall_time

_INCIDENTS = 40
_SESSIONS = 120
_INPUTS = 2000


@dataclass(frozen=True, slots=True)
class SeenTelegrams:
    """The telegrams and states of one interface that the capture shows, and those it lacks."""

    interface: Interface
    seen: list[tuple[str, int]]
    never: list[str]
    states: list[State]
    other_states: list[State]


def render(
    analysis: Analysis,
    digest: Digest,
    inputs: Sequence[Input],
    record: Record,
    times: TimeColumn,
    requirements: Sequence[JudgedRequirement] = (),
) -> str:
    summary, settings, judgement = analysis.summary, analysis.settings, analysis.judge()
    told = incidents.by_urgency(analysis.incidents)[:_INCIDENTS]
    choice, limits = wording.printable(summary.narrowed_to), LinkLimits.of(settings.timers)
    troubled = {number for each in analysis.incidents for number in each.sessions}
    ranked = sorted(summary.sessions, key=lambda s: (s.id not in troubled, natural(s.label)))
    shown = ranked[:_SESSIONS]
    axis = Axis(summary, plots.has_clock_steps(digest.findings), times)
    span = times.span(summary.start, summary.end)
    worst_first = analysis.links
    worn = {
        n for each in analysis.incidents if "element-drifts" in each.counts for n in each.sessions
    }
    return (
        _environment(times)
        .get_template("report.html")
        .render(
            version=__version__,
            summary=summary,
            headline=incidents.headline(analysis),
            judgement=judgement,
            observed=incidents.observed(summary),
            incidents=[(each, digest.scenes.of(each)) for each in told],
            notes=[each for each in digest.findings if each.severity is Severity.NOTE],
            axis=axis,
            lanes=[plots.lane(each, digest, told, axis) for each in shown],
            sessions=shown,
            values=list(values.figures(digest.tracks, shown, axis)),
            links=[(each, health.curves(each, summary, axis)) for each in worst_first[:_SESSIONS]],
            limits=limits,
            link_remarks=list(links.link_remarks(worst_first, summary, limits))[1:],
            profile=links.profile_table(worst_first) if settings.profile else None,
            by_id={each.id: each for each in summary.sessions},
            courses=list(digest.courses.values()),
            answers=plots.scatter(digest.answers.kept, axis) if digest.answers.count else None,
            movements=[
                (each, plots.scatter(digest.movements[each.id].kept, axis))
                for each in shown
                if each.id in worn and each.id in digest.movements
            ],
            stretches=[e for link in worst_first[:_SESSIONS] for e in link.stretches],
            points=points_text(summary),
            rules=[(RULES[rule], count) for rule, count in digest.rules.items()],
            findings=[each for each in digest.findings if each.severity is not Severity.NOTE],
            coverage=list(_seen_and_unseen(digest, summary, register_of(settings))),
            documents=coverage.by_document(requirements),
            totals=coverage.totals(requirements),
            results=coverage.RESULTS,
            diagrams=list(diagrams({each.id: each for each in requirements})),
            dut=settings.dut,
            inputs=inputs[:_INPUTS],
            settings=list(stated(settings, span, choice)),
            record=record,
            to_sign=bool(settings.elements),
            choice=choice,
            left_out=list(_left_out(analysis, digest, shown, len(inputs), record)),
            states=list(State),
            span=span,
        )
    )


def _environment(times: TimeColumn) -> Environment:
    environment = Environment(
        loader=PackageLoader(__package__),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "printable": wording.printable,
        "counted": wording.counted,
        "listed": wording.listed,
        "number": "{:,}".format,
        "clock": lambda time: times(time).strip(),
        "when": lambda incident: incidents.when(incident, times),
        "place": lambda cell: acceptance.place(cell, times),
        "date": lambda time: wall_time(time, utc=times.utc)[:19],
        "defect_text": lambda each: acceptance.defect_text(each[1], each[2], each[0], times),
        "exercised_text": acceptance.exercised_text,
        "item_text": acceptance.item_text,
        "remark": coverage.remark,
        "paths": paths,
        "host": host,
        "channels_cell": sessions.channels_cell,
        "headline": sessions.headline,
        "indication_text": sessions.indication_text,
        "answer_times": sessions.answer_times,
        "sentence": text.sentence,
        "state_text": text.state_text,
        "duration": duration,
        "session_label": lambda number, by_id: by_id[number].label,
    }
    environment.tests |= {
        "telegram": lambda step: isinstance(step, Telegram),
        "finding": lambda step: isinstance(step, Finding),
        "change": lambda step: isinstance(step, StateChange) and step.state not in SHAKING_HANDS,
    }
    return environment


def _seen_and_unseen(
    digest: Digest, summary: Summary, register: Register
) -> Iterator[SeenTelegrams]:
    for interface in register:
        ours = [each for each in summary.sessions if each.protocol == interface.name]
        if not ours:
            continue
        layers = [*GENERIC, *interface.telegrams]
        titles = {
            layer.current().__name__: layer.title
            for layer in layers
            if not (interface.adjacent and getattr(layer, "field_elements_only", False))
        }
        titles |= {flow_name(title): title for title in interface.named.values()}
        counts = {title: digest.telegrams[interface.name, name] for name, title in titles.items()}
        reached = {state for each in ours for state in digest.states[each.id]}
        states = [state for state in State if state is not State.UNKNOWN]
        yield SeenTelegrams(
            interface,
            [(title, count) for title, count in counts.items() if count],
            [title for title, count in counts.items() if not count],
            [state for state in states if state in reached],
            [state for state in states if state not in reached],
        )


def _left_out(
    analysis: Analysis, digest: Digest, shown: Sequence[SessionSummary], inputs: int, record: Record
) -> Iterator[str]:
    if record.left_out:
        yield f"The last {counted(record.left_out, 'row')} of the matrix; scipdi accept has all."
    if (more := len(analysis.incidents) - _INCIDENTS) > 0:
        yield f"The last {counted(more, 'incident')}; scipdi diagnose tells them all."
    if (more := len(analysis.summary.sessions) - len(shown)) > 0:
        yield f"{counted(more, 'session')}, the untroubled first; scipdi sessions lists them all."
    if (more := digest.rules.total() - len(digest.findings)) > 0:
        past = f"past the first {FINDINGS_PER_RULE} of each rule"
        yield f"{counted(more, 'finding')} {past}; scipdi check lists them all."
    if (more := len(analysis.summary.links) - _SESSIONS) > 0:
        yield f"The plots of the {counted(more, 'best link')}; scipdi links lists them all."
    subjects = sum(len(digest.tracks.of.get(each.id, ())) for each in shown)
    if subjects > values.DRAWN or digest.tracks.full:
        yield f"The values over time past {values.DRAWN} signals, points and sections."
    if digest.other_handshakes:
        past = f"past the first {HANDSHAKE_COURSES} different courses"
        yield f"{counted(digest.other_handshakes, 'handshake')} {past}."
    if cut := sum(each.id in digest.undrawn for each in shown):
        yield f"The later state changes of {counted(cut, 'session')}, hatched in the timeline."
    if (more := digest.answers.count - len(digest.answers.kept)) > 0:
        yield f"{counted(more, 'answer time')}, whose dots would lie on top of others."
    if inputs > _INPUTS:
        yield f"The names of the last {counted(inputs - _INPUTS, 'input')}."
