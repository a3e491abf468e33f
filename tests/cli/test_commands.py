"""Each command's result, its notes and its exit status."""

import io
import json
import random
import sys
from unittest.mock import ANY

import pytest

import manypeaks
from manypeaks.cli import COMMANDS
from manypeaks_server.server import Server
from tests.problems import finish

THREE = "budget = 3\nguesses = [{x = -1}, {x = 0}, {x = 1}]"


def words(printed):
    return [line.split() for line in printed.out.splitlines() if line.strip("─ ")]


def work(command, f, count=4):
    """Be a worker through the command line alone, until the session is finished."""
    while not (asked := command(f"ask s -n {count}").json)["finished"]:
        for trial in asked["trials"]:
            command(f"tell s {trial['id']} {f(**trial['params'])}")


def test_a_session_from_start_to_finish(command, create):
    assert vars(command("list")) == {"out": "", "err": "No sessions yet.\n"}
    create(THREE)
    create(THREE)
    first = {"id": 1, "params": {"x": -1}, "ticket": ANY}
    assert command("ask s").json == {"trials": [first], "finished": False}
    assert [trial["id"] for trial in command("ask s.toml --count 5").json["trials"]] == [2, 3]
    assert command("ask s").json == {"trials": [], "finished": False}
    assert vars(command("optima s")) == {"out": "", "err": "No optima yet: no trial has a value.\n"}
    assert vars(command("tell s 1 0.25")) == {"out": "", "err": ""}
    command("tell s 2 --fail 'no mesh\nat line 2'")
    assert command("status s").out.splitlines() == [
        "session  s, open",
        "search   minimize with auto, seed 1",
        "budget   3",
        "trials   1 done, 1 failed, 1 pending",
        "best     0.25",
        "optima   1, of which 0 converged",
        "outlook  Too few searches have ended to tell if there are more optima.",
        "pending  3",
        "failed   trial 2: no mesh",
    ]
    assert command("release s").out == "1 handed back\n"
    assert command("release s 3").out == "0 handed back\n"
    assert command("retry s 1").out == "0 reopened\n"
    assert command("retry s").out == "1 reopened\n"
    work(command, lambda x: 9 - 8 * x)

    assert " ".join(words(command("list"))[1]) == "s 3 0 0 3 finished: the budget is spent"
    status = command("status s --json").json
    assert (status["done"], status["finished"], status["reason"]) == (3, True, "budget")
    assert status.pop("outlook")["state"] == "unknown"
    assert command("list --json").json == {"sessions": [status]}
    assert words(command("optima s --within 0.5 --margins 0")) == [
        ["#", "value", "x", "state", "trial"],
        ["1", "0.25", "-1", "provisional", "1"],
    ]
    command("budget s 4")
    assert len(command("ask s -n 9").json["trials"]) == 1
    command("budget s none")
    assert command("status s --json").json["budget"] is None
    command("delete s")
    assert command("list --json").json == {"sessions": []}


@pytest.mark.parametrize(
    ("typed", "value"),
    [
        ("-3", -3),
        ("-1.5e-7", -1.5e-7),
        ("-.5", -0.5),
        ("-- -2", -2),
        ("2.5D+03", 2500),
        ("1,5", 1.5),
    ],
)
def test_values_as_they_are_typed(command, create, typed, value):
    create()
    command("ask s -n 2")
    command(f"tell s 1 --output g=-4 {typed}")
    command("tell s 2 -inf")
    command(f"correct s 2 {typed}")
    records = [json.loads(line) for line in command("export s --format jsonl").out.splitlines()]
    assert [(r["value"], r["outputs"]) for r in records] == [(value, {"g": -4}), (value, {})]


