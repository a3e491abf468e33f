"""The commands of `python -m benchmarks`, on runs of a few hundred evaluations."""

import json
import sys

import numpy as np
import pytest

from benchmarks import cli, curves, suites
from benchmarks.answers import margins
from benchmarks.problem import Problem, cube
from benchmarks.record import Record
from benchmarks.runs import Entrant
from benchmarks.suites.parts import squares
from manypeaks import Margin, Margins, Optimum
from tests.support import need_module


@pytest.fixture
def bench(tmp_path, monkeypatch, capsys):
    """Run a command in an empty folder; return its output, or its message if it is to fail."""
    monkeypatch.chdir(tmp_path)

    def call(command, status=0):
        monkeypatch.setattr(sys, "argv", ["benchmarks", *command.split()])
        with pytest.raises(SystemExit) as exit:
            cli.main()
        printed = capsys.readouterr()
        assert exit.value.code == status, printed.err
        return printed.err if status else printed.out

    return call


def figure(output, row, column):
    """A number from the first table; `column` is a title, or a title and an offset from it."""
    title, offset = (column, 0) if isinstance(column, str) else column
    lines = [[cell.strip() for cell in line.split("|")[1:]] for line in output.splitlines()]
    header, *body = filter(None, lines)
    cells = next(line for line in body if line[0] == row)
    return float(cells[header.index(title) + offset].split()[0].replace(",", ""))


def test_a_run_is_saved_resumed_and_scored_again(bench, tmp_path):
    command = "run users random --problems beam-modes --jobs 1"
    bench(f"{command} --seeds 1")
    (path,) = tmp_path.glob("benchmark-results/**/*.json")
    record = json.loads(path.read_text())
    assert record["evaluations"] == 200

    # Saved points are what counts: their claimed values are not believed, and nothing is rerun.
    roots = suites.load("users").problems[0].optima.tolist()
    record["optima"] = [{"x": x, "value": 0} for x in [*roots[:2], [roots[2][0] + 0.01]]]
    path.write_text(json.dumps(record))
    assert figure(bench(f"{command} --seeds 1"), "mean", "peak ratio") == 2 / 8
    assert figure(bench(f"{command} --seeds 1 --accuracy 0.1"), "mean", "peak ratio") == 3 / 8
    assert figure(bench(f"{command} --seeds 3 --jobs 0"), "mean", "runs") == 1
    assert figure(bench(f"{command} --seeds 3"), "mean", "runs") == 3


def test_a_papers_settings_are_used_and_its_figures_shown(bench, tmp_path):
    output = bench("run aspso spso spso:radius=default --problems F1 --seeds 1 --jobs 1")
    assert figure(output, "F1", ("evaluations to find all", 1)) == 1765
    records = [json.loads(path.read_text()) for path in sorted(tmp_path.glob("**/*.json"))]
    assert [r["options"] for r in records] == [
        {"population": 50, "radius": 0.05},
        {"population": 50},
    ]
    assert figure(output, "F1", "evaluations to find all") == records[0]["evaluations"] < 50_000


def test_an_ablation_gets_its_own_published_figures():
    need_module("ioh")
    problem = suites.load("espso").problems[2]
    ablated = Entrant.parse("espso:radius=0.1,local_search=false")
    assert ablated.published_on(problem)["peak_ratio"] == 3.98 / 5
    assert Entrant.parse("espso:radius=0.1").published_on(problem)["peak_ratio"] == 1
    assert Entrant.parse("auto").published_on(problem) == {}


@pytest.mark.parametrize("suite", ["failing", "constrained", "noisy", "mixed"])
def test_awkward_problems_run_in_disguise(bench, suite):
    output = bench(f"run {suite} random --budget 50 --seeds 1 --jobs 1 --disguise --no-history")
    assert figure(output, "mean", "runs") == len(suites.load(suite).problems)


def test_a_flaw_is_picked_at_every_size_and_its_verdicts_are_pooled(bench, tmp_path):
    command = "run flaws random --problems idle --budget 30 --seeds 1 --jobs 1 --brief"
    assert figure(bench(command), "idle", "random: runs") == 3
    for listed, path in enumerate(tmp_path.glob("benchmark-results/**/*.json")):
        tally = {"basins": 4, "listed": listed, "entries": 5 * listed, "false": 1}
        path.write_text(json.dumps({**json.loads(path.read_text()), "tally": tally}))
    output = bench(command)
    assert (figure(output, "all", "listed"), figure(output, "all", "false")) == (3 / 12, 3 / 15)


def test_trace_names_every_basin(bench):
    output = bench("trace none 2")
    assert all(f"| {basin}     |" in output for basin in range(3))


