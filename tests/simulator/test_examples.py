"""Each example, run as its own comment says, on its real simulator."""

import itertools
import math
import shutil
import subprocess
from pathlib import Path

import pytest

import manypeaks
from tests.simulator.helpers import run_json
from tests.support import need

EXAMPLES = Path(__file__).parents[2] / "examples"


@pytest.fixture
def example(tmp_path):
    def copy(name):
        unwanted = shutil.ignore_patterns("manypeaks-data")
        return shutil.copytree(EXAMPLES / name, tmp_path / name, ignore=unwanted) / f"{name}.toml"

    return copy


def points(optima):
    return [tuple(optimum["params"].values()) for optimum in optima]


def test_demo_finds_the_four_coatings(example):
    optima = run_json(example("demo"))["optima"]
    found = sorted(points(optimum for optimum in optima if optimum["value"] < 1e-4))
    expected = [(11.29, 125.06), (101.90, 67.69), (124.48, 125.06), (215.09, 67.69)]
    assert found == [pytest.approx(point, abs=0.2) for point in expected]


def test_filter_finds_the_eight_designs_once_each(example):
    need("ngspice")
    path = example("filter")
    path.write_text(path.read_text() + "[stop]\ntarget = 0.02\noptima = 8\n")
    optima = run_json(path, "--seed", 1)["optima"]
    found = points(optimum for optimum in optima if optimum["value"] < 0.02)
    stages = [list(itertools.permutations(pair)) for pair in ((28520, 888.2), (9521, 2661))]
    designs = [d for a, b in itertools.product(*stages) for d in (a + b, b + a)]
    assert [sum(p == pytest.approx(d, rel=0.05) for p in found) for d in designs] == [1] * 8
    assert len(found) == 8


def test_shaft_finds_the_cheapest_design_on_its_constraint(example):
    path = example("shaft")
    subprocess.run([need("gfortran"), "-o", "shaft", "shaft.f90"], cwd=path.parent, check=True)
    optima = run_json(path)["optima"]
    assert points(optima[:2]) == [pytest.approx(p, abs=0.05) for p in [(53.83, 2), (41.92, 3)]]
    for optimum in optima:
        assert type(optimum["params"]["spans"]) is int
        assert optimum["outputs"]["stress"] <= 60
        assert optimum["outputs"]["margin"] >= 0.3


def test_yagi_gives_the_figures_of_a_known_antenna(example):
    need("nec2c")
    path = example("yagi")
    guess = """
        [[guesses]]
        reflector = 1030
        driven = 970
        director1 = 920
        director2 = 900
        reflector_gap = 400
        director1_gap = 300
        director2_gap = 600
    """
    path.write_text(path.read_text() + guess)
    run_json(path, "--budget", 4, "--workers", 2)
    with manypeaks.open(path.with_name("manypeaks-data")) as client:
        trials = client.session("yagi").trials()
    assert [trial.state for trial in trials] == ["done"] * 4
    assert (trials[0].value, trials[0].feasible) == (9.31, False)
    expected = {"swr": 1.957, "front_to_back": 13.07, "boom": 1300}
    assert trials[0].outputs == pytest.approx(expected, abs=1e-3)


def test_arm_gives_the_figures_of_beam_theory(example):
    need("ccx")
    path = example("arm")
    uniform = "guesses = [{ h1 = 70, h2 = 70, h3 = 70, b1 = 30, b2 = 30, b3 = 30 }]\n"
    path.write_text(uniform + path.read_text())
    run_json(path, "--budget", 3)
    with manypeaks.open(path.with_name("manypeaks-data")) as client:
        trials = client.session("arm").trials()
    assert [trial.state for trial in trials] == ["done"] * 3
    length, modulus, density = 1200, 70_000, 2.7e-9
    assert trials[0].value == pytest.approx(70 * 30 * length * density * 1000)
    theory = {
        "sag": 800 * length**3 / (3 * modulus * 30 * 70**3 / 12),
        "hz": 3.516 / (2 * math.pi * length**2) * math.sqrt(modulus * 30**2 / 12 / density),
    }
    assert {name: trials[0].outputs[name] for name in theory} == pytest.approx(theory, rel=0.02)


def test_the_arm_pays_for_each_hertz_with_mass(example):
    need("ccx")
    front = run_json(example("arm").with_name("trade_off.toml"), "--budget", 24)["front"]
    unbeaten = [design["outputs"] for design in front if not design["beaten"]]
    assert len(unbeaten) >= 2
    assert all(a["mass"] < b["mass"] and a["hz"] < b["hz"] for a, b in itertools.pairwise(unbeaten))
    for design in front:
        sizes = design["params"]
        section = sum(sizes[f"h{part}"] * sizes[f"b{part}"] for part in "123") / 3
        assert design["outputs"]["mass"] == pytest.approx(section * 1200 * 2.7e-6, rel=1e-4)
        assert design["outputs"]["sag"] <= 6
        assert (Path(design["folder"]) / "arm.dat").exists()


def test_calibration_finds_both_fits_with_their_standard_errors(example):
    best = run_json(example("calibration"), "--budget", 300)["optima"][:2]
    for point, truth in zip(sorted(points(best)), [(3, 12), (12, 3)], strict=True):
        assert math.dist(map(math.log, point), map(math.log, truth)) < 0.3
    assert all(optimum["runs"] > 1 and optimum["standard_error"] > 0 for optimum in best)
