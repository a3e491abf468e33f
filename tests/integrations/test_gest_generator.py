import json
import math
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from tests.integrations.minima import found
from tests.support import need_module

need_module("gest_api")
fields = need_module("gest_api.vocs")
Generator = need_module("manypeaks.integrations.gest").Generator

PAGE = Path(__file__).parents[2] / "docs/frameworks.md"


def test_it_finds_the_four_minima_inside_libensemble(tmp_path):
    need_module("libensemble")
    blocks = [part.partition("```")[0] for part in PAGE.read_text().split("```python\n")[1:]]
    script = blocks[0] + blocks[-1].replace("sim_max=40", "sim_max=250")
    script += "print([optimum.x.tolist() for optimum in generator.optima()])"
    printed = subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, text=True)
    assert found(json.loads(printed.splitlines()[-1])) == 4


def test_constraints_constants_choices_failures_and_earlier_runs():
    x = fields.ContinuousVariable(domain=[0, 4], dtype="float32")
    vocs = fields.VOCS(
        variables={"x": x, "kind": {"a", "b"}},
        objectives={"f": "MAXIMIZE"},
        constraints={"c": ["LESS_THAN", 2.0]},
        constants={"k": 10},
    )
    generator = Generator(vocs, seed=1)
    generator.ingest([{"x": 1.0, "kind": "a", "k": 10, "f": 11.0, "c": 1.0}])
    assert generator.optima()[0].value == 11
    for _ in range(40):
        for point in reversed(generator.suggest(2)):
            x = np.float32(point["x"])
            f = math.nan if x > 3.5 else point["k"] + x + (point["kind"] == "b")
            generator.ingest([{**point, "x": x, "f": f, "c": x}])
    assert generator.optima()[0].params == {"x": pytest.approx(2, abs=0.02), "kind": "b"}


def test_it_gives_as_many_points_as_asked_for_or_none():
    generator = Generator(fields.VOCS(variables={"n": {1, 2, 3}}, objectives={"f": "MINIMIZE"}))
    with pytest.raises(ValueError, match="only 3 are left"):
        generator.suggest(4)
    assert sorted(point["n"] for point in generator.suggest(3)) == [1, 2, 3]


def test_several_objectives_give_a_front():
    objectives = {"mass": "MINIMIZE", "hz": "MAXIMIZE"}
    generator = Generator(fields.VOCS(variables={"n": {1, 2, 3, 4}}, objectives=objectives))
    generator.ingest([{"n": 1, "mass": 1, "hz": 10}])
    hz = {2: 5, 3: 30, 4: math.nan}
    generator.ingest([{**p, "mass": p["n"], "hz": hz[p["n"]]} for p in generator.suggest(3)])
    assert [design.params["n"] for design in generator.front()] == [1, 3]


@pytest.mark.parametrize("objectives", [{"f": "EXPLORE"}, dict.fromkeys("fghij", "MINIMIZE")])
def test_it_needs_objectives_with_a_direction(objectives):
    with pytest.raises(ValueError, match="1 to 4 objectives"):
        Generator(fields.VOCS(variables={"x": [0, 1]}, objectives=objectives))
