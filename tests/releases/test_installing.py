"""Installed outside the checkout, it works."""

import json
import os
import shutil
import site
import subprocess
import sys
import venv
from pathlib import Path

import pytest

from tests.support import missing, need

ROOT = Path(__file__).parents[2]
OFFLINE = ["--quiet", "--no-deps", "--no-index", "--no-build-isolation"]


def wheel(folder):
    command = [sys.executable, "-m", "pip", "wheel", *OFFLINE, "--wheel-dir", folder, ROOT]
    subprocess.run(command, check=True)
    [built] = folder.glob("*.whl")
    return built


def git_url(_):
    need("git")
    if not (ROOT / ".git").exists():
        missing("needs a git checkout")
    return f"git+{ROOT.as_uri()}"


@pytest.mark.parametrize("source", [wheel, git_url])
def test_run_works_once_installed(source, tmp_path):
    home = tmp_path / "environment"
    venv.create(home)
    [packages] = home.glob("lib/*/site-packages")
    # This lends the dependencies, and not the checkout: a path named here has its own .pth unread.
    (packages / "lent.pth").write_text("\n".join(site.getsitepackages()))
    install = [home / "bin/python", "-m", "pip", "install", *OFFLINE, "--ignore-installed"]
    subprocess.run([*install, source(tmp_path)], check=True, cwd=tmp_path)
    ignored = shutil.ignore_patterns("manypeaks-data")
    shutil.copytree(ROOT / "examples/demo", tmp_path / "demo", ignore=ignored)

    def run(program, *arguments):
        environment = {name: text for name, text in os.environ.items() if name != "PYTHONPATH"}
        command = [home / "bin" / program, *arguments]
        return subprocess.check_output(command, cwd=tmp_path, env=environment, text=True)

    result = json.loads(run("manypeaks", "run", "demo/demo.toml", "--json"))
    assert sum(optimum["value"] < 1e-3 for optimum in result["optima"]) == 4
    where = run("python", "-c", "import manypeaks_server as server; print(server.__file__)")
    assert Path(where.strip()).is_relative_to(packages)
    assert (packages / "manypeaks_server/api/http/dashboard/index.html").exists()
