"""Read a text file, however an editor saved it."""

import codecs
import os
import warnings
from pathlib import Path

from iohllga._checks import InputError

MAX_BYTES = 256 * 10**6
#: How gzip, zip (and so xlsx), bzip2, xz and xls files begin.
_PACKED = (b"\x1f\x8b", b"PK\x03\x04", b"BZh9", b"\xfd7zXZ", b"\xd0\xcf\x11\xe0")


def read_text(path: Path) -> str:
    try:
        with path.open("rb") as file:
            size = os.fstat(file.fileno()).st_size  # 0 for a pipe
            data = b"" if size > MAX_BYTES else file.read(size or MAX_BYTES + 1)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read the file: {getattr(error, 'strerror', error)}") from error
    if max(size, len(data)) > MAX_BYTES:
        raise InputError("the file is larger than the 256 MB that can be read")
    if data.startswith(_PACKED):
        raise InputError("the file is compressed or a spreadsheet; unpack it, or save it as text")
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
