"""`precision`, changing it and `resolution` after a run, and what an optimum says of itself."""

import math

import pytest

import manypeaks

LINE = {"x": (-2, 2)}


def wells(x):
    """Two optima, parted by a hill of 1."""
    return (x**2 - 1) ** 2


def work(session, f, count=None):
    while count != 0 and (asked := session.ask()):
        session.tell(asked[0].id, f(**asked[0].params))
        count = count and count - 1


def test_a_precision_saves_runs():
    def runs(precision):
        def f(x):
            return math.cosh(x[0] - 0.7) + math.cosh(2 * x[1] + x[0]) + abs(x[2] - 0.2) ** 3

        settings = {"stop": {"optima": 1}, "precision": precision}
        found = [manypeaks.minimize(f, [(-3, 3)] * 3, seed=s, **settings) for s in range(3)]
        assert all(result.reason == "optima" and result.fun < 2.1 for result in found)
        return sum(result.nfev for result in found)

    assert runs(0.05) < 0.9 * runs(None)


@pytest.mark.parametrize(("precision", "count"), [(None, 2), (0.1, 2), (1.5, 1)])
def test_optima_that_only_a_lower_hill_parts_are_one(precision, count):
    result = manypeaks.maximize(lambda x: -wells(x[0]), [(-2, 2)], 90, seed=1, precision=precision)
    assert len(result.optima) == count


@pytest.mark.parametrize("precision", [-1, math.nan, math.inf, "0.1", True])
def test_a_precision_that_makes_no_sense_is_refused(client, precision):
    with pytest.raises(manypeaks.InvalidInput, match="precision must be"):
        client.create_session("s", LINE, precision=precision)
    assert client.sessions() == {}


@pytest.mark.parametrize(
    ("coarse", "fine"),
    [
        ({"variables": LINE, "precision": 1.5}, {"variables": LINE, "precision": 0}),
        ({"variables": {"x": {"low": -2, "high": 2, "resolution": 2.5}}}, {"variables": LINE}),
    ],
)
def test_they_can_be_changed_after_a_run_and_back(tmp_path, coarse, fine):
    with manypeaks.open(tmp_path) as client:
        session = client.create_session("s", LINE, budget=90, seed=1)
        work(session, wells)
        both = session.optima()
        assert len(both) == 2
        assert client.create_session("s", **coarse).optima() == both[:1]
    with manypeaks.open(tmp_path) as client:
        assert client.session("s").optima() == both[:1]
        assert client.create_session("s", **fine).optima() == both


def test_joining_without_a_precision_keeps_it_and_other_bounds_are_still_refused(client):
    client.create_session("s", LINE, precision=0.5)
    assert client.create_session("s", LINE).definition["precision"] == 0.5
    with pytest.raises(manypeaks.Conflict, match="variable 'x'"):
        client.create_session("s", {"x": {"low": -2, "high": 3, "resolution": 1}}, precision=2)
    assert client.session("s").definition["precision"] == 0.5


@pytest.mark.parametrize("precisions", [(0, 0.3, 0), (0.3, 0, 0.01)])
def test_restarts_around_a_change_alter_no_point(tmp_path, caplog, precisions):
    def points(folder, restart):
        client = manypeaks.open(folder)
        for stage, precision in enumerate(precisions):
            variables = {"x": {"low": -2, "high": 2, "resolution": stage / 10}, "y": (-1, 1)}
            client.create_session("s", variables, seed=1, precision=precision)
            for count in (3, 37):
                work(client.session("s"), lambda x, y: wells(x) + math.cosh(y - x / 3), count)
                if restart:
                    client.close()
                    client = manypeaks.open(folder)
        with client:
            return client.session("s").trials(), client.session("s").optima()

    assert points(tmp_path / "a", restart=True) == points(tmp_path / "b", restart=False)
    assert "rebuilding" not in caplog.text


def test_an_optimum_has_its_grain_and_names_its_idle_variables(client):
    variables = {"fixed": (1, 1), "x": (-2, 2), "spare": (0, 1)}
    session = client.create_session("s", variables, budget=120, seed=1)
    work(session, lambda x, **_: round(3 + (x - 0.3) ** 2, 2))
    [best] = session.optima()
    assert (best.idle, best.linked, best.rounded) == (["spare"], [], True)
    assert 0.002 < best.grain < 0.03
    assert "<td>spare</td>" in best._repr_html_()


def test_an_optimum_names_the_variables_of_a_level_valley():
    bounds = {"fixed": (1, 1), "a": (-1, 1), "b": (-1, 1), "c": (-1, 1)}
    result = manypeaks.minimize(lambda x: (x[1] - x[3]) ** 2 + x[2] ** 2, bounds, 200, seed=1)
    assert (result.optima[0].linked, result.optima[0].idle) == (["a", "c"], [])
