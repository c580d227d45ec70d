"""Read a text file, however an editor saved it."""

import codecs
from pathlib import Path

from iohllga._checks import InputError


def read_text(path: Path) -> str:
    """Decode UTF-8, UTF-16 or else Windows-1252, and end every line with a line feed."""
    try:
        data = path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot read the file: {error.strerror}") from error
    try:
        text = _decode(data)
    except UnicodeDecodeError as error:
        raise InputError(f"this is not a text file: {error}") from error
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _decode(data: bytes) -> str:
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return data.decode("utf-16")
    if b"\0" in data[:2]:  # UTF-16 with no mark
        return data.decode("utf-16-le" if data[0] else "utf-16-be")
    try:
        return data.decode("utf-8-sig")
    except UnicodeDecodeError:
        return data.decode("cp1252")
