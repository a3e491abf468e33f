"""What differs on Windows. On other systems, test_under_wine.py runs these."""

import contextlib
import json
import os
import shutil
import stat
import subprocess
import sys
import threading
import urllib.request
from pathlib import Path

import pytest
import pywintypes
import win32api
import win32con
import win32event
from typer.testing import CliRunner

import manypeaks
from manypeaks.cli import app
from manypeaks.simulator import session_file
from manypeaks.worker import folders
from manypeaks.worker.spool import Saved, Spool
from tests.support import MANYPEAKS, ServerProcess, cli, eventually, free_port

DEMO = Path(__file__).parents[2] / "examples/demo"

# The middle process ends at once, so no chain of parents leads to the last.
FAMILY = """
import os, subprocess, sys, time
if sys.argv[1] == "grandchild":
    with open(os.path.join(os.path.dirname(__file__), f"{os.getpid()}.pid"), "w"):
        time.sleep(120)
next = "grandchild" if sys.argv[1] == "child" else "child"
subprocess.Popen([sys.executable, __file__, next], creationflags=subprocess.DETACHED_PROCESS)
if next == "child":
    time.sleep(120)
"""

# Ctrl-C goes to all that share a console, so this one has a console of its own.
PRESS_CTRL_C = """
import glob, signal, subprocess, sys, time, win32api
win32api.SetConsoleCtrlHandler(None, False)
signal.signal(signal.SIGINT, lambda *_: None)
run = subprocess.Popen(sys.argv[1:])
while not glob.glob("*.pid") and run.poll() is None:
    time.sleep(0.05)
win32api.GenerateConsoleCtrlEvent(signal.CTRL_C_EVENT, 0)
sys.exit(run.wait())
"""


def write(home, simulator, variables="x = [0, 1]", budget=3):
    path = home / "s.toml"
    text = f"budget = {budget}\n[variables]\n{variables}\n[simulator]\n{simulator}\n"
    path.write_text(text, encoding="utf-8")
    return path


def run_one(path, **params):
    folder = path.parent / "trial"
    folders.remove(folder)
    return session_file.load(path).runnable().run(1, params or {"x": 0.5}, folder)


def family(home, more=""):
    (home / "family.py").write_text(FAMILY)
    return write(home, "command = 'python family.py {{x}}'\n" + more)


def grandchild(home):
    return int(eventually(lambda: next(home.glob("*.pid"), None)).stem)


def is_alive(process):
    try:
        handle = win32api.OpenProcess(win32con.SYNCHRONIZE, False, process)
    except pywintypes.error:
        return False
    return win32event.WaitForSingleObject(handle, 0) == win32event.WAIT_TIMEOUT


@contextlib.contextmanager
def started(*command, **options):
    quiet = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.DEVNULL)
    with subprocess.Popen(list(map(str, command)), **quiet, **options) as process:
        try:
            yield process
        finally:
            process.kill()


def test_the_demo_runs_with_two_workers(tmp_path):
    home = tmp_path / "my démo"
    shutil.copytree(DEMO, home, ignore=shutil.ignore_patterns("manypeaks-data"))
    file = home / "demo.toml"
    result = json.loads(cli("run", file, "--workers", 2, "--budget", 250, "--json").stdout)
    assert (result["done"], result["failed"]) == (250, 0)
    assert sum(optimum["value"] < 1e-3 for optimum in result["optima"]) == 4
    kept = {path.name for path in (home / "manypeaks-data/trials/demo").iterdir()}
    assert kept == {f"{optimum['trial_id']:06}" for optimum in result["optima"]}
    old_console = {**os.environ, "PYTHONIOENCODING": "cp437"}
    assert "converged" in cli("optima", file, env=old_console, encoding="cp437").stdout


