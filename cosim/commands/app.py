"""The `cosim` command: its subcommands, and how errors become messages and exit statuses."""

import atexit
import gc
import importlib
import io
import os
import sys
from typing import Annotated

import typer

from cosim.errors import CosimError
from cosim.version import VERSION

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,  # rich's help takes longer to import than all the rest
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"cosim {VERSION}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version and exit.")
    ] = False,
) -> None:
    """Study harmonics in power grids. Start with 'cosim run paper'."""


_COMMANDS = "run list build inspect init thd report compare sweep export"
for _name in _COMMANDS.split():
    app.command(_name)(importlib.import_module(f"cosim.commands.{_name}").command)


def main() -> None:
    # The matrices here are small; BLAS threads would only fight the FMU's process for cores.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Imports make many objects and no garbage, so searching them is wasted time.
    gc.set_threshold(200_000, 50, 100)
    atexit.register(gc.freeze)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")  # a legacy code page lacks Ω and µ
    try:
        app(prog_name="cosim")
    except Exception as error:
        if os.environ.get("COSIM_DEBUG"):
            raise
        print(f"Error: {_message(error)}", file=sys.stderr)
        sys.exit(error.exit_status if isinstance(error, CosimError) else 1)


def _message(error: Exception) -> str:
    if isinstance(error, CosimError | OSError):
        return str(error)
    if isinstance(error, MemoryError):
        return "There is not enough memory. Shorten the run, or log fewer signals."
    return (
        f"{type(error).__name__}: {error}\n"
        "This is a fault in cosim. Set COSIM_DEBUG=1 to see where it arose."
    )
