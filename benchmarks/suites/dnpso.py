"""The DNPSO paper's eleven problems, all from CEC 2013, under the paper's own numbers."""

from dataclasses import replace

from benchmarks.problem import Suite
from benchmarks.suites import cec2013

SOURCE = (
    "Zhang, Xu, Zhang, Zhang and Ji, Dynamic Neighborhood-Based Particle Swarm Optimization for "
    "Multimodal Problems, Tables 5 and 7."
)
ALGORITHMS = ("dnpso", "lips", "ncde")
# The number in CEC 2013, the population (Table 2); peak ratios and success rates as in ALGORITHMS.
TABLES = {
    "F1": (2, 100, (1, 1, 1), (1, 1, 1)),
    "F2": (3, 100, (1, 1, 1), (1, 1, 1)),
    "F3": (5, 100, (1, 1, 1), (1, 1, 1)),
    "F4-2D": (6, 300, (1, 0.75, 0.14), (1, 0, 0)),
    "F4-3D": (8, 300, (0.69, 0.49, 0.68), (0, 0, 0)),
    "F5": (7, 300, (1, 0.20, 0.50), (1, 0, 0)),
    "F6": (10, 100, (1, 0.84, 1), (1, 0.84, 1)),
    "F7-5D": (16, 200, (0.70, 0.41, 0.26), (0, 0, 0)),
    "F7-10D": (18, 200, (0.54, 0.20, 0.63), (0, 0, 0)),
    "F8-5D": (17, 200, (0.38, 0.09, 0.10), (0, 0, 0)),
    "F8-10D": (19, 200, (0.16, 0.06, 0.24), (0, 0, 0)),
}


def suite() -> Suite:
    problems = []
    for name, (number, population, ratios, successes) in TABLES.items():
        settings: dict[str, dict[str, float]] = {a: {"population": population} for a in ALGORITHMS}
        settings["dnpso"]["sigma"] = 0.1
        published = {
            algorithm: {"peak_ratio": ratio, "success_rate": success}
            for algorithm, ratio, success in zip(ALGORITHMS, ratios, successes, strict=True)
        }
        problem = replace(cec2013.problem(number), name=name, accuracies=(1e-3,))
        problems.append(replace(problem, settings=settings, published=published))
    summary = "the DNPSO paper's problems and settings, for dnpso, lips and ncde"
    return Suite(summary, problems, SOURCE)
