"""`run`, `worker`, `check` and `init` as real processes."""

import json
import os
import pty
import re
import signal
import subprocess
import sys
from pathlib import Path

import pytest

import manypeaks
from tests.simulator.helpers import (
    HELD,
    RANDOM,
    held_pid,
    is_gone,
    run_json,
    started,
    stored_trials,
    trial_folders,
    write,
)
from tests.support import MANYPEAKS, ServerProcess, cli, eventually, free_port

HELD_FROM_4 = f"if [ $MANYPEAKS_TRIAL -ge 4 ]; then {HELD} fi; echo $1"


def test_run_beside_grpcs_threads_is_quiet_and_names_the_best_folder(tmp_path):
    path = write(tmp_path, "echo $1 | tee design", top=RANDOM + "budget = 100")
    done = cli(
        "run", path, "--workers", 8, "--json", env={**os.environ, "PYTHONWARNINGS": "always"}
    )
    result = json.loads(done.stdout)
    assert (result["session"], result["done"], result["failed"]) == ("model", 100, 0)
    best = result["optima"][0]
    assert float(Path(best["folder"], "design").read_text()) == best["value"] == best["params"]["x"]
    progress, outlook = done.stderr.split("100 trials done, 0 failed")
    for line in progress.splitlines():
        assert re.match(r"model: \d+/100 trials, ", line)
    assert not re.search("warning|grpc|fork", outlook, re.IGNORECASE)


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_ends_the_simulators_and_the_same_command_resumes(tmp_path, number):
    # With no lease, only a trial that was handed back can be handed out again.
    path = write(tmp_path, HELD_FROM_4, top=RANDOM + "budget = 8\nlease = 0")
    with started("run", path, "--workers", 2) as process:
        pids = [held_pid(tmp_path, 4), held_pid(tmp_path, 5)]
        process.send_signal(number)
        table, notes = process.communicate(timeout=120)
    assert process.returncode == 128 + number
    assert "3 trials done, 0 failed. Stopped; the same command resumes." in notes
    assert table.split()[:3] == ["#", "value", "x"]
    assert all(map(is_gone, pids))
    assert trial_folders(path) == ["000001", "000002", "000003"]
    with manypeaks.open(tmp_path / "manypeaks-data") as client:
        before = client.session("model").trials()
        assert sorted(trial.id for trial in client.session("model").ask(2)) == [4, 5]
    (tmp_path / "go").touch()
    assert run_json(path, "--workers", 2)["done"] == 8
    assert [trial.params for trial in stored_trials(path)[:5]] == [t.params for t in before]


def test_a_folder_in_use_is_refused_and_a_killed_run_resumes(tmp_path):
    path = write(tmp_path, HELD_FROM_4, top=RANDOM + "budget = 6\nlease = 9999")
    with started("run", path):
        held_pid(tmp_path, 4)
        refusal = cli("run", path, status=1).stderr
        assert "in use" in refusal
        assert "--data" in refusal
    (tmp_path / "go").touch()
    assert run_json(path)["done"] == 6
    assert not any("running" in name for name in trial_folders(path))


def test_a_result_outlasts_a_worker_that_ends_while_the_server_is_away(tmp_path, server):
    path = write(tmp_path, HELD + 'echo run >> "$HERE/runs"; echo 2.5', top=RANDOM + "budget = 1")
    with started("worker", path, "--server", server.address) as process:
        held_pid(tmp_path, 1)
        server.kill()
        (tmp_path / "go").touch()
        eventually(lambda: any(name.endswith(".json") for name in trial_folders(path)))
        process.terminate()
        assert "saved to send at the next start: 1" in process.communicate(timeout=120)[1]
    server.start()
    result = json.loads(cli("worker", path, "--server", server.address, "--json").stdout)
    assert [optimum["value"] for optimum in result["optima"]] == [2.5]
    assert (tmp_path / "runs").read_text() == "run\n"
    assert trial_folders(path) == ["000001"]


def test_a_workers_token_file_reaches_no_simulator_and_stop_after_ends_it(tmp_path):
    token = "a-token-for-this-test"
    (tmp_path / "token").write_text(token)
    path = write(tmp_path, 'env > "$HERE/seen"; sleep 0.2; echo $1', top=RANDOM + "budget = 2")
    with ServerProcess(tmp_path / "data", env={**os.environ, "MANYPEAKS_TOKEN": token}) as server:
        worker = ("worker", path, "--server", server.address, "--token-file", tmp_path / "token")
        assert "0 trials done" in cli(*worker, "--stop-after", "0s").stderr
        assert "2 trials done" in cli(*worker, "--stop-after", "1:00:00").stderr
    assert "MANYPEAKS_TRIAL=2" in (seen := (tmp_path / "seen").read_text())
    assert token not in seen


