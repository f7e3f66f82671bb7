"""The command line: one thin module per command.

Those modules import the pipeline inside their functions, so that `--help` and shell completion
answer without loading Scapy and NumPy.
"""

import functools
import gc
import io
import os
import signal
import sys
from collections.abc import Callable
from typing import Annotated, Any

import typer

from scipdi import __version__
from scipdi.cli import (
    browse,
    check,
    decode,
    diagnose,
    explain,
    fields,
    hexadecimal,
    interfaces,
    live,
    report,
    sessions,
    simulate,
    wireshark,
)
from scipdi.errors import InputError

app = typer.Typer(
    name="scipdi",
    no_args_is_help=True,
    pretty_exceptions_enable=False,  # they can show local variables, and so keys
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"scipdi {__version__}")
        raise typer.Exit


@app.callback()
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
                command(**options)
            finally:
                sys.stdout.flush()
        except InputError as error:
            print(f"scipdi: {error}", file=sys.stderr)
            raise typer.Exit(2) from None
        except OSError as error:
            # Python would flush, and fail, once more on exit.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            if isinstance(error, BrokenPipeError) or (os.name == "nt" and error.errno == 22):
                raise typer.Exit(0) from None
            print(f"scipdi: {error.filename or 'the output'}: {error.strerror}", file=sys.stderr)
            raise typer.Exit(2) from None

    return run


for _panel, _commands in {
    "Read captures": (
        decode.decode,
        check.check,
        sessions.sessions,
        diagnose.diagnose,
        report.report,
        browse.browse,
    ),
    "Listen": (live.live, interfaces.interfaces),
    "Look up": (hexadecimal.hex, explain.explain, fields.fields),
    "Make": (simulate.simulate, wireshark.wireshark),
}.items():
    for _command in _commands:
        app.command(rich_help_panel=_panel)(_guarded(_command))


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    # NumPy's linear algebra is never used here, and its idle threads cost start-up time.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.set_threshold(50_000)  # at the default, a tenth of the time goes to finding no garbage
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # end as tidily as on Ctrl-C
    app(prog_name="scipdi", windows_expand_args=False)  # it would expand wildcards in filters too
