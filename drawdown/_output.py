"""Results go to standard output, and everything else to standard error."""

import codecs
import logging
import sys
import unicodedata
from typing import Any

from sim.errors import printable

PLAIN = "drawdown-plain"
"""The handler for characters that a terminal's encoding lacks."""
_SIGNS = {"−": "-", "–": "-", "—": "-", "×": "x", "≥": ">=", "≤": "<=", "“": '"', "”": '"'}
_SIGNS |= {"‘": "'", "’": "'", "→": "->", "±": "+/-", "€": "EUR ", "£": "GBP "}


def _plain(error: UnicodeError) -> tuple[str, int]:
    """A sign keeps its meaning and a letter loses its accent. Anything else shows its code."""
    if not isinstance(error, UnicodeEncodeError):
        raise error
    sign = error.object[error.start]
    bare = unicodedata.normalize("NFKD", sign).encode("ascii", "ignore").decode()
    return _SIGNS.get(sign) or bare or ascii(sign)[1:-1], error.start + 1


codecs.register_error(PLAIN, _plain)


class Notes(logging.Handler):
    """Writes to whatever standard error is at the time: the progress bar borrows it."""

    def emit(self, record: logging.LogRecord) -> None:
        complain(f"note: {record.getMessage()}")


def complain(text: str) -> None:
    print(printable(text), file=sys.stderr)


def print_csv(table: Any) -> None:
    from experiments.common.spreadsheet import to_csv

    sys.stdout.buffer.write(to_csv(table).encode())
