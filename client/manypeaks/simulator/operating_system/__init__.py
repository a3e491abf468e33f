"""All that differs between systems in running a simulator and keeping its files.

`posix.py` and `windows.py` give the same names, and the rest of the client uses only these.
"""

import os
import sys

if sys.platform == "win32":
    from manypeaks.simulator.operating_system import windows as system
else:
    from manypeaks.simulator.operating_system import posix as system

__all__ = ["plain_path", "system"]


def plain_path(path: str) -> str:
    """A path with `/` between its parts and none to spare, so that all systems name it alike."""
    return os.path.normpath(path).replace(os.sep, "/")
