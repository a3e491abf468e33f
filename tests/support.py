"""Helpers shared by the tests."""

import importlib.util
import os
import shutil
import time

import pytest


def missing(reason):
    if os.environ.get("CI") == "true":
        pytest.fail(reason)
    pytest.skip(reason, allow_module_level=True)


def need(tool):
    """Return the path of an outside tool. Without it a test skips, or fails in CI."""
    return shutil.which(tool) or missing(f"needs {tool} on PATH")


def need_module(name):
    """Like `need`, for an optional Python package."""
    if importlib.util.find_spec(name) is None:
        missing(f"needs the Python package {name}")
    return importlib.import_module(name)


def eventually(check, seconds=60):
    """Poll until `check` returns something true, and return that."""
    deadline = time.monotonic() + seconds
    while not (outcome := check()):
        assert time.monotonic() < deadline, f"not true within {seconds} s"
        time.sleep(0.02)
    return outcome
