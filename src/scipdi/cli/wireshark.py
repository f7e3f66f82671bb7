"""`scipdi wireshark`."""

from __future__ import annotations

import os
import sys
from pathlib import Path
from typing import Annotated

import typer

from scipdi.cli import options as o
from scipdi.cli.results import STANDARD_OUTPUT, create, refuse_overwrite
from scipdi.common.wording import printable
from scipdi.errors import InputError


def _plugin_folder() -> Path:
    if os.name == "nt":
        return Path(os.environ.get("APPDATA") or Path.home(), "Wireshark", "plugins")
    return Path.home() / ".local" / "lib" / "wireshark" / "plugins"


def wireshark(
    output: Annotated[
        Path | None,
        typer.Option(
            "-o", "--output", metavar="FILE", help="The file to write, such as scipdi.lua."
        ),
    ] = None,
    install: Annotated[
        bool, typer.Option("--install", help="Put it into your Wireshark plugin folder.")
    ] = False,
    force: o.Force = False,
    plant: o.Plant = None,
) -> None:
    """Write a plugin that lets Wireshark decode RaSTA and SCI.

    Its fields have the same names as in the filters of scipdi.
    """
    if install == bool(output):
        raise InputError("give either -o scipdi.lua or --install")

    from scipdi.tools.dissector.lua import MARK, generate

    plugin = generate(o.Secrets(plant).settings())
    path = output or _plugin_folder() / "scipdi.lua"
    if install:
        path.parent.mkdir(parents=True, exist_ok=True)
    is_ours = path.is_file() and path.read_bytes().startswith(MARK.encode())
    refuse_overwrite(path, force or (install and is_ours), plant or ())
    with create(path) as file:
        file.write(plugin.encode())
    if path == STANDARD_OUTPUT:
        return
    name = printable(str(path))
    use = "Restart Wireshark to load it" if install else f"Try `wireshark -X lua_script:{name}`"
    print(f"Wrote {name}. {use}.", file=sys.stderr)
    if sys.platform != "win32" and os.geteuid() == 0:
        o.remark("from version 4.4 on, Wireshark loads no script for root")
