"""Hold this lock for any import that waits until it is needed.

Each session runs on a thread of its own. When two threads import parts of SciPy at once, one of
them can get a module that is half made, and fails with an ImportError.
"""

from threading import RLock

IMPORT_LOCK = RLock()
