"""CEC 2013 as the DSDE paper runs it: DSDE on F1 to F15, DSDE-C on F16 to F20, at 1e-4."""

from dataclasses import replace

from benchmarks.problem import Suite
from benchmarks.suites import cec2013

SOURCE = (
    "Wang, Zhan, Lin, Yu, Yuan, Gu, Kwong and Zhang, Dual-Strategy Differential Evolution With "
    "Affinity Propagation Clustering for Multimodal Optimization Problems, Table II (51 runs)."
)
POPULATIONS = (80,) * 5 + (100, 300, 300, 300, 100) + (200,) * 10  # Table I
PEAK_RATIOS = (1,) * 6 + (0.891, 0.655, 0.363, 1, 1, 1, 0.912, 0.667, 0.635)
PEAK_RATIOS_C = (0.667, 0.375, 0.667, 0.395, 0.314)
SUCCESS_RATES = (1,) * 6 + (0, 0, 0, 1, 1, 1, 0.549) + (0,) * 7


def suite() -> Suite:
    problems = []
    table = zip(POPULATIONS, PEAK_RATIOS + PEAK_RATIOS_C, SUCCESS_RATES, strict=True)
    for number, (population, ratio, success) in enumerate(table, 1):
        algorithm = "dsde" if number <= len(PEAK_RATIOS) else "dsde-c"
        problem = replace(
            cec2013.problem(number),
            accuracies=(1e-4,),
            settings={name: {"population": population} for name in ("dsde", "dsde-c")},
            published={algorithm: {"peak_ratio": ratio, "success_rate": success}},
        )
        problems.append(problem)
    summary = "the DSDE paper's settings, for dsde on F1..F15 and dsde-c on F16..F20"
    return Suite(summary, problems, SOURCE)