def test_simulated_workers_idle_only_when_generations_wait(bench):
    command = "run aspso {} --problems F5 --budget 500 --seeds 1 --jobs 1 --workers 32"
    assert figure(bench(command.format("spso")), "F5", "busy share") == 1
    assert 0.1 < figure(bench(command.format("spso:synchronous=true")), "F5", "busy share") < 0.5


@pytest.mark.parametrize(
    ("peer", "package"),
    [("bobyqa", "nlopt"), ("cma-es", "cmaes"), ("aposmm", "libensemble"), ("niche-ga", "pymoo")],
)
@pytest.mark.filterwarnings("ignore:.*multi-threaded.*:DeprecationWarning")
def test_a_peer_climbs_and_keeps_to_the_budget(bench, tmp_path, peer, package):
    need_module(package)
    bench(f"run aspso {peer} --problems F5 --budget 110 --seeds 1 --jobs 1")
    (record,) = (json.loads(path.read_text()) for path in tmp_path.glob("**/*.json"))
    assert record["evaluations"] == 110
    assert max(optimum["value"] for optimum in record["optima"]) > 190


def test_the_best_peer_is_the_first_to_find_three_quarters():
    problem = suites.load("users").problems[0]

    def runs(*histories):
        return [Record({}, 200, 0, [], [(at, [n]) for at, n in steps]) for steps in histories]

    early, late, never = Entrant("early"), Entrant("late"), Entrant("never")
    records = {
        never: runs([(5, 5)]),
        late: runs([(10, 2), (150, 8)]),
        early: runs([(10, 4), (90, 5)], [(60, 7)]),
    }
    shares = curves.shares_found(problem, records[early], np.array([9, 10, 200]))
    assert shares.tolist() == [[0, 4 / 8, 5 / 8], [0, 0, 7 / 8]]
    assert curves.best_mark(problem, records) == curves.Mark(early, 90, 0.25)
    assert curves.best_mark(problem, {never: records[never]}) == curves.Mark(never, 200, 3 / 8)


def test_compare_and_plot(bench, tmp_path):
    need_module("nlopt")
    need_module("matplotlib")
    some = "--problems beam-modes --seeds 1 --jobs 1"
    output = bench(f"compare users random --peers bobyqa {some}")
    assert figure(output, "mean", "it misses") <= 0.25 < figure(output, "mean", "random misses")
    bench(f"plot users bobyqa {some} --output curves.svg")
    assert "BOBYQA, restarted" in (tmp_path / "curves.svg").read_text()


def test_answers_are_judged(bench):
    row = bench("answers constrained --problems disc --runs 100 --seeds 1").splitlines()[1]
    assert row.split() == ["disc", "16/16", "16/16", "8/8", "1/1", "0/1", "1/1"]


def test_a_margin_that_is_off_is_judged_wrong():
    problem = Problem("bowl", squares, cube(-1, 1, 2), np.zeros((1, 2)), 1, ())
    optimum = Optimum({"x": 0.0, "y": 0.0}, 0.0, True, 1)
    estimates = {"x": Margin(0.1, 0.14), "y": Margin(0.16, None)}
    counts = margins.judge(problem, Margins(optimum, 0.01, estimates, []))
    assert (counts["sides"], counts["given"], counts["right"]) == (4, 3, 2)


def test_cost_and_calls(bench):
    need_module("pymoo")
    need_module("sklearn")
    output = bench("cost dsde --budget 200")
    assert figure(output, "pymoo's NicheGA", "ratio to NicheGA") == 1
    assert "scikit-learn on the clustering of dsde" in output
    output = bench("calls random --budget 5")
    assert figure(output, "random", "mean ask") <= figure(output, "random", "slowest ask")


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("run user random", "Did you mean 'users'?"),
        ("run users bobyqua", "Did you mean 'bobyqa'?"),
        ("run users random --problems filtre", "Did you mean 'filter'?"),
        ("run users random --budget half", "full, tenth or a number"),
        ("run users lips:population", "name=value"),
        ("run users lips:populaton=9 --jobs 1", "Did you mean 'population'?"),
        ("run users random --jobs 0", "none of these runs is saved"),
        ("run mixed random --workers 2 --jobs 1", "needs continuous variables"),
        ("run flaws cobyqa:hil=1 --problems none-2 --jobs 1", "Did you mean 'hill'?"),
        ("run flaws random --accuracy 0.1", "leave out --accuracy"),
        ("trace woble 2", "Did you mean 'wobble-"),
        ("plot users random --output optima.doc", ".png or .svg"),
    ],
)
def test_a_wrong_call_names_the_cause(bench, command, message):
    assert message in bench(command, status=2)


def test_a_peer_that_cannot_take_a_flaw_names_one_that_can(bench):
    need_module("nlopt")
    assert "use cobyqa" in bench("run flaws bobyqa --problems none-2 --jobs 1", status=2)
