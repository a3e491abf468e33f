"""A failure's first line names its cause, wherever the simulator printed it."""

import subprocess
import sys
import threading

import pytest

import manypeaks
from manypeaks.simulator.simulator import Outcome
from tests.simulator.helpers import RANDOM, joined, run_once, write
from tests.support import eventually, need


def first_line(home, out="", err="", status=1):
    (home / "out").write_text(out)
    (home / "err").write_text(err)
    script = f'cat "$HERE/out"; cat "$HERE/err" >&2; exit {status}'
    return run_once(write(home, script)).failure.partition("\n")[0]


@pytest.mark.parametrize(
    ("out", "err", "cause"),
    [
        (
            " *ERROR reading *DENSITY. Card:\n   2E-09\n\n STEP 1\n *ERROR in calinput: fatal\n",
            "a harmless warning\n",
            "*ERROR reading *DENSITY. Card: 2E-09",
        ),
        ("error = 1.5e-3\nError: 3 elements are inverted\nbye\n", "", "Error: 3 elements are"),
        ("", "\n--> FOAM FATAL ERROR:\nno mesh\n\nFOAM exiting\n", "--> FOAM FATAL ERROR: no mesh"),
        ("", "terminate called\n  what():  bad mesh\nAborted\n", "what(): bad mesh"),
        ("", "java.io.IOException: no deck\n\tat A.main(A.java:3)\n", "java.io.IOException: no"),
        ("", "forrtl: severe (24): end-of-file\nImage  PC  Routine\n", "forrtl: severe (24)"),
    ],
)
@pytest.mark.parametrize("status", [0, 201])
def test_the_first_error_is_the_cause(tmp_path, out, err, cause, status):
    assert f"It printed: {cause}" in first_line(tmp_path, out, err, status)


def test_the_size_of_an_error_is_no_cause(tmp_path):
    out = "ITER ERROR TIME\nerror: 0.5\nError norm = 1e-3\nERROR 2.5E-01\nno fatal error\n"
    assert first_line(tmp_path, out) == "exit status 1"


def test_pythons_last_exception_is_the_cause(tmp_path):
    program = "try: {}[1]\nexcept KeyError: raise ValueError('too thin')"
    failure = run_once(write(tmp_path, command=[sys.executable, "-c", program, "{{x}}"])).failure
    assert failure.startswith("exit status 1. It printed: ValueError: too thin\n")


@pytest.mark.parametrize(
    ("statement", "cause"),
    [
        ("read (word, *) x", "Fortran runtime error: Bad real"),
        ("call kill(getpid(), 11)", "SIGSEGV"),
    ],
)
def test_a_fortran_backtrace_does_not_hide_the_cause(tmp_path, statement, cause):
    (tmp_path / "a.f90").write_text(f"character(3) :: word = 'abc'\n{statement}\nend\n")
    subprocess.run([need("gfortran"), "-g", "a.f90"], cwd=tmp_path, check=True)
    failure = run_once(write(tmp_path, 'ulimit -c 0; exec "$HERE/a.out"')).failure
    assert cause in failure.partition("\n")[0]
    assert "0x" not in failure


def test_a_run_that_works_during_the_check_ends_the_streak(tmp_path):
    """Trial 2 is slow, 3 and 4 fail, and 2 works while trial 1 is run again and fails."""
    path = write(tmp_path, simulator="failures_in_a_row = 2", top=RANDOM + "budget = 4")
    checking, runs = threading.Event(), []

    def run(trial_id, *_):
        runs.append(trial_id)
        if trial_id == 2:
            checking.wait(60)
        elif trial_id == 1 and runs.count(1) == 2:
            checking.set()
            eventually(lambda: worker.session.status().done == 2)
            return Outcome(failure="no licence")
        return Outcome(1.0) if trial_id <= 2 else Outcome(failure="no licence")

    with joined(path) as worker:
        worker._run_trial = run
        worker.work(2)
        assert (worker.session.status().done, worker.session.status().failed) == (2, 2)


def test_a_streak_of_one(tmp_path):
    path = write(tmp_path, "exit 1", "failures_in_a_row = 1", RANDOM)
    with joined(path) as worker, pytest.raises(manypeaks.Error, match=r"^1 run failed"):
        worker.work()
