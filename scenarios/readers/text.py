"""Bytes from disk, and text from bytes."""

import codecs
import gzip
import io
import re
import zlib
from collections.abc import Sequence
from pathlib import Path

from sim.errors import InputError
from sim.limits import LIMITS, check_limit

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_CODE_PAGES = ("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "gbk", "cp932", "cp949", "cp850")
SMALL_FILE = "bytes in a study, policy or tree file"
LARGE_FILE = "bytes in an inflow file, unpacked"


def read_bytes(path: Path, limit: str) -> bytes:
    """The file's contents, if it is there and within the limit so named."""
    if re.search(r"[\b\t\n\f\r]", str(path)):
        raise InputError(
            f"{str(path)!r}: a backslash was read as an escape. Write the path with / or in single "
            "quotes."
        )
    try:
        if not path.is_file():
            raise InputError(
                f"{path}: {'this is not a file' if path.exists() else 'no such file'}."
            )
        check_limit(limit, path.stat().st_size, str(path))
        return path.read_bytes()
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot be read ({getattr(error, 'strerror', error)}).") from None


def unpacked(data: bytes, place: str) -> bytes:
    """What a .gz file holds; any other file as it is."""
    if not data.startswith(b"\x1f\x8b"):
        return data
    try:
        data = gzip.GzipFile(fileobj=io.BytesIO(data)).read(LIMITS[LARGE_FILE] + 1)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"{place}: this .gz file is damaged or cut short ({error}).") from None
    check_limit(LARGE_FILE, len(data), place)
    return data


def _marked(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:400]
    for start, encoding in ((1, "utf-16-le"), (0, "utf-16-be")):
        if head[start::2].count(0) > len(head) / 3:
            return encoding
    return None


def decode(data: bytes, place: str, encoding: str | None = None) -> str:
    """The text, with plain line ends. A byte-order mark overrides `encoding`, by default UTF-8."""
    encoding = _marked(data) or encoding or "utf-8"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        name = encoding.upper().removesuffix("-SIG")
        raise InputError(
            f"{place}, line {line}: this is not {name} text. Save it as UTF-8."
        ) from None
    if "\0" in text:
        raise InputError(f"{place}: this is a binary file, not text.")
    return re.sub(r"\r\n?", "\n", text)


def code_page(data: bytes, names: Sequence[str]) -> str | None:
    """None for Unicode. Otherwise the code page in which most of the wanted `names` appear.

    Digits read the same in all of them, so the choice can change a name but never a number.
    """
    if _marked(data):
        return None
    texts = {}
    for encoding in ("utf-8", *_CODE_PAGES):
        try:
            texts[encoding] = data.decode(encoding)[:100_000].casefold()
        except UnicodeDecodeError:
            continue
        if encoding == "utf-8":
            return None
    return max(
        texts, key=lambda encoding: sum(name.casefold() in texts[encoding] for name in names)
    )
