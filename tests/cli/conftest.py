import json
import shlex
import sys
from dataclasses import dataclass
from pathlib import Path

import pytest

import manypeaks
from manypeaks.cli import main


@dataclass
class Printed:
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """A working folder with a data folder in it, so that no command looks for a server."""
    monkeypatch.chdir(tmp_path)
    manypeaks.open("manypeaks-data").close()
    return tmp_path


@pytest.fixture
def command(folder, monkeypatch, capsys):
    """Runs a command line within this process, which is far quicker, and checks its status."""
    monkeypatch.setenv("GRPC_VERBOSITY", "NONE")

    def run(line, status=0):
        monkeypatch.setattr(sys, "argv", ["manypeaks", *shlex.split(line)])
        with pytest.raises(SystemExit) as ended:
            main()
        printed = Printed(*capsys.readouterr())
        assert ended.value.code == status, printed
        if status:
            assert printed.out == "" and printed.err
        return printed

    return run


@pytest.fixture
def create(command):
    """Writes NAME.toml and creates its session."""

    def run(settings="", name="s", variables="x = [-2, 2]"):
        Path(f"{name}.toml").write_text(
            f"seed = 1\n{settings}\n[variables]\n{variables}\n", "utf-8"
        )
        assert command(f"create {name}.toml").out == f"{name}\n"

    return run
