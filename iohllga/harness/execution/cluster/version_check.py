"""Keep work from a Dask worker that has another release of iohllga."""

import functools
from collections.abc import Callable
from typing import Any

from iohllga.harness.execution import provenance


@functools.cache
def checked_job() -> Callable[..., object]:
    """A function that does a job on a worker with our release, and else names the one it has.

    It is local so that it travels by value: the other side may have any iohllga, or none. For
    the same reason its annotations name nothing of ours.
    """
    expected = provenance.release()

    def checked(*job: Any) -> object:
        import sys

        try:
            from iohllga.harness.execution.provenance import release
        except ImportError:
            return str(getattr(sys.modules.get("iohllga"), "__version__", ""))
        if release() != expected or not job:
            return release()
        from iohllga.harness.execution.cluster.worker import do_in_process

        return do_in_process(*job)

    return checked


def mismatch(worker: str, found: str) -> str:
    theirs = f"iohllga {found}" if found else "no iohllga"
    return (
        f"{worker} has {theirs}, but this is version {provenance.release()}. "
        "Install the same on every worker, and restart them"
    )
