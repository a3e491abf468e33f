"""Options are typed and checked, and a mistake is answered with the cause and the fix."""

from dataclasses import dataclass

import pytest

from manypeaks_algorithms import registry
from manypeaks_algorithms.options import BadOption, describe, option, parse
from tests.algorithms.driving import Run, cube, sphere


@dataclass(frozen=True)
class Options:
    size: int = option(10, "How many", low=2, high=100)
    radius: float | None = option(None, "How far", low=0)
    eager: bool = option(False, "Whether")
    style: str = option("plain", "Which", choices=("plain", "fancy"))


def test_values_take_the_declared_type():
    options = parse(Options, {"size": 100.0, "radius": 0, "style": "fancy"}, "demo")
    assert options == Options(100, 0.0, False, "fancy")
    assert (type(options.size), type(options.radius)) == (int, float)


@pytest.mark.parametrize(
    ("name", "values", "accepted"),
    [
        ("size", [1, 101, 2.5, True, "7", None], "a whole number, at least 2, at most 100"),
        ("radius", [-1e-9, float("nan"), float("inf"), 10**400, [1]], "a number, at least 0"),
        ("eager", [1, "true"], "true or false"),
        ("style", ["Fancy", 3], "one of plain, fancy"),
    ],
)
def test_a_wrong_value_is_refused_with_what_would_do(name, values, accepted):
    for value in values:
        with pytest.raises(BadOption, match=f"option '{name}' must be {accepted}; got"):
            parse(Options, {name: value}, "demo")


def test_a_misspelt_name_gets_a_suggestion():
    with pytest.raises(BadOption, match=r"'demo' has no option 'Radios'\. Did you mean 'radius'"):
        parse(Options, {"Radios": 1}, "demo")
    with pytest.raises(BadOption, match=r"no algorithm 'LIPS'\. Did you mean 'lips'"):
        registry.find("LIPS")
    with pytest.raises(BadOption, match="It takes no options"):
        registry.create("random", cube(), {"population": 5}, 1)


@pytest.mark.parametrize("name", registry.ALGORITHMS)
def test_every_option_is_described_and_takes_its_default(name):
    kind = registry.find(name)
    assert kind.summary
    for info in describe(kind.options_type):
        assert info.description
        assert info.default is None or info.check(info.default) == info.default


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", registry.ALGORITHMS)
def test_every_value_at_the_edge_of_what_is_accepted_runs(name):
    infos = describe(registry.find(name).options_type)
    small = {"population": 20} if any(info.name == "population" for info in infos) else {}
    for info in infos:
        edges = [not info.default] if info.kind is bool else [*info.choices, info.low, info.high]
        for value in edges:
            if value is None or (info.name == "population" and value > 100):
                continue
            try:
                run = Run(name, sphere, **{**small, info.name: value})
            except BadOption as refusal:  # a rule that spans several options
                assert info.name in str(refusal)
            else:
                assert run.alone(100).optima()[0].cost == run.costs.min()