def test_a_killed_server_resumes_with_its_worker(tmp_path):
    (tmp_path / "model.bat").write_text("@echo %1\n")
    file = write(tmp_path, "command = 'model {{x}}'", budget=80)
    http = f"127.0.0.1:{free_port()}"
    with (
        ServerProcess(tmp_path / "data", "--http", http) as server,
        manypeaks.connect(server.address) as client,
    ):
        assert "is in use by process" in cli("serve", "--data", server.data, status=1).stderr
        cli("create", file, "--server", server.address)
        session = client.session("s")
        [held] = session.ask(1)  # so that the session cannot end before the kill
        with started(*MANYPEAKS, "worker", file, "--server", server.address) as worker:
            before = eventually(lambda: len(done := session.trials("done")) >= 5 and done)
            server.restart()
            session.tell(held.id, held.params["x"])
            assert worker.wait(120) == 0
        after = {trial.id: trial for trial in session.trials()}
        assert [after[trial.id] for trial in before] == before
        assert [trial.value - trial.params["x"] for trial in after.values()] == [0] * 80
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        assert b"<html" in direct.open(f"http://{http}/").read()
        cli("backup", tmp_path / "copy", "--data", server.data)
    with manypeaks.open(tmp_path / "copy") as copy:
        assert copy.session("s").status().done == 80


def test_a_timeout_ends_a_grandchild(tmp_path):
    outcome = run_one(family(tmp_path, "timeout = 6"))
    assert "still running at the timeout" in outcome.failure
    assert not is_alive(grandchild(tmp_path))


def test_a_killed_worker_leaves_no_process(tmp_path):
    with started(*MANYPEAKS, "run", family(tmp_path)):
        assert is_alive(grandchild(tmp_path))
    eventually(lambda: not is_alive(grandchild(tmp_path)), 20)


def test_ctrl_c_ends_the_processes_and_hands_the_trial_back(tmp_path):
    command = sys.executable, "-c", PRESS_CTRL_C, *MANYPEAKS, "run", family(tmp_path)
    with started(*command, cwd=tmp_path, creationflags=subprocess.CREATE_NO_WINDOW) as process:
        assert process.wait(90) == 130
    assert not is_alive(grandchild(tmp_path))
    with manypeaks.open(tmp_path / "manypeaks-data") as client:
        assert client.session("s").status().failed == 0


def test_the_commands_that_look_at_a_session_or_change_it(tmp_path, monkeypatch):
    def run(*arguments):  # in this process, as Python is slow to start under Wine
        return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False).stdout

    monkeypatch.chdir(tmp_path)
    (tmp_path / "model.bat").write_text("@echo %1\n")
    file = write(tmp_path, "command = 'model {{x}}'")
    (tmp_path / "old.csv").write_text("x,value\n0.123,7\n")
    run("import", file, "old.csv")
    [trial] = json.loads(run("ask", file))["trials"]
    run("tell", file, trial["id"], 1.5)
    assert "1 done" in run("status", file)
    run("export", file, "all.csv")
    assert len((tmp_path / "all.csv").read_text().splitlines()) == 3
    run("move", "s", "--to", "archive")
    assert "1.5" in run("optima", "s", "--data", "archive")
    run("delete", "s", "--data", "archive", "--yes")
    assert '"s"' not in run("list", "--data", "archive", "--json")


def test_minimize_resumes_from_its_folder(tmp_path):
    calls = []
    for budget in 5, 8:
        manypeaks.minimize(lambda x: calls.append(x) or x[0], [(0, 1)], budget, data=tmp_path / "d")
    assert len(calls) == 8
    shutil.rmtree(tmp_path / "d")  # Windows refuses this if a file was left open


def test_the_starter_file_passes_its_check(tmp_path):
    cli("init", cwd=tmp_path)
    assert "170.0" in cli("check", "session.toml", cwd=tmp_path).stdout


@pytest.mark.parametrize("program", [r"tools\model.bat", r".\tools\model", '"tools\\model.bat"'])
def test_a_backslash_is_part_of_a_path(tmp_path, program):
    for folder in "tools", "in":
        (tmp_path / folder).mkdir()
    (tmp_path / "tools/model.bat").write_text("@type %1\n")
    (tmp_path / "in/new.txt").write_text("{{x}}\n")
    path = write(tmp_path, f"command = '{program} in\\new.txt'\ntemplates = ['in\\new.txt']")
    assert run_one(path).value == 0.5
    assert "in/new.txt" in session_file.load(path).definition["fingerprint"]  # as on Linux


