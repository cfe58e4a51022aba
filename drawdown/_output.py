"""Results go to standard output, and everything else to standard error."""

import json
import logging
import sys
from typing import Any

from sim.errors import printable


class Notes(logging.Handler):
    """Writes to whatever standard error is at the time: the progress bar borrows it."""

    def emit(self, record: logging.LogRecord) -> None:
        complain(f"note: {record.getMessage()}")


def complain(text: str) -> None:
    print(printable(text), file=sys.stderr)


def show(items: Any) -> None:
    from experiments import terminal

    terminal.show(items)


def print_json(value: Any) -> None:
    print(json.dumps(value, indent=1))


def print_csv(table: Any) -> None:
    from experiments.spreadsheet import to_csv

    sys.stdout.buffer.write(to_csv(table).encode())
