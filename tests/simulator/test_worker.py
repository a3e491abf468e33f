"""A worker's dealings with folders, failures and changed simulators, and the session's keys."""

import time

import pytest

import manypeaks
from manypeaks.simulator import session_file
from manypeaks.worker import folders
from tests.simulator.helpers import RANDOM, joined, stored_trials, trial_folders, write

TWO_WELLS = """awk "BEGIN { printf \\"%.17g\\n\\", ($1 * $1 - 1)^2 + $1 / 100 }" """
COUNTED = 'echo $MANYPEAKS_TRIAL >> "$HERE/runs"\n'


def finish(path, workers=1, **keywords):
    with joined(path, **keywords) as worker:
        worker.work(workers)
        worker.folders.tidy(finished=True)
        return worker.session.status(), worker.session.optima()


def runs(home):
    return list(map(int, (home / "runs").read_text().split()))


def test_parallel_runs_never_see_one_anothers_files(tmp_path):
    script = "[ -e mine ] && exit 9; echo $1 > mine; sleep 0.02; cp mine result"
    path = write(tmp_path, script, 'output = "result"', RANDOM + "budget = 40")
    finish(path, workers=8)
    trials = stored_trials(path)
    assert [trial.value for trial in trials] == [trial.params["x"] for trial in trials]
    assert len(trials) == 40


@pytest.mark.parametrize("keep", session_file.KEEP)
def test_which_folders_are_kept(tmp_path, keep):
    script = "[ $((MANYPEAKS_TRIAL % 2)) = 0 ] && exit 1; echo $1"
    path = write(tmp_path, script, f'keep = "{keep}"', RANDOM + "budget = 30")
    _, optima = finish(path)
    every = [f"{id:06}{'' if id % 2 else '-failed'}" for id in range(1, 31)]
    some = sorted([f"{optimum.trial_id:06}" for optimum in optima] + every[11::2])
    assert trial_folders(path) == {"all": every, "optima": some, "none": []}[keep]


def test_the_disk_does_not_fill_during_a_run(tmp_path, monkeypatch):
    monkeypatch.setattr(folders, "SPARE_BYTES", 100_000)
    script = 'head -c 10000 /dev/zero > field; ls .. | wc -l >> "$HERE/runs"; echo $1'
    finish(write(tmp_path, script, top=RANDOM + "budget = 60"))
    assert max(runs(tmp_path)) <= 15


def test_it_stops_when_no_run_has_ever_worked(tmp_path):
    path = write(tmp_path, "echo 'no licence' >&2; exit 1", top=RANDOM + "budget = 100")
    with pytest.raises(manypeaks.Error, match=r"(?s)none has worked.*no licence.*000005-failed"):
        finish(path)
    assert sum(trial.state == "failed" for trial in stored_trials(path)) == 5


def test_it_stops_when_a_good_point_fails_too_and_retry_costs_no_budget(tmp_path):
    script = COUNTED + '[ $MANYPEAKS_TRIAL = 4 ] && mkdir "$HERE/once" && touch "$HERE/down"\n'
    script += '[ -e "$HERE/down" ] && exit 1; echo $MANYPEAKS_TRIAL'
    path = write(tmp_path, script, top=RANDOM + "budget = 12")
    with pytest.raises(manypeaks.Error, match=r"(?s)so does trial 1, which worked.*--retry"):
        finish(path)
    assert runs(tmp_path) == [1, 2, 3, 4, 5, 6, 7, 8, 1]
    (tmp_path / "down").unlink()
    with joined(path) as worker:
        assert worker.session.retry() == 5
    status, _ = finish(path)
    assert (status.done, status.failed) == (12, 0)


def test_it_carries_on_when_only_the_points_are_at_fault(tmp_path):
    script = COUNTED + "[ $MANYPEAKS_TRIAL = 1 ] && echo 1"
    status, _ = finish(write(tmp_path, script, top=RANDOM + "budget = 20"))
    assert (status.done, status.failed) == (1, 19)
    assert runs(tmp_path).count(1) == 3  # itself, then checks after 5 and 10 more failures


def test_a_failure_is_shown_with_the_simulators_last_words(tmp_path, caplog):
    script = "echo step 1 >&2; echo solver diverged >&2; exit 3"
    finish(write(tmp_path, script, top=RANDOM + "budget = 1"))
    assert "trial 1 failed: exit status 3 (solver diverged)" in caplog.text


def test_a_transient_failure_gets_three_attempts(tmp_path):
    script = COUNTED + '[ $(wc -l < "$HERE/runs") = 2 ] && echo 1 || exit 75'
    path = write(tmp_path, script, "transient_status = [75]", RANDOM + "budget = 2")
    finish(path)
    assert runs(tmp_path) == [1, 1, 2, 2, 2]
    first, second = stored_trials(path)
    assert (first.value, second.state) == (1, "failed")
    assert "exit status 75" in second.failure


