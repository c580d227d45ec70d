"""The seed of each run of an experiment."""

import hashlib

from iohllga.algorithms.solver import SEED_BITS
from iohllga.harness.plugins import solvers
from iohllga.harness.plugins.loading import is_plugin
from iohllga.results.records import Case


def run_seed(case: Case, run: int) -> int:
    """The seed of one run: a hash of its identity, and of nothing else."""
    if is_plugin(case.solver) and case.keywords is None:
        # Hashes this short could collide, and odd multiples cannot.
        return (int(case.seed_key or case.key, 16) + run * 0x9E3779B1) % (1 << solvers.SEED_BITS)
    digest = hashlib.sha256(f'["{case.seed_key or case.key}", {run}]'.encode()).digest()
    return int.from_bytes(digest[: SEED_BITS // 8])
