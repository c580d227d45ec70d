"""Read a text file, however it was saved or compressed."""

import bz2
import codecs
import lzma
import os
import re
import warnings
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import Any

from iohllga.common.checks import InputError

MAX_BYTES = 256 * 10**6
_PIECE = 2**14
#: How a compressed file begins, and what unpacks one of its members.
_COMPRESSED: dict[str, tuple[bytes, Callable[[], Any]]] = {
    "gzip": (rb"\x1f\x8b", lambda: zlib.decompressobj(wbits=31)),
    "bzip2": (rb"BZh[1-9](?:1AY&SY|\x17rE8P|.{,5}\Z)", bz2.BZ2Decompressor),
    "xz": (rb"\xfd7zXZ", lzma.LZMADecompressor),
}
_UNPACK, _SAVE = "unpack it", "save its data as text, such as CSV"
#: How the binary files begin that are not read, and what to do about them.
_BINARY = {
    "a spreadsheet (xlsx or ods)": (rb"PK\x03\x04.{,9999}?(xl/|opendocument\.spread)", _SAVE),
    "a spreadsheet (xls) or another Office file": (rb"\xd0\xcf\x11\xe0", _SAVE),
    "a NumPy or SciPy npz archive": (rb"PK\x03\x04.{26}[\w.-]+\.npy", _SAVE),
    "a zip archive": (rb"PK\x03\x04|PK\x05\x06", _UNPACK),
    "a tar archive": (rb".{257}ustar(\x00| +\x00)", _UNPACK),
    "a 7z archive": (rb"7z\xbc\xaf", _UNPACK),
    "a RAR archive": (rb"Rar!\x1a", _UNPACK),
    "compressed with Zstandard": (rb"\x28\xb5\x2f\xfd", _UNPACK),
    "compressed with LZ4": (rb"\x04\x22\x4d\x18", _UNPACK),
    "compressed with lzma": (rb"\x5d\x00\x00", _UNPACK),
    "compressed as .Z": (rb"\x1f\x9d", _UNPACK),
    "compressed twice": (b"|".join(sign for sign, _ in _COMPRESSED.values()), _UNPACK),
    "a NumPy npy array": (rb"\x93NUMPY", _SAVE),
    "a Python pickle": (rb"\x80[\x02-\x05]|\(lp0\n|\(dp0\n|ccopy_reg\n", _SAVE),
    "a Parquet table": (rb"PAR1\x15", _SAVE),
    "an Arrow or Feather table": (rb"ARROW1\x00", _SAVE),
    "in HDF5": (rb"\x89HDF", _SAVE),
    "a MATLAB file": (rb"MATLAB \d\.\d MAT-file", _SAVE),
    "R data (rds or RData)": (rb"X\n\x00\x00\x00|RD[AX][23]\n", _SAVE),
    "an SQLite database": (rb"SQLite format 3\x00", _SAVE),
    "a PDF document": (rb"%PDF-\d", _SAVE),
}


def read_text(path: Path) -> str:
    try:
        with path.open("rb") as file:
            size = os.fstat(file.fileno()).st_size  # 0 for a pipe
            data = b"" if size > MAX_BYTES else file.read(size or MAX_BYTES + 1)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read the file: {getattr(error, 'strerror', error)}") from error
    if max(size, len(data)) > MAX_BYTES:
        raise InputError("the file is larger than the 256 MB that can be read")
    if kind := next((k for k, (sign, _) in _COMPRESSED.items() if re.match(sign, data)), None):
        data = _unpacked(data, kind)
    for name, (sign, advice) in _BINARY.items():
        if re.match(sign, data, re.S):
            raise InputError(f"the file is {name}, which is not read; {advice}")
    return decode(data, str(path))


def _unpacked(data: bytes, kind: str) -> bytes:
    """All members. `bz2.open` and `lzma.open` would pass over a later one that is damaged."""
    parts, room, member = [], MAX_BYTES + 1, None
    for start in range(0, len(data), _PIECE):
        piece = data[start : start + _PIECE]
        while piece := piece if member else piece.lstrip(b"\0"):  # zeros may pad a member
            member = member or _COMPRESSED[kind][1]()
            try:
                parts.append(member.decompress(piece, room))
            except (OSError, zlib.error, lzma.LZMAError) as error:
                raise InputError(f"its {kind} data is damaged: {error}") from None
            if not (room := room - len(parts[-1])):
                raise InputError("unpacked, the file is larger than the 256 MB that can be read")
            piece, member = (member.unused_data, None) if member.eof else (b"", member)
    if member:
        raise InputError(f"its {kind} data is damaged: it is cut short")
    return b"".join(parts)


def decode(data: bytes, path: str) -> str:
    """Decode UTF-8, UTF-16 or else Windows-1252, and end every line with a line feed."""
    try:
        text = _decode(data, path)
    except UnicodeDecodeError as error:
        raise InputError(f"this is not UTF-8, UTF-16 or Windows-1252 text: {error}") from error
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _decode(data: bytes, path: str) -> str:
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
