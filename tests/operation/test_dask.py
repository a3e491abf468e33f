"""Trials on a real Dask cluster: a scheduler and workers, each a process on loopback."""

import json
import os
import pickle
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from pathlib import Path

import pytest

import manypeaks
from manypeaks.simulator import session_file
from manypeaks.worker import cluster as cluster_module
from manypeaks.worker.cluster import Cluster
from tests.support import MANYPEAKS, cli, eventually, free_port, need, need_module

distributed = need_module("distributed")

FILTER = Path(__file__).parents[2] / "examples/filter/filter.toml"
BUDGET = int(os.environ.get("MANYPEAKS_TEST_DASK_BUDGET", "60"))
NO_MANYPEAKS = ["--preload", "import sys; sys.modules.update(manypeaks=None, manypeaks_proto=None)"]


class Dask:
    def __init__(self, folder, stack):
        self._folder, self._stack = folder, stack
        self.address = f"tcp://127.0.0.1:{free_port()}"
        self.scheduler = self._start("scheduler", "--host", self.address, *NO_MANYPEAKS)
        self.client = stack.enter_context(
            distributed.Client(self.address, timeout=120, set_as_default=False)
        )

    def add_worker(self, *more):
        before = len(self.client.nthreads())
        flags = ["--no-nanny", "--nthreads", "2", "--host", "127.0.0.1", *more]
        worker = self._start("worker", self.address, *flags, "--local-directory", self._folder)
        eventually(lambda: len(self.client.nthreads()) > before, 120)
        return worker

    def _start(self, program, *arguments):
        no_web = ["--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        process = subprocess.Popen(
            [sys.executable, "-m", f"distributed.cli.dask_{program}", *arguments, *no_web],
            cwd=self._folder,
            env={**os.environ, "MANYPEAKS_TOKEN": "of-the-dask-worker"},
            stderr=subprocess.DEVNULL,
        )
        self._stack.callback(lambda: (process.kill(), process.wait()))
        return process


@pytest.fixture(scope="module")
def dask(tmp_path_factory):
    with ExitStack() as stack:
        running = Dask(tmp_path_factory.mktemp("dask"), stack)
        running.add_worker()
        yield running


@contextmanager
def running(*arguments):
    command = [*MANYPEAKS, "run", *map(str, arguments)]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "stdin": subprocess.DEVNULL}
    with subprocess.Popen(command, text=True, **pipes) as process:
        try:
            yield process
        finally:
            process.kill()


def wait(run, check):
    def alive_and_true():
        assert run.poll() is None, run.stderr.read()
        return check()

    eventually(alive_and_true, 200)


def model(folder, script, more=""):
    (folder / "model.sh").write_text(script)
    (folder / "s.toml").write_text(
        'budget = 2\nalgorithm = "random"\n[variables]\nx = [0, 1]\n'
        f'[simulator]\ncommand = "sh model.sh {{{{x}}}}"\n{more}'
    )
    return folder / "s.toml"


def lives(pid):
    state = subprocess.run(["ps", "-o", "stat=", "-p", pid], capture_output=True, text=True).stdout
    return state.strip()[:1] not in ("", "Z")


def test_the_filter_example_finishes_when_a_dask_worker_is_killed(dask, tmp_path):
    need("ngspice")
    before = set(dask.client.nthreads())
    victim = dask.add_worker()
    [name] = set(dask.client.nthreads()) - before
    flags = ["--dask", dask.address, "--budget", BUDGET, "--seed", 1, "--data", tmp_path, "--json"]
    with running(FILTER, *flags) as run:
        wait(run, lambda: len(list(tmp_path.glob("trials/filter/??????"))) >= 8)
        victim.send_signal(signal.SIGSTOP)  # so that it surely dies with trials in its hands
        wait(run, lambda: dask.client.processing()[name])
        victim.kill()
        output, errors = run.communicate(timeout=250 + BUDGET)
    assert run.returncode == 0, errors
    assert "4 trials at a time" in errors
    assert "Traceback" not in errors
    result = json.loads(output)
    assert (result["done"], result["failed"], result["finished"]) == (BUDGET, 0, True)
    assert "vdb(out)" in "".join(map(Path.read_text, Path(result["optima"][0]["folder"]).iterdir()))
    assert not list(tmp_path.glob("trials/filter/*running*"))
    print([(optimum["value"], optimum["converged"]) for optimum in result["optima"]])


def test_stopping_ends_the_simulators_on_the_workers_and_the_run_resumes(dask, tmp_path):
    pids = tmp_path / "pids"
    pids.touch()
    file = model(tmp_path, f"if [ -e {pids} ]; then echo $$ >> {pids}; sleep 200; fi; echo $1")
    with running(file, "--dask", dask.address) as run:
        wait(run, lambda: len(pids.read_text().split()) == 2)
        run.terminate()
        assert run.wait(100) == 128 + signal.SIGTERM
    eventually(lambda: not any(map(lives, pids.read_text().split())))
    pids.unlink()
    (tmp_path / "scheduler.json").write_text(json.dumps({"address": dask.address}))
    resumed = cli("run", file, "--dask", tmp_path / "scheduler.json", "--json")
    assert json.loads(resumed.stdout)["done"] == 2


