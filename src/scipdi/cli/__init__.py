"""The command line: one thin module per command.

Those modules import the pipeline inside their functions, so that `--help` and shell completion
answer without loading Scapy and NumPy.
"""

import atexit
import functools
import gc
import os
import re
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from importlib import import_module
from typing import Annotated, Any

import typer
from typer.core import TyperCommand, TyperGroup

from scipdi import __version__
from scipdi.cli import tshark
from scipdi.cli.helping import EXAMPLES, usage, write_help, write_overview
from scipdi.cli.interrupts import heed_signals
from scipdi.cli.results import watch_pipes
from scipdi.cli.signatures import CAPTURE_PARAMETERS, with_groups, with_output
from scipdi.errors import InputError
from scipdi.views.text.terminal import prepare_streams

# All other commands print their result, and get -o for it.
_NO_PRINTED_RESULT = ("report", "browse", "plant", "simulate", "wireshark")
_VERDICTS = ("check", "accept", "coverage", "compare")
_HELP_WIDTH = 100


@contextmanager
def _complaining() -> Iterator[None]:
    try:
        yield
    except InputError as error:
        print(f"scipdi: {error}", file=sys.stderr)
        raise typer.Exit(2) from None


class _Command(TyperCommand):
    """A command that takes tshark's flags, and writes its own help."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        if not ctx.resilient_parsing:  # as it is for shell completion
            parameters: list[Any] = self.get_params(ctx)
            options = [each for each in parameters if each.param_type_name == "option"]
            takes_value = {flag: not each.is_flag for each in options for flag in each.opts}
            reads_files = any(each.name in CAPTURE_PARAMETERS for each in parameters)
            with _complaining():
                args = tshark.translated(args, takes_value, reads_files)
        try:
            return super().parse_args(ctx, args)
        except typer.BadParameter as error:  # Typer passes on the words of its validator
            error.message = re.sub(r"^Value error, |, unable to parse .*", "", error.message)
            raise

    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        return usage(self)

    def format_help(self, ctx: Any, formatter: Any) -> None:
        write_help(self, ctx, formatter)


class _Group(TyperGroup):
    """The top level, which may also be called without a command, as tshark is."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        return super().parse_args(ctx, tshark.with_command(args, EXAMPLES))

    def format_help(self, ctx: Any, formatter: Any) -> None:
        write_overview(self, ctx, formatter)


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

    `scipdi COMMAND --help` shows the options of a command.
    """


def _guarded(command: Callable[..., None]) -> Callable[..., None]:
    @functools.wraps(command)
    @_complaining()
    def run(**options: Any) -> None:
        try:
            try:
                watch_pipes(outlive=command.__name__ in _VERDICTS)
                command(**options)
            finally:
                sys.stdout.flush()
        except OSError as error:
            # Python would flush, and fail, once more on exit.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            if isinstance(error, BrokenPipeError):
                raise typer.Exit(0) from None
            raise InputError(f"{error.filename or 'the output'}: {error.strerror}") from None

    return run


def application(first_argument: str = "") -> typer.Typer:
    """With just the command that the argument names, which starts sooner; or else with all."""
    app = typer.Typer(
        name="scipdi",
        cls=_Group,
        callback=_top,
        no_args_is_help=True,
        pretty_exceptions_enable=False,  # they can show local variables, and so keys
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": _HELP_WIDTH},
        rich_markup_mode=None,
    )
    for name in [first_argument] if first_argument in EXAMPLES else EXAMPLES:
        command = with_groups(getattr(import_module(f"{__name__}.{name}"), name))
        command = command if name in _NO_PRINTED_RESULT else with_output(command)
        app.command(cls=_Command)(_guarded(command))
    return app


def main() -> None:
    prepare_streams()
    # NumPy's linear algebra is never used here, and its idle threads cost start-up time.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # We make next to no cycles. Left alone, the collector takes a tenth of the time to find that.
    gc.set_threshold(500_000)
    # Freeing one large block makes glibc keep such memory, instead of mapping it for each batch.
    bytes(30 * 2**20)
    atexit.register(gc.freeze)
    heed_signals()
    app = application("".join(tshark.with_command(sys.argv[1:], EXAMPLES)[:1]))
    app(prog_name="scipdi", windows_expand_args=False)  # it would expand wildcards in filters too
