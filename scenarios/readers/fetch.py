"""The bytes of an inflow file: from disk or a URL, and from inside a zip."""

import hashlib
import io
import os
import zipfile
import zlib
from http.client import HTTPException
from pathlib import Path
from urllib.parse import urlsplit
from urllib.request import urlopen

from platformdirs import user_cache_path

from scenarios.readers.settings import Source
from scenarios.readers.text import LARGE_FILE, read_bytes
from sim.errors import InputError, choices
from sim.limits import LIMITS, check_limit


def checksum(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def fetch(source: Source, folder: Path) -> tuple[bytes, str]:
    """The contents, and a short name for messages. A relative path starts from `folder`."""
    file, expected = source.file or "", (source.sha256 or "").lower()
    if source.is_url:
        data, place = _cached(file, expected), file.partition("?")[0].rpartition("/")[2] or file
    else:
        data, place = read_bytes(folder / os.path.expanduser(file), LARGE_FILE), file
        if expected and checksum(data) != expected:
            raise InputError(f"{place}: its SHA-256 is {checksum(data)}, not the study's sha256.")
    if source.member is None:
        return data, place
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if source.member not in archive.namelist():
                listed = choices(source.member, archive.namelist())
                raise InputError(f'{place} has no member "{source.member}". {listed}')
            check_limit(LARGE_FILE, archive.getinfo(source.member).file_size, source.member)
            return archive.read(source.member), source.member
    except (zipfile.BadZipFile, zlib.error, RuntimeError, EOFError) as error:
        raise InputError(f"{place}: member is set, but the zip cannot be read ({error}).") from None


def _cached(url: str, expected: str) -> bytes:
    cache = Path(os.environ.get("DRAWDOWN_CACHE") or user_cache_path("drawdown"))
    try:
        name = Path(urlsplit(url).path).name.strip(".") or "download"
    except ValueError as error:
        raise InputError(f"{url} is not a valid URL ({error}).") from None
    path = cache / expected[:16] / name
    stale = ""
    if path.is_file():
        data = read_bytes(path, LARGE_FILE)
        if checksum(data) == expected:
            return data
        stale = " The file now there has the wrong checksum."
    by_hand = f"To supply it by hand, save it as {path}{stale and '.' + stale}"
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with urlopen(url, timeout=60) as response:
            check_limit(LARGE_FILE, response.length or 0, url)
            data = response.read(LIMITS[LARGE_FILE] + 1)
        check_limit(LARGE_FILE, len(data), url)
        if checksum(data) != expected:
            raise InputError(
                f"{url} has the SHA-256 {checksum(data)}, not the study's sha256, so it was not "
                f"kept. {by_hand}"
            )
        partial = path.with_name(f".{name}.{os.getpid()}")
        partial.write_bytes(data)
        partial.replace(path)
    except (OSError, HTTPException, ValueError) as error:
        raise InputError(f"Could not download {url} ({error}). {by_hand}") from None
    return data
