"""The lowest point of quadratic models within a trust region.

Everything here is in local coordinates, with the best point at the origin and a trust radius of 1.
"""

import math
from typing import Any

import numpy as np

from manypeaks_algorithms.import_lock import IMPORT_LOCK
from manypeaks_algorithms.interface import Floats
from manypeaks_algorithms.models.frame import lengths, null_space


def ball_step(gradient: Floats, curvatures: Floats, directions: Floats, radius: float) -> Floats:
    """Minimize within a ball, given the Hessian's eigenvalues (rising) and eigenvectors."""
    slopes = gradient @ directions
    scale = max(*map(abs, slopes.tolist()), -curvatures[0], curvatures[-1])
    if scale == 0:
        return np.zeros_like(gradient)
    slopes, curvatures = slopes / scale, curvatures / scale
    slopes[0] = math.copysign(max(abs(slopes[0]), 1e-14), slopes[0])  # to slide off a saddle
    shifted = curvatures + max(0.0, abs(slopes[0]) / radius - curvatures[0])
    for _ in range(20):  # Newton's method on the secular equation, as in Moré and Sorensen (1983)
        step = slopes / shifted
        length = math.sqrt(step @ step)
        if length < 1.02 * radius:
            break
        shifted = shifted + (length / radius - 1) * length**2 / (step @ (step / shifted))
    lowest: Floats = directions @ step * -min(1.0, radius / length)
    return lowest


def box_step(
    gradient: Floats, hessian: Floats, wanted: Floats, to_cube: Floats, low: Floats, high: Floats
) -> Floats:
    """Bend the step `wanted` along the bounds that it meets: low <= step @ to_cube <= high."""
    step = np.zeros_like(wanted)
    held = np.zeros(len(low), np.bool_)
    for _ in range(6):
        here, move = step @ to_cube, (wanted - step) @ to_cube
        room = np.where(move > 0, high - here, low - here)
        blocked = ~held & (np.abs(move) > np.abs(room))
        if not blocked.any():
            return wanted
        shares = np.divide(room, move, out=np.ones_like(room), where=blocked)
        step = step + max(shares.min(), 0.0) * (wanted - step)
        held |= blocked & (shares <= shares.min() + 1e-9)
        along: Floats = null_space(to_cube[:, held].T)
        fixed = step - along @ (step @ along)
        if along.shape[1] == 0 or fixed @ fixed > 0.999:
            break
        curvatures, directions = np.linalg.eigh(along.T @ hessian @ along)
        slope = (gradient + hessian @ fixed) @ along
        radius = math.sqrt(1 - fixed @ fixed)
        wanted = fixed + along @ ball_step(slope, curvatures, directions, radius)
    return step


def constrained_step(
    gradients: Floats, hessians: Floats, slack: Floats, to_cube: Floats, low: Floats, high: Floats
) -> Floats:
    """Minimize the first of k models, (k, n) and (k, n, n), while each other keeps its `slack`.

    Where that cannot be done, it first breaks them as little as it can, as in Byrd and Omojokun's
    method (1989).
    """
    with IMPORT_LOCK:
        from scipy.optimize import minimize  # slow to import, and only constraints need it

    scales = np.abs(gradients).max(axis=1) + np.abs(hessians).max(axis=(1, 2)) + 1e-300
    gradients, hessians = gradients / scales[:, None], hessians / scales[:, None, None]
    slack = np.clip(slack, -1e3 * scales[1:], 1e3 * scales[1:]) / scales[1:]
    reach = lengths(to_cube.T)
    near = (reach > 0) & (np.minimum(-low, high) < reach)
    walls = (to_cube[:, near] / reach[near]).T
    low, high = low[near] / reach[near], high[near] / reach[near]

    def excess(step: Floats) -> Floats:
        return np.asarray((gradients[1:] + 0.5 * hessians[1:] @ step) @ step - slack)

    def lowest(goal: Any, start: Floats, radius: float, allowed: Floats | None) -> Floats:
        def room(step: Floats) -> Floats:
            moved, own = walls @ step, step[:0] if allowed is None else allowed - excess(step)
            return np.concatenate([[radius**2 - step @ step], moved - low, high - moved, own])

        def room_slopes(step: Floats) -> Floats:
            own = [] if allowed is None else [-gradients[1:] - hessians[1:] @ step]
            return np.vstack([-2 * step, walls, -walls, *own])

        rules = {"type": "ineq", "fun": room, "jac": room_slopes}
        options = {"maxiter": 30, "ftol": 1e-14}
        step: Floats = minimize(  # type: ignore[call-overload]
            goal, start, jac=True, method="SLSQP", constraints=rules, options=options
        ).x
        sound = np.isfinite(step).all() and room(step).min() > -1e-3
        return step / max(1.0, math.sqrt(step @ step)) if sound else start

    def violation(step: Floats) -> tuple[float, Floats]:
        broken = np.maximum(excess(step), 0)
        size = max(float(broken @ broken) ** 0.5, 1e-300)
        return size**2 / worst, 2 * broken @ (gradients[1:] + hessians[1:] @ step) / worst

    def value(step: Floats) -> tuple[float, Floats]:
        bend = hessians[0] @ step
        return float((gradients[0] + 0.5 * bend) @ step), gradients[0] + bend

    start, worst = np.zeros(gradients.shape[1]), -float(slack.min())
    if worst > 0.01:
        start = lowest(violation, start, 0.8, None)
    left = np.maximum(excess(start), 0) if worst > 0.01 else np.zeros(len(slack))
    return lowest(value, start, 1.0, np.where(left > 1e-4 * worst, left, 0.0))


