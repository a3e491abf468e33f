"""Plots, and results in a notebook."""

import io
from xml.etree import ElementTree

import pytest

import manypeaks
from manypeaks.plot import figure
from tests.problems import PLANE, finish
from tests.support import cli

ODD = {
    "$r^$": {"low": 300, "high": 1e5, "scale": "log"},
    "alloy": {"choices": ["steel", "$\\brass$"]},
    "fixed": (2, 2),
}


@pytest.fixture
def memory():
    with manypeaks.open(None) as client:
        yield client


def test_the_figure_has_every_trial_and_optimum(memory):
    session = memory.create_session("s", PLANE, budget=80, seed=1)
    finish(session)
    trials, best, *_ = figure(session, x="y").axes
    assert (trials.get_xlabel(), trials.get_ylabel()) == ("y", "x")
    dots, *marks = ({tuple(place) for place in c.get_offsets()} for c in trials.collections)
    assert dots == {(t.params["y"], t.params["x"]) for t in session.trials()}
    assert set().union(*marks) == {(o.params["y"], o.params["x"]) for o in session.optima()}
    assert best.lines[0].get_ydata()[-1] == session.optima()[0].value
    with pytest.raises(manypeaks.InvalidInput, match="Did you mean 'x'"):
        figure(session, y="X")


def dots(axes):
    return {tuple(place) for marks in axes.collections[:-1] for place in marks.get_offsets()}


def test_outputs_and_the_value_are_axes(memory):
    limits = {"mass": {"high": 30}}
    session = memory.create_session("s", PLANE, algorithm="random", seed=1, constraints=limits)
    for trial in session.ask(20):
        x, y = trial.x
        session.tell(trial.id, x + y, outputs={"mass": x * x + y * y, "x": -x})
    trials = session.trials()
    by_mass = figure(session, x="mass").axes[0]
    assert (by_mass.get_xlabel(), by_mass.get_ylabel()) == ("mass", "value")
    assert dots(by_mass) == {(t.outputs["mass"], t.value) for t in trials}
    assert [list(line.get_xdata()) for line in by_mass.lines] == [[30, 30]]
    assert dots(figure(session, "value", "x").axes[0]) == {(t.value, t.x[0]) for t in trials}
    assert dots(figure(session, "x", "outputs.x").axes[0]) == {(t.x[0], -t.x[0]) for t in trials}
    with pytest.raises(manypeaks.InvalidInput, match="Did you mean 'mass'"):
        figure(session, y="mas")


def test_a_trial_that_lacks_an_output_is_left_out_or_lies_along_the_edge(memory):
    session = memory.create_session("s", PLANE, algorithm="random", seed=1)
    full, bare, failed = session.ask(3)
    session.tell(full.id, 2.0, outputs={"mass": 5.0})
    session.tell(bare.id, 1.0)
    session.fail(failed.id, "no mesh")
    edge, *rest = figure(session, "mass", "y").axes[0].collections
    assert edge.get_offsets().tolist() == [[0.02, failed.params["y"]]]
    assert [marks.get_offsets().tolist() for marks in rest] == [[[5.0, full.params["y"]]]]


def test_a_periodic_axis_shows_the_trials_beyond_its_seam_again(memory):
    variables = {"turn": {"low": 0, "high": 360, "periodic": True}}
    guesses = [{"turn": turn} for turn in (2, 180, 350)]
    session = memory.create_session("s", variables, guesses=guesses)
    session.tell_many({trial.id: float(trial.id) for trial in session.ask(3)})
    drawn = figure(session).axes[0]
    assert dots(drawn) == {(2, 1), (362, 1), (180, 2), (350, 3), (-10, 3)}
    assert drawn.collections[-1].get_offsets().tolist() == [[2, 1]]  # the optimum, only once


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("variables", "values"),
    [(PLANE, []), ({"x": (0, 1)}, [float("nan")] * 3), (ODD, [5.0, float("nan"), 1e-9, 0.0])],
    ids=["empty", "failing", "odd"],
)
def test_awkward_sessions_are_drawn(memory, variables, values):
    session = memory.create_session("$^$", variables, algorithm="random")
    for value in values:
        session.tell(session.ask()[0].id, value)
    picture = io.StringIO()
    figure(session).savefig(picture, format="svg")
    assert ("No feasible value yet" in picture.getvalue()) == (variables is not ODD)


def test_the_command_writes_png_and_svg(tmp_path):
    with manypeaks.open(tmp_path / "manypeaks-data") as client:
        finish(client.create_session("s", PLANE, budget=10, algorithm="random"))
    assert cli("plot", "s", cwd=tmp_path).stdout == "s.png\n"
    assert (tmp_path / "s.png").read_bytes().startswith(b"\x89PNG")
    cli("plot", "s", "out.svg", cwd=tmp_path)
    assert ElementTree.parse(tmp_path / "out.svg").getroot().tag.endswith("svg")
    assert ".png, .svg" in cli("plot", "s", "out.txt", cwd=tmp_path, status=2).stderr


def rows(html):
    root = ElementTree.fromstring(f"<div>{html}</div>")
    return [[cell.text for cell in row] for row in root.iter("tr")]


def test_a_result_is_a_table_in_which_names_stay_text():
    variables = {"<b>x": (-2, 2), "alloy": {"choices": ["<i>&"]}}
    result = manypeaks.minimize(lambda x: (x[0] ** 2 - 1) ** 2, variables, budget=100, seed=1)
    head, *body = rows(result._repr_html_())
    assert head == ["#", "value", "<b>x", "alloy", "state"]
    assert [float(row[2]) for row in body] == pytest.approx([o.x[0] for o in result.optima])
    assert {row[3] for row in body} == {"<i>&"}
    assert rows(result.optima[0]._repr_html_()) == [head[1:], body[0][1:]]


def test_a_result_without_optima_says_so():
    result = manypeaks.minimize(lambda x: float("nan"), [(0, 1)], budget=3)
    assert result._repr_html_() == (
        "<p>No optimum in 3 evaluations, of which 3 failed</p><p>No trial has a value.</p>"
    )
