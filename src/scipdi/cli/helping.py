"""What `--help` shows. Typer's own layout names Python's types, and has no room for examples."""

import inspect
from collections import defaultdict
from enum import Enum
from typing import Any

# The commands by the job that they do, each with the arguments of its example.
JOBS = {
    "Look at a capture": {
        "decode": "night.pcapng --element 99N1 -V",
        "browse": "night.pcapng",
        "sessions": "night.pcapng --until 02:14:05",
        "links": "night.pcapng --profile udp",
    },
    "Judge a capture": {
        "check": "night.pcapng --fail-on error",
        "diagnose": "night.pcapng --ladder",
        "accept": "night.pcapng --plant station.csv",
        "coverage": "night.pcapng --dut 99N1",
        "compare": "before.pcapng night.pcapng",
        "report": "night.pcapng --plant station.csv -o record.html",
        "plant": "night.pcapng -o list.xlsx",
    },
    "Capture": {
        "live": "-i 1 -i 2 -w night.pcapng",
        "interfaces": "--listen 5",
        "simulate": "link-silent -w demo.pcapng",
    },
    "Look up": {
        "hex": "24004c183fb49600ceca2300564433226655443357010000cb00000083f0d052406bf492",
        "explain": "report-differs",
        "fields": "luminosity",
        "wireshark": "-o scipdi.lua",
    },
}
EXAMPLES = {
    name: f"scipdi {name} {arguments}" for job in JOBS.values() for name, arguments in job.items()
}
_SHORT_FORMS = (
    ("scipdi FILE", "scipdi decode FILE"),
    ("scipdi -r FILE", "scipdi decode FILE"),
    ("scipdi -i NAME", "scipdi live -i NAME"),
    ("scipdi -D", "scipdi interfaces"),
)
_NAME_WIDTH = 10


def write_overview(group: Any, context: Any, formatter: Any) -> None:
    formatter.write_usage(context.command_path, "COMMAND [OPTIONS] [FILE...]")
    group.format_help_text(context, formatter)
    for job, names in JOBS.items():
        with formatter.section(job):
            for name in names:
                summary = inspect.cleandoc(group.commands[name].help).partition("\n\n")[0]
                formatter.write_dl([(name.ljust(_NAME_WIDTH), summary)])
                formatter.write(f"{'':{_NAME_WIDTH + 6}}{EXAMPLES[name]}\n")
    with formatter.section("Short forms, as in tshark"):
        formatter.write_dl(_SHORT_FORMS)
    _write_parameters(group, context, formatter)


def usage(command: Any) -> list[str]:
    """The words behind the command's name, in its help and above a complaint."""
    return ["[OPTIONS]", *(_term(each) for each in command.params if _is_operand(each))]


def write_help(command: Any, context: Any, formatter: Any) -> None:
    command.format_usage(context, formatter)
    command.format_help_text(context, formatter)
    with formatter.section("Example"):
        formatter.write(f"  {EXAMPLES[command.name]}\n")
    _write_parameters(command, context, formatter)


def _write_parameters(command: Any, context: Any, formatter: Any) -> None:
    sections = defaultdict[str, list[tuple[str, str]]](list, Arguments=[], Options=[])
    for each in command.get_params(context):
        title = "Arguments" if _is_operand(each) else each.rich_help_panel or "Options"
        sections[title].append((_term(each), _description(each)))
    for title, rows in sections.items():
        if rows:
            with formatter.section(title):
                formatter.write_dl(rows, col_max=26)


def _is_operand(parameter: Any) -> bool:
    return bool(parameter.param_type_name == "argument")


def _term(parameter: Any) -> str:
    if _is_operand(parameter):
        name = parameter.metavar + ("" if parameter.nargs == 1 else "...")
        return str(name if parameter.required else f"[{name}]")
    flags = ", ".join(sorted(parameter.opts, key=len))
    return flags if parameter.is_flag else f"{flags} {parameter.metavar}"


def _description(parameter: Any) -> str:
    default = parameter.default
    is_told = default and parameter.show_default
    default = default.value if isinstance(default, Enum) else default
    return f"{parameter.help} Default: {default}." if is_told else str(parameter.help)
