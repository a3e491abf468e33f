"""One run of the suite `flaws`, entry by entry: `python -m benchmarks trace wobble 4 --seed 2`."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from benchmarks import suites, verdicts
from benchmarks.drivers import constraint_names
from benchmarks.objective import Objective
from benchmarks.problem import Floats
from benchmarks.table import markdown
from manypeaks import Optimum


class Case:
    """The run that the suite makes for a flaw, a size and a seed, to repeat by hand.

    >>> case = Case("four-digits", 2, seed=1)
    >>> result = manypeaks.minimize(case.function, **case.keywords)
    >>> false = [verdict for verdict in case.verdicts(result.optima) if verdict.false]
    >>> print(case.explain(result.optima))
    """

    def __init__(self, flaw: str, size: int, seed: int) -> None:
        (family,) = suites.select(suites.load("flaws"), f"{flaw}-{size}")
        self.problem = problem = family.on_seed(seed)
        assert problem.basins
        self.basins = problem.basins
        self.optima = problem.optima
        """The true optima, one a row."""
        self.floors = self.basins.truth(self.optima)
        """Their values, without the flaw."""
        self.keywords: dict[str, Any] = {
            "bounds": Objective(problem, seed).variables,
            "budget": problem.budget,
            "seed": seed,
            "constraints": {name: {"high": problem.limit} for name in constraint_names(problem)},
        }
        """For `minimize`."""

    def function(self, x: Floats) -> float | tuple[float, dict[str, float]]:
        """The flawed simulator, at one point."""
        point, problem = np.asarray(x, float)[None], self.problem
        value = float(problem.function(point)[0])
        if problem.constraints is None:
            return value
        outputs = problem.constraints(point)[0].tolist()
        return value, dict(zip(self.keywords["constraints"], outputs, strict=True))

    def verdicts(self, entries: Sequence[Optimum]) -> list[verdicts.Verdict]:
        points = np.array([entry.x for entry in entries], float)
        return verdicts.judge(self.problem, points, [entry.converged for entry in entries])

    def explain(self, entries: Sequence[Optimum]) -> str:
        """A table of the entries with their verdicts, and of the basins that have none."""

        def place(x: Floats) -> str:
            shares = (x - self.problem.box[:, 0]) / self.problem.widths
            return " ".join(f"{share:.3f}" for share in shares)

        lines = [["trial", "value", "says", "verdict", "basin", "above floor", "share of range"]]
        judged = self.verdicts(entries)
        for entry, verdict in zip(entries, judged, strict=True):
            says = "converged" if entry.converged else "provisional"
            kind = verdict.kind + ", beaten" * verdict.beaten + ", on the edge" * verdict.on_edge
            basin = ["", ""] if verdict.basin is None else [verdict.basin, f"{verdict.excess:.2g}"]
            cells = [entry.trial_id, f"{entry.value:.6g}", says, kind, *basin, place(entry.x)]
            lines.append(list(map(str, cells)))
        for missed in sorted(set(range(len(self.optima))) - {verdict.basin for verdict in judged}):
            floor, at = f"{self.floors[missed]:.6g}", place(self.optima[missed])
            lines.append(["", floor, "", "missed", str(missed), "", at])
        return f"{markdown(lines)}\n\nClearly better means by more than {self.basins.clear:.2g}."
