"""The suites by name. Each is built when first needed."""

from functools import cache
from importlib import import_module

from benchmarks.problem import BadRequest, Problem, Suite
from manypeaks_algorithms.options import suggest

SUITES = {
    "cec2013": "cec2013.suite",
    "users": "users.suite",
    "held-out": "held_out.suite",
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


def select(suite: Suite, wanted: str) -> list[Problem]:
    """Pick problems by names and ranges, such as `F1..F13,F15`; all if `wanted` is empty."""
    names = [problem.name for problem in suite.problems]

    def place(name: str) -> int:
        if name not in names:
            raise BadRequest(f"the suite has no problem '{name}'. {suggest(name, names)}")
        return names.index(name)

    places: set[int] = set()
    for part in filter(None, wanted.split(",")):
        ends = [place(name.strip()) for name in part.split("..")]
        places.update(range(min(ends), max(ends) + 1))
    return [problem for at, problem in enumerate(suite.problems) if not places or at in places]