@pytest.mark.parametrize("part", ["model.sh", "in.txt", "data.txt", "the command"])
def test_a_changed_simulator_is_noticed_and_named(tmp_path, part):
    for name in ("in.txt", "data.txt"):
        (tmp_path / name).write_text("1\n")
    settings = 'templates = ["in.txt"]\nfiles = ["data.txt"]'
    finish(write(tmp_path, simulator=settings, top=RANDOM + "budget = 2"))
    command = "sh model.sh {{x}}" + " fine" * (part == "the command")
    path = write(tmp_path, simulator=settings, top=RANDOM + "budget = 4", command=command)
    with (tmp_path / part).open("a") as file:
        file.write("\n")
    with pytest.raises(manypeaks.Conflict, match=f"(?s): {part}.*--accept-changes.*--start-over"):
        finish(path)
    assert len(stored_trials(path)) == 2
    assert finish(path, accept_changes=True)[0].done == 4


def test_moving_the_folder_or_changing_the_timeout_is_no_change(tmp_path):
    (tmp_path / "old").mkdir()
    finish(write(tmp_path / "old", top=RANDOM + "budget = 2"))
    first = stored_trials(tmp_path / "old/model.toml")
    (tmp_path / "old").rename(tmp_path / "new")
    path = write(tmp_path / "new", simulator="timeout = 99", top=RANDOM + "budget = 4")
    assert finish(path)[0].done == 4
    assert stored_trials(path)[:2] == first


def test_a_smaller_budget_is_not_ignored_in_silence(tmp_path, caplog):
    finish(write(tmp_path, top=RANDOM + "budget = 3"))
    with caplog.at_level("INFO", "manypeaks.worker"):
        finish(write(tmp_path, top=RANDOM + "budget = 2"))
    assert "keeps its budget of 3" in caplog.text


def test_an_edit_during_the_run_stops_it(tmp_path):
    (tmp_path / "data").write_text("1")
    script = '[ $MANYPEAKS_TRIAL = 2 ] && echo 22 > "$HERE/data"; cat data'
    path = write(tmp_path, script, 'files = ["data"]', RANDOM + "budget = 9")
    with pytest.raises(manypeaks.Conflict, match="changed during the run: data"):
        finish(path)
    assert [trial.value for trial in stored_trials(path) if trial.state == "done"] == [1, 1]


def test_a_simulator_that_never_worked_can_be_fixed_with_no_flag(tmp_path):
    finish(write(tmp_path, "exit 1", top=RANDOM + "budget = 3"))
    status, _ = finish(write(tmp_path, top=RANDOM + "budget = 3"))
    assert (status.done, status.failed) == (3, 0)


def test_past_the_deadline_a_run_finishes_but_none_starts(tmp_path):
    with joined(write(tmp_path, "sleep 3; echo 1", top=RANDOM)) as worker:
        worker.work(1, time.monotonic() + 2.9)
        assert worker.session.status().done == 1


def test_a_value_from_a_run_that_was_told_to_stop_is_not_trusted(tmp_path):
    with joined(write(tmp_path, top=RANDOM)) as worker:
        run = worker._run_trial

        def run_while_signalled(*arguments):
            outcome = run(*arguments)
            worker.interrupted = True
            return outcome

        worker._run_trial = run_while_signalled
        worker.work()
        assert [trial.state for trial in worker.session.trials()] == ["pending"]


def test_guesses_come_first_and_a_target_finishes(tmp_path):
    top = 'goal = "maximize"\nguesses = [{ x = 0.25 }, { x = 0.95 }]\nstop.target = 0.9'
    path = write(tmp_path, top=top)
    assert finish(path)[0].reason == "target"
    assert [trial.value for trial in stored_trials(path)] == [0.25, 0.95]


def test_a_number_of_optima_finishes(tmp_path):
    top = "seed = 1\nbudget = 500\nstop.optima = 2"
    status, optima = finish(write(tmp_path, TWO_WELLS, top=top, variables="x = [-2, 2]"))
    assert status.reason == "optima"
    assert [round(optimum.params["x"], 1) for optimum in optima] == [-1, 1]


def test_a_time_limit_finishes(tmp_path):
    path = write(tmp_path, "sleep 0.1; echo $1", top=RANDOM + "stop.seconds = 0.5")
    assert finish(path)[0].reason == "time"


def test_designs_within_the_resolution_are_one(tmp_path):
    variables = "x = { low = -2, high = 2, resolution = 2.5 }"
    _, optima = finish(write(tmp_path, TWO_WELLS, top="seed = 1\nbudget = 80", variables=variables))
    assert [round(optimum.params["x"], 1) for optimum in optima] == [-1]


def test_a_constraint_on_an_output(tmp_path):
    top = "seed = 1\nbudget = 60\nconstraints.size.low = 0.4"
    _, optima = finish(write(tmp_path, "echo s $1; echo $1", r"outputs.size = 's (\S+)'", top))
    assert 0.4 <= optima[0].value == optima[0].outputs["size"] < 0.41


def test_integers_and_steps_reach_the_simulator_as_people_write_them(tmp_path):
    variables = "x = { low = 0.1, high = 0.3, step = 0.1 }\nn = { low = 12, high = 13, step = 1 }"
    script, command = 'echo "$@" >> "$HERE/seen"; echo 1', "sh model.sh {{x}} {{n}}"
    status, _ = finish(write(tmp_path, script, variables=variables, command=command))
    assert (status.reason, status.done) == ("exhausted", 6)
    seen = sorted((tmp_path / "seen").read_text().splitlines())
    assert seen == [f"0.{x} {n}" for x in (1, 2, 3) for n in (12, 13)]
