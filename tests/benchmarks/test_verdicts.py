"""The suite `flaws` is as it says, and hand-made lists get the verdicts that they deserve."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import minimize

import manypeaks
from benchmarks import suites, verdicts
from benchmarks.downhill import End, Terrain
from benchmarks.problem import Problem, cube, rows
from benchmarks.runs import Entrant, Run
from benchmarks.suites.flaws import FLAWS, lay_out
from benchmarks.trace import Case


def said(problem, *entries):
    """Each entry is a point, and whether it says converged."""
    points, claims = zip(*entries, strict=True)
    judged = verdicts.judge(problem, rows(points), claims)
    return [verdict.kind + ", beaten" * verdict.beaten for verdict in judged]


def anywhere(problem, count):
    points = np.random.default_rng(1).uniform(*problem.box.T, (count, problem.dimension))
    points[:, list(problem.kinds)] = points[:, list(problem.kinds)].round()
    return points


def above(problem, basin, excess):
    """A point that is so far above a basin's floor, towards the middle of all the optima."""
    optimum, truth = problem.optima[basin], problem.basins.truth
    line = optimum + np.geomspace(1e-5, 1, 2000)[:, None] * (problem.optima.mean(axis=0) - optimum)
    return line[np.argmax(truth(line) >= truth(optimum[None]) + excess)]


def unflawed(problem):
    return replace(problem, function=problem.basins.truth, basins=None, accuracies=(1e-3,))


@pytest.mark.parametrize("flaw", FLAWS)
def test_each_basin_has_its_optimum_and_nothing_in_it_is_lower(flaw):
    problem = lay_out(flaw, 4, seed=2)
    basins, optima = problem.basins, problem.optima
    assert basins.owners(optima).tolist() == list(range(len(optima)))
    assert ((problem.box[:, 0] <= optima) & (optima <= problem.box[:, 1])).all()
    floors = basins.truth(optima)
    assert ((floors > 40) & (floors < 56)).all()
    rng = np.random.default_rng(0)
    near = optima + np.ptp(optima) * 1e-5 * rng.normal(size=(100, *optima.shape))
    points = np.vstack([*near, anywhere(problem, 500)])
    points[:, list(problem.kinds)] = points[:, list(problem.kinds)].round()
    points = points[np.isfinite(problem.costs(points))]
    gains = floors[basins.owners(points)] - basins.truth(points)
    assert gains.max() < basins.clear / 3


@pytest.mark.parametrize("flaw", ["none", "constraint", "thin-region"])
def test_another_solver_finds_no_unknown_minimum(flaw):
    problem = lay_out(flaw, 2, seed=4)
    terrain, known = Terrain(problem), Terrain(problem).to_cube(problem.optima)

    def room(x):
        return 1 - problem.constraints(terrain.placed(x[None]))[0] / problem.limit

    for start in np.random.default_rng(0).random((12, 2)):
        end = minimize(
            lambda x: problem.function(terrain.placed(x[None]))[0] / 100,
            start,
            method="SLSQP",
            bounds=[(0, 1)] * 2,
            constraints=[{"type": "ineq", "fun": room}] if problem.constraints else [],
            tol=1e-12,
        )
        assert np.abs(known - end.x).max(axis=1).min() < 1e-3


@pytest.mark.parametrize(
    ("flaw", "spoiled"),
    [("stray-failures", 0.1), ("stray-penalties", 0.1), ("mostly-penalty", 0.8), ("none", 0)],
)
def test_the_stated_share_of_the_box_gives_no_value(flaw, spoiled):
    problem = lay_out(flaw, 7, seed=1)
    points = anywhere(problem, 3000)
    assert (problem.costs(points) >= 1e6).mean() == pytest.approx(spoiled, abs=0.03)
    assert np.array_equal(problem.costs(points), problem.costs(points))


def test_the_wells_follow_the_seed_and_not_the_flaw():
    assert np.array_equal(lay_out("none", 4, 1).optima, lay_out("wobble", 4, 1).optima)
    assert not np.allclose(lay_out("none", 4, 1).optima, lay_out("none", 4, 3).optima)


def test_a_list_with_one_entry_of_each_kind():
    problem = lay_out("none", 4, seed=1)
    entries = [
        (problem.optima[0], True),
        (above(problem, 0, 0.001), True),
        (above(problem, 1, 0.1), True),
        (above(problem, 2, 0.1), False),
        (above(problem, 3, 3), False),
    ]
    assert said(problem, *entries) == ["true", "second", "true, beaten", "true", "unfinished"]
    points, claims = zip(*entries, strict=True)
    counts = verdicts.tally(problem, verdicts.judge(problem, rows(points), claims))
    expected = {"listed": 3 / 4, "converged": 1 / 4, "false": 1 / 5, "unfinished": 1 / 5}
    assert verdicts.shares(counts) == {**expected, "beaten": 1 / 3}
    assert said(problem, (above(problem, 3, 3), True)) == ["no basin, beaten"]
    assert verdicts.shares(verdicts.tally(problem, [])) == {"listed": 0, "converged": 0}


