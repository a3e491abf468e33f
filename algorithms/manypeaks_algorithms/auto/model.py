"""Quadratic models of scattered points, and their lowest points within a trust region.

Everything here is in local coordinates, with the best point at the origin and a trust radius of 1.
"""

import math

import numpy as np
from scipy.linalg import null_space

from manypeaks_algorithms.auto.frame import lengths
from manypeaks_algorithms.import_lock import IMPORT_LOCK
from manypeaks_algorithms.interface import Floats

CUBIC = 0.03
"""The share of a typical point's misfit that is put down to terms beyond the quadratic."""


def fit(offsets: Floats, rises: Floats, hessians: Floats) -> tuple[Floats, Floats]:
    """Return a gradient and a Hessian for each row of `rises`, changing `hessians` least.

    This is Powell's least-change update (NEWUOA, 2006), as a kernel regression that allows for
    cubic terms: far points count for less, and no layout of the points makes it singular.
    """
    count, size = offsets.shape
    distances = lengths(offsets)
    units = offsets / distances[:, None]
    typical = distances[count // 2]
    relative = distances / typical
    # Each equation is divided by its squared distance, which keeps the system well scaled.
    seen = rises / distances**2
    expected = 0.5 * ((units @ hessians) * units).sum(axis=2)
    # Curvature remembered from a cliff or a far steeper place would take long to unlearn.
    credible = 10 * np.abs(seen).max(axis=1) + 1e-300
    trust = credible / np.maximum(np.abs(expected).max(axis=1), credible)
    cosines = units @ units.T
    system = np.zeros((count + size, count + size))
    higher = CUBIC * cosines * relative * relative[:, None]
    system[:count, :count] = cosines * cosines * (1 + higher * (1 + higher))
    system[:count, count:] = units / relative[:, None]
    system[count:, :count] = system[:count, count:].T
    diagonal = system.reshape(-1)[:: count + size + 1]
    diagonal[:count] += 1e-4 * CUBIC * relative**4 + 1e-10
    diagonal[count:] = -1e-8
    targets = np.zeros((count + size, len(rises)))
    targets[:count] = (seen - trust[:, None] * expected).T
    solution = np.linalg.solve(system, targets).T
    change = 2 * (units.T * solution[:, None, :count]) @ units
    return solution[:, count:] * typical, trust[:, None, None] * hessians + change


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
    """Minimize the first model while each of the others rises by at most its `slack`."""
    with IMPORT_LOCK:
        from scipy.optimize import minimize  # slow to import, and only constraints need it

    scales = np.abs(gradients).max(axis=1) + np.abs(hessians).max(axis=(1, 2)) + 1e-300
    gradients, hessians = gradients / scales[:, None], hessians / scales[:, None, None]
    slack = np.minimum(slack, 1e3 * scales[1:]) / scales[1:]
    reach = lengths(to_cube.T)
    near = (reach > 0) & (np.minimum(-low, high) < reach)
    walls = (to_cube[:, near] / reach[near]).T
    low, high = low[near] / reach[near], high[near] / reach[near]

    def room(step: Floats) -> Floats:
        rises = (gradients[1:] + 0.5 * hessians[1:] @ step) @ step
        moved = walls @ step
        return np.concatenate([slack - rises, [1 - step @ step], moved - low, high - moved])

    def room_slopes(step: Floats) -> Floats:
        return np.vstack([-gradients[1:] - hessians[1:] @ step, -2 * step, walls, -walls])

    step: Floats = minimize(  # type: ignore[call-overload]
        lambda step: (gradients[0] + 0.5 * hessians[0] @ step) @ step,
        np.zeros(gradients.shape[1]),
        jac=lambda step: gradients[0] + hessians[0] @ step,
        method="SLSQP",
        constraints={"type": "ineq", "fun": room, "jac": room_slopes},
        options={"maxiter": 30, "ftol": 1e-10},
    ).x
    return step / max(1.0, math.sqrt(step @ step)) if np.isfinite(step).all() else gradients[0] * 0
