"""The options that say what `decode` and `live` print."""

from __future__ import annotations

from dataclasses import dataclass, replace
from enum import StrEnum
from typing import TYPE_CHECKING, Annotated

import typer

from scipdi.cli import options as o
from scipdi.errors import InputError
from scipdi.settings import Settings
from scipdi.views.filters.selection import Selection
from scipdi.views.times import TimeColumn, TimeForm

if TYPE_CHECKING:
    from scipdi.views.sinks import Sink
    from scipdi.views.text.terminal import Terminal


class Layout(StrEnum):
    """What `-T` may ask for."""

    TEXT = "text"
    FIELDS = "fields"


_SCRIPTS = "For scripts"


@dataclass(frozen=True)
class Display:
    """The options that say what `decode` and `live` print of each event."""

    tree: Annotated[
        bool,
        typer.Option(
            "-V", help="Show every field of a telegram, and on which channels it came, and when."
        ),
    ] = False
    dump: Annotated[bool, typer.Option("-x", help="Show the bytes.")] = False
    rasta: o.Rasta = False
    quiet: o.Quiet = False
    time: o.Time = TimeForm.ABSOLUTE
    form: Annotated[
        o.Format | None,
        typer.Option(
            "--format",
            metavar="|".join(o.Format),
            rich_help_panel=_SCRIPTS,
            help="JSON is one object per line.",
        ),
    ] = None
    layout: Annotated[
        Layout | None,
        typer.Option(
            "-T", metavar="fields", rich_help_panel=_SCRIPTS, help="Print only the fields of -e."
        ),
    ] = None
    names: Annotated[
        list[str] | None,
        typer.Option(
            "-e",
            metavar="FIELD",
            rich_help_panel=_SCRIPTS,
            help="A field to print; see `scipdi fields`. May be repeated.",
        ),
    ] = None
    field_options: Annotated[
        list[str] | None,
        typer.Option(
            "-E",
            metavar="NAME=VALUE",
            rich_help_panel=_SCRIPTS,
            help="The layout of -T fields: header=y, separator=, (or /t, /s), quote=d, "
            "occurrence=f, aggregator=+, bom=y. May be repeated.",
        ),
    ] = None

    def __post_init__(self) -> None:
        if self.layout is Layout.FIELDS and not self.names:
            raise InputError("-T fields needs at least one -e FIELD. `scipdi fields` lists them")
        if self.layout is not Layout.FIELDS and (self.names or self.field_options):
            raise InputError("-e and -E need -T fields")
        if self.layout and self.form:
            raise InputError("give either -T or --format")

    @property
    def is_text(self) -> bool:
        return self.form in (None, o.Format.TEXT) and not self.names

    @property
    def asks_for_lines(self) -> bool:
        return any((self.form, self.layout, self.tree, self.dump, self.quiet))

    def prepare(
        self, secrets: o.Secrets, choice: o.Choice, expression: str | None
    ) -> tuple[Settings, Selection]:
        """Copies delay every event, so they are collected only if something asks for them."""
        settings = secrets.settings()
        selection = choice.selection(expression, settings)
        selection.know(settings.elements)
        copies = selection.needs_copies or (self.tree and self.is_text)
        if self.names:
            from scipdi.cli.columns import named_fields

            copies |= any(each.is_header for each in named_fields(self.names, settings))
        with_pdus = self.rasta or selection.needs_pdus
        return replace(settings, rasta_events=with_pdus, copies=copies), selection

    def sink(
        self, terminal: Terminal, times: TimeColumn, selection: Selection, advice: str = ""
    ) -> Sink:
        from scipdi.views.sinks import SummarySink, sink_for
        from scipdi.views.text.listing import Listing

        if self.names:
            from scipdi.cli.columns import FieldSink, named_fields
            from scipdi.views.data.fields import FieldLayout

            layout = FieldLayout(self.field_options or ())
            return FieldSink(
                terminal.stream, named_fields(self.names, selection.settings), layout, selection
            )
        listing = Listing(terminal.width, times, self.tree, self.dump)
        sink = sink_for(self.form or o.Format.TEXT, terminal, listing, advice)
        # As in tshark, -q hides only the lines that nobody has asked for.
        is_quiet = self.quiet and self.is_text and not (self.tree or self.dump)
        return SummarySink(sink) if is_quiet else sink
