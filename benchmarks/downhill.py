"""A local search on a problem's true function, to judge an entry whose basin is not known."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize

from benchmarks.problem import Floats, Problem

FIRST_LEG = 0.002
"""How far the first leg can go, as a share of each range. Each next one can go twice as far."""
LONGEST_LEG = 0.03
LEGS = 10
PROBES = 48
SAME_POINT = 0.001


@dataclass(frozen=True)
class End:
    point: Floats
    """On the unit cube."""
    cost: float


class Terrain:
    """The problem on the unit cube, with log scales straightened and lower as better."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        kinds = [problem.kinds.get(axis, {}) for axis in range(problem.dimension)]
        self.is_log = np.array([kind.get("scale") == "log" for kind in kinds])
        self.is_free = np.array([not {"step", "choices"} & kind.keys() for kind in kinds])
        self.low, high = self.straightened(problem.box.T)
        self.widths = high - self.low
        steps = np.diag([kind.get("step", 0) for kind in kinds] / self.widths)
        steps = steps[steps.any(axis=1)]
        self.steps = np.vstack([steps, -steps])
        """Every move of one stepped variable by one step."""

    def straightened(self, points: Floats) -> Floats:
        return np.log(points, out=points.copy(), where=self.is_log)

    def to_cube(self, points: Floats) -> Floats:
        return (self.straightened(points) - self.low) / self.widths

    def placed(self, points: Floats) -> Floats:
        straight = self.low + points * self.widths
        return np.clip(np.exp(straight, out=straight, where=self.is_log), *self.problem.box.T)

    def costs(self, points: Floats) -> Floats:
        return self.problem.costs(self.placed(points))

    def best_of(self, end: End, points: Floats) -> End:
        costs = self.costs(points)
        best = costs.argmin()
        return End(points[best], float(costs[best])) if costs[best] < end.cost else end

    def walk(self, start: End, clear: float) -> End:
        """Go downhill in short legs, so as to stay in the basin, until one gains nothing clear."""
        rng, end, reach = np.random.default_rng(0), start, FIRST_LEG
        for _ in range(LEGS):
            before = end
            end = self.leg(end, reach, clear)
            # Slopes mislead on a kink and beside failures, and say nothing of steps.
            lengths = np.geomspace(FIRST_LEG / 1000, FIRST_LEG, PROBES)[:, None]
            moves = lengths * rng.uniform(-1, 1, (PROBES, len(self.low))) * self.is_free
            probes = end.point + np.vstack([moves, self.steps])
            end = self.best_of(end, np.clip(probes, 0, 1))
            went_far = np.abs(end.point - before.point).max() > 0.9 * reach
            if went_far:
                reach = min(2 * reach, LONGEST_LEG)
            elif before.cost - end.cost < clear:
                break
        return end

    def leg(self, start: End, reach: float, clear: float) -> End:
        """The best feasible point that SLSQP meets within `reach`. It moves in units of that."""
        problem, axes = self.problem, np.eye(len(self.low))[self.is_free]
        centre, nudge = start.point[self.is_free], 1e-9 / reach
        low, high = np.maximum(-centre / reach, -1), np.minimum((1 - centre) / reach, 1)
        visited = [start.point]

        def outputs(moves: Floats) -> Floats:
            """The cost, then the room left in each constraint, a row for each move."""
            points = self.placed(start.point + reach * moves @ axes)
            values = problem.function(points) * (-1 if problem.maximize else 1) - start.cost
            if problem.constraints is None:
                return values[:, None]
            return np.column_stack([values, problem.limit - problem.constraints(points)])

        def slopes(move: Floats) -> Floats:
            visited.append(start.point + reach * move @ axes)
            nudges = np.where(move + nudge > high, -nudge, nudge)
            table = outputs(np.vstack([move, move + np.diag(nudges)]))
            return np.ascontiguousarray(np.nan_to_num((table[1:] - table[0]).T / nudges))

        rest = np.zeros(len(axes))
        sizes = np.maximum(np.linalg.norm(slopes(rest), axis=1), 1e-12)
        size = max(sizes[0], clear)
        # Aimed just inside the constraints, since SLSQP ends a rounding error to either side.
        constraint = {
            "type": "ineq",
            "fun": lambda move: outputs(move[None])[0, 1:] / sizes[1:] - 1e-6,
            "jac": lambda move: slopes(move)[1:] / sizes[1:, None],
        }
        found = minimize(
            lambda move: np.nan_to_num(outputs(move[None])[0, 0] / size, nan=1.0),
            rest,
            jac=lambda move: slopes(move)[0] / size,
            method="SLSQP",
            bounds=np.column_stack([low, high]),
            constraints=[constraint] if problem.constraints else [],
            options={"maxiter": 15 + len(axes), "ftol": 1e-4 * clear / size},
        )
        visited.append(start.point + reach * found.x @ axes)
        return self.best_of(start, np.clip(visited, 0, 1))

    def are_one(self, one: End, other: End) -> bool:
        """Whether two ends are the same point, or have no hill between them."""
        poorer, better = (one, other) if one.cost > other.cost else (other, one)
        way = better.point - poorer.point
        if (np.abs(way[~self.is_free]) > 1e-9).any():
            return False
        if (distance := np.abs(way).max()) < SAME_POINT:
            return True
        # A shallow basin's rim is near its bottom, so the points are densest there.
        shares = np.geomspace(0.5 * SAME_POINT / distance, 0.9, 24)[:, None]
        highest = self.costs(poorer.point + shares * way).max()
        return bool(highest <= poorer.cost + 1e-12 * abs(poorer.cost))