def test_a_worker_that_does_not_see_the_data_folder_sends_the_files_back(dask, tmp_path):
    script = f"mkdir sub; env > sub/env; head -c {cluster_module.BYTES_SENT_BACK} /dev/zero > big"
    simulator = session_file.load(model(tmp_path, f"{script}; echo $1")).runnable()
    task = pickle.dumps(simulator), 7, {"x": 0.25}, tmp_path / "not there"
    function = cluster_module._task_for(manypeaks.__version__)
    outcome, _, files = dask.client.submit(function, *task).result()
    cluster_module._unpack(files, tmp_path / "back")
    assert outcome.value == 0.25
    assert not (tmp_path / "back/big").exists()
    environment = (tmp_path / "back/sub/env").read_text()
    assert "MANYPEAKS_TRIAL=7" in environment
    assert "of-the-dask-worker" not in environment


def test_a_missing_file_and_another_version_are_named(dask, tmp_path, monkeypatch):
    simulator = session_file.load(model(tmp_path, "echo $1")).runnable()
    (tmp_path / "model.sh").unlink()
    with (
        Cluster(dask.address, simulator) as cluster,
        pytest.raises(manypeaks.InvalidInput, match=r"Dask worker .* model\.sh at the same path"),
    ):
        cluster.run_trial(1, {"x": 0.5}, tmp_path / "1", threading.Event())
    with monkeypatch.context() as patch:
        patch.setattr(cluster_module, "version", lambda _: "0.0.1")
        cluster = Cluster(dask.address, simulator)
    with cluster, pytest.raises(manypeaks.InvalidInput, match=r"has manypeaks \d.*s 0\.0\.1"):
        cluster.run_trial(1, {"x": 0.5}, tmp_path / "1", threading.Event())


def test_workers_that_join_later_are_used_and_checked(tmp_path):
    """As with dask-jobqueue, or an adaptive cluster, which has no worker until there is a task."""

    def f(x):
        import time

        (tmp_path / f"started {x[0]}").touch()
        while len(list(tmp_path.glob("started *"))) < 2:
            time.sleep(0.01)
        return x[0]

    simulator = session_file.load(model(tmp_path, "echo $1")).runnable()
    with ThreadPoolExecutor() as threads, ExitStack() as stack:
        dask = Dask(tmp_path, stack)
        cluster = stack.enter_context(Cluster(dask.address, simulator))
        search = threads.submit(manypeaks.minimize, f, [(0, 1)], 2, executor=dask.client)
        eventually(
            lambda: dask.client.run_on_scheduler(lambda dask_scheduler: len(dask_scheduler.tasks))
        )
        dask.add_worker(*NO_MANYPEAKS)
        assert search.result(120).nfev == 2
        with pytest.raises(manypeaks.InvalidInput, match=r"worker tcp.* has no manypeaks"):
            cluster.run_trial(1, {"x": 0.5}, tmp_path / "1", threading.Event())


def test_a_wrong_address_is_refused(tmp_path):
    simulator = session_file.load(model(tmp_path, "echo $1")).runnable()
    for address in str(tmp_path / "none.json"), str(tmp_path / "s.toml"), "htp://127.0.0.1:1":
        with pytest.raises(manypeaks.InvalidInput, match="--dask"):
            Cluster(address, simulator)
    with (
        need_module("dask").config.set({"distributed.comm.timeouts.connect": 0.2}),
        pytest.raises(manypeaks.Unavailable, match="no Dask scheduler answers"),
    ):
        Cluster(f"127.0.0.1:{free_port()}", simulator)


@pytest.mark.parametrize("kind", ["executor", "client"])
def test_minimize_fills_the_cluster_and_runs_each_repeat_anew(dask, kind, tmp_path, monkeypatch):
    def f(x):
        import random
        import time

        (tmp_path / str(random.random())).touch()
        for _ in range(3_000):  # until two have started, which takes two threads
            if len(list(tmp_path.iterdir())) > 1:
                return float(x[0] + random.random() / 100)
            time.sleep(0.01)
        raise TimeoutError

    monkeypatch.setattr(os, "cpu_count", lambda: 1)
    executor = dask.client.get_executor() if kind == "executor" else dask.client
    bounds = [{"low": 0, "high": 1, "step": 1}]
    result = manypeaks.minimize(f, bounds, 20, executor=executor, noise=True, algorithm="random")
    assert (result.nfev, len(list(tmp_path.iterdir())), result.x[0]) == (20, 20, 0)


def test_a_scheduler_that_dies_ends_the_run_with_a_clear_error(dask, tmp_path):
    """It comes last, as it ends the cluster."""

    def f(x):
        import time

        time.sleep(200 * (tmp_path / "called").exists())
        (tmp_path / "called").touch()
        return x[0]

    pids = tmp_path / "pids"
    pids.touch()
    file = model(tmp_path, f"echo $$ >> {pids}; sleep 200")
    with ThreadPoolExecutor() as threads:
        told = threading.Event()
        arguments = {"executor": dask.client, "progress": lambda _: told.set()}
        with running(file, "--dask", dask.address, "--workers", 1) as run:
            wait(run, pids.read_text)
            search = threads.submit(manypeaks.minimize, f, [(0, 1)], 5, **arguments)
            assert told.wait(100)
            dask.scheduler.kill()
            _, errors = run.communicate(timeout=200)
        error = search.exception(100)
    assert isinstance(error, manypeaks.Unavailable)
    assert error.manypeaks_result.nfev == 1
    eventually(lambda: not lives(pids.read_text().strip()), 20)  # Dask would wait 30 s for it
    assert run.returncode == 1
    assert "is gone. No result is lost" in errors
    assert "Traceback" not in errors
