"""The bytes of an inflow file: from disk or a URL, and from inside a zip."""

import hashlib
import io
import zipfile

from scenarios.readers.download import download
from scenarios.readers.files import Files
from scenarios.readers.settings import Source
from scenarios.readers.text import LARGE_FILE
from sim.errors import InputError, choices
from sim.limits import check_limit

_ENCRYPTED = 1  # a bit of a member's flags


def checksum(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def fetch(source: Source, files: Files) -> tuple[bytes, str]:
    """The contents, and a short name for messages."""
    file, expected = source.file or "", (source.sha256 or "").lower()
    if source.is_url:
        data, place = download(file, expected), file.partition("?")[0].rpartition("/")[2] or file
    else:
        data, place = files.read(file, LARGE_FILE), file
        if expected and checksum(data) != expected:
            raise InputError(f"{place}: its SHA-256 is {checksum(data)}, not the study's sha256.")
    if source.member is None:
        return data, place
    return _unzip(data, source.member, place), source.member


def _unzip(data: bytes, member: str, place: str) -> bytes:
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if member not in archive.namelist():
                listed = choices(member, archive.namelist())
                raise InputError(f'{place} has no member "{member}". {listed}')
            info = archive.getinfo(member)
            if info.flag_bits & _ENCRYPTED:
                raise InputError(f"{place}: {member} needs a password. Unpack it, and set file.")
            check_limit(LARGE_FILE, info.file_size, f"{place}, {member}")
            return archive.read(info)
    except InputError:
        raise
    except NotImplementedError as error:
        raise InputError(
            f"{place}: this zip is damaged, or of a kind that cannot be read ({error}). Unpack it, "
            "and set file."
        ) from None
    except Exception as error:  # zipfile passes on whatever its three decompressors raise
        if not data.startswith(b"PK"):
            raise InputError(f"{place}: member is set, but this is not a zip.") from None
        cause = str(error) or "it ends too soon"
        raise InputError(f"{place}: this zip is damaged ({cause}). Get a fresh copy.") from None
