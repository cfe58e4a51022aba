"""The command line. Each command imports what it needs, so that `--help` is quick."""

import atexit
import gc
import logging
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Annotated

import typer
from typer import Option

import drawdown
from drawdown import _output
from drawdown._question_commands import frontier, outlook, paper, plan, stress, yield_
from drawdown._run_commands import check, demo, export, inflows, init, report, run, schema, trace

app = typer.Typer(
    help="Test reservoir policies on inflows that they have never seen, before adopting them.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)


@contextmanager
def _ends_of_files_reported() -> Iterator[None]:
    """Typer takes an EOFError for Ctrl-D at a prompt, and says only "Aborted!". We never prompt."""
    try:
        yield
    except EOFError as error:
        raise drawdown.DrawdownError(
            f"A file or a connection ended too soon ({error}). It may be empty or cut short."
        ) from None


for _command in (
    demo, init, check, run, report, trace, outlook, plan, yield_, inflows, export, frontier, stress,
    paper, schema,
):  # fmt: skip
    app.command(_command.__name__.rstrip("_"))(_ends_of_files_reported()(_command))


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
    """Exit 0 on success, 1 on a failed run, 2 on bad input, 3 on --require and 130 on Ctrl-C."""
    for stream in (sys.stdout, sys.stderr):
        stream.reconfigure(errors=_output.PLAIN)  # type: ignore[union-attr]
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the parallel work is in the blocks
    gc.set_threshold(100_000)  # imports and readers make many objects, and few are garbage
    atexit.register(gc.freeze)  # nor is a last collection worth waiting for
    try:
        app(prog_name="drawdown")
    except (drawdown.DrawdownError, OSError, MemoryError) as error:
        _output.complain(f"error: {error or 'out of memory'}")
        sys.exit(2 if isinstance(error, drawdown.InputError) else 1)
    except SystemExit as exit_:
        if exit_.code == 130:
            _output.complain("Interrupted. Finished work is kept: run the same command to resume.")
        raise
