"""`scipdi simulate`."""

import inspect
import sys
from collections.abc import Callable
from contextlib import suppress
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from scipdi.cli import options as o
from scipdi.cli.results import create, refuse_overwrite
from scipdi.common.wording import counted, listed, printable
from scipdi.errors import InputError, suggestion
from scipdi.tools.simulate.kinds import KINDS

_STATION, _WIRE = "The station", "The wire"
CheckCode = StrEnum("CheckCode", {letter: letter for letter in "ABCDE"})  # type: ignore[misc]


class SafetyLength(StrEnum):
    """The lengths that a safety code can have."""

    NONE = "none"
    HALF = "half"
    FULL = "full"


def _with_a_flag_per_kind(command: Callable[..., None]) -> Callable[..., None]:
    """Typer reads options from the signature: put one for each kind in place of `**counts`."""
    *own, _ = inspect.signature(command).parameters.values()
    for name, kind in KINDS.items():
        flag = typer.Option(
            f"--{name}",
            metavar="N",
            min=0,
            max=2000,
            rich_help_panel=_STATION,
            help=kind.description,
        )
        own.append(
            inspect.Parameter(
                name,
                inspect.Parameter.KEYWORD_ONLY,
                default=kind.default,
                annotation=Annotated[int, flag],
            )
        )
    command.__signature__ = inspect.Signature(own)  # type: ignore[attr-defined]
    return command


@_with_a_flag_per_kind
def simulate(
    name: Annotated[
        str, typer.Argument(metavar="SCENARIO", help="What happens; see --list.")
    ] = "healthy",
    listing: Annotated[bool, typer.Option("--list", help="List the scenarios.")] = False,
    write: Annotated[
        Path | None,
        typer.Option(
            "-w",
            metavar="FILE",
            help="Write a pcapng file, and send nothing. A name that ends in .pcap gives pcap.",
        ),
    ] = None,
    force: o.Force = False,
    duration: Annotated[
        float,
        typer.Option(
            min=0,
            max=10**6,
            metavar="SECONDS",
            help="How long it runs. A scenario runs longer if its fault needs that.",
        ),
    ] = 10,
    seed: Annotated[int, typer.Option(metavar="N", help="The same seed gives the same file.")] = 0,
    interval: Annotated[
        float,
        typer.Option(
            min=0.001,
            metavar="SECONDS",
            rich_help_panel=_STATION,
            help="Mean time between two commands to an element.",
        ),
    ] = 2,
    check_code: Annotated[
        CheckCode | None,
        typer.Option(
            case_sensitive=False,
            metavar="|".join(CheckCode),
            rich_help_panel=_WIRE,
            help="The check code. A means none, and most scenarios use it.",
        ),
    ] = None,
    safety_code: Annotated[
        SafetyLength,
        typer.Option(
            metavar="|".join(SafetyLength),
            rich_help_panel=_WIRE,
            help="The length of the safety code: 0, 8 or 16 bytes.",
        ),
    ] = SafetyLength.HALF,
    vlan: Annotated[
        int | None,
        typer.Option(
            metavar="ID",
            min=1,
            max=4094,
            rich_help_panel=_WIRE,
            help="Give the frames of -w this VLAN tag.",
        ),
    ] = None,
    md4_iv: o.Md4Iv = None,
    safety_key: o.SafetyKey = None,
    **counts: int,
) -> None:
    """Simulate an interlocking and its elements, for practice.

    With -w it writes a capture. Without -w it sends in real time, on the loopback interface only.
    """
    from scipdi.layers.codes import SAFETY_SIZES, SafetyCode
    from scipdi.tools.simulate import delivery, wire
    from scipdi.tools.simulate.scenarios import SCENARIOS
    from scipdi.tools.simulate.station import SimulatedStation
    from scipdi.views.text.terminal import Terminal, table

    if listing:
        rows = [[(key, "cyan"), (each.description, "")] for key, each in SCENARIOS.items()]
        Terminal().write(table(("scenario", "what happens"), rows))
        return
    if name not in SCENARIOS:
        hint = suggestion(name, SCENARIOS) or " `scipdi simulate --list` names them."
        raise InputError(f"there is no scenario {printable(name)}.{hint}")
    if not any(counts.values()):
        raise InputError("the station needs at least one element")
    scenario, secrets = SCENARIOS[name], o.Secrets(md4_iv=md4_iv, safety_key=safety_key).settings()
    for flag, kind in KINDS.items():
        if kind.load() is scenario.victim and not counts[flag]:
            print(f"This scenario needs --{flag} 1, so that is added.", file=sys.stderr)
    if counts["signals"] < scenario.signals:
        print(f"This scenario needs --signals {scenario.signals}, so that is set.", file=sys.stderr)
    codes = wire.Codes(
        check_code or scenario.check_code,
        SAFETY_SIZES[list(SafetyLength).index(safety_code)],
        SafetyCode(secrets.md4_iv, secrets.safety_key),
    )
    if scenario.rewire and (not write or write.suffix.lower() == ".pcap"):
        raise InputError(f"{name} has frames and interfaces of the network: give -w FILE.pcapng")
    station = SimulatedStation(scenario, counts, duration, interval, seed, codes)
    if write:
        refuse_overwrite(write, force)
        with create(write) as file:
            count = delivery.write(
                station.frames(vlan), file, pcapng=write.suffix.lower() != ".pcap"
            )
        print(f"Wrote {counted(count, 'frame')} to {printable(str(write))}.", file=sys.stderr)
        return
    with delivery.Loopback() as loopback:
        print(f"Sending on loopback, UDP ports {listed(loopback.ports)}.", file=sys.stderr)
        with suppress(KeyboardInterrupt):
            loopback.play(station.datagrams(stretch=0.1))
        print(f"Sent {counted(loopback.sent, 'datagram')}.", file=sys.stderr)
