"""A fit's value, composed from the models of its residuals, and its lowest point in a region.

The model's k outputs are: what the residuals leave of the value, which is 0 unless they were summed
up; then c constraints; then r residuals. Steps are offsets from its anchor, in n variables.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.optimize import minimize

from manypeaks_algorithms.interface import Bools, Floats
from manypeaks_algorithms.models import losses, steps
from manypeaks_algorithms.models.frame import lengths
from manypeaks_algorithms.models.kriging import Kriging
from manypeaks_algorithms.models.surface import across, along

ROUNDS = 12
HALVINGS = 16
RIDGE = 1e-11
"""The share of the steepest curvature that keeps a step from drifting along a level valley."""


@dataclass(frozen=True)
class Composed:
    model: Kriging
    loss: str
    constraints: int
    unit: float
    """The value is in this unit, so that no residual is too large or small to square."""
    normals: Floats
    """(e, n): of the rules that are equalities. Steps go along their surface."""

    @property
    def limits(self) -> slice:
        return slice(1, 1 + self.constraints)

    @property
    def residuals(self) -> slice:
        return slice(1 + self.constraints, None)

    def values(self, outputs: Floats) -> Floats:
        return outputs[..., 0] + losses.value(self.loss, outputs[..., self.residuals])

    def at(self, step: Floats) -> Floats:
        """(k)"""
        return np.asarray(self.model.at(step[None])[0])

    def slopes(self, step: Floats) -> Floats:
        """(n, k)"""
        return np.asarray(self.model.slopes(step[None])[0])

    def mix(self, outputs: Floats) -> Floats:
        """(k): how the value changes with each output."""
        mix, residuals = np.zeros(len(outputs)), outputs[self.residuals]
        if self.loss == "squares":
            mix[self.residuals] = 2 * residuals
        else:
            sizes = np.abs(residuals)
            counted = self.loss == "absolute" or np.arange(len(sizes)) == sizes.argmax()
            mix[self.residuals] = np.sign(residuals) * counted
        mix[0] = 1
        return mix

    def lowest(self, radius: float, free: Bools, start: Floats, margins: Floats) -> Floats:
        """The step that moves only the `free` axes from `start`, by no more than the radius.

        It keeps each constraint below minus its margin (c), or else as low as it can.
        """
        if len(self.normals) and not len(along(self.normals, free)):
            return start
        step = self._by_newton(radius, free, start)
        if self.loss != "squares" or (self.at(step)[self.limits] > -margins).any():
            if self.values(self.at(start)) < self.values(self.at(step)) or self.constraints:
                step = start
            for _ in range(1 if self.loss == "squares" else 2):
                step = _Program(self, radius, free, start, margins, step).solve()
        return step

    def _by_newton(self, radius: float, free: Bools, start: Floats) -> Floats:
        """Minimize the sum of squares. For another loss, that is only a place to start from."""
        to_cube, here = along(self.normals, free) * radius, self.model.anchor + start
        squares = replace(self, loss="squares")
        move, outputs = np.zeros(len(to_cube)), self.at(start)
        value, slow = float(squares.values(outputs)), False
        for _ in range(ROUNDS):
            step, mix = start + move @ to_cube, squares.mix(outputs)
            slopes = to_cube @ self.slopes(step)
            hessian = 2 * slopes[:, self.residuals] @ slopes[:, self.residuals].T
            hessian += RIDGE * np.trace(hessian) * np.eye(len(move))
            if slow:  # Gauss-Newton crawls where the residuals stay large (Fletcher and Xu, 1987)
                hessian += to_cube @ self.model.bend(step, mix) @ to_cube.T
            gradient = slopes @ mix - hessian @ move
            goal = steps.ball_step(gradient, *np.linalg.eigh(hessian), 1.0)
            if np.abs(here + goal @ to_cube - 0.5).max() > 0.5:
                goal = steps.box_step(gradient, hessian, goal, to_cube, -here, 1 - here)
            tries = move + np.outer(0.5 ** np.arange(5), goal - move)
            found = self.model.at(start + tries @ to_cube)
            row = int(squares.values(found).argmin())
            gain = value - float(squares.values(found[row]))
            if gain > 0:
                shift, move, outputs = lengths(tries[row] - move), tries[row], found[row]
                if shift < 1e-3 * lengths(move):
                    break
            elif slow:
                break
            value, slow = value - max(gain, 0), gain < 0.2 * value
        return np.asarray(start + move @ to_cube)


class _Program:
    """The step as a smooth program, in which each kink nearby is a pair of constraints.

    Its variables are the move, in radii, and ceilings on the sizes of the residuals that are near
    a kink: one each for the loss "absolute", and one for all for "max".
    """

    def __init__(
        self,
        fit: Composed,
        radius: float,
        free: Bools,
        start: Floats,
        margins: Floats,
        step: Floats,
    ) -> None:
        self.fit, self.start, self.margins = fit, start, margins
        self.to_cube = np.eye(len(start))[free] * radius
        self.move, size = (step - start)[free] / radius, int(free.sum())
        self.barred = across(fit.normals, free)[:, free]
        outputs, reach = fit.at(step), lengths((self.to_cube @ fit.slopes(step)).T) + 1e-100
        sizes, self.spans = np.abs(outputs[fit.residuals]), reach[fit.limits]
        gaps = (sizes.max() - sizes if fit.loss == "max" else sizes) / reach[fit.residuals]
        count = {"squares": 0, "absolute": 2 * size + 8, "max": 10 * size + 40}[fit.loss]
        self.kinks = fit.residuals.start + gaps.argsort(kind="stable")[:count]
        count = len(self.kinks)
        self.ceilings = np.ones((count, 1)) if fit.loss == "max" else np.eye(count)
        self.unit = float(np.abs(fit.mix(outputs)) @ reach + reach[self.kinks].max(initial=1e-100))
        if fit.loss == "squares":
            self.unit += float(reach[fit.residuals] @ reach[fit.residuals])
        self.height = float(reach[self.kinks].max(initial=1e-100))
        self._last: tuple[bytes, Floats, Floats] = b"", outputs, outputs

    def solve(self) -> Floats:
        allowed, move = -self.margins, self.move
        if (self._look(move)[0][self.fit.limits] > allowed).any():
            move = self._minimize(self._violation, move, None)
            allowed = np.maximum(allowed, self._look(move)[0][self.fit.limits])
        before = self._look(move)[0]
        sizes = np.abs(before[self.kinks, None]) * self.ceilings / self.height
        found = self._minimize(self._value, np.append(move, sizes.max(axis=0, initial=0)), allowed)
        found = found[: len(move)]
        # A long step may meet kinks that were left out. Giving it up would pass for a bottom.
        for _ in range(HALVINGS if len(self.kinks) else 1):
            after = self._look(found)[0]
            breaks = (after[self.fit.limits] > allowed + 1e-6 * self.spans).any()
            if not breaks and self.fit.values(after) <= self.fit.values(before):
                move = found
                break
            found = (move + found) / 2
        return np.asarray(self.start + move @ self.to_cube)

    def _look(self, x: Floats) -> tuple[Floats, Floats]:
        """The outputs (k), and their slopes by the move."""
        if self._last[0] != (move := x[: len(self.move)]).tobytes():
            step = self.start + move @ self.to_cube
            self._last = move.tobytes(), self.fit.at(step), self.to_cube @ self.fit.slopes(step)
        return self._last[1:]

    def _violation(self, move: Floats) -> tuple[float, Floats]:
        outputs, slopes = self._look(move)
        over = np.maximum((outputs[self.fit.limits] + self.margins) / self.spans + 1e-4, 0)
        return float(over @ over), 2 * slopes[:, self.fit.limits] @ (over / self.spans)

    def _value(self, x: Floats) -> tuple[float, Floats]:
        outputs, slopes = self._look(x)
        smooth, ceilings = outputs.copy(), x[len(self.move) :]
        smooth[self.fit.residuals if self.fit.loss == "max" else self.kinks] = 0
        value = float(self.fit.values(smooth)) + self.height * ceilings.sum()
        gradient = np.append(slopes @ self.fit.mix(smooth), np.full(len(ceilings), self.height))
        return value / self.unit, gradient / self.unit

    def _minimize(self, goal: Any, x: Floats, allowed: Floats | None) -> Floats:
        size, limits = len(self.move), self.fit.limits
        extra = len(x) - size

        def room(x: Floats) -> Floats:
            outputs, rows = self._look(x)[0], [np.array([1 - x[:size] @ x[:size]])]
            if allowed is not None:
                tops, kinks = self.ceilings @ x[size:], outputs[self.kinks] / self.height
                rows += [(allowed - outputs[limits]) / self.spans, tops - kinks, tops + kinks]
            return np.concatenate(rows)

        def room_slopes(x: Floats) -> Floats:
            slopes, rows = self._look(x)[1].T, [-2 * x[None, :size]]
            if allowed is None:
                return rows[0]
            plain = np.vstack([*rows, -slopes[limits] / self.spans[:, None]])
            kinks, none = slopes[self.kinks] / self.height, np.zeros((len(plain), extra))
            return np.block([[plain, none], [-kinks, self.ceilings], [kinks, self.ceilings]])

        here = self.to_cube @ (self.fit.model.anchor + self.start)
        squares = np.vecdot(self.to_cube, self.to_cube)
        lows, highs = -here / squares, (self.to_cube.sum(axis=1) - here) / squares
        bounds = [
            *zip(np.minimum(lows, 0), np.maximum(highs, 0), strict=True),
            *[(None, None)] * extra,
        ]
        rules = [{"type": "ineq", "fun": room, "jac": room_slopes}]
        if len(barred := np.pad(self.barred, ((0, 0), (0, extra)))):
            rules.append({"type": "eq", "fun": barred.dot, "jac": lambda _: barred})
        options = {"maxiter": 50, "ftol": 1e-14}
        found: Floats = minimize(  # type: ignore[call-overload]
            goal, x, jac=True, method="SLSQP", bounds=bounds, constraints=rules, options=options
        ).x
        return found if np.isfinite(found).all() and lengths(found[:size]) < 1.01 else x
