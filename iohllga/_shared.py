"""Warning filters and matplotlib's settings belong to the whole process."""

import threading

#: Held while either is changed. Two threads would otherwise restore each other's changes.
SETTINGS_LOCK = threading.RLock()
