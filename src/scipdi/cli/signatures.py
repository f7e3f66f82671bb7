"""Options that are declared once for many commands. Typer reads only a function's signature."""

import functools
import inspect
from collections.abc import Callable
from dataclasses import is_dataclass
from inspect import Parameter
from pathlib import Path
from typing import Any

from scipdi.cli import options as o
from scipdi.cli.results import as_workbook, redirected, refuse_overwrite
from scipdi.errors import InputError

Command = Callable[..., None]
CAPTURE_PARAMETERS = ("files", "before", "after")


def _parameters(function: Any) -> list[Parameter]:
    return list(inspect.signature(function, eval_str=True).parameters.values())


def _declare(command: Command, parameters: list[Parameter]) -> Command:
    by_keyword = [each.replace(kind=Parameter.KEYWORD_ONLY) for each in parameters]
    command.__signature__ = inspect.Signature(by_keyword)  # type: ignore[attr-defined]
    command.__annotations__ = {each.name: each.annotation for each in parameters}
    return command


def with_groups(command: Command) -> Command:
    """A parameter whose type is a dataclass stands for that class's fields."""
    own = _parameters(command)
    groups = {each: _parameters(each.annotation) for each in own if is_dataclass(each.annotation)}

    @functools.wraps(command)
    def run(**options: Any) -> None:
        for group, members in groups.items():
            options[group.name] = group.annotation(*(options.pop(each.name) for each in members))
        command(**options)

    return _declare(run, [member for each in own for member in groups.get(each, [each])])


def with_output(command: Command) -> Command:
    """Adds -o, and --force unless the command has that already."""
    own = _parameters(command)
    has_force = any(each.name == "force" for each in own)

    @functools.wraps(command)
    def run(output: Path | None, **options: Any) -> None:
        force = options["force"] if has_force else options.pop("force")
        if output is None:
            return command(**options)
        refuse_overwrite(output, force, _inputs(options))
        if output.suffix.lower() == ".xlsx":
            if "form" not in options:
                raise InputError("this command has no table, so it cannot write a workbook")
            with as_workbook(output):
                return command(**options | {"form": o.Format.CSV})
        with redirected(output):
            return command(**options)

    added = [Parameter("output", Parameter.KEYWORD_ONLY, default=None, annotation=o.Output)]
    if not has_force:
        added.append(Parameter("force", Parameter.KEYWORD_ONLY, default=False, annotation=o.Force))
    return _declare(run, own + added)


def _inputs(options: dict[str, Any]) -> list[str]:
    from scipdi.capture.inputs import expand

    given = [options[key] for key in CAPTURE_PARAMETERS if key in options]
    captures = options.get("files") or given
    others = [*(options.get("plant") or ()), *(options.get("journal") or ()), options.get("keylog")]
    return [*(expand(captures) if captures else ()), *(str(each) for each in others if each)]