def inward(step: Floats, gradients: Floats, hessians: Floats, slack: Floats) -> Floats:
    """Nudge a step of `constrained_step` so that it keeps a slightly smaller `slack`."""
    excess = (gradients[1:] + 0.5 * hessians[1:] @ step) @ step - slack
    slopes = gradients[1:] + hessians[1:] @ step
    sizes = lengths(slopes) + 1e-300
    near = (excess > 0) & (excess < 0.1 * sizes)
    if not near.any():
        return step
    nudge = np.linalg.lstsq(slopes[near] / sizes[near, None], -(excess / sizes)[near], rcond=0.05)[
        0
    ]
    return np.asarray(step + nudge)


def wall(sound: Floats, failed: Floats) -> tuple[Floats, float] | None:
    """The plane midway between nearby points that ran (m, n) and that failed (f, n), if one fits.

    Returns its unit normal towards the failures, and its distance from the origin, which ran.
    """
    with IMPORT_LOCK:
        from scipy.optimize import nnls

    sound = np.vstack([np.zeros(sound.shape[1]), sound])
    for reach in 30.0, 10.0, 3.0:
        inner, outer = sound[lengths(sound) < reach], failed[lengths(failed) < reach]
        if not len(outer):
            return None
        # The nearest points of the two hulls: weights that sum to 1 within each.
        sums = 1e3 * np.repeat(np.eye(2), [len(outer), len(inner)], axis=1)
        matrix = np.vstack([np.vstack([outer, -inner]).T, sums])
        wanted = np.append(np.zeros(sound.shape[1]), [1e3, 1e3])
        normal = (matrix @ nnls(matrix, wanted, maxiter=30 * matrix.shape[1])[0])[:-2]
        normal /= math.sqrt(normal @ normal) + 1e-300
        near, far = float((inner @ normal).max()), float((outer @ normal).min())
        if far - near > 1e-6:
            return normal, (near + far) / 2
    return None


def multipliers(gradient: Floats, normals: Floats, gaps: Floats) -> Floats:
    """Price the walls (w, n) so that they balance the gradient (n) as well as they can.

    A wall that is further off, by its gap (w) in units of its normal, is used more sparingly.
    """
    with IMPORT_LOCK:
        from scipy.optimize import nnls

    sizes = lengths(normals) + 1e-300
    near = np.flatnonzero(gaps < 10 * sizes)
    prices = np.zeros(len(normals))
    if len(near) and (unit := math.sqrt(gradient @ gradient)):
        matrix = np.vstack(
            [(normals[near] / sizes[near, None]).T, np.diag(gaps[near] / sizes[near])]
        )
        wanted = np.append(-gradient / unit, np.zeros(len(near)))
        prices[near] = nnls(matrix, wanted, maxiter=30 * len(near))[0] * unit / sizes[near]
    return prices
