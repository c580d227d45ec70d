"""Read a text file, however an editor saved it."""

import codecs
import warnings
from pathlib import Path

from iohllga._checks import InputError


def read_text(path: Path) -> str:
    try:
        data = path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot read the file: {error.strerror}") from error
    return decode(data, str(path))


def decode(data: bytes, path: str) -> str:
    """Decode UTF-8, UTF-16 or else Windows-1252, and end every line with a line feed."""
    try:
        text = _decode(path, data)
    except UnicodeDecodeError as error:
        raise InputError(f"this is not UTF-8, UTF-16 or Windows-1252 text: {error}") from error
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _decode(path: str, data: bytes) -> str:
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return data.decode("utf-16")
    if b"\0" in data[:2]:  # UTF-16 with no mark
        return data.decode("utf-16-le" if data[0] else "utf-16-be")
    try:
        return data.decode("utf-8-sig")
    except UnicodeDecodeError as error:
        text, line = data.decode("cp1252"), len(data[: error.start + 1].splitlines())
    warnings.warn(
        f"{path}: line {line} is not UTF-8, so the file is read as Windows-1252; "
        "if its letters come out wrong, save it as UTF-8",
        stacklevel=1,
    )
    return text
