"""Simulators that crash, hang and leave processes behind."""

import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

import manypeaks
from manypeaks.simulator.operating_system import process_trees
from tests.simulator.helpers import HELD, held_pid, is_gone, run_once, started, write
from tests.support import eventually, need

SPLIT_OFF = f"""{sys.executable} -S -c '
import os, time
os.setpgid(0, 0)
open("child.new", "w").write(str(os.getpid()))
os.rename("child.new", "child")
time.sleep(200)' &
while [ ! -e child ]; do sleep 0.05; done
"""


def child_is_gone(home):
    return eventually(lambda: is_gone(int((home / "trial/child").read_text())))


def test_a_value_with_a_bad_exit_status_names_the_setting(tmp_path):
    outcome = run_once(write(tmp_path, "echo 2.5; echo 'no more input' >&2; exit 1"))
    assert outcome.value is None
    for part in ("exit status 1", "the value 2.5", "accept_status = [0, 1]", "no more input"):
        assert part in outcome.failure


def test_an_accepted_exit_status(tmp_path):
    assert run_once(write(tmp_path, "echo 2.5; exit 1", "accept_status = [0, 1]")).value == 2.5


@pytest.mark.parametrize(
    ("ending", "cause", "transient"),
    [
        ("kill -SEGV $$", "killed by signal 11", False),
        ("exit 3", "exit status 3", False),
        ("exit 75", "exit status 75", True),
        ("kill -KILL $$", "killed by signal 9", True),
        ("kill -TERM $$", "killed by signal 15", True),
        ("sh -c 'kill -KILL $$'; exit $?", "exit status 137", True),
    ],
)
def test_only_passing_reasons_are_transient(tmp_path, ending, cause, transient):
    outcome = run_once(write(tmp_path, f"ulimit -c 0; echo 1; {ending}", "transient_status = 75"))
    assert (outcome.value, outcome.transient) == (None, transient)
    assert cause in outcome.failure


def test_a_simulator_that_reads_standard_input_gets_its_end(tmp_path):
    assert run_once(write(tmp_path, "read answer || echo 1", "timeout = 100")).value == 1


def test_a_timeout_asks_first_and_ends_the_children_too(tmp_path):
    script = "trap 'touch asked; exit 0' TERM; sleep 200 & echo $! > child; echo 1; wait"
    outcome = run_once(write(tmp_path, script, "timeout = 2"))
    assert (outcome.value, outcome.transient) == (None, False)
    assert "timeout, 2 s" in outcome.failure
    assert (tmp_path / "trial/asked").exists()
    assert child_is_gone(tmp_path)


def test_a_timeout_kills_what_ignores_being_asked(tmp_path):
    script = "trap '' TERM; sleep 200 & echo $! > child; wait"
    outcome = run_once(write(tmp_path, script, "timeout = 2"))
    assert 2 + process_trees.GRACE_SECONDS <= outcome.seconds < 100
    assert child_is_gone(tmp_path)


def test_children_left_behind_by_a_good_run_are_ended(tmp_path):
    assert run_once(write(tmp_path, "sleep 200 & echo $! > child; echo 1")).value == 1
    assert child_is_gone(tmp_path)


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux lists a session's processes")
def test_a_child_in_a_group_of_its_own_is_ended_as_an_mpi_rank_would_be(tmp_path):
    assert run_once(write(tmp_path, SPLIT_OFF + "sleep 0.6; echo 1")).value == 1
    assert child_is_gone(tmp_path)


ESCAPES = {
    "a session of its own": "setsid sh -c '{child}' > /dev/null 2>&1 &",
    "a daemon": "(setsid sh -c '(sh -c \"$0\" &)' '{child}' > /dev/null 2>&1 &)",
    "no environment": "(env -i setsid sh -c '{child}' &)",
}
CHILD = "echo $$ > child.new; mv child.new child; exec sleep 200"


def escaping(how):
    need("setsid")
    return how.replace("{child}", CHILD) + "\nwhile [ ! -e child ]; do sleep 0.01; done\n"


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux shows what a process inherited")
class TestChildrenThatLeaveTheSession:
    @pytest.mark.parametrize("how", ESCAPES)
    def test_they_end_with_even_a_quick_run(self, tmp_path, how):
        assert run_once(write(tmp_path, escaping(ESCAPES[how]) + "echo 1")).value == 1
        assert is_gone(int((tmp_path / "trial/child").read_text()))

    def test_they_end_at_the_timeout_known_only_by_their_parent(self, tmp_path):
        script = escaping("env -i setsid sh -c '{child}' > /dev/null 2>&1 &") + "wait"
        assert "timeout" in run_once(write(tmp_path, script, "timeout = 2")).failure
        assert is_gone(int((tmp_path / "trial/child").read_text()))

    def test_they_do_not_outlive_a_killed_worker(self, tmp_path):
        script = escaping(ESCAPES["a daemon"]) + 'cp child "$HERE"; sleep 0.5' + HELD
        with started("run", write(tmp_path, script)) as process:
            held_pid(tmp_path, 1)
            process.kill()
            assert eventually(lambda: is_gone(int((tmp_path / "child").read_text())))

    def test_a_user_who_looks_into_the_folder_is_left_alone(self, tmp_path):
        with ThreadPoolExecutor() as pool:
            run = pool.submit(run_once, write(tmp_path, HELD + "echo 1"))
            held_pid(tmp_path, 7)
            with subprocess.Popen(["tail", "-f", "stdout.log"], cwd=tmp_path / "trial") as user:
                (tmp_path / "go").touch()
                value, status = run.result().value, user.poll()
                user.kill()
        assert (value, status) == (1, None)


def test_simulators_do_not_outlive_a_killed_worker(tmp_path):
    # The watchdog hears of a simulator an instant after it starts.
    with started("run", write(tmp_path, "sleep 0.5" + HELD), "--workers", 2) as process:
        pids = [held_pid(tmp_path, 1), held_pid(tmp_path, 2)]
        process.send_signal(signal.SIGKILL)
        assert eventually(lambda: all(map(is_gone, pids)))


@pytest.mark.parametrize(
    ("content", "mode", "message"),
    [
        (None, 0, "does not exist. Build it"),
        (b"#!/bin/sh\necho 1\n", 0o644, "chmod"),
        (b"#!/bin/sh\r\necho 1\r\n", 0o755, "Unix line end"),
        (b"echo 1\n", 0o755, "first line must be #!"),
    ],
)
def test_a_program_that_cannot_start_is_not_the_trials_failure(tmp_path, content, mode, message):
    if content:
        (tmp_path / "solver").write_bytes(content)
        (tmp_path / "solver").chmod(mode)
    with pytest.raises(manypeaks.InvalidInput, match=message):
        run_once(write(tmp_path, command="./solver {{x}}"))