@pytest.mark.parametrize(
    ("flaw", "forgiven", "clear"),
    [("none", 0.001, 0.003), ("four-digits", 0.02, 0.04), ("wobble", 0.2, 0.4)],
)
def test_what_is_clearly_better_depends_on_the_grain(flaw, forgiven, clear):
    problem = lay_out(flaw, 2, seed=1)
    entries = (above(problem, 0, forgiven), True), (above(problem, 1, clear), True)
    assert said(problem, *entries) == ["true", "true, beaten"]


@pytest.mark.parametrize("flaw", ["idle", "flat-bottoms"])
def test_a_level_bottom_is_one_design(flaw):
    problem = lay_out(flaw, 2, seed=1)
    moved = problem.optima[0].copy()
    moved[-1] += problem.widths[-1] * (0.4 if flaw == "idle" else 0.015)
    assert said(problem, (moved, True), (problem.optima[0], True)) == ["true", "second"]


@pytest.mark.parametrize("flaw", ["mostly-penalty", "edge", "constraint"])
def test_a_point_with_no_sound_result_is_false_and_hides_no_basin(flaw):
    problem = lay_out(flaw, 2, seed=1)
    points = anywhere(problem, 100)
    unsound = points[problem.costs(points) >= 1e6][0]
    entries = [(unsound, False), *((optimum, True) for optimum in problem.optima)]
    assert said(problem, *entries) == ["no basin"] + ["true"] * len(problem.optima)


def test_an_optimum_on_an_edge_may_stay_provisional():
    problem = lay_out("edge", 2, seed=1)
    claims = [basin not in problem.basins.on_edge for basin in range(len(problem.optima))]
    assert not all(claims)
    shares = verdicts.shares(
        verdicts.tally(problem, verdicts.judge(problem, problem.optima, claims))
    )
    assert (shares["listed"], shares["converged"]) == (1, 1)


@pytest.mark.parametrize("flaw", ["none", "cones", "constraint"])
def test_the_local_search_agrees_with_the_known_basins(flaw):
    problem = lay_out(flaw, 4, seed=1)
    entries = [
        (problem.optima[0], True),
        (above(problem, 1, 0.05), True),
        (above(problem, 0, 2), False),
        (above(problem, 2, 3), False),
        (above(problem, 3, 3), True),
    ]
    expected = ["true", "true, beaten", "second", "unfinished", "no basin, beaten"]
    assert said(unflawed(problem), *entries) == said(problem, *entries) == expected


def test_the_local_search_follows_a_constraint_and_steps_an_integer():
    disc = suites.load("constrained").problems[0]
    on_circle = [(np.cos(angle), np.sin(angle)) for angle in (np.pi / 4, 0.75 * np.pi + 0.02)]
    assert said(disc, *((x, True) for x in rows(on_circle))) == ["true", "true, beaten"]
    gear = suites.load("mixed").problems[0]
    best, tooth = gear.optima[0], np.eye(5)[2]
    entries = (best, True), (gear.optima[2], True), (best + tooth, True)
    assert said(gear, *entries) == ["true", "true", "second, beaten"]


def test_shallow_lesser_optima_are_true_and_a_long_list_is_sampled():
    def ripples(points):
        return points[:, 0] - 0.006 * np.cos(200 * np.pi * points[:, 0])

    shift = np.arcsin(1 / (1.2 * np.pi)) / (200 * np.pi)
    hollows = np.arange(1, 100)[:, None] / 100 - shift
    problem = Problem("ripples", ripples, cube(0.005, 1, 1), hollows[:1], 100, (1e-6,))
    assert Counter(said(problem, *((x, True) for x in hollows))) == {"true": verdicts.MOST_WALKED}
    end = Terrain(problem).walk(End(np.array([0.5]), ripples(np.array([[0.5025]]))[0]), 1e-6)
    assert Terrain(problem).placed(end.point) == pytest.approx(hollows[49], abs=1e-4)


@pytest.mark.parametrize("flaw", ["constraint-digits", "idle-for-a-choice"])
def test_a_traced_case_is_the_run_of_the_suite(flaw):
    record = Run("flaws", f"{flaw}-2", Entrant("random"), seed=3).carry_out()
    case = Case(flaw, 2, seed=3)
    optima = manypeaks.minimize(case.function, **case.keywords, algorithm="random").optima
    assert [optimum.x.tolist() for optimum in optima] == [entry.x for entry in record.optima]
    assert verdicts.tally(case.problem, case.verdicts(optima)) == Counter(record.tally)
    assert case.explain([]).count("missed") == len(case.optima)


@pytest.mark.parametrize("flaw", ["three-digits", "mostly-penalty", "constraint-digits"])
def test_cobyqa_lists_each_basin_once(flaw):
    record = Run("flaws", f"{flaw}-2", Entrant("cobyqa"), seed=1).carry_out()
    assert record.evaluations == 150
    assert record.tally["listed"] >= 2
    assert record.tally["false"] == 0
