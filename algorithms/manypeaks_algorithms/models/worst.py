"""One value from several goals, their weighted worst; and its lowest point in a box.

Unlike a weighted sum, it reaches every part of a front, concave or not.
"""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize

from manypeaks_algorithms.interface import Bools, Floats
from manypeaks_algorithms.models import surface
from manypeaks_algorithms.models.forecast import Forecast

ROUNDS, MORE_ROUNDS = 15, 5
"""Of SLSQP: to find the point, and to move it clear of the constraints."""
STRICT = 30.0
"""What it costs to break a constraint, beside the most that can be gained."""
RISK = -0.3
"""A step keeps its risk of failing below this."""


@dataclass(frozen=True)
class Worst:
    """The most by which any goal misses its target, in spans, plus a little of every miss."""

    target: Floats
    spans: Floats
    counted: Bools
    """At an end of the front, the goals that are given up enter only by `tilt`."""
    tilt: float

    def values(self, outputs: Floats) -> Floats:
        misses = (outputs[..., : len(self.target)] - self.target) / self.spans
        return np.asarray(misses[..., self.counted].max(axis=-1) + self.tilt * misses.sum(axis=-1))

    def lowest(
        self, forecast: Forecast, start: Floats, box: Floats, barred: Floats, caution: float
    ) -> Floats:
        """The step within a box (n, 2) around `start`, which may have no width on some axes.

        It does not move along the `barred` directions (e, n).
        It keeps clear of each constraint by `caution` times its error, or else breaks it least.
        """
        if not (box[:, 1] > box[:, 0]).any():
            return start
        program, goals = _Program(self, forecast, start, box, barred), len(self.target)
        step = program.solve(start, ROUNDS)
        if len(forecast.units) > goals:
            feared = forecast.at(step[None], -caution)[0, goals:]
            if (feared > 0).any():
                program.keep_clear(feared - forecast.at(step[None])[0, goals:])
                step = program.solve(step, MORE_ROUNDS)
        return step


class _Program:
    """A smooth program in the free axes, a ceiling over the goals, and one over the constraints."""

    def __init__(
        self, worst: Worst, forecast: Forecast, start: Floats, box: Floats, barred: Floats
    ) -> None:
        self.worst, self.forecast, self.start = worst, forecast, start
        self.free, goals = box[:, 1] > box[:, 0], len(worst.target)
        self.widths = (box[:, 1] - box[:, 0])[self.free] / 2
        self.box = (box - start[:, None])[self.free] / self.widths[:, None]
        ties = surface.across(barred * (box[:, 1] - box[:, 0]), self.free)[:, self.free]
        self.ties = np.hstack([ties, np.zeros((len(ties), 2))])
        outputs, slopes = self._outputs(start)
        reach = np.abs(slopes).sum(axis=0)
        unit = (reach[:goals] / worst.spans).max() + 1e-12
        self.units = np.append(
            unit * worst.spans, (reach + 0.01 * np.abs(outputs))[goals:] + 1e-100
        )
        self.zeros = np.append(worst.target, np.zeros(len(outputs) - goals))
        self.is_goal = np.arange(len(outputs)) < goals
        self.zeros[goals:] -= 1e-6 * self.units[goals:]
        self.bound = np.append(worst.counted, np.ones(len(outputs) - goals, np.bool_))
        self.ceilings = np.column_stack([self.is_goal, ~self.is_goal])[self.bound] * 1.0
        self._last = b"", outputs, slopes

    def keep_clear(self, margins: Floats) -> None:
        self.zeros[len(self.worst.target) :][: len(margins)] -= margins
        self._last = b"", *self._last[1:]

    def solve(self, step: Floats, rounds: int) -> Floats:
        x = np.append((step - self.start)[self.free] / self.widths, [0, 0])
        levels = self._look(x)[0]
        x[-2:] = levels[self.bound & self.is_goal].max(), levels[~self.is_goal].max(initial=0)
        rules = [{"type": "ineq", "fun": self._room, "jac": self._room_slopes}]
        if len(self.ties):
            rules.append({"type": "eq", "fun": self.ties.__matmul__, "jac": lambda _: self.ties})
        found = minimize(  # type: ignore[call-overload]
            self._value,
            x,
            jac=self._value_slopes,
            method="SLSQP",
            bounds=np.vstack([self.box, [-np.inf, np.inf], [0, np.inf]]),
            constraints=rules,
            options={"maxiter": rounds, "ftol": 1e-5},
        ).x
        return self._step(found) if np.isfinite(found).all() else step

    def _step(self, x: Floats) -> Floats:
        step = self.start.copy()
        step[self.free] += x[:-2] * self.widths
        return step

    def _outputs(self, step: Floats) -> tuple[Floats, Floats]:
        outputs, slopes = self.forecast.with_slopes(step)
        outputs[-1] -= RISK * self.forecast.has_failures
        return outputs, slopes[self.free] * self.widths[:, None]

    def _look(self, x: Floats) -> tuple[Floats, Floats]:
        if self._last[0] != (key := x[:-2].tobytes()):
            outputs, slopes = self._outputs(self._step(x))
            self._last = key, (outputs - self.zeros) / self.units, slopes / self.units
        return self._last[1:]

    def _value(self, x: Floats) -> float:
        return float(x[-2] + STRICT * x[-1] + self.worst.tilt * (self._look(x)[0] @ self.is_goal))

    def _value_slopes(self, x: Floats) -> Floats:
        return np.concatenate([self.worst.tilt * (self._look(x)[1] @ self.is_goal), [1, STRICT]])

    def _room(self, x: Floats) -> Floats:
        return np.asarray(self.ceilings @ x[-2:] - self._look(x)[0][self.bound])

    def _room_slopes(self, x: Floats) -> Floats:
        return np.concatenate([-self._look(x)[1].T[self.bound], self.ceilings], axis=1)
