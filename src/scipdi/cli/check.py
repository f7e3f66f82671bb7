"""`scipdi check`."""

import sys
from dataclasses import replace
from enum import StrEnum
from typing import Annotated

import typer

from scipdi.cli import options as o
from scipdi.common.wording import printable
from scipdi.errors import InputError, suggestion
from scipdi.events import Cleared, Event, Finding, Severity, Summary
from scipdi.rules import RULES
from scipdi.views.times import TimeColumn, TimeForm


class Threshold(StrEnum):
    """The least severity that fails the check."""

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
    form: o.VerdictForm = o.VerdictFormat.TEXT,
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
    dut: o.Dut = None,
    quiet: o.Quiet = False,
    time: o.Time = TimeForm.ABSOLUTE,
    *,
    choice: o.Choice,
    setup: o.Setup,
) -> None:
    """Show only the findings, and say PASS or FAIL.

    The exit status is 1 if there is an error or a warning, or if nothing could be judged.
    """
    from scipdi.analysis.verdicts import Policy
    from scipdi.cli.device import run_for
    from scipdi.views.data.junit import JUnit
    from scipdi.views.sinks import SummarySink, sink_for
    from scipdi.views.text import verdict
    from scipdi.views.text.listing import Listing
    from scipdi.views.text.terminal import Terminal

    chosen = (_rule_ids("--select", select) or set(RULES)) - _rule_ids("--ignore", ignore)
    severities = {Severity.ERROR, Severity(fail_on)}
    failing = [
        rule.id for rule in RULES.values() if rule.id in chosen and rule.severity in severities
    ]
    if not failing:
        raise InputError("--select, --ignore and --fail-on leave no rule that could fail")
    policy, terminal, times = Policy(failing, strict), Terminal(), TimeColumn(time)
    junit = JUnit(policy) if form is o.VerdictFormat.JUNIT else None
    sink = junit or sink_for(form, terminal, Listing(terminal.width, times), heading=False)
    sink = SummarySink(sink) if quiet and form is o.VerdictFormat.TEXT else sink

    def is_shown(event: Event) -> bool:
        if isinstance(event, Cleared):  # scripts take each line before the summary for a finding
            return form is o.VerdictFormat.TEXT and event.rule in chosen
        if isinstance(event, Finding):
            return event.rule in chosen
        return isinstance(event, Summary)

    with run_for(files, replace(setup.settings(), dut=dut), choice) as run:
        run.on_start.append(times.begin)
        analysis = run.analyse(lambda events: sink.write([*filter(is_shown, events)]), prints=True)
    if junit:
        sys.stdout.write(junit.document(analysis, run.interrupted))
    run.end()
    judgement = analysis.judge(policy)
    told = terminal if form is o.VerdictFormat.TEXT else Terminal(sys.stderr)
    lines = [] if told is terminal else verdict.narrowed_lines(analysis.summary, told.width)
    lines += verdict.danger_lines(judgement, told.width)
    told.write(
        [*lines, *verdict.reservation_lines(judgement, told.width), verdict.pass_or_fail(judgement)]
    )
    raise typer.Exit(0 if judgement.passes else 1)
