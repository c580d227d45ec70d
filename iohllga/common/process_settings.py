"""Settings that belong to the whole process."""

import atexit
import gc
import threading

#: Held while warning filters or matplotlib's settings are changed. Two threads would otherwise
#: restore each other's changes.
SETTINGS_LOCK = threading.RLock()


def collect_garbage_rarely() -> None:
    """For processes of our own, whose start and end would go largely into searching our imports."""
    gc.set_threshold(10_000)
    atexit.register(gc.freeze)
