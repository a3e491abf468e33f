"""The five functions of the ASPSO paper: 50 particles, 1,000 iterations, global maxima only."""

from itertools import product

from benchmarks.problem import Floats, Function, Problem, Suite, cube
from benchmarks.suites.parts import HIMMELBLAU_MINIMA, five_peaks, himmelblau

SOURCE = (
    "Zhan, Wang, Lin and Zhang, Adaptive Radius Species Based Particle Swarm Optimization for "
    "Multimodal Optimization Problems, Table I (30 runs)."
)
# Mean evaluations to find all: ASPSO, SPSO.
EVALUATIONS = {
    "F1": (1216.67, 1765.0),
    "F2": (308.33, 396.67),
    "F3": (1205.0, 1566.67),
    "F4": (466.67, 563.33),
    "F5": (3071.67, 3726.67),
}


def problem(
    name: str, function: Function, box: Floats, peaks: Floats, highest: int, radius: float
) -> Problem:
    """ASPSO is told the number of all peaks, local ones too; SPSO gets the radius."""
    return Problem(
        name,
        function,
        box,
        peaks[:highest],
        budget=50_000,
        accuracies=(1e-4,),
        maximize=True,
        runners_up=peaks[highest:],
        until_found=True,
        settings={
            "aspso": {"population": 50, "optima": len(peaks)},
            "spso": {"population": 50, "radius": radius},
        },
        published={
            algorithm: {"success_rate": 1.0, "evaluations": evaluations}
            for algorithm, evaluations in zip(("aspso", "spso"), EVALUATIONS[name], strict=True)
        },
    )


def suite() -> Suite:
    problems = []
    for number, (uneven, decreasing) in enumerate(product((False, True), repeat=2), 1):
        function, peaks = five_peaks(uneven, decreasing)
        highest = 1 if decreasing else 5
        problems.append(problem(f"F{number}", function, cube(0, 1, 1), peaks, highest, 0.05))
    box = cube(-6, 6, 2)
    problems.append(problem("F5", lambda x: 200 - himmelblau(x), box, HIMMELBLAU_MINIMA, 4, 2.0))
    return Suite("the ASPSO paper's functions and settings, for aspso and spso", problems, SOURCE)
