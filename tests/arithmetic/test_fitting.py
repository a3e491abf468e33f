"""A fit from a session file: measured series, printed residuals and Dakota's terms."""

import re

import pytest

import manypeaks
from manypeaks.simulator import session_file
from manypeaks.worker.spool import Saved, Spool
from tests.simulator.helpers import joined, run_json, run_once, write
from tests.support import cli

FIT = 'goal = "fit"\n'
LAB = "t;a;b;error\n0;1;;0,5\n1;;5;\n2;2,5;6;0,25\n"
SERIES = """tables = { lab.file = "lab.csv", model.output = "stdout.log" }
[simulator.series.a]
measured = { x = "lab.t", y = "lab.a" }
simulated = { x = "model.ms / 1000", y = "model.y" }
uncertainty = "lab.error"
[simulator.series.b]
measured = { x = "lab.t", y = "lab.b" }
simulated = { x = "model.ms / 1000", y = "2 * model.y" }
"""


def fit_file(home, output="ms y\n0 0\n4000 8\n", simulator=SERIES, lab=LAB, top=FIT):
    (home / "lab.csv").write_text(lab)
    (home / "printed").write_text(output)
    return write(home, 'cat "$HERE/printed"', simulator, top)


def test_series_are_interpolated_weighed_and_joined_without_their_gaps(tmp_path):
    path = fit_file(tmp_path)
    assert run_once(path).residuals == [(0 - 1) / 0.5, (4 - 2.5) / 0.25, 4 - 5, 8 - 6]
    assert session_file.load(path).definition["curves"] == {
        "a": {"axis": "t", "at": [0, 2], "measured": [1, 2.5], "uncertainty": [0.5, 0.25]},
        "b": {"axis": "t", "at": [1, 2], "measured": [5, 6], "uncertainty": [1, 1]},
    }


@pytest.mark.parametrize(
    ("output", "message"),
    [
        ("ms y\n0 0\n1999 8\n", "series 'a': the simulated curve must cover every measurement"),
        ("ms y\n1 0\n4000 8\n", "goes from 0.001 to 4, and does not reach 0"),
        ("ms y\n0 0\n4000 8\n0 0\n4000 9\n", "must only rise or only fall"),
        ("ms y\n0 0\n1000 1\n4000 NaN\n", "the simulator gave nan at x = 2"),
        ("ms y\n", "there is no table"),
    ],
)
def test_a_curve_that_falls_short_fails_the_trial(tmp_path, output, message):
    outcome = run_once(fit_file(tmp_path, output))
    assert outcome.failed and message in outcome.failure


@pytest.mark.parametrize(
    ("output", "simulator"),
    [
        ("step 1\n9 9\n\n1.5 -2\n3D0\n", ""),
        ("misfit:\n[1.5, -2.0, 3]\n", ""),
        ("1.5,-2,3", ""),
        ("r = 1,5\nr = -2\nr = 3\n", r"pattern = 'r = (\S+)'"),
        ('{"fit": {"r": [1.5, -2, 3]}}', 'json = "fit.r"'),
        ("y\n-2\n3\n", "residuals = ['3 * x', 't.y']\ntables.t = {}"),
        (
            "y\n2.5\n7\n0.5\n",
            "residuals = 3\ntables = { t = {}, lab.file = 'lab.csv' }\n"
            "series.a = { measured = 'lab.a', simulated = 't.y' }",
        ),
    ],
)
def test_other_ways_to_give_residuals(tmp_path, output, simulator):
    assert run_once(fit_file(tmp_path, output, simulator)).residuals == [1.5, -2, 3]


def test_dakotas_calibration_terms(tmp_path):
    script = 'grep -q "ASV_2:least_sq_term_2" $1 && printf "1.5\\n-2 second\\n7\\n" > $2'
    simulator = "dakota = true\ncalibration_terms = 2\noutputs.twice.formula = '2 * stress'"
    top = FIT + "constraints.stress.high = 9"
    outcome = run_once(write(tmp_path, script, simulator, top, command="sh model.sh"))
    assert (outcome.residuals, outcome.outputs) == ([1.5, -2], {"stress": 7, "twice": 14})


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"lab": LAB.replace("0,25", "0")}, "is 0 for measurement 3, and must be a number above 0"),
        ({"lab": LAB.replace("\n2;", "\n;")}, "measured.x of series 'a' is nan for measurement 3"),
        ({"simulator": SERIES.replace('"lab.a"', '"log(lab.a - 2)"')}, "is nan for measurement 1"),
        ({"simulator": SERIES.replace('"lab.a"', '"lab.a * x"')}, "changes from trial to trial"),
        ({"simulator": SERIES.replace('x = "lab.t",', "")}, "needs an x on both sides"),
        ({"simulator": SERIES.replace('"model.y"', '"x"')}, "must be a column"),
        ({"simulator": "dakota = true"}, "needs `calibration_terms`"),
        ({"top": ""}, '`series` is for a fit; put goal = "fit"'),
    ],
)
def test_mistakes_show_before_the_first_run(tmp_path, changes, message):
    with pytest.raises(manypeaks.InvalidInput, match=re.escape(message)):
        session_file.load(fit_file(tmp_path, **changes))


def test_a_run_resumes_with_the_same_measurements_only(tmp_path):
    path = fit_file(tmp_path, top=FIT + 'algorithm = "random"')
    assert run_json(path, "--budget", 2)["optima"][0]["value"] == 4 + 36 + 1 + 4
    (tmp_path / "lab.csv").write_text(LAB.replace(",", ".").replace(";", "\t"))
    assert run_json(path, "--budget", 3)["done"] == 3
    (tmp_path / "lab.csv").write_text(LAB.replace("2,5", "2,6"))
    refusal = cli("run", path, "--budget", 4, status=2).stderr
    assert "the measurements have changed" in refusal and "in series 'a'." in refusal


def test_saved_residuals_are_sent_at_the_next_start(tmp_path):
    path = fit_file(tmp_path)
    with joined(path) as worker:
        (trial,) = worker.session.ask()
        folder = worker.folders.fresh(trial.id)
        folder.mkdir(parents=True)
        fingerprint = worker.session.definition["fingerprint"]
        told = (fingerprint, None, {}, "", trial.ticket, [1, 2, 3, 4])
        Spool(folder.parent).save(Saved(folder.name, trial.id, trial.params, *told), 0)
    with joined(path) as worker:
        assert worker.session.trial(trial.id).residuals == [1, 2, 3, 4]


def test_check_shows_and_draws_a_series(tmp_path):
    shown = cli("check", fit_file(tmp_path)).stdout
    first = shown[shown.index("Series 'a'") : shown.index("Series 'b'")]
    assert "2 measurements, and 1 skipped" in first
    assert re.search(r"^ +2 +2.5 +4 +0.25 +6$", first, re.MULTILINE)
    drawn = [line.partition("|")[2] for line in first.splitlines() if "|" in line]
    assert "".join(drawn).count("o") == 4
    assert drawn[0].endswith(".") and drawn[13].startswith(".")  # the curve, corner to corner
    assert "largest 6" in shown
