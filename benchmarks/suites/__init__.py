"""The suites by name. Each is built when first needed."""

import re
from functools import cache
from importlib import import_module

from benchmarks.problem import BadRequest, Problem, Suite
from manypeaks_proto.suggestions import suggest

SUITES = {
    "cec2013": "cec2013.suite",
    "users": "users.suite",
    "held-out": "held_out.suite",
    "flaws": "flaws.suite",
    "one-basin": "one_basin.suite",
    "failing": "awkward.failing",
    "constrained": "awkward.constrained",
    "noisy": "awkward.noisy",
    "mixed": "awkward.mixed",
    "aspso": "aspso.suite",
    "espso": "espso.suite",
    "dnpso": "dnpso.suite",
    "dnspso": "dnspso.as_evaluations",
    "dnspso-iterations": "dnspso.as_iterations",
    "dsde": "dsde.suite",
}


@cache
def load(name: str) -> Suite:
    if name not in SUITES:
        raise BadRequest(f"there is no suite '{name}'. {suggest(name, SUITES)}")
    module, _, builder = SUITES[name].partition(".")
    suite: Suite = getattr(import_module(f"{__name__}.{module}"), builder)()
    return suite


def without_size(name: str) -> str:
    return re.sub(r"-\d+$", "", name)


def select(suite: Suite, wanted: str) -> list[Problem]:
    """Pick problems by names and ranges, such as `F1..F13,F15`; all if `wanted` is empty.

    A name without its size, such as `wobble`, picks every size.
    """
    names = [problem.name for problem in suite.problems]

    def named(name: str) -> list[int]:
        if name in names:
            return [names.index(name)]
        if sizes := [at for at, whole in enumerate(names) if without_size(whole) == name]:
            return sizes
        raise BadRequest(f"the suite has no problem '{name}'. {suggest(name, names)}")

    places: set[int] = set()
    for part in filter(None, wanted.split(",")):
        ends = [at for name in part.split("..") for at in named(name.strip())]
        places.update(range(min(ends), max(ends) + 1))
    return [problem for at, problem in enumerate(suite.problems) if not places or at in places]
