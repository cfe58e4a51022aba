"""A file from a URL, checked and kept in the user's cache."""

import hashlib
import os
import re
from http.client import HTTPException, IncompleteRead
from pathlib import Path
from urllib.parse import quote, urlsplit, urlunsplit
from urllib.request import urlopen

from platformdirs import user_cache_path

from scenarios.readers.text import LARGE_FILE, read_bytes
from sim.errors import InputError
from sim.limits import LIMITS, check_limit

_SAFE = "%/?:@!$&'()*+,;=[]"
_LONGEST_NAME = 200  # bytes; file systems allow 255, and a partial file's name is longer


def download(url: str, expected: str) -> bytes:
    """The file whose SHA-256 is `expected`, from the cache if it is there."""
    try:
        address, path = _encoded(url), _cache_path(url, expected)
    except ValueError as error:
        raise InputError(f"{url} is not a valid URL ({error}).") from None
    by_hand = f"To supply it by hand, save it as {path}"
    if os.path.isfile(path):
        data = read_bytes(path, LARGE_FILE)
        if hashlib.sha256(data).hexdigest() == expected:
            return data
        by_hand += ". The file now there has the wrong checksum."
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        data, whole = _receive(address, url)
        if (found := hashlib.sha256(data).hexdigest()) != expected:
            doubt = "" if whole else " The server gave no length, so it may have been cut short."
            raise InputError(
                f"{url} has the SHA-256 {found}, not the study's sha256, so it was not kept."
                f"{doubt} {by_hand}"
            )
        partial = path.with_name(f".{path.name}.{os.getpid()}")
        partial.write_bytes(data)
        partial.replace(path)
    except _CutShort as error:
        raise InputError(
            f"The download of {url} was cut short {error}. Try again. {by_hand}"
        ) from None
    except (OSError, HTTPException, ValueError) as error:
        raise InputError(f"Could not download {url} ({error}). {by_hand}") from None
    return data


class _CutShort(Exception):
    """Says how much arrived."""


def _receive(address: str, url: str) -> tuple[bytes, bool]:
    """The body, and whether it is known to be whole."""
    with urlopen(address, timeout=60) as response:
        promised, data = response.length, bytearray()
        check_limit(LARGE_FILE, promised or 0, url)
        try:
            while len(data) <= LIMITS[LARGE_FILE] and (piece := response.read1(2**20)):
                data += piece
            broken = promised is not None and len(data) < promised
        except (IncompleteRead, OSError):
            broken = True
        if broken:
            total = "" if promised is None else f" of {promised:,}"
            raise _CutShort(f"after {len(data):,}{total} bytes")
        check_limit(LARGE_FILE, len(data), url)
        return bytes(data), promised is not None or response.chunked


def _encoded(url: str) -> str:
    """As a browser would send it. What is already percent-encoded stays as it is."""
    scheme, host, path, query, _ = urlsplit(url.strip())
    if not host.isascii():
        host = host.encode("idna").decode()
    path, query = (
        quote(re.sub("%(?![0-9a-fA-F]{2})", "%25", part), safe=_SAFE) for part in (path, query)
    )
    return urlunsplit((scheme, host, path, query, ""))


def _cache_path(url: str, expected: str) -> Path:
    cache = Path(os.environ.get("DRAWDOWN_CACHE") or user_cache_path("drawdown"))
    name = Path(urlsplit(url).path).name.strip(".")
    if not name or len(name.encode()) > _LONGEST_NAME:
        name = "download"
    return cache / expected[:16] / name