def test_start_over_deletes_the_results_only_for_a_file_that_can_run(tmp_path):
    path = write(tmp_path, "echo 1", top=RANDOM + "budget = 2")
    run_json(path)
    write(tmp_path, "echo 2", top='algorithm = "nope"')
    assert "nope" in cli("run", path, "--start-over", status=2).stderr
    assert [trial.value for trial in stored_trials(path)] == [1, 1]
    write(tmp_path, "echo 2", top=RANDOM)
    run_json(path, "--start-over", "--budget", 1)
    assert [trial.value for trial in stored_trials(path)] == [2]


def test_a_run_in_which_every_trial_fails_exits_with_1(tmp_path):
    path = write(tmp_path, "echo diverged >&2; exit 1", top=RANDOM + "budget = 2")
    assert re.search("(?s)every trial failed.*diverged", cli("run", path, status=1).stderr)


def test_wrong_calls_get_one_line_with_the_cause(tmp_path):
    path = write(tmp_path, command="no-such-solver {{x}}")
    for arguments, cause in [
        ([tmp_path / "absent.toml"], "absent.toml: No such file"),
        ([path], "'no-such-solver' is neither on PATH nor beside the session file"),
        ([path, "--stop-after", "soon"], "--stop-after takes"),
    ]:
        (line,) = cli("run", *arguments, status=2).stderr.splitlines()
        assert cause in line
    assert not (tmp_path / "manypeaks-data").exists()


def test_a_worker_names_the_server_that_it_cannot_reach(tmp_path):
    address = f"127.0.0.1:{free_port()}"
    assert address in cli("worker", write(tmp_path), "--server", address, status=1).stderr


def test_a_terminal_gets_a_progress_bar(tmp_path):
    path = write(tmp_path, HELD_FROM_4, top=RANDOM + "budget = 5")
    ours, theirs = pty.openpty()
    environment = {**os.environ, "TERM": "xterm", "COLUMNS": "80"}
    with subprocess.Popen([*MANYPEAKS, "run", path], stderr=theirs, env=environment) as process:
        os.close(theirs)
        shown = b""
        try:
            while not re.search(rb"3/5[^\r\n]*best [\d.]+, \d opti", shown):
                shown += os.read(ours, 4096)
        finally:
            process.kill()
            os.close(ours)
    assert b"trials," not in shown


def test_check_shows_what_was_written_run_and_read(tmp_path):
    (tmp_path / "in.txt").write_text("title\nx = {{x:4.2f}}\n")
    settings = "templates = ['in.txt']\npattern = 'x = (.*)'\noutputs.size = 's = (.*)'"
    path = write(tmp_path, "cat in.txt; echo s = 3", settings, "constraints.size.high = 2")
    shown = cli("check", path, "x=0.123").stdout
    for part in (
        "in.txt:2: x = 0.12\n",
        "writes 0.123 as '0.12'. It rounds by up to about 0.005",
        "model.sh 0.123\n",
        "value = 0.12, from the last match of 'x = (.*)' in standard output",
        "size = 3.0 (breaks its constraint)",
    ):
        assert part in shown
    assert os.listdir(tmp_path / "manypeaks-data") == ["trials"]


def test_check_shows_a_failure(tmp_path):
    done = cli("check", write(tmp_path, "echo singular matrix >&2; exit 4"), status=1)
    assert "singular matrix" in done.stdout
    assert "exit status 4" in done.stderr


def test_init_writes_a_file_that_runs_and_overwrites_none(tmp_path):
    cli("init", cwd=tmp_path)
    assert "value = 170.0" in cli("check", "session.toml", cwd=tmp_path).stdout
    (tmp_path / "session.toml").write_text("mine")
    assert "exists already" in cli("init", cwd=tmp_path, status=2).stderr
    assert (tmp_path / "session.toml").read_text() == "mine"


def test_a_worker_loads_neither_numpy_nor_the_server():
    code = "import sys, manypeaks.cli, manypeaks.worker.loop; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not {"numpy", "scipy", "manypeaks_server"} & set(loaded)
