"""`scipdi fields`."""

from typing import Annotated

import typer

from scipdi.cli import options as o
from scipdi.common.wording import printable
from scipdi.errors import InputError


def fields(
    part: Annotated[
        str | None,
        typer.Argument(
            metavar="TEXT", help="Only the fields with this text in their name, and their values."
        ),
    ] = None,
    plant: o.Plant = None,
) -> None:
    """List the fields that -Y and -e can name."""
    from scipdi.views.filters.fields import catalogue
    from scipdi.views.text.terminal import Terminal, plain, table, wrapped

    known = catalogue(o.Secrets(plant).settings())
    found = [field for field in known.values() if (part or "").lower() in field.name]
    if not found:
        raise InputError(f"no field has '{printable(part or '')}' in its name")
    terminal = Terminal()
    rows = [[(field.name, "cyan"), (field.kind, ""), (field.label, "")] for field in found]
    heading, *lines = table(("field", "kind", "meaning"), rows)
    terminal.write([heading])
    for field, line in zip(found, lines, strict=True):
        terminal.write([line])
        values = field.code.listing() if field.code else ", ".join(field.choices)
        if part and values:
            terminal.write(wrapped(plain("    "), values, terminal.width))