def test_constraints_outputs_corrections_and_withdrawals(command, create):
    def best():
        return command("optima s --json").json["optima"][0]

    create(THREE + "\nconstraints.stress.high = 250")
    command("ask s -n 3")
    assert "'stress' is missing" in command("tell s 1 5", 2).err
    command("tell s 1 5 --output stress=300")
    assert "No trial meets the constraints" in (table := command("optima s")).err
    assert "infeasible" in table.out and "nothing feasible yet" in command("status s").out
    command("tell s 2 7 --output stress=200 --output mass=1.5")
    assert words(command("optima s"))[:2] == [
        ["#", "value", "x", "mass", "stress", "state", "trial"],
        ["1", "7", "0", "1.5", "200", "provisional", "2"],
    ]
    command("correct s 1 6 --output stress=30")
    assert (best()["trial_id"], best()["value"], best()["outputs"]) == (1, 6, {"stress": 30})
    command("withdraw s 1")
    assert best()["trial_id"] == 2


def test_noise_shows_means_and_standard_errors(command, create):
    create("noise = true\nbudget = 120", variables="x = [-1, 1]")
    rng = random.Random(1)
    with manypeaks.open("manypeaks-data") as client:
        finish(client.session("s"), lambda x: 9 * x * x + rng.gauss(0, 0.5))
    best = command("optima s --json").json["optima"][0]
    assert best["runs"] > 1 and best["standard_error"] > 0
    header, first, *_ = words(command("optima s"))
    assert header[:5] == ["#", "value", "±", "s.e.", "runs"]
    assert first[1:4] == [f"{best[key]:.7g}" for key in ("value", "standard_error", "runs")]


@pytest.mark.parametrize(
    ("stop", "reason"),
    [
        ("stop.target = 0.5", "the target is reached"),
        ("stop.seconds = 0", "the time is up"),
        ("stop.optima = 1", "enough optima were found"),
        ("", "every point was tried"),
    ],
)
def test_stop_rules(command, create, stop, reason):
    create(stop, variables="x = {low = 0, high = 5, step = 1}")
    work(command, lambda x: x, count=1)
    assert f"finished: {reason}" in command("status s").out


@pytest.mark.parametrize(("resolution", "count"), [(1.5, 2), (2.5, 1)])
def test_the_distance_within_which_designs_are_the_same(command, create, resolution, count):
    create("budget = 90", variables=f"x = {{low = -2, high = 2, resolution = {resolution}}}")
    with manypeaks.open("manypeaks-data") as client:
        finish(client.session("s"), lambda x: (x * x - 1) ** 2)
    assert len(command("optima s --json").json["optima"]) == count


def test_a_second_holders_result_is_noted_and_no_error(command, create):
    create("budget = 1")
    assert "a lease does not run" in command("ask s --lease 0.05").err
    with Server("manypeaks-data", "127.0.0.1:0"):
        assert command("ask s --wait 60").json["trials"][0]["id"] == 1
    command("tell s 1 1")
    assert "another worker's result" in command("tell s 1 2").err


def test_names_are_never_read_as_markup_and_nothing_is_cut_short(command, create, monkeypatch):
    monkeypatch.setenv("COLUMNS", "20")
    name = "[red]:smile:" + "x" * 90
    create(variables=f'"{name}" = {{choices = ["[/b]"]}}\nflag = {{choices = [true]}}')
    command("ask s")
    command("tell s 1 1234567.5e10")
    header, row = zip(*words(command("optima s")), strict=True)
    assert header[2] == name and row[1:4] == ("1.234568e+16", "[/b]", "true")


def test_delete_asks_at_a_terminal(command, create, monkeypatch):
    class Keyboard(io.StringIO):
        def isatty(self):
            return True

    create()
    monkeypatch.setattr(sys, "stdin", Keyboard("n\ny\n"))
    monkeypatch.setattr(sys, "argv", ["manypeaks", "delete", "s"])
    with pytest.raises(SystemExit, match="1"):
        manypeaks.cli.main()
    assert "Delete 's' and its 0 results?" in command("status s").err
    command("delete s")
    create()
    assert command("delete s --yes").err == ""
    command("status s", 2)


