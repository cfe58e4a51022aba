"""Reading the binary files of a results folder, which may be missing, cut short or altered.

A reader that meets bad bytes can raise almost anything, so every exception here means damage.
"""

import io
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from sim.errors import InputError

if TYPE_CHECKING:
    import pandas as pd


class DamageError(InputError):
    """A stored file cannot be trusted."""


def damaged(path: Path | str, error: Exception) -> DamageError:
    cause = getattr(error, "strerror", None) or str(error).partition("\n")[0][:80] or "cut short"
    return DamageError(
        f"{path} is missing or damaged ({cause}). Run the study again into the same folder, which "
        "mends it and keeps all that is sound."
    )


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        yield
    except MemoryError:
        raise
    except Exception as error:
        raise damaged(path, error) from None


def read_arrays(path: Path, prefix: str = "") -> dict[str, Any]:
    """The arrays of an .npz file whose names start with `prefix`, by the rest of their names.
    Each passes the archive's checksum before NumPy sees it, and none can be a pickle."""
    with _reading(path), zipfile.ZipFile(path) as archive:
        # We write no comment. One that damage has made would hide the arrays listed after it.
        if any(entry.comment for entry in archive.infolist()):
            raise ValueError("its list of contents is altered")
        return {
            name.removeprefix(prefix).removesuffix(".npy"): np.load(
                io.BytesIO(archive.read(name)), allow_pickle=False
            )
            for name in archive.namelist()
            if name.startswith(prefix)
        }


def read_checked(path: Path, crc: int | None) -> bytes:
    """The file, if it has this CRC-32. Folders of earlier releases hold none to check."""
    with _reading(path):
        contents = path.read_bytes()
        if crc is not None and zlib.crc32(contents) != crc:
            raise ValueError("it is not as it was written")
        return contents


def read_table(path: Path, crc: int | None, sample: str | None = None) -> "pd.DataFrame":
    """A Parquet file, or its rows of one sample."""
    import pandas as pd

    file = io.BytesIO(read_checked(path, crc))
    with _reading(path):
        return pd.read_parquet(file, filters=[("sample", "==", sample)] if sample else None)
