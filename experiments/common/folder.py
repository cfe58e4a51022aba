"""A folder that drawdown writes to: claimed before use, locked in use, and written atomically."""

import json
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, BinaryIO

from filelock import FileLock, Timeout

from sim.errors import DrawdownError, InputError

FORMAT = 1
MANIFEST = "manifest.json"
_LOCK = ".drawdown.lock"
_PARTIAL = ".drawdown-partial-"  # a leading dot hides it from readers of annual.parquet
_LITTER = {_LOCK, ".DS_Store", "Thumbs.db", "desktop.ini"}


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """A file to fill. `path` stays as it was or is whole, if the process dies or the disk fills."""
    partial = path.with_name(_PARTIAL + path.name)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with partial.open("wb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    except OSError as error:
        raise DrawdownError(
            f"Could not write {path} ({error.strerror}). What was finished is kept: mend that, and "
            "run the same command again."
        ) from None
    finally:
        with suppress(OSError):
            partial.unlink(missing_ok=True)


def write(path: Path, data: bytes | str) -> None:
    """Saves the data, whole or not at all."""
    with replacing(path) as file:
        file.write(data.encode() if isinstance(data, str) else data)


def write_manifest(folder: Path, holds: str, contents: dict[str, Any]) -> None:
    whole = {"product": "drawdown", "holds": holds, "format": FORMAT} | contents
    write(folder / MANIFEST, json.dumps(whole, indent=1, ensure_ascii=False) + "\n")


def read_manifest(folder: Path) -> dict[str, Any] | None:
    """None unless drawdown wrote it."""
    try:
        manifest = json.loads((folder / MANIFEST).read_bytes())
    except (OSError, ValueError):
        return None
    if not isinstance(manifest, dict) or manifest.get("product") != "drawdown":
        return None
    if manifest.get("format") not in range(1, FORMAT + 1):
        raise InputError(f"{folder}: format {manifest.get('format')} needs a newer drawdown.")
    return manifest


def refuse_damaged_manifest(folder: Path) -> None:
    """Its blocks show that the folder is a run's, though the manifest no longer says of what."""
    if (folder / "data/blocks").is_dir() and read_manifest(folder) is None:
        raise InputError(
            f"{folder / MANIFEST} is missing or damaged. Run the study again into the same folder "
            "with --overwrite, which reuses the sound blocks of the policies that it runs."
        )


@contextmanager
def locked(folder: Path) -> Iterator[None]:
    """The system frees the lock when its holder dies, so a killed run never blocks the next."""
    lock = FileLock(folder / _LOCK, timeout=0)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock.acquire()
    except Timeout:
        raise InputError(
            f"{folder}: another drawdown is writing here. Wait for it to end."
        ) from None
    except OSError as error:
        raise InputError(f"{folder}: this cannot be used as a folder ({error.strerror}).") from None
    try:
        yield
    finally:
        lock.release()


def _refuse_foreign(folder: Path, holds: str) -> None:
    refuse_damaged_manifest(folder)
    manifest = read_manifest(folder)
    if manifest is None and folder.is_dir():
        own = sorted(
            p.name
            for p in folder.iterdir()
            if p.name not in _LITTER and not p.name.startswith(_PARTIAL)
        )
        if own:
            raise InputError(
                f"{folder}: holds files that are not drawdown's results, such as {own[0]}. Choose "
                "another --out, or pass --overwrite to write beside them and replace any of the "
                "same name."
            )
    if manifest and manifest.get("holds") != holds:
        raise InputError(
            f"{folder}: holds the results of `drawdown {manifest.get('holds')}`. Choose another "
            "--out, or pass --overwrite to replace them."
        )


@contextmanager
def claimed(folder: Path, holds: str, overwrite: bool) -> Iterator[dict[str, Any] | None]:
    """Lock a folder that is new, empty or already `holds` the same; yields its manifest if so."""
    if not overwrite and not (folder / _LOCK).exists():
        _refuse_foreign(folder, holds)  # before even a lock is left among a user's files
    with locked(folder):
        if not overwrite:
            _refuse_foreign(folder, holds)
        manifest = read_manifest(folder)
        yield manifest if manifest and manifest.get("holds") == holds else None


def refuse_other_results(folder: Path, why: str) -> InputError:
    return InputError(
        f"{folder}: holds other results ({why}). Choose another --out, or pass --overwrite to "
        "replace them."
    )


@contextmanager
def claimed_for(folder: Path, holds: str, key: str, overwrite: bool) -> Iterator[None]:
    """For a command whose whole output follows from `key`."""
    with claimed(folder, holds, overwrite) as manifest:
        if manifest and manifest.get("key") != key and not overwrite:
            raise refuse_other_results(folder, "the study, the options or the version differ")
        write_manifest(folder, holds, {"key": key})
        yield
