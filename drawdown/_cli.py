"""The command line. Each command imports what it needs, so that `--help` is quick."""

import atexit
import gc
import logging
import os
import sys
from typing import Annotated

import typer
from typer import Option

import drawdown
from drawdown import _output
from drawdown._commands import COMMANDS, command

app = typer.Typer(
    help="Test reservoir policies on inflows that they have never seen, before adopting them.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)


for _name, (_, _help) in COMMANDS.items():
    app.command(_name, help=_help)(command(_name))


def _version(asked: bool) -> None:
    if asked:
        print(f"drawdown {drawdown.__version__}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool, Option("--version", callback=_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    logging.getLogger("drawdown").addHandler(_output.Notes())
    logging.getLogger("drawdown").propagate = False


def main() -> None:
    """Exit 0 on success, 1 on a failed run, 2 on bad input, 3 on no pass and 130 on Ctrl-C."""
    for stream in (sys.stdout, sys.stderr):
        stream.reconfigure(errors=_output.PLAIN)  # type: ignore[union-attr]
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the parallel work is in the blocks
    gc.set_threshold(100_000)  # imports and readers make many objects, and few are garbage
    atexit.register(gc.freeze)  # nor is a last collection worth waiting for
    try:
        app(prog_name="drawdown")
    except (drawdown.DrawdownError, OSError, MemoryError) as error:
        _output.complain(f"error: {str(error) or 'out of memory'}")
        sys.exit(2 if isinstance(error, drawdown.InputError) else 1)
    except SystemExit as exit_:
        if exit_.code == 130:
            _output.complain("Interrupted. Finished work is kept: run the same command to resume.")
        raise
