"""The command line: one thin module per command.

Those modules import the pipeline inside their functions, so that `--help` and shell completion
answer without loading Scapy and NumPy.
"""

import atexit
import functools
import gc
import os
import sys
from collections.abc import Callable
from importlib import import_module
from typing import Annotated, Any

import typer
from typer.core import TyperCommand, TyperGroup

from scipdi import __version__
from scipdi.cli.interrupts import heed_signals
from scipdi.cli.results import watch_pipes
from scipdi.cli.signatures import with_groups, with_output
from scipdi.errors import InputError
from scipdi.output.terminal import prepare_streams

_PANELS = {
    "Read captures": ("decode", "check", "sessions", "links", "diagnose", "report", "browse"),
    "Commission": ("accept", "plant", "compare"),
    "Listen": ("live", "interfaces"),
    "Look up": ("hex", "explain", "fields"),
    "Make": ("simulate", "wireshark"),
}
# All other commands print their result, and get -o for it.
_NO_PRINTED_RESULT = ("report", "browse", "plant", "simulate", "wireshark")
_VERDICTS = ("check", "accept", "compare")


def _untype_flags(context: Any) -> None:
    """Typer shows `<bool>` beside a flag, as if it took a value."""
    for parameter in context.command.get_params(context):
        if getattr(parameter, "is_flag", False):
            parameter.metavar = ""


class _Command(TyperCommand):
    def format_help(self, ctx: Any, formatter: Any) -> None:
        _untype_flags(ctx)
        super().format_help(ctx, formatter)


class _Group(TyperGroup):
    def format_help(self, ctx: Any, formatter: Any) -> None:
        _untype_flags(ctx)
        super().format_help(ctx, formatter)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"scipdi {__version__}")
        raise typer.Exit


def _top(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Analyze EULYNX SCI telegrams and their RaSTA transport.

    Start with: scipdi decode capture.pcap
    """


def _guarded(command: Callable[..., None]) -> Callable[..., None]:
    @functools.wraps(command)
    def run(**options: Any) -> None:
        try:
            try:
                watch_pipes(outlive=command.__name__ in _VERDICTS)
                command(**options)
            finally:
                sys.stdout.flush()
        except InputError as error:
            print(f"scipdi: {error}", file=sys.stderr)
            raise typer.Exit(2) from None
        except OSError as error:
            # Python would flush, and fail, once more on exit.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            if isinstance(error, BrokenPipeError):
                raise typer.Exit(0) from None
            print(f"scipdi: {error.filename or 'the output'}: {error.strerror}", file=sys.stderr)
            raise typer.Exit(2) from None

    return run


def application(first_argument: str = "") -> typer.Typer:
    """With just the command that the argument names, which starts sooner; or else with all."""
    app = typer.Typer(
        name="scipdi",
        cls=_Group,
        callback=_top,
        no_args_is_help=True,
        pretty_exceptions_enable=False,  # they can show local variables, and so keys
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    panels = {name: panel for panel, names in _PANELS.items() for name in names}
    for name in [first_argument] if first_argument in panels else panels:
        command = with_groups(getattr(import_module(f"{__name__}.{name}"), name))
        command = command if name in _NO_PRINTED_RESULT else with_output(command)
        app.command(cls=_Command, rich_help_panel=panels[name])(_guarded(command))
    return app


def main() -> None:
    prepare_streams()
    # NumPy's linear algebra is never used here, and its idle threads cost start-up time.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # We make next to no cycles. Left alone, the collector takes a tenth of the time to find that.
    gc.set_threshold(200_000)
    # Freeing one large block makes glibc keep such memory, instead of mapping it for each batch.
    bytes(30 * 2**20)
    atexit.register(gc.freeze)
    heed_signals()
    app = application("".join(sys.argv[1:2]))
    app(prog_name="scipdi", windows_expand_args=False)  # it would expand wildcards in filters too
