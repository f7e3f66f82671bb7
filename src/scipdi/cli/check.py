"""`scipdi check`."""

import sys
from enum import StrEnum
from typing import Annotated

import typer

from scipdi.cli import options as o
from scipdi.common.wording import counted, printable
from scipdi.errors import InputError, suggestion
from scipdi.events import Event, Finding, Severity, Summary
from scipdi.rules import RULES
from scipdi.views.times import TimeColumn, TimeForm


class CheckFormat(StrEnum):
    TEXT = "text"
    JSON = "json"
    CSV = "csv"
    JUNIT = "junit"


class Threshold(StrEnum):
    WARNING = "warning"
    ERROR = "error"


def _rule_ids(option: str, given: list[str] | None) -> set[str]:
    ids = {each.strip() for value in given or () for each in value.split(",") if each.strip()}
    for each in sorted(ids - RULES.keys()):
        hint = suggestion(each, RULES) or " `scipdi explain` lists the rules."
        raise InputError(f"{option}: there is no rule {printable(each)}.{hint}")
    return ids


def check(
    files: o.Files,
    form: Annotated[
        CheckFormat,
        typer.Option(
            "--format", metavar="|".join(CheckFormat), help="JSON is one object per line."
        ),
    ] = CheckFormat.TEXT,
    fail_on: Annotated[
        Threshold,
        typer.Option(
            "--fail-on",
            metavar="|".join(Threshold),
            help="With error, warnings are shown but pass.",
        ),
    ] = Threshold.WARNING,
    select: Annotated[
        list[str] | None,
        typer.Option("--select", metavar="RULE,...", help="Report only these rules."),
    ] = None,
    ignore: Annotated[
        list[str] | None,
        typer.Option("--ignore", metavar="RULE,...", help="Leave out these rules."),
    ] = None,
    strict: Annotated[
        bool, typer.Option("--strict", help="Fail also if something could not be judged.")
    ] = False,
    quiet: o.Quiet = False,
    time: o.Time = TimeForm.ABSOLUTE,
    *,
    choice: o.Choice,
    setup: o.Setup,
) -> None:
    """Show only the findings, and say PASS or FAIL.

    The exit status is 1 if there is an error or a warning, or if nothing could be judged.
    """
    from scipdi.cli.running import Run
    from scipdi.views.sinks import SummarySink, sink_for
    from scipdi.views.text.listing import Listing
    from scipdi.views.text.terminal import Terminal, plain
    from scipdi.views.text.verdict import Reservations

    chosen = (_rule_ids("--select", select) or set(RULES)) - _rule_ids("--ignore", ignore)
    severities = {Severity.ERROR, Severity(fail_on)}
    failing = [
        rule.id for rule in RULES.values() if rule.id in chosen and rule.severity in severities
    ]
    if not failing:
        raise InputError("--select, --ignore and --fail-on leave no rule that could fail")
    run = Run(files, setup.settings(), choice.selection())
    terminal, times, reservations = Terminal(), TimeColumn(time), Reservations()
    run.on_start.append(times.begin)
    sink = sink_for(form, terminal, Listing(terminal.width, times), heading=False)
    sink = SummarySink(sink) if quiet and form is CheckFormat.TEXT else sink
    junit = None
    if form is CheckFormat.JUNIT:
        from scipdi.views.data.junit import JUnit

        junit = JUnit(failing)

    failures = 0
    for events in run.batches():
        findings = [each for each in events if isinstance(each, Finding)]
        for finding in findings:
            reservations.add(finding)
        findings = [each for each in findings if each.rule in chosen]
        failures += sum(each.rule in failing for each in findings)
        closing: list[Event] = [each for each in events[-1:] if isinstance(each, Summary)]
        if junit:
            for finding in findings:
                junit.add(finding)
        else:
            sink.write([*findings, *closing])
    summary = closing[0]
    assert isinstance(summary, Summary)

    unjudged = None if summary.telegrams else "nothing could be judged: there is no SCI telegram"
    if junit:
        lacks = reservations.lacks if strict else None
        sys.stdout.write(
            junit.document(summary, "interrupted" if run.interrupted else unjudged, lacks)
        )
    run.end()
    caveats = ["the capture lacks a part"] * summary.incomplete
    reason = counted(failures, "finding") if failures else unjudged
    reason = reason or (f"{caveats[0]}, and --strict is given" if strict and caveats else None)
    if excused := summary.errors + summary.warnings:
        caveats.append(f"the options let {counted(excused, 'finding')} pass")
    passed = f"PASS, but {' and '.join(caveats)}." if caveats else "PASS"
    verdict = plain(f"FAIL: {reason}.", "bold red") if reason else plain(passed, "bold green")
    told = terminal if form is CheckFormat.TEXT else Terminal(sys.stderr)
    lines = reservations.danger_lines(told.width) + reservations.lines(summary, told.width)
    told.write([*lines, verdict])
    raise typer.Exit(1 if reason else 0)
