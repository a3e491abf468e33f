"""What only a real process shows: servers, pipes, terminals, locales and what gets loaded."""

import json
import os
import socket
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import pytest

import manypeaks
from manypeaks_server.server import Server
from tests.support import MANYPEAKS, cli, eventually, need_module

HEAVY = {"grpc", "google", "numpy", "scipy", "rich", "openpyxl", "starlette", "manypeaks_server"}


@pytest.fixture
def served(folder):
    """The address of a server on the data folder. A command starts far quicker through one."""
    with Server(folder / "manypeaks-data", "127.0.0.1:0") as server:
        yield server.address


def loaded_by(*arguments):
    """The top-level packages that a Python command line imports."""
    command = [sys.executable, "-X", "importtime", *arguments]
    lines = subprocess.run(command, capture_output=True, text=True, check=True).stderr.splitlines()
    packages = {line.rpartition("|")[2].strip().partition(".")[0] for line in lines}
    assert "manypeaks" in packages
    return packages


def test_importing_and_help_load_nothing_heavy():
    assert loaded_by("-c", "import manypeaks") & {*HEAVY, "typer"} == set()
    assert loaded_by("-m", "manypeaks", "--help") & HEAVY == set()


def test_commands_reach_a_server_by_folder_address_or_variable(
    served, command, create, monkeypatch
):
    create("budget = 2")
    monkeypatch.chdir("manypeaks-data")  # where there is no default folder
    assert len(command(f"ask s -n 9 --server {served}").json["trials"]) == 2
    assert "spso" in command(f"algorithms --server {served}").out
    monkeypatch.setenv("MANYPEAKS_SERVER", served)
    # A shell script pays for this at each trial.
    assert loaded_by("-m", "manypeaks", "tell", "s", "1", "-2.5") & HEAVY == {"grpc", "google"}
    assert "already has the value -2.5" in cli("tell", "s", 1, 3, status=2).stderr


def test_an_unreachable_server_exits_with_1():
    with socket.socket() as unanswered:
        unanswered.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{unanswered.getsockname()[1]}"
        done = cli("list", "--server", address, status=1)
    [line] = done.stderr.splitlines()
    assert done.stdout == "" and address in line and "manypeaks serve" in line


def test_a_waiting_ask_lets_other_commands_use_the_folder(command, create):
    create("budget = 1")
    command("ask s")

    def try_to_open():
        with suppress(manypeaks.Error):
            return manypeaks.open("manypeaks-data")

    def is_in_use():
        if client := try_to_open():
            client.close()
        return client is None

    with subprocess.Popen([*MANYPEAKS, "ask", "s", "--wait", "60"], stdout=subprocess.PIPE) as ask:
        eventually(is_in_use)
        with eventually(try_to_open) as client:
            client.session("s").release()
        assert json.load(ask.stdout)["trials"][0]["id"] == 1


def test_a_closed_pipe_and_a_plain_locale_give_no_traceback(served, monkeypatch):
    monkeypatch.setenv("MANYPEAKS_SERVER", served)
    with manypeaks.connect(served) as client:
        session = client.create_session("s", {"größe": (0, 1)}, algorithm="random")
        session.tell(session.ask()[0].id, 1.0)
    table = cli("optima", "s", env={**os.environ, "PYTHONIOENCODING": "ascii"}).stdout
    assert r"gr\xf6\xdfe" in table
    reader, writer = os.pipe()
    os.close(reader)
    done = subprocess.run([*MANYPEAKS, "export", "s"], stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert done.stderr == b""


def test_import_shows_a_bar_on_a_terminal_and_then_its_notes(served, create):
    create("algorithm = 'random'")
    Path("runs.csv").write_text("x,value\n1,2\n2,\n")
    screen, terminal = need_module("pty").openpty()
    with subprocess.Popen(
        [*MANYPEAKS, "import", "s", "runs.csv", "--server", served],
        stdout=subprocess.PIPE,
        stderr=terminal,
        env={**os.environ, "TERM": "xterm"},
    ) as process:
        os.close(terminal)
        shown = b""
        with suppress(OSError):  # Linux's way to say that the other end is closed
            while piece := os.read(screen, 4096):
                shown += piece
        os.close(screen)
        assert process.stdout.read() == b"1 imported\n"
    assert b"Importing" in shown and b"100%" in shown
    assert shown.rstrip().endswith(b"Skipped rows without a result: 3")
