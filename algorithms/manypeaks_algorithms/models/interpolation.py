"""Quadratics through a few scattered points: the models that a descent steps on.

The centre is at the origin, with a rise of 0. There are m other points in n variables, and k
outputs.
"""

import numpy as np

from manypeaks_algorithms.interface import Floats
from manypeaks_algorithms.models.frame import lengths

CUBIC = 0.03
"""The share of a typical point's misfit that is put down to terms beyond the quadratic."""
CREDIBLE = 10.0
"""Curvature that is more than this many times what the points show is not carried over."""
CHANGE = 0.3
"""The share of the curvature that one fit is expected to change, when weighed against noise."""


def interpolate(
    offsets: Floats, rises: Floats, hessians: Floats, deviations: Floats | None = None
) -> tuple[Floats, Floats]:
    """Return gradients (k, n) and Hessians (k, n, n), changing `hessians` least.

    `offsets` (m, n) are in order of length, `rises` is (k, m), and `deviations` (k) is the noise
    of each output. This is Powell's least-change update (NEWUOA, 2006), as a kernel regression
    that allows for cubic terms: far points count for less, and no layout makes it singular.
    """
    count, size = offsets.shape
    distances = lengths(offsets)
    units = offsets / distances[:, None]
    typical = distances[count // 2]
    relative = distances / typical
    # Each equation is divided by its squared distance, which keeps the system well scaled.
    seen = rises / distances**2
    expected = 0.5 * ((units @ hessians) * units).sum(axis=2)
    credible = CREDIBLE * np.abs(seen).max(axis=1) + 1e-300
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
    if deviations is None or not deviations.any():
        solution = np.linalg.solve(system, targets).T
    else:
        change = CHANGE * np.abs(seen[:, count // 2 :]).mean(axis=1) + 1e-300
        noise = np.minimum(deviations / change, 1e6 * distances[0] ** 2)[:, None] / distances**2
        systems = np.tile(system, (len(rises), 1, 1))
        systems[:, np.arange(count), np.arange(count)] += noise**2
        solution = np.linalg.solve(systems, targets.T[..., None])[..., 0]
    change = 2 * (units.T * solution[:, None, :count]) @ units
    return solution[:, count:] * typical, trust[:, None, None] * hessians + change