def test_algorithms(command):
    listed = command("algorithms --json").json["algorithms"]
    assert {"auto", "spso", "random"} <= listed.keys()
    assert all(each["summary"] in command("algorithms").out for each in listed.values())
    assert "synchronous: true or false; default false" in command("algorithms spso").out
    assert list(command("algorithms spso --json").json["algorithms"]) == ["spso"]


def test_every_command_has_help(command):
    overview = command("--help").out
    for name in COMMANDS:
        assert f"\n  {name} " in overview and f"manypeaks {name}" in command(f"{name} -h").out
    assert command("--version").out == f"manypeaks {manypeaks.__version__}\n"


WRONG_CALLS = {
    "optimum s": "optima",
    "ask": "Missing argument",
    "ask s --cuont 2": "--count",
    "ask s -n 0": "--count",
    "ask s --wait -1": "--wait",
    "ask s --lease -1": "must be 0 or more",
    "ask t": "there is no session 't'",
    "ask sub/absent.toml": "cannot read sub/absent.toml",
    "create absent.toml": "cannot read absent.toml",
    "tell s 2": "either a value or --fail",
    "tell s 2 1 --fail why": "either a value or --fail",
    "tell s 2 ''": "'' is not a number",
    "tell s 2 twelve": "'twelve' is not a number",
    "tell s 2 1,500": "ambiguous",
    "tell s 2 1 --output g": "NAME=VALUE",
    "tell s 2 1 --output =1": "an output's name",
    "tell s 2 1 --output g=1 --output g=2": "given twice",
    "tell s 2 1 --ouptut g=1": "--ouptut",
    "tell s two 1": "ID",
    "tell s 9 1": "there is no trial 9",
    "tell s 99999999999999999999 1": "must be smaller",
    "tell s 1 6": "already has the value 5.0",
    "correct s 2 1": "tell it instead",
    "withdraw s 9": "there is no trial 9",
    "release s 9": "there is no trial 9",
    "retry s 9": "there is no trial 9",
    "budget s 2": "can only be raised",
    "budget s 1e3": "a whole number, or 'none'",
    "optima s --within -1": "0 or more",
    "delete t": "there is no session 't'",
    "list --data absent": "there are no sessions in absent",
    "list --data s.toml": "is a file",
    "algorithms spos": "Did you mean 'spso'?",
    "export s --format xml": "csv or jsonl",
    "export s out.xlsx": ".csv or .jsonl",
    "import s": "either a file or --from",
    "import s absent.csv": "absent.csv: cannot read it",
    "import s --from t": "there is no session 't'",
    "import s --from s --value v": "are for a file",
}


def test_wrong_calls_exit_with_2_and_change_nothing(command, create, folder):
    create(THREE)
    command("ask s -n 2")
    command("tell s 1 5")
    before = command("export s"), command("list --json"), set(folder.iterdir())
    errors = {line: command(line, 2).err for line in WRONG_CALLS}
    assert {line: err for line, err in errors.items() if WRONG_CALLS[line] not in err} == {}
    assert max(len(err) for err in errors.values()) < 300
    assert (command("export s"), command("list --json"), set(folder.iterdir())) == before


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ("algorithm = 'spos'", "Did you mean 'spso'?"),
        ("algorithm = 'spso'\noptions.populaton = 9", "Did you mean 'population'?"),
        ("budgte = 5", "Did you mean 'budget'?"),
        ("guesses = [{x = 3}]", "guess 1: variable 'x': 3 is outside its bounds"),
    ],
)
def test_a_wrong_session_file_creates_nothing(command, folder, settings, message):
    (folder / "s.toml").write_text(f"{settings}\nvariables.x = [0, 1]\n")
    assert message in command("create s.toml", 2).err
    assert command("list --json").json == {"sessions": []}
