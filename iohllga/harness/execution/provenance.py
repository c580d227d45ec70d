"""What is installed here. Dask's workers import this, so it loads nothing heavy."""

import functools
import hashlib
import importlib.metadata
import platform
from pathlib import Path

from iohllga._version import __version__


@functools.cache
def versions() -> dict[str, str]:
    """The versions and the platform that the store records with each run."""
    return {
        "iohllga": __version__,
        **{name: importlib.metadata.version(name) for name in ("ioh", "numba", "numpy")},
        "python": platform.python_version(),
        "platform": platform.platform(),
    }


@functools.cache
def release() -> str:
    """Our version, with a hash of our source: installs from two commits can share a number."""
    root, digest = Path(__file__).parents[2], hashlib.sha256()
    for name in sorted(path.relative_to(root).as_posix() for path in root.rglob("[a-z_]*.py")):
        digest.update((root / name).read_bytes().replace(b"\r\n", b"\n"))
    return f"{__version__} (source {digest.hexdigest()[:8]})"
