"""Settings that belong to the whole process."""

import atexit
import contextlib
import gc
import random
import threading
from collections.abc import Iterator

#: Held while warning filters or matplotlib's settings are changed. Two threads would otherwise
#: restore each other's changes.
SETTINGS_LOCK = threading.RLock()


def collect_garbage_rarely() -> None:
    """For processes of our own, whose start and end would go largely into searching our imports."""
    gc.set_threshold(10_000)
    atexit.register(gc.freeze)


@contextlib.contextmanager
def seeded_generators(seed: int) -> Iterator[None]:
    """Seed `random` and `numpy.random`, and put them back afterwards."""
    import numpy as np  # which Dask's workers and `--help` do without

    before = random.getstate(), np.random.get_state()
    random.seed(seed)
    np.random.seed(seed % 2**32)
    try:
        yield
    finally:
        random.setstate(before[0])
        np.random.set_state(before[1])