def test_an_exe_by_its_full_path_gets_a_copy_of_a_data_file(tmp_path):
    (tmp_path / "offset.txt").write_text("2")
    code = r"import sys; print(float(open(\"offset.txt\").read()) + {{x}})"
    path = write(tmp_path, f"""command = '"{sys.executable}" -c "{code}" offset.txt'""")
    assert run_one(path).value == 2.5


def test_a_choice_stays_one_argument_of_a_batch_file(tmp_path):
    home = tmp_path / "R&D (old)"
    home.mkdir()
    choices = ["a b", "a&b", "a|b", "a>b", "a,b", "a;b=c", "(a)", "a^b", "a\\b"]
    (home / "show.py").write_text("import sys; open('got', 'w').write(sys.argv[1]); print(1)")
    (home / "model.cmd").write_text(f'@"{sys.executable}" show.py %1\n')
    simulator = "command = 'model.cmd {{c}}'\nfiles = ['show.py']"
    path = write(home, simulator, f"c = {{ choices = {json.dumps(choices)} }}")
    for choice in choices:
        assert run_one(path, c=choice).failure == "", choice
        assert (home / "trial/got").read_text() == choice


@pytest.mark.parametrize("choice", ["%PATH%", 'a" & echo "b', "a\nb", "!a!"])
def test_a_choice_that_cmd_would_change_is_refused_before_any_run(tmp_path, choice):
    (tmp_path / "model.bat").write_text("@echo 1\n")
    variables = f"c = {{ choices = {json.dumps(['a', 'b', 'c', choice])} }}"
    with pytest.raises(manypeaks.InvalidInput, match="through a template"):
        session_file.load(write(tmp_path, "command = 'model.bat {{c}}'", variables)).runnable()


def test_a_script_needs_its_interpreter(tmp_path):
    (tmp_path / "model.py").write_text("print(1)")
    with pytest.raises(manypeaks.InvalidInput, match="put its interpreter first"):
        run_one(write(tmp_path, "command = 'model.py {{x}}'"))


def test_a_crash_is_named(tmp_path):
    (tmp_path / "model.py").write_text("import os; print(1); os._exit(0xC0000005 - 2**32)")
    outcome = run_one(write(tmp_path, "command = 'python model.py {{x}}'"))
    assert "access violation" in outcome.failure


def test_links_need_no_privilege_and_their_originals_outlive_the_trial(tmp_path):
    (tmp_path / "mesh").mkdir()
    originals = [tmp_path / name for name in ("mesh/a", "b", "c")]
    for original in originals:
        original.write_text("1")
    originals[2].chmod(stat.S_IREAD)
    (tmp_path / "m.py").write_text("print(sum(int(open(n).read()) for n in ('mesh/a', 'b', 'c')))")
    path = write(tmp_path, "command = 'python m.py {{x}}'\nlinks = ['mesh', 'b', 'c']")
    assert run_one(path).value == 3
    folders.remove(tmp_path / "trial")
    assert not (tmp_path / "trial").exists()
    assert [original.read_text() for original in originals] == ["1"] * 3


def test_a_file_that_another_program_has_open_does_not_stop_the_worker(tmp_path):
    spool, result = Spool(tmp_path), Saved("000001-running-a", 1, {}, "", 1.0, {}, "")
    spool.save(result, seconds=60)
    with (tmp_path / "000001-running-a.json").open():
        spool.forget(result)
    assert spool.unsent() == [result]
    threading.Timer(0.2, (tmp_path / "000001-running-a.json").open().close).start()
    folders.remove(tmp_path)
    assert not tmp_path.exists()


@pytest.mark.parametrize("name", ["aux", "nul.1", "wing."])
def test_any_session_has_a_folder(tmp_path, name):
    home = folders.session_home(tmp_path, name)
    home.mkdir(parents=True)
    assert os.listdir(home.parent) == [home.name]


def test_a_store_that_is_written_over_accepts_nothing_more(tmp_path):
    with manypeaks.open(tmp_path / "data") as client:
        session = client.create_session("s", {"x": (0, 1)})
        with (tmp_path / "data/manypeaks.db").open("r+b") as file:
            file.write(bytes(2048))
        with pytest.raises(manypeaks.Error, match="written to by another program"):
            session.ask(1)
