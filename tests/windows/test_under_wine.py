"""Runs test_windows.py with a Windows Python under Wine."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support import missing, need

ROOT = Path(__file__).parents[2]
HOME = ROOT / "build/wine"


@pytest.mark.skipif(sys.platform == "win32", reason="this is Windows itself")
@pytest.mark.timeout(600)
def test_the_windows_tests_pass(tmp_path):
    wine = need("wine")
    if not (HOME / "ready").exists():
        missing("needs a Windows Python under Wine, which `make wine` sets up")
    packages = ("algorithms", "client", "proto", "server")
    environment = {
        **os.environ,
        "PYTHONPATH": ";".join(f"Z:{ROOT / package}" for package in packages),
        "WINEDEBUG": "-all",
        "WINEDLLOVERRIDES": "ucrtbase=n,b",  # NumPy aborts in Wine's own C library
        "WINEPREFIX": str(HOME / "prefix"),
    }
    tests = ["--noconftest", "-p", "no:cacheprovider", "tests/windows/test_windows.py"]
    done = subprocess.run(
        [wine, HOME / "python/python.exe", "-m", "pytest", f"--basetemp=Z:{tmp_path}/w", *tests],
        cwd=ROOT,
        env=environment,
        input="",
        capture_output=True,
        text=True,
        errors="replace",
    )
    assert done.returncode == 0, done.stdout + done.stderr
    assert "skipped" not in done.stdout
